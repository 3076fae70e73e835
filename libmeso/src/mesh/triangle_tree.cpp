#include "mesh/triangle_tree.hpp"

#include <tbb/parallel_invoke.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cassert>

namespace meso {
namespace {

Vec3 anyPerpendicular(const Vec3& unit) {
  return normalized(cross(unit, std::abs(unit.x) < 0.5 ? Vec3{1, 0, 0} : Vec3{0, 1, 0}));
}

FramedTriangle frame(std::array<Vec3, 3> corners) {
  const auto side = [&](int i) { return squaredNorm(corners[(i + 1) % 3] - corners[i]); };
  const int longest = side(0) >= std::max(side(1), side(2)) ? 0 : side(1) >= side(2) ? 1 : 2;
  std::rotate(corners.begin(), corners.begin() + longest, corners.end());
  const Vec3 base = corners[1] - corners[0], apex = corners[2] - corners[0];

  FramedTriangle result;
  result.origin = corners[0];
  result.base = norm(base);
  result.along = result.base > 0 ? base / result.base : Vec3{1, 0, 0};
  // A sliver's cross product is mostly rounding, so it is made square to the base again.
  const Vec3 across = cross(normalized(cross(base, apex)), result.along);
  result.across = squaredNorm(across) > 0.01 ? normalized(across) : anyPerpendicular(result.along);
  result.normal = normalized(cross(result.along, result.across));

  const double x = dot(apex, result.along), y = std::max(0.0, dot(apex, result.across));
  const auto direction = [y](double run, double& length) {
    length = std::sqrt(run * run + y * y);
    return length > 0 ? Vec2{run / length, y / length} : Vec2{0, 1};
  };
  result.left = direction(x, result.leftLength);
  result.right = direction(x - result.base, result.rightLength);
  return result;
}

}  // namespace

Vec3 FramedTriangle::offsetTo(const Vec3& point) const {
  const Vec3 from = point - origin;
  const double x = dot(from, along), y = dot(from, across);
  Vec2 best{x - std::clamp(x, 0.0, base), 0};
  if (y < 0 || left.x * y > left.y * x || right.x * y < right.y * (x - base)) {
    best.y = y;
    const auto trySide = [&](double run, const Vec2& side, double length) {
      const double t = std::clamp(run * side.x + y * side.y, 0.0, length);
      const Vec2 offset{run - t * side.x, y - t * side.y};
      if (offset.x * offset.x + offset.y * offset.y < best.x * best.x + best.y * best.y) {
        best = offset;
      }
    };
    trySide(x, left, leftLength);
    trySide(x - base, right, rightLength);
  }
  return along * best.x + across * best.y + normal * dot(from, normal);
}

struct TriangleTree::Item {
  std::array<float, 3> centre;
  std::uint32_t triangle;
};

TriangleTree::TriangleTree(std::shared_ptr<const Mesh> mesh, const std::vector<Triangle>& triangles)
    : mesh_(std::move(mesh)), corners_(triangles.size()), framed_(triangles.size()) {
  assert(!triangles.empty());
  constexpr std::size_t mostInLeaf = 4;
  while ((mostInLeaf << depth_) < triangles.size()) ++depth_;
  leaves_ = 1U << depth_;
  nodes_.resize(2 * leaves_ - 1);

  std::vector<Item> items(triangles.size());
  const Vec3 reference = mesh_->vertices[triangles[0][0]];
  for (std::uint32_t t = 0; t < triangles.size(); ++t) {
    Bounds box;
    for (const std::uint32_t v : triangles[t]) box.add(mesh_->vertices[v]);
    const Vec3 centre = box.centre() - reference;
    items[t] = {
        {static_cast<float>(centre.x), static_cast<float>(centre.y), static_cast<float>(centre.z)},
        t};
  }
  build(0, leaves_ - 1, leaves_, items, triangles);
  scale_ = norm(max(-bounds().low, bounds().high)) + norm(bounds().size());
}

/// Splits at the median of the longest extent, which keeps the tree complete and free of pointers.
void TriangleTree::build(std::uint32_t node, std::uint32_t firstLeaf, std::uint32_t count,
                         std::vector<Item>& items, const std::vector<Triangle>& triangles) {
  const std::uint32_t first = firstOf(firstLeaf), end = firstOf(firstLeaf + count);
  if (count == 1) {
    for (std::uint32_t i = first; i < end; ++i) {
      corners_[i] = triangles[items[i].triangle];
      std::array<Vec3, 3> points;
      for (int c = 0; c < 3; ++c) nodes_[node].add(points[c] = mesh_->vertices[corners_[i][c]]);
      framed_[i] = frame(points);
    }
    return;
  }
  Bounds centres;
  for (std::uint32_t i = first; i < end; ++i) {
    centres.add(Vec3{items[i].centre[0], items[i].centre[1], items[i].centre[2]});
  }
  const Vec3 extent = centres.size();
  const int axis = extent.x >= std::max(extent.y, extent.z) ? 0 : extent.y >= extent.z ? 1 : 2;
  const std::uint32_t half = count / 2;
  std::nth_element(
      items.begin() + first, items.begin() + firstOf(firstLeaf + half), items.begin() + end,
      [axis](const Item& a, const Item& b) { return a.centre[axis] < b.centre[axis]; });

  const auto low = [&] { build(2 * node + 1, firstLeaf, half, items, triangles); };
  const auto high = [&] { build(2 * node + 2, firstLeaf + half, half, items, triangles); };
  constexpr std::uint32_t worthATask = 20000;
  if (end - first > worthATask) {
    // Isolated, since callers build trees under a lock, from within other parallel work.
    tbb::this_task_arena::isolate([&] { tbb::parallel_invoke(low, high); });
  } else {
    low();
    high();
  }
  nodes_[node] = nodes_[2 * node + 1];
  nodes_[node].add(nodes_[2 * node + 2]);
}

Shadow TriangleTree::shadow(std::uint32_t index, const Vec3& eye) const {
  const FramedTriangle& framed = framed_[index];
  const double facing = dot(framed.origin - eye, framed.normal) > 0 ? 1 : -1;
  const Vec3 a = mesh_->vertices[corners_[index][0]] - eye;
  const Vec3 b = mesh_->vertices[corners_[index][1]] - eye;
  const Vec3 c = mesh_->vertices[corners_[index][2]] - eye;
  return {{cross(a, b) * facing, cross(b, c) * facing, cross(c, a) * facing},
          framed.origin,
          framed.normal * facing,
          -facing};
}

std::uint32_t TriangleTree::nearest(const Vec3& point) const {
  double least = infinity;
  std::uint32_t found = 0;
  walk(
      point, [&](const Bounds& box) { return squaredNorm(offsetTo(box, point)) < least; },
      [&](std::uint32_t index) {
        const double square = squaredNorm(framed_[index].offsetTo(point));
        if (square < least) {
          least = square;
          found = index;
        }
        return true;
      });
  return found;
}

int TriangleTree::windingGain(const Vec3& eye, const Vec3& point) const {
  const Vec3 half = (point - eye) / 2, middle = eye + half, reach = max(half, -half);
  const double margin = 1e-12 * (scale_ + norm(half));
  // The separating axes of a box and a segment.
  const auto meets = [&](const Bounds& box) {
    const Vec3 e = box.grown(margin).size() / 2, m = middle - box.centre();
    if (std::abs(m.x) > e.x + reach.x || std::abs(m.y) > e.y + reach.y ||
        std::abs(m.z) > e.z + reach.z) {
      return false;
    }
    const Vec3 moment = cross(m, half);
    return std::abs(moment.x) <= e.y * reach.z + e.z * reach.y &&
           std::abs(moment.y) <= e.z * reach.x + e.x * reach.z &&
           std::abs(moment.z) <= e.x * reach.y + e.y * reach.x;
  };
  int gain = 0;
  walk(point, meets, [&](std::uint32_t index) {
    const FramedTriangle& framed = framed_[index];
    if ((dot(eye - framed.origin, framed.normal) > 0) !=
        (dot(point - framed.origin, framed.normal) > 0)) {
      gain += gainAt(shadow(index, eye), eye, point);
    }
    return true;
  });
  return gain;
}

Vec3 TriangleTree::outside() const {
  return bounds().high + Vec3{0.1731542897413, 0.2913786452179, 0.2278934516871} * scale_;
}

}  // namespace meso
