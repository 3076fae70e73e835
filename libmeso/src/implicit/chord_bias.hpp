// Flat triangles between points of a convex surface cut volume off it. Round shapes are therefore
// sampled a little larger, so that the triangles lie as much outside the true surface as inside.
#pragma once

#include <algorithm>

#include "meso/math.hpp"

namespace meso {

/// How far to move a surface outwards for one of its principal radii, on a grid of this spacing.
inline double chordBias(double radius, double spacing) {
  // Measured on balls and on rods in many directions, of 2 to 8 steps in radius.
  constexpr double meanSag = 1.0 / 16;
  // Larger shapes lose under 0.1% of their volume, and may have to meet other shapes exactly.
  constexpr double largest = 16;
  if (radius <= 0 || radius > largest * spacing) return 0;
  return meanSag * spacing * spacing / std::max(radius, spacing);
}

/// The multiple of chordBias that a ball needs.
inline constexpr double ballBias = 2.6;

/// The same for a rod along this unit vector. The grid cuts a slanting rod into more facets.
inline double rodBias(const Vec3& axis) {
  const Vec3 squares{axis.x * axis.x, axis.y * axis.y, axis.z * axis.z};
  return 0.5 + 0.68 * dot(squares, squares);
}

}  // namespace meso
