#include "field/vtk.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "document/limits.hpp"
#include "field/table_text.hpp"
#include "mesher/memory.hpp"

namespace meso::field {

Dataset readVtk(const std::string& name, std::string_view bytes) {
  std::string storage;
  bytes = withoutMark(bytes, storage);
  const ResultFile file{name, bytes};
  const std::string_view first = takeWord(bytes);
  if (first.starts_with('<')) return vtk::readXml(file);
  if (lowerCase(first.substr(0, 4)) == "#vtk" ||
      (first == "#" && lowerCase(takeWord(bytes).substr(0, 3)) == "vtk")) {
    return vtk::readLegacy(file);
  }
  file.refuse(0, first.empty() ? "the file is empty" : "this is not a VTK file",
              "A VTK file begins with '# vtk DataFile Version' or with '<VTKFile'.");
}

namespace vtk {
namespace {

/// 0 for a type whose cells may have any number.
std::size_t nodesOfType(std::uint32_t type) {
  constexpr std::array<std::uint8_t, 38> counts{0,  1,  0,  2,  0, 3,  0,  0,  4, 4, 4, 8,  8,
                                                6,  5,  10, 12, 0, 0,  0,  0,  3, 6, 8, 10, 20,
                                                15, 13, 9,  27, 6, 12, 18, 24, 7, 4, 0, 19};
  return type < counts.size() ? counts[type] : 0;
}

}  // namespace

void Place::checkCount(double count, std::string_view things) const {
  if (count <= static_cast<double>(limits::samples)) return;
  file.refuse(offset,
              fmt::format("the file declares {:.0f} {}, and the limit is {}", count, things,
                          limits::samples),
              "Export a coarser mesh, or a part of it.", Code::tooLarge);
}

void Place::checkMemory(double points, double numbers) const {
  // A point's position, its value and the indices that are made of it.
  const double needed = 64 * points + 8 * numbers, allowed = memoryAllowance(0);
  if (needed <= allowed) return;
  file.refuse(
      offset,
      fmt::format("the {:.0f} points and their arrays need {} of memory, and the limit is {}",
                  points, describeBytes(needed), describeBytes(allowed)),
      "Export fewer arrays, or a coarser mesh.", Code::tooLarge);
}

Extent Extent::between(const std::array<std::int64_t, 6>& ends, const Place& place) {
  std::array<double, 3> sizes{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto low = static_cast<double>(ends[2 * axis]);
    sizes[axis] = static_cast<double>(ends[2 * axis + 1]) - low + 1;
    if (sizes[axis] <= 0) return {};
    if (std::abs(low) > 1e15) place.refuse("the extent lies too far from 0");
  }
  place.checkCount(sizes[0] * sizes[1] * sizes[2], "points");
  Extent extent;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    extent.first[axis] = ends[2 * axis];
    extent.size[axis] = static_cast<std::size_t>(sizes[axis]);
  }
  return extent;
}

Extent Extent::cells() const {
  Extent result = *this;
  for (std::size_t& count : result.size) count -= count > 1 ? 1 : 0;
  return result;
}

std::vector<Vec3> Image::points(const Extent& extent) const {
  std::array<std::vector<double>, 3> steps;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto first = static_cast<double>(extent.first[axis]);
    for (std::size_t n = 0; n < extent.size[axis]; ++n) {
      steps[axis].push_back((first + static_cast<double>(n)) * spacing[axis]);
    }
  }
  std::vector<Vec3> result = rectilinearPoints(steps);
  const auto row = [&](std::size_t n, const Vec3& step) {
    return origin[n] + dot({direction[3 * n], direction[3 * n + 1], direction[3 * n + 2]}, step);
  };
  for (Vec3& point : result) point = {row(0, point), row(1, point), row(2, point)};
  return result;
}

std::vector<Vec3> rectilinearPoints(const std::array<std::vector<double>, 3>& coordinates) {
  std::vector<Vec3> points;
  points.reserve(coordinates[0].size() * coordinates[1].size() * coordinates[2].size());
  for (const double z : coordinates[2]) {
    for (const double y : coordinates[1]) {
      for (const double x : coordinates[0]) points.push_back({x, y, z});
    }
  }
  return points;
}

std::vector<Vec3> listedPoints(const std::vector<double>& numbers, int components) {
  std::vector<Vec3> points(numbers.size() / components);
  for (std::size_t n = 0; n < points.size(); ++n) {
    const double* at = &numbers[n * components];
    points[n] = {at[0], at[1], components == 3 ? at[2] : 0};
  }
  return points;
}

void Lists::check(const Place& place) const {
  if (!std::is_sorted(ends.begin(), ends.end())) place.refuse("the offsets of the cells fall");
  if (!ends.empty() && ends.back() > items.size()) {
    place.refuse(fmt::format("the offsets of the cells pass the {} numbers given", items.size()));
  }
}

void CellAdder::add(std::uint32_t type, std::span<const std::uint32_t> nodes) const {
  const std::size_t cell = elements.types.size(), wanted = nodesOfType(type);
  if (type > 255) place.refuse(fmt::format("cell {} has a type that VTK does not have", cell));
  if ((type == 1 || type == 3) && nodes.size() > wanted) {
    // VTK draws these as the type for several points or segments.
    ++type;
  } else if (wanted > 0 && nodes.size() != wanted) {
    place.refuse(fmt::format("cell {} has {} nodes, but its type {} has {}", cell, nodes.size(),
                             type, wanted));
  }
  const auto addNodes = [&](std::span<const std::uint32_t> list, Indices& to) {
    for (const std::uint32_t node : list) {
      if (node >= points) {
        place.refuse(fmt::format("cell {} names {}, but the {} points are counted from 0", cell,
                                 node == noIndex ? "no valid point" : fmt::format("point {}", node),
                                 points));
      }
      to.push_back(firstPoint + node);
    }
  };
  if (type == polyhedron) {
    const auto takeCount = [&] {
      if (nodes.empty() || nodes[0] >= nodes.size()) {
        place.refuse(fmt::format("the faces of the polyhedron in cell {} are incomplete", cell));
      }
      elements.faces.push_back(nodes[0]);
      nodes = nodes.subspan(1);
      return elements.faces.back();
    };
    Indices all;
    for (std::uint32_t faces = takeCount(); faces > 0; --faces) {
      const std::uint32_t count = takeCount();
      addNodes(nodes.first(count), elements.faces);
      addNodes(nodes.first(count), all);
      nodes = nodes.subspan(count);
    }
    std::sort(all.begin(), all.end());
    elements.nodes.insert(elements.nodes.end(), all.begin(), std::unique(all.begin(), all.end()));
  } else {
    addNodes(nodes, elements.nodes);
  }
  elements.types.push_back(type);
  elements.starts.push_back(elements.nodes.size());
}

void CellAdder::add(PolyKind kind, const Lists& cells) const {
  for (std::size_t n = 0; n < cells.ends.size(); ++n) {
    const std::size_t size = cells[n].size();
    const std::array<std::uint32_t, 4> types{size == 1 ? 1U : 2U, size == 2 ? 3U : 4U,
                                             size == 3   ? 5U
                                             : size == 4 ? 9U
                                                         : 7U,
                                             6};
    add(types[static_cast<std::size_t>(kind)], cells[n]);
  }
}

}  // namespace vtk
}  // namespace meso::field
