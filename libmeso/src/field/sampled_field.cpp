#include "field/sampled_field.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "field/interpolator.hpp"

namespace meso {
namespace {

/// Coordinates that differ by this much of the largest one are the same but for rounding.
constexpr double rounding = 1e-12;

double toleranceFor(const std::vector<Vec3>& positions) {
  double largest = 1e-100;
  for (const Vec3& p : positions) {
    largest = std::max({largest, std::abs(p.x), std::abs(p.y), std::abs(p.z)});
  }
  return rounding * largest;
}

/// For each position, the first one that is the same.
std::vector<std::uint32_t> firstOccurrences(const std::vector<Vec3>& positions, double tolerance) {
  using Run = std::span<std::uint32_t>;
  std::vector<std::uint32_t> order(positions.size()), first(positions.size());
  std::iota(order.begin(), order.end(), 0);
  // Each axis splits the runs that agree on the axes before it.
  const auto split = [&](const auto& self, Run run, int axis) -> void {
    if (axis == 3 || run.size() == 1) {
      const std::uint32_t earliest = *std::min_element(run.begin(), run.end());
      for (const std::uint32_t sample : run) first[sample] = earliest;
      return;
    }
    const auto along = [&](std::uint32_t sample) { return positions[sample][axis]; };
    std::sort(run.begin(), run.end(), [&](auto a, auto b) { return along(a) < along(b); });
    while (!run.empty()) {
      std::size_t length = 1;
      while (length < run.size() && along(run[length]) <= along(run[0]) + tolerance) ++length;
      self(self, run.first(length), axis + 1);
      run = run.subspan(length);
    }
  };
  split(split, order, 0);
  return first;
}

/// Each distinct position once, with the mean of its values.
Samples merged(const Samples& samples, double tolerance) {
  const std::size_t width = samples.components;
  Samples result{.components = samples.components, .planar = samples.planar};
  std::vector<std::uint32_t> places = firstOccurrences(samples.positions, tolerance), counts;
  for (std::size_t n = 0; n < places.size(); ++n) {
    const bool isFirst = places[n] == n;
    const std::size_t place = places[n] = isFirst ? counts.size() : places[places[n]];
    if (isFirst) {
      result.positions.push_back(samples.positions[n]);
      result.values.resize(result.values.size() + width);
      counts.push_back(0);
    }
    ++counts[place];
    for (std::size_t c = 0; c < width; ++c) {
      double& mean = result.values[place * width + c];
      mean += (samples.values[n * width + c] - mean) / counts[place];
    }
  }
  return result;
}

expr::Range rangeOf(const std::vector<double>& values) {
  const auto [least, greatest] = std::minmax_element(values.begin(), values.end());
  return {*least, *greatest};
}

/// One component of a field. Rounding never takes it outside the range of its samples.
struct Component {
  std::shared_ptr<const std::vector<Vec3>> positions;
  std::shared_ptr<const field::Interpolator> interpolator;
  std::vector<double> values;
  expr::Range whole = rangeOf(values);

  double bounded(double value) const { return std::clamp(value, whole.low, whole.high); }
};

expr::CalleePtr calleeOf(const std::shared_ptr<const Component>& part) {
  auto callee = std::make_shared<expr::Callee>();
  callee->value = [part](const Vec3& position) {
    return part->bounded(part->interpolator->at(part->values, position));
  };
  callee->values = [part](std::span<const Vec3> positions, std::span<double> results) {
    part->interpolator->atEach(part->values, positions, results);
    for (double& result : results) result = part->bounded(result);
  };
  callee->range = [part](const Bounds& box) {
    const expr::Range range = part->interpolator->range(part->values, box);
    const double margin = 1e-9 * std::max(-part->whole.low, part->whole.high);
    return expr::Range{part->bounded(range.low - margin), part->bounded(range.high + margin)};
  };
  return callee;
}

}  // namespace

SampledField::SampledField(const Samples& samples) {
  const double tolerance = toleranceFor(samples.positions);
  Samples distinct = merged(samples, tolerance);
  positions_ = std::make_shared<const std::vector<Vec3>>(std::move(distinct.positions));
  std::shared_ptr<const field::Interpolator> interpolator =
      field::gridInterpolator(*positions_, 2 * tolerance);
  if (!interpolator) interpolator = field::scatteredInterpolator(*positions_, 2 * tolerance);

  const std::vector<double>& all = distinct.values;
  for (int c = 0; c < samples.components; ++c) {
    std::vector<double> values(positions_->size());
    for (std::size_t n = 0; n < values.size(); ++n) values[n] = all[n * samples.components + c];
    callees_.push_back(calleeOf(
        std::make_shared<Component>(Component{positions_, interpolator, std::move(values)})));
  }
  std::vector<double> magnitudes;
  for (std::size_t n = 0; samples.components == 3 && n < all.size(); n += 3) {
    magnitudes.push_back(norm(Vec3{all[n], all[n + 1], all[n + 2]}));
  }
  range_ = rangeOf(samples.components == 3 ? magnitudes : all);
}

int SampledField::components() const { return static_cast<int>(callees_.size()); }

const std::vector<Vec3>& SampledField::positions() const { return *positions_; }

expr::Range SampledField::range() const { return range_; }

Vec3 SampledField::at(const Vec3& position) const {
  Vec3 value;
  for (int c = 0; c < components(); ++c) value[c] = callees_[c]->at(position);
  return value;
}

expr::Value SampledField::at(const expr::Vector& position) const {
  expr::Value value;
  for (const expr::CalleePtr& callee : callees_) {
    value.push_back(position[0].builder->call(callee, position));
  }
  return value;
}

}  // namespace meso
