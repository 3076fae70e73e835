#include "mesher/mend.hpp"

#include <deque>
#include <numeric>
#include <span>
#include <unordered_map>

#include "mesher/sites.hpp"

namespace meso {
namespace {

class Mender {
 public:
  Mender(const Grid& grid, Clearance& clearance, double tolerance, Mesh& mesh,
         const std::vector<Site>& sites)
      : grid_(grid), clearance_(clearance), tolerance_(tolerance), mesh_(mesh) {
    // The triangles around each vertex of a site, and around each neighbour of those.
    std::vector<std::uint8_t> ring(mesh.vertices.size(), 2);
    for (const Site& site : sites) {
      for (const std::uint32_t triangle : site.triangles) {
        for (const std::uint32_t vertex : mesh.triangles[triangle]) ring[vertex] = 0;
      }
    }
    for (const Triangle& triangle : mesh.triangles) {
      if (ring[triangle[0]] * ring[triangle[1]] * ring[triangle[2]] != 0) continue;
      for (const std::uint32_t vertex : triangle) ring[vertex] = std::min<int>(ring[vertex], 1);
    }
    for (std::uint32_t n = 0; n < mesh.triangles.size(); ++n) {
      if (mesh.triangles[n] == removed) continue;
      for (const std::uint32_t vertex : mesh.triangles[n]) {
        if (ring[vertex] < 2) stars_[vertex].push_back(n);
      }
    }
  }

  /// Adds each triangle that it looked at or made to `touched`.
  void treat(const Site& site, std::vector<std::uint32_t>& touched) {
    Gauge gauge(site.function, grid_.spacing, tolerance_);
    gauge_ = &gauge;
    open_.assign(site.triangles.begin(), site.triangles.end());
    for (std::size_t steps = 100 + 20 * open_.size(); !open_.empty() && steps > 0; --steps) {
      const std::uint32_t triangle = open_.front();
      open_.pop_front();
      touched.push_back(triangle);
      improve(triangle);
    }
    touched.insert(touched.end(), open_.begin(), open_.end());
    gauge_ = nullptr;
  }

 private:
  /// Triangles to put in the place of others, with one vertex perhaps moved or added.
  struct Change {
    std::vector<std::uint32_t> replaced;
    std::vector<Triangle> triangles;
    std::uint32_t vertex = UINT32_MAX;
    Vec3 position;
  };

  void improve(std::uint32_t number) {
    const Triangle triangle = mesh_.triangles[number];
    if (triangle == removed) return;
    const Gauge::Deviations deviations = gauge_->measure(cornersOf(mesh_, triangle));
    if (deviations.greatest() <= tolerance_) return;
    std::vector<Change> changes;
    // Most often it is enough to turn or split the worst side.
    const auto worst =
        static_cast<int>(std::ranges::max_element(deviations.at) - deviations.at.begin());
    if (worst >= 3 && worst < 6 && stars_.contains(triangle[worst - 3])) {
      proposeOnEdge(number, worst - 3, true, changes);
      if (applyBest(changes)) return;
      changes.clear();
    }
    for (int n = 0; n < 3; ++n) {
      if (!stars_.contains(triangle[n])) continue;
      proposeMoves(triangle[n], changes);
      proposeCollapses(triangle[n], changes);
      proposeOnEdge(number, n, deviations.at[3 + n] > tolerance_ / 2, changes);
    }
    if (deviations.at[6] > tolerance_) proposePeak(number, changes);
    if (applyBest(changes) || worst == 6) return;
    changes.clear();
    proposeHalfMeasures(number, worst, changes);
    applyBest(changes);
  }

  /// In a narrow crotch, a vertex that went all the way to the surface would fold its triangles.
  /// One that goes part of the way, or a side whose ends give way, can still hold the tolerance.
  void proposeHalfMeasures(std::uint32_t number, int worst, std::vector<Change>& changes) {
    const Triangle triangle = mesh_.triangles[number];
    const Vec3 place = Gauge::placesOn(cornersOf(mesh_, triangle))[worst];
    const Vec3 way = gauge_->project(place).point - place;
    const std::array ends{triangle[worst % 3], triangle[(worst < 3 ? worst : worst + 1) % 3]};
    if (!(norm(way) < grid_.reach()) || !stars_.contains(ends[0]) || !stars_.contains(ends[1]))
      return;
    std::vector<Change> kinds{moveOf(ends[0])};
    if (worst >= 3) kinds.insert(kinds.end(), {moveOf(ends[1]), splitOf(number, worst - 3)});
    for (Change& change : kinds) {
      const Vec3 start =
          change.vertex < mesh_.vertices.size() ? mesh_.vertices[change.vertex] : place;
      for (const double share : {0.6, 0.35, 0.15}) {
        change.position = clearance_.berth(start + way * share);
        changes.push_back(change);
      }
    }
  }

  /// With the position left open.
  Change moveOf(std::uint32_t vertex) const {
    Change change{.replaced = stars_.at(vertex), .vertex = vertex};
    for (const std::uint32_t number : change.replaced)
      change.triangles.push_back(mesh_.triangles[number]);
    return change;
  }

  /// Likewise. The triangles are (a, x, c), (x, b, c), (b, x, d) and (x, a, d), for the side a b.
  Change splitOf(std::uint32_t number, int side) const {
    const Triangle triangle = mesh_.triangles[number];
    const std::uint32_t a = triangle[side], b = triangle[(side + 1) % 3],
                        c = triangle[(side + 2) % 3];
    const std::uint32_t other = *std::ranges::find_if(stars_.at(a), [&](std::uint32_t n) {
      return n != number && indexIn(mesh_.triangles[n], b) < 3;
    });
    const Triangle& opposite = mesh_.triangles[other];
    const std::uint32_t d = opposite[(indexIn(opposite, a) + 1) % 3];
    const auto x = static_cast<std::uint32_t>(mesh_.vertices.size());
    return {{number, other}, {{a, x, c}, {x, b, c}, {b, x, d}, {x, a, d}}, x};
  }

  bool applyBest(const std::vector<Change>& changes) {
    const Change* best = nullptr;
    double greatestGain = 0;
    for (const Change& change : changes) {
      const double value = gain(change);
      if (!(value > greatestGain) || !clearance_.admits(shapesOf(change), change.replaced))
        continue;
      greatestGain = value;
      best = &change;
    }
    if (best != nullptr) apply(*best);
    return best != nullptr;
  }

  void proposeMoves(std::uint32_t vertex, std::vector<Change>& changes) {
    std::vector<Vec3> around;
    for (const std::uint32_t other : neighbours(vertex)) around.push_back(mesh_.vertices[other]);
    proposePositions(moveOf(vertex), mesh_.vertices[vertex], around, changes);
  }

  /// Into each neighbour with which it shares only the two vertices beside their edge.
  void proposeCollapses(std::uint32_t vertex, std::vector<Change>& changes) const {
    const std::vector<std::uint32_t> own = neighbours(vertex);
    for (const std::uint32_t into : own) {
      if (!stars_.contains(into)) continue;
      const std::vector<std::uint32_t> others = neighbours(into);
      const auto shared = std::ranges::count_if(
          own, [&](std::uint32_t n) { return std::ranges::find(others, n) != others.end(); });
      if (shared != 2 || own.size() + others.size() < 7) continue;
      Change& change = changes.emplace_back(Change{.replaced = stars_.at(vertex)});
      for (const std::uint32_t number : change.replaced) {
        Triangle triangle = mesh_.triangles[number];
        if (indexIn(triangle, into) < 3) continue;
        triangle[indexIn(triangle, vertex)] = into;
        change.triangles.push_back(triangle);
      }
    }
  }

  std::vector<std::uint32_t> neighbours(std::uint32_t vertex) const {
    std::vector<std::uint32_t> found;
    for (const std::uint32_t number : stars_.at(vertex)) {
      const Triangle& triangle = mesh_.triangles[number];
      found.push_back(triangle[(indexIn(triangle, vertex) + 1) % 3]);
    }
    return found;
  }

  void proposeOnEdge(std::uint32_t number, int side, bool split, std::vector<Change>& changes) {
    const Change change = splitOf(number, side);
    const std::uint32_t a = change.triangles[0][0], c = change.triangles[0][2];
    const std::uint32_t b = change.triangles[2][0], d = change.triangles[2][2];
    const auto star = stars_.find(c);
    const auto hasD = [&](std::uint32_t n) { return indexIn(mesh_.triangles[n], d) < 3; };
    if (star != stars_.end() && std::ranges::none_of(star->second, hasD)) {
      changes.push_back({change.replaced, {{a, d, c}, {b, c, d}}});
    }
    if (!split) return;
    const std::array around{mesh_.vertices[a], mesh_.vertices[b], mesh_.vertices[c],
                            mesh_.vertices[d]};
    proposePositions(change, (around[0] + around[1]) / 2, around, changes);
  }

  /// For a triangle that cuts a corner off.
  void proposePeak(std::uint32_t number, std::vector<Change>& changes) {
    const auto [a, b, c] = mesh_.triangles[number];
    const auto x = static_cast<std::uint32_t>(mesh_.vertices.size());
    const Corners at = cornersOf(mesh_, mesh_.triangles[number]);
    const std::array around{(at[0] + at[1]) / 2, (at[1] + at[2]) / 2, (at[2] + at[0]) / 2};
    proposePositions({{number}, {{a, b, x}, {b, c, x}, {c, a, x}}, x}, (at[0] + at[1] + at[2]) / 3,
                     around, changes);
  }

  void proposePositions(Change change, const Vec3& start, std::span<const Vec3> around,
                        std::vector<Change>& changes) {
    for (const Vec3& position : {gauge_->project(start).point, gauge_->sharpen(start, around)}) {
      if (!(norm(position - start) < 2 * grid_.reach())) continue;
      change.position = clearance_.berth(position);
      changes.push_back(change);
    }
  }

  static std::size_t indexIn(const Triangle& triangle, std::uint32_t vertex) {
    return std::ranges::find(triangle, vertex) - triangle.begin();
  }

  std::vector<Corners> shapesOf(const Change& change) const {
    std::vector<Corners> shapes;
    for (const Triangle& triangle : change.triangles) {
      Corners& corners = shapes.emplace_back();
      for (int n = 0; n < 3; ++n) {
        corners[n] = triangle[n] == change.vertex ? change.position : mesh_.vertices[triangle[n]];
      }
    }
    return shapes;
  }

  /// How much the change lessens the triangles' excess over the tolerance; 0 if it folds or
  /// flattens one.
  double gain(const Change& change) {
    Vec3 outwards;
    double before = 0, after = 0;
    for (const std::uint32_t number : change.replaced) {
      outwards = outwards + areaVector(cornersOf(mesh_, mesh_.triangles[number]));
    }
    outwards = normalized(outwards);
    // Adds to the cost, and returns the area that faces away from the old triangles and the
    // surface.
    const auto judge = [&](const Corners& corners, double& cost) {
      const Gauge::Deviations deviations = gauge_->measure(corners);
      cost += std::pow(std::max(deviations.greatest() / tolerance_ - 0.9, 0.0), 2);
      const Vec3 area = areaVector(corners);
      return std::max(
          0.0, std::min(-dot(area, outwards), norm(area) / 2 - dot(area, deviations.normal)));
    };
    double mayFold = 0;
    for (const std::uint32_t number : change.replaced) {
      mayFold += judge(cornersOf(mesh_, mesh_.triangles[number]), before);
    }
    for (const Corners& corners : shapesOf(change)) {
      const Vec3 area = areaVector(corners);
      const double longest = std::max({norm(corners[0] - corners[1]), norm(corners[1] - corners[2]),
                                       norm(corners[2] - corners[0])});
      // A longer side could leave the site, outside which its function is not right.
      if (longest > 3 * grid_.reach()) return 0;
      mayFold -= judge(corners, after);
      if (mayFold < 0 || after > before || norm(area) <= grid_.margin * longest) return 0;
    }
    return 0.98 * before - after;
  }

  void apply(const Change& change) {
    if (change.vertex != UINT32_MAX) {
      if (!clearance_.take(change.position)) return;
      if (change.vertex == mesh_.vertices.size()) {
        mesh_.vertices.emplace_back();
        stars_[change.vertex];
      }
      mesh_.vertices[change.vertex] = change.position;
    }
    for (const std::uint32_t number : change.replaced) {
      for (const std::uint32_t vertex : mesh_.triangles[number]) {
        if (const auto star = stars_.find(vertex); star != stars_.end())
          std::erase(star->second, number);
      }
      mesh_.triangles[number] = removed;
    }
    for (std::size_t n = 0; n < change.triangles.size(); ++n) {
      const bool added = n >= change.replaced.size();
      const std::uint32_t number = added ? mesh_.triangles.size() : change.replaced[n];
      if (added) mesh_.triangles.emplace_back();
      mesh_.triangles[number] = change.triangles[n];
      for (const std::uint32_t vertex : change.triangles[n]) {
        if (const auto star = stars_.find(vertex); star != stars_.end())
          star->second.push_back(number);
      }
      clearance_.record(number);
      open_.push_back(number);
    }
  }

  const Grid& grid_;
  Clearance& clearance_;
  double tolerance_;
  Mesh& mesh_;
  Gauge* gauge_ = nullptr;
  std::unordered_map<std::uint32_t, std::vector<std::uint32_t>> stars_;
  std::deque<std::uint32_t> open_;
};

}  // namespace

Excess mend(const Grid& grid, Clearance& clearance, const ImplicitPtr& truth, double tolerance,
            Mesh& mesh, const Context& context) {
  if (mesh.triangles.empty()) return {};
  // Between the points that are measured, a triangle can lie a little farther out.
  const double aim = 0.9 * tolerance;
  std::vector<std::uint32_t> suspects(mesh.triangles.size());
  std::iota(suspects.begin(), suspects.end(), 0U);
  std::erase_if(suspects, [&](std::uint32_t n) { return mesh.triangles[n] == removed; });
  // A second round follows a tip that the first has drawn out to the end of its site.
  for (int round = 0; round < 2; ++round) {
    const std::vector<Site> sites = findSites(grid, truth, aim, mesh, suspects, context);
    if (sites.empty() && round == 0) return {};
    Mender mender(grid, clearance, aim, mesh, sites);
    suspects.clear();
    for (std::size_t n = 0; n < sites.size(); ++n) {
      context.throwIfCancelled();
      if (round == 0)
        context.progress("Refining", static_cast<double>(n) / static_cast<double>(sites.size()));
      mender.treat(sites[n], suspects);
    }
    std::unordered_set<std::uint32_t> seen;
    std::erase_if(suspects, [&](std::uint32_t n) {
      return mesh.triangles[n] == removed || !seen.insert(n).second;
    });
  }
  Excess excess;
  for (const Site& site : findSites(grid, truth, tolerance, mesh, suspects, context)) {
    Gauge gauge(site.function, grid.spacing, tolerance);
    for (const std::uint32_t triangle : site.triangles) {
      const Corners corners = cornersOf(mesh, mesh.triangles[triangle]);
      const double distance = gauge.measure(corners).greatest();
      if (distance > excess.distance) excess = {excess.triangles, distance, corners[0]};
      ++excess.triangles;
    }
  }

  return excess;
}

}  // namespace meso
