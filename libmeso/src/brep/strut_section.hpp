// Exact solids of straight struts that are not round.
#pragma once

#include "brep/kernel.hpp"

namespace meso::brep {

/// The convex hull of the rounded cubes at the strut's ends.
BodyList sectionBody(const Strut& strut);

/// The union of struts of any section, by the kernel's Booleans.
BodyList sectionBodies(std::vector<Strut> struts, int variant, const Context& context);

}  // namespace meso::brep
