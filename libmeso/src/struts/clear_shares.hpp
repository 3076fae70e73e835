// How much of each strut lies where nothing cuts it.
#pragma once

#include "implicit/implicit.hpp"
#include "struts/strut_graph.hpp"

namespace meso {

struct ClearShare {
  /// Of the length, from each end.
  std::array<double, 2> from{1, 1};
  /// About the share of its centre line that lies in the zone, or 1 if that is not known.
  double inside = 1;

  bool whole() const { return from[0] == 1; }
};

/// Where a pattern acts and nothing cuts it.
struct Zone {
  /// Null for everywhere.
  ImplicitPtr function;
  /// Whether no value is larger than the distance to the surface.
  bool gentle = false;
};

/// For each of `strutsOf(graph)`, what is sure to lie well inside the zone.
std::vector<ClearShare> clearShares(const StrutGraph& graph, const Zone& zone,
                                    const Context& context);

}  // namespace meso
