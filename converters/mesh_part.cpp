#include "mesh_part.hpp"

#include <fmt/format.h>

#include "diagnostics/codes.hpp"
#include "mesh/shells.hpp"

namespace meso {

MeshPart::MeshPart(const std::string& name, Mesh mesh, const Context& context,
                   std::optional<double> millimetresPerUnit, bool apart)
    : unit_(millimetresPerUnit) {
  if (mesh.triangles.empty()) {
    fail(Code::badPart, {name}, fmt::format("'{}' holds no triangles", name));
  }
  repaired_ = std::make_shared<RepairedMesh>(repair(std::move(mesh), context));
  if (!repaired_->trusted) {
    fail(Code::badPart, {name},
         fmt::format("the surface in '{}' is in loose pieces, with {} open rims that cannot be "
                     "joined",
                     name, repaired_->holes),
         "Export the part again as a solid, or close it in a mesh editor.");
  }
  double volume = 0, area = 0;
  const MeshShells shells = findShells(repaired_->mesh);
  for (const MeshShell& shell : shells.shells) {
    volume += shell.volume;
    area += shell.area;
    bounds_.add(shell.bounds);
  }
  // A flat surface gets about this much volume from rounding alone.
  if (area == 0 || !(volume > 1e-7 * area * norm(bounds_.size()))) {
    fail(Code::badPart, {name}, fmt::format("the triangles of '{}' enclose no volume", name));
  }

  if (auto united = apart ? std::nullopt : uniteShells(repaired_->mesh, shells, context)) {
    united_ = std::make_shared<UnitedSurface>(std::move(*united));
  }

  std::vector<std::string> mended;
  const auto note = [&](std::size_t count, std::string_view verb, std::string_view thing) {
    if (count > 0)
      mended.push_back(fmt::format("{} {} {}{}", verb, count, thing, count > 1 ? "s" : ""));
  };
  note(repaired_->holes, "closed", "hole");
  note(repaired_->stitched, "joined cracks at", "point");
  note(repaired_->flipped, "turned", "flipped triangle");
  note(repaired_->repeated, "dropped", "repeated triangle");
  note(repaired_->stray, "dropped", "stray triangle");
  if (united_ && united_->sharedVolume > 0) {
    mended.push_back(fmt::format("united surfaces that overlap by {:.2g}% of the volume",
                                 100 * united_->sharedVolume / volume));
  }
  if (!mended.empty()) {
    context.warn(
        diagnose(Code::imperfectMesh, {name},
                 fmt::format("the mesh in '{}' is imperfect: {}", name, fmt::join(mended, ", "))));
  }
}

}  // namespace meso
