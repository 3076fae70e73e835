// The paths of the centre of a ball that rolls along the crotches between struts.
#pragma once

#include "implicit/strut_pieces.hpp"

namespace meso {

/// The ball is not followed where its two points of contact lie within this angle, in radians.
inline constexpr double flattestCrotch = 0.14;

/// No segment of a spine is longer, for struts up to `strutRadius`.
inline double longestSpineStep(double radius, double strutRadius) {
  return 0.3 * (radius + strutRadius);
}

/// Pieces of one strut, too little curved to have a crotch of their own.
struct Rod {
  std::vector<StrutPiece> pieces;
  /// Holds them.
  RoundCone hull;
  /// The largest of any.
  double radius = 0;
};
using Rods = std::vector<std::shared_ptr<const Rod>>;

Rods rodsOf(const std::vector<StrutPiece>& pieces);

/// As segments of no thickness: the places in `region` where a ball of `radius` touches two rods
/// and cuts none. `rods` must have all that come within the radius and a step of the region. A
/// segment does not depend on their order, nor on the region that it is found in.
std::vector<RoundCone> spinesOf(const Rods& rods, double radius, const Bounds& region);

}  // namespace meso
