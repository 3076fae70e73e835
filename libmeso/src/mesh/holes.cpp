#include "mesh/holes.hpp"

#include <algorithm>
#include <map>
#include <memory>
#include <numbers>
#include <unordered_map>

#include "mesh/edges.hpp"
#include "mesh/polygon.hpp"
#include "mesh/triangle_tree.hpp"

namespace meso {
namespace {

using Loop = std::vector<std::uint32_t>;

/// Loops with no vertex repeated, in the direction that their lids must run.
std::vector<Loop> findRims(const Mesh& mesh) {
  std::multimap<std::uint32_t, std::uint32_t> steps;
  for (const SideIndex side : Edges(mesh).unpaired(mesh)) {
    steps.emplace(endOf(mesh, side), startOf(mesh, side));
  }
  std::vector<Loop> loops;
  Loop path;
  std::unordered_map<std::uint32_t, std::size_t> places;
  while (!steps.empty()) {
    if (path.size() < 2) {
      path = {steps.begin()->first};
      places = {{path[0], 0}};
    }
    // Where rims meet, the sharpest turn leads back along the same crack.
    const Vec3& here = mesh.vertices[path.back()];
    const Vec3 back = path.size() < 2 ? Vec3{} : mesh.vertices[path[path.size() - 2]] - here;
    const auto sharpness = [&](const auto& step) {
      return dot(back, normalized(mesh.vertices[step.second] - here));
    };
    const auto choices = steps.equal_range(path.back());
    const auto step =
        std::max_element(choices.first, choices.second,
                         [&](const auto& a, const auto& b) { return sharpness(a) < sharpness(b); });
    const auto [place, fresh] = places.emplace(step->second, path.size());
    if (fresh) {
      path.push_back(step->second);
    } else {
      const std::size_t first = place->second;
      loops.emplace_back(path.begin() + static_cast<std::ptrdiff_t>(first), path.end());
      for (; path.size() > first + 1; path.pop_back()) places.erase(path.back());
    }
    steps.erase(step);
  }
  return loops;
}

/// Van Oosterom and Strackee, 1983; in whole spheres.
double solidAngle(const Vec3& a, const Vec3& b, const Vec3& c) {
  const double la = norm(a), lb = norm(b), lc = norm(c);
  const double below = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb;
  return std::atan2(dot(a, cross(b, c)), below) / (2 * std::numbers::pi);
}

}  // namespace

std::size_t closeHoles(Mesh& mesh, const Context& context) {
  const std::vector<Loop> rims = findRims(mesh);
  for (const Loop& rim : rims) coverLoop(mesh, rim, 1e-3, context);
  return rims.size();
}

bool lidsKeepTheSolid(const Mesh& mesh, std::size_t firstLid, const Context& context) {
  const TriangleTree tree(std::make_shared<Mesh>(mesh), mesh.triangles);
  constexpr int samples = 400;
  int solid = 0, disputed = 0;
  for (int n = 1; n <= samples; ++n) {
    context.throwIfCancelled();
    // An additive sequence of low discrepancy.
    Vec3 point = Vec3{0.8191725133961645, 0.6710436067037893, 0.5497004779019703} * n;
    for (int axis = 0; axis < 3; ++axis) {
      point[axis] =
          tree.bounds().low[axis] + std::fmod(point[axis], 1) * tree.bounds().size()[axis];
    }
    const int closed = tree.winding(point);
    double open = closed;
    for (std::size_t t = firstLid; t < mesh.triangles.size(); ++t) {
      const Triangle& lid = mesh.triangles[t];
      open -= solidAngle(mesh.vertices[lid[0]] - point, mesh.vertices[lid[1]] - point,
                         mesh.vertices[lid[2]] - point);
    }
    solid += closed != 0 || std::abs(open) > 0.5;
    disputed += closed == 0 && std::abs(open) > 0.5;
  }
  return 5 * disputed <= solid;
}

}  // namespace meso
