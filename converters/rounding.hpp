// Rounds vertices to a file's numbers without harm to the mesh.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "meso/context.hpp"
#include "meso/diagnostic.hpp"
#include "named_mesh.hpp"

namespace meso {

using FloatPoint = std::array<float, 3>;

struct NumberFormat {
  double millimetresPerNumber = 1;
  /// What the file holds for a float, and the least step between such values; if null, the float.
  double (*printed)(float) = nullptr;
  double resolution = 0;
};

/// The vertices of each mesh in the file's numbers. Where rounding would join two vertices, of any
/// of the meshes, or flatten a triangle, a vertex moves by a few steps of the last digit. This
/// holds for a reader that keeps floats in the file's numbers and for one that keeps them in
/// millimetres. Throws `too-fine`, placed at `location`, where there is no room.
std::vector<std::vector<FloatPoint>> roundVertices(std::span<const NamedMesh> meshes,
                                                   const NumberFormat& format,
                                                   const SourceLocation& location,
                                                   const Context& context);

}  // namespace meso
