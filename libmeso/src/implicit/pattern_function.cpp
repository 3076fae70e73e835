#include "implicit/pattern_function.hpp"

#include "implicit/chord_bias.hpp"
#include "implicit/combinations.hpp"
#include "implicit/opaque.hpp"
#include "implicit/primitives.hpp"

namespace meso {
namespace {

/// Fewer would expand the cells at the rim of a box too often, more would lengthen the lists.
constexpr double mostAtOnce = 200;

/// Adds the strut, as straight pieces if the pattern bends it.
void addStrut(const BoundPattern& pattern, const Strut& strut, double spacing,
              std::vector<RoundCone>& cones) {
  const auto centreAt = [&](double t) {
    return pattern.position(strut.coordinates[0] * (1 - t) + strut.coordinates[1] * t);
  };
  const bool ball = strut.ends[0] == strut.ends[1] && strut.coordinates[0] == strut.coordinates[1];
  const double weight = ball                ? ballBias
                        : pattern.morphed() ? 1
                                            : rodBias(normalized(strut.ends[1] - strut.ends[0]));
  const auto radiusAt = [&](double t) {
    const double radius = strut.radii[0] + (strut.radii[1] - strut.radii[0]) * t;
    return radius + weight * chordBias(radius, spacing);
  };
  int pieces = 1;
  if (pattern.morphed()) {
    double sag = 0;
    for (const double t : {0.25, 0.5, 0.75}) {
      sag = std::max(sag, norm(centreAt(t) - (strut.ends[0] * (1 - t) + strut.ends[1] * t)));
    }
    double allowed = std::max(strut.radii[0], strut.radii[1]) / 100;
    if (spacing > 0) allowed = std::min(allowed, spacing / 40);
    pieces = static_cast<int>(std::clamp(std::ceil(1.5 * std::sqrt(sag / allowed)), 1.0, 4096.0));
  }
  Vec3 start = strut.ends[0];
  for (int n = 1; n <= pieces; ++n) {
    const double t = static_cast<double>(n) / pieces;
    const Vec3 end = n == pieces ? strut.ends[1] : centreAt(t);
    cones.push_back(hullOfBalls(start, radiusAt((n - 1.0) / pieces), end, radiusAt(t)));
    start = end;
  }
}

class Cells final : public Implicit {
 public:
  Cells(std::shared_ptr<const BoundPattern> pattern, CellFunction cell, double spacing,
        double reach)
      : pattern_(std::move(pattern)), cell_(std::move(cell)), spacing_(spacing), reach_(reach) {}

  /// Reached only where cells are smaller than the grid's steps.
  void evaluate(const Batch& points, double* values) const override {
    for (std::size_t first = 0; first < points.size; first += laneMultiple) {
      Bounds box;
      for (std::size_t n = first; n < first + laneMultiple; ++n) {
        box.add(Vec3{points.x[n], points.y[n], points.z[n]});
      }
      const Batch few{points.x + first, points.y + first, points.z + first, laneMultiple};
      expand(box.grown(reach_))->evaluate(few, values + first);
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    // The spacing covers the chord bias, which the pattern knows nothing of.
    const double reach = std::max(band.high, 0.0) + spacing_ / 3;
    const Bounds region = box.grown(reach);
    const double count = pattern_->count(region);
    if (count == 0) return outside();
    if (count <= mostAtOnce) return expand(region)->restricted(box, band);
    if (reach == reach_) return {{}, shared_from_this()};
    return {{}, std::make_shared<Cells>(pattern_, cell_, spacing_, reach)};
  }

 private:
  ImplicitPtr expand(const Bounds& region) const {
    if (pattern_->kind() == BoundPattern::Kind::struts) {
      std::vector<RoundCone> cones;
      for (const Strut& strut : pattern_->struts(region)) {
        addStrut(*pattern_, strut, spacing_, cones);
      }
      return roundConesFunction(std::move(cones));
    }
    std::vector<ImplicitPtr> placed;
    for (const Instance& instance : pattern_->instances(region)) {
      if (instance.bounds.overlaps(region)) placed.push_back(place(instance));
    }
    return least(std::move(placed));
  }

  ImplicitPtr place(const Instance& instance) const {
    const bool morphed = pattern_->morphed();
    const bool rigid = !morphed && instance.transform.keepsAngles();
    const SolidFunction cell = cell_(
        instance, morphed ? 0 : spacing_ / std::cbrt(std::abs(instance.transform.determinant())));
    ImplicitPtr function = transformed(cell.function, instance.transform);
    if (rigid && cell.exactOutside) return function;
    if (morphed) function = morphedFunction(pattern_->offsets(), instance.coordinates, function);
    // A value below the distance could reach into the band of a box that never lists this cell.
    const double clearance = spacing_ / 4 + 1e-6 * norm(instance.bounds.size());
    return greatest({boxFunction(instance.bounds.grown(clearance)), std::move(function)});
  }

  std::shared_ptr<const BoundPattern> pattern_;
  CellFunction cell_;
  double spacing_;
  /// Values are right up to this.
  double reach_;
};

}  // namespace

ImplicitPtr patternFunction(std::shared_ptr<const BoundPattern> pattern, CellFunction cell,
                            double spacing) {
  return std::make_shared<Cells>(std::move(pattern), std::move(cell), spacing, 4 * spacing / 3);
}

}  // namespace meso
