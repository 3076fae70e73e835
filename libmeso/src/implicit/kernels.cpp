#include "implicit/kernels.hpp"

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "implicit/kernels.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file once for each instruction set.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace meso::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, laneMultiple>;
using Lanes = hn::Vec<Tag>;
using std::size_t;

/// Stands for an endless distance, and can be squared.
constexpr double far = 1e100;

HWY_INLINE size_t width() { return hn::Lanes(Tag()); }
HWY_INLINE Lanes all(double value) { return hn::Set(Tag(), value); }
HWY_INLINE Lanes load(const double* from) { return hn::LoadU(Tag(), from); }
HWY_INLINE void store(Lanes value, double* to) { hn::StoreU(value, Tag(), to); }
HWY_INLINE Lanes square(Lanes a, Lanes b) { return hn::MulAdd(a, a, b * b); }
HWY_INLINE Lanes square(Lanes a, Lanes b, Lanes c) { return hn::MulAdd(a, a, square(b, c)); }
HWY_INLINE Lanes positive(Lanes a) { return hn::Max(a, all(0)); }
HWY_INLINE Lanes clamp(Lanes a, double high) { return hn::Min(positive(a), all(high)); }
/// To a box, from the distances beyond its three pairs of faces.
HWY_INLINE Lanes boxDistance(Lanes x, Lanes y, Lanes z) {
  return hn::Min(hn::Max(x, hn::Max(y, z)), all(0)) +
         hn::Sqrt(square(positive(x), positive(y), positive(z)));
}

void transform(const Transform& map, const Batch& points, double* x, double* y, double* z) {
  const std::array<double*, 3> out{x, y, z};
  for (int axis = 0; axis < 3; ++axis) {
    const Lanes a = all(map.axes[0][axis]), b = all(map.axes[1][axis]);
    const Lanes c = all(map.axes[2][axis]), origin = all(map.origin[axis]);
    for (size_t n = 0; n < points.size; n += width()) {
      const Lanes sum =
          hn::MulAdd(b, load(points.y + n), hn::MulAdd(c, load(points.z + n), origin));
      store(hn::MulAdd(a, load(points.x + n), sum), out[axis] + n);
    }
  }
}

void radius(const Batch& points, double* out) {
  for (size_t n = 0; n < points.size; n += width()) {
    store(hn::Sqrt(square(load(points.x + n), load(points.y + n))), out + n);
  }
}

void least(const double* other, size_t size, double* inOut) {
  for (size_t n = 0; n < size; n += width()) {
    store(hn::Min(load(inOut + n), load(other + n)), inOut + n);
  }
}

void greatest(const double* other, size_t size, double* inOut) {
  for (size_t n = 0; n < size; n += width()) {
    store(hn::Max(load(inOut + n), load(other + n)), inOut + n);
  }
}

void affine(double factor, double addend, size_t size, double* inOut) {
  for (size_t n = 0; n < size; n += width()) {
    store(load(inOut + n) * all(factor) + all(addend), inOut + n);
  }
}

void box(const Vec3& centre, const Vec3& halfSize, const Batch& points, double* out) {
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes x = hn::Abs(load(points.x + n) - all(centre.x)) - all(halfSize.x);
    const Lanes y = hn::Abs(load(points.y + n) - all(centre.y)) - all(halfSize.y);
    const Lanes z = hn::Abs(load(points.z + n) - all(centre.z)) - all(halfSize.z);
    store(boxDistance(x, y, z), out + n);
  }
}

void torus(double majorRadius, double minorRadius, const Batch& points, double* out) {
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes r = hn::Sqrt(square(load(points.x + n), load(points.y + n))) - all(majorRadius);
    store(hn::Sqrt(square(r, load(points.z + n))) - all(minorRadius), out + n);
  }
}

void ellipsoid(const Vec3& radii, const Batch& points, double* out) {
  const Lanes smallest = all(std::min({radii.x, radii.y, radii.z}));
  const Lanes a = smallest / all(radii.x), b = smallest / all(radii.y), c = smallest / all(radii.z);
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes sum =
        square(load(points.x + n) * a, load(points.y + n) * b, load(points.z + n) * c);
    store(hn::Sqrt(sum) - smallest, out + n);
  }
}

void roundCones(std::span<const RoundCone> cones, const Batch& points, double* out) {
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes px = load(points.x + n), py = load(points.y + n), pz = load(points.z + n);
    Lanes best = all(far);
    // Cylinders of one radius share a square root.
    Lanes nearest = all(far);
    for (size_t index = 0; index < cones.size(); ++index) {
      const RoundCone& cone = cones[index];
      const Lanes x = px - all(cone.start.x), y = py - all(cone.start.y);
      const Lanes z = pz - all(cone.start.z);
      const Lanes ax = all(cone.axis.x), ay = all(cone.axis.y), az = all(cone.axis.z);
      const Lanes along = hn::MulAdd(x, ax, hn::MulAdd(y, ay, z * az));
      const auto squareTo = [&](Lanes t) HWY_ATTR {
        return square(hn::NegMulAdd(t, ax, x), hn::NegMulAdd(t, ay, y), hn::NegMulAdd(t, az, z));
      };
      if (cone.sine != 0) {
        const Lanes across = hn::Sqrt(squareTo(along));
        const Lanes t = clamp(hn::NegMulAdd(across, all(cone.tangent), along), cone.length);
        const Lanes ball = hn::NegMulAdd(t, all(cone.sine), all(cone.startRadius));
        best = hn::Min(best, hn::Sqrt(squareTo(t)) - ball);
        continue;
      }
      nearest = hn::Min(nearest, squareTo(clamp(along, cone.length)));
      if (index + 1 == cones.size() || cones[index + 1].sine != 0 ||
          cones[index + 1].startRadius != cone.startRadius) {
        best = hn::Min(best, hn::Sqrt(nearest) - all(cone.startRadius));
        nearest = all(far);
      }
    }
    store(best, out + n);
  }
}

struct Points {
  Lanes x, y, z;
};

HWY_INLINE Points pointsAt(const Batch& points, size_t n) {
  return {load(points.x + n), load(points.y + n), load(points.z + n)};
}
HWY_INLINE Points from(const Vec3& origin, const Points& p) {
  return {p.x - all(origin.x), p.y - all(origin.y), p.z - all(origin.z)};
}
HWY_INLINE Lanes along(const Vec3& axis, const Points& p) {
  return hn::MulAdd(all(axis.x), p.x, hn::MulAdd(all(axis.y), p.y, all(axis.z) * p.z));
}
HWY_INLINE Lanes mix(Lanes a, Lanes b, Lanes t) { return hn::MulAdd(b - a, t, a); }

/// The signed distance to a convex solid is the greatest to any plane that touches it. This is that
/// to the plane whose normal is `direction`, if that is not zero.
HWY_INLINE Lanes beyondPlane(const CubeHull& hull, const Points& p, const Points& direction) {
  const auto& [x, y, z] = direction;
  const Lanes size = hn::Sqrt(square(x, y, z)), sum = hn::Abs(x) + hn::Abs(y) + hn::Abs(z);
  const auto reach = [](const Section& section, Lanes sizes, Lanes sums) HWY_ATTR {
    return hn::MulAdd(all(section.core), sums, all(section.corner) * sizes);
  };
  const Lanes support =
      hn::Max(reach(hull.sections[0], size, sum),
              hn::MulAdd(z, all(hull.length), reach(hull.sections[1], size, sum)));
  const Lanes height = hn::MulAdd(x, p.x, hn::MulAdd(y, p.y, z * p.z)) - support;
  return hn::IfThenElse(size > all(1 / far), height / size, all(-far));
}

HWY_INLINE Lanes taperedHull(const CubeHull& hull, const Points& p) {
  Lanes best = all(-far);
  for (const CubeHull::Plane& plane : hull.planes) {
    best = hn::Max(best, along(plane.normal, p) - all(plane.offset));
  }
  for (int end = 0; end < 2; ++end) {
    const Lanes core = all(hull.sections[end].core), z = p.z - all(end * hull.length);
    const Points out{positive(p.x - core), positive(p.y - core),
                     hn::CopySign(positive(hn::Abs(z) - core), z)};
    best = hn::Max(best, beyondPlane(hull, p, out));
  }
  for (const RoundCone& cone : hull.cones) {
    const Points offset = from(cone.start, p);
    const auto moved = [&](Lanes by) HWY_ATTR {
      return Points{hn::MulAdd(by, all(cone.axis.x), offset.x),
                    hn::MulAdd(by, all(cone.axis.y), offset.y),
                    hn::MulAdd(by, all(cone.axis.z), offset.z)};
    };
    const Lanes back = hn::Neg(along(cone.axis, offset));
    const Points out = moved(back);
    const Lanes across = hn::Sqrt(square(out.x, out.y, out.z));
    best = hn::Max(best, beyondPlane(hull, p, moved(hn::MulAdd(across, all(cone.tangent), back))));
  }
  return best;
}

void cubeHull(const CubeHull& hull, const Batch& points, double* out) {
  Values x, y, z;
  transform(hull.toOwn, points, x.data(), y.data(), z.data());
  const bool even = hull.sections[0] == hull.sections[1];
  const Lanes core = all(hull.sections[0].core), half = all(hull.length / 2);
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes u = hn::Abs(load(&x[n])), v = hn::Abs(load(&y[n])), w = load(&z[n]);
    store(even ? boxDistance(u - core, v - core, hn::Abs(w - half) - half - core) -
                     all(hull.sections[0].corner)
               : taperedHull(hull, {hn::Max(u, v), hn::Min(u, v), w}),
          out + n);
  }
}

void bend(const Bend& piece, const Batch& points, double* out) {
  const Bend::End &first = piece.ends[0], &last = piece.ends[1];
  const double rise =
      last.section.core + last.section.corner - first.section.core - first.section.corner;
  const double length = norm(last.frame.origin - first.frame.origin);
  const Lanes cosine = all(length / std::hypot(length, rise));
  for (size_t n = 0; n < points.size; n += width()) {
    const Points p = pointsAt(points, n);
    const Points a = from(first.frame.origin, p), b = from(last.frame.origin, p);
    const Lanes before = hn::Neg(along(first.frame.axes[2], a)),
                after = along(last.frame.axes[2], b);
    const Lanes t = clamp(before / hn::Min(before + after, all(-1 / far)), 1);
    const Lanes core = mix(all(first.section.core), all(last.section.core), t);
    const auto side = [&](int axis) HWY_ATTR {
      return hn::Abs(mix(along(first.frame.axes[axis], a), along(last.frame.axes[axis], b), t)) -
             core;
    };
    const Lanes cap = hn::Max(first.capped ? before : all(-far), last.capped ? after : all(-far));
    const Lanes joint = hn::Max(first.capped ? all(0) : before, last.capped ? all(0) : after);
    const Lanes within = cosine * (boxDistance(side(0), side(1), cap - core) -
                                   mix(all(first.section.corner), all(last.section.corner), t));
    store(hn::Min(within, all(0)) + hn::Sqrt(square(positive(within), positive(joint))), out + n);
  }
}

void polygon(std::span<const Segment> near, std::span<const Segment> crossed, const double* u,
             const double* v, size_t size, double* out) {
  for (size_t n = 0; n < size; n += width()) store(all(far), out + n);
  for (const Segment& edge : near) {
    const Lanes du = all(edge.to.x - edge.from.x), dv = all(edge.to.y - edge.from.y);
    const Lanes inverse = all(1) / square(du, dv);
    for (size_t n = 0; n < size; n += width()) {
      const Lanes a = load(u + n) - all(edge.from.x), b = load(v + n) - all(edge.from.y);
      const Lanes t = clamp(hn::MulAdd(a, du, b * dv) * inverse, 1);
      const Lanes squared = square(hn::NegMulAdd(t, du, a), hn::NegMulAdd(t, dv, b));
      store(hn::Min(load(out + n), squared), out + n);
    }
  }
  for (size_t n = 0; n < size; n += width()) store(hn::Sqrt(load(out + n)), out + n);
  for (const Segment& edge : crossed) {
    const Lanes slope = all((edge.to.x - edge.from.x) / (edge.to.y - edge.from.y));
    for (size_t n = 0; n < size; n += width()) {
      const Lanes height = load(v + n), value = load(out + n);
      const auto spans = hn::Xor(height < all(edge.from.y), height < all(edge.to.y));
      const Lanes meets = hn::MulAdd(height - all(edge.from.y), slope, all(edge.from.x));
      store(hn::IfThenElse(hn::And(spans, load(u + n) < meets), hn::Neg(value), value), out + n);
    }
  }
}

void extrude(double halfHeight, const Batch& points, double* inOut) {
  for (size_t n = 0; n < points.size; n += width()) {
    const Lanes side = load(inOut + n), end = hn::Abs(load(points.z + n)) - all(halfHeight);
    const Lanes inside = hn::Min(hn::Max(side, end), all(0));
    store(inside + hn::Sqrt(square(positive(side), positive(end))), inOut + n);
  }
}

}  // namespace meso::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace meso::kernels {

HWY_EXPORT(transform);
HWY_EXPORT(radius);
HWY_EXPORT(least);
HWY_EXPORT(greatest);
HWY_EXPORT(affine);
HWY_EXPORT(box);
HWY_EXPORT(torus);
HWY_EXPORT(ellipsoid);
HWY_EXPORT(roundCones);
HWY_EXPORT(cubeHull);
HWY_EXPORT(bend);
HWY_EXPORT(polygon);
HWY_EXPORT(extrude);

void transform(const Transform& map, const Batch& points, double* x, double* y, double* z) {
  HWY_DYNAMIC_DISPATCH(transform)(map, points, x, y, z);
}
void radius(const Batch& points, double* out) { HWY_DYNAMIC_DISPATCH(radius)(points, out); }
void least(const double* other, std::size_t size, double* inOut) {
  HWY_DYNAMIC_DISPATCH(least)(other, size, inOut);
}
void greatest(const double* other, std::size_t size, double* inOut) {
  HWY_DYNAMIC_DISPATCH(greatest)(other, size, inOut);
}
void affine(double factor, double addend, std::size_t size, double* inOut) {
  HWY_DYNAMIC_DISPATCH(affine)(factor, addend, size, inOut);
}
void box(const Vec3& centre, const Vec3& halfSize, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(box)(centre, halfSize, points, out);
}
void torus(double majorRadius, double minorRadius, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(torus)(majorRadius, minorRadius, points, out);
}
void ellipsoid(const Vec3& radii, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(ellipsoid)(radii, points, out);
}
void roundCones(std::span<const RoundCone> cones, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(roundCones)(cones, points, out);
}
void cubeHull(const CubeHull& hull, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(cubeHull)(hull, points, out);
}
void bend(const Bend& piece, const Batch& points, double* out) {
  HWY_DYNAMIC_DISPATCH(bend)(piece, points, out);
}
void polygon(std::span<const Segment> near, std::span<const Segment> crossed, const double* u,
             const double* v, std::size_t size, double* out) {
  HWY_DYNAMIC_DISPATCH(polygon)(near, crossed, u, v, size, out);
}
void extrude(double halfHeight, const Batch& points, double* inOut) {
  HWY_DYNAMIC_DISPATCH(extrude)(halfHeight, points, inOut);
}

}  // namespace meso::kernels
#endif
