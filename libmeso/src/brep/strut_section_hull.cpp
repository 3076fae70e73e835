// The hull of two rounded cubes, face by face. Each normal belongs to the cube that reaches farther
// that way. A cube gives planes, cylinders and spheres for its normals; where both reach equally
// far, planes join their edges and cones their corners.
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepPrimAPI_MakeRevol.hxx>
#include <GC_MakeArcOfCircle.hxx>
#include <Geom_SphericalSurface.hxx>
#include <ShapeFix_Edge.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include "brep/builder.hpp"
#include "brep/strut_section.hpp"
#include "scene/strut_section.hpp"

namespace meso::brep {
namespace {

/// Lengths below this are none.
constexpr double tiny = 1e-6;

class Hull {
 public:
  explicit Hull(const Strut& strut)
      : frame_(sectionFrame(strut.ends[0], strut.ends[1] - strut.ends[0], strut.across)) {
    const double length = norm(strut.ends[1] - strut.ends[0]);
    for (int end = 0; end < 2; ++end) {
      double radius = strut.radii[end] * strut.roundness[end], core = strut.radii[end] - radius;
      if (radius < 10 * tiny) core += std::exchange(radius, 0);
      if (core < 10 * tiny) radius += std::exchange(core, 0);
      cubes_[end] = {{0, 0, end * length}, {core, core, core}, radius};
    }
    if (std::abs(cubes_[0].radius - cubes_[1].radius) + norm(cubes_[0].core - cubes_[1].core) <
        tiny) {
      // One long box has fewer faces.
      cubes_[0].centre.z = length / 2;
      cubes_[0].core.z += length / 2;
      cubes_[1] = cubes_[0];
    }
  }

  BodyList build() {
    const Vec3 x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1};
    // The flats may belong to one cube and the corners between them to the other.
    const bool halved = ownerOf(x) != ownerOf(normalized(x + y));
    for (int octant = 0; octant < 8; ++octant) {
      const auto sign = [&](int bit) { return (octant & bit) != 0 ? 1.0 : -1.0; };
      const Vec3 corner{sign(1), sign(2), sign(4)};
      const Vec3 u = x * corner.x, v = y * corner.y, w = z * corner.z;
      std::vector<Vec3> rim{u, v};
      if (halved) rim.insert(rim.begin() + 1, normalized(u + v));
      for (std::size_t n = 0; n + 1 < rim.size(); ++n) {
        addCorner(corner, {rim[n], rim[n + 1], w});
        if (corner.z > 0) addEdge(corner, corner - 2 * w, rim[n], rim[n + 1]);
      }
      if (corner.y > 0) addEdge(corner, corner - 2 * v, u, w);
      if (corner.x > 0) addEdge(corner, corner - 2 * u, v, w);
    }
    for (const double side : {-1, 1}) {
      addFlat(x * side, y, z);
      addFlat(y * side, z, x);
      addFlat(z * side, x, y);
    }
    sewing_.Perform();
    const TopoDS_Shape& sewn = sewing_.SewedShape();
    if (sewn.ShapeType() != TopAbs_SHELL || sewing_.NbFreeEdges() > 0) {
      throw KernelFailure("a strut is too short for the change in its section");
    }
    return bodiesOf(Body{{TopoDS::Shell(sewn)}, {}}.solid());
  }

 private:
  /// The points within `radius` of a box.
  struct Cube {
    Vec3 centre, core;
    double radius = 0;
  };

  /// The centre of the ball at a corner, which is given by its signs.
  Vec3 ball(int end, const Vec3& corner) const {
    return cubes_[end].centre + Transform::scaling(cubes_[end].core)(corner);
  }
  Vec3 at(int end, const Vec3& corner, const Vec3& normal) const {
    return frame_(ball(end, corner) + normal * cubes_[end].radius);
  }

  /// How much farther the second cube reaches.
  double lead(const Vec3& normal) const {
    return dot(cubes_[1].centre - cubes_[0].centre, normal) +
           dot(cubes_[1].core - cubes_[0].core, max(normal, -normal)) + cubes_[1].radius -
           cubes_[0].radius;
  }
  int ownerOf(const Vec3& normal) const { return lead(normal) > tiny / 100 ? 1 : 0; }

  /// The normal between two of different owners in which both cubes reach equally far.
  Vec3 tie(Vec3 first, Vec3 second) const {
    if (ownerOf(first) == 1) std::swap(first, second);
    if (lead(first) > -tiny / 100) return first;
    for (int round = 0; round < 56; ++round) {
      const Vec3 middle = normalized(first + second);
      (lead(middle) > 0 ? second : first) = middle;
    }
    return first;
  }

  void addPolygon(std::vector<Vec3> corners) {
    const auto same = [](const Vec3& a, const Vec3& b) { return norm(a - b) < tiny; };
    corners.erase(std::unique(corners.begin(), corners.end(), same), corners.end());
    if (corners.size() > 1 && same(corners.front(), corners.back())) corners.pop_back();
    if (corners.size() < 3) return;
    const Vec3 side = corners[1] - corners[0];
    if (norm(cross(side, corners[2] - corners[0])) < tiny * norm(side)) return;
    sewing_.Add(polygonFace(corners));
  }

  /// The cylinder or cone that touches two balls, between two of its normals.
  void addCone(int firstEnd, const Vec3& firstCorner, int lastEnd, const Vec3& lastCorner,
               const Vec3& from, const Vec3& to) {
    const Vec3 start = ball(firstEnd, firstCorner), along = ball(lastEnd, lastCorner) - start;
    const double radius = std::max(cubes_[firstEnd].radius, cubes_[lastEnd].radius);
    if (norm(along) < tiny || radius * norm(to - from) < tiny) return;
    const Vec3 axis = normalized(along) * (dot(along, cross(from, to)) > 0 ? 1 : -1);
    const double angle =
        std::atan2(dot(axis, cross(from, to)), dot(from, to) - dot(from, axis) * dot(to, axis));
    const TopoDS_Edge line = BRepBuilderAPI_MakeEdge(toPoint(at(firstEnd, firstCorner, from)),
                                                     toPoint(at(lastEnd, lastCorner, from)));
    const gp_Ax1 about(toPoint(frame_(start)), toDirection(frame_.direction(axis)));
    sewing_.Add(BRepPrimAPI_MakeRevol(line, about, angle).Shape());
  }

  void addFlat(const Vec3& normal, const Vec3& u, const Vec3& v) {
    const auto corner = [&](const Vec3& aside) {
      return at(ownerOf(normal), normal + aside, normal);
    };
    addPolygon({corner(u + v), corner(u - v), corner(-u - v), corner(v - u)});
  }

  /// Along the edge between two corners, for the normals between `from` and `to`.
  void addEdge(const Vec3& a, const Vec3& b, const Vec3& from, const Vec3& to) {
    const int first = ownerOf(from), last = ownerOf(to);
    if (first == last) return addCone(first, a, first, b, from, to);
    const Vec3 both = tie(from, to);
    addCone(first, a, first, b, from, both);
    addCone(last, a, last, b, both, to);
    addPolygon({at(0, a, both), at(0, b, both), at(1, b, both), at(1, a, both)});
  }

  /// At a corner, for a triangle of normals.
  void addCorner(const Vec3& corner, std::array<Vec3, 3> normals) {
    if (dot(cross(normals[0], normals[1]), normals[2]) < 0) std::swap(normals[0], normals[1]);
    // Each cube's part of the triangle, as the start and the middle of each arc around it.
    std::array<std::vector<std::array<Vec3, 2>>, 2> outlines;
    std::vector<Vec3> ties;
    for (int n = 0; n < 3; ++n) {
      const Vec3 &from = normals[n], &to = normals[(n + 1) % 3];
      const int first = ownerOf(from), last = ownerOf(to);
      const Vec3 end = first == last ? to : tie(from, to);
      outlines[first].push_back({from, normalized(from + end)});
      if (first == last) continue;
      ties.push_back(end);
      outlines[first].push_back({end, {}});
      outlines[last].push_back({end, normalized(end + to)});
    }
    if (!ties.empty()) {
      addCone(0, corner, 1, corner, ties[0], ties[1]);
      const Vec3 axis = normalized(ball(1, corner) - ball(0, corner));
      const Vec3 hub = axis * dot(axis, ties[0]);
      const Vec3 middle = hub + normalized(ties[0] + ties[1] - 2 * hub) * norm(ties[0] - hub);
      for (auto& outline : outlines) {
        for (auto& arc : outline) arc[1] = arc[1] == Vec3{} ? middle : arc[1];
      }
    }
    for (int end = 0; end < 2; ++end) addSphere(end, corner, outlines[end]);
  }

  void addSphere(int end, const Vec3& corner, const std::vector<std::array<Vec3, 2>>& outline) {
    BRepBuilderAPI_MakeWire wire;
    std::vector<Vec3> middles;
    for (std::size_t n = 0; n < outline.size(); ++n) {
      const Vec3 from = at(end, corner, outline[n][0]), middle = at(end, corner, outline[n][1]);
      const Vec3 to = at(end, corner, outline[(n + 1) % outline.size()][0]);
      if (norm(to - from) < tiny) continue;
      wire.Add(BRepBuilderAPI_MakeEdge(
          GC_MakeArcOfCircle(toPoint(from), toPoint(middle), toPoint(to)).Value()));
      middles.push_back(middle);
    }
    if (middles.size() < 2 || norm(middles.front() - middles.back()) < tiny) return;
    // The poles and the seam lie well away from the octant.
    const gp_Ax3 axes(toPoint(frame_(ball(end, corner))),
                      toDirection(frame_.direction({corner.x, -corner.y, 0})),
                      toDirection(frame_.direction(-corner)));
    const TopoDS_Face face =
        BRepBuilderAPI_MakeFace(new Geom_SphericalSurface(axes, cubes_[end].radius), wire, false);
    ShapeFix_Edge fix;
    for (TopExp_Explorer edge(face, TopAbs_EDGE); edge.More(); edge.Next()) {
      fix.FixAddPCurve(TopoDS::Edge(edge.Current()), face, false, Precision::Confusion());
    }
    sewing_.Add(face);
  }

  Transform frame_;
  std::array<Cube, 2> cubes_;
  BRepBuilderAPI_Sewing sewing_{tiny};
};

}  // namespace

BodyList sectionBody(const Strut& strut) { return Hull(strut).build(); }

}  // namespace meso::brep
