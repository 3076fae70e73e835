#include "scene/box_tree.hpp"

#include <algorithm>

namespace meso::scene {
namespace {

constexpr std::size_t leafSize = 8;

bool apart(const Bounds& a, const Bounds& b) {
  return a.low.x > b.high.x || b.low.x > a.high.x || a.low.y > b.high.y || b.low.y > a.high.y ||
         a.low.z > b.high.z || b.low.z > a.high.z;
}

bool holds(const Bounds& outer, const Bounds& inner) {
  return min(outer.low, inner.low) == outer.low && max(outer.high, inner.high) == outer.high;
}

}  // namespace

BoxTree::BoxTree(const std::vector<Bounds>& boxes) {
  items_.reserve(boxes.size());
  for (std::uint32_t number = 0; number < boxes.size(); ++number) {
    if (!boxes[number].empty()) items_.push_back({boxes[number], number});
  }
  if (!items_.empty()) build(0, 0, items_.size());
}

void BoxTree::build(std::size_t node, std::size_t first, std::size_t end) {
  Bounds all;
  Bounds centres;
  for (std::size_t n = first; n < end; ++n) {
    all.add(items_[n].box);
    centres.add(items_[n].box.centre());
  }
  if (node >= nodes_.size()) nodes_.resize(node + 1);
  nodes_[node] = all;
  if (end - first <= leafSize) return;

  const Vec3 spread = centres.size();
  const int axis = spread.x >= std::max(spread.y, spread.z) ? 0 : spread.y >= spread.z ? 1 : 2;
  const std::size_t middle = (first + end) / 2;
  std::nth_element(items_.begin() + first, items_.begin() + middle, items_.begin() + end,
                   [axis](const Item& a, const Item& b) {
                     return a.box.low[axis] + a.box.high[axis] < b.box.low[axis] + b.box.high[axis];
                   });
  build(2 * node + 1, first, middle);
  build(2 * node + 2, middle, end);
}

template <class Visit>
void BoxTree::search(const Bounds& region, std::size_t node, std::size_t first, std::size_t end,
                     const Visit& visit) const {
  if (first == end || apart(nodes_[node], region)) return;
  if (holds(region, nodes_[node])) {
    visit(first, end);
  } else if (end - first > leafSize) {
    const std::size_t middle = (first + end) / 2;
    search(region, 2 * node + 1, first, middle, visit);
    search(region, 2 * node + 2, middle, end, visit);
  } else {
    for (std::size_t n = first; n < end; ++n) {
      if (!apart(items_[n].box, region)) visit(n, n + 1);
    }
  }
}

std::size_t BoxTree::count(const Bounds& region) const {
  std::size_t total = 0;
  search(region, 0, 0, items_.size(),
         [&](std::size_t first, std::size_t end) { total += end - first; });
  return total;
}

std::vector<std::uint32_t> BoxTree::find(const Bounds& region) const {
  std::vector<std::uint32_t> found;
  search(region, 0, 0, items_.size(), [&](std::size_t first, std::size_t end) {
    for (std::size_t n = first; n < end; ++n) found.push_back(items_[n].number);
  });
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace meso::scene
