// Points, boxes and affine maps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace meso {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

struct Vec2 {
  double x = 0, y = 0;
  friend bool operator==(const Vec2&, const Vec2&) = default;
};

struct Vec3 {
  double x = 0, y = 0, z = 0;

  double& operator[](int axis) { return axis == 0 ? x : axis == 1 ? y : z; }
  double operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
  friend bool operator==(const Vec3&, const Vec3&) = default;
};

inline Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator-(const Vec3& a) { return {-a.x, -a.y, -a.z}; }
inline Vec3 operator*(const Vec3& a, double s) { return {a.x * s, a.y * s, a.z * s}; }
inline Vec3 operator*(double s, const Vec3& a) { return a * s; }
inline Vec3 operator/(const Vec3& a, double s) { return {a.x / s, a.y / s, a.z / s}; }
inline double dot(const Vec3& a, const Vec3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double norm(const Vec3& a) { return std::sqrt(dot(a, a)); }
/// The zero vector stays zero.
inline Vec3 normalized(const Vec3& a) {
  const double length = norm(a);
  return length > 0 ? a / length : a;
}
inline Vec3 min(const Vec3& a, const Vec3& b) {
  return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
}
inline Vec3 max(const Vec3& a, const Vec3& b) {
  return {std::max(a.x, b.x), std::max(a.y, b.y), std::max(a.z, b.z)};
}

/// An axis-aligned box, empty by default. Sides may be infinite.
struct Bounds {
  Vec3 low{infinity, infinity, infinity};
  Vec3 high{-infinity, -infinity, -infinity};

  static Bounds everything() {
    return {{-infinity, -infinity, -infinity}, {infinity, infinity, infinity}};
  }
  bool empty() const { return low.x > high.x || low.y > high.y || low.z > high.z; }
  /// Neither empty nor endless.
  bool finite() const { return !empty() && std::isfinite(norm(size())); }
  Vec3 size() const { return high - low; }
  Vec3 centre() const { return (low + high) / 2; }
  void add(const Vec3& point) { *this = {min(low, point), max(high, point)}; }
  void add(const Bounds& other) { *this = {min(low, other.low), max(high, other.high)}; }
  Bounds grown(double by) const { return {low - Vec3{by, by, by}, high + Vec3{by, by, by}}; }
  Bounds intersected(const Bounds& other) const {
    const Bounds common{max(low, other.low), min(high, other.high)};
    return common.empty() ? Bounds{} : common;
  }
  bool overlaps(const Bounds& other) const { return !intersected(other).empty(); }
};

/// The affine map p -> axes[0] * p.x + axes[1] * p.y + axes[2] * p.z + origin.
struct Transform {
  std::array<Vec3, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3 origin;

  static Transform translation(const Vec3& by) { return {.origin = by}; }
  static Transform scaling(const Vec3& by) {
    return {{{{by.x, 0, 0}, {0, by.y, 0}, {0, 0, by.z}}}, {}};
  }

  Vec3 direction(const Vec3& v) const { return axes[0] * v.x + axes[1] * v.y + axes[2] * v.z; }
  Vec3 operator()(const Vec3& point) const { return direction(point) + origin; }
  /// The smallest box around the mapped box.
  Bounds operator()(const Bounds& box) const {
    if (box.empty()) return {};
    Bounds result{origin, origin};
    for (int from = 0; from < 3; ++from) {
      for (int to = 0; to < 3; ++to) {
        const double factor = axes[from][to];
        if (factor == 0) continue;  // 0 * infinity
        result.low[to] += factor * (factor > 0 ? box.low : box.high)[from];
        result.high[to] += factor * (factor > 0 ? box.high : box.low)[from];
      }
    }
    return result;
  }
  /// `first`, then this.
  Transform operator*(const Transform& first) const {
    return {{direction(first.axes[0]), direction(first.axes[1]), direction(first.axes[2])},
            (*this)(first.origin)};
  }
  double determinant() const { return dot(axes[0], cross(axes[1], axes[2])); }
  /// The determinant must not be 0.
  Transform inverse() const {
    const double volume = determinant();
    const Vec3 a = cross(axes[1], axes[2]) / volume;
    const Vec3 b = cross(axes[2], axes[0]) / volume;
    const Vec3 c = cross(axes[0], axes[1]) / volume;
    Transform result{{{{a.x, b.x, c.x}, {a.y, b.y, c.y}, {a.z, b.z, c.z}}}, {}};
    result.origin = -result.direction(origin);
    return result;
  }
  /// Whether it only turns, mirrors, moves and scales evenly.
  bool keepsAngles() const {
    const double square = dot(axes[0], axes[0]);
    for (int a = 0; a < 3; ++a) {
      if (std::abs(dot(axes[a], axes[a]) - square) > 1e-10 * square) return false;
      if (std::abs(dot(axes[a], axes[(a + 1) % 3])) > 1e-10 * square) return false;
    }
    return true;
  }
  friend bool operator==(const Transform&, const Transform&) = default;
};

}  // namespace meso
