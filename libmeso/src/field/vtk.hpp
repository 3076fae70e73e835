// The legacy and XML files of VTK, after "VTK File Formats" in its documentation.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "field/dataset.hpp"
#include "field/result_file.hpp"

namespace meso::field {

/// Of either kind, whatever the name's extension.
Dataset readVtk(const std::string& name, std::string_view bytes);

namespace vtk {

Dataset readLegacy(const ResultFile& file);
Dataset readXml(const ResultFile& file);

using Indices = std::vector<std::uint32_t>;

inline constexpr std::uint8_t polyhedron = 42;
/// More than the histories and spectra that solvers store in one array.
inline constexpr std::int64_t mostComponents = 1 << 16;

/// Where a count or a list stands in the file.
struct Place {
  const ResultFile& file;
  std::size_t offset = 0;

  [[noreturn]] void refuse(std::string message) const { file.refuse(offset, std::move(message)); }
  /// Refuses more `things` than the limit of samples.
  void checkCount(double count, std::string_view things) const;
  /// Refuses a mesh whose points, and the numbers of whose arrays, would not fit the memory.
  void checkMemory(double points, double numbers) const;
};

/// A box of points of a structured grid.
struct Extent {
  std::array<std::int64_t, 3> first{};
  std::array<std::size_t, 3> size{};

  /// From the least and the greatest index on each axis.
  static Extent between(const std::array<std::int64_t, 6>& ends, const Place& place);
  std::size_t points() const { return size[0] * size[1] * size[2]; }
  /// The same for its cells. An axis of one point has one cell.
  Extent cells() const;
};

/// Index (i, j, k) lies at `origin + direction * spacing * (i, j, k)`.
struct Image {
  std::array<double, 3> origin{}, spacing{1, 1, 1};
  /// Row by row.
  std::array<double, 9> direction{1, 0, 0, 0, 1, 0, 0, 0, 1};

  std::vector<Vec3> points(const Extent& extent) const;
};

std::vector<Vec3> rectilinearPoints(const std::array<std::vector<double>, 3>& coordinates);
/// Of two or three numbers each.
std::vector<Vec3> listedPoints(const std::vector<double>& numbers, int components);

/// Lists of numbers, one after another.
struct Lists {
  Indices ends, items;

  /// Refuses ends that fall, or that pass the items.
  void check(const Place& place) const;
  std::span<const std::uint32_t> operator[](std::size_t n) const {
    const std::size_t start = n == 0 ? 0 : ends[n - 1];
    return std::span(items).subspan(start, ends[n] - start);
  }
};

/// The kinds of cell in polygonal data, in the order in which its cell data counts them.
enum class PolyKind { vertices, lines, polygons, strips };

/// Checks cells and appends them to a list. Their nodes are counted from `firstPoint`.
struct CellAdder {
  Elements& elements;
  Place place;
  std::size_t firstPoint = 0, points = 0;

  /// For a polyhedron, `nodes` are its faces as Elements::faces has them.
  void add(std::uint32_t type, std::span<const std::uint32_t> nodes) const;
  void add(PolyKind kind, const Lists& cells) const;
};

}  // namespace vtk
}  // namespace meso::field
