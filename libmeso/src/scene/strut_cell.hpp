// The nodes and struts of a cell, from its elements and its file into the unit cube.
#pragma once

#include "scene/cell.hpp"
#include "scene/layout.hpp"
#include "scene/strut_frame.hpp"

namespace meso::scene {

/// Fills in all that concerns nodes and edges. Throws Reported.
void compileSkeleton(const UnitCell::Struts& struts, const CellParameters& parameters,
                     Numbers& numbers, CompiledCell::Struts& compiled);

/// `chords` tells that struts run straight across curved cells.
StrutFrame::Crossings crossingsOf(const CompiledCell::Struts& struts, bool chords);

/// Adds `strut-left-out` and `does-not-tile`, if the cell is of struts. The layout's cells must be
/// known.
void warnOfSkeleton(const CompiledCell& cell, const Layout& layout, const Coordinates& coordinates,
                    Faults& faults);

}  // namespace meso::scene
