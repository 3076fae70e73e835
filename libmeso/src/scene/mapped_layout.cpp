#include "scene/mapped_layout.hpp"

#include <fmt/format.h>

namespace meso::scene {
namespace {

/// Loose enough for a size such as 0.333333.
constexpr double slack = 1e-5;

Bounds fitGrid(Layout& layout) {
  for (int a = 0; a < 3 && !layout.graded; ++a) {
    const double count = std::round(1 / layout.size[a]);
    if (std::abs(count * layout.size[a] - 1) <= slack) layout.size[a] = 1 / count;
    if (layout.counted) continue;
    const double first = std::ceil(-layout.origin[a] / layout.size[a] - slack);
    const double end = std::floor((1 - layout.origin[a]) / layout.size[a] + slack);
    if (end <= first) {
      fail(
          Code::outOfRange, layout.location,
          fmt::format("the grid has no count, and no cell of it lies within {} = 0 to 1", "uvw"[a]),
          "Sizes in a mapped system are plain numbers, such as 1/8. To go beyond 1, give a count.");
    }
    if (std::max(-first, end) > 1e12) {
      fail(Code::tooLarge, layout.location, "the grid needs cells with indices beyond 1e+12",
           "Use larger cells.");
    }
    layout.cells.first[a] = static_cast<std::int64_t>(first);
    layout.cells.end[a] = static_cast<std::int64_t>(end);
  }
  layout.counted = true;
  return layout.span(layout.cells);
}

/// From 0 to 1 along each axis on which the centres stay within that.
Bounds spanOfLoops(const Layout& layout) {
  Bounds span = layout.regular ? layout.centres(layout.cells) : Bounds{};
  for (const Vec3& centre : layout.listedCoordinates) span.add(centre);
  for (int a = 0; a < 3; ++a) {
    if (span.low[a] >= -slack && span.high[a] <= 1 + slack) {
      span.low[a] = 0;
      span.high[a] = 1;
    } else if (span.high[a] - span.low[a] < slack) {
      span.low[a] -= 0.01;
      span.high[a] += 0.01;
    }
  }
  return span;
}

}  // namespace

std::shared_ptr<const Coordinates> fitMapping(std::shared_ptr<const Coordinates> system,
                                              Layout& layout) {
  if (!system->mapped() || layout.kind == Layout::Kind::points) return system;
  const Bounds span = layout.kind == Layout::Kind::grid ? fitGrid(layout) : spanOfLoops(layout);
  return std::make_shared<const Coordinates>(system->over(span, layout.location));
}

}  // namespace meso::scene
