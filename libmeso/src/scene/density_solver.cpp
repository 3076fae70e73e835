#include "scene/density_solver.hpp"

#include <mutex>
#include <numbers>

namespace meso::scene {
namespace {

/// The dimensions of the table.
enum : std::size_t { fill, ballRatio, roundness, firstStretch, firstShear = 5, firstParameter = 8 };

/// Each keeps the error of interpolation near 0.1% in the standard cells.
constexpr double fillStep = 0.04;
constexpr double ballStep = 0.06;
constexpr double roundnessStep = 0.125;
constexpr double stretchStep = 0.1;
constexpr double shearStep = 0.125;
/// Struts are never thinner than their balls by more than this factor.
constexpr double ballLimit = 100;
/// The overlaps of flatter cells, which are slow to measure, are taken from cells this flat.
constexpr double stretchLimit = 3;
constexpr double shearLimit = 6;

/// The same shape with the volume 1.
Transform normalised(const Transform& shape) {
  const double scale = 1 / std::cbrt(std::abs(shape.determinant()));
  return Transform::scaling({scale, scale, scale}) * Transform{shape.axes, {}};
}

/// The volume of a cell's members, with no thought of overlaps.
class Members {
 public:
  Members(const PeriodicCell& cell, const Transform& shape, const Vec3& bend)
      : nodes_(static_cast<double>(cell.nodes.size())) {
    for (const auto& strut : cell.struts) {
      Vec3 along = strut[1] - strut[0];
      for (int a = 0; a < 3; ++a) {
        const double half = std::min(std::abs(along[a] * bend[a]) / 2, 1.5);
        if (half > 0) along[a] *= std::sin(half) / half;
      }
      length_ += norm(shape.direction(along));
    }
  }

  double length() const { return length_; }
  double volume(const Section& section) const {
    const double ball = std::max(section.ball, section.radius);
    return length_ * section.area() +
           nodes_ * 4 / 3 * std::numbers::pi *
               (ball * ball * ball - section.radius * section.radius * section.radius);
  }

 private:
  double length_ = 0, nodes_;
};

/// Where a function that rises, about linearly, is 0. Gives `low` or `high` if that is beyond them.
template <class Function>
double rootOf(const Function& function, double start, double slope, double low, double high) {
  constexpr int stepLimit = 100;
  double below = 0;
  double above = infinity;
  double at = std::clamp(start, low, high);
  double value = function(at);
  for (int n = 0; n < stepLimit && std::abs(value) > 1e-10; ++n) {
    (value < 0 ? below : above) = at;
    double next = slope > 0 ? at - value / slope : value < 0 ? infinity : 0;
    next = std::clamp(std::clamp(next, at / 4, at * 2), low, high);
    if (next == at) break;
    if (next <= below || next >= above) next = (below + above) / 2;
    const double nextValue = function(next);
    slope = (nextValue - value) / (next - at);
    at = next;
    value = nextValue;
  }
  return at;
}

}  // namespace

DensitySolver::DensitySolver(Family family) : family_(std::move(family)) {
  if (family_.steps.empty()) fixed_ = family_.cell({});
}

double DensitySolver::measure(const Key& key) const {
  std::vector<double> parameters;
  parameters.reserve(family_.steps.size());
  for (std::size_t n = 0; n < family_.steps.size(); ++n) {
    parameters.push_back(key[firstParameter + n] * family_.steps[n]);
  }
  const PeriodicCell cell = fixed_ ? *fixed_ : family_.cell(parameters);
  const double a = std::exp(key[firstStretch] * stretchStep);
  const double c = std::exp(key[firstStretch + 1] * stretchStep);
  const double b = 1 / (a * c);
  const auto shear = [&](std::size_t n, double height) {
    return key[firstShear + n] * shearStep * height;
  };
  const Transform shape =
      family_.shape
          ? normalised(*family_.shape)
          : Transform{{{{a, 0, 0}, {shear(0, b), b, 0}, {shear(1, c), shear(2, c), c}}}, {}};
  const Members members(cell, shape, {});
  if (members.length() == 0) return 0;
  const double volume = std::pow(std::max<double>(key[fill], 0.05) * fillStep, 2);
  const auto sectionOf = [&](double square) {
    const double radius = std::sqrt(square);
    return Section{radius, radius * std::exp(key[ballRatio] * ballStep),
                   family_.roundness.value_or(key[roundness] * roundnessStep)};
  };
  const double start = volume / (3 * members.length());
  const Section section = sectionOf(
      rootOf([&](double square) { return members.volume(sectionOf(square)) / volume - 1; }, start,
             1 / start, 0, infinity));
  // Where the shape varies there are many more cases, and their noise evens out.
  const std::size_t rays = family_.shape ? 8192 : 1536;
  return std::log(solidShare(cell, shape, section, rays) / volume);
}

double DensitySolver::overlapAt(const Key& key) const {
  {
    const std::shared_lock lock(mutex_);
    if (const auto found = table_.find(key); found != table_.end()) return found->second;
  }
  const double value = measure(key);
  const std::unique_lock lock(mutex_);
  return table_.emplace(key, value).first->second;
}

// Linear within a simplex, which has one corner more than there are dimensions that vary.
double DensitySolver::overlap(const Place& place) const {
  Key key{};
  std::array<std::pair<double, std::size_t>, dimensionLimit> rests;
  std::size_t count = 0;
  for (std::size_t n = 0; n < firstParameter + family_.steps.size(); ++n) {
    if (place[n] == 0) continue;
    // Rounding must not call for the cases on both sides of a whole number.
    constexpr double slack = 1e-5;
    const double whole = std::floor(std::clamp(place[n], -1e9, 1e9) + slack);
    key[n] = static_cast<std::int32_t>(whole);
    if (place[n] - whole <= slack) continue;
    std::size_t to = count++;
    for (; to > 0 && rests[to - 1].first < place[n] - whole; --to) rests[to] = rests[to - 1];
    rests[to] = {place[n] - whole, n};
  }
  double before = overlapAt(key);
  double sum = before;
  for (std::size_t n = 0; n < count; ++n) {
    ++key[rests[n].second];
    const double next = overlapAt(key);
    sum += rests[n].first * (next - before);
    before = next;
  }
  return sum;
}

DensitySolver::Result DensitySolver::solve(const Request& request) const {
  const Transform shape = normalised(request.shape);
  const double scale = norm(request.shape.axes[0]) / norm(shape.axes[0]);
  Place place{};
  if (!family_.roundness) place[roundness] = request.roundness / roundnessStep;
  if (!family_.shape) {
    const auto& [first, second, third] = shape.axes;
    const Vec3 x = normalized(first);
    const Vec3 y = normalized(second - x * dot(second, x));
    const double b = dot(second, y);
    const double c = 1 / (norm(first) * b);
    const std::array stretches{std::log(norm(first)), std::log(c)};
    const std::array shears{dot(second, x) / b, dot(third, x) / c, dot(third, y) / c};
    for (std::size_t n = 0; n < 3; ++n) {
      if (n < 2)
        place[firstStretch + n] =
            std::clamp(stretches[n], -stretchLimit, stretchLimit) / stretchStep;
      place[firstShear + n] = std::clamp(shears[n], -shearLimit, shearLimit) / shearStep;
    }
  }
  for (std::size_t n = 0; n < family_.steps.size(); ++n) {
    place[firstParameter + n] = request.parameters[n] / family_.steps[n];
  }
  const Members members = fixed_ ? Members(*fixed_, shape, request.bend)
                                 : Members(family_.cell(request.parameters), shape, request.bend);
  if (members.length() == 0) return {};

  const auto densityAt = [&](double square) {
    const double radius = std::sqrt(square);
    const double ball = request.ball ? request.ball(radius * scale) / scale : 0;
    const Section section{radius, ball > radius ? ball : radius, request.roundness};
    const double volume = members.volume(section);
    place[fill] = std::sqrt(volume) / fillStep;
    place[ballRatio] = std::log(std::min(section.ball / radius, ballLimit)) / ballStep;
    return volume * std::exp(overlap(place));
  };
  // No point is farther from a node than half of a walk along the three edges.
  const double most =
      std::pow(norm(shape.axes[0]) + norm(shape.axes[1]) + norm(shape.axes[2]), 2) / 4;
  const double ball = request.ball ? request.ball(0) / scale : 0;
  const double fewest = ball > 0 ? std::min(std::pow(ball / ballLimit, 2), most) : 0;
  const double thin =
      request.density / (members.length() * Section{1, 0, request.roundness}.area());
  const double square = rootOf([&](double at) { return densityAt(at) / request.density - 1; },
                               thin * (1 + request.density), 0.6 / thin, fewest, most);
  if (square == fewest) return {0, std::min(densityAt(square), 1.0)};
  return {std::sqrt(square) * scale};
}

}  // namespace meso::scene
