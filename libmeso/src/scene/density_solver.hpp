// Finds the radius at which a cell of struts has a relative density.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <shared_mutex>
#include <span>

#include "scene/density_measure.hpp"

namespace meso::scene {

/// The density is the sum of the struts' and balls' volumes, which is quickly had, times a factor
/// for their overlaps, which changes slowly. That factor is measured on a lattice of cases, each
/// when it is first needed, and interpolated. So a result is continuous in the request, and does
/// not depend on earlier ones. May be used from several threads at once.
class DensitySolver {
 public:
  static constexpr std::size_t parameterLimit = 8;

  /// The cells that requests can be about.
  struct Family {
    /// From the graded parameters that move nodes.
    std::function<PeriodicCell(std::span<const double>)> cell;
    /// For each of those, a change that moves the nodes but little.
    std::vector<double> steps;
    /// Each is empty if it varies.
    std::optional<Transform> shape;
    std::optional<double> roundness;
  };

  struct Request {
    double density = 0, roundness = 1;
    /// The radius of the balls, from that of the struts.
    std::function<double(double)> ball;
    /// Stretches the unit cube to the cell, and does not flatten it.
    Transform shape;
    /// The angle, in radians, by which each axis turns across the cell while the struts run
    /// straight.
    Vec3 bend;
    std::span<const double> parameters;
  };

  struct Result {
    /// 0 if the density is out of reach.
    double radius = 0;
    /// Then the least that the balls leave.
    double least = 0;
  };

  explicit DensitySolver(Family family);
  Result solve(const Request& request) const;

 private:
  static constexpr std::size_t dimensionLimit = 8 + parameterLimit;
  using Key = std::array<std::int32_t, dimensionLimit>;
  using Place = std::array<double, dimensionLimit>;

  /// The logarithm of the factor.
  double overlap(const Place& place) const;
  double overlapAt(const Key& key) const;
  double measure(const Key& key) const;

  Family family_;
  /// If no parameter moves its nodes.
  std::optional<PeriodicCell> fixed_;
  mutable std::shared_mutex mutex_;
  mutable std::map<Key, double> table_;
};

}  // namespace meso::scene
