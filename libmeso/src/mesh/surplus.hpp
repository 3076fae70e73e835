// Finds the triangles of a mesh that bound nothing: repeats, flaps and inner walls.
#pragma once

#include <cstddef>
#include <vector>

#include "meso/mesh.hpp"

namespace meso {

/// Drops triangles and polygons on the same corners as an earlier one, whichever way they face, and
/// returns the number of triangles. Keeps those that belong to two closed bodies, as the common
/// floor of two boxes does.
std::size_t dropRepeats(Mesh& mesh);

/// Drops the sheets that branch off a surface: flaps, which end in the open, and walls that divide
/// a body. Returns the number of their triangles.
std::size_t dropBranches(Mesh& mesh);

/// Turns each patch, of triangles joined by edges with two sides, the way most of its area faces.
/// Returns which triangles it turned.
std::vector<bool> orientPatches(Mesh& mesh);

/// Drops the triangles that are marked, and returns their number.
std::size_t dropMarked(Mesh& mesh, const std::vector<bool>& marked);

}  // namespace meso
