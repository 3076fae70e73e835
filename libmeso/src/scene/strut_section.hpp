// How the section of a strut that is not round lies in space, for every builder.
#pragma once

#include "meso/scene.hpp"

namespace meso {

/// A ball is round whatever its `roundness`.
inline bool isRound(const Strut& strut) {
  return (strut.roundness[0] == 1 && strut.roundness[1] == 1) ||
         (strut.ends[0] == strut.ends[1] && strut.coordinates[0] == strut.coordinates[1]);
}

/// At least how far the corners of a strut reach beyond a round one of the same radii.
inline double overhangOf(const Strut& strut) {
  return isRound(strut) ? 0 : 0.74 * std::max(strut.radii[0], strut.radii[1]);
}

/// A rigid frame with z along `axis`, and x towards `across`; if that leaves it open, towards the
/// first of z and x that does not.
inline Transform sectionFrame(const Vec3& origin, const Vec3& axis, const Vec3& across) {
  const Vec3 z = normalized(axis);
  Vec3 y;
  for (const Vec3& towards : {normalized(across), Vec3{0, 0, 1}, Vec3{1, 0, 0}}) {
    y = cross(z, towards);
    if (norm(y) > 1e-6) break;
  }
  y = normalized(y);
  return {{cross(y, z), y, z}, origin};
}

}  // namespace meso
