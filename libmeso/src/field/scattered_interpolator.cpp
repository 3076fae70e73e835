// Local Shepard interpolation: a mean of the nearest samples, weighted by inverse distance. Weights
// fall to 0 at the edge of the neighbourhood, so nothing jumps when its members change.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <nanoflann.hpp>

#include "expression/scratch.hpp"
#include "field/interpolator.hpp"

namespace meso::field {
namespace {

/// The neighbourhood reaches to this nearest sample. It must pass the 8 corners of a cell; more
/// would follow a steady slope slightly better, but blur peaks.
constexpr std::size_t neighbourCount = 12;
/// It also reaches this far beyond the nearest sample, in case all of those are equally far.
constexpr double leastReach = 1.01;
/// Most samples to go through for each position of a group, and for the range in a box.
constexpr std::size_t groupCandidateLimit = 64, boxCandidateLimit = 400;
/// Keeps bounds on distances true in spite of rounding.
constexpr double padding = 1 + 1e-9;

/// For a distance and a reach, both squared.
double weight(double distance, double reach) {
  const double fade = 1 - distance / reach;
  return fade > 0 ? fade * fade / std::sqrt(distance) : 0;
}

double squared(double a) { return a * a; }
double squaredDistance(const Vec3& a, const Vec3& b) { return dot(a - b, a - b); }

/// The number at rank neighbourCount. Usually few lie above it, and keeping those in order needs no
/// branches.
double lastNeighbour(const double* distances, std::size_t count) {
  constexpr std::size_t kept = 6;
  const std::size_t above = count - neighbourCount;
  if (above >= kept) {
    std::vector<double> ranked(distances, distances + count);
    std::nth_element(ranked.begin(), ranked.begin() + neighbourCount - 1, ranked.end());
    return ranked[neighbourCount - 1];
  }
  std::array<double, kept> greatest{};
  for (std::size_t n = 0; n < count; ++n) {
#pragma GCC unroll 8
    for (std::size_t rank = kept - 1; rank > 0; --rank) {
      greatest[rank] = std::max(greatest[rank], std::min(greatest[rank - 1], distances[n]));
    }
    greatest[0] = std::max(greatest[0], distances[n]);
  }
  return greatest[above];
}

/// The positions as nanoflann reads them.
struct Cloud {
  std::span<const Vec3> positions;

  std::size_t kdtree_get_point_count() const { return positions.size(); }
  double kdtree_get_pt(std::size_t sample, std::size_t axis) const {
    return positions[sample][axis];
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

/// A nanoflann result set for a ball, which gives up past a limit.
struct Ball {
  double squaredRadius;
  std::size_t limit;
  std::vector<std::uint32_t> samples;

  double worstDist() const { return squaredRadius; }
  bool full() const { return true; }
  bool addPoint(double /*distance*/, std::uint32_t sample) {
    samples.push_back(sample);
    return samples.size() <= limit;
  }
};

struct Term {
  double value, leastWeight, greatestWeight;
};

/// The greatest mean that the weights allow. It gives all the weight it can to the values above
/// some threshold, and as little as it can to the rest.
double greatestMean(std::vector<Term>& terms) {
  std::sort(terms.begin(), terms.end(),
            [](const Term& a, const Term& b) { return a.value > b.value; });
  double sum = 0, total = 0;
  for (const Term& term : terms) {
    sum += term.leastWeight * term.value;
    total += term.leastWeight;
  }
  for (const Term& term : terms) {
    if (total > 0 && term.value <= sum / total) break;
    sum += (term.greatestWeight - term.leastWeight) * term.value;
    total += term.greatestWeight - term.leastWeight;
  }
  return sum / total;
}

class ScatteredInterpolator final : public Interpolator {
 public:
  ScatteredInterpolator(std::span<const Vec3> positions, double tolerance)
      : cloud_{positions}, tree_(3, cloud_), tolerance_(tolerance) {
    for (const Vec3& position : positions) bounds_.add(position);
    wideReach_ = squared(2 * norm(bounds_.size()));
  }

  double at(std::span<const double> values, const Vec3& position) const override {
    const Vec3 point = inside(position);
    Nearest near = nearest(point);
    double reach = infinity;
    if (near.tied) return mean(values, point, within(point, near.reach * padding), reach);
    const std::span samples(near.samples.data(), near.count);
    std::sort(samples.begin(), samples.end());
    return mean(values, point, samples, reach);
  }

  /// Searches the tree once for each group of positions that share most of their neighbours.
  void atEach(std::span<const double> values, std::span<const Vec3> positions,
              std::span<double> results) const override {
    if (positions.size() <= 4) return Interpolator::atEach(values, positions, results);
    Bounds box;
    for (const Vec3& position : positions) box.add(inside(position));
    const double radius = norm(box.size()) / 2;
    double reach = nearest(box.centre()).reach;
    const std::vector<std::uint32_t> candidates = candidatesFor(box, reach, groupCandidateLimit);
    if (candidates.empty()) {
      // Positions that lie far apart are not worth more searches for groups.
      if (radius > reach * static_cast<double>(positions.size()) / 8) {
        return Interpolator::atEach(values, positions, results);
      }
      const std::size_t half = positions.size() / 2;
      atEach(values, positions.first(half), results.first(half));
      atEach(values, positions.subspan(half), results.subspan(half));
      return;
    }
    Vec3 previous = box.centre();
    for (std::size_t n = 0; n < positions.size(); ++n) {
      const Vec3 point = inside(positions[n]);
      reach = (reach + leastReach * norm(point - previous)) * padding + tolerance_;
      results[n] = mean(values, point, candidates, reach);
      previous = point;
    }
  }

  expr::Range range(std::span<const double> values, const Bounds& outer) const override {
    const Bounds box{inside(outer.low), inside(outer.high)};
    const double reach = nearest(box.centre()).reach;
    const double drift = leastReach * norm(box.size()) / 2 + tolerance_;
    std::vector<Term> terms;
    for (const std::uint32_t sample : candidatesFor(box, reach, boxCandidateLimit)) {
      const Vec3& p = cloud_.positions[sample];
      const double closest = squaredDistance(p, min(max(p, box.low), box.high));
      const double furthest = squaredDistance(max(p - box.low, box.high - p), {});
      const double greatest =
          closest <= squared(tolerance_)
              ? 1e20 / tolerance_  // As good as infinite: the sample may stand alone.
              : weight(closest, squared(reach + drift));
      const double least = reach > drift && furthest > squared(tolerance_)
                               ? weight(furthest, squared(reach - drift))
                               : 0;
      if (greatest > 0) terms.push_back({values[sample], least, greatest});
    }
    if (terms.empty()) return {};
    const double high = greatestMean(terms);
    for (Term& term : terms) term.value = -term.value;
    return {-greatestMean(terms), high};
  }

 private:
  struct Nearest {
    std::array<std::uint32_t, neighbourCount> samples{};
    std::size_t count = 0;
    double reach = 0;
    /// Whether the reach may take in further samples.
    bool tied = false;
  };

  Vec3 inside(const Vec3& position) const { return min(max(position, bounds_.low), bounds_.high); }

  Nearest nearest(const Vec3& point) const {
    Nearest near;
    std::array<double, neighbourCount> distances{};
    distances.back() = wideReach_;
    const std::array query{point.x, point.y, point.z};
    near.count = std::min(neighbourCount, cloud_.positions.size());
    nanoflann::KNNResultSet<double, std::uint32_t> found(near.count);
    found.init(near.samples.data(), distances.data());
    // With a negative error, rounding cannot hide a branch that holds a neighbour.
    nanoflann::SearchParams options;
    options.eps = -1e-6F;
    tree_.findNeighbors(found, query.data(), options);
    const double least = squared(leastReach) * distances.front();
    near.reach = std::sqrt(std::max(distances.back(), least));
    near.tied = least * padding > distances.back();
    return near;
  }

  /// In rising order. None if there are more than `limit`.
  std::vector<std::uint32_t> within(const Vec3& point, double radius,
                                    std::size_t limit = SIZE_MAX) const {
    Ball ball{squared(radius), limit};
    const std::array query{point.x, point.y, point.z};
    tree_.findNeighbors(ball, query.data(), {});
    if (ball.samples.size() > limit) return {};
    std::sort(ball.samples.begin(), ball.samples.end());
    return std::move(ball.samples);
  }

  /// Holds the neighbours of every point in a box, given the reach at its centre.
  std::vector<std::uint32_t> candidatesFor(const Bounds& box, double reach,
                                           std::size_t limit) const {
    const double radius = reach + (1 + leastReach) * norm(box.size()) / 2;
    return within(box.centre(), radius * padding + tolerance_, limit);
  }

  /// The value at a point. `candidates` hold its neighbours in rising order, so that the sum rounds
  /// the same whatever else they hold. `reach` comes in as an upper bound and goes out as it is.
  double mean(std::span<const double> values, const Vec3& point,
              std::span<const std::uint32_t> candidates, double& reach) const {
    expr::Scratch<double, groupCandidateLimit> numbers(candidates.size());
    expr::Scratch<std::uint32_t, groupCandidateLimit> indices(candidates.size());
    double* distances = numbers.data();
    std::uint32_t* samples = indices.data();
    std::size_t count = 0;
    const double bound = squared(reach);
    for (const std::uint32_t sample : candidates) {
      samples[count] = sample;
      distances[count] = squaredDistance(cloud_.positions[sample], point);
      count += distances[count] <= bound ? 1 : 0;
    }
    const double* closest = std::min_element(distances, distances + count);
    double edge = wideReach_;
    if (count >= neighbourCount) {
      edge = std::max(lastNeighbour(distances, count), squared(leastReach) * *closest);
    }
    reach = std::sqrt(edge);
    const double base = values[samples[closest - distances]];
    if (*closest <= squared(tolerance_)) return base;
    double sum = 0, total = 0;
    for (std::size_t n = 0; n < count; ++n) {
      const double share = weight(distances[n], edge);
      sum += share * (values[samples[n]] - base);
      total += share;
    }
    return base + sum / total;
  }

  Cloud cloud_;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, 3> tree_;
  double tolerance_;
  Bounds bounds_;
  /// The squared reach where there are too few samples to set one.
  double wideReach_ = 0;
};

}  // namespace

std::unique_ptr<const Interpolator> scatteredInterpolator(std::span<const Vec3> positions,
                                                          double tolerance) {
  return std::make_unique<ScatteredInterpolator>(positions, tolerance);
}

}  // namespace meso::field
