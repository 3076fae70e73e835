// A pattern whose cell is a periodic surface.
#pragma once

#include <functional>

#include "scene/cell_pattern.hpp"

namespace meso::scene {

/// The pattern's names at a position with these coordinates and indices.
using NamesAt = std::function<Names(const expr::Vector& position, const expr::Vector& coordinates,
                                    std::span<const expr::Scalar> indices)>;

/// Surveyed, and with its formula.
std::shared_ptr<CellPattern> makeSurfacePattern(PatternSetup setup, const Pattern& pattern,
                                                const UnitCell& cell, const NamesAt& namesAt,
                                                const Context& context);

}  // namespace meso::scene
