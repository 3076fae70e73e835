// Area and volume, by Green's theorem in each face's parameters. The kernel's own rule ignores
// knots, and is off by tenths of a percent on free-form faces.
#include <tbb/parallel_for.h>

#include <BRepAdaptor_Curve2d.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include "brep/kernel.hpp"

namespace meso::brep {
namespace {

/// Gauss-Legendre with six points: the positive nodes and their weights.
constexpr std::array<std::array<double, 2>, 3> gauss{{{0.2386191860831969, 0.4679139345726910},
                                                      {0.6612093864662645, 0.3607615730481386},
                                                      {0.9324695142031521, 0.1713244923791704}}};

/// Calls `add(parameter, weight)` for a rule over [from, to] that breaks at `breaks`.
template <typename Add>
void quadrature(const std::vector<double>& breaks, double from, double to, Add add) {
  const double sign = to < from ? -1 : 1;
  const double end = std::max(from, to);
  double low = std::min(from, to);
  for (auto next = std::upper_bound(breaks.begin(), breaks.end(), low); low < end;) {
    const double high = next == breaks.end() ? end : std::min(end, *next++);
    const double middle = (low + high) / 2, half = (high - low) / 2;
    for (const auto& [node, weight] : gauss) {
      add(middle - half * node, sign * half * weight);
      add(middle + half * node, sign * half * weight);
    }
    low = high;
  }
}

/// The knots, thinned to about `most` spans or divided into at least `least`.
std::vector<double> spans(const TColStd_Array1OfReal& knots, int least, int most) {
  const int count = knots.Length() - 1;
  const int stride = (count + most - 1) / most, parts = (least + count - 1) / count;
  std::vector<double> breaks;
  for (int n = knots.Lower(); n < knots.Upper(); n += stride) {
    for (int part = 0; part < parts; ++part) {
      breaks.push_back(knots(n) + (knots(n + 1) - knots(n)) * part / parts);
    }
  }
  return breaks;
}

/// The face's area, and the volume of the cone from `apex` to it.
std::pair<double, double> integrate(const TopoDS_Face& oriented, const Vec3& apex) {
  const TopoDS_Face face = TopoDS::Face(oriented.Oriented(TopAbs_FORWARD));
  const BRepAdaptor_Surface surface(face);
  const double first = surface.FirstUParameter(), last = surface.LastUParameter();
  const bool flat = surface.GetType() == GeomAbs_Plane;
  const bool analytic = surface.GetType() <= GeomAbs_Torus;
  TColStd_Array1OfReal knots(1, std::max(1, surface.NbUIntervals(GeomAbs_CN)) + 1);
  surface.UIntervals(knots, GeomAbs_CN);
  const std::vector<double> across = spans(knots, flat ? 1 : analytic ? 2 : 6, 16);

  double area = 0, volume = 0;
  for (TopExp_Explorer edge(face, TopAbs_EDGE); edge.More(); edge.Next()) {
    const TopAbs_Orientation sense = edge.Current().Orientation();
    if (sense != TopAbs_FORWARD && sense != TopAbs_REVERSED) continue;
    const BRepAdaptor_Curve2d curve(TopoDS::Edge(edge.Current()), face);
    TColStd_Array1OfReal joints(1, std::max(1, curve.NbIntervals(GeomAbs_CN)) + 1);
    curve.Intervals(joints, GeomAbs_CN);
    const int least = !analytic ? 8 : flat && curve.GetType() == GeomAbs_Line ? 1 : 4;
    const auto addLine = [&](double t, double outer) {
      gp_Pnt2d uv;
      gp_Vec2d tangent;
      curve.D1(t, uv, tangent);
      const double factor = outer * tangent.Y() * (sense == TopAbs_FORWARD ? 1 : -1);
      if (factor == 0) return;
      quadrature(across, (first + last) / 2, uv.X(), [&](double u, double inner) {
        gp_Pnt point;
        gp_Vec du, dv;
        surface.D1(u, uv.Y(), point, du, dv);
        const Vec3 normal = toVec3(du.Crossed(dv).XYZ());
        area += factor * inner * norm(normal);
        volume += factor * inner * dot(toVec3(point.XYZ()) - apex, normal) / 3;
      });
    };
    quadrature(spans(joints, least, 64), curve.FirstParameter(), curve.LastParameter(), addLine);
  }
  return {area, oriented.Orientation() == TopAbs_REVERSED ? -volume : volume};
}

}  // namespace

Shell measured(const TopoDS_Shell& shell) {
  Shell result{shell, 0, 0, boundsOf(shell)};
  const std::vector<TopoDS_Face> faces = facesOf(shell);
  std::vector<std::pair<double, double>> shares(faces.size());
  tbb::parallel_for(std::size_t{0}, faces.size(), [&](std::size_t n) {
    shares[n] = integrate(faces[n], result.bounds.centre());
  });
  for (const auto& [area, volume] : shares) {
    result.area += area;
    result.volume += volume;
  }
  return result;
}

}  // namespace meso::brep
