#pragma once

#include <functional>

#include "meso/scene.hpp"

namespace meso {

/// Distance below the solid's surface, negative outside, for Loader::depthBelow.
std::function<double(const Vec3&)> depthFunction(const SolidPtr& solid, const Context& context);

}  // namespace meso
