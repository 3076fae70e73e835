// Tangent planes of the surface, and the crease or corner in which they meet.
#pragma once

#include <span>

#include "meso/math.hpp"

namespace meso {

struct Tangent {
  Vec3 point, normal;
};

/// Least squares on the planes. `pull` holds the point near `start` in the directions that they
/// leave free, or nearly so.
inline Vec3 fitTangents(const Vec3& start, std::span<const Tangent> tangents, double pull) {
  Transform system = Transform::scaling({pull, pull, pull});
  for (const Tangent& tangent : tangents) {
    for (int axis = 0; axis < 3; ++axis) {
      system.axes[axis] = system.axes[axis] + tangent.normal * tangent.normal[axis];
    }
  }
  const Transform solve = system.inverse();
  Vec3 point = start;
  for (int round = 0; round < 3; ++round) {
    Vec3 residual;
    for (const Tangent& tangent : tangents) {
      residual = residual + tangent.normal * dot(tangent.normal, tangent.point - point);
    }
    point = point + solve.direction(residual);
  }
  return point;
}

}  // namespace meso
