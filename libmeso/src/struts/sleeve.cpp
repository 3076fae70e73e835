#include "struts/sleeve.hpp"

namespace meso {

void Sleeves::lay(std::vector<Point>& ring, std::span<const std::uint32_t> numbers,
                  bool reversed) const {
  const std::size_t count = numbers.size();
  ring.resize(count);
  Vec3 first, last;
  for (std::size_t n = 0; n < count; ++n) {
    const std::uint32_t number = numbers[reversed ? count - 1 - n : n];
    const Vec3 position = vertices_[number] - start_;
    const Vec3 across = position - direction_ * dot(direction_, position);
    ring[n] = {position, {}, number};
    (n == 0 ? first : ring[n - 1].bearing) = last + across;
    last = across;
  }
  ring.back().bearing = last + first;
}

bool Sleeves::facesOut(const Point& a, const Point& b, const Point& c) const {
  const Vec3 base = b.position - a.position, side = c.position - a.position;
  const Vec3 normal = cross(base, side);
  const double out = dot(normal, a.position), least = leastHeight_ * leastHeight_;
  const double margin = std::min(out, out - dot(normal, along_)), area = dot(normal, normal);
  return margin > 0 && margin * margin > least * area &&
         area > least * std::max(dot(base, base), dot(side, side));
}

/// Takes the chords of both rings in the order of their middles, and goes back on that only where
/// a steep chord would turn a triangle over.
bool Sleeves::walk(Triangle* triangles) {
  const std::size_t nearCount = near_.size() - 1, farCount = far_.size() - 1;
  deadEnds_.clear();
  for (std::size_t i = 0, j = 0; i < nearCount || j < farCount;) {
    const auto open = [&](std::size_t p, std::size_t q) {
      return p <= nearCount && q <= farCount && std::ranges::count(deadEnds_, std::pair(p, q)) == 0;
    };
    const auto stepNear = [&] {
      if (!open(i + 1, j) || !facesOut(near_[i], near_[i + 1], far_[j])) return false;
      triangles[i + j] = {near_[i].number, near_[i + 1].number, far_[j].number};
      ++i;
      return true;
    };
    const auto stepFar = [&] {
      if (!open(i, j + 1) || !facesOut(far_[j + 1], far_[j], near_[i])) return false;
      triangles[i + j] = {far_[j + 1].number, far_[j].number, near_[i].number};
      ++j;
      return true;
    };
    const bool nearFirst =
        dot(cross(near_[i].bearing, far_[j].bearing), direction_) > -leastHeight_ * leastHeight_;
    if (nearFirst ? stepNear() || stepFar() : stepFar() || stepNear()) continue;
    if (i + j == 0 || deadEnds_.size() > nearCount + farCount) return false;
    deadEnds_.emplace_back(i, j);
    --(triangles[i + j - 1][1] == near_[i].number ? i : j);
  }
  return true;
}

bool Sleeves::join(const std::array<Vec3, 2>& axis,
                   const std::array<std::span<const std::uint32_t>, 2>& rings,
                   Triangle* triangles) {
  start_ = axis[0];
  along_ = axis[1] - axis[0];
  direction_ = normalized(along_);
  lay(near_, rings[0], false);
  lay(far_, rings[1], true);
  // The first edge across may be one that no strip has.
  for (int attempt = 0; attempt < 3; ++attempt) {
    const Vec3& from = near_[0].position;
    const Vec3 across = from - direction_ * dot(direction_, from);
    const auto facing = [&](const Point& point) {
      const double ahead = dot(across, point.position), axial = dot(direction_, point.position);
      return ahead * std::abs(ahead) / (dot(point.position, point.position) - axial * axial);
    };
    std::rotate(far_.begin(), std::ranges::max_element(far_, {}, facing), far_.end());
    near_.push_back(near_[0]);
    far_.push_back(far_[0]);
    if (walk(triangles)) return true;
    near_.pop_back();
    far_.pop_back();
    std::rotate(near_.begin(), near_.begin() + std::ssize(near_) / 3, near_.end());
  }
  return false;
}

}  // namespace meso
