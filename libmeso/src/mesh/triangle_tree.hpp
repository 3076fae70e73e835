// A bounding volume hierarchy over triangles, in double precision, for distances and crossings.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "meso/mesh.hpp"

namespace meso {

using Triangle = std::array<std::uint32_t, 3>;

/// A triangle in an orthonormal frame of its own, where its corners are (0, 0), (base, 0) and an
/// apex above the base. The base is the longest side, so that slivers lose no digits.
struct FramedTriangle {
  Vec3 origin, along, across, normal;
  double base = 0;
  /// Unit directions and lengths of the sides from the base's start and end to the apex.
  Vec2 left, right;
  double leftLength = 0, rightLength = 0;

  /// From the triangle's nearest point to `point`.
  Vec3 offsetTo(const Vec3& point) const;
};

/// The points that a triangle hides from an eye. A ray between two triangles that share a side is
/// caught by exactly one of them, unless it runs through the side to the last bit.
struct Shadow {
  /// Inward normals of the three planes through the eye.
  std::array<Vec3, 3> sides;
  /// The triangle's plane, facing away from the eye.
  Vec3 origin, away;
  /// What the winding number gains from the eye to a hidden point: 1 or -1.
  double gain = 0;
};

/// Immutable.
class TriangleTree {
 public:
  /// `triangles` index the vertices of `mesh`, and there must be some.
  TriangleTree(std::shared_ptr<const Mesh> mesh, const std::vector<Triangle>& triangles);

  /// Node 0 is the root, and node n has the children 2n + 1 and 2n + 2.
  const Bounds& bounds(std::uint32_t node = 0) const { return nodes_[node]; }
  bool isLeaf(std::uint32_t node) const { return node + 1 >= leaves_; }
  /// A leaf holds the triangles from its own first to that of the node after it.
  std::uint32_t firstOf(std::uint32_t leaf) const {
    return static_cast<std::uint32_t>((framed_.size() * (leaf + 1 - leaves_)) >> depth_);
  }
  std::size_t size() const { return framed_.size(); }
  const FramedTriangle& triangle(std::uint32_t index) const { return framed_[index]; }
  Shadow shadow(std::uint32_t index, const Vec3& eye) const;
  /// The size of the mesh's numbers, on which rounding errors depend.
  double scale() const { return scale_; }

  /// Calls `visit(index)` for the triangles below the nodes whose bounds `enter` accepts, until it
  /// returns false. Of two children, the one nearer to `point` comes first.
  template <typename Enter, typename Visit>
  void walk(const Vec3& point, Enter enter, Visit visit) const;

  std::uint32_t nearest(const Vec3& point) const;
  /// What the winding number gains between two points off the surface. `eye` must be in general
  /// position.
  int windingGain(const Vec3& eye, const Vec3& point) const;
  /// A point in general position where the winding number is 0.
  Vec3 outside() const;
  /// Of a closed surface: 1 in a body, 0 outside, 2 where two overlap.
  int winding(const Vec3& point) const { return windingGain(outside(), point); }

  /// More than the nodes that wait during any walk.
  static constexpr std::size_t stackSize = 40;

 private:
  struct Item;
  void build(std::uint32_t node, std::uint32_t firstLeaf, std::uint32_t count,
             std::vector<Item>& items, const std::vector<Triangle>& triangles);

  std::shared_ptr<const Mesh> mesh_;
  std::vector<Bounds> nodes_;
  std::vector<Triangle> corners_;
  std::vector<FramedTriangle> framed_;
  std::uint32_t depth_ = 0, leaves_ = 1;
  double scale_ = 0;
};

/// From the box's nearest point to `point`.
inline Vec3 offsetTo(const Bounds& box, const Vec3& point) {
  return point - min(max(point, box.low), box.high);
}

inline double squaredNorm(const Vec3& a) { return dot(a, a); }

/// The shadow's gain if it holds `point`, else 0.
inline int gainAt(const Shadow& shadow, const Vec3& eye, const Vec3& point) {
  const Vec3 ray = point - eye;
  const bool hidden = dot(ray, shadow.sides[0]) > 0 && dot(ray, shadow.sides[1]) > 0 &&
                      dot(ray, shadow.sides[2]) > 0 && dot(point - shadow.origin, shadow.away) > 0;
  return hidden ? static_cast<int>(shadow.gain) : 0;
}

template <typename Enter, typename Visit>
void TriangleTree::walk(const Vec3& point, Enter enter, Visit visit) const {
  std::array<std::uint32_t, stackSize> stack{};
  for (std::size_t waiting = 1; waiting > 0;) {
    const std::uint32_t node = stack[--waiting];
    if (!enter(nodes_[node])) continue;
    if (isLeaf(node)) {
      for (std::uint32_t index = firstOf(node), end = firstOf(node + 1); index < end; ++index) {
        if (!visit(index)) return;
      }
    } else {
      const std::uint32_t child = 2 * node + 1;
      const bool swapped = squaredNorm(offsetTo(nodes_[child + 1], point)) <
                           squaredNorm(offsetTo(nodes_[child], point));
      stack[waiting++] = child + !swapped;
      stack[waiting++] = child + swapped;
    }
  }
}

}  // namespace meso
