#include "mesher/triangles.hpp"

namespace meso {
namespace {

bool sidePierces(const Corners& sides, const Corners& target) {
  const Vec3 normal = areaVector(target);
  std::array<double, 3> heights{};
  for (int n = 0; n < 3; ++n) {
    const bool shared = sides[n] == target[0] || sides[n] == target[1] || sides[n] == target[2];
    heights[n] = shared ? 0 : dot(normal, sides[n] - target[0]);
  }
  for (int n = 0; n < 3; ++n) {
    if (heights[n] * heights[(n + 1) % 3] >= 0) continue;
    const Vec3 along = sides[(n + 1) % 3] - sides[n];
    const Vec3 a = target[0] - sides[n], b = target[1] - sides[n], c = target[2] - sides[n];
    const auto [low, high] =
        std::minmax({dot(along, cross(a, b)), dot(along, cross(b, c)), dot(along, cross(c, a))});
    if (low >= 0 || high <= 0) return true;
  }
  return false;
}

}  // namespace

Corners singlePrecision(const Corners& corners) {
  Corners rounded;
  for (int n = 0; n < 3; ++n) {
    for (int axis = 0; axis < 3; ++axis) {
      // Volatile, so that no optimiser cancels the two conversions.
      const volatile auto single = static_cast<float>(corners[n][axis]);
      rounded[n][axis] = single;
    }
  }
  return rounded;
}

bool passThrough(const Corners& a, const Corners& b) {
  return sidePierces(a, b) || sidePierces(b, a);
}

}  // namespace meso
