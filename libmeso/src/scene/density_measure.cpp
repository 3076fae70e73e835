// Each ball and strut adds what no earlier one covers. That is measured exactly along rays that run
// through it parallel to its axis, so only the overlaps are sampled, however thin the struts are.
#include "scene/density_measure.hpp"

#include <cstdint>
#include <numbers>
#include <set>

namespace meso::scene {
namespace {

constexpr double pi = std::numbers::pi;
/// For one strut.
constexpr std::size_t fewestRays = 48;

struct Interval {
  double low = infinity, high = -infinity;

  bool empty() const { return !(low < high); }
  void add(const Interval& other) {
    if (!other.empty()) *this = {std::min(low, other.low), std::max(high, other.high)};
  }
  /// To where |start + t * slope| is at most `half`.
  void clip(double start, double slope, double half) {
    if (std::abs(slope) < 1e-12) {
      if (std::abs(start) > half) *this = {};
      return;
    }
    low = std::max(low, (-std::copysign(half, slope) - start) / slope);
    high = std::min(high, (std::copysign(half, slope) - start) / slope);
  }
};

/// A strut along the z of its frame, about the frame's origin; or with no length a ball.
struct Body {
  Transform frame;
  double halfLength = 0;
  Section section;
};

Body bodyOf(const Vec3& a, const Vec3& b, const Vec3& across, const Section& section) {
  Body body{Transform::translation((a + b) / 2), norm(b - a) / 2, section};
  if (body.halfLength == 0) return body;
  const Vec3 z = normalized(b - a);
  const Vec3 x = normalized(across - z * dot(across, z));
  body.frame.axes = {x, cross(z, x), z};
  return body;
}

Interval throughBall(const Vec3& start, const Vec3& along, double radius) {
  const double middle = -dot(start, along);
  const double square = middle * middle - dot(start, start) + radius * radius;
  if (square <= 0) return {};
  return {middle - std::sqrt(square), middle + std::sqrt(square)};
}

Interval throughRound(const Body& body, const Vec3& start, const Vec3& along) {
  const double r = body.section.radius;
  const double a = along.x * along.x + along.y * along.y;
  const double b = start.x * along.x + start.y * along.y;
  const double c = start.x * start.x + start.y * start.y - r * r;
  Interval span{-infinity, infinity};
  if (a > 1e-18) {
    const double square = b * b - a * c;
    if (square <= 0) return {};
    span = {(-b - std::sqrt(square)) / a, (-b + std::sqrt(square)) / a};
  } else if (c >= 0) {
    return {};
  }
  span.clip(start.z, along.z, body.halfLength);
  if (span.empty()) span = {};
  span.add(throughBall(start - Vec3{0, 0, body.halfLength}, along, r));
  span.add(throughBall(start + Vec3{0, 0, body.halfLength}, along, r));
  return span;
}

// The distance to a box is convex along a ray, so Newton's steps from outside never pass the root.
Interval throughSquare(const Body& body, const Vec3& start, const Vec3& along) {
  const double r = body.section.radius;
  const double rounding = r * body.section.roundness;
  const Vec3 core{r - rounding, r - rounding, r - rounding + body.halfLength};
  Interval span{-infinity, infinity};
  for (int a = 0; a < 3; ++a) span.clip(start[a], along[a], core[a] + rounding);
  for (const double way : {1.0, -1.0}) {
    double& t = way > 0 ? span.low : span.high;
    while (!span.empty()) {
      const Vec3 point = start + along * t;
      const Vec3 out = point - max(min(point, core), -core);
      const double distance = norm(out);
      if (distance <= rounding + 1e-5 * r) break;
      const double slope = dot(out, along) / distance;
      if (slope * way >= 0) return {};
      t -= (distance - rounding) / slope;
    }
  }
  return span;
}

/// The ray is in the body's frame, and `along` has length 1.
Interval through(const Body& body, const Vec3& start, const Vec3& along) {
  return (body.section.roundness == 1 ? throughRound : throughSquare)(body, start, along);
}

/// From the axis to the outline of the section, in the direction (x, y) of length 1.
double outline(const Section& section, double x, double y) {
  const double most = std::max(std::abs(x), std::abs(y));
  const double least = std::min(std::abs(x), std::abs(y));
  const double flat = 1 - section.roundness;
  if (least <= flat * most) return section.radius / most;
  const double b = flat * (most + least);
  const double square = b * b - 2 * flat * flat + section.roundness * section.roundness;
  return section.radius * (b + std::sqrt(std::max(square, 0.0)));
}

/// An earlier body, as the rays of a later one meet it.
struct Cover {
  const Body* body;
  /// From the later body's frame to its own.
  Transform into;
  double distance;
};

/// Of what is left of `own`. Sorts the covered spans.
double lengthLeft(const Interval& own, std::vector<Interval>& covered) {
  std::sort(covered.begin(), covered.end(),
            [](const Interval& a, const Interval& b) { return a.low < b.low; });
  double left = 0;
  double reached = own.low;
  for (const Interval& span : covered) {
    left += std::max(0.0, span.low - reached);
    reached = std::max(reached, span.high);
  }
  return left + std::max(0.0, own.high - reached);
}

/// The rays form a sunflower, which `turn` sets apart from those of like struts.
double volumeLeft(const Body& body, const std::vector<Cover>& covers, std::size_t rays,
                  double turn) {
  const double step = 2 * pi / (std::numbers::phi * std::numbers::phi);
  const Vec2 spin{std::cos(step), std::sin(step)};
  Vec2 way{std::cos(2 * pi * turn), std::sin(2 * pi * turn)};
  const double stagger = std::fmod(0.5 + turn * std::numbers::sqrt3, 1);
  std::vector<Interval> covered;
  double sum = 0;
  double weights = 0;
  for (std::size_t n = 0; n < rays; ++n) {
    way = {way.x * spin.x - way.y * spin.y, way.x * spin.y + way.y * spin.x};
    const double edge = outline(body.section, way.x, way.y);
    // Closer together towards the outline, where the length through a round end changes fastest.
    const double depth = (static_cast<double>(n) + stagger) / static_cast<double>(rays);
    const double weight = edge * edge * depth;
    const Vec3 start = Vec3{way.x, way.y, 0} * (edge * std::sqrt(1 - depth * depth));
    weights += weight;
    Interval own = through(body, start, {0, 0, 1});
    covered.clear();
    for (const Cover& cover : covers) {
      if (own.empty()) break;
      const Interval span = through(*cover.body, cover.into(start), cover.into.axes[2]);
      if (span.empty() || span.high <= own.low || span.low >= own.high) continue;
      if (span.low <= own.low) {
        own.low = span.high;
      } else if (span.high >= own.high) {
        own.high = span.low;
      } else {
        covered.push_back(span);
      }
    }
    if (own.empty()) continue;
    std::erase_if(covered, [&](const Interval& span) { return span.low >= own.high; });
    sum += weight * lengthLeft(own, covered);
  }
  return body.section.area() * sum / weights;
}

/// Between the centre lines of a body about the origin and one placed by `frame`.
double gap(double halfLength, const Transform& frame, double otherHalf) {
  const Vec3& centre = frame.origin;
  const Vec3& along = frame.axes[2];
  const double skew = 1 - along.z * along.z;
  double z = skew > 1e-12 ? (centre.z - along.z * dot(centre, along)) / skew : 0;
  z = std::clamp(z, -halfLength, halfLength);
  const Vec3 near =
      centre + along * std::clamp(dot(Vec3{0, 0, z} - centre, along), -otherHalf, otherHalf);
  return norm(near - Vec3{0, 0, std::clamp(near.z, -halfLength, halfLength)});
}

class Lattice {
 public:
  Lattice(const PeriodicCell& cell, const Transform& shape, const Section& section)
      : shape_(shape), toCube_(shape.inverse()) {
    if (section.ball > section.radius) {
      for (const Vec3& node : cell.nodes) add(node, node, {section.ball});
    }
    for (const auto& strut : cell.struts) add(strut[0], strut[1], section);
  }

  double volume(std::size_t rayBudget) const {
    double sum = 0;
    const std::size_t rays = std::max(fewestRays, rayBudget / std::max<std::size_t>(1, count()));
    for (std::size_t n = 0; n < count(); ++n) {
      const double turn = static_cast<double>(n) * std::numbers::sqrt2;
      sum += volumeLeft(bodies_[n], coversOf(n), rays, turn);
    }
    return sum;
  }

 private:
  std::size_t count() const { return bodies_.size(); }

  void add(const Vec3& a, const Vec3& b, const Section& section) {
    const bool upright = std::abs(a.x - b.x) + std::abs(a.y - b.y) < 1e-9;
    bodies_.push_back(bodyOf(shape_(a), shape_(b), shape_.axes[upright ? 0 : 2], section));
    Vec3 margin;
    for (int k = 0; k < 3; ++k) {
      margin[k] =
          section.reach() * norm({toCube_.axes[0][k], toCube_.axes[1][k], toCube_.axes[2][k]});
    }
    boxes_.push_back({min(a, b) - margin, max(a, b) + margin});
  }

  /// The nearest come first, as they are likeliest to end a ray.
  std::vector<Cover> coversOf(std::size_t n) const {
    const Body& own = bodies_[n];
    const Transform toOwn = own.frame.inverse();
    std::vector<Cover> covers;
    for (std::size_t m = 0; m <= n; ++m) {
      const Body& other = bodies_[m];
      std::array<int, 3> low{};
      std::array<int, 3> high{};
      for (int a = 0; a < 3; ++a) {
        low[a] = static_cast<int>(std::ceil(boxes_[n].low[a] - boxes_[m].high[a]));
        high[a] = static_cast<int>(std::floor(boxes_[n].high[a] - boxes_[m].low[a]));
      }
      const auto consider = [&](int i, int j, int k) {
        if (m == n && std::array{i, j, k} >= std::array{0, 0, 0}) return;
        const Transform moved =
            toOwn * Transform::translation(shape_(Vec3{1.0 * i, 1.0 * j, 1.0 * k})) * other.frame;
        if (gap(own.halfLength, moved, other.halfLength) >=
            own.section.reach() + other.section.reach())
          return;
        covers.push_back({&other, moved.inverse(), norm(moved.origin)});
      };
      for (int i = low[0]; i <= high[0]; ++i) {
        for (int j = low[1]; j <= high[1]; ++j) {
          for (int k = low[2]; k <= high[2]; ++k) consider(i, j, k);
        }
      }
    }
    std::stable_sort(covers.begin(), covers.end(),
                     [](const Cover& a, const Cover& b) { return a.distance < b.distance; });
    return covers;
  }

  Transform shape_, toCube_;
  std::vector<Body> bodies_;
  /// In the unit cube.
  std::vector<Bounds> boxes_;
};

}  // namespace

double Section::area() const { return radius * radius * (4 - (4 - pi) * roundness * roundness); }

PeriodicCell::PeriodicCell(const std::vector<std::array<Vec3, 2>>& allStruts,
                           const std::vector<Vec3>& allNodes) {
  using Key = std::array<std::int64_t, 3>;
  constexpr std::int64_t steps = std::int64_t{1} << 24;
  std::set<std::pair<Key, Key>> seen;
  // Whether it is new, and has a length if it should.
  const auto admit = [&](std::array<Vec3, 2>& ends, bool strut) {
    std::array<Key, 2> keys{};
    for (int a = 0; a < 3; ++a) {
      for (int end = 0; end < 2; ++end) keys[end][a] = std::llround(ends[end][a] * steps);
      if (keys[0][a] != steps || keys[1][a] != steps) continue;
      keys[0][a] = keys[1][a] = 0;
      ends[0][a] = ends[1][a] = 0;
    }
    return strut == (keys[0] != keys[1]) && seen.insert(std::minmax(keys[0], keys[1])).second;
  };
  for (std::array<Vec3, 2> ends : allStruts) {
    if (admit(ends, true)) struts.push_back(ends);
  }
  for (const Vec3& node : allNodes) {
    std::array<Vec3, 2> ends{node, node};
    if (admit(ends, false)) nodes.push_back(ends[0]);
  }
}

double solidShare(const PeriodicCell& cell, const Transform& shape, const Section& section,
                  std::size_t rays) {
  return Lattice(cell, shape, section).volume(rays) / std::abs(shape.determinant());
}

}  // namespace meso::scene
