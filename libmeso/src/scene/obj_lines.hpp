// The straight lines of a Wavefront OBJ file.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "meso/diagnostic.hpp"
#include "meso/math.hpp"

namespace meso::scene {

struct ObjLines {
  struct Line {
    std::array<std::size_t, 2> ends{};
    /// Where the file gives it, counted from 1.
    int lineNumber = 0;
  };
  /// Only those that a line uses, in the file's order and numbers. Two may coincide.
  std::vector<Vec3> vertices;
  /// At least one. They may repeat, or have no length.
  std::vector<Line> lines;
};

/// The pieces of polylines (`l`) and of curves of degree 1 (`curv`); in a file with neither, the
/// edges of its faces. Throws `bad-lines`, placed in the file `name`.
ObjLines readObjLines(std::string_view bytes, const std::string& name);

}  // namespace meso::scene
