// The loose pieces of a mesh. scene/fragments.hpp says which those are.
#pragma once

#include "scene/fragments.hpp"

namespace meso {

/// Measures depths on meshes. The context must outlive it.
scene::DepthSource depthSource(const Context& context);

/// Takes the loose pieces, with their voids, out of the closed mesh of a solid, and returns them.
Mesh takeFragments(Mesh& mesh, const Solid& solid, const Context& context);

/// Gives the warning `loose-pieces` if the closed mesh of the solid calls for it.
void warnOfFragments(const Mesh& mesh, const Solid& solid, const Context& context);

}  // namespace meso
