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

/// Shares of the solid that the triangles of an open mesh mean by their generalised winding number
/// (Jacobson, Kavan and Sorkine-Hornung, 2013).
struct LidEffect {
  /// What the lids leave out. It is large where the surface is in loose pieces.
  double lost = 0;
  /// Where they change that number by far more than one flat lid can.
  double overruled = 0;
};

/// The lids are the triangles from `firstLid` on. Judged at a fixed set of points.
LidEffect effectOfLids(const Mesh& mesh, std::size_t firstLid, const Context& context = {});

}  // namespace meso
