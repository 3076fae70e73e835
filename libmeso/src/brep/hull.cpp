// Tells solids apart by their convex hulls (Gilbert, "An iterative procedure for computing the
// minimum of a quadratic form on a convex set", 1966).
#include "brep/builder.hpp"

namespace meso::brep {
namespace {

Vec3 farthestCorner(const Bounds& box, const Vec3& direction) {
  return {(direction.x > 0 ? box.high : box.low).x, (direction.y > 0 ? box.high : box.low).y,
          (direction.z > 0 ? box.high : box.low).z};
}

/// The farthest point in `direction` of a convex set around the solid, once `outer` has mapped it.
Vec3 farthest(const Solid& solid, const Transform& outer, const Vec3& direction) {
  const auto within = [&](const Transform& map) {
    return Vec3{dot(map.axes[0], direction), dot(map.axes[1], direction),
                dot(map.axes[2], direction)};
  };
  const Transform transform = outer * solid.transform;
  const Vec3 local = within(transform);
  std::vector<Vec3> points;
  if (const auto* sphere = std::get_if<Solid::Sphere>(&solid.kind)) {
    return transform(normalized(local) * sphere->radius);
  }
  if (const auto* ellipsoid = std::get_if<Solid::Ellipsoid>(&solid.kind)) {
    const Transform stretched = transform * Transform::scaling(ellipsoid->radii);
    return stretched(normalized(within(stretched)));
  }
  if (const auto* cone = std::get_if<Solid::Cone>(&solid.kind)) {
    const Vec3 out = normalized({local.x, local.y, 0}), up{0, 0, cone->height / 2};
    points = {transform(out * cone->topRadius + up), transform(out * cone->bottomRadius - up)};
  } else if (const auto extrusion = asExtrusion(solid)) {
    const double z = std::copysign(extrusion->height / 2, local.z);
    for (const Vec2& point : extrusion->points)
      points.push_back(transform(Vec3{point.x, point.y, z}));
  } else if (std::holds_alternative<Solid::Union>(solid.kind)) {
    for (const SolidPtr& child : solid.children)
      points.push_back(farthest(*child, transform, direction));
  }
  if (points.empty()) return outer(farthestCorner(solid.bounds, within(outer)));
  return *std::max_element(points.begin(), points.end(), [&](const Vec3& a, const Vec3& b) {
    return dot(a, direction) < dot(b, direction);
  });
}

}  // namespace

bool hullsMayMeet(const Solid& a, const Transform& placeA, const Solid& b,
                  const Transform& placeB) {
  const auto lowest = [&](const Vec3& direction) {
    return farthest(a, placeA, -direction) - farthest(b, placeB, direction);
  };
  // `gap` runs from a point of one hull to a point of the other, and gets shorter with each step.
  Vec3 gap = lowest(placeA(a.bounds.centre()) - placeB(b.bounds.centre()));
  for (int step = 0; step < 200; ++step) {
    const Vec3 next = lowest(gap), change = next - gap;
    if (dot(next, gap) > touchingDistance * norm(gap)) return false;
    if (!(dot(gap, change) < 0)) break;
    gap = gap + change * std::min(1.0, -dot(gap, change) / dot(change, change));
  }
  return true;
}

}  // namespace meso::brep
