// The share of space that an endless lattice of equal cells fills, with overlaps counted once.
#pragma once

#include <array>
#include <vector>

#include "meso/math.hpp"

namespace meso::scene {

/// The sizes at a node.
struct Section {
  double radius = 0, ball = 0, roundness = 1;

  /// Of the cut across a strut.
  double area() const;
  /// How far the corners of a strut's end lie from its node.
  double reach() const { return radius * (1 + (std::sqrt(3.0) - 1) * (1 - roundness)); }
};

/// In the unit cube. What lies in a far face is left to the next cell.
struct PeriodicCell {
  std::vector<std::array<Vec3, 2>> struts;
  std::vector<Vec3> nodes;

  /// From the struts and nodes of a whole cell, which may repeat. Struts of no length are dropped.
  PeriodicCell(const std::vector<std::array<Vec3, 2>>& allStruts,
               const std::vector<Vec3>& allNodes);
};

/// `shape` stretches the unit cube. With some thousands of rays it is good to about a thousandth of
/// the result. It is continuous in the section.
double solidShare(const PeriodicCell& cell, const Transform& shape, const Section& section,
                  std::size_t rays);

}  // namespace meso::scene
