// Struts with the crotches between them filled as far as a rolling ball leaves them untouched.
#pragma once

#include "implicit/implicit.hpp"
#include "meso/scene.hpp"

namespace meso {

struct Fillet {
  /// 0 for none.
  double radius = 0;
  SourceLocation location;
};

/// How far from a point the struts lie that bear on its value, if that is within `band`.
double filletReach(double radius, Interval band);

/// Right within `band` in the finite `box`. `spacing` is the grid's, for chordBias.
/// Throws `too-large` where the ball spans so many struts that it would take
/// hours.
ImplicitPtr filletedStruts(const BoundPattern& pattern, const Fillet& fillet, double spacing,
                           const Bounds& box, Interval band);

}  // namespace meso
