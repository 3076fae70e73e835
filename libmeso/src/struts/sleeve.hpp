// The side of one strut, as a strip of triangles between two rings.
#pragma once

#include <span>

#include "mesher/triangles.hpp"

namespace meso {

/// Keeps its scratch space from one strut to the next.
class Sleeves {
 public:
  Sleeves(const std::vector<Vec3>& vertices, double leastHeight)
      : vertices_(vertices), leastHeight_(leastHeight) {}

  /// Each ring runs anticlockwise about the way from its own end of the `axis` to the other. Writes
  /// one triangle for each of their points, all facing away from the axis. False if there are none
  /// such, as when the rings cross.
  bool join(const std::array<Vec3, 2>& axis,
            const std::array<std::span<const std::uint32_t>, 2>& rings, Triangle* triangles);

 private:
  struct Point {
    Vec3 position;
    /// Across the axis, to the middle of the chord that follows.
    Vec3 bearing;
    std::uint32_t number = 0;
  };

  void lay(std::vector<Point>& ring, std::span<const std::uint32_t> numbers, bool reversed) const;
  bool facesOut(const Point& a, const Point& b, const Point& c) const;
  bool walk(Triangle* triangles);

  const std::vector<Vec3>& vertices_;
  double leastHeight_;
  Vec3 start_, along_, direction_;
  /// Both anticlockwise about `direction_`, with the first point again at the end.
  std::vector<Point> near_, far_;
  /// Pairs of places on the two rings from which the strip cannot be finished.
  std::vector<std::pair<std::size_t, std::size_t>> deadEnds_;
};

}  // namespace meso
