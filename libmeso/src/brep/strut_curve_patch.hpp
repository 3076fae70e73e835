// The side of a curved strut or the ball of a node, as two halves that the kernel can hold.
#pragma once

#include <Geom_Surface.hxx>

#include "brep/strut_curve_graph.hpp"

namespace meso::brep {

/// Its parameters are an angle about its axis, and a level along that: the t of a tube or the
/// latitude of a ball. Readers of STEP must find a face's parameters again, and do so most surely
/// on a face that does not wrap around. So it is cut along two meridians, at `start` and opposite.
class TubePatch {
 public:
  explicit TubePatch(const Tube& tube) : tube_(&tube), radius_(tube.radiusAt(0.5)) {}
  /// The poles keep away from the points of its `rim`, and are hidden where they can be.
  TubePatch(const TubeGraph& graph, const TubeGraph::Node& node, const std::vector<Vec3>& rim);

  double radius() const { return radius_; }
  /// The levels of the poles that show.
  const std::vector<double>& poles() const { return poles_; }
  Vec3 at(const Vec2& parameters) const;
  Vec2 parametersOf(const Vec3& point) const;

  /// Of the half that begins so many half turns after `start`.
  Handle(Geom_Surface) surfaceOf(int half) const;
  /// The parameters in that surface, which turn the same way, as x and y.
  Vec3 inHalf(int half, const Vec2& parameters) const;

  double start = 0;

 private:
  double startOf(int half) const { return start + half * std::numbers::pi; }
  Handle(Geom_Surface) splineOf(int half) const;

  const Tube* tube_ = nullptr;
  double radius_;
  /// Of a ball.
  Transform frame_;
  std::vector<double> poles_;
};

}  // namespace meso::brep
