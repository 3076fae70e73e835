// A nearly incompressible neo-Hookean solid, brought to rest by L-BFGS (Nocedal 1980).
#include "scene/elastic_mesh.hpp"

#include <deque>

namespace meso::scene {
namespace {

/// How much more a wrong volume costs than a wrong shape. The volume then errs by a few percent
/// where cells are stretched twofold; more would slow the search.
constexpr double bulk = 60;
/// The cost of turning from the axes, which keeps a thin grid from buckling.
constexpr double turning = 0.1;

using Points = std::vector<Vec3>;

double inner(const Points& a, const Points& b) {
  double sum = 0;
  for (std::size_t n = 0; n < a.size(); ++n) sum += dot(a[n], b[n]);
  return sum;
}

void addTo(Points& sum, const Points& term, double factor) {
  for (std::size_t n = 0; n < sum.size(); ++n) sum[n] = sum[n] + term[n] * factor;
}

Vec3 times(const Vec3& a, const Vec3& b) { return {a.x * b.x, a.y * b.y, a.z * b.z}; }

/// Of one hexahedron, from the edges that meet at each corner. Fills the force on each corner.
double strainEnergy(const std::array<Vec3, 8>& corners, const ElasticMesh::Rest& rest,
                    std::array<Vec3, 8>& slopes) {
  std::array<std::array<Vec3, 3>, 8> edges;
  std::array<double, 8> volumes{};
  double product = 1;
  double volume = 0;
  for (int n = 0; n < 8; ++n) {
    for (int b = 0; b < 3; ++b) {
      edges[n][b] =
          times(corners[n | 1 << b] - corners[n & ~(1 << b)], rest.rows) * rest.columns[b];
    }
    volumes[n] = dot(edges[n][0], cross(edges[n][1], edges[n][2]));
    if (!(volumes[n] > 0)) return infinity;
    product *= volumes[n];
    volume += volumes[n] / 8;
  }
  const double swelling = std::log(volume);
  double energy = 4 * bulk * swelling * swelling - std::log(product);
  slopes = {};
  for (int n = 0; n < 8; ++n) {
    const double pressure = bulk * swelling / volume - 1 / volumes[n];
    for (int b = 0; b < 3; ++b) {
      const Vec3& edge = edges[n][b];
      Vec3 off = edge;
      off[b] -= 1;
      energy += (dot(edge, edge) - 1 + turning * dot(off, off)) / 2;
      const Vec3 face = cross(edges[n][(b + 1) % 3], edges[n][(b + 2) % 3]);
      const Vec3 slope = times(edge + off * turning + face * pressure, rest.rows) *
                         (rest.columns[b] * rest.weight);
      slopes[n | 1 << b] = slopes[n | 1 << b] + slope;
      slopes[n & ~(1 << b)] = slopes[n & ~(1 << b)] - slope;
    }
  }
  return energy * rest.weight;
}

/// The recent steps, from which the next direction follows.
class History {
 public:
  /// `scales` is the inverse of each component's stiffness, up to a factor.
  explicit History(Points scales) : scales_(std::move(scales)) {}

  void add(Points step, Points change) {
    constexpr std::size_t most = 6;
    const double curvature = inner(step, change);
    if (!(curvature > 0)) return;
    double square = 0;
    for (std::size_t n = 0; n < change.size(); ++n)
      square += dot(change[n], times(change[n], scales_[n]));
    factor_ = curvature / square;
    if (entries_.size() == most) entries_.pop_back();
    entries_.push_front({std::move(step), std::move(change), curvature});
  }

  /// Uphill.
  Points direction(Points gradient) const {
    std::vector<double> shares;
    for (const Entry& entry : entries_) {
      shares.push_back(inner(entry.step, gradient) / entry.curvature);
      addTo(gradient, entry.change, -shares.back());
    }
    for (std::size_t n = 0; n < gradient.size(); ++n)
      gradient[n] = times(gradient[n], scales_[n]) * factor_;
    for (std::size_t n = entries_.size(); n-- > 0;) {
      const Entry& entry = entries_[n];
      addTo(gradient, entry.step, shares[n] - inner(entry.change, gradient) / entry.curvature);
    }
    return gradient;
  }

 private:
  struct Entry {
    Points step, change;
    double curvature;
  };
  Points scales_;
  std::deque<Entry> entries_;
  double factor_ = 1 / (8 * bulk);
};

}  // namespace

ElasticMesh::ElasticMesh(const Cell& counts, const Bounds& box) : counts_(counts) {
  const CellRange vertices{{}, {counts[0] + 1, counts[1] + 1, counts[2] + 1}};
  points_.resize(static_cast<std::size_t>(vertices.count()));
  for (std::int64_t n = 0; n < std::ssize(points_); ++n) {
    const Cell vertex = vertices.at(n);
    for (int a = 0; a < 3; ++a) {
      points_[n][a] = std::lerp(box.low[a], box.high[a],
                                static_cast<double>(vertex[a]) / static_cast<double>(counts[a]));
    }
  }
}

std::size_t ElasticMesh::vertexOf(const Cell& cell, int corner) const {
  return ((cell[0] + (corner & 1)) * (counts_[1] + 1) + cell[1] + (corner >> 1 & 1)) *
             (counts_[2] + 1) +
         cell[2] + (corner >> 2);
}

Vec3 ElasticMesh::at(const Cell& cell, const Vec3& inCube) const {
  Vec3 point;
  for (int n = 0; n < 8; ++n) {
    double weight = 1;
    for (int a = 0; a < 3; ++a) weight *= (n >> a & 1) != 0 ? inCube[a] : 1 - inCube[a];
    point = point + points_[vertexOf(cell, n)] * weight;
  }
  return point;
}

Vec3 ElasticMesh::at(const Vec3& share) const {
  Cell cell{};
  Vec3 inCube;
  for (int a = 0; a < 3; ++a) {
    const double along = share[a] * static_cast<double>(counts_[a]);
    cell[a] = std::clamp<std::int64_t>(static_cast<std::int64_t>(along), 0, counts_[a] - 1);
    inCube[a] = along - static_cast<double>(cell[a]);
  }
  return at(cell, inCube);
}

ElasticMesh ElasticMesh::resampled(const Cell& counts) const {
  ElasticMesh other(counts, {{}, {1, 1, 1}});
  for (Vec3& point : other.points_) point = at(point);
  return other;
}

void ElasticMesh::shift(const Vec3& by) {
  for (Vec3& point : points_) point = point + by;
}

void ElasticMesh::constrain(const Holds& holds, Points& gradient) const {
  const CellRange vertices{{}, {counts_[0] + 1, counts_[1] + 1, counts_[2] + 1}};
  for (const int axis : {holds.closed, holds.anchored}) {
    if (axis < 0) continue;
    CellRange face = vertices;
    face.end[axis] = 1;
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(face.count()); ++n) {
      Cell vertex = face.at(n);
      Vec3& first = gradient[vertexOf(vertex, 0)];
      if (axis == holds.anchored) {
        first[axis] = 0;
        continue;
      }
      vertex[axis] = counts_[axis];
      Vec3& last = gradient[vertexOf(vertex, 0)];
      first = last = (first + last) / 2;
    }
  }
  const Vec3 mask{holds.free[0] ? 1.0 : 0, holds.free[1] ? 1.0 : 0, holds.free[2] ? 1.0 : 0};
  for (Vec3& slope : gradient) slope = times(slope, mask);
}

double ElasticMesh::energy(const Points& points, const std::vector<Rest>& rests, const Holds& holds,
                           Points& gradient) const {
  gradient.assign(points.size(), {});
  double sum = 0;
  std::array<Vec3, 8> corners;
  std::array<Vec3, 8> slopes;
  for (std::int64_t n = 0; n < std::ssize(rests) && sum < infinity; ++n) {
    const Cell cell = cells().at(n);
    for (int c = 0; c < 8; ++c) corners[c] = points[vertexOf(cell, c)];
    sum += strainEnergy(corners, rests[n], slopes);
    for (int c = 0; c < 8; ++c)
      gradient[vertexOf(cell, c)] = gradient[vertexOf(cell, c)] + slopes[c];
  }
  constrain(holds, gradient);
  return sum;
}

void ElasticMesh::relax(const std::vector<Rest>& rests, const Holds& holds, int steps,
                        const Context& context) {
  Points scales(points_.size());
  for (std::int64_t n = 0; n < std::ssize(rests); ++n) {
    const Vec3 factors = times(rests[n].rows, rests[n].columns);
    for (int c = 0; c < 8; ++c) {
      Vec3& scale = scales[vertexOf(cells().at(n), c)];
      scale = scale + times(factors, factors) * rests[n].weight;
    }
  }
  constrain({{true, true, true}, holds.closed}, scales);
  for (Vec3& scale : scales) scale = {1 / scale.x, 1 / scale.y, 1 / scale.z};
  History history(std::move(scales));

  Points gradient;
  double value = energy(points_, rests, holds, gradient);
  Points next;
  Points nextGradient;
  for (int step = 0; step < steps && value < infinity; ++step) {
    context.throwIfCancelled();
    const Points uphill = history.direction(gradient);
    const double slope = inner(uphill, gradient);
    if (!(slope > 1e-11 * static_cast<double>(rests.size()))) return;
    double nextValue = infinity;
    for (int halvings = 0; halvings < 40; ++halvings) {
      const double length = std::ldexp(1.0, -halvings);
      next = points_;
      addTo(next, uphill, -length);
      nextValue = energy(next, rests, holds, nextGradient);
      if (nextValue <= value - 1e-4 * length * slope) break;
    }
    if (!(nextValue < value)) return;
    addTo(points_, next, -1);
    addTo(gradient, nextGradient, -1);
    history.add(std::exchange(points_, next), std::exchange(gradient, nextGradient));
    value = nextValue;
  }
}

}  // namespace meso::scene
