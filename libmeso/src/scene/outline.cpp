#include "scene/outline.hpp"

#include <fmt/format.h>

#include "diagnostics/codes.hpp"
#include "scene/box_tree.hpp"

namespace meso::scene {
namespace {

/// Positive if `c` lies to the left of the line from `a` to `b`.
double turn(const Vec2& a, const Vec2& b, const Vec2& c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

Bounds edgeBounds(const Vec2& a, const Vec2& b) {
  return {{std::min(a.x, b.x), std::min(a.y, b.y), 0}, {std::max(a.x, b.x), std::max(a.y, b.y), 0}};
}

/// For two edges whose bounds overlap.
bool meet(const Vec2& a, const Vec2& b, const Vec2& c, const Vec2& d) {
  return turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0;
}

bool doublesBack(const Vec2& a, const Vec2& b, const Vec2& c) {
  return turn(a, b, c) == 0 && (a.x - b.x) * (c.x - b.x) + (a.y - b.y) * (c.y - b.y) > 0;
}

void requireSimple(const std::vector<Vec2>& outline, const SourceLocation& where) {
  constexpr std::size_t pairLimit = 100'000'000;
  const std::size_t count = outline.size();
  const auto point = [&](std::size_t n) -> const Vec2& { return outline[n % count]; };
  std::vector<Bounds> edges(count);
  for (std::size_t n = 0; n < count; ++n) edges[n] = edgeBounds(point(n), point(n + 1));
  const BoxTree tree(edges);
  std::size_t pairs = 0;
  for (std::size_t n = 0; n < count; ++n) {
    for (const std::size_t m : tree.find(edges[n])) {
      if (++pairs > pairLimit) {
        fail(Code::tooLarge, where, "the outline is too intricate to check", "Use fewer points.");
      }
      if (m == n || (m + 1) % count == n) continue;
      if (m == (n + 1) % count ? doublesBack(point(n), point(m), point(m + 1))
                               : meet(point(n), point(n + 1), point(m), point(m + 1))) {
        fail(Code::badShape, where,
             fmt::format("the outline crosses or touches itself: edge {} meets edge {}", n + 1,
                         m + 1));
      }
    }
  }
}

}  // namespace

std::vector<Vec2> simpleOutline(const std::vector<Vec2>& points, const SourceLocation& where) {
  std::vector<Vec2> outline = points;
  outline.erase(std::unique(outline.begin(), outline.end()), outline.end());
  if (outline.size() > 1 && outline.front() == outline.back()) outline.pop_back();
  if (outline.size() < 3) fail(Code::badShape, where, "an outline needs three different points");
  requireSimple(outline, where);
  double area = 0;
  for (std::size_t n = 2; n < outline.size(); ++n) {
    area += turn(outline[0], outline[n - 1], outline[n]);
  }
  if (area == 0) fail(Code::badShape, where, "the outline has no area");
  if (area < 0) std::reverse(outline.begin(), outline.end());
  return outline;
}

Side sideOfOutline(const std::vector<Vec2>& outline, const expr::Range& x, const expr::Range& y) {
  const Vec2 centre{(x.low + x.high) / 2, (y.low + y.high) / 2};
  bool inside = false;
  bool touches = false;
  Vec2 a = outline.back();
  for (const Vec2& b : outline) {
    const Bounds edge = edgeBounds(a, b);
    const double side = turn(a, b, centre);
    // How far the rectangle's corners stray from its centre, across the edge.
    const double spread =
        (std::abs(b.x - a.x) * (y.high - y.low) + std::abs(b.y - a.y) * (x.high - x.low)) / 2;
    const double gap = std::max({edge.low.x - x.high, x.low - edge.high.x, edge.low.y - y.high,
                                 y.low - edge.high.y, std::abs(side) - spread});
    if (gap < 0) return Side::unknown;
    touches |= gap == 0;
    if ((a.y > centre.y) != (b.y > centre.y) && (side > 0) == (b.y > a.y)) inside = !inside;
    a = b;
  }
  return inside ? Side::inside : touches ? Side::unknown : Side::outside;
}

}  // namespace meso::scene
