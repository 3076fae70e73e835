// Cuts the patches of a lattice along lines of constant u, so that no face wraps around.
//
// STEP has no edge for a pole and no mark for a seam, so a reader must guess which side of its
// edges a face on a ball lies on. A ball is therefore cut into sectors, which leave no doubt.
#include "brep/lattice.hpp"

namespace meso::brep::direct {
namespace {

using Kind = Quadric::Kind;

/// Angles nearer than this are the same.
constexpr double sameAngle = 1e-8;

/// From -pi to pi. Quicker than std::remainder.
double wrapped(double angle) { return angle - fullTurn * std::floor(angle / fullTurn + 0.5); }

class SeamCutter {
 public:
  SeamCutter(Lattice& lattice, std::uint32_t number, int variant)
      : lattice_(lattice), number_(number), patch_(lattice.patches[number]), variant_(variant) {}

  bool run() {
    for (const std::uint32_t edge : patch_.edges) survey(edge);
    std::sort(marks_.begin(), marks_.end(),
              [](const Mark& a, const Mark& b) { return a.angle < b.angle; });
    std::vector<double> angles{choose(0, fullTurn)};
    const bool pole = patch_.poles[0] || patch_.poles[1];
    if (patch_.kind == Kind::ball && (pole || meetings(angles[0], sameAngle) > 0)) {
      const int count = pole ? 3 : 2;
      for (int n = 1; n < count; ++n) {
        angles.push_back(choose(angles[0] + fullTurn * n / count, 0.35));
      }
    }
    splitEdges(angles);
    for (const double angle : angles) {
      const double offset = wrapped(angle - angles[0]);
      patch_.seams.push_back(offset < 0 ? offset + fullTurn : offset);
    }
    patch_.x = patch_.x * std::cos(angles[0]) + patch_.y() * std::sin(angles[0]);
    for (int end = 0; end < 2; ++end) {
      if (patch_.poles[end]) poles_[end] = addVertex(patch_.at({0, (end - 0.5) * fullTurn / 2}));
    }
    std::sort(patch_.stops.begin(), patch_.stops.end());
    patch_.stops.erase(std::unique(patch_.stops.begin(), patch_.stops.end()), patch_.stops.end());
    for (std::uint32_t seam = 0; seam < angles.size(); ++seam) {
      if (!addSeam(seam)) return false;
    }
    return true;
  }

 private:
  /// An angle that a seam must keep away from, or pass through exactly if it is `passable`.
  struct Mark {
    double angle = 0;
    bool passable = false;
  };
  /// A part of an edge along which u only rises or only falls.
  struct Run {
    double middle = 0, half = 0;
  };
  /// An edge as pairs of t and u, with u carried on past a whole turn.
  struct Track {
    std::uint32_t edge = 0;
    std::vector<Vec2> points;
  };

  double angleOf(const Vec3& point) const {
    const Vec3 offset = point - patch_.centre;
    return std::atan2(dot(offset, patch_.y()), dot(offset, patch_.x));
  }

  void survey(std::uint32_t number) {
    const Edge& edge = lattice_.edges[number];
    const std::vector<Sample> samples = samplesOf(edge);
    std::vector<Vec2>& points = tracks_.emplace_back(Track{number, {}}).points;
    points.reserve(samples.size());
    for (const Sample& sample : samples) {
      const double u = angleOf(sample.point);
      points.push_back(
          {sample.t, points.empty() ? u : points.back().y + wrapped(u - points.back().y)});
    }
    double start = points[0].y;
    for (std::size_t n = 1; n < points.size(); ++n) {
      const double u = points[n].y;
      const bool last = n + 1 == points.size();
      if (!last && (u - points[n - 1].y) * (points[n + 1].y - u) > 0) continue;
      if (!last) marks_.push_back({wrapped(u)});
      runs_.push_back({(start + u) / 2, std::abs(u - start) / 2});
      start = u;
    }
    for (int end = 0; end < 2; ++end) {
      const std::size_t at = end == 0 ? 0 : points.size() - 1, next = end == 0 ? 1 : at - 1;
      if (edge.closed) {
        // It may turn back where it happens to start.
        marks_.push_back({wrapped(points[at].y)});
        return;
      }
      const Vec3 tangent = normalized(edge.curve.derivative(points[at].x));
      const Vec3 around = normalized(cross(patch_.axis, samples[at].point - patch_.centre));
      const double sense = (points[next].y - points[at].y) * (end == 0 ? 1 : -1) > 0 ? 1 : -1;
      const bool steep = sense * dot(tangent, around) < 0.1;
      marks_.push_back(
          {wrapped(points[at].y), !steep && lattice_.vertices[edge.vertices[end]].spread < 1e-9});
    }
  }

  /// How many edges cross this angle, if each is made longer by `extra`.
  int meetings(double angle, double extra) const {
    return static_cast<int>(std::count_if(runs_.begin(), runs_.end(), [&](const Run& run) {
      return std::abs(wrapped(angle - run.middle)) < run.half + extra;
    }));
  }

  /// An angle within `leeway` of `target` that splits few edges and is clear of the marks.
  double choose(double target, double leeway) const {
    if (marks_.empty()) return target;
    struct Choice {
      double angle, cost;
    };
    std::vector<Choice> choices;
    const double share = 0.35 + std::fmod(0.12 + 0.113 * variant_, 0.3);
    for (std::size_t n = 0; n < marks_.size(); ++n) {
      const double low = marks_[n].angle;
      const double high = n + 1 < marks_.size() ? marks_[n + 1].angle : marks_[0].angle + fullTurn;
      if (high - low < sameAngle) continue;
      double angle = low + (high - low) * share;
      angle = target + std::clamp(wrapped(angle - target), -leeway, leeway);
      const double past = wrapped(angle - low - fullTurn / 2) + fullTurn / 2;
      const double clearance = std::min(past, high - low - past);
      if (clearance > 0) choices.push_back({angle, 0.1 / clearance});
      if (variant_ > 0 || marks_.size() > 100 || std::abs(wrapped(low - target)) > leeway) continue;
      double room = fullTurn;
      for (const Mark& mark : marks_) {
        const double apart = std::abs(wrapped(mark.angle - low));
        if (apart >= sameAngle || !mark.passable) room = std::min(room, apart);
      }
      if (room > 0.1) choices.push_back({low, 0.5 + 0.1 / room});
    }
    std::stable_sort(choices.begin(), choices.end(),
                     [](const Choice& a, const Choice& b) { return a.cost < b.cost; });
    Choice best{target, infinity};
    for (std::size_t n = 0; n < std::min<std::size_t>(choices.size(), 64); ++n) {
      const double angle = choices[n].angle;
      // To touch a face that need not be cut is worse than to pass it by.
      const double cost = choices[n].cost + meetings(angle, -2 * sameAngle) +
                          (meetings(angle, 2 * sameAngle) > 0 ? 2 : 0);
      if (cost < best.cost - 1e-6) best = {angle, cost};
    }
    return best.angle;
  }

  std::uint32_t addVertex(const Vec3& position) {
    lattice_.vertices.push_back({position});
    return lattice_.vertices.size() - 1;
  }

  void addEdge(Edge edge) {
    lattice_.patches[edge.patches[0]].edges.push_back(lattice_.edges.size());
    if (edge.seam == none) lattice_.patches[edge.patches[1]].edges.push_back(lattice_.edges.size());
    lattice_.edges.push_back(std::move(edge));
  }

  void splitEdges(const std::vector<double>& angles) {
    for (const Track& track : tracks_) {
      const Edge edge = lattice_.edges[track.edge];
      std::vector<std::pair<double, std::uint32_t>> cuts;
      for (std::uint32_t seam = 0; seam < angles.size(); ++seam) {
        const auto offset = [&](double t) {
          return wrapped(angleOf(edge.curve(t)) - angles[seam]);
        };
        for (std::size_t n = 1; n < track.points.size(); ++n) {
          const Vec2 &low = track.points[n - 1], &high = track.points[n];
          const double a = wrapped(low.y - angles[seam]), b = wrapped(high.y - angles[seam]);
          const bool first = n == 1 && std::abs(a) < 2 * sameAngle;
          if (first || (n + 1 == track.points.size() && std::abs(b) < 2 * sameAngle)) {
            patch_.stops.push_back({edge.vertices[first ? 0 : 1], seam});
          } else if ((a > 0) != (b > 0) && std::abs(a - b) < fullTurn / 2) {
            cuts.emplace_back(rootOf(offset, low.x, a, high.x, b), seam);
          }
        }
      }
      if (!cuts.empty()) split(track.edge, edge, cuts);
    }
  }

  void split(std::uint32_t number, const Edge& whole,
             std::vector<std::pair<double, std::uint32_t>>& cuts) {
    std::sort(cuts.begin(), cuts.end());
    std::vector<std::pair<double, std::uint32_t>> joints;
    if (!whole.closed) joints.emplace_back(whole.from, whole.vertices[0]);
    for (const auto& [t, seam] : cuts) {
      joints.emplace_back(t, addVertex(whole.curve(t)));
      patch_.stops.push_back({joints.back().second, seam});
    }
    joints.push_back(whole.closed ? std::pair{joints[0].first + fullTurn, joints[0].second}
                                  : std::pair{whole.to, whole.vertices[1]});
    for (std::size_t n = 1; n < joints.size(); ++n) {
      Edge piece = whole;
      piece.closed = false;
      piece.from = joints[n - 1].first;
      piece.to = joints[n].first;
      piece.vertices = {joints[n - 1].second, joints[n].second};
      if (n == 1) {
        lattice_.edges[number] = std::move(piece);
      } else {
        addEdge(std::move(piece));
      }
    }
  }

  /// How many more edges arrive at the vertex than leave it, on the side of lower u.
  int arrivals(std::uint32_t vertex, double angle) const {
    int count = 0;
    for (const std::uint32_t number : patch_.edges) {
      const Edge& edge = lattice_.edges[number];
      for (int end = 0; end < 2 && edge.seam == none; ++end) {
        if (edge.vertices[end] != vertex || !endsBelow(patch_, edge, end, angle)) continue;
        count += edge.left[edge.patches[0] == number_ ? 0 : 1] == (end == 1) ? 1 : -1;
      }
    }
    return count;
  }

  /// A face's boundary runs up the seam from where an edge arrives at it to where one leaves.
  bool addSeam(std::uint32_t seam) {
    const double angle = patch_.seams[seam];
    std::vector<std::pair<double, std::uint32_t>> stops;
    for (const auto& [vertex, on] : patch_.stops) {
      if (on != seam) continue;
      stops.emplace_back(patch_.parameters(lattice_.vertices[vertex].position).y, vertex);
    }
    std::sort(stops.begin(), stops.end());
    if (patch_.poles[1]) stops.emplace_back(fullTurn / 4, poles_[1]);
    const Vec3 start = patch_.at({angle, 0});
    const Curve curve =
        patch_.kind == Kind::ball
            ? Curve{Curve::Kind::ellipse, patch_.centre, start - patch_.centre,
                    patch_.axis * patch_.radius, nullptr}
            : Curve{
                  Curve::Kind::line, start, normalized(patch_.at({angle, 1}) - start), {}, nullptr};
    int inside = patch_.poles[0] ? 1 : 0;
    std::pair last{-fullTurn / 4, poles_[0]};
    for (const auto& stop : stops) {
      if (inside == 1) {
        addEdge({{curve, last.first, stop.first},
                 {last.second, stop.second},
                 {number_, number_},
                 {true, false},
                 seam});
      }
      inside += stop.second == poles_[1] ? -1 : arrivals(stop.second, angle);
      if (inside != 0 && inside != 1) return false;
      last = stop;
    }
    return inside == 0;
  }

  Lattice& lattice_;
  std::uint32_t number_;
  Patch& patch_;
  int variant_;
  std::vector<Track> tracks_;
  std::vector<Mark> marks_;
  std::vector<Run> runs_;
  std::array<std::uint32_t, 2> poles_{none, none};
};

}  // namespace

bool endsBelow(const Patch& patch, const Edge& edge, int end, double seam) {
  return wrapped(patch.parameters(edge.atShare(end == 0 ? 0.001 : 0.999)).x - seam) < 0;
}

void cutSeams(Lattice& lattice, int variant, const Context& context) {
  for (std::uint32_t n = 0; n < lattice.patches.size(); ++n) {
    context.throwIfCancelled();
    const Patch& patch = lattice.patches[n];
    if (patch.kind == Kind::plane || (patch.edges.empty() && !patch.poles[0])) continue;
    if (!SeamCutter(lattice, n, variant).run()) lattice.faults.push_back(n);
  }
  for (Edge& edge : lattice.edges) {
    if (!edge.closed) continue;
    edge.vertices.fill(lattice.vertices.size());
    lattice.vertices.push_back({edge.curve(edge.from)});
  }
}

}  // namespace meso::brep::direct
