#include "mesher/fragments.hpp"

#include <map>

#include "mesh/shells.hpp"
#include "mesh/triangle_tree.hpp"
#include "mesher/depth.hpp"
#include "scene/box_tree.hpp"

namespace meso {
namespace {

/// The bodies of a mesh.
class MeshPieces {
 public:
  explicit MeshPieces(const Mesh& mesh)
      : mesh_(mesh), found_(findShells(mesh)), ofShell_(found_.shells.size()) {
    std::vector<std::uint32_t> outer;
    std::vector<Bounds> boxes;
    for (std::uint32_t n = 0; n < found_.shells.size(); ++n) {
      const MeshShell& shell = found_.shells[n];
      if (shell.volume <= 0) continue;
      ofShell_[n] = static_cast<std::uint32_t>(pieces.size());
      pieces.push_back({shell.volume, shell.bounds, {}});
      outer.push_back(n);
      boxes.push_back(shell.bounds);
    }
    if (pieces.size() < 2) return;
    const scene::BoxTree tree(boxes);
    std::vector<std::size_t> seen(found_.shells.size());
    for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
      const std::uint32_t n = found_.ofVertex[vertex];
      if (n == MeshShells::none || seen[n]++ % (1 + found_.shells[n].triangles / 4000) != 0)
        continue;
      const Vec3& point = mesh.vertices[vertex];
      if (found_.shells[n].volume > 0) {
        pieces[ofShell_[n]].points.push_back(point);
      } else if (seen[n] == 1) {
        std::vector<std::uint32_t> around = tree.find({point, point});
        for (std::uint32_t& number : around) number = outer[number];
        ofShell_[n] = around.empty() ? 0 : ofShell_[innermost(around, point)];
        pieces[ofShell_[n]].volume += found_.shells[n].volume;
      }
    }
  }

  std::uint32_t pieceOf(std::uint32_t vertex) const {
    const std::uint32_t shell = found_.ofVertex[vertex];
    return shell == MeshShells::none ? 0 : ofShell_[shell];
  }

  std::vector<scene::ResultPiece> pieces;

 private:
  /// The smallest of these shells around a point that lies in at least one.
  std::uint32_t innermost(std::vector<std::uint32_t>& shells, const Vec3& point) {
    std::ranges::sort(shells, {}, [&](std::uint32_t n) { return found_.shells[n].volume; });
    for (std::size_t n = 0; n + 1 < shells.size(); ++n) {
      if (treeOf(shells[n]).winding(point) > 0) return shells[n];
    }
    return shells.back();
  }

  const TriangleTree& treeOf(std::uint32_t shell) {
    if (triangles_.empty()) {
      triangles_.resize(found_.shells.size());
      for (const Triangle& corners : mesh_.triangles) {
        triangles_[found_.ofVertex[corners[0]]].push_back(corners);
      }
    }
    const std::shared_ptr<const Mesh> borrowed(std::shared_ptr<const Mesh>(), &mesh_);
    return trees_.try_emplace(shell, borrowed, triangles_[shell]).first->second;
  }

  const Mesh& mesh_;
  MeshShells found_;
  std::vector<std::uint32_t> ofShell_;
  std::vector<std::vector<Triangle>> triangles_;
  std::map<std::uint32_t, TriangleTree> trees_;
};

}  // namespace

scene::DepthSource depthSource(const Context& context) {
  return [&context](const SolidPtr& solid) { return depthFunction(solid, context); };
}

Mesh takeFragments(Mesh& mesh, const Solid& solid, const Context& context) {
  const MeshPieces found(mesh);
  const std::vector<bool> loose =
      scene::findLoose(solid, found.pieces, depthSource(context), context);
  if (std::ranges::count(loose, true) == 0) return {};
  std::array<Mesh, 2> sides;
  const auto sideOf = [&](std::uint32_t vertex) -> Mesh& {
    return sides[loose[found.pieceOf(vertex)] ? 1 : 0];
  };
  std::vector<std::uint32_t> numbers(mesh.vertices.size());
  for (std::uint32_t vertex = 0; vertex < numbers.size(); ++vertex) {
    numbers[vertex] = static_cast<std::uint32_t>(sideOf(vertex).vertices.size());
    sideOf(vertex).vertices.push_back(mesh.vertices[vertex]);
  }
  for (const Triangle& corners : mesh.triangles) {
    sideOf(corners[0])
        .triangles.push_back({numbers[corners[0]], numbers[corners[1]], numbers[corners[2]]});
  }
  mesh = std::move(sides[0]);
  return std::move(sides[1]);
}

void warnOfFragments(const Mesh& mesh, const Solid& solid, const Context& context) {
  if (!scene::mayHaveFragments(solid)) return;
  scene::warnOfLoose(solid, MeshPieces(mesh).pieces, depthSource(context), context);
}

}  // namespace meso
