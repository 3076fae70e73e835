// Lattices of round struts. Their faces are written down directly; only struts that run into others
// away from their nodes go through the kernel's Booleans.
#include <fmt/format.h>

#include "brep/builder.hpp"
#include "brep/strut_surface.hpp"

namespace meso::brep {
namespace {

/// Each takes the kernel about a second, and a chance of failure.
constexpr std::size_t mostSetAside = 300;

/// Marks at least one side of each clash among `strutsOf(graph)`, and with a ball its links.
std::vector<bool> clashing(const StrutGraph& graph, const Context& context) {
  const std::size_t linkCount = graph.links.size();
  std::vector<bool> marked(linkCount + graph.nodes.size());
  for (const auto& [a, b] : clashes(graph, context)) {
    if (!marked[a] && !marked[b]) marked[a < linkCount && b >= linkCount ? a : b] = true;
  }
  for (std::size_t link = 0; link < linkCount; ++link) {
    for (const std::uint32_t node : graph.links[link].nodes) {
      if (marked[linkCount + node]) marked[link] = true;
    }
  }
  return marked;
}

/// The links of the graph, and the balls that they do not hold, by whether they are marked.
std::array<std::vector<Strut>, 2> divide(const StrutGraph& graph, const std::vector<bool>& marked) {
  std::vector<bool> held(marked.size());
  for (const auto& [nodes, radii] : graph.links) {
    for (int end = 0; end < 2; ++end) {
      if (radii[end] == graph.nodes[nodes[end]].radius)
        held[graph.links.size() + nodes[end]] = true;
    }
  }
  const std::vector<Strut> struts = strutsOf(graph);
  std::array<std::vector<Strut>, 2> sides;
  for (std::size_t n = 0; n < struts.size(); ++n) {
    if (!held[n]) sides[marked[n] ? 1 : 0].push_back(struts[n]);
  }
  return sides;
}

/// The bodies of as many of the struts as can be written down directly. The others stay in the
/// list.
BodyList takeDirectly(std::vector<Strut>& struts, int variant, const Context& context) {
  std::vector<Strut> rest;
  for (;;) {
    const StrutGraph graph = graphOf(struts, context);
    std::vector<bool> marked = clashing(graph, context);
    const bool alone = struts.size() == 1;
    if (alone || std::find(marked.begin(), marked.end(), true) == marked.end()) {
      const StrutSurface surface = surfaceOf(graph, variant, context);
      if (surface.overgrown.empty()) {
        struts = std::move(rest);
        return bodiesOf(surface, context);
      }
      if (alone) throw KernelFailure("a strut is too short for its diameter");
      for (const std::uint32_t link : surface.overgrown) marked[link] = true;
    }
    auto [kept, setAside] = divide(graph, marked);
    if (kept.empty()) {
      kept.push_back(setAside.back());
      setAside.pop_back();
    }
    struts = std::move(kept);
    rest.insert(rest.end(), setAside.begin(), setAside.end());
    if (rest.size() > mostSetAside) {
      throw Hopeless(fmt::format(
          "at least {} struts are so thick that they run into others away from their nodes",
          rest.size()));
    }
  }
}

}  // namespace

BodyList strutBodies(std::vector<Strut> struts, int variant, const Context& context) {
  // All are sorted out before the first Boolean, so that too many of them show at once.
  std::vector<BodyList> pieces;
  while (!struts.empty()) pieces.push_back(takeDirectly(struts, variant, context));
  Region whole;
  for (BodyList& piece : pieces) whole = unite(whole, {std::move(piece)}, context);
  return std::move(whole.bodies);
}

}  // namespace meso::brep
