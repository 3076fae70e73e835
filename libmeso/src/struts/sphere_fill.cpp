#include "struts/sphere_fill.hpp"

#include <optional>

namespace meso {
namespace {

class Filler {
 public:
  explicit Filler(SphereFill& region)
      : region_(region), points_(region.points), front_(region.rim), candidates_(region.inner) {
    for (const Chord& chord : front_) candidates_.push_back(chord[0]);
    std::ranges::sort(candidates_, {}, [&](std::uint32_t n) { return std::pair(points_[n].z, n); });
    candidates_.erase(std::unique(candidates_.begin(), candidates_.end()), candidates_.end());
  }

  bool run(std::vector<Triangle>& triangles) {
    // Euler's formula bounds the number, unless the rim is tangled.
    for (std::size_t left = 2 * candidates_.size() + front_.size(); !front_.empty(); --left) {
      const Chord base = front_.front();
      const std::optional<Triangle> triangle = cheapestOn(base);
      if (!triangle || left == 0) return false;
      triangles.push_back(*triangle);
      front_.erase(front_.begin());
      close({base[1], (*triangle)[2]});
      close({(*triangle)[2], base[0]});
    }
    return true;
  }

 private:
  void close(const Chord& side) {
    const auto open = std::ranges::find(front_, side);
    if (open != front_.end()) {
      front_.erase(open);
    } else {
      front_.push_back({side[1], side[0]});
    }
  }

  std::optional<Triangle> cheapestOn(const Chord& base) {
    const Vec3 &a = points_[base[0]], &b = points_[base[1]];
    const Vec3 left = normalized(cross(a, b));
    const double reach = region_.reach;
    near_.clear();
    offers_.clear();
    const auto height = [&](std::uint32_t n) { return points_[n].z; };
    for (auto n = std::ranges::lower_bound(candidates_, a.z - reach, {}, height);
         n != candidates_.end() && points_[*n].z <= a.z + reach; ++n) {
      const Vec3& c = points_[*n];
      if (*n == base[0] || *n == base[1] || dot(c - a, c - a) > reach * reach) continue;
      near_.push_back(*n);
      if (dot(left, c) <= region_.leastHeight) continue;
      offers_.emplace_back(region_.cost({base[0], base[1], *n}), *n);
    }
    while (!offers_.empty()) {
      const auto best = std::min_element(offers_.begin(), offers_.end());
      const Triangle triangle{base[0], base[1], best->second};
      if (fits(triangle)) return triangle;
      offers_.erase(best);
    }
    return std::nullopt;
  }

  bool fits(const Triangle& triangle) const {
    const double least = region_.leastHeight;
    std::array<Vec3, 3> lefts;
    for (int n = 0; n < 3; ++n) {
      lefts[n] = normalized(cross(points_[triangle[n]], points_[triangle[(n + 1) % 3]]));
      if (dot(lefts[n], points_[triangle[(n + 2) % 3]]) <= least) return false;
    }
    for (const std::uint32_t n : near_) {
      const auto within = [&](const Vec3& left) { return dot(left, points_[n]) > -least; };
      if (n != triangle[2] && std::ranges::all_of(lefts, within)) return false;
    }
    for (int n = 1; n < 3; ++n) {
      const Chord side{triangle[n], triangle[(n + 1) % 3]};
      const auto blocks = [&](const Chord& chord) { return crosses(side, lefts[n], chord); };
      if (std::ranges::any_of(front_, blocks)) return false;
    }
    return true;
  }

  bool crosses(const Chord& side, const Vec3& left, const Chord& chord) const {
    if (chord[0] == side[0] || chord[1] == side[1]) return false;
    if (chord[0] == side[1] || chord[1] == side[0]) return chord == Chord{side[1], side[0]};
    const Vec3 &p = points_[chord[0]], &q = points_[chord[1]];
    const double ofP = dot(left, p), ofQ = dot(left, q);
    // A point on the side itself has been refused as one within the triangle.
    if (ofP * ofQ >= 0 || std::max(std::abs(ofP), std::abs(ofQ)) <= region_.leastHeight) {
      return false;
    }
    const Vec3 across = cross(p, q) * ofP;
    return dot(across, points_[side[0]]) < 0 && dot(across, points_[side[1]]) > 0;
  }

  const SphereFill& region_;
  const std::vector<Vec3>& points_;
  std::vector<Chord>& front_;
  /// By rising z.
  std::vector<std::uint32_t>& candidates_;
  std::vector<std::uint32_t> near_;
  std::vector<std::pair<double, std::uint32_t>> offers_;
};

}  // namespace

bool fill(SphereFill region, std::vector<Triangle>& triangles) {
  return Filler(region).run(triangles);
}

}  // namespace meso
