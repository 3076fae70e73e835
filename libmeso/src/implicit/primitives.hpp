// Implicit functions of the basic shapes. Each is the true signed distance unless it says
// otherwise.
#pragma once

#include <vector>

#include "implicit/kernels.hpp"

namespace meso {

ImplicitPtr boxFunction(const Bounds& box);
ImplicitPtr torusFunction(double majorRadius, double minorRadius);
/// Less than the distance, away from the shortest axis.
ImplicitPtr ellipsoidFunction(const Vec3& radii);
ImplicitPtr prismFunction(const std::vector<Vec2>& outline, double height);
/// A full turn of an outline of radius and z.
ImplicitPtr revolvedFunction(const std::vector<Vec2>& outline);
/// The points within `reach` of the z axis whose azimuth lies between 0 and `degrees`.
ImplicitPtr wedgeFunction(double degrees, double reach);

RoundCone hullOfBalls(const Vec3& start, double startRadius, const Vec3& end, double endRadius);
inline double largestRadius(const RoundCone& cone) {
  return cone.startRadius - std::min(0.0, cone.sine * cone.length);
}
/// Whether the cone's centre line meets the box grown by the cone's largest radius.
bool mayMeet(const RoundCone& cone, const Bounds& box);

/// The nearest point of the centre line.
inline Vec3 foot(const RoundCone& cone, const Vec3& point) {
  return cone.start + cone.axis * std::clamp(dot(point - cone.start, cone.axis), 0.0, cone.length);
}
/// The points at which the centre lines come nearest; midway along them if they are parallel.
std::array<Vec3, 2> nearestPoints(const RoundCone& a, const RoundCone& b);
/// Between the cones, if each had its largest radius throughout.
double gapBetween(const RoundCone& a, const RoundCone& b);

/// A point as seen from the ball of a cone whose surface is nearest to it.
struct ConeTouch {
  Vec3 offset;
  double radius = 0;
  double distance() const { return norm(offset) - radius; }
};
inline ConeTouch touch(const RoundCone& cone, const Vec3& point) {
  const Vec3 offset = point - cone.start;
  double t = dot(offset, cone.axis);
  if (cone.sine != 0) t -= norm(offset - cone.axis * t) * cone.tangent;
  t = std::clamp(t, 0.0, cone.length);
  return {offset - cone.axis * t, cone.startRadius - cone.sine * t};
}

/// The union; the true distance outside.
ImplicitPtr roundConesFunction(std::vector<RoundCone> cones);

}  // namespace meso
