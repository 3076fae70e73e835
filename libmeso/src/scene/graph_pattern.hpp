// Patterns with no cell: a free graph, or a stochastic lattice. spec/graphs.md defines them.
#pragma once

#include <functional>
#include <memory>

#include "scene/domain.hpp"
#include "scene/layout.hpp"

namespace meso::scene {

struct GraphTarget {
  std::shared_ptr<const Coordinates> coordinates;
  /// What `<set>` sees, from the inputs of a cell's programs. With no macrostructure, u, v and w
  /// run across `nodes`, or if there are none across the region.
  std::function<Names(expr::Builder& builder, const std::vector<Vec3>& nodes)> names;
  /// Null if the pattern names none. `body` has the earlier patterns applied.
  Depth* macrostructure = nullptr;
  SolidPtr body, region;
  /// Whether the struts count outside the macrostructure too.
  bool adds = false;
};

inline bool hasGraph(const Pattern& pattern) { return pattern.graph || pattern.stochastic; }

/// The nodes as a layout of points, which has no count if there are none.
Layout layoutOfNodes(const std::vector<Vec3>& nodes);

/// Of a pattern that `hasGraph`. Throws Error or Reported.
std::shared_ptr<const BoundPattern> bindGraphPattern(const Pattern& pattern,
                                                     const GraphTarget& target,
                                                     Definitions& definitions);

/// What that does for a stochastic one.
std::shared_ptr<const BoundPattern> bindStochastic(const Pattern& pattern,
                                                   const GraphTarget& target,
                                                   Definitions& definitions);

}  // namespace meso::scene
