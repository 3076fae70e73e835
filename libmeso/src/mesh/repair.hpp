// From the triangles of a file to the closed surface that they mean.
#pragma once

#include <cstddef>

#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

struct RepairedMesh {
  /// Closed, facing outwards and manifold by index: bodies that touch have vertices of their own.
  Mesh mesh;
  /// The triangles that were given, without repeats and those that have a vertex twice.
  std::size_t given = 0;
  /// Triangles that were turned over, that were dropped as repeats, and that were dropped as flaps,
  /// inner walls and loose sheets.
  std::size_t flipped = 0, repeated = 0, stray = 0;
  /// Vertices at which cracks were closed that rounding does not explain.
  std::size_t stitched = 0;
  std::size_t holes = 0;
  /// Whether the given triangles were closed, once their vertices were joined.
  bool wasClosed = true;
  /// False if the surface is in loose pieces, whose solid `mesh` does not enclose.
  bool trusted = true;
};

/// The coordinates must be finite, and equal vertices already one. A sound mesh keeps its
/// triangles, their order and their positions.
RepairedMesh repair(Mesh mesh, const Context& context = {});

}  // namespace meso
