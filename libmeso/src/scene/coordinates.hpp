// A coordinate system with numbers for its expressions. spec/coordinate-systems.md defines it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scene/names.hpp"

namespace meso::scene {

class MappedSpace;

/// Positions are in the document's frame. Coordinates are along the first three axes, in
/// millimetres or degrees, or plain numbers in a mapped system. Any other system has a base of one
/// of the three closed forms, whose components its axes may reorder or, in a warp, replace.
/// Immutable.
class Coordinates {
 public:
  using Type = CoordinateSystem::Type;

  /// The document's own x, y and z.
  explicit Coordinates(double unit) : unit_(unit) {}
  /// `parent` is the frame of the system's parent. Throws Error or Reported.
  Coordinates(const CoordinateSystem& system, const Transform& parent, Definitions& definitions);

  /// Rigid; from the system's own x, y, z.
  const Transform& frame() const { return frame_; }
  /// Likewise from the base's. For a straight system, from its coordinates.
  const Transform& base() const { return base_; }
  /// How many of the three axes the system declares.
  int axisCount() const { return axisCount_; }
  bool mapped() const { return mapping_ != nullptr; }
  /// Whether it has no closed form, which holds of a mapped system too.
  bool warped() const { return warp_ != nullptr || mapped(); }
  /// Of a mapped system: the same, with its seams and its inverse over this box in place of the
  /// unit cube. Throws Error if it folds over there. `user` is the place of the layout.
  Coordinates over(const Bounds& span, const SourceLocation& user) const;
  bool straight() const { return type_ == Type::cartesian && !warped(); }
  /// The number of that axis, or -1.
  int distanceAxis() const { return type_ == Type::cartesian ? -1 : axisOf(0); }
  int azimuthAxis() const { return type_ == Type::cartesian ? -1 : axisOf(1); }
  int elevationAxis() const { return type_ == Type::spherical ? axisOf(2) : -1; }
  bool angular(int axis) const { return axis == azimuthAxis() || axis == elevationAxis(); }
  /// From the numbers of expressions to coordinates.
  double scale(int axis) const { return angular(axis) || mapped() ? 1 : unit_; }
  /// The shortest true length of a grid cell of this size, but for those along circular axes.
  double shortestLength(const Vec3& size) const;
  /// Whether the point lies on an axis, a pole, a curve or a point where coordinates fall together.
  bool collapsedAt(const Vec3& coordinates) const;
  /// The coordinates that name each position once, but for turns of the azimuth.
  Bounds domain() const;
  std::optional<AnalyticCoordinates> analytic() const;

  /// Empty where a warp cannot be undone.
  std::optional<Vec3> find(const Vec3& coordinates) const;
  /// The same, but throws `bad-coordinates`.
  Vec3 position(const Vec3& coordinates) const;
  /// The azimuth lies from 0 to 360.
  Vec3 coordinatesOf(const Vec3& position) const;
  /// The azimuth lies within half a turn of that of `near`.
  expr::Vector coordinatesOf(const expr::Vector& position, const expr::Vector& near) const;
  /// Of a mapped system: the coordinates, right only within its box, and then about the signed
  /// distance to the sides of that box.
  std::array<expr::Scalar, 4> findInBox(const expr::Vector& position) const;
  /// The axes of an undeformed cell: at right angles, right-handed and of length 1.
  std::array<Vec3, 3> directions(const Vec3& coordinates) const;

  /// Holds the positions, moved by `outer`, of the part of a finite box that lies in `domain`.
  Bounds positionsOf(const Bounds& coordinates, const Transform& outer = {}) const;
  /// Holds the coordinates of a finite box grown by `margin` along the base's x, y and z.
  Bounds coordinatesOf(const Bounds& positions, const Vec3& margin) const;
  /// The margin that holds an undeformed cell of these bounds, wherever it lies.
  Vec3 marginOf(const Bounds& cell) const;
  /// At least the distance between a line that is straight in coordinates and its chord.
  double sag(const Vec3& from, const Vec3& to) const;

  /// Adds `x y z` and the names of the axes.
  void provide(Names& names, const expr::Vector& position, const expr::Vector& coordinates) const;

 private:
  struct ExtraAxis {
    std::string name;
    /// From a position and its coordinates, to a number as expressions see it.
    std::shared_ptr<const Tape> value;
  };

  void bindFrame(const CoordinateSystem& system, const Transform& parent, const Names& names);
  void bindBase(const std::vector<Axis>& axes, const Names& names);
  void bindWarp(const std::vector<Axis>& axes, const Names& names);
  void bindExtra(const Axis& axis, const Names& names);

  int axisOf(int component) const;
  /// Base coordinates are in the order of the axes.
  Vec3 fromBase(const Vec3& base) const;
  expr::Vector fromBase(const expr::Vector& base) const;
  Vec3 warp(const Vec3& base) const;
  std::array<Vec3, 3> warpSlopes(const Vec3& base) const;
  std::optional<Vec3> unwarp(const Vec3& coordinates) const;
  Vec3 requireBase(const Vec3& coordinates) const;
  Bounds sampledPositions(const Bounds& coordinates, const Transform& outer) const;

  double unit_;
  SourceLocation location_;
  Transform frame_, base_, toBase_;
  Type type_ = Type::cartesian;
  int axisCount_ = 3;
  /// Of each axis, in the base's x y z, r theta z or r theta phi.
  std::array<int, 3> component_{0, 1, 2};
  std::array<std::string, 3> names_{"x", "y", "z"};
  std::array<bool, 3> replaced_{};
  /// From base coordinates to coordinates. Null if no axis is replaced.
  std::shared_ptr<const Tape> warp_;
  std::shared_ptr<const MappedSpace> mapping_;
  std::vector<ExtraAxis> extras_;
};

}  // namespace meso::scene
