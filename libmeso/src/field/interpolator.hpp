// The ways to fill the space between samples.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "expression/tape.hpp"
#include "field/dataset.hpp"

namespace meso::field {

/// The space that elements take up.
struct Cover {
  /// Points that span it. None if the samples themselves do.
  std::vector<Vec3> outline;
  bool solid = false;
};

/// Works out, from the positions of the samples, how their values mix. In each call, `values` is a
/// result of `spread`.
class Interpolator {
 public:
  virtual ~Interpolator() = default;
  /// Takes one number for each sample, and appends what else the other calls need.
  virtual std::vector<double> spread(std::vector<double> values) const { return values; }
  virtual double at(std::span<const double> values, const Vec3& position) const = 0;
  /// Exactly the results of `at`.
  virtual void atEach(std::span<const double> values, std::span<const Vec3> positions,
                      std::span<double> results) const {
    for (std::size_t n = 0; n < positions.size(); ++n) results[n] = at(values, positions[n]);
  }
  /// The same for several columns of values. The results are in one column after the other.
  virtual void atEachOf(std::span<const std::vector<double>> columns,
                        std::span<const Vec3> positions, std::span<double> results) const {
    for (std::size_t c = 0; c < columns.size(); ++c) {
      atEach(columns[c], positions, results.subspan(c * positions.size(), positions.size()));
    }
  }
  /// Holds the results in the box, but for rounding. Endless if the box meets too many samples.
  virtual expr::Range range(std::span<const double> values, const Bounds& box) const = 0;
  virtual Cover cover() const { return {}; }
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
/// Multilinear between the points of a block, or with `perElement` between the centres of its
/// cells. Null unless its lines are straight, at right angles, and pass no point twice.
std::unique_ptr<const Interpolator> blockInterpolator(const std::array<std::size_t, 3>& block,
                                                      std::span<const Vec3> points, bool perElement,
                                                      double tolerance);

/// Elements, and where their values are.
struct ElementSamples {
  const Elements* elements = nullptr;
  /// Distinct. They must outlive the interpolator. Without `ofElements`, they are the samples.
  std::span<const Vec3> points;
  /// For each node of the elements, its point.
  std::span<const std::uint32_t> ofNodes;
  /// For each element, its sample.
  std::span<const std::uint32_t> ofElements;
  bool planar = false;
};

/// By shape functions. Null if no element has any extent.
std::unique_ptr<const Interpolator> elementInterpolator(const ElementSamples& samples,
                                                        double tolerance);

}  // namespace meso::field
