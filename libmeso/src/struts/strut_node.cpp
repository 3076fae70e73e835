#include "struts/strut_node.hpp"

#include <map>

#include "mesh/disjoint_sets.hpp"

namespace meso {
namespace {

/// Samples around a crease. What hides it varies about as slowly as cos 2t.
constexpr int sampleCount = 48;

/// Where `function` changes sign between `low` and `high`, to the last digit.
template <typename Function>
double bisect(const Function& function, double low, double high) {
  const bool lowIsPositive = function(low) > 0;
  for (int step = 0; step < 48; ++step) {
    const double middle = (low + high) / 2;
    ((function(middle) > 0) == lowIsPositive ? low : high) = middle;
  }
  return (low + high) / 2;
}

/// A straight line on an arm's side, from where it touches the ball.
struct Generator {
  Vec3 start, direction;
  Generator(const Arm& arm, const Vec3& outward)
      : start((arm.direction * arm.sine + outward * arm.cosine) * arm.radius),
        direction(arm.direction * arm.cosine - outward * arm.sine) {}
  Vec3 operator()(double reach) const { return start + direction * reach; }
};

double reachOfBall(double ballRadius, const Arm& arm) {
  return std::sqrt((ballRadius - arm.radius) * (ballRadius + arm.radius));
}

Crease circleOf(double ballRadius, const Arm& arm) {
  const Vec3 outward = perpendicularTo(arm.direction);
  const Vec3 point = Generator(arm, outward)(reachOfBall(ballRadius, arm));
  const Vec3 centre = arm.direction * dot(point, arm.direction);
  return {true, centre, point - centre, cross(arm.direction, point - centre)};
}

/// For arms of one radius, which meet where their reaches are equal.
Crease ellipseOf(const Arm& a, const Arm& b) {
  const Vec3 normal = a.direction / a.cosine - b.direction / b.cosine;
  const double height = a.radius * (a.sine / a.cosine - b.sine / b.cosine);
  const Vec3 tilt = normal - a.direction * dot(normal, a.direction);
  const Vec3 outward = norm(tilt) > 1e-12 ? normalized(tilt) : perpendicularTo(a.direction);
  const Vec3 across = normalized(cross(a.direction, outward));
  const auto tip = [&](double side) {
    const Generator line(a, cross(across, a.direction) * side);
    return line((height - dot(normal, line.start)) / dot(normal, line.direction));
  };
  const Vec3 centre = (tip(1) + tip(-1)) / 2;
  const double reach = a.reach(centre);
  const double minor = std::sqrt(a.radius * a.radius + reach * reach - dot(centre, centre));
  return {true, centre, tip(1) - centre, across * minor};
}

class Node {
 public:
  Node(double ballRadius, const std::vector<Arm>& arms, double weld, bool mitred)
      : ballRadius_(ballRadius), arms_(arms), ball_(arms.size()), weld_(weld), mitred_(mitred) {}

  /// Empty if rounding left the edges without closed loops.
  std::optional<NodeCreases> creases() {
    for (std::uint32_t a = 0; a < ball_; ++a) {
      if (!mitred_) addVisible(circleOf(ballRadius_, arms_[a]), {a, ball_});
      for (std::uint32_t b = 0; b < ball_; ++b) {
        const Arm &thin = arms_[a], &thick = arms_[b];
        if (thin.radius == thick.radius && a < b) addVisible(ellipseOf(thin, thick), {a, b});
        if (thin.radius < thick.radius) {
          const Vec3 x = perpendicularTo(thin.direction);
          addVisible({false, {}, x, cross(thin.direction, x), thin, thick}, {a, b});
        }
      }
    }
    weldEnds();
    if (!loopsClose()) return std::nullopt;
    return std::move(result_);
  }

 private:
  using Sides = std::array<std::uint32_t, 2>;

  double radiusOf(std::uint32_t surface) const {
    return surface == ball_ ? ballRadius_ : arms_[surface].radius;
  }
  double reachOf(std::uint32_t surface, const Vec3& point) const {
    return surface == ball_ ? 0 : arms_[surface].reach(point);
  }

  /// Positive where `other` hides this point of the crease between `sides`. Surfaces that touch are
  /// compared by reach, since the distance between them has a double root.
  double cover(std::uint32_t other, const Sides& sides, const Vec3& point) const {
    for (const std::uint32_t side : sides) {
      if (radiusOf(side) == radiusOf(other)) return reachOf(other, point) - reachOf(side, point);
    }
    if (other == ball_) return reachOfBall(ballRadius_, arms_[sides[0]]) - reachOf(sides[0], point);
    if (sides[1] == ball_) return reachOf(other, point) - reachOfBall(ballRadius_, arms_[other]);
    // On a surface this is the square of the distance from the node. It falls behind a cone's
    // start.
    const auto power = [&](std::uint32_t surface) {
      const double reach = reachOf(surface, point), radius = radiusOf(surface);
      return radius * radius + reach * std::abs(reach);
    };
    return (power(other) - power(sides[0])) / (2 * ballRadius_);
  }

  template <typename Function>
  static void addRoots(const Function& function, const std::array<double, sampleCount>& values,
                       std::vector<double>& roots) {
    constexpr double step = fullTurn / sampleCount;
    for (int n = 0; n < sampleCount; ++n) {
      const double before = values[(n + sampleCount - 1) % sampleCount], here = values[n];
      const double after = values[(n + 1) % sampleCount], t = n * step;
      if ((here > 0) != (after > 0)) {
        roots.push_back(bisect(function, t, t + step));
        continue;
      }
      // Two roots may lie between the samples around a turning point near zero.
      const double sign = here > 0 ? 1 : -1;
      if (sign * here > sign * before || sign * here >= sign * after ||
          sign * here > sign * (before + after - 2 * here)) {
        continue;
      }
      const auto slope = [&](double s) { return function(s + 1e-5) - function(s - 1e-5); };
      const double turn = bisect(slope, t - step, t + step);
      if (sign * function(turn) >= 0) continue;
      roots.push_back(std::fmod(bisect(function, t - step, turn) + fullTurn, fullTurn));
      roots.push_back(std::fmod(bisect(function, turn, t + step) + fullTurn, fullTurn));
    }
  }

  /// Whether `cover` is an affine function of the point.
  bool coversEvenly(std::uint32_t other, const Sides& sides) const {
    return other == ball_ || sides[1] == ball_ || radiusOf(other) == radiusOf(sides[0]) ||
           radiusOf(other) == radiusOf(sides[1]);
  }

  /// Adds the parameters at which `other` begins or ends to hide a conic that it covers evenly, and
  /// returns the least and greatest cover.
  std::array<double, 2> solveCover(const Crease& curve, const Sides& sides, std::uint32_t other) {
    const double mean = cover(other, sides, curve.centre);
    const double x = cover(other, sides, curve.centre + curve.major) - mean;
    const double y = cover(other, sides, curve.centre + curve.minor) - mean;
    const double swing = std::sqrt(x * x + y * y);
    if (swing > std::abs(mean) && swing > weld_ / 4) {
      const double peak = std::atan2(y, x), half = std::acos(-mean / swing);
      for (const double t : {peak - half, peak + half}) roots_.push_back(t < 0 ? t + fullTurn : t);
    }
    return {mean - swing, mean + swing};
  }

  /// The same for any crease, from these samples of it.
  std::array<double, 2> sampleCover(const Crease& curve, const Sides& sides, std::uint32_t other,
                                    const std::vector<Vec3>& points) {
    std::array<double, sampleCount> values{};
    for (int n = 0; n < sampleCount; ++n) values[n] = cover(other, sides, points[n]);
    const auto [least, greatest] = std::ranges::minmax(values);
    const std::size_t before = roots_.size();
    if (std::max(-least, greatest) > weld_ / 4) {
      addRoots([&](double t) { return cover(other, sides, curve(t)); }, values, roots_);
    }
    return {roots_.size() > before ? std::min(least, 0.0) : least, greatest};
  }

  /// Calls `take(from, to)` for each stretch between roots that no rival hides.
  template <typename Take>
  void forEachVisible(const Crease& curve, const Sides& sides, const Take& take) {
    const auto visible = [&](double t) {
      const Vec3 point = curve(t);
      return std::all_of(rivals_.begin(), rivals_.end(),
                         [&](std::uint32_t other) { return cover(other, sides, point) <= 0; });
    };
    if (roots_.empty() && visible(1)) take(0, fullTurn);
    std::sort(roots_.begin(), roots_.end());
    for (std::size_t n = 0; n < roots_.size(); ++n) {
      const double from = roots_[n];
      const double to = n + 1 < roots_.size() ? roots_[n + 1] : roots_[0] + fullTurn;
      // Off the middle, where symmetry makes other surfaces touch the crease.
      if (visible(from + (to - from) * 0.437)) take(from, to);
    }
  }

  /// Notes the rival, given its least and greatest cover. False if the crease is not there at all.
  bool survives(const Sides& sides, std::uint32_t other, const std::array<double, 2>& cover) {
    const double largest = std::max(-cover[0], cover[1]);
    // Between arms in line the ball has no width, and the arms meet each other.
    if (largest < weld_ && sides[1] == ball_) return false;
    if (largest < weld_ / 2 && other == ball_) return true;
    rivals_.push_back(other);
    return cover[0] <= 0;
  }

  void addVisible(const Crease& curve, const Sides& sides) {
    rivals_.clear();
    roots_.clear();
    std::vector<std::uint32_t> uneven;
    for (std::uint32_t other = 0; other < ball_ + (mitred_ ? 0 : 1); ++other) {
      if (other == sides[0] || other == sides[1]) continue;
      if (!curve.conic || !coversEvenly(other, sides)) {
        uneven.push_back(other);
      } else if (!survives(sides, other, solveCover(curve, sides, other))) {
        return;
      }
    }
    if (!uneven.empty()) {
      bool shows = false;
      forEachVisible(curve, sides, [&](double, double) { shows = true; });
      if (!shows) return;
      std::vector<Vec3> points(sampleCount);
      for (int n = 0; n < sampleCount; ++n) points[n] = curve(n * (fullTurn / sampleCount));
      for (const std::uint32_t other : uneven) {
        if (!survives(sides, other, sampleCover(curve, sides, other, points))) return;
      }
    }
    forEachVisible(curve, sides, [&](double from, double to) {
      result_.edges.push_back({curve, from, to, {}, sides});
      if (roots_.empty()) return;
      const auto first = static_cast<std::uint32_t>(ends_.size());
      ends_.insert(ends_.end(), {curve(from), curve(to)});
      result_.edges.back().vertices = {first, first + 1};
    });
  }

  void weldEnds() {
    DisjointSets sets(ends_.size());
    for (std::uint32_t a = 0; a < ends_.size(); ++a) {
      for (std::uint32_t b = 0; b < a; ++b) {
        if (norm(ends_[a] - ends_[b]) < weld_) sets.join(a, b);
      }
    }
    std::erase_if(result_.edges, [&](const NodeCreases::Edge& edge) {
      return edge.vertices && edge.to - edge.from < 0.1 &&
             sets.find((*edge.vertices)[0]) == sets.find((*edge.vertices)[1]);
    });
    std::map<std::uint32_t, std::uint32_t> numbers;
    for (NodeCreases::Edge& edge : result_.edges) {
      if (!edge.vertices) continue;
      for (std::uint32_t& end : *edge.vertices) {
        const auto [entry, isNew] = numbers.try_emplace(sets.find(end), numbers.size());
        if (isNew) result_.vertices.push_back(ends_[end]);
        end = entry->second;
      }
    }
  }

  bool loopsClose() const {
    std::map<Sides, int> balance;
    std::vector<bool> bounded(ball_ + 1);
    for (const NodeCreases::Edge& edge : result_.edges) {
      for (int side = 0; side < 2; ++side) {
        bounded[edge.sides[side]] = true;
        if (!edge.vertices) continue;
        ++balance[{edge.sides[side], (*edge.vertices)[side]}];
        --balance[{edge.sides[side], (*edge.vertices)[1 - side]}];
      }
    }
    return std::find(bounded.begin(), bounded.end() - 1, false) == bounded.end() - 1 &&
           std::all_of(balance.begin(), balance.end(),
                       [](const auto& entry) { return entry.second == 0; });
  }

  double ballRadius_;
  const std::vector<Arm>& arms_;
  std::uint32_t ball_;
  double weld_;
  bool mitred_;
  /// Of the crease in hand.
  std::vector<std::uint32_t> rivals_;
  std::vector<double> roots_;
  std::vector<Vec3> ends_;
  NodeCreases result_;
};

std::optional<NodeCreases> findCreases(double radius, const std::vector<Arm>& arms, bool mitred) {
  for (std::size_t a = 0; a < arms.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const double apart =
          std::acos(std::clamp(dot(arms[a].direction, arms[b].direction), -1.0, 1.0));
      const double tapers = std::asin(std::abs(arms[a].sine)) + std::asin(std::abs(arms[b].sine));
      if (apart < tapers + 1e-3) return std::nullopt;
    }
  }
  // Grading splits a vertex of many edges into several, which rounding may not tell apart.
  for (const double weld : {1e-5, 3e-6, 4e-5, 2e-4}) {
    auto creases =
        Node(radius, arms, std::max(weld * std::min(radius, 1.0), 3e-7), mitred).creases();
    if (creases) return creases;
  }
  return std::nullopt;
}

}  // namespace

Vec3 perpendicularTo(const Vec3& axis) {
  return normalized(cross(std::abs(axis.y) < 0.9 ? Vec3{0, 1, 0} : Vec3{0, 0, 1}, axis));
}

Vec3 Crease::operator()(double t) const {
  const Vec3 offset = major * std::cos(t) + minor * std::sin(t);
  if (conic) return centre + offset;
  // At reach s along the line, |p|^2 is r^2 + s^2 on the thin arm, and R^2 + (a + b s)^2 on the
  // thick one. Behind the thick arm's cone, its ball takes over.
  const Generator line(thin, offset);
  const double a = thick.reach(line.start), b = dot(line.direction, thick.direction) / thick.cosine;
  const double ofBall = reachOfBall(thick.radius, thin), excess = ofBall * ofBall;
  if (a + b * ofBall <= 0) return line(ofBall);
  return line((a * a + excess) / (std::sqrt(a * a + (1 - b * b) * excess) - a * b));
}

double footprint(double ballRadius, const Arm& arm) {
  return std::acos(dot(circleOf(ballRadius, arm).centre, arm.direction) / ballRadius);
}

std::optional<NodeCreases> creasesOf(double ballRadius, const std::vector<Arm>& arms) {
  return findCreases(ballRadius, arms, false);
}

std::optional<NodeCreases> mitresOf(const std::vector<Arm>& arms) {
  return findCreases(arms.front().radius, arms, true);
}

}  // namespace meso
