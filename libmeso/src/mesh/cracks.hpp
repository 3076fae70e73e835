// Joins the open edges of a mesh that run beside each other.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "mesh/edges.hpp"
#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// Drops the triangles that have a vertex twice.
void dropCollapsed(Mesh& mesh);

/// Joins vertices of open edges that lie within `reach`, and within `share` of the length of each
/// open edge at either. Returns the number of vertices that moved.
std::size_t stitch(Mesh& mesh, double reach, double share, const Context& context);

/// Makes each vertex of an open edge part of the nearest other open edge that passes within
/// `reach`, and within a quarter of that edge's length. Returns the number of such vertices.
std::size_t zip(Mesh& mesh, double reach, const Context& context);

/// Splits triangles at vertices that are to lie on their sides. The list is in the order of the
/// sides, and along each.
void splitSides(Mesh& mesh, const std::vector<std::pair<SideIndex, std::uint32_t>>& vertices);

}  // namespace meso
