#include "brep/strut_curve_patch.hpp"

#include <Geom_BSplineSurface.hxx>
#include <Geom_ConicalSurface.hxx>
#include <Geom_CylindricalSurface.hxx>
#include <Geom_SphericalSurface.hxx>
#include <Geom_ToroidalSurface.hxx>

#include "brep/kernel.hpp"
#include "brep/strut_curve_fit.hpp"

namespace meso::brep {
namespace {

constexpr double pi = std::numbers::pi;
/// The angle from the seam of an analytic surface to its face.
constexpr double lead = 1;

/// Spread evenly over the northern half of the ball, along a spiral of the golden angle.
Vec3 directionOf(int number, int count) {
  const double z = (number + 0.5) / count, across = std::sqrt(1 - z * z);
  return {across * std::cos(2.39996 * number), across * std::sin(2.39996 * number), z};
}

}  // namespace

TubePatch::TubePatch(const TubeGraph& graph, const TubeGraph::Node& node,
                     const std::vector<Vec3>& rim)
    : radius_(node.radius) {
  const auto shows = [&](const Vec3& point) {
    return std::none_of(node.arms.begin(), node.arms.end(), [&](const TubeGraph::Arm& arm) {
      return graph.links[arm.link].tube.footOf(point).distance < -1e-6 * radius_;
    });
  };
  constexpr int count = 100;
  double best = -1;
  for (int n = 0; n < count; ++n) {
    const Vec3 axis = directionOf(n, count);
    double score = 1;
    std::vector<double> poles;
    for (const double sense : {-1.0, 1.0}) {
      const Vec3 pole = node.centre + axis * (sense * radius_);
      for (const Vec3& point : rim) score = std::min(score, norm(point - pole) / radius_);
      if (score > best && shows(pole)) poles.push_back(sense * pi / 2);
    }
    if (!poles.empty()) score /= 4;
    if (score <= best) continue;
    best = score;
    poles_ = poles;
    frame_ = toTransform(gp_Ax3(toPoint(node.centre), toDirection(axis)));
  }
}

Vec3 TubePatch::at(const Vec2& parameters) const {
  if (tube_ != nullptr) return tube_->ringAt(parameters.y).at(parameters.x);
  const double across = std::cos(parameters.y);
  return frame_(Vec3{across * std::cos(parameters.x), across * std::sin(parameters.x),
                     std::sin(parameters.y)} *
                radius_);
}

Vec2 TubePatch::parametersOf(const Vec3& point) const {
  if (tube_ != nullptr) return tube_->parametersOf(point);
  const Vec3 offset = point - frame_.origin;
  const double x = dot(offset, frame_.axes[0]), y = dot(offset, frame_.axes[1]);
  return {std::atan2(y, x), std::atan2(dot(offset, frame_.axes[2]), std::hypot(x, y))};
}

Vec3 TubePatch::inHalf(int half, const Vec2& parameters) const {
  const double angle = pi / 2 + std::remainder(parameters.x - startOf(half) - pi / 2, 2 * pi);
  const double level = parameters.y;
  if (tube_ == nullptr) return {lead + angle, level, 0};
  if (tube_->arc()) {
    const double middle = pi + std::remainder(-startOf(half) - pi, 2 * pi);
    return {lead + tube_->arc()->angle * level, middle + pi / 2 - angle, 0};
  }
  if (!tube_->straight()) return {angle / pi, level, 0};
  const double growth = tube_->radiusAt(1) - tube_->radiusAt(0);
  return {lead + angle, level * std::sqrt(tube_->length() * tube_->length() - growth * growth), 0};
}

Handle(Geom_Surface) TubePatch::surfaceOf(int half) const {
  const double seam = startOf(half) - lead;
  if (tube_ == nullptr) {
    const gp_Ax3 frame(toPoint(frame_.origin), toDirection(frame_.axes[2]),
                       toDirection(at({seam, 0}) - frame_.origin));
    return new Geom_SphericalSurface(frame, radius_);
  }
  if (const std::optional<Tube::Arc>& arc = tube_->arc()) {
    const Vec3 first = tube_->centreAt(0) - arc->centre;
    const Vec3 x = first * std::cos(lead) - cross(arc->axis, first) * std::sin(lead);
    const gp_Ax3 frame(toPoint(arc->centre), toDirection(arc->axis), toDirection(x));
    return new Geom_ToroidalSurface(frame, arc->radius, radius_);
  }
  if (!tube_->straight()) return splineOf(half);
  const Tube::Ring ring = tube_->ringAt(0);
  const gp_Ax3 frame(toPoint(ring.centre), toDirection(ring.axis),
                     toDirection(ring.at(seam) - ring.centre));
  if (std::abs(ring.sine) < 1e-9) return new Geom_CylindricalSurface(frame, radius_);
  return new Geom_ConicalSurface(frame, -std::asin(ring.sine), norm(ring.x));
}

// The side is centre + x cos + y sin, so its poles are products of those of curves.
Handle(Geom_Surface) TubePatch::splineOf(int half) const {
  const Tube::Path circle = [&](double t) {
    return Vec3{std::cos(startOf(half) + pi * t), std::sin(startOf(half) + pi * t), 0};
  };
  const Handle(Geom_BSplineCurve) around = splinesAlong({circle}, 4e-6).front();
  const auto along = splinesAlong(
      {[&](double t) { return tube_->ringAt(t).centre; },
       [&](double t) { return tube_->ringAt(t).x; }, [&](double t) { return tube_->ringAt(t).y; }},
      2e-6 * radius_);
  TColgp_Array2OfPnt poles(1, around->NbPoles(), 1, along[0]->NbPoles());
  for (int i = 1; i <= around->NbPoles(); ++i) {
    for (int j = 1; j <= along[0]->NbPoles(); ++j) {
      poles(i, j) = along[0]->Pole(j).XYZ() + along[1]->Pole(j).XYZ() * around->Pole(i).X() +
                    along[2]->Pole(j).XYZ() * around->Pole(i).Y();
    }
  }
  return new Geom_BSplineSurface(poles, around->Knots(), along[0]->Knots(),
                                 around->Multiplicities(), along[0]->Multiplicities(),
                                 around->Degree(), along[0]->Degree());
}

}  // namespace meso::brep
