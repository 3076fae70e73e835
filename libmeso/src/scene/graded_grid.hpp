// Where the cells lie in a grid whose size varies. spec/grading.md says what is promised.
#pragma once

#include <vector>

#include "scene/layout.hpp"

namespace meso::scene {

/// A map from counts of cells to coordinates, linear along each axis within a cell. Immutable.
class GradedGrid {
 public:
  /// `planes` has, for each axis, the coordinates of the faces from the first cell to the last; or
  /// none, if the `corners` give that coordinate. Those are listed with the last index fastest, and
  /// are NaN beyond the space that the grid fills. `turning` is an axis that closes, or -1.
  GradedGrid(const CellRange& cells, std::array<std::vector<double>, 3> planes,
             std::vector<Vec3> corners, int turning);

  const CellRange& cells() const { return cells_; }
  /// How many cells make a turn, or 0.
  std::int64_t cellsInTurn() const;
  /// Of a cell in the range.
  bool has(const Cell& cell) const;

  Vec3 at(const Vec3& cells) const;
  Bounds span(const CellRange& range) const;
  /// The edges of a cell about the point, which change smoothly from cell to cell.
  Transform steps(const Vec3& cells) const;
  /// The least extent of any cell along each axis.
  Vec3 leastSize() const;

 private:
  std::int64_t count(int axis) const { return cells_.end[axis] - cells_.first[axis]; }
  /// Counted from the first.
  const Vec3& corner(const Cell& offset) const;
  /// Across one cell's length about the point. NaN if the grid does not reach so far.
  Vec3 stepAt(Vec3 cells, int axis) const;

  CellRange cells_;
  std::array<std::vector<double>, 3> planes_;
  std::vector<Vec3> corners_;
  int turning_;
};

}  // namespace meso::scene
