// The curves in which the surfaces of a lattice meet, worked out without the kernel.
//
// A strut's side is a cone that touches a ball at each end. Two cones that touch one ball meet in a
// plane (Gupta, Allen and Rossignac, "QUADOR: QUADric-Of-Revolution beams for lattices", 2018). Any
// other surface is met by each straight line of the cone at the roots of a quadratic.
#pragma once

#include <cstdint>
#include <memory>
#include <numbers>
#include <optional>
#include <vector>

#include "meso/math.hpp"

namespace meso::brep::direct {

inline constexpr double fullTurn = 2 * std::numbers::pi;

/// Some unit vector at right angles to the unit vector `axis`.
Vec3 perpendicularTo(const Vec3& axis);

/// In the kernel's parameters, u turns from `x` about `axis`, and v is the reach along a side or
/// the latitude on a ball. On a plane they run along `x` and `y()`.
struct Quadric {
  enum class Kind : std::uint8_t { ball, side, plane };

  Kind kind = Kind::ball;
  Vec3 centre;
  /// The outward normal of a plane.
  Vec3 axis{0, 0, 1};
  Vec3 x{1, 0, 0};
  /// Of the ball, or of the ball about `centre` that the side touches.
  double radius = 0;
  /// Of half a side's angle at the apex; the sine is positive if it narrows along `axis`.
  double sine = 0, cosine = 1;
  /// A side runs from reach 0 to this.
  double length = 0;

  static Quadric plane(const Vec3& point, const Vec3& normal);
  /// The side of the hull of two balls, of which neither holds the other.
  static Quadric side(const std::array<Vec3, 2>& ends, const std::array<double, 2>& radii);

  Vec3 y() const { return cross(axis, x); }
  /// For a point on a side, the length of the straight line from there back to the ball.
  double reach(const Vec3& point) const {
    return kind == Kind::side ? (dot(axis, point - centre) - radius * sine) / cosine : 0;
  }
  /// Negative inside. A side is taken to be endless.
  double power(const Vec3& point) const {
    const Vec3 offset = point - centre;
    if (kind == Kind::plane) return dot(axis, offset);
    const double along = reach(point);
    return dot(offset, offset) - radius * radius - along * along;
  }
  /// The unit normal that points out of it.
  Vec3 normal(const Vec3& point) const;
  /// Of a ball or side, u is from -pi to pi.
  Vec2 parameters(const Vec3& point) const;
  Vec3 at(const Vec2& parameters) const;
  /// Whether a side tapers too little for the kernel, which cannot work with so far an apex.
  bool cylindrical() const { return std::abs(sine) * length < 2e-7; }
};

struct Curve {
  enum class Kind : std::uint8_t { line, ellipse, traced };
  struct Trace;

  Kind kind = Kind::line;
  /// A line is centre + major * t, with t its length; an ellipse centre + major * cos t + minor *
  /// sin t.
  Vec3 centre, major, minor;
  std::shared_ptr<const Trace> trace;

  Vec3 operator()(double t) const;
  Vec3 derivative(double t) const;
  bool circular() const { return kind == Kind::ellipse && norm(major) - norm(minor) < 1e-8; }
};

struct Arc {
  Curve curve;
  double from = 0, to = 0;
  /// Whether it is a whole loop, of period 2 pi.
  bool closed = false;

  Vec3 atShare(double share) const { return curve(from + (to - from) * share); }
};

struct Sample {
  double t = 0;
  Vec3 point;
};

/// At least five, from end to end, between which the arc is nearly straight and shorter than
/// `longest`.
std::vector<Sample> samplesOf(const Arc& arc, double longest = infinity);

/// Where `cutter`, taken as endless, crosses `side` between the reaches `low` and `high`.
std::vector<Arc> crossings(const Quadric& side, const Quadric& cutter, double low, double high);

/// The circle of a side at this reach.
Arc circleAt(const Quadric& side, double reach);

/// Where a ball crosses a ball or a plane.
std::optional<Arc> circleOf(const Quadric& ball, const Quadric& cutter);

/// The part within `bounds` of the line in which two planes cross.
std::optional<Arc> lineOf(const Quadric& a, const Quadric& b, const Bounds& bounds);

/// The runs of pieces of `arc`, between `breaks`, for which `keep` holds at a parameter within.
template <typename Keep>
void addPieces(const Arc& arc, std::vector<double>& breaks, const Keep& keep,
               std::vector<Arc>& pieces) {
  breaks.push_back(arc.to);
  std::sort(breaks.begin(), breaks.end());
  const std::size_t first = pieces.size();
  double from = arc.from;
  for (const double to : breaks) {
    if (to <= from || to > arc.to) continue;
    // Off the middle, where symmetry makes other surfaces touch the curve.
    if (keep(from + (to - from) * 0.437)) {
      if (pieces.size() == first || pieces.back().to != from) pieces.push_back({arc.curve, from});
      pieces.back().to = to;
    }
    from = to;
  }
  if (!arc.closed || pieces.size() == first) return;
  if (pieces[first].from != arc.from || pieces.back().to != arc.to) return;
  if (pieces.size() == first + 1) {
    pieces.back().closed = true;
    return;
  }
  pieces[first].from = pieces.back().from - fullTurn;
  pieces.pop_back();
}

/// The root of `function` between two parameters at which its values differ in sign.
template <typename Function>
double rootOf(const Function& function, double low, double atLow, double high, double atHigh) {
  // False position, with the value at an end that stays halved.
  int moved = 0;
  for (int step = 0; step < 100 && high - low > 2e-15 * (1 + std::abs(low)); ++step) {
    const double share = step % 8 == 7 ? 0.5 : atLow / (atLow - atHigh);
    const double t = low + (high - low) * share;
    if (!(t > low && t < high)) return t;
    const double value = function(t);
    if (value == 0) return t;
    const int side = (value > 0) == (atLow > 0) ? -1 : 1;
    (side < 0 ? low : high) = t;
    (side < 0 ? atLow : atHigh) = value;
    if (side == moved) (side < 0 ? atHigh : atLow) /= 2;
    moved = side;
  }
  return (low + high) / 2;
}

}  // namespace meso::brep::direct
