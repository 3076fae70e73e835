#include "struts/joint.hpp"

#include "struts/joint_outline.hpp"

namespace meso {
namespace {

/// The one loop that the chords make, if they do.
std::optional<std::vector<std::uint32_t>> loopOf(std::vector<Chord> chords) {
  if (chords.size() < 3) return std::nullopt;
  std::sort(chords.begin(), chords.end());
  std::vector<std::uint32_t> loop;
  loop.reserve(chords.size());
  std::uint32_t point = chords[0][0];
  do {
    loop.push_back(point);
    const auto next = std::ranges::lower_bound(chords, Chord{point, 0});
    if (next == chords.end() || (*next)[0] != point) return std::nullopt;
    point = (*next)[1];
  } while (point != loop[0] && loop.size() < chords.size());
  if (point != loop[0] || loop.size() < chords.size()) return std::nullopt;
  return loop;
}

/// The point of the triangle that is nearest to the centre of a ball through its corners.
Vec3 deepestPoint(const Corners& corners) {
  const Vec3 normal = normalized(areaVector(corners));
  for (int n = 0; n < 3; ++n) {
    const Vec3 &a = corners[n], &b = corners[(n + 1) % 3];
    if (heightOver(a, b, normal) < 0) return (a + b) / 2;
  }
  return normal * dot(normal, corners[0]);
}

class Joiner {
 public:
  Joiner(JointOutline outline, double ballRadius, const std::vector<Arm>& arms,
         const Fineness& fineness)
      : rims_(std::move(outline.rims)),
        ballRadius_(ballRadius),
        arms_(arms),
        fineness_(fineness),
        joint_{std::move(outline.points)} {}

  std::optional<Joint> join() {
    for (std::size_t n = 0; n < arms_.size(); ++n) {
      auto ring = ringOf(arms_[n], std::move(rims_[n]));
      if (!ring) return std::nullopt;
      joint_.rings.push_back(std::move(*ring));
    }
    if ((arms_.empty() || !rims_.back().empty()) && !coverBall()) return std::nullopt;
    return std::move(joint_);
  }

 private:
  /// Fills the pockets behind any overhang. The arm's far end counts as one point on its axis.
  std::optional<std::vector<std::uint32_t>> ringOf(const Arm& arm, std::vector<Chord> rim) {
    std::vector<Vec3>& points = joint_.points;
    const Vec3 far = arm.direction * arm.radius;
    const auto advances = [&](const Chord& chord) {
      return dot(cross(far, points[chord[0]]), points[chord[1]]) >
             2 * fineness_.leastHeight * arm.radius * arm.radius;
    };
    const auto retreats = std::stable_partition(rim.begin(), rim.end(), advances);
    if (retreats == rim.end()) return loopOf(std::move(rim));

    const auto apex = static_cast<std::uint32_t>(points.size());
    points.push_back(far);
    const auto width = [&](const Triangle& triangle) {
      double cosine = 1;
      for (int n = 0; n < 3; ++n) {
        const std::uint32_t a = triangle[n], b = triangle[(n + 1) % 3];
        if (a == apex || b == apex) continue;
        cosine = std::min(cosine, cosineAbout(arm.direction, points[a], points[b]));
      }
      return 1 - cosine;
    };
    const auto cost = [&](const Triangle& triangle) {
      if (triangle[2] == apex) return -1.0;
      const Vec3& tip = points[triangle[2]];
      const double sides = norm(tip - points[triangle[0]]) + norm(tip - points[triangle[1]]);
      return width(triangle) + 1e-4 * sides / arm.radius;
    };
    std::vector<Triangle> made;
    bool sound =
        fill({points, std::move(rim), {apex}, cost, infinity, fineness_.leastHeight}, made);
    const double widest =
        (fineness_.tolerance ? 1.07 : 3) * (1 - std::cos(fineness_.angle(arm.radius)));
    std::vector<Chord> opening;
    for (const Triangle& triangle : made) {
      sound = sound && width(triangle) <= widest;
      const auto at = std::ranges::find(triangle, apex) - triangle.begin();
      if (at == 3) joint_.triangles.push_back(triangle);
      if (at < 3) opening.push_back({triangle[(at + 1) % 3], triangle[(at + 2) % 3]});
    }
    points.pop_back();
    return sound ? loopOf(std::move(opening)) : std::nullopt;
  }

  /// Points of a Fibonacci spiral that lie clear of the arms.
  std::vector<std::uint32_t> scatter(double spacing) {
    const double angle = spacing / ballRadius_;
    std::vector<double> limits;
    limits.reserve(arms_.size());
    for (const Arm& arm : arms_) {
      limits.push_back(
          std::cos(std::min(footprint(ballRadius_, arm) + 0.42 * angle, fullTurn / 2)));
    }
    const int count = static_cast<int>(2 * fullTurn / (0.866 * angle * angle));
    const double goldenAngle = fullTurn * (2 - std::numbers::phi);
    const Vec2 turn{std::cos(goldenAngle), std::sin(goldenAngle)};
    std::vector<std::uint32_t> inner;
    Vec2 around{1, 0};
    for (int n = 0; n < count; ++n) {
      around = {around.x * turn.x - around.y * turn.y, around.x * turn.y + around.y * turn.x};
      const double z = (2.0 * n + 1) / count - 1, across = std::sqrt(1 - z * z);
      const Vec3 direction{across * around.x, across * around.y, z};
      std::size_t arm = 0;
      while (arm < arms_.size() && dot(direction, arms_[arm].direction) < limits[arm]) ++arm;
      if (arm == arms_.size()) inner.push_back(onBall(direction));
    }
    return inner;
  }

  std::uint32_t onBall(const Vec3& direction) {
    joint_.points.push_back(normalized(direction) * ballRadius_);
    return static_cast<std::uint32_t>(joint_.points.size() - 1);
  }

  /// With Delaunay's triangles, and more points where those sag too far.
  bool coverBall() {
    const std::vector<Vec3>& points = joint_.points;
    const double spacing = ballSpacing(ballRadius_, fineness_);
    std::vector<std::uint32_t> inner = scatter(spacing);
    std::vector<Chord>& rim = rims_.back();
    if (rim.empty()) rim = {{inner[0], inner[2]}, {inner[2], inner[0]}};
    const auto cotangent = [&](const Triangle& triangle) {
      const Vec3& tip = points[triangle[2]];
      const Vec3 a = points[triangle[0]] - tip, b = points[triangle[1]] - tip;
      return dot(a, b) / norm(cross(a, b));
    };
    const double deepest = (fineness_.tolerance ? 1.14 : 2.5) * fineness_.sag(ballRadius_);
    for (int round = 0; round < 8; ++round) {
      std::vector<Triangle> made;
      if (!fill({points, rim, inner, cotangent, 3 * spacing, fineness_.leastHeight}, made)) break;
      const std::size_t known = points.size();
      for (const Triangle& triangle : made) {
        const Vec3 point =
            deepestPoint({points[triangle[0]], points[triangle[1]], points[triangle[2]]});
        const auto near = [&](const Vec3& added) { return norm(added - point) < spacing / 2; };
        if (ballRadius_ - norm(point) <= deepest ||
            std::any_of(points.begin() + static_cast<std::ptrdiff_t>(known), points.end(), near)) {
          continue;
        }
        inner.push_back(onBall(point));
      }
      if (points.size() > known) continue;
      joint_.triangles.insert(joint_.triangles.end(), made.begin(), made.end());
      return true;
    }
    return false;
  }

  std::vector<std::vector<Chord>> rims_;
  double ballRadius_;
  const std::vector<Arm>& arms_;
  const Fineness& fineness_;
  Joint joint_;
};

/// Whether the triangles and the openings make a sphere, with every point in use.
bool isSphere(const Joint& joint) {
  std::size_t triangles = joint.triangles.size();
  for (const std::vector<std::uint32_t>& ring : joint.rings) triangles += ring.size();
  return triangles + 4 == 2 * (joint.points.size() + joint.rings.size());
}

/// Where arms of the ball's radius leave only a sliver of it, they meet each other instead.
std::optional<NodeCreases> mitresFor(double ballRadius, const std::vector<Arm>& arms,
                                     const Fineness& fineness) {
  const auto thinner = [&](const Arm& arm) { return arm.radius != ballRadius; };
  if (arms.size() < 2 || std::ranges::any_of(arms, thinner)) return std::nullopt;
  std::optional<NodeCreases> mitres = mitresOf(arms);
  if (!mitres) return std::nullopt;
  const double overshoot = (fineness.tolerance ? 0.03 : 1) * fineness.sag(ballRadius);
  const double leastReach = -std::sqrt(2 * ballRadius * overshoot);
  for (const NodeCreases::Edge& edge : mitres->edges) {
    // The reach along an ellipse is least at an end of the arc, or at an end of its major axis.
    for (const double t : {edge.from, edge.to, fullTurn / 2, fullTurn, 1.5 * fullTurn}) {
      if (t < edge.from || t > edge.to) continue;
      if (arms[edge.sides[0]].reach(edge.curve(t)) < leastReach) return std::nullopt;
    }
  }
  return mitres;
}

}  // namespace

std::optional<Joint> jointOf(double ballRadius, const std::vector<Arm>& arms,
                             const Fineness& fineness) {
  std::optional<NodeCreases> creases = mitresFor(ballRadius, arms, fineness);
  if (!creases) creases = creasesOf(ballRadius, arms);
  if (!creases) return std::nullopt;
  // Chords of creases that nearly touch can cross; other chords then do not.
  for (const double refinement : {1.0, 1.3, 2.1}) {
    for (const double weld : {0.3, 0.03}) {
      std::optional<Joint> joint =
          Joiner(outlineOf(*creases, ballRadius, arms, fineness, weld, refinement), ballRadius,
                 arms, fineness)
              .join();
      if (joint && isSphere(*joint)) return joint;
    }
  }
  return std::nullopt;
}

}  // namespace meso
