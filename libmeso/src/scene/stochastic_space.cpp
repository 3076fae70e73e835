#include "scene/stochastic_space.hpp"

#include "scene/solid_bounds.hpp"

namespace meso::scene {
namespace {

bool hasImport(const Solid& solid) {
  return std::holds_alternative<Solid::Import>(solid.kind) ||
         std::any_of(solid.children.begin(), solid.children.end(),
                     [](const SolidPtr& child) { return hasImport(*child); });
}

}  // namespace

void Space::confine(Depth& solid) {
  limits_.push_back({&solid, solid.available() && hasImport(*solid.envelope())});
}

bool Space::holds(const Vec3& point) const {
  const Bounds at{point, point};
  return at.overlaps(bounds_) &&
         std::all_of(limits_.begin(), limits_.end(), [&](const Limit& limit) {
           const Side side = sideOf(*limit.solid->envelope(), at);
           if (side != Side::unknown) return side == Side::inside;
           return !limit.solid->available() || limit.solid->function()(point) >= 0;
         });
}

bool Space::misses(const Vec3& point, double distance) const {
  if (norm(max(max(bounds_.low - point, point - bounds_.high), {})) > distance) return true;
  const Bounds near = Bounds{point, point}.grown(distance);
  return std::any_of(limits_.begin(), limits_.end(), [&](const Limit& limit) {
    const Side side = sideOf(*limit.solid->envelope(), near);
    if (side != Side::unknown) return side == Side::outside;
    return limit.imported && limit.solid->function()(point) < -distance;
  });
}

}  // namespace meso::scene
