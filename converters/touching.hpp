// Finds the meshes that touch or overlap.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "meso/context.hpp"
#include "named_mesh.hpp"

namespace meso {

/// The indices of the meshes, in groups such that none touches one of another group. Meshes that
/// only come very near may share a group. Groups and their members are in rising order.
std::vector<std::vector<std::size_t>> touchingGroups(std::span<const NamedMesh> meshes,
                                                     const Context& context);

}  // namespace meso
