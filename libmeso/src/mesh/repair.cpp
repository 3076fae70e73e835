#include "mesh/repair.hpp"

#include <algorithm>

#include "mesh/cracks.hpp"
#include "mesh/disjoint_sets.hpp"
#include "mesh/edges.hpp"
#include "mesh/holes.hpp"
#include "mesh/shells.hpp"
#include "mesh/surplus.hpp"
#include "mesh/triangle_boxes.hpp"

namespace meso {
namespace {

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
  std::vector<std::pair<SideIndex, std::uint32_t>> midpoints;
  pairSides(mesh, [&](SideIndex a, SideIndex b, bool shared) {
    if (!shared) return;
    for (const SideIndex side : {a, b}) midpoints.emplace_back(side, mesh.vertices.size());
    mesh.vertices.push_back((mesh.vertices[startOf(mesh, a)] + mesh.vertices[endOf(mesh, a)]) / 2);
  });
  std::ranges::sort(midpoints);
  splitSides(mesh, midpoints);
}

/// A closed mesh on its way to being repaired.
struct Draft {
  RepairedMesh result;
  /// Whether each triangle has been turned over. The lids follow these.
  std::vector<bool> flipped;
  LidEffect lids;

  double doubt() const { return lids.lost + lids.overruled; }
};

/// Closes cracks up to `reach` wide by moving and adding vertices, and then all holes by lids.
Draft closed(RepairedMesh open, double reach, const Context& context) {
  Draft draft{std::move(open)};
  RepairedMesh& result = draft.result;
  Mesh& mesh = result.mesh;
  if (reach > 0) {
    result.stitched += stitch(mesh, reach, 0.3, context);
    result.stitched += zip(mesh, reach, context);
    result.wasClosed = false;
  }
  context.throwIfCancelled();
  draft.flipped = orientPatches(mesh);
  result.holes = closeHoles(mesh, context);
  if (result.holes > 0) {
    result.wasClosed = false;
    draft.lids = effectOfLids(mesh, draft.flipped.size(), context);
  }
  return draft;
}

Draft mended(RepairedMesh result, const Context& context) {
  Mesh& mesh = result.mesh;
  Bounds bounds;
  for (const auto& corners : mesh.triangles) {
    for (const std::uint32_t v : corners) bounds.add(mesh.vertices[v]);
  }
  const double size = norm(bounds.size());
  stitch(mesh, 1e-6 * size, infinity, context);
  result.repeated = dropRepeats(mesh);
  context.throwIfCancelled();
  result.stitched = stitch(mesh, 1e-3 * size, 0.25, context);
  if (result.stitched > 0) result.repeated += dropRepeats(mesh);
  result.given = mesh.triangles.size();
  const std::size_t junctions = zip(mesh, 1e-5 * size, context);
  result.stitched += junctions;
  result.stray = dropBranches(mesh);
  result.wasClosed = junctions == 0 && result.stray == 0;

  // Lids keep every triangle as it is, but close each loose piece by itself. Then the pieces are
  // joined across ever wider cracks.
  Draft best = closed(result, 0, context);
  for (const double share : {1e-3, 1e-2, 5e-2}) {
    if (best.doubt() <= 0.002) break;
    Draft other = closed(result, share * size, context);
    if (other.doubt() < best.doubt() / 2) best = std::move(other);
  }
  best.result.trusted = best.lids.lost <= 0.2;
  return best;
}

/// Drops the shells that hold next to nothing, unless all do. Turns outwards those that are little
/// more than a sheet, since the way that they face says nothing. Unless the mesh was `watertight`,
/// a closed sheet is the two faces where bodies touch, and no fault.
void dropSheets(Draft& draft, bool watertight) {
  Mesh& mesh = draft.result.mesh;
  const MeshShells found = findShells(mesh);
  if (found.shells.size() < 2) return;
  const auto shellOf = [&](std::size_t t) { return found.ofVertex[mesh.triangles[t][0]]; };
  std::vector<double> lids(found.shells.size());
  for (std::size_t t = draft.flipped.size(); t < mesh.triangles.size(); ++t) {
    lids[shellOf(t)] += norm(areaVector(mesh, t)) / 2;
  }
  std::vector<bool> sheet(lids.size()), empty(lids.size());
  for (std::size_t s = 0; s < lids.size(); ++s) {
    const MeshShell& shell = found.shells[s];
    const double thickness = 2 * std::abs(shell.volume) / shell.area;
    // For a cube it is 0.136 of that root.
    sheet[s] = lids[s] > 0.38 * shell.area && thickness < 0.09 * std::sqrt(shell.area);
    const double least = sheet[s] ? 1e-3 * std::sqrt(shell.area) : 1e-7 * norm(shell.bounds.size());
    empty[s] = !(thickness > least) || (sheet[s] && shell.triangles <= 8);
  }
  if (std::ranges::count(empty, false) == 0) return;
  std::vector<bool> dropped(mesh.triangles.size()), flipped;
  for (std::size_t t = 0; t < dropped.size(); ++t) {
    const std::uint32_t s = shellOf(t);
    const bool turn = sheet[s] && found.shells[s].volume < 0;
    if (turn) flip(mesh, t);
    dropped[t] = empty[s];
    if (t >= draft.flipped.size()) continue;
    draft.result.stray += empty[s] && (watertight || lids[s] > 0);
    if (!empty[s]) flipped.push_back(draft.flipped[t] != turn);
  }
  for (std::size_t s = 0; s < lids.size(); ++s) {
    if (empty[s] && lids[s] > 0 && draft.result.holes > 0) --draft.result.holes;
  }
  draft.flipped = std::move(flipped);
  if (dropMarked(mesh, dropped) > 0) separateFans(mesh);
}

/// The area of a shell's samples, and of those that larger shells surround.
struct Surroundings {
  double all = 0;
  /// Within any shell that faces outwards, or inwards; and where they leave material.
  double inBody = 0, inInverted = 0, inMaterial = 0;
};

std::vector<Surroundings> surroundingsOf(const Mesh& mesh, const MeshShells& found,
                                         const Context& context) {
  constexpr std::size_t samples = 48;
  const TriangleBoxes boxes(mesh, 0);
  const auto shellOf = [&](std::size_t t) { return found.ofVertex[mesh.triangles[t][0]]; };
  std::vector<Surroundings> all(found.shells.size());
  std::vector<std::size_t> seen(all.size());
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    const MeshShell& shell = found.shells[shellOf(t)];
    if (seen[shellOf(t)]++ % (shell.triangles / samples + 1) != 0) continue;
    context.throwIfCancelled();
    const Vec3 area = areaVector(mesh, t);
    const auto& [a, b, c] = mesh.triangles[t];
    // Well within the shell, where a face that coincides with this one is behind.
    const Vec3 point = mesh.vertices[a] * 0.3141 + mesh.vertices[b] * 0.3317 +
                       mesh.vertices[c] * 0.3542 -
                       normalized(area) * (1e-3 * shell.volume / shell.area);
    int outward = 0, inward = 0;
    boxes.crossings(point, [&](std::uint32_t other, int gain) {
      const double volume = found.shells[shellOf(other)].volume;
      if (std::abs(volume) > std::abs(shell.volume)) (volume > 0 ? outward : inward) += gain;
    });
    Surroundings& own = all[shellOf(t)];
    const double weight = norm(area);
    own.all += weight;
    if (outward > 0) own.inBody += weight;
    if (outward + inward < 0) own.inInverted += weight;
    if (outward + inward != 0) own.inMaterial += weight;
  }
  return all;
}

/// A shell that faces inwards is a void if it lies within a body, and else a body inside out.
/// Within such a body, a shell that faces outwards is a void.
void orientShells(Draft& draft, const Context& context) {
  Mesh& mesh = draft.result.mesh;
  const MeshShells found = findShells(mesh);
  if (std::ranges::none_of(found.shells, [](const MeshShell& one) { return one.volume < 0; }))
    return;
  std::vector<Surroundings> around(1);
  if (found.shells.size() > 1) around = surroundingsOf(mesh, found, context);
  constexpr double most = 0.9;
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    const std::uint32_t s = found.ofVertex[mesh.triangles[t][0]];
    const Surroundings& own = around[s];
    const bool inInverted = own.inInverted > most * own.all;
    const bool isVoid = inInverted || (found.shells[s].volume < 0 && own.inMaterial > 0 &&
                                       own.inBody > most * own.all);
    if (isVoid == (found.shells[s].volume < 0)) continue;
    flip(mesh, t);
    if (t < draft.flipped.size()) draft.flipped[t].flip();
  }
}

}  // namespace

RepairedMesh repair(Mesh mesh, const Context& context) {
  dropCollapsed(mesh);
  if (mesh.triangles.empty()) return {};
  const std::size_t count = mesh.triangles.size();
  const bool watertight = isWatertight(mesh);
  Draft draft{{.mesh = std::move(mesh), .given = count}, std::vector<bool>(count)};
  if (!watertight) draft = mended(std::move(draft.result), context);
  RepairedMesh& result = draft.result;
  if (!result.trusted || result.mesh.triangles.empty()) return std::move(result);
  context.throwIfCancelled();
  separateFans(result.mesh);
  dropSheets(draft, watertight);
  orientShells(draft, context);
  if (!watertight && !isWatertight(result.mesh)) splitSharedEdges(result.mesh);
  result.flipped = std::ranges::count(draft.flipped, true);
  return std::move(result);
}

}  // namespace meso
