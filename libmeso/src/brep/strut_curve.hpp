// Lattices whose struts curve. Their faces are written down directly, from creases that are found
// numerically, as the kernel's Booleans fail on so many faces that touch.
#pragma once

#include <vector>

#include "brep/kernel.hpp"

namespace meso::brep {

/// At least the distance between the centre line of a strut and its chord.
double sagOf(const BoundPattern& pattern, const Strut& strut);

/// Whether the pattern bends any of these struts.
bool anyCurved(const BoundPattern& pattern, const std::vector<Strut>& struts);

/// Throws `no-exact-form`, at the Solid::Patterned, for what shows without finding the creases.
void requireCurvable(const Solid& patterned, const std::vector<Strut>& struts,
                     const Context& context);

/// The union of the struts of a Solid::Patterned. Throws `no-exact-form` if they overlap beyond
/// their nodes, before any face is made. Each `variant` divides the faces elsewhere.
BodyList curvedStrutBodies(const Solid& patterned, const std::vector<Strut>& struts, int variant,
                           const Context& context);

}  // namespace meso::brep
