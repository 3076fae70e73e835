// The solid of a closed surface whose shells overlap, touch or pass through themselves.
#pragma once

#include <memory>
#include <optional>

#include "mesh/shells.hpp"
#include "meso/context.hpp"
#include "meso/mesh.hpp"

namespace meso {

/// The boundary of the points with a winding number above 0.
struct UnitedSurface {
  /// Pieces of the triangles. They fit together in space, but not by their indices.
  Mesh mesh;
  /// One for each body and each void of the union.
  MeshShells shells;
  /// The volume that the shells count more than once; 0 where they only touch.
  double sharedVolume = 0;

  /// Without `triangles` and `watertight`.
  Measures measures() const;
};

/// Nothing if no part of the surface lies within the solid, so that `measure` is right as it is.
/// `mesh` must be closed, and face outwards but for its voids. Faces that are nearer to each other
/// than about a millionth of the whole count as touching.
std::optional<UnitedSurface> uniteShells(const Mesh& mesh, const Context& context = {});
/// Likewise, for a caller that has found the shells.
std::optional<UnitedSurface> uniteShells(const Mesh& mesh, const MeshShells& shells,
                                         const Context& context);

/// As `measure`, with the volume, area, bodies and voids of the union.
Measures measureUnion(const Mesh& mesh, const Context& context = {});

/// An ImportedPart that has united its shells already.
class UnitedPart {
 public:
  virtual ~UnitedPart() = default;
  /// Null where `uniteShells` gave nothing.
  virtual std::shared_ptr<const UnitedSurface> united() const = 0;
};

}  // namespace meso
