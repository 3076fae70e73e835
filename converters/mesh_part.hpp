// A part that was read as triangles.
#pragma once

#include <memory>
#include <string>

#include "mesh/overlaps.hpp"
#include "mesh/repair.hpp"
#include "meso/scene.hpp"

namespace meso {

class MeshPart : public ImportedPart, public UnitedPart {
 public:
  /// Repairs `mesh`, whose equal vertices must be one already, and gives one `imperfect-mesh`
  /// warning that says what was found. Throws `bad-part` if it holds no solid. With
  /// `apart`, the caller knows that nothing in it overlaps or touches.
  MeshPart(const std::string& name, Mesh mesh, const Context& context,
           std::optional<double> millimetresPerUnit = {}, bool apart = false);

  std::optional<double> millimetresPerUnit() const override { return unit_; }
  Bounds bounds() const override { return bounds_; }
  std::shared_ptr<const Mesh> mesh(double) const override { return {repaired_, &repaired_->mesh}; }
  const RepairedMesh& repaired() const { return *repaired_; }
  std::shared_ptr<const UnitedSurface> united() const override { return united_; }

 private:
  std::shared_ptr<const UnitedSurface> united_;
  std::shared_ptr<const RepairedMesh> repaired_;
  Bounds bounds_;
  std::optional<double> unit_;
};

}  // namespace meso
