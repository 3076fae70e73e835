// A net of struts on a surface, through given points.
#pragma once

#include "scene/trim_struts.hpp"

namespace meso::scene {

/// From a point of the net and the radius that it would have by default, to its radius.
using NetRadius = std::function<double(const Vec3&, double)>;

/// Ties up `ends`, which lie on the surface and may repeat. Those struts of `lattice` that run
/// along the surface already count as part of the net. The struts are straight, and have no
/// coordinates.
std::vector<Strut> netThrough(const std::vector<StrutEnd>& ends, const std::vector<Strut>& lattice,
                              const BoundPattern& pattern, const SignedDistance& surface,
                              const NetRadius& radius, const Context& context);

}  // namespace meso::scene
