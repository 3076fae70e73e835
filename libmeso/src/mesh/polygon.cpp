#include "mesh/polygon.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>
#include <utility>

namespace meso {
namespace {

/// A k-d tree of numbered points in the plane z = 0, from which points can be taken out.
class PlaneTree {
 public:
  struct Item {
    Vec3 point;
    std::size_t number = 0;
  };

  PlaneTree() = default;
  /// The numbers are below `numbers`.
  PlaneTree(const std::vector<Item>& items, std::size_t numbers) : places_(numbers, absent) {
    nodes_.reserve(items.size());
    for (const Item& item : items) nodes_.push_back({item});
    build(0, nodes_.size());
  }

  void remove(std::size_t number) {
    const std::size_t place = std::exchange(places_[number], absent);
    for (std::size_t first = 0, end = nodes_.size(); place != absent;) {
      const std::size_t middle = (first + end) / 2;
      --nodes_[middle].left;
      if (place == middle) return;
      (place < middle ? end : first) = middle + (place > middle ? 1 : 0);
    }
  }

  /// Whether `test` holds for a point in or very near the triangle, which runs anticlockwise.
  template <typename Test>
  bool any(const std::array<Vec3, 3>& triangle, const Test& test) const {
    if (nodes_.empty()) return false;
    Bounds extent;
    for (const Vec3& corner : triangle) extent.add(corner);
    const double slack = 1e-12 * (norm(extent.low) + norm(extent.high));
    const auto meets = [&](const Bounds& box) {
      const Bounds near = box.grown(slack);
      for (std::size_t n = 0; n < 3; ++n) {
        const Vec3 side = triangle[(n + 1) % 3] - triangle[n];
        const Vec3 inmost{side.y > 0 ? near.low.x : near.high.x,
                          side.x > 0 ? near.high.y : near.low.y, 0};
        if (cross(side, inmost - triangle[n]).z < 0) return false;
      }
      return near.overlaps(extent);
    };
    return search(0, nodes_.size(), meets, test);
  }

 private:
  static constexpr std::size_t absent = SIZE_MAX;
  /// The middle node of a range stands for the range.
  struct Node {
    Item item;
    Bounds bounds;
    std::size_t left = 0;
  };

  void build(std::size_t first, std::size_t end) {
    if (first == end) return;
    Bounds bounds;
    for (std::size_t n = first; n < end; ++n) bounds.add(nodes_[n].item.point);
    const int axis = bounds.size().x > bounds.size().y ? 0 : 1;
    const std::size_t middle = (first + end) / 2;
    std::nth_element(
        nodes_.data() + first, nodes_.data() + middle, nodes_.data() + end,
        [&](const Node& a, const Node& b) { return a.item.point[axis] < b.item.point[axis]; });
    nodes_[middle].bounds = bounds;
    nodes_[middle].left = end - first;
    places_[nodes_[middle].item.number] = middle;
    build(first, middle);
    build(middle + 1, end);
  }

  template <typename Meets, typename Test>
  bool search(std::size_t first, std::size_t end, const Meets& meets, const Test& test) const {
    if (first == end) return false;
    const std::size_t middle = (first + end) / 2;
    const Node& node = nodes_[middle];
    if (node.left == 0 || !meets(node.bounds)) return false;
    return (places_[node.item.number] != absent && test(node.item.number)) ||
           search(first, middle, meets, test) || search(middle + 1, end, meets, test);
  }

  std::vector<Node> nodes_;
  std::vector<std::size_t> places_;
};

/// Cuts off ears, the proper ones with the shortest cut first.
class Lid {
 public:
  Lid(Mesh& mesh, const std::vector<std::uint32_t>& loop, double thinnest)
      : mesh_(mesh), loop_(loop), corners_(loop.size()) {
    double length = 0;
    for (std::size_t i = 0; i < loop.size(); ++i) {
      corners_[i].before = (i + loop.size() - 1) % loop.size();
      corners_[i].after = (i + 1) % loop.size();
      normal_ = normal_ + cross(at(i) - at(0), at(corners_[i].after) - at(0));
      length += norm(at(corners_[i].after) - at(i));
    }
    crack_ = !(norm(normal_) > thinnest * length * length);
    if (crack_) return;
    const Vec3 unit = normalized(normal_);
    across_ = normalized(cross(unit, std::abs(unit.x) < 0.7 ? Vec3{1, 0, 0} : Vec3{0, 1, 0}));
    up_ = cross(unit, across_);
    std::vector<PlaneTree::Item> dents;
    for (std::size_t i = 0; i < loop.size(); ++i) {
      if (turn(corners_[i].before, i, corners_[i].after) <= 0) dents.push_back({flat(i), i});
    }
    dents_ = PlaneTree(dents, loop.size());
  }

  void close(const Context& context) {
    for (std::size_t i = 0; i < loop_.size(); ++i) rank(i, context);
    while (ears_.size() >= 3) {
      const std::size_t tip = std::get<2>(*ears_.begin());
      ears_.erase(ears_.begin());
      const std::size_t before = corners_[tip].before, after = corners_[tip].after;
      mesh_.triangles.push_back({loop_[before], loop_[tip], loop_[after]});
      corners_[before].after = after;
      corners_[after].before = before;
      if (!crack_) dents_.remove(tip);
      for (const std::size_t neighbour : {before, after}) {
        ears_.erase(corners_[neighbour].ear);
        rank(neighbour, context);
      }
    }
  }

 private:
  /// Whether it is improper, the length of its cut, and its tip.
  using Ear = std::tuple<bool, double, std::size_t>;
  struct Corner {
    std::size_t before = 0, after = 0;
    std::set<Ear>::const_iterator ear;
  };

  const Vec3& at(std::size_t i) const { return mesh_.vertices[loop_[i]]; }
  Vec3 flat(std::size_t i) const {
    return {dot(at(i) - at(0), across_), dot(at(i) - at(0), up_), 0};
  }
  double turn(std::size_t a, std::size_t b, std::size_t c) const {
    return dot(normal_, cross(at(b) - at(a), at(c) - at(a)));
  }

  void rank(std::size_t tip, const Context& context) {
    context.throwIfCancelled();
    const std::size_t a = corners_[tip].before, b = corners_[tip].after;
    // A loop that runs out to a hole and back passes two vertices twice.
    const auto covered = [&](std::size_t i) {
      return loop_[i] != loop_[a] && loop_[i] != loop_[tip] && loop_[i] != loop_[b] &&
             turn(b, a, i) >= 0 && turn(a, tip, i) >= 0 && turn(tip, b, i) >= 0;
    };
    const bool improper =
        !crack_ && (turn(a, tip, b) <= 0 || dents_.any({flat(a), flat(tip), flat(b)}, covered));
    corners_[tip].ear = ears_.emplace(improper, norm(at(b) - at(a)), tip).first;
  }

  Mesh& mesh_;
  const std::vector<std::uint32_t>& loop_;
  std::vector<Corner> corners_;
  /// The corners that are not convex, which alone can lie in an ear.
  PlaneTree dents_;
  std::set<Ear> ears_;
  Vec3 normal_, across_, up_;
  bool crack_ = false;
};

}  // namespace

void coverLoop(Mesh& mesh, const std::vector<std::uint32_t>& loop, double thinnest,
               const Context& context) {
  Lid(mesh, loop, thinnest).close(context);
}

void addPolygon(Mesh& mesh, const std::vector<std::uint32_t>& corners, const Context& context) {
  if (corners.size() > 3) {
    const auto blade = [&](std::size_t n) {
      const Vec3& hub = mesh.vertices[corners[0]];
      return cross(mesh.vertices[corners[n - 1]] - hub, mesh.vertices[corners[n]] - hub);
    };
    Vec3 normal;
    for (std::size_t n = 2; n < corners.size(); ++n) normal = normal + blade(n);
    for (std::size_t n = 2; n < corners.size(); ++n) {
      if (dot(blade(n), normal) > 1e-9 * dot(normal, normal)) continue;
      // Some programs end on the first corner again, or pad a triangle to four corners.
      std::vector<std::uint32_t> loop = corners;
      loop.erase(std::unique(loop.begin(), loop.end()), loop.end());
      if (loop.back() == loop.front()) loop.pop_back();
      if (loop.size() < 3) return;
      coverLoop(mesh, loop, 1e-12 / static_cast<double>(loop.size()), context);
      return;
    }
  }
  for (std::size_t n = 2; n < corners.size(); ++n) {
    mesh.triangles.push_back({corners[0], corners[n - 1], corners[n]});
  }
}

}  // namespace meso
