// A function through samples. spec/fields.md defines it.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "expression/compile.hpp"
#include "field/samples.hpp"

namespace meso {

/// Immutable, cheap to copy, and safe to use from several threads. Lengths are those of the
/// samples.
class SampledField {
 public:
  /// Where a field has data, as opposed to where it is only extended.
  struct Extent {
    Bounds box;
    /// The directions in which the data spread, at right angles: none for a point, up to three.
    std::vector<Vec3> directions;
    /// Along each of them.
    std::vector<expr::Range> spans;
  };

  /// Vectors and tensors are turned by `turn`, which keeps lengths. Positions are not.
  explicit SampledField(Samples samples, const Transform& turn = {});

  /// Of the samples: 1, 3 or 6.
  int components() const;
  /// Each distinct position, in order of first appearance.
  const std::vector<Vec3>& positions() const;
  const Extent& extent() const;

  // `member` is empty, or one that this kind of field has. Without one, a tensor stands for its von
  // Mises value.

  /// For `.min` and `.max`: of the values at those positions, or of a vector's magnitudes.
  expr::Range range(std::string_view member = {}) const;
  /// A number is given in `x`. A position within rounding of a sample, as after a change of unit
  /// and back, gives exactly that sample.
  Vec3 at(const Vec3& position, std::string_view member = {}) const;
  /// The same on a tape, which then keeps the samples alive. Each call makes new callees.
  expr::Value at(const expr::Vector& position, std::string_view member = {}) const;

  struct Data;

 private:
  std::shared_ptr<const Data> data_;
};

}  // namespace meso
