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
        Fillet fillet, Interval band)
      : pattern_(std::move(pattern)),
        cell_(std::move(cell)),
        spacing_(spacing),
        fillet_(std::move(fillet)),
        band_(band) {}

  /// Reached only where cells are smaller than the grid's steps.
  void evaluate(const Batch& points, double* values) const override {
    for (std::size_t first = 0; first < points.size; first += laneMultiple) {
      Bounds box;
      for (std::size_t n = first; n < first + laneMultiple; ++n) {
        box.add(Vec3{points.x[n], points.y[n], points.z[n]});
      }
      const Batch few{points.x + first, points.y + first, points.z + first, laneMultiple};
      expand(box, band_)->evaluate(few, values + first);
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const double count = pattern_->count(regionOf(box, band));
    if (count == 0) return outside();
    if (count <= mostAtOnce) return expand(box, band)->restricted(box, band);
    // The reach of a fillet alone can hold more cells, however small the box.
    if (fillet_.radius > 0 && norm(box.size()) < 4 * fillet_.radius) {
      return expand(box, band)->restricted(box, band);
    }
    if (band.low == band_.low && band.high == band_.high) return {{}, shared_from_this()};
    return {{}, std::make_shared<Cells>(pattern_, cell_, spacing_, fillet_, band)};
  }

 private:
  Bounds regionOf(const Bounds& box, Interval band) const {
    const double reach = fillet_.radius > 0 ? filletReach(fillet_.radius, band) : band.high;
    // The spacing covers the chord bias, which the pattern knows nothing of.
    return box.grown(std::max(reach, 0.0) + spacing_ / 3);
  }

  ImplicitPtr expand(const Bounds& box, Interval band) const {
    if (fillet_.radius > 0) return filletedStruts(*pattern_, fillet_, spacing_, box, band);
    const Bounds region = regionOf(box, band);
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
  Fillet fillet_;
  /// Values are right within this.
  Interval band_;
};

}  // namespace

ImplicitPtr patternFunction(std::shared_ptr<const BoundPattern> pattern, CellFunction cell,
                            double spacing, const Fillet& fillet) {
  return std::make_shared<Cells>(std::move(pattern), std::move(cell), spacing, fillet,
                                 Interval{-spacing, spacing});
}

}  // namespace meso
