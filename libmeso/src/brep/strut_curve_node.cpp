// The creases around a node of curved struts.
//
// Each line along a strut starts hidden in the node, and comes out of the ball or of another strut
// at one point. Those points, all round the strut, are its creases with whatever is at least as
// thick. Its creases with thinner struts are found from their side.
#include <map>
#include <memory>

#include "brep/strut_curve_graph.hpp"
#include "mesh/disjoint_sets.hpp"

namespace meso::brep {
namespace {

constexpr double turn = 2 * std::numbers::pi;
/// Radii that differ by less than this share are equal.
constexpr double sameRadius = 1e-7;

/// Where a function that is negative at `low` and not at `high` is 0, by Ridders' method.
template <typename Function>
double rootOf(const Function& function, double low, double atLow, double high, double atHigh) {
  double root = high;
  for (int count = 0; count < 60 && high - low > 1e-13; ++count) {
    const double middle = (low + high) / 2, atMiddle = function(middle);
    const double scale = std::sqrt(atMiddle * atMiddle - atLow * atHigh);
    if (!(scale > 0)) return middle;
    const double next = middle - (middle - low) * atMiddle / scale;
    if (count > 0 && std::abs(next - root) < 1e-11) return next;
    root = next;
    for (const auto& [at, value] : {std::pair(middle, atMiddle), std::pair(root, function(root))}) {
      if (at <= low || at >= high) continue;
      (value < 0 ? low : high) = at;
      (value < 0 ? atLow : atHigh) = value;
    }
  }
  return root;
}

/// A tube seen from the node: s runs away from it, and the angle turns anticlockwise about that.
struct Spoke {
  const Tube* tube = nullptr;
  std::uint32_t link = 0;
  bool reversed = false;
  Vec3 node, direction;
  double radius = 0, sine = 0;

  /// From s to the tube's t, and back.
  double along(double s) const { return reversed ? 1 - s : s; }
  Vec3 at(double angle, double s) const {
    return tube->ringAt(along(s)).at(reversed ? -angle : angle);
  }
  /// Its `t` is an s.
  Tube::Foot footOf(const Vec3& point) const {
    const Tube::Foot foot =
        tube->footOf(point, along(dot(point - node, direction) / tube->length()));
    return {along(foot.t), foot.distance};
  }
  bool hides(const Vec3& point) const {
    const Tube::Foot foot = footOf(point);
    return foot.t > 0 && foot.distance < 0;
  }
};

class Hub {
 public:
  /// Where a line along a spoke comes out, and of what: a spoke, `ball` or `hidden`.
  struct Exit {
    double s = 0;
    int from = 0;
  };
  static constexpr int ball = -1;
  /// By a thinner spoke.
  static constexpr int hidden = -2;

  /// Details below this `share` of the radius do not count.
  Hub(const TubeGraph& graph, const TubeGraph::Node& node, double share)
      : centre_(node.centre), radius_(node.radius), share_(share) {
    for (const TubeGraph::Arm& arm : node.arms) {
      const Tube& tube = graph.links[arm.link].tube;
      const Tube::Ring ring = tube.ringAt(arm.end);
      const double sense = arm.end == 0 ? 1 : -1;
      spokes.push_back({&tube, arm.link, arm.end == 1, centre_, ring.axis * sense,
                        tube.radiusAt(arm.end), ring.sine * sense});
    }
  }

  bool thinner(int a, int b) const {
    return spokes[a].radius < spokes[b].radius * (1 - sameRadius);
  }

  Exit exitOf(int own, double angle) const {
    Exit exit{leave(own, angle, ball, 0), ball};
    Vec3 point = spokes[own].at(angle, exit.s);
    const int count = static_cast<int>(spokes.size());
    for (int other = 0; other < count; ++other) {
      if (other == own || thinner(other, own)) continue;
      if (continues(own, other)) {
        if (exit.from == ball) exit.from = other;
      } else if (covers(other, point, exit.s)) {
        exit = {leave(own, angle, other, exit.s), other};
        point = spokes[own].at(angle, exit.s);
      }
    }
    for (int other = 0; other < count; ++other) {
      if (thinner(other, own) && spokes[other].hides(point)) exit.from = hidden;
    }
    return exit;
  }

  /// On the crease of a spoke with the ball or another, whether or not that is visible.
  Vec3 creaseAt(int own, int other, double angle) const {
    const bool runsOn = other != ball && continues(own, other);
    return spokes[own].at(angle, runsOn ? 0 : leave(own, angle, other, 0));
  }

  std::vector<Spoke> spokes;

 private:
  bool touchesBall(int spoke) const { return spokes[spoke].radius >= radius_ * (1 - sameRadius); }

  /// Whether the two leave the ball along one circle.
  bool continues(int a, int b) const {
    return touchesBall(a) && touchesBall(b) &&
           norm(spokes[a].direction + spokes[b].direction) +
                   std::abs(spokes[a].sine + spokes[b].sine) <
               share_;
  }

  /// On the ball the depth in a spoke is of the second order, and the side of its circle is surer.
  bool covers(int other, const Vec3& point, double s) const {
    const Spoke& spoke = spokes[other];
    if (s > 0) return spoke.hides(point);
    return dot(point - centre_, spoke.direction) > spoke.radius * spoke.sine;
  }

  /// Where a line first lies outside the ball or another spoke, from `start` on.
  double leave(int own, double angle, int other, double start) const {
    if (other == ball && touchesBall(own)) return 0;
    const Spoke& spoke = spokes[own];
    const auto distance = [&](double s) {
      const Vec3 point = spoke.at(angle, s);
      return other == ball ? norm(point - centre_) - radius_ : spokes[other].footOf(point).distance;
    };
    double low = start, atLow = distance(low);
    if (atLow >= 0) return start;
    for (double step = radius_ / spoke.tube->length() / 2; low < 1; step *= 1.4) {
      const double high = std::min(low + step, 1.0), atHigh = distance(high);
      if (atHigh >= 0) return rootOf(distance, low, atLow, high, atHigh);
      low = high;
      atLow = atHigh;
    }
    throw Unwritable{"overlap beyond their nodes", spoke.at(angle, 0.5)};
  }

  Vec3 centre_;
  double radius_, share_;
};

/// From this angle on, a spoke comes out of something else.
struct Change {
  double angle = 0;
  int from = 0;
};

void addChanges(const Hub& hub, int own, const Change& low, const Change& high,
                std::vector<Change>& changes) {
  if (low.from == high.from) return;
  const double angle = (low.angle + high.angle) / 2;
  if (high.angle - low.angle < 2e-7) {
    changes.push_back({angle, high.from});
    return;
  }
  const Change middle{angle, hub.exitOf(own, angle).from};
  addChanges(hub, own, low, middle, changes);
  addChanges(hub, own, middle, high, changes);
}

/// Once round, and then the first again.
std::vector<Change> changesAround(const Hub& hub, int own, int samples) {
  constexpr double start = 0.1234;  // Off the planes of symmetry.
  std::vector<Change> changes;
  const Change first{start, hub.exitOf(own, start).from};
  Change before = first;
  for (int n = 1; n <= samples; ++n) {
    const double angle = start + turn * n / samples;
    const Change next{angle, n == samples ? first.from : hub.exitOf(own, angle).from};
    addChanges(hub, own, before, next, changes);
    before = next;
  }
  if (changes.empty()) changes.push_back(first);
  changes.push_back({changes[0].angle + turn, changes[0].from});
  return changes;
}

/// Makes one vertex of the ends that lie within `tolerance`, and drops the edges within one.
TubeCreases joined(const std::vector<TubeCreases::Edge>& edges, double tolerance) {
  std::vector<Vec3> ends;
  for (const TubeCreases::Edge& edge : edges) ends.insert(ends.end(), {edge.path(0), edge.path(1)});
  DisjointSets sets(ends.size());
  for (std::uint32_t a = 0; a < ends.size(); ++a) {
    for (std::uint32_t b = 0; b < a; ++b) {
      if (norm(ends[a] - ends[b]) < tolerance) sets.join(a, b);
    }
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> vertexOf = std::move(sets).labels(count);
  std::vector<Bounds> spreads(count);
  for (std::size_t n = 0; n < ends.size(); ++n) spreads[vertexOf[n]].add(ends[n]);
  TubeCreases creases;
  for (const Bounds& spread : spreads) creases.vertices.push_back(spread.centre());
  for (std::size_t n = 0; n < edges.size(); ++n) {
    const std::array vertices{vertexOf[2 * n], vertexOf[2 * n + 1]};
    const Tube::Path& path = edges[n].path;
    if (vertices[0] == vertices[1] && norm(path(0.5) - ends[2 * n]) < 4 * tolerance) continue;
    const Vec3 first = creases.vertices[vertices[0]] - ends[2 * n];
    const Vec3 last = creases.vertices[vertices[1]] - ends[2 * n + 1];
    creases.edges.push_back(
        {[=](double t) { return path(t) + first * (1 - t) + last * t; }, vertices, edges[n].sides});
  }
  return creases;
}

/// Whether the edges around each surface make loops that do not touch.
bool closes(const TubeCreases& creases) {
  std::map<std::array<std::uint32_t, 2>, std::array<int, 2>> visits;
  for (const TubeCreases::Edge& edge : creases.edges) {
    for (int side = 0; side < 2; ++side) {
      ++visits[{edge.sides[side], edge.vertices[side]}][0];
      ++visits[{edge.sides[side], edge.vertices[1 - side]}][1];
    }
  }
  return std::all_of(visits.begin(), visits.end(), [](const auto& visit) {
    return visit.second == std::array{1, 1};
  });
}

constexpr double usualShare = 1e-4;

TubeCreases creasesAt(const TubeGraph& graph, std::size_t number) {
  const TubeGraph::Node& node = graph.nodes[number];
  const auto ownBall = static_cast<std::uint32_t>(graph.links.size() + number);
  // A detail of just the size that counts may be seen from one spoke and not from the next.
  int samples = 48;
  for (const double share : {usualShare, usualShare / 8, usualShare * 4, usualShare / 64}) {
    const auto hub = std::make_shared<const Hub>(graph, node, share);
    std::vector<TubeCreases::Edge> edges;
    for (int own = 0; own < std::ssize(hub->spokes); ++own) {
      const std::vector<Change> changes = changesAround(*hub, own, samples);
      for (std::size_t n = 0; n + 1 < changes.size(); ++n) {
        const int other = changes[n].from;
        if (other == Hub::hidden || (other >= 0 && other < own && !hub->thinner(own, other)))
          continue;
        const double from = changes[n].angle, to = changes[n + 1].angle;
        edges.push_back(
            {[=](double t) { return hub->creaseAt(own, other, std::lerp(from, to, t)); },
             {},
             {hub->spokes[own].link, other < 0 ? ownBall : hub->spokes[other].link}});
      }
    }
    TubeCreases creases = joined(edges, share * node.radius);
    if (closes(creases)) return creases;
    samples *= 3;
  }
  throw Unwritable{"only just touch", node.centre};
}

/// Between its two nodes each line along the tube must come out, and stay out of its neighbours.
void requireClear(const TubeGraph& graph, std::uint32_t number) {
  const TubeGraph::Link& link = graph.links[number];
  const Tube& tube = link.tube;
  constexpr int lines = 24, rings = 32;
  std::array<std::array<double, 2>, lines> visible{};
  std::vector<const Tube*> neighbours;
  for (int end = 0; end < 2; ++end) {
    const Hub hub(graph, graph.nodes[link.nodes[end]], usualShare);
    int own = 0;
    while (hub.spokes[own].link != number) ++own;
    for (int n = 0; n < lines; ++n) {
      const double angle = (end == 0 ? turn : -turn) * n / lines;
      visible[n][end] = hub.spokes[own].along(hub.exitOf(own, angle).s);
    }
    for (int other = 0; other < std::ssize(hub.spokes); ++other) {
      if (other != own && !hub.thinner(other, own)) neighbours.push_back(hub.spokes[other].tube);
    }
  }
  for (const std::array<double, 2>& stretch : visible) {
    if (stretch[0] >= stretch[1])
      throw Unwritable{"overlap beyond their nodes", tube.centreAt(0.5)};
  }
  for (int step = 1; step < rings; ++step) {
    const double t = 1.0 * step / rings, radius = tube.radiusAt(t);
    const Tube::Ring ring = tube.ringAt(t);
    for (const Tube* other : neighbours) {
      if (other->footOf(tube.centreAt(t)).distance > radius) continue;
      for (int n = 0; n < lines; ++n) {
        const Vec3 point = ring.at(turn * n / lines);
        if (t > visible[n][0] && t < visible[n][1] &&
            other->footOf(point).distance < -usualShare * radius) {
          throw Unwritable{"overlap beyond their nodes", point};
        }
      }
    }
  }
}

}  // namespace

std::vector<TubeCreases> creasesOf(const TubeGraph& graph, const Context& context) {
  forEachInParallel(graph.links.size(), context,
                    [&](std::size_t n) { requireClear(graph, static_cast<std::uint32_t>(n)); });
  std::vector<TubeCreases> all(graph.nodes.size());
  forEachInParallel(all.size(), context, [&](std::size_t n) { all[n] = creasesAt(graph, n); });
  return all;
}

}  // namespace meso::brep
