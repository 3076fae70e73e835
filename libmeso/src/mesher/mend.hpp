// Holds a mesh to a tolerance where its grid alone does not: at tight bends and nicked creases.
#pragma once

#include "mesher/clearance.hpp"
#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// The triangles that are still too far from the surface, and the worst of them.
struct Excess {
  std::size_t triangles = 0;
  double distance = 0;
  Vec3 at;
};

/// Measures every triangle against `truth`, and moves vertices, turns edges and splits them until
/// it is near enough. The mesh stays sound and keeps its topology; it may gain `removed` triangles.
Excess mend(const Grid& grid, Clearance& clearance, const ImplicitPtr& truth, double tolerance,
            Mesh& mesh, const Context& context);

}  // namespace meso
