#include "scene/local_cell.hpp"

#include "scene/graded_grid.hpp"
#include "scene/polar.hpp"

namespace meso::scene {
namespace {

/// Empty where there is no position on either side.
std::optional<Transform> tangentsAt(const Layout& layout, const Coordinates& coordinates,
                                    const Vec3& cells) {
  const Transform steps = stepsAt(layout, cells);
  if (coordinates.straight()) return Transform{coordinates.base().axes, {}} * steps;
  constexpr double share = 1e-3;
  const Vec3 at = layout.at(cells);
  Transform tangents;
  for (int a = 0; a < 3; ++a) {
    // A mapping need not make sense beyond the grid.
    const auto side = [&](double way) {
      const double to = cells[a] + way * share;
      const bool beyond =
          coordinates.warped() && (to < static_cast<double>(layout.cells.first[a]) ||
                                   to > static_cast<double>(layout.cells.end[a]));
      return beyond && layout.counted ? std::nullopt
                                      : coordinates.find(at + steps.axes[a] * (way * share));
    };
    std::optional<Vec3> low = side(-1);
    std::optional<Vec3> high = side(1);
    const double length = low && high ? 2 * share : share;
    if (!low) {
      low = coordinates.find(at);
    } else if (!high) {
      high = coordinates.find(at);
    }
    if (!low || !high) return std::nullopt;
    tangents.axes[a] = (*high - *low) / length;
  }
  return tangents;
}

double volumeOf(const std::optional<Transform>& shape) {
  return shape && std::isfinite(shape->determinant()) ? std::abs(shape->determinant()) : 0;
}

}  // namespace

Transform stepsAt(const Layout& layout, const Vec3& cells) {
  return layout.graded ? layout.graded->steps(cells) : Transform::scaling(layout.size);
}

std::optional<Transform> cellShapeAt(const Layout& layout, const Coordinates& coordinates,
                                     const Vec3& cells, const Cell& within) {
  // At this distance from an axis, cubic, bcc, octet and kelvin come nearest to their density.
  constexpr double inset = 0.125;
  std::optional<Transform> shape = tangentsAt(layout, coordinates, cells);
  if (!coordinates.straight()) {
    for (int a = 0; a < 3; ++a) {
      if (a == coordinates.azimuthAxis() && layout.cellsInTurn(coordinates) > 0) continue;
      Vec3 inner = cells;
      const auto first = static_cast<double>(within[a]);
      inner[a] = std::clamp(cells[a], first + inset, first + 1 - inset);
      const bool outermost = inner[a] > cells[a] ? within[a] == layout.cells.first[a]
                                                 : within[a] + 1 == layout.cells.end[a];
      if (inner[a] == cells[a] || !outermost) continue;
      const std::optional<Transform> other = tangentsAt(layout, coordinates, inner);
      if (volumeOf(shape) < 0.5 * volumeOf(other)) shape = other;
    }
  }
  const auto flat = [&] {
    return !shape || volumeOf(shape) <= 1e-9 * std::pow(norm(shape->direction({1, 1, 1})), 3);
  };
  if (!flat()) return shape;
  const Vec3 corner = toVec3(within);
  const Vec3 margin{inset, inset, inset};
  shape = tangentsAt(layout, coordinates,
                     min(max(cells, corner + margin), corner + Vec3{1, 1, 1} - margin));
  return flat() ? std::nullopt : shape;
}

Vec3 cellBendAt(const Layout& layout, const Coordinates& coordinates, const Vec3& cells) {
  Vec3 bend;
  for (int a = 0; a < 3; ++a) {
    if (coordinates.angular(a)) bend[a] = stepsAt(layout, cells).axes[a][a] * radiansPerDegree;
  }
  return bend;
}

}  // namespace meso::scene
