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
#include <GeomConvert.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_Ellipse.hxx>
#include <Geom_TrimmedCurve.hxx>
#include <gp_Elips.hxx>
#include <gp_Pln.hxx>
#include <math_Jacobi.hxx>
#include <numbers>

#include "brep/builder.hpp"

namespace meso::brep {
namespace {

constexpr double degree = std::numbers::pi / 180;

bool nearlyEqual(double a, double b) { return std::abs(a - b) <= 1e-10 * std::max(a, b); }

/// The linear map turns the unit ball into an ellipsoid. These are its semi-axes, the longest
/// first.
std::array<Vec3, 3> principalAxes(const std::array<Vec3, 3>& columns) {
  math_Matrix square(1, 3, 1, 3, 0);
  for (const Vec3& column : columns) {
    for (int a = 0; a < 3; ++a) {
      for (int b = 0; b < 3; ++b) square(a + 1, b + 1) += column[a] * column[b];
    }
  }
  const math_Jacobi eigen(square);
  std::array<Vec3, 3> axes;
  for (int n = 1; n <= 3; ++n) {
    const math_Matrix& vectors = eigen.Vectors();
    axes[n - 1] = Vec3{vectors(1, n), vectors(2, n), vectors(3, n)} *
                  std::sqrt(std::max(0.0, eigen.Value(n)));
  }
  std::stable_sort(axes.begin(), axes.end(),
                   [](const Vec3& a, const Vec3& b) { return norm(a) > norm(b); });
  return axes;
}

TopoDS_Face faceWithin(const TopoDS_Wire& wire) { return BRepBuilderAPI_MakeFace(wire, true); }

/// The unit ball under `transform`.
BodyList ellipsoid(const Transform& transform, int variant) {
  const gp_Ax2 tilted(gp::Origin(), gp_Dir(0.31 * variant, 0.53, 0.79));
  if (transform.keepsAngles()) {
    gp_Ax2 frame = variant == 0 ? gp::XOY() : tilted;
    frame.SetLocation(toPoint(transform.origin));
    return bodiesOf(BRepPrimAPI_MakeSphere(frame, norm(transform.axes[0])).Solid());
  }
  const auto [longest, middle, shortest] = principalAxes(transform.axes);
  const bool prolate = nearlyEqual(norm(middle), norm(shortest));
  if (variant < 2 && (prolate || nearlyEqual(norm(longest), norm(middle)))) {
    const Vec3 axis = normalized(prolate ? longest : shortest), x = normalized(middle);
    const Transform frame{{x, cross(axis, x), axis}, transform.origin};
    const gp_Elips outline(gp_Ax2(gp::Origin(), gp::DY(), prolate ? gp::DZ() : gp::DX()),
                           norm(longest), norm(shortest));
    const double start = prolate ? 0 : -90 * degree;
    // As a spline, since STEP would turn the whole of an ellipse and cover the surface twice.
    BRepBuilderAPI_MakeEdge arc(GeomConvert::CurveToBSplineCurve(
        new Geom_TrimmedCurve(new Geom_Ellipse(outline), start, start + 180 * degree),
        Convert_QuasiAngular));
    const TopoDS_Edge chord = BRepBuilderAPI_MakeEdge(arc.Vertex2(), arc.Vertex1());
    const double seam = 23 + 41 * variant;
    return transformed(revolved(faceWithin(BRepBuilderAPI_MakeWire(arc, chord)), seam, seam + 360),
                       frame);
  }
  // Any diameter can be the axis of the NURBS sphere. A slanted one keeps its poles off the planes
  // of symmetry, where other faces are likely to cut it.
  return transformed(bodiesOf(BRepPrimAPI_MakeSphere(tilted, 1).Solid()), transform);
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
  const auto axes = principalAxes({transform.axes[0] * radius, transform.axes[1] * radius, {}});
  const gp_Ax2 frame(toPoint(transform(Vec3{0, 0, -cylinder.height / 2})),
                     toDirection(cross(axes[0], axes[1])), toDirection(axes[0]));
  const double seam = 0.7 * variant;
  const TopoDS_Edge outline = BRepBuilderAPI_MakeEdge(gp_Elips(frame, norm(axes[0]), norm(axes[1])),
                                                      seam, seam + 360 * degree);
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
