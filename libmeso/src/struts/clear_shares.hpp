// How much of each strut lies where nothing cuts it.
#pragma once

#include "implicit/implicit.hpp"
#include "struts/strut_graph.hpp"

namespace meso {

struct ClearShare {
  /// Of the length, from each end.
  std::array<double, 2> from{1, 1};
  /// Whether all of the strut is sure to lie outside.
  bool outside = false;

  bool whole() const { return from[0] == 1; }
};

/// For each of `strutsOf(graph)`, what is sure to lie well inside the solid of `zone`.
std::vector<ClearShare> clearShares(const StrutGraph& graph, const ImplicitPtr& zone,
                                    const Context& context);

}  // namespace meso
