// Links the edges of each patch into loops, and the loops into faces.
#include <tbb/parallel_for.h>

#include "brep/lattice.hpp"

namespace meso::brep::direct {
namespace {

using Kind = Quadric::Kind;
using Loop = Face::Loop;
using Step = Face::Step;

/// Gauss-Legendre with four points: the nodes and their weights.
constexpr std::array<std::array<double, 2>, 4> gauss{{{-0.8611363115940526, 0.3478548451374538},
                                                      {-0.3399810435848563, 0.6521451548625461},
                                                      {0.3399810435848563, 0.6521451548625461},
                                                      {0.8611363115940526, 0.3478548451374538}}};

std::uint32_t endOf(const Lattice& lattice, const Step& step) {
  return lattice.edges[step.edge].vertices[step.forward ? 1 : 0];
}

/// The value of u along a seam, seen from the face that takes this step along it.
double angleAlong(const Patch& patch, const Edge& seam, bool forward) {
  return seam.seam == 0 && forward ? fullTurn : patch.seams[seam.seam];
}

/// With u from 0 to 2 pi, unless it is a plane.
Vec2 parametersOf(const Patch& patch, const Vec3& point) {
  const Vec2 uv = patch.parameters(point);
  return {uv.x < 0 && patch.kind != Kind::plane ? uv.x + fullTurn : uv.x, uv.y};
}

std::vector<Vec2> polygonOf(const Lattice& lattice, const Patch& patch, const Loop& loop) {
  std::vector<Vec2> polygon;
  for (const Step& step : loop) {
    const Edge& edge = lattice.edges[step.edge];
    const auto first = static_cast<std::ptrdiff_t>(polygon.size());
    if (edge.seam != none) {
      const double u = angleAlong(patch, edge, step.forward);
      polygon.insert(polygon.end(), {{u, edge.from}, {u, edge.to}});
    } else {
      // The ends themselves may lie on either side of a seam.
      const std::vector<Sample> samples = samplesOf(edge);
      const int parts = edge.curve.kind == Curve::Kind::line ? 1 : 4;
      polygon.push_back(parametersOf(patch, edge.atShare(0.001)));
      for (std::size_t n = 1; n < samples.size(); ++n) {
        for (int part = 0; part < parts; ++part) {
          const double t = std::lerp(samples[n - 1].t, samples[n].t, (part + 0.5) / parts);
          polygon.push_back(parametersOf(patch, edge.curve(t)));
        }
      }
      polygon.push_back(parametersOf(patch, edge.atShare(0.999)));
    }
    if (!step.forward) std::reverse(polygon.begin() + first, polygon.end());
  }
  return polygon;
}

bool encloses(const std::vector<Vec2>& polygon, const Vec2& point) {
  bool inside = false;
  Vec2 a = polygon.back();
  for (const Vec2& b : polygon) {
    if ((a.y > point.y) != (b.y > point.y) &&
        point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)) {
      inside = !inside;
    }
    a = b;
  }
  return inside;
}

class FaceTracer {
 public:
  FaceTracer(const Lattice& lattice, std::uint32_t number)
      : lattice_(lattice), number_(number), patch_(lattice.patches[number]) {}

  /// False if the edges bound no faces.
  bool run(std::vector<Face>& faces) {
    for (const std::uint32_t n : patch_.edges) {
      const Edge& edge = lattice_.edges[n];
      for (int side = 0; side < 2; ++side) {
        if (edge.patches[side] != number_) continue;
        const Step step{n, edge.left[side]};
        moves_.push_back({cornerOf(step, false), cornerOf(step, true), step});
      }
    }
    std::stable_sort(moves_.begin(), moves_.end(),
                     [](const Move& a, const Move& b) { return a.from < b.from; });
    std::vector<Face> holes;
    for (Move& first : moves_) {
      if (first.taken) continue;
      Loop loop;
      for (Move* move = &first; move != &first || loop.empty(); move = after(*move)) {
        if (move == nullptr || move->taken) return false;
        move->taken = true;
        loop.push_back(move->step);
      }
      Face face = faceWithin(std::move(loop));
      (face.area > 0 ? faces : holes).push_back(std::move(face));
    }
    return holes.empty() || giveHoles(faces, holes);
  }

 private:
  /// A vertex, and on a seam also the side from which it is seen.
  using Corner = std::pair<std::uint32_t, std::uint32_t>;
  struct Move {
    Corner from, to;
    Step step;
    bool taken = false;
  };

  bool isPole(const Edge& edge, int end) const {
    return edge.seam != none && patch_.kind == Kind::ball &&
           std::abs(end == 0 ? edge.from : edge.to) == fullTurn / 4;
  }

  Corner cornerOf(const Step& step, bool last) const {
    const Edge& edge = lattice_.edges[step.edge];
    const int end = step.forward == last ? 1 : 0;
    const std::uint32_t vertex = edge.vertices[end];
    if (isPole(edge, end)) {
      const auto count = static_cast<std::uint32_t>(patch_.seams.size());
      return {vertex, (edge.seam + (step.forward ? count - 1 : 0)) % count};
    }
    if (edge.seam != none) return {vertex, step.forward ? 1 : 0};
    const auto stop =
        std::lower_bound(patch_.stops.begin(), patch_.stops.end(), std::array{vertex, 0U});
    const bool onSeam = stop != patch_.stops.end() && (*stop)[0] == vertex;
    return {vertex, onSeam && endsBelow(patch_, edge, end, patch_.seams[(*stop)[1]]) ? 1 : 0};
  }

  /// Where several leave the corner, the one that turns most to the left.
  Move* after(const Move& move) {
    const auto first = std::partition_point(moves_.begin(), moves_.end(),
                                            [&](const Move& m) { return m.from < move.to; });
    const auto end =
        std::find_if(first, moves_.end(), [&](const Move& m) { return m.from != move.to; });
    if (end - first < 2) return first == end ? nullptr : &*first;
    const auto lengthOf = [&](const Step& step) {
      const Edge& edge = lattice_.edges[step.edge];
      return norm(edge.atShare(0.5) - edge.atShare(0));
    };
    double distance = lengthOf(move.step);
    for (auto other = first; other != end; ++other) {
      distance = std::min(distance, lengthOf(other->step));
    }
    // Chords of one length, since edges may leave in the same direction.
    const auto chord = [&](const Step& step, bool last) {
      const Edge& edge = lattice_.edges[step.edge];
      const double sign = step.forward == last ? -1 : 1, t = sign > 0 ? edge.from : edge.to;
      const double span =
          std::min(distance / 50 / norm(edge.curve.derivative(t)), (edge.to - edge.from) / 10);
      return edge.curve(t + sign * span) - edge.curve(t);
    };
    const Vec3 back = chord(move.step, true);
    const Vec3 normal = patch_.normal(lattice_.vertices[move.to.first].position);
    const auto opening = [&](const Move& next) {
      const Vec3 out = chord(next.step, false);
      const double angle = std::atan2(dot(normal, cross(out, back)), dot(out, back));
      return angle > 0 ? angle : angle + fullTurn;
    };
    return &*std::min_element(
        first, end, [&](const Move& a, const Move& b) { return opening(a) < opening(b); });
  }

  /// The area per unit of u, from v = 0 up to this point of a ball or side.
  double areaBelow(const Vec3& point) const {
    if (patch_.kind == Kind::ball) return patch_.radius * dot(point - patch_.centre, patch_.axis);
    const double v = patch_.reach(point);
    return v * (patch_.radius * patch_.cosine - v * patch_.sine / 2);
  }

  /// Measured by Green's theorem, from a point of the loop so that its gaps count for little.
  Face faceWithin(Loop loop) const {
    Face face{number_, {}, patch_.x};
    const Vec3 origin = lattice_.vertices[endOf(lattice_, loop[0])].position;
    const double base = areaBelow(origin);
    for (std::size_t n = 0; n < loop.size(); ++n) {
      const Edge& edge = lattice_.edges[loop[n].edge];
      const auto add = [&](double t, double weight) {
        const Vec3 point = edge.curve(t);
        const Vec3 along = edge.curve.derivative(t) * (loop[n].forward ? weight : -weight);
        face.flux = face.flux + cross(point - origin, along) / 2;
        if (edge.seam != none || patch_.kind == Kind::plane) return;
        const Vec3 around = cross(patch_.axis, point - patch_.centre);
        face.area -= (areaBelow(point) - base) * dot(around, along) / dot(around, around);
      };
      if (edge.curve.kind == Curve::Kind::line && edge.seam != none) {
        add(edge.from, edge.to - edge.from);
        continue;
      }
      const std::vector<Sample> samples = samplesOf(edge);
      const std::size_t stride = patch_.kind == Kind::ball ? 1 : 2;
      for (std::size_t k = 0; k + 1 < samples.size(); k += stride) {
        const double low = samples[k].t;
        const double half = (samples[std::min(k + stride, samples.size() - 1)].t - low) / 2;
        for (const auto& [node, weight] : gauss) add(low + half * (1 + node), half * weight);
      }
      if (isPole(edge, loop[n].forward ? 1 : 0)) {
        const Step& next = loop[(n + 1) % loop.size()];
        const double turn = angleAlong(patch_, lattice_.edges[next.edge], next.forward) -
                            angleAlong(patch_, edge, loop[n].forward);
        face.area -=
            (areaBelow(lattice_.vertices[endOf(lattice_, loop[n])].position) - base) * turn;
      }
    }
    if (patch_.kind == Kind::plane) face.area = dot(face.flux, patch_.axis);
    if (patch_.seams.size() > 1) face.x = oppositeOfSector(loop[0]);
    face.loops.push_back(std::move(loop));
    return face;
  }

  Vec3 oppositeOfSector(const Step& step) const {
    const Edge& edge = lattice_.edges[step.edge];
    const double u = edge.seam == none
                         ? parametersOf(patch_, edge.atShare(0.5)).x
                         : angleAlong(patch_, edge, step.forward) + (step.forward ? -0.1 : 0.1);
    const auto above = std::upper_bound(patch_.seams.begin(), patch_.seams.end(), u);
    const double middle = (*(above - 1) + (above == patch_.seams.end() ? fullTurn : *above)) / 2;
    return -(patch_.x * std::cos(middle) + patch_.y() * std::sin(middle));
  }

  /// Each to the smallest face around it.
  bool giveHoles(std::vector<Face>& faces, std::vector<Face>& holes) const {
    std::stable_sort(faces.begin(), faces.end(),
                     [](const Face& a, const Face& b) { return a.area < b.area; });
    std::vector<std::vector<Vec2>> polygons;
    std::vector<double> areas;
    for (const Face& face : faces) {
      polygons.push_back(polygonOf(lattice_, patch_, face.loops[0]));
      areas.push_back(face.area);
    }
    for (Face& hole : holes) {
      const std::vector<Vec2> rim = polygonOf(lattice_, patch_, hole.loops[0]);
      // By a vote, since the polygons are coarser than the gap between two loops may be.
      const auto surrounds = [&](const std::vector<Vec2>& polygon) {
        int votes = 0;
        for (std::size_t n = 0; n < 3; ++n) {
          votes += encloses(polygon, rim[(2 * n + 1) * rim.size() / 6]) ? 1 : 0;
        }
        return votes >= 2;
      };
      auto owner = static_cast<std::size_t>(
          std::upper_bound(areas.begin(), areas.end(), -hole.area) - areas.begin());
      while (owner < polygons.size() && !surrounds(polygons[owner])) ++owner;
      if (owner == polygons.size()) return false;
      faces[owner].area += hole.area;
      faces[owner].flux = faces[owner].flux + hole.flux;
      faces[owner].loops.push_back(std::move(hole.loops[0]));
    }
    return true;
  }

  const Lattice& lattice_;
  std::uint32_t number_;
  const Patch& patch_;
  std::vector<Move> moves_;
};

}  // namespace

bool holds(const Lattice& lattice, const Face& face, const Vec3& point) {
  const Patch& patch = lattice.patches[face.patch];
  const Vec2 uv = parametersOf(patch, point);
  return std::count_if(
             face.loops.begin(), face.loops.end(),
             [&](const Loop& loop) { return encloses(polygonOf(lattice, patch, loop), uv); }) %
             2 ==
         1;
}

void traceFaces(Lattice& lattice, bool carved, const Context& context) {
  const auto count = static_cast<std::uint32_t>(lattice.patches.size());
  std::vector<std::vector<Face>> found(count);
  std::vector<char> faulty(count);
  tbb::parallel_for(std::uint32_t{0}, count, [&](std::uint32_t n) {
    context.throwIfCancelled();
    faulty[n] = FaceTracer(lattice, n).run(found[n]) ? 0 : 1;
  });
  for (std::uint32_t n = 0; n < count; ++n) {
    if (faulty[n] != 0) lattice.faults.push_back(n);
    for (Face& face : found[n]) {
      face.reversed = carved && !lattice.patches[n].wall;
      lattice.faces.push_back(std::move(face));
    }
  }
}

}  // namespace meso::brep::direct
