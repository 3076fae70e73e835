// The loops in which a surface can meet a cube, traced from the segments on its faces.
//
// Corner c lies at (c & 1, c >> 1 & 1, c >> 2). An edge is its lower corner and its axis; a face is
// its lowest corner and the axis across it. A face's own axes u and v are the two after that axis.
#pragma once

#include <cstdint>
#include <vector>

namespace meso {

/// An edge that the surface crosses, and the face across which the loop goes on to the next.
struct LoopStep {
  std::uint8_t edgeCorner, edgeAxis;
  std::uint8_t faceCorner, faceAxis;
  /// Tells a face's two segments apart: 0 if it ends on the face's edge along u at v = 0, else 1.
  std::uint8_t segment;
};

struct Loop {
  /// Anticlockwise seen from outside the solid.
  std::vector<LoopStep> steps;
  /// Whether it crosses some face twice. A chord of such a loop could lie in that face.
  bool doubles = false;
};

/// Bit c of `inside` is set if corner c is in the solid. Returns bit 2 * axis + side for each face
/// whose corners alternate.
unsigned ambiguousFaces(unsigned inside);

/// `joined` has the bits of those ambiguous faces on which the solid corners are connected.
const std::vector<Loop>& cubeLoops(unsigned inside, unsigned joined);

}  // namespace meso
