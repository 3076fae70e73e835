// Curved struts as tubes between nodes, and the stages from there to faces.
#pragma once

#include <cstdint>
#include <numbers>
#include <string>

#include "brep/strut_curve_tube.hpp"
#include "meso/scene.hpp"

namespace meso::brep {

/// Thrown for struts whose faces cannot be written down.
struct Unwritable {
  /// Goes on from "its struts".
  std::string fault;
  Vec3 at;
};

/// The surfaces are numbered: the tubes of the links, then the balls of the nodes.
struct TubeGraph {
  /// A link seen from one of its ends.
  struct Arm {
    std::uint32_t link = 0;
    int end = 0;
  };
  struct Node {
    Vec3 centre;
    /// Of its ball, which is at least that of each link there.
    double radius = 0;
    std::vector<Arm> arms;
  };
  struct Link {
    Tube tube;
    std::array<std::uint32_t, 2> nodes{};
  };

  std::vector<Node> nodes;
  std::vector<Link> links;
};

/// Splits struts where another ends on them, and drops repeats. Throws Unwritable if they bend too
/// sharply, or if any meet that share no node.
TubeGraph tubeGraphOf(const BoundPattern& pattern, const std::vector<Strut>& struts,
                      const Context& context);

/// The visible creases around one node.
struct TubeCreases {
  struct Edge {
    /// From 0 to 1. Refers to the graph.
    Tube::Path path;
    std::array<std::uint32_t, 2> vertices{};
    /// The surfaces to its left and right, seen from outside.
    std::array<std::uint32_t, 2> sides{};
  };

  std::vector<Vec3> vertices;
  std::vector<Edge> edges;
};

/// By node. Throws Unwritable if struts overlap beyond their nodes.
std::vector<TubeCreases> creasesOf(const TubeGraph& graph, const Context& context);

/// Calls `work` with each number below `count`, on all threads. Of several Unwritable, it throws
/// that of the lowest number.
void forEachInParallel(std::size_t count, const Context& context,
                       const std::function<void(std::size_t)>& work);

}  // namespace meso::brep
