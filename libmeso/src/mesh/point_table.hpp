// Numbers points by their exact position.
#pragma once

#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "meso/math.hpp"

namespace meso {

/// -0 and 0 are one position.
class PointTable {
 public:
  explicit PointTable(std::size_t expected) : slots_(std::bit_ceil(2 * expected + 2), vacant) {
    points_.reserve(expected);
  }

  /// The point's number, counted from 0 in order of arrival, and whether it is new.
  std::pair<std::uint32_t, bool> insert(const Vec3& point) {
    std::uint32_t& slot = slotOf(point);
    if (slot != vacant) return {slot, false};
    const std::uint32_t number = slot = static_cast<std::uint32_t>(points_.size());
    points_.push_back(point);
    if (2 * points_.size() > slots_.size()) {
      slots_.assign(2 * slots_.size(), vacant);
      for (std::uint32_t i = 0; i < points_.size(); ++i) slotOf(points_[i]) = i;
    }
    return {number, true};
  }

  /// Makes `insert` quicker if it follows a few dozen calls later: a large table is in no cache.
  void expect(const Vec3& point) const {
    __builtin_prefetch(&slots_[hashOf(point) & (slots_.size() - 1)]);
  }

  std::vector<Vec3> points() && { return std::move(points_); }

 private:
  static constexpr std::uint32_t vacant = UINT32_MAX;

  static std::size_t hashOf(const Vec3& point) {
    std::uint64_t hash = 0;
    for (const double value : {point.x, point.y, point.z}) {
      hash ^= std::bit_cast<std::uint64_t>(value + 0.0);
      hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15;
    }
    return hash ^ hash >> 32;
  }

  std::uint32_t& slotOf(const Vec3& point) {
    for (std::size_t i = hashOf(point);; ++i) {
      std::uint32_t& slot = slots_[i & (slots_.size() - 1)];
      if (slot == vacant || points_[slot] == point) return slot;
    }
  }

  std::vector<std::uint32_t> slots_;
  std::vector<Vec3> points_;
};

}  // namespace meso
