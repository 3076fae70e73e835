#include "mesh/triangle_boxes.hpp"

#include <tbb/parallel_invoke.h>
#include <tbb/task_arena.h>

namespace meso {
namespace {

void add(TriangleBoxes::Box& box, const TriangleBoxes::Box& other) {
  for (int a = 0; a < 3; ++a) {
    box.low[a] = std::min(box.low[a], other.low[a]);
    box.high[a] = std::max(box.high[a], other.high[a]);
  }
}

/// Whether the origin is to the left of the line from `a` to `b`, seen from above, where `turn` is
/// their cross product. On the line, the answer is that for a point just beside the origin.
bool passesLeft(double turn, const Vec3& a, const Vec3& b) {
  if (turn != 0) return turn > 0;
  return a.y != b.y ? a.y > b.y : b.x > a.x;
}

}  // namespace

TriangleBoxes::TriangleBoxes(const Mesh& mesh, double margin)
    : mesh_(mesh), items_(mesh.triangles.size()) {
  Bounds all;
  for (const auto& corners : mesh.triangles) {
    for (const std::uint32_t v : corners) all.add(mesh.vertices[v]);
  }
  centre_ = all.centre();
  if (const double size = norm(all.size()); size > 0) reduction_ = 1 / size;
  for (std::uint32_t t = 0; t < items_.size(); ++t) {
    Bounds box;
    for (const std::uint32_t v : mesh.triangles[t]) box.add(mesh.vertices[v]);
    items_[t] = {boxOf(box.grown(margin)), t};
  }
  constexpr std::size_t mostInGroup = 16;
  while (mostInGroup * leaves_ < items_.size()) leaves_ *= 2;
  nodes_.resize(2 * leaves_ - 1);
  // Isolated, since callers read parts under a lock, from within other parallel work.
  tbb::this_task_arena::isolate([&] { build(0, 0, leaves_); });
}

/// Rounding keeps the order of numbers, so boxes that meet still do.
TriangleBoxes::Box TriangleBoxes::boxOf(const Bounds& bounds) const {
  Box box{};
  for (int a = 0; a < 3; ++a) {
    box.low[a] = static_cast<float>((bounds.low[a] - centre_[a]) * reduction_);
    box.high[a] = static_cast<float>((bounds.high[a] - centre_[a]) * reduction_);
  }
  return box;
}

void TriangleBoxes::build(std::uint32_t node, std::uint32_t firstLeaf, std::uint32_t count) {
  Item *first = items_.data() + firstOf(firstLeaf),
       *end = items_.data() + firstOf(firstLeaf + count);
  if (count == 1) {
    nodes_[node] = first->box;
    for (const Item& item : group(firstLeaf)) add(nodes_[node], item.box);
    return;
  }
  const auto middle = [](const Item& item, int a) { return item.box.low[a] + item.box.high[a]; };
  // A sample shows along which axis the triangles are spread most.
  Bounds middles;
  for (std::ptrdiff_t n = 0; n < end - first; n += (end - first) / 64 + 1) {
    middles.add(Vec3{middle(first[n], 0), middle(first[n], 1), middle(first[n], 2)});
  }
  const Vec3 extent = middles.size();
  const int axis = extent.x >= std::max(extent.y, extent.z) ? 0 : extent.y >= extent.z ? 1 : 2;
  const std::uint32_t half = count / 2;
  std::nth_element(first, items_.data() + firstOf(firstLeaf + half), end,
                   [&](const Item& a, const Item& b) { return middle(a, axis) < middle(b, axis); });
  const auto low = [&] { build(2 * node + 1, firstLeaf, half); };
  const auto high = [&] { build(2 * node + 2, firstLeaf + half, half); };
  constexpr std::ptrdiff_t worthATask = 20000;
  if (end - first > worthATask) {
    tbb::parallel_invoke(low, high);
  } else {
    low();
    high();
  }
  nodes_[node] = nodes_[2 * node + 1];
  add(nodes_[node], nodes_[2 * node + 2]);
}

int TriangleBoxes::winding(const Vec3& point) const {
  int sum = 0;
  crossings(point, [&](std::uint32_t, int gain) { sum += gain; });
  return sum;
}

void TriangleBoxes::crossings(const Vec3& point,
                              const std::function<void(std::uint32_t, int)>& visit) const {
  // The ray runs along z, and takes the shorter way out.
  const bool up = point.z > centre_.z;
  Box ray = boxOf({point, point});
  (up ? ray.high : ray.low)[2] = up ? 2 : -2;
  find(ray, [&](const Item& item) {
    const auto& corners = mesh_.triangles[item.triangle];
    const Vec3 a = mesh_.vertices[corners[0]] - point, b = mesh_.vertices[corners[1]] - point,
               c = mesh_.vertices[corners[2]] - point;
    const double ab = a.x * b.y - a.y * b.x, bc = b.x * c.y - b.y * c.x, ca = c.x * a.y - c.y * a.x;
    const bool facesUp = passesLeft(ab, a, b);
    if (passesLeft(bc, b, c) != facesUp || passesLeft(ca, c, a) != facesUp) return;
    const double height = (bc * a.z + ca * b.z + ab * c.z) * (facesUp ? 1 : -1);
    if (up ? height > 0 : height < 0) visit(item.triangle, facesUp == up ? 1 : -1);
  });
}

}  // namespace meso
