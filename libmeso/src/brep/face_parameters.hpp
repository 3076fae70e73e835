// Two parameters that run from 0 to 1 across a face, evenly by length.
#pragma once

#include <functional>

#include "brep/kernel.hpp"

namespace meso::brep {

/// A face with four corners is followed to its edges. Any other gives the least patch of its
/// surface that holds it. Holes do not count. The result may be used from several threads.
std::function<Vec3(const Vec2&)> parametersAcross(const TopoDS_Face& face);

}  // namespace meso::brep
