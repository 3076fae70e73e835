// The transform attributes, as values of a builder.
#pragma once

#include <span>

#include "scene/names.hpp"

namespace meso::scene {

/// A Transform whose numbers may vary. Lengths are millimetres.
struct Affine {
  std::array<expr::Vector, 3> axes;
  expr::Vector origin;

  static Affine of(expr::Builder& builder, const Transform& transform);
  expr::Vector direction(const expr::Vector& v) const;
  expr::Vector operator()(const expr::Vector& point) const { return direction(point) + origin; }
  /// `first`, then this.
  Affine operator*(const Affine& first) const;
  /// The point that this maps to `point`.
  expr::Vector undo(const expr::Vector& point) const;
  /// Twelve numbers, for `transformAt` and `movedBox`.
  std::vector<expr::Scalar> numbers() const;
};

Transform transformAt(std::span<const double> numbers);

/// Holds the box under every transform in the twelve ranges.
Bounds movedBox(std::span<const expr::Range> transform, const Bounds& box);

/// The shortest turn that takes z to a unit vector.
Affine alignment(const expr::Vector& direction);

/// Adds its checks to `numbers`. Throws Reported.
Affine compilePlacement(const Placement& placement, const Markup& element, const Names& names,
                        Numbers& numbers);

/// Of one whose numbers do not vary.
Transform constantOf(const Affine& affine);

}  // namespace meso::scene
