// Cells bent by a cylindrical or spherical system. A shape stays analytic if it is a prism along
// the azimuth: it becomes its outline, turned about the system's axis.
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <gp_Circ.hxx>
#include <numbers>

#include "brep/builder.hpp"

namespace meso::brep {
namespace {

constexpr double degree = std::numbers::pi / 180;
constexpr double tiny = 1e-9;

/// A prism along the azimuth, in offsets from the cell's centre.
struct Sweep {
  /// In the first and third coordinates; a disc has its centre here.
  std::vector<Vec2> outline;
  double discRadius = 0;
  double from = 0, to = 0;
};

bool alongAzimuth(const Vec3& v) { return std::hypot(v.x, v.z) < tiny * std::abs(v.y); }
bool acrossAzimuth(const Vec3& v) { return std::abs(v.y) < tiny * norm(v); }

std::optional<Sweep> sweepOf(const Solid& solid, Transform transform) {
  std::optional<Solid::Extrude> extrusion = asExtrusion(solid);
  if (const auto* box = std::get_if<Solid::Box>(&solid.kind)) {
    // Any edge of a box can be the one along the azimuth.
    transform = transform * Transform::scaling(box->size);
    extrusion = asExtrusion({.kind = Solid::Box{{1, 1, 1}}});
    auto& axes = transform.axes;
    for (int n = 0; n < 2; ++n) {
      if (alongAzimuth(axes[n])) std::swap(axes[n], axes[2]);
    }
  }
  const auto& [x, y, z] = transform.axes;
  if (!alongAzimuth(z) || !acrossAzimuth(x) || !acrossAzimuth(y)) return std::nullopt;
  Sweep sweep;
  const auto* cone = std::get_if<Solid::Cone>(&solid.kind);
  if (cone != nullptr && cone->bottomRadius == cone->topRadius &&
      Transform{{x, y, Vec3{0, norm(x), 0}}, {}}.keepsAngles()) {
    extrusion = Solid::Extrude{{{0, 0}}, cone->height};
    sweep.discRadius = cone->topRadius * norm(x);
  }
  if (!extrusion) return std::nullopt;
  for (const Vec2& point : extrusion->points) {
    const Vec3 mapped = transform(Vec3{point.x, point.y, 0});
    sweep.outline.push_back({mapped.x, mapped.z});
  }
  const double half = std::abs(z.y) * extrusion->height / 2;
  sweep.from = std::max(transform.origin.y - half, -180.0);
  sweep.to = std::min(transform.origin.y + half, 180.0);
  return sweep;
}

/// The part of a polygon where `depth`, a linear function, is not negative.
template <typename Depth>
std::vector<Vec2> clipped(const std::vector<Vec2>& polygon, Depth depth) {
  std::vector<Vec2> result;
  for (std::size_t n = 0; n < polygon.size(); ++n) {
    const Vec2 &a = polygon[n], &b = polygon[(n + 1) % polygon.size()];
    const double from = depth(a), to = depth(b);
    if (from > -tiny) result.push_back(a);
    if (std::min(from, to) > -tiny || std::max(from, to) < tiny) continue;
    const double t = from / (from - to);
    result.push_back({a.x + (b.x - a.x) * t, a.y + (b.y - a.y) * t});
  }
  return result;
}

/// An outline of radius and elevation, each of whose sides keeps one of them constant.
TopoDS_Face meridianFace(const std::vector<Vec2>& outline) {
  const auto place = [](const Vec2& p) {
    return gp_Pnt(p.x * std::cos(p.y * degree), 0, p.x * std::sin(p.y * degree));
  };
  BRepBuilderAPI_MakeWire wire;
  for (std::size_t n = 0; n < outline.size(); ++n) {
    const Vec2 &a = outline[n], &b = outline[(n + 1) % outline.size()];
    if (std::abs(a.x - b.x) > Precision::Confusion()) {
      wire.Add(BRepBuilderAPI_MakeEdge(place(a), place(b)));
    } else if (a.x * std::abs(a.y - b.y) * degree > Precision::Confusion()) {
      const gp_Circ circle(gp_Ax2(gp::Origin(), -gp::DY(), gp::DX()), a.x);
      wire.Add(BRepBuilderAPI_MakeEdge(circle, std::min(a.y, b.y) * degree,
                                       std::max(a.y, b.y) * degree));
    }
  }
  return BRepBuilderAPI_MakeFace(wire.Wire(), true);
}

}  // namespace

bool bendsExactly(const Solid& solid, const Transform& transform, CoordinateSystem::Type type) {
  const std::optional<Sweep> sweep = sweepOf(solid, transform);
  if (!sweep || type == CoordinateSystem::Type::cylindrical) return sweep.has_value();
  const std::vector<Vec2>& outline = sweep->outline;
  for (std::size_t n = 0; n < outline.size(); ++n) {
    const Vec2 &a = outline[n], &b = outline[(n + 1) % outline.size()];
    if (std::min(std::abs(a.x - b.x), std::abs(a.y - b.y)) > tiny) return false;
  }
  return sweep->discRadius == 0;
}

BodyList bentPrimitive(const Solid& solid, const Transform& transform, const Morph& morph) {
  Sweep sweep = sweepOf(solid, transform).value();
  if (sweep.to - sweep.from < tiny) return {};
  const double from = morph.centre.y + sweep.from, to = morph.centre.y + sweep.to;
  std::vector<Vec2>& outline = sweep.outline;
  for (Vec2& point : outline) point = {point.x + morph.centre.x, point.y + morph.centre.z};
  if (sweep.discRadius > 0) {
    if (outline[0].x <= sweep.discRadius) {
      refuse(solid.location, "a morphed cylinder that reaches the axis");
    }
    const gp_Circ circle(gp_Ax2(gp_Pnt(outline[0].x, 0, outline[0].y), -gp::DY(), gp::DX()),
                         sweep.discRadius);
    const TopoDS_Wire wire = BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(circle));
    return revolved(BRepBuilderAPI_MakeFace(wire, true), from, to);
  }
  // No point has a negative radius, or lies beyond a pole.
  outline = clipped(outline, [](const Vec2& p) { return p.x; });
  if (morph.type == CoordinateSystem::Type::spherical) {
    outline = clipped(outline, [](const Vec2& p) { return 90 - p.y; });
    outline = clipped(outline, [](const Vec2& p) { return 90 + p.y; });
    return outline.size() < 3 ? BodyList{} : revolved(meridianFace(outline), from, to);
  }
  std::vector<Vec3> corners;
  corners.reserve(outline.size());
  for (const Vec2& point : outline) corners.push_back({point.x, 0, point.y});
  return corners.size() < 3 ? BodyList{} : revolved(polygonFace(corners), from, to);
}

}  // namespace meso::brep
