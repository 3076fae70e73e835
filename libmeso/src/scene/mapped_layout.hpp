// Fits a layout and a mapped coordinate system to each other.
#pragma once

#include <memory>

#include "scene/layout.hpp"

namespace meso::scene {

/// Gives a grid with no count the cells from 0 to 1, and returns the system over the coordinates
/// that the layout covers. Any other system comes back as it is. Throws Error.
std::shared_ptr<const Coordinates> fitMapping(std::shared_ptr<const Coordinates> system,
                                              Layout& layout);

}  // namespace meso::scene
