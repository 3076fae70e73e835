// A triangle as a thin prism, and the convex cells into which others cut it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include "meso/math.hpp"

namespace meso::prism {

using Corners = std::array<Vec3, 3>;
/// Convex.
using Outline = std::vector<Vec3>;
using Cut = std::array<Vec3, 2>;

inline Vec3 normalOf(const Corners& at) { return normalized(cross(at[1] - at[0], at[2] - at[0])); }

struct HalfSpace {
  Vec3 origin, outward;
  double height(const Vec3& point) const { return dot(point - origin, outward); }
};

inline Vec3 crossing(const Vec3& a, double aHeight, const Vec3& b, double bHeight) {
  return a + (b - a) * (aHeight / (aHeight - bHeight));
}

/// Gives `emit` the corners of that part of a convex outline which is no higher than `level`.
template <typename Emit>
void clip(std::span<const Vec3> outline, const HalfSpace& space, double level, Emit emit) {
  if (outline.empty()) return;
  const Vec3* last = &outline.back();
  double before = space.height(*last) - level;
  for (const Vec3& point : outline) {
    const double height = space.height(point) - level;
    if (before * height < 0) emit(crossing(*last, before, point, height));
    if (height <= 0) emit(point);
    last = &point;
    before = height;
  }
}

class Prism {
 public:
  /// Reaches `depth` to either side.
  Prism(const Corners& at, double depth) : depth_(depth) {
    const Vec3 area = cross(at[1] - at[0], at[2] - at[0]);
    const double twice = norm(area);
    const Vec3 normal = area / twice;
    for (int c = 0; c < 3; ++c) {
      const Vec3 side = at[(c + 1) % 3] - at[c];
      const double length = norm(side);
      flat_ = flat_ || !(twice > 1e-6 * depth * length);
      faces_[c] = {at[c], cross(side, normal) / length};
    }
    faces_[3] = {at[0], normal};
    faces_[4] = {at[0], -normal};
  }

  /// Whether the triangle is a mere line, and so has no prism.
  bool flat() const { return flat_; }
  const HalfSpace& plane() const { return faces_[3]; }

  /// `margin` widens the prism.
  bool holds(const Vec3& point, double margin, double depth) const {
    return std::abs(plane().height(point)) <= depth && faces_[0].height(point) <= margin &&
           faces_[1].height(point) <= margin && faces_[2].height(point) <= margin;
  }

  bool meets(const Corners& other, double margin) const {
    const auto level = [&](int face) { return face < 3 ? margin : depth_; };
    // Without branches, as the face that parts the two is anyone's guess.
    const auto lowest = [&](const HalfSpace& space) {
      return std::min({space.height(other[0]), space.height(other[1]), space.height(other[2])});
    };
    if (std::max({lowest(faces_[0]), lowest(faces_[1]), lowest(faces_[2])}) > margin ||
        std::max(lowest(faces_[3]), lowest(faces_[4])) > depth_) {
      return false;
    }
    // Each face adds a corner at most, but for rounding.
    thread_local std::array<std::array<Vec3, 24>, 2> buffers;
    std::span<const Vec3> left = other;
    for (int face = 0; face < 5 && !left.empty(); ++face) {
      auto& buffer = buffers[face % 2];
      std::size_t count = 0;
      clip(left, faces_[face], level(face), [&](const Vec3& point) { buffer[count++] = point; });
      left = {buffer.data(), count};
    }
    return !left.empty();
  }

 private:
  std::array<HalfSpace, 5> faces_;
  double depth_;
  bool flat_ = false;
};

/// Shortens the cut to its part below `level`. False if there is none.
inline bool shorten(Cut& cut, const HalfSpace& space, double level) {
  const double a = space.height(cut[0]) - level, b = space.height(cut[1]) - level;
  if (a >= 0 && b >= 0) return false;
  if (a > 0 || b > 0) cut[a > 0 ? 0 : 1] = crossing(cut[0], a, cut[1], b);
  return true;
}

/// Convex cells that no cut runs through: a binary space partition, in random order.
inline std::vector<Outline> partition(const Corners& triangle, const Vec3& normal,
                                      std::vector<Cut> cuts, double slack) {
  for (int c = 0; c < 3; ++c) {
    const HalfSpace side{triangle[c],
                         normalized(cross(triangle[(c + 1) % 3] - triangle[c], normal))};
    std::size_t count = 0;
    for (Cut cut : cuts) {
      if (shorten(cut, side, -slack)) cuts[count++] = cut;
    }
    cuts.resize(count);
  }
  std::minstd_rand random;  // NOLINT(cert-msc*): the same cells each time.
  std::vector<Outline> cells;
  std::vector<std::pair<Outline, std::vector<Cut>>> waiting;
  waiting.emplace_back(Outline(triangle.begin(), triangle.end()), std::move(cuts));
  while (!waiting.empty()) {
    auto [cell, own] = std::move(waiting.back());
    waiting.pop_back();
    std::erase_if(own,
                  [&](const Cut& cut) { return norm(cross(cut[1] - cut[0], normal)) <= slack; });
    if (own.empty()) {
      cells.push_back(std::move(cell));
      continue;
    }
    std::swap(own[random() % own.size()], own.back());
    const Vec3 origin = own.back()[0], across = normalized(cross(own.back()[1] - origin, normal));
    own.pop_back();
    for (const HalfSpace& half : {HalfSpace{origin, across}, HalfSpace{origin, -across}}) {
      Outline part;
      clip(cell, half, 0, [&](const Vec3& point) { part.push_back(point); });
      if (part.size() < 3) continue;
      std::vector<Cut> within;
      for (Cut cut : own) {
        if (shorten(cut, half, -slack)) within.push_back(cut);
      }
      waiting.emplace_back(std::move(part), std::move(within));
    }
  }
  return cells;
}

inline double areaOf(std::span<const Vec3> outline) {
  Vec3 sum;
  for (std::size_t n = 2; n < outline.size(); ++n) {
    sum = sum + cross(outline[n - 1] - outline[0], outline[n] - outline[0]);
  }
  return norm(sum) / 2;
}

/// Near the middle, but on no line of symmetry, where an edge of another face may run.
inline Vec3 pointWithin(std::span<const Vec3> outline) {
  Vec3 sum;
  double total = 0;
  for (std::size_t n = 0; n < outline.size(); ++n) {
    const double weight = std::sqrt(static_cast<double>(n) + 4.3);
    sum = sum + (outline[n] - outline[0]) * weight;
    total += weight;
  }
  return outline[0] + sum / total;
}

}  // namespace meso::prism
