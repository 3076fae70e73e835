#include "mesher/depth.hpp"

#include <atomic>
#include <mutex>

#include "implicit/point_list.hpp"

namespace meso {
namespace {

/// Keeps a restriction of a distance for each cube of a grid that is often asked about. Near the
/// surface of a mesh, that is some ten times quicker than a search of all its triangles.
class NearSurface {
 public:
  NearSurface(ImplicitPtr distance, const Bounds& bounds)
      : distance_(std::move(distance)),
        side_(1.03 * std::max({bounds.size().x, bounds.size().y, bounds.size().z}) / across),
        low_(bounds.centre() - Vec3{1, 1, 1} * (side_ * across / 2)),
        cubes_(std::size_t{across} * across * across) {}

  double at(const Vec3& point) {
    std::size_t number = 0;
    Vec3 corner;
    for (int a = 0; a < 3; ++a) {
      const double index = std::floor((point[a] - low_[a]) / side_);
      if (!(index >= 0 && index < across)) return valueAt(*distance_, point);
      number = number * across + static_cast<std::size_t>(index);
      corner[a] = low_[a] + index * side_;
    }
    Cube& cube = cubes_[number];
    if (cube.visits.load(std::memory_order_relaxed) < visitsToRestrict) {
      const double value = valueAt(*distance_, point);
      if (std::abs(value) < side_) cube.visits.fetch_add(1, std::memory_order_relaxed);
      return value;
    }
    std::call_once(cube.made, [&] {
      const Bounds box{corner, corner + Vec3{side_, side_, side_}};
      cube.function = distance_->restricted(box.grown(1e-6 * side_), {-side_, side_}).function;
    });
    const double value = valueAt(*cube.function, point);
    return std::abs(value) < side_ ? value : valueAt(*distance_, point);
  }

 private:
  static constexpr int across = 40, visitsToRestrict = 16;

  struct Cube {
    std::atomic<int> visits = 0;
    std::once_flag made;
    ImplicitPtr function;
  };

  ImplicitPtr distance_;
  double side_;
  Vec3 low_;
  std::vector<Cube> cubes_;
};

}  // namespace

std::function<double(const Vec3&)> depthOf(ImplicitPtr distance, const Bounds& bounds) {
  return [near = std::make_shared<NearSurface>(std::move(distance), bounds)](const Vec3& point) {
    return -near->at(point);
  };
}

}  // namespace meso
