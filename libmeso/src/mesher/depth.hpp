#pragma once

#include <functional>

#include "implicit/implicit.hpp"
#include "meso/scene.hpp"

namespace meso {

/// Distance below the solid's surface, negative outside, for Loader::depthBelow.
std::function<double(const Vec3&)> depthFunction(const SolidPtr& solid, const Context& context);

/// The same from a true signed distance, for single points in any order.
std::function<double(const Vec3&)> depthOf(ImplicitPtr distance, const Bounds& bounds);

}  // namespace meso
