// Places for vertices that leave their own edge, face or cell of the grid.
#pragma once

#include <unordered_set>

#include "mesher/grid.hpp"

namespace meso {

/// Small cubes, twice the grid's margin across, that tile its cells. A vertex at the centre of one
/// that it has taken stays a margin away from the grid's planes and from all other vertices.
class Berths {
 public:
  explicit Berths(const Grid& grid)
      : origin_(grid.origin), size_(grid.spacing / std::floor(grid.spacing / (2 * grid.margin))) {}

  /// The centre of the berth that holds the point.
  Vec3 nearest(const Vec3& point) const {
    return origin_ + (indexOf(point) + Vec3{0.5, 0.5, 0.5}) * size_;
  }

  /// False if the berth that holds the point is taken already or, very rarely, seems so.
  bool take(const Vec3& point) {
    const Vec3 index = indexOf(point);
    std::uint64_t hash = 0;
    for (int axis = 0; axis < 3; ++axis) {
      hash ^= static_cast<std::uint64_t>(static_cast<std::int64_t>(index[axis]));
      hash *= 0x9E3779B97F4A7C15ULL;
      hash ^= hash >> 29;
    }
    return taken_.insert(hash).second;
  }

 private:
  Vec3 indexOf(const Vec3& point) const {
    const Vec3 scaled = (point - origin_) / size_;
    return {std::floor(scaled.x), std::floor(scaled.y), std::floor(scaled.z)};
  }

  Vec3 origin_;
  double size_;
  std::unordered_set<std::uint64_t> taken_;
};

}  // namespace meso
