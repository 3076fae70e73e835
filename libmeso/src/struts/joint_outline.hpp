// The creases of one node as chords.
#pragma once

#include "struts/fineness.hpp"
#include "struts/sphere_fill.hpp"
#include "struts/strut_node.hpp"

namespace meso {

struct JointOutline {
  /// From the node.
  std::vector<Vec3> points;
  /// The closed loops that have each arm's side to their left, then those of the ball.
  std::vector<std::vector<Chord>> rims;
};

/// Grading splits a vertex of many creases into several. Those nearer together than `weld` times a
/// chord become one, where the slack allows. `refinement` divides the length of the chords.
JointOutline outlineOf(const NodeCreases& creases, double ballRadius, const std::vector<Arm>& arms,
                       const Fineness& fineness, double weld, double refinement);

/// The spacing of points on a ball at which triangles sag as much, on average, as on a strut.
inline double ballSpacing(double radius, const Fineness& fineness) {
  return 0.72 * radius * fineness.angle(radius);
}

/// The cosine of the angle about the unit vector `axis` between two points.
inline double cosineAbout(const Vec3& axis, const Vec3& a, const Vec3& b) {
  const double p = dot(axis, a), q = dot(axis, b);
  return (dot(a, b) - p * q) / std::sqrt((dot(a, a) - p * p) * (dot(b, b) - q * q));
}

}  // namespace meso
