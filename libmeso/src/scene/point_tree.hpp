// Finds the points near a position, through nanoflann.
#pragma once

#include <cstdint>
#include <nanoflann.hpp>
#include <span>

#include "meso/math.hpp"

namespace meso::scene {

/// The points must outlive it, unchanged.
class PointTree {
 public:
  explicit PointTree(std::span<const Vec3> points) : cloud_{points}, tree_(3, cloud_) {}

  /// Fills both spans, nearest first, and gives how many were found.
  std::size_t nearest(const Vec3& to, std::span<std::uint32_t> numbers,
                      std::span<double> squaredDistances) const {
    const std::array<double, 3> query{to.x, to.y, to.z};
    return tree_.knnSearch(query.data(), numbers.size(), numbers.data(), squaredDistances.data());
  }

  /// The numbers and squared distances, in no particular order.
  void within(const Vec3& of, double distance,
              std::vector<std::pair<std::uint32_t, double>>& found) const {
    const std::array<double, 3> query{of.x, of.y, of.z};
    tree_.radiusSearch(query.data(), distance * distance, found, {0, 0, false});
  }

 private:
  struct Cloud {
    std::span<const Vec3> points;

    std::size_t kdtree_get_point_count() const { return points.size(); }
    double kdtree_get_pt(std::size_t number, std::size_t axis) const {
      return points[number][static_cast<int>(axis)];
    }
    template <class Box>
    bool kdtree_get_bbox(Box&) const {
      return false;
    }
  };

  Cloud cloud_;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, 3,
                                      std::uint32_t>
      tree_;
};

}  // namespace meso::scene
