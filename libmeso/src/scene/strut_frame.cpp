#include "scene/strut_frame.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "scene/box_tree.hpp"

namespace meso::scene {
namespace {

/// Coordinates are compared in steps of this many to the cell.
constexpr std::int64_t steps = std::int64_t{1} << 30;

std::int64_t stepOf(double coordinate) {
  return std::clamp<std::int64_t>(std::llround(coordinate * steps), 0, steps);
}

/// Members that lie on a face have twins: the same member, moved by whole cells.
void findTwins(std::vector<StrutFrame::Member>& members, const std::vector<Cell>& nodes) {
  struct Twin {
    StrutFrame::Member* member;
    Cell shift;
  };
  std::map<std::pair<Cell, Cell>, std::vector<Twin>> groups;
  for (StrutFrame::Member& member : members) {
    Cell a = nodes[member.nodes[0]];
    Cell b = nodes[member.nodes[1]];
    Cell shift{};
    for (int axis = 0; axis < 3; ++axis) {
      if (a[axis] != steps || b[axis] != steps) continue;
      shift[axis] = 1;
      a[axis] = b[axis] = 0;
    }
    groups[std::minmax(a, b)].push_back({&member, shift});
  }
  for (const auto& group : groups) {
    for (const Twin& own : group.second) {
      for (const Twin& other : group.second) {
        if (other.shift >= own.shift) continue;
        own.member->givenBy.push_back({own.shift[0] - other.shift[0], own.shift[1] - other.shift[1],
                                       own.shift[2] - other.shift[2]});
      }
    }
  }
}

constexpr double tolerance = StrutFrame::tolerance;
using Edge = std::array<std::size_t, 2>;

/// The points of a cell, of which those on opposite faces count as one.
class LatticePoints {
 public:
  /// Moves the point onto a face or a known point that is near, and remembers it.
  Vec3 snap(const Vec3& point) {
    Vec3 wrapped, shift;
    for (int a = 0; a < 3; ++a) {
      shift[a] = point[a] >= 1 - tolerance ? 1 : 0;
      if (shift[a] == 1 || point[a] <= tolerance) continue;
      wrapped[a] = spelling_.emplace(stepOf(point[a]), point[a]).first->second;
    }
    // Along this unit vector, few points of any regular cell lie level with each other.
    const double height = dot(wrapped, normalized({1, 0.7548776662, 0.569840291}));
    const auto last = points_.upper_bound(height + tolerance);
    for (auto known = points_.lower_bound(height - tolerance); known != last; ++known) {
      if (norm(known->second - wrapped) <= tolerance) return known->second + shift;
    }
    points_.emplace(height, wrapped);
    return wrapped + shift;
  }

  /// Each point on every face where it appears.
  std::vector<Vec3> all() const {
    std::vector<Vec3> images;
    for (const auto& entry : points_) {
      const std::size_t first = images.size();
      images.push_back(entry.second);
      for (int a = 0; a < 3; ++a) {
        if (entry.second[a] != 0) continue;
        for (std::size_t n = first, end = images.size(); n < end; ++n) {
          Vec3 image = images[n];
          image[a] = 1;
          images.push_back(image);
        }
      }
    }
    return images;
  }

 private:
  std::map<std::int64_t, double> spelling_;
  std::multimap<double, Vec3> points_;
};

struct Segment {
  Vec3 from, to;

  Bounds box() const { return Bounds{min(from, to), max(from, to)}.grown(tolerance); }
  double fractionAt(const Vec3& point) const {
    return dot(point - from, to - from) / dot(to - from, to - from);
  }
  Vec3 at(double fraction) const { return from + (to - from) * fraction; }
  bool touches(const Vec3& point) const {
    return norm(at(std::clamp(fractionAt(point), 0.0, 1.0)) - point) <= tolerance;
  }
};

/// Empty also if they meet at an end of either, as there is a node already.
std::optional<Vec3> crossingOf(const Segment& a, const Segment& b) {
  const Vec3 normal = cross(a.to - a.from, b.to - b.from);
  const double square = dot(normal, normal);
  if (square == 0) return {};
  const Vec3 point = a.at(dot(cross(b.from - a.from, b.to - b.from), normal) / square);
  if (!a.touches(point) || !b.touches(point) || a.touches(b.from) || a.touches(b.to) ||
      b.touches(a.from) || b.touches(a.to)) {
    return {};
  }
  return point;
}

void addCrossings(std::vector<Segment> segments, LatticePoints& points) {
  std::vector<Bounds> boxes;
  for (Segment& segment : segments) {
    // What lies in a far face crosses what the next cell has in its near one.
    for (int a = 0; a < 3; ++a) {
      if (segment.from[a] == 1 && segment.to[a] == 1) segment.from[a] = segment.to[a] = 0;
    }
    boxes.push_back(segment.box());
  }
  const BoxTree tree(boxes);
  for (std::size_t n = 0; n < segments.size(); ++n) {
    for (const std::uint32_t other : tree.find(boxes[n])) {
      if (other <= n) continue;
      if (const std::optional<Vec3> point = crossingOf(segments[n], segments[other])) {
        points.snap(*point);
      }
    }
  }
}

/// Each segment as a chain through the points that lie on it.
std::vector<Segment> splitAt(const std::vector<Vec3>& points,
                             const std::vector<Segment>& segments) {
  std::vector<Bounds> boxes;
  boxes.reserve(points.size());
  for (const Vec3& point : points) boxes.push_back({point, point});
  const BoxTree tree(boxes);
  std::vector<Segment> pieces;
  std::vector<std::pair<double, std::uint32_t>> stops;
  for (const Segment& segment : segments) {
    stops.clear();
    for (const std::uint32_t n : tree.find(segment.box())) {
      const double fraction = segment.fractionAt(points[n]);
      if (fraction > 0 && fraction < 1 && segment.touches(points[n]))
        stops.emplace_back(fraction, n);
    }
    std::sort(stops.begin(), stops.end());
    Vec3 from = segment.from;
    for (const auto& stop : stops)
      pieces.push_back({std::exchange(from, points[stop.second]), points[stop.second]});
    pieces.push_back({from, segment.to});
  }
  return pieces;
}

}  // namespace

StrutFrame::StrutFrame(std::span<const double> coordinates, const std::vector<Edge>& edges,
                       bool shared, Crossings crossings) {
  std::map<Cell, std::size_t> numbers;
  std::vector<Cell> keys;
  const auto nodeAt = [&](const Vec3& point, bool withBall) {
    const Cell key{stepOf(point.x), stepOf(point.y), stepOf(point.z)};
    const auto entry = numbers.emplace(key, nodes.size());
    if (entry.second) {
      if (withBall) balls.push_back({{nodes.size(), nodes.size()}});
      nodes.push_back(point);
      keys.push_back(key);
    }
    return entry.first->second;
  };
  LatticePoints points;
  for (std::size_t n = 0; n < coordinates.size(); n += 3) {
    nodeOf.push_back(
        nodeAt(points.snap({coordinates[n], coordinates[n + 1], coordinates[n + 2]}), true));
  }

  std::vector<Segment> segments;
  std::set<std::pair<std::size_t, std::size_t>> seen;
  const auto isNew = [&](std::size_t a, std::size_t b) {
    return a != b && seen.insert(std::minmax(a, b)).second;
  };
  for (const Edge& edge : edges) {
    const std::size_t a = nodeOf[edge[0]];
    const std::size_t b = nodeOf[edge[1]];
    if (isNew(a, b)) segments.push_back({nodes[a], nodes[b]});
  }
  if (crossings != Crossings::ignored) {
    addCrossings(segments, points);
    segments = splitAt(points.all(), segments);
  }
  seen.clear();
  for (const Segment& segment : segments) {
    const std::size_t a = nodeAt(segment.from, crossings == Crossings::nodes);
    const std::size_t b = nodeAt(segment.to, crossings == Crossings::nodes);
    if (isNew(a, b)) struts.push_back({{a, b}});
  }
  // A tiny strut that stands alone is a ball, which merging its ends would lose.
  std::vector<bool> held(nodes.size());
  for (const Member& strut : struts) held[strut.nodes[0]] = held[strut.nodes[1]] = true;
  for (const Edge& edge : edges) {
    const auto given = [&](std::size_t end) {
      const std::span<const double> point = coordinates.subspan(3 * edge[end], 3);
      return Vec3{point[0], point[1], point[2]};
    };
    const std::size_t merged = nodeOf[edge[0]];
    if (merged >= held.size() || held[merged] || norm(given(1) - given(0)) * steps < 2) continue;
    for (std::size_t end = 0; end < 2; ++end) nodeOf[edge[end]] = nodeAt(given(end), true);
    if (isNew(nodeOf[edge[0]], nodeOf[edge[1]]))
      struts.push_back({{nodeOf[edge[0]], nodeOf[edge[1]]}});
  }
  if (!shared) return;
  findTwins(struts, keys);
  findTwins(balls, keys);
}

}  // namespace meso::scene
