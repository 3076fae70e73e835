// Space is halved until few boxes are left in a piece, and those are swept along one axis. A pair
// belongs to the piece that holds the lowest corner of its overlap, so it is found once.
#include "struts/near_pairs.hpp"

#include <tbb/parallel_invoke.h>

#include <numeric>

namespace meso {
namespace {

/// Sweeping this many costs about as much as halving them again.
constexpr std::size_t mostSwept = 400;

class Search {
 public:
  Search(const std::vector<Bounds>& boxes,
         const std::function<bool(std::uint32_t, std::uint32_t)>& wanted, const Context& context)
      : boxes_(boxes), wanted_(wanted), context_(context) {}

  /// `floor` is the lowest corner of the piece.
  std::vector<IndexPair> within(std::vector<std::uint32_t> members, const Vec3& floor) const {
    context_.throwIfCancelled();
    Bounds corners;
    for (const std::uint32_t n : members) corners.add(max(boxes_[n].low, floor));
    const Vec3 size = corners.size();
    const int axis = size.x >= std::max(size.y, size.z) ? 0 : size.y >= size.z ? 1 : 2;
    if (members.size() <= mostSwept) return sweep(members, floor, axis);

    Vec3 middle = floor;
    middle[axis] = corners.centre()[axis];
    std::vector<std::uint32_t> below, above;
    for (const std::uint32_t n : members) {
      if (boxes_[n].low[axis] < middle[axis]) below.push_back(n);
      if (boxes_[n].high[axis] >= middle[axis]) above.push_back(n);
    }
    // Boxes that are large beside the piece fall in both halves.
    if (below.empty() || 2 * (below.size() + above.size()) > 3 * members.size()) {
      return sweep(members, floor, axis);
    }
    members = {};
    std::vector<IndexPair> lower, upper;
    tbb::parallel_invoke([&] { lower = within(std::move(below), floor); },
                         [&] { upper = within(std::move(above), middle); });
    lower.insert(lower.end(), upper.begin(), upper.end());
    return lower;
  }

 private:
  std::vector<IndexPair> sweep(const std::vector<std::uint32_t>& members, const Vec3& floor,
                               int axis) const {
    // The sweep runs along x of these.
    const auto turned = [axis](const Vec3& p) {
      return Vec3{p[axis], p[(axis + 1) % 3], p[(axis + 2) % 3]};
    };
    struct Item {
      Bounds box;
      std::uint32_t number = 0;
      /// A bit for each axis along which the box begins below the piece.
      unsigned early = 0;
    };
    std::vector<Item> items;
    items.reserve(members.size());
    for (const std::uint32_t n : members) {
      const Bounds& box = boxes_[n];
      unsigned early = 0;
      for (int a = 0; a < 3; ++a) early |= box.low[a] < floor[a] ? 1U << a : 0;
      items.push_back({{turned(box.low), turned(box.high)}, n, early});
    }
    std::ranges::sort(items, {}, [](const Item& item) { return item.box.low.x; });
    std::vector<IndexPair> pairs;
    for (auto a = items.begin(); a != items.end(); ++a) {
      for (auto b = a + 1; b != items.end() && b->box.low.x <= a->box.high.x; ++b) {
        const double gap =
            std::max(std::max(a->box.low.y - b->box.high.y, b->box.low.y - a->box.high.y),
                     std::max(a->box.low.z - b->box.high.z, b->box.low.z - a->box.high.z));
        if (gap > 0 || (a->early & b->early) != 0) continue;
        const IndexPair pair = std::minmax(a->number, b->number);
        if (wanted_(pair.first, pair.second)) pairs.push_back(pair);
      }
    }
    return pairs;
  }

  const std::vector<Bounds>& boxes_;
  const std::function<bool(std::uint32_t, std::uint32_t)>& wanted_;
  const Context& context_;
};

}  // namespace

std::vector<IndexPair> nearPairs(const std::vector<Bounds>& boxes,
                                 const std::function<bool(std::uint32_t, std::uint32_t)>& wanted,
                                 const Context& context) {
  std::vector<std::uint32_t> all(boxes.size());
  std::iota(all.begin(), all.end(), 0U);
  std::vector<IndexPair> pairs =
      Search(boxes, wanted, context).within(std::move(all), Bounds::everything().low);
  std::sort(pairs.begin(), pairs.end());
  return pairs;
}

}  // namespace meso
