#include "struts/joint_outline.hpp"

#include "mesh/disjoint_sets.hpp"

namespace meso {
namespace {

using Edge = NodeCreases::Edge;

class Outliner {
 public:
  Outliner(const NodeCreases& creases, double ballRadius, const std::vector<Arm>& arms,
           const Fineness& fineness, double refinement)
      : creases_(creases),
        ballRadius_(ballRadius),
        arms_(arms),
        fineness_(fineness),
        refinement_(refinement),
        sets_(creases.vertices.size()),
        gone_(creases.edges.size()),
        corners_(creases.vertices) {
    for (const Arm& arm : arms) {
      angles_.push_back(fineness.angle(arm.radius) / refinement);
      widest_.push_back(std::cos((fineness.tolerance ? 1.02 : 1.2) * angles_.back()));
    }
    outline_.rims.resize(arms.size() + 1);
  }

  void weldShortEdges(double weld) {
    std::vector<std::pair<double, std::size_t>> brief;
    for (std::size_t n = 0; n < creases_.edges.size(); ++n) {
      const Edge& edge = creases_.edges[n];
      if (!edge.vertices) continue;
      const auto [from, to] = *edge.vertices;
      const double limit = std::max(weld * arms_[edge.sides[0]].radius * angles_[edge.sides[0]],
                                    4 * fineness_.leastHeight);
      if (edge.to - edge.from > 1 || norm(corners_[from] - corners_[to]) > limit) continue;
      brief.emplace_back(edge.to - edge.from, n);
    }
    std::sort(brief.begin(), brief.end());
    for (const auto& [span, n] : brief) {
      const auto [from, to] = *creases_.edges[n].vertices;
      gone_[n] = merge(sets_.find(from), sets_.find(to));
    }
  }

  JointOutline divide() {
    numbers_.assign(corners_.size(), UINT32_MAX);
    for (std::size_t n = 0; n < creases_.edges.size(); ++n) {
      if (!gone_[n]) divide(creases_.edges[n]);
    }
    return std::move(outline_);
  }

 private:
  double radiusOf(std::uint32_t face) const {
    return face < arms_.size() ? arms_[face].radius : ballRadius_;
  }

  /// 1 on the face and less within, in proportion along a ray from the node.
  double gauge(std::uint32_t face, const Vec3& point) const {
    if (face == arms_.size()) return norm(point) / ballRadius_;
    const Arm& arm = arms_[face];
    return (arm.cosine * norm(cross(arm.direction, point)) + arm.sine * dot(arm.direction, point)) /
           arm.radius;
  }

  /// Into one point on or just within all of their faces.
  bool merge(std::uint32_t a, std::uint32_t b) {
    if (a == b) return true;
    Vec3 sum;
    std::vector<std::uint32_t> faces;
    for (const Edge& edge : creases_.edges) {
      for (int end = 0; edge.vertices && end < 2; ++end) {
        const std::uint32_t vertex = (*edge.vertices)[end], set = sets_.find(vertex);
        if (set != a && set != b) continue;
        sum = sum + creases_.vertices[vertex];
        faces.insert(faces.end(), edge.sides.begin(), edge.sides.end());
      }
    }
    double outermost = 0;
    for (const std::uint32_t face : faces) outermost = std::max(outermost, gauge(face, sum));
    const Vec3 point = sum / outermost;
    for (const std::uint32_t face : faces) {
      const double radius = radiusOf(face);
      if (radius * (1 - gauge(face, point)) > fineness_.slack(radius)) return false;
    }
    sets_.join(a, b);
    corners_[sets_.find(a)] = point;
    return true;
  }

  std::uint32_t add(const Vec3& point) {
    outline_.points.push_back(point);
    return static_cast<std::uint32_t>(outline_.points.size() - 1);
  }

  std::uint32_t corner(std::uint32_t vertex) {
    const std::uint32_t set = sets_.find(vertex);
    if (numbers_[set] == UINT32_MAX) numbers_[set] = add(corners_[set]);
    return numbers_[set];
  }

  void divide(const Edge& edge) {
    const std::uint32_t first =
        edge.vertices ? corner((*edge.vertices)[0]) : add(edge.curve(edge.from));
    const std::uint32_t last = edge.vertices ? corner((*edge.vertices)[1]) : first;
    const double span = edge.to - edge.from;
    double step = angles_[edge.sides[0]];
    if (edge.sides[1] == arms_.size()) {
      step = std::min(step, ballSpacing(ballRadius_, fineness_) / norm(edge.curve.major));
    }
    // Two creases between the same corners must not come out as one chord.
    const Chord ends{std::min(first, last), std::max(first, last)};
    const int fewest = first == last ? 3 : std::ranges::count(single_, ends) > 0 ? 2 : 1;
    const int count = std::max(static_cast<int>(std::ceil(span / step - 0.01)), fewest);
    if (count == 1) single_.push_back(ends);
    std::uint32_t from = first;
    for (int n = 1; n <= count; ++n) {
      const double t = edge.from + span * n / count;
      const std::uint32_t to = n == count ? last : add(edge.curve(t));
      addChord(edge, {from, to}, t - span / count, t, 6);
      from = to;
    }
  }

  /// Whether the chord is too wide for an arm, or cuts off the tip of a narrow crotch.
  bool tooLong(const Edge& edge, const Vec3& a, const Vec3& b, double t) const {
    for (const std::uint32_t face : edge.sides) {
      if (face == arms_.size()) return false;
      if (cosineAbout(arms_[face].direction, a, b) < widest_[face]) return true;
    }
    const double radius = arms_[edge.sides[0]].radius;
    const double allowed = 2 * fineness_.sag(radius) / (refinement_ * refinement_) +
                           (fineness_.tolerance ? 0 : fineness_.slack(radius));
    return norm(cross(edge.curve(t) - a, b - a)) > allowed * norm(b - a);
  }

  void addChord(const Edge& edge, const Chord& chord, double from, double to, int halvings) {
    const double t = (from + to) / 2;
    if (halvings > 0 && tooLong(edge, outline_.points[chord[0]], outline_.points[chord[1]], t)) {
      const std::uint32_t between = add(edge.curve(t));
      addChord(edge, {chord[0], between}, from, t, halvings - 1);
      addChord(edge, {between, chord[1]}, t, to, halvings - 1);
      return;
    }
    outline_.rims[edge.sides[0]].push_back(chord);
    outline_.rims[edge.sides[1]].push_back({chord[1], chord[0]});
  }

  const NodeCreases& creases_;
  double ballRadius_;
  const std::vector<Arm>& arms_;
  const Fineness& fineness_;
  double refinement_;
  /// For each arm, the angle that a chord should span, and the cosine of the most that it may.
  std::vector<double> angles_, widest_;
  DisjointSets sets_;
  std::vector<bool> gone_;
  /// The position and the point's number of each set of vertices.
  std::vector<Vec3> corners_;
  std::vector<std::uint32_t> numbers_;
  std::vector<Chord> single_;
  JointOutline outline_;
};

}  // namespace

JointOutline outlineOf(const NodeCreases& creases, double ballRadius, const std::vector<Arm>& arms,
                       const Fineness& fineness, double weld, double refinement) {
  Outliner outliner(creases, ballRadius, arms, fineness, refinement);
  outliner.weldShortEdges(weld);
  return outliner.divide();
}

}  // namespace meso
