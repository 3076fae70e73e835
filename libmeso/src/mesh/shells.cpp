#include "mesh/shells.hpp"

#include <algorithm>
#include <numeric>

#include "mesh/disjoint_sets.hpp"

namespace meso {
namespace {

/// Calls `visit(from, to)` for each side of each triangle, until it returns false.
template <typename Visit>
bool allSides(const Mesh& mesh, Visit visit) {
  return std::all_of(mesh.triangles.begin(), mesh.triangles.end(), [&](const auto& corners) {
    return visit(corners[0], corners[1]) && visit(corners[1], corners[2]) &&
           visit(corners[2], corners[0]);
  });
}

}  // namespace

MeshShells findShells(const Mesh& mesh) {
  return findShells(mesh, DisjointSets(mesh.vertices.size()));
}

MeshShells findShells(const Mesh& mesh, DisjointSets sets) {
  std::vector<bool> used(mesh.vertices.size());
  for (const auto& [a, b, c] : mesh.triangles) {
    sets.join(a, b);
    sets.join(a, c);
    used[a] = used[b] = used[c] = true;
  }
  MeshShells result;
  std::uint32_t count = 0;
  result.ofVertex = std::move(sets).labels(count, [&](std::uint32_t v) { return !used[v]; });
  result.shells.resize(count);
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
    if (used[v]) result.shells[result.ofVertex[v]].bounds.add(mesh.vertices[v]);
  }
  for (const auto& [a, b, c] : mesh.triangles) {
    MeshShell& shell = result.shells[result.ofVertex[a]];
    const Vec3& corner = mesh.vertices[a];
    const Vec3 normal = cross(mesh.vertices[b] - corner, mesh.vertices[c] - corner);
    // About the shell's own centre, so that a small shell far from the origin keeps its digits.
    shell.volume += dot(corner - shell.bounds.centre(), normal);
    shell.area += norm(normal);
    ++shell.triangles;
  }
  for (MeshShell& shell : result.shells) {
    shell.volume /= 6;
    shell.area /= 2;
  }
  return result;
}

Measures measuresOf(const MeshShells& found) {
  Measures result;
  for (const MeshShell& shell : found.shells) {
    result.volume += shell.volume;
    result.area += shell.area;
    result.bounds.add(shell.bounds);
    ++(shell.volume < 0 ? result.voids : result.bodies);
  }
  return result;
}

bool isWatertight(const Mesh& mesh) {
  // Lists the sides that lead to a higher vertex, then pairs each other side with one of them.
  std::vector<std::size_t> starts(mesh.vertices.size() + 1);
  const bool proper = allSides(mesh, [&](std::uint32_t from, std::uint32_t to) {
    starts[from] += from < to;
    return from != to;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const std::size_t rising = starts.back();
  if (!proper || rising == 0 || 2 * rising != 3 * mesh.triangles.size()) return false;

  std::vector<std::uint32_t> ends(rising);
  allSides(mesh, [&](std::uint32_t from, std::uint32_t to) {
    if (from < to) ends[--starts[from]] = to;
    return true;
  });
  constexpr std::size_t longestScan = 32;
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
    if (starts[v + 1] - starts[v] > longestScan) {
      std::sort(ends.data() + starts[v], ends.data() + starts[v + 1]);
    }
  }
  // A search finds only the first of equal sides, so a repeated side leaves one unpaired.
  std::vector<bool> paired(rising);
  return allSides(mesh, [&](std::uint32_t from, std::uint32_t to) {
    if (from < to) return true;
    const std::uint32_t* first = ends.data() + starts[to];
    const std::uint32_t* last = ends.data() + starts[to + 1];
    const std::uint32_t* found = starts[to + 1] - starts[to] > longestScan
                                     ? std::lower_bound(first, last, from)
                                     : std::find(first, last, from);
    if (found == last || *found != from || paired[found - ends.data()]) return false;
    paired[found - ends.data()] = true;
    return true;
  });
}

}  // namespace meso
