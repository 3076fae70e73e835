// Ranges of polar coordinates over boxes. Angles are degrees.
#pragma once

#include <numbers>

#include "expression/tape.hpp"

namespace meso::scene {

inline constexpr double radiansPerDegree = std::numbers::pi / 180;

inline double atan2d(double y, double x) { return std::atan2(y, x) / radiansPerDegree; }

/// The sizes of the coordinates of the box's point nearest to the origin.
inline Vec3 nearestOf(const Bounds& box) { return max(max(box.low, -box.high), Vec3{}); }
/// Likewise of its farthest.
inline Vec3 farthestOf(const Bounds& box) { return max(box.high, -box.low); }

/// Of the distance from the z axis.
inline expr::Range radiiOf(const Bounds& box) {
  const Vec3 near = nearestOf(box);
  const Vec3 far = farthestOf(box);
  return {std::sqrt(near.x * near.x + near.y * near.y), std::sqrt(far.x * far.x + far.y * far.y)};
}

/// A full turn if the box meets the z axis. The ends may lie outside 0 to 360.
inline expr::Range azimuthsOf(const Bounds& box) {
  const Vec3& low = box.low;
  const Vec3& high = box.high;
  if (low.x > 0) {
    return {atan2d(low.y, low.y < 0 ? low.x : high.x), atan2d(high.y, high.y > 0 ? low.x : high.x)};
  }
  if (high.x < 0) {
    const expr::Range opposite = azimuthsOf({-high, -low});
    return {opposite.low + 180, opposite.high + 180};
  }
  if (low.y > 0) return {atan2d(low.y, high.x), atan2d(low.y, low.x)};
  if (high.y < 0) return {atan2d(high.y, low.x) + 360, atan2d(high.y, high.x) + 360};
  return {0, 360};
}

}  // namespace meso::scene
