#include "scene/extremes.hpp"

#include <queue>
#include <vector>

namespace meso::scene {
namespace {

constexpr double horizon = 1e7;

bool misses(const Classifier& classify, const Bounds& box, int& budget) {
  if (--budget < 0) return false;
  const Side side = classify(box);
  if (side != Side::unknown) return side == Side::outside;
  if (classify({box.centre(), box.centre()}) != Side::outside) return false;
  const std::array<Bounds, 2> parts = halves(box);
  return misses(classify, parts[0], budget) && misses(classify, parts[1], budget);
}

/// Cuts empty slabs from the six faces in turn, thinner after each that is not empty.
void shave(const Classifier& classify, Bounds& box, const Effort& effort) {
  constexpr int roundLimit = 120;
  std::array<double, 6> share;
  share.fill(0.25);
  for (int round = 0; round < roundLimit; ++round) {
    for (int face = 0; face < 6; ++face) {
      if (share[face] < effort.thinnest) continue;
      const int axis = face / 2;
      const bool top = face % 2 == 1;
      const double step = share[face] * box.size()[axis];
      const double cut = top ? box.high[axis] - step : box.low[axis] + step;
      Bounds slab = box;
      (top ? slab.low : slab.high)[axis] = cut;
      if (missesBox(classify, slab, effort.budget)) {
        (top ? box.high : box.low)[axis] = cut;
      } else {
        share[face] /= 2;
      }
    }
  }
}

/// The greatest value found of `sign` times the function.
double greatest(const Tape& function, const Bounds& whole, double sign) {
  constexpr int budget = 4000;
  struct Piece {
    double limit;
    Bounds box;
    bool operator<(const Piece& other) const { return limit < other.limit; }
  };
  double best = -infinity;
  std::priority_queue<Piece> open;
  const auto visit = [&](const Bounds& box) {
    for (int corner = 0; corner <= 8; ++corner) {
      Vec3 p = box.centre();
      for (int a = 0; a < 3 && corner < 8; ++a) p[a] = (corner >> a & 1 ? box.high : box.low)[a];
      double value = 0;
      function.evaluate(std::array{p.x, p.y, p.z}, {&value, 1});
      best = std::max(best, sign * value);
    }
    expr::Range range;
    function.enclose(rangesOf(box), {&range, 1});
    open.push({sign > 0 ? range.high : -range.low, box});
  };
  visit(whole);
  for (int step = 0; step < budget && open.top().limit > best + 1e-12 * std::abs(best); ++step) {
    const Bounds box = open.top().box;
    open.pop();
    for (const Bounds& half : halves(box)) visit(half);
  }
  return best;
}

}  // namespace

std::array<expr::Range, 3> rangesOf(const Bounds& box) {
  return {{{box.low.x, box.high.x}, {box.low.y, box.high.y}, {box.low.z, box.high.z}}};
}

Bounds boundsOf(std::span<const expr::Range> three) {
  return {{three[0].low, three[1].low, three[2].low},
          {three[0].high, three[1].high, three[2].high}};
}

std::array<Bounds, 2> halves(const Bounds& box) {
  const Vec3 size = box.size();
  const int axis = size.x >= size.y && size.x >= size.z ? 0 : size.y >= size.z ? 1 : 2;
  std::array<Bounds, 2> parts{box, box};
  parts[0].high[axis] = parts[1].low[axis] = box.centre()[axis];
  return parts;
}

bool missesBox(const Classifier& classify, const Bounds& box, int budget) {
  return misses(classify, box, budget);
}

Bounds shrinkAround(const Classifier& classify, const Bounds& start, const Effort& effort) {
  if (start.empty()) return {};
  Bounds limit = start;
  for (int a = 0; a < 3; ++a) {
    if (start.low[a] == -infinity) limit.low[a] = std::min(-horizon, start.high[a] - horizon);
    if (start.high[a] == infinity) limit.high[a] = std::max(horizon, start.low[a] + horizon);
  }
  if (!limit.finite()) return start;
  // A slab may be too hard to decide until the other sides have closed in.
  constexpr int passLimit = 6;
  Bounds box = limit;
  for (int pass = 0; pass < passLimit; ++pass) {
    if (missesBox(classify, box, effort.budget)) return {};
    const Vec3 before = box.size();
    shave(classify, box, effort);
    const Vec3 after = box.size();
    if (after.x >= before.x / 2 && after.y >= before.y / 2 && after.z >= before.z / 2) break;
  }
  for (int a = 0; a < 3; ++a) {
    if (box.low[a] == limit.low[a]) box.low[a] = start.low[a];
    if (box.high[a] == limit.high[a]) box.high[a] = start.high[a];
  }
  return box;
}

expr::Range extremes(const Tape& function, const Bounds& box) {
  return {-greatest(function, box, -1), greatest(function, box, 1)};
}

}  // namespace meso::scene
