// A continuous function through scattered samples. spec/fields.md defines it.
#pragma once

#include <memory>
#include <vector>

#include "expression/compile.hpp"
#include "field/samples.hpp"

namespace meso {

/// Immutable, cheap to copy, and safe to use from several threads. Lengths are those of the
/// samples.
class SampledField {
 public:
  explicit SampledField(const Samples& samples);

  /// 1 or 3.
  int components() const;
  /// Each distinct position, in order of first appearance.
  const std::vector<Vec3>& positions() const;
  /// For `.min` and `.max`: of the values at those positions, or of a vector's magnitudes.
  expr::Range range() const;
  /// A scalar field gives its value in `x`. A position within rounding of a sample, as after a
  /// change of unit and back, gives exactly that sample.
  Vec3 at(const Vec3& position) const;
  /// The same on a tape, which then keeps the samples alive.
  expr::Value at(const expr::Vector& position) const;

 private:
  std::shared_ptr<const std::vector<Vec3>> positions_;
  expr::Range range_;
  /// One for each component.
  std::vector<expr::CalleePtr> callees_;
};

}  // namespace meso
