// Keeps a surface clear of itself once vertices leave their own edge, face or cell of the grid.
#pragma once

#include <span>
#include <unordered_map>
#include <unordered_set>

#include "mesher/patches.hpp"
#include "mesher/triangles.hpp"

namespace meso {

/// Berths are small cubes, twice the grid's margin across, that tile its cells. A vertex at the
/// centre of its own berth stays a margin away from the grid's planes and from all other vertices.
class Clearance {
 public:
  /// The surface's triangles must keep their numbers for as long as this is used.
  Clearance(const Grid& grid, const Surface& surface);

  /// The centre of the berth that holds the point.
  Vec3 berth(const Vec3& point) const;
  /// False if the berth that holds the point is taken already or, very rarely, seems so.
  bool take(const Vec3& point);

  /// Whether these could replace those without passing through each other or any that stay.
  bool admits(std::span<const Corners> triangles, std::span<const std::uint32_t> replaced);
  /// To be called for each triangle that has changed or is new.
  void record(std::uint32_t triangle);

 private:
  struct Occupants {
    /// The triangles that were made in this block.
    std::size_t first = 0, end = 0;
    /// Changed triangles that reach into it, with the cells that they span.
    std::vector<std::pair<std::uint32_t, CellSpan>> changed;
  };
  struct Hash {
    std::size_t operator()(const GridIndex& index) const;
  };

  GridIndex indexOf(const Vec3& point, double size) const;
  /// Calls `visit` with each block that the box reaches into, and the cells that it spans there.
  template <typename Visit>
  void forEachBlock(const Bounds& box, Visit visit) const;

  const Grid& grid_;
  const Surface& surface_;
  double berthSize_;
  std::unordered_set<std::size_t> taken_;
  std::unordered_map<GridIndex, Occupants, Hash> blocks_;
  std::vector<std::uint32_t> near_;
};

}  // namespace meso
