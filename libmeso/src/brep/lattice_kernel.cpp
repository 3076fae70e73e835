// Gives the faces of a lattice to the kernel.
#include <tbb/parallel_for.h>

#include <BRepCheck_Analyzer.hxx>
#include <BRep_Builder.hxx>
#include <BSplCLib.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom2d_Line.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_Circle.hxx>
#include <Geom_ConicalSurface.hxx>
#include <Geom_CylindricalSurface.hxx>
#include <Geom_Ellipse.hxx>
#include <Geom_Line.hxx>
#include <Geom_Plane.hxx>
#include <Geom_SphericalSurface.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Edge.hxx>
#include <TopoDS_Vertex.hxx>
#include <functional>
#include <map>

#include "brep/struts.hpp"

namespace meso::brep {
namespace direct {
namespace {

using Kind = Quadric::Kind;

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

Handle(Geom_Surface) surfaceOf(const Quadric& quadric) {
  const gp_Ax3 frame(toPoint(quadric.centre + quadric.axis * (quadric.radius * quadric.sine)),
                     toDirection(quadric.axis), toDirection(quadric.x));
  if (quadric.kind == Kind::plane) return new Geom_Plane(frame);
  if (quadric.kind == Kind::ball) return new Geom_SphericalSurface(frame, quadric.radius);
  if (quadric.cylindrical()) return new Geom_CylindricalSurface(frame, quadric.radius);
  return new Geom_ConicalSurface(frame, -std::asin(quadric.sine), quadric.radius * quadric.cosine);
}

Handle(Geom_Curve) curveOf(const Arc& arc) {
  const Curve& curve = arc.curve;
  if (curve.kind == Curve::Kind::traced) return fit(curve, arc.from, arc.to, confusion / 2);
  if (curve.kind == Curve::Kind::line) {
    return new Geom_Line(toPoint(curve.centre), toDirection(curve.major));
  }
  const gp_Ax2 frame(toPoint(curve.centre), toDirection(cross(curve.major, curve.minor)),
                     toDirection(curve.major));
  if (curve.circular()) return new Geom_Circle(frame, norm(curve.major));
  return new Geom_Ellipse(frame, norm(curve.major), norm(curve.minor));
}

/// The edge in the parameters of a curved face that takes it `forward` or not.
Handle(Geom2d_Curve) traceOf(const Edge& edge, bool forward, const Quadric& quadric, bool sector) {
  const auto parameters = [&](double t) {
    const Vec2 uv = quadric.parameters(edge.curve(t));
    return Vec2{uv.x < 0 ? uv.x + fullTurn : uv.x, uv.y};
  };
  if (edge.seam != none) {
    const double u = sector ? parameters((edge.from + edge.to) / 2).x : forward ? fullTurn : 0;
    return new Geom2d_Line(gp_Pnt2d(u, 0), gp::DY2d());
  }
  // Ends on the seam may round to its other side, so u is carried on from a point nearby.
  constexpr int count = 8;
  const double step = (edge.to - edge.from) / count;
  std::array<double, count> guides{};
  for (int n = 0; n < count; ++n) guides[n] = parameters(edge.from + (n + 0.5) * step).x;
  const auto trace = [&](double t) {
    const double near = guides[std::clamp(static_cast<int>((t - edge.from) / step), 0, count - 1)];
    const Vec2 uv = parameters(t);
    return Vec3{near + std::remainder(uv.x - near, fullTurn), uv.y, 0};
  };
  const Vec3 start = trace(edge.from);
  const Vec3 normal = normalized(cross(edge.curve.major, edge.curve.minor));
  if (edge.curve.kind == Curve::Kind::ellipse && norm(cross(normal, quadric.axis)) < 1e-10) {
    const double sense = dot(normal, quadric.axis) > 0 ? 1 : -1;
    return new Geom2d_Line(gp_Pnt2d(start.x - sense * edge.from, start.y), gp_Dir2d(sense, 0));
  }
  if (edge.curve.kind == Curve::Kind::line) {
    const Vec3 along = normalized(trace(edge.to) - start), origin = start - along * edge.from;
    return new Geom2d_Line(gp_Pnt2d(origin.x, origin.y), gp_Dir2d(along.x, along.y));
  }
  const Handle(Geom_BSplineCurve) flat =
      fit(trace, edge.from, edge.to, confusion / 2 / std::clamp(quadric.radius, 1.0, 20.0));
  TColgp_Array1OfPnt2d poles(1, flat->NbPoles());
  for (int n = 1; n <= poles.Length(); ++n) poles(n).SetCoord(flat->Pole(n).X(), flat->Pole(n).Y());
  return new Geom2d_BSplineCurve(poles, flat->Knots(), flat->Multiplicities(), flat->Degree());
}

class FaceMaker {
 public:
  FaceMaker(const Lattice& lattice, const Context& context)
      : lattice_(lattice), curves_(lattice.edges.size()), drafts_(lattice.faces.size()) {
    tbb::parallel_for(std::size_t{0}, curves_.size(), [&](std::size_t n) {
      context.throwIfCancelled();
      curves_[n] = curveOf(lattice.edges[n]);
    });
    tbb::parallel_for(std::size_t{0}, drafts_.size(), [&](std::size_t n) {
      context.throwIfCancelled();
      drafts_[n] = draftOf(lattice.faces[n]);
    });
    for (const auto& [position, spread] : lattice.vertices) {
      builder_.MakeVertex(vertices_.emplace_back(), toPoint(position), confusion + spread);
    }
    for (std::size_t n = 0; n < curves_.size(); ++n) {
      const Edge& edge = lattice.edges[n];
      builder_.MakeEdge(edges_.emplace_back(), curves_[n], confusion);
      finish(edges_.back(), edge.vertices, edge.from, edge.to);
    }
  }

  TopoDS_Face make(std::uint32_t number) {
    const Face& face = lattice_.faces[number];
    const Draft& draft = drafts_[number];
    TopoDS_Face shape;
    builder_.MakeFace(shape, draft.surface, confusion);
    auto trace = draft.traces.begin();
    for (const Face::Loop& loop : face.loops) {
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      for (std::size_t n = 0; n < loop.size(); ++n, ++trace) {
        const Face::Step& step = loop[n];
        const Edge& edge = lattice_.edges[step.edge];
        const auto twin = std::find_if(loop.begin(), loop.end(), [&](const Face::Step& other) {
          return edge.seam == none || (other.edge == step.edge && other.forward != step.forward);
        });
        const auto start = trace - static_cast<std::ptrdiff_t>(n);
        if (edge.seam == none || twin == loop.end()) {
          attach(step.edge, *trace, nullptr, draft.surface);
        } else if (step.forward) {
          attach(step.edge, *trace, start[twin - loop.begin()].curve, draft.surface);
        }
        builder_.Add(wire, step.forward ? edges_[step.edge] : edges_[step.edge].Reversed());
        const double v = step.forward ? edge.to : edge.from;
        if (edge.seam != none && lattice_.patches[face.patch].kind == Kind::ball &&
            std::abs(v) == fullTurn / 4) {
          const Trace& next = start[static_cast<std::ptrdiff_t>((n + 1) % loop.size())];
          builder_.Add(wire, poleEdge(edge.vertices[step.forward ? 1 : 0], trace->curve->Value(v),
                                      next.curve->Value(v), draft.surface));
        }
      }
      wire.Closed(true);
      builder_.Add(shape, wire);
    }
    return face.reversed ? TopoDS::Face(shape.Reversed()) : shape;
  }

 private:
  struct Trace {
    /// Null on a plane, where the kernel works it out.
    Handle(Geom2d_Curve) curve;
    double tolerance = confusion;
  };
  struct Draft {
    Handle(Geom_Surface) surface;
    /// Of each step of each loop.
    std::vector<Trace> traces;
  };

  Draft draftOf(const Face& face) const {
    const Quadric quadric = quadricOf(lattice_, face);
    Draft draft{surfaceOf(quadric), {}};
    for (const Face::Loop& loop : face.loops) {
      for (const Face::Step& step : loop) {
        const Edge& edge = lattice_.edges[step.edge];
        Trace& trace = draft.traces.emplace_back();
        if (quadric.kind != Kind::plane) {
          trace.curve =
              traceOf(edge, step.forward, quadric, lattice_.patches[face.patch].seams.size() > 1);
        }
        constexpr int samples = 10;
        for (int n = 0; n <= samples; ++n) {
          const double t = edge.from + (edge.to - edge.from) * n / samples;
          const gp_Pnt point = curves_[step.edge]->Value(t);
          double gap = std::abs(quadric.power(toVec3(point.XYZ())));
          if (trace.curve) {
            const gp_Pnt2d uv = trace.curve->Value(t);
            gap = draft.surface->Value(uv.X(), uv.Y()).Distance(point);
          }
          trace.tolerance = std::max(trace.tolerance, 3 * gap);
        }
      }
    }
    return draft;
  }

  /// `back` is the other trace of a seam that the face runs along both ways.
  void attach(std::uint32_t number, const Trace& trace, const Handle(Geom2d_Curve) & back,
              const Handle(Geom_Surface) & surface) {
    const TopoDS_Edge& shape = edges_[number];
    const Edge& edge = lattice_.edges[number];
    if (back) {
      builder_.UpdateEdge(shape, trace.curve, back, surface, {}, 0);
    } else if (trace.curve) {
      builder_.UpdateEdge(shape, trace.curve, surface, {}, 0);
    }
    builder_.UpdateEdge(shape, trace.tolerance);
    builder_.Range(shape, edge.from, edge.to);
    for (const std::uint32_t vertex : edge.vertices) {
      builder_.UpdateVertex(vertices_[vertex], lattice_.vertices[vertex].spread + trace.tolerance);
    }
  }

  TopoDS_Edge poleEdge(std::uint32_t pole, const gp_Pnt2d& from, const gp_Pnt2d& to,
                       const Handle(Geom_Surface) & surface) {
    TopoDS_Edge edge;
    builder_.MakeEdge(edge);
    builder_.UpdateEdge(edge, new Geom2d_Line(from, gp_Dir2d(to.X() - from.X(), 0)), surface, {},
                        confusion);
    builder_.Degenerated(edge, true);
    finish(edge, {pole, pole}, 0, from.Distance(to));
    return edge;
  }

  void finish(TopoDS_Edge& edge, const std::array<std::uint32_t, 2>& ends, double from, double to) {
    builder_.Add(edge, vertices_[ends[0]].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, vertices_[ends[1]].Oriented(TopAbs_REVERSED));
    builder_.Range(edge, from, to);
  }

  const Lattice& lattice_;
  BRep_Builder builder_;
  std::vector<Handle(Geom_Curve)> curves_;
  std::vector<Draft> drafts_;
  std::vector<TopoDS_Vertex> vertices_;
  std::vector<TopoDS_Edge> edges_;
};

/// A lattice of this one face.
Lattice alone(const Lattice& lattice, Face face) {
  Lattice part;
  part.patches = {lattice.patches[face.patch]};
  face.patch = 0;
  std::map<std::uint32_t, std::uint32_t> edges, vertices;
  for (Face::Loop& loop : face.loops) {
    for (Face::Step& step : loop) {
      const auto [edge, isNew] = edges.try_emplace(step.edge, edges.size());
      if (isNew) part.edges.push_back(lattice.edges[step.edge]);
      step.edge = edge->second;
    }
  }
  for (Edge& edge : part.edges) {
    for (std::uint32_t& number : edge.vertices) {
      const auto [vertex, isNew] = vertices.try_emplace(number, vertices.size());
      if (isNew) part.vertices.push_back(lattice.vertices[number]);
      number = vertex->second;
    }
  }
  part.faces = {std::move(face)};
  return part;
}

bool hasGap(const Lattice& lattice, const Face& face) {
  return std::any_of(face.loops.begin(), face.loops.end(), [&](const Face::Loop& loop) {
    return std::any_of(loop.begin(), loop.end(), [&](const Face::Step& step) {
      const std::uint32_t vertex = lattice.edges[step.edge].vertices[step.forward ? 1 : 0];
      return lattice.vertices[vertex].spread > 3 * confusion;
    });
  });
}

}  // namespace

void checkWelds(Lattice& lattice, const Context& context) {
  std::vector<char> faulty(lattice.faces.size());
  tbb::parallel_for(std::size_t{0}, faulty.size(), [&](std::size_t n) {
    if (!hasGap(lattice, lattice.faces[n])) return;
    const Lattice part = alone(lattice, lattice.faces[n]);
    const auto valid = [&] {
      return BRepCheck_Analyzer(FaceMaker(part, context).make(0)).IsValid();
    };
    try {
      faulty[n] = translatingFailures(valid) ? 0 : 1;
    } catch (const KernelFailure&) {
      faulty[n] = 1;
    }
  });
  for (std::size_t n = 0; n < faulty.size(); ++n) {
    if (faulty[n] != 0) lattice.faults.push_back(lattice.faces[n].patch);
  }
}

Spline splineOf(const Arc& arc) {
  const Handle(Geom_BSplineCurve) fitted = fit(arc.curve, arc.from, arc.to, confusion / 2);
  Spline spline{fitted->Degree(), {}, {}};
  for (const double knot : fitted->Knots()) spline.knots.push_back(knot);
  for (const gp_Pnt& pole : fitted->Poles()) spline.poles.push_back(toVec3(pole.XYZ()));
  return spline;
}

}  // namespace direct

BodyList bodiesOf(const direct::Lattice& lattice, const Context& context) {
  direct::FaceMaker maker(lattice, context);
  const BRep_Builder builder;
  std::vector<Shell> shells;
  BodyList bodies;
  std::vector<std::size_t> bodyOf;
  for (const direct::Lattice::Shell& shell : lattice.shells) {
    TopoDS_Shell shape;
    builder.MakeShell(shape);
    for (const std::uint32_t face : shell.faces) {
      context.throwIfCancelled();
      builder.Add(shape, maker.make(face));
    }
    shape.Closed(true);
    shells.push_back({shape, shell.volume, shell.area, shell.bounds.grown(1e-4)});
    bodyOf.push_back(bodies.size());
    if (shell.outer == direct::none) bodies.push_back({shells.back(), {}});
  }
  for (std::size_t n = 0; n < shells.size(); ++n) {
    const std::uint32_t outer = lattice.shells[n].outer;
    if (outer != direct::none) bodies[bodyOf[outer]].voids.push_back(shells[n]);
  }
  return bodies;
}

}  // namespace meso::brep
