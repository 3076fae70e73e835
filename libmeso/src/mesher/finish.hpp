// The last steps on a joined surface.
#pragma once

#include "mesher/berths.hpp"
#include "mesher/patches.hpp"

namespace meso {

/// Moves each stray vertex to its target, unless that would turn a triangle over, flatten one, or
/// bring two vertices together.
void settleStrays(const Grid& grid, Berths& berths, Surface& surface);

/// Removes bodies and voids of a few cells, which lone samples in the tip of a wedge give.
void dropSpecks(const Grid& grid, Mesh& mesh);

void dropUnusedVertices(Mesh& mesh);

}  // namespace meso
