#include "scene/collapsed_struts.hpp"

namespace meso::scene {
namespace {

constexpr double slack = 1e-9;

struct Stop {
  double share = 0;
  Vec3 position;
};

/// The nodes that lie within the strut's centre line, in order.
std::vector<Stop> stopsOn(const Strut& strut, const std::vector<PlacedNode>& nodes,
                          const Coordinates& system, bool curves) {
  const Vec3 step = strut.coordinates[1] - strut.coordinates[0];
  const Vec3 chord = strut.ends[1] - strut.ends[0];
  std::vector<Stop> stops;
  for (const PlacedNode& node : nodes) {
    // Only one coordinate moves a point along a curve, so each is tried.
    for (int a = 0; a < (curves ? 3 : 1); ++a) {
      const double share = curves ? (node.coordinates[a] - strut.coordinates[0][a]) / step[a]
                                  : dot(node.position - strut.ends[0], chord) / dot(chord, chord);
      if (!(share > slack && share < 1 - slack)) continue;
      const Vec3 point = curves ? system.position(strut.coordinates[0] + step * share)
                                : strut.ends[0] + chord * share;
      if (norm(point - node.position) > slack * (1 + norm(point))) continue;
      stops.push_back({share, node.position});
    }
  }
  const auto before = [](const Stop& a, const Stop& b) { return a.share < b.share; };
  const auto same = [](const Stop& a, const Stop& b) { return b.share - a.share < slack; };
  std::sort(stops.begin(), stops.end(), before);
  stops.erase(std::unique(stops.begin(), stops.end(), same), stops.end());
  return stops;
}

Vec3 middleOf(const Strut& strut) { return (strut.coordinates[0] + strut.coordinates[1]) / 2; }

}  // namespace

bool isCollapsed(const Strut& strut, const Coordinates& system, bool curves) {
  return system.collapsedAt(strut.coordinates[0]) && system.collapsedAt(strut.coordinates[1]) &&
         (!curves || system.collapsedAt(middleOf(strut)));
}

std::vector<Strut> collapsedParts(const Strut& strut, const std::vector<PlacedNode>& nodes,
                                  const Coordinates& system, bool curves) {
  std::vector<Strut> parts;
  const Vec3& start = strut.ends[0];
  if (strut.ends[1] == start && (!curves || system.position(middleOf(strut)) == start))
    return parts;
  Strut rest = strut;
  for (const Stop& stop : stopsOn(strut, nodes, system, curves)) {
    Strut& part = parts.emplace_back(rest);
    part.ends[1] = rest.ends[0] = stop.position;
    part.coordinates[1] = rest.coordinates[0] =
        strut.coordinates[0] + (strut.coordinates[1] - strut.coordinates[0]) * stop.share;
    part.radii[1] = rest.radii[0] = std::lerp(strut.radii[0], strut.radii[1], stop.share);
    part.roundness[1] = rest.roundness[0] =
        std::lerp(strut.roundness[0], strut.roundness[1], stop.share);
  }
  parts.push_back(rest);
  return parts;
}

}  // namespace meso::scene
