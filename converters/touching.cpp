#include "touching.hpp"

#include "implicit/opaque.hpp"
#include "mesh/disjoint_sets.hpp"

namespace meso {
namespace {

/// Whether some box of the size `finest` within `box` can hold a point of both solids.
bool meet(ImplicitPtr a, ImplicitPtr b, const Bounds& box, double finest, const Context& context) {
  context.throwIfCancelled();
  for (ImplicitPtr* solid : {&a, &b}) {
    Restriction restriction = (*solid)->restricted(box, {0, finest});
    if (restriction.range.low > finest) return false;
    *solid = std::move(restriction.function);
  }
  const Vec3 size = box.size();
  const int axis = size.x >= std::max(size.y, size.z) ? 0 : size.y >= size.z ? 1 : 2;
  if (size[axis] <= finest) return true;
  Bounds low = box, high = box;
  low.high[axis] = high.low[axis] = box.centre()[axis];
  return meet(a, b, low, finest, context) || meet(a, b, high, finest, context);
}

}  // namespace

std::vector<std::vector<std::size_t>> touchingGroups(std::span<const NamedMesh> meshes,
                                                     const Context& context) {
  if (meshes.size() == 1) return {{0}};
  std::vector<Bounds> bounds(meshes.size());
  for (std::size_t m = 0; m < meshes.size(); ++m) {
    for (const Vec3& vertex : meshes[m].mesh->vertices) bounds[m].add(vertex);
  }
  std::vector<ImplicitPtr> solids(meshes.size());
  const auto solid = [&](std::size_t m) {
    return solids[m] ? solids[m] : solids[m] = meshFunction(meshes[m].mesh);
  };

  DisjointSets sets(meshes.size());
  for (std::uint32_t a = 0; a < meshes.size(); ++a) {
    for (std::uint32_t b = 0; b < a; ++b) {
      // About the error of the meshes, and well below a clearance between moving parts.
      const double finest = 5e-4 * std::min(norm(bounds[a].size()), norm(bounds[b].size()));
      const Bounds common = bounds[a].grown(finest).intersected(bounds[b].grown(finest));
      if (!common.empty() && sets.find(a) != sets.find(b) &&
          meet(solid(a), solid(b), common, finest, context)) {
        sets.join(a, b);
      }
    }
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> labels = std::move(sets).labels(count);
  std::vector<std::vector<std::size_t>> groups(count);
  for (std::size_t m = 0; m < meshes.size(); ++m) groups[labels[m]].push_back(m);
  return groups;
}

}  // namespace meso
