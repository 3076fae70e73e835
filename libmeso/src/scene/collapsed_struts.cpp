#include "scene/collapsed_struts.hpp"

namespace meso::scene {
namespace {

struct Stop {
  double share = 0;
  Vec3 position;
};

/// The nodes that lie within the strut's centre line, in order.
std::vector<Stop> stopsOn(const Strut& strut, const std::vector<const Strut*>& others,
                          const Coordinates& system, bool curves) {
  const Vec3 step = strut.coordinates[1] - strut.coordinates[0];
  const Vec3 chord = strut.ends[1] - strut.ends[0];
  std::vector<Stop> stops;
  for (const Strut* other : others) {
    for (int end = 0; end < 2; ++end) {
      const Vec3& node = other->ends[end];
      // Only one coordinate moves a point along the curve.
      for (int a = 0; a < 3; ++a) {
        const double share = curves ? (other->coordinates[end][a] - strut.coordinates[0][a]) / step[a]
                                    : dot(node - strut.ends[0], chord) / dot(chord, chord);
        if (!(share > 1e-9 && share < 1 - 1e-9)) continue;
        const Vec3 point = curves ? system.position(strut.coordinates[0] + step * share)
                                  : strut.ends[0] + chord * share;
        if (norm(point - node) <= 1e-9 * (1 + norm(node))) stops.push_back({share, node});
      }
    }
  }
  std::sort(stops.begin(), stops.end(), [](const Stop& a, const Stop& b) { return a.share < b.share; });
  const auto same = [](const Stop& a, const Stop& b) { return b.share - a.share < 1e-9; };
  stops.erase(std::unique(stops.begin(), stops.end(), same), stops.end());
  return stops;
}

void addSplit(const Strut& strut, const std::vector<Stop>& stops, std::vector<Strut>& pieces) {
  Strut rest = strut;
  for (const Stop& stop : stops) {
    Strut& piece = pieces.emplace_back(rest);
    piece.ends[1] = rest.ends[0] = stop.position;
    piece.coordinates[1] = rest.coordinates[0] =
        strut.coordinates[0] + (strut.coordinates[1] - strut.coordinates[0]) * stop.share;
    piece.radii[1] = rest.radii[0] = std::lerp(strut.radii[0], strut.radii[1], stop.share);
    piece.roundness[1] = rest.roundness[0] =
        std::lerp(strut.roundness[0], strut.roundness[1], stop.share);
  }
  pieces.push_back(rest);
}

}  // namespace

void tidyCollapsed(const Coordinates& system, bool morphed, std::vector<Strut>& struts) {
  if (system.straight()) return;
  std::vector<const Strut*> touching;
  for (const Strut& strut : struts) {
    if (system.collapsedAt(strut.coordinates[0]) || system.collapsedAt(strut.coordinates[1])) {
      touching.push_back(&strut);
    }
  }
  if (touching.empty()) return;
  std::vector<Strut> kept;
  for (const Strut& strut : struts) {
    const std::array<Vec3, 2>& at = strut.coordinates;
    const bool curves = morphed && !strut.straight;
    const bool along = at[0] != at[1] && system.collapsedAt(at[0]) && system.collapsedAt(at[1]) &&
                       (!curves || system.collapsedAt((at[0] + at[1]) / 2));
    const bool shrunk = along && strut.ends[0] == strut.ends[1] &&
                        (!curves || system.position((at[0] + at[1]) / 2) == strut.ends[0]);
    if (shrunk) continue;
    addSplit(strut, along ? stopsOn(strut, touching, system, curves) : std::vector<Stop>{}, kept);
  }
  struts = std::move(kept);
}

}  // namespace meso::scene
