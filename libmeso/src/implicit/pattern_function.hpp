// The union of a pattern's cells, expanded only for the boxes that are asked for.
#pragma once

#include <functional>

#include "implicit/fillet.hpp"
#include "meso/scene.hpp"

namespace meso {

struct SolidFunction {
  ImplicitPtr function;
  /// Whether its values are true distances there.
  bool exactInside = false, exactOutside = false;
};

/// The function of an instance's solid, for a grid of this spacing in the cell's frame. Called from
/// many threads.
using CellFunction = std::function<SolidFunction(const Instance&, double spacing)>;

/// For patterns of shapes and of struts. `spacing` is the grid's, for chordBias.
ImplicitPtr patternFunction(std::shared_ptr<const BoundPattern> pattern, CellFunction cell,
                            double spacing, const Fillet& fillet);

}  // namespace meso
