// What the writers of mesh formats are given.
#pragma once

#include <memory>
#include <string>

#include "meso/mesh.hpp"

namespace meso {

struct NamedMesh {
  std::string name;
  /// In millimetres; closed and manifold by index.
  std::shared_ptr<const Mesh> mesh;
  /// Whether it is known to stay so, with no degenerate triangle, when welded by float32 position.
  bool soundAsFloats = false;
};

}  // namespace meso
