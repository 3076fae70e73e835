// A pattern whose cells are nodes and struts.
#pragma once

#include "scene/cell_pattern.hpp"
#include "scene/strut_switch.hpp"

namespace meso::scene {

/// The first of `choices` is the setup's cell.
std::shared_ptr<CellPattern> makeStrutPattern(PatternSetup setup, std::vector<StrutChoice> choices);

}  // namespace meso::scene
