#include "brep/lattice_crease.hpp"

namespace meso::brep::direct {
namespace {

using Kind = Quadric::Kind;

/// Lengths that differ by less are equal but for rounding.
constexpr double exact = 1e-9;
/// Surfaces that cross by less than this only touch.
constexpr double graze = 1e-7;

/// A straight line on a side, from reach 0.
struct Generator {
  Vec3 start, direction;
  Generator(const Quadric& side, const Vec3& outward)
      : start(side.centre + (side.axis * side.sine + outward * side.cosine) * side.radius),
        direction(side.axis * side.cosine - outward * side.sine) {}
  Generator(const Quadric& side, double u)
      : Generator(side, side.x * std::cos(u) + side.y() * std::sin(u)) {}
  Vec3 operator()(double reach) const { return start + direction * reach; }
};

/// The cutter's power at reach s along a generator is a s^2 + 2 b s + c.
struct Quadratic {
  double a = 0, b = 0, c = 0;
  Quadratic(const Generator& line, const Quadric& cutter) : c(cutter.power(line.start)) {
    const double slope = dot(cutter.axis, line.direction) / cutter.cosine;
    if (cutter.kind == Kind::plane) {
      b = slope / 2;
      return;
    }
    a = cutter.kind == Kind::ball ? 1 : (1 - slope) * (1 + slope);
    b = dot(line.start - cutter.centre, line.direction) - cutter.reach(line.start) * slope;
  }
  double discriminant() const { return b * b - a * c; }
  /// Where the line leaves the cutter, or with a negative `sign` enters it.
  double root(double sign) const {
    const double rise = sign * std::sqrt(std::max(0.0, discriminant()));
    return sign * b < 0 ? (rise - b) / a : -c / (b + rise);
  }
};

/// The roots, rising within one turn, of a sum of sines and cosines of u and 2u. Those around a
/// turning point within `slack` plus `share` of its amplitude from zero are left out.
template <typename Function>
std::vector<double> waveRoots(const Function& function, double slack, double share = 0) {
  static const std::array<std::array<double, 4>, 30> waves = [] {
    std::array<std::array<double, 4>, 30> table{};
    for (std::size_t n = 0; n < table.size(); ++n) {
      const double u = fullTurn * static_cast<double>(n) / table.size();
      table[n] = {std::cos(u), std::sin(u), std::cos(2 * u), std::sin(2 * u)};
    }
    return table;
  }();
  constexpr double step = fullTurn / waves.size();
  double mean = 0;
  std::array<double, 4> k{};
  for (std::size_t n = 0; n < waves.size(); n += waves.size() / 5) {
    const double value = function(step * static_cast<double>(n));
    mean += value / 5;
    for (int term = 0; term < 4; ++term) k[term] += 0.4 * value * waves[n][term];
  }
  const double amplitude = std::hypot(k[0], k[1]) + std::hypot(k[2], k[3]);
  if (std::abs(mean) > amplitude) return {};
  const auto slopeOf = [&](const std::array<double, 4>& wave) {
    return k[1] * wave[0] - k[0] * wave[1] + 2 * (k[3] * wave[2] - k[2] * wave[3]);
  };
  const auto slope = [&](double u) {
    const double cosine = std::cos(u), sine = std::sin(u);
    return slopeOf({cosine, sine, cosine * cosine - sine * sine, 2 * sine * cosine});
  };
  std::vector<Vec2> turns;
  for (std::size_t n = 0; n < waves.size(); ++n) {
    const double here = slopeOf(waves[n]), next = slopeOf(waves[(n + 1) % waves.size()]);
    if ((here > 0) == (next > 0)) continue;
    const double low = step * static_cast<double>(n);
    const double u = rootOf(slope, low, here, low + step, next), value = function(u);
    if (std::abs(value) > slack + share * amplitude) turns.push_back({u, value});
  }
  std::vector<double> roots;
  for (std::size_t n = 0; n < turns.size(); ++n) {
    const Vec2 a = turns[n];
    const Vec2 b = n + 1 < turns.size() ? turns[n + 1] : Vec2{turns[0].x + fullTurn, turns[0].y};
    if ((a.y > 0) != (b.y > 0)) roots.push_back(rootOf(function, a.x, a.y, b.x, b.y));
  }
  return roots;
}

/// `angle`, by whole turns, from `first` up.
double turnedAbove(double first, double angle) {
  return angle - fullTurn * std::floor((angle - first) / fullTurn);
}

/// A change of power that stands for this distance near the surface.
double powerOf(const Quadric& quadric, double distance) {
  return quadric.kind == Kind::plane ? distance : 2 * quadric.radius * distance;
}

Arc wholeEllipse(const Vec3& centre, const Vec3& major, const Vec3& minor) {
  return {{Curve::Kind::ellipse, centre, major, minor, nullptr}, 0, fullTurn, true};
}

/// Empty if the plane cuts the side in another conic, or in a very long ellipse.
std::optional<Arc> ellipseOf(const Quadric& side, const Quadric& plane) {
  const Vec3 tilt = cross(side.axis, plane.axis);
  const double steepness =
      std::abs(dot(plane.axis, side.axis)) * side.cosine - norm(tilt) * std::abs(side.sine);
  if (steepness < 0.005) return std::nullopt;
  const Vec3 outward = norm(tilt) > 1e-12 ? normalized(cross(tilt, side.axis)) : side.x;
  const auto tip = [&](double sign) {
    const Generator line(side, outward * sign);
    return line(-plane.power(line.start) / dot(plane.axis, line.direction));
  };
  const Vec3 first = tip(1), centre = (first + tip(-1)) / 2;
  const double minor = std::sqrt(std::max(0.0, -side.power(centre)));
  return wholeEllipse(centre, first - centre, cross(side.axis, outward) * minor);
}

void addWithin(const Quadric& side, const Arc& ellipse, double low, double high,
               std::vector<Arc>& arcs) {
  const double mean = side.reach(ellipse.curve.centre);
  const double swing = dot(side.axis, ellipse.curve.major) / side.cosine;
  std::vector<double> breaks;
  for (const double limit : {low, high}) {
    if (std::abs(limit - mean) >= std::abs(swing)) continue;
    const double t = std::acos((limit - mean) / swing);
    breaks.insert(breaks.end(), {t, fullTurn - t});
  }
  const auto within = [&](double t) {
    const double reach = mean + swing * std::cos(t);
    return reach >= low && reach <= high;
  };
  addPieces(ellipse, breaks, within, arcs);
}

/// For a cutter about the side's own axis.
std::vector<Arc> circlesOf(const Quadric& side, const Quadric& cutter, double low, double high) {
  const Quadratic power(Generator(side, side.x), cutter);
  std::vector<Arc> arcs;
  if (power.discriminant() < 1e-12 * side.radius * side.radius) return arcs;
  for (const double sign : {-1, 1}) {
    const double reach = power.root(sign);
    if (reach >= low && reach <= high) arcs.push_back(circleAt(side, reach));
  }
  return arcs;
}

/// The two planes in which two sides meet, if they touch one ball.
std::vector<Quadric> planesOf(const Quadric& a, const Quadric& b) {
  const Vec3 normal = cross(a.axis, b.axis), apart = b.centre - a.centre;
  if (norm(normal) < 1e-3 || std::abs(dot(apart, normal)) > exact * norm(normal)) return {};
  const double alongA = dot(cross(apart, b.axis), normal) / dot(normal, normal);
  const double alongB = dot(cross(apart, a.axis), normal) / dot(normal, normal);
  const double radius = a.radius - alongA * a.sine;
  if (std::abs(radius - (b.radius - alongB * b.sine)) > exact) return {};
  std::vector<Quadric> planes;
  for (const double sign : {-1, 1}) {
    const Vec3 slope = a.axis / a.cosine + b.axis * (sign / b.cosine);
    const double height = radius * (a.sine / a.cosine + sign * b.sine / b.cosine);
    planes.push_back(
        Quadric::plane(a.centre + a.axis * alongA + slope * (height / dot(slope, slope)), slope));
  }
  return planes;
}

/// The straight lines between the angles at which the cutter crosses each end of the side, if
/// those are what the two surfaces meet in.
std::vector<Arc> linesOf(const Quadric& side, const Quadric& cutter,
                         const std::array<double, 2>& reaches,
                         const std::array<std::vector<double>, 2>& angles) {
  std::vector<Arc> lines;
  for (const double first : angles[0]) {
    for (const double second : angles[1]) {
      if (std::abs(std::remainder(first - second, fullTurn)) > 1e-4) continue;
      const Vec3 a = Generator(side, first)(reaches[0]), b = Generator(side, second)(reaches[1]);
      if (std::abs(cutter.power((a + b) / 2)) > powerOf(cutter, graze / 4)) continue;
      lines.push_back({{Curve::Kind::line, a, normalized(b - a), {}, nullptr}, 0, norm(b - a)});
    }
  }
  if (lines.size() != angles[0].size() || lines.size() != angles[1].size()) lines.clear();
  return lines;
}

void addSamples(const Curve& curve, const Sample& low, const Sample& high, double longest,
                int depth, std::vector<Sample>& samples) {
  const double chord = norm(high.point - low.point);
  const bool traced = curve.kind == Curve::Kind::traced;
  if (depth > 0 && (traced || chord > longest)) {
    const double t = (low.t + high.t) / 2;
    const Sample middle{t, curve(t)};
    if (chord > longest || norm(middle.point - (low.point + high.point) / 2) > chord / 16 + graze) {
      addSamples(curve, low, middle, longest, depth - 1, samples);
      addSamples(curve, middle, high, longest, depth - 1, samples);
      return;
    }
  }
  samples.push_back(high);
}

}  // namespace

/// Where the generators of `side` meet `cutter`. If all of them do, t is their angle, and `sign`
/// picks the root. Otherwise the angle swings by `half` about `middle`, out along one root and back
/// along the other.
struct Curve::Trace {
  Quadric side, cutter;
  double sign = 1, middle = 0, half = 0;

  Vec3 point(double u, double branch) const {
    const Generator line(side, u);
    const Quadratic power(line, cutter);
    return line(cutter.kind == Quadric::Kind::plane ? -power.c / (2 * power.b)
                                                    : power.root(branch));
  }
  Vec3 swung(double t) const {
    return point(middle + half * std::cos(t), std::sin(t) < 0 ? -1 : 1);
  }
  Vec3 operator()(double t) const {
    if (half == 0) return point(t, sign);
    // At a turn the root loses half of its digits.
    constexpr double margin = 3e-5;
    const double past = std::remainder(t, fullTurn / 2);
    if (std::abs(past) >= margin) return swung(t);
    const Vec3 before = swung(t - past - margin), after = swung(t - past + margin);
    return before + (after - before) * ((past + margin) / (2 * margin));
  }
};

Vec3 perpendicularTo(const Vec3& axis) {
  return normalized(cross(std::abs(axis.y) < 0.9 ? Vec3{0, 1, 0} : Vec3{0, 0, 1}, axis));
}

Quadric Quadric::plane(const Vec3& point, const Vec3& normal) {
  const Vec3 axis = normalized(normal);
  return {Kind::plane, point, axis, perpendicularTo(axis)};
}

Quadric Quadric::side(const std::array<Vec3, 2>& ends, const std::array<double, 2>& radii) {
  const double distance = norm(ends[1] - ends[0]);
  const Vec3 axis = (ends[1] - ends[0]) / distance;
  const double sine = (radii[0] - radii[1]) / distance, cosine = std::sqrt(1 - sine * sine);
  return {Kind::side, ends[0], axis,   perpendicularTo(axis),
          radii[0],   sine,    cosine, distance * cosine};
}

Vec3 Quadric::normal(const Vec3& point) const {
  if (kind == Kind::plane) return axis;
  return normalized(point - centre - axis * (reach(point) / cosine));
}

Vec2 Quadric::parameters(const Vec3& point) const {
  const Vec3 offset = point - centre;
  const double along = dot(offset, x), across = dot(offset, y());
  if (kind == Kind::plane) return {along, across};
  return {std::atan2(across, along),
          kind == Kind::side
              ? reach(point)
              : std::atan2(dot(offset, axis), std::sqrt(along * along + across * across))};
}

Vec3 Quadric::at(const Vec2& parameters) const {
  const auto [u, v] = parameters;
  if (kind == Kind::plane) return centre + x * u + y() * v;
  if (kind == Kind::side) return Generator(*this, u)(v);
  const Vec3 outward = x * std::cos(u) + y() * std::sin(u);
  return centre + (outward * std::cos(v) + axis * std::sin(v)) * radius;
}

Vec3 Curve::operator()(double t) const {
  if (kind == Kind::traced) return (*trace)(t);
  if (kind == Kind::line) return centre + major * t;
  return centre + major * std::cos(t) + minor * std::sin(t);
}

Vec3 Curve::derivative(double t) const {
  if (kind == Kind::line) return major;
  if (kind == Kind::ellipse) return minor * std::cos(t) - major * std::sin(t);
  // A curve that runs almost along the generators passes in a tiny range of angles.
  const Vec3 here = (*trace)(t);
  for (double step = 1e-5;; step /= 30) {
    const Vec3 ahead = (*trace)(t + step);
    if (norm(ahead - here) < 1e-3 * trace->side.radius || step < 1e-12) {
      return (ahead - (*trace)(t - step)) / (2 * step);
    }
  }
}

std::vector<Sample> samplesOf(const Arc& arc, double longest) {
  const double span = arc.to - arc.from;
  const int count =
      arc.curve.kind == Curve::Kind::line ? 4 : std::max(4, static_cast<int>(span * 4) + 1);
  std::vector<Sample> samples;
  samples.reserve(count + 1);
  samples.push_back({arc.from, arc.curve(arc.from)});
  for (int n = 1; n <= count; ++n) {
    const double t = n == count ? arc.to : arc.from + span * n / count;
    addSamples(arc.curve, Sample(samples.back()), {t, arc.curve(t)}, longest, 12, samples);
  }
  return samples;
}

std::vector<Arc> crossings(const Quadric& side, const Quadric& cutter, double low, double high) {
  std::vector<Arc> arcs;
  if (cutter.kind == Kind::plane) {
    if (const std::optional<Arc> ellipse = ellipseOf(side, cutter)) {
      addWithin(side, *ellipse, low, high, arcs);
      return arcs;
    }
  } else if (norm(cross(cutter.centre - side.centre, side.axis)) < exact &&
             (cutter.kind == Kind::ball ||
              norm(cross(cutter.axis, side.axis)) * (cutter.length + side.length) < exact)) {
    return circlesOf(side, cutter, low, high);
  } else if (cutter.kind == Kind::side) {
    const std::vector<Quadric> planes = planesOf(side, cutter);
    for (const Quadric& plane : planes) {
      for (Arc& arc : crossings(side, plane, low, high)) arcs.push_back(std::move(arc));
    }
    if (!planes.empty()) return arcs;
  }

  const std::array reaches{low, high};
  std::array<std::vector<double>, 2> angles;
  for (int end = 0; end < 2; ++end) {
    const auto power = [&](double u) { return cutter.power(Generator(side, u)(reaches[end])); };
    // Lines would part from a cutter that only touches; other curves must end where they leave.
    const bool parallel =
        std::abs(side.sine) * side.length < graze &&
        (cutter.kind == Kind::plane ? std::abs(dot(side.axis, cutter.axis))
                                    : norm(cross(side.axis, cutter.axis))) < exact;
    angles[end] = waveRoots(power, powerOf(cutter, parallel ? graze : 1e-13));
  }
  arcs = linesOf(side, cutter, reaches, angles);
  if (!arcs.empty()) return arcs;

  const auto add = [&](double sign, double middle, double half) {
    const Curve::Trace trace{side, cutter, sign, middle, half};
    // By symmetry a curve often turns just where it leaves the side, which rounding may hide.
    std::vector<double> breaks{fullTurn / 2};
    for (const std::vector<double>& atEnd : angles) {
      for (const double angle : atEnd) {
        const double offset = std::remainder(angle - middle, fullTurn);
        if (half == 0) breaks.push_back(turnedAbove(0, angle));
        if (std::abs(offset) >= half) continue;
        const double t = std::acos(offset / half);
        breaks.insert(breaks.end(), {t, fullTurn - t});
      }
    }
    const auto within = [&](double t) {
      const double reach = side.reach(trace(t));
      return reach >= low && reach <= high;
    };
    const std::size_t first = arcs.size();
    addPieces({{Curve::Kind::traced, {}, {}, {}, nullptr}, 0, fullTurn, true}, breaks, within,
              arcs);
    for (std::size_t n = first; n < arcs.size(); ++n) {
      arcs[n].curve.trace = std::make_shared<Curve::Trace>(trace);
    }
  };
  if (cutter.kind == Kind::plane) {
    if (!angles[0].empty() || !angles[1].empty()) add(1, 0, 0);
    return arcs;
  }
  const auto discriminant = [&](double u) {
    return Quadratic(Generator(side, u), cutter).discriminant();
  };
  const double noise = 1e-14 * side.radius * side.radius;
  const std::vector<double> turns = waveRoots(discriminant, noise, 1e-11);
  if (turns.empty() && discriminant(0) + discriminant(2) + discriminant(4) > noise &&
      std::min({discriminant(0), discriminant(2), discriminant(4)}) > -noise) {
    add(-1, 0, 0);
    add(1, 0, 0);
  }
  for (std::size_t n = 0; n < turns.size(); ++n) {
    const double next = n + 1 < turns.size() ? turns[n + 1] : turns[0] + fullTurn;
    const double half = (next - turns[n]) / 2;
    if (discriminant(turns[n] + half * 0.874) > 0) add(1, turns[n] + half, half);
  }
  return arcs;
}

Arc circleAt(const Quadric& side, double reach) {
  const double radius = side.radius * side.cosine - reach * side.sine;
  return wholeEllipse(side.centre + side.axis * (side.radius * side.sine + reach * side.cosine),
                      side.x * radius, side.y() * radius);
}

std::optional<Arc> circleOf(const Quadric& ball, const Quadric& cutter) {
  Vec3 axis = cutter.axis;
  double height = -cutter.power(ball.centre);
  if (cutter.kind == Kind::ball) {
    const double distance = norm(cutter.centre - ball.centre);
    if (distance < exact) return std::nullopt;
    axis = (cutter.centre - ball.centre) / distance;
    height = (ball.radius * ball.radius - height) / (2 * distance);
  }
  if (std::abs(height) > ball.radius - graze) return std::nullopt;
  const Vec3 x = perpendicularTo(axis) * std::sqrt(ball.radius * ball.radius - height * height);
  return wholeEllipse(ball.centre + axis * height, x, cross(axis, x));
}

std::optional<Arc> lineOf(const Quadric& a, const Quadric& b, const Bounds& bounds) {
  if (norm(cross(a.axis, b.axis)) < exact) return std::nullopt;
  const Vec3 direction = normalized(cross(a.axis, b.axis)), inA = cross(direction, a.axis);
  const Vec3 foot = bounds.centre() - a.axis * a.power(bounds.centre());
  const Vec3 centre = foot - inA * (b.power(foot) / dot(inA, b.axis));
  const double half = norm(bounds.size()) / 2;
  return Arc{{Curve::Kind::line, centre, direction, {}, nullptr}, -half, half};
}

}  // namespace meso::brep::direct
