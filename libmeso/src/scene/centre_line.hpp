// The centre line of a strut, straight or curved, by a parameter from 0 to 1.
#pragma once

#include <utility>
#include <vector>

#include "meso/scene.hpp"

namespace meso::scene {

inline Vec3 mix(const Vec3& a, const Vec3& b, double t) { return a + (b - a) * t; }

/// The parameter of the point of a segment that is nearest to `point`.
double nearestAlong(const Vec3& a, const Vec3& b, const Vec3& point);
/// The parameters of the nearest points of the segments ab and cd.
std::pair<double, double> nearestBetween(const Vec3& a, const Vec3& b, const Vec3& c,
                                         const Vec3& d);

/// Refers to its pattern and its strut.
class CentreLine {
 public:
  CentreLine(const BoundPattern& pattern, const Strut& strut)
      : pattern_(pattern),
        strut_(strut),
        curved_(!strut.straight && !ball() && pattern.morphed()) {}

  bool ball() const {
    return strut_.ends[0] == strut_.ends[1] && strut_.coordinates[0] == strut_.coordinates[1];
  }
  bool curved() const { return curved_; }
  Vec3 at(double t) const;
  double radius(double t) const { return std::lerp(strut_.radii[0], strut_.radii[1], t); }
  double length(double from = 0, double to = 1) const;
  /// The same solid between two parameters.
  Strut part(double from, double to) const;
  /// Straight struts that follow it to within `tolerance`, or a hundredth of its radius.
  std::vector<Strut> chords(std::optional<double> tolerance = {}) const;
  /// Holds the solid, whatever its section.
  Bounds bounds() const;

 private:
  const BoundPattern& pattern_;
  const Strut& strut_;
  bool curved_;
};

}  // namespace meso::scene
