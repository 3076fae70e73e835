// From the loose faces of a file to closed shells, and the checks of what a file calls closed.
#pragma once

#include <optional>
#include <vector>

#include "brep/kernel.hpp"

namespace meso::brep {

/// The shells that are in no solid, and a shell for each face that is in none.
std::vector<TopoDS_Shell> looseShellsOf(const TopoDS_Shape& shape);

struct Sewn {
  /// Each faces outward.
  std::vector<Shell> closed;
  std::vector<TopoDS_Shell> open;
};

/// Joins faces at their free edges, with the least tolerance that closes each shell.
Sewn sew(const std::vector<TopoDS_Shell>& shells, const Context& context);

/// For each of the outward shells, the number of the one in which it is a void, or else its own.
/// One that lies in a void, or crosses another, is a body.
std::vector<std::size_t> bodiesAround(const std::vector<Shell>& shells, const Context& context);

struct Gap {
  double width = 0;
  Vec3 place;
};

/// Where a face is farthest from its edge, or an edge from its vertex. An edge between faces that
/// face opposite ways counts as a gap of its length.
Gap widestGap(const Shell& shell);

/// The length of the rim of an open shell that looks like a solid with a face missing, and a point
/// on it. Empty for one that looks like a sheet.
std::optional<Gap> holeOf(const TopoDS_Shell& shell);

}  // namespace meso::brep
