// Tells the separate bodies of a solid apart, with no builder.
#pragma once

#include <optional>
#include <vector>

#include "scene/signed_distance.hpp"

namespace meso::scene {

/// Whether the solid's kind shows that it is one body.
bool isOneBody(const Solid& solid);

/// An octree whose leaves each hold a point of the solid. Two neighbours belong to one body if the
/// line between their points stays within it, so that a gap may be much narrower than a leaf.
class BodyMap {
 public:
  /// Of the part of the solid in the finite box.
  BodyMap(SignedDistance solid, const Bounds& box, const Context& context);

  struct Found {
    std::uint32_t body = 0;
    /// Whether the point is shown to lie in that body, and not just near it.
    bool sure = false;
  };
  std::optional<Found> find(const Vec3& point) const;

 private:
  struct Node {
    /// The first of eight, or 0 for a leaf.
    std::uint32_t children = 0;
    /// Of a leaf that holds material.
    std::optional<Vec3> point;
  };

  void divide(std::uint32_t node, const Vec3& centre, double half, int levels,
              const Context& context);
  template <class Visit>
  void forNeighbours(std::uint32_t low, std::uint32_t high, int axis, const Visit& visit) const;
  bool joined(const Vec3& a, const Vec3& b, int halvings) const;

  SignedDistance solid_;
  Vec3 centre_;
  double half_;
  std::vector<Node> nodes_;
  std::vector<std::uint32_t> bodies_;
};

}  // namespace meso::scene
