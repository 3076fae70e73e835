#include "brep/boundary.hpp"

#include "implicit/opaque.hpp"

namespace meso::brep {

double valueAt(const Implicit& function, const Vec3& point) {
  std::array<std::array<double, laneMultiple>, 4> lanes{};
  for (int axis = 0; axis < 3; ++axis) lanes[axis].fill(point[axis]);
  function.evaluate({lanes[0].data(), lanes[1].data(), lanes[2].data(), laneMultiple},
                    lanes[3].data());
  return lanes[3][0];
}

Vec3 spreadPoint(const Bounds& bounds, int n) {
  // Powers of the root of x^4 + x^3 = 1, which are as far from rational ratios as three can be.
  const Vec3 steps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  Vec3 point = bounds.low;
  for (int axis = 0; axis < 3; ++axis) {
    point[axis] += bounds.size()[axis] * std::fmod(0.5 + steps[axis] * n, 1.0);
  }
  return point;
}

// The kernel's meshes stray from free-form faces by more than it is asked for.
Boundary::Boundary(const BodyList& bodies, double tolerance, const Context& context)
    : function_(meshFunction(std::make_shared<Mesh>(tessellate(bodies, tolerance, context)))),
      error_(3 * tolerance) {}

std::optional<Boundary> Boundary::coarse(const BodyList& bodies, const Context& context) {
  if (bodies.empty()) return std::nullopt;
  try {
    return Boundary(bodies, 1e-3 * norm(boundsOf(bodies).size()), context);
  } catch (const KernelFailure&) {
    return std::nullopt;
  }
}

Boundary::Side Boundary::sideOf(const Bounds& box, int halvings) const {
  const double value = distance(box.centre());
  const Vec3 size = box.size();
  if (std::abs(value) > norm(size) / 2 + error_) return value < 0 ? Side::inside : Side::outside;
  if (halvings == 0 || std::abs(value) < std::min({size.x, size.y, size.z}) / 2) {
    return Side::unsure;
  }
  const int axis = size.x >= size.y && size.x >= size.z ? 0 : size.y >= size.z ? 1 : 2;
  Bounds first = box, second = box;
  first.high[axis] = second.low[axis] = box.centre()[axis];
  const Side side = sideOf(first, halvings - 1);
  return side != Side::unsure && side == sideOf(second, halvings - 1) ? side : Side::unsure;
}

}  // namespace meso::brep
