#include "implicit/strut_pieces.hpp"

#include <numbers>

#include "implicit/chord_bias.hpp"
#include "implicit/combinations.hpp"
#include "implicit/point_list.hpp"
#include "implicit/primitives.hpp"
#include "scene/strut_section.hpp"

namespace meso {
namespace {

/// From the centre of a rounded cube to its farthest point.
double reachOf(const Section& section) {
  return std::numbers::sqrt3 * section.core + section.corner;
}

void evaluateShape(const CubeHull& hull, const Batch& points, double* values) {
  kernels::cubeHull(hull, points, values);
}
void evaluateShape(const Bend& bend, const Batch& points, double* values) {
  kernels::bend(bend, points, values);
}

template <typename Shape>
class Square final : public Implicit {
 public:
  /// The function is no steeper than `slope`, and no lower than the distance to `around` over it.
  Square(Shape shape, const RoundCone& around, double slope)
      : shape_(std::move(shape)), around_(around), slope_(slope) {}

  void evaluate(const Batch& points, double* values) const override {
    evaluateShape(shape_, points, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    if (!mayMeet(around_, box.grown(slope_ * std::max(band.high, 0.0)))) return outside();
    const double value = valueAt(*this, box.centre()), slack = slope_ * norm(box.size()) / 2;
    const Interval range{value - slack, value + slack};
    return decided(range, band).value_or(Restriction{range, shared_from_this()});
  }

 private:
  Shape shape_;
  RoundCone around_;
  double slope_;
};

/// Fills in the planes and cones of a hull whose sections differ.
void addFaces(CubeHull& hull) {
  const Section first = hull.sections[0], last = hull.sections[1];
  const auto addPlane = [&](const Vec3& normal) {
    const double sum = normal.x + normal.y + std::abs(normal.z);
    hull.planes.push_back(
        {normal, std::max(first.core * sum + first.corner,
                          last.core * sum + last.corner + hull.length * normal.z)});
  };
  // Planes that touch the same edge of both cubes, with normals between `u` and `v`.
  const auto addBetween = [&](const Vec3& u, const Vec3& v, const Vec3& shift) {
    const double a = dot(shift, u), b = dot(shift, v), c = first.corner - last.corner;
    const double size = a * a + b * b;
    if (!(size > c * c)) return;
    for (const double root : {-std::sqrt(size - c * c), std::sqrt(size - c * c)}) {
      const double along = (a * c - b * root) / size, across = (b * c + a * root) / size;
      if (along > 0 && across > 0) addPlane(u * along + v * across);
    }
  };
  const Vec3 x{1, 0, 0}, y{0, 1, 0};
  addPlane(x);
  addBetween(x, y, (x + y) * (last.core - first.core));
  for (const double side : {-1, 1}) {
    const Vec3 z{0, 0, side}, corner = x + y + z;
    const Vec3 start = corner * first.core, end = corner * last.core + Vec3{0, 0, hull.length};
    addPlane(z);
    addBetween(x, z, end - start);
    const RoundCone cone = hullOfBalls(start, first.corner, end, last.corner);
    if (cone.length > 0) hull.cones.push_back(cone);
  }
}

/// One strut, by a parameter that runs from 0 to 1 along it.
class Course {
 public:
  Course(const BoundPattern& pattern, const Strut& strut, double spacing)
      : pattern_(pattern),
        strut_(strut),
        spacing_(spacing),
        curved_(pattern.morphed() && !strut.straight) {}

  void addPieces(std::vector<StrutPiece>& pieces) const {
    const int count = pieceCount();
    if (isRound(strut_)) return addCones(count, pieces);
    if (count > 1) return addBends(count, pieces);
    const auto& [start, end] = strut_.ends;
    const Transform frame = sectionFrame(start, end - start, strut_.across);
    CubeHull hull{frame.inverse(), norm(end - start), {sectionAt(0), sectionAt(1)}};
    if (hull.sections[0] != hull.sections[1]) addFaces(hull);
    const RoundCone around =
        hullOfBalls(start, reachOf(hull.sections[0]), end, reachOf(hull.sections[1]));
    pieces.push_back(
        {around, std::make_shared<Square<CubeHull>>(std::move(hull), around, 1), frame.axes[0]});
  }

 private:
  static double mix(const std::array<double, 2>& ends, double t) {
    return ends[0] + (ends[1] - ends[0]) * t;
  }
  Vec3 coordinatesAt(double t) const {
    return strut_.coordinates[0] * (1 - t) + strut_.coordinates[1] * t;
  }
  Vec3 centreAt(double t) const {
    return t == 0 ? strut_.ends[0] : t == 1 ? strut_.ends[1] : pattern_.position(coordinatesAt(t));
  }

  Section sectionAt(double t) const {
    const std::array<double, 2>&radii = strut_.radii, &roundness = strut_.roundness;
    const double radius = mix(radii, t);
    const double corner = mix({radii[0] * roundness[0], radii[1] * roundness[1]}, t);
    // Only the corners lose volume to chords, and small ones are meshed as edges.
    const double share = radius > 0 ? corner / radius : 0;
    return {radius - corner, corner + share * share * chordBias(corner, spacing_)};
  }

  int pieceCount() const {
    if (!curved_) return 1;
    double sag = 0;
    for (const double t : {0.25, 0.5, 0.75}) {
      sag = std::max(sag, norm(centreAt(t) - (strut_.ends[0] * (1 - t) + strut_.ends[1] * t)));
    }
    double allowed = std::max(strut_.radii[0], strut_.radii[1]) / 100;
    if (spacing_ > 0) allowed = std::min(allowed, spacing_ / 40);
    // A square must turn with even a slight curve, or its faces would not meet the next strut's.
    const double fewest = !isRound(strut_) && sag > allowed / 1e4 ? 2 : 1;
    return static_cast<int>(std::clamp(std::ceil(1.5 * std::sqrt(sag / allowed)), fewest, 4096.0));
  }

  void addCones(int count, std::vector<StrutPiece>& pieces) const {
    const bool ball =
        strut_.ends[0] == strut_.ends[1] && strut_.coordinates[0] == strut_.coordinates[1];
    const double weight = ball      ? ballBias
                          : curved_ ? 1
                                    : rodBias(normalized(strut_.ends[1] - strut_.ends[0]));
    const auto radiusAt = [&](double t) {
      const double radius = mix(strut_.radii, t);
      return radius + weight * chordBias(radius, spacing_);
    };
    Vec3 start = strut_.ends[0];
    for (int n = 1; n <= count; ++n) {
      const double t = static_cast<double>(n) / count;
      const Vec3 end = centreAt(t);
      pieces.push_back({.cone = hullOfBalls(start, radiusAt((n - 1.0) / count), end, radiusAt(t)),
                        .continues = n > 1});
      start = end;
    }
  }

  /// The change of position for a small change of the coordinates at `t`.
  Vec3 motion(double t, const Vec3& change) const {
    const Vec3 at = coordinatesAt(t);
    return pattern_.position(at + change) - pattern_.position(at - change);
  }

  /// Strut::across as a small change of the coordinates; zero where they are singular.
  Vec3 acrossInCoordinates() const {
    constexpr double step = 1e-5;
    Transform derivative;
    double volume = 1e-6;
    for (int axis = 0; axis < 3; ++axis) {
      derivative.axes[axis] = motion(0.5, Transform{}.axes[axis] * step);
      volume *= norm(derivative.axes[axis]);
    }
    if (!(std::abs(derivative.determinant()) > volume)) return {};
    return normalized(derivative.inverse().direction(strut_.across)) * step;
  }

  void addBends(int count, std::vector<StrutPiece>& pieces) const {
    const Vec3 across = acrossInCoordinates();
    const auto endAt = [&](int n) {
      constexpr double step = 1e-5;
      const double t = static_cast<double>(n) / count;
      const Vec3 tangent = centreAt(std::min(t + step, 1.0)) - centreAt(std::max(t - step, 0.0));
      // An end may lie on an axis, where directions have no meaning.
      const Vec3 side = motion(std::clamp(t, 1e-3, 1 - 1e-3), across);
      return Bend::End{sectionFrame(centreAt(t), tangent, norm(side) > 0 ? side : strut_.across),
                       sectionAt(t), n == 0 || n == count};
    };
    Bend bend{{Bend::End{}, endAt(0)}};
    for (int n = 1; n <= count; ++n) {
      bend.ends = {bend.ends[1], endAt(n)};
      const Transform& first = bend.ends[0].frame;
      Transform& last = bend.ends[1].frame;
      // A square is the same after a quarter turn, so no bend need twist by more than half of one.
      for (int turn = 0; turn < 3; ++turn) {
        if (dot(last.axes[0], first.axes[0]) >= std::abs(dot(last.axes[1], first.axes[0]))) break;
        last.axes = {last.axes[1], -last.axes[0], last.axes[2]};
      }
      const double reach = std::max(reachOf(bend.ends[0].section), reachOf(bend.ends[1].section));
      const RoundCone around = hullOfBalls(first.origin, reach, last.origin, reach);
      pieces.push_back(
          {around, std::make_shared<Square<Bend>>(bend, around, 1.6), first.axes[0], n > 1});
    }
  }

  const BoundPattern& pattern_;
  const Strut& strut_;
  double spacing_;
  bool curved_;
};

}  // namespace

std::vector<StrutPiece> piecesOf(const BoundPattern& pattern, const Bounds& region,
                                 double spacing) {
  const std::vector<Strut> struts = pattern.struts(region);
  std::vector<StrutPiece> pieces;
  pieces.reserve(struts.size());
  for (const Strut& strut : struts) Course(pattern, strut, spacing).addPieces(pieces);
  return pieces;
}

ImplicitPtr unionOf(const std::vector<StrutPiece>& pieces) {
  std::vector<RoundCone> cones;
  std::vector<ImplicitPtr> functions;
  for (const StrutPiece& piece : pieces) {
    if (piece.square) {
      functions.push_back(piece.square);
    } else {
      cones.push_back(piece.cone);
    }
  }
  if (!cones.empty()) functions.push_back(roundConesFunction(std::move(cones)));
  return least(std::move(functions));
}

}  // namespace meso
