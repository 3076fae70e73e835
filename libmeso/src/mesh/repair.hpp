// From the triangles of a file to the closed surface that they mean.
#pragma once

#include <cstddef>

#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

struct RepairedMesh {
  /// Closed, facing outwards and manifold by index: bodies that touch have vertices of their own.
  Mesh mesh;
  /// Triangles that were turned over, and that were dropped as repeats.
  std::size_t flipped = 0, repeated = 0;
  /// Vertices that were moved to close cracks wider than rounding explains.
  std::size_t stitched = 0;
  /// Holes, and the triangles that were added to close them or to part a shared edge.
  std::size_t holes = 0, added = 0;
  /// False if the surface is in loose pieces, whose solid `mesh` does not enclose.
  bool trusted = true;
};

/// The coordinates must be finite, and equal vertices already one. A sound mesh keeps its
/// triangles, their order and their positions.
RepairedMesh repair(Mesh mesh, const Context& context = {});

}  // namespace meso
