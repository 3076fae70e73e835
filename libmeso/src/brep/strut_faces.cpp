// Writes the surface of a lattice down as the kernel's faces.
#include <tbb/parallel_for.h>

#include <BOPAlgo_BuilderFace.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRep_Builder.hxx>
#include <BSplCLib.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom2d_Line.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_Circle.hxx>
#include <Geom_ConicalSurface.hxx>
#include <Geom_CylindricalSurface.hxx>
#include <Geom_Ellipse.hxx>
#include <Geom_SphericalSurface.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Edge.hxx>
#include <TopoDS_Vertex.hxx>
#include <TopoDS_Wire.hxx>
#include <functional>
#include <map>

#include "brep/strut_surface.hpp"

namespace meso::brep {
namespace {

using Patch = StrutSurface::Patch;
using Edge = StrutSurface::Edge;

/// The kernel's least tolerance.
constexpr double confusion = 1e-7;

/// A spline within `tolerance` of `curve` at each parameter from `from` to `to`.
Handle(Geom_BSplineCurve)
    fit(const std::function<Vec3(double)>& curve, double from, double to, double tolerance) {
  constexpr int degree = 8;
  std::vector<double> breaks{from, to};
  for (int round = 0; round < 24 && breaks.size() < 500; ++round) {
    const int count = static_cast<int>(breaks.size());
    const TColStd_Array1OfReal knots(breaks[0], 1, count);
    TColStd_Array1OfInteger repeats(1, count);
    repeats.Init(1);
    repeats(1) = repeats(count) = degree + 1;
    TColStd_Array1OfReal flat(1, count + 2 * degree), sites(1, count + degree - 1);
    BSplCLib::KnotSequence(knots, repeats, flat);
    BSplCLib::BuildSchoenbergPoints(degree, flat, sites);
    TColgp_Array1OfPnt poles(1, sites.Length());
    for (int n = 1; n <= sites.Length(); ++n) poles(n) = toPoint(curve(sites(n)));
    TColStd_Array1OfInteger derivatives(1, sites.Length());
    derivatives.Init(0);
    int singular = 0;
    BSplCLib::Interpolate(degree, flat, sites, derivatives, poles, singular);
    if (singular != 0) break;
    Handle(Geom_BSplineCurve) spline = new Geom_BSplineCurve(poles, knots, repeats, degree);
    std::vector<double> finer{from};
    for (int n = 1; n < count; ++n) {
      const double low = knots(n), high = knots(n + 1);
      for (const double share : {0.04, 0.31, 0.56, 0.95}) {
        const double t = low + (high - low) * share;
        if (norm(toVec3(spline->Value(t).XYZ()) - curve(t)) < tolerance) continue;
        finer.push_back((low + high) / 2);
        break;
      }
      finer.push_back(high);
    }
    if (finer.size() == breaks.size()) return spline;
    breaks = std::move(finer);
  }
  throw KernelFailure("a crease between struts is too sharply bent");
}

Handle(Geom_Surface) surfaceOf(const Patch& patch) {
  const Arm& arm = patch.arm;
  const gp_Ax3 frame(toPoint(patch.centre + arm.direction * (arm.radius * arm.sine)),
                     toDirection(arm.direction), toDirection(patch.x));
  if (patch.ball) return new Geom_SphericalSurface(frame, arm.radius);
  if (arm.sine == 0) return new Geom_CylindricalSurface(frame, arm.radius);
  return new Geom_ConicalSurface(frame, -std::asin(arm.sine), arm.radius * arm.cosine);
}

Handle(Geom_Curve) curveOf(const Edge& edge) {
  const Crease& crease = edge.curve;
  if (!crease.conic) {
    return fit([&](double t) { return edge.at(t); }, edge.from, edge.to, confusion / 4);
  }
  const gp_Ax2 frame(toPoint(edge.node + crease.centre),
                     toDirection(cross(crease.major, crease.minor)), toDirection(crease.major));
  const double major = norm(crease.major), minor = norm(crease.minor);
  if (major - minor < confusion / 10) return new Geom_Circle(frame, major);
  return new Geom_Ellipse(frame, major, minor);
}

/// The edge in the parameters of a patch beside it.
Handle(Geom2d_Curve) traceOf(const Edge& edge, const Patch& patch) {
  // Ends on the seam may round to its other side, so u is carried on from a point nearby.
  constexpr int count = 8;
  const double step = (edge.to - edge.from) / count;
  std::array<Vec2, count> guides;
  for (int n = 0; n < count; ++n) {
    guides[n] = patch.parameters(edge.at(edge.from + (n + 0.5) * step));
  }
  const auto trace = [&](double t) {
    const double near =
        guides[std::clamp(static_cast<int>((t - edge.from) / step), 0, count - 1)].x;
    const Vec2 uv = patch.parameters(edge.at(t));
    return Vec3{near + std::remainder(uv.x - near, fullTurn), uv.y, 0};
  };
  const Vec3 normal = normalized(cross(edge.curve.major, edge.curve.minor));
  if (edge.curve.conic && norm(cross(normal, patch.arm.direction)) < 1e-10) {
    const double sense = dot(normal, patch.arm.direction) > 0 ? 1 : -1;
    const Vec3 start = trace(edge.from);
    return new Geom2d_Line(gp_Pnt2d(start.x - sense * edge.from, start.y), gp_Dir2d(sense, 0));
  }
  const Handle(Geom_BSplineCurve) flat =
      fit(trace, edge.from, edge.to, confusion / 2 / std::max(1.0, patch.arm.radius));
  TColgp_Array1OfPnt2d poles(1, flat->NbPoles());
  for (int n = 1; n <= poles.Length(); ++n) poles(n).SetCoord(flat->Pole(n).X(), flat->Pole(n).Y());
  return new Geom2d_BSplineCurve(poles, flat->Knots(), flat->Multiplicities(), flat->Degree());
}

class FaceWriter {
 public:
  FaceWriter(const StrutSurface& surface, const Context& context)
      : surface_(surface), curves_(surface.edges.size()) {
    for (const Patch& patch : surface.patches) supports_.push_back(surfaceOf(patch));
    tbb::parallel_for(std::size_t{0}, curves_.size(), [&](std::size_t n) {
      context.throwIfCancelled();
      curves_[n] = curvesOf(surface.edges[n]);
    });
    for (const auto& [position, spread] : surface.vertices) addVertex(position, spread);
    for (std::size_t n = 0; n < curves_.size(); ++n) {
      const Edge& edge = surface.edges[n];
      const Curves& curves = curves_[n];
      TopoDS_Edge& shape = edges_.emplace_back();
      builder_.MakeEdge(shape, curves.inSpace, curves.tolerance);
      for (int side = 0; side < 2; ++side) {
        builder_.UpdateEdge(shape, curves.traces[side], supports_[edge.sides[side]], {}, 0);
      }
      finish(shape, *edge.vertices, edge.from, edge.to);
      for (const std::uint32_t vertex : *edge.vertices) {
        builder_.UpdateVertex(vertices_[vertex],
                              surface.vertices[vertex].spread + curves.tolerance);
      }
    }
  }

  void addFaces(std::uint32_t number, TopoDS_Shell& shell) {
    const Patch& patch = surface_.patches[number];
    std::vector<Step> steps = stepsAround(number);
    addSeams(patch, supports_[number], steps);
    TopoDS_Face face;
    builder_.MakeFace(face, supports_[number], confusion);
    if (const std::optional<TopoDS_Wire> wire = singleLoop(steps)) {
      builder_.Add(face, *wire);
      builder_.Add(shell, face);
      return;
    }
    TopTools_ListOfShape edges;
    for (const Step& step : steps) edges.Append(step.edge);
    BOPAlgo_BuilderFace areas;
    areas.SetFace(face);
    areas.SetShapes(edges);
    areas.SetAvoidInternalShapes(true);
    areas.Perform();
    if (areas.HasErrors()) throw KernelFailure("the edges of a strut bound no face");
    for (const TopoDS_Shape& area : areas.Areas()) builder_.Add(shell, area);
  }

 private:
  struct Curves {
    Handle(Geom_Curve) inSpace;
    std::array<Handle(Geom2d_Curve), 2> traces;
    double tolerance = confusion;
  };
  /// A vertex, and whether it is seen at the end of the turn: one on the seam is seen twice.
  using Corner = std::pair<std::uint32_t, bool>;
  /// An edge in the direction that has the face to its left.
  struct Step {
    TopoDS_Shape edge;
    Corner from, to;
  };

  Curves curvesOf(const Edge& edge) const {
    Curves curves{curveOf(edge)};
    for (int side = 0; side < 2; ++side) {
      curves.traces[side] = traceOf(edge, surface_.patches[edge.sides[side]]);
      constexpr int samples = 10;
      for (int n = 0; n <= samples; ++n) {
        const double t = edge.from + (edge.to - edge.from) * n / samples;
        const gp_Pnt2d uv = curves.traces[side]->Value(t);
        const gp_Pnt onFace = supports_[edge.sides[side]]->Value(uv.X(), uv.Y());
        curves.tolerance =
            std::max(curves.tolerance, 3 * onFace.Distance(curves.inSpace->Value(t)));
      }
    }
    return curves;
  }

  std::uint32_t addVertex(const Vec3& position, double spread) {
    builder_.MakeVertex(vertices_.emplace_back(), toPoint(position), confusion + spread);
    return vertices_.size() - 1;
  }

  void finish(TopoDS_Edge& edge, const std::array<std::uint32_t, 2>& ends, double from, double to) {
    builder_.Add(edge, vertices_[ends[0]].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, vertices_[ends[1]].Oriented(TopAbs_REVERSED));
    builder_.Range(edge, from, to);
  }

  std::vector<Step> stepsAround(std::uint32_t number) const {
    const Patch& patch = surface_.patches[number];
    std::vector<Step> steps;
    for (const std::uint32_t n : patch.edges) {
      const Edge& edge = surface_.edges[n];
      const int side = edge.sides[0] == number ? 0 : 1;
      const auto corner = [&](int end) {
        const std::uint32_t vertex = (*edge.vertices)[end];
        const double u = patch.parameters(surface_.vertices[vertex].position).x;
        const double here = curves_[n].traces[side]->Value(end == 0 ? edge.from : edge.to).X();
        return Corner{vertex, std::min(u, fullTurn - u) < 1e-7 && here > fullTurn / 2};
      };
      steps.push_back({edges_[n].Oriented(side == 0 ? TopAbs_FORWARD : TopAbs_REVERSED),
                       corner(side), corner(1 - side)});
    }
    return steps;
  }

  /// The boundary runs up the seam at the end of the turn, from where a step arrives there to where
  /// one leaves, and down it at the start.
  void addSeams(const Patch& patch, const Handle(Geom_Surface) & support,
                std::vector<Step>& steps) {
    std::map<std::uint32_t, int> arrivals;
    for (const Step& step : steps) {
      if (step.to.second) ++arrivals[step.to.first];
      if (step.from.second) --arrivals[step.from.first];
    }
    std::vector<std::pair<double, std::uint32_t>> stops;
    for (const auto& [vertex, count] : arrivals) {
      if (count != 0)
        stops.emplace_back(patch.parameters(surface_.vertices[vertex].position).y, vertex);
    }
    std::sort(stops.begin(), stops.end());
    if (patch.ball && stops.size() % 2 == 1) {
      const std::uint32_t pole =
          addVertex(patch.centre - patch.arm.direction * patch.arm.radius, 0);
      stops.insert(stops.begin(), {-fullTurn / 4, pole});
      TopoDS_Edge point;
      builder_.MakeEdge(point);
      builder_.UpdateEdge(point, new Geom2d_Line(gp_Pnt2d(0, -fullTurn / 4), gp::DX2d()), support,
                          {}, confusion);
      builder_.Degenerated(point, true);
      finish(point, {pole, pole}, 0, fullTurn);
      steps.push_back({point, {pole, false}, {pole, true}});
    }
    if (stops.size() % 2 == 1) throw KernelFailure("the seam of a strut has one end");
    for (std::size_t n = 0; n < stops.size(); n += 2) {
      const auto [low, first] = stops[n];
      const auto [high, second] = stops[n + 1];
      TopoDS_Edge seam;
      builder_.MakeEdge(seam, meridian(patch, support), confusion);
      builder_.UpdateEdge(seam, new Geom2d_Line(gp_Pnt2d(fullTurn, 0), gp::DY2d()),
                          new Geom2d_Line(gp::Origin2d(), gp::DY2d()), support, {}, confusion);
      finish(seam, {first, second}, low, high);
      steps.push_back({seam, {first, true}, {second, true}});
      steps.push_back({seam.Reversed(), {second, false}, {first, false}});
    }
  }

  static Handle(Geom_Curve) meridian(const Patch& patch, const Handle(Geom_Surface) & support) {
    if (!patch.ball) return support->UIso(0);
    return new Geom_Circle(
        gp_Ax2(toPoint(patch.centre), toDirection(cross(patch.x, patch.arm.direction)),
               toDirection(patch.x)),
        patch.arm.radius);
  }

  /// Empty if the steps make several loops, or one that touches itself.
  std::optional<TopoDS_Wire> singleLoop(const std::vector<Step>& steps) const {
    std::map<Corner, const Step*> leaving;
    for (const Step& step : steps) {
      if (!leaving.emplace(step.from, &step).second) return std::nullopt;
    }
    TopoDS_Wire wire;
    builder_.MakeWire(wire);
    for (Corner corner = steps[0].from; !leaving.empty();) {
      const auto next = leaving.extract(corner);
      if (next.empty()) return std::nullopt;
      builder_.Add(wire, next.mapped()->edge);
      corner = next.mapped()->to;
    }
    wire.Closed(true);
    return wire;
  }

  const StrutSurface& surface_;
  BRep_Builder builder_;
  std::vector<Handle(Geom_Surface)> supports_;
  std::vector<Curves> curves_;
  std::vector<TopoDS_Vertex> vertices_;
  std::vector<TopoDS_Edge> edges_;
};

}  // namespace

BodyList bodiesOf(const StrutSurface& surface, const Context& context) {
  FaceWriter writer(surface, context);
  std::vector<TopoDS_Shell> shells(surface.bodyCount);
  for (TopoDS_Shell& shell : shells) BRep_Builder().MakeShell(shell);
  for (std::uint32_t n = 0; n < surface.patches.size(); ++n) {
    context.throwIfCancelled();
    if (!surface.patches[n].edges.empty()) writer.addFaces(n, shells[surface.patches[n].body]);
  }
  for (const std::uint32_t n : surface.loneBalls) {
    const Patch& ball = surface.patches[n];
    const gp_Ax2 frame(toPoint(ball.centre), toDirection(ball.arm.direction), toDirection(ball.x));
    shells[ball.body] = BRepPrimAPI_MakeSphere(frame, ball.arm.radius).Shell();
  }
  BodyList bodies;
  for (TopoDS_Shell& shell : shells) {
    shell.Closed(true);
    bodies.push_back({measured(shell), {}});
  }
  return bodies;
}

}  // namespace meso::brep
