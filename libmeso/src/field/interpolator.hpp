// The ways to fill the space between samples.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "expression/tape.hpp"

namespace meso::field {

/// Works out, from the positions of the samples, how their values mix. In each call, `values` has
/// one number for each sample.
class Interpolator {
 public:
  virtual ~Interpolator() = default;
  virtual double at(std::span<const double> values, const Vec3& position) const = 0;
  /// Exactly the results of `at`.
  virtual void atEach(std::span<const double> values, std::span<const Vec3> positions,
                      std::span<double> results) const {
    for (std::size_t n = 0; n < positions.size(); ++n) results[n] = at(values, positions[n]);
  }
  /// Holds the results in the box, but for rounding. Endless if the box meets too many samples.
  virtual expr::Range range(std::span<const double> values, const Bounds& box) const = 0;
};

/// The distinct numbers of a list, where numbers within `tolerance` above one count as that one.
class Knots {
 public:
  Knots() = default;
  Knots(std::vector<double> numbers, double tolerance);
  const std::vector<double>& values() const { return values_; }
  /// Of the last knot at or below the number, or else 0.
  std::size_t indexOf(double number) const;

 private:
  std::vector<double> values_;
};

// The positions are distinct. One within `tolerance` of a sample gives exactly that sample.

/// Multilinear. Null unless the positions fill a grid along the axes or lie on one line.
std::unique_ptr<const Interpolator> gridInterpolator(std::span<const Vec3> positions,
                                                     double tolerance);
/// By inverse distance. The positions must outlive it.
std::unique_ptr<const Interpolator> scatteredInterpolator(std::span<const Vec3> positions,
                                                          double tolerance);

}  // namespace meso::field
