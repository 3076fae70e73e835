#include "struts/stubs.hpp"

#include <tbb/parallel_for.h>

#include <map>

#include "mesh/disjoint_sets.hpp"
#include "scene/box_tree.hpp"
#include "struts/sphere_fill.hpp"

namespace meso {
namespace {

double distanceAlong(const Stub& stub, const Vec3& point) {
  return dot(point - stub.origin, stub.direction);
}

/// For each stub, the triangles of its side that reach into its stretch.
std::vector<std::vector<std::uint32_t>> trianglesAt(const Mesh& mesh,
                                                    const std::vector<Stub>& stubs) {
  // Holds the mesher's bias, and no other strut.
  constexpr double reach = 1.2;
  std::vector<Bounds> boxes;
  boxes.reserve(stubs.size());
  for (const Stub& stub : stubs) {
    const Vec3 a = stub.origin + stub.direction * stub.from;
    const Vec3 b = stub.origin + stub.direction * stub.to;
    boxes.push_back(Bounds{min(a, b), max(a, b)}.grown(reach * stub.radius));
  }
  const scene::BoxTree tree(boxes);
  // Triangles that follow each other mostly lie together.
  constexpr std::size_t run = 64;
  std::vector<std::vector<Chord>> hits((mesh.triangles.size() + run - 1) / run);
  tbb::parallel_for(std::size_t{0}, hits.size(), [&](std::size_t n) {
    const std::size_t first = n * run, end = std::min(first + run, mesh.triangles.size());
    Bounds box;
    for (std::size_t t = first; t < end; ++t) box.add(boundsOf(cornersOf(mesh, mesh.triangles[t])));
    for (const std::uint32_t number : tree.find(box)) {
      const Stub& stub = stubs[number];
      for (auto t = static_cast<std::uint32_t>(first); t < end; ++t) {
        Interval along{infinity, -infinity};
        double widest = 0;
        for (const Vec3& corner : cornersOf(mesh, mesh.triangles[t])) {
          const double distance = distanceAlong(stub, corner);
          const Vec3 offset = corner - stub.origin;
          along = {std::min(along.low, distance), std::max(along.high, distance)};
          widest = std::max(widest, dot(offset, offset) - distance * distance);
        }
        if (along.high < stub.from || along.low > stub.to) continue;
        if (std::sqrt(widest) < reach * stub.radius) hits[n].push_back({number, t});
      }
    }
  });
  std::vector<std::vector<std::uint32_t>> found(stubs.size());
  for (const std::vector<Chord>& some : hits) {
    for (const auto& [stub, triangle] : some) found[stub].push_back(triangle);
  }
  return found;
}

/// A plane across a stub.
struct Cut {
  struct Crossing {
    std::uint32_t triangle = 0;
    /// From the kept side to the lost one.
    Chord leaving{}, entering{};
    Vec3 point;
  };
  double distance = 0;
  /// In order around the stub: each is entered where the last is left, at its `point`.
  std::vector<Crossing> crossings;
  /// The least headway that a crossing makes around the stub.
  double quality = 0;
};

Cut cutAt(const Mesh& mesh, const Stub& stub, const std::vector<std::uint32_t>& triangles,
          double distance) {
  const auto height = [&](std::uint32_t vertex) {
    return distanceAlong(stub, mesh.vertices[vertex]) - distance;
  };
  std::map<Chord, Cut::Crossing> byEntry;
  for (const std::uint32_t number : triangles) {
    const Triangle& triangle = mesh.triangles[number];
    Cut::Crossing crossing{number};
    for (int n = 0; n < 3; ++n) {
      const std::uint32_t a = triangle[n], b = triangle[(n + 1) % 3];
      const double from = height(a), to = height(b);
      if (from <= 0 && to > 0) crossing.entering = {b, a};
      if (from <= 0 || to > 0) continue;
      crossing.leaving = {a, b};
      crossing.point = (mesh.vertices[b] * from - mesh.vertices[a] * to) / (from - to);
    }
    if (crossing.leaving != Chord{}) byEntry[crossing.entering] = crossing;
  }
  if (byEntry.size() < 3) return {};
  Cut cut{distance, {byEntry.begin()->second}, infinity};
  for (;;) {
    const auto next = byEntry.find(cut.crossings.back().leaving);
    if (next == byEntry.end()) return {};
    const Vec3 turn =
        cross(next->second.point - stub.origin, cut.crossings.back().point - stub.origin);
    cut.quality = std::min(cut.quality, dot(turn, stub.direction));
    if (next == byEntry.begin()) break;
    cut.crossings.push_back(next->second);
  }
  return cut.crossings.size() == byEntry.size() ? cut : Cut{};
}

/// The best of the planes that lie far from all vertices.
Cut bestCut(const Mesh& mesh, const Stub& stub, const std::vector<std::uint32_t>& triangles) {
  std::vector<double> marks{stub.from, stub.to};
  for (const std::uint32_t number : triangles) {
    for (const Vec3& corner : cornersOf(mesh, mesh.triangles[number])) {
      marks.push_back(std::clamp(distanceAlong(stub, corner), stub.from, stub.to));
    }
  }
  std::sort(marks.begin(), marks.end());
  // Each gap's width, then its middle.
  std::vector<std::pair<double, double>> gaps;
  for (std::size_t n = 1; n < marks.size(); ++n) {
    gaps.emplace_back(marks[n] - marks[n - 1], (marks[n] + marks[n - 1]) / 2);
  }
  std::sort(gaps.rbegin(), gaps.rend());
  Cut best;
  for (std::size_t n = 0; n < gaps.size() && n < 6 && gaps[n].first > gaps[0].first / 8; ++n) {
    Cut cut = cutAt(mesh, stub, triangles, gaps[n].second);
    if (cut.quality > best.quality) best = std::move(cut);
    if (best.quality > 0.02 * stub.radius * stub.radius) break;
  }
  return best;
}

/// Adds the kept part of each crossed triangle to `pieces`.
std::vector<std::uint32_t> apply(const Cut& cut, Mesh& mesh, std::vector<Triangle>& pieces) {
  std::vector<std::uint32_t> ring;
  for (const Cut::Crossing& crossing : cut.crossings) {
    ring.push_back(static_cast<std::uint32_t>(mesh.vertices.size()));
    mesh.vertices.push_back(crossing.point);
  }
  std::uint32_t entry = ring.back();
  for (std::size_t n = 0; n < ring.size(); entry = ring[n++]) {
    const std::uint32_t first = cut.crossings[n].entering[0], last = cut.crossings[n].leaving[0];
    pieces.push_back({last, ring[n], entry});
    if (first != last) pieces.push_back({first, last, entry});
  }
  return ring;
}

}  // namespace

std::vector<Opening> openStubs(Mesh& mesh, const std::vector<Stub>& stubs, const Context& context) {
  const std::vector<std::vector<std::uint32_t>> near = trianglesAt(mesh, stubs);
  std::vector<Cut> cuts(stubs.size());
  tbb::parallel_for(std::size_t{0}, stubs.size(), [&](std::size_t n) {
    context.throwIfCancelled();
    cuts[n] = bestCut(mesh, stubs[n], near[n]);
  });

  std::vector<Opening> openings(stubs.size());
  std::vector<Triangle> pieces;
  for (std::size_t n = 0; n < stubs.size(); ++n) {
    const auto taken = [&](const Cut::Crossing& each) {
      return mesh.triangles[each.triangle] == removed;
    };
    if (std::ranges::any_of(cuts[n].crossings, taken)) cuts[n] = {};
    if (cuts[n].crossings.empty()) continue;
    openings[n] = {stubs[n].origin + stubs[n].direction * cuts[n].distance,
                   apply(cuts[n], mesh, pieces)};
    for (const Cut::Crossing& each : cuts[n].crossings) mesh.triangles[each.triangle] = removed;
  }

  DisjointSets parts(mesh.vertices.size());
  for (const auto& [a, b, c] : mesh.triangles) {
    parts.join(a, b);
    parts.join(a, c);
  }
  std::vector<bool> lost(mesh.vertices.size());
  for (const Cut& cut : cuts) {
    for (const Cut::Crossing& each : cut.crossings) lost[parts.find(each.leaving[1])] = true;
  }
  const bool allCut =
      std::ranges::none_of(cuts, [](const Cut& cut) { return cut.crossings.empty(); });
  for (std::size_t n = 0; allCut && n < stubs.size(); ++n) {
    // The end has grown together with something that stays.
    if (lost[parts.find(cuts[n].crossings[0].leaving[0])]) openings[n].ring.clear();
  }
  std::erase_if(mesh.triangles, [&](const Triangle& triangle) {
    return triangle == removed || lost[parts.find(triangle[0])];
  });
  mesh.triangles.insert(mesh.triangles.end(), pieces.begin(), pieces.end());
  return openings;
}

}  // namespace meso
