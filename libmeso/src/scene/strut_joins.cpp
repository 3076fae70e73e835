#include "scene/strut_joins.hpp"

#include <map>
#include <numeric>
#include <optional>
#include <set>

namespace meso::scene {
namespace {

/// Points of the unit cube that are closer than this are one.
constexpr double tolerance = 1e-7;

using Segment = std::array<Vec3, 2>;

std::array<double, 3> keyOf(const Vec3& p) { return {p.x, p.y, p.z}; }

/// How far along the segment the point lies, if it is on it and not at an end.
std::optional<double> within(const Segment& segment, const Vec3& point) {
  const Vec3 along = segment[1] - segment[0];
  const Vec3 to = point - segment[0];
  const double t = dot(to, along) / dot(along, along);
  if (!(t > 0 && t < 1)) return std::nullopt;
  const Vec3 off = to - along * t;
  if (dot(off, off) > tolerance * tolerance) return std::nullopt;
  if (std::min(t, 1 - t) * norm(along) <= tolerance) return std::nullopt;
  return t;
}

/// Of two segments in one plane, away from their ends.
std::optional<Vec3> crossing(const Segment& a, const Segment& b) {
  const Vec3 normal = cross(a[1] - a[0], b[1] - b[0]);
  if (dot(normal, normal) < tolerance * tolerance) return std::nullopt;
  const double t = dot(cross(b[0] - a[0], b[1] - b[0]), normal) / dot(normal, normal);
  const Vec3 point = a[0] + (a[1] - a[0]) * t;
  if (!within(a, point) || !within(b, point)) return std::nullopt;
  return snapped(point);
}

/// What a cell has in one of its faces, moved to the plane where that coordinate is 0.
struct Side {
  std::vector<Vec3> nodes;
  /// Nodes that struts within the face join have the same number here.
  std::vector<std::size_t> groups;
  std::vector<Segment> struts;
  std::vector<std::size_t> strutGroups;
  /// If no node lies in the face: the nearest ones, which stubs lead to it.
  std::vector<Vec3> behind;

  Side(const StrutFrame& frame, int axis, double level) {
    const auto depthOf = [&](std::size_t node) {
      return std::abs(frame.nodes[node][axis] - level);
    };
    const auto flat = [&](std::size_t node) {
      Vec3 point = frame.nodes[node];
      point[axis] = 0;
      return point;
    };
    std::vector<std::size_t> parents(frame.nodes.size());
    std::iota(parents.begin(), parents.end(), 0);
    const auto rootOf = [&](std::size_t node) {
      while (parents[node] != node) node = parents[node] = parents[parents[node]];
      return node;
    };
    std::vector<bool> used(frame.nodes.size());
    double least = infinity;
    for (const StrutFrame::Member& strut : frame.struts) {
      const auto [a, b] = strut.nodes;
      used[a] = used[b] = true;
      least = std::min({least, depthOf(a), depthOf(b)});
      if (depthOf(a) + depthOf(b) > 0) continue;
      parents[rootOf(a)] = rootOf(b);
      struts.push_back({flat(a), flat(b)});
      strutGroups.push_back(a);
    }
    for (std::size_t& group : strutGroups) group = rootOf(group);
    for (std::size_t node = 0; node < used.size(); ++node) {
      if (!used[node] || depthOf(node) > least) continue;
      nodes.push_back(flat(node));
      groups.push_back(rootOf(node));
      if (least > 0) behind.push_back(frame.nodes[node]);
    }
  }

  /// The groups that touch nothing of the other side.
  std::set<std::size_t> looseFrom(const Side& other) const {
    std::set<std::size_t> loose(groups.begin(), groups.end());
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      for (const Vec3& node : other.nodes) {
        if (norm(node - nodes[n]) <= tolerance) loose.erase(groups[n]);
      }
      for (const Segment& strut : other.struts) {
        if (within(strut, nodes[n])) loose.erase(groups[n]);
      }
    }
    for (std::size_t n = 0; n < struts.size(); ++n) {
      if (!loose.contains(strutGroups[n])) continue;
      for (const Vec3& node : other.nodes) {
        if (within(struts[n], node)) loose.erase(strutGroups[n]);
      }
      for (const Segment& strut : other.struts) {
        if (crossing(struts[n], strut)) loose.erase(strutGroups[n]);
      }
    }
    return loose;
  }

  void addTies(const Side& other, std::vector<Segment>& ties) const {
    const std::set<std::size_t> loose = looseFrom(other);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      if (!loose.contains(groups[n])) continue;
      double nearest = infinity;
      for (const Vec3& node : other.nodes) nearest = std::min(nearest, norm(node - nodes[n]));
      for (const Vec3& node : other.nodes) {
        if (norm(node - nodes[n]) <= nearest + tolerance) ties.push_back({nodes[n], node});
      }
    }
  }
};

/// Gathers the struts of the joined cell, and the points at which to split them.
class Joiner {
 public:
  explicit Joiner(const StrutFrame& own) : own_(own) {
    for (const StrutFrame::Member& strut : own.struts) {
      struts_.push_back({own.nodes[strut.nodes[0]], own.nodes[strut.nodes[1]]});
    }
  }

  void addNodesOf(const StrutFrame& other, const Cell& step) {
    for (Vec3 node : other.nodes) {
      for (int a = 0; a < 3; ++a) node[a] += static_cast<double>(step[a]);
      if (Bounds{{}, {1, 1, 1}}.overlaps({node, node})) points_.insert(keyOf(node));
    }
  }

  /// The neighbour lies across the face where the coordinate `axis` is `level`.
  void addFace(const StrutFrame& other, int axis, double level) {
    // Both cells work in the same order, and so round alike.
    const Side lower(level == 1 ? own_ : other, axis, 1);
    const Side upper(level == 1 ? other : own_, axis, 0);
    const auto placed = [&](Vec3 point) {
      point[axis] = level;
      return point;
    };
    for (const Vec3& node : (level == 1 ? lower : upper).behind) {
      struts_.push_back({node, placed(node)});
    }
    std::vector<Segment> all;
    lower.addTies(upper, all);
    upper.addTies(lower, all);
    for (const Segment& tie : all) struts_.push_back({placed(tie[0]), placed(tie[1])});
    for (const Side* side : {&lower, &upper}) {
      all.insert(all.end(), side->struts.begin(), side->struts.end());
      for (const Vec3& node : side->nodes) points_.insert(keyOf(placed(node)));
    }
    std::vector<Vec3> found;
    for (std::size_t n = 0; n < all.size(); ++n) {
      for (std::size_t m = 0; m < n; ++m) {
        const std::optional<Vec3> point = crossing(all[n], all[m]);
        if (!point || std::any_of(found.begin(), found.end(), [&](const Vec3& known) {
              return norm(known - *point) <= tolerance;
            })) {
          continue;
        }
        found.push_back(*point);
        points_.insert(keyOf(placed(*point)));
      }
    }
  }

  StrutFrame finish() const {
    StrutFrame frame = own_;
    frame.struts.clear();
    std::map<std::array<double, 3>, std::size_t> numbers;
    for (std::size_t n = 0; n < frame.nodes.size(); ++n) numbers.emplace(keyOf(frame.nodes[n]), n);
    const auto numberOf = [&](const std::array<double, 3>& point) {
      const auto entry = numbers.emplace(point, frame.nodes.size());
      if (entry.second) frame.nodes.push_back({point[0], point[1], point[2]});
      return entry.first->second;
    };
    std::set<std::pair<std::size_t, std::size_t>> seen;
    std::vector<std::pair<double, std::array<double, 3>>> stops;
    for (const Segment& strut : struts_) {
      stops = {{0, keyOf(strut[0])}, {1, keyOf(strut[1])}};
      for (const auto& point : points_) {
        const std::optional<double> t = within(strut, {point[0], point[1], point[2]});
        if (t) stops.emplace_back(*t, point);
      }
      std::sort(stops.begin(), stops.end());
      for (std::size_t n = 1; n < stops.size(); ++n) {
        const std::size_t a = numberOf(stops[n - 1].second);
        const std::size_t b = numberOf(stops[n].second);
        if (a != b && seen.insert(std::minmax(a, b)).second) frame.struts.push_back({{a, b}});
      }
    }
    return frame;
  }

 private:
  const StrutFrame& own_;
  std::vector<Segment> struts_;
  std::set<std::array<double, 3>> points_;
};

}  // namespace

Vec3 snapped(const Vec3& node) {
  constexpr double steps = 0x1p30;
  return Vec3{std::round(node.x * steps), std::round(node.y * steps), std::round(node.z * steps)} /
             steps +
         Vec3{};
}

StrutFrame joined(const Neighbourhood& cells) {
  Joiner joiner(*cells.frames[Neighbourhood::middle]);
  for (std::size_t n = 0; n < Neighbourhood::size; ++n) {
    if (!cells.frames[n]) continue;
    const Cell step = Neighbourhood::stepTo(n);
    joiner.addNodesOf(*cells.frames[n], step);
    if (cells.alike[n] || std::abs(step[0]) + std::abs(step[1]) + std::abs(step[2]) != 1) continue;
    const int axis = step[0] != 0 ? 0 : step[1] != 0 ? 1 : 2;
    joiner.addFace(*cells.frames[n], axis, step[axis] > 0 ? 1 : 0);
  }
  return joiner.finish();
}

}  // namespace meso::scene
