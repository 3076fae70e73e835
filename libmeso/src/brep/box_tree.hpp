// Finds which of many boxes overlap another.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

#include "meso/math.hpp"

namespace meso::brep {

class BoxTree {
 public:
  explicit BoxTree(const std::vector<Bounds>& boxes)
      : order_(boxes.size()), nodes_(4 * boxes.size()) {
    std::iota(order_.begin(), order_.end(), std::size_t{0});
    if (!boxes.empty()) split(boxes, 1, 0, boxes.size());
  }

  /// The numbers of the boxes that overlap or touch `box`, ascending.
  std::vector<std::size_t> overlapping(const Bounds& box) const {
    std::vector<std::size_t> found;
    if (!order_.empty()) collect(box, 1, 0, order_.size(), found);
    std::sort(found.begin(), found.end());
    return found;
  }

 private:
  void split(const std::vector<Bounds>& boxes, std::size_t node, std::size_t begin,
             std::size_t end) {
    for (std::size_t n = begin; n < end; ++n) nodes_[node].add(boxes[order_[n]]);
    if (end - begin == 1) return;
    const Vec3 size = nodes_[node].size();
    const int axis = size.x >= size.y && size.x >= size.z ? 0 : size.y >= size.z ? 1 : 2;
    const std::size_t middle = (begin + end) / 2;
    std::nth_element(order_.data() + begin, order_.data() + middle, order_.data() + end,
                     [&](std::size_t a, std::size_t b) {
                       return boxes[a].centre()[axis] < boxes[b].centre()[axis];
                     });
    split(boxes, 2 * node, begin, middle);
    split(boxes, 2 * node + 1, middle, end);
  }

  void collect(const Bounds& box, std::size_t node, std::size_t begin, std::size_t end,
               std::vector<std::size_t>& found) const {
    if (!nodes_[node].overlaps(box)) return;
    if (end - begin == 1) {
      found.push_back(order_[begin]);
      return;
    }
    collect(box, 2 * node, begin, (begin + end) / 2, found);
    collect(box, 2 * node + 1, (begin + end) / 2, end, found);
  }

  std::vector<std::size_t> order_;
  /// The children of node n are 2n and 2n + 1.
  std::vector<Bounds> nodes_;
};

}  // namespace meso::brep
