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
/// The union; the true distance outside.
ImplicitPtr roundConesFunction(std::vector<RoundCone> cones);

}  // namespace meso
