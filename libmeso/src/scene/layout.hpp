// Where the instances of a pattern lie: a grid, loops or points.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "scene/coordinates.hpp"

namespace meso::scene {

inline constexpr std::size_t loopLimit = 8;

/// A cell of a regular layout; or the number of a listed instance, then two zeros.
using Cell = std::array<std::int64_t, 3>;

/// The cells with first <= index < end.
struct CellRange {
  Cell first{}, end{};

  double count() const;
  bool holds(const Cell& cell) const;
  /// The last index runs fastest.
  Cell at(std::int64_t number) const;
  friend bool operator==(const CellRange&, const CellRange&) = default;
};

class GradedGrid;

inline Vec3 toVec3(const Cell& cell) {
  return {static_cast<double>(cell[0]), static_cast<double>(cell[1]), static_cast<double>(cell[2])};
}

struct Layout {
  enum class Kind { grid, loops, points };
  Kind kind = Kind::grid;
  SourceLocation location;
  /// The names that loops give their indices, outermost first.
  std::vector<std::string> indexNames;

  /// Whether the centres are origin + (cell + 1/2) * size, as in a grid or in loops with even steps
  /// along different axes. Otherwise they are listed.
  bool regular = true;
  Vec3 size{1, 1, 1}, origin;
  /// Of a grid with no count, these are set when its domain is known.
  CellRange cells;
  bool counted = true;
  /// Whether a grid's size varies. Until `gradeGrid` has set `graded`, such a grid has no cells;
  /// after it, `size` is the least of any cell.
  bool sizeVaries = false;
  std::shared_ptr<const GradedGrid> graded;
  /// Of regular loops: the axis along which each runs.
  Cell axisOfLoop{0, 1, 2};

  std::vector<Vec3> listedCoordinates;
  /// Of points.
  std::vector<Vec3> listedPositions;
  /// Of listed loops: one for each loop, instance after instance.
  std::vector<std::int32_t> listedIndices;

  /// Of a regular layout: the coordinates at a number of cells from the origin.
  Vec3 at(const Vec3& count) const {
    if (graded) return gradedAt(count);
    return origin + Vec3{count.x * size.x, count.y * size.y, count.z * size.z};
  }
  /// A warped grid lacks some cells of its range, far from its domain.
  bool has(const Cell& cell) const;
  Vec3 centre(const Cell& cell) const;
  std::array<std::int64_t, loopLimit> indices(const Cell& cell) const;
  /// Of a regular layout: around the centres, and around the cells' spans.
  Bounds centres(const CellRange& range) const;
  Bounds span(const CellRange& range) const;
  /// Of a grid: how many cells make exactly one turn of the azimuth, or 0.
  std::int64_t cellsInTurn(const Coordinates& coordinates) const;
  Vec3 gradedAt(const Vec3& count) const;
};

/// Throws `too-large` if that many things of `bytesEach` pass `memoryLimit`, where 0 stands for the
/// usual limit. `things` says what they are.
void requireRoom(double count, double bytesEach, double memoryLimit, std::string_view things,
                 const SourceLocation& where);

/// The same for the instances of a pattern that must each be looked at and indexed.
void requireRoomToList(double count, double memoryLimit, const SourceLocation& where);

/// Throws Error or Reported.
Layout bindLayout(const Pattern& pattern, const Coordinates& coordinates, Definitions& definitions);

}  // namespace meso::scene
