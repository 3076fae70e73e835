// What a file of results or an image holds, before one of its arrays is chosen.
#pragma once

#include <array>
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
};

struct Dataset {
  std::vector<Vec3> points;
  Elements elements;
  std::vector<DataArray> arrays;
  /// An image: z is 0, and the field is the same at every z.
  bool planar = false;
  std::optional<double> millimetresPerUnit;
};

}  // namespace meso::field
