#include "struts/strut_graph.hpp"

#include <map>

#include "mesh/disjoint_sets.hpp"
#include "scene/box_tree.hpp"

namespace meso {
namespace {

/// Positions and radii nearer than this are the same. It is the kernel's own tolerance.
constexpr double same = 1e-7;

Vec3 pointAt(const Strut& strut, double t) {
  return strut.ends[0] + (strut.ends[1] - strut.ends[0]) * t;
}
double radiusAt(const Strut& strut, double t) {
  return strut.radii[0] + (strut.radii[1] - strut.radii[0]) * t;
}
/// Of the nearest point on the endless centre line.
double parameterOf(const Strut& strut, const Vec3& point) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  return dot(point - strut.ends[0], along) / dot(along, along);
}

std::vector<Bounds> boxesOf(const std::vector<Strut>& struts) {
  std::vector<Bounds> boxes;
  boxes.reserve(struts.size());
  for (const Strut& strut : struts) boxes.push_back(boundsOf(strut).grown(10 * same));
  return boxes;
}

/// Adds the parameters along `strut` at which `other` ends on it, crosses it, or lies along it and
/// grows thicker than it.
void addCuts(const Strut& strut, const Strut& other, std::vector<double>& cuts) {
  std::array<double, 2> ends{};
  int onLine = 0;
  for (int end = 0; end < 2; ++end) {
    ends[end] = parameterOf(strut, other.ends[end]);
    if (norm(pointAt(strut, ends[end]) - other.ends[end]) > same) continue;
    cuts.push_back(ends[end]);
    ++onLine;
  }
  if (onLine == 2) {
    const double a = other.radii[0] - radiusAt(strut, ends[0]);
    const double b = other.radii[1] - radiusAt(strut, ends[1]);
    if (std::min(a, b) < -same && std::max(a, b) > same) {
      cuts.push_back(ends[0] + (ends[1] - ends[0]) * a / (a - b));
    }
  }
  if (onLine > 0) return;
  const Vec3 along = other.ends[1] - other.ends[0];
  const Vec3 normal = cross(strut.ends[1] - strut.ends[0], along);
  if (norm(normal) < same * same) return;
  const double t = dot(cross(other.ends[0] - strut.ends[0], along), normal) / dot(normal, normal);
  const double s = std::clamp(parameterOf(other, pointAt(strut, t)), 0.0, 1.0);
  if (norm(pointAt(strut, t) - pointAt(other, s)) < same) cuts.push_back(t);
}

std::vector<Strut> splitWhereTheyMeet(std::vector<Strut> struts, const Context& context) {
  for (Strut& strut : struts) {
    if (norm(strut.ends[1] - strut.ends[0]) > std::abs(strut.radii[1] - strut.radii[0]) + same) {
      continue;
    }
    // One end's ball holds all of it.
    const int larger = strut.radii[1] > strut.radii[0] ? 1 : 0;
    strut.ends[1 - larger] = strut.ends[larger];
    strut.radii[1 - larger] = strut.radii[larger];
  }
  const std::vector<Bounds> boxes = boxesOf(struts);
  const scene::BoxTree tree(boxes);
  std::vector<Strut> pieces;
  for (std::size_t n = 0; n < struts.size(); ++n) {
    context.throwIfCancelled();
    const Strut& strut = struts[n];
    const double length = norm(strut.ends[1] - strut.ends[0]);
    std::vector<double> cuts;
    if (length > 0) {
      for (const std::size_t other : tree.find(boxes[n])) {
        addCuts(strut, struts[other], cuts);
      }
    }
    std::sort(cuts.begin(), cuts.end());
    double from = 0;
    const auto addPiece = [&](double to) {
      pieces.push_back({{pointAt(strut, from), pointAt(strut, to)},
                        {radiusAt(strut, from), radiusAt(strut, to)}});
      from = to;
    };
    for (const double cut : cuts) {
      if (std::min(cut - from, 1 - cut) * length > 2 * same) addPiece(cut);
    }
    addPiece(1);
  }
  return pieces;
}

/// Makes radii at one node that nearly agree equal.
void snapRadii(StrutGraph& graph) {
  std::vector<std::vector<double*>> radii(graph.nodes.size());
  for (StrutGraph::Link& link : graph.links) {
    for (int end = 0; end < 2; ++end) radii[link.nodes[end]].push_back(&link.radii[end]);
  }
  for (std::size_t node = 0; node < radii.size(); ++node) {
    std::sort(radii[node].begin(), radii[node].end(),
              [](const double* a, const double* b) { return *a > *b; });
    double larger = graph.nodes[node].radius;
    for (double* radius : radii[node]) {
      if (larger - *radius < 100 * same) *radius = larger;
      larger = *radius;
    }
  }
}

bool meet(const Strut& a, const Strut& b) {
  // The gap from the ball at t to `b` is convex in t, and changes no faster than `slope`.
  const auto gap = [&](double t) { return distanceTo(b, pointAt(a, t)) - radiusAt(a, t); };
  const double slope = 2 * norm(a.ends[1] - a.ends[0]);
  for (double low = 0, high = 1;;) {
    const double left = low + (high - low) * 0.45, right = high - (high - low) * 0.45;
    const double atLeft = gap(left), atRight = gap(right);
    const double least = std::min(atLeft, atRight);
    if (least < 10 * same) return true;
    if (least - slope * (high - low) / 2 > 5 * same) return false;
    (atLeft < atRight ? high : low) = atLeft < atRight ? right : left;
  }
}

}  // namespace

Bounds boundsOf(const Strut& strut) {
  Bounds bounds = Bounds{strut.ends[0], strut.ends[0]}.grown(strut.radii[0]);
  bounds.add(Bounds{strut.ends[1], strut.ends[1]}.grown(strut.radii[1]));
  return bounds;
}

double distanceTo(const Strut& strut, const Vec3& point) {
  const double length = norm(strut.ends[1] - strut.ends[0]);
  double t = 0;
  if (length > 0) {
    t = parameterOf(strut, point);
    const double sine = (strut.radii[1] - strut.radii[0]) / length;
    t += norm(point - pointAt(strut, t)) * sine / std::sqrt(1 - sine * sine) / length;
    t = std::clamp(t, 0.0, 1.0);
  }
  return norm(point - pointAt(strut, t)) - radiusAt(strut, t);
}

StrutGraph graphOf(const std::vector<Strut>& struts, const Context& context) {
  const std::vector<Strut> pieces = splitWhereTheyMeet(struts, context);
  std::vector<Bounds> ends;
  for (const Strut& piece : pieces) {
    for (const Vec3& end : piece.ends) ends.push_back(Bounds{end, end}.grown(same / 2));
  }
  const scene::BoxTree tree(ends);
  DisjointSets sets(ends.size());
  for (std::uint32_t end = 0; end < ends.size(); ++end) {
    if (sets.find(end) != end) continue;
    for (const std::size_t other : tree.find(ends[end])) sets.join(end, other);
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> nodeOf = std::move(sets).labels(count);

  StrutGraph graph;
  graph.nodes.resize(count);
  std::map<std::array<std::uint32_t, 2>, std::array<double, 2>> links;
  for (std::size_t n = 0; n < pieces.size(); ++n) {
    StrutGraph::Link link{{nodeOf[2 * n], nodeOf[2 * n + 1]}, pieces[n].radii};
    for (int end = 0; end < 2; ++end) {
      StrutGraph::Node& node = graph.nodes[link.nodes[end]];
      node = {pieces[n].ends[end], std::max(node.radius, link.radii[end])};
    }
    if (link.nodes[0] == link.nodes[1]) continue;
    if (link.nodes[0] > link.nodes[1]) {
      link = {{link.nodes[1], link.nodes[0]}, {link.radii[1], link.radii[0]}};
    }
    std::array<double, 2>& radii = links[link.nodes];
    radii = {std::max(radii[0], link.radii[0]), std::max(radii[1], link.radii[1])};
  }
  for (const auto& [nodes, radii] : links) graph.links.push_back({nodes, radii});
  snapRadii(graph);
  return graph;
}

std::vector<Strut> strutsOf(const StrutGraph& graph) {
  std::vector<Strut> struts;
  struts.reserve(graph.links.size() + graph.nodes.size());
  for (const auto& [nodes, radii] : graph.links) {
    struts.push_back({{graph.nodes[nodes[0]].centre, graph.nodes[nodes[1]].centre}, radii});
  }
  for (const auto& [centre, radius] : graph.nodes) {
    struts.push_back({{centre, centre}, {radius, radius}});
  }
  return struts;
}

std::vector<std::pair<std::size_t, std::size_t>> clashes(const StrutGraph& graph,
                                                         const Context& context) {
  const std::vector<Strut> struts = strutsOf(graph);
  const std::vector<Bounds> boxes = boxesOf(struts);
  const scene::BoxTree tree(boxes);
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t a = 0; a < struts.size(); ++a) {
    context.throwIfCancelled();
    for (const std::size_t b : tree.find(boxes[a])) {
      const auto& first = struts[a].ends;
      const auto& second = struts[b].ends;
      const bool joined = std::find_first_of(first.begin(), first.end(), second.begin(),
                                             second.end()) != first.end();
      if (b > a && !joined && meet(struts[b], struts[a])) pairs.emplace_back(a, b);
    }
  }
  return pairs;
}

}  // namespace meso
