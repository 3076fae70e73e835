#include "scene/strut_frame.hpp"

#include <map>
#include <set>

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

}  // namespace

StrutFrame::StrutFrame(std::span<const double> coordinates,
                       const std::vector<std::array<std::size_t, 2>>& edges, bool shared) {
  std::map<std::int64_t, double> spelling{{0, 0.0}, {steps, 1.0}};
  std::map<Cell, std::size_t> numbers;
  std::vector<Cell> keys;
  std::vector<std::size_t> merged;
  for (std::size_t first = 0; first < coordinates.size(); first += 3) {
    Cell key{};
    Vec3 node;
    for (int a = 0; a < 3; ++a) {
      key[a] = stepOf(coordinates[first + a]);
      node[a] = spelling.emplace(key[a], coordinates[first + a]).first->second;
    }
    const auto entry = numbers.emplace(key, nodes.size());
    merged.push_back(entry.first->second);
    if (!entry.second) continue;
    balls.push_back({{nodes.size(), nodes.size()}});
    nodes.push_back(node);
    keys.push_back(key);
  }
  std::set<std::pair<std::size_t, std::size_t>> seen;
  for (const auto& edge : edges) {
    const std::size_t a = merged[edge[0]];
    const std::size_t b = merged[edge[1]];
    if (a != b && seen.insert(std::minmax(a, b)).second) struts.push_back({{a, b}});
  }
  if (!shared) return;
  findTwins(struts, keys);
  findTwins(balls, keys);
}

}  // namespace meso::scene
