#include "three_mf_package.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "diagnostics/codes.hpp"
#include "field/table_text.hpp"
#include "three_mf_model.hpp"

namespace meso::three_mf {
namespace {

constexpr std::string_view relationsPath = "_rels/.rels", usualModel = "3d/3dmodel.model";
constexpr std::ptrdiff_t mostAttributes = 1000;

bool isBlank(char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\r'; }

/// Takes the runs out of a text that ends in a zero. It leaves to the parser whatever is in doubt.
class RunFinder {
 public:
  RunFinder(const std::string& text, const Context& context)
      : text_(text), end_(text.data() + text.size()), context_(context) {}

  /// Gives the text with a stand-in for each run.
  std::string extract(std::map<std::ptrdiff_t, Run>& runs) {
    std::string rest;
    std::size_t copied = 0;
    for (std::size_t at = 0; (at = text_.find('<', at)) != std::string::npos;) {
      const std::string_view name = nameAt(text_.data() + at + 1);
      Run run{.start = at, .end = at};
      if (localOf(name) == "vertex") gather(name, run, run.vertices);
      if (localOf(name) == "triangle") gather(name, run, run.triangles);
      if (run.end == at) {
        at = afterOpening(at);
        continue;
      }
      rest.append(text_.substr(copied, at + 1 - copied));
      const std::ptrdiff_t offset = std::ssize(rest);
      run.parsedEnd = rest.append(name).append("/>").size();
      at = copied = run.end;
      runs.emplace_hint(runs.end(), offset, std::move(run));
    }
    return rest.append(text_.substr(copied));
  }

 private:
  static std::string_view nameAt(const char* start) {
    const char* at = start;
    while (*at > '>' || (*at >= '0' && *at <= ':') || *at == '-' || *at == '.') ++at;
    return {start, at};
  }

  static const char* afterBlanks(const char* at) {
    while (isBlank(*at)) ++at;
    return at;
  }

  /// What looks like an element in a comment is none.
  std::size_t afterOpening(std::size_t at) const {
    const std::string_view here = text_.substr(at);
    if (here.starts_with("<!--")) return text_.find("-->", at + 4);
    if (here.starts_with("<![CDATA[")) return text_.find("]]>", at);
    return here.starts_with("<?") ? text_.find("?>", at) : at + 1;
  }

  template <class Record>
  void gather(std::string_view name, Run& run, std::vector<Record>& records) {
    const char* at = text_.data() + run.start;
    for (Record record{}; *at == '<' && nameAt(at + 1) == name; at = afterBlanks(at)) {
      at = readAttributes(at + 1 + name.size(), record);
      if (at != nullptr) at = afterEnd(at, name);
      if (at == nullptr) return;
      if (++count_ % 65536 == 0) context_.throwIfCancelled();
      records.push_back(record);
      run.end = at - text_.data();
    }
  }

  static int slotOf(std::string_view name, const Vec3& /*vertex*/) {
    return name.size() == 1 && name[0] >= 'x' && name[0] <= 'z' ? name[0] - 'x' : -1;
  }
  static int slotOf(std::string_view name, const std::array<std::uint32_t, 3>& /*triangle*/) {
    return name.size() == 2 && name[0] == 'v' && name[1] >= '1' && name[1] <= '3' ? name[1] - '1'
                                                                                  : -1;
  }

  /// Null unless each of the three numbers is there once, and plainly written.
  template <class Record>
  const char* readAttributes(const char* at, Record& record) const {
    unsigned seen = 0;
    while (isBlank(*at)) {
      at = afterBlanks(at);
      const std::string_view name = nameAt(at);
      if (name.empty()) break;
      at += name.size();
      if (*at != '=' || (at[1] != '"' && at[1] != '\'')) return nullptr;
      const char quote = at[1];
      at += 2;
      if (const int slot = slotOf(name, record); slot >= 0) {
        const auto result = std::from_chars(at, end_, record[slot]);
        if (result.ec != std::errc() ||
            !(std::abs(static_cast<double>(record[slot])) < largestNumber) ||
            (seen >> slot & 1U) != 0) {
          return nullptr;
        }
        seen |= 1U << slot;
        at = result.ptr;
      } else {
        while (*at != quote && *at != '<' && *at != '\0') ++at;
      }
      if (*at++ != quote) return nullptr;
    }
    return seen == 7 ? at : nullptr;
  }

  /// Null unless the element ends here, and has no content.
  static const char* afterEnd(const char* at, std::string_view name) {
    if (*at == '/') return at[1] == '>' ? at + 2 : nullptr;
    if (*at != '>') return nullptr;
    at = afterBlanks(at + 1);
    if (*at != '<' || at[1] != '/' || nameAt(at + 2) != name) return nullptr;
    at += 2 + name.size();
    return *at == '>' ? at + 1 : nullptr;
  }

  std::string_view text_;
  const char* end_;
  const Context& context_;
  std::size_t count_ = 0;
};

/// Each look for a namespace goes through the attributes of the elements around.
pugi::xml_node crowdedElement(const pugi::xml_document& document) {
  return document.find_node([](pugi::xml_node node) {
    return std::distance(node.attributes_begin(), node.attributes_end()) > mostAttributes;
  });
}

/// The folder that a desktop has put around the package in zipping it again, if any.
std::string wrappingFolder(const std::vector<std::string>& keys) {
  std::optional<std::string> folder;
  for (const std::string& key : keys) {
    for (const std::string_view known : {relationsPath, usualModel}) {
      if (!('/' + key).ends_with('/' + std::string(known))) continue;
      const std::size_t size = key.size() - known.size();
      if (!folder || size < folder->size()) folder = key.substr(0, size);
    }
  }
  return folder.value_or("");
}

}  // namespace

const Run* XmlFile::runOf(pugi::xml_node node) const {
  const auto run = node.first_attribute() ? runs.end() : runs.find(node.offset_debug());
  return run == runs.end() ? nullptr : &run->second;
}

Package::Package(const std::string& name, const std::string& bytes, const Context& context)
    : name_(name),
      context_(context),
      mostMarks_(4'000'000 + 10 * bytes.size()),
      archive_(bytes, [&name](const std::string& cause, std::string hint) {
        return diagnose(Code::badPart, {name}, fmt::format("'{}' {}", name, cause),
                        std::move(hint));
      }) {
  std::vector<std::string> keys;
  for (const auto& entry : archive_.entries()) keys.push_back(keyOf(entry.first));
  const std::string folder = wrappingFolder(keys);
  auto key = keys.begin();
  for (const auto& entry : archive_.entries()) {
    std::string path = *key++;
    if (!path.starts_with(folder)) continue;
    path.erase(0, folder.size());
    // An interleaved file is a folder of [0].piece, [1].piece and so on to [n].last.piece.
    std::size_t piece = 0;
    const std::size_t mark = path.rfind("/[");
    if (path.ends_with(".piece") && mark != std::string::npos) {
      std::from_chars(path.data() + mark + 2, path.data() + path.size(), piece);
      path.erase(mark);
    }
    files_[path].emplace(piece, entry.first);
  }
}

std::string Package::keyOf(std::string_view path) {
  std::string key = "/";
  for (std::size_t at = 0; at < path.size(); ++at) {
    unsigned char byte = 0;
    const bool coded =
        path[at] == '%' && at + 2 < path.size() &&
        std::from_chars(&path[at + 1], path.data() + at + 3, byte, 16).ptr == path.data() + at + 3;
    key += coded ? static_cast<char>(byte) : path[at] == '\\' ? '/' : path[at];
    if (coded) at += 2;
  }
  return field::lowerCase(
      std::filesystem::path(key).lexically_normal().relative_path().generic_string());
}

std::string Package::read(std::string_view path) const {
  const auto& pieces = files_.at(keyOf(path));
  if (pieces.rbegin()->first + 1 != pieces.size()) refuse(fmt::format("lacks a piece of {}", path));
  std::string bytes = archive_.read(pieces.begin()->second);
  for (auto piece = std::next(pieces.begin()); piece != pieces.end(); ++piece) {
    bytes += archive_.read(piece->second);
  }
  return bytes;
}

std::string Package::textOf(std::string_view path) const {
  std::string bytes = read(path);
  if (std::string_view(bytes).substr(0, 4).find('\0') == std::string::npos) return bytes;
  std::string storage;
  const std::optional<std::string_view> text = field::decodeText(bytes, storage);
  return text ? std::string(*text) : bytes;
}

void Package::parse(std::string_view path, XmlFile& file) const {
  file.path = path.substr(std::min(path.find_first_not_of('/'), path.size()));
  const std::string text = RunFinder(textOf(path), context_).extract(file.runs);
  // The tree takes some 50 bytes for each, and a flood of them packs to almost nothing.
  const std::size_t marks =
      std::count_if(text.begin(), text.end(), [](char c) { return c == '<' || c == '='; });
  if (marks > mostMarks_) {
    fail(Code::tooLarge, {name_},
         fmt::format("'{}' has {} tags and attributes in {}, and the limit for its size is {}",
                     name_, marks, file.path, mostMarks_),
         "Export the part again.");
  }
  // The parser must convert nothing, or it would move the stand-ins. UTF-32 has none.
  const bool wide = std::string_view(text).substr(0, 4).find('\0') != std::string::npos;
  const pugi::xml_parse_result result =
      file.document.load_buffer(text.data(), text.size(), pugi::parse_default,
                                wide ? pugi::encoding_auto : pugi::encoding_utf8);
  if (!result) {
    refuseAt(file, result.offset, 0,
             fmt::format("the XML is malformed ({})", result.description()));
  }
  if (const pugi::xml_node node = crowdedElement(file.document)) {
    refuse(file, node, fmt::format("has more than {} attributes", mostAttributes));
  }
}

std::string Package::rootModel() const {
  if (has(relationsPath)) {
    XmlFile relations;
    parse(relationsPath, relations);
    for (const pugi::xml_node relation : relations.document.document_element()) {
      if (field::lowerCase(field::trimmed(relation.attribute("Type").value())) == modelRelation) {
        return std::string(field::trimmed(relation.attribute("Target").value()));
      }
    }
  }
  // A desktop leaves out .rels as a hidden file.
  const auto isModel = [](const auto& file) { return file.first.ends_with(".model"); };
  if (std::count_if(files_.begin(), files_.end(), isModel) != 1) return "3D/3dmodel.model";
  return has(usualModel) ? "3D/3dmodel.model"
                         : std::find_if(files_.begin(), files_.end(), isModel)->first;
}

void Package::refuse(const XmlFile& file, pugi::xml_node node, const std::string& cause,
                     std::size_t member) const {
  refuseAt(file, node.offset_debug(), member, fmt::format("<{}> {}", localOf(node.name()), cause));
}

void Package::refuseAt(const XmlFile& file, std::ptrdiff_t offset, std::size_t member,
                       const std::string& cause) const {
  const std::string text = textOf(file.path);
  std::size_t place = std::max<std::ptrdiff_t>(offset, 0);
  if (const auto after = file.runs.upper_bound(offset); after != file.runs.begin()) {
    const Run& run = std::prev(after)->second;
    place = place < run.parsedEnd ? run.start : place - run.parsedEnd + run.end;
  }
  while (member > 0 && (place = text.find('<', place + 1)) != std::string::npos) {
    if (text[place + 1] != '/') --member;
  }
  const std::string_view before = std::string_view(text).substr(0, place);
  refuse(fmt::format("is damaged in line {} of {}: {}",
                     std::count(before.begin(), before.end(), '\n') + 1, file.path, cause));
}

}  // namespace meso::three_mf
