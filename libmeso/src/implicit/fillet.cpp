// The morphological closing of the struts by a ball. The ball's centre may go wherever the struts
// are at least its radius away, and a point's value is the radius less its distance from there. The
// nearest such place lies straight out from the nearest strut, or, if another is in the way, on a
// spine.
#include "implicit/fillet.hpp"

#include <fmt/format.h>

#include <mutex>

#include "diagnostics/codes.hpp"
#include "implicit/combinations.hpp"
#include "implicit/primitives.hpp"
#include "implicit/spine.hpp"

namespace meso {
namespace {

using kernels::Values;

/// Spines are traced for a box of at most this many rods, or of a few balls across. Smaller boxes
/// trace the same node more often; larger ones waste work where only a sample is meshed.
constexpr std::size_t fewRods = 48;
constexpr double fewBalls = 8;
/// In the box around one ball. An octet lattice whose pores the ball just fits has under 50.
constexpr std::size_t mostStruts = 150;

/// How far from a point a spine may lie and bear on a value within the band.
double spineReach(double radius, Interval band) {
  return radius + std::clamp(-band.low, 0.0, radius);
}

double thickest(const Rods& rods) {
  double radius = 0;
  for (const auto& rod : rods) radius = std::max(radius, rod->radius);
  return radius;
}

ImplicitPtr unionOf(const Rods& rods) {
  std::vector<StrutPiece> pieces;
  for (const auto& rod : rods) pieces.insert(pieces.end(), rod->pieces.begin(), rod->pieces.end());
  return unionOf(pieces);
}

class Traced final : public Implicit {
 public:
  /// `near` and `wide` are the struts, at the points and at the centres of their balls.
  Traced(ImplicitPtr near, ImplicitPtr wide, ImplicitPtr spines, double radius)
      : near_(std::move(near)),
        wide_(std::move(wide)),
        spines_(std::move(spines)),
        radius_(radius) {}

  void evaluate(const Batch& points, double* values) const override {
    near_->evaluate(points, values);
    Values floor;
    if (!findFloor(points, values, floor)) return;
    Values away;
    spines_->evaluate(points, away.data());
    for (std::size_t n = 0; n < points.size; ++n) {
      values[n] = std::min(values[n], std::max({radius_ - away[n], floor[n], -radius_}));
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const double hair = 1e-3 * radius_;
    const Restriction near =
        near_->restricted(box.grown(hair), {band.low - hair, std::max(band.high, radius_ + hair)});
    if (near.range.low >= radius_ || near.range.high < std::max(band.low, -radius_)) {
      return decided(near.range, band).value_or(near);
    }
    const double reach = spineReach(radius_, band);
    return {{std::min(near.range.low, -radius_), near.range.high},
            std::make_shared<Traced>(
                near.function, wide_->restricted(box.grown(reach), {-infinity, radius_}).function,
                spines_->restricted(box, {0, reach}).function, radius_)};
  }

 private:
  static Batch batchOf(const std::array<Values, 3>& points, std::size_t size) {
    return {points[0].data(), points[1].data(), points[2].data(), size};
  }

  /// The centres of the balls that touch the nearest strut straight out from each point.
  void placeBalls(const Batch& points, const double* distances,
                  std::array<Values, 3>& centres) const {
    const std::array<const double*, 3> at{points.x, points.y, points.z};
    // The mesher asks at sharp edges, where differences give no normal, so take them just beside.
    const Vec3 aside = Vec3{0.82, 0.67, 0.55} * (3e-4 * radius_);
    for (int axis = 0; axis < 3; ++axis) {
      for (std::size_t n = 0; n < points.size; ++n) centres[axis][n] = at[axis][n] + aside[axis];
    }
    Values base;
    near_->evaluate(batchOf(centres, points.size), base.data());
    std::array<Values, 3> beside;
    for (int axis = 0; axis < 3; ++axis) {
      for (std::size_t n = 0; n < points.size; ++n) centres[axis][n] += 1e-7 * radius_;
      near_->evaluate(batchOf(centres, points.size), beside[axis].data());
    }
    for (std::size_t n = 0; n < points.size; ++n) {
      const Vec3 rise{beside[0][n] - base[n], beside[1][n] - beside[0][n],
                      beside[2][n] - beside[1][n]};
      const Vec3 out = normalized(rise) * std::clamp(radius_ - distances[n], 0.0, 2 * radius_);
      for (int axis = 0; axis < 3; ++axis) centres[axis][n] = at[axis][n] + out[axis];
    }
  }

  /// A bound below each value that falls from the struts' own `distances` as other struts get in
  /// the way of the ball. It keeps the function continuous, though spines are only chords. False
  /// if nothing is in the way of any.
  bool findFloor(const Batch& points, const double* distances, Values& floor) const {
    std::array<Values, 3> centres;
    placeBalls(points, distances, centres);
    wide_->evaluate(batchOf(centres, points.size), floor.data());
    bool any = false;
    for (std::size_t n = 0; n < points.size; ++n) {
      const double way = radius_ - distances[n];
      // Between flat faces, 1 less the cosine of the angle between their normals. A fillet is then
      // a quarter of that deep at first, in radii.
      const double blocked = way > 0 ? (radius_ - floor[n]) / (way + 1e-6 * radius_) : 0;
      const double excess = std::clamp(blocked - 0.6 * flattestCrotch * flattestCrotch, 0.0, 1.0);
      floor[n] = distances[n] - radius_ * excess * (1 + 8 * excess);
      any = any || excess > 0;
    }
    return any;
  }

  ImplicitPtr near_, wide_, spines_;
  double radius_;
};

/// Puts off tracing until a box is small.
class Untraced final : public Implicit {
 public:
  Untraced(const Rods& rods, double radius, const Bounds& box, Interval band)
      : radius_(radius), box_(box), band_(band) {
    const Bounds region =
        box.grown(filletReach(radius, band) + longestSpineStep(radius, thickest(rods)));
    std::ranges::copy_if(rods, std::back_inserter(rods_),
                         [&](const auto& rod) { return mayMeet(rod->hull, region); });
  }

  void evaluate(const Batch& points, double* values) const override {
    traced().evaluate(points, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    if (isSmall()) return traced().restricted(box, band);
    auto part = std::make_shared<Untraced>(rods_, radius_, box, band);
    if (part->rods_.size() < 2) return unionOf(part->rods_)->restricted(box, band);
    return {{}, std::move(part)};
  }

 private:
  bool isSmall() const {
    const Vec3 size = box_.size();
    return rods_.size() <= fewRods ||
           std::max({size.x, size.y, size.z}) <= fewBalls * (radius_ + thickest(rods_));
  }

  const Implicit& traced() const {
    std::call_once(once_, [&] {
      const ImplicitPtr struts = unionOf(rods_);
      const ImplicitPtr spines =
          roundConesFunction(spinesOf(rods_, radius_, box_.grown(spineReach(radius_, band_))));
      traced_ = std::make_shared<Traced>(struts, struts, spines, radius_);
    });
    return *traced_;
  }

  Rods rods_;
  double radius_;
  Bounds box_;
  Interval band_;
  mutable std::once_flag once_;
  mutable ImplicitPtr traced_;
};

}  // namespace

double filletReach(double radius, Interval band) {
  return std::max(band.high, spineReach(radius, band) + radius);
}

ImplicitPtr filletedStruts(const BoundPattern& pattern, const Fillet& fillet, double spacing,
                           const Bounds& box, Interval band) {
  const Vec3 centre = box.centre();
  if (pattern.struts(Bounds{centre, centre}.grown(fillet.radius)).size() > mostStruts) {
    fail(Code::tooLarge, fillet.location,
         fmt::format("a fillet of {:.3g} mm spans more than {} struts near ({:.4g}, {:.4g}, "
                     "{:.4g}), and would fill the lattice",
                     fillet.radius, mostStruts, centre.x, centre.y, centre.z),
         "Use a fillet smaller than the gaps between the struts.");
  }
  const Bounds region = box.grown(filletReach(fillet.radius, band) + spacing / 3);
  const double step =
      longestSpineStep(fillet.radius, thickest(rodsOf(piecesOf(pattern, region, spacing))));
  return std::make_shared<Untraced>(rodsOf(piecesOf(pattern, region.grown(step), spacing)),
                                    fillet.radius, box, band);
}

}  // namespace meso
