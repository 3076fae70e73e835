#include "scene/centre_line.hpp"

#include <numbers>

namespace meso::scene {

double nearestAlong(const Vec3& a, const Vec3& b, const Vec3& point) {
  const double square = dot(b - a, b - a);
  return square > 0 ? std::clamp(dot(point - a, b - a) / square, 0.0, 1.0) : 0;
}

std::pair<double, double> nearestBetween(const Vec3& a, const Vec3& b, const Vec3& c,
                                         const Vec3& d) {
  const Vec3 normal = cross(b - a, d - c);
  const double square = dot(normal, normal);
  const double free = square > 0 ? dot(cross(c - a, d - c), normal) / square : 0;
  const double t = nearestAlong(c, d, mix(a, b, std::clamp(free, 0.0, 1.0)));
  return {nearestAlong(a, b, mix(c, d, t)), t};
}

Vec3 CentreLine::at(double t) const {
  if (t == 0 || t == 1) return strut_.ends[t == 0 ? 0 : 1];
  return curved_ ? pattern_.position(mix(strut_.coordinates[0], strut_.coordinates[1], t))
                 : mix(strut_.ends[0], strut_.ends[1], t);
}

double CentreLine::length(double from, double to) const {
  const int steps = curved_ ? 16 : 1;
  double sum = 0;
  Vec3 last = at(from);
  for (int n = 1; n <= steps; ++n) {
    const Vec3 next = at(std::lerp(from, to, static_cast<double>(n) / steps));
    sum += norm(next - std::exchange(last, next));
  }
  return sum;
}

Strut CentreLine::part(double from, double to) const {
  Strut part = strut_;
  for (int end = 0; end < 2; ++end) {
    const double t = end == 0 ? from : to;
    if (t == end) continue;
    part.ends[end] = at(t);
    part.radii[end] = radius(t);
    part.coordinates[end] = mix(strut_.coordinates[0], strut_.coordinates[1], t);
    part.roundness[end] = std::lerp(strut_.roundness[0], strut_.roundness[1], t);
  }
  return part;
}

std::vector<Strut> CentreLine::chords(std::optional<double> tolerance) const {
  if (!curved_) return {strut_};
  const double allowed = tolerance.value_or(std::max(strut_.radii[0], strut_.radii[1]) / 100);
  const auto stray = [&](double count) {
    const double widening = std::abs(strut_.radii[1] - strut_.radii[0]) / count;
    double most = 0;
    for (int n = 0; n < count; ++n) {
      const Vec3 a = at(n / count), b = at((n + 1) / count);
      for (const double t : {0.25, 0.5, 0.75}) {
        const Vec3 on = at((n + t) / count);
        const double along = nearestAlong(a, b, on);
        most = std::max(most, norm(on - mix(a, b, along)) + widening * std::abs(along - t));
      }
    }
    return most;
  };
  constexpr double mostChords = 4096;
  double count = 1;
  for (double excess = 0; count < mostChords && (excess = stray(count) / allowed) > 1;) {
    count = std::min(mostChords, std::ceil(count * std::sqrt(excess) + 1e-9));
  }
  std::vector<Strut> chords;
  for (int n = 0; n < count; ++n) {
    chords.push_back(part(n / count, (n + 1) / count));
    chords.back().straight = true;
  }
  return chords;
}

Bounds CentreLine::bounds() const {
  const bool round = strut_.roundness[0] == 1 && strut_.roundness[1] == 1;
  const double reach = (round ? 1 : std::numbers::sqrt3) * (curved_ ? 1.02 : 1);
  Bounds box;
  const auto add = [&](const Strut& strut) {
    for (int end = 0; end < 2; ++end) {
      box.add(Bounds{strut.ends[end], strut.ends[end]}.grown(reach * strut.radii[end]));
    }
  };
  if (!curved_) {
    add(strut_);
    return box;
  }
  for (const Strut& chord : chords()) add(chord);
  return box;
}

}  // namespace meso::scene
