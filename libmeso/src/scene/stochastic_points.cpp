// Space is cut into cubes no larger than the spacing, which are strung along a Z curve. Points are
// dealt along that curve at the asked rate, and then pushed apart like soft balls. Only + - * / and
// the square root are used, which round alike on every machine.
#include "scene/stochastic_points.hpp"

#include <fmt/core.h>

#include "scene/layout.hpp"
#include "scene/point_tree.hpp"

namespace meso::scene {
namespace {

/// In spacings. A ball of the first radius is empty of random points once in a thousand million
/// times, so farther cells do not reach the space; the points out to the second close those cells.
constexpr double keptReach = 1.7, scatterReach = 3.4;
/// A point strays this many places along the curve: among so many, points are as good as
/// independent, while the count in any larger piece of space is nearly exact.
constexpr double stray = 32;
/// In spacings: the diameter of equal balls that pack at random with no room to move.
constexpr double jammedDiameter = 1.1;
/// For its struts, with their boxes and the work of making them.
constexpr double bytesPerPoint = 3000;
constexpr int surveySide = 24;

std::uint64_t mixed(std::uint64_t bits) {
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return bits ^ bits >> 31;
}

/// `visit` gets a regular sample of the box, whose first and last are `inset` steps from the faces.
template <class Visit>
void survey(const Bounds& box, double inset, const Visit& visit) {
  for (int n = 0; n < surveySide * surveySide * surveySide; ++n) {
    Vec3 point;
    for (int a = 0, rest = n; a < 3; ++a, rest /= surveySide) {
      point[a] =
          box.low[a] + box.size()[a] * (rest % surveySide + inset) / (surveySide - 1 + 2 * inset);
    }
    visit(min(point, box.high));
  }
}

class Dealer {
 public:
  Dealer(const Space& space, const Spacing& spacing, const ScatterOptions& options,
         const Context& context)
      : space_(space), spacing_(spacing), options_(options), context_(context) {}

  std::vector<Vec3> deal() {
    const Bounds& bounds = space_.bounds();
    const Vec3 size = bounds.size();
    double rate = 0;
    survey(bounds, 0.5, [&](const Vec3& point) {
      const double spacing = spacing_(point);
      if (!space_.misses(point, scatterReach * spacing)) rate += 1 / (spacing * spacing * spacing);
    });
    makeRoom(rate / (surveySide * surveySide * surveySide) * size.x * size.y * size.z);

    // With a constant spacing, the smallest cubes are of just that size.
    const double margin = scatterReach * spacing_.most();
    double side = spacing_.least();
    while (side < std::max({size.x, size.y, size.z}) + 2 * margin) side *= 2;
    divide(bounds.grown(margin).low, side);
    return place();
  }

 private:
  struct Cube {
    Vec3 low;
    double side = 0;
    /// The number of points that it and all before it should get.
    double share = 0;
  };

  void makeRoom(double points) const {
    const std::string things =
        spacing_.least() < spacing_.most()
            ? fmt::format("points or more, at a spacing down to {:.3g} mm,", spacing_.least())
            : "points";
    requireRoom(points, bytesPerPoint, options_.memoryLimit, things, options_.location);
  }

  void divide(const Vec3& low, double side) {
    constexpr double halfDiagonal = 0.87;
    const Vec3 centre = low + Vec3{side, side, side} / 2;
    if (space_.misses(centre, halfDiagonal * side + scatterReach * spacing_.most())) return;
    const double spacing = spacing_(centre);
    // A finer place may hide in a cube that its centre would leave whole.
    double least = spacing;
    for (int n = 0; n < 8 && side > spacing_.least() && side <= least; ++n) {
      least = std::min(least, spacing_(corner(low, side, n)));
    }
    if (side > least) {
      if (side < 1e-9 * norm(space_.bounds().size())) {
        const double shown = 1e3 * side;
        const auto at = [&](int a) { return std::abs(centre[a]) < shown ? 0 : centre[a]; };
        fail(
            Code::notPositive, options_.location,
            fmt::format("spacing falls to 0 near ({:.4g}, {:.4g}, {:.4g}) mm", at(0), at(1), at(2)),
            "Keep it above some least value with max.");
      }
      if (side < 4 * spacing &&
          space_.misses(centre, halfDiagonal * side + scatterReach * spacing)) {
        return;
      }
      if (outOfReach(low, side, spacing)) return;
      for (int n = 0; n < 8; ++n) divide(corner(low, side / 2, n), side / 2);
      return;
    }
    if (space_.misses(centre, scatterReach * spacing)) return;
    const double ratio = side / spacing;
    total_ += ratio * ratio * ratio;
    cubes_.push_back({low, side, total_});
    if (cubes_.size() % 4096 != 0) return;
    context_.throwIfCancelled();
    makeRoom(total_);
  }

  /// Of a cube that may be far larger than the spacing at its centre. Between its corners, the
  /// spacing is taken to rise by no more than its side.
  bool outOfReach(const Vec3& low, double side, double spacing) const {
    const Vec3 centre = low + Vec3{side, side, side} / 2;
    const auto misses = [&] {
      return space_.misses(centre, side + scatterReach * (spacing + side));
    };
    if (!misses()) return false;
    for (int n = 0; n < 8; ++n) spacing = std::max(spacing, spacing_(corner(low, side, n)));
    return misses();
  }

  static Vec3 corner(const Vec3& low, double side, int number) {
    return low + Vec3{(number & 1) * side, (number >> 1 & 1) * side, (number >> 2) * side};
  }

  std::vector<Vec3> place() const {
    makeRoom(total_);
    std::vector<Vec3> points(static_cast<std::size_t>(total_));
    for (std::size_t n = 0; n < points.size(); ++n) {
      const auto fraction = [&](int k) { return seededFraction(options_.seed, 4 * n + k); };
      const double along = std::fmod(static_cast<double>(n) + stray * fraction(3), total_);
      const Cube& cube = *std::partition_point(cubes_.begin(), cubes_.end(),
                                               [&](const Cube& c) { return c.share <= along; });
      points[n] = cube.low + Vec3{fraction(0), fraction(1), fraction(2)} * cube.side;
    }
    return points;
  }

  const Space& space_;
  const Spacing& spacing_;
  const ScatterOptions& options_;
  const Context& context_;
  std::vector<Cube> cubes_;
  double total_ = 0;
};

/// Moves apart the points that are nearer than `diameter` times the smaller of their spacings.
void spread(Scatter& scatter, double diameter, const Context& context) {
  constexpr int rounds = 4, stepsPerRound = 8;
  constexpr double slack = 1.25, damping = 0.4;
  std::vector<Vec3>& points = scatter.points;
  const std::vector<double>& spacings = scatter.spacings;
  std::vector<std::array<std::uint32_t, 2>> pairs;
  std::vector<std::pair<std::uint32_t, double>> near;
  std::vector<Vec3> moves;
  for (int round = 0; round < rounds; ++round) {
    pairs.clear();
    const PointTree tree(points);
    for (std::uint32_t a = 0; a < points.size(); ++a) {
      if (a % 4096 == 0) context.throwIfCancelled();
      tree.within(points[a], slack * diameter * spacings[a], near);
      std::erase_if(near, [&](const auto& other) { return other.first <= a; });
      std::sort(near.begin(), near.end());
      for (const auto& other : near) pairs.push_back({a, other.first});
    }
    for (int step = 0; step < stepsPerRound; ++step) {
      moves.assign(points.size(), {});
      for (const auto& pair : pairs) {
        const Vec3 apart = points[pair[1]] - points[pair[0]];
        const double wanted = diameter * std::min(spacings[pair[0]], spacings[pair[1]]);
        const double square = dot(apart, apart);
        if (square >= wanted * wanted || square == 0) continue;
        const Vec3 push = apart * (damping * (wanted / std::sqrt(square) - 1));
        moves[pair[0]] = moves[pair[0]] - push;
        moves[pair[1]] = moves[pair[1]] + push;
      }
      for (std::size_t n = 0; n < points.size(); ++n) points[n] = points[n] + moves[n];
    }
  }
}

}  // namespace

double seededFraction(std::uint64_t stream, std::uint64_t index) {
  constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
  return static_cast<double>(mixed(mixed(stream + golden) + golden * index) >> 11) * 0x1p-53;
}

Spacing::Spacing(Function function, bool constant, const Space& space)
    : function_(std::move(function)), constant_(constant), space_(space) {
  const auto take = [&](double value) {
    if (std::isnan(value)) return;
    least_ = std::min(least_, value);
    most_ = std::max(most_, value);
  };
  if (!constant_) {
    survey(space_.bounds(), 1e-6, [&](const Vec3& point) {
      if (space_.holds(point)) take(function_(point, true));
    });
  }
  // A thin part may slip between the samples.
  if (!constant_ && most_ == 0) {
    survey(space_.bounds(), 0.5, [&](const Vec3& point) {
      if (!space_.misses(point, norm(space_.bounds().size()) / surveySide / 2)) {
        take(function_(point, false));
      }
    });
  }
  if (most_ == 0) take(function_(space_.bounds().centre(), true));
}

double Spacing::operator()(const Vec3& point) const {
  if (constant_) return least_;
  const Vec3 at = min(max(point, space_.bounds().low), space_.bounds().high);
  const double value = function_(at, false);
  if (value >= least_ && value <= most_) return value;
  if (at == point && space_.holds(at)) return function_(at, true);
  return value > most_ ? most_ : least_;
}

Scatter scatter(const Space& space, const Spacing& spacing, const ScatterOptions& options,
                const Context& context) {
  Scatter result{.points = Dealer(space, spacing, options, context).deal()};
  for (const Vec3& point : result.points) result.spacings.push_back(spacing(point));
  if (options.regularity > 0) spread(result, options.regularity * jammedDiameter, context);
  for (std::size_t n = 0; n < result.points.size(); ++n) {
    const double reach = (options.covering ? keptReach : 0) * result.spacings[n];
    result.kept.push_back(!space.misses(result.points[n], reach));
  }
  return result;
}

}  // namespace meso::scene
