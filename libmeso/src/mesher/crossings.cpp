// Where the surface crosses the grid's edges, by the Anderson-Bjorck method on all edges at once.
#include <bit>

#include "mesher/block.hpp"

namespace meso {
namespace {

/// Fractions of the edge. The root lies between `old` and `last`.
struct Search {
  Vec3 start, span;
  double old = 0, last = 1, next = 0;
  double oldValue = 0, lastValue = 0;
  /// The method's damped stand-in for `oldValue`.
  double oldWeight = 0;
  int sample = 0, axis = 0;

  Vec3 at(double t) const { return start + span * t; }
  void aim() { next = last + (old - last) * lastValue / (lastValue - oldWeight); }

  /// Takes the value at `next`, and returns whether that was near enough.
  bool advance(double value, bool bisect) {
    constexpr double precision = 2e-4;
    if ((value <= 0) == (lastValue <= 0)) {
      const double damping = 1 - value / lastValue;
      oldWeight *= damping > 0 ? damping : 0.5;
    } else {
      old = last;
      oldWeight = oldValue = lastValue;
    }
    last = next;
    lastValue = value;
    if (std::abs(value * (last - old)) <= precision * std::abs(value - oldValue)) return true;
    if (bisect) {
      next = (old + last) / 2;
    } else {
      aim();
    }
    return false;
  }
};

void beginSearches(const Block& block, std::vector<Search>& searches) {
  constexpr int side = Block::side;
  const double reach = block.grid->reach();
  const auto begin = [&](int row, int axis, unsigned changes) {
    for (; changes != 0; changes &= changes - 1) {
      const int x = std::countr_zero(changes);
      Search search{
          .start = {block.planes[0][x], block.planes[1][row % side], block.planes[2][row / side]},
          .sample = row * side + x,
          .axis = axis};
      search.span[axis] = block.grid->spacing;
      search.oldWeight = search.oldValue = std::clamp(block.values[search.sample], -reach, reach);
      search.lastValue =
          std::clamp(block.values[search.sample + Block::stride[axis]], -reach, reach);
      search.aim();
      searches.push_back(search);
    }
  };
  for (int row = 0; row < side * side; ++row) {
    const unsigned bits = block.rows[row];
    begin(row, 0, (bits ^ bits >> 1) & ((1U << blockCells) - 1));
    if (row % side < blockCells) begin(row, 1, bits ^ block.rows[row + 1]);
    if (row / side < blockCells) begin(row, 2, bits ^ block.rows[row + side]);
  }
}

void converge(Block& block, std::vector<Search>& searches) {
  thread_local std::vector<Search*> scratch;
  std::vector<Search*>& open = scratch;
  open.clear();
  for (Search& search : searches) open.push_back(&search);
  // Late rounds bisect in turn, so that even a jump in the function is found within the limit.
  for (int round = 0; !open.empty() && round < 40; ++round) {
    block.points.clear();
    for (const Search* search : open) block.points.add(search->at(search->next));
    const double* values = block.evaluate();
    std::size_t kept = 0;
    for (Search* search : open) {
      open[kept] = search;
      kept += !search->advance(*values++, round > 5 && round % 2 == 0);
    }
    open.resize(kept);
  }
}

}  // namespace

void findCrossings(Block& block) {
  thread_local std::vector<Search> scratch;
  std::vector<Search>& searches = scratch;
  searches.clear();
  beginSearches(block, searches);
  converge(block, searches);

  block.points.clear();
  for (const Search& search : searches) {
    block.points.addNeighbours(search.at(search.last), block.step());
  }
  const double* values = block.evaluate();
  const double spacing = block.grid->spacing, margin = block.grid->margin / spacing;
  for (const Search& search : searches) {
    const Vec3 gradient = PointList::gradient(search.lastValue, values, block.step());
    values += 3;
    // The gradient pays for one more step, which puts the vertex exactly on a flat face.
    const double step = search.lastValue / (gradient[search.axis] * spacing);
    const double t = search.last - (std::abs(step) < 2e-3 ? step : 0);
    Block::Vertex vertex{
        .position = search.at(std::clamp(t, margin, 1 - margin)),
        .target = search.at(t),
        .slope = norm(gradient),
        .slot = static_cast<std::uint16_t>(Block::edgeSlot(search.sample, search.axis))};
    if (std::abs(search.lastValue) < 0.01 * spacing * vertex.slope) {
      vertex.normal = gradient * (1 / vertex.slope);
    } else {
      vertex.normal[search.axis] = block.inside(search.sample) ? 1 : -1;
      vertex.slope = infinity;
    }
    block.add(vertex);
  }
}

}  // namespace meso
