#include "struts/division.hpp"

#include <tbb/parallel_for.h>

#include <numeric>
#include <unordered_map>

namespace meso {
namespace {

// In radii of the link. The mesher's step is under half a radius by default.
/// Between a stub and any other strut, so that the mesher keeps them apart.
constexpr double stubMargin = 0.4;
/// Holds about one step, so that there is a choice of planes between the mesher's vertices.
constexpr double stubLength = 0.5;
/// Of the link that the mesher gets beyond a stub, before its round end.
constexpr double stubOverrun = 0.1;

/// What a seam adds, about: the mesher's ring, and the pieces of the triangles that are cut.
constexpr double trianglesAtStub = 75;

StrutGraph grownBy(StrutGraph graph, const Fineness& fineness) {
  for (StrutGraph::Node& node : graph.nodes) node.radius += fineness.bias(node.radius);
  for (StrutGraph::Link& link : graph.links) {
    for (double& radius : link.radii) radius += fineness.bias(radius);
  }
  snapRadii(graph, [&](double radius) { return 0.02 * fineness.sag(radius); });
  return graph;
}

Arm armOf(const Strut& strut) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const double length = norm(along), sine = (strut.radii[0] - strut.radii[1]) / length;
  return {along / length, strut.radii[0], sine, std::sqrt(1 - sine * sine)};
}

/// The ball at this distance from the first end.
StrutGraph::Node ballAlong(const Strut& strut, double distance) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const double share = distance / norm(along);
  return {strut.ends[0] + along * share,
          strut.radii[0] + (strut.radii[1] - strut.radii[0]) * share};
}

}  // namespace

Division::Division(StrutGraph graph, const Zone& zone, const Fineness& fineness,
                   const Context& context)
    : fineness_(fineness),
      context_(context),
      graph_(std::move(graph)),
      grown_(grownBy(graph_, fineness)),
      incidence_(graph_),
      blocked_(graph_.links.size() + graph_.nodes.size()) {
  if (zone.function) clear_ = clearShares(grown_, zone, context);
  for (std::size_t n = 0; n < clear_.size(); ++n) blocked_[n] = !clear_[n].whole();
  for (const auto& [a, b] : clashes(grown_, context, 4 * fineness.leastHeight)) {
    blocked_[a] = blocked_[b] = true;
  }
  buildJoints();
  std::vector<std::uint32_t> all(graph_.nodes.size());
  std::iota(all.begin(), all.end(), 0U);
  settle(std::move(all));
}

Strut Division::strutFrom(LinkEnd end) const {
  const auto& [nodes, radii] = grown_.links[end / 2];
  const std::size_t near = end % 2, far = 1 - near;
  return {{grown_.nodes[nodes[near]].centre, grown_.nodes[nodes[far]].centre},
          {radii[near], radii[far]}};
}

void Division::buildJoints() {
  jointOf_.assign(graph_.nodes.size(), general);
  // Nodes whose numbers agree to nine digits are of one kind.
  std::unordered_map<std::string, std::uint32_t> kinds;
  std::vector<std::uint32_t> examples;
  std::vector<std::int32_t> key;
  for (std::uint32_t node = 0; node < graph_.nodes.size(); ++node) {
    if (blocked_[graph_.links.size() + node]) continue;
    const double radius = grown_.nodes[node].radius;
    key.assign(1, 0);
    const auto add = [&](double share) {
      key.push_back(static_cast<std::int32_t>(std::lrint(share * 1e9)));
    };
    add(std::frexp(radius, key.data()));
    for (const LinkEnd end : incidence_.at(node)) {
      const Arm arm = armOf(strutFrom(end));
      for (const double share :
           {arm.direction.x, arm.direction.y, arm.direction.z, arm.sine, arm.radius / radius}) {
        add(share);
      }
    }
    const auto [entry, isNew] = kinds.try_emplace(
        {reinterpret_cast<const char*>(key.data()), key.size() * sizeof key[0]}, examples.size());
    if (isNew) examples.push_back(node);
    jointOf_[node] = entry->second;
  }
  joints_.resize(examples.size());
  tbb::parallel_for(std::size_t{0}, examples.size(), [&](std::size_t kind) {
    context_.throwIfCancelled();
    std::vector<Arm> arms;
    for (const LinkEnd end : incidence_.at(examples[kind])) arms.push_back(armOf(strutFrom(end)));
    const auto unfit = [&](const Arm& arm) {
      return !(arm.cosine > 0) || fineness_.sag(arm.radius) < fineness_.leastHeight / 8;
    };
    if (std::ranges::any_of(arms, unfit)) return;
    joints_[kind] = jointOf(grown_.nodes[examples[kind]].radius, arms, fineness_);
  });
  for (std::uint32_t& kind : jointOf_) {
    if (kind != general && !joints_[kind]) kind = general;
  }
}

const Joint* Division::jointAt(std::uint32_t node) const {
  return jointOf_[node] == general ? nullptr : &*joints_[jointOf_[node]];
}

const std::vector<std::uint32_t>& Division::ringAt(LinkEnd end) const {
  const std::uint32_t node = graph_.nodeAt(end);
  const std::span<const LinkEnd> ends = incidence_.at(node);
  return jointAt(node)->rings[std::ranges::find(ends, end) - ends.begin()];
}

bool Division::whole(std::uint32_t link) const {
  const auto& nodes = graph_.links[link].nodes;
  return !blocked_[link] && jointOf_[nodes[0]] != general && jointOf_[nodes[1]] != general;
}

void Division::settle(std::vector<std::uint32_t> nodes) {
  while (!nodes.empty()) {
    context_.throwIfCancelled();
    const std::uint32_t node = nodes.back();
    nodes.pop_back();
    if (jointOf_[node] == general) continue;
    for (const LinkEnd end : incidence_.at(node)) {
      if (whole(end / 2)) continue;
      if (!neighbours_) {
        const double largest = std::ranges::max(grown_.nodes, {}, &StrutGraph::Node::radius).radius;
        auto& pairs = neighbours_.emplace(clashes(grown_, context_, stubMargin * largest));
        for (std::size_t n = pairs.size(); n-- > 0;) {
          pairs.emplace_back(pairs[n].second, pairs[n].first);
        }
        std::sort(pairs.begin(), pairs.end());
      }
      if (stubAt(end).to > 0) continue;
      jointOf_[node] = general;
      for (const LinkEnd other : incidence_.at(node)) nodes.push_back(graph_.nodeAt(other ^ 1));
      break;
    }
  }
}

void Division::giveUp(std::span<const std::uint32_t> links, std::span<const std::uint32_t> nodes) {
  std::vector<std::uint32_t> unsettled;
  for (const std::uint32_t link : links) {
    blocked_[link] = true;
    for (const std::uint32_t node : graph_.links[link].nodes) unsettled.push_back(node);
  }
  for (const std::uint32_t node : nodes) {
    jointOf_[node] = general;
    for (const LinkEnd end : incidence_.at(node)) unsettled.push_back(graph_.nodeAt(end ^ 1));
  }
  settle(std::move(unsettled));
}

Stub Division::stubAt(LinkEnd end) const {
  const std::size_t link = end / 2, links = graph_.links.size();
  const std::uint32_t node = graph_.nodeAt(end), farNode = graph_.nodeAt(end ^ 1);
  const Strut strut = strutFrom(end);
  const Arm arm = armOf(strut);
  const auto around = [&](std::uint32_t at) {
    std::vector<Strut> others{grown_.strut(links + at)};
    for (const LinkEnd other : incidence_.at(at)) {
      if (other / 2 != link) others.push_back(grown_.strut(other / 2));
    }
    return others;
  };
  // In radii, less the margin.
  const auto gapAt = [&](double distance, const std::vector<Strut>& others) {
    const auto [centre, radius] = ballAlong(strut, distance);
    double gap = infinity;
    for (const Strut& other : others) gap = std::min(gap, distanceTo(other, centre));
    return gap / radius - 1 / arm.cosine - stubMargin;
  };

  std::vector<Strut> obstacles = around(farNode);
  for (auto pair = std::ranges::lower_bound(*neighbours_, std::pair(link, std::size_t{0}));
       pair != neighbours_->end() && pair->first == link; ++pair) {
    obstacles.push_back(grown_.strut(pair->second));
  }
  const double length = norm(strut.ends[1] - strut.ends[0]);
  const double limit = length * (clear_.empty() ? 1 : clear_[link].from[end % 2]);
  double free = 0;
  for (double gap = 0; free < limit && (gap = gapAt(free, obstacles)) > 0.05;) {
    free += gap * ballAlong(strut, free).radius / (1 + 2 * std::abs(arm.sine) / arm.cosine);
  }
  free = std::min(free, limit);

  const double radius = ballAlong(strut, free).radius;
  Stub stub{end, strut.ends[0], arm.direction, 0, free - stubOverrun * radius};
  stub.from = stub.to - stubLength * radius;
  stub.radius = std::max(radius, ballAlong(strut, stub.from).radius) / arm.cosine;
  double creases = 0;
  for (const std::uint32_t point : ringAt(end)) {
    creases = std::max(creases, dot(jointAt(node)->points[point], arm.direction));
  }
  const double first = stub.from - (stubOverrun + std::abs(arm.sine)) * radius;
  return first > creases && gapAt(stub.from, around(node)) > 0 ? stub : Stub{};
}

std::vector<Stub> Division::stubs() const {
  std::vector<Stub> found;
  for (LinkEnd end = 0; end < 2 * graph_.links.size(); ++end) {
    if (!whole(end / 2) && jointAt(graph_.nodeAt(end))) found.push_back(stubAt(end));
  }
  return found;
}

std::vector<Strut> Division::rest() const {
  std::vector<Strut> struts;
  const std::size_t links = graph_.links.size();
  for (std::uint32_t link = 0; link < links; ++link) {
    if (whole(link)) continue;
    const Strut all = graph_.strut(link);
    Strut& piece = struts.emplace_back(all);
    for (std::uint32_t side = 0; side < 2; ++side) {
      if (!jointAt(graph_.links[link].nodes[side])) continue;
      const Stub stub = stubAt(2 * link + side);
      const double length = norm(all.ends[1] - all.ends[0]);
      const double taper = std::abs(all.radii[1] - all.radii[0]) / length;
      const double start = stub.from - (stubOverrun + taper) * stub.radius;
      const auto [centre, radius] = ballAlong(all, side == 0 ? start : length - start);
      piece.ends[side] = centre;
      piece.radii[side] = radius;
    }
  }
  for (std::uint32_t node = 0; node < graph_.nodes.size(); ++node) {
    const auto holdsBall = [&](LinkEnd end) {
      return graph_.links[end / 2].radii[end % 2] == graph_.nodes[node].radius;
    };
    if (jointAt(node)) continue;
    if (std::ranges::none_of(incidence_.at(node), holdsBall)) {
      struts.push_back(graph_.strut(links + node));
    }
  }
  return struts;
}

Division::Shares Division::shares(const Bounds& region) const {
  Shares sum;
  for (std::uint32_t node = 0; node < graph_.nodes.size(); ++node) {
    const Vec3& centre = graph_.nodes[node].centre;
    if (!region.overlaps({centre, centre})) continue;
    const Joint* joint = jointAt(node);
    if (joint) {
      sum.triangles += static_cast<double>(joint->triangles.size());
      for (const auto& ring : joint->rings) sum.triangles += static_cast<double>(ring.size());
    }
    for (const LinkEnd end : incidence_.at(node)) {
      const Strut strut = strutFrom(end);
      const double half = norm(strut.ends[1] - strut.ends[0]) / 2;
      double direct = joint ? half : 0;
      if (joint && !whole(end / 2)) {
        direct = stubAt(end).from;
        sum.triangles += trianglesAtStub;
      }
      const double inside = clear_.empty() ? half : half * clear_[end / 2].inside;
      sum.directArea += fullTurn * strut.radii[0] * direct;
      sum.generalArea += fullTurn * strut.radii[0] * (inside - direct);
    }
  }
  return sum;
}

}  // namespace meso
