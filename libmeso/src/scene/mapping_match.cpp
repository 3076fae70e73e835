#include "scene/mapping_match.hpp"

#include <vector>

namespace meso::scene {
namespace {

/// The middles of a grid over the unit square.
std::vector<Vec2> sites() {
  constexpr int side = 12;
  std::vector<Vec2> all;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) all.push_back({(i + 0.5) / side, (j + 0.5) / side});
  }
  return all;
}

/// Where a function of period 1 is least.
double leastOf(const std::function<double(double)>& cost) {
  constexpr int steps = 24;
  constexpr double step = 1.0 / steps;
  double best = 0;
  double least = cost(0);
  double most = least;
  for (int n = 1; n < steps; ++n) {
    const double here = cost(n * step);
    most = std::max(most, here);
    if (here >= least) continue;
    least = here;
    best = n * step;
  }
  if (!(most - least > 1e-6 * most)) return 0;
  // A wide difference finds the middle of a symmetric trough to the last digits.
  double low = best - step;
  double high = best + step;
  for (int n = 0; n < 44; ++n) {
    const double middle = (low + high) / 2;
    (cost(middle + step) > cost(middle - step) ? high : low) = middle;
  }
  return std::abs(low) < 1e-9 ? 0 : low;
}

}  // namespace

Vec2 Turn::operator()(const Vec2& at) const {
  const Vec2 own = swapped ? Vec2{at.y, at.x} : at;
  return {(flipped[0] ? 1 - own.x : own.x) + shift[0], (flipped[1] ? 1 - own.y : own.y) + shift[1]};
}

std::array<bool, 2> closedAxes(const Sheet& sheet) {
  Bounds box;
  std::array<double, 2> gaps{};
  for (const Vec2& at : sites()) {
    box.add(sheet(at));
    gaps[0] = std::max(gaps[0], norm(sheet({0, at.y}) - sheet({1, at.y})));
    gaps[1] = std::max(gaps[1], norm(sheet({at.x, 0}) - sheet({at.x, 1})));
  }
  const double tolerance = 1e-5 * norm(box.size());
  return {gaps[0] < tolerance, gaps[1] < tolerance};
}

int handedness(const Sheet& from, const Sheet& to) {
  constexpr double step = 1e-4;
  std::array<bool, 2> seen{};
  for (const Vec2& at : sites()) {
    const Vec3 start = from(at);
    const Vec3 end = to(at);
    const std::array<Vec2, 2> next{{{at.x + step, at.y}, {at.x, at.y + step}}};
    const std::array<Vec3, 2> below{from(next[0]) - start, from(next[1]) - start};
    const std::array<Vec3, 2> above{to(next[0]) - end, to(next[1]) - end};
    for (const double w : {0.05, 0.3, 0.5, 0.7, 0.95}) {
      const Vec3 normal =
          cross(below[0] * (1 - w) + above[0] * w, below[1] * (1 - w) + above[1] * w);
      seen[dot(normal, end - start) > 0 ? 1 : 0] = true;
    }
  }
  return seen[0] == seen[1] ? 0 : seen[1] ? 1 : -1;
}

Turn bestTurn(const Sheet& face, const std::array<bool, 2>& closed, const Sheet& other) {
  const std::vector<Vec2> all = sites();
  std::vector<Vec3> targets;
  targets.reserve(all.size());
  for (const Vec2& at : all) targets.push_back(other(at));
  const auto costOf = [&](const Turn& turn) {
    double sum = 0;
    for (std::size_t n = 0; n < all.size(); ++n) {
      const Vec3 line = face(turn(all[n])) - targets[n];
      sum += dot(line, line);
    }
    return sum;
  };

  Turn best;
  double least = infinity;
  bool bestFolds = true;
  for (int n = 0; n < 8; ++n) {
    Turn turn{(n & 4) != 0, {(n & 1) != 0, (n & 2) != 0}};
    // On a torus the best shift along the second parameter may change that along the first.
    for (int pass = 0; pass < (closed[0] && closed[1] ? 4 : 2); ++pass) {
      if (!closed[pass % 2]) continue;
      turn.shift[pass % 2] = leastOf([&](double shift) {
        Turn shifted = turn;
        shifted.shift[pass % 2] = shift;
        return costOf(shifted);
      });
    }
    const double cost = costOf(turn);
    const bool folds = handedness([&](const Vec2& at) { return face(turn(at)); }, other) == 0;
    if (folds == bestFolds ? !(cost < least * (1 - 1e-6)) : folds) continue;
    best = turn;
    least = cost;
    bestFolds = folds;
  }
  return best;
}

}  // namespace meso::scene
