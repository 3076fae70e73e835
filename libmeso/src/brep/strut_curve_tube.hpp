// The side of a curved strut: what a ball sweeps as it moves along a smooth line and grows evenly.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "meso/math.hpp"

namespace meso::brep {

/// Its parameters are an angle about the centre line and t, from 0 to 1 along it. In that order
/// they turn anticlockwise, seen from outside.
class Tube {
 public:
  using Path = std::function<Vec3(double)>;

  /// The centre line may stray from the path by this share of the radius.
  static constexpr double strayShare = 1e-3;

  /// The circle along which the ball at some t touches the side.
  struct Ring {
    Vec3 centre;
    /// To the points at the angles 0 and pi / 2.
    Vec3 x, y;
    /// Of length 1.
    Vec3 axis;
    /// Of half the angle at the apex of the tangent cone; positive where it narrows.
    double sine = 0;

    Vec3 at(double angle) const { return centre + x * std::cos(angle) + y * std::sin(angle); }
  };
  struct Foot {
    double t = 0;
    /// From the side; negative inside.
    double distance = 0;
  };
  /// Of a torus. The centre line turns anticlockwise about `axis`, which is the x of each ring.
  struct Arc {
    Vec3 centre, axis;
    double radius = 0, angle = 0;
  };

  /// Empty if the path has a kink, or turns too far for one tube.
  static std::optional<Tube> along(const Path& path, const std::array<Vec3, 2>& ends,
                                   const std::array<double, 2>& radii);

  Vec3 centreAt(double t) const { return jetAt(t)[0]; }
  double radiusAt(double t) const { return radii_[0] + (radii_[1] - radii_[0]) * t; }
  double length() const { return length_; }
  const Bounds& bounds() const { return bounds_; }
  /// Whether it is a cylinder or a cone.
  bool straight() const { return terms_.size() == 2; }
  const std::optional<Arc>& arc() const { return arc_; }
  /// Whether the side is free of folds: the line bends less than the ball, and outruns its growth.
  bool smooth() const;

  Ring ringAt(double t) const;
  /// The ball that is nearest to the point, of those about `guess`.
  Foot footOf(const Vec3& point, double guess) const;
  /// The same of them all.
  Foot footOf(const Vec3& point) const;
  /// Of a point on or near the side. The angle lies from -pi to pi.
  Vec2 parametersOf(const Vec3& point) const;

 private:
  static constexpr int stations = 16;

  Tube(const Path& path, const std::array<Vec3, 2>& ends, const std::array<double, 2>& radii,
       double slack);
  /// The centre line and its first two derivatives.
  std::array<Vec3, 3> jetAt(double t) const;
  double strayFrom(const Path& path) const;

  /// Of Chebyshev's polynomials in 2 t - 1.
  std::vector<Vec3> terms_;
  std::array<double, 2> radii_;
  /// Never along the centre line. The angle 0 lies towards it.
  Vec3 across_;
  std::array<Vec3, stations + 1> centres_;
  double length_ = 0;
  Bounds bounds_;
  std::optional<Arc> arc_;
};

/// The arc between the ends of a path, if the path lies on one.
std::optional<Tube::Arc> arcThrough(const Tube::Path& path, const std::array<Vec3, 2>& ends);

}  // namespace meso::brep
