#include "mesh/repair.hpp"

#include <algorithm>
#include <map>
#include <memory>

#include "mesh/disjoint_sets.hpp"
#include "mesh/edges.hpp"
#include "mesh/holes.hpp"
#include "mesh/shells.hpp"
#include "mesh/triangle_tree.hpp"

namespace meso {
namespace {

Vec3 areaVector(const Mesh& mesh, const Triangle& triangle) {
  const Vec3& corner = mesh.vertices[triangle[0]];
  return cross(mesh.vertices[triangle[1]] - corner, mesh.vertices[triangle[2]] - corner);
}

void dropCollapsed(Mesh& mesh) {
  std::erase_if(mesh.triangles,
                [](const Triangle& t) { return t[0] == t[1] || t[1] == t[2] || t[2] == t[0]; });
}

/// Joins vertices of open edges that lie within `reach`, and within `share` of the length of each
/// open edge at either. Returns the number of vertices that moved.
std::size_t stitch(Mesh& mesh, double reach, double share, const Context& context) {
  std::map<std::uint32_t, double> reaches;
  Edges(mesh).forEach([&](std::span<const SideIndex> sides) {
    if (sides.size() % 2 == 0) return;
    const std::uint32_t a = startOf(mesh, sides[0]), b = endOf(mesh, sides[0]);
    for (const std::uint32_t v : {a, b}) {
      double& least = reaches.emplace(v, reach).first->second;
      least = std::min(least, share * norm(mesh.vertices[a] - mesh.vertices[b]));
    }
  });
  // Swept along a direction to which no flat rim is likely to be square.
  const Vec3 sweep = normalized({0.53, 0.71, 0.47});
  struct Loose {
    double place, reach;
    std::uint32_t vertex;
  };
  std::vector<Loose> loose;
  loose.reserve(reaches.size());
  for (const auto& [v, own] : reaches) loose.push_back({dot(mesh.vertices[v], sweep), own, v});
  std::sort(loose.begin(), loose.end(),
            [](const Loose& a, const Loose& b) { return a.place < b.place; });

  DisjointSets sets(mesh.vertices.size());
  for (auto a = loose.begin(); a != loose.end(); ++a) {
    context.throwIfCancelled();
    for (auto b = a + 1; b != loose.end() && b->place - a->place <= a->reach; ++b) {
      if (norm(mesh.vertices[a->vertex] - mesh.vertices[b->vertex]) <=
          std::min(a->reach, b->reach)) {
        sets.join(a->vertex, b->vertex);
      }
    }
  }
  for (Triangle& triangle : mesh.triangles) {
    for (std::uint32_t& v : triangle) v = sets.find(v);
  }
  dropCollapsed(mesh);
  return std::count_if(loose.begin(), loose.end(),
                       [&](const Loose& one) { return sets.find(one.vertex) != one.vertex; });
}

/// Keeps repeats that belong to two closed bodies, as the common floor of two boxes does.
std::size_t dropRepeats(Mesh& mesh) {
  std::vector<bool> repeat(mesh.triangles.size());
  const Edges edges(mesh);
  edges.forEach([&](std::span<const SideIndex> sides) {
    if (sides.size() < 2) return;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> seen;
    for (const SideIndex side : sides) {
      const std::pair key{startOf(mesh, side), endOf(mesh, nextSide(side))};
      if (std::find(seen.begin(), seen.end(), key) == seen.end()) {
        seen.push_back(key);
      } else {
        repeat[side / 3] = true;
      }
    }
  });
  Mesh without{mesh.vertices, {}};
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    if (!repeat[t]) without.triangles.push_back(mesh.triangles[t]);
  }
  const std::size_t count = mesh.triangles.size() - without.triangles.size();
  if (count == 0 || Edges(without).unpaired(without).size() > edges.unpaired(mesh).size()) return 0;
  mesh = std::move(without);
  return count;
}

void flip(Triangle& triangle) { std::swap(triangle[1], triangle[2]); }

/// Turns each patch, of triangles joined by edges with two sides, the way most of its area faces.
void orientPatches(Mesh& mesh, std::vector<bool>& flipped) {
  // Member 2t stands for triangle t as it is, and 2t + 1 for it turned over.
  DisjointSets agreeing(2 * mesh.triangles.size());
  Edges(mesh).forEach([&](std::span<const SideIndex> sides) {
    if (sides.size() != 2) return;
    const std::uint32_t a = sides[0] / 3 * 2;
    const std::uint32_t b = sides[1] / 3 * 2 + (rises(mesh, sides[0]) == rises(mesh, sides[1]));
    if (agreeing.find(a) == agreeing.find(b ^ 1)) return;  // A Moebius strip.
    agreeing.join(a, b);
    agreeing.join(a ^ 1, b ^ 1);
  });
  std::vector<double> votes(2 * mesh.triangles.size());
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    votes[agreeing.find(2 * t)] += norm(areaVector(mesh, mesh.triangles[t]));
  }
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    const std::uint32_t kept = agreeing.find(2 * t), turned = agreeing.find(2 * t + 1);
    flipped[t] = std::pair(votes[turned], turned) > std::pair(votes[kept], kept);
    if (flipped[t]) flip(mesh.triangles[t]);
  }
}

/// Calls `join(a, b, shared)` for opposite sides of each edge; `shared` if the edge has more. Files
/// list one body after another, so where several share an edge, sides are paired in order.
template <typename Join>
void pairSides(const Mesh& mesh, Join join) {
  std::vector<SideIndex> waiting;
  Edges(mesh).forEach([&](std::span<const SideIndex> sides) {
    waiting.clear();
    for (const SideIndex side : sides) {
      if (waiting.empty() || rises(mesh, waiting.back()) == rises(mesh, side)) {
        waiting.push_back(side);
      } else {
        join(side, waiting.back(), sides.size() > 2);
        waiting.pop_back();
      }
    }
  });
}

/// Gives each fan of triangles its own vertex.
void separateFans(Mesh& mesh) {
  DisjointSets fans(3 * mesh.triangles.size());
  pairSides(mesh, [&](SideIndex a, SideIndex b, bool) {
    fans.join(a, nextSide(b));
    fans.join(nextSide(a), b);
  });
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> labels = std::move(fans).labels(count);
  std::vector<Vec3> vertices(count);
  for (SideIndex corner = 0; corner < labels.size(); ++corner) {
    std::uint32_t& v = mesh.triangles[corner / 3][corner % 3];
    vertices[labels[corner]] = mesh.vertices[v];
    v = labels[corner];
  }
  mesh.vertices = std::move(vertices);
}

/// Where a shell touches itself along an edge, each pair of sides gets a midpoint of its own.
void splitSharedEdges(Mesh& mesh) {
  std::map<SideIndex, std::uint32_t> midpoints;
  const auto addVertex = [&](const Vec3& point) {
    mesh.vertices.push_back(point);
    return static_cast<std::uint32_t>(mesh.vertices.size() - 1);
  };
  pairSides(mesh, [&](SideIndex a, SideIndex b, bool shared) {
    if (!shared) return;
    midpoints[a] = midpoints[b] =
        addVertex((mesh.vertices[startOf(mesh, a)] + mesh.vertices[endOf(mesh, a)]) / 2);
  });
  while (!midpoints.empty()) {
    const std::uint32_t t = midpoints.begin()->first / 3;
    std::vector<std::uint32_t> rim;
    Vec3 sum;
    for (SideIndex side = 3 * t; side < 3 * t + 3; ++side) {
      rim.push_back(startOf(mesh, side));
      sum = sum + mesh.vertices[rim.back()];
      if (const auto midpoint = midpoints.extract(side)) rim.push_back(midpoint.mapped());
    }
    const std::uint32_t centre = addVertex(sum / 3);
    mesh.triangles[t] = {rim.back(), rim[0], centre};
    for (std::size_t i = 1; i < rim.size(); ++i)
      mesh.triangles.push_back({rim[i - 1], rim[i], centre});
  }
}

/// Turns the shells that have no material behind them. A void has, and so stays.
void orientShells(Mesh& mesh, std::vector<bool>& flipped, const Context& context) {
  const MeshShells found = findShells(mesh);
  if (std::none_of(found.shells.begin(), found.shells.end(),
                   [](const MeshShell& shell) { return shell.volume < 0; })) {
    return;
  }
  const TriangleTree tree(std::make_shared<Mesh>(mesh), mesh.triangles);
  constexpr std::size_t voters = 9;
  std::vector<std::size_t> seen(found.shells.size());
  std::vector<double> votes(found.shells.size());
  for (const Triangle& triangle : mesh.triangles) {
    const std::uint32_t shell = found.ofVertex[triangle[0]];
    if (seen[shell]++ % (found.shells[shell].triangles / voters + 1) != 0) continue;
    context.throwIfCancelled();
    const Vec3 area = areaVector(mesh, triangle);
    const Vec3 centre =
        (mesh.vertices[triangle[0]] + mesh.vertices[triangle[1]] + mesh.vertices[triangle[2]]) / 3;
    const bool backed = tree.winding(centre - normalized(area) * (1e-9 * tree.scale())) > 0;
    votes[shell] += backed ? norm(area) : -norm(area);
  }
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    if (votes[found.ofVertex[mesh.triangles[t][0]]] >= 0) continue;
    flip(mesh.triangles[t]);
    if (t < flipped.size()) flipped[t].flip();
  }
}

}  // namespace

RepairedMesh repair(Mesh mesh, const Context& context) {
  RepairedMesh result;
  dropCollapsed(mesh);
  if (mesh.triangles.empty()) return result;
  std::vector<bool> flipped(mesh.triangles.size());
  if (!isWatertight(mesh)) {
    Bounds bounds;
    for (const Vec3& vertex : mesh.vertices) bounds.add(vertex);
    stitch(mesh, 1e-6 * norm(bounds.size()), infinity, context);
    context.throwIfCancelled();
    result.repeated = dropRepeats(mesh);
    context.throwIfCancelled();
    result.stitched = stitch(mesh, 1e-3 * norm(bounds.size()), 0.25, context);
    context.throwIfCancelled();
    flipped.resize(mesh.triangles.size());
    orientPatches(mesh, flipped);
    result.holes = closeHoles(mesh, context);
    result.trusted = result.holes == 0 || lidsKeepTheSolid(mesh, flipped.size(), context);
  }
  context.throwIfCancelled();
  separateFans(mesh);
  context.throwIfCancelled();
  orientShells(mesh, flipped, context);
  if (!isWatertight(mesh)) splitSharedEdges(mesh);
  result.added = mesh.triangles.size() - flipped.size();
  result.flipped = std::count(flipped.begin(), flipped.end(), true);
  result.mesh = std::move(mesh);
  return result;
}

}  // namespace meso
