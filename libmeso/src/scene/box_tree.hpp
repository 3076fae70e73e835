// Finds which of many boxes overlap another.
#pragma once

#include <cstdint>
#include <vector>

#include "meso/math.hpp"

namespace meso::scene {

/// Immutable. Empty boxes are never found.
class BoxTree {
 public:
  BoxTree() = default;
  explicit BoxTree(const std::vector<Bounds>& boxes);

  Bounds bounds() const { return nodes_.empty() ? Bounds{} : nodes_.front(); }
  std::size_t count(const Bounds& region) const;
  /// The numbers of the boxes, in rising order.
  std::vector<std::uint32_t> find(const Bounds& region) const;

 private:
  struct Item {
    Bounds box;
    std::uint32_t number = 0;
  };

  void build(std::size_t node, std::size_t first, std::size_t end);
  template <class Visit>
  void search(const Bounds& region, std::size_t node, std::size_t first, std::size_t end,
              const Visit& visit) const;

  /// Node n has the children 2n + 1 and 2n + 2, with half of its items each.
  std::vector<Bounds> nodes_;
  std::vector<Item> items_;
};

}  // namespace meso::scene
