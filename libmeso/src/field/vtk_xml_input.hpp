// The tree of a VTK XML file, and the numbers of its attributes and arrays.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>
#include <set>

#include "document/limits.hpp"
#include "field/table_text.hpp"
#include "field/vtk.hpp"
#include "field/vtk_binary.hpp"

namespace meso::field::vtk {

using Element = pugi::xml_node;

inline std::string_view attribute(Element element, const char* name) {
  return trimmed(element.attribute(name).value());
}

inline bool isArray(Element element) {
  const std::string_view name = element.name();
  return name == "DataArray" || name == "Array";
}

/// Nothing for bits, strings and what is unknown.
inline std::optional<NumberType> xmlType(Element array) {
  const std::string name = lowerCase(attribute(array, "type"));
  for (const std::size_t size : {1, 2, 4, 8}) {
    const std::string bits = std::to_string(8 * size);
    if (name == "int" + bits) return NumberType{NumberType::Kind::signedWhole, size};
    if (name == "uint" + bits) return NumberType{NumberType::Kind::unsignedWhole, size};
    if (name == "float" + bits && size >= 4) return NumberType{NumberType::Kind::real, size};
  }
  return std::nullopt;
}

class XmlInput {
 public:
  explicit XmlInput(const ResultFile& file) : file_(file) {
    // Appended data is no XML, so the tree is closed before it.
    const std::size_t cut = findAppended();
    text_ = file.bytes.substr(0, cut);
    if (cut != none) splitAppended(cut);
    const pugi::xml_parse_result parsed = tree_.load_buffer_inplace(
        text_.data(), text_.size(), pugi::parse_escapes | pugi::parse_cdata, pugi::encoding_utf8);
    if (!parsed) {
      if (file.bytes.rfind("</VTKFile") == none) file.refuseEnd("its XML, before </VTKFile>");
      file.refuse(parsed.offset, "the XML is malformed: " + lowerCase(parsed.description()));
    }
    if (!root()) file.refuse(0, "this XML file has no element VTKFile");
    readLayout();
  }

  Element root() const { return tree_.child("VTKFile"); }
  Place place(Element element) const {
    return {file_, static_cast<std::size_t>(std::max<std::ptrdiff_t>(element.offset_debug(), 0))};
  }

  /// Leaves `numbers` as they are if the attribute is absent.
  template <class T, std::size_t size>
  void readAttribute(Element element, const char* name, std::array<T, size>& numbers) const {
    const std::string_view whole = attribute(element, name);
    if (whole.empty()) return;
    std::string_view text = whole;
    bool good = true;
    for (T& number : numbers) {
      std::optional<T> next;
      if constexpr (std::is_integral_v<T>) {
        next = wholeNumber(takeWord(text));
      } else {
        next = printedNumber(takeWord(text));
      }
      good = good && next;
      number = next.value_or(0);
    }
    if (good && takeWord(text).empty()) return;
    place(element).refuse(fmt::format("{} is {}, not {} {}number{}", name, inQuotes(whole), size,
                                      std::is_integral_v<T> ? "whole " : "", size > 1 ? "s" : ""));
  }

  std::size_t count(Element element, const std::string& name) const {
    std::array<std::int64_t, 1> number{};
    readAttribute(element, name.c_str(), number);
    if (number[0] < 0) place(element).refuse(name + " is negative");
    return number[0];
  }

  int components(Element array) const {
    const std::size_t number = count(array, "NumberOfComponents");
    if (number > mostComponents) {
      place(array).refuse(fmt::format("{} cannot have {} components", label(array), number));
    }
    return std::max(static_cast<int>(number), 1);
  }

  /// How many numbers the compressed arrays of a piece promise. Unpacks none.
  double weigh(Element piece) {
    double numbers = 0;
    for (const Element section : piece.children()) {
      for (const Element array : section.children()) {
        const std::optional<NumberType> type = xmlType(array);
        if (layout_.compressor == Compressor::none || !type || isText(array)) continue;
        // Time steps share the data of an array that does not change.
        if (isAppended(array) ? !weighed_.insert(count(array, "offset")).second : isEmpty(array)) {
          continue;
        }
        const BinaryArray data = binary(array);
        spend(array, data.storedSize());
        numbers += static_cast<double>(data.size()) / static_cast<double>(type->size);
        unpacked_ += data.size();
        if (unpacked_ <= limits::unpackedBytes) continue;
        file_.refuse(place(array).offset,
                     fmt::format("the arrays unpack to more than the limit of {} bytes",
                                 limits::unpackedBytes),
                     "Export fewer arrays, or a coarser mesh.", Code::tooLarge);
      }
    }
    return numbers;
  }

  /// All its numbers, which must be `count` if that is given.
  template <class T>
  std::vector<T> numbers(Element array, std::optional<std::size_t> count) {
    std::vector<T> list;
    if (count == 0) return list;
    const std::optional<NumberType> type = xmlType(array);
    if (!type) {
      place(array).refuse(fmt::format("{} has the type {}, which is none of numbers", label(array),
                                      inQuotes(attribute(array, "type"))));
    }
    if (isText(array)) {
      readText(array, list);
      if (count && list.size() != *count) refuseCount(array, list.size(), *count);
      return list;
    }
    if (!count && isEmpty(array)) return list;
    BinaryArray data = binary(array);
    const std::uint64_t held = data.size() / type->size, wanted = count.value_or(held);
    // A header may overstate a little. Much more is a wrong type or number of components.
    if (held < wanted || (count && held >= 2 * wanted + 8)) refuseCount(array, held, wanted);
    const bool packed = layout_.compressor != Compressor::none;
    const std::uint64_t taken = count || packed ? wanted : data.storedSize() / type->size;
    spend(array, packed ? data.storedSize() : std::min(taken * type->size, data.storedSize()));
    list.reserve(std::min(taken, file_.bytes.size()));
    data.read(taken * type->size, type->size,
              [&](std::string_view bytes) { appendBinary(list, bytes, *type, layout_.bigEndian); });
    return list;
  }

 private:
  static constexpr std::size_t none = std::string_view::npos;

  /// Keeps the work in proportion to the file. Each array is weighed once and read once.
  void spend(Element array, std::uint64_t bytes) {
    spent_ += bytes;
    if (spent_ > 3 * file_.bytes.size()) place(array).refuse("the arrays of the file overlap");
  }

  std::size_t findAppended() const {
    const std::string_view bytes = file_.bytes;
    for (std::size_t at = bytes.find('<'); at != none; at = bytes.find('<', at + 1)) {
      if (bytes.substr(at).starts_with("<AppendedData")) return at;
      if (bytes.substr(at).starts_with("<!--")) at = std::min(bytes.find("-->", at), bytes.size());
    }
    return none;
  }

  void splitAppended(std::size_t cut) {
    const std::string_view bytes = file_.bytes;
    const std::size_t close = bytes.find('>', cut), end = bytes.rfind("</VTKFile>");
    if (end == none || end < cut) file_.refuseEnd("its appended data");
    appendedBase64_ = bytes.substr(cut, close - cut).find("base64") != none;
    const std::size_t mark = bytes.find_first_not_of(" \t\r\n", close + 1);
    const std::size_t last = std::min(bytes.rfind("</AppendedData", end), end);
    if (mark < last && bytes[mark] == '_') appended_ = bytes.substr(mark + 1, last - mark - 1);
    text_ += "</VTKFile>";
  }

  void readLayout() {
    const auto choose = [&](const char* name, std::initializer_list<std::string_view> choices) {
      const std::string_view value = attribute(root(), name);
      const auto* const found = std::find(choices.begin(), choices.end(), lowerCase(value));
      if (found == choices.end() && !value.empty()) {
        place(root()).refuse(fmt::format("the {} {} is unknown", name, inQuotes(value)));
      }
      return value.empty() ? 0 : found - choices.begin();
    };
    layout_.bigEndian = choose("byte_order", {"littleendian", "bigendian"}) == 1;
    layout_.headerSize = choose("header_type", {"uint32", "int32", "uint64", "int64"}) < 2 ? 4 : 8;
    layout_.compressor = static_cast<Compressor>(
        choose("compressor",
               {"none", "vtkzlibdatacompressor", "vtklz4datacompressor", "vtklzmadatacompressor"}));
  }

  static std::string label(Element array) {
    const std::string_view name = attribute(array, "Name");
    return name.empty() ? "an array of " + printable(array.parent().name())
                        : "the array " + inQuotes(name);
  }

  static bool isAppended(Element array) {
    return !array.attribute("offset").empty() && format(array) != "ascii" &&
           format(array) != "binary";
  }
  static std::string format(Element array) { return lowerCase(attribute(array, "format")); }
  static bool isText(Element array) { return !isAppended(array) && format(array) != "binary"; }
  static bool isEmpty(Element array) { return !isAppended(array) && array.text().empty(); }

  [[noreturn]] void refuseCount(Element array, std::size_t held, std::size_t wanted) const {
    place(array).refuse(fmt::format("{} has {} numbers, not {}", label(array), held, wanted));
  }

  template <class T>
  void readText(Element array, std::vector<T>& list) const {
    for (const Element child : array.children()) {
      std::string_view text = child.value();
      for (std::string_view word = takeWord(text); !word.empty(); word = takeWord(text)) {
        const std::optional<double> number = printedNumber(word);
        if (!number) {
          file_.refuse(word.data() - text_.data(),
                       fmt::format("{} in {} is not a number", inQuotes(word), label(array)));
        }
        append(list, *number);
      }
    }
  }

  BinaryArray binary(Element array) const {
    if (!isAppended(array)) return {array.text().get(), true, layout_, place(array), label(array)};
    const std::size_t offset = count(array, "offset");
    if (offset >= appended_.size()) {
      place(array).refuse(fmt::format("{} begins at {}, but the appended data has {} bytes",
                                      label(array), offset, appended_.size()));
    }
    return {appended_.substr(offset), appendedBase64_, layout_, place(array), label(array)};
  }

  const ResultFile& file_;
  /// The tree points into it.
  std::string text_;
  pugi::xml_document tree_;
  std::string_view appended_;
  bool appendedBase64_ = false;
  BinaryLayout layout_;
  std::uint64_t unpacked_ = 0, spent_ = 0;
  std::set<std::size_t> weighed_;
};

}  // namespace meso::field::vtk
