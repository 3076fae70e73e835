// Patterns that show a part of another.
#pragma once

#include <memory>

#include "meso/scene.hpp"
#include "scene/signed_distance.hpp"

namespace meso::scene {

/// Passes on every query that a subclass leaves alone.
class TrimmedPattern : public BoundPattern {
 public:
  TrimmedPattern(std::shared_ptr<const BoundPattern> whole, SolidPtr body)
      : whole_(std::move(whole)), body_(std::move(body)) {}

  const BoundPattern& whole() const { return *whole_; }
  /// The macrostructure that it acts on, or with none its region.
  const SolidPtr& body() const { return body_; }

  Kind kind() const final { return whole_->kind(); }
  const std::string& cellName() const final { return whole_->cellName(); }
  const std::vector<std::string>& parameterNames() const final { return whole_->parameterNames(); }
  bool morphed() const final { return whole_->morphed(); }
  /// Cells of struts differ once they are cut.
  bool uniform() const final { return kind() != Kind::struts && whole_->uniform(); }
  std::optional<BoundGrid> grid() const final { return whole_->grid(); }
  Bounds bounds() const override { return whole_->bounds(); }
  std::optional<AnalyticCoordinates> analyticCoordinates() const final {
    return whole_->analyticCoordinates();
  }
  Vec3 position(const Vec3& coordinates) const final { return whole_->position(coordinates); }
  const Formula& offsets() const final { return whole_->offsets(); }
  double count(const Bounds& region) const override { return whole_->count(region); }
  std::vector<Instance> instances(const Bounds& region) const override {
    return whole_->instances(region);
  }
  std::vector<Strut> struts(const Bounds& region) const override { return whole_->struts(region); }
  const Formula& surface() const override { return whole_->surface(); }
  bool round() const final { return whole_->round(); }

 private:
  std::shared_ptr<const BoundPattern> whole_;
  SolidPtr body_;
};

/// The space that a pattern is trimmed to. Its surface belongs to it.
struct Zone {
  /// As TrimmedPattern::body.
  SolidPtr body;
  /// Finite. Holds all of the space that the pattern can reach.
  Bounds bounds;
  SignedDistance distance;
};

}  // namespace meso::scene
