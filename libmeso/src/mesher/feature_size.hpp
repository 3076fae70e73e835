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

  /// A thin place.
  struct Found {
    double needed, thickness;
    Vec3 at;
    const Solid* solid;
    const char* what = "a wall, pin or hole";
    /// Whether a detail that is given up goes without a warning.
    bool quiet = false;
  };
  /// Whether it has surface cells, whose walls `needed` and `details` allow for.
  bool probed = false;
  /// Walls, pins and holes that no stated size tells of, the most demanding first.
  std::vector<Found> details;
  /// Or the thinnest wall of surface cells. `needed` allows for it.
  std::optional<Found> thinnestStrut;
  /// A still thinner joint to which struts taper steeply. Like a detail, it may cost too much.
  std::optional<Found> neck;
  /// How deep patterns lie in the cells of others, and about how many of those cells there are.
  int levels = 0;
  double innermostCells = 0;
};

/// Looks at every strut of a pattern that a mesh could hold, and else at a bounded number of cells,
/// spread over the pattern. Spacings are those of a Grid with this `stretch`. Throws `too-large`
/// for more cells within cells than `memoryLimit` has room for.
FeatureSpacing featureSpacing(const SolidPtr& solid, const Vec3& stretch, SolidFunctions& functions,
                              double memoryLimit, const Context& context);

}  // namespace meso
