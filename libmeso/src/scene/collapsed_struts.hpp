// Struts on an axis, a pole, a curve or a point, where the nodes of a cell fall together.
#pragma once

#include <vector>

#include "scene/coordinates.hpp"

namespace meso::scene {

/// Of the struts of one cell, or of any that may lie along one another. Drops those that have
/// shrunk to nothing, and splits those that lie along the axis at each node on it, so that those
/// which fall on one another have the same ends. Balls stay. `morphed` says whether struts curve.
void tidyCollapsed(const Coordinates& system, bool morphed, std::vector<Strut>& struts);

}  // namespace meso::scene
