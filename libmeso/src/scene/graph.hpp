// Nodes and the straight lines between them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "meso/scene.hpp"

namespace meso::scene {

struct Graph {
  using Edge = std::array<std::uint32_t, 2>;

  std::vector<Vec3> nodes;
  std::vector<Edge> edges;
};

/// The struts at a node, and its ball, in millimetres.
struct NodeSection {
  double radius = 0, ball = 0, roundness = 1;
};

inline Strut strutOf(const Graph& graph, const std::vector<NodeSection>& sections,
                     const Graph::Edge& edge) {
  const NodeSection &a = sections[edge[0]], &b = sections[edge[1]];
  const std::array ends{graph.nodes[edge[0]], graph.nodes[edge[1]]};
  return {ends, {a.radius, b.radius}, ends, {a.roundness, b.roundness}};
}

inline Strut ballAt(const Vec3& centre, double radius) {
  return {{centre, centre}, {radius, radius}, {centre, centre}};
}

/// A part file that holds beams, as its own numbers give them.
class BeamSource {
 public:
  virtual ~BeamSource() = default;
  /// Balls are struts whose ends coincide.
  virtual std::vector<Strut> beams() const = 0;
};

}  // namespace meso::scene
