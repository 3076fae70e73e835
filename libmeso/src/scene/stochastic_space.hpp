// The space that a stochastic lattice fills.
#pragma once

#include <vector>

#include "scene/domain.hpp"

namespace meso::scene {

/// What is common to a box and some solids. For one thread.
class Space {
 public:
  explicit Space(const Bounds& bounds) : bounds_(bounds) {}
  /// Keeps only what lies within the envelope of `solid`, which must outlive this.
  void confine(Depth& solid);

  const Bounds& bounds() const { return bounds_; }
  /// The surface counts as inside.
  bool holds(const Vec3& point) const;
  /// Whether all of it is shown to be farther than `distance` from the point.
  bool misses(const Vec3& point, double distance) const;

 private:
  struct Limit {
    Depth* solid = nullptr;
    /// Whether `sideOf` cannot see into it.
    bool imported = false;
  };

  Bounds bounds_;
  std::vector<Limit> limits_;
};

}  // namespace meso::scene
