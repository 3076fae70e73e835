#include "implicit/mesh_kernel.hpp"

// Each further target costs build time and serves few machines.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "implicit/mesh_kernel.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file once for each target.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace meso::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, laneMultiple>;
using Lanes = hn::Vec<Tag>;

struct Points {
  Lanes x, y, z;
};

HWY_INLINE Lanes all(double value) { return hn::Set(Tag(), value); }

HWY_INLINE Points load(const Batch& points, std::size_t i) {
  return {hn::LoadU(Tag(), points.x + i), hn::LoadU(Tag(), points.y + i),
          hn::LoadU(Tag(), points.z + i)};
}

HWY_INLINE Points less(const Points& p, const Vec3& v) {
  return {hn::Sub(p.x, all(v.x)), hn::Sub(p.y, all(v.y)), hn::Sub(p.z, all(v.z))};
}

HWY_INLINE Lanes along(const Points& p, const Vec3& v) {
  return hn::MulAdd(p.z, all(v.z), hn::MulAdd(p.y, all(v.y), hn::Mul(p.x, all(v.x))));
}

/// How far `value` lies beyond the range from `low` to `high`.
HWY_INLINE Lanes beyond(Lanes value, double low, double high) {
  return hn::Sub(value, hn::Min(hn::Max(value, all(low)), all(high)));
}

/// In the triangle's plane. `aside` gets the distance to the left of the side's line.
HWY_INLINE Lanes squareToSide(Lanes x, Lanes y, const Vec2& side, double length, Lanes& aside) {
  aside = hn::NegMulAdd(x, all(side.y), hn::Mul(y, all(side.x)));
  const Lanes past = beyond(hn::MulAdd(x, all(side.x), hn::Mul(y, all(side.y))), 0, length);
  return hn::MulAdd(past, past, hn::Mul(aside, aside));
}

HWY_INLINE Lanes squareToTriangle(const Points& points, const FramedTriangle& t) {
  const Points p = less(points, t.origin);
  const Lanes x = along(p, t.along), y = along(p, t.across), height = along(p, t.normal);
  Lanes left, right;
  const Lanes toLeft = squareToSide(x, y, t.left, t.leftLength, left);
  const Lanes toRight = squareToSide(hn::Sub(x, all(t.base)), y, t.right, t.rightLength, right);
  const Lanes past = beyond(x, 0, t.base), pastSquare = hn::Mul(past, past);
  const Lanes toSides = hn::Min(hn::MulAdd(y, y, pastSquare), hn::Min(toLeft, toRight));
  // The three tests of a triangle with no area hold along its whole line, hence `pastSquare`.
  const Lanes inPlane =
      hn::IfThenElse(hn::Ge(hn::Min(y, right), all(0)),
                     hn::IfThenElse(hn::Le(left, all(0)), pastSquare, toSides), toSides);
  return hn::MulAdd(height, height, inPlane);
}

/// From the triangle's nearest point.
HWY_INLINE Points offsetToTriangle(const Points& points, const FramedTriangle& t) {
  const Points p = less(points, t.origin);
  const Lanes x = along(p, t.along), y = along(p, t.across), height = along(p, t.normal);
  const Lanes pastBase = beyond(x, 0, t.base);
  Lanes bestX = pastBase, bestY = y, best = hn::MulAdd(y, y, hn::Mul(pastBase, pastBase));
  const auto trySide = [&](Lanes run, const Vec2& side, double length) HWY_ATTR {
    Lanes aside;
    const Lanes square = squareToSide(run, y, side, length, aside);
    const Lanes past = beyond(hn::MulAdd(run, all(side.x), hn::Mul(y, all(side.y))), 0, length);
    const auto nearer = hn::Lt(square, best);
    bestX = hn::IfThenElse(nearer, hn::NegMulAdd(aside, all(side.y), hn::Mul(past, all(side.x))),
                           bestX);
    bestY =
        hn::IfThenElse(nearer, hn::MulAdd(aside, all(side.x), hn::Mul(past, all(side.y))), bestY);
    best = hn::Min(best, square);
    return aside;
  };
  const Lanes left = trySide(x, t.left, t.leftLength);
  const Lanes right = trySide(hn::Sub(x, all(t.base)), t.right, t.rightLength);
  const auto inside = hn::And(hn::Ge(hn::Min(y, right), all(0)), hn::Le(left, all(0)));
  const Points own{hn::IfThenElse(inside, pastBase, bestX), hn::IfThenZeroElse(inside, bestY),
                   height};
  return {along(own, {t.along.x, t.across.x, t.normal.x}),
          along(own, {t.along.y, t.across.y, t.normal.y}),
          along(own, {t.along.z, t.across.z, t.normal.z})};
}

/// One number of each probe from `first` on; the last probe fills the lanes that are left.
template <typename Get>
HWY_INLINE Lanes gather(std::span<const Probe> probes, std::size_t first, Get get) {
  std::array<double, laneMultiple> values;
  for (std::size_t i = 0; i < laneMultiple; ++i) {
    values[i] = get(probes[std::min(first + i, probes.size() - 1)]);
  }
  return hn::LoadU(Tag(), values.data());
}

HWY_INLINE Points gatherPoints(std::span<const Probe> probes, std::size_t first,
                               Vec3 Probe::*member) {
  return {gather(probes, first, [member](const Probe& probe) { return (probe.*member).x; }),
          gather(probes, first, [member](const Probe& probe) { return (probe.*member).y; }),
          gather(probes, first, [member](const Probe& probe) { return (probe.*member).z; })};
}

HWY_INLINE Lanes squareToBox(const Points& p, const Bounds& box) {
  const Lanes x = beyond(p.x, box.low.x, box.high.x), y = beyond(p.y, box.low.y, box.high.y),
              z = beyond(p.z, box.low.z, box.high.z);
  return hn::MulAdd(z, z, hn::MulAdd(y, y, hn::Mul(x, x)));
}

HWY_INLINE Lanes distanceOf(Lanes square, const TriangleTree& tree) {
  const Lanes distance = hn::Sqrt(square);
  return hn::IfThenElseZero(hn::Gt(distance, all(onSurface * tree.scale())), distance);
}

}  // namespace

void toList(const TriangleTree& tree, std::span<const std::uint32_t> triangles, const Eye& eye,
            std::span<const Shadow> shadows, const Batch& points, double* values) {
  for (std::size_t i = 0; i < points.size; i += hn::Lanes(Tag())) {
    const Points p = load(points, i), ray = less(p, eye.position);
    Lanes least = all(infinity), winding = all(eye.winding);
    for (const std::uint32_t index : triangles) {
      least = hn::Min(least, squareToTriangle(p, tree.triangle(index)));
    }
    for (const Shadow& shadow : shadows) {
      const Lanes depth =
          hn::Min(hn::Min(along(ray, shadow.sides[0]), along(ray, shadow.sides[1])),
                  hn::Min(along(ray, shadow.sides[2]), along(less(p, shadow.origin), shadow.away)));
      winding = hn::Add(winding, hn::IfThenElseZero(hn::Gt(depth, all(0)), all(shadow.gain)));
    }
    const Lanes distance = distanceOf(least, tree);
    hn::StoreU(hn::IfThenElse(hn::Gt(winding, all(0)), hn::Sub(all(0), distance), distance), Tag(),
               values + i);
  }
}

/// The points of one vector walk the tree together.
void toTree(const TriangleTree& tree, const Batch& points, double* values) {
  const Lanes margin = all(1e-12 * tree.scale());
  std::uint32_t lastFound = 0;
  for (std::size_t i = 0; i < points.size; i += hn::Lanes(Tag())) {
    const Points p = load(points, i);
    Lanes least = squareToTriangle(p, tree.triangle(lastFound));
    // A little above `least`, so that rounding hides no triangle and the order does not matter.
    const auto limitOf = [&](Lanes square) HWY_ATTR {
      const Lanes distance = hn::MulAdd(hn::Sqrt(square), all(1 + 1e-12), margin);
      return hn::Mul(distance, distance);
    };
    Lanes limit = limitOf(least);

    std::array<std::uint32_t, TriangleTree::stackSize> nodes;
    Lanes squares[TriangleTree::stackSize];
    nodes[0] = 0;
    squares[0] = all(0);
    for (std::size_t waiting = 1; waiting > 0;) {
      const std::uint32_t node = nodes[--waiting];
      if (hn::AllFalse(Tag(), hn::Le(squares[waiting], limit))) continue;
      if (tree.isLeaf(node)) {
        for (std::uint32_t t = tree.firstOf(node), end = tree.firstOf(node + 1); t < end; ++t) {
          const Lanes square = squareToTriangle(p, tree.triangle(t));
          if (!hn::AllFalse(Tag(), hn::Lt(square, least))) lastFound = t;
          least = hn::Min(least, square);
        }
        limit = limitOf(least);
      } else {
        const std::uint32_t child = 2 * node + 1;
        const Lanes first = squareToBox(p, tree.bounds(child));
        const Lanes second = squareToBox(p, tree.bounds(child + 1));
        const bool swapped = 2 * hn::CountTrue(Tag(), hn::Lt(second, first)) > hn::Lanes(Tag());
        nodes[waiting + !swapped] = child;
        squares[waiting + !swapped] = first;
        nodes[waiting + swapped] = child + 1;
        squares[waiting + swapped] = second;
        waiting += 2;
      }
    }
    hn::StoreU(distanceOf(least, tree), Tag(), values + i);
  }
}

void nearestOf(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
               std::span<const Probe> probes, std::uint32_t* nearest) {
  std::array<double, laneMultiple> indices{};
  for (std::size_t i = 0; i < probes.size(); i += hn::Lanes(Tag())) {
    const Points eyes = gatherPoints(probes, i, &Probe::eye);
    Lanes least = all(infinity), found = all(triangles[0]);
    for (const std::uint32_t index : triangles) {
      const Lanes square = squareToTriangle(eyes, tree.triangle(index));
      found = hn::IfThenElse(hn::Lt(square, least), all(index), found);
      least = hn::Min(least, square);
    }
    hn::StoreU(found, Tag(), indices.data() + i);
  }
  std::copy_n(indices.begin(), probes.size(), nearest);
}

void floorsOf(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
              std::span<const Probe> probes, double* floors) {
  for (std::size_t i = 0; i < probes.size(); i += hn::Lanes(Tag())) {
    const Points eyes = gatherPoints(probes, i, &Probe::eye);
    const Points low = gatherPoints(probes, i, &Probe::toLow);
    const Points high = gatherPoints(probes, i, &Probe::toHigh);
    const Lanes margin = gather(probes, i, [](const Probe& probe) { return probe.margin; });
    const Lanes diagonal =
        gather(probes, i, [](const Probe& p) { return norm(p.toHigh - p.toLow); });
    Lanes ceilings[8];
    for (int c = 0; c < 8; ++c) {
      ceilings[c] = gather(probes, i, [c](const Probe& probe) { return probe.ceilings[c]; });
    }

    for (std::size_t t = 0; t < triangles.size(); ++t) {
      const Points offset = offsetToTriangle(eyes, tree.triangle(triangles[t]));
      const Lanes square = hn::MulAdd(offset.z, offset.z,
                                      hn::MulAdd(offset.y, offset.y, hn::Mul(offset.x, offset.x)));
      const Lanes distance = hn::Sqrt(square);
      // The tangent plane, times the distance. The slack grows as the direction gets less sure.
      const Lanes atEye = hn::NegMulAdd(margin, hn::Add(distance, diagonal), square);
      const Lanes x[2]{hn::MulAdd(offset.x, low.x, atEye), hn::MulAdd(offset.x, high.x, atEye)};
      const Lanes y[2]{hn::Mul(offset.y, low.y), hn::Mul(offset.y, high.y)};
      const Lanes z[2]{hn::Mul(offset.z, low.z), hn::Mul(offset.z, high.z)};
      Lanes lead = all(infinity);
      HWY_UNROLL(8)
      for (int c = 0; c < 8; ++c) {
        const Lanes floor = hn::Add(hn::Add(x[c & 1], y[c >> 1 & 1]), z[c >> 2]);
        lead = hn::Min(lead, hn::NegMulAdd(ceilings[c], distance, floor));
      }
      const Lanes least =
          hn::Add(hn::Add(hn::Min(x[0], x[1]), hn::Min(y[0], y[1])), hn::Min(z[0], z[1]));
      const Lanes floor = hn::Div(least, hn::Max(distance, margin));
      hn::StoreU(hn::IfThenElse(hn::Gt(lead, all(0)), all(infinity), floor), Tag(),
                 floors + t * laneMultiple + i);
    }
  }
}

}  // namespace meso::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace meso {

HWY_EXPORT(toList);
HWY_EXPORT(toTree);
HWY_EXPORT(nearestOf);
HWY_EXPORT(floorsOf);

void distancesToList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                     const Eye& eye, std::span<const Shadow> shadows, const Batch& points,
                     double* values) {
  HWY_DYNAMIC_DISPATCH(toList)(tree, triangles, eye, shadows, points, values);
}

void distancesToTree(const TriangleTree& tree, const Batch& points, double* values) {
  HWY_DYNAMIC_DISPATCH(toTree)(tree, points, values);
}

void nearestInList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                   std::span<const Probe> probes, std::uint32_t* nearest) {
  HWY_DYNAMIC_DISPATCH(nearestOf)(tree, triangles, probes, nearest);
}

void floorsOfList(const TriangleTree& tree, std::span<const std::uint32_t> triangles,
                  std::span<const Probe> probes, double* floors) {
  HWY_DYNAMIC_DISPATCH(floorsOf)(tree, triangles, probes, floors);
}

}  // namespace meso
#endif
