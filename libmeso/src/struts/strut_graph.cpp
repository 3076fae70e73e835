#include "struts/strut_graph.hpp"

#include <numeric>

#include "mesh/disjoint_sets.hpp"
#include "mesh/point_table.hpp"
#include "struts/near_pairs.hpp"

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

bool isBall(const Strut& strut) { return strut.ends[0] == strut.ends[1]; }

/// Whether the centre lines have a point in common other than an end of both.
bool touch(const Strut& a, const Strut& b) {
  for (int i = 0; i < 2; ++i) {
    for (int j = 0; j < 2; ++j) {
      if (a.ends[i] != b.ends[j]) continue;
      const Vec3 p = a.ends[1 - i] - a.ends[i], q = b.ends[1 - j] - b.ends[j], normal = cross(p, q);
      return dot(p, q) > 0 && dot(normal, normal) < 4 * same * same * (dot(p, p) + dot(q, q));
    }
  }
  return centreLineGap(a, b) < 2 * same;
}

/// Appends the pieces of the strut between the cuts.
void split(const Strut& strut, std::vector<double>& cuts, std::vector<Strut>& pieces) {
  std::sort(cuts.begin(), cuts.end());
  const double length = norm(strut.ends[1] - strut.ends[0]);
  double from = 0;
  Strut rest = strut;
  for (const double cut : cuts) {
    if (std::min(cut - from, 1 - cut) * length <= 2 * same) continue;
    Strut& piece = pieces.emplace_back(rest);
    piece.ends[1] = rest.ends[0] = pointAt(strut, cut);
    piece.radii[1] = rest.radii[0] = radiusAt(strut, cut);
    from = cut;
  }
  pieces.push_back(rest);
}

/// Struts that have nothing in common but exactly equal ends are `tidy`, and come back as they are.
std::vector<Strut> splitWhereTheyMeet(std::vector<Strut> struts, bool& tidy,
                                      const Context& context) {
  for (Strut& strut : struts) {
    if (norm(strut.ends[1] - strut.ends[0]) > std::abs(strut.radii[1] - strut.radii[0]) + same) {
      continue;
    }
    // One end's ball holds all of it.
    const int larger = strut.radii[1] > strut.radii[0] ? 1 : 0;
    strut.ends[1 - larger] = strut.ends[larger];
    strut.radii[1 - larger] = strut.radii[larger];
  }
  std::vector<Bounds> boxes;
  boxes.reserve(struts.size());
  for (const Strut& strut : struts) {
    const auto& [a, b] = strut.ends;
    boxes.push_back(Bounds{min(a, b), max(a, b)}.grown(2 * same));
  }
  const std::vector<IndexPair> pairs = nearPairs(
      boxes, [&](std::uint32_t a, std::uint32_t b) { return touch(struts[a], struts[b]); },
      context);
  tidy = pairs.empty();
  if (tidy) return struts;
  std::vector<std::vector<double>> cuts(struts.size());
  for (const auto& [a, b] : pairs) {
    if (!isBall(struts[a])) addCuts(struts[a], struts[b], cuts[a]);
    if (!isBall(struts[b])) addCuts(struts[b], struts[a], cuts[b]);
  }
  std::vector<Strut> pieces;
  for (std::size_t n = 0; n < struts.size(); ++n) split(struts[n], cuts[n], pieces);
  return pieces;
}

/// Gives each set of points that nearly agree one number, and keeps the first of each set.
std::vector<std::uint32_t> weld(std::vector<Vec3>& points, const Context& context) {
  std::vector<Bounds> boxes;
  boxes.reserve(points.size());
  for (const Vec3& point : points) boxes.push_back(Bounds{point, point}.grown(same / 2));
  DisjointSets sets(points.size());
  const auto always = [](std::uint32_t, std::uint32_t) { return true; };
  for (const auto& [a, b] : nearPairs(boxes, always, context)) sets.join(a, b);
  std::uint32_t count = 0, kept = 0;
  std::vector<std::uint32_t> numbers = std::move(sets).labels(count);
  for (std::size_t n = 0; n < points.size(); ++n) {
    if (numbers[n] == kept) points[kept++] = points[n];
  }
  points.resize(kept);
  return numbers;
}

/// Sorts the links by their nodes, and keeps the larger radii of those that repeat.
void dropRepeats(std::vector<StrutGraph::Link>& links) {
  std::ranges::sort(links, {}, [](const StrutGraph::Link& link) {
    return std::uint64_t{link.nodes[0]} << 32 | link.nodes[1];
  });
  std::size_t kept = 0;
  for (const StrutGraph::Link& link : links) {
    if (kept == 0 || links[kept - 1].nodes != link.nodes) links[kept++] = link;
    std::array<double, 2>& radii = links[kept - 1].radii;
    radii = {std::max(radii[0], link.radii[0]), std::max(radii[1], link.radii[1])};
  }
  links.resize(kept);
}

bool meet(const Strut& a, const Strut& b, double margin) {
  const double apart = centreLineGap(a, b) - margin - 10 * same;
  if (apart > std::max(a.radii[0], a.radii[1]) + std::max(b.radii[0], b.radii[1])) return false;
  if (apart <= std::min(a.radii[0], a.radii[1]) + std::min(b.radii[0], b.radii[1])) return true;
  // The gap from the ball at t to `b` is convex in t, and changes no faster than `slope`.
  const auto gap = [&](double t) { return distanceTo(b, pointAt(a, t)) - radiusAt(a, t) - margin; };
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

double centreLineGap(const Strut& a, const Strut& b) {
  const Vec3 p = a.ends[1] - a.ends[0], q = b.ends[1] - b.ends[0], between = a.ends[0] - b.ends[0];
  const double pp = dot(p, p), qq = dot(q, q), pq = dot(p, q);
  const double pb = dot(p, between), qb = dot(q, between), skew = pp * qq - pq * pq;
  const auto share = [](double part, double whole) {
    return whole > 0 ? std::clamp(part / whole, 0.0, 1.0) : 0;
  };
  const double t = share(qb + pq * share(pq * qb - qq * pb, skew), qq);
  return norm(between + p * share(pq * t - pb, pp) - q * t);
}

Incidence::Incidence(const StrutGraph& graph)
    : starts_(graph.nodes.size() + 1), ends_(2 * graph.links.size()) {
  for (LinkEnd end = 0; end < ends_.size(); ++end) ++starts_[graph.nodeAt(end)];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (auto end = static_cast<LinkEnd>(ends_.size()); end-- > 0;) {
    ends_[--starts_[graph.nodeAt(end)]] = end;
  }
}

void snapRadii(StrutGraph& graph, const std::function<double(double)>& gap) {
  const Incidence incidence(graph);
  std::vector<double*> radii;
  for (std::uint32_t node = 0; node < graph.nodes.size(); ++node) {
    radii.clear();
    for (const LinkEnd end : incidence.at(node)) {
      radii.push_back(&graph.links[end / 2].radii[end % 2]);
    }
    std::sort(radii.begin(), radii.end(), [](const double* a, const double* b) { return *a > *b; });
    double larger = graph.nodes[node].radius;
    for (double* radius : radii) {
      if (larger - *radius < gap(larger)) *radius = larger;
      larger = *radius;
    }
  }
}

StrutGraph graphOf(const std::vector<Strut>& struts, const Context& context) {
  bool tidy = false;
  const std::vector<Strut> pieces = splitWhereTheyMeet(struts, tidy, context);
  PointTable table(pieces.size());
  std::vector<std::uint32_t> nodeOf;
  nodeOf.reserve(2 * pieces.size());
  for (const Strut& piece : pieces) {
    for (const Vec3& end : piece.ends) nodeOf.push_back(table.insert(end).first);
  }
  std::vector<Vec3> centres = std::move(table).points();
  if (!tidy) {
    const std::vector<std::uint32_t> welded = weld(centres, context);
    for (std::uint32_t& node : nodeOf) node = welded[node];
  }

  StrutGraph graph;
  graph.nodes.reserve(centres.size());
  for (const Vec3& centre : centres) graph.nodes.push_back({centre});
  graph.links.reserve(pieces.size());
  for (std::size_t n = 0; n < pieces.size(); ++n) {
    StrutGraph::Link link{{nodeOf[2 * n], nodeOf[2 * n + 1]}, pieces[n].radii};
    for (int end = 0; end < 2; ++end) {
      double& radius = graph.nodes[link.nodes[end]].radius;
      radius = std::max(radius, link.radii[end]);
    }
    if (link.nodes[0] == link.nodes[1]) continue;
    if (link.nodes[0] > link.nodes[1]) {
      link = {{link.nodes[1], link.nodes[0]}, {link.radii[1], link.radii[0]}};
    }
    graph.links.push_back(link);
  }
  dropRepeats(graph.links);
  snapRadii(graph, [](double) { return 100 * same; });
  return graph;
}

std::vector<Strut> strutsOf(const StrutGraph& graph) {
  std::vector<Strut> struts;
  const std::size_t count = graph.links.size() + graph.nodes.size();
  struts.reserve(count);
  for (std::size_t n = 0; n < count; ++n) struts.push_back(graph.strut(n));
  return struts;
}

std::vector<std::pair<std::size_t, std::size_t>> clashes(const StrutGraph& graph,
                                                         const Context& context, double margin) {
  const std::size_t links = graph.links.size();
  const auto nodesOf = [&](std::uint32_t n) {
    const auto node = static_cast<std::uint32_t>(n - links);
    return n < links ? graph.links[n].nodes : std::array{node, node};
  };
  std::vector<Bounds> boxes(links + graph.nodes.size());
  for (std::size_t n = 0; n < boxes.size(); ++n) {
    boxes[n] = boundsOf(graph.strut(n)).grown(10 * same + margin / 2);
  }
  const auto clash = [&](std::uint32_t a, std::uint32_t b) {
    const auto p = nodesOf(a), q = nodesOf(b);
    const bool joined = p[0] == q[0] || p[0] == q[1] || p[1] == q[0] || p[1] == q[1];
    return !joined && meet(graph.strut(b), graph.strut(a), margin);
  };
  const std::vector<IndexPair> pairs = nearPairs(boxes, clash, context);
  return {pairs.begin(), pairs.end()};
}

}  // namespace meso
