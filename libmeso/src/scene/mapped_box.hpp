// A mapping over the box of coordinates that a pattern uses: where it closes on itself, where it
// shrinks to a curve or a point, and how far it bends.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "scene/mapping.hpp"

namespace meso::scene {

/// The weights of four even samples, at 0 to 3, in the cubic through them.
inline std::array<double, 4> cubicWeights(double t) {
  const double a = t * (t - 1);
  const double b = (t - 2) * (t - 3);
  return {-(t - 1) * b / 6, t * b / 2, -a * (t - 3) / 2, a * (t - 2) / 6};
}

/// Immutable.
class MappedBox {
 public:
  using Index = std::array<int, 3>;

  /// Throws `bad-coordinates` if the mapping folds over, collapses or has no value within `span`.
  /// `user` is the place of the layout.
  MappedBox(Mapping mapping, const Bounds& span, const SourceLocation& user);

  const Mapping& mapping() const { return mapping_; }
  const Bounds& span() const { return span_; }
  /// The diagonal of the box around its positions.
  double size() const { return size_; }
  /// Whether the two sides across an axis are one.
  bool closed(int axis) const { return closed_[axis]; }
  /// Whether the low (0) or high (1) side across an axis is a curve or a point.
  bool pinched(int axis, int side) const;
  /// Whether other coordinates nearby give the same point.
  bool collapsedAt(const Vec3& at) const;
  /// The mean length of a step of 1 along the axis.
  double length(int axis) const { return lengths_[axis]; }

  /// Coordinates that name one point on a seam, a curve or a point give the very same numbers.
  Vec3 position(const Vec3& at) const;
  /// The derivatives along the axes; where those vanish, the ones just inside.
  std::array<Vec3, 3> tangents(const Vec3& at) const;
  /// Holds the positions of a finite box of coordinates, moved by `outer`.
  Bounds positionsOf(const Bounds& box, const Transform& outer) const;
  /// How many straight pieces follow a step in the coordinates closely enough to see each bend.
  int piecesFor(const Vec3& step) const;

  /// The number of steps along each axis of an even grid of samples over the span.
  const Index& steps() const { return steps_; }
  const Vec3& sample(const Index& at) const {
    return samples_[(std::size_t{1} * at[0] * (steps_[1] + 1) + at[1]) * (steps_[2] + 1) + at[2]];
  }
  /// Whether cubics through the samples lie within a millionth of `size` from the mapping.
  bool smooth() const { return smooth_; }
  /// From a place in that grid, counted in steps.
  Vec3 coordinatesAt(const Vec3& place) const;

 private:
  /// Where a coordinate lies in the span.
  enum Side { low, high, between };
  using Sides = std::array<Side, 3>;

  Sides sidesOf(const Vec3& at) const;
  bool idle(int axis, const Sides& sides) const {
    return idle_[axis][sides[(axis + 1) % 3]][sides[(axis + 2) % 3]];
  }
  Vec3 atShares(const Vec3& shares) const;
  double cubicError(int axis) const;
  void findJoins();
  void chooseSteps();
  void takeSamples();
  void requireOneToOne() const;
  void requireSound(const Index& cell, double sense) const;
  [[noreturn]] void failAt(const Vec3& at, const char* fault, const char* hint) const;

  Mapping mapping_;
  Bounds span_;
  int userLine_;
  double size_ = 0;
  std::array<bool, 3> closed_{};
  /// Whether the position does not depend on an axis, by the sides of the next two.
  std::array<std::array<std::array<bool, 3>, 3>, 3> idle_{};
  Vec3 lengths_;
  Index steps_{16, 16, 16};
  bool smooth_ = true;
  std::vector<Vec3> samples_;
};

/// Calls `visit` with each index below `ends`. The last runs fastest.
template <class Visit>
void forEachIndex(const MappedBox::Index& ends, const Visit& visit) {
  for (int i = 0; i < ends[0]; ++i) {
    for (int j = 0; j < ends[1]; ++j) {
      for (int k = 0; k < ends[2]; ++k) visit(MappedBox::Index{i, j, k});
    }
  }
}

inline Vec3 asPlace(const MappedBox::Index& index) {
  return {1.0 * index[0], 1.0 * index[1], 1.0 * index[2]};
}

}  // namespace meso::scene
