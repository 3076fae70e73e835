// Finds the triangles that lie too far from the true surface.
#pragma once

#include "mesher/gauge.hpp"
#include "mesher/grid.hpp"
#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// Some such triangles that are near each other.
struct Site {
  /// Right for three of the grid's reaches around them.
  ImplicitPtr function;
  std::vector<std::uint32_t> triangles;
};

/// Among `triangles`, in their order. Quick if neighbours in that list are near in space.
std::vector<Site> findSites(const Grid& grid, const ImplicitPtr& function, double tolerance,
                            const Mesh& mesh, std::span<const std::uint32_t> triangles,
                            const Context& context);

}  // namespace meso
