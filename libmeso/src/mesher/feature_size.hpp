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
};

/// Looks at a bounded number of cells, spread over each pattern.
FeatureSpacing featureSpacing(const SolidPtr& solid, SolidFunctions& functions);

}  // namespace meso
