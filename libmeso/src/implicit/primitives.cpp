#include "implicit/primitives.hpp"

#include <numbers>

#include "implicit/combinations.hpp"
#include "implicit/point_list.hpp"

namespace meso {
namespace {

/// The range of |t| for t from `low` to `high`.
Interval magnitude(double low, double high) {
  return {std::max({low, -high, 0.0}), std::max(-low, high)};
}

Interval radiusRange(const Bounds& box) {
  const Interval x = magnitude(box.low.x, box.high.x), y = magnitude(box.low.y, box.high.y);
  return {norm({x.low, y.low, 0}), norm({x.high, y.high, 0})};
}

/// A function that grows with the distance from each of three planes through `centre`.
template <typename Kernel>
class Symmetric final : public Implicit {
 public:
  Symmetric(const Vec3& centre, Kernel kernel) : centre_(centre), kernel_(kernel) {}
  void evaluate(const Batch& points, double* values) const override { kernel_(points, values); }
  Restriction restricted(const Bounds& box, Interval) const override {
    Vec3 nearest, farthest;
    for (int axis = 0; axis < 3; ++axis) {
      const Interval away =
          magnitude(box.low[axis] - centre_[axis], box.high[axis] - centre_[axis]);
      nearest[axis] = centre_[axis] + away.low;
      farthest[axis] = centre_[axis] + away.high;
    }
    return {{valueAt(*this, nearest), valueAt(*this, farthest)}, shared_from_this()};
  }

 private:
  Vec3 centre_;
  Kernel kernel_;
};

template <typename Kernel>
ImplicitPtr symmetric(const Vec3& centre, Kernel kernel) {
  return std::make_shared<Symmetric<Kernel>>(centre, kernel);
}

class Torus final : public Implicit {
 public:
  Torus(double majorRadius, double minorRadius) : major_(majorRadius), minor_(minorRadius) {}
  void evaluate(const Batch& points, double* values) const override {
    kernels::torus(major_, minor_, points, values);
  }
  Restriction restricted(const Bounds& box, Interval) const override {
    const Interval radius = radiusRange(box);
    const Interval r = magnitude(radius.low - major_, radius.high - major_);
    const Interval z = magnitude(box.low.z, box.high.z);
    return {{norm({r.low, z.low, 0}) - minor_, norm({r.high, z.high, 0}) - minor_},
            shared_from_this()};
  }

 private:
  double major_, minor_;
};

double distance(const Vec2& point, const Segment& edge) {
  const Vec3 along{edge.to.x - edge.from.x, edge.to.y - edge.from.y, 0};
  const Vec3 offset{point.x - edge.from.x, point.y - edge.from.y, 0};
  return norm(offset - along * std::clamp(dot(offset, along) / dot(along, along), 0.0, 1.0));
}

/// An outline swept along z or, with no height, about it.
class Swept final : public Implicit {
 public:
  Swept(const std::vector<Vec2>& outline, std::optional<double> height) : height_(height) {
    for (std::size_t n = 0; n < outline.size(); ++n) {
      const Segment edge{outline[n], outline[(n + 1) % outline.size()]};
      // An edge on the axis sweeps no surface.
      if (edge.from == edge.to || (!height && edge.from.x <= 0 && edge.to.x <= 0)) continue;
      near_.push_back(edge);
      if (edge.from.y != edge.to.y) crossed_.push_back(edge);
    }
  }

  void evaluate(const Batch& points, double* values) const override {
    if (height_) {
      kernels::polygon(near_, crossed_, points.x, points.y, points.size, values);
      kernels::extrude(*height_ / 2, points, values);
    } else {
      kernels::Values radius;
      kernels::radius(points, radius.data());
      kernels::polygon(near_, crossed_, radius.data(), points.z, points.size, values);
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const double value = valueAt(*this, box.centre()), slack = norm(box.size()) / 2;
    const Interval range{value - slack, value + slack};
    if (auto constant = decided(range, band)) return *constant;

    const Interval u = height_ ? Interval{box.low.x, box.high.x} : radiusRange(box);
    const Interval v = height_ ? Interval{box.low.y, box.high.y} : Interval{box.low.z, box.high.z};
    const Vec2 centre{(u.low + u.high) / 2, (v.low + v.high) / 2};
    const double radius = norm({u.high - u.low, v.high - v.low, 0}) / 2;
    double reach = std::max(std::abs(band.low), std::abs(band.high));
    for (const Segment& edge : near_) reach = std::min(reach, distance(centre, edge) + radius);

    auto part = std::make_shared<Swept>(std::vector<Vec2>{}, height_);
    for (const Segment& edge : near_) {
      if (distance(centre, edge) - radius <= reach) part->near_.push_back(edge);
    }
    for (const Segment& edge : crossed_) {
      if (std::max(edge.from.x, edge.to.x) >= u.low && std::max(edge.from.y, edge.to.y) >= v.low &&
          std::min(edge.from.y, edge.to.y) <= v.high) {
        part->crossed_.push_back(edge);
      }
    }
    return {range, std::move(part)};
  }

 private:
  std::vector<Segment> near_, crossed_;
  std::optional<double> height_;
};

class RoundCones final : public Implicit {
 public:
  explicit RoundCones(std::vector<RoundCone> cones) : cones_(std::move(cones)) {}

  void evaluate(const Batch& points, double* values) const override {
    kernels::roundCones(cones_, points, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Vec3 centre = box.centre();
    const double slack = norm(box.size()) / 2;
    const Bounds reach = box.grown(std::max(band.high, 0.0));
    std::vector<RoundCone> kept;
    double nearest = infinity;
    for (const RoundCone& cone : cones_) {
      const double away = touch(cone, centre).distance();
      if (away - slack > band.high || !mayMeet(cone, reach)) continue;
      nearest = std::min(nearest, away);
      kept.push_back(cone);
    }
    const Interval range{nearest - slack, nearest + slack};
    if (kept.empty()) return outside();
    if (auto constant = decided(range, band)) return *constant;
    if (kept.size() == cones_.size()) return {range, shared_from_this()};
    return {range, roundConesFunction(std::move(kept))};
  }

 private:
  std::vector<RoundCone> cones_;
};

}  // namespace

ImplicitPtr boxFunction(const Bounds& box) {
  return symmetric(box.centre(), [box](const Batch& points, double* values) {
    kernels::box(box.centre(), box.size() / 2, points, values);
  });
}

ImplicitPtr torusFunction(double majorRadius, double minorRadius) {
  return std::make_shared<Torus>(majorRadius, minorRadius);
}

ImplicitPtr ellipsoidFunction(const Vec3& radii) {
  return symmetric({}, [radii](const Batch& points, double* values) {
    kernels::ellipsoid(radii, points, values);
  });
}

ImplicitPtr prismFunction(const std::vector<Vec2>& outline, double height) {
  return std::make_shared<Swept>(outline, height);
}

ImplicitPtr revolvedFunction(const std::vector<Vec2>& outline) {
  return std::make_shared<Swept>(outline, std::nullopt);
}

ImplicitPtr wedgeFunction(double degrees, double reach) {
  // Sides of at most a quarter turn on twice the radius stay clear of the circle of `reach`.
  constexpr int sides = 4;
  std::vector<Vec2> outline{{0, 0}};
  for (int n = 0; n <= sides; ++n) {
    const double angle = degrees * std::numbers::pi / 180 * n / sides;
    outline.push_back({2 * reach * std::cos(angle), 2 * reach * std::sin(angle)});
  }
  return prismFunction(outline, infinity);
}

RoundCone hullOfBalls(const Vec3& start, double startRadius, const Vec3& end, double endRadius) {
  const double length = norm(end - start);
  if (std::abs(startRadius - endRadius) >= length * (1 - 1e-12)) {
    return {.start = startRadius >= endRadius ? start : end,
            .axis = {0, 0, 1},
            .startRadius = std::max(startRadius, endRadius)};
  }
  const double sine = (startRadius - endRadius) / length;
  return {start, (end - start) / length,           length, startRadius,
          sine,  sine / std::sqrt(1 - sine * sine)};
}

std::array<Vec3, 2> nearestPoints(const RoundCone& a, const RoundCone& b) {
  const Vec3 normal = cross(a.axis, b.axis);
  const Vec3 aim = dot(normal, normal) < 1e-12
                       ? b.start + b.axis * (b.length / 2)
                       : a.start + a.axis * (dot(cross(b.start - a.start, b.axis), normal) /
                                             dot(normal, normal));
  const Vec3 onB = foot(b, foot(a, aim));
  return {foot(a, onB), onB};
}

double gapBetween(const RoundCone& a, const RoundCone& b) {
  const auto [p, q] = nearestPoints(a, b);
  return norm(p - q) - largestRadius(a) - largestRadius(b);
}

bool mayMeet(const RoundCone& cone, const Bounds& box) {
  const Bounds grown = box.grown(largestRadius(cone));
  double first = 0, last = cone.length;
  for (int axis = 0; axis < 3; ++axis) {
    const double low = grown.low[axis] - cone.start[axis];
    const double high = grown.high[axis] - cone.start[axis];
    if (cone.axis[axis] == 0) {
      if (low > 0 || high < 0) return false;
      continue;
    }
    const double a = low / cone.axis[axis], b = high / cone.axis[axis];
    first = std::max(first, std::min(a, b));
    last = std::min(last, std::max(a, b));
  }
  return first <= last;
}

ImplicitPtr roundConesFunction(std::vector<RoundCone> cones) {
  return std::make_shared<RoundCones>(std::move(cones));
}

}  // namespace meso
