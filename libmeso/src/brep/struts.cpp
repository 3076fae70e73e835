// Lattices of round struts. Their faces are written down directly; only struts that run into others
// away from their nodes go through the kernel's Booleans.
#include <set>

#include "brep/builder.hpp"
#include "brep/strut_surface.hpp"

namespace meso::brep {
namespace {

/// Adds bodies whose union is that of the struts, none of which clash.
void addDirectly(const StrutGraph& graph, int variant, std::vector<BodyList>& pieces,
                 const Context& context) {
  if (const std::optional<StrutSurface> surface = surfaceOf(graph, variant, context)) {
    pieces.push_back(bodiesOf(*surface, context));
    return;
  }
  if (graph.links.size() < 2) throw KernelFailure("a strut is too short for its nodes");
  const std::vector<Strut> struts = strutsOf(graph);
  const auto middle = struts.begin() + static_cast<std::ptrdiff_t>(graph.links.size() / 2);
  addDirectly(graphOf({struts.begin(), middle}, context), variant, pieces, context);
  addDirectly(graphOf({middle, struts.end()}, context), variant, pieces, context);
}

}  // namespace

BodyList strutBodies(const std::vector<Strut>& struts, int variant, const Context& context) {
  const StrutGraph graph = graphOf(struts, context);
  std::vector<BodyList> pieces;
  if (!clashes(graph, context).empty()) throw KernelFailure("struts clash");
  addDirectly(graph, variant, pieces, context);
  return uniteAll(pieces, context);
}

}  // namespace meso::brep
