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

/// A box, with what bounds the distances from it to convex sets. Such a distance is convex, so it
/// lies above its tangent plane at the eye and is greatest at a corner.
struct Probe {
  Vec3 eye;
  /// From the eye to the lowest and highest corners. Corner c is high on axis a if c has bit a.
  Vec3 toLow, toHigh;
  /// At each corner, no less than the distance to the triangle nearest to the eye.
  std::array<double, 8> ceilings{};
  /// More than the rounding error of a distance.
  double margin = 0;
};

/// For each of up to laneMultiple probes, the listed triangle nearest to its eye.
void nearestInList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                   std::span<const Probe> probes, std::uint32_t* nearest);

/// Sets `floors[t * laneMultiple + p]` to at most the distance from the box of probe p to the t-th
/// listed triangle, or to infinity if the eye's triangle is nearer throughout the box.
void floorsOfList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                  std::span<const Probe> probes, double* floors);

}  // namespace meso
