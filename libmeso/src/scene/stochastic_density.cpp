// The volume of the union is sampled within the struts, each sample counting for 1 / the number of
// struts that hold it (Karp and Luby, 1983). That is as precise for thin struts as for thick ones.
// A few such measurements tell how the density follows radius / spacing in this very lattice.
#include "scene/stochastic_density.hpp"

#include <fmt/core.h>

#include <numbers>

#include "diagnostics/codes.hpp"
#include "scene/box_tree.hpp"
#include "scene/strut_section.hpp"

namespace meso::scene {
namespace {

constexpr int roughSamples = 12'000, fineSamples = 150'000;

/// Point n of a sequence that fills the unit cube of four dimensions evenly: its steps are the
/// powers of 1 / x, where x^5 = x + 1.
std::array<double, 4> evenPoint(int n) {
  std::array<double, 4> point{};
  double step = 1;
  for (double& coordinate : point) {
    step /= 1.1673039782614187;
    coordinate = 0.5 + step * n - std::floor(0.5 + step * n);
  }
  return point;
}

/// A square strut that tapers is taken to have, at each place, the section of the nearest point of
/// its centre line.
bool holds(const Strut& strut, const Vec3& point) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const Vec3 to = point - strut.ends[0];
  const double square = dot(along, along);
  const double growth = strut.radii[1] - strut.radii[0];
  double t = growth > 0 ? 1 : 0;
  if (square > growth * growth) {
    t = dot(to, along) / square;
    if (growth != 0)
      t += norm(to - along * t) * growth / std::sqrt(square * (square - growth * growth));
    t = std::clamp(t, 0.0, 1.0);
  }
  const Vec3 offset = to - along * t;
  const double radius = strut.radii[0] + growth * t;
  const double distance = dot(offset, offset);
  if (distance <= radius * radius) return true;
  if (isRound(strut) || distance > 3 * radius * radius) return false;
  const double rounded = radius * std::lerp(strut.roundness[0], strut.roundness[1], t);
  const Transform frame = sectionFrame({}, along, strut.across);
  Vec3 beyond;
  for (int a = 0; a < 3; ++a) {
    beyond[a] = std::max(0.0, std::abs(dot(offset, frame.axes[a])) - (radius - rounded));
  }
  return dot(beyond, beyond) <= rounded * rounded;
}

class Gauge {
 public:
  Gauge(const Graph& graph, const Space& space, const std::vector<NodeSection>& sections,
        const Context& context)
      : graph_(graph),
        space_(space),
        sections_(sections),
        context_(context),
        members_(graph.edges) {
    for (std::uint32_t n = 0; n < sections.size(); ++n) {
      if (sections[n].ball > 0) members_.push_back({n, n});
    }
    std::vector<Bounds> boxes(members_.size());
    for (std::size_t n = 0; n < members_.size(); ++n) {
      for (const std::uint32_t node : members_[n]) boxes[n].add(graph.nodes[node]);
    }
    tree_ = BoxTree(boxes);
  }

  /// Of the lattice within the space, with the sections as they are now. `samples` is how many are
  /// to fall within both.
  double volume(int samples) const {
    std::vector<double> shares;
    shares.reserve(members_.size());
    double total = 0;
    double widest = 0;
    for (std::size_t n = 0; n < members_.size(); ++n) {
      const Strut strut = member(n);
      const double radius = radiusOf(strut);
      widest = std::max(widest, reachOf(strut));
      if (space_.bounds().overlaps(
              Bounds{min(strut.ends[0], strut.ends[1]), max(strut.ends[0], strut.ends[1])}.grown(
                  reachOf(strut)))) {
        total += 4 * radius * radius * (norm(strut.ends[1] - strut.ends[0]) + 2 * radius);
      }
      shares.push_back(total);
    }
    double sum = 0;
    int drawn = 0;
    for (int hits = 0; total > 0 && hits < samples && drawn < 40 * samples; ++drawn) {
      if (drawn % 4096 == 0) context_.throwIfCancelled();
      const std::array<double, 4> at = evenPoint(drawn);
      const Strut strut =
          member(std::upper_bound(shares.begin(), shares.end(), at[0] * total) - shares.begin());
      const Vec3 point = pointAround(strut, {at[1], at[2], at[3]});
      if (!holds(strut, point) || !space_.holds(point)) continue;
      ++hits;
      // Radii change little from a strut to its neighbours; balls may be of any size.
      const double reach =
          members_.size() > graph_.edges.size() ? widest : std::min(widest, 3 * reachOf(strut));
      int count = 0;
      for (const std::uint32_t other : tree_.find(Bounds{point, point}.grown(reach))) {
        count += holds(member(other), point) ? 1 : 0;
      }
      sum += 1.0 / std::max(count, 1);
    }
    return drawn > 0 ? total * sum / drawn : 0;
  }

 private:
  Strut member(std::size_t number) const {
    const Graph::Edge& edge = members_[number];
    return edge[0] == edge[1] ? ballAt(graph_.nodes[edge[0]], sections_[edge[0]].ball)
                              : strutOf(graph_, sections_, edge);
  }
  static double radiusOf(const Strut& strut) { return std::max(strut.radii[0], strut.radii[1]); }
  static double reachOf(const Strut& strut) {
    return radiusOf(strut) * (isRound(strut) ? 1 : std::numbers::sqrt3);
  }

  /// From the unit cube to the box around the strut.
  static Vec3 pointAround(const Strut& strut, const Vec3& at) {
    const Vec3 along = strut.ends[1] - strut.ends[0];
    const double radius = radiusOf(strut);
    const Transform frame =
        sectionFrame(strut.ends[0], along == Vec3{} ? Vec3{1, 0, 0} : along, {});
    return frame(Vec3{(2 * at.x - 1) * radius, (2 * at.y - 1) * radius,
                      at.z * (norm(along) + 2 * radius) - radius});
  }

  const Graph& graph_;
  const Space& space_;
  const std::vector<NodeSection>& sections_;
  const Context& context_;
  /// The edges, then a loop for each ball.
  std::vector<Graph::Edge> members_;
  BoxTree tree_;
};

/// Nearly in proportion to the radius, at any density. It is rounded, since the logarithm may
/// differ in its last bit from one machine to another.
double thicknessOf(double density) {
  const volatile auto rounded =
      static_cast<float>(std::sqrt(-std::log1p(-std::min(density, 1 - 1e-6))));
  return rounded;
}

class Solver {
 public:
  Solver(const Graph& graph, const DensityGoal& goal, std::vector<NodeSection>& sections,
         const Context& context)
      : goal_(goal), sections_(sections), gauge_(graph, goal.space, sections, context) {
    for (std::size_t n = 0; n < sections.size(); ++n) {
      thicknesses_.push_back(thicknessOf(sections[n].radius));
      spacings_.push_back(goal.spacing(graph.nodes[n]));
    }
  }

  void solve() {
    surveySpace();
    requireRoomForStruts();
    calibrate();
    std::vector<double> radii(sections_.size());
    for (std::size_t n = 0; n < radii.size(); ++n) {
      radii[n] = spacings_[n] * thicknesses_[n] * ratioAt(thicknesses_[n]);
    }
    const double reached = search(radii, thicknessOf(mean_), 1, fineSamples, 0.001).second;
    if (std::abs(reached - mean_) <= 0.01 * mean_) return;
    fail(Code::outOfRange, goal_.location,
         fmt::format("no diameter gives the density {:.4g}; the nearest found is {:.4g}", mean_,
                     reached),
         "Use a smaller nodeDiameter or a finer spacing.");
  }

 private:
  /// Finds its volume, and the mean and the range of the density.
  void surveySpace() {
    constexpr int wanted = 100'000, most = 3'000'000;
    const Vec3 size = goal_.space.bounds().size();
    int hits = 0;
    int drawn = 0;
    for (; hits < wanted && drawn < most; ++drawn) {
      const std::array<double, 4> at = evenPoint(drawn);
      const Vec3 point =
          goal_.space.bounds().low + Vec3{at[0] * size.x, at[1] * size.y, at[2] * size.z};
      if (!goal_.space.holds(point)) continue;
      const double density = goal_.density(point);
      ++hits;
      mean_ += density;
      least_ = std::min(least_, density);
      most_ = std::max(most_, density);
    }
    if (hits == 0) {
      fail(Code::emptyResult, goal_.location,
           "the pattern fills no space that could have a density");
    }
    mean_ /= hits;
    volume_ = size.x * size.y * size.z * hits / drawn;
  }

  void requireRoomForStruts() {
    for (NodeSection& section : sections_) section.radius = 0;
    const double ofBalls = gauge_.volume(roughSamples) / volume_;
    if (ofBalls < mean_) return;
    fail(Code::outOfRange, goal_.location,
         fmt::format("the density is {:.3g}, but the balls at the nodes alone give {:.3g}", mean_,
                     ofBalls),
         "Use a smaller nodeDiameter.");
  }

  /// Finds the ratios at a few densities across the range.
  void calibrate() {
    constexpr double usualRatio = 0.25, widestStep = 0.12;
    const double low = thicknessOf(least_), high = thicknessOf(most_);
    const int steps = static_cast<int>(std::min(8.0, std::ceil((high - low) / widestStep)));
    std::vector<double> radii(sections_.size());
    double ratio = usualRatio;
    for (int step = 0; step <= steps; ++step) {
      const double thickness = steps == 0 ? low : low + (high - low) * step / steps;
      for (std::size_t n = 0; n < radii.size(); ++n) radii[n] = spacings_[n] * thickness;
      ratio = search(radii, thickness, ratio, (steps == 0 ? 1 : 3) * roughSamples, 0.002).first;
      ratios_.push_back({thickness, ratio});
    }
  }

  double ratioAt(double thickness) const {
    const auto above = std::find_if(ratios_.begin(), ratios_.end(),
                                    [&](const Vec2& known) { return known.x > thickness; });
    if (above == ratios_.begin()) return above->y;
    const Vec2& below = *(above - 1);
    if (above == ratios_.end()) return below.y;
    return std::lerp(below.y, above->y, (thickness - below.x) / (above->x - below.x));
  }

  /// Leaves the sections with `radii` times a factor. Gives that, and the density last measured.
  std::pair<double, double> search(const std::vector<double>& radii, double thickness,
                                   double factor, int samples, double tolerance) {
    const auto scale = [&] {
      for (std::size_t n = 0; n < radii.size(); ++n) sections_[n].radius = factor * radii[n];
    };
    double density = 0;
    Vec2 before;
    for (int step = 0; step < 8; ++step) {
      scale();
      density = gauge_.volume(samples) / volume_;
      const Vec2 now{factor, thicknessOf(density)};
      // By the secant, unless noise or the balls make its slope absurd.
      const double plain = std::max(now.y, thickness / 4) / now.x;
      const double slope =
          std::clamp((now.y - before.y) / (now.x - before.x), plain / 8, plain * 2);
      const double miss = thickness - now.y;
      factor = std::clamp(factor + miss / slope, factor / 3, factor * 3);
      before = now;
      // The step just taken leaves a small share of the miss.
      if (std::abs(miss) < 4 * tolerance * thickness) break;
    }
    scale();
    return {factor, density};
  }

  const DensityGoal& goal_;
  std::vector<NodeSection>& sections_;
  Gauge gauge_;
  /// At each node.
  std::vector<double> thicknesses_, spacings_;
  double volume_ = 0, mean_ = 0, least_ = 1, most_ = 0;
  /// Thickness, rising, and radius / (spacing * thickness).
  std::vector<Vec2> ratios_;
};

}  // namespace

void solveRadii(const Graph& graph, const DensityGoal& goal, std::vector<NodeSection>& sections,
                const Context& context) {
  Solver(graph, goal, sections, context).solve();
}

}  // namespace meso::scene
