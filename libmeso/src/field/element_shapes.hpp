// The shape functions of finite elements, and the way back from a position to an element's own
// coordinates. Nodes are in VTK's order.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "expression/tape.hpp"

namespace meso::field {

/// Named with the number of nodes.
enum class ShapeId : std::uint8_t {
  line2,
  line3,
  triangle3,
  triangle6,
  quad4,
  quad8,
  quad9,
  tetrahedron4,
  tetrahedron10,
  hexahedron8,
  hexahedron20,
  hexahedron27,
  wedge6,
  wedge15,
  wedge18,
  pyramid5,
  pyramid13,
};

inline constexpr int mostNodes = 27;
template <class T>
using AtNodes = std::array<T, mostNodes>;

/// The functions are hierarchical: those of the corners are linear along each edge, and each
/// further node adds a bubble. Each is a product of the element's coordinates and their
/// complements, and lies between 0 and 1.
struct ElementShape {
  struct Side {
    ShapeId shape{};
    std::vector<int> nodes;
  };
  struct Function {
    double scale = 1;
    int size = 0;
    std::array<std::uint8_t, 6> factors{};
  };
  /// The function of node `from` is `share` at the later node `to`.
  struct Carry {
    int from = 0, to = 0;
    double share = 0;
  };

  int dimension = 0, corners = 0, nodes = 0;
  /// This many of the first coordinates add up to at most 1.
  int simplexAxes = 0;
  std::vector<Function> functions;
  std::vector<Carry> carries;
  /// Of the nodes, and of the place where all corners weigh the same, in the element's coordinates.
  std::vector<Vec3> places;
  Vec3 centre;
  /// The greatest sum of the bubbles.
  double bubbleSum = 0;
  /// The faces of a solid.
  std::vector<Side> sides;

  static const ElementShape& of(ShapeId id);

  /// Whether position is a linear function of the coordinates, however the nodes lie.
  bool affine() const { return nodes == dimension + 1; }
  void weigh(const Vec3& place, AtNodes<double>& weights) const;
  /// Turns values at the nodes into the factors of the functions.
  template <class T>
  void toFactors(AtNodes<T>& values) const {
    for (const Carry& c : carries) values[c.to] = values[c.to] - values[c.from] * c.share;
  }
  /// Holds the function with these factors throughout the element.
  expr::Range hull(const AtNodes<double>& factors) const;
};

/// A place in an element, and how far it is from a position that was sought.
struct Foot {
  Vec3 place;
  double distance = infinity;
};

/// One element in space.
class ElementGeometry {
 public:
  /// `position` gives that of a node, by its number in the element.
  template <class Position>
  ElementGeometry(const ElementShape& shape, const Position& position)
      : shape_(shape), origin_(position(0)) {
    for (int n = 0; n < shape.nodes; ++n) {
      const Vec3 offset = position(n) - origin_;
      for (int axis = 0; axis < 3; ++axis) factors_[axis][n] = offset[axis];
    }
    for (AtNodes<double>& factors : factors_) shape.toFactors(factors);
  }

  Bounds bounds() const;
  /// False if the box is sure to miss the element.
  bool mayMeet(const Bounds& box) const;
  /// The position of a place as `origin`, and its derivatives as `axes`.
  Transform tangentAt(const Vec3& place) const;
  /// Of a solid: a place within `tolerance` of the position, or else some place near it.
  /// `thorough` goes on to other starts where the element is distorted.
  Foot locate(const Vec3& position, double tolerance, bool thorough) const;
  /// Of a line or a face.
  Foot nearest(const Vec3& position) const;
  /// About the gradient in the middle, of these values at the nodes. Not finite if it is flat.
  Vec3 slopeOf(const AtNodes<double>& values) const;
  /// Of a line or a face: how far it may stray from the chord or the triangles of its corners.
  double sag() const;

 private:
  Transform offsetAt(const Vec3& place) const;
  Vec3 clamped(Vec3 place) const;
  Foot newton(Vec3 place, const Vec3& offset, double tolerance) const;
  bool distorted() const;
  template <class Step>
  Foot descend(const Vec3& start, const Vec3& offset, bool once, const Step& step) const;

  const ElementShape& shape_;
  Vec3 origin_;
  std::array<AtNodes<double>, 3> factors_;
};

/// From the origin to the chord of two corners, or to the triangles of three or four.
double distanceToCorners(std::span<const Vec3> corners);

}  // namespace meso::field
