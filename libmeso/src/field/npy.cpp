// NumPy's .npy format, versions 1 to 3, as numpy.lib.format describes it.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "diagnostics/codes.hpp"
#include "document/limits.hpp"
#include "expression/tape.hpp"
#include "field/rows.hpp"

namespace meso::field {
namespace {

constexpr std::size_t mostColumns = 100'000, longestHeader = 1 << 20;
constexpr int deepestNesting = 16;
/// A position and the nine terms of a tensor.
constexpr std::size_t widestPlainTable = 12;

constexpr const char* saveAgain = "Save the array again with numpy.save.";

/// The part of Python's literals that a header holds.
struct Literal {
  /// A string without its quotes, a number or a word.
  std::string text;
  /// Of a tuple or a list; or the keys and values of a dictionary in turn.
  std::vector<Literal> items;
  bool sequence = false;
};

class LiteralReader {
 public:
  LiteralReader(std::string_view text, const std::string& file) : rest_(text), file_(file) {}

  Literal read(int depth = 0) {
    if (depth > deepestNesting) refuse();
    // Python 2 marks some strings with u.
    if (peek() == 'u' && rest_.find_first_of("'\"") == 1) rest_.remove_prefix(1);
    const char first = peek();
    if (first == '\'' || first == '"') return {quoted()};
    Literal result;
    const std::size_t bracket = std::string_view("([{").find(first);
    if (bracket == std::string_view::npos) {
      result.text = rest_.substr(0, rest_.find_first_of(" ,:)]}"));
      if (result.text.empty()) refuse();
      rest_.remove_prefix(result.text.size());
      return result;
    }
    result.sequence = true;
    rest_.remove_prefix(1);
    while (peek() != ")]}"[bracket]) {
      result.items.push_back(read(depth + 1));
      if (peek() == ',' || peek() == ':') rest_.remove_prefix(1);
    }
    rest_.remove_prefix(1);
    return result;
  }

 private:
  [[noreturn]] void refuse() const {
    fail(Code::badField, {file_}, "the header of the array is damaged", saveAgain);
  }

  char peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    if (rest_.empty()) refuse();
    return rest_[0];
  }

  std::string quoted() {
    std::string text;
    for (std::size_t n = 1; n < rest_.size(); ++n) {
      if (rest_[n] == rest_[0]) {
        rest_.remove_prefix(n + 1);
        return text;
      }
      // Other escapes stand for characters that do not print, and stay as they are written.
      const std::string_view pair = rest_.substr(n, 2);
      if (pair == "\\\\" || pair == "\\'" || pair == "\\\"") ++n;
      text += static_cast<unsigned char>(rest_[n]) < ' ' ? ' ' : rest_[n];
    }
    refuse();
  }

  std::string_view rest_;
  const std::string& file_;
};

std::uint64_t unsignedAt(const char* bytes, std::size_t size, bool bigEndian) {
  std::uint64_t bits = 0;
  for (std::size_t n = 0; n < size; ++n) {
    bits = bits << 8 | static_cast<unsigned char>(bytes[bigEndian ? n : size - 1 - n]);
  }
  return bits;
}

double halfAsDouble(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<double>(bits & 1023);
  double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? infinity : expr::notANumber;
  return (bits & 0x8000) != 0 ? -size : size;
}

/// One number in each item of the array.
struct Slot {
  char kind = 'f';
  std::size_t size = 0, offset = 0;
  bool bigEndian = false;
  /// For a long double of 16 bytes: IEEE's, as on ARM, and not the 80 bits of x86.
  bool quadruple = false;

  bool isReal() const { return kind == 'f' || kind == 'i' || kind == 'u' || kind == 'b'; }

  double in(const char* item) const {
    if (size > 8) return longDoubleIn(item);
    const std::uint64_t bits = unsignedAt(item + offset, size, bigEndian);
    const std::size_t spare = 64 - 8 * size;
    if (kind == 'i') return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
    if (kind == 'b') return bits != 0 ? 1 : 0;
    if (kind == 'u') return static_cast<double>(bits);
    if (size == 2) return halfAsDouble(bits);
    if (size == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return std::bit_cast<double>(bits);
  }

  /// `count` bytes, from the least significant but `first`.
  std::uint64_t bitsIn(const char* item, std::size_t first, std::size_t count) const {
    return unsignedAt(item + offset + (bigEndian ? size - first - count : first), count, bigEndian);
  }

  /// x86 stores the leading bit, which is set unless the exponent is 0.
  bool fitsX86(const char* item) const {
    const std::uint64_t digits = bitsIn(item, 0, 8), exponent = bitsIn(item, 8, 2) & 0x7fff;
    return (digits >> 63 != 0) == (exponent != 0);
  }

  double longDoubleIn(const char* item) const {
    const std::uint64_t top = bitsIn(item, quadruple ? 14 : 8, 2);
    const std::uint64_t fraction = quadruple ? bitsIn(item, 6, 8) : bitsIn(item, 0, 8) << 1;
    const int exponent = static_cast<int>(top & 0x7fff);
    double value = std::ldexp(1 + std::ldexp(static_cast<double>(fraction), -64), exponent - 16383);
    if (exponent == 0x7fff && fraction != 0) value = expr::notANumber;
    return (top & 0x8000) != 0 ? -value : value;
  }
};

class NpyReader {
 public:
  NpyReader(const std::string& file, std::string_view bytes) : file_(file) {
    const Literal header = readHeader(bytes);
    const Literal &type = entry(header, "descr"), &order = entry(header, "fortran_order");
    if (order.text != "True" && order.text != "False") refuse("the header of the array is damaged");
    fortran_ = order.text == "True";
    structured_ = type.sequence;
    addType(type, "");
    shape_ = shapeOf(entry(header, "shape"));
    for (const std::size_t length : shape_) count_ = product(count_, length);
    if (count_ == 0 || itemSize_ == 0) refuse("the array is empty");
    if (count_ > data_.size() / itemSize_) {
      refuse(
          fmt::format("the file ends after {} of its {} items", data_.size() / itemSize_, count_),
          "Copy the file again, or save it again.");
    }
    if (!structured_ && !slots_[0].isReal()) {
      refuse(fmt::format("the array's type '{}' is not one of real numbers", type.text),
             "Save real numbers, such as abs(array) or array.astype(float).");
    }
    for (Slot& slot : slots_) {
      if (!slot.isReal() || slot.size != 16) continue;
      // The header does not say which format it is. Round numbers in IEEE's look like x86's 0, but
      // have an exponent where x86 has padding.
      bool allZero = true, anyTop = false;
      for (std::size_t n = 0; n < count_ && !slot.quadruple; ++n) {
        slot.quadruple = !slot.fitsX86(item(n));
        allZero = allZero && slot.bitsIn(item(n), 0, 8) == 0;
        anyTop = anyTop || (slot.bitsIn(item(n), 14, 2) & 0x3f00) == 0x3f00 ||
                 (slot.bitsIn(item(n), 14, 2) & 0x7f00) == 0x4000;
      }
      slot.quadruple = slot.quadruple || (allZero && anyTop);
    }
  }

  FieldFile read(const Field& field) const {
    if (structured_) return records();
    const bool indexed = field.position.text == byIndices;
    if (shape_.size() == 2 && !indexed) {
      const bool narrow = shape_[1] >= 3 && shape_[1] <= widestPlainTable;
      if (narrow || !field.position.empty()) return table(field);
    }
    const std::size_t components = shape_.size() == 4 ? shape_[3] : 1;
    const bool matrices = shape_.size() == 5 && shape_[3] == 3 && shape_[4] == 3;
    if (matrices) return grid(9);
    if (shape_.size() >= 2 && shape_.size() <= 4 && (components == 1 || components % 3 == 0) &&
        components <= 9) {
      return grid(components);
    }
    refuse(fmt::format("an array of shape ({}) is neither a table nor a grid", shapeText()),
           "Save rows of x, y, z and values; or a grid [x, y], [x, y, z] or [x, y, z, component], "
           "with 3, 6 or 9 components.");
  }

 private:
  [[noreturn]] void refuse(const std::string& message, const char* hint = saveAgain) const {
    fail(Code::badField, {file_}, message, hint);
  }

  std::size_t product(std::size_t a, std::size_t b) const {
    if (b != 0 && a > limits::fileBytes / b) {
      fail(Code::tooLarge, {file_}, "the header describes an array that no file may hold",
           "Save a smaller array.");
    }
    return a * b;
  }

  std::size_t countIn(std::string_view text) const {
    // Python 2 wrote 3L.
    if (text.ends_with('L')) text.remove_suffix(1);
    std::size_t count = 0;
    const auto [end, status] = std::from_chars(text.data(), text.data() + text.size(), count);
    if (status != std::errc() || end != text.data() + text.size()) {
      refuse("the header of the array has a size that is no whole number");
    }
    return count;
  }

  std::vector<std::size_t> shapeOf(const Literal& shape) const {
    if (!shape.sequence) return {countIn(shape.text)};
    std::vector<std::size_t> lengths;
    lengths.reserve(shape.items.size());
    for (const Literal& length : shape.items) lengths.push_back(countIn(length.text));
    return lengths;
  }

  std::string shapeText() const {
    std::string text;
    for (std::size_t n = 0; n < std::min<std::size_t>(shape_.size(), 8); ++n) {
      text += fmt::format("{}{}", n == 0 ? "" : ", ", shape_[n]);
    }
    return text;
  }

  Literal readHeader(std::string_view bytes) {
    if (bytes.starts_with("PK")) {
      refuse("this is an .npz archive of arrays", "Save the one array with numpy.save.");
    }
    if (!bytes.starts_with("\x93NUMPY") || bytes.size() < 12) refuse("this is not a NumPy array");
    const int version = static_cast<unsigned char>(bytes[6]);
    if (version < 1 || version > 3) refuse(fmt::format("cannot read version {} of .npy", version));
    const std::size_t start = version == 1 ? 10 : 12;
    const std::size_t size = unsignedAt(&bytes[8], start - 8, false);
    if (size > bytes.size() - start) refuse("the file ends within its header");
    if (size > longestHeader) refuse("the header of the array is longer than a mebibyte");
    data_ = bytes.substr(start + size);
    // Before version 3 it is Latin-1.
    std::string storage;
    return LiteralReader(decodeText(bytes.substr(start, size), storage).value_or(""), file_).read();
  }

  const Literal& entry(const Literal& header, const char* key) const {
    for (std::size_t n = 0; n + 1 < header.items.size(); n += 2) {
      if (header.items[n].text == key) return header.items[n + 1];
    }
    refuse(fmt::format("the header of the array has no '{}'", key));
  }

  /// Such as `<f8`, `|S10` or `<M8[ns]`.
  Slot slotOf(std::string_view type) const {
    Slot slot{.offset = itemSize_, .bigEndian = type.starts_with('>')};
    if (type.find_first_of("<>|=") == 0) type.remove_prefix(1);
    if (type.empty()) refuse("the header of the array names no type");
    slot.kind = type[0];
    if (slot.kind == 'O') {
      refuse("the array holds pickled Python objects, which are never read",
             "Save numbers, such as numpy.asarray(array, dtype=float).");
    }
    type.remove_prefix(1);
    slot.size = product(countIn(type.substr(0, type.find('['))), slot.kind == 'U' ? 4 : 1);
    const bool usual = std::has_single_bit(slot.size) && slot.size <= 8;
    const bool known =
        slot.kind == 'f' ? (usual && slot.size > 1) || slot.size == 12 || slot.size == 16 : usual;
    if (slot.isReal() && !known) refuse(fmt::format("no such number has {} bytes", slot.size));
    return slot;
  }

  void addType(const Literal& type, const std::string& name) {
    if (++typesSeen_ > mostColumns || name.size() > 1000) {
      refuse("the array has too many columns, or too long a name for one", "Save fewer columns.");
    }
    if (!type.sequence) {
      const Slot slot = slotOf(type.text);
      itemSize_ = product(itemSize_ + slot.size, 1);
      // Padding has no name.
      if (structured_ && name.empty() && slot.kind == 'V') return;
      slots_.push_back(slot);
      columns_.push_back({name, slot.isReal()});
      return;
    }
    for (const Literal& member : type.items) {
      if (member.items.size() < 2) refuse("the header of the array is damaged");
      // A name may come as a pair of a title and itself.
      const Literal& title = member.items[0];
      const std::string& own = title.items.empty() ? title.text : title.items.back().text;
      const std::string whole = name.empty() || own.empty() ? own : fmt::format("{}.{}", name, own);
      if (member.items.size() == 2) {
        addType(member.items[1], whole);
        continue;
      }
      std::size_t count = 1;
      for (const std::size_t length : shapeOf(member.items[2])) count = product(count, length);
      typesSeen_ += member.items[2].items.size() + 1;
      for (std::size_t n = 0; n < count; ++n)
        addType(member.items[1], fmt::format("{}:{}", whole, n));
    }
  }

  const char* item(std::size_t n) const { return data_.data() + n * itemSize_; }

  void checkCount(std::size_t samples) const {
    if (samples <= limits::samples) return;
    fail(Code::tooLarge, {file_},
         fmt::format("the array has {} samples, and the limit is {}", samples, limits::samples),
         "Save a coarser array, such as array[::2, ::2, ::2].");
  }

  std::unique_ptr<Rows> records() const {
    checkCount(count_);
    if (slots_.empty()) refuse("the array is empty");
    return numberRows(
        {"'" + file_ + "'", columns_}, count_, {file_},
        [slots = slots_, data = data_.data(), size = itemSize_](
            std::size_t row, std::size_t column) { return slots[column].in(data + row * size); });
  }

  std::unique_ptr<Rows> table(const Field& field) const {
    const std::size_t rows = shape_[0], width = shape_[1];
    checkCount(rows);
    if (width > mostColumns) refuse("the array has too many columns", "Give each sample a row.");
    if (field.position.empty() && width != 4 && width != 6) {
      refuse(
          fmt::format("an array of shape ({}) may be a grid, or a table with columns 1 to {}",
                      shapeText(), width),
          "Give the position: the numbers of its columns, such as 1, 2, 3; or indices for a grid.");
    }
    const std::size_t down = itemSize_ * (fortran_ ? 1 : width);
    const std::size_t across = itemSize_ * (fortran_ ? rows : 1);
    return numberRows(
        {"'" + file_ + "'", std::vector<Column>(width)}, rows, {file_},
        [slot = slots_[0], data = data_.data(), down, across](std::size_t row, std::size_t column) {
          return slot.in(data + row * down + column * across);
        });
  }

  Dataset grid(std::size_t components) const {
    const std::size_t points = count_ / components;
    checkCount(points);
    const std::array<std::size_t, 3> block{shape_[0], shape_[1], shape_.size() > 2 ? shape_[2] : 1};
    // In items, along x, y, z and the components. A 3 x 3 tensor is made symmetric, so its order
    // does not matter.
    const std::array<std::size_t, 4> step =
        fortran_ ? std::array<std::size_t, 4>{1, block[0], block[0] * block[1], points}
                 : std::array<std::size_t, 4>{block[1] * block[2] * components,
                                              block[2] * components, components, 1};
    Dataset dataset = indexGrid(block, static_cast<int>(components));
    dataset.planar = shape_.size() == 2;
    double* out = dataset.arrays[0].values.data();
    for (std::size_t k = 0; k < block[2]; ++k) {
      for (std::size_t j = 0; j < block[1]; ++j) {
        for (std::size_t i = 0; i < block[0]; ++i) {
          const std::size_t first = i * step[0] + j * step[1] + k * step[2];
          for (std::size_t c = 0; c < components; ++c)
            *out++ = slots_[0].in(item(first + c * step[3]));
        }
      }
    }
    return dataset;
  }

  const std::string& file_;
  std::string_view data_;
  std::vector<Slot> slots_;
  std::vector<Column> columns_;
  std::vector<std::size_t> shape_;
  std::size_t itemSize_ = 0, count_ = 1, typesSeen_ = 0;
  bool fortran_ = false, structured_ = false;
};

}  // namespace

Dataset indexGrid(const std::array<std::size_t, 3>& block, int components) {
  Dataset dataset;
  dataset.elements.block = block;
  dataset.points.reserve(block[0] * block[1] * block[2]);
  for (std::size_t k = 0; k < block[2]; ++k) {
    for (std::size_t j = 0; j < block[1]; ++j) {
      for (std::size_t i = 0; i < block[0]; ++i) {
        dataset.points.push_back(
            {static_cast<double>(i), static_cast<double>(j), static_cast<double>(k)});
      }
    }
  }
  DataArray& array = dataset.arrays.emplace_back();
  array.name = "value";
  array.components = components;
  array.values.resize(dataset.points.size() * components);
  return dataset;
}

FieldFile readNpy(const Field& field, const std::string& name, std::string_view bytes) {
  return NpyReader(name, bytes).read(field);
}

}  // namespace meso::field
