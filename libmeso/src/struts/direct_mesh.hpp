// Lattices of round struts as triangles, with no sampling and no Boolean.
#pragma once

#include <functional>
#include <optional>

#include "implicit/solid_functions.hpp"
#include "meso/mesher.hpp"

namespace meso {

struct DirectEstimate {
  /// Written directly.
  double triangles = 0;
  /// Of the struts' surface, what is left to the general mesher.
  double generalShare = 0;
};

/// From a bounded number of struts. Empty if the solid would go to the general mesher whole.
std::optional<DirectEstimate> estimateDirectMesh(const SolidPtr& solid, const MeshOptions& options,
                                                 SolidFunctions& functions, const Context& context);

/// Meshes a solid, which may be empty, with the promises of `buildMesh`.
using GeneralMesher = std::function<Mesh(const SolidPtr&, const Context&)>;

/// With the promises of `buildMesh`. What overlaps beyond a node or meets the boundary is meshed by
/// `general` and joined on. Empty if the solid is no such lattice, or little of it would be direct.
/// `options.memoryLimit` must be set.
std::optional<Mesh> directMesh(const SolidPtr& solid, const MeshOptions& options,
                               SolidFunctions& functions, const GeneralMesher& general,
                               const Context& context);

}  // namespace meso
