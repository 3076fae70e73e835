#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"
#include "field/table_text.hpp"
#include "mesh/point_table.hpp"
#include "mesh/polygon.hpp"
#include "mesh/repair.hpp"
#include "polygons.hpp"
#include "stl.hpp"

namespace meso {
namespace {

constexpr std::size_t headerSize = 84, recordSize = 50;
constexpr std::size_t trianglesPerPoll = 1 << 16;

std::uint64_t declaredCount(std::string_view bytes, std::endian order = std::endian::little) {
  return numberAt<std::uint32_t>(bytes.data() + headerSize - 4, order);
}

bool fitsItsCount(std::string_view bytes) {
  return bytes.size() >= headerSize &&
         bytes.size() == headerSize + recordSize * declaredCount(bytes);
}

/// Also what pads a file or marks its end.
bool isSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r') || c == '\0' || c == '\x1a'; }

/// The count of a binary file, and nearly any float, holds a byte that text does not. A name can
/// hold any, so keywords beyond where a header would end count too.
bool looksLikeText(std::string_view bytes) {
  bytes = bytes.substr(0, 1000);
  if (bytes.find("endloop", headerSize) != std::string::npos) return true;
  while (!bytes.empty() && isSpace(bytes.back())) bytes.remove_suffix(1);
  return std::none_of(bytes.begin(), bytes.end(),
                      [](char c) { return c == '\0' || (c > 0 && c < ' ' && !isSpace(c)); });
}

/// The characters of UTF-16 or UTF-32 as UTF-8, with '?' for a surrogate. Empty for other bytes.
std::string narrowed(std::string_view bytes) {
  for (const std::size_t width : {4, 2}) {
    for (const std::endian order : {std::endian::little, std::endian::big}) {
      const auto character = [&](std::size_t index) -> char32_t {
        const char* at = bytes.data() + index * width;
        return width == 4 ? numberAt<std::uint32_t>(at, order) : numberAt<std::uint16_t>(at, order);
      };
      const std::size_t count = bytes.size() / width;
      if (count < 4) continue;
      const std::size_t first = character(0) == 0xFEFF;
      if (character(first) >= 0x80 || character(first + 1) >= 0x80 || character(first) == 0) {
        continue;
      }
      std::string text;
      for (std::size_t i = first; i < count && (i != 1000 || looksLikeText(text)); ++i) {
        const char32_t c = character(i);
        xml::appendCharacter(text, c < 0x80 || xml::isCharacter(c) ? c : U'?');
      }
      if (looksLikeText(text)) return text;
    }
  }
  return {};
}

std::array<Vec3, 3> cornersOf(const char* record, std::endian order) {
  std::array<Vec3, 3> corners;
  for (std::size_t c = 0; c < 3; ++c) {
    const char* at = record + 12 * (c + 1);
    corners[c] = {numberAt<float>(at, order), numberAt<float>(at + 4, order),
                  numberAt<float>(at + 8, order)};
  }
  return corners;
}

/// How many coordinates of the first records have a size that those of parts have.
int likelyNumbers(std::string_view records, std::endian order) {
  int count = 0;
  for (std::size_t t = 0; t < std::min<std::size_t>(records.size() / recordSize, 100); ++t) {
    for (const Vec3& corner : cornersOf(records.data() + t * recordSize, order)) {
      for (const double size : {std::abs(corner.x), std::abs(corner.y), std::abs(corner.z)}) {
        count += size > 1e-9 && size < 1e9 ? 1 : 0;
      }
    }
  }
  return count;
}

/// How many of the records that the header does not count are triangles. Some programs leave the
/// count at 0 or too low, and some append padding or notes of their own.
std::size_t uncountedTriangles(std::string_view records, std::size_t declared, std::endian order) {
  std::size_t end = declared;
  for (std::size_t t = declared; t < records.size() / recordSize; ++t) {
    const std::string_view record = records.substr(t * recordSize, recordSize);
    const std::array<Vec3, 3> corners = cornersOf(record.data(), order);
    if (corners[0] == corners[1] && corners[1] == corners[2]) continue;
    if (!(norm(corners[0]) + norm(corners[1]) + norm(corners[2]) < 1e12)) {
      // With no count, a damaged record is not to be taken for the end.
      if (declared > 0 && end == declared) break;
    } else if (std::all_of(record.begin(), record.end(), [](char c) {
                 return (c >= ' ' && c <= '~') || (c != 0 && isSpace(c));
               })) {
      break;
    }
    end = t + 1;
  }
  return end - declared;
}

/// The records of binary files that are joined end to end, if the bytes are just that.
std::vector<std::string_view> joinedFiles(std::string_view bytes) {
  std::vector<std::string_view> files;
  while (bytes.size() > headerSize && declaredCount(bytes) > 0 &&
         declaredCount(bytes) <= (bytes.size() - headerSize) / recordSize) {
    files.push_back(bytes.substr(headerSize, recordSize * declaredCount(bytes)));
    bytes.remove_prefix(headerSize + files.back().size());
  }
  if (!isPadding(bytes)) files.clear();
  return files;
}

Mesh weldRecords(const std::string& name, const std::vector<std::string_view>& files,
                 std::endian order, const Context& context) {
  std::size_t count = 0;
  for (const std::string_view records : files) count += records.size() / recordSize;
  requireRoomForMesh(name, static_cast<double>(count));
  Mesh mesh;
  mesh.triangles.reserve(count);
  PointTable table(count / 2 + 8);
  for (std::string_view records : files) {
    for (; !records.empty(); records.remove_prefix(recordSize)) {
      if (mesh.triangles.size() % trianglesPerPoll == 0) context.throwIfCancelled();
      if (constexpr std::size_t ahead = 16 * recordSize; records.size() > ahead) {
        for (const Vec3& corner : cornersOf(records.data() + ahead, order)) table.expect(corner);
      }
      const std::array<Vec3, 3> corners = cornersOf(records.data(), order);
      if (!std::isfinite(dot(corners[0] + corners[1] + corners[2], {1, 1, 1}))) {
        fail(Code::badPart, {name},
             fmt::format("triangle {} of '{}' has a coordinate that is not finite",
                         mesh.triangles.size() + 1, name));
      }
      mesh.triangles.push_back({table.insert(corners[0]).first, table.insert(corners[1]).first,
                                table.insert(corners[2]).first});
    }
  }
  mesh.vertices = std::move(table).points();
  return mesh;
}

MeshFile readBinary(const std::string& name, std::string_view bytes, const Context& context) {
  if (bytes.size() < headerSize) {
    fail(Code::badPart, {name},
         fmt::format("'{}' is not text, and at {} bytes too short for a binary STL", name,
                     bytes.size()));
  }
  if (const std::vector<std::string_view> files = joinedFiles(bytes);
      files.size() > 1 || fitsItsCount(bytes)) {
    return {weldRecords(name, files, std::endian::little, context)};
  }
  const std::string_view records = bytes.substr(headerSize);
  const std::endian order =
      likelyNumbers(records, std::endian::big) > likelyNumbers(records, std::endian::little)
          ? std::endian::big
          : std::endian::little;
  const std::uint64_t declared = declaredCount(bytes, order), present = records.size() / recordSize;
  if (declared > present || (declared < present && !contentOf(bytes).empty())) {
    fail(Code::badPart, {name},
         fmt::format("'{}' is cut short or is no STL: its header promises {} triangles, and it has "
                     "room for {}",
                     name, declared, present));
  }
  const std::size_t count = declared + uncountedTriangles(records, declared, order);
  MeshFile file{weldRecords(name, {records.substr(0, count * recordSize)}, order, context)};
  const std::string_view tail = records.substr(count * recordSize);
  if (count > declared && !isPadding(tail)) {
    file.doubt = fmt::format("its header counts {} triangles, and it ends within triangle {}",
                             declared, count + 1);
  } else if (tail.size() > headerSize + recordSize &&
             likelyNumbers(tail.substr(headerSize), order) > 4 && !looksLikeText(tail)) {
    file.doubt = fmt::format("{} bytes that are no whole STL follow its triangles", tail.size());
  }
  return file;
}

/// `keyword` is in lower case.
bool is(std::string_view word, std::string_view keyword) {
  return std::equal(word.begin(), word.end(), keyword.begin(), keyword.end(),
                    [](char a, char b) { return (a | 0x20) == b; });
}

/// Gives the length of the number that `word` begins with, or 0.
std::size_t parseStart(std::string_view word, double& value) {
  const char* start = word.data() + (word.starts_with('+') ? 1 : 0);
  const auto result = std::from_chars(start, word.data() + word.size(), value);
  return result.ec == std::errc() ? result.ptr - word.data() : 0;
}

class TextReader {
 public:
  TextReader(const std::string& name, std::string_view text)
      : name_(name), text_(text), table_(text.size() / 400) {
    if (text_.starts_with("\xEF\xBB\xBF")) text_.remove_prefix(3);
  }

  MeshFile read(const Context& context) {
    MeshFile file;
    // Of the solid that the next facet begins.
    std::optional<std::string_view> coming = "";
    for (advance(); !word_.empty();) {
      if (is(word_, "facet") || is(word_, "facetnormal")) {
        if (mesh_.triangles.size() % trianglesPerPoll == 0) context.throwIfCancelled();
        if (coming) {
          file.runs.push_back(
              {mesh_.triangles.size(), static_cast<std::uint32_t>(file.groups.size())});
          file.groups.push_back(nameOfBody(*coming));
          coming.reset();
        }
        readFacet(context);
        ended_ = false;
      } else if (is(word_.substr(0, 5), "solid")) {
        next_ -= word_.size() - 5;
        coming = readName(false);
        ended_ = false;
      } else if (acceptEnd("solid")) {
        readName(true);
        ended_ = true;
      } else if (is(word_, "color")) {
        readName(false);
      } else if (ended_ && !mesh_.triangles.empty() && isTrailer()) {
        break;
      } else {
        failHere(mesh_.triangles.empty() ? "'solid' or 'facet'" : "'facet' or 'endsolid'");
      }
    }
    mesh_.vertices = std::move(table_).points();
    file.mesh = std::move(mesh_);
    return file;
  }

  /// Whether the last solid had its `endsolid`.
  bool ended() const { return ended_; }

  [[noreturn]] void failHere(std::string_view expected) const {
    const std::size_t offset = word_.data() - text_.data();
    SourceLocation place{name_, 1, 1};
    for (std::size_t i = 0; i < offset; ++i) {
      if (text_[i] == '\n' || (text_[i] == '\r' && text_.substr(i + 1, 1) != "\n")) {
        place = {name_, place.line + 1, 1};
      } else if ((text_[i] & 0xC0) != 0x80) {
        ++place.column;
      }
    }
    std::string found(word_.substr(0, 40));
    std::replace_if(
        found.begin(), found.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    fail(Code::badPart, place,
         next_ == text_.size() && (found.empty() || !mesh_.triangles.empty())
             ? fmt::format("the STL is cut short: expected {}", expected)
             : fmt::format("expected {} in the STL, found '{}'", expected, found));
  }

 private:
  void advanceOverSpace() {
    const char *at = text_.data() + next_, *end = text_.data() + text_.size();
    while (at != end && *at <= ' ' && isSpace(*at)) ++at;
    const char* start = at;
    while (at != end && (*at > ' ' || !isSpace(*at))) ++at;
    word_ = {start, at};
    next_ = at - text_.data();
  }

  /// Over comments too, which STL lacks and scripts write.
  void advance() {
    for (advanceOverSpace();
         word_.starts_with('#') || word_.starts_with(';') || word_.starts_with("//");
         advanceOverSpace()) {
      next_ = std::min(text_.find_first_of("\r\n", next_), text_.size());
    }
  }

  /// Whether the rest is a note of the program that wrote the file, and no start of a solid.
  bool isTrailer() const {
    const std::string rest = field::lowerCase(text_.substr(word_.data() - text_.data()));
    return !std::string_view("solid").starts_with(rest) &&
           rest.find("solid") == std::string::npos && rest.find("vertex") == std::string::npos &&
           text_.find('\0', next_) == std::string::npos;
  }

  bool accept(std::string_view keyword) {
    if (!is(word_, keyword)) return false;
    advance();
    return true;
  }

  /// `endloop` or `end loop`, and so on. Stays at the last word.
  bool acceptEnd(std::string_view block) {
    if (!is(word_.substr(0, 3), "end")) return false;
    if (word_.size() > 3) {
      // A name can follow with no space.
      return is(word_.substr(3, block == "solid" ? block.size() : std::string::npos), block);
    }
    const std::pair earlier{word_, next_};
    advance();
    if (is(word_, block)) return true;
    std::tie(word_, next_) = earlier;
    return false;
  }

  /// A name ends with its line, or in a file of one line where the next keyword begins.
  std::string_view readName(bool ofEnd) {
    const char *start = text_.data() + next_, *end = start;
    for (advanceOverSpace(); !word_.empty(); advanceOverSpace()) {
      if (std::string_view(end, word_.data()).find_first_of("\r\n") != std::string::npos) break;
      const std::pair here{word_, next_};
      const bool facet = is(word_, "facet"), solid = ofEnd && is(word_, "solid");
      if (facet) advanceOverSpace();
      const bool begins = (facet && is(word_, "normal")) || (solid && facetFollowsInLine());
      std::tie(word_, next_) = here;
      if (begins) break;
      end = text_.data() + next_;
    }
    next_ = word_.data() - text_.data();
    advance();
    return {start, end};
  }

  bool facetFollowsInLine() const {
    const std::string_view near = text_.substr(next_, 200);
    return field::lowerCase(near).find("facet") < near.find_first_of("\r\n");
  }

  double readNumber() {
    double value = 0;
    const std::size_t length = parseStart(word_, value);
    if (length == 0 || length < word_.size()) {
      const std::string_view rest = word_.substr(length);
      const bool pointed = word_.substr(0, length).find('.') != std::string::npos;
      if (pointed && (rest[0] == ',' || (rest[0] == '-' && rest.find('.') != std::string::npos))) {
        // Numbers with commas between them, or in columns too narrow for a space.
        next_ -= rest.size() - (rest[0] == ',' ? 1 : 0);
      } else {
        // With a decimal comma, or Fortran's exponent.
        const std::optional<double> other =
            field::readNumber(word_.substr(0, word_.size() - (word_.ends_with(',') ? 1 : 0)));
        if (!other) failHere("a number");
        value = *other;
      }
    }
    if (!(std::abs(value) <= std::numeric_limits<float>::max())) failHere("a finite number");
    advance();
    return value;
  }

  void readFacet(const Context& context) {
    // Programs spell the normal of a degenerate triangle in many ways.
    const bool tight = is(word_, "facetnormal");
    advance();
    if (tight || accept("normal")) {
      for (int i = 0; i < 3 && !is(word_.substr(0, 5), "outer") && !is(word_, "vertex"); ++i)
        advance();
    }
    if (accept("outer") && !accept("loop")) failHere("'loop'");
    accept("outerloop");
    outline_.vertices.clear();
    corners_.clear();
    while (accept("vertex")) {
      outline_.vertices.push_back({readNumber(), readNumber(), readNumber()});
      table_.expect(outline_.vertices.back());
    }
    for (const Vec3& corner : outline_.vertices) corners_.push_back(table_.insert(corner).first);
    if (corners_.size() < 3) failHere("'vertex'");
    if (corners_.size() == 3) {
      mesh_.triangles.push_back({corners_[0], corners_[1], corners_[2]});
    } else {
      addOutline(context);
    }
    if (acceptEnd("loop")) advance();
    if (!acceptEnd("facet")) failHere("'endfacet'");
    advance();
  }

  void addOutline(const Context& context) {
    // A corner is named by its first place in the outline.
    std::map<std::uint32_t, std::uint32_t> firsts;
    std::vector<std::uint32_t> places;
    places.reserve(corners_.size());
    for (std::uint32_t n = 0; n < corners_.size(); ++n) {
      places.push_back(firsts.emplace(corners_[n], n).first->second);
    }
    outline_.triangles.clear();
    addPolygon(outline_, places, context);
    for (const auto& t : outline_.triangles) {
      mesh_.triangles.push_back({corners_[t[0]], corners_[t[1]], corners_[t[2]]});
    }
  }

  const std::string& name_;
  std::string_view text_, word_;
  std::size_t next_ = 0;
  bool ended_ = true;
  PointTable table_;
  Mesh mesh_, outline_;
  std::vector<std::uint32_t> corners_;
};

bool isOpen(const RepairedMesh& mended) {
  return mended.holes > 0 || mended.stray > 0 || mended.mesh.triangles.empty();
}

MeshFile readText(const std::string& name, std::string_view text, const Context& context) {
  TextReader reader(name, text);
  MeshFile file = reader.read(context);
  if (reader.ended()) return file;
  // With no `endsolid`, an open surface shows that something is missing. A closed one shows
  // nothing.
  if (file.mesh.triangles.empty() || isOpen(repair(file.mesh, context))) {
    reader.failHere("'facet' or 'endsolid'");
  }
  file.doubt = "it has no last 'endsolid'";
  return file;
}

MeshFile readStlFile(const std::string& name, std::string_view bytes, const Context& context) {
  // The word `solid` proves nothing: many binary headers begin with it.
  if (!fitsItsCount(bytes)) {
    if (looksLikeText(bytes)) return readText(name, bytes, context);
    if (const std::string text = narrowed(bytes); !text.empty()) {
      return readText(name, text, context);
    }
  }
  return readBinary(name, bytes, context);
}

}  // namespace

std::shared_ptr<const ImportedPart> readStl(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  return readAs("STL", name, bytes,
                [&] { return partOf(name, readStlFile(name, bytes, context), context); });
}

}  // namespace meso
