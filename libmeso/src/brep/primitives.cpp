// Primitives under any affine map, with analytic faces wherever those exist.
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakePolygon.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <BRepPrimAPI_MakeCone.hxx>
#include <BRepPrimAPI_MakeCylinder.hxx>
#include <BRepPrimAPI_MakePrism.hxx>
#include <BRepPrimAPI_MakeRevol.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRepPrimAPI_MakeTorus.hxx>
#include <BRep_Builder.hxx>
#include <Geom2d_Circle.hxx>
#include <Geom_BSplineSurface.hxx>
#include <TopoDS.hxx>
#include <gp_Elips.hxx>
#include <gp_Pln.hxx>
#include <numbers>

#include "brep/builder.hpp"

namespace meso::brep {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// The same map after a turn about z, so that its first two axes are at right angles, the longer
/// one first.
Transform toPrincipalAxes(const Transform& transform) {
  const Vec3 &a = transform.axes[0], &b = transform.axes[1];
  return transform * turnAboutZ(std::atan2(2 * dot(a, b), dot(a, a) - dot(b, b)) / 2 / degree);
}

/// The unit circle at z = 0 under a map whose axes are principal.
gp_Elips ellipseOf(const Transform& transform) {
  const Vec3 &major = transform.axes[0], &minor = transform.axes[1];
  const gp_Ax2 plane(toPoint(transform.origin), toDirection(cross(major, minor)),
                     toDirection(major));
  return {plane, norm(major), std::min(norm(major), norm(minor))};
}

TopoDS_Face faceWithin(const TopoDS_Wire& wire) { return BRepBuilderAPI_MakeFace(wire, true); }

/// The half of the unit sphere where z is positive, under `transform`: the stereographic map of the
/// unit disc, (2u, 2v, 1 - u^2 - v^2) / (1 + u^2 + v^2), as a quadratic NURBS surface.
Handle(Geom_Surface) hemisphere(const Transform& transform) {
  // The coefficients of t and of t^2, for knots at -reach, 0 and reach.
  constexpr double reach = 1.125;
  constexpr std::array linear{-reach, -reach / 2, reach / 2, reach};
  constexpr std::array square{reach * reach, 0.0, 0.0, reach * reach};
  TColgp_Array2OfPnt poles(0, 3, 0, 3);
  TColStd_Array2OfReal weights(0, 3, 0, 3);
  for (int u = 0; u < 4; ++u) {
    for (int v = 0; v < 4; ++v) {
      const double weight = weights(u, v) = 1 + square[u] + square[v];
      poles(u, v) = toPoint(transform(Vec3{2 * linear[u], 2 * linear[v], 2 - weight} / weight));
    }
  }
  constexpr std::array knotValues{-reach, 0.0, reach};
  constexpr std::array repeatValues{3, 1, 3};
  const TColStd_Array1OfReal knots(knotValues[0], 1, 3);
  const TColStd_Array1OfInteger repeats(repeatValues[0], 1, 3);
  return new Geom_BSplineSurface(poles, weights, knots, knots, repeats, repeats, 2, 2);
}

/// The unit ball under `transform`. An ellipsoid is two halves, since one face would have poles, at
/// which Booleans and STEP readers go wrong.
BodyList ellipsoid(const Transform& transform, int variant) {
  const gp_Ax2 tilted(toPoint(transform.origin), gp_Dir(0.37 + 0.45 * variant, 0.53, 0.79));
  if (transform.keepsAngles()) {
    const gp_Ax2 upright(tilted.Location(), gp::DZ(), gp::DX());
    return bodiesOf(
        BRepPrimAPI_MakeSphere(variant == 0 ? upright : tilted, norm(transform.axes[0])).Solid());
  }
  // The halves meet off the planes of symmetry, where other faces are likely to lie.
  const Transform upper =
      toPrincipalAxes(transform * toTransform(gp_Ax2(gp::Origin(), tilted.Direction())));
  const TopoDS_Edge rim = BRepBuilderAPI_MakeEdge(ellipseOf(upper));
  const BRep_Builder builder;
  TopoDS_Shell shell;
  builder.MakeShell(shell);
  for (const double side : {1, -1}) {
    TopoDS_Face face;
    builder.MakeFace(face, hemisphere(upper * Transform::scaling({1, 1, side})),
                     Precision::Confusion());
    builder.UpdateEdge(rim, new Geom2d_Circle(gp::OX2d(), 1), face, Precision::Confusion());
    builder.Add(face, BRepBuilderAPI_MakeWire(rim).Wire());
    builder.Add(shell, side > 0 ? face : TopoDS::Face(face.Reversed()));
  }
  shell.Closed(true);
  return bodiesOf(Body{{shell}, {}}.solid());
}

BodyList prism(const Solid::Extrude& extrusion, const Transform& transform) {
  std::vector<Vec3> corners;
  corners.reserve(extrusion.points.size());
  for (const Vec2& p : extrusion.points) {
    corners.push_back(transform(Vec3{p.x, p.y, -extrusion.height / 2}));
  }
  const gp_Vec along = toVector(transform.axes[2] * extrusion.height);
  return bodiesOf(BRepPrimAPI_MakePrism(polygonFace(corners), along, true));
}

BodyList ellipticCylinder(const Solid::Cone& cylinder, const Transform& transform, int variant) {
  const double radius = cylinder.topRadius;
  const Transform base = transform * Transform::translation({0, 0, -cylinder.height / 2}) *
                         Transform::scaling({radius, radius, 1});
  const double seam = 0.7 * variant;
  const TopoDS_Edge outline =
      BRepBuilderAPI_MakeEdge(ellipseOf(toPrincipalAxes(base)), seam, seam + 360 * degree);
  return bodiesOf(BRepPrimAPI_MakePrism(faceWithin(BRepBuilderAPI_MakeWire(outline)),
                                        toVector(transform.axes[2] * cylinder.height), true));
}

/// A cone or a revolution, stretched by `across` and `along` its axis.
BodyList stretchedRound(const Solid& solid, double across, double along) {
  if (const auto* cone = std::get_if<Solid::Cone>(&solid.kind)) {
    const double height = cone->height * along;
    const double bottom = cone->bottomRadius * across, top = cone->topRadius * across;
    const gp_Ax2 frame(gp_Pnt(0, 0, -height / 2), gp::DZ(), gp::DX());
    if (std::abs(bottom - top) < 2 * Precision::Confusion()) {
      return bodiesOf(BRepPrimAPI_MakeCylinder(frame, top, height).Solid());
    }
    return bodiesOf(BRepPrimAPI_MakeCone(frame, bottom, top, height).Solid());
  }
  const auto& revolution = std::get<Solid::Revolve>(solid.kind);
  std::vector<Vec3> corners;
  corners.reserve(revolution.points.size());
  for (const Vec2& p : revolution.points) corners.push_back({p.x * across, 0, p.y * along});
  return revolved(polygonFace(corners), 0, revolution.angle);
}

}  // namespace

Transform turnAboutZ(double angle) {
  const double c = std::cos(angle * degree), s = std::sin(angle * degree);
  return {{{{c, s, 0}, {-s, c, 0}, {0, 0, 1}}}, {}};
}

TopoDS_Face polygonFace(const std::vector<Vec3>& corners) {
  BRepBuilderAPI_MakePolygon outline;
  Vec3 normal;
  for (std::size_t n = 0; n < corners.size(); ++n) {
    const Vec3& before = corners[(n + corners.size() - 1) % corners.size()];
    const Vec3 &here = corners[n], &after = corners[(n + 1) % corners.size()];
    normal = normal + cross(here - corners[0], after - corners[0]);
    const Vec3 turn = cross(normalized(here - before), normalized(after - here));
    if (norm(turn) > 1e-12) outline.Add(toPoint(here));
  }
  outline.Close();
  return BRepBuilderAPI_MakeFace(gp_Pln(toPoint(corners[0]), toDirection(normal)), outline.Wire());
}

BodyList revolved(const TopoDS_Face& profile, double from, double to) {
  const double angle = to - from > 360 - 1e-9 ? 360 : to - from;
  const BodyList bodies = bodiesOf(BRepPrimAPI_MakeRevol(profile, gp::OZ(), angle * degree, true));
  return transformed(bodies, turnAboutZ(from));
}

std::optional<Solid::Extrude> asExtrusion(const Solid& solid) {
  if (const auto* extrusion = std::get_if<Solid::Extrude>(&solid.kind)) return *extrusion;
  const auto* box = std::get_if<Solid::Box>(&solid.kind);
  if (box == nullptr) return std::nullopt;
  const double x = box->size.x / 2, y = box->size.y / 2;
  return Solid::Extrude{{{-x, -y}, {x, -y}, {x, y}, {-x, y}}, box->size.z};
}

BodyList primitive(const Solid& solid, const Transform& transform, int variant) {
  if (const auto extrusion = asExtrusion(solid)) return prism(*extrusion, transform);
  if (const auto* sphere = std::get_if<Solid::Sphere>(&solid.kind)) {
    return ellipsoid(transform * Transform::scaling(Vec3{1, 1, 1} * sphere->radius), variant);
  }
  if (const auto* oval = std::get_if<Solid::Ellipsoid>(&solid.kind)) {
    return ellipsoid(transform * Transform::scaling(oval->radii), variant);
  }
  const auto* revolution = std::get_if<Solid::Revolve>(&solid.kind);
  const bool whole = revolution == nullptr || revolution->angle >= 360;
  const Transform turned = transform * turnAboutZ(whole ? 37.0 * variant : 0);
  if (const auto* torus = std::get_if<Solid::Torus>(&solid.kind)) {
    BRepPrimAPI_MakeTorus ring(torus->majorRadius, torus->minorRadius);
    return transformed(bodiesOf(ring.Solid()), turned);
  }
  const double across = norm(transform.axes[0]), along = norm(transform.axes[2]);
  const Transform rest = turned * Transform::scaling({1 / across, 1 / across, 1 / along});
  const auto* cone = std::get_if<Solid::Cone>(&solid.kind);
  if (!rest.keepsAngles() && cone != nullptr && cone->bottomRadius == cone->topRadius) {
    return ellipticCylinder(*cone, transform, variant);
  }
  return transformed(stretchedRound(solid, across, along), rest);
}

}  // namespace meso::brep
