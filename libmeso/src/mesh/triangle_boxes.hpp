// A light tree of boxes around triangles, for neighbours and for winding numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "meso/mesh.hpp"

namespace meso {

/// Takes a fifth of the memory of a TriangleTree, and gives no distances. Immutable.
class TriangleBoxes {
 public:
  /// In single precision, about the middle of the mesh, whose size is 1.
  struct Box {
    std::array<float, 3> low, high;
    bool meets(const Box& other) const {
      return std::max({low[0] - other.high[0], low[1] - other.high[1], low[2] - other.high[2],
                       other.low[0] - high[0], other.low[1] - high[1], other.low[2] - high[2]}) <=
             0;
    }
  };
  struct Item {
    Box box;
    std::uint32_t triangle;
  };

  /// `mesh` must outlive this, and have triangles. Each box is grown by `margin`.
  TriangleBoxes(const Mesh& mesh, double margin);

  /// The triangles, in groups of a few that lie together.
  std::uint32_t groups() const { return leaves_; }
  std::span<const Item> group(std::uint32_t number) const {
    return {items_.data() + firstOf(number), items_.data() + firstOf(number + 1)};
  }
  const Box& boxOfGroup(std::uint32_t number) const { return nodes_[leaves_ - 1 + number]; }
  Box boxOf(const Bounds& bounds) const;

  /// Calls `visit(item)` for each triangle whose box meets `box`.
  template <typename Visit>
  void find(const Box& box, Visit visit) const {
    findGroups(box, [&](std::uint32_t number) {
      for (const Item& item : group(number)) {
        if (item.box.meets(box)) visit(item);
      }
    });
  }

  /// Calls `visit(number)` for each group that may hold such a triangle.
  template <typename Visit>
  void findGroups(const Box& box, Visit visit) const {
    std::array<std::uint32_t, 40> stack{};
    for (std::size_t waiting = 1; waiting > 0;) {
      const std::uint32_t node = stack[--waiting];
      if (node + 1 < leaves_) {
        for (const std::uint32_t child : {2 * node + 2, 2 * node + 1}) {
          stack[waiting] = child;
          waiting += nodes_[child].meets(box);
        }
        continue;
      }
      visit(node + 1 - leaves_);
    }
  }

  /// Of a closed surface, at a point off it: 1 in a body, 0 outside, 2 where two overlap.
  int winding(const Vec3& point) const;
  /// The triangles that a ray from the point crosses, each with what it adds to the winding number.
  void crossings(const Vec3& point, const std::function<void(std::uint32_t, int)>& visit) const;

 private:
  std::size_t firstOf(std::uint32_t leaf) const { return items_.size() * leaf / leaves_; }
  void build(std::uint32_t node, std::uint32_t firstLeaf, std::uint32_t count);

  const Mesh& mesh_;
  Vec3 centre_;
  double reduction_ = 1;
  std::vector<Item> items_;
  /// Node n has the children 2n + 1 and 2n + 2.
  std::vector<Box> nodes_;
  std::uint32_t leaves_ = 1;
};

}  // namespace meso
