#include "mesh/cracks.hpp"

#include <algorithm>
#include <tuple>

#include "mesh/disjoint_sets.hpp"
#include "mesh/triangle_boxes.hpp"

namespace meso {
namespace {

/// One side of each edge that has an odd number.
std::vector<SideIndex> openSides(const Mesh& mesh) {
  std::vector<SideIndex> open;
  Edges(mesh).forEach([&](std::span<const SideIndex> sides) {
    if (sides.size() % 2 == 1) open.push_back(sides[0]);
  });
  return open;
}

}  // namespace

void dropCollapsed(Mesh& mesh) {
  std::erase_if(mesh.triangles,
                [](const auto& t) { return t[0] == t[1] || t[1] == t[2] || t[2] == t[0]; });
}

std::size_t stitch(Mesh& mesh, double reach, double share, const Context& context) {
  // The loose vertices, as triangles of no size.
  Mesh loose{mesh.vertices, {}};
  std::vector<double> reaches(mesh.vertices.size(), -1);
  for (const SideIndex side : openSides(mesh)) {
    const std::uint32_t a = startOf(mesh, side), b = endOf(mesh, side);
    for (const std::uint32_t v : {a, b}) {
      if (reaches[v] < 0) {
        reaches[v] = reach;
        loose.triangles.push_back({v, v, v});
      }
      reaches[v] = std::min(reaches[v], share * norm(mesh.vertices[a] - mesh.vertices[b]));
    }
  }
  if (loose.triangles.empty()) return 0;

  const TriangleBoxes boxes(loose, 0);
  DisjointSets sets(mesh.vertices.size());
  for (std::uint32_t group = 0; group < boxes.groups(); ++group) {
    context.throwIfCancelled();
    for (const TriangleBoxes::Item& own : boxes.group(group)) {
      const std::uint32_t a = loose.triangles[own.triangle][0];
      const Vec3& point = mesh.vertices[a];
      boxes.find(boxes.boxOf(Bounds{point, point}.grown(reaches[a])), [&](const auto& item) {
        const std::uint32_t b = loose.triangles[item.triangle][0];
        if (norm(point - mesh.vertices[b]) <= std::min(reaches[a], reaches[b])) sets.join(a, b);
      });
    }
  }
  for (auto& triangle : mesh.triangles) {
    for (std::uint32_t& v : triangle) v = sets.find(v);
  }
  dropCollapsed(mesh);
  return std::ranges::count_if(loose.triangles,
                               [&](const auto& one) { return sets.find(one[0]) != one[0]; });
}

std::size_t zip(Mesh& mesh, double reach, const Context& context) {
  const std::vector<SideIndex> open = openSides(mesh);
  if (open.empty()) return 0;
  // The open edges, as triangles of no width.
  Mesh lines{mesh.vertices, {}};
  std::vector<double> longest(mesh.vertices.size());
  for (const SideIndex side : open) {
    const std::uint32_t a = startOf(mesh, side), b = endOf(mesh, side);
    lines.triangles.push_back({a, b, b});
    for (const std::uint32_t v : {a, b}) {
      longest[v] = std::max(longest[v], norm(mesh.vertices[a] - mesh.vertices[b]));
    }
  }
  const TriangleBoxes boxes(lines, 0);
  // The side, the share of its length, and the vertex.
  std::vector<std::tuple<SideIndex, double, std::uint32_t>> found;
  for (std::uint32_t v = 0; v < mesh.vertices.size(); ++v) {
    if (longest[v] == 0) continue;
    context.throwIfCancelled();
    const Vec3& point = mesh.vertices[v];
    double least = std::min(reach, longest[v]);
    const std::size_t count = found.size();
    boxes.find(boxes.boxOf(Bounds{point, point}.grown(least)), [&](const auto& item) {
      const SideIndex side = open[item.triangle];
      if (std::ranges::count(mesh.triangles[side / 3], v) > 0) return;
      const Vec3& start = mesh.vertices[startOf(mesh, side)];
      const Vec3 along = mesh.vertices[endOf(mesh, side)] - start;
      const double share = dot(point - start, along) / dot(along, along);
      const double gap = norm(start + along * share - point);
      if (!(share > 0 && share < 1) || gap >= least || 4 * gap > norm(along)) return;
      least = gap;
      found.resize(count);
      found.emplace_back(side, share, v);
    });
  }
  std::ranges::sort(found);
  std::vector<std::pair<SideIndex, std::uint32_t>> vertices;
  vertices.reserve(found.size());
  for (const auto& [side, share, v] : found) vertices.emplace_back(side, v);
  splitSides(mesh, vertices);
  dropCollapsed(mesh);
  return found.size();
}

void splitSides(Mesh& mesh, const std::vector<std::pair<SideIndex, std::uint32_t>>& vertices) {
  std::vector<std::uint32_t> rim;
  for (auto next = vertices.begin(); next != vertices.end();) {
    const SideIndex first = next->first;
    const std::uint32_t t = first / 3;
    const auto corners = mesh.triangles[t];
    bool oneSide = true;
    rim.clear();
    for (SideIndex n = 0, side = first; n < 3; ++n, side = nextSide(side)) {
      rim.push_back(corners[side % 3]);
      for (; next != vertices.end() && next->first == side; ++next) {
        rim.push_back(next->second);
        oneSide = n == 0;
      }
    }
    // A fan from the corner across the one split side, or else from a new centre.
    std::uint32_t hub = rim.back();
    if (oneSide) {
      rim.pop_back();
    } else {
      hub = static_cast<std::uint32_t>(mesh.vertices.size());
      mesh.vertices.push_back(
          (mesh.vertices[corners[0]] + mesh.vertices[corners[1]] + mesh.vertices[corners[2]]) / 3);
      rim.push_back(rim[0]);
    }
    mesh.triangles[t] = {rim[0], rim[1], hub};
    for (std::size_t i = 2; i < rim.size(); ++i)
      mesh.triangles.push_back({rim[i - 1], rim[i], hub});
  }
}

}  // namespace meso
