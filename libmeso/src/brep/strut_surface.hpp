// The surface of a lattice as patches, edges and vertices, in time linear in its struts.
#pragma once

#include <vector>

#include "brep/kernel.hpp"
#include "struts/strut_graph.hpp"
#include "struts/strut_node.hpp"

namespace meso::brep {

/// No edge crosses the seam of a patch beside it, and none comes near a pole.
struct StrutSurface {
  /// The side of a link or the ball of a node, in the kernel's parameters: u turns from `x` about
  /// `axis`, and v is the reach along a side or the latitude on a ball.
  struct Patch {
    bool ball = false;
    Vec3 centre;
    /// Its direction is the axis. A ball uses only that and the radius; its north pole is hidden.
    Arm arm;
    Vec3 x;
    std::vector<std::uint32_t> edges;
    /// The number of its body.
    std::uint32_t body = 0;

    /// u is from 0 to 2 pi.
    Vec2 parameters(const Vec3& point) const;
  };
  /// Its `vertices` and `sides` number those of the whole surface, and it always has vertices.
  struct Edge : NodeCreases::Edge {
    Vec3 node;
    Vec3 at(double t) const { return node + curve(t); }
  };

  /// The links', then the nodes'. A ball with no edges is hidden, unless its node has no links.
  std::vector<Patch> patches;
  std::vector<Edge> edges;
  std::vector<NodeCreases::Vertex> vertices;
  std::vector<std::uint32_t> loneBalls;
  std::uint32_t bodyCount = 0;
  /// Links that overlap others beyond their nodes. If there is one, the rest is of no use.
  std::vector<std::uint32_t> overgrown;
};

/// For a graph without clashes. Each `variant` puts the seams elsewhere.
StrutSurface surfaceOf(const StrutGraph& graph, int variant, const Context& context);

BodyList bodiesOf(const StrutSurface& surface, const Context& context);

}  // namespace meso::brep
