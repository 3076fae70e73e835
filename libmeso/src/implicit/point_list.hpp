// Any number of points, gathered for evaluation in batches.
#pragma once

#include <vector>

#include "implicit/implicit.hpp"

namespace meso {

/// Keeps its memory when cleared.
class PointList {
 public:
  void clear() { size_ = 0; }
  std::size_t size() const { return size_; }
  void add(const Vec3& point) {
    if (size_ + laneMultiple >= x_.size()) {
      for (auto* array : {&x_, &y_, &z_, &values_}) array->resize(2 * size_ + batchSize);
    }
    x_[size_] = point.x;
    y_[size_] = point.y;
    z_[size_++] = point.z;
  }
  /// One value for each point, valid until the list changes.
  double* evaluate(const Implicit& function) {
    std::size_t padded = size_;
    for (; padded % laneMultiple != 0; ++padded) {
      for (auto* array : {&x_, &y_, &z_}) (*array)[padded] = (*array)[size_ - 1];
    }
    for (std::size_t n = 0; n < padded; n += batchSize) {
      function.evaluate({&x_[n], &y_[n], &z_[n], std::min(batchSize, padded - n)}, &values_[n]);
    }
    return values_.data();
  }

  /// Adds the three points that `gradient` needs beside `point` itself.
  void addNeighbours(const Vec3& point, double step) {
    add({point.x + step, point.y, point.z});
    add({point.x, point.y + step, point.z});
    add({point.x, point.y, point.z + step});
  }
  static Vec3 gradient(double value, const double* neighbours, double step) {
    return Vec3{neighbours[0] - value, neighbours[1] - value, neighbours[2] - value} * (1 / step);
  }

 private:
  std::vector<double> x_, y_, z_, values_;
  std::size_t size_ = 0;
};

inline double valueAt(const Implicit& function, const Vec3& point) {
  std::array<double, laneMultiple> x, y, z, values;
  x.fill(point.x);
  y.fill(point.y);
  z.fill(point.z);
  function.evaluate({x.data(), y.data(), z.data(), laneMultiple}, values.data());
  return values[0];
}

}  // namespace meso
