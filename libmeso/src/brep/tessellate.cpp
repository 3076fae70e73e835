// From exact bodies to closed meshes.
#include <BRepBuilderAPI_Copy.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRep_Tool.hxx>
#include <Poly_PolygonOnTriangulation.hxx>
#include <Poly_Triangulation.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Edge.hxx>
#include <map>
#include <optional>
#include <set>

#include "brep/kernel.hpp"
#include "mesh/shells.hpp"

namespace meso::brep {
namespace {

using Triangle = std::array<std::uint32_t, 3>;

/// Makes the nodes that faces share equal to the last bit. Faces with locations of their own, as
/// IGES gives them, round them differently.
class SharedNodes {
 public:
  std::vector<Vec3> of(const TopoDS_Shape& face, const Handle(Poly_Triangulation) & patch,
                       const TopLoc_Location& location) {
    std::vector<Vec3> nodes;
    for (int n = 1; n <= patch->NbNodes(); ++n) {
      nodes.push_back(toVec3(patch->Node(n).Transformed(location.Transformation()).XYZ()));
    }
    for (TopExp_Explorer found(face, TopAbs_EDGE); found.More(); found.Next()) {
      const TopoDS_Edge& edge = TopoDS::Edge(found.Current());
      const auto& polygon = BRep_Tool::PolygonOnTriangulation(edge, patch, location);
      for (int n = 1; polygon && n <= polygon->NbNodes(); ++n) {
        const bool end = n == 1 || n == polygon->NbNodes();
        const TopoDS_Shape vertex = n == 1 ? TopExp::FirstVertex(edge) : TopExp::LastVertex(edge);
        const int owner = shapes_.Add(end && !vertex.IsNull() ? vertex : edge);
        Vec3& node = nodes.at(polygon->Node(n) - 1);
        const Vec3& first = firsts_.try_emplace({owner, end ? 0 : n}, node).first->second;
        if (norm(node - first) <= 1e-9 * (1 + norm(node))) node = first;
      }
    }
    return nodes;
  }

 private:
  TopTools_IndexedMapOfShape shapes_;
  /// By the number of a vertex or an edge, and the place along it.
  std::map<std::pair<int, int>, Vec3> firsts_;
};

/// Faces take the nodes on their edges from one list, so equal positions are the same node.
std::optional<Mesh> collectTriangles(const TopoDS_Shape& shape) {
  Mesh mesh;
  SharedNodes shared;
  std::map<std::array<double, 3>, std::uint32_t> numbers;
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
    TopLoc_Location location;
    const Handle(Poly_Triangulation) patch =
        BRep_Tool::Triangulation(TopoDS::Face(face.Current()), location);
    if (patch.IsNull()) continue;
    const std::vector<Vec3> nodes = shared.of(face.Current(), patch, location);
    for (int n = 1; n <= patch->NbTriangles(); ++n) {
      Triangle triangle;
      for (int corner = 0; corner < 3; ++corner) {
        const Vec3 p = nodes[patch->Triangle(n)(corner + 1) - 1];
        const auto [entry, isNew] = numbers.try_emplace({p.x, p.y, p.z}, mesh.vertices.size());
        if (isNew) mesh.vertices.push_back(p);
        triangle[corner] = entry->second;
      }
      if (face.Current().Orientation() == TopAbs_REVERSED) std::swap(triangle[1], triangle[2]);
      if (triangle[0] != triangle[1] && triangle[1] != triangle[2] && triangle[2] != triangle[0]) {
        mesh.triangles.push_back(triangle);
      }
    }
  }
  if (mesh.triangles.empty()) return std::nullopt;
  return mesh;
}

/// Closes the gaps that sliver faces leave, if they are on average narrower than `width`.
void closeSlits(Mesh& mesh, double width) {
  std::multiset<std::pair<std::uint32_t, std::uint32_t>> open;
  for (const Triangle& triangle : mesh.triangles) {
    for (int corner = 0; corner < 3; ++corner) {
      const std::uint32_t from = triangle[corner], to = triangle[(corner + 1) % 3];
      const auto opposite = open.find({from, to});
      if (opposite == open.end()) {
        open.insert({to, from});
      } else {
        open.erase(opposite);
      }
    }
  }
  while (!open.empty()) {
    std::vector<std::uint32_t> loop{open.begin()->first};
    do {
      const auto next = open.lower_bound({loop.back(), 0});
      loop.push_back(next->second);
      open.erase(next);
    } while (loop.back() != loop.front());
    loop.pop_back();
    // Cuts off the corner with the shortest chord, which zips a slit from its ends.
    while (loop.size() >= 3) {
      const auto at = [&](std::size_t n) { return mesh.vertices[loop[n % loop.size()]]; };
      std::size_t best = 0;
      for (std::size_t n = 1; n < loop.size(); ++n) {
        if (norm(at(n + 2) - at(n)) < norm(at(best + 2) - at(best))) best = n;
      }
      const Vec3 a = at(best + 1) - at(best), b = at(best + 2) - at(best);
      if (norm(cross(a, b)) > width * std::max(norm(a), norm(b))) return;
      const std::size_t tip = (best + 1) % loop.size();
      mesh.triangles.push_back({loop[best], loop[tip], loop[(best + 2) % loop.size()]});
      loop.erase(loop.begin() + static_cast<std::ptrdiff_t>(tip));
    }
  }
}

Mesh tessellate(const Shell& shell, double tolerance, const Context& context) {
  // Where the kernel drops a face or joins two sheets, other steps most often mend it.
  for (const double factor : {1.0, 0.7, 0.37, 0.11}) {
    // The kernel stores triangles in the shape, which other threads may be reading.
    const TopoDS_Shape copy = BRepBuilderAPI_Copy(shell.shape, false);
    IMeshTools_Parameters parameters;
    parameters.Deflection = parameters.DeflectionInterior = tolerance * factor;
    parameters.Angle = 0.5 * std::sqrt(factor);
    parameters.AngleInterior = 2 * parameters.Angle;
    KernelProgress progress(context);
    const BRepMesh_IncrementalMesh mesher(copy, parameters, progress.Start());
    context.throwIfCancelled();
    std::optional<Mesh> mesh = collectTriangles(copy);
    if (!mesh) continue;
    if (!isWatertight(*mesh)) closeSlits(*mesh, 2 * tolerance);
    if (isWatertight(*mesh)) return std::move(*mesh);
  }
  throw KernelFailure("its faces do not give a closed mesh");
}

}  // namespace

Mesh tessellate(const BodyList& bodies, double tolerance, const Context& context) {
  Mesh whole;
  for (const Shell& shell : shellsOf(bodies)) {
    const Mesh mesh = tessellate(shell, tolerance, context);
    const auto first = static_cast<std::uint32_t>(whole.vertices.size());
    whole.vertices.insert(whole.vertices.end(), mesh.vertices.begin(), mesh.vertices.end());
    for (const Triangle& t : mesh.triangles) {
      whole.triangles.push_back({first + t[0], first + t[1], first + t[2]});
    }
  }
  return whole;
}

}  // namespace meso::brep
