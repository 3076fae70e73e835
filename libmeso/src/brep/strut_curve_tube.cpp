#include "brep/strut_curve_tube.hpp"

#include <numbers>

namespace meso::brep {
namespace {

constexpr int termLimit = 32;
/// A line or an arc within this distance of the path is the path. It is the kernel's tolerance.
constexpr double exact = 1e-7;

/// Whether `holds` is true at some uneven places between 0 and 1.
template <typename Holds>
bool throughout(const Holds& holds) {
  for (int n = 0; n < termLimit; ++n) {
    if (!holds((n + 0.382) / termLimit)) return false;
  }
  return true;
}

}  // namespace

std::optional<Tube::Arc> arcThrough(const Tube::Path& path, const std::array<Vec3, 2>& ends) {
  const Vec3 middle = path(0.5);
  const Vec3 a = ends[0] - middle, b = ends[1] - middle;
  const Vec3 normal = cross(b, a);
  // A flatter arc has a centre so far away that its points lose their digits.
  if (!(norm(normal) > 1e-4 * norm(a) * norm(b))) return std::nullopt;
  Tube::Arc arc;
  arc.centre = middle + cross(normal, b * dot(a, a) - a * dot(b, b)) / (2 * dot(normal, normal));
  arc.axis = normalized(normal);
  arc.radius = norm(middle - arc.centre);
  arc.angle = 2 * std::atan2(norm(normal), -dot(a, b));
  const bool follows = throughout([&](double t) {
    const Vec3 offset = path(t) - arc.centre;
    return std::abs(norm(offset) - arc.radius) < exact && std::abs(dot(offset, arc.axis)) < exact;
  });
  return follows ? std::optional(arc) : std::nullopt;
}

Tube::Tube(const Path& path, const std::array<Vec3, 2>& ends, const std::array<double, 2>& radii,
           double slack)
    : terms_(termLimit), radii_(radii) {
  for (int n = 0; n < termLimit; ++n) {
    const double angle = std::numbers::pi * (n + 0.5) / termLimit;
    const Vec3 offset = (path((1 + std::cos(angle)) / 2) - ends[0]) * (2.0 / termLimit);
    for (int k = 2; k < termLimit; ++k) terms_[k] = terms_[k] + offset * std::cos(k * angle);
  }
  while (terms_.size() > 2 && norm(terms_.back()) < slack) terms_.pop_back();
  // The first two terms put the ends on their nodes.
  const Vec3 first = ends[0] - centreAt(0), last = ends[1] - centreAt(1);
  terms_[0] = (first + last) / 2;
  terms_[1] = (last - first) / 2;

  double longest = 0;
  for (int n = 0; n <= stations; ++n) {
    centres_[n] = centreAt(1.0 * n / stations);
    bounds_.add(centres_[n]);
    const double step = n == 0 ? 0 : norm(centres_[n] - centres_[n - 1]);
    length_ += step;
    longest = std::max(longest, step);
  }
  bounds_ = bounds_.grown(std::max(radii[0], radii[1]) + longest / 4);
}

std::optional<Tube> Tube::along(const Path& path, const std::array<Vec3, 2>& ends,
                                const std::array<double, 2>& radii) {
  const Vec3 chord = ends[1] - ends[0];
  // With one radius, the pace along the line does not matter.
  const bool even = std::abs(radii[0] - radii[1]) < exact / 100;
  const bool line = norm(chord) > 0 && throughout([&](double t) {
                      const Vec3 off = path(t) - ends[0] - chord * t;
                      return norm(even ? cross(off, normalized(chord)) : off) < exact;
                    });
  const std::optional<Arc> arc = even && !line ? arcThrough(path, ends) : std::nullopt;
  const Path centres = [&](double t) {
    if (!arc) return line ? ends[0] + chord * t : path(t);
    const Vec3 x = ends[0] - arc->centre;
    return arc->centre + x * std::cos(arc->angle * t) +
           cross(arc->axis, x) * std::sin(arc->angle * t);
  };
  Tube tube(centres, ends, radii, line ? infinity : 1e-11 * norm(chord));
  const double stray = tube.strayFrom(centres);
  if (!(stray <= strayShare / 2 * std::max(radii[0], radii[1]))) return std::nullopt;
  // Terms that only follow the noise of a path would ripple the side.
  if (!line && !arc && stray > 1e-9) tube = Tube(centres, ends, radii, stray / 8);
  tube.arc_ = arc;

  const auto tangent = [&](double t) { return normalized(tube.jetAt(t)[1]); };
  const Vec3 middle = tangent(0.5);
  constexpr double cosineOfMostTurn = 0.45;
  if (!throughout([&](double t) { return dot(tangent(t), middle) > cosineOfMostTurn; })) {
    return std::nullopt;
  }
  tube.across_ = arc ? arc->axis : cross(middle, tangent(1) - tangent(0));
  if (norm(tube.across_) < 1e-3) {
    tube.across_ = cross(middle, std::abs(middle.z) < 0.7 ? Vec3{0, 0, 1} : Vec3{1, 0, 0});
  }
  tube.across_ = normalized(tube.across_);
  return tube;
}

double Tube::strayFrom(const Path& path) const {
  double most = 0;
  throughout([&](double t) {
    most = std::max(most, norm(centreAt(t) - path(t)));
    return true;
  });
  return most;
}

std::array<Vec3, 3> Tube::jetAt(double t) const {
  const double x = 2 * t - 1;
  // Each holds a polynomial and its two derivatives.
  Vec3 before{1, 0, 0}, here{x, 2, 0};
  std::array<Vec3, 3> jet{terms_[0] + terms_[1] * x, terms_[1] * 2, Vec3{}};
  for (std::size_t k = 2; k < terms_.size(); ++k) {
    const Vec3 next = here * (2 * x) - before + Vec3{0, 4 * here.x, 8 * here.y};
    jet = {jet[0] + terms_[k] * next.x, jet[1] + terms_[k] * next.y, jet[2] + terms_[k] * next.z};
    before = here;
    here = next;
  }
  return jet;
}

bool Tube::smooth() const {
  const auto sound = [&](double t) {
    const std::array<Vec3, 3> jet = jetAt(t);
    const double speed = norm(jet[1]);
    return std::abs(radii_[1] - radii_[0]) < 0.95 * speed &&
           radiusAt(t) * norm(cross(jet[1], jet[2])) < 0.95 * speed * speed * speed;
  };
  return sound(0) && sound(1) && throughout(sound);
}

Tube::Ring Tube::ringAt(double t) const {
  const std::array<Vec3, 3> jet = jetAt(t);
  const double speed = norm(jet[1]), radius = radiusAt(t);
  Ring ring;
  ring.axis = jet[1] / speed;
  ring.sine = (radii_[0] - radii_[1]) / speed;
  ring.centre = jet[0] + ring.axis * (radius * ring.sine);
  ring.x = normalized(across_ - ring.axis * dot(across_, ring.axis)) *
           (radius * std::sqrt(1 - ring.sine * ring.sine));
  ring.y = cross(ring.axis, ring.x);
  return ring;
}

Tube::Foot Tube::footOf(const Vec3& point, double guess) const {
  const double growth = radii_[1] - radii_[0];
  double t = std::clamp(guess, 0.0, 1.0);
  for (int count = 0;; ++count) {
    const std::array<Vec3, 3> jet = jetAt(t);
    const Vec3 offset = point - jet[0];
    const double distance = std::max(norm(offset), 1e-300), ahead = dot(offset, jet[1]);
    const double square = dot(jet[1], jet[1]);
    const double slope = square - dot(offset, jet[2]) + growth * ahead / distance;
    const double next =
        std::clamp(t + (ahead + distance * growth) / std::max(slope, square / 20), 0.0, 1.0);
    // The distance is least there, so its error is the square of this.
    if (std::abs(next - t) < 1e-9 || count == 30) return {next, distance - radiusAt(t)};
    t = next;
  }
}

Tube::Foot Tube::footOf(const Vec3& point) const {
  const auto nearer = [&](const Vec3& a, const Vec3& b) {
    return dot(a - point, a - point) < dot(b - point, b - point);
  };
  const auto nearest =
      std::min_element(centres_.begin(), centres_.end(), nearer) - centres_.begin();
  return footOf(point, static_cast<double>(nearest) / stations);
}

Vec2 Tube::parametersOf(const Vec3& point) const {
  const double t = footOf(point).t;
  const Ring ring = ringAt(t);
  return {std::atan2(dot(point - ring.centre, ring.y), dot(point - ring.centre, ring.x)), t};
}

}  // namespace meso::brep
