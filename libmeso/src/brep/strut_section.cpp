#include "brep/strut_section.hpp"

#include <map>

#include "brep/builder.hpp"
#include "implicit/primitives.hpp"
#include "scene/box_tree.hpp"
#include "scene/strut_section.hpp"
#include "struts/strut_graph.hpp"

namespace meso::brep {
namespace {

bool isEven(const Strut& strut) {
  return strut.radii[0] == strut.radii[1] && strut.roundness[0] == strut.roundness[1];
}

/// Whether two struts with a common end lie in line, and have one section throughout.
bool makeOneBar(const Strut& a, const Strut& b) {
  if (!isEven(a) || a.radii != b.radii || a.roundness != b.roundness) return false;
  const Transform first = sectionFrame({}, a.ends[1] - a.ends[0], a.across);
  const Transform second = sectionFrame({}, b.ends[1] - b.ends[0], b.across);
  const double turn = std::min(norm(cross(first.axes[0], second.axes[0])),
                               norm(cross(first.axes[0], second.axes[1])));
  return norm(cross(first.axes[2], second.axes[2])) + turn < 1e-10;
}

/// Joins struts in line, whose overlapping faces the kernel is slow and unsure to unite.
std::vector<Strut> barsOf(const std::vector<Strut>& struts) {
  std::multimap<std::array<double, 3>, std::size_t> at;
  for (std::size_t n = 0; n < struts.size(); ++n) {
    for (const Vec3& end : struts[n].ends) at.insert({{end.x, end.y, end.z}, n});
  }
  std::vector<bool> taken(struts.size());
  const auto extend = [&](Strut& bar, int end) {
    const Vec3 from = bar.ends[end];
    const auto [first, last] = at.equal_range({from.x, from.y, from.z});
    for (auto entry = first; entry != last; ++entry) {
      const Strut& next = struts[entry->second];
      const Vec3& to = next.ends[next.ends[0] == from ? 1 : 0];
      if (taken[entry->second] || dot(to - from, from - bar.ends[1 - end]) <= 0) continue;
      if (!makeOneBar(bar, next)) continue;
      taken[entry->second] = true;
      bar.ends[end] = to;
      return true;
    }
    return false;
  };
  std::vector<Strut> bars;
  for (std::size_t n = 0; n < struts.size(); ++n) {
    if (taken[n]) continue;
    taken[n] = true;
    Strut& bar = bars.emplace_back(struts[n]);
    for (int end = 0; end < 2;) end += extend(bar, end) ? 0 : 1;
  }
  return bars;
}

bool mayMeet(const Strut& a, const Strut& b) {
  const auto around = [](const Strut& strut) {
    const double radius = std::max(strut.radii[0], strut.radii[1]) + overhangOf(strut);
    return hullOfBalls(strut.ends[0], radius, strut.ends[1], radius);
  };
  return gapBetween(around(a), around(b)) < touchingDistance;
}

/// The kernel can take minutes over a node's tangent faces at once, and seconds if it meets one
/// strut after the other. So each layer has only struts that keep clear of each other.
std::vector<BodyList> layersOf(const std::vector<Strut>& bars, const Context& context) {
  std::vector<Bounds> boxes;
  boxes.reserve(bars.size());
  for (const Strut& bar : bars) boxes.push_back(boundsOf(bar).grown(overhangOf(bar)));
  const scene::BoxTree tree(boxes);
  std::vector<BodyList> layers;
  std::vector<std::size_t> layerOf;
  for (std::size_t n = 0; n < bars.size(); ++n) {
    context.throwIfCancelled();
    std::vector<bool> taken(layers.size());
    for (const std::size_t other : tree.find(boxes[n])) {
      if (other < n && mayMeet(bars[n], bars[other])) taken[layerOf[other]] = true;
    }
    layerOf.push_back(std::find(taken.begin(), taken.end(), false) - taken.begin());
    if (layerOf[n] == layers.size()) layers.emplace_back();
    BodyList body = sectionBody(bars[n]);
    requireValid(body, context);
    layers[layerOf[n]].push_back(body.at(0));
  }
  return layers;
}

}  // namespace

BodyList sectionBodies(std::vector<Strut> struts, int variant, const Context& context) {
  const auto firstRound = std::stable_partition(struts.begin(), struts.end(),
                                                [](const Strut& strut) { return !isRound(strut); });
  if (firstRound == struts.begin()) return strutBodies(std::move(struts), variant, context);
  const Region square{
      uniteLayers(layersOf(barsOf({struts.begin(), firstRound}), context), context)};
  const Region round{strutBodies({firstRound, struts.end()}, variant, context)};
  return unite(square, round, context).bodies;
}

}  // namespace meso::brep
