#include "scene/domain.hpp"

#include "scene/solid_bounds.hpp"

namespace meso::scene {
namespace {

/// Whether `sideOf` cannot tell the inside of the solid from the outside.
bool opaque(const Solid& solid) {
  return std::holds_alternative<Solid::Import>(solid.kind) ||
         std::holds_alternative<Solid::Patterned>(solid.kind) ||
         std::any_of(solid.children.begin(), solid.children.end(),
                     [](const SolidPtr& child) { return opaque(*child); });
}

}  // namespace

const std::function<double(const Vec3&)>& Depth::function() {
  if (!function_) function_ = loader_->depthBelow(envelope_, context_);
  return function_;
}

Domain::Domain(const Bounds& bounds, Depth* macrostructure, SolidPtr region)
    : bounds_(bounds), region_(std::move(region)) {
  if (!macrostructure) return;
  envelope_ = macrostructure->envelope();
  if (macrostructure->available() && opaque(*envelope_)) depth_ = macrostructure;
}

bool Domain::excludes(const Vec3& point) const {
  const double tolerance = 1e-7 * norm(bounds_.size());
  const Bounds near = Bounds{point, point}.grown(tolerance);
  if (!near.overlaps(bounds_)) return true;
  if (region_ && sideOf(*region_, near) == Side::outside) return true;
  if (!envelope_) return false;
  if (const Side side = sideOf(*envelope_, near); side != Side::unknown) {
    return side == Side::outside;
  }
  const auto& depth = depth_ ? depth_->function() : sealedDepth_;
  return depth && depth(point) < -tolerance;
}

std::vector<Bounds> Domain::cover() const {
  constexpr int halvings = 8;
  std::vector<Bounds> boxes{bounds_};
  for (int n = 0; n < halvings && (region_ || envelope_); ++n) {
    std::vector<Bounds> kept;
    for (const Bounds& box : boxes) {
      for (const Bounds& half : halves(box)) {
        if (region_ && sideOf(*region_, half) == Side::outside) continue;
        if (!envelope_ || sideOf(*envelope_, half) != Side::outside) kept.push_back(half);
      }
    }
    if (kept.empty()) break;
    boxes = std::move(kept);
  }
  return boxes;
}

void Domain::seal(bool needed) {
  if (depth_ && (needed || depth_->prepared())) sealedDepth_ = depth_->function();
  depth_ = nullptr;
}

}  // namespace meso::scene
