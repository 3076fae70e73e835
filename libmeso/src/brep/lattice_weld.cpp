// Joins the ends of a lattice's edges into vertices.
#include <tbb/parallel_sort.h>

#include "brep/lattice.hpp"
#include "mesh/disjoint_sets.hpp"

namespace meso::brep::direct {
namespace {

/// End e of edge n has the number 2n + e.
class Welder {
 public:
  explicit Welder(const std::vector<Edge>& edges)
      : edges_(edges), sets_(2 * edges.size()), gone_(edges.size()) {
    // Sorted along a direction that no row of a lattice is at right angles to.
    const Vec3 sweep = normalized({0.8191725133961645, 0.6710436067037893, 0.5497004779019703});
    for (const Edge& edge : edges) {
      for (const double t : {edge.from, edge.to}) {
        const Vec3 point = edge.curve(t);
        if (!edge.closed) order_.emplace_back(dot(sweep, point), points_.size());
        points_.push_back(point);
      }
    }
    tbb::parallel_sort(order_);
  }

  /// Joins ends within `distance`, of which one is `loose` unless that is empty, and drops the
  /// edges that shrink to a point.
  void join(double distance, const std::vector<bool>& loose) {
    for (std::size_t n = 0; n < order_.size(); ++n) {
      const std::uint32_t a = order_[n].second;
      for (std::size_t m = n + 1; m < order_.size() && order_[m].first < order_[n].first + distance;
           ++m) {
        const std::uint32_t b = order_[m].second;
        if ((loose.empty() || loose[a] || loose[b]) && norm(points_[a] - points_[b]) < distance) {
          sets_.join(a, b);
        }
      }
    }
    // An edge must be longer than its vertices are wide, or a reader cannot tell its direction.
    std::vector<double> spreads;
    for (int round = 0, joined = 1; joined > 0; ++round) {
      spreads.assign(points_.size(), 0);
      for (std::uint32_t end = 0; end < points_.size(); ++end) {
        const std::uint32_t vertex = sets_.find(end);
        spreads[vertex] = std::max(spreads[vertex], norm(points_[end] - points_[vertex]));
      }
      joined = 0;
      for (std::uint32_t n = 0; n < edges_.size() && round < 3; ++n) {
        const std::uint32_t a = vertexOf(n, 0), b = vertexOf(n, 1);
        if (a == b || edges_[n].closed) continue;
        if (norm(points_[a] - points_[b]) > 2 * (spreads[a] + spreads[b])) continue;
        sets_.join(a, b);
        ++joined;
      }
    }
    for (std::uint32_t n = 0; n < edges_.size(); ++n) {
      if (gone_[n] || (!edges_[n].closed && vertexOf(n, 0) != vertexOf(n, 1))) continue;
      gone_[n] = norm(edges_[n].atShare(0.437) - pointOf(n, 0)) <
                 4 * std::max(distance, spreads[vertexOf(n, 0)]);
    }
  }

  /// The patches, each with a vertex, at which fewer edges leave than arrive, or more.
  std::vector<std::array<std::uint32_t, 2>> openings() {
    std::vector<std::pair<std::uint64_t, int>> visits;
    for (std::uint32_t n = 0; n < edges_.size(); ++n) {
      for (int k = 0; k < 4 && !gone_[n] && !edges_[n].closed; ++k) {
        const int side = k / 2, end = k % 2;
        visits.emplace_back(std::uint64_t{edges_[n].patches[side]} << 32U | vertexOf(n, end),
                            edges_[n].left[side] == (end == 1) ? 1 : -1);
      }
    }
    tbb::parallel_sort(visits);
    std::vector<std::array<std::uint32_t, 2>> open;
    int balance = 0;
    for (std::size_t n = 0; n < visits.size(); ++n) {
      const std::uint64_t key = visits[n].first;
      balance += visits[n].second;
      if (n + 1 < visits.size() && visits[n + 1].first == key) continue;
      if (balance != 0) {
        open.push_back({static_cast<std::uint32_t>(key >> 32U), static_cast<std::uint32_t>(key)});
      }
      balance = 0;
    }
    return open;
  }

  std::uint32_t vertexOf(std::uint32_t edge, int end) { return sets_.find(2 * edge + end); }
  const Vec3& pointOf(std::uint32_t edge, int end) const {
    return points_[std::size_t{2} * edge + end];
  }
  bool gone(std::uint32_t edge) const { return gone_[edge]; }

 private:
  const std::vector<Edge>& edges_;
  std::vector<Vec3> points_;
  std::vector<std::pair<double, std::uint32_t>> order_;
  DisjointSets sets_;
  std::vector<bool> gone_;
};

}  // namespace

void weldEnds(Lattice& lattice, double weld) {
  std::vector<Edge>& edges = lattice.edges;
  const auto count = static_cast<std::uint32_t>(edges.size());
  Welder welder(edges);
  welder.join(weld, {});
  auto open = welder.openings();
  for (int round = 1; round <= 4 && !open.empty(); ++round) {
    std::vector<bool> loose(2 * edges.size());
    for (const auto& opening : open) loose[opening[1]] = true;
    for (std::uint32_t end = 0; end < loose.size(); ++end) {
      loose[end] = loose[welder.vertexOf(end / 2, static_cast<int>(end % 2))];
    }
    welder.join(std::ldexp(weld, round), loose);
    open = welder.openings();
  }
  for (const auto& opening : open) lattice.faults.push_back(opening[0]);

  std::vector<std::uint32_t> numbers(2 * edges.size(), none);
  std::uint32_t kept = 0;
  for (std::uint32_t n = 0; n < count; ++n) {
    if (welder.gone(n)) continue;
    Edge& edge = edges[n];
    for (int end = 0; end < 2 && !edge.closed; ++end) {
      std::uint32_t& number = numbers[welder.vertexOf(n, end)];
      const Vec3& point = welder.pointOf(n, end);
      if (number == none) {
        number = lattice.vertices.size();
        lattice.vertices.push_back({point});
      }
      Vertex& vertex = lattice.vertices[number];
      vertex.spread = std::max(vertex.spread, norm(point - vertex.position));
      edge.vertices[end] = number;
    }
    for (const std::uint32_t patch : edge.patches) lattice.patches[patch].edges.push_back(kept);
    if (kept != n) edges[kept] = std::move(edge);
    ++kept;
  }
  edges.resize(kept);
}

}  // namespace meso::brep::direct
