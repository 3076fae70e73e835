// Solids that are written down without the kernel: a pattern of straight round struts, alone or in
// a convex macrostructure of planes, cylinders, cones and spheres.
#pragma once

#include <optional>

#include "brep/kernel.hpp"
#include "brep/lattice.hpp"

namespace meso::brep {

/// Whether the solid is of that kind, if its struts are.
bool mayBeDirect(const Solid& solid);

/// With its fragments; empty if the solid needs the kernel. `transform` stands in for the solid's
/// own.
std::optional<direct::Lattice> directLattice(const Solid& solid, const Transform& transform,
                                             int variant, const Context& context);

BodyList bodiesOf(const direct::Lattice& lattice, const Context& context);

/// Throws `too-large` if the solid would pass the limit when the kernel holds its faces.
void requireRoomForKernel(const Solid& solid, double memoryLimit, const Context& context);

/// Throws KernelFailure unless samples of the solid agree with the lattice's volume.
void verify(const SolidPtr& solid, const direct::Lattice& lattice, const Context& context);

}  // namespace meso::brep
