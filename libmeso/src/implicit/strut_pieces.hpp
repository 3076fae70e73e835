// Struts as the pieces that kernels evaluate: one for a straight strut, several for a curved one.
#pragma once

#include <vector>

#include "implicit/kernels.hpp"
#include "meso/scene.hpp"

namespace meso {

struct StrutPiece {
  /// The piece itself if it is round; else this holds it.
  RoundCone cone;
  /// Null if it is round. A distance outside.
  ImplicitPtr square;
  /// The direction of two of the square's sides.
  Vec3 across;
  /// Whether it goes on from the piece before it, in the same strut.
  bool continues = false;
};

/// Of the struts that reach into `region`. `spacing` is the grid's, for chordBias.
std::vector<StrutPiece> piecesOf(const BoundPattern& pattern, const Bounds& region, double spacing);

ImplicitPtr unionOf(const std::vector<StrutPiece>& pieces);

}  // namespace meso
