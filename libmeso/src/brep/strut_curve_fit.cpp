#include "brep/strut_curve_fit.hpp"

#include <BSplCLib.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom_Circle.hxx>
#include <Geom_Line.hxx>

#include "brep/kernel.hpp"

namespace meso::brep {
namespace {

constexpr std::array probes{0.04, 0.31, 0.56, 0.95};

Handle(Geom_BSplineCurve)
    interpolated(const Tube::Path& path, int degree, const std::vector<double>& breaks) {
  const int count = static_cast<int>(breaks.size());
  const TColStd_Array1OfReal knots(breaks[0], 1, count);
  TColStd_Array1OfInteger repeats(1, count), orders(1, count + degree - 1);
  repeats.Init(1);
  repeats(1) = repeats(count) = degree + 1;
  orders.Init(0);
  TColStd_Array1OfReal sequence(1, count + 2 * degree), sites(1, orders.Length());
  BSplCLib::KnotSequence(knots, repeats, sequence);
  BSplCLib::BuildSchoenbergPoints(degree, sequence, sites);
  TColgp_Array1OfPnt poles(1, sites.Length());
  for (int n = 1; n <= poles.Length(); ++n) poles(n) = toPoint(path(sites(n)));
  int singular = 0;
  BSplCLib::Interpolate(degree, sequence, sites, orders, poles, singular);
  if (singular != 0) throw KernelFailure("no spline follows a curved strut");
  return new Geom_BSplineCurve(poles, knots, repeats, degree);
}

bool follows(const FittedCurve& curve, const Tube::Path& path, double tolerance, double low = 0,
             double high = 1) {
  return std::all_of(probes.begin(), probes.end(), [&](double share) {
    const double t = std::lerp(low, high, share);
    return norm(curve.at(t) - path(t)) < tolerance;
  });
}

}  // namespace

Vec3 FittedCurve::at(double t) const { return toVec3(curve->Value(std::lerp(from, to, t)).XYZ()); }

std::vector<Handle(Geom_BSplineCurve)> splinesAlong(const std::vector<Tube::Path>& paths,
                                                    double tolerance) {
  constexpr int highestDegree = 7;
  std::vector<double> breaks{0, 1};
  for (int round = 0;; ++round) {
    const int degree = std::min(1 + 3 * round, highestDegree);
    std::vector<Handle(Geom_BSplineCurve)> splines;
    splines.reserve(paths.size());
    for (const Tube::Path& path : paths) splines.push_back(interpolated(path, degree, breaks));
    std::vector<double> finer{0};
    for (std::size_t span = 1; span < breaks.size(); ++span) {
      const double low = breaks[span - 1], high = breaks[span];
      std::size_t good = 0;
      while (good < paths.size() && follows({splines[good]}, paths[good], tolerance, low, high))
        ++good;
      if (good < paths.size()) finer.push_back((low + high) / 2);
      finer.push_back(high);
    }
    if (finer.size() == breaks.size() || finer.size() > 100 || round == 12) return splines;
    if (degree == highestDegree) breaks = std::move(finer);
  }
}

FittedCurve curveAlong(const Tube::Path& path, double tolerance) {
  const Vec3 first = path(0), last = path(1);
  // These are exact or not at all.
  const double exact = std::min(tolerance, 1e-7);
  if (norm(last - first) > 100 * tolerance) {
    FittedCurve line{new Geom_Line(toPoint(first), toDirection(last - first)), 0,
                     norm(last - first)};
    if (follows(line, path, exact)) return line;
    const std::optional<Tube::Arc> arc = arcThrough(path, {first, last});
    if (arc && arc->radius < 100 * norm(last - first)) {
      const gp_Ax2 frame(toPoint(arc->centre), toDirection(arc->axis),
                         toDirection(first - arc->centre));
      FittedCurve circle{new Geom_Circle(frame, arc->radius), 0, arc->angle};
      if (follows(circle, path, exact)) return circle;
    }
  }
  return {splinesAlong({path}, tolerance).front()};
}

Handle(Geom2d_Curve)
    flatCurveAlong(const Tube::Path& path, const FittedCurve& like, double tolerance) {
  const Handle(Geom_BSplineCurve) spline = splinesAlong({path}, tolerance).front();
  TColgp_Array1OfPnt2d poles(1, spline->NbPoles());
  for (int n = 1; n <= poles.Length(); ++n) poles(n) = {spline->Pole(n).X(), spline->Pole(n).Y()};
  TColStd_Array1OfReal knots = spline->Knots();
  for (double& knot : knots) knot = std::lerp(like.from, like.to, knot);
  return new Geom2d_BSplineCurve(poles, knots, spline->Multiplicities(), spline->Degree());
}

}  // namespace meso::brep
