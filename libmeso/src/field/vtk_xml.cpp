#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>

#include "field/table_text.hpp"
#include "field/vtk.hpp"
#include "field/vtk_xml_input.hpp"

namespace meso::field::vtk {
namespace {

constexpr std::array<const char*, 4> polySections{"Verts", "Lines", "Polys", "Strips"};

/// Copies the items of one box of a grid, `width` to a place, into those of a box around it.
template <class T>
void paste(std::vector<T> items, const Extent& part, std::vector<T>& all, const Extent& whole,
           std::size_t width, const T& gap) {
  if (part.size == whole.size) {
    all = std::move(items);
    return;
  }
  all.resize(whole.points() * width, gap);
  std::array<std::size_t, 3> from{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    from[axis] = part.first[axis] - whole.first[axis];
    // The cells of a flat piece on the far side are faces, and none of the whole.
    if (from[axis] + part.size[axis] > whole.size[axis]) return;
  }
  const std::size_t row = part.size[0] * width;
  for (std::size_t k = 0; k < part.size[2]; ++k) {
    for (std::size_t j = 0; j < part.size[1]; ++j) {
      const std::size_t to =
          from[0] + whole.size[0] * (from[1] + j + whole.size[1] * (from[2] + k));
      std::copy_n(&items[(j + part.size[1] * k) * row], row, &all[to * width]);
    }
  }
}

class XmlReader {
 public:
  explicit XmlReader(const ResultFile& file) : in_(file), kind_(attribute(in_.root(), "type")) {}

  Dataset read() {
    const bool listed = kind_ == "UnstructuredGrid" || kind_ == "PolyData";
    const Place top = in_.place(in_.root());
    if (!listed && kind_ != "ImageData" && kind_ != "RectilinearGrid" &&
        kind_ != "StructuredGrid") {
      top.file.refuse(top.offset, fmt::format("cannot read a VTK file of type {}", inQuotes(kind_)),
                      "Save it as one unstructured grid; in ParaView, with Merge Blocks.");
    }
    const Element grid = child(in_.root(), kind_.c_str());
    std::vector<Piece> pieces;
    double points = 0, cells = 0, numbers = 0;
    for (const Element element : grid.children("Piece")) {
      const Piece piece = listed ? listedPiece(element) : gridPiece(element);
      in_.place(element).checkCount(points += static_cast<double>(piece.points), "points");
      in_.place(element).checkCount(cells += static_cast<double>(piece.cells), "cells");
      if (piece.points == 0) continue;
      numbers += in_.weigh(element);
      pieces.push_back(piece);
    }
    if (pieces.empty()) in_.place(grid).refuse("the mesh has no points");
    in_.place(grid).checkMemory(points, numbers);
    if (listed) {
      for (const Piece& piece : pieces) readListed(piece);
    } else {
      readGrid(grid, pieces, points);
    }
    return std::move(data_);
  }

 private:
  struct Piece {
    Element element;
    std::size_t points = 0, cells = 0;
    Extent extent;
  };

  Element child(Element parent, const char* name) const {
    const Element found = parent.child(name);
    if (!found) in_.place(parent).refuse(fmt::format("{} has no {}", parent.name(), name));
    return found;
  }

  static Element findArray(Element section, std::string_view name) {
    return section.find_child([&](Element array) {
      return isArray(array) && (name.empty() || lowerCase(attribute(array, "Name")) == name);
    });
  }

  Element needArray(Element section, std::string_view name) const {
    const Element found = findArray(section, name);
    if (!found) {
      in_.place(section).refuse(fmt::format("{} has no array{}", section.name(),
                                            name.empty() ? "" : " " + inQuotes(name)));
    }
    return found;
  }

  Piece listedPiece(Element element) const {
    Piece piece{element, in_.count(element, "NumberOfPoints")};
    if (kind_ == "UnstructuredGrid") {
      piece.cells = in_.count(element, "NumberOfCells");
      return piece;
    }
    for (const std::string section : polySections) {
      piece.cells += in_.count(element, "NumberOf" + section);
      in_.place(element).checkCount(static_cast<double>(piece.cells), "cells");
    }
    return piece;
  }

  Piece gridPiece(Element element) const {
    std::array<std::int64_t, 6> ends{0, -1, 0, -1, 0, -1};
    in_.readAttribute(element.parent(), "WholeExtent", ends);
    in_.readAttribute(element, "Extent", ends);
    const Extent extent = Extent::between(ends, in_.place(element));
    return {element, extent.points(), extent.cells().points(), extent};
  }

  std::vector<Vec3> points(const Piece& piece) {
    const Element array = needArray(child(piece.element, "Points"), "");
    const int components = in_.components(array);
    if (components != 2 && components != 3) {
      in_.place(array).refuse(fmt::format("the points have {} coordinates", components));
    }
    return listedPoints(in_.numbers<double>(array, piece.points * components), components);
  }

  Lists lists(Element section, const char* ends, const char* items,
              std::optional<std::size_t> count) {
    Lists result;
    result.ends = in_.numbers<std::uint32_t>(needArray(section, ends), count);
    if (result.ends.empty()) return result;
    const Element array = needArray(section, items);
    result.items = in_.numbers<std::uint32_t>(array, result.ends.back());
    result.check(in_.place(section));
    return result;
  }

  /// For each cell its faces, as Elements::faces has them. VTK 9.4 changed their layout.
  Lists polyhedra(Element section, std::size_t cells) {
    const Place place = in_.place(section);
    Lists result;
    if (!findArray(section, "polyhedron_offsets")) {
      result.ends = in_.numbers<std::uint32_t>(needArray(section, "faceoffsets"), cells);
      // Other cells have -1.
      std::uint32_t last = 0;
      for (std::uint32_t& end : result.ends) last = end = end == noIndex || end == 0 ? last : end;
      result.items = in_.numbers<std::uint32_t>(needArray(section, "faces"), last);
      result.check(place);
      return result;
    }
    const Lists faces = lists(section, "face_offsets", "face_connectivity", std::nullopt);
    const Lists owned = lists(section, "polyhedron_offsets", "polyhedron_to_faces", cells);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      result.items.push_back(owned[cell].size());
      for (const std::uint32_t face : owned[cell]) {
        if (face >= faces.ends.size()) {
          place.refuse(fmt::format("cell {} names a face that the file does not have", cell));
        }
        result.items.push_back(faces[face].size());
        result.items.insert(result.items.end(), faces[face].begin(), faces[face].end());
        if (result.items.size() > cells + 4 * (faces.items.size() + faces.ends.size())) {
          place.refuse("the polyhedra use their faces more than twice each");
        }
      }
      result.ends.push_back(result.items.size());
    }
    return result;
  }

  void readCells(const Piece& piece, std::size_t firstPoint) {
    const auto adder = [&](Element section) {
      return CellAdder{data_.elements, in_.place(section), firstPoint, piece.points};
    };
    if (kind_ == "PolyData") {
      for (std::size_t n = 0; n < polySections.size(); ++n) {
        const std::size_t count =
            in_.count(piece.element, "NumberOf" + std::string(polySections[n]));
        if (count == 0) continue;
        const Element section = child(piece.element, polySections[n]);
        adder(section).add(static_cast<PolyKind>(n),
                           lists(section, "offsets", "connectivity", count));
      }
      return;
    }
    const Element section = child(piece.element, "Cells");
    const Indices types = in_.numbers<std::uint32_t>(needArray(section, "types"), piece.cells);
    const Lists cells = lists(section, "offsets", "connectivity", piece.cells);
    const bool hasFaces = std::count(types.begin(), types.end(), polyhedron) > 0;
    const Lists faces = hasFaces ? polyhedra(section, piece.cells) : Lists{};
    if (firstPoint == 0) data_.elements.nodes.reserve(cells.items.size());
    const CellAdder to = adder(section);
    for (std::size_t n = 0; n < types.size(); ++n) {
      to.add(types[n], types[n] == polyhedron ? faces[n] : cells[n]);
    }
  }

  /// The arrays of numbers, in the file's order. Of several time steps, the last counts.
  std::vector<std::pair<std::string, Element>> arraysOf(Element section) const {
    std::vector<std::pair<std::string, Element>> arrays;
    std::map<std::string, std::size_t> slots;
    for (const Element array : section.children()) {
      const std::string type = lowerCase(attribute(array, "type"));
      if (!isArray(array) || type == "bit" || type == "string" || type == "variant") continue;
      std::string name = printable(attribute(array, "Name"));
      if (name.empty()) name = fmt::format("Array {}", arrays.size());
      const auto [slot, isNew] = slots.try_emplace(name, arrays.size());
      if (isNew) arrays.emplace_back();
      arrays[slot->second] = {name, array};
    }
    return arrays;
  }

  DataArray describe(Element element, const std::string& name, bool perElement) const {
    DataArray array{.name = name, .perElement = perElement, .components = in_.components(element)};
    constexpr std::string_view key = "ComponentName";
    for (const pugi::xml_attribute named : element.attributes()) {
      const std::string_view text = named.name();
      const std::int64_t n =
          text.starts_with(key) ? wholeNumber(text.substr(key.size())).value_or(-1) : -1;
      if (n < 0 || n >= array.components) continue;
      array.componentNames.resize(array.components);
      array.componentNames[n] = printable(named.value());
    }
    for (const char* role : {"Normals", "TCoords", "GlobalIds", "PedigreeIds"}) {
      array.bookkeeping = array.bookkeeping || attribute(element.parent(), role) == name;
    }
    return array;
  }

  /// Calls `store` with each array and the piece's values. All pieces must have the same arrays.
  template <class Store>
  void readArrays(const Piece& piece, const Store& store) {
    for (const bool perElement : {false, true}) {
      const std::size_t tuples = perElement ? piece.cells : piece.points;
      if (tuples == 0) continue;
      const auto arrays = arraysOf(piece.element.child(perElement ? "CellData" : "PointData"));
      auto& known = slots_[perElement ? 1 : 0];
      const bool isFirst = !known;
      if (isFirst) known.emplace();
      const auto refuse = [&] {
        in_.place(piece.element).refuse("this piece has other arrays than the one before it");
      };
      if (!isFirst && arrays.size() != known->size()) refuse();
      for (const auto& [name, element] : arrays) {
        if (isFirst) {
          known->emplace(name, data_.arrays.size());
          data_.arrays.push_back(describe(element, name, perElement));
        }
        if (!known->contains(name)) refuse();
        DataArray& array = data_.arrays[known->at(name)];
        if (in_.components(element) != array.components) refuse();
        store(array, in_.numbers<double>(element, tuples * array.components));
      }
    }
  }

  template <class T>
  static void extend(std::vector<T>& all, std::vector<T> more) {
    if (all.empty()) {
      all = std::move(more);
    } else {
      all.insert(all.end(), more.begin(), more.end());
    }
  }

  void readListed(const Piece& piece) {
    const std::size_t firstPoint = data_.points.size();
    extend(data_.points, points(piece));
    if (piece.cells > 0) readCells(piece, firstPoint);
    readArrays(piece, [](DataArray& array, std::vector<double> values) {
      extend(array.values, std::move(values));
    });
  }

  std::vector<Vec3> coordinatePoints(const Piece& piece) {
    const Element section = child(piece.element, "Coordinates");
    std::array<std::vector<double>, 3> coordinates;
    std::size_t axis = 0;
    for (const Element array : section.children()) {
      if (!isArray(array) || axis == 3) continue;
      coordinates[axis] = in_.numbers<double>(array, piece.extent.size[axis]);
      ++axis;
    }
    if (axis < 3) in_.place(section).refuse("Coordinates has fewer than three arrays");
    return rectilinearPoints(coordinates);
  }

  void readGrid(Element grid, const std::vector<Piece>& pieces, double pointCount) {
    constexpr std::int64_t far = std::numeric_limits<std::int64_t>::max();
    std::array<std::int64_t, 6> ends{far, -far, far, -far, far, -far};
    for (const Piece& piece : pieces) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const std::int64_t first = piece.extent.first[axis];
        const auto size = static_cast<std::int64_t>(piece.extent.size[axis]);
        ends[2 * axis] = std::min(ends[2 * axis], first);
        ends[2 * axis + 1] = std::max(ends[2 * axis + 1], first + size - 1);
      }
    }
    const Extent whole = Extent::between(ends, in_.place(grid));
    if (static_cast<double>(whole.points()) > 8 * pointCount) {
      in_.place(grid).refuse("the pieces lie too far apart to form one grid");
    }
    data_.elements.block = whole.size;
    // The grid is laid out only when all pieces have shown that they have their values.
    struct Values {
      std::size_t array;
      Extent extent;
      std::vector<double> numbers;
    };
    std::vector<Values> all;
    for (const Piece& piece : pieces) {
      readArrays(piece, [&](const DataArray& array, std::vector<double> values) {
        all.push_back({static_cast<std::size_t>(&array - data_.arrays.data()),
                       array.perElement ? piece.extent.cells() : piece.extent, std::move(values)});
      });
    }
    if (all.empty()) return;
    for (Values& values : all) {
      DataArray& array = data_.arrays[values.array];
      paste(std::move(values.numbers), values.extent, array.values,
            array.perElement ? whole.cells() : whole, array.components,
            std::numeric_limits<double>::quiet_NaN());
    }
    if (kind_ == "ImageData") {
      Image image;
      in_.readAttribute(grid, "Origin", image.origin);
      in_.readAttribute(grid, "Spacing", image.spacing);
      in_.readAttribute(grid, "Direction", image.direction);
      data_.points = image.points(whole);
      return;
    }
    for (const Piece& piece : pieces) {
      paste(kind_ == "StructuredGrid" ? points(piece) : coordinatePoints(piece), piece.extent,
            data_.points, whole, 1, Vec3{});
    }
  }

  XmlInput in_;
  std::string kind_;
  Dataset data_;
  /// Where each array of points, and of cells, is in `data_`.
  std::array<std::optional<std::map<std::string, std::size_t>>, 2> slots_;
};

}  // namespace

Dataset readXml(const ResultFile& file) { return XmlReader(file).read(); }

}  // namespace meso::field::vtk
