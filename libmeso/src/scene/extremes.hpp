// Searches of a box by interval arithmetic and bisection. Each has a fixed budget of work.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "expression/tape.hpp"

namespace meso::scene {

/// Where a whole box lies with respect to a set.
enum class Side { inside, outside, unknown };
using Classifier = std::function<Side(const Bounds&)>;

std::array<expr::Range, 3> rangesOf(const Bounds& box);
Bounds boundsOf(std::span<const expr::Range> three);

/// The bounds of a moved set. `support` gives the greatest dot product of a vector with its points.
template <class Support>
Bounds supportedBounds(const Transform& transform, const Support& support) {
  Bounds box;
  for (int a = 0; a < 3; ++a) {
    const Vec3 direction{transform.axes[0][a], transform.axes[1][a], transform.axes[2][a]};
    box.low[a] = transform.origin[a] - support(-direction);
    box.high[a] = transform.origin[a] + support(direction);
  }
  return box;
}

/// Across the longest side.
std::array<Bounds, 2> halves(const Bounds& box);

/// Whether the set is shown to miss the box, in at most `budget` steps.
bool missesBox(const Classifier& classify, const Bounds& box, int budget);

struct Effort {
  /// The thinnest slab to try, as a share of the box.
  double thinnest = 0;
  /// The steps allowed for each slab.
  int budget = 0;
};
inline constexpr Effort fineSearch{1e-7, 256};
inline constexpr Effort quickSearch{1.0 / 32, 16};

/// A box within `start` that still holds the set. A side stays endless if the set may reach 10 km
/// from the origin there.
Bounds shrinkAround(const Classifier& classify, const Bounds& start, const Effort& effort);

/// The least and the greatest value found of a function of position in a finite box.
expr::Range extremes(const Tape& function, const Bounds& box);

}  // namespace meso::scene
