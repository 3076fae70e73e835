#include "brep/strut_surface.hpp"

#include <tbb/parallel_for.h>

#include "mesh/disjoint_sets.hpp"

namespace meso::brep {
namespace {

using Patch = StrutSurface::Patch;
using Edge = StrutSurface::Edge;

constexpr int edgeSamples = 24;
/// Angles nearer than this are the same.
constexpr double sameAngle = 1e-8;

double sampleOf(const NodeCreases::Edge& edge, int n) {
  return edge.from + (edge.to - edge.from) * n / edgeSamples;
}

Arm armOf(const StrutGraph& graph, std::uint32_t link, std::uint32_t node) {
  const auto& [nodes, radii] = graph.links[link];
  const int near = nodes[0] == node ? 0 : 1;
  const Vec3 along = graph.nodes[nodes[1 - near]].centre - graph.nodes[node].centre;
  const double narrowing = radii[near] - radii[1 - near];
  // The kernel cannot work with a cone whose apex is so far away.
  const double sine = std::abs(narrowing) < 1e-6 ? 0 : narrowing / norm(along);
  return {normalized(along), radii[near], sine, std::sqrt(1 - sine * sine)};
}

/// An axis for a ball whose north pole lies in an arm, and whose poles are far from the creases.
Vec3 axisOfBall(double radius, const std::vector<Arm>& arms, int variant) {
  std::vector<double> footprints;
  footprints.reserve(arms.size());
  for (const Arm& arm : arms) footprints.push_back(footprint(radius, arm));
  const auto depthOf = [&](const Vec3& pole) {
    double depth = -infinity;
    for (std::size_t n = 0; n < arms.size(); ++n) {
      const double cosine = std::clamp(dot(pole, arms[n].direction), -1.0, 1.0);
      depth = std::max(depth, footprints[n] - std::acos(cosine));
    }
    return depth;
  };
  Vec3 best{0, 0, 1};
  double bestScore = -infinity;
  for (std::size_t n = 0; n < arms.size(); ++n) {
    const Vec3 x = perpendicularTo(arms[n].direction), y = cross(arms[n].direction, x);
    for (int trial = variant > 0 ? 1 : 0; trial < 6; ++trial) {
      const double tilt = trial == 0 ? 0 : footprints[n] / 2, turn = 1.3 * trial + 0.4 * variant;
      const Vec3 axis = arms[n].direction * std::cos(tilt) +
                        (x * std::cos(turn) + y * std::sin(turn)) * std::sin(tilt);
      const double south = depthOf(-axis);
      const double score = std::min(depthOf(axis), south > 0 ? south : -south / 4);
      if (score <= bestScore * 1.01 && bestScore > 0) continue;
      best = axis;
      bestScore = score;
    }
  }
  return best;
}

/// Whether the creases at one node of each link stay clear of all that meets at its other node.
bool endsStayApart(const StrutGraph& graph, const StrutSurface& surface,
                   const std::vector<std::vector<std::uint32_t>>& linksAt, std::uint32_t link,
                   const std::vector<Strut>& struts) {
  const auto& nodes = graph.links[link].nodes;
  const Patch& patch = surface.patches[link];
  std::array<std::vector<Vec3>, 2> points;
  std::array<double, 2> farthest{-infinity, infinity};
  for (const std::uint32_t number : patch.edges) {
    const Edge& edge = surface.edges[number];
    const int end = edge.node == patch.centre ? 0 : 1;
    for (int n = 0; n <= edgeSamples; ++n) {
      points[end].push_back(edge.at(sampleOf(edge, n)));
      const double reach = patch.arm.reach(points[end].back() - patch.centre);
      if (!std::isfinite(reach)) return false;
      farthest[end] = end == 0 ? std::max(farthest[0], reach) : std::min(farthest[1], reach);
    }
  }
  if (farthest[0] + 0.05 * patch.arm.radius < farthest[1]) return true;
  for (int end = 0; end < 2; ++end) {
    const std::uint32_t far = nodes[1 - end];
    for (const Vec3& point : points[end]) {
      const double margin = 1e-4 * patch.arm.radius;
      if (distanceTo(struts[link], point) > margin) return false;
      if (distanceTo(struts[graph.links.size() + far], point) < margin) return false;
      for (const std::uint32_t other : linksAt[far]) {
        if (other != link && distanceTo(struts[other], point) < margin) return false;
      }
    }
  }
  return true;
}

/// The angle for a patch's seam: through vertices if that is safe, or else far from them.
double seamAngle(const StrutSurface& surface, const Patch& patch, int variant) {
  std::vector<double> marks;
  bool simple = !patch.ball && variant == 0;
  for (const std::uint32_t number : patch.edges) {
    const Edge& edge = surface.edges[number];
    const auto angleAt = [&](int n) { return patch.parameters(edge.at(sampleOf(edge, n))).x; };
    if (edge.vertices) {
      for (const std::uint32_t vertex : *edge.vertices) {
        marks.push_back(patch.parameters(surface.vertices[vertex].position).x);
      }
    }
    simple = simple && edge.curve.conic;
    if (!patch.ball && edge.curve.conic) continue;
    // A seam must not graze an edge where that turns back.
    for (int n = 0; n <= edgeSamples; ++n) {
      const double here = angleAt(n);
      const double before = std::remainder(here - angleAt(n - 1), fullTurn);
      if (before * std::remainder(angleAt(n + 1) - here, fullTurn) <= 0) marks.push_back(here);
    }
  }
  if (marks.empty()) return 0.7 * variant;
  double best = 0, bestScore = 0;
  for (std::size_t n = 0; simple && n < marks.size(); ++n) {
    double hits = 0, clearance = 1;
    for (const double other : marks) {
      const double apart = std::abs(std::remainder(other - marks[n], fullTurn));
      hits += apart < sameAngle ? 1 : 0;
      if (apart >= sameAngle) clearance = std::min(clearance, apart);
    }
    if (clearance < 0.1 || hits + clearance <= bestScore + sameAngle) continue;
    best = marks[n];
    bestScore = hits + clearance;
  }
  if (bestScore > 0) return best;
  std::sort(marks.begin(), marks.end());
  marks.push_back(marks[0] + fullTurn);
  const double share = 0.3 + std::fmod(0.13 + 0.247 * variant, 0.4);
  for (std::size_t n = 0; n + 1 < marks.size(); ++n) {
    const double gap = marks[n + 1] - marks[n];
    if (gap <= bestScore + sameAngle) continue;
    best = marks[n] + gap * share;
    bestScore = gap;
  }
  return best;
}

void split(StrutSurface& surface, std::uint32_t number, double t) {
  Edge& edge = surface.edges[number];
  const auto vertex = static_cast<std::uint32_t>(surface.vertices.size());
  surface.vertices.push_back({edge.at(t)});
  if (!edge.vertices) {
    edge.from = t;
    edge.to = t + fullTurn;
    edge.vertices = {vertex, vertex};
    return;
  }
  Edge rest = edge;
  edge.to = rest.from = t;
  (*edge.vertices)[1] = (*rest.vertices)[0] = vertex;
  for (const std::uint32_t side : rest.sides) {
    surface.patches[side].edges.push_back(surface.edges.size());
  }
  surface.edges.push_back(rest);
}

/// Where an edge first crosses the patch's seam, its own ends apart.
std::optional<double> crossing(const StrutSurface& surface, const Patch& patch, const Edge& edge) {
  const auto angleOf = [&](const Vec3& point) {
    return std::remainder(patch.parameters(point).x, fullTurn);
  };
  const auto angleAt = [&](double t) { return angleOf(edge.at(t)); };
  const auto onSeam = [&](int end) {
    return edge.vertices &&
           std::abs(angleOf(surface.vertices[(*edge.vertices)[end]].position)) < 2 * sameAngle;
  };
  // A whole crease is sampled off its start, which may be the crossing.
  const double shift = edge.vertices ? 0 : 0.1;
  const int last = onSeam(1) ? edgeSamples - 1 : edgeSamples;
  for (int n = onSeam(0) ? 1 : 0; n < last; ++n) {
    const double low = sampleOf(edge, n) + shift, high = sampleOf(edge, n + 1) + shift;
    const double a = angleAt(low), b = angleAt(high);
    if ((a > 0) != (b > 0) && std::abs(a - b) < fullTurn / 2) return bisect(angleAt, low, high);
  }
  return std::nullopt;
}

void cutSeam(StrutSurface& surface, Patch& patch, int variant) {
  const double angle = seamAngle(surface, patch, variant);
  patch.x = patch.x * std::cos(angle) + cross(patch.arm.direction, patch.x) * std::sin(angle);
  // The list grows by the pieces that are split off.
  for (std::size_t n = 0; n < patch.edges.size(); ++n) {
    while (const auto t = crossing(surface, patch, surface.edges[patch.edges[n]])) {
      split(surface, patch.edges[n], *t);
    }
  }
}

}  // namespace

Vec2 StrutSurface::Patch::parameters(const Vec3& point) const {
  const Vec3 p = point - centre;
  const double along = dot(p, x), across = dot(p, cross(arm.direction, x));
  const double u = std::atan2(across, along);
  return {u < 0 ? u + fullTurn : u,
          ball ? std::atan2(dot(p, arm.direction), std::hypot(along, across)) : arm.reach(p)};
}

StrutSurface surfaceOf(const StrutGraph& graph, int variant, const Context& context) {
  const auto linkCount = static_cast<std::uint32_t>(graph.links.size());
  StrutSurface surface;
  surface.patches.resize(linkCount + graph.nodes.size());
  std::vector<std::vector<std::uint32_t>> linksAt(graph.nodes.size());
  DisjointSets bodies(surface.patches.size());
  for (std::uint32_t link = 0; link < linkCount; ++link) {
    const auto& nodes = graph.links[link].nodes;
    surface.patches[link] = {false, graph.nodes[nodes[0]].centre, armOf(graph, link, nodes[0])};
    for (const std::uint32_t node : nodes) {
      linksAt[node].push_back(link);
      bodies.join(link, linkCount + node);
    }
  }
  const std::vector<std::uint32_t> bodyOf = std::move(bodies).labels(surface.bodyCount);

  std::vector<std::optional<NodeCreases>> creases(graph.nodes.size());
  tbb::parallel_for(std::size_t{0}, graph.nodes.size(), [&](std::size_t node) {
    context.throwIfCancelled();
    const StrutGraph::Node& ball = graph.nodes[node];
    std::vector<Arm> arms;
    for (const std::uint32_t link : linksAt[node]) arms.push_back(armOf(graph, link, node));
    creases[node] = creasesOf(ball.radius, arms);
    surface.patches[linkCount + node] = {
        true, ball.centre, {axisOfBall(ball.radius, arms, variant), ball.radius}};
  });
  for (std::uint32_t node = 0; node < graph.nodes.size(); ++node) {
    if (!creases[node]) {
      surface.overgrown.push_back(linksAt[node].back());
      continue;
    }
    if (linksAt[node].empty()) surface.loneBalls.push_back(linkCount + node);
    const Vec3& centre = graph.nodes[node].centre;
    const auto firstVertex = static_cast<std::uint32_t>(surface.vertices.size());
    for (const auto& [position, spread] : creases[node]->vertices) {
      surface.vertices.push_back({centre + position, spread});
    }
    for (NodeCreases::Edge& edge : creases[node]->edges) {
      for (int n = 0; n < 2; ++n) {
        std::uint32_t& side = edge.sides[n];
        side = side < linksAt[node].size() ? linksAt[node][side] : linkCount + node;
        surface.patches[side].edges.push_back(surface.edges.size());
        if (edge.vertices) (*edge.vertices)[n] += firstVertex;
      }
      surface.edges.push_back({edge, centre});
    }
    creases[node].reset();
  }

  if (!surface.overgrown.empty()) return surface;
  const std::vector<Strut> struts = strutsOf(graph);
  for (std::uint32_t link = 0; link < linkCount; ++link) {
    context.throwIfCancelled();
    if (!endsStayApart(graph, surface, linksAt, link, struts)) surface.overgrown.push_back(link);
  }
  if (!surface.overgrown.empty()) return surface;
  for (std::uint32_t n = 0; n < surface.patches.size(); ++n) {
    context.throwIfCancelled();

    Patch& patch = surface.patches[n];
    patch.body = bodyOf[n];
    patch.x = perpendicularTo(patch.arm.direction);
    cutSeam(surface, patch, variant);
  }
  return surface;
}

}  // namespace meso::brep
