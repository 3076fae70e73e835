// Triangle meshes and their measures.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "meso/math.hpp"

namespace meso {

/// Triangles run anticlockwise seen from outside.
struct Mesh {
  std::vector<Vec3> vertices;
  std::vector<std::array<std::uint32_t, 3>> triangles;
};

struct Measures {
  double volume = 0;
  double area = 0;
  Bounds bounds;
  std::size_t bodies = 0;
  /// Closed cavities.
  std::size_t voids = 0;
  /// 0 for an exact solid.
  std::size_t triangles = 0;
  bool watertight = false;
};

/// Takes topology from the indices. In `meso::geometry`.
Measures measure(const Mesh& mesh);

}  // namespace meso
