#include "scene/body_map.hpp"

#include <numbers>

#include "mesh/disjoint_sets.hpp"

namespace meso::scene {
namespace {

constexpr int depth = 6;
/// A gap of this power of two of a leaf still parts two bodies.
constexpr int gapHalvings = 7;

Vec3 towards(int child) {
  return {child & 1 ? 1.0 : -1.0, child & 2 ? 1.0 : -1.0, child & 4 ? 1.0 : -1.0};
}

bool isOneShell(const Mesh& mesh) {
  DisjointSets shells(mesh.vertices.size());
  for (const auto& corners : mesh.triangles) {
    shells.join(corners[0], corners[1]);
    shells.join(corners[0], corners[2]);
  }
  return std::ranges::all_of(mesh.triangles, [&](const auto& corners) {
    return shells.find(corners[0]) == shells.find(mesh.triangles[0][0]);
  });
}

}  // namespace

bool isOneBody(const Solid& solid) {
  if (std::holds_alternative<Solid::Union>(solid.kind)) {
    return solid.children.size() == 1 && isOneBody(*solid.children[0]);
  }
  if (const auto* import = std::get_if<Solid::Import>(&solid.kind)) {
    const ImportedPart& part = *import->part;
    return !part.solid() && isOneShell(*part.mesh(norm(part.bounds().size()) / 1e3));
  }
  return solid.children.empty() && !std::holds_alternative<Solid::Implicit>(solid.kind) &&
         !std::holds_alternative<Solid::Patterned>(solid.kind);
}

BodyMap::BodyMap(SignedDistance solid, const Bounds& box, const Context& context)
    : solid_(std::move(solid)),
      // Off centre, so that no plane of symmetry runs between the leaves.
      centre_(box.centre() + Vec3{0.0031, 0.0047, 0.0023} * norm(box.size())),
      half_(0.52 * std::max({box.size().x, box.size().y, box.size().z})),
      nodes_(1) {
  divide(0, centre_, half_, depth, context);
  DisjointSets sets(nodes_.size());
  std::vector<std::array<std::uint32_t, 2>> parted;
  const auto meet = [&](std::uint32_t a, std::uint32_t b) {
    if (sets.find(a) == sets.find(b)) return;
    if (joined(*nodes_[a].point, *nodes_[b].point, gapHalvings)) return sets.join(a, b);
    parted.push_back({a, b});
  };
  for (const Node& node : nodes_) {
    context.throwIfCancelled();
    for (int n = 0; n < 24 && node.children != 0; ++n) {
      const int child = n % 8, axis = n / 8;
      if ((child >> axis & 1) != 0) continue;
      forNeighbours(node.children + child, node.children + child + (1 << axis), axis, meet);
    }
  }
  // A few leaves that are cut off from their neighbours hold a thin, curved rim.
  std::vector<int> sizes(nodes_.size());
  for (std::uint32_t n = 0; n < nodes_.size(); ++n) ++sizes[sets.find(n)];
  for (const auto& pair : parted) {
    const std::uint32_t a = sets.find(pair[0]), b = sets.find(pair[1]);
    if (a == b || std::min(sizes[a], sizes[b]) >= 8) continue;
    sets.join(a, b);
    sizes[sets.find(a)] = sizes[a] + sizes[b];
  }
  std::uint32_t count = 0;
  bodies_ = std::move(sets).labels(count);
}

void BodyMap::divide(std::uint32_t node, const Vec3& centre, double half, int levels,
                     const Context& context) {
  const double height = solid_.bound(centre);
  if (height > std::numbers::sqrt3 * half) return;
  if (height < (levels > 0 ? -std::numbers::sqrt3 * half : -half / 16)) {
    nodes_[node].point = centre;
  } else if (levels == 0) {
    const Vec3 normal = solid_.normal(centre, half / 64);
    for (const double below : {half / 4, half / 32}) {
      const Vec3 point = centre - normal * (solid_.estimate(centre) + below);
      if (solid_.estimate(point) >= 0) continue;
      nodes_[node].point = point;
      return;
    }
  } else {
    context.throwIfCancelled();
    const auto first = nodes_[node].children = static_cast<std::uint32_t>(nodes_.size());
    nodes_.resize(nodes_.size() + 8);
    for (int child = 0; child < 8; ++child) {
      divide(first + child, centre + towards(child) * (half / 2), half / 2, levels - 1, context);
    }
  }
}

template <class Visit>
void BodyMap::forNeighbours(std::uint32_t low, std::uint32_t high, int axis,
                            const Visit& visit) const {
  const Node &a = nodes_[low], &b = nodes_[high];
  if ((a.children == 0 && !a.point) || (b.children == 0 && !b.point)) return;
  if (a.point && b.point) return visit(low, high);
  for (int child = 0; child < 8; ++child) {
    if ((child >> axis & 1) != 0) continue;
    forNeighbours(a.point ? low : a.children + child + (1 << axis),
                  b.point ? high : b.children + child, axis, visit);
  }
}

bool BodyMap::joined(const Vec3& a, const Vec3& b, int halvings) const {
  const Vec3 middle = (a + b) / 2;
  const double height = solid_.bound(middle);
  if (height > solid_.slack()) return false;
  if (halvings == 0 || -height >= norm(b - a) / 2) return true;
  return joined(a, middle, halvings - 1) && joined(middle, b, halvings - 1);
}

std::optional<BodyMap::Found> BodyMap::find(const Vec3& point) const {
  std::uint32_t node = 0;
  Vec3 centre = centre_;
  double half = half_;
  for (int a = 0; a < 3; ++a) {
    if (std::abs(point[a] - centre[a]) > half) return std::nullopt;
  }
  while (nodes_[node].children != 0) {
    const int child = (point.x > centre.x) + 2 * (point.y > centre.y) + 4 * (point.z > centre.z);
    node = nodes_[node].children + child;
    centre = centre + towards(child) * (half /= 2);
  }
  if (!nodes_[node].point) return std::nullopt;
  return Found{bodies_[node], joined(point, *nodes_[node].point, gapHalvings)};
}

}  // namespace meso::scene
