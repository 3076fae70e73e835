// Lines, circles and splines that follow paths, whose parameter runs from 0 to 1.
#pragma once

#include <Geom2d_Curve.hxx>
#include <Geom_BSplineCurve.hxx>
#include <functional>
#include <vector>

#include "brep/strut_curve_tube.hpp"

namespace meso::brep {

/// Splines with the same knots, one for each path. They come within `tolerance` of paths that are
/// smooth, and as near as some hundred poles allow to others.
std::vector<Handle(Geom_BSplineCurve)> splinesAlong(const std::vector<Tube::Path>& paths,
                                                    double tolerance);

struct FittedCurve {
  Handle(Geom_Curve) curve;
  /// Its parameters at the ends of the path.
  double from = 0, to = 1;

  Vec3 at(double t) const;
};

/// A line or a circle if the path runs evenly along one.
FittedCurve curveAlong(const Tube::Path& path, double tolerance);

/// Of the x and y of a path, with the parameters of `like`.
Handle(Geom2d_Curve)
    flatCurveAlong(const Tube::Path& path, const FittedCurve& like, double tolerance);

}  // namespace meso::brep
