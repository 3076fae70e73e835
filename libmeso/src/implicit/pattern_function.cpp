#include "implicit/pattern_function.hpp"

#include "implicit/combinations.hpp"
#include "implicit/opaque.hpp"
#include "implicit/primitives.hpp"
#include "implicit/strut_pieces.hpp"

namespace meso {
namespace {

/// Fewer would expand the cells at the rim of a box too often, more would lengthen the lists.
constexpr double mostAtOnce = 200;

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
      return unionOf(piecesOf(*pattern_, region, spacing_));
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
