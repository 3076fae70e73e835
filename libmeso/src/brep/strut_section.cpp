#include "brep/strut_section.hpp"

#include <map>

#include "brep/builder.hpp"
#include "scene/strut_section.hpp"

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

}  // namespace

BodyList sectionBodies(std::vector<Strut> struts, int variant, const Context& context) {
  const auto firstRound = std::stable_partition(struts.begin(), struts.end(),
                                                [](const Strut& strut) { return !isRound(strut); });
  if (firstRound == struts.begin()) return strutBodies(std::move(struts), variant, context);
  std::vector<BodyList> pieces;
  for (const Strut& bar : barsOf({struts.begin(), firstRound})) {
    context.throwIfCancelled();
    pieces.push_back(sectionBody(bar));
    requireValid(pieces.back(), context);
  }
  const Region round{strutBodies({firstRound, struts.end()}, variant, context)};
  return unite({uniteAll(pieces, context)}, round, context).bodies;
}

}  // namespace meso::brep
