// SIMD loops from a batch of points to triangles. A triangle gives the same bits in each of them.
#pragma once

#include <cstdint>
#include <span>

#include "implicit/implicit.hpp"
#include "mesh/triangle_tree.hpp"

namespace meso {

/// A point off the surface and in general position, from which crossings are counted.
struct Eye {
  Vec3 position;
  int winding = 0;
};

/// Distances up to this share of TriangleTree::scale are rounding, have no sign, and become 0.
inline constexpr double onSurface = 2e-14;

/// The distance to the nearest of the listed triangles, negative where the winding number is above
/// 0. `shadows` are those of all triangles between the eye and the points.
void distancesToList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                     const Eye& eye, std::span<const Shadow> shadows, const Batch& points,
                     double* values);

/// The distance to the nearest of all triangles, without a sign.
void distancesToTree(const TriangleTree& tree, const Batch& points, double* values);

}  // namespace meso
