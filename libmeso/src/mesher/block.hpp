// The surface within one block of the grid, by cubical marching squares.
//
// Every vertex lies strictly inside its own edge, face or cell of the grid, so the mesh is manifold
// and no two vertices coincide. What lies on a block's side depends only on the function's values
// near that side and within the band, so neighbouring blocks agree on it without talking.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "implicit/point_list.hpp"
#include "mesher/grid.hpp"

namespace meso {

/// A box of cells in one block: a byte for each axis, with a bit for each layer of cells.
using CellSpan = std::uint32_t;
static_assert(blockCells == 8);

/// Working memory for one thread, used for block after block.
struct Block {
  static constexpr int side = blockCells + 1;
  static constexpr int samples = side * side * side;
  static constexpr std::array<int, 3> stride{1, side, side* side};
  /// Places for vertices at each sample: three edges, then two segments on each of three faces.
  static constexpr int slotsPerSample = 9;
  static constexpr std::uint16_t none = UINT16_MAX;

  static int edgeSlot(int sample, int axis) { return sample * slotsPerSample + axis; }
  static int faceSlot(int sample, int axis, int segment) {
    return sample * slotsPerSample + 3 + 2 * axis + segment;
  }
  static std::array<int, 3> indexOf(int sample) {
    return {sample % side, sample / side % side, sample / (side * side)};
  }

  struct Vertex {
    Vec3 position;
    /// Where it belongs. A crease or corner may lie beyond the face or cell that reveals it.
    Vec3 target;
    /// Of the surface, for a vertex on an edge; else zero.
    Vec3 normal;
    /// The size of the function's gradient nearby; infinite where the function jumps.
    double slope = 1;
    /// `none` inside a cell.
    std::uint16_t slot = none;
  };

  Vec3 position(int sample) const {
    const auto index = indexOf(sample);
    return {planes[0][index[0]], planes[1][index[1]], planes[2][index[2]]};
  }
  bool inside(int sample) const { return values[sample] <= 0; }
  /// The step for finite differences.
  double step() const { return 1e-5 * grid->spacing; }
  /// At each of `points`, held within the band.
  const double* evaluate();
  std::uint16_t add(const Vertex& vertex);
  /// The nearest point that keeps the margin within the cell at `sample`, or within its face
  /// across `flatAxis`.
  Vec3 confined(Vec3 point, int sample, int flatAxis = -1) const;

  const Grid* grid = nullptr;
  const Implicit* function = nullptr;
  std::array<std::array<double, side>, 3> planes{};
  std::array<double, samples + laneMultiple> values{};
  /// Bit x of rows[y + side * z] tells whether that sample is inside.
  std::array<unsigned, side * side> rows{};
  /// For each face (3 * sample + axis) with alternating corners, whether the solid ones connect.
  std::array<bool, 3 * samples> joined{};
  std::vector<std::uint16_t> vertexAt = std::vector<std::uint16_t>(samples * slotsPerSample, none);

  std::vector<Vertex> vertices;
  std::vector<std::array<std::uint16_t, 3>> triangles;
  /// The cell of each triangle.
  std::vector<CellSpan> cells;
  PointList points;
};

/// Fills in all of `block` for an octant of size 1.
void contour(const Grid& grid, const Octant& octant, Block& block);

// The stages of `contour`, after sampling.

/// A vertex on each edge whose ends lie on different sides.
void findCrossings(Block& block);
/// Settles `joined`, and adds a vertex wherever a crease passes through a face.
void findCreases(Block& block);
/// Spans each loop of each cell with triangles.
void spanLoops(Block& block);

}  // namespace meso
