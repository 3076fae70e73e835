#include "mesh/holes.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <unordered_map>

#include "mesh/cracks.hpp"
#include "mesh/edges.hpp"
#include "mesh/polygon.hpp"
#include "mesh/triangle_boxes.hpp"
#include "scene/box_tree.hpp"

namespace meso {
namespace {

using Loop = std::vector<std::uint32_t>;
using std::numbers::pi;

struct Rim {
  /// With no vertex repeated, in the direction that the lid must run.
  Loop loop;
  /// For each step of the loop, the side that it closes.
  std::vector<SideIndex> sides;
  /// Twice the area, as a vector.
  Vec3 normal;
  double length = 0;
  Bounds bounds;
};

/// Of the open sides that end where `arrival` starts, the one across the same gap.
template <typename Iterator>
Iterator acrossTheGap(const Mesh& mesh, SideIndex arrival, Iterator first, Iterator end) {
  constexpr int mostChoices = 16;
  Iterator last = first;
  Vec3 normal = normalized(areaVector(mesh, arrival / 3));
  for (int n = 0; last != end && n < mostChoices; ++n, ++last) {
    normal = normal + normalized(areaVector(mesh, last->second / 3));
  }
  normal = normalized(normal);
  const Vec3& here = mesh.vertices[startOf(mesh, arrival)];
  const Vec3 back = cross(normal, mesh.vertices[endOf(mesh, arrival)] - here);
  const auto opening = [&](const auto& step) {
    if (step.second / 3 == arrival / 3) return 2 * pi;
    const Vec3 on = cross(normal, mesh.vertices[startOf(mesh, step.second)] - here);
    const double angle = std::atan2(dot(normal, cross(on, back)), dot(on, back));
    // The two banks of a crack may cross a little.
    return angle < -0.05 ? angle + 2 * pi : std::abs(angle);
  };
  return std::min_element(first, last,
                          [&](const auto& a, const auto& b) { return opening(a) < opening(b); });
}

Rim rimOf(const Mesh& mesh, std::vector<SideIndex> sides) {
  Rim rim{.sides = std::move(sides)};
  const Vec3& origin = mesh.vertices[endOf(mesh, rim.sides[0])];
  for (const SideIndex side : rim.sides) {
    const Vec3 &from = mesh.vertices[endOf(mesh, side)], &to = mesh.vertices[startOf(mesh, side)];
    rim.loop.push_back(endOf(mesh, side));
    rim.normal = rim.normal + cross(from - origin, to - origin);
    rim.length += norm(to - from);
    rim.bounds.add(from);
  }
  return rim;
}

std::vector<Rim> findRims(const Mesh& mesh) {
  // A lid runs against each open side, so that is found by its end.
  std::multimap<std::uint32_t, SideIndex> steps;
  for (const SideIndex side : Edges(mesh).unpaired(mesh)) steps.emplace(endOf(mesh, side), side);
  std::vector<Rim> rims;
  std::vector<SideIndex> path;
  std::unordered_map<std::uint32_t, std::size_t> places;
  while (!steps.empty()) {
    auto step = steps.begin();
    if (!path.empty()) {
      const std::uint32_t here = startOf(mesh, path.back());
      step = acrossTheGap(mesh, path.back(), steps.lower_bound(here), steps.upper_bound(here));
    }
    places[step->first] = path.size();
    path.push_back(step->second);
    steps.erase(step);
    const auto place = places.find(startOf(mesh, path.back()));
    if (place == places.end()) continue;
    const std::size_t first = place->second;
    rims.push_back(rimOf(mesh, {path.begin() + static_cast<std::ptrdiff_t>(first), path.end()}));
    for (; path.size() > first; path.pop_back()) places.erase(endOf(mesh, path.back()));
  }
  return rims;
}

/// Closes rims singly, or together where one missing face had them all: a band between two, or a
/// face with holes in it.
class Lids {
 public:
  Lids(Mesh& mesh, const Context& context) : mesh_(mesh), context_(context), rims_(findRims(mesh)) {
    std::ranges::stable_sort(rims_, std::greater(),
                             [](const Rim& rim) { return norm(rim.normal); });
  }

  std::size_t close() {
    std::vector<Bounds> boxes;
    boxes.reserve(rims_.size());
    for (const Rim& rim : rims_) {
      boxes.push_back(isCrack(rim) ? Bounds{} : rim.bounds.grown(0.1 * norm(rim.bounds.size())));
    }
    const scene::BoxTree tree(boxes);
    std::vector<std::vector<std::uint32_t>> inner(rims_.size());
    std::vector<bool> taken(rims_.size());
    // In a heap of loose triangles, every rim is near every other.
    constexpr std::size_t mostNear = 32;
    for (std::uint32_t n = 0; n < rims_.size(); ++n) {
      context_.throwIfCancelled();
      const Vec3& point = at(rims_[n].loop[0]);
      if (isCrack(rims_[n]) || tree.count({point, point}) > mostNear) continue;
      const std::vector<std::uint32_t> near = tree.find({point, point});
      // The smallest of the larger rims comes first.
      for (auto outer = near.rbegin(); outer != near.rend(); ++outer) {
        if (*outer >= n || !belongTogether(rims_[*outer], rims_[n])) continue;
        if (!taken[*outer]) inner[*outer].push_back(n);
        taken[n] = !taken[*outer];
        break;
      }
    }
    for (std::size_t n = 0; n < rims_.size(); ++n) {
      if (!taken[n]) cover(rims_[n], inner[n]);
    }
    return std::ranges::count(taken, false);
  }

 private:
  static constexpr double thinnest = 1e-3;

  static bool isCrack(const Rim& rim) {
    return norm(rim.normal) <= thinnest * rim.length * rim.length;
  }
  const Vec3& at(std::uint32_t v) const { return mesh_.vertices[v]; }

  /// From the rim's nearest point to `point`, and the step on which that lies.
  std::pair<Vec3, std::size_t> offsetTo(const Rim& rim, const Vec3& point) const {
    std::pair<Vec3, std::size_t> best{{infinity, 0, 0}, 0};
    for (std::size_t n = 0; n < rim.loop.size(); ++n) {
      const Vec3 from = point - at(rim.loop[n]);
      const Vec3 along = at(rim.loop[(n + 1) % rim.loop.size()]) - at(rim.loop[n]);
      const Vec3 offset = from - along * std::clamp(dot(from, along) / dot(along, along), 0.0, 1.0);
      if (dot(offset, offset) < dot(best.first, best.first)) best = {offset, n};
    }
    return best;
  }

  struct Gap {
    /// The mean distance from one rim to the other, and the mean cosine of that way with the way in
    /// which the surface leaves the second.
    double width = 0, ahead = 0;
  };

  Gap gapTo(const Rim& from, const Rim& to) const {
    constexpr int samples = 8;
    Gap gap;
    for (std::size_t n = 0; n < samples; ++n) {
      const auto [offset, step] = offsetTo(to, at(from.loop[n * from.loop.size() / samples]));
      const SideIndex side = to.sides[step];
      const Vec3 along = at(endOf(mesh_, side)) - at(startOf(mesh_, side));
      gap.width += norm(offset) / samples;
      gap.ahead += dot(normalized(offset), normalized(cross(along, areaVector(mesh_, side / 3))));
    }
    gap.ahead /= samples;
    return gap;
  }

  /// Whether `inner` lies within `outer`, and about in its plane.
  bool surrounds(const Rim& outer, const Rim& inner) const {
    const Vec3 normal = normalized(outer.normal);
    const Vec3& point = at(inner.loop[0]);
    double low = infinity, high = -infinity, turn = 0;
    for (std::size_t n = 0; n < outer.loop.size(); ++n) {
      const Vec3 a = at(outer.loop[n]) - point,
                 b = at(outer.loop[(n + 1) % outer.loop.size()]) - point;
      low = std::min(low, dot(a, normal));
      high = std::max(high, dot(a, normal));
      turn += std::atan2(dot(normal, cross(a, b)), dot(cross(normal, a), cross(normal, b)));
    }
    const double slack = high - low + 1e-3 * norm(outer.bounds.size());
    return turn > pi && low <= slack && high >= -slack &&
           norm(inner.normal) < 0.9999 * norm(outer.normal);
  }

  /// Whether a band between the rims is much smaller than their two lids.
  bool runTogether(const Rim& a, const Rim& b) const {
    const double width = std::max(gapTo(a, b).width, gapTo(b, a).width);
    return 2 * width * (a.length + b.length) < norm(a.normal) + norm(b.normal);
  }

  bool belongTogether(const Rim& outer, const Rim& inner) const {
    if (dot(normalized(outer.normal), normalized(inner.normal)) > -0.9) return false;
    if (!surrounds(outer, inner) && !runTogether(outer, inner)) return false;
    // Not the two ends of a short tube, for which the band would be the tube again.
    return gapTo(inner, outer).ahead > -0.5 && gapTo(outer, inner).ahead > -0.5;
  }

  void cover(const Rim& rim, std::vector<std::uint32_t> inner) {
    if (inner.size() == 1 && !(isFlat(rim) && surrounds(rim, rims_[inner[0]]))) {
      if (runTogether(rim, rims_[inner[0]])) {
        addBand(rim.loop, rims_[inner[0]].loop);
        return;
      }
    }
    // Each inner rim is reached by a cut that leads away from those that are still to come.
    const Vec3 way = normalized(cross(rim.normal, Vec3{0.53, 0.71, 0.47}));
    const auto place = [&](std::uint32_t v) { return dot(at(v), way); };
    for (const std::uint32_t n : inner) {
      Loop& loop = rims_[n].loop;
      std::rotate(loop.begin(), std::ranges::max_element(loop, {}, place), loop.end());
    }
    std::ranges::stable_sort(inner, std::greater(),
                             [&](std::uint32_t n) { return place(rims_[n].loop[0]); });
    Loop outline = rim.loop;
    for (const std::uint32_t n : inner) {
      context_.throwIfCancelled();
      Loop detour = rims_[n].loop;
      const std::size_t from = cornerInSight(outline, at(detour[0]), way, rim.normal);
      detour.insert(detour.end(), {detour[0], outline[from]});
      outline.insert(outline.begin() + static_cast<std::ptrdiff_t>(from) + 1, detour.begin(),
                     detour.end());
    }
    coverLoop(mesh_, outline, inner.empty() ? thinnest : 0, context_);
  }

  bool isFlat(const Rim& rim) const {
    const Vec3 normal = normalized(rim.normal);
    return std::ranges::all_of(rim.loop, [&](std::uint32_t v) {
      return std::abs(dot(at(v) - at(rim.loop[0]), normal)) < 1e-3 * norm(rim.bounds.size());
    });
  }

  /// The nearest corner of the outline that can be seen from `point`, further along `way`.
  std::size_t cornerInSight(const Loop& outline, const Vec3& point, const Vec3& way,
                            const Vec3& normal) const {
    const auto corner = [&](std::size_t n) -> const Vec3& {
      return at(outline[n % outline.size()]);
    };
    const auto left = [&](const Vec3& a, const Vec3& b, const Vec3& c) {
      return dot(normal, cross(b - a, c - a));
    };
    std::vector<std::pair<double, std::size_t>> choices;
    for (std::size_t n = 0; n < outline.size(); ++n) {
      const Vec3 &before = corner(n + outline.size() - 1), &here = corner(n),
                 &after = corner(n + 1);
      const int sides = int{left(before, here, point) > 0} + int{left(here, after, point) > 0};
      if (dot(here - point, way) > 0 && sides >= (left(before, here, after) > 0 ? 2 : 1)) {
        choices.emplace_back(norm(here - point), n);
      }
    }
    std::ranges::sort(choices);
    for (const auto& choice : choices) {
      const Vec3& goal = corner(choice.second);
      bool hidden = false;
      for (std::size_t n = 0; n < outline.size() && !hidden; ++n) {
        const Vec3 &a = corner(n), &b = corner(n + 1);
        hidden = a != goal && b != goal && left(point, goal, a) * left(point, goal, b) <= 0 &&
                 left(a, b, point) * left(a, b, goal) < 0;
      }
      if (!hidden) return choice.second;
    }
    return 0;
  }

  /// Goes round both loops at once, by the shorter rung each time.
  void addBand(Loop a, Loop b) {
    std::ranges::reverse(b);
    const auto away = [&](std::uint32_t v) { return norm(at(v) - at(a[0])); };
    std::rotate(b.begin(), std::ranges::min_element(b, {}, away), b.end());
    a.push_back(a[0]);
    b.push_back(b[0]);
    for (std::size_t i = 0, j = 0; i + 1 < a.size() || j + 1 < b.size();) {
      if (j + 1 == b.size() ||
          (i + 1 < a.size() && norm(at(a[i + 1]) - at(b[j])) < norm(at(a[i]) - at(b[j + 1])))) {
        mesh_.triangles.push_back({a[i], a[i + 1], b[j]});
        ++i;
      } else {
        mesh_.triangles.push_back({a[i], b[j + 1], b[j]});
        ++j;
      }
    }
  }

  Mesh& mesh_;
  const Context& context_;
  /// The largest first.
  std::vector<Rim> rims_;
};

/// Van Oosterom and Strackee, 1983; in whole spheres.
double solidAngle(const Vec3& a, const Vec3& b, const Vec3& c) {
  const double la = norm(a), lb = norm(b), lc = norm(c);
  const double below = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb;
  return std::atan2(dot(a, cross(b, c)), below) / (2 * pi);
}

}  // namespace

std::size_t closeHoles(Mesh& mesh, const Context& context) {
  const std::size_t holes = Lids(mesh, context).close();
  // Rims that touch each other leave such triangles.
  dropCollapsed(mesh);
  return holes;
}

LidEffect effectOfLids(const Mesh& mesh, std::size_t firstLid, const Context& context) {
  std::array<double, 2> areas{};
  Bounds bounds;
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    areas[t < firstLid ? 0 : 1] += norm(areaVector(mesh, t));
    bounds.add(mesh.vertices[mesh.triangles[t][0]]);
  }
  if (areas[1] < 0.02 * areas[0]) return {};
  const TriangleBoxes boxes(mesh, 0);
  const std::size_t lids = mesh.triangles.size() - firstLid;
  const std::size_t samples = std::clamp<std::size_t>(20'000'000 / (lids + 1), 40, 1000);
  double solid = 0, lost = 0, overruled = 0;
  for (std::size_t n = 1; n <= samples; ++n) {
    context.throwIfCancelled();
    // An additive sequence of low discrepancy.
    Vec3 point =
        Vec3{0.8191725133961645, 0.6710436067037893, 0.5497004779019703} * static_cast<double>(n);
    for (int axis = 0; axis < 3; ++axis) {
      point[axis] = bounds.low[axis] + std::fmod(point[axis], 1) * bounds.size()[axis];
    }
    const int closed = boxes.winding(point);
    double open = closed;
    for (std::size_t t = firstLid; t < mesh.triangles.size(); ++t) {
      const auto& lid = mesh.triangles[t];
      open -= solidAngle(mesh.vertices[lid[0]] - point, mesh.vertices[lid[1]] - point,
                         mesh.vertices[lid[2]] - point);
    }
    solid += closed != 0 || std::abs(open) > 0.5;
    lost += closed == 0 && std::abs(open) > 0.5;
    overruled += std::abs(closed - open) > 0.7;
  }
  // Just outside a good lid, the other holes can tip the number over a half.
  if (lost <= std::min(2.0, 0.1 * solid)) lost = 0;
  return solid > 0 ? LidEffect{lost / solid, overruled / solid} : LidEffect{};
}

}  // namespace meso
