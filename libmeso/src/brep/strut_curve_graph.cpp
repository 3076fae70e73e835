#include "brep/strut_curve_graph.hpp"

#include <tbb/parallel_for.h>

#include <atomic>
#include <map>
#include <mutex>

#include "mesh/disjoint_sets.hpp"
#include "scene/box_tree.hpp"

namespace meso::brep {
namespace {

/// Positions and radii nearer than this are the same.
constexpr double same = 1e-6;

/// A strut, or a stretch of one.
struct Stretch {
  Tube::Path path;
  std::array<Vec3, 2> ends;
  std::array<double, 2> radii{};

  Stretch part(double from, double to) const {
    const auto end = [&](double t) { return t == 0 ? ends[0] : t == 1 ? ends[1] : path(t); };
    return {[whole = path, from, to](double t) { return whole(std::lerp(from, to, t)); },
            {end(from), end(to)},
            {std::lerp(radii[0], radii[1], from), std::lerp(radii[0], radii[1], to)}};
  }
};

Stretch stretchOf(const BoundPattern& pattern, const Strut& strut) {
  const std::array<Vec3, 2> line = strut.straight ? strut.ends : strut.coordinates;
  return {[&pattern, line, straight = strut.straight](double t) {
            const Vec3 at = line[0] + (line[1] - line[0]) * t;
            return straight ? at : pattern.position(at);
          },
          strut.ends, strut.radii};
}

void addTubes(const Stretch& stretch, int halvings, std::vector<Tube>& tubes) {
  if (std::optional<Tube> tube = Tube::along(stretch.path, stretch.ends, stretch.radii)) {
    if (!tube->smooth()) throw Unwritable{"bend or taper too sharply", stretch.path(0.5)};
    tubes.push_back(std::move(*tube));
    return;
  }
  if (halvings == 0) throw Unwritable{"have a kink", stretch.path(0.5)};
  addTubes(stretch.part(0, 0.5), halvings - 1, tubes);
  addTubes(stretch.part(0.5, 1), halvings - 1, tubes);
}

scene::BoxTree treeOf(const std::vector<Vec3>& points) {
  std::vector<Bounds> boxes;
  boxes.reserve(points.size());
  for (const Vec3& point : points) boxes.push_back(Bounds{point, point}.grown(same / 2));
  return scene::BoxTree(boxes);
}

std::vector<Tube> splitAtNodes(const Tube& tube, const std::vector<Vec3>& ends,
                               const scene::BoxTree& tree) {
  std::vector<std::pair<double, Vec3>> cuts{{0, tube.centreAt(0)}, {1, tube.centreAt(1)}};
  for (const std::uint32_t n : tree.find(tube.bounds())) {
    const double t = tube.footOf(ends[n]).t;
    const auto known = [&](const auto& cut) { return norm(cut.second - ends[n]) < 10 * same; };
    if (norm(tube.centreAt(t) - ends[n]) < same && std::none_of(cuts.begin(), cuts.end(), known)) {
      cuts.emplace_back(t, ends[n]);
    }
  }
  if (cuts.size() == 2) return {tube};
  std::sort(cuts.begin(), cuts.end(),
            [](const auto& a, const auto& b) { return a.first < b.first; });
  const Stretch whole{[&](double t) { return tube.centreAt(t); },
                      {tube.centreAt(0), tube.centreAt(1)},
                      {tube.radiusAt(0), tube.radiusAt(1)}};
  std::vector<Tube> pieces;
  for (std::size_t n = 1; n < cuts.size(); ++n) {
    Stretch piece = whole.part(cuts[n - 1].first, cuts[n].first);
    piece.ends = {cuts[n - 1].second, cuts[n].second};
    addTubes(piece, 0, pieces);
  }
  return pieces;
}

std::vector<Tube> joined(std::vector<std::vector<Tube>> lists) {
  std::vector<Tube> all;
  for (std::vector<Tube>& list : lists)
    std::move(list.begin(), list.end(), std::back_inserter(all));
  return all;
}

/// The ends of the tubes, then the centres of the balls.
std::vector<Vec3> endsOf(const std::vector<Tube>& tubes, const std::vector<Strut>& balls) {
  std::vector<Vec3> ends;
  for (const Tube& tube : tubes) ends.insert(ends.end(), {tube.centreAt(0), tube.centreAt(1)});
  for (const Strut& ball : balls) ends.push_back(ball.ends[0]);
  return ends;
}

bool holds(const Tube& outer, const Tube& inner) {
  constexpr std::array places{0.0, 0.3, 0.5, 0.8, 1.0};
  return std::all_of(places.begin(), places.end(), [&](double t) {
    return outer.footOf(inner.centreAt(t)).distance + inner.radiusAt(t) < same;
  });
}

TubeGraph linked(std::vector<Tube> tubes, const std::vector<Strut>& balls) {
  // The thicker come first, so that they stand for those that they hold.
  std::stable_sort(tubes.begin(), tubes.end(),
                   [](const Tube& a, const Tube& b) { return a.radiusAt(0.5) > b.radiusAt(0.5); });
  const std::vector<Vec3> ends = endsOf(tubes, balls);
  const scene::BoxTree tree = treeOf(ends);
  DisjointSets sets(ends.size());
  for (std::uint32_t n = 0; n < ends.size(); ++n) {
    for (const std::uint32_t other : tree.find(Bounds{ends[n], ends[n]}.grown(same / 2))) {
      sets.join(n, other);
    }
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> nodeOf = std::move(sets).labels(count);
  TubeGraph graph;
  graph.nodes.resize(count);
  for (std::size_t n = 0; n < ends.size(); ++n) {
    TubeGraph::Node& node = graph.nodes[nodeOf[n]];
    node.centre = ends[n];
    node.radius = std::max(node.radius, n < 2 * tubes.size()
                                            ? tubes[n / 2].radiusAt(static_cast<double>(n % 2))
                                            : balls[n - 2 * tubes.size()].radii[0]);
  }
  for (std::size_t n = 0; n < tubes.size(); ++n) {
    const std::array nodes{nodeOf[2 * n], nodeOf[2 * n + 1]};
    const std::vector<TubeGraph::Arm>& arms = graph.nodes[nodes[0]].arms;
    const bool repeated = std::any_of(arms.begin(), arms.end(), [&](const TubeGraph::Arm& arm) {
      const TubeGraph::Link& other = graph.links[arm.link];
      return other.nodes[1 - arm.end] == nodes[1] && holds(other.tube, tubes[n]);
    });
    if (repeated) continue;
    for (int end = 0; end < 2; ++end) {
      graph.nodes[nodes[end]].arms.push_back({static_cast<std::uint32_t>(graph.links.size()), end});
    }
    graph.links.push_back({std::move(tubes[n]), nodes});
  }
  return graph;
}

/// A point of `a` near which the two meet.
std::optional<Vec3> meeting(const Tube& a, const Tube& b) {
  const auto gap = [&](double t) { return b.footOf(a.centreAt(t)).distance - a.radiusAt(t); };
  constexpr int steps = 8;
  std::array<double, steps + 1> gaps{};
  for (int n = 0; n <= steps; ++n) gaps[n] = gap(1.0 * n / steps);
  for (int n = 0; n <= steps; ++n) {
    const int before = std::max(n - 1, 0), after = std::min(n + 1, steps);
    if (gaps[n] > 2 * a.length() / steps || gaps[n] > std::min(gaps[before], gaps[after])) continue;
    double low = 1.0 * before / steps, high = 1.0 * after / steps;
    while (high - low > 1e-4) {
      const double left = std::lerp(low, high, 0.45), right = std::lerp(low, high, 0.55);
      const bool falls = gap(right) < gap(left);
      (falls ? low : high) = falls ? left : right;
    }
    if (gap(low) < 10 * same) return a.centreAt(low);
  }
  return std::nullopt;
}

void requireApart(const TubeGraph& graph, const Context& context) {
  const std::size_t linkCount = graph.links.size();
  std::vector<Bounds> boxes;
  boxes.reserve(linkCount + graph.nodes.size());
  for (const TubeGraph::Link& link : graph.links) boxes.push_back(link.tube.bounds());
  for (const TubeGraph::Node& node : graph.nodes) {
    boxes.push_back(Bounds{node.centre, node.centre}.grown(node.radius + 10 * same));
  }
  const auto clash = [&](std::size_t a, std::size_t b) -> std::optional<Vec3> {
    if (b < linkCount) {
      const auto& first = graph.links[a].nodes;
      const auto& second = graph.links[b].nodes;
      if (std::find_first_of(first.begin(), first.end(), second.begin(), second.end()) !=
          first.end())
        return std::nullopt;
      return meeting(graph.links[a].tube, graph.links[b].tube);
    }
    const TubeGraph::Node& ball = graph.nodes[b - linkCount];
    const auto own = [&](const TubeGraph::Arm& arm) { return arm.link == a; };
    if (std::any_of(ball.arms.begin(), ball.arms.end(), own)) return std::nullopt;
    const double distance = a < linkCount ? graph.links[a].tube.footOf(ball.centre).distance
                                          : norm(graph.nodes[a - linkCount].centre - ball.centre) -
                                                graph.nodes[a - linkCount].radius;
    return distance < ball.radius + 10 * same ? std::optional(ball.centre) : std::nullopt;
  };
  const scene::BoxTree tree(boxes);
  forEachInParallel(boxes.size(), context, [&](std::size_t a) {
    for (const std::size_t b : tree.find(boxes[a])) {
      if (b <= a) continue;
      if (const std::optional<Vec3> at = clash(a, b)) {
        throw Unwritable{"overlap beyond their nodes", *at};
      }
    }
  });
}

}  // namespace

void forEachInParallel(std::size_t count, const Context& context,
                       const std::function<void(std::size_t)>& work) {
  std::mutex mutex;
  std::atomic<std::size_t> lowest = count;
  Unwritable first;
  tbb::parallel_for(std::size_t{0}, count, [&](std::size_t n) {
    context.throwIfCancelled();
    try {
      if (n < lowest) work(n);
    } catch (const Unwritable& fault) {
      const std::lock_guard lock(mutex);
      if (n > lowest) return;
      lowest = n;
      first = fault;
    }
  });
  if (lowest < count) throw Unwritable(first);
}

TubeGraph tubeGraphOf(const BoundPattern& pattern, const std::vector<Strut>& struts,
                      const Context& context) {
  std::vector<Strut> balls;
  std::vector<Stretch> stretches;
  for (const Strut& strut : struts) {
    Stretch stretch = stretchOf(pattern, strut);
    if (norm(strut.ends[1] - strut.ends[0]) < same &&
        norm(stretch.path(0.5) - strut.ends[0]) < same) {
      balls.push_back(strut);
      balls.back().radii[0] = std::max(strut.radii[0], strut.radii[1]);
      continue;
    }
    if (strut.roundness != std::array{1.0, 1.0})
      throw Unwritable{"are not round", stretch.path(0.5)};
    stretches.push_back(std::move(stretch));
  }
  std::vector<std::vector<Tube>> lists(stretches.size());
  forEachInParallel(lists.size(), context,
                    [&](std::size_t n) { addTubes(stretches[n], 4, lists[n]); });
  const std::vector<Tube> tubes = joined(std::move(lists));

  const std::vector<Vec3> ends = endsOf(tubes, balls);
  const scene::BoxTree tree = treeOf(ends);
  std::vector<std::vector<Tube>> pieces(tubes.size());
  forEachInParallel(tubes.size(), context,
                    [&](std::size_t n) { pieces[n] = splitAtNodes(tubes[n], ends, tree); });
  TubeGraph graph = linked(joined(std::move(pieces)), balls);
  requireApart(graph, context);
  return graph;
}

}  // namespace meso::brep
