#include "mesher/finish.hpp"

#include <numeric>
#include <span>
#include <unordered_set>

#include "mesh/shells.hpp"

namespace meso {
namespace {

/// The triangles around each stray vertex.
class Stars {
 public:
  explicit Stars(const Surface& surface) : starts_(surface.strays.size() + 2) {
    std::vector<bool> isStray(surface.mesh.vertices.size());
    std::vector<std::uint32_t> strayOf(isStray.size());
    for (std::uint32_t n = 0; n < surface.strays.size(); ++n) {
      isStray[surface.strays[n].vertex] = true;
      strayOf[surface.strays[n].vertex] = n;
    }
    std::vector<std::pair<std::uint32_t, std::uint32_t>> pairs;
    for (std::uint32_t triangle = 0; triangle < surface.mesh.triangles.size(); ++triangle) {
      for (const std::uint32_t vertex : surface.mesh.triangles[triangle]) {
        if (!isStray[vertex]) continue;
        pairs.emplace_back(strayOf[vertex], triangle);
        ++starts_[strayOf[vertex] + 2];
      }
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    triangles_.resize(pairs.size());
    for (const auto& [stray, triangle] : pairs) triangles_[starts_[stray + 1]++] = triangle;
  }

  std::span<const std::uint32_t> of(std::size_t stray) const {
    return {triangles_.data() + starts_[stray], triangles_.data() + starts_[stray + 1]};
  }

 private:
  std::vector<std::size_t> starts_;
  std::vector<std::uint32_t> triangles_;
};

/// Points off the grid's planes, in steps of twice the margin. A stray goes to one that no other
/// vertex has, and so stays apart from all of them.
class Berths {
 public:
  explicit Berths(const Grid& grid)
      : grid_(grid), steps_(std::floor(grid.spacing / (2 * grid.margin))) {}

  /// The berth's number, by which two may be taken for the same but never one for two.
  std::pair<Vec3, std::uint64_t> nearest(const Vec3& point) const {
    Vec3 berth;
    std::uint64_t number = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double step = grid_.spacing / steps_;
      const double index = std::floor((point[axis] - grid_.origin[axis]) / step);
      berth[axis] = grid_.origin[axis] + (index + 0.5) * step;
      number = (number ^ static_cast<std::uint64_t>(static_cast<std::int64_t>(index))) *
               0x9E3779B97F4A7C15ULL;
      number ^= number >> 29;
    }
    return {berth, number};
  }

 private:
  const Grid& grid_;
  double steps_;
};

/// The cosine between the triangle's normal and the surface's; -1 if it is too thin to have one.
double facing(const Grid& grid, const Surface& surface, std::uint32_t triangle) {
  std::array<Vec3, 3> corners;
  Vec3 wanted;
  for (int n = 0; n < 3; ++n) {
    const std::uint32_t vertex = surface.mesh.triangles[triangle][n];
    const PackedNormal& normal = surface.normals[vertex];
    corners[n] = surface.mesh.vertices[vertex];
    wanted = wanted + Vec3{1.0 * normal[0], 1.0 * normal[1], 1.0 * normal[2]};
  }
  const Vec3 a = corners[1] - corners[0], b = corners[2] - corners[0], normal = cross(a, b);
  const double longest = std::max({dot(a, a), dot(b, b), dot(a - b, a - b)});
  const double area = dot(normal, normal);
  if (area <= grid.margin * grid.margin * longest) return -1;
  return dot(normal, wanted) / std::sqrt(area * (dot(wanted, wanted) + 1e-9));
}

}  // namespace

void settleStrays(const Grid& grid, Surface& surface) {
  if (surface.strays.empty()) return;
  const Stars stars(surface);
  const Berths berths(grid);
  std::unordered_set<std::uint64_t> taken;
  for (const std::uint32_t vertex : surface.centres) {
    taken.insert(berths.nearest(surface.mesh.vertices[vertex]).second);
  }

  std::vector<std::size_t> waiting(surface.strays.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  // A move can make room for a neighbour's. Those that find none go as far as they can.
  for (const double share : {1.0, 1.0, 1.0, 0.75, 0.5, 0.25}) {
    std::size_t kept = 0;
    for (const std::size_t stray : waiting) {
      Vec3& position = surface.mesh.vertices[surface.strays[stray].vertex];
      const Vec3 home = position;
      const auto [berth, number] =
          berths.nearest(home + (surface.strays[stray].target - home) * share);
      bool fits = true;
      for (const std::uint32_t triangle : stars.of(stray)) {
        position = berth;
        const double after = facing(grid, surface, triangle);
        if (after > 0.5) continue;
        position = home;
        fits = after > -1 && after >= facing(grid, surface, triangle);
        if (!fits) break;
      }
      fits = fits && taken.insert(number).second;
      position = fits ? berth : home;
      if (!fits) waiting[kept++] = stray;
    }
    waiting.resize(kept);
  }
}

void dropSpecks(const Grid& grid, Mesh& mesh) {
  const MeshShells found = findShells(mesh);
  std::vector<bool> speck;
  for (const MeshShell& shell : found.shells) {
    speck.push_back(std::abs(shell.volume) < 1.5 * std::pow(grid.spacing, 3));
  }
  const auto specks = static_cast<std::size_t>(std::count(speck.begin(), speck.end(), true));
  if (specks == 0 || specks == speck.size()) return;

  std::vector<std::uint32_t> numbers(mesh.vertices.size(), MeshShells::none);
  std::uint32_t kept = 0;
  for (std::size_t vertex = 0; vertex < numbers.size(); ++vertex) {
    if (speck[found.ofVertex[vertex]]) continue;
    mesh.vertices[kept] = mesh.vertices[vertex];
    numbers[vertex] = kept++;
  }
  mesh.vertices.resize(kept);
  std::erase_if(mesh.triangles,
                [&](const auto& triangle) { return numbers[triangle[0]] == MeshShells::none; });
  for (auto& triangle : mesh.triangles) {
    for (std::uint32_t& vertex : triangle) vertex = numbers[vertex];
  }
}

}  // namespace meso
