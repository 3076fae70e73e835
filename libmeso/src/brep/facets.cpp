// From triangles to planar faces. Neighbours in one plane become one face.
#include <fmt/format.h>

#include <BRep_Builder.hxx>
#include <Geom_Line.hxx>
#include <Geom_Plane.hxx>
#include <TopoDS_Edge.hxx>
#include <TopoDS_Vertex.hxx>
#include <TopoDS_Wire.hxx>
#include <numeric>
#include <unordered_map>

#include "brep/builder.hpp"
#include "diagnostics/codes.hpp"
#include "mesh/disjoint_sets.hpp"

namespace meso::brep {
namespace {

/// Side n of triangle t, from its corner n to the next, is the half-edge 3 t + n.
using HalfEdge = std::uint32_t;
constexpr std::uint32_t none = UINT32_MAX;

class Faceter {
 public:
  Faceter(const Mesh& mesh, const SourceLocation& location)
      : mesh_(mesh),
        twins_(3 * mesh.triangles.size(), none),
        faceOf_(mesh.triangles.size(), none),
        vertices_(mesh.vertices.size()),
        edges_(twins_.size()) {
    pairHalfEdges(location);
    // Mesh files hold single precision, so that is how flat a flat face can be.
    for (const Vec3& vertex : mesh.vertices) flatness_ = std::max(flatness_, 2e-7 * norm(vertex));
  }

  std::vector<Shell> shells(const Context& context) {
    const std::size_t count = mesh_.triangles.size();
    DisjointSets connected(count);
    for (HalfEdge edge = 0; edge < twins_.size(); ++edge)
      connected.join(edge / 3, twins_[edge] / 3);
    std::uint32_t shellCount = 0;
    const std::vector<std::uint32_t> shellOf = std::move(connected).labels(shellCount);
    std::vector<TopoDS_Shell> shapes(shellCount);
    for (TopoDS_Shell& shape : shapes) builder_.MakeShell(shape);

    // The largest triangles give the truest planes, and take in those of no area beside them.
    std::vector<std::uint32_t> seeds(count);
    std::iota(seeds.begin(), seeds.end(), 0U);
    std::stable_sort(seeds.begin(), seeds.end(), [&](std::uint32_t a, std::uint32_t b) {
      return norm(normalOf(a)) > norm(normalOf(b));
    });
    for (const std::uint32_t seed : seeds) {
      context.throwIfCancelled();
      if (faceOf_[seed] == none) builder_.Add(shapes[shellOf[seed]], faceFrom(seed));
    }
    std::vector<Shell> result;
    for (TopoDS_Shell& shape : shapes) {
      shape.Closed(true);
      result.push_back(measured(shape));
    }
    return result;
  }

 private:
  static HalfEdge next(HalfEdge edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }
  std::uint32_t startOf(HalfEdge edge) const { return mesh_.triangles[edge / 3][edge % 3]; }
  const Vec3& pointOf(HalfEdge edge) const { return mesh_.vertices[startOf(edge)]; }
  Vec3 normalOf(std::uint32_t triangle) const {
    const Vec3& a = pointOf(3 * triangle);
    return cross(pointOf(3 * triangle + 1) - a, pointOf(3 * triangle + 2) - a);
  }

  void pairHalfEdges(const SourceLocation& location) {
    const auto key = [](std::uint64_t from, std::uint64_t to) { return from << 32U | to; };
    std::unordered_multimap<std::uint64_t, HalfEdge> waiting;
    for (HalfEdge edge = 0; edge < twins_.size(); ++edge) {
      const auto twin = waiting.find(key(startOf(next(edge)), startOf(edge)));
      if (twin == waiting.end()) {
        waiting.emplace(key(startOf(edge), startOf(next(edge))), edge);
      } else {
        twins_[twins_[edge] = twin->second] = edge;
        waiting.erase(twin);
      }
    }
    if (waiting.empty()) return;
    fail(
        Code::noExactForm, location,
        fmt::format("the mesh is open along {} edges, so it bounds no exact solid", waiting.size()),
        "Close the mesh, or write STL or 3MF instead.");
  }

  /// The triangles in the seed's plane that can be reached from it, as far as `limit` of them.
  std::vector<std::uint32_t> grow(std::uint32_t seed, std::size_t limit) {
    const Vec3 normal = normalized(normalOf(seed));
    std::vector<std::uint32_t> region{seed};
    faceOf_[seed] = seed;
    for (std::size_t n = 0; n < region.size(); ++n) {
      for (HalfEdge edge = 3 * region[n]; edge < 3 * region[n] + 3; ++edge) {
        const std::uint32_t other = twins_[edge] / 3;
        const Vec3& tip = pointOf(next(next(twins_[edge])));
        const double base = norm(pointOf(next(edge)) - pointOf(edge));
        if (region.size() == limit || faceOf_[other] != none ||
            std::abs(dot(tip - pointOf(3 * seed), normal)) > flatness_ ||
            dot(normalOf(other), normal) < -flatness_ * base) {
          continue;
        }
        faceOf_[other] = seed;
        region.push_back(other);
      }
    }
    return region;
  }

  /// The half-edges around a region, by their first vertex. Empty if its outline touches itself.
  std::map<std::uint32_t, HalfEdge> outlineOf(const std::vector<std::uint32_t>& region) const {
    std::map<std::uint32_t, HalfEdge> outline;
    for (const std::uint32_t triangle : region) {
      for (HalfEdge edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
        if (faceOf_[twins_[edge] / 3] == faceOf_[triangle]) continue;
        if (!outline.emplace(startOf(edge), edge).second) return {};
      }
    }
    return outline;
  }

  TopoDS_Face faceFrom(std::uint32_t seed) {
    if (norm(normalOf(seed)) == 0) throw KernelFailure("the mesh has triangles of no area");
    std::vector<std::uint32_t> region = grow(seed, SIZE_MAX);
    std::map<std::uint32_t, HalfEdge> outline = outlineOf(region);
    while (outline.empty()) {
      for (const std::uint32_t triangle : region) faceOf_[triangle] = none;
      region = grow(seed, region.size() / 2);
      outline = outlineOf(region);
    }
    const Vec3 &origin = pointOf(3 * seed), normal = normalized(normalOf(seed));
    TopoDS_Face face;
    builder_.MakeFace(face, new Geom_Plane(toPoint(origin), toDirection(normal)),
                      Precision::Confusion());
    while (!outline.empty()) {
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      for (auto step = outline.begin(); step != outline.end();) {
        const HalfEdge edge = step->second;
        const double stray = std::max(std::abs(dot(pointOf(edge) - origin, normal)),
                                      std::abs(dot(pointOf(next(edge)) - origin, normal)));
        builder_.Add(wire, edgeOf(edge, Precision::Confusion() + 1.1 * stray));
        outline.erase(step);
        step = outline.find(startOf(next(edge)));
      }
      wire.Closed(true);
      builder_.Add(face, wire);
    }
    return face;
  }

  TopoDS_Shape edgeOf(HalfEdge half, double tolerance) {
    const HalfEdge edge = std::min(half, twins_[half]);
    TopoDS_Edge& shape = edges_[edge];
    const bool isNew = shape.IsNull();
    if (isNew) {
      const Vec3 along = pointOf(next(edge)) - pointOf(edge);
      builder_.MakeEdge(shape, new Geom_Line(toPoint(pointOf(edge)), toDirection(along)),
                        tolerance);
      builder_.Range(shape, 0, norm(along));
    }
    builder_.UpdateEdge(shape, tolerance);
    for (const HalfEdge end : {edge, next(edge)}) {
      TopoDS_Vertex& vertex = vertices_[startOf(end)];
      if (vertex.IsNull()) builder_.MakeVertex(vertex, toPoint(pointOf(end)), tolerance);
      builder_.UpdateVertex(vertex, tolerance);
      if (isNew)
        builder_.Add(shape, vertex.Oriented(end == edge ? TopAbs_FORWARD : TopAbs_REVERSED));
    }
    return half == edge ? shape : shape.Reversed();
  }

  const Mesh& mesh_;
  double flatness_ = 0;
  std::vector<HalfEdge> twins_;
  /// For each triangle, the seed of its face.
  std::vector<std::uint32_t> faceOf_;
  BRep_Builder builder_;
  std::vector<TopoDS_Vertex> vertices_;
  std::vector<TopoDS_Edge> edges_;
};

}  // namespace

double planeCount(const Mesh& mesh) {
  Bounds bounds;
  for (const Vec3& vertex : mesh.vertices) bounds.add(vertex);
  std::vector<std::array<long, 4>> planes;
  planes.reserve(mesh.triangles.size());
  for (const auto& triangle : mesh.triangles) {
    const Vec3& corner = mesh.vertices[triangle[0]];
    const Vec3 normal = normalized(cross(mesh.vertices[triangle[1]] - corner,
                                         mesh.vertices[triangle[2]] - corner)) *
                        1e4;
    planes.push_back({std::lround(normal.x), std::lround(normal.y), std::lround(normal.z),
                      std::lround(dot(normal, corner - bounds.low) / norm(bounds.size()))});
  }
  std::sort(planes.begin(), planes.end());
  return static_cast<double>(std::unique(planes.begin(), planes.end()) - planes.begin());
}

std::vector<BodyList> facetedBodies(const Mesh& mesh, const SourceLocation& location,
                                    const Context& context) {
  std::vector<BodyList> pieces;
  for (Body& body : nest(Faceter(mesh, location).shells(context))) {
    pieces.push_back({std::move(body)});
  }
  return pieces;
}

}  // namespace meso::brep
