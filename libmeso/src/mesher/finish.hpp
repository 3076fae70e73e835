// The last steps on a joined surface.
#pragma once

#include "mesh/shells.hpp"
#include "mesher/clearance.hpp"
#include "mesher/patches.hpp"

namespace meso {

/// Moves each stray vertex to its target, unless that would turn a triangle over, flatten one, or
/// bring the surface into itself.
void settleStrays(const Grid& grid, Clearance& clearance, Surface& surface);

/// Marks as `removed` the bodies and voids of a few cells, which lone samples in the tip of a wedge
/// give. Returns the bodies among them that are more than one sample.
std::vector<MeshShell> dropSpecks(const Grid& grid, Mesh& mesh);

/// Drops the `removed` triangles, and the vertices that only they used.
void compact(Mesh& mesh);

}  // namespace meso
