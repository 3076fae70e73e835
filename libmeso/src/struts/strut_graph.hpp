// Struts as a graph of nodes and links.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "meso/scene.hpp"

namespace meso {

/// Twice the number of a link, plus 0 or 1. `end ^ 1` is the link's other end.
using LinkEnd = std::uint32_t;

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

  std::uint32_t nodeAt(LinkEnd end) const { return links[end / 2].nodes[end % 2]; }
  /// The links, then the balls of the nodes.
  Strut strut(std::size_t number) const {
    if (number >= links.size()) {
      const Node& node = nodes[number - links.size()];
      return {{node.centre, node.centre}, {node.radius, node.radius}};
    }
    const Link& link = links[number];
    return {{nodes[link.nodes[0]].centre, nodes[link.nodes[1]].centre}, link.radii};
  }
};

/// The ends of links at each node, in rising order.
class Incidence {
 public:
  explicit Incidence(const StrutGraph& graph);
  std::span<const LinkEnd> at(std::uint32_t node) const {
    return {ends_.data() + starts_[node], ends_.data() + starts_[node + 1]};
  }

 private:
  std::vector<std::uint32_t> starts_;
  std::vector<LinkEnd> ends_;
};

/// The same solid: struts are split where their centre lines cross, and repeats are dropped.
StrutGraph graphOf(const std::vector<Strut>& struts, const Context& context);

/// Raises each radius at a node that is within `gap` of a larger one to that.
void snapRadii(StrutGraph& graph, const std::function<double(double radius)>& gap);

/// The links, then the balls of the nodes.
std::vector<Strut> strutsOf(const StrutGraph& graph);

/// The pairs among `strutsOf(graph)` that come within `margin` though they share no node.
std::vector<std::pair<std::size_t, std::size_t>> clashes(const StrutGraph& graph,
                                                         const Context& context, double margin = 0);

Bounds boundsOf(const Strut& strut);

double centreLineGap(const Strut& a, const Strut& b);

/// Negative inside.
double distanceTo(const Strut& strut, const Vec3& point);

}  // namespace meso
