// The nodes and struts of one cell in the unit cube, and which of them its neighbours share.
#pragma once

#include <span>
#include <vector>

#include "scene/layout.hpp"

namespace meso::scene {

struct StrutFrame {
  struct Member {
    /// The same node twice for the ball at that node.
    std::array<std::size_t, 2> nodes{};
    /// The neighbours, as steps from this cell, that have the member too and come before this cell
    /// in giving it.
    std::vector<Cell> givenBy;
  };

  /// All different. Coordinates that are equal within rounding are exactly equal.
  std::vector<Vec3> nodes;
  /// Each strut once, without those of no length.
  std::vector<Member> struts;
  std::vector<Member> balls;

  /// From three coordinates for each node. `givenBy` is filled only if `shared`.
  StrutFrame(std::span<const double> coordinates,
             const std::vector<std::array<std::size_t, 2>>& edges, bool shared);
};

}  // namespace meso::scene
