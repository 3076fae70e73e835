// The spacing that a solid's stated sizes ask for, before any of it is sampled.
#pragma once

#include "implicit/solid_functions.hpp"

namespace meso {

struct FeatureSpacing {
  /// At this, no shape, strut or skin slips between the samples.
  double needed = infinity;
  /// At this, a typical one has a good shape too.
  double good = infinity;
  /// Of the shape or pattern that sets `needed`.
  SourceLocation location;

  /// A wall, pin or hole that no stated size tells of.
  struct Found {
    double needed, thickness;
    Vec3 at;
    const Solid* solid;
  };
  /// Those outside cells, the most demanding first.
  std::vector<Found> details;
};

/// Looks at a bounded number of cells, spread over each pattern.
FeatureSpacing featureSpacing(const SolidPtr& solid, SolidFunctions& functions,
                              const Context& context);

}  // namespace meso
