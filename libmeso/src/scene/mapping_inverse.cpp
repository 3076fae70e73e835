#include "scene/mapping_inverse.hpp"

#include <cstring>

namespace meso::scene {
namespace {

/// Coordinates stay within so many spans of the box, so that their ranges are finite.
constexpr double farthest = 1e6;

std::array<double, 4> cubicSlopes(double t) {
  return {-(3 * t * t - 12 * t + 11) / 6, (3 * t * t - 10 * t + 6) / 2,
          -(3 * t * t - 8 * t + 3) / 2, (3 * t * t - 6 * t + 2) / 6};
}

/// The inverse of the directions alone; zero if they lie in a plane.
Transform inverseOf(const Transform& local) {
  if (!std::isnormal(local.determinant())) return Transform::scaling({});
  return Transform{local.axes, {}}.inverse();
}

Vec3 rowOf(const Transform& matrix, int row) {
  return {matrix.axes[0][row], matrix.axes[1][row], matrix.axes[2][row]};
}

double distanceTo(const Bounds& box, const Vec3& point) {
  return norm(max(max(box.low - point, point - box.high), Vec3{}));
}

}  // namespace

MappingInverse::MappingInverse(const MappedBox& box) : box_(box) {
  for (int a = 0; a < 3; ++a) {
    pitch_[a] = box.span().size()[a] / box.steps()[a];
    for (int side = 0; side < 2; ++side) open_[a][side] = !box.closed(a) && !box.pinched(a, side);
  }
  plantSeeds();
  fillVoxels();
}

void MappingInverse::plantSeeds() {
  constexpr int mostSeeds = 4096;
  const Index& steps = box_.steps();
  Index counts = steps;
  stride_ = {1, 1, 1};
  // Patches grow along their shortest side, but never around more than a slight bend.
  while (counts[0] * counts[1] * counts[2] > mostSeeds / 2) {
    int axis = -1;
    const auto side = [&](int a) { return box_.length(a) * pitch_[a] * stride_[a]; };
    for (int a = 0; a < 3; ++a) {
      if (stride_[a] < 8 && (axis < 0 || side(a) < side(axis))) axis = a;
    }
    if (axis < 0) break;
    stride_[axis] *= 2;
    counts[axis] /= 2;
  }
  std::vector<Bounds> boxes;
  forEachIndex(counts, [&](const Index& patch) {
    const Index first{patch[0] * stride_[0], patch[1] * stride_[1], patch[2] * stride_[2]};
    Seed seed{.place = asPlace(first) + asPlace(stride_) / 2};
    const Transform local = interpolate(seed.place);
    seed.position = local.origin;
    seed.toPlace = inverseOf(local);
    seed.bounds = box_.positionsOf(
        {box_.coordinatesAt(asPlace(first)), box_.coordinatesAt(asPlace(first) + asPlace(stride_))},
        {});
    boxes.push_back(seed.bounds);
    seeds_.push_back(seed);
  });
  seedTree_ = BoxTree(boxes);
  bounds_ = seedTree_.bounds();
}

void MappingInverse::fillVoxels() {
  constexpr double mostVoxels = 60'000;
  const Vec3 size = bounds_.size();
  const auto along = [&](int a) { return std::floor(size[a] / voxelSize_) + 1; };
  voxelSize_ = norm(size) / 1000;
  while (along(0) * along(1) * along(2) > mostVoxels) voxelSize_ *= 1.1;
  for (int a = 0; a < 3; ++a) voxels_[a] = static_cast<int>(along(a));
  near_.resize(std::size_t{1} * voxels_[0] * voxels_[1] * voxels_[2]);
  std::vector<Index> filled;
  for (std::uint32_t n = 0; n < seeds_.size(); ++n) {
    const Bounds reach = seeds_[n].bounds.grown(voxelSize_ / 2);
    const Index low = voxelOf(reach.low);
    const Index high = voxelOf(reach.high);
    forEachIndex({high[0] - low[0] + 1, high[1] - low[1] + 1, high[2] - low[2] + 1},
                 [&](const Index& step) {
                   const Index voxel{low[0] + step[0], low[1] + step[1], low[2] + step[2]};
                   std::vector<std::uint32_t>& list = near_[numberOf(voxel)];
                   if (list.empty()) filled.push_back(voxel);
                   list.push_back(n);
                 });
  }
  for (std::size_t n = 0; n < filled.size(); ++n) {
    for (int side = 0; side < 6; ++side) {
      Index next = filled[n];
      int& along = next[side / 2];
      along += side % 2 == 0 ? -1 : 1;
      if (along < 0 || along >= voxels_[side / 2] || !near_[numberOf(next)].empty()) continue;
      near_[numberOf(next)] = {near_[numberOf(filled[n])].front()};
      filled.push_back(next);
    }
  }
}

MappingInverse::Index MappingInverse::voxelOf(const Vec3& position) const {
  Index voxel{};
  for (int a = 0; a < 3; ++a) {
    voxel[a] = static_cast<int>(
        std::clamp((position[a] - bounds_.low[a]) / voxelSize_, 0.0, voxels_[a] - 1.0));
  }
  return voxel;
}

std::size_t MappingInverse::numberOf(const Index& voxel) const {
  return (std::size_t{1} * voxel[0] * voxels_[1] + voxel[1]) * voxels_[2] + voxel[2];
}

Transform MappingInverse::interpolate(const Vec3& place) const {
  Index first{};
  std::array<std::array<double, 4>, 3> weights{};
  std::array<std::array<double, 4>, 3> slopes{};
  for (int a = 0; a < 3; ++a) {
    first[a] = std::clamp(static_cast<int>(place[a]) - 1, 0, box_.steps()[a] - 3);
    weights[a] = cubicWeights(place[a] - first[a]);
    slopes[a] = cubicSlopes(place[a] - first[a]);
  }
  // Sums over u and v come first, as the four samples along w lie side by side for SIMD.
  using Row = std::array<double, 12>;
  Row value{}, alongU{}, alongV{};
  for (int i = 0; i < 4; ++i) {
    std::array<Row, 4> rows;
    for (int j = 0; j < 4; ++j) {
      std::memcpy(rows[j].data(), &box_.sample({first[0] + i, first[1] + j, first[2]}),
                  sizeof(Row));
    }
    for (std::size_t n = 0; n < value.size(); ++n) {
      const auto sum = [&](const std::array<double, 4>& by) {
        return rows[0][n] * by[0] + rows[1][n] * by[1] + rows[2][n] * by[2] + rows[3][n] * by[3];
      };
      const double point = sum(weights[1]);
      value[n] += point * weights[0][i];
      alongU[n] += point * slopes[0][i];
      alongV[n] += sum(slopes[1]) * weights[0][i];
    }
  }
  const auto sum = [](const Row& row, const std::array<double, 4>& by) {
    return Vec3{row[0], row[1], row[2]} * by[0] + Vec3{row[3], row[4], row[5]} * by[1] +
           Vec3{row[6], row[7], row[8]} * by[2] + Vec3{row[9], row[10], row[11]} * by[3];
  };
  return {{sum(alongU, weights[2]), sum(alongV, weights[2]), sum(value, slopes[2])},
          sum(value, weights[2])};
}

// A curve or a point is only ever approached, as there is no direction to leave it by.
Vec3 MappingInverse::advanced(const Vec3& place, const Vec3& step) const {
  Vec3 next;
  for (int a = 0; a < 3; ++a) {
    const double end = box_.steps()[a];
    next[a] = place[a] + std::clamp(step[a], -end / 8, end / 8);
    if (box_.closed(a)) {
      next[a] += next[a] < 0 ? end : next[a] > end ? -end : 0;
    } else {
      next[a] = std::clamp(next[a], open_[a][0] ? 0 : place[a] / 16,
                           open_[a][1] ? end : end - (end - place[a]) / 16);
    }
  }
  return next;
}

/// Newton's step, or if that leaves the box the best one along its sides, which sets `held`.
Vec3 MappingInverse::stepFrom(const Solution& from, const Vec3& position, bool& held) const {
  const Vec3 rest = position - from.local.origin;
  const std::array<Vec3, 3>& axes = from.local.axes;
  const auto leaves = [&](int a, double by) {
    return by < 0 ? from.place[a] == 0 && open_[a][0]
                  : from.place[a] == box_.steps()[a] && open_[a][1];
  };
  const Vec3 free = inverseOf(from.local).direction(rest);
  held = leaves(0, free.x) || leaves(1, free.y) || leaves(2, free.z);
  if (!held) return free;

  Vec3 best;
  double least = norm(rest);
  const auto offer = [&](const Vec3& step) {
    for (int a = 0; a < 3; ++a) {
      if (step[a] != 0 && leaves(a, step[a])) return;
    }
    const double left = norm(rest - from.local.direction(step));
    if (!(left < least)) return;
    least = left;
    best = step;
  };
  for (int a = 0; a < 3; ++a) {
    Vec3 step;
    step[a] = dot(rest, axes[a]) / dot(axes[a], axes[a]);
    offer(step);
    if (from.place[a] != 0 && from.place[a] != box_.steps()[a]) continue;
    Transform side = from.local;
    side.axes[a] = cross(axes[(a + 1) % 3], axes[(a + 2) % 3]);
    step = inverseOf(side).direction(rest);
    step[a] = 0;
    offer(step);
  }
  return best;
}

MappingInverse::Solution MappingInverse::solve(const Seed& seed, const Vec3& position) const {
  const auto at = [&](const Vec3& place) {
    Solution solution{place, interpolate(place)};
    solution.distance = norm(position - solution.local.origin);
    return solution;
  };
  Vec3 first = seed.toPlace.direction(position - seed.position);
  for (int a = 0; a < 3; ++a) first[a] = std::clamp<double>(first[a], -stride_[a], stride_[a]);
  Solution best = at(advanced(seed.place, first));
  bool held = false;
  for (int count = 0; count < 40 && best.distance > 1e-10 * box_.size(); ++count) {
    Vec3 step = stepFrom(best, position, held);
    // The error after such a step is about its square.
    if (!held && norm(step) < 1e-3 && best.distance < 1e-4 * box_.size()) break;
    if (held && norm(best.local.direction(step)) < 1e-3 * best.distance) break;
    Solution next = at(advanced(best.place, step));
    for (int halvings = 0; halvings < 8 && next.distance >= best.distance; ++halvings) {
      step = step / 3;
      next = at(advanced(best.place, step));
    }
    if (next.distance >= best.distance) break;
    best = next;
  }
  best.inside = !held && best.distance < 1e-4 * box_.size();
  return best;
}

MappingInverse::Solution MappingInverse::search(const Vec3& position) const {
  const std::vector<std::uint32_t>& near = near_[numberOf(voxelOf(position))];
  constexpr std::size_t mostTries = 6;
  std::array<Vec3, 2 * mostTries> visited;
  Solution best;
  // A search that ends outside has seen all that lies near its start and its end, but another part
  // of the box may come as close.
  for (std::size_t tries = 0; tries < mostTries && !best.inside; ++tries) {
    const auto seen = [&](const Seed& seed) {
      return std::any_of(visited.begin(), visited.begin() + 2 * tries, [&](const Vec3& place) {
        const Vec3 apart = max(place - seed.place, seed.place - place);
        return apart.x < 1.6 * stride_[0] && apart.y < 1.6 * stride_[1] &&
               apart.z < 1.6 * stride_[2];
      });
    };
    const Seed* nearest = nullptr;
    double least = infinity;
    for (const std::uint32_t n : near) {
      const Seed& seed = seeds_[n];
      const double square = dot(seed.position - position, seed.position - position);
      if (nearest != nullptr && square >= least) continue;
      if (tries > 0 && (distanceTo(seed.bounds, position) >= best.distance || seen(seed))) continue;
      least = square;
      nearest = &seed;
    }
    if (nearest == nullptr) break;
    const Solution next = solve(*nearest, position);
    visited[2 * tries] = nearest->place;
    visited[2 * tries + 1] = next.place;
    if (tries == 0 || next.inside || next.distance < best.distance) best = next;
  }
  return best;
}

// Broyden's method, on the mapping itself.
Vec3 MappingInverse::polished(Vec3 at, const Transform& toCoordinates, const Vec3& position) const {
  Transform inverse = toCoordinates;
  Vec3 rest = position - box_.mapping().position(at);
  for (int count = 0; count < 16 && norm(rest) > 1e-10 * box_.size(); ++count) {
    const Vec3 next = at + inverse.direction(rest);
    const Vec3 left = position - box_.mapping().position(next);
    if (!(norm(left) < norm(rest))) break;
    const Vec3 change = rest - left;
    const Vec3 miss = inverse.direction(left) / dot(change, change);
    for (int a = 0; a < 3; ++a) inverse.axes[a] = inverse.axes[a] + miss * change[a];
    at = next;
    rest = left;
  }
  return at;
}

MappingInverse::Found MappingInverse::finish(const Solution& solution, const Vec3& position,
                                             Outside outside) const {
  const Transform toPlace = inverseOf(solution.local);
  Vec3 step = toPlace.direction(position - solution.local.origin);
  if (!std::isfinite(norm(step)) || (solution.inside && norm(step) > 1)) step = {};
  Found found{box_.coordinatesAt(solution.place + step), solution.distance};
  if (solution.inside ? !box_.smooth() : outside == Outside::mapped) {
    found.coordinates = polished(found.coordinates, Transform::scaling(pitch_) * toPlace, position);
  }
  const Bounds& span = box_.span();
  const Vec3 far = span.size() * farthest;
  found.coordinates = min(max(found.coordinates, span.low - far), span.high + far);
  if (!solution.inside) return found;

  found.beyond = -box_.size();
  for (int a = 0; a < 3; ++a) {
    const double at = found.coordinates[a];
    const double slope = norm(rowOf(toPlace, a)) * pitch_[a];
    if (!(slope > 0)) continue;
    if (open_[a][0]) found.beyond = std::max(found.beyond, (span.low[a] - at) / slope);
    if (open_[a][1]) found.beyond = std::max(found.beyond, (at - span.high[a]) / slope);
  }
  return found;
}

MappingInverse::Found MappingInverse::find(const Vec3& position, Outside outside) const {
  return finish(search(position), position, outside);
}

/// A distance that the box of positions is sure to keep, or else no number. `beyond` is that of its
/// centre, which may be too large far from the seeds.
double MappingInverse::gapAround(const Bounds& positions, double beyond) const {
  const double reach = norm(positions.size()) / 2;
  double gap = beyond - reach;
  for (int tries = 0; tries < 3 && gap > 0 && beyond > voxelSize_ / 2; ++tries, gap /= 2) {
    if (seedTree_.count(positions.grown(gap)) == 0) return gap;
  }
  gap = 0.99 * std::min(beyond, voxelSize_ / 2) - reach;
  return gap > 0 ? gap : -infinity;
}

// If the corners stray little from the tangents at the centre, no point between them strays by
// twice as much.
MappingInverse::Ranges MappingInverse::enclose(const Bounds& positions, Outside outside) const {
  const Vec3 centre = positions.centre();
  const Vec3 half = positions.size() / 2;
  const Solution solution = search(centre);
  const Found middle = finish(solution, centre, outside);
  const Bounds& span = box_.span();
  const Vec3 far = span.size() * farthest;
  Ranges ranges{{span.low - far, span.high + far}, {gapAround(positions, middle.beyond), infinity}};

  const Transform slopes = Transform::scaling(pitch_) * inverseOf(solution.local);
  const Vec3 extent = slopes(Bounds{-half, half}).high;
  for (int a = 0; a < 3; ++a) {
    if (!(extent[a] <= 8 * pitch_[a])) return ranges;
  }
  Vec3 stray;
  double beyond = middle.beyond;
  for (int corner = 0; corner < 8; ++corner) {
    Vec3 step;
    for (int a = 0; a < 3; ++a) step[a] = (corner >> a & 1) != 0 ? half[a] : -half[a];
    const Found found = find(centre + step, outside);
    beyond = std::max(beyond, found.beyond);
    Vec3 miss = found.coordinates - middle.coordinates - slopes.direction(step);
    for (int a = 0; a < 3; ++a) {
      if (box_.closed(a)) miss[a] = std::remainder(miss[a], span.size()[a]);
      stray[a] = std::max(stray[a], std::abs(miss[a]));
      if (stray[a] > 0.4 * extent[a] + 1e-4 * pitch_[a]) return ranges;
    }
  }
  const Vec3 reach = extent * 1.05 + stray * 2 + pitch_ * 1e-4;
  ranges.coordinates = {middle.coordinates - reach, middle.coordinates + reach};
  for (int a = 0; a < 3; ++a) {
    double& low = ranges.coordinates.low[a];
    double& high = ranges.coordinates.high[a];
    if (!box_.closed(a) || (low > span.low[a] && high < span.high[a])) continue;
    low = span.low[a] - 2 * reach[a];
    high = span.high[a] + 2 * reach[a];
  }
  ranges.beyond.high = beyond + norm(half);
  return ranges;
}

}  // namespace meso::scene
