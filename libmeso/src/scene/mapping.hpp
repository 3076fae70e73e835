// The function of a mapped coordinate system, from u, v and w to a position.
#pragma once

#include <functional>

#include "scene/names.hpp"

namespace meso::scene {

/// Immutable.
struct Mapping {
  /// In the document's frame, in millimetres. Not finite where an expression is not.
  std::function<Vec3(const Vec3&)> position;
  /// Throws `out-of-range` if a box of coordinates runs off a face. The place is that of the box.
  std::function<void(const Bounds&, const SourceLocation&)> requireWithin;
  SourceLocation location;
  /// Millimetres in the document's unit.
  double unit = 1;
};

/// `frame` is that of the system. Throws Error or Reported.
Mapping bindMapping(const CoordinateSystem& system, const Transform& frame,
                    Definitions& definitions);

}  // namespace meso::scene
