// The triangles at one node of a lattice.
#pragma once

#include "mesher/triangles.hpp"
#include "struts/fineness.hpp"
#include "struts/strut_node.hpp"

namespace meso {

/// A surface that every ray from the node meets at most once, open at each arm.
struct Joint {
  /// From the node.
  std::vector<Vec3> points;
  /// Of the ball, and of the pockets where a thin arm leaves the side of a thick one.
  std::vector<Triangle> triangles;
  /// The opening at each arm. Each of its points lies anticlockwise of the last, about the arm.
  std::vector<std::vector<std::uint32_t>> rings;
};

/// Empty if the arms never part, or their creases lie too close together for triangles.
std::optional<Joint> jointOf(double ballRadius, const std::vector<Arm>& arms,
                             const Fineness& fineness);

}  // namespace meso
