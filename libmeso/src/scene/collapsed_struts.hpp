// Struts on an axis, a pole, a curve or a point, where the nodes of a cell fall together.
#pragma once

#include <vector>

#include "scene/coordinates.hpp"

namespace meso::scene {

/// Whether the strut lies wholly where coordinates fall together. `curves` is false for a chord.
bool isCollapsed(const Strut& strut, const Coordinates& system, bool curves);

struct PlacedNode {
  Vec3 position, coordinates;
};

/// What stands for a collapsed strut: nothing if it has shrunk to a point, and else its parts
/// between the nodes on it. So struts that fall on one another come to have the same ends.
std::vector<Strut> collapsedParts(const Strut& strut, const std::vector<PlacedNode>& nodes,
                                  const Coordinates& system, bool curves);

}  // namespace meso::scene
