// Triangulates a region of a surface that every ray from the origin meets once.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "mesher/triangles.hpp"

namespace meso {

/// From its first point to its second.
using Chord = std::array<std::uint32_t, 2>;

/// Positive if `c` lies to the left of the chord from `a` to `b`, seen from outside: its distance
/// from the plane through these and the origin.
inline double heightOver(const Vec3& a, const Vec3& b, const Vec3& c) {
  const Vec3 normal = cross(a, b);
  return dot(normal, c) / norm(normal);
}

struct SphereFill {
  const std::vector<Vec3>& points;
  /// Closed loops with the region to their left. Chords are taken up in this order.
  std::vector<Chord> rim;
  /// The points within the region.
  std::vector<std::uint32_t> inner;
  /// Each chord takes the point that makes the cheapest triangle and crosses nothing.
  std::function<double(const Triangle&)> cost;
  /// Of the longest side.
  double reach = infinity;
  double leastHeight = 0;
};

/// Appends triangles that cover the region once as seen from the origin, and so cannot cross. False
/// if there are none such, as when the rim crosses itself.
bool fill(SphereFill region, std::vector<Triangle>& triangles);

}  // namespace meso
