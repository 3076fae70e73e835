// Matches the parameters of a face to those of the other end of a mapping.
#pragma once

#include <array>
#include <functional>

#include "meso/math.hpp"

namespace meso::scene {

/// A surface, a curve or a point, by two parameters that run from 0 to 1.
using Sheet = std::function<Vec3(const Vec2&)>;

/// From u and v to the parameters of a face: swapped, then flipped, then shifted.
struct Turn {
  bool swapped = false;
  std::array<bool, 2> flipped{};
  std::array<double, 2> shift{};

  Vec2 operator()(const Vec2& at) const;
};

/// Along which parameters the two opposite edges are one.
std::array<bool, 2> closedAxes(const Sheet& sheet);

/// The turn of `face` that gives the shortest lines to `other`, of those under which the lines do
/// not cross. It shifts only along closed parameters, where `face` must take any value.
Turn bestTurn(const Sheet& face, const std::array<bool, 2>& closed, const Sheet& other);

/// 1 or -1 as u, v and the lines from `from` to `to` are right- or left-handed; 0 if that varies.
int handedness(const Sheet& from, const Sheet& to);

}  // namespace meso::scene
