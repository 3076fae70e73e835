#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "field/table_text.hpp"
#include "polygon_formats.hpp"
#include "polygons.hpp"

namespace meso {
namespace {

struct NumberType {
  enum class Kind { signedWhole, whole, real };
  std::string_view name, alias;
  std::size_t size;
  Kind kind;
};

constexpr std::array<NumberType, 10> numberTypes{{
    {"char", "int8", 1, NumberType::Kind::signedWhole},
    {"uchar", "uint8", 1, NumberType::Kind::whole},
    {"short", "int16", 2, NumberType::Kind::signedWhole},
    {"ushort", "uint16", 2, NumberType::Kind::whole},
    {"int", "int32", 4, NumberType::Kind::signedWhole},
    {"uint", "uint32", 4, NumberType::Kind::whole},
    {"int64", "int64", 8, NumberType::Kind::signedWhole},
    {"uint64", "uint64", 8, NumberType::Kind::whole},
    {"float", "float32", 4, NumberType::Kind::real},
    {"double", "float64", 8, NumberType::Kind::real},
}};

struct Property {
  enum class Role { x, y, z, corners, none };
  Role role = Role::none;
  const NumberType* type = nullptr;
  /// Of a list's length; null for a single number.
  const NumberType* lengthType = nullptr;
};

struct Element {
  std::string name;
  std::size_t count = 0;
  std::vector<Property> properties;
  int line = 0;

  bool has(Property::Role role) const {
    return std::any_of(properties.begin(), properties.end(),
                       [&](const Property& property) { return property.role == role; });
  }
  bool holdsFaces() const { return name == "face" || name == "tristrips"; }
};

struct Header {
  /// Empty for text.
  std::optional<std::endian> order;
  std::vector<Element> elements;
};

const NumberType* typeNamed(const field::WordLines& lines, const std::string& name) {
  for (const NumberType& type : numberTypes) {
    if (name == type.name || name == type.alias) return &type;
  }
  lines.refuse(fmt::format("'{}' is not a type of number in PLY", name.substr(0, 40)));
}

Property readProperty(const field::WordLines& lines, const std::vector<std::string>& words,
                      const Element& element) {
  const bool list = words[1] == "list";
  if (list && words.size() < 5) lines.refuse("a list needs two types and a name");
  Property property{.type = typeNamed(lines, words[list ? 3 : 1]),
                    .lengthType = list ? typeNamed(lines, words[2]) : nullptr};
  const std::string& name = words[list ? 4 : 2];
  if (!list && element.name == "vertex" && (name == "x" || name == "y" || name == "z")) {
    property.role = static_cast<Property::Role>(name[0] - 'x');
  } else if (list && element.holdsFaces() && !element.has(Property::Role::corners) &&
             (name.starts_with("vertex_ind") || name == "vertices" || name == "indices")) {
    property.role = Property::Role::corners;
  }
  return property;
}

void requireProperties(const field::WordLines& lines, const Element& element) {
  using Role = Property::Role;
  if (element.name == "vertex" &&
      !(element.has(Role::x) && element.has(Role::y) && element.has(Role::z))) {
    lines.refuseAt(element.line, "the vertices lack one of the properties x, y and z");
  }
  if (element.holdsFaces() && element.count > 0 && !element.has(Role::corners)) {
    lines.refuseAt(element.line, "the faces have no list named vertex_indices");
  }
}

Header readHeader(field::WordLines& lines) {
  if (!lines.next() || field::lowerCase(lines.words()[0]) != "ply") {
    lines.refuse("a PLY file begins with the word 'ply'");
  }
  Header header;
  while (lines.next()) {
    std::vector<std::string> words;
    for (const std::string_view word : lines.words()) words.push_back(field::lowerCase(word));
    if (words[0] == "end_header") {
      for (const Element& element : header.elements) requireProperties(lines, element);
      return header;
    }
    if (words[0] == "format" && words.size() > 1 && words[1] != "ascii") {
      if (words[1] != "binary_little_endian" && words[1] != "binary_big_endian") {
        lines.refuse(fmt::format("'{}' is not a format of PLY", words[1].substr(0, 40)));
      }
      header.order = words[1] == "binary_big_endian" ? std::endian::big : std::endian::little;
    } else if (words[0] == "element") {
      if (words.size() < 3) lines.refuse("an element needs a name and a count");
      header.elements.push_back(
          {words[1], lines.count(words[2], "a count"), {}, lines.lineNumber()});
    } else if (words[0] == "property") {
      if (words.size() < 3 || header.elements.empty()) {
        lines.refuse("a property needs a type and a name, and an element before it");
      }
      Element& element = header.elements.back();
      element.properties.push_back(readProperty(lines, words, element));
    }
  }
  lines.refuse("the file is cut short: its header has no 'end_header'");
}

/// The numbers after the header, whatever lines they are on.
class TextNumbers {
 public:
  explicit TextNumbers(field::WordLines& lines) : lines_(lines), next_(lines.words().size()) {}

  int line() const { return lines_.lineNumber(); }
  bool ended() {
    if (next_ < lines_.words().size()) return false;
    next_ = 0;
    return !lines_.next();
  }
  /// A number that is not `needed` may be anything, as the normal of a degenerate face is.
  std::optional<double> read(const NumberType& type, bool needed) {
    if (ended()) return {};
    const std::string_view word = lines_.words()[next_++];
    if (!needed) return 0;
    int whole = 0;
    const char* end = word.data() + word.size();
    if (type.kind == NumberType::Kind::real) return coordinate(lines_, word);
    const auto result = std::from_chars(word.data(), end, whole);
    return result.ec == std::errc() && result.ptr == end ? whole : lines_.number(word);
  }

 private:
  field::WordLines& lines_;
  std::size_t next_;
};

class BinaryNumbers {
 public:
  BinaryNumbers(std::string_view bytes, std::endian order) : rest_(bytes), order_(order) {}

  static int line() { return 0; }
  bool ended() const { return rest_.size() <= 2 || isPadding(rest_); }
  std::optional<double> read(const NumberType& type, bool /*needed*/) {
    if (rest_.size() < type.size) return {};
    const char* at = rest_.data();
    rest_.remove_prefix(type.size);
    if (type.kind == NumberType::Kind::real) {
      return type.size == 8 ? numberAt<double>(at, order_) : numberAt<float>(at, order_);
    }
    if (type.size == 1) return whole<std::int8_t>(at, type);
    if (type.size == 2) return whole<std::int16_t>(at, type);
    return type.size == 4 ? whole<std::int32_t>(at, type) : whole<std::int64_t>(at, type);
  }

 private:
  template <typename Signed>
  double whole(const char* at, const NumberType& type) const {
    return type.kind == NumberType::Kind::whole
               ? static_cast<double>(numberAt<std::make_unsigned_t<Signed>>(at, order_))
               : static_cast<double>(numberAt<Signed>(at, order_));
  }

  std::string_view rest_;
  std::endian order_;
};

template <typename Numbers>
class BodyReader {
 public:
  BodyReader(Numbers numbers, const field::WordLines& lines, Polygons& polygons)
      : numbers_(numbers), lines_(lines), polygons_(polygons) {}

  void read(const Header& header) {
    for (const Element& element : header.elements) {
      if (element.properties.empty()) continue;
      element_ = &element;
      const bool vertices = element.name == "vertex";
      strips_ = element.name == "tristrips";
      for (done_ = 0; done_ < element.count; ++done_) {
        Vec3 position;
        for (const Property& property : element.properties) readProperty(property, position);
        if (vertices) polygons_.addVertex(position, numbers_.line());
      }
    }
    if (!numbers_.ended()) refuse("the file goes on after all that its header promises");
  }

 private:
  [[noreturn]] void refuse(const std::string& message) const {
    lines_.refuseAt(numbers_.line(), message);
  }

  double take(const NumberType& type, bool needed) {
    if (const std::optional<double> value = numbers_.read(type, needed)) return *value;
    refuse(fmt::format("the file is cut short: it promises {} of the element '{}' and has {}",
                       element_->count, element_->name, done_));
  }

  std::size_t whole(double value, std::string_view what) const {
    if (value >= 0 && value <= UINT32_MAX && value == static_cast<std::uint32_t>(value)) {
      return static_cast<std::size_t>(value);
    }
    refuse(fmt::format("{} {} has {} as {}", element_->name, done_ + 1, value, what));
  }

  void readProperty(const Property& property, Vec3& position) {
    const bool needed = property.role != Property::Role::none;
    if (!property.lengthType) {
      const double value = take(*property.type, needed);
      if (needed) position[static_cast<int>(property.role)] = value;
      return;
    }
    corners_.clear();
    for (auto left = whole(take(*property.lengthType, true), "the length of a list"); left > 0;
         --left) {
      const double value = take(*property.type, needed);
      if (needed && strips_ && value == -1) {
        addCorners();
      } else if (needed) {
        corners_.push_back(whole(value, "the number of a vertex"));
      }
    }
    if (needed) addCorners();
  }

  void addCorners() {
    if (!strips_) polygons_.addFace(corners_, numbers_.line());
    for (std::size_t n = 2; strips_ && n < corners_.size(); ++n) {
      const std::array triangle{corners_[n - 2 + n % 2], corners_[n - 1 - n % 2], corners_[n]};
      polygons_.addFace(triangle, numbers_.line());
    }
    corners_.clear();
  }

  Numbers numbers_;
  const field::WordLines& lines_;
  Polygons& polygons_;
  const Element* element_ = nullptr;
  bool strips_ = false;
  std::size_t done_ = 0;
  std::vector<std::size_t> corners_;
};

/// Where the header of a binary file ends, or 0 if the file is none.
std::size_t binaryHeaderSize(std::string_view bytes) {
  constexpr std::string_view mark = "end_header";
  std::size_t end = bytes.find(mark);
  // The word may be in a comment.
  while (end != std::string::npos && end > 0 && bytes[end - 1] != '\n' && bytes[end - 1] != '\r') {
    end = bytes.find(mark, end + 1);
  }
  if (end == std::string::npos || end == 0) return 0;
  if (field::lowerCase(bytes.substr(0, end)).find("_endian") == std::string::npos) return 0;
  // The first byte of the data may be a line feed, so the line ends as the one before it does.
  const bool pairs = bytes[end - 1] == '\n';
  end = std::min(bytes.find_first_not_of(" \t", end + mark.size()), bytes.size() - 1);
  return end + (pairs && bytes.substr(end, 2) == "\r\n" ? 2 : 1);
}

/// Refuses counts that `size` bytes of binary data cannot hold, without reading them.
void requireRoom(const field::WordLines& lines, const Header& header, std::size_t size) {
  for (const Element& element : header.elements) {
    std::size_t least = 0;
    for (const Property& property : element.properties) {
      least += (property.lengthType ? property.lengthType : property.type)->size;
    }
    if (least > 0 && element.count > size / least) {
      lines.refuseAt(0, fmt::format("the file is cut short: it promises {} of the element '{}' "
                                    "and has room for at most {}",
                                    element.count, element.name, size / least));
    }
    size -= element.count * least;
  }
}

MeshFile readPlyFile(const std::string& name, std::string_view bytes, const Context& context) {
  Polygons polygons(name, context);
  std::string storage;
  if (const std::size_t size = binaryHeaderSize(bytes)) {
    field::WordLines lines = linesOfPart(name, bytes.substr(0, size), storage);
    if (const Header header = readHeader(lines); header.order) {
      requireRoom(lines, header, bytes.size() - size);
      BodyReader(BinaryNumbers(bytes.substr(size), *header.order), lines, polygons).read(header);
      return std::move(polygons).file(0);
    }
  }
  field::WordLines lines = linesOfPart(name, bytes, storage);
  const Header header = readHeader(lines);
  if (header.order) lines.refuse("the header announces binary data, and the file is text");
  BodyReader(TextNumbers(lines), lines, polygons).read(header);
  MeshFile file = std::move(polygons).file(0);
  file.endsWithinLine = lines.endsWithinLine();
  if (file.endsWithinLine && header.elements.back().name == "vertex" &&
      header.elements.back().properties.back().role != Property::Role::none) {
    file.doubt = "it ends in a coordinate, with no line end";
  }
  return file;
}

}  // namespace

std::shared_ptr<const ImportedPart> readPly(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  return readAs("PLY", name, bytes,
                [&] { return partOf(name, readPlyFile(name, bytes, context), context); });
}

}  // namespace meso
