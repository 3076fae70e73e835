#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "field/table_text.hpp"
#include "field/vtk.hpp"

namespace meso::field::vtk {
namespace {

using Kind = NumberType::Kind;

/// By its name in lower case.
std::optional<NumberType> legacyType(std::string_view name) {
  if (name.starts_with("vtktype")) name.remove_prefix(7);
  const bool isUnsigned = name.starts_with("unsigned_") || name.starts_with("uint");
  if (name.starts_with("unsigned_") || name.starts_with("signed_")) {
    name.remove_prefix(name.find('_') + 1);
  } else if (isUnsigned) {
    name.remove_prefix(1);
  }
  if (name == "float" || name == "float32") return NumberType{Kind::real, 4};
  if (name == "double" || name == "float64") return NumberType{Kind::real, 8};
  constexpr std::array<std::pair<std::string_view, std::size_t>, 11> sizes{{{"char", 1},
                                                                            {"int8", 1},
                                                                            {"short", 2},
                                                                            {"int16", 2},
                                                                            {"int", 4},
                                                                            {"int32", 4},
                                                                            {"vtkidtype", 4},
                                                                            {"integer", 4},
                                                                            {"long", 8},
                                                                            {"long_long", 8},
                                                                            {"int64", 8}}};
  for (const auto& [known, size] : sizes) {
    if (name == known)
      return NumberType{isUnsigned ? Kind::unsignedWhole : Kind::signedWhole, size};
  }
  return std::nullopt;
}

/// With each `%20` and its like as the byte that it stands for.
std::string decodedName(std::string_view word) {
  std::string name;
  for (std::size_t n = 0; n < word.size(); ++n) {
    unsigned char byte = word[n];
    if (byte == '%' && n + 2 < word.size()) {
      const char* digits = &word[n + 1];
      unsigned char coded = 0;
      if (std::from_chars(digits, digits + 2, coded, 16).ptr == digits + 2) {
        byte = coded;
        n += 2;
      }
    }
    name += static_cast<char>(byte);
  }
  return printable(name);
}

/// The words and the arrays of a legacy file. `what` names the section in faults.
class LegacyInput {
 public:
  explicit LegacyInput(const ResultFile& file) : file_(file), rest_(file.bytes) {
    takeWord(rest_);
    takeLine(rest_);
    // The title, which some writers leave out.
    const std::string_view start = rest_;
    takeLine(rest_);
    if (!comes("ascii") && !comes("binary")) rest_ = start;
    const std::string format = lowerCase(word("its header"));
    if (format != "ascii" && format != "binary") {
      place().refuse("the third line is neither ASCII nor BINARY");
    }
    binary_ = format == "binary";
  }

  /// That of the last word.
  Place place() const { return {file_, wordOffset_}; }
  bool binary() const { return binary_; }

  /// In lower case. Empty at the end.
  std::string keyword() {
    std::string_view next = takeWord(rest_);
    for (; next.starts_with('#'); next = takeWord(rest_)) takeLine(rest_);
    wordOffset_ = next.data() - file_.bytes.data();
    return next == "\x1a" ? "" : lowerCase(next.substr(0, 100));
  }

  std::string_view word(std::string_view what) {
    const std::string_view next = takeWord(rest_);
    if (next.empty()) file_.refuseEnd(what);
    wordOffset_ = next.data() - file_.bytes.data();
    return next;
  }

  bool comes(std::string_view keyword) const {
    std::string_view ahead = rest_;
    const std::string_view next = takeWord(ahead);
    return next.size() == keyword.size() && lowerCase(next) == keyword;
  }

  bool accept(std::string_view keyword) { return comes(keyword) && !word(keyword).empty(); }

  bool lineGoesOn() const {
    std::string_view ahead = rest_;
    return !trimmed(takeLine(ahead)).empty();
  }

  std::int64_t whole(std::string_view what) {
    const std::string_view text = word(what);
    const std::optional<std::int64_t> number = wholeNumber(text);
    if (!number) place().refuse(fmt::format("{} in {} is no whole number", inQuotes(text), what));
    return *number;
  }

  std::size_t count(std::string_view what) {
    const std::int64_t number = whole(what);
    if (number < 0) place().refuse(fmt::format("{} has a negative count", what));
    return number;
  }

  /// Of points, cells or tuples.
  std::size_t limitedCount(std::string_view what, std::string_view things) {
    const std::size_t number = count(what);
    place().checkCount(static_cast<double>(number), things);
    return number;
  }

  int components(std::string_view what) {
    const std::int64_t number = whole(what);
    if (number < 1 || number > mostComponents) {
      place().refuse(fmt::format("{} cannot have {} components", what, number));
    }
    return static_cast<int>(number);
  }

  double number(std::string_view what) {
    const std::string_view text = word(what);
    const std::optional<double> result = printedNumber(text);
    if (!result) place().refuse(fmt::format("{} in {} is not a number", inQuotes(text), what));
    return *result;
  }

  /// The numbers that follow a line of keywords.
  template <class T>
  std::vector<T> numbers(std::size_t count, const std::string& typeName, std::string_view what) {
    std::optional<NumberType> type = legacyType(typeName);
    if (!type) {
      place().refuse(fmt::format("{} has the unknown type {}", what, inQuotes(typeName)));
    }
    std::vector<T> list;
    if (!binary_) {
      list.reserve(std::min(count, rest_.size() / 2));
      while (list.size() < count) append(list, number(what));
      return list;
    }
    takeLine(rest_);
    if (count > rest_.size()) file_.refuseEnd(what);
    // A long has four bytes on Windows.
    if (typeName == "long" || typeName == "unsigned_long") {
      if (endsData(4 * count) && !endsData(8 * count)) type->size = 4;
    }
    const std::string_view data = bytes(count * type->size, what);
    list.reserve(count);
    appendBinary(list, data, *type, true);
    return list;
  }

  /// Passes over an array of bits, strings or variants. False for one of numbers.
  bool skipOther(std::size_t count, const std::string& type, std::string_view what) {
    const bool strings = type == "string" || type == "utf8_string";
    if (!strings && type != "bit" && type != "variant") return false;
    takeLine(rest_);
    if (type == "bit" && binary_) {
      bytes((count + 7) / 8, what);
      return true;
    }
    for (std::size_t n = 0; n < count; ++n) {
      if (rest_.empty()) file_.refuseEnd(what);
      if (type == "bit") {
        word(what);
      } else if (strings && binary_) {
        // The top two bits say how many bytes the length takes.
        const std::size_t size = 8 >> (static_cast<unsigned char>(rest_[0]) >> 6);
        bytes(unsignedIn(bytes(size, what), true) & (~std::uint64_t{0} >> (66 - 8 * size)), what);
      } else {
        takeLine(rest_);
      }
    }
    return true;
  }

  /// Reads what may follow any array, and gives the names of its components.
  std::vector<std::string> metadata(int components) {
    std::vector<std::string> names;
    if (!accept("metadata")) return names;
    takeLine(rest_);
    while (!rest_.empty()) {
      const std::string_view line = trimmed(takeLine(rest_));
      if (line.empty()) break;
      if (lowerCase(line) != "component_names") continue;
      for (names.clear(); std::ssize(names) < components;) {
        if (rest_.empty()) file_.refuseEnd("COMPONENT_NAMES");
        names.push_back(decodedName(takeLine(rest_)));
      }
    }
    return names;
  }

 private:
  std::string_view bytes(std::uint64_t size, std::string_view what) {
    if (size > rest_.size()) file_.refuseEnd(what);
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  /// Whether the file ends after so many bytes, or goes on with a line of text.
  bool endsData(std::size_t size) const {
    if (size > rest_.size()) return false;
    const std::string_view after = rest_.substr(size, 8);
    return after.empty() ||
           ((after[0] == '\n' || after[0] == '\r') && after.find('\0') == std::string_view::npos);
  }

  const ResultFile& file_;
  std::string_view rest_;
  std::size_t wordOffset_ = 0;
  bool binary_ = false;
};

class LegacyReader {
 public:
  explicit LegacyReader(const ResultFile& file) : file_(file), in_(file) {}

  Dataset read() {
    for (std::string key = in_.keyword(); !key.empty(); key = in_.keyword()) {
      const Place place = in_.place();
      if (key == "field") {
        readField();
      } else if (key == "dataset" && kind_.empty()) {
        readKind();
      } else if (kind_.empty()) {
        place.refuse(fmt::format("{} stands where DATASET should", inQuotes(key)));
      } else if (key == "point_data" || key == "cell_data") {
        beginData(key == "cell_data");
      } else if (!(tuples_ ? readAttribute(key) : readGeometry(key))) {
        file_.refuse(place.offset, fmt::format("{} stands where a keyword should", inQuotes(key)),
                     "Check the count of the section before it, and that POINT_DATA or CELL_DATA "
                     "comes after the mesh and before the arrays.");
      }
    }
    if (kind_.empty()) file_.refuseEnd("its header, before any DATASET");
    if (!tuples_) finishGeometry({file_, file_.bytes.size()});
    // Only an array vouches for the size of a grid.
    if (!data_.arrays.empty()) {
      if (kind_ == "structured_points") data_.points = image_.points(*extent_);
      if (kind_ == "rectilinear_grid") data_.points = rectilinearPoints(coordinates_);
    }
    return std::move(data_);
  }

 private:
  bool isStructured() const { return kind_ != "polydata" && kind_ != "unstructured_grid"; }
  std::string type(std::string_view what) { return lowerCase(in_.word(what)); }

  void readKind() {
    kind_ = type("DATASET");
    for (const char* known : {"structured_points", "rectilinear_grid", "structured_grid",
                              "unstructured_grid", "polydata"}) {
      if (kind_ == known) return;
    }
    file_.refuse(in_.place().offset, fmt::format("cannot read a DATASET {}", inQuotes(kind_)),
                 "Save it as one unstructured grid; in ParaView, with Merge Blocks.");
  }

  std::vector<double> plainArray(std::size_t tuples, int components, std::string_view what) {
    std::vector<double> values = in_.numbers<double>(tuples * components, type(what), what);
    in_.metadata(components);
    return values;
  }

  Indices indices(std::size_t count, const std::string& typeName, std::string_view what) {
    Indices list = in_.numbers<std::uint32_t>(count, typeName, what);
    in_.metadata(1);
    return list;
  }

  Lists readCells(std::string_view what) {
    const Place place = in_.place();
    const std::size_t count = in_.limitedCount(what, "cells"), size = in_.count(what);
    Lists cells;
    if (in_.accept("offsets")) {
      cells.ends = indices(count, type(what), "OFFSETS");
      if (lowerCase(in_.word(what)) != "connectivity") {
        in_.place().refuse("CONNECTIVITY does not follow the OFFSETS");
      }
      cells.items = indices(size, type(what), "CONNECTIVITY");
      if (count > 0) {
        if (cells.ends[0] != 0) place.refuse("the OFFSETS do not begin with 0");
        cells.ends.erase(cells.ends.begin());
      }
      cells.check(place);
      return cells;
    }
    // Each cell is its number of nodes, then those.
    Indices& items = cells.items = indices(size, "int", what);
    std::size_t from = 0, to = 0;
    while (cells.ends.size() < count) {
      if (from == size || items[from] >= size - from) {
        place.refuse(fmt::format("the {} numbers of {} end in cell {} of {}", size, what,
                                 cells.ends.size(), count));
      }
      for (std::uint32_t left = items[from++]; left > 0; --left) items[to++] = items[from++];
      cells.ends.push_back(to);
    }
    return cells;
  }

  void readExtent(bool fromZero) {
    const Place place = in_.place();
    std::array<std::int64_t, 6> ends{};
    for (std::size_t n = fromZero ? 1 : 0; n < 6; n += fromZero ? 2 : 1) {
      ends[n] =
          fromZero ? static_cast<std::int64_t>(in_.count("DIMENSIONS")) - 1 : in_.whole("EXTENT");
    }
    extent_ = Extent::between(ends, place);
  }

  bool readGeometry(const std::string& key) {
    constexpr std::array<const char*, 4> polyKeys{"VERTICES", "LINES", "POLYGONS",
                                                  "TRIANGLE_STRIPS"};
    for (std::size_t n = 0; n < polyKeys.size(); ++n) {
      if (kind_ != "polydata" || key != lowerCase(polyKeys[n])) continue;
      cellsOffset_ = in_.place().offset;
      polyCells_[n] = readCells(polyKeys[n]);
      return true;
    }
    if (key == "points") {
      data_.points = listedPoints(plainArray(in_.limitedCount("POINTS", "points"), 3, "POINTS"), 3);
    } else if (key == "cells" && kind_ == "unstructured_grid") {
      cellsOffset_ = in_.place().offset;
      cells_ = readCells("CELLS");
    } else if (key == "cell_types") {
      types_ = indices(in_.limitedCount("CELL_TYPES", "cells"), "int", "CELL_TYPES");
    } else if (key == "dimensions" || key == "extent") {
      readExtent(key == "dimensions");
    } else if (key == "origin") {
      for (double& number : image_.origin) number = in_.number("ORIGIN");
    } else if (key == "spacing" || key == "aspect_ratio") {
      for (double& number : image_.spacing) number = in_.number("SPACING");
    } else if (key == "direction") {
      for (double& number : image_.direction) number = in_.number("DIRECTION");
    } else if (key == "x_coordinates" || key == "y_coordinates" || key == "z_coordinates") {
      const char* what = "the coordinates";
      coordinates_[key[0] - 'x'] = plainArray(in_.limitedCount(what, "points"), 1, what);
    } else if (key == "blanking") {
      blanking_ = plainArray(in_.limitedCount("BLANKING", "points"), 1, "BLANKING");
    } else {
      return false;
    }
    return true;
  }

  void finishGrid(const Place& place) {
    if (!extent_) place.refuse("the grid has no DIMENSIONS");
    data_.elements.block = extent_->size;
    points_ = extent_->points();
    place.checkMemory(static_cast<double>(points_), 0);
    cellCount_ = extent_->cells().points();
    if (kind_ == "structured_grid" && data_.points.size() != points_) {
      place.refuse(fmt::format("the grid has {} POINTS, but its DIMENSIONS give {}",
                               data_.points.size(), points_));
    }
    for (std::size_t axis = 0; kind_ == "rectilinear_grid" && axis < 3; ++axis) {
      if (coordinates_[axis].size() == extent_->size[axis]) continue;
      place.refuse(fmt::format("the grid has {} {}_COORDINATES, but its DIMENSIONS give {}",
                               coordinates_[axis].size(), "XYZ"[axis], extent_ -> size[axis]));
    }
    if (points_ > 0 && blanking_.size() == points_) {
      data_.arrays.push_back({.name = "vtkValidPointMask", .values = std::move(blanking_)});
    }
  }

  void finishGeometry(const Place& place) {
    if (isStructured()) return finishGrid(place);
    points_ = data_.points.size();
    const CellAdder adder{data_.elements, {file_, cellsOffset_}, 0, points_};
    if (types_.size() != cells_.ends.size()) {
      place.refuse(fmt::format("the mesh has {} CELLS but {} CELL_TYPES", cells_.ends.size(),
                               types_.size()));
    }
    data_.elements.nodes.reserve(cells_.items.size());
    for (std::size_t n = 0; n < types_.size(); ++n) adder.add(types_[n], cells_[n]);
    for (std::size_t n = 0; n < 4; ++n) adder.add(static_cast<PolyKind>(n), polyCells_[n]);
    cellCount_ = data_.elements.types.size();
    cells_ = {};
    polyCells_ = {};
  }

  void beginData(bool perElement) {
    if (!tuples_) finishGeometry(in_.place());
    perElement_ = perElement;
    const char* what = perElement ? "CELL_DATA" : "POINT_DATA";
    const char* things = perElement ? "cells" : "points";
    tuples_ = in_.limitedCount(what, things);
    const std::size_t actual = perElement ? cellCount_ : points_;
    if (*tuples_ == actual || *tuples_ == 0) return;
    in_.place().refuse(
        fmt::format("{} is for {} {}, but the mesh has {}", what, *tuples_, things, actual));
  }

  /// Null if the array is no numbers, or is not one for each point or cell.
  DataArray* readArray(const std::string& name, int components, std::size_t tuples,
                       const std::string& typeName) {
    const std::string what = "the array " + inQuotes(name);
    DataArray array{.name = name, .perElement = perElement_, .components = components};
    if (!in_.skipOther(tuples * components, typeName, what)) {
      array.values = in_.numbers<double>(tuples * components, typeName, what);
    }
    array.componentNames = in_.metadata(components);
    if (array.values.empty() || tuples != tuples_) return nullptr;
    // As in VTK, an array replaces an earlier one of its name.
    const auto [slot, isNew] = slots_.try_emplace({name, perElement_}, data_.arrays.size());
    if (isNew) data_.arrays.emplace_back();
    return &(data_.arrays[slot->second] = std::move(array));
  }

  void readField() {
    in_.word("FIELD");
    for (std::size_t left = in_.count("FIELD"); left > 0; --left) {
      if (in_.accept("null_array")) continue;
      const std::string name = decodedName(in_.word("FIELD"));
      const std::string what = "the array " + inQuotes(name);
      const int components = in_.components(what);
      const std::size_t tuples = in_.limitedCount(what, "values");
      readArray(name, components, tuples, type(what));
    }
  }

  /// VTK saves any scalars of one byte so, and in text divides them by 255.
  void readColours(const std::string& name) {
    const int components = in_.components("COLOR_SCALARS");
    DataArray* array =
        readArray(name, components, *tuples_, in_.binary() ? "unsigned_char" : "float");
    if (array == nullptr) return;
    array->unrelated = true;
    if (in_.binary()) return;
    for (double& value : array->values) value = std::round(255 * value);
  }

  bool readAttribute(const std::string& key) {
    struct Attribute {
      std::string_view key;
      int components;
      bool bookkeeping;
    };
    constexpr std::array<Attribute, 11> attributes{{{"scalars", 1, false},
                                                    {"vectors", 3, false},
                                                    {"tensors", 9, false},
                                                    {"tensors6", 6, false},
                                                    {"normals", 3, true},
                                                    {"global_ids", 1, true},
                                                    {"pedigree_ids", 1, true},
                                                    {"edge_flags", 1, true},
                                                    {"texture_coordinates", 0, true},
                                                    {"color_scalars", 0, false},
                                                    {"lookup_table", 0, false}}};
    const auto* const found = std::find_if(attributes.begin(), attributes.end(),
                                           [&](const Attribute& one) { return one.key == key; });
    if (found == attributes.end()) return false;
    const std::string name = decodedName(in_.word("the head of an array"));
    const std::string what = "the array " + inQuotes(name);
    if (key == "color_scalars") {
      readColours(name);
    } else if (key == "lookup_table") {
      in_.numbers<double>(4 * in_.limitedCount("LOOKUP_TABLE", "colours"), "unsigned_char",
                          "LOOKUP_TABLE");
    } else {
      int components = found->components > 0 ? found->components : in_.components(what);
      const std::string typeName = type(what);
      if (key == "scalars") {
        if (!in_.comes("lookup_table") && in_.lineGoesOn()) components = in_.components(what);
        if (in_.accept("lookup_table")) in_.word(what);
      }
      if (DataArray* array = readArray(name, components, *tuples_, typeName)) {
        array->bookkeeping = found->bookkeeping;
      }
    }
    return true;
  }

  const ResultFile& file_;
  LegacyInput in_;
  Dataset data_;
  std::string kind_;

  std::optional<Extent> extent_;
  Image image_;
  std::array<std::vector<double>, 3> coordinates_;
  std::vector<double> blanking_;
  Lists cells_;
  Indices types_;
  std::array<Lists, 4> polyCells_;
  std::size_t cellsOffset_ = 0, points_ = 0, cellCount_ = 0;

  /// Of the section of point or cell data in hand. Absent while the mesh is read.
  std::optional<std::size_t> tuples_;
  bool perElement_ = false;
  std::map<std::pair<std::string, bool>, std::size_t> slots_;
};

}  // namespace

Dataset readLegacy(const ResultFile& file) { return LegacyReader(file).read(); }

}  // namespace meso::field::vtk
