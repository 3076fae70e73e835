#include "document/package.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"
#include "document/limits.hpp"

namespace meso {
namespace fs = std::filesystem;
namespace {

/// Explorer stores names in the code page of its language, and does not say which. libzip assumes
/// 437.
constexpr std::array codePages{"CP850", "CP852",  "CP857",  "CP866", "CP737", "CP775", "CP862",
                               "CP874", "CP1252", "CP1258", "CP932", "CP936", "CP949", "CP950"};

/// Without the files in which macOS keeps the attributes of others.
std::vector<std::string> entriesEndingIn(const Archive& archive, std::string_view extension) {
  std::vector<std::string> found;
  for (const auto& entry : archive.entries()) {
    const std::string name = entry.first.substr(entry.first.rfind('/') + 1);
    if (!name.starts_with("._") && foldedName(name).ends_with(extension)) {
      found.push_back(entry.first);
    }
  }
  return found;
}

/// Those that the first rule leaves which leaves exactly one; else all that could be meant.
std::vector<std::string> documentsIn(const Archive& archive) {
  if (archive.entries().contains(std::string(packagedDocumentName))) {
    return {std::string(packagedDocumentName)};
  }
  std::vector<std::string> found;
  for (const auto& entry : archive.entries()) {
    if (entry.first.ends_with(".meso")) found.push_back(entry.first);
  }
  if (found.size() == 1) return found;
  const std::vector<std::string> all = entriesEndingIn(archive, ".meso");
  found = all;
  std::erase_if(found, [](const std::string& path) {
    return foldedName(fs::path(path).filename().string()) != packagedDocumentName;
  });
  return found.size() == 1 ? found : all;
}

}  // namespace

void requireDocumentSize(std::uint64_t size, const std::string& name) {
  if (size <= limits::documentBytes) return;
  fail(Code::tooLarge, {name},
       fmt::format("the document is larger than {} GiB", limits::documentBytes / limits::gibibyte),
       "Keep the samples of fields in files of their own.");
}

std::string pack(const std::string& xml, const NamedFiles& files) {
  constexpr int bestLevel = 9;
  std::vector<std::pair<std::string_view, std::string_view>> entries{{packagedDocumentName, xml}};
  entries.insert(entries.end(), files.begin(), files.end());
  return zipOf(entries, bestLevel);
}

Package::Package(std::string bytes, std::string name)
    : bytes_(std::move(bytes)), name_(std::move(name)) {
  const std::size_t size = bytes_.size();
  open(size);
  // A package that was itself zipped, as for mail.
  if (const std::vector<std::string> inner = entriesEndingIn(*archive_, ".mesoz");
      inner.size() == 1 && documentsIn(*archive_).empty()) {
    std::string unpacked = archive_->read(inner.front());
    archive_.reset();
    bytes_ = std::move(unpacked);
    open(size);
  }
  findDocument();
}

void Package::open(std::size_t outerSize) {
  const auto fault = [name = name_](const std::string& cause, std::string hint) {
    return diagnose(Code::badPackage, {name}, "the package " + cause, std::move(hint));
  };
  if (!looksLikeZip(bytes_)) {
    throw Error(
        fault("is not a ZIP archive", "If it is a plain document, give it the extension .meso."));
  }
  archive_ = std::make_unique<Archive>(bytes_, fault, outerSize);
}

void Package::findDocument() {
  std::vector<std::string> documents = documentsIn(*archive_);
  if (documents.empty()) archive_->refuse("holds no .meso document");
  if (documents.size() > 1) {
    constexpr std::size_t mostListed = 10;
    if (documents.size() > mostListed) {
      documents.resize(mostListed);
      documents.emplace_back("...");
    }
    archive_->refuse(fmt::format("holds several documents: {}", fmt::join(documents, ", ")),
                     fmt::format("Keep one, or call the main one {}.", packagedDocumentName));
  }
  requireDocumentSize(archive_->entries().at(documents.front()).size, name_);
  // Every place in the model holds a copy of this name.
  constexpr std::size_t longestName = 255;
  if (documents.front().size() > longestName) {
    fail(Code::tooLarge, {name_},
         fmt::format("the document's name in the package is longer than {} bytes", longestName),
         fmt::format("Call it {}.", packagedDocumentName));
  }
  document_ = documents.front();
}

Text Package::document() const {
  Text src = "./" + document_.filename().string();
  src.location.file = name_;
  return src;
}

const std::vector<Package::Reading>& Package::readings() const {
  std::call_once(listed_, [&] {
    std::map<std::string, std::string> legacy;
    Reading plain{.folder = document_.parent_path()};
    for (const auto& entry : archive_->entries()) {
      plain.index.add(entry.first, entry.first);
      std::string stored = archive_->legacyName(entry.first);
      if (!stored.empty()) legacy.emplace(entry.first, std::move(stored));
    }
    readings_.push_back(std::move(plain));
    for (const char* page : codePages) {
      Reading reading{.folder = document_.parent_path()};
      for (const auto& [path, stored] : legacy) {
        const std::optional<std::string> text = xml::toUtf8(stored, page);
        if (!text) continue;
        const fs::path name = fs::path(withSlashes(*text)).lexically_normal();
        reading.index.add(name, path);
        if (path == document_) reading.folder = name.parent_path();
      }
      readings_.push_back(std::move(reading));
    }
  });
  return readings_;
}

fs::path Package::pathOf(const Text& src) const {
  relativePathOf(src);
  const std::string relative = withSlashes(src.text);
  fs::path path = (document_.parent_path() / relative).lexically_normal();
  if (archive_->entries().contains(path)) return path;
  for (const Reading& reading : readings()) {
    const std::vector<std::string> alike =
        reading.index.find((reading.folder / relative).lexically_normal().string());
    if (!alike.empty()) return alike.size() == 1 ? fs::path(alike.front()) : path;
  }
  return path;
}

// An entry's name may be in an unknown code page, so the src is the better spelling.
Text Package::respelt(const Text& src) const {
  Text result = src;
  result.text = withSlashes(src.text);
  return result;
}

std::string Package::nameOf(const Text& src) const {
  return name_ + '/' + (document_.parent_path() / respelt(src).text).lexically_normal().string();
}

std::string Package::read(const Text& src) const {
  const fs::path path = pathOf(src);
  if (leavesItsFolder(path)) {
    fail(Code::badSrc, src.location, fmt::format("the src '{}' leaves its package", src.text),
         "Make the package with meso convert, which takes in every file.");
  }
  const auto entry = archive_->entries().find(path);
  if (entry == archive_->entries().end()) {
    constexpr int mostCompared = 1000;
    const std::string folder = fs::path(path).remove_filename();
    std::vector<std::string> neighbours;
    auto each = archive_->entries().lower_bound(folder);
    for (int n = 0; n < mostCompared && each != archive_->entries().end(); ++n, ++each) {
      const std::string& other = each->first;
      if (other.starts_with(folder) && other.find('/', folder.size()) == std::string::npos &&
          other != document_.native()) {
        neighbours.push_back(other.substr(folder.size()));
      }
    }
    failToFind(src, nameOf(src), neighbours);
  }
  if (const auto observe = fileObserver.load()) observe(nameOf(src));
  return archive_->read(entry->first);
}

}  // namespace meso
