// Closes the holes of a mesh.
#pragma once

#include <cstddef>

#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// Appends triangles, and no vertices, until each edge is run through equally often both ways. The
/// lid of a flat hole covers just the hole, and one lid joins rims that lie within or along each
/// other. Returns the number of lids.
std::size_t closeHoles(Mesh& mesh, const Context& context = {});

/// The share of the solid that the triangles before `firstLid` mean by their generalised winding
/// number (Jacobson, Kavan and Sorkine-Hornung, 2013), and that is lost by closing them with the
/// others. It is large where the surface is in loose pieces. Judged at a fixed set of points.
double shareLostToLids(const Mesh& mesh, std::size_t firstLid, const Context& context = {});

}  // namespace meso
