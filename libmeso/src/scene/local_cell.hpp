// The shape that a grid's cells have about one point.
#pragma once

#include "scene/layout.hpp"

namespace meso::scene {

/// In coordinates: the edges of a cell with its centre at `cells`.
Transform stepsAt(const Layout& layout, const Vec3& cells);

/// In space: the edges of a cell with its centre at `cells`, which counts cells from the origin and
/// lies in the cell `within`. On an axis or a pole, where cells have no volume, it is that of a
/// point nearby. Empty if there is none with a volume.
std::optional<Transform> cellShapeAt(const Layout& layout, const Coordinates& coordinates,
                                     const Vec3& cells, const Cell& within);

/// The angles, in radians, by which the axes turn across such a cell.
Vec3 cellBendAt(const Layout& layout, const Coordinates& coordinates, const Vec3& cells);

}  // namespace meso::scene
