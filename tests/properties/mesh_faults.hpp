// Judges a mesh as a slicer sees it in an STL file, with no help from the SDK.
#pragma once

#include <string>

#include "meso/mesh.hpp"

namespace meso::test {

/// Empty if the mesh, once welded by float32 position, is closed, oriented and manifold at every
/// edge and vertex, and has no triangle without area. Otherwise the first fault and its place.
std::string meshFault(const Mesh& mesh);

}  // namespace meso::test
