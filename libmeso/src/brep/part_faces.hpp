// The faces of a part read from STEP. Shows no type of the kernel.
#pragma once

#include <string_view>
#include <vector>

#include "meso/scene.hpp"

namespace meso {

/// Lengths are millimetres.
struct FaceSummary {
  /// Such as "plane", "cylinder" or "spline".
  std::string_view kind;
  double area = 0;
  Vec3 centre;
  /// Of the lines through the middle along the two parameters of ImportedPart::face.
  Vec2 lengths;
};

/// In the order of ImportedPart::face. Empty for a mesh.
std::vector<FaceSummary> describeFaces(const ImportedPart& part);

}  // namespace meso
