#include "struts/clear_shares.hpp"

#include <tbb/parallel_invoke.h>

#include <numeric>

#include "implicit/point_list.hpp"

namespace meso {
namespace {

/// Room for the error of the triangles at the boundary, in radii.
constexpr double margin = 0.3;
constexpr Interval surfaceOnly{0, 0};

Bounds roomFor(const Strut& strut) {
  return boundsOf(strut).grown(margin * std::max(strut.radii[0], strut.radii[1]));
}

/// The share of the strut that is clear, from its first end.
double clearShare(const Strut& strut, const Implicit& zone) {
  const Restriction here = zone.restricted(roomFor(strut), surfaceOnly);
  if (here.range.high < 0) return 1;
  const double radius = (strut.radii[0] + strut.radii[1]) / 2;
  if (here.range.low > 0 || norm(strut.ends[1] - strut.ends[0]) < radius) return 0;
  const Vec3 middle = (strut.ends[0] + strut.ends[1]) / 2;
  const double first =
      clearShare({{strut.ends[0], middle}, {strut.radii[0], radius}}, *here.function);
  if (first < 1) return first / 2;
  return (1 + clearShare({{middle, strut.ends[1]}, {radius, strut.radii[1]}}, *here.function)) / 2;
}

/// Boxes around a slanting strut are loose; the values along its centre line are not.
ClearShare clearShareByValues(const Strut& strut, const Implicit& zone) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const double step = margin * std::min(strut.radii[0], strut.radii[1]);
  const int steps = static_cast<int>(std::clamp(std::ceil(norm(along) / step), 1.0, 1e5));
  PointList points;
  for (int n = 0; n <= steps; ++n) points.add(strut.ends[0] + along * n / steps);
  const double* values = points.evaluate(zone);
  ClearShare share;
  for (int n = 0; n <= steps; ++n) {
    const double radius = strut.radii[0] + (strut.radii[1] - strut.radii[0]) * n / steps;
    if (values[n] > 0) share.inside -= 1.0 / (steps + 1);
    if (values[n] < -(1 + margin) * radius) continue;
    share.from = {std::min(share.from[0], std::max(n - 1.0, 0.0) / steps),
                  std::max(steps - n - 1.0, 0.0) / steps};
  }
  return share;
}

class Sorter {
 public:
  Sorter(const StrutGraph& graph, bool gentle, const Context& context)
      : graph_(graph),
        gentle_(gentle),
        context_(context),
        shares_(graph.links.size() + graph.nodes.size()) {
    for (const StrutGraph::Node& node : graph.nodes) {
      if (gentle) band_.low = std::min(band_.low, -2 * node.radius);
    }
    boxes_.reserve(shares_.size());
    for (std::size_t n = 0; n < shares_.size(); ++n) boxes_.push_back(roomFor(graph.strut(n)));
  }

  std::vector<ClearShare> run(const Implicit& zone) {
    std::vector<std::uint32_t> all(shares_.size());
    std::iota(all.begin(), all.end(), 0U);
    if (!all.empty()) sort(all, zone);
    return std::move(shares_);
  }

 private:
  void sort(std::span<std::uint32_t> struts, const Implicit& zone) {
    context_.throwIfCancelled();
    Bounds box;
    for (const std::uint32_t n : struts) box.add(boxes_[n]);
    const Restriction here = zone.restricted(box, band_);
    if (here.range.high < 0) return;
    if (here.range.low > 0) {
      for (const std::uint32_t n : struts) shares_[n] = {{0, 0}, 0};
      return;
    }
    if (struts.size() == 1 && gentle_) {
      shares_[struts[0]] = clearShareByValues(graph_.strut(struts[0]), *here.function);
      return;
    }
    if (struts.size() == 1) {
      const Strut strut = graph_.strut(struts[0]);
      const Strut back{{strut.ends[1], strut.ends[0]}, {strut.radii[1], strut.radii[0]}};
      shares_[struts[0]].from = {clearShare(strut, *here.function),
                                 clearShare(back, *here.function)};
      return;
    }
    const Vec3 size = box.size();
    const int axis = size.x >= std::max(size.y, size.z) ? 0 : size.y >= size.z ? 1 : 2;
    const std::size_t half = struts.size() / 2;
    std::ranges::nth_element(struts, struts.begin() + static_cast<std::ptrdiff_t>(half), {},
                             [&](std::uint32_t n) { return boxes_[n].centre()[axis]; });
    tbb::parallel_invoke([&] { sort(struts.first(half), *here.function); },
                         [&] { sort(struts.subspan(half), *here.function); });
  }

  const StrutGraph& graph_;
  bool gentle_;
  /// The values that matter.
  Interval band_ = surfaceOnly;
  const Context& context_;
  std::vector<ClearShare> shares_;
  std::vector<Bounds> boxes_;
};

}  // namespace

std::vector<ClearShare> clearShares(const StrutGraph& graph, const Zone& zone,
                                    const Context& context) {
  return Sorter(graph, zone.gentle, context).run(*zone.function);
}

}  // namespace meso
