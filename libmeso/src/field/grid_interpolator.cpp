// Multilinear interpolation on a grid of any spacing. A line in any direction is a grid of one
// axis.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "field/interpolator.hpp"

namespace meso::field {
namespace {

/// Samples may stray from a line by this much of its length, as rounded coordinates do.
constexpr double straightness = 1e-3;
/// The greatest cosine between the axes of a block. Files round the directions of a turned image.
constexpr double squareness = 1e-5;
/// Most points that are tried for the range in one box.
constexpr std::size_t cornerLimit = 1000;

/// A place along an axis: `fraction` of the way from knot `index` to the next.
struct Station {
  std::size_t index = 0;
  double fraction = 0;
};

/// Measures along one of three directions, and is blind to the others. Each is 0 or of length 1.
Vec3 dualOf(const std::array<Vec3, 3>& directions, int axis) {
  const Vec3& first = directions[(axis + 1) % 3];
  const Vec3& last = directions[(axis + 2) % 3];
  Vec3 dual = directions[axis];
  if (dual == Vec3{}) return dual;
  for (const Vec3& other : {first, normalized(last - first * dot(last, first))}) {
    dual = dual - other * dot(dual, other);
  }
  return dual / dot(dual, directions[axis]);
}

class GridInterpolator final : public Interpolator {
 public:
  /// `toGrid` gives a position's coordinates along the grid's axes. Null if there is no full grid.
  static std::unique_ptr<const Interpolator> make(std::span<const Vec3> positions,
                                                  const Transform& toGrid, double tolerance) {
    auto grid = std::make_unique<GridInterpolator>();
    grid->toGrid_ = toGrid;
    grid->tolerance_ = tolerance;
    std::size_t nodeCount = 1;
    for (int axis = 0; axis < 3; ++axis) {
      std::vector<double> coordinates;
      coordinates.reserve(positions.size());
      for (const Vec3& position : positions) coordinates.push_back(toGrid(position)[axis]);
      grid->axes_[axis] = Knots(std::move(coordinates), tolerance / 2);
      grid->strides_[axis] = nodeCount;
      nodeCount *= grid->axes_[axis].values().size();
      if (positions.size() % nodeCount != 0) return nullptr;
    }
    if (nodeCount != positions.size()) return nullptr;
    grid->sampleAt_.assign(nodeCount, nodeCount);
    for (std::size_t sample = 0; sample < positions.size(); ++sample) {
      const Vec3 coordinates = toGrid(positions[sample]);
      std::size_t node = 0;
      for (int axis = 0; axis < 3; ++axis) {
        node += grid->axes_[axis].indexOf(coordinates[axis]) * grid->strides_[axis];
      }
      if (grid->sampleAt_[node] != nodeCount) return nullptr;
      grid->sampleAt_[node] = sample;
    }
    return grid;
  }

  static std::unique_ptr<const Interpolator> ofBlock(const std::array<std::size_t, 3>& block,
                                                     std::span<const Vec3> points, bool perElement,
                                                     double tolerance) {
    auto grid = std::make_unique<GridInterpolator>();
    grid->tolerance_ = tolerance;
    const std::array<std::size_t, 3> steps{1, block[0], block[0] * block[1]};
    std::array<Vec3, 3> directions;
    std::size_t stride = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const Vec3 along = normalized(points[(block[axis] - 1) * steps[axis]] - points[0]);
      for (const Vec3& other : directions) {
        if (std::abs(dot(along, other)) > squareness) return nullptr;
      }
      directions[axis] = along;
    }
    for (int axis = 0; axis < 3; ++axis) {
      const Vec3 along = dualOf(directions, axis);
      for (int other = 0; other < 3; ++other) grid->toGrid_.axes[other][axis] = along[other];
      std::vector<double> knots(block[axis]);
      for (std::size_t n = 0; n < knots.size(); ++n) {
        knots[n] = dot(points[n * steps[axis]], along);
        if (n > 0 && knots[n] <= knots[n - 1] + 2 * tolerance) return nullptr;
      }
      if (perElement && knots.size() > 1) {
        for (std::size_t n = 1; n < knots.size(); ++n) knots[n - 1] = (knots[n - 1] + knots[n]) / 2;
        knots.pop_back();
      }
      grid->strides_[axis] = std::exchange(stride, stride * knots.size());
      grid->axes_[axis] = Knots(std::move(knots), 0);
    }
    for (std::size_t n = 0; n < points.size(); n += block[0]) {
      const Vec3 shift = points[n % steps[2]] + points[n - n % steps[2]] - points[0] * 2;
      for (std::size_t i = 0; i < block[0]; ++i) {
        if (norm(points[i] + shift - points[n + i]) > tolerance) return nullptr;
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      for (std::size_t n = 0; n < block[axis]; ++n) {
        const Vec3 offset = points[n * steps[axis]] - points[0];
        if (norm(cross(offset, directions[axis])) > tolerance) return nullptr;
      }
    }
    grid->cover_ = {{points[0]}, block[0] > 1 && block[1] > 1 && block[2] > 1};
    for (int axis = 0; axis < 3; ++axis) {
      const Vec3 side = points[(block[axis] - 1) * steps[axis]] - points[0];
      std::vector<Vec3>& corners = grid->cover_.outline;
      for (std::size_t n = 0; n < 1U << axis; ++n) corners.push_back(corners[n] + side);
    }
    return grid;
  }

  Cover cover() const override { return cover_; }

  double at(std::span<const double> values, const Vec3& position) const override {
    const Vec3 p = toGrid_(position);
    return mixed<2>(values, {station(0, p.x), station(1, p.y), station(2, p.z)}, 0);
  }

  /// The knots cut the box into pieces, and each piece has its extremes at its corners.
  expr::Range range(std::span<const double> values, const Bounds& box) const override {
    const Bounds extent = toGrid_(box).grown(tolerance_);
    std::array<std::vector<Station>, 3> cuts;
    std::size_t cornerCount = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const Station first = station(axis, extent.low[axis]);
      const Station last = station(axis, extent.high[axis]);
      cornerCount *= last.index - first.index + 2;
      if (cornerCount > cornerLimit) return {};
      cuts[axis] = {first};
      for (std::size_t n = first.index + 1; n <= last.index; ++n) cuts[axis].push_back({n, 0});
      if (last.fraction > 0) cuts[axis].push_back(last);
    }
    expr::Range result{infinity, -infinity};
    for (const Station& z : cuts[2]) {
      for (const Station& y : cuts[1]) {
        for (const Station& x : cuts[0]) {
          const double value = mixed<2>(values, {x, y, z}, 0);
          result = {std::min(result.low, value), std::max(result.high, value)};
        }
      }
    }
    return result;
  }

 private:
  Station station(int axis, double coordinate) const {
    const std::vector<double>& knots = axes_[axis].values();
    const std::size_t index = axes_[axis].indexOf(coordinate + tolerance_);
    const double beyond = coordinate - knots[index];
    if (index + 1 == knots.size() || !(beyond > tolerance_)) return {index, 0};
    return {index, beyond / (knots[index + 1] - knots[index])};
  }

  /// Interpolates along the axes up to `axis`; `node` holds the indices of the later ones.
  template <int axis>
  double mixed(std::span<const double> values, const std::array<Station, 3>& stations,
               std::size_t node) const {
    if constexpr (axis < 0) {
      return values[sampleAt_.empty() ? node : sampleAt_[node]];
    } else {
      node += stations[axis].index * strides_[axis];
      const double first = mixed<axis - 1>(values, stations, node);
      if (stations[axis].fraction == 0) return first;
      const double second = mixed<axis - 1>(values, stations, node + strides_[axis]);
      return std::clamp(first + (second - first) * stations[axis].fraction, std::min(first, second),
                        std::max(first, second));
    }
  }

  Transform toGrid_;
  double tolerance_ = 0;
  std::array<Knots, 3> axes_;
  std::array<std::size_t, 3> strides_{};
  /// Empty if the samples are in order.
  std::vector<std::uint32_t> sampleAt_;
  Cover cover_;
};

std::unique_ptr<const Interpolator> lineInterpolator(std::span<const Vec3> positions,
                                                     double tolerance) {
  Bounds bounds;
  for (const Vec3& position : positions) bounds.add(position);
  int longest = 0;
  for (int axis = 1; axis < 3; ++axis) {
    if (bounds.size()[axis] > bounds.size()[longest]) longest = axis;
  }
  const auto before = [&](const Vec3& a, const Vec3& b) { return a[longest] < b[longest]; };
  const Vec3 start = *std::min_element(positions.begin(), positions.end(), before);
  const Vec3 chord = *std::max_element(positions.begin(), positions.end(), before) - start;
  const Vec3 along = normalized(chord);
  for (const Vec3& position : positions) {
    if (norm(cross(position - start, along)) > straightness * norm(chord)) return nullptr;
  }
  const Transform toLine{{{{along.x, 0, 0}, {along.y, 0, 0}, {along.z, 0, 0}}}, {}};
  return GridInterpolator::make(positions, toLine, tolerance);
}

}  // namespace

Knots::Knots(std::vector<double> numbers, double tolerance) {
  std::sort(numbers.begin(), numbers.end());
  for (const double number : numbers) {
    if (values_.empty() || number > values_.back() + tolerance) values_.push_back(number);
  }
}

std::size_t Knots::indexOf(double number) const {
  return std::upper_bound(values_.begin() + 1, values_.end(), number) - values_.begin() - 1;
}

std::unique_ptr<const Interpolator> gridInterpolator(std::span<const Vec3> positions,
                                                     double tolerance) {
  auto grid = GridInterpolator::make(positions, {}, tolerance);
  return grid ? std::move(grid) : lineInterpolator(positions, tolerance);
}

std::unique_ptr<const Interpolator> blockInterpolator(const std::array<std::size_t, 3>& block,
                                                      std::span<const Vec3> points, bool perElement,
                                                      double tolerance) {
  return GridInterpolator::ofBlock(block, points, perElement, tolerance);
}

}  // namespace meso::field
