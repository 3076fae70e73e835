// What a file of results or an image holds, before one of its arrays is chosen.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "meso/math.hpp"

namespace meso::field {

/// How points are joined: as a block, or by a list of elements. All node numbers are valid.
struct Elements {
  /// Points along each axis of a structured block, the first running fastest; else zeros.
  std::array<std::size_t, 3> block{};
  /// VTK's number for the type of each element, whose nodes are in VTK's order.
  std::vector<std::uint8_t> types;
  /// Element n has `nodes` from `starts[n]` up to `starts[n + 1]`.
  std::vector<std::size_t> starts{0};
  std::vector<std::uint32_t> nodes;
  /// For each polyhedron (type 42) in turn: its number of faces, then for each face its number of
  /// nodes and those nodes. Its `nodes` list each of them once.
  std::vector<std::uint32_t> faces;
};

struct DataArray {
  std::string name;
  bool perElement = false;
  /// Any number. Six are xx yy zz xy yz xz, and nine a tensor row by row.
  int components = 1;
  /// Empty, or one for each component.
  std::vector<std::string> componentNames;
  /// `components` numbers for each point or element. They may be NaN or infinite.
  std::vector<double> values;
  /// If set, `values` are of these points alone.
  std::optional<std::vector<std::uint32_t>> onlyAt;
  /// The components form neither a vector nor a tensor, as those of a colour do not.
  bool unrelated = false;
  /// The file marks it as numbers of nodes, normals or the like, and no result.
  bool bookkeeping = false;
  /// Counted from 1 in a file of several solutions; else 0.
  int increment = 0;
};

struct Dataset {
  std::vector<Vec3> points;
  Elements elements;
  std::vector<DataArray> arrays;
  /// Those that a later increment's array of the same name follows.
  std::vector<DataArray> earlier;
  /// An image: z is 0, and the field is the same at every z.
  bool planar = false;
  std::optional<double> millimetresPerUnit;
};

/// Of the six components xx yy zz xy yz xz.
inline double vonMises(const double* t) {
  const double a = t[0] - t[1], b = t[1] - t[2], c = t[2] - t[0];
  return std::sqrt((a * a + b * b + c * c) / 2 + 3 * (t[3] * t[3] + t[4] * t[4] + t[5] * t[5]));
}

}  // namespace meso::field
