// The connected pieces of a mesh's surface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "meso/mesh.hpp"

namespace meso {

struct MeshShell {
  /// Positive around a body and negative around a void. Meaningful if the shell is closed.
  double volume = 0;
  double area = 0;
  Bounds bounds;
  std::size_t triangles = 0;
};

struct MeshShells {
  /// Marks a vertex that no triangle uses.
  static constexpr std::uint32_t none = UINT32_MAX;

  /// In the order of their lowest vertices.
  std::vector<MeshShell> shells;
  /// An index into `shells` for each vertex.
  std::vector<std::uint32_t> ofVertex;
};

/// Triangles that share a vertex index belong to one shell. Takes four bytes for each vertex.
MeshShells findShells(const Mesh& mesh);

class DisjointSets;
/// Likewise, where `sets` has joined further vertices.
MeshShells findShells(const Mesh& mesh, DisjointSets sets);

/// All but `triangles` and `watertight`.
Measures measuresOf(const MeshShells& found);

/// Whether there are triangles, and each edge is run through exactly once in each direction.
bool isWatertight(const Mesh& mesh);

}  // namespace meso
