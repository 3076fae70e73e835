// Distance formulas on batches of points, in SIMD. Each is signed, and negative inside.
#pragma once

#include <span>
#include <vector>

#include "implicit/implicit.hpp"

namespace meso {

/// The convex hull of two balls, neither of which holds the other, or one ball.
struct RoundCone {
  Vec3 start;
  /// A unit vector.
  Vec3 axis;
  double length = 0;
  double startRadius = 0;
  /// Loss of radius for each unit of length, and the tangent of the angle with that sine.
  double sine = 0, tangent = 0;
};

/// A square with round corners: the points within `corner` of a square of half side `core`.
struct Section {
  double core = 0, corner = 0;
  friend bool operator==(const Section&, const Section&) = default;
};

/// The convex hull of two rounded cubes, about z = 0 and z = `length` of its own frame.
struct CubeHull {
  struct Plane {
    Vec3 normal;
    double offset = 0;
  };
  Transform toOwn;
  double length = 0;
  std::array<Section, 2> sections;
  /// If the sections differ: the flat faces and the cones between the cubes' corners, where
  /// x >= y >= 0.
  std::vector<Plane> planes;
  std::vector<RoundCone> cones;
};

/// A short length of a curved strut that is not round. Its section turns and changes evenly between
/// the planes of its ends, which it shares with its neighbours.
struct Bend {
  struct End {
    /// Of the section. The z axis leads along the strut.
    Transform frame;
    Section section;
    /// Whether the strut ends here, in half a rounded cube.
    bool capped = false;
  };
  std::array<End, 2> ends;
};

struct Segment {
  Vec2 from, to;
};

namespace kernels {

/// Arrays for one batch.
using Values = std::array<double, batchSize>;

void transform(const Transform& map, const Batch& points, double* x, double* y, double* z);
/// Distance from the z axis.
void radius(const Batch& points, double* out);
/// inOut = min(inOut, other), or max.
void least(const double* other, std::size_t size, double* inOut);
void greatest(const double* other, std::size_t size, double* inOut);
/// inOut = inOut * factor + addend.
void affine(double factor, double addend, std::size_t size, double* inOut);

void box(const Vec3& centre, const Vec3& halfSize, const Batch& points, double* out);
void torus(double majorRadius, double minorRadius, const Batch& points, double* out);
/// Not a true distance, but no steeper than one.
void ellipsoid(const Vec3& radii, const Batch& points, double* out);
/// The least of the distances.
void roundCones(std::span<const RoundCone> cones, const Batch& points, double* out);
void cubeHull(const CubeHull& hull, const Batch& points, double* out);
/// Nearly a distance. Beyond an end with no cap it is only above that of the next bend, and as
/// steep as the root of 2.
void bend(const Bend& piece, const Batch& points, double* out);
/// Distance to the nearest of `near`; inside where a ray towards +u meets an odd number of
/// `crossed`.
void polygon(std::span<const Segment> near, std::span<const Segment> crossed, const double* u,
             const double* v, std::size_t size, double* out);
/// Turns the distance to an outline into that to its prism.
void extrude(double halfHeight, const Batch& points, double* inOut);

}  // namespace kernels
}  // namespace meso
