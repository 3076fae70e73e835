// From a position back to the coordinates of a mapping.
//
// Newton's method runs on cubics through the samples of a MappedBox, from the nearest of some
// thousand seeds. A result depends on its position alone, and not on what was asked before.
#pragma once

#include <memory>
#include <vector>

#include "scene/box_tree.hpp"
#include "scene/mapped_box.hpp"

namespace meso::scene {

/// Immutable.
class MappingInverse {
 public:
  /// What the coordinates of a point outside the box are: those of the mapping carried on, as far
  /// as they can be found, or more quickly those of its tangents at the nearest point of the box.
  enum class Outside { mapped, linear };

  struct Found {
    Vec3 coordinates;
    /// Outside the box, the distance to it. Inside it is negative, and near a side about the
    /// distance to that. Seams, curves and points are not sides.
    double beyond = 0;
  };
  struct Ranges {
    Bounds coordinates;
    expr::Range beyond;
  };

  /// `box` must outlive it.
  explicit MappingInverse(const MappedBox& box);

  Found find(const Vec3& position, Outside outside) const;
  /// Holds what `find` gives in a box of positions. Close only for a small box.
  Ranges enclose(const Bounds& positions, Outside outside) const;

 private:
  using Index = MappedBox::Index;
  /// Places are counted in steps of the box's samples.
  struct Seed {
    Vec3 position, place;
    /// From a step in space to one in places.
    Transform toPlace;
    Bounds bounds;
  };
  struct Solution {
    Vec3 place;
    /// The derivatives along the axes, and the position.
    Transform local;
    double distance = infinity;
    bool inside = false;
  };

  void plantSeeds();
  void fillVoxels();
  Index voxelOf(const Vec3& position) const;
  std::size_t numberOf(const Index& voxel) const;
  Transform interpolate(const Vec3& place) const;
  Vec3 advanced(const Vec3& place, const Vec3& step) const;
  Vec3 stepFrom(const Solution& from, const Vec3& position, bool& held) const;
  Solution solve(const Seed& seed, const Vec3& position) const;
  Solution search(const Vec3& position) const;
  Found finish(const Solution& solution, const Vec3& position, Outside outside) const;
  Vec3 polished(Vec3 at, const Transform& toCoordinates, const Vec3& position) const;
  double gapAround(const Bounds& positions, double beyond) const;

  const MappedBox& box_;
  /// Of one step along each axis, in coordinates.
  Vec3 pitch_;
  /// By axis, whether the low and the high side have an area and no twin.
  std::array<std::array<bool, 2>, 3> open_{};
  /// Each seed stands for so many steps.
  Index stride_{};
  std::vector<Seed> seeds_;
  BoxTree seedTree_;
  Bounds bounds_;
  double voxelSize_ = 0;
  Index voxels_{};
  /// By voxel, the seeds that come within half a voxel of it, or else one that is near.
  std::vector<std::vector<std::uint32_t>> near_;
};

}  // namespace meso::scene
