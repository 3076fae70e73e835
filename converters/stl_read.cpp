#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstring>

#include "diagnostics/codes.hpp"
#include "mesh/point_table.hpp"
#include "mesh_part.hpp"
#include "stl.hpp"

namespace meso {
namespace {

static_assert(std::endian::native == std::endian::little, "Binary STL is copied as it stands");

constexpr std::size_t headerSize = 84, recordSize = 50;
constexpr std::size_t trianglesPerPoll = 1 << 16;

std::uint64_t declaredCount(std::string_view bytes) {
  std::uint32_t count = 0;
  std::memcpy(&count, bytes.data() + headerSize - sizeof count, sizeof count);
  return count;
}

bool fitsItsCount(std::string_view bytes) {
  return bytes.size() >= headerSize &&
         bytes.size() == headerSize + recordSize * declaredCount(bytes);
}

/// Also what pads a file or marks its end.
bool isSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r') || c == '\0' || c == '\x1a'; }

/// The count of a binary file, and nearly any float, holds a byte that text does not.
bool looksLikeText(std::string_view bytes) {
  bytes = bytes.substr(0, 1000);
  while (!bytes.empty() && isSpace(bytes.back())) bytes.remove_suffix(1);
  return std::none_of(bytes.begin(), bytes.end(),
                      [](char c) { return c == '\0' || (c > 0 && c < ' ' && !isSpace(c)); });
}

/// The characters of UTF-16 or UTF-32, with '?' for those beyond ASCII, which only names can hold.
/// Empty for other bytes.
std::string narrowed(std::string_view bytes) {
  for (const std::size_t width : {4, 2}) {
    for (const bool bigEndian : {false, true}) {
      const auto character = [&](std::size_t index) {
        std::uint32_t value = 0;
        for (std::size_t b = 0; b < width; ++b) {
          const char byte = bytes[index * width + (bigEndian ? b : width - 1 - b)];
          value = value << 8 | static_cast<unsigned char>(byte);
        }
        return value;
      };
      const std::size_t count = bytes.size() / width;
      if (count < 4) continue;
      const std::size_t first = character(0) == 0xFEFF;
      if (character(first) >= 0x80 || character(first + 1) >= 0x80 || character(first) == 0) {
        continue;
      }
      std::string text;
      for (std::size_t i = first; i < count; ++i) {
        text += character(i) < 0x80 ? static_cast<char>(character(i)) : '?';
      }
      if (looksLikeText(text)) return text;
    }
  }
  return {};
}

Mesh readBinary(const std::string& name, std::string_view bytes, const Context& context) {
  if (bytes.size() < headerSize) {
    fail(Code::badPart, {name},
         fmt::format("'{}' is not text, and at {} bytes too short for a binary STL", name,
                     bytes.size()));
  }
  const std::uint64_t declared = declaredCount(bytes);
  const std::uint64_t present = (bytes.size() - headerSize) / recordSize;
  if (declared > present) {
    fail(Code::badPart, {name},
         fmt::format("'{}' is cut short or is no STL: its header promises {} triangles, and it has "
                     "room for {}",
                     name, declared, present));
  }
  // Some programs leave the count at 0, and some append a few bytes of their own.
  const std::uint64_t count = (bytes.size() - headerSize) % recordSize == 0 ? present : declared;

  Mesh mesh;
  mesh.triangles.resize(count);
  PointTable table(count / 2 + 8);
  for (std::size_t t = 0; t < count; ++t) {
    if (t % trianglesPerPoll == 0) context.throwIfCancelled();
    std::array<std::array<float, 3>, 4> record;
    std::memcpy(&record, bytes.data() + headerSize + t * recordSize, sizeof record);
    for (int c = 0; c < 3; ++c) {
      const Vec3 point{record[c + 1][0], record[c + 1][1], record[c + 1][2]};
      if (!std::isfinite(point.x + point.y + point.z)) {
        fail(Code::badPart, {name},
             fmt::format("triangle {} of '{}' has a coordinate that is not finite", t + 1, name));
      }
      mesh.triangles[t][c] = table.insert(point).first;
    }
  }
  mesh.vertices = std::move(table).points();
  return mesh;
}

/// `keyword` is in lower case.
bool is(std::string_view word, std::string_view keyword) {
  return std::equal(word.begin(), word.end(), keyword.begin(), keyword.end(),
                    [](char a, char b) { return (a | 0x20) == b; });
}

bool parseWhole(std::string_view word, double& value) {
  if (word.starts_with('+')) word.remove_prefix(1);
  const auto result = std::from_chars(word.data(), word.data() + word.size(), value);
  return result.ec == std::errc() && result.ptr == word.data() + word.size();
}

class TextReader {
 public:
  TextReader(const std::string& name, std::string_view text)
      : name_(name), text_(text), table_(text.size() / 400) {
    if (text_.starts_with("\xEF\xBB\xBF")) text_.remove_prefix(3);
  }

  Mesh read(const Context& context) {
    for (advance(); !word_.empty();) {
      if (is(word_, "facet")) {
        if (mesh_.triangles.size() % trianglesPerPoll == 0) context.throwIfCancelled();
        readFacet();
        ended_ = false;
      } else if (is(word_, "solid")) {
        skipName();
        ended_ = false;
      } else if (acceptEnd("solid")) {
        skipName();
        ended_ = true;
      } else if (is(word_, "color")) {
        skipName();
      } else {
        failHere(mesh_.triangles.empty() ? "'solid' or 'facet'" : "'facet' or 'endsolid'");
      }
    }
    mesh_.vertices = std::move(table_).points();
    return std::move(mesh_);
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
         found.empty() ? fmt::format("the STL is cut short: expected {}", expected)
                       : fmt::format("expected {} in the STL, found '{}'", expected, found));
  }

 private:
  void advance() {
    while (next_ < text_.size() && isSpace(text_[next_])) ++next_;
    const std::size_t start = next_;
    while (next_ < text_.size() && !isSpace(text_[next_])) ++next_;
    word_ = text_.substr(start, next_ - start);
  }

  bool accept(std::string_view keyword) {
    if (!is(word_, keyword)) return false;
    advance();
    return true;
  }

  /// `endloop` or `end loop`, and so on. Stays at the last word.
  bool acceptEnd(std::string_view block) {
    if (!is(word_.substr(0, 3), "end")) return false;
    if (word_.size() > 3) return is(word_.substr(3), block);
    const std::pair earlier{word_, next_};
    advance();
    if (is(word_, block)) return true;
    std::tie(word_, next_) = earlier;
    return false;
  }

  /// A name ends with its line, or in a file of one line where a facet begins.
  void skipName() {
    const char* lineEnd = text_.data() + std::min(text_.find_first_of("\r\n", next_), text_.size());
    for (advance(); word_.data() < lineEnd; advance()) {
      if (!is(word_, "facet")) continue;
      const std::pair facet{word_, next_};
      advance();
      const bool begins = is(word_, "normal");
      std::tie(word_, next_) = facet;
      if (begins) return;
    }
  }

  double readNumber() {
    double value = 0;
    if (!parseWhole(word_, value)) {
      // A comma between numbers or for the decimal point, or Fortran's exponent.
      std::string mended(word_.substr(0, word_.size() - word_.ends_with(',')));
      for (char& c : mended) c = c == ',' ? '.' : c == 'D' || c == 'd' ? 'e' : c;
      if (!parseWhole(mended, value)) failHere("a number");
    }
    if (!(std::abs(value) <= std::numeric_limits<float>::max())) failHere("a finite number");
    advance();
    return value;
  }

  void readFacet() {
    advance();
    // Programs spell the normal of a degenerate triangle in many ways.
    if (accept("normal")) {
      for (int i = 0; i < 3 && !is(word_, "outer") && !is(word_, "vertex"); ++i) advance();
    }
    if (accept("outer") && !accept("loop")) failHere("'loop'");
    accept("outerloop");
    std::array<std::uint32_t, 3> fan{};
    std::size_t count = 0;
    for (; accept("vertex"); ++count) {
      fan[std::min<std::size_t>(count, 2)] =
          table_.insert({readNumber(), readNumber(), readNumber()}).first;
      if (count < 2) continue;
      mesh_.triangles.push_back(fan);
      fan[1] = fan[2];
    }
    if (count < 3) failHere("'vertex'");
    if (acceptEnd("loop")) advance();
    if (!acceptEnd("facet")) failHere("'endfacet'");
    advance();
  }

  const std::string& name_;
  std::string_view text_, word_;
  std::size_t next_ = 0;
  bool ended_ = true;
  PointTable table_;
  Mesh mesh_;
};

std::shared_ptr<const ImportedPart> readText(const std::string& name, std::string_view text,
                                             const Context& context) {
  TextReader reader(name, text);
  Mesh mesh = reader.read(context);
  // With no `endsolid`, only a closed surface shows that nothing is missing.
  if (!reader.ended() && repair(mesh, context).holes > 0) reader.failHere("'facet' or 'endsolid'");
  return std::make_shared<MeshPart>(name, std::move(mesh), context);
}

}  // namespace

std::shared_ptr<const ImportedPart> readStl(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  // The word `solid` proves nothing: many binary headers begin with it.
  if (!fitsItsCount(bytes)) {
    if (looksLikeText(bytes)) return readText(name, bytes, context);
    if (const std::string text = narrowed(bytes); !text.empty()) {
      return readText(name, text, context);
    }
  }
  return std::make_shared<MeshPart>(name, readBinary(name, bytes, context), context);
}

}  // namespace meso
