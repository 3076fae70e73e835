#include "field/sampled_field.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include "expression/scratch.hpp"
#include "field/interpolator.hpp"
#include "field/tensor.hpp"

namespace meso {

struct SampledField::Data {
  std::vector<Vec3> positions;
  /// Of elements that hold the samples.
  std::vector<Vec3> nodes;
  std::unique_ptr<const field::Interpolator> interpolator;
  /// For each component, as the interpolator has spread it.
  std::vector<std::vector<double>> columns;
  /// Of each component's samples.
  std::vector<expr::Range> ranges;
  Extent extent;
};

namespace {

using DataPtr = std::shared_ptr<const SampledField::Data>;
using field::Tensor;

/// Coordinates that differ by this much of the largest one are the same but for rounding.
constexpr double rounding = 1e-12;
/// Samples that are thinner than this share of their length lie in a plane or on a line.
constexpr double flatness = 0.01;
/// The usual size of a batch of positions.
constexpr std::size_t batchSize = 256;

double toleranceFor(const std::vector<Vec3>& positions) {
  double largest = 1e-100;
  for (const Vec3& p : positions) {
    largest = std::max({largest, std::abs(p.x), std::abs(p.y), std::abs(p.z)});
  }
  return rounding * largest;
}

/// For each position, the first one that is the same.
std::vector<std::uint32_t> firstOccurrences(const std::vector<Vec3>& positions, double tolerance) {
  struct Item {
    double along;
    std::uint32_t sample;
  };
  using Run = std::span<Item>;
  std::vector<Item> order(positions.size());
  std::vector<std::uint32_t> first(positions.size());
  for (std::uint32_t n = 0; n < order.size(); ++n) order[n].sample = n;
  // Each axis splits the runs that agree on the axes before it.
  const auto split = [&](const auto& self, Run run, int axis) -> void {
    if (axis == 3 || run.size() == 1) {
      const std::uint32_t earliest = std::ranges::min(run, {}, &Item::sample).sample;
      for (const Item& item : run) first[item.sample] = earliest;
      return;
    }
    for (Item& item : run) item.along = positions[item.sample][axis];
    const auto before = [](const Item& a, const Item& b) { return a.along < b.along; };
    if (!std::is_sorted(run.begin(), run.end(), before)) std::sort(run.begin(), run.end(), before);
    while (!run.empty()) {
      std::size_t length = 1;
      while (length < run.size() && run[length].along <= run[0].along + tolerance) ++length;
      self(self, run.first(length), axis + 1);
      run = run.subspan(length);
    }
  };
  split(split, order, 0);
  return first;
}

/// Keeps each distinct position once, and gives the new number of each old one.
std::vector<std::uint32_t> weld(std::vector<Vec3>& positions, double tolerance) {
  std::vector<std::uint32_t> places = firstOccurrences(positions, tolerance);
  std::uint32_t size = 0;
  for (std::size_t n = 0; n < places.size(); ++n) {
    const bool isFirst = places[n] == n;
    if (isFirst) positions[size] = positions[n];
    places[n] = isFirst ? size++ : places[places[n]];
  }
  positions.resize(size);
  positions.shrink_to_fit();
  return places;
}

/// One component, with the mean of the values at each of `size` places. No `places` keeps them all.
std::vector<double> columnOf(const Samples& samples, int component,
                             const std::vector<std::uint32_t>& places, std::size_t size) {
  std::vector<double> means(size);
  std::vector<std::uint32_t> counts(size);
  for (std::size_t n = 0; n < samples.values.size() / samples.components; ++n) {
    const std::size_t place = places.empty() ? n : places[n];
    const double value = samples.values[n * samples.components + component];
    means[place] += (value - means[place]) / ++counts[place];
  }
  return means;
}

void turnValues(Samples& samples, const Transform& turn) {
  if (samples.components == 1 || turn == Transform{}) return;
  for (std::size_t n = 0; n < samples.values.size(); n += samples.components) {
    double* v = &samples.values[n];
    if (samples.components == 3) {
      const Vec3 vector = turn.direction({v[0], v[1], v[2]});
      for (int axis = 0; axis < 3; ++axis) v[axis] = vector[axis];
    } else {
      const Tensor tensor = field::turned({v[0], v[1], v[2], v[3], v[4], v[5]}, turn);
      std::copy(tensor.begin(), tensor.end(), v);
    }
  }
}

template <class Function>
expr::Range rangeOver(std::size_t count, const Function& function) {
  expr::Range range{infinity, -infinity};
  for (std::size_t n = 0; n < count; ++n) {
    const double value = function(n);
    range = {std::min(range.low, value), std::max(range.high, value)};
  }
  return range;
}

/// Takes the axes if they will do, and else the directions to the furthest points.
SampledField::Extent extentOf(const std::vector<Vec3>& points, bool solid) {
  SampledField::Extent turned, straight;
  for (const Vec3& point : points) straight.box.add(point);
  turned.box = straight.box;
  const double thin = solid ? 0 : flatness * norm(straight.box.size());
  for (int axis = 0; axis < 3; ++axis) {
    if (straight.box.size()[axis] <= thin) continue;
    straight.directions.push_back(Transform{}.axes[axis]);
    straight.spans.push_back({straight.box.low[axis], straight.box.high[axis]});
  }
  while (!solid && turned.directions.size() < straight.directions.size()) {
    Vec3 furthest;
    for (const Vec3& point : points) {
      Vec3 offset = point - points[0];
      for (const Vec3& known : turned.directions) offset = offset - known * dot(offset, known);
      if (dot(offset, offset) > dot(furthest, furthest)) furthest = offset;
    }
    const Vec3 along = normalized(furthest);
    const expr::Range span =
        rangeOver(points.size(), [&](auto n) { return dot(points[n], along); });
    if (norm(furthest) <= thin / 2 || span.high - span.low <= thin) return turned;
    turned.directions.push_back(along);
    turned.spans.push_back(span);
  }
  return straight;
}

double bounded(double value, const expr::Range& range) {
  return std::clamp(value, range.low, range.high);
}

/// Rounding never takes a component outside the range of its samples.
expr::Range rangeInBox(const SampledField::Data& data, std::size_t component, const Bounds& box) {
  const expr::Range& whole = data.ranges[component];
  const expr::Range range = data.interpolator->range(data.columns[component], box);
  const double margin = 1e-9 * std::max(-whole.low, whole.high);
  return {bounded(range.low - margin, whole), bounded(range.high + margin, whole)};
}

expr::CalleePtr componentCallee(const DataPtr& data, std::size_t c) {
  auto callee = std::make_shared<expr::Callee>();
  callee->value = [data, c](const Vec3& position) {
    return bounded(data->interpolator->at(data->columns[c], position), data->ranges[c]);
  };
  callee->values = [data, c](std::span<const Vec3> positions, std::span<double> results) {
    data->interpolator->atEach(data->columns[c], positions, results);
    for (double& result : results) result = bounded(result, data->ranges[c]);
  };
  callee->range = [data, c](const Bounds& box) { return rangeInBox(*data, c, box); };
  return callee;
}

/// A number that follows from a whole tensor.
struct Measure {
  enum class Kind { mises, principal, direction } kind = Kind::mises;
  /// Which principal value or direction, and which component of that.
  int rank = 0, axis = 0;

  explicit Measure(std::string_view member) {
    if (member.empty() || member == "mises") return;
    kind = member.starts_with("principal") ? Kind::principal : Kind::direction;
    rank = member.back() - '1';
  }

  double operator()(const Tensor& tensor) const {
    return kind == Kind::mises       ? field::vonMises(tensor.data())
           : kind == Kind::principal ? field::principalValues(tensor)[rank]
                                     : field::principalDirections(tensor)[rank][axis];
  }

  /// The most that it changes if each component changes by no more than in `by`. Von Mises is a
  /// seminorm, and principal values obey Weyl's inequality.
  double change(const Tensor& by) const {
    const double shear = by[3] * by[3] + by[4] * by[4] + by[5] * by[5];
    const double normal = by[0] * by[0] + by[1] * by[1] + by[2] * by[2];
    return kind == Kind::mises ? std::sqrt(1.5 * normal + 3 * shear)
                               : std::sqrt(normal + 2 * shear);
  }

  expr::Range overSamples(const SampledField::Data& data) const {
    if (kind == Kind::direction) return {-1, 1};
    return rangeOver(data.positions.size(), [&](std::size_t n) {
      Tensor tensor;
      for (int c = 0; c < 6; ++c) tensor[c] = data.columns[c][n];
      return (*this)(tensor);
    });
  }
};

/// The tensor is interpolated by components. Its measure can then leave the range that the samples
/// have, and is held there.
expr::CalleePtr tensorCallee(const DataPtr& data, const Measure& measure) {
  const expr::Range whole = measure.overSamples(*data);
  auto callee = std::make_shared<expr::Callee>();
  callee->values = [=](std::span<const Vec3> positions, std::span<double> results) {
    const std::size_t count = positions.size();
    expr::Scratch<double, 6 * batchSize> numbers(6 * count);
    data->interpolator->atEachOf(data->columns, positions, {numbers.data(), 6 * count});
    for (std::size_t n = 0; n < count; ++n) {
      Tensor tensor;
      for (int c = 0; c < 6; ++c)
        tensor[c] = bounded(numbers.data()[c * count + n], data->ranges[c]);
      results[n] = bounded(measure(tensor), whole);
    }
  };
  callee->value = [values = callee->values](const Vec3& position) {
    double result = 0;
    values({&position, 1}, {&result, 1});
    return result;
  };
  callee->range = [=](const Bounds& box) {
    if (measure.kind == Measure::Kind::direction) return whole;
    Tensor middle, spread;
    for (int c = 0; c < 6; ++c) {
      const expr::Range range = rangeInBox(*data, c, box);
      middle[c] = (range.low + range.high) / 2;
      spread[c] = (range.high - range.low) / 2 + 1e-12 * std::abs(middle[c]);
    }
    const double value = measure(middle), change = measure.change(spread);
    return expr::Range{bounded(value - change, whole), bounded(value + change, whole)};
  };
  return callee;
}

/// The column that a member is, if it is one.
std::optional<std::size_t> componentNamed(std::string_view member, int components) {
  if (components == 1) return 0;
  if (member.size() == 1) return member[0] - 'x';
  if (member.size() != 2) return std::nullopt;
  return std::ranges::find(field::tensorMembers, member) - field::tensorMembers.begin();
}

std::vector<expr::CalleePtr> calleesOf(const DataPtr& data, std::string_view member) {
  const int components = static_cast<int>(data->columns.size());
  if (const auto c = componentNamed(member, components)) return {componentCallee(data, *c)};
  Measure measure(member);
  const bool three = components == 3 || measure.kind == Measure::Kind::direction;
  std::vector<expr::CalleePtr> callees;
  for (; measure.axis < (three ? 3 : 1); ++measure.axis) {
    callees.push_back(components == 3 ? componentCallee(data, measure.axis)
                                      : tensorCallee(data, measure));
  }
  return callees;
}

/// Fills the positions and the interpolator. Gives the distinct sample of each of the file's, or
/// nothing if they are all known to be distinct.
std::vector<std::uint32_t> arrange(Samples& samples, SampledField::Data& data) {
  data.positions = std::move(samples.positions);
  data.nodes = std::move(samples.nodes);
  std::vector<Vec3>& points = samples.perElement ? data.nodes : data.positions;
  const double tolerance = toleranceFor(points);
  if (samples.elements && samples.elements->block[0] > 0) {
    data.interpolator = field::blockInterpolator(samples.elements->block, points,
                                                 samples.perElement, 2 * tolerance);
    if (data.interpolator) {
      data.nodes = std::vector<Vec3>();
      return {};
    }
  }
  std::vector<std::uint32_t> places = weld(data.positions, tolerance);
  if (samples.elements) {
    const std::vector<std::uint32_t> welded = weld(data.nodes, tolerance);
    field::ElementSamples mesh{samples.elements.get(), points, places, {}, samples.planar};
    if (samples.perElement) mesh.ofElements = std::exchange(mesh.ofNodes, welded);
    data.interpolator = field::elementInterpolator(mesh, 2 * tolerance);
    samples.elements.reset();
  }
  if (!data.interpolator)
    data.interpolator = field::gridInterpolator(data.positions, 2 * tolerance);
  if (!data.interpolator) {
    data.interpolator = field::scatteredInterpolator(data.positions, 2 * tolerance);
  }
  return places;
}

}  // namespace

SampledField::SampledField(Samples samples, const Transform& turn) {
  auto data = std::make_shared<Data>();
  const std::vector<std::uint32_t> places = arrange(samples, *data);
  turnValues(samples, turn);
  for (int c = 0; c < samples.components; ++c) {
    std::vector<double> column = columnOf(samples, c, places, data->positions.size());
    data->ranges.push_back(rangeOver(column.size(), [&](std::size_t n) { return column[n]; }));
    data->columns.push_back(data->interpolator->spread(std::move(column)));
  }
  const field::Cover cover = data->interpolator->cover();
  data->extent = extentOf(cover.outline.empty() ? data->positions : cover.outline, cover.solid);
  data_ = std::move(data);
}

int SampledField::components() const { return static_cast<int>(data_->columns.size()); }

const std::vector<Vec3>& SampledField::positions() const { return data_->positions; }

const SampledField::Extent& SampledField::extent() const { return data_->extent; }

expr::Range SampledField::range(std::string_view member) const {
  if (const auto c = componentNamed(member, components())) return data_->ranges[*c];
  if (components() == 6) {
    const Measure measure(member);
    return measure.kind == Measure::Kind::direction ? expr::Range{1, 1}
                                                    : measure.overSamples(*data_);
  }
  const auto& columns = data_->columns;
  return rangeOver(positions().size(), [&](std::size_t n) {
    return norm(Vec3{columns[0][n], columns[1][n], columns[2][n]});
  });
}

Vec3 SampledField::at(const Vec3& position, std::string_view member) const {
  Vec3 value;
  int axis = 0;
  for (const expr::CalleePtr& callee : calleesOf(data_, member))
    value[axis++] = callee->at(position);
  return value;
}

expr::Value SampledField::at(const expr::Vector& position, std::string_view member) const {
  expr::Value value;
  for (const expr::CalleePtr& callee : calleesOf(data_, member)) {
    value.push_back(position[0].builder->call(callee, position));
  }
  return value;
}

}  // namespace meso
