// Covers an outline with triangles.
#pragma once

#include <cstdint>
#include <vector>

#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// Appends triangles by cutting off the loop's corners, the shortest cut first. The loop need not
/// be flat, and may run out to a hole and back. If twice its area is under `thinnest` times the
/// square of its length, it is a crack, and has no plane in which to judge a cut.
void coverLoop(Mesh& mesh, const std::vector<std::uint32_t>& loop, double thinnest,
               const Context& context = {});

/// Appends the triangles of a polygon with three corners or more. If they fan out from its first
/// corner without folding over, they do.
void addPolygon(Mesh& mesh, const std::vector<std::uint32_t>& corners, const Context& context = {});

}  // namespace meso
