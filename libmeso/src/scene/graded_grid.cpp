#include "scene/graded_grid.hpp"

namespace meso::scene {
namespace {

bool known(const Vec3& point) { return !std::isnan(point.x + point.y + point.z); }

Cell cornerOf(const Cell& cell, int number) {
  return {cell[0] + (number & 1), cell[1] + (number >> 1 & 1), cell[2] + (number >> 2)};
}

}  // namespace

GradedGrid::GradedGrid(const CellRange& cells, std::array<std::vector<double>, 3> planes,
                       std::vector<Vec3> corners, int turning)
    : cells_(cells), planes_(std::move(planes)), corners_(std::move(corners)), turning_(turning) {
  if (corners_.empty()) return;
  std::vector<Bounds> boxes(static_cast<std::size_t>(cells_.count()));
  for (std::int64_t n = 0; n < std::ssize(boxes); ++n) {
    const Cell cell = cells_.at(n);
    if (has(cell)) boxes[n] = span({cell, cornerOf(cell, 7)});
  }
  spans_ = BoxTree(boxes);
}

std::int64_t GradedGrid::cellsInTurn() const { return turning_ < 0 ? 0 : count(turning_); }

const Vec3& GradedGrid::corner(const Cell& offset) const {
  return corners_[(offset[0] * (count(1) + 1) + offset[1]) * (count(2) + 1) + offset[2]];
}

bool GradedGrid::has(const Cell& cell) const {
  const Cell offset{cell[0] - cells_.first[0], cell[1] - cells_.first[1],
                    cell[2] - cells_.first[2]};
  for (int n = 0; n < 8 && !corners_.empty(); ++n) {
    if (!known(corner(cornerOf(offset, n)))) return false;
  }
  return true;
}

Vec3 GradedGrid::at(const Vec3& cells) const {
  Cell offset{};
  Vec3 rest;
  for (int a = 0; a < 3; ++a) {
    const double whole = std::clamp(std::floor(cells[a]), static_cast<double>(cells_.first[a]),
                                    static_cast<double>(cells_.end[a] - 1));
    offset[a] = static_cast<std::int64_t>(whole) - cells_.first[a];
    rest[a] = cells[a] - whole;
  }
  return within(offset, rest);
}

Vec3 GradedGrid::within(const Cell& offset, const Vec3& inCube) const {
  Vec3 point;
  for (int n = 0; n < 8 && !corners_.empty(); ++n) {
    double weight = 1;
    for (int a = 0; a < 3; ++a) weight *= (n >> a & 1) != 0 ? inCube[a] : 1 - inCube[a];
    if (weight != 0) point = point + corner(cornerOf(offset, n)) * weight;
  }
  for (int a = 0; a < 3; ++a) {
    if (planes_[a].empty()) continue;
    point[a] = std::lerp(planes_[a][offset[a]], planes_[a][offset[a] + 1], inCube[a]);
  }
  return point;
}

Vec3 GradedGrid::cellsAt(const Vec3& coordinates) const {
  if (corners_.empty()) {
    Vec3 cells = toVec3(cells_.first);
    for (int a = 0; a < 3; ++a) {
      const std::vector<double>& planes = planes_[a];
      const auto above = std::upper_bound(planes.begin() + 1, planes.end() - 1, coordinates[a]);
      const double share = (coordinates[a] - above[-1]) / (above[0] - above[-1]);
      cells[a] += static_cast<double>(above - planes.begin() - 1) + std::clamp(share, -1e6, 1e6);
    }
    return cells;
  }
  const CellRange offsets{{}, {count(0), count(1), count(2)}};
  const double slack = 1e-9 * (1 + norm(coordinates));
  for (const std::uint32_t number : spans_.find(Bounds{coordinates, coordinates}.grown(slack))) {
    const auto point = [&](const Vec3& inCube) { return within(offsets.at(number), inCube); };
    if (const std::optional<Vec3> inCube = undoTrilinear(point, coordinates)) {
      return toVec3(cells_.at(number)) + *inCube;
    }
  }
  return toVec3(cells_.first) - Vec3{1, 1, 1};
}

Bounds GradedGrid::span(const CellRange& range) const {
  Bounds box;
  CellRange offsets;
  for (int a = 0; a < 3; ++a) {
    offsets.first[a] = range.first[a] - cells_.first[a];
    offsets.end[a] = range.end[a] - cells_.first[a] + 1;
  }
  const auto total = corners_.empty() ? 0 : static_cast<std::int64_t>(offsets.count());
  for (std::int64_t n = 0; n < total; ++n) {
    if (const Vec3& point = corner(offsets.at(n)); known(point)) box.add(point);
  }
  for (int a = 0; a < 3; ++a) {
    if (planes_[a].empty()) continue;
    box.low[a] = planes_[a][offsets.first[a]];
    box.high[a] = planes_[a][offsets.end[a] - 1];
  }
  return box;
}

Vec3 GradedGrid::stepAt(Vec3 cells, int axis) const {
  const auto first = static_cast<double>(cells_.first[axis]);
  const auto end = static_cast<double>(cells_.end[axis]);
  const auto along = [&](double to) {
    const double turns = axis == turning_ ? std::floor((to - first) / (end - first)) : 0;
    Vec3 moved = cells;
    moved[axis] = to - turns * (end - first);
    if (moved[axis] < first || moved[axis] > end) return Vec3{expr::notANumber};
    Vec3 point = at(moved);
    point[axis] += 360 * turns;
    return point;
  };
  return along(cells[axis] + 0.5) - along(cells[axis] - 0.5);
}

Transform GradedGrid::steps(const Vec3& cells) const {
  Transform edges;
  for (int a = 0; a < 3; ++a) {
    Vec3& edge = edges.axes[a];
    edge = stepAt(cells, a);
    // In the outer half of the last cell, the trend of the last two goes on.
    for (const double way : {1.0, -1.0}) {
      if (known(edge)) break;
      Vec3 middle = cells;
      middle[a] = way > 0 ? std::floor(cells[a]) + 0.5 : std::ceil(cells[a]) - 0.5;
      edge = stepAt(middle, a);
      const double beyond = std::abs(middle[a] - cells[a]);
      middle[a] += way;
      const Vec3 trend = (edge - stepAt(middle, a)) * beyond;
      if (norm(trend) < norm(edge) / 4) edge = edge + trend;
    }
  }
  return edges;
}

Vec3 GradedGrid::leastSize() const {
  Vec3 least{infinity, infinity, infinity};
  const auto total = corners_.empty() ? 0 : static_cast<std::int64_t>(cells_.count());
  for (std::int64_t n = 0; n < total; ++n) {
    const Cell cell = cells_.at(n);
    if (has(cell)) least = min(least, span({cell, cornerOf(cell, 7)}).size());
  }
  for (int a = 0; a < 3; ++a) {
    for (std::size_t n = 1; n < planes_[a].size(); ++n) {
      least[a] = std::min(least[a], planes_[a][n] - planes_[a][n - 1]);
    }
  }
  return least;
}

}  // namespace meso::scene
