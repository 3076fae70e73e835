// Struts as a graph of nodes and links.
#pragma once

#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "meso/scene.hpp"

namespace meso {

/// Links meet only at their ends, and no two join the same nodes.
struct StrutGraph {
  struct Node {
    Vec3 centre;
    /// Of its ball, which is at least that of each link there.
    double radius = 0;
  };
  struct Link {
    std::array<std::uint32_t, 2> nodes{};
    /// At one node, two radii are equal or clearly differ.
    std::array<double, 2> radii{};
  };

  std::vector<Node> nodes;
  std::vector<Link> links;
};

/// The same solid: struts are split where their centre lines cross, and repeats are dropped.
StrutGraph graphOf(const std::vector<Strut>& struts, const Context& context);

/// The links, then the balls of the nodes.
std::vector<Strut> strutsOf(const StrutGraph& graph);

/// The pairs among `strutsOf(graph)` that meet though they share no node.
std::vector<std::pair<std::size_t, std::size_t>> clashes(const StrutGraph& graph,
                                                         const Context& context);

Bounds boundsOf(const Strut& strut);

/// Negative inside.
double distanceTo(const Strut& strut, const Vec3& point);

}  // namespace meso
