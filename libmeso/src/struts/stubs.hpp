// Opens a mesh at the stubs of struts, so that direct triangles can go on from there.
#pragma once

#include "struts/division.hpp"

namespace meso {

struct Opening {
  /// Of the cut across the stub.
  Vec3 centre;
  /// Anticlockwise about the way to the stub's node. Empty if the mesh is not a clean tube there.
  std::vector<std::uint32_t> ring;
};

/// Cuts each stub across and removes its end, which leaves vertices unused. If a ring is empty, the
/// mesh is of no further use.
std::vector<Opening> openStubs(Mesh& mesh, const std::vector<Stub>& stubs, const Context& context);

}  // namespace meso
