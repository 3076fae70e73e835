// Marching along the intersection of two offset surfaces (Barnhill and Kersey, "A marching method
// for parametric surface/surface intersection", 1990), then trimming by all the others.
#include "implicit/spine.hpp"

#include <numbers>
#include <optional>

#include "implicit/primitives.hpp"
#include "scene/strut_section.hpp"

namespace meso {
namespace {

/// The turn of the path in one step, in radians. Its chords then sag by 0.3% of its radius.
constexpr double usualTurn = 0.15;
constexpr int mostSteps = 4000;

using Path = std::vector<Vec3>;

struct Contact {
  double distance;
  Vec3 normal;
};

Vec3 endOf(const RoundCone& cone) { return cone.start + cone.axis * cone.length; }

const StrutPiece& nearestPiece(const Rod& rod, const Vec3& point) {
  if (rod.pieces.size() == 1) return rod.pieces[0];
  const StrutPiece* nearest = rod.pieces.data();
  double least = infinity;
  for (const StrutPiece& piece : rod.pieces) {
    // The cone around a square tells nothing of how near its faces are.
    const double away =
        piece.square ? norm(point - foot(piece.cone, point)) : touch(piece.cone, point).distance();
    if (away >= least) continue;
    least = away;
    nearest = &piece;
  }
  return *nearest;
}

Contact contactOf(const Rod& rod, const Vec3& point) {
  const StrutPiece& piece = nearestPiece(rod, point);
  if (!piece.square) {
    const ConeTouch found = touch(piece.cone, point);
    return {found.distance(), normalized(found.offset)};
  }
  const double step = 1e-6 * largestRadius(piece.cone);
  std::array<std::array<double, laneMultiple>, 3> at;
  for (int axis = 0; axis < 3; ++axis) {
    at[axis].fill(point[axis]);
    at[axis][1 + axis] += step;
  }
  std::array<double, laneMultiple> values;
  piece.square->evaluate({at[0].data(), at[1].data(), at[2].data(), laneMultiple}, values.data());
  return {values[0],
          normalized({values[1] - values[0], values[2] - values[0], values[3] - values[0]})};
}

bool isNearer(const Rod& rod, const Vec3& point, double distance) {
  return touch(rod.hull, point).distance() < distance && contactOf(rod, point).distance < distance;
}

RoundCone segment(const Vec3& from, const Vec3& to) { return hullOfBalls(from, 0, to, 0); }

/// The ball between two rods.
class Crotch {
 public:
  Crotch(const Rod& a, const Rod& b, double radius)
      : a_(a),
        b_(b),
        radius_(radius),
        scale_(radius + std::min(a.radius, b.radius)),
        longestStep_(longestSpineStep(radius, scale_ - radius)) {}

  /// Every path along which it touches both, whatever else is in its way.
  std::vector<Path> paths() const {
    std::vector<Path> found;
    for (const Vec3& seed : seeds()) {
      const std::optional<Place> start = settle(seed, 24);
      if (!start || passes(found, start->centre)) continue;
      Path path{start->centre};
      if (!march(*start, 1, path)) {
        std::ranges::reverse(path);
        march(*start, -1, path);
      }
      found.push_back(std::move(path));
    }
    return found;
  }

  /// Adds the part of a step of a path at which the ball cuts none of `others`.
  void trim(Vec3 from, Vec3 to, std::span<const Rod* const> others,
            std::vector<RoundCone>& spines) const {
    // A rod that continues one of the two touches the ball as well, and is not in its way.
    const double clear = radius_ - 1e-5 * scale_;
    for (const Rod* other : others) {
      const bool first = isNearer(*other, from, clear), last = isNearer(*other, to, clear);
      if (first && last) return;
    }
    // Each rod cuts the whole step, so that their order makes no difference.
    std::array<Vec3, 2> ends{from, to};
    std::array<double, 2> shares{0, 1};
    for (const Rod* other : others) {
      const bool first = isNearer(*other, from, clear);
      if (!first && !isNearer(*other, to, clear)) continue;
      double free = first ? 1 : 0, cut = 1 - free;
      Vec3 last = first ? to : from;
      for (int round = 0; round < 8; ++round) {
        const double share = (free + cut) / 2;
        const std::optional<Place> place = settle(from + (to - from) * share, 6);
        const bool blocked = !place || isNearer(*other, place->centre, clear);
        (blocked ? cut : free) = share;
        if (!blocked) last = place->centre;
      }
      const int end = first ? 0 : 1;
      if (first ? free <= shares[0] : free >= shares[1]) continue;
      shares[end] = free;
      ends[end] = last;
    }
    if (shares[0] <= shares[1]) spines.push_back(segment(ends[0], ends[1]));
  }

 private:
  struct Place {
    Vec3 centre, tangent;
  };

  std::vector<Vec3> seeds() const {
    const auto rows = std::ssize(a_.pieces), columns = std::ssize(b_.pieces);
    std::vector<double> gaps;
    for (const StrutPiece& a : a_.pieces) {
      for (const StrutPiece& b : b_.pieces) {
        const auto [p, q] = nearestPoints(a.cone, b.cone);
        gaps.push_back(norm(p - q));
      }
    }
    // Curved rods can come near each other more than once.
    std::vector<Vec3> points;
    for (std::ptrdiff_t n = 0; n < rows * columns; ++n) {
      bool least = true;
      for (int beside = 0; beside < 9; ++beside) {
        const auto row = n / columns + beside / 3 - 1, column = n % columns + beside % 3 - 1;
        if (row < 0 || row >= rows || column < 0 || column >= columns) continue;
        least = least && gaps[n] <= gaps[row * columns + column];
      }
      if (least) addSeeds(a_.pieces[n / columns], b_.pieces[n % columns], points);
    }
    return points;
  }

  /// Around the pieces' nearest points: in the angles between them, and beside each.
  void addSeeds(const StrutPiece& a, const StrutPiece& b, std::vector<Vec3>& points) const {
    const auto [onA, onB] = nearestPoints(a.cone, b.cone);
    const Vec3 middle = (onA + onB) / 2, u = a.cone.axis, v = b.cone.axis;
    const bool parallel = norm(cross(u, v)) < 1e-6;
    const Vec3 normal = sectionFrame({}, u, parallel ? onB - onA : v).axes[1];
    const double far = radius_ + std::max(largestRadius(a.cone), largestRadius(b.cone));
    for (const double side : {-far, far}) {
      for (const Vec3& way : {normalized(u + v), normalized(u - v), normal, u + normal, u - normal,
                              v + normal, v - normal}) {
        points.push_back(middle + way * side);
      }
    }
    if (!a.square && !b.square) return;
    // The corners of cubes make small crotches all round a node.
    constexpr int count = 64;
    const Transform frame = sectionFrame(middle, u, v);
    for (int n = 0; n < count; ++n) {
      const double z = (2 * n + 1.0) / count - 1, out = std::sqrt(1 - z * z);
      const double turn = 2 * std::numbers::pi * std::numbers::phi * n;
      points.push_back(frame(Vec3{out * std::cos(turn), out * std::sin(turn), z} * (0.9 * far)));
    }
  }

  /// A place of the ball near `point`, by Newton's method.
  std::optional<Place> settle(Vec3 point, int rounds) const {
    for (int round = 0; round < rounds; ++round) {
      const Contact a = contactOf(a_, point), b = contactOf(b_, point);
      const Vec3 along = cross(a.normal, b.normal);
      const double cosine = dot(a.normal, b.normal), square = dot(along, along);
      if (cosine > std::cos(flattestCrotch) || !(square > 1e-10)) break;
      const double first = radius_ - a.distance, second = radius_ - b.distance;
      if (std::abs(first) + std::abs(second) < 1e-6 * scale_) {
        return Place{point, normalized(along)};
      }
      const Vec3 step =
          (a.normal * (first - cosine * second) + b.normal * (second - cosine * first)) / square;
      point = point + step * std::min(1.0, (1 + round) * scale_ / norm(step));
    }
    return std::nullopt;
  }

  bool passes(const std::vector<Path>& paths, const Vec3& point) const {
    return std::ranges::any_of(paths, [&](const Path& path) {
      for (std::size_t n = 0; n + 1 < path.size(); ++n) {
        if (touch(segment(path[n], path[n + 1]), point).distance() < 0.02 * scale_) return true;
      }
      return false;
    });
  }

  /// Extends the path one way, until the crotch flattens out. True if it comes back to its start.
  bool march(const Place& start, double way, Path& path) const {
    Place here = start;
    double step = usualTurn * scale_;
    for (int n = 0; n < mostSteps; ++n) {
      const Vec3 aim = here.centre + here.tangent * (way * step);
      const std::optional<Place> next = settle(aim, 6);
      const bool found = next && norm(next->centre - aim) < step / 2;
      const double turn = found ? norm(next->tangent - here.tangent) : infinity;
      if (turn > 1.3 * usualTurn && step > scale_ / (found ? 2000 : 100)) {
        step /= 2;
        continue;
      }
      if (turn > 1) return false;
      const Vec3 home = start.centre - here.centre;
      if (dot(home, here.tangent) * way > 0.9 * norm(home) && norm(home) <= step &&
          dot(start.tangent, here.tangent) > 0.9) {
        path.push_back(start.centre);
        return true;
      }
      here = *next;
      path.push_back(here.centre);
      step = std::min(step * std::clamp(usualTurn / turn, 0.7, 2.0), longestStep_ / 1.5);
    }
    return false;
  }

  const Rod &a_, &b_;
  double radius_;
  /// The least radius of a path that runs around one of the rods.
  double scale_;
  double longestStep_;
};

auto keyOf(const Rod& rod) {
  const RoundCone& cone = rod.pieces[0].cone;
  const Vec3 end = endOf(rod.pieces.back().cone), across = rod.pieces[0].across;
  return std::array{cone.start.x, cone.start.y, cone.start.z, end.x,       end.y,
                    end.z,        cone.axis.x,  cone.axis.y,  cone.axis.z, cone.startRadius,
                    cone.sine,    across.x,     across.y,     across.z};
}

/// For each rod, in rising order, those so near that one ball could touch both.
std::vector<std::vector<std::size_t>> neighboursOf(const Rods& rods, double radius) {
  std::vector<std::vector<std::size_t>> neighbours(rods.size());
  for (std::size_t a = 0; a < rods.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      if (gapBetween(rods[a]->hull, rods[b]->hull) >= 2 * radius) continue;
      neighbours[a].push_back(b);
      neighbours[b].push_back(a);
    }
  }
  return neighbours;
}

}  // namespace

Rods rodsOf(const std::vector<StrutPiece>& pieces) {
  Rods rods;
  for (auto first = pieces.begin(); first != pieces.end();) {
    const auto end = std::find_if(first + 1, pieces.end(), [&](const StrutPiece& piece) {
      return !piece.continues || dot(piece.cone.axis, first->cone.axis) < 0.7;
    });
    Rod rod{{first, end}, segment(first->cone.start, endOf((end - 1)->cone))};
    double sag = 0;
    for (const StrutPiece& piece : rod.pieces) {
      rod.radius = std::max(rod.radius, largestRadius(piece.cone));
      sag = std::max(sag, touch(rod.hull, piece.cone.start).distance());
    }
    rod.hull.startRadius = rod.radius + sag;
    rods.push_back(std::make_shared<Rod>(std::move(rod)));
    first = end;
  }
  return rods;
}

std::vector<RoundCone> spinesOf(const Rods& rods, double radius, const Bounds& region) {
  const auto neighbours = neighboursOf(rods, radius);
  const Bounds reach = region.grown(radius);
  std::vector<RoundCone> spines;
  std::vector<const Rod*> others;
  for (std::size_t a = 0; a < rods.size(); ++a) {
    if (!mayMeet(rods[a]->hull, reach)) continue;
    for (const std::size_t b : neighbours[a]) {
      if (!(keyOf(*rods[a]) < keyOf(*rods[b])) || !mayMeet(rods[b]->hull, reach)) continue;
      others.clear();
      for (const std::size_t other : neighbours[a]) {
        if (std::ranges::binary_search(neighbours[b], other)) others.push_back(rods[other].get());
      }
      const Crotch crotch(*rods[a], *rods[b], radius);
      for (const Path& path : crotch.paths()) {
        for (std::size_t step = 0; step + 1 < path.size(); ++step) {
          const Vec3 &from = path[step], &to = path[step + 1];
          if (region.overlaps({min(from, to), max(from, to)}))
            crotch.trim(from, to, others, spines);
        }
      }
    }
  }
  return spines;
}

}  // namespace meso
