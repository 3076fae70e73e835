#include "scene/mapped_box.hpp"

#include <fmt/format.h>

namespace meso::scene {
namespace {

/// Sides that lie within this share of the size are one. It allows for 6.2832 in place of tau.
constexpr double joinShare = 1e-5;
constexpr double smoothShare = 1e-6;
/// Shares of the span at which lines are tried. They are uneven, so that no wave hides among them.
constexpr std::array probes{0.0, 0.131, 0.293, 0.477, 0.618, 0.859, 1.0};
constexpr int probeCount = probes.size();

constexpr const char* foldHint =
    "Each u, v and w needs a point of its own. Check that the ends do not cross and that u and v "
    "run the same way on both, or use a smaller part of the mapping.";
constexpr const char* collapseHint =
    "The position must change with each of u, v and w, in three different directions. Only a side "
    "of the grid may shrink to a curve or a point.";

MappedBox::Index moved(MappedBox::Index index, int axis, int by) {
  index[axis] += by;
  return index;
}

}  // namespace

MappedBox::MappedBox(Mapping mapping, const Bounds& span, const SourceLocation& user)
    : mapping_(std::move(mapping)), span_(span), userLine_(user.line) {
  mapping_.requireWithin(span, user);
  Bounds all;
  forEachIndex({probeCount, probeCount, probeCount}, [&](const Index& n) {
    all.add(atShares({probes[n[0]], probes[n[1]], probes[n[2]]}));
  });
  size_ = norm(all.size());
  findJoins();
  chooseSteps();
  takeSamples();
  requireOneToOne();
}

void MappedBox::failAt(const Vec3& at, const char* fault, const char* hint) const {
  const Vec3 point = mapping_.position(at) / mapping_.unit + Vec3{};
  std::string message =
      fmt::format("the mapping {} at u = {:.4g}, v = {:.4g}, w = {:.4g}", fault, at.x, at.y, at.z);
  if (std::isfinite(norm(point))) {
    message += fmt::format(", the point ({:.4g}, {:.4g}, {:.4g})", point.x, point.y, point.z);
  }
  if (userLine_ > 0) message += fmt::format(", which the layout in line {} covers", userLine_);
  fail(Code::badCoordinates, mapping_.location, message, hint);
}

Vec3 MappedBox::atShares(const Vec3& shares) const {
  Vec3 at;
  for (int a = 0; a < 3; ++a) at[a] = std::lerp(span_.low[a], span_.high[a], shares[a]);
  const Vec3 point = position(at);
  if (!std::isfinite(norm(point))) {
    failAt(at, "has no finite value", "Mend the expression, or keep the layout away from there.");
  }
  return point;
}

Vec3 MappedBox::coordinatesAt(const Vec3& place) const {
  Vec3 at;
  for (int a = 0; a < 3; ++a) at[a] = span_.low[a] + span_.size()[a] * place[a] / steps_[a];
  return at;
}

void MappedBox::findJoins() {
  std::array<bool, 3> closed{true, true, true};
  decltype(idle_) idle{};
  for (int a = 0; a < 3; ++a) {
    for (auto& row : idle[a]) row.fill(true);
    forEachIndex({probeCount, probeCount, 1}, [&](const Index& n) {
      Vec3 shares;
      shares[(a + 1) % 3] = probes[n[0]];
      shares[(a + 2) % 3] = probes[n[1]];
      const Vec3 first = atShares(shares);
      bool same = false;
      bool still = true;
      for (const double share : probes) {
        shares[a] = share;
        same = norm(atShares(shares) - first) <= joinShare * size_;
        still &= same;
      }
      closed[a] &= same;
      const auto side = [](int probe) {
        return probe == 0 ? low : probe == probeCount - 1 ? high : between;
      };
      idle[a][side(n[0])][side(n[1])] &= still;
    });
    if (idle[a][between][between]) failAt(span_.centre(), "collapses", collapseHint);
  }
  closed_ = closed;
  idle_ = idle;
}

double MappedBox::cubicError(int axis) const {
  const int count = steps_[axis];
  double most = 0;
  std::vector<Vec3> line(count + 1);
  forEachIndex({probeCount / 2 + 1, probeCount / 2 + 1, 1}, [&](const Index& n) {
    Vec3 shares;
    shares[(axis + 1) % 3] = probes[std::size_t{2} * n[0]];
    shares[(axis + 2) % 3] = probes[std::size_t{2} * n[1]];
    const auto along = [&](double place) {
      shares[axis] = place / count;
      return atShares(shares);
    };
    for (int step = 0; step <= count; ++step) line[step] = along(step);
    for (int step = 1; step + 1 < count; ++step) {
      constexpr double within = 0.382;
      const std::array<double, 4> weights = cubicWeights(1 + within);
      Vec3 error = along(step + within);
      for (int k = 0; k < 4; ++k) error = error - line[step - 1 + k] * weights[k];
      most = std::max(most, norm(error));
    }
  });
  return most;
}

void MappedBox::chooseSteps() {
  constexpr double mostSamples = 300'000;
  std::array errors{cubicError(0), cubicError(1), cubicError(2)};
  for (;;) {
    const auto worst =
        static_cast<int>(std::max_element(errors.begin(), errors.end()) - errors.begin());
    smooth_ = errors[worst] <= smoothShare * size_;
    if (smooth_ || 2.0 * steps_[0] * steps_[1] * steps_[2] > mostSamples) return;
    steps_[worst] *= 2;
    errors[worst] = cubicError(worst);
  }
}

void MappedBox::takeSamples() {
  const Index ends{steps_[0] + 1, steps_[1] + 1, steps_[2] + 1};
  samples_.reserve(std::size_t{1} * ends[0] * ends[1] * ends[2]);
  forEachIndex(ends, [&](const Index& n) {
    samples_.push_back(
        atShares({1.0 * n[0] / steps_[0], 1.0 * n[1] / steps_[1], 1.0 * n[2] / steps_[2]}));
    for (int a = 0; a < 3; ++a) {
      if (n[a] > 0) lengths_[a] += norm(sample(n) - sample(moved(n, a, -1)));
    }
  });
  for (int a = 0; a < 3; ++a) {
    lengths_[a] /= span_.size()[a] * ends[(a + 1) % 3] * ends[(a + 2) % 3];
  }
}

// The first cell sets the sense, so that the first to differ lies at the fold.
void MappedBox::requireOneToOne() const {
  const Index corner{1, 1, 1};
  const auto edge = [&](int a) { return sample(corner) - sample(moved(corner, a, -1)); };
  const double volume = dot(edge(0), cross(edge(1), edge(2)));
  forEachIndex(steps_, [&](const Index& n) { requireSound(n, volume < 0 ? -1 : 1); });
}

// The three edges at each corner of a cell of samples must turn with `sense`.
void MappedBox::requireSound(const Index& cell, double sense) const {
  std::array<Vec3, 3> first;
  for (int corner = 0; corner < 8; ++corner) {
    const Index at{cell[0] + (corner & 1), cell[1] + (corner >> 1 & 1), cell[2] + (corner >> 2)};
    Transform edges;
    double product = 1;
    bool inner = true;
    bool reversed = false;
    for (int a = 0; a < 3; ++a) {
      const Index start = moved(at, a, cell[a] - at[a]);
      edges.axes[a] = sample(moved(start, a, 1)) - sample(start);
      product *= norm(edges.axes[a]);
      inner &= closed_[a] || (at[a] > 0 && at[a] < steps_[a]);
      if (corner == 0) first[a] = edges.axes[a];
      // Past a point two edges turn round at once, which keeps the sign of the volume.
      reversed |= dot(normalized(first[a]), normalized(edges.axes[a])) < -0.9;
    }
    const double volume = sense * edges.determinant();
    const Vec3 where = coordinatesAt(asPlace(at));
    // On a side the edges may lie in one plane, and there chords err by the bend of one step.
    if (reversed || volume < (inner ? -1e-9 : -0.05) * product) {
      failAt(where, "folds over", foldHint);
    }
    const double shortest =
        std::min({norm(edges.axes[0]), norm(edges.axes[1]), norm(edges.axes[2])});
    if (inner && (volume <= 1e-9 * product || shortest <= 1e-13 * size_)) {
      failAt(where, "collapses", collapseHint);
    }
  }
}

MappedBox::Sides MappedBox::sidesOf(const Vec3& at) const {
  Sides sides{};
  for (int a = 0; a < 3; ++a) {
    const double slack = 1e-9 * (span_.high[a] - span_.low[a]);
    sides[a] = std::abs(at[a] - span_.low[a]) <= slack    ? low
               : std::abs(at[a] - span_.high[a]) <= slack ? high
                                                          : between;
  }
  return sides;
}

bool MappedBox::pinched(int axis, int side) const {
  Sides sides{between, between, between};
  sides[axis] = side == 0 ? low : high;
  return idle((axis + 1) % 3, sides) || idle((axis + 2) % 3, sides);
}

bool MappedBox::collapsedAt(const Vec3& at) const {
  const Sides sides = sidesOf(at);
  return idle(0, sides) || idle(1, sides) || idle(2, sides);
}

Vec3 MappedBox::position(const Vec3& at) const {
  Sides sides = sidesOf(at);
  for (bool changed = true; changed;) {
    changed = false;
    for (int a = 0; a < 3; ++a) {
      if (sides[a] == low || !(idle(a, sides) || (closed_[a] && sides[a] == high))) continue;
      sides[a] = low;
      changed = true;
    }
  }
  Vec3 own;
  for (int a = 0; a < 3; ++a) {
    own[a] = sides[a] == low ? span_.low[a] : sides[a] == high ? span_.high[a] : at[a];
  }
  return mapping_.position(own) + Vec3{};
}

std::array<Vec3, 3> MappedBox::tangents(const Vec3& at) const {
  const Vec3 middle = collapsedAt(at) ? at + (span_.centre() - at) * 1e-5 : at;
  const Sides sides = sidesOf(middle);
  std::array<Vec3, 3> all;
  for (int a = 0; a < 3; ++a) {
    const double step = 1e-6 * span_.size()[a];
    Vec3 before = middle;
    Vec3 after = middle;
    if (sides[a] != low || closed_[a]) before[a] -= step;
    if (sides[a] != high || closed_[a]) after[a] += step;
    all[a] = (mapping_.position(after) - mapping_.position(before)) / (after[a] - before[a]);
  }
  return all;
}

int MappedBox::piecesFor(const Vec3& step) const {
  // Cubics need some sixty steps to a wave, and chords a quarter of that.
  double most = 2;
  for (int a = 0; a < 3; ++a) {
    most = std::max(most, std::abs(step[a]) / span_.size()[a] * steps_[a] / 4);
  }
  return static_cast<int>(std::ceil(std::min(most, 256.0)));
}

// Between samples a smooth surface strays by an eighth of their second difference, and one with a
// kink by half of it.
Bounds MappedBox::positionsOf(const Bounds& box, const Transform& outer) const {
  Index ends{};
  for (int a = 0; a < 3; ++a) {
    Vec3 step;
    step[a] = box.size()[a];
    ends[a] = step[a] > 0 ? std::min(piecesFor(step), 64) + 1 : 1;
  }
  const Index strides{ends[1] * ends[2], ends[2], 1};
  std::vector<Vec3> points;
  Bounds all;
  std::array<Vec3, 3> bends;
  forEachIndex(ends, [&](const Index& n) {
    Vec3 at;
    for (int a = 0; a < 3; ++a) {
      at[a] = std::lerp(box.low[a], box.high[a], n[a] / std::max(1.0, ends[a] - 1.0));
    }
    const std::ptrdiff_t last = std::ssize(points);
    const Vec3 here = points.emplace_back(outer(position(at)));
    if (!std::isfinite(norm(here))) return;
    all.add(here);
    for (int a = 0; a < 3; ++a) {
      if (n[a] < 2) continue;
      const std::ptrdiff_t middle = last - strides[a];
      const Vec3 bend = here + points[middle - strides[a]] - points[middle] * 2;
      if (std::isfinite(norm(bend))) bends[a] = max(bends[a], max(bend, -bend));
    }
  });
  const Vec3 margin = (bends[0] + bends[1] + bends[2]) / 2;
  return {all.low - margin, all.high + margin};
}

}  // namespace meso::scene
