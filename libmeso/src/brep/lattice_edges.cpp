// The creases that show, between every two patches that meet.
#include <tbb/parallel_for.h>

#include "brep/lattice_cover.hpp"

namespace meso::brep::direct {
namespace {

using Kind = Quadric::Kind;

/// Walls are moved in by this much. A wall is often a mirror plane of the lattice, and would hold
/// creases, which rounding would then put on either side of it.
constexpr double inset = 2e-9;

std::vector<Patch> patchesOf(const StrutGraph& graph, const Enclosure& enclosure) {
  std::vector<Patch> patches;
  patches.reserve(graph.links.size() + graph.nodes.size() + enclosure.walls.size());
  for (const auto& [nodes, radii] : graph.links) {
    const std::array ends{graph.nodes[nodes[0]].centre, graph.nodes[nodes[1]].centre};
    // Else one end's ball holds all of it.
    if (norm(ends[1] - ends[0]) > std::abs(radii[1] - radii[0]) + 1e-8) {
      patches.push_back({Quadric::side(ends, radii), false, nodes, radii});
    }
  }
  for (std::uint32_t n = 0; n < graph.nodes.size(); ++n) {
    const auto& [centre, radius] = graph.nodes[n];
    patches.push_back({{.centre = centre, .radius = radius}, false, {n, none}, {radius, 0}});
  }
  // Each by its own amount, or their edges would still lie in the diagonal mirror planes.
  double depth = inset;
  for (Quadric wall : enclosure.walls) {
    if (wall.kind == Kind::plane) {
      wall.centre = wall.centre - wall.axis * depth;
    } else {
      wall.radius -= depth;
    }
    patches.push_back({wall, true});
    depth = inset * (1 + std::fmod(depth / inset + 0.382, 1.0));
  }
  return patches;
}

/// The gradient of `reachFrom`.
Vec3 slopeFrom(const Patch& patch, int end) {
  return patch.kind == Kind::side ? patch.axis * ((end == 0 ? 1 : -1) / patch.cosine) : Vec3{};
}

class EdgeFinder {
 public:
  EdgeFinder(const std::vector<Patch>& patches, const Neighbours& neighbours,
             const Enclosure& enclosure, double weld)
      : patches_(patches), neighbours_(neighbours), enclosure_(enclosure), weld_(weld) {}

  /// `a` is the lower number.
  void add(std::uint32_t a, std::uint32_t b, std::vector<Edge>& edges) const {
    const Meeting meeting = meetingOf(a, b);
    if (meeting.arcs.empty()) return;
    std::vector<Cover> covers = neighbours_.covers(a, b);
    covers.insert(covers.begin(), meeting.limits.begin(), meeting.limits.end());
    std::vector<Arc> visible;
    for (const Arc& arc : meeting.arcs) neighbours_.addVisible(a, b, covers, arc, visible);
    const Patch &first = patches_[a], &second = patches_[b];
    for (Arc& arc : visible) {
      const double t = arc.from + (arc.to - arc.from) * 0.437;
      const Vec3 point = arc.curve(t);
      const Vec3 away =
          meeting.away ? *meeting.away : second.normal(point) * (second.wall ? -1 : 1);
      const bool left = dot(cross(first.normal(point), arc.curve.derivative(t)), away) > 0;
      const bool alike = enclosure_.carved && first.wall != second.wall;
      edges.push_back({std::move(arc), {none, none}, {a, b}, {left, left == alike}});
    }
  }

 private:
  struct Meeting {
    std::vector<Arc> arcs;
    /// The ends of the patch that the arcs were not cut to.
    std::vector<Cover> limits;
    /// For patches that touch, a direction in which the first shows.
    std::optional<Vec3> away;
  };

  /// Whether two sides that touch one ball run on from each other, so that none of it shows.
  bool inLine(const Patch& a, const Patch& b, const std::array<int, 2>& ends) const {
    const double sines = (ends[0] == 0 ? a.sine : -a.sine) + (ends[1] == 0 ? b.sine : -b.sine);
    const double bend = norm(slopeFrom(a, ends[0]) + slopeFrom(b, ends[1]));
    return (bend + std::abs(sines)) * a.radii[ends[0]] < weld_;
  }

  Meeting touching(std::uint32_t a, std::uint32_t b, const std::array<int, 2>& ends) const {
    const Patch &side = patches_[a], &other = patches_[b];
    const Vec3 slope = slopeFrom(side, ends[0]) - slopeFrom(other, ends[1]);
    if (other.kind == Kind::ball) {
      for (const std::uint32_t n : neighbours_.of(b)) {
        const auto shared = n == a ? std::nullopt : touchOf(side, patches_[n]);
        if (shared && (*shared)[0] == ends[0] && inLine(side, patches_[n], *shared)) return {};
      }
      return {{circleAt(side, ends[0] == 0 ? 0 : side.length)}, {}, slope};
    }
    const Vec3 node = side.centre + side.axis * (ends[0] == 0 ? 0 : side.length / side.cosine);
    const double lead = reachFrom(side, ends[0], node) - reachFrom(other, ends[1], node);
    const Quadric plane = Quadric::plane(node - slope * (lead / dot(slope, slope)), slope);
    const double spare = inLine(side, other, ends) ? 2 * weld_ : 0;
    return {
        crossings(side, plane, ends[0] == 0 ? -spare : 0, side.length + (ends[0] == 0 ? 0 : spare)),
        {Cover::beyond(other, 1 - ends[1])},
        slope};
  }

  Meeting meetingOf(std::uint32_t a, std::uint32_t b) const {
    const Patch *first = &patches_[a], *second = &patches_[b];
    if (const auto ends = touchOf(*first, *second)) return touching(a, b, *ends);
    if (first->kind != Kind::side && second->kind != Kind::side) {
      if (first->kind == Kind::plane) std::swap(first, second);
      const std::optional<Arc> arc = first->kind == Kind::plane
                                         ? lineOf(*first, *second, enclosure_.bounds.grown(1))
                                         : circleOf(*first, *second);
      return arc ? Meeting{{*arc}} : Meeting{};
    }
    // The thinner side's generators cross the other most steeply.
    if (first->kind != Kind::side ||
        (second->kind == Kind::side && !second->wall && thinner(*second, *first))) {
      std::swap(first, second);
    }
    Meeting meeting{crossings(*first, *second, 0, first->length)};
    if (second->kind == Kind::side) {
      meeting.limits = {Cover::beyond(*second, 0), Cover::beyond(*second, 1)};
    }
    return meeting;
  }

  static bool thinner(const Patch& a, const Patch& b) {
    for (int n = 0; n < 4; ++n) {
      if (a.nodes[n / 2] == b.nodes[n % 2]) return a.radii[n / 2] < b.radii[n % 2];
    }
    return a.radii[0] + a.radii[1] < b.radii[0] + b.radii[1];
  }

  const std::vector<Patch>& patches_;
  const Neighbours& neighbours_;
  const Enclosure& enclosure_;
  double weld_;
};

/// Turns a ball so that its poles are far from its edges, and if possible hidden.
void placePoles(Lattice& lattice, std::uint32_t number, const Neighbours& neighbours,
                const std::vector<Cover>& covers, int variant) {
  Patch& ball = lattice.patches[number];
  std::vector<std::array<Vec3, 2>> chords;
  for (const std::uint32_t edge : ball.edges) {
    const std::vector<Sample> samples = samplesOf(lattice.edges[edge]);
    for (std::size_t n = 1; n < samples.size(); ++n) {
      chords.push_back({samples[n - 1].point, samples[n].point - samples[n - 1].point});
    }
  }
  const auto clearance = [&](const Vec3& pole) {
    double least = 4 * ball.radius * ball.radius;
    for (const auto& [start, along] : chords) {
      const Vec3 offset = pole - start;
      const Vec3 gap =
          offset - along * std::clamp(dot(offset, along) / dot(along, along), 0.0, 1.0);
      least = std::min(least, dot(gap, gap));
    }
    return std::sqrt(least);
  };
  std::vector<Vec3> axes;
  for (const std::uint32_t other : neighbours.of(number)) {
    const Patch& link = lattice.patches[other];
    if (variant == 0 && !ball.wall && link.kind == Kind::side &&
        (link.nodes[0] == ball.nodes[0] || link.nodes[1] == ball.nodes[0])) {
      axes.push_back(link.axis);
    }
  }
  constexpr int spread = 24;
  for (int n = 0; n < spread; ++n) {
    const double z = (n + 0.5) / spread, turn = 2.39996 * n + 0.7 * variant;
    axes.push_back(Vec3{std::cos(turn), std::sin(turn), 0} * std::sqrt(1 - z * z) + Vec3{0, 0, z});
  }
  double best = -1;
  Vec3 axis;
  for (const Vec3& trial : axes) {
    std::array<bool, 2> shown{};
    double score = infinity;
    for (int pole = 0; pole < 2 && score > best; ++pole) {
      const Vec3 point = ball.centre + trial * (pole == 0 ? -ball.radius : ball.radius);
      shown[pole] = neighbours.shows(number, number, covers, point);
      score = std::min(score, clearance(point) / (shown[pole] ? 8 : 1));
    }
    if (score <= best) continue;
    best = score * 1.01;
    axis = trial;
    ball.poles = shown;
    if (score > 0.3 * ball.radius) break;
  }
  ball.axis = axis;
  ball.x = perpendicularTo(axis);
}

}  // namespace

Lattice findEdges(const StrutGraph& graph, const Enclosure& enclosure, int variant,
                  const Context& context) {
  Lattice lattice;
  lattice.patches = patchesOf(graph, enclosure);
  const auto count = static_cast<std::uint32_t>(lattice.patches.size());
  double thinnest = 1;
  for (const StrutGraph::Node& node : graph.nodes) thinnest = std::min(thinnest, node.radius);
  // Grading splits a vertex of many edges into several, which may be too near for the kernel.
  constexpr std::array<double, variantCount> welds{2e-5, 4e-6, 8e-5, 1e-6};
  const double weld = std::max(welds[variant % welds.size()] * thinnest, 3e-7);

  const Neighbours neighbours(lattice.patches, enclosure.carved, context);
  const EdgeFinder finder(lattice.patches, neighbours, enclosure, weld);
  std::vector<std::vector<Edge>> found(count);
  tbb::parallel_for(std::uint32_t{0}, count, [&](std::uint32_t a) {
    for (const std::uint32_t b : neighbours.of(a)) {
      context.throwIfCancelled();
      if (b > a) finder.add(a, b, found[a]);
    }
  });
  std::size_t total = 0;
  for (const std::vector<Edge>& edges : found) total += edges.size();
  lattice.edges.reserve(total + 3 * std::size_t{count});
  for (std::vector<Edge>& edges : found) {
    std::move(edges.begin(), edges.end(), std::back_inserter(lattice.edges));
    edges = std::vector<Edge>();
  }
  weldEnds(lattice, weld);
  if (!lattice.faults.empty()) return lattice;

  std::vector<std::vector<Vec3>> summits(count);
  tbb::parallel_for(std::uint32_t{0}, count, [&](std::uint32_t n) {
    context.throwIfCancelled();
    const Patch& ball = lattice.patches[n];
    if (ball.kind != Kind::ball) return;
    const std::vector<Cover> covers = neighbours.covers(n, n);
    if (ball.edges.empty()) {
      // It shows wholly or not at all; a point in no special place tells which.
      const Vec3 point = ball.at({0.737, 0.319});
      if (!neighbours.shows(n, n, covers, point)) return;
    }
    placePoles(lattice, n, neighbours, covers, variant);
    for (int side = 0; side < 6; ++side) {
      Vec3 point = ball.centre;
      point[side / 2] += side % 2 == 0 ? -ball.radius : ball.radius;
      if (neighbours.shows(n, n, covers, point)) summits[n].push_back(point);
    }
  });
  for (std::uint32_t n = 0; n < count; ++n) {
    for (const Vec3& point : summits[n]) lattice.summits.emplace_back(n, point);
  }
  return lattice;
}

Lattice latticeOf(const StrutGraph& graph, const Enclosure& enclosure, int variant,
                  const Context& context) {
  context.progress("Building struts", 0.1);
  Lattice lattice = findEdges(graph, enclosure, variant, context);
  context.progress("Building struts", 0.6);
  if (lattice.faults.empty()) cutSeams(lattice, variant, context);
  if (lattice.faults.empty()) traceFaces(lattice, enclosure.carved, context);
  if (lattice.faults.empty()) gatherShells(lattice, context);
  if (lattice.faults.empty()) checkWelds(lattice, context);
  context.progress("Building struts", 1);
  return lattice;
}

}  // namespace meso::brep::direct
