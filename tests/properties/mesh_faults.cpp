#include "properties/mesh_faults.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace meso::test {
namespace {

/// GCC 12's vectoriser drops a plain conversion to float and back.
float single(double value) {
  const volatile auto rounded = static_cast<float>(value);
  return rounded;
}

/// The side of a triangle that faces one of its corners.
struct Rim {
  std::size_t from, to;
};

/// Around a sound vertex, the rims of its triangles join up into exactly one ring.
const char* ringFault(const std::vector<Rim>& rims) {
  if (rims.empty()) return nullptr;
  std::size_t at = rims[0].from, steps = 0;
  do {
    const auto leadsOn = [&](const Rim& rim) { return rim.from == at; };
    const auto next = std::find_if(rims.begin(), rims.end(), leadsOn);
    if (next == rims.end()) return "an open or flipped edge";
    if (std::any_of(next + 1, rims.end(), leadsOn) || ++steps > rims.size()) {
      return "an edge that runs twice the same way";
    }
    at = next->to;
  } while (at != rims[0].from);
  return steps < rims.size() ? "a pinched vertex" : nullptr;
}

}  // namespace

std::string meshFault(const Mesh& mesh) {
  if (mesh.triangles.empty()) return "no triangles";
  std::map<std::array<float, 3>, std::size_t> numbers;
  std::vector<std::size_t> welded;
  std::vector<Vec3> points;
  for (const Vec3& vertex : mesh.vertices) {
    if (!std::isfinite(norm(vertex))) return "a vertex that is not finite";
    const std::array rounded{single(vertex.x), single(vertex.y), single(vertex.z)};
    const auto [entry, isNew] = numbers.emplace(rounded, points.size());
    if (isNew) points.push_back({rounded[0], rounded[1], rounded[2]});
    welded.push_back(entry->second);
  }
  const auto near = [&](std::string_view fault, std::size_t vertex) {
    const Vec3& p = points[vertex];
    return fmt::format("{} at ({}, {}, {})", fault, p.x, p.y, p.z);
  };

  std::vector<std::vector<Rim>> rims(points.size());
  for (const auto& triangle : mesh.triangles) {
    const std::size_t a = welded.at(triangle[0]), b = welded.at(triangle[1]),
                      c = welded.at(triangle[2]);
    if (cross(points[b] - points[a], points[c] - points[a]) == Vec3{}) {
      return near("a degenerate triangle", a);
    }
    rims[a].push_back({b, c});
    rims[b].push_back({c, a});
    rims[c].push_back({a, b});
  }
  for (std::size_t vertex = 0; vertex < points.size(); ++vertex) {
    if (const char* fault = ringFault(rims[vertex])) return near(fault, vertex);
  }
  return {};
}

}  // namespace meso::test
