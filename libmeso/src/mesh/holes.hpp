// Closes the holes of a mesh.
#pragma once

#include <cstddef>

#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// Appends triangles, and no vertices, until each edge is run through equally often both ways. The
/// lid of a flat hole covers just the hole. Returns the number of holes.
std::size_t closeHoles(Mesh& mesh, const Context& context = {});

/// Whether the lids, which are the triangles from `firstLid` on, close the solid that the other
/// triangles mean by their generalised winding number (Jacobson, Kavan and Sorkine-Hornung, 2013).
/// They do not where the surface is in loose pieces. Judged at a fixed set of points.
bool lidsKeepTheSolid(const Mesh& mesh, std::size_t firstLid, const Context& context = {});

}  // namespace meso
