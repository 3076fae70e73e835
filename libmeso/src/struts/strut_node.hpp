// The creases of one node of a lattice.
//
// Each strut's side is a cone that touches a ball about the node. Two cones that touch the same
// ball meet in a plane, so in an ellipse, and a cone meets a ball about the node in a circle
// (Gupta, Allen and Rossignac, "QUADOR: QUADric-Of-Revolution beams for lattices", 2018).
#pragma once

#include <array>
#include <cstdint>
#include <numbers>
#include <optional>
#include <vector>

#include "meso/math.hpp"

namespace meso {

inline constexpr double fullTurn = 2 * std::numbers::pi;

/// Some unit vector at right angles to the unit vector `axis`.
Vec3 perpendicularTo(const Vec3& axis);

/// A strut seen from one of its nodes, which is the origin.
struct Arm {
  Vec3 direction;
  /// Of the ball that its side touches.
  double radius = 0;
  /// Of half its angle at the apex; the sine is positive if it narrows away from the node.
  double sine = 0, cosine = 1;

  /// For a point on its side, the length of the straight line from there back to the ball.
  double reach(const Vec3& point) const { return (dot(direction, point) - radius * sine) / cosine; }
};

/// A closed curve about the origin that runs anticlockwise around an arm, with period 2 pi.
struct Crease {
  /// A conic is centre + major * cos t + minor * sin t. Any other crease is where `thin` leaves
  /// `thick`, at the side of `thin` that major * cos t + minor * sin t points to.
  bool conic = true;
  Vec3 centre, major, minor;
  Arm thin, thick;

  Vec3 operator()(double t) const;
};

struct NodeCreases {
  struct Edge {
    Crease curve;
    double from = 0, to = 0;
    /// Empty for a whole crease.
    std::optional<std::array<std::uint32_t, 2>> vertices;
    /// The surfaces to its left and right, seen from outside: an arm's number, or the number of
    /// arms for the ball.
    std::array<std::uint32_t, 2> sides{};
  };

  std::vector<Vec3> vertices;
  std::vector<Edge> edges;
};

/// The visible creases among a ball and endless arms. Empty if two arms never part.
std::optional<NodeCreases> creasesOf(double ballRadius, const std::vector<Arm>& arms);

/// The same with no ball, for two or more arms of one radius that go on backwards until they meet.
std::optional<NodeCreases> mitresOf(const std::vector<Arm>& arms);

/// The ball's radius to the edge of the arm, as an angle from the arm's direction.
double footprint(double ballRadius, const Arm& arm);

}  // namespace meso
