#include "mesher/block.hpp"

namespace meso {
namespace {

/// Returns whether the surface passes between the samples.
bool sample(Block& block) {
  constexpr int side = Block::side;
  constexpr std::size_t padded = (Block::samples + laneMultiple - 1) / laneMultiple * laneMultiple;
  std::array<double, padded> x, y, z;
  for (int row = 0; row < side * side; ++row) {
    std::copy_n(block.planes[0].begin(), side, &x[row * side]);
    std::fill_n(&y[row * side], side, block.planes[1][row % side]);
    std::fill_n(&z[row * side], side, block.planes[2][row / side]);
  }
  for (auto* array : {&x, &y, &z}) {
    std::fill(array->begin() + Block::samples, array->end(), (*array)[Block::samples - 1]);
  }
  for (std::size_t n = 0; n < padded; n += batchSize) {
    block.function->evaluate({&x[n], &y[n], &z[n], std::min(batchSize, padded - n)},
                             &block.values[n]);
  }
  constexpr unsigned full = (1U << side) - 1;
  unsigned any = 0, all = full;
  for (int row = 0; row < side * side; ++row) {
    unsigned bits = 0;
    for (int n = 0; n < side; ++n) bits |= static_cast<unsigned>(block.inside(row * side + n)) << n;
    block.rows[row] = bits;
    any |= bits;
    all &= bits;
  }
  return any != 0 && all != full;
}

}  // namespace

const double* Block::evaluate() {
  double* results = points.evaluate(*function);
  const double reach = grid->reach();
  for (std::size_t n = 0; n < points.size(); ++n) {
    results[n] = std::min(std::max(results[n], -reach), reach);
  }
  return results;
}

std::uint16_t Block::add(const Vertex& vertex) {
  const auto number = static_cast<std::uint16_t>(vertices.size());
  if (vertex.slot != none) vertexAt[vertex.slot] = number;
  vertices.push_back(vertex);
  return number;
}

Vec3 Block::confined(Vec3 point, int sample, int flatAxis) const {
  const auto index = indexOf(sample);
  for (int axis = 0; axis < 3; ++axis) {
    const double* plane = &planes[axis][index[axis]];
    point[axis] = axis == flatAxis
                      ? plane[0]
                      : std::clamp(point[axis], plane[0] + grid->margin, plane[1] - grid->margin);
  }
  return point;
}

void contour(const Grid& grid, const Octant& octant, Block& block) {
  for (const Block::Vertex& vertex : block.vertices) {
    if (vertex.slot != Block::none) block.vertexAt[vertex.slot] = Block::none;
  }
  block.vertices.clear();
  block.triangles.clear();
  block.cells.clear();
  block.grid = &grid;
  block.function = octant.function.get();
  for (int axis = 0; axis < 3; ++axis) {
    for (int n = 0; n < Block::side; ++n) {
      block.planes[axis][n] = grid.coordinate(axis, octant.first[axis] * blockCells + n);
    }
  }
  if (!sample(block)) return;
  findCrossings(block);
  findCreases(block);
  spanLoops(block);
}

}  // namespace meso
