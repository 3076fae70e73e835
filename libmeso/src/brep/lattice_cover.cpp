#include "brep/lattice_cover.hpp"

#include <tbb/parallel_for.h>

#include "scene/box_tree.hpp"

namespace meso::brep::direct {
namespace {

using Kind = Quadric::Kind;

constexpr double margin = 1e-6;

Strut strutOf(const Patch& patch) {
  if (patch.kind == Kind::ball) return {{patch.centre, patch.centre}, {patch.radius, patch.radius}};
  return {{patch.centre, patch.centre + patch.axis * (patch.length / patch.cosine)}, patch.radii};
}

/// Whether the centre lines come nearer than the largest radii allow.
bool mayMeet(const Strut& a, const Strut& b) {
  const Vec3 u = a.ends[1] - a.ends[0], v = b.ends[1] - b.ends[0], w = a.ends[0] - b.ends[0];
  const double uu = dot(u, u), uv = dot(u, v), vv = dot(v, v), uw = dot(u, w), vw = dot(v, w);
  const auto share = [](double part, double whole) {
    return whole > 0 ? std::clamp(part / whole, 0.0, 1.0) : 0.0;
  };
  const double t = share(uv * share(uv * vw - vv * uw, uu * vv - uv * uv) + vw, vv);
  const double s = share(uv * t - uw, uu);
  return norm(w + u * s - v * t) <
         std::max(a.radii[0], a.radii[1]) + std::max(b.radii[0], b.radii[1]) + margin;
}

/// Whether a ball lies inside a wall, and clear of it.
bool encloses(const Quadric& wall, const Vec3& centre, double radius) {
  const Vec3 offset = centre - wall.centre;
  const double height = wall.kind == Kind::plane  ? dot(wall.axis, offset)
                        : wall.kind == Kind::ball ? norm(offset)
                                                  : norm(cross(wall.axis, offset)) * wall.cosine +
                                                        dot(wall.axis, offset) * wall.sine;
  return height - wall.radius < -radius - margin;
}

/// A function over an interval. `sag` estimates how far it strays from its chord.
struct Span {
  double low = 0, atLow = 0, high = 0, atHigh = 0, sag = 0;

  bool monotonic() const { return std::abs(atHigh - atLow) > 12 * sag; }
  bool keepsSign() const {
    return (atLow > 0) == (atHigh > 0) &&
           (monotonic() || std::min(std::abs(atLow), std::abs(atHigh)) > 3 * sag);
  }
};

template <typename Function>
void addRoots(const Function& function, const Span& span, int depth, std::vector<double>& roots) {
  if (span.keepsSign()) return;
  if (span.monotonic() || depth == 0 || span.sag < 1e-14) {
    if ((span.atLow > 0) == (span.atHigh > 0)) return;
    roots.push_back(rootOf(function, span.low, span.atLow, span.high, span.atHigh));
    return;
  }
  const double middle = (span.low + span.high) / 2, value = function(middle);
  const double sag = std::max(std::abs(value - (span.atLow + span.atHigh) / 2) / 4, span.sag / 8);
  addRoots(function, {span.low, span.atLow, middle, value, sag}, depth - 1, roots);
  addRoots(function, {middle, value, span.high, span.atHigh, sag}, depth - 1, roots);
}

/// The spans between samples of a function.
void spansOf(const std::vector<Sample>& samples, const Cover& cover, std::vector<Span>& spans) {
  spans.resize(samples.size() - 1);
  double value = cover(samples[0].point);
  for (std::size_t n = 0; n < spans.size(); ++n) {
    spans[n] = {samples[n].t, value, samples[n + 1].t, cover(samples[n + 1].point)};
    value = spans[n].atHigh;
  }
  for (std::size_t n = 0; n + 1 < spans.size(); ++n) {
    Span &a = spans[n], &b = spans[n + 1];
    const double first = a.high - a.low, second = b.high - b.low;
    const double bend = std::abs((b.atHigh - b.atLow) * first - (a.atHigh - a.atLow) * second) /
                        (4 * first * second * (first + second));
    a.sag = std::max(a.sag, bend * first * first);
    b.sag = bend * second * second;
  }
}

}  // namespace

std::optional<std::array<int, 2>> touchOf(const Patch& a, const Patch& b) {
  for (int endA = 0; endA < 2; ++endA) {
    for (int endB = 0; endB < 2; ++endB) {
      if (a.nodes[endA] != none && a.nodes[endA] == b.nodes[endB] &&
          a.radii[endA] == b.radii[endB]) {
        return std::array{endA, endB};
      }
    }
  }
  return std::nullopt;
}

Cover::Cover(const Patch& rival, const Patch& a, const Patch& b) : rival_(&rival) {
  for (const Patch* patch : {&a, &b}) {
    if (const auto ends = touchOf(rival, *patch)) {
      touching_[(*ends)[0]] = patch;
      ends_[(*ends)[0]] = (*ends)[1];
    }
  }
}

Cover Cover::beyond(const Patch& side, int end) {
  Cover cover(side);
  cover.limit_ = end;
  return cover;
}

double Cover::operator()(const Vec3& point) const {
  const Patch& rival = *rival_;
  if (limit_ >= 0) return -reachFrom(rival, limit_, point);
  if (rival.wall) return rival.power(point);
  const double reach = rival.reach(point), length = rival.length;
  if (touching_[0] == nullptr && touching_[1] == nullptr) {
    const double excess = reach - std::clamp(reach, 0.0, length);
    return -rival.power(point) - excess * excess;
  }
  // Surfaces that touch are compared by reach, since the distance between them has a double root.
  double least = infinity;
  for (int end = 0; end < 2; ++end) {
    if (touching_[end] == nullptr) continue;
    double own = end == 0 ? reach : length - reach;
    if (own > length) own = std::sqrt(length * (2 * own - length));
    least = std::min(least, own - reachFrom(*touching_[end], ends_[end], point));
  }
  return least;
}

Neighbours::Neighbours(const std::vector<Patch>& patches, bool carved, const Context& context)
    : patches_(patches), carved_(carved), lists_(patches.size()), held_(patches.size()) {
  std::vector<Strut> struts;
  std::vector<Bounds> boxes;
  std::vector<std::uint32_t> balls;
  for (std::uint32_t n = 0; n < patches.size() && !patches[n].wall; ++n) {
    struts.push_back(strutOf(patches[n]));
    boxes.push_back(boundsOf(struts.back()).grown(margin));
    if (patches[n].kind == Kind::ball) balls.push_back(n);
  }
  const scene::BoxTree tree(boxes);
  const auto firstWall = static_cast<std::uint32_t>(struts.size());
  tbb::parallel_for(std::uint32_t{0}, firstWall, [&](std::uint32_t n) {
    context.throwIfCancelled();
    const Strut& strut = struts[n];
    std::vector<std::uint32_t> found = tree.find(boxes[n]);
    std::erase_if(found, [&](std::uint32_t other) {
      return other == n || !mayMeet(struts[std::min(n, other)], struts[std::max(n, other)]);
    });
    for (std::uint32_t wall = firstWall; wall < patches.size(); ++wall) {
      if (!encloses(patches[wall], strut.ends[0], strut.radii[0]) ||
          !encloses(patches[wall], strut.ends[1], strut.radii[1])) {
        found.push_back(wall);
      }
    }
    lists_[n].assign(found.begin(), found.end());
  });
  for (std::uint32_t n = 0; n < firstWall; ++n) {
    for (const std::uint32_t other : lists_[n]) {
      if (other >= firstWall) lists_[other].push_back(n);
    }
    for (int end = 0; end < 2 && patches[n].kind == Kind::side; ++end) {
      const std::uint32_t ball = balls[patches[n].nodes[end]];
      if (patches[ball].radius == patches[n].radii[end]) held_[ball] = true;
    }
  }
  for (std::uint32_t wall = firstWall; wall < patches.size(); ++wall) {
    for (std::uint32_t other = firstWall; other < patches.size(); ++other) {
      if (other != wall) lists_[wall].push_back(other);
    }
  }
}

std::vector<Cover> Neighbours::covers(std::uint32_t a, std::uint32_t b) const {
  if (lists_[a].size() > lists_[b].size()) std::swap(a, b);
  std::vector<Cover> covers;
  covers.reserve(lists_[a].size() + 2);
  for (const std::uint32_t rival : lists_[a]) {
    if (held_[rival] || !std::binary_search(lists_[b].begin(), lists_[b].end(), rival)) continue;
    covers.emplace_back(patches_[rival], patches_[a], patches_[b]);
  }
  return covers;
}

bool Neighbours::shows(std::uint32_t a, std::uint32_t b, const std::vector<Cover>& covers,
                       const Vec3& point) const {
  const bool needed = needsStrut(a, b);
  bool inStrut = false;
  for (const Cover& cover : covers) {
    if (cover(point) <= 0) continue;
    if (!needed || !cover.ofStrut()) return false;
    inStrut = true;
  }
  return inStrut == needed;
}

void Neighbours::addVisible(std::uint32_t a, std::uint32_t b, std::vector<Cover> covers,
                            const Arc& arc, std::vector<Arc>& visible) const {
  // An edge between walls is long beside the struts that it passes through.
  double longest = infinity;
  if (patches_[a].wall && patches_[b].wall) {
    for (const std::uint32_t rival : lists_[a]) {
      if (!patches_[rival].wall) longest = std::min(longest, 4 * patches_[rival].radius);
    }
  }
  const std::vector<Sample> samples = samplesOf(arc, longest);
  const bool needed = needsStrut(a, b);
  std::vector<char> hidden(samples.size() - 1);
  std::size_t open = hidden.size();
  struct Doubt {
    std::size_t cover, interval;
    Span span;
  };
  std::vector<Doubt> doubts;
  std::vector<Span> spans;
  std::size_t kept = 0;
  for (const Cover& cover : covers) {
    spansOf(samples, cover, spans);
    bool matters = false;
    for (std::size_t n = 0; n < spans.size(); ++n) {
      const bool sure = spans[n].keepsSign();
      if (sure && spans[n].atLow <= 0) continue;
      matters = true;
      if (hidden[n] != 0) continue;
      if (!sure) {
        doubts.push_back({kept, n, spans[n]});
      } else if (!needed || !cover.ofStrut()) {
        hidden[n] = 1;
        if (--open == 0) return;
      }
    }
    if (matters) covers[kept++] = cover;
  }
  covers.erase(covers.begin() + static_cast<std::ptrdiff_t>(kept), covers.end());
  std::vector<double> roots;
  for (const Doubt& doubt : doubts) {
    if (hidden[doubt.interval] != 0) continue;
    addRoots([&](double t) { return covers[doubt.cover](arc.curve(t)); }, doubt.span, 24, roots);
  }
  addPieces(
      arc, roots, [&](double t) { return shows(a, b, covers, arc.curve(t)); }, visible);
}

}  // namespace meso::brep::direct
