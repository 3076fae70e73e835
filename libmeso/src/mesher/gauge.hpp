// Measurements of triangles against the true surface.
#pragma once

#include <span>

#include "implicit/point_list.hpp"
#include "mesher/tangents.hpp"
#include "mesher/triangles.hpp"

namespace meso {

/// For one thread, and a function restricted to the triangles' surroundings.
class Gauge {
 public:
  Gauge(ImplicitPtr function, double spacing, double tolerance)
      : function_(std::move(function)), step_(1e-5 * spacing), tolerance_(tolerance) {}

  /// The corners, the middles of the sides that follow them, and the centre.
  static std::array<Vec3, 7> placesOn(const Corners& corners) {
    const auto& [a, b, c] = corners;
    return {a, b, c, (a + b) / 2, (b + c) / 2, (c + a) / 2, (a + b + c) / 3};
  }

  struct Deviations {
    /// Of each of those places.
    std::array<double, 7> at;
    /// Of the surface, at the centre.
    Vec3 normal;
    double greatest() const { return std::ranges::max(at); }
  };

  Deviations measure(const Corners& corners) {
    const auto places = placesOn(corners);
    points_.clear();
    for (const Vec3& place : places) points_.add(place);
    points_.addNeighbours(places[6], step_);
    // Differences across a kink of the function understate its slope, so take them twice.
    points_.addNeighbours(places[3], step_);
    const double* values = points_.evaluate(*function_);
    const Vec3 gradient = PointList::gradient(values[6], values + 7, step_);
    const double slope =
        std::max(norm(gradient), norm(PointList::gradient(values[3], values + 10, step_)));
    Deviations deviations{{}, normalized(gradient)};
    for (int n = 0; n < 7 && slope > 0; ++n) deviations.at[n] = std::abs(values[n]) / slope;
    if (deviations.greatest() <= tolerance_) return deviations;

    // Where the function jumps, only a change of sign shows that the surface is near.
    const Vec3 across = normalized(areaVector(corners)) * (0.9 * tolerance_);
    points_.clear();
    for (const Vec3& place : places) {
      points_.add(place - across);
      points_.add(place + across);
    }
    values = points_.evaluate(*function_);
    for (double& deviation : deviations.at) {
      if ((values[0] <= 0) != (values[1] <= 0)) deviation = std::min(deviation, 0.9 * tolerance_);
      values += 2;
    }
    return deviations;
  }

  /// A point of the surface near `point`, and the normal there.
  Tangent project(Vec3 point) {
    Vec3 normal;
    for (int round = 0; round < 3; ++round) {
      points_.clear();
      points_.add(point);
      points_.addNeighbours(point, step_);
      const double* values = points_.evaluate(*function_);
      const Vec3 gradient = PointList::gradient(values[0], values + 1, step_);
      if (gradient == Vec3{}) break;
      normal = normalized(gradient);
      point = point - normal * (values[0] / norm(gradient));
      if (std::abs(values[0]) < step_ * norm(gradient)) break;
    }
    return {point, normal};
  }

  /// The point near `start` that best fits the surface's tangents near `around`: a point of the
  /// crease or corner between them, if there is one.
  Vec3 sharpen(const Vec3& start, std::span<const Vec3> around) {
    Vec3 point = start;
    for (const double pullIn : {0.1, 0.7}) {
      std::vector<Tangent> tangents;
      for (const Vec3& other : around)
        tangents.push_back(project(other + (point - other) * pullIn));
      point = fitTangents(point, tangents, 0.004);
    }
    return project(point).point;
  }

 private:
  ImplicitPtr function_;
  double step_, tolerance_;
  PointList points_;
};

}  // namespace meso
