// The radii that give a stochastic lattice a density.
#pragma once

#include "scene/graph.hpp"
#include "scene/stochastic_points.hpp"

namespace meso::scene {

struct DensityGoal {
  const Space& space;
  const Spacing& spacing;
  /// At a point of the space.
  std::function<double(const Vec3&)> density;
  SourceLocation location;
};

/// `sections` come with each node's density in place of its radius. Afterwards the volume of the
/// lattice within the space is the integral of the density, to about 0.3%. Throws `out-of-range` if
/// no radii give that.
void solveRadii(const Graph& graph, const DensityGoal& goal, std::vector<NodeSection>& sections,
                const Context& context);

}  // namespace meso::scene
