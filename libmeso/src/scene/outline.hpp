// The polygons of `extrude` and `revolve`.
#pragma once

#include <vector>

#include "meso/diagnostic.hpp"
#include "scene/extremes.hpp"

namespace meso::scene {

/// The polygon anticlockwise, without points that repeat the one before. Throws `bad-shape` if it
/// crosses or touches itself, or has no area.
std::vector<Vec2> simpleOutline(const std::vector<Vec2>& points, const SourceLocation& where);

/// Of a rectangle, which may touch the polygon from within and still be inside.
Side sideOfOutline(const std::vector<Vec2>& outline, const expr::Range& x, const expr::Range& y);

}  // namespace meso::scene
