// How finely round faces are divided into triangles.
#pragma once

#include <numbers>
#include <optional>

#include "meso/math.hpp"

namespace meso {

/// The allowances for a round face follow from the sag of its widest chord.
struct Fineness {
  /// Without one, a circle has 20 chords.
  std::optional<double> tolerance;
  /// A flatter triangle may lose its area in single precision.
  double leastHeight = 0;

  double sag(double radius) const {
    // 1 - cos(pi / n), for 20 chords and for 6.
    return tolerance ? std::min(*tolerance / 0.6, 0.13398 * radius) : 0.012312 * radius;
  }
  /// That a chord may span.
  double angle(double radius) const { return 2 * std::acos(1 - sag(radius) / radius); }
  /// Vertices lie this far outside the true surface, so that triangles lie on both sides of it and
  /// keep the volume. Two thirds would do so for a prism; struts have twisted and narrower facets.
  double bias(double radius) const { return 0.55 * sag(radius); }
  /// How far a vertex may leave a face, inwards, so that a tiny edge can go.
  double slack(double radius) const { return (tolerance ? 0.15 : 2) * sag(radius); }
};

}  // namespace meso
