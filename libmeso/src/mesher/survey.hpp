// What a grid would give, judged from a fixed number of its blocks.
#pragma once

#include <optional>

#include "mesher/grid.hpp"
#include "meso/context.hpp"

namespace meso {

/// Totals are scaled up to the whole grid.
struct Survey {
  /// Blocks that have to be sampled.
  double blocks = 0;
  double triangles = 0, area = 0, volume = 0;
  /// The mesh's volume less the solid's.
  double volumeError = 0;
  /// Distances from the triangles to the true surface: the mean, and what one in fifty exceeds.
  double meanDeviation = 0, highDeviation = 0;
  /// Of walls and gaps so thin that one like them could pass between two samples.
  double thinArea = 0;
  /// Of walls and gaps that do pass between two samples unseen.
  double missedArea = 0;
  /// A point in the thickest of those, and its thickness.
  Vec3 missedAt;
  double missedThickness = 0;
};

/// Meshes some blocks of `sampled` and holds them against `truth`, which is the same solid without
/// the chord bias. Takes about the same time for any size of grid.
Survey survey(const Grid& grid, const ImplicitPtr& sampled, const ImplicitPtr& truth,
              const Context& context);

}  // namespace meso
