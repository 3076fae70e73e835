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

/// Across the longest side.
std::array<Bounds, 2> halves(const Bounds& box);

/// Whether the set is shown to miss the box, in at most `budget` steps.
bool missesBox(const Classifier& classify, const Bounds& box, int budget = 256);

/// The thinnest slab to try, as a share of the box.
inline constexpr double fineSearch = 1e-7;
inline constexpr double quickSearch = 1.0 / 64;

/// A box within `start` that still holds the set. A side stays endless if the set may reach 10 km
/// from the origin there.
Bounds shrinkAround(const Classifier& classify, const Bounds& start, double thinnest);

/// The least and the greatest value found of a function of position in a finite box.
expr::Range extremes(const Tape& function, const Bounds& box);

}  // namespace meso::scene
