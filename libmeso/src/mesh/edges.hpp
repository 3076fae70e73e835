// The sides of a mesh's triangles, gathered by edge.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "meso/mesh.hpp"

namespace meso {

/// Side 3t + c runs from corner c of triangle t to its next corner, and also names that corner.
using SideIndex = std::uint32_t;

inline SideIndex nextSide(SideIndex side) { return side % 3 == 2 ? side - 2 : side + 1; }
inline std::uint32_t startOf(const Mesh& mesh, SideIndex side) {
  return mesh.triangles[side / 3][side % 3];
}
inline std::uint32_t endOf(const Mesh& mesh, SideIndex side) {
  return startOf(mesh, nextSide(side));
}
inline bool rises(const Mesh& mesh, SideIndex side) {
  return startOf(mesh, side) < endOf(mesh, side);
}
/// Twice the triangle's area, along its normal.
inline Vec3 areaVector(const Mesh& mesh, std::size_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  return cross(mesh.vertices[b] - mesh.vertices[a], mesh.vertices[c] - mesh.vertices[a]);
}
inline void flip(Mesh& mesh, std::size_t triangle) {
  std::swap(mesh.triangles[triangle][1], mesh.triangles[triangle][2]);
}

class Edges {
 public:
  explicit Edges(const Mesh& mesh);

  /// Calls `visit` with the sides along each edge, in the order of their triangles.
  template <typename Visit>
  void forEach(Visit visit) const {
    for (std::size_t e = 0; e + 1 < starts_.size(); ++e) {
      visit(std::span<const SideIndex>(sides_.data() + starts_[e], starts_[e + 1] - starts_[e]));
    }
  }

  /// The sides that are left when those that run opposite ways along an edge are taken in pairs.
  std::vector<SideIndex> unpaired(const Mesh& mesh) const;

 private:
  std::vector<SideIndex> sides_;
  std::vector<std::uint32_t> starts_;
};

}  // namespace meso
