// The nodes and struts of one cell in the unit cube, and which of them its neighbours share.
#pragma once

#include <span>
#include <vector>

#include "scene/layout.hpp"

namespace meso::scene {

struct StrutFrame {
  /// What becomes of a point where struts cross, or where a node of this cell or of a neighbour
  /// lies on a strut.
  enum class Crossings {
    ignored,
    /// The struts are split there, and pieces that repeat are dropped.
    cuts,
    /// It also gets a ball, like any node.
    nodes
  };
  /// Points that are this near in the unit cube are one.
  static constexpr double tolerance = 1e-4;

  struct Member {
    /// The same node twice for the ball at that node.
    std::array<std::size_t, 2> nodes{};
    /// The neighbours, as steps from this cell, that have the member too and come before this cell
    /// in giving it.
    std::vector<Cell> givenBy;
  };

  /// All different. Coordinates that are equal within rounding are exactly equal, and so are those
  /// of nodes that meet across a face.
  std::vector<Vec3> nodes;
  /// For each node that was given, its place in `nodes`.
  std::vector<std::size_t> nodeOf;
  /// Each strut once, without those of no length.
  std::vector<Member> struts;
  std::vector<Member> balls;

  /// From three coordinates for each node. `givenBy` is filled only if `shared`.
  StrutFrame(std::span<const double> coordinates,
             const std::vector<std::array<std::size_t, 2>>& edges, bool shared,
             Crossings crossings = Crossings::nodes);
};

}  // namespace meso::scene
