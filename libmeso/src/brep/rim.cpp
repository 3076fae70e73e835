// The space near a surface, as a slab on each face, a rod on each edge and a ball on each vertex.
// Taking it from a body, or adding it, offsets the body whatever vanishes or collides on the way.
#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepAlgoAPI_Common.hxx>
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <BRepBuilderAPI_Transform.hxx>
#include <BRepOffset_Analyse.hxx>
#include <BRepOffset_Interval.hxx>
#include <BRepPrimAPI_MakeCylinder.hxx>
#include <BRepPrimAPI_MakePrism.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRep_Tool.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <numbers>

#include "brep/builder.hpp"

namespace meso::brep {
namespace {

constexpr double pi = std::numbers::pi;

/// The part of a ring about `centre`, at y = 0, between two angles from x towards z.
TopoDS_Face ringSector(const Vec3& centre, double inner, double outer, double from, double to) {
  const gp_Ax2 frame(toPoint(centre), -gp::DY(), gp::DX());
  BRepBuilderAPI_MakeEdge arc(gp_Circ(frame, outer), from, to);
  BRepBuilderAPI_MakeWire wire(arc);
  const bool hollow = inner > Precision::Confusion();
  if (to - from > 2 * pi - 1e-9) {
    BRepBuilderAPI_MakeFace face(wire.Wire(), true);
    if (hollow) {
      const TopoDS_Wire hole =
          BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(gp_Circ(frame, inner)));
      face.Add(TopoDS::Wire(hole.Reversed()));
    }
    return face;
  }
  const auto at = [&](double radius, double angle) {
    return toPoint(centre + Vec3{std::cos(angle), 0, std::sin(angle)} * std::max(radius, 0.0));
  };
  wire.Add(BRepBuilderAPI_MakeEdge(at(outer, to), at(inner, to)));
  if (hollow) wire.Add(BRepBuilderAPI_MakeEdge(gp_Circ(frame, inner), from, to));
  wire.Add(BRepBuilderAPI_MakeEdge(at(inner, from), at(outer, from)));
  return BRepBuilderAPI_MakeFace(wire.Wire(), true);
}

/// Turns a profile about the z of `frame`, between angles in radians. What lies beyond the axis is
/// nearer to another part of the surface, and is left out.
BodyList turned(TopoDS_Face profile, const gp_Ax3& frame, double from, double to) {
  const Bounds box = boundsOf(profile).grown(1);
  if (box.low.x < 1 - 1e-6) {
    const TopoDS_Face half = polygonFace({{0, 0, box.low.z},
                                          {box.high.x, 0, box.low.z},
                                          {box.high.x, 0, box.high.z},
                                          {0, 0, box.high.z}});
    const std::vector<TopoDS_Face> kept = facesOf(BRepAlgoAPI_Common(profile, half));
    if (kept.size() != 1) throw KernelFailure("a face lies too near its axis to be offset");
    profile = kept[0];
  }
  return transformed(revolved(profile, from * 180 / pi, to * 180 / pi), toTransform(frame));
}

/// Whether the face fills the rectangle of its parameters.
bool isRectangular(const BRepAdaptor_Surface& surface) {
  for (TopExp_Explorer edge(surface.Face(), TopAbs_EDGE); edge.More(); edge.Next()) {
    double from = 0, to = 0;
    const auto trace =
        BRep_Tool::CurveOnSurface(TopoDS::Edge(edge.Current()), surface.Face(), from, to);
    for (const double share : {0.2, 0.5, 0.9}) {
      const gp_Pnt2d uv = trace->Value(from + (to - from) * share);
      if (std::min({uv.X() - surface.FirstUParameter(), surface.LastUParameter() - uv.X(),
                    uv.Y() - surface.FirstVParameter(), surface.LastVParameter() - uv.Y()}) >
          1e-5) {
        return false;
      }
    }
  }
  return true;
}

BodyList slabOn(const TopoDS_Face& face, double reach) {
  const BRepAdaptor_Surface surface(face);
  if (surface.GetType() == GeomAbs_Plane) {
    const gp_Vec normal = gp_Vec(surface.Plane().Axis().Direction()) * reach;
    gp_Trsf down;
    down.SetTranslation(-normal);
    return bodiesOf(
        BRepPrimAPI_MakePrism(BRepBuilderAPI_Transform(face, down, true), normal * 2, true));
  }
  if (surface.GetType() > GeomAbs_Torus || !isRectangular(surface)) {
    throw Hopeless("its free-form or obliquely cut faces could not be offset");
  }
  const double low = surface.FirstVParameter(), high = surface.LastVParameter();
  const auto around = [&](const TopoDS_Face& profile, const gp_Ax3& frame) {
    return turned(profile, frame, surface.FirstUParameter(), surface.LastUParameter());
  };
  const auto band = [&](double radius, double slope) {
    const Vec3 along{std::sin(slope), 0, std::cos(slope)}, out = Vec3{along.z, 0, -along.x} * reach;
    const Vec3 a = Vec3{radius, 0, 0} + along * low, b = Vec3{radius, 0, 0} + along * high;
    return polygonFace({a - out, a + out, b + out, b - out});
  };
  const auto ring = [&](double major, double minor) {
    return ringSector({major, 0, 0}, minor - reach, minor + reach, low, high);
  };
  switch (surface.GetType()) {
    case GeomAbs_Cylinder:
      return around(band(surface.Cylinder().Radius(), 0), surface.Cylinder().Position());
    case GeomAbs_Cone:
      return around(band(surface.Cone().RefRadius(), surface.Cone().SemiAngle()),
                    surface.Cone().Position());
    case GeomAbs_Sphere:
      return around(ring(0, surface.Sphere().Radius()), surface.Sphere().Position());
    default:
      return around(ring(surface.Torus().MajorRadius(), surface.Torus().MinorRadius()),
                    surface.Torus().Position());
  }
}

BodyList rodOn(const TopoDS_Edge& edge, double reach, int variant) {
  const BRepAdaptor_Curve curve(edge);
  const double from = curve.FirstParameter(), to = curve.LastParameter();
  if (curve.GetType() == GeomAbs_Line) {
    gp_Ax2 frame(curve.Value(from), curve.Line().Direction());
    frame.Rotate(frame.Axis(), 0.7 * variant);
    return bodiesOf(BRepPrimAPI_MakeCylinder(frame, reach, to - from).Solid());
  }
  if (curve.GetType() != GeomAbs_Circle) {
    throw Hopeless("its free-form edges could not be offset");
  }
  const double seam = 0.7 * variant;
  return turned(ringSector({curve.Circle().Radius(), 0, 0}, 0, reach, seam, seam + 2 * pi),
                curve.Circle().Position(), from, to);
}

}  // namespace

std::vector<BodyList> rimOf(const Body& body, double distance, int variant) {
  const double reach = std::abs(distance);
  const TopoDS_Solid solid = body.solid();
  std::vector<BodyList> pieces;
  for (const TopoDS_Face& face : facesOf(solid)) pieces.push_back(slabOn(face, reach));

  // Slabs part at the edges that the offset rounds, and overlap at those that it keeps sharp.
  const BRepOffset_Analyse analysis(solid, 1e-4);
  const auto rounded = distance > 0 ? ChFiDS_Convex : ChFiDS_Concave;
  const auto sharp = distance > 0 ? ChFiDS_Concave : ChFiDS_Convex;
  const auto has = [&](const TopoDS_Shape& edge, ChFiDS_TypeOfConcavity type) {
    const BRepOffset_ListOfInterval& intervals = analysis.Type(TopoDS::Edge(edge));
    return std::any_of(intervals.begin(), intervals.end(),
                       [&](const BRepOffset_Interval& part) { return part.Type() == type; });
  };
  TopTools_IndexedMapOfShape edges;
  TopExp::MapShapes(solid, TopAbs_EDGE, edges);
  for (int n = 1; n <= edges.Extent(); ++n) {
    if (has(edges(n), rounded)) pieces.push_back(rodOn(TopoDS::Edge(edges(n)), reach, variant));
  }
  TopTools_IndexedDataMapOfShapeListOfShape edgesAt;
  TopExp::MapShapesAndUniqueAncestors(solid, TopAbs_VERTEX, TopAbs_EDGE, edgesAt);
  for (int n = 1; n <= edgesAt.Extent(); ++n) {
    int roundedCount = 0, sharpCount = 0;
    bool tip = false;
    for (const TopoDS_Shape& edge : edgesAt(n)) {
      roundedCount += has(edge, rounded) ? 1 : 0;
      sharpCount += has(edge, sharp) ? 1 : 0;
      tip = tip || BRep_Tool::Degenerated(TopoDS::Edge(edge));
    }
    if (roundedCount < 3 && !(tip && distance > 0 && sharpCount == 0)) continue;
    const gp_Ax2 frame(BRep_Tool::Pnt(TopoDS::Vertex(edgesAt.FindKey(n))),
                       gp_Dir(0.31 * variant, 0.53 * variant, 0.79));
    pieces.push_back(bodiesOf(BRepPrimAPI_MakeSphere(frame, reach).Solid()));
  }
  return pieces;
}

}  // namespace meso::brep
