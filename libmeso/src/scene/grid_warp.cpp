// A counted grid is itself the elastic mesh: from indices to coordinates. For a grid with no count
// the space is known instead, so the mesh maps coordinates to indices, and is then inverted. Along
// an axis that has planes, both sides of the map are indices.
#include "scene/grid_warp.hpp"

#include <numeric>

#include "scene/elastic_mesh.hpp"
#include "scene/graded_grid.hpp"

namespace meso::scene {
namespace {

/// The finest mesh has no more hexahedra than this, which take a few seconds.
constexpr double meshLimit = 27000;
/// The shape of cells outside the domain counts for this much.
constexpr double outsideWeight = 0.1;

Vec3 times(const Vec3& a, const Vec3& b) { return Transform::scaling(a)(b); }
Vec3 over(const Vec3& a, const Vec3& b) { return {a.x / b.x, a.y / b.y, a.z / b.z}; }

/// The middle of one eighth of the unit cube.
Vec3 eighth(int n) {
  return {0.25 + 0.5 * (n & 1), 0.25 + 0.5 * (n >> 1 & 1), 0.25 + 0.5 * (n >> 2)};
}

/// Meshes from coarse to fine, the last with about the wanted numbers of hexahedra.
std::vector<Cell> levelsFor(Vec3 wanted) {
  const auto whole = [&] {
    Cell counts{};
    for (int a = 0; a < 3; ++a)
      counts[a] = static_cast<std::int64_t>(std::ceil(std::clamp(wanted[a] - 1e-9, 1.0, 1e6)));
    return counts;
  };
  while (CellRange{{}, whole()}.count() > meshLimit) wanted = wanted * 0.95;
  std::vector<Cell> levels{whole()};
  while (std::max({wanted.x, wanted.y, wanted.z}) > 5) {
    wanted = wanted / 2;
    levels.insert(levels.begin(), whole());
  }
  return levels;
}

/// One size for a hexahedron, such that as many cells fit in it as its samples ask for.
class MeanSize {
 public:
  explicit MeanSize(const std::array<bool, 3>& free) : free_(free) {}

  bool empty() const { return count_ == 0; }
  /// The first bad component, or -1 if it is taken.
  int add(const Vec3& size) {
    for (int a = 0; a < 3; ++a) {
      if (free_[a] && !GridSize::good(size[a])) return a;
    }
    double volume = 1;
    for (int a = 0; a < 3; ++a) {
      if (!free_[a]) continue;
      logs_[a] += std::log(size[a]);
      volume *= size[a];
    }
    cells_ += 1 / volume;
    ++count_;
    return -1;
  }
  /// It is 1 along the axes that are not free.
  Vec3 size() const {
    const double excess = ((logs_.x + logs_.y + logs_.z) / count_ + std::log(cells_ / count_)) /
                          std::accumulate(free_.begin(), free_.end(), 0);
    Vec3 size{1, 1, 1};
    for (int a = 0; a < 3; ++a) {
      if (free_[a]) size[a] = std::exp(logs_[a] / count_ - excess);
    }
    return size;
  }

 private:
  std::array<bool, 3> free_;
  Vec3 logs_;
  double cells_ = 0;
  int count_ = 0;
};

class Warp {
 public:
  Warp(WarpTask& task, const GridSize& size, const Coordinates& coordinates, const Context& context)
      : task_(task),
        size_(size),
        coordinates_(coordinates),
        context_(context),
        holds_{task.free, task.turning} {}

  std::vector<Vec3> counted() {
    const int r = coordinates_.distanceAxis();
    if (r >= 0 && task_.free[r]) holds_.anchored = r;
    const Vec3 counts = toVec3(task_.cells.end);
    requireRoomToList(task_.cells.count(), task_.room.memoryLimit, size_.location());
    MeanSize first(task_.free);
    const Vec3 start = withPlanes(task_.origin, {});
    if (const int bad = first.add(size_.at(start, {})); bad >= 0) size_.failAt(bad, start, {});
    Bounds box{{}, counts};
    for (int a = 0; a < 3; ++a) {
      if (!task_.free[a]) continue;
      box.low[a] = task_.origin[a];
      box.high[a] = task_.origin[a] + counts[a] * first.size()[a];
    }
    ElasticMesh mesh({1, 1, 1}, box);
    for (const Cell& level : levelsFor(counts)) {
      mesh = mesh.resampled(level);
      settle(mesh, box.low);
    }
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(task_.cells.count()); ++n) {
      const Cell cell = task_.cells.at(n);
      const Vec3 middle = toVec3(cell) + Vec3{0.5, 0.5, 0.5};
      const Vec3 at = withPlanes(mesh.at(over(middle, counts)), middle);
      if (const int bad = MeanSize(task_.free).add(size_.at(at, cell)); bad >= 0)
        size_.failAt(bad, at, cell);
    }
    const CellRange vertices = verticesOf(task_.cells);
    std::vector<Vec3> corners(static_cast<std::size_t>(vertices.count()));
    for (std::int64_t n = 0; n < std::ssize(corners); ++n)
      corners[n] = mesh.at(over(toVec3(vertices.at(n)), counts));
    return corners;
  }

  std::vector<Vec3> covering() {
    constexpr int attempts = 4;
    surveySizes();
    for (int attempt = 0; attempt < attempts; ++attempt) {
      const ElasticMesh mesh = indexMesh(std::ldexp(1.75, attempt));
      const std::vector<Vec3> reached = indicesInDomain(mesh);
      Bounds range;
      for (const Vec3& indices : reached) range.add(indices);
      for (int a = 0; a < 3; ++a) {
        if (!task_.free[a]) continue;
        const int ring = task_.room.endless ? 1 : 0;
        task_.cells.first[a] = static_cast<std::int64_t>(std::floor(range.low[a] + 1e-6)) - ring;
        task_.cells.end[a] = static_cast<std::int64_t>(std::ceil(range.high[a] - 1e-6)) + ring;
      }
      requireRoomToList(task_.cells.count(), task_.room.memoryLimit, size_.location());
      std::vector<Vec3> corners = inverted(mesh);
      if (std::all_of(reached.begin(), reached.end(),
                      [&](const Vec3& at) { return whole(corners, at); })) {
        return corners;
      }
    }
    fail(Code::badPattern, size_.location(), "the size changes too fast for a grid to follow it",
         "Grade it more gently, or use one pattern for each size, each with a <region>.");
  }

 private:
  static CellRange verticesOf(CellRange cells) {
    for (std::int64_t& end : cells.end) ++end;
    return cells;
  }

  std::size_t vertexNumber(const Cell& vertex) const {
    const CellRange all = verticesOf(task_.cells);
    std::int64_t number = 0;
    for (int a = 0; a < 3; ++a)
      number = number * (all.end[a] - all.first[a]) + vertex[a] - all.first[a];
    return number;
  }

  /// The coordinates, with those that are not free taken from the indices.
  Vec3 withPlanes(Vec3 at, const Vec3& indices) const {
    for (int a = 0; a < 3; ++a) {
      if (task_.free[a]) continue;
      const std::vector<double>& planes = task_.planes[a];
      const double along = indices[a] - static_cast<double>(task_.cells.first[a]);
      const auto n = std::min(static_cast<std::size_t>(std::max(along, 0.0)), planes.size() - 2);
      at[a] = std::lerp(planes[n], planes[n + 1], along - static_cast<double>(n));
    }
    return at;
  }

  /// The size that a cell wants depends on where it comes to lie, so the two are found in turns.
  void settle(ElasticMesh& mesh, const Vec3& corner) const {
    const auto count = static_cast<std::int64_t>(mesh.cells().count());
    const Vec3 stride = over(toVec3(task_.cells.end), toVec3(mesh.counts()));
    std::vector<ElasticMesh::Rest> rests(count);
    for (std::int64_t n = 0; n < count; ++n) {
      const Cell cell = mesh.cells().at(n);
      const Vec3 edges = mesh.at(cell, {1, 1, 1}) - mesh.at(cell, {});
      rests[n].columns = over({1, 1, 1}, stride);
      for (int a = 0; a < 3; ++a) rests[n].rows[a] = stride[a] / std::max(std::abs(edges[a]), 1e-9);
    }
    const int turns = static_cast<int>(std::clamp<std::int64_t>(200'000 / count, 6, 60));
    for (int turn = 0; turn < turns; ++turn) {
      // Smaller and smaller shares of each change, as a jump in the size makes it swing.
      const double share = turn == 0 ? 1 : 1 / (1.25 + turn / 8.0);
      double change = 0;
      for (std::int64_t n = 0; n < count; ++n) {
        const MeanSize mean = sizeIn(mesh, mesh.cells().at(n), stride);
        if (mean.empty()) continue;
        const Vec3 factors = times(mean.size(), rests[n].rows);
        for (int a = 0; a < 3; ++a) {
          change = std::max(change, std::abs(std::log(factors[a])));
          rests[n].rows[a] /= std::pow(factors[a], share);
        }
      }
      if (turn > 0 && change < 1e-3) break;
      mesh.relax(rests, holds_, 30, context_);
      mesh.shift(corner - mesh.at(Vec3{}));
    }
    mesh.relax(rests, holds_, count < 4000 ? 300 : 60, context_);
    mesh.shift(corner - mesh.at(Vec3{}));
  }

  MeanSize sizeIn(const ElasticMesh& mesh, const Cell& cell, const Vec3& stride) const {
    MeanSize mean(task_.free);
    for (int n = 0; n < 8; ++n) {
      const Vec3 indices = times(toVec3(cell) + eighth(n), stride);
      const Cell within{static_cast<std::int64_t>(indices.x), static_cast<std::int64_t>(indices.y),
                        static_cast<std::int64_t>(indices.z)};
      mean.add(size_.at(withPlanes(mesh.at(cell, eighth(n)), indices), within));
    }
    return mean;
  }

  bool outside(const Vec3& at) const {
    const std::optional<Vec3> position = coordinates_.find(at);
    return !position || task_.room.domain->excludes(*position);
  }

  /// Beyond the domain's box it is that of the nearest point. A bad size counts only within the
  /// domain.
  void sample(Vec3 at, MeanSize& mean) const {
    for (int a = 0; a < 3; ++a) {
      if (!coordinates_.angular(a))
        at[a] = std::clamp(at[a], task_.needed.low[a], task_.needed.high[a]);
    }
    const int bad = mean.add(size_.at(at, {}));
    if (bad >= 0 && !outside(at)) size_.failAt(bad, at, {});
  }

  void surveySizes() {
    const CellRange points{{}, {13, 13, 13}};
    MeanSize all(task_.free);
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(points.count()); ++n) {
      const Vec3 at = task_.needed.low + times(toVec3(points.at(n)) / 12, task_.needed.size());
      MeanSize one(task_.free);
      sample(at, one);
      if (one.empty()) continue;
      all.add(one.size());
      sizes_.add(one.size());
    }
    if (all.empty())
      size_.failAt(task_.free[0] ? 0 : task_.free[1] ? 1 : 2, task_.needed.centre(), {});
    usual_ = all.size();
  }

  /// Over the domain's box and `margin` of the largest cells around it.
  ElasticMesh indexMesh(double margin) {
    box_ = {toVec3(task_.cells.first), toVec3(task_.cells.end)};
    Bounds indices = box_;
    Vec3 wanted = box_.size();
    Vec3 anchor = box_.low;
    Vec3 atAnchor = box_.low;
    for (int a = 0; a < 3; ++a) {
      if (!task_.free[a]) continue;
      box_.low[a] =
          std::max(task_.needed.low[a] - margin * sizes_.high[a], coordinates_.domain().low[a]);
      box_.high[a] = task_.needed.high[a] + margin * sizes_.high[a];
      wanted[a] = box_.size()[a] / sizes_.low[a];
      anchor[a] = std::clamp(task_.origin[a], task_.needed.low[a], task_.needed.high[a]);
      if (a == coordinates_.distanceAxis() && box_.low[a] == 0) {
        holds_.anchored = a;
        anchor[a] = 0;
      }
      atAnchor[a] = 0;
      indices.low[a] = (box_.low[a] - anchor[a]) / usual_[a];
      indices.high[a] = (box_.high[a] - anchor[a]) / usual_[a];
    }
    ElasticMesh mesh({1, 1, 1}, indices);
    for (const Cell& level : levelsFor(wanted)) {
      mesh = mesh.resampled(level);
      mesh.relax(restsOver(mesh), holds_, mesh.cells().count() < 4000 ? 400 : 150, context_);
    }
    mesh.shift(atAnchor - mesh.at(over(anchor - box_.low, box_.size())));
    return mesh;
  }

  Vec3 pointOf(const ElasticMesh& mesh, const Cell& cell, const Vec3& inCube) const {
    return box_.low + times(over(toVec3(cell) + inCube, toVec3(mesh.counts())), box_.size());
  }

  std::vector<ElasticMesh::Rest> restsOver(const ElasticMesh& mesh) const {
    const Vec3 stride = over(box_.size(), toVec3(mesh.counts()));
    std::vector<ElasticMesh::Rest> rests(static_cast<std::size_t>(mesh.cells().count()));
    for (std::int64_t n = 0; n < std::ssize(rests); ++n) {
      if (n % 256 == 0) context_.throwIfCancelled();
      const Cell cell = mesh.cells().at(n);
      MeanSize mean(task_.free);
      for (int k = 0; k < 8; ++k) {
        const Vec3 point = pointOf(mesh, cell, eighth(k));
        sample(withPlanes(point, point), mean);
      }
      const Vec3 middle = pointOf(mesh, cell, {0.5, 0.5, 0.5});
      rests[n] = {{1, 1, 1},
                  over(mean.empty() ? sizes_.low : mean.size(), stride),
                  outside(withPlanes(middle, middle)) ? outsideWeight : 1};
    }
    return rests;
  }

  /// At points all over the domain's box, closer together than the mesh's vertices.
  std::vector<Vec3> indicesInDomain(const ElasticMesh& mesh) const {
    const Cell& counts = mesh.counts();
    const CellRange points{{}, {2 * counts[0] + 1, 2 * counts[1] + 1, 2 * counts[2] + 1}};
    Bounds within = box_;
    for (int a = 0; a < 3; ++a) {
      if (!task_.free[a]) continue;
      within.low[a] = task_.needed.low[a];
      within.high[a] = task_.needed.high[a];
    }
    std::vector<Vec3> found(static_cast<std::size_t>(points.count()));
    for (std::int64_t n = 0; n < std::ssize(found); ++n) {
      const Vec3 point =
          within.low + times(over(toVec3(points.at(n)), toVec3(counts) * 2), within.size());
      found[n] = mesh.at(over(point - box_.low, box_.size()));
    }
    return found;
  }

  /// Whether the cell that holds these indices has all its corners.
  bool whole(const std::vector<Vec3>& corners, const Vec3& indices) const {
    for (int n = 0; n < 8; ++n) {
      Cell vertex{};
      for (int a = 0; a < 3; ++a) {
        vertex[a] = std::clamp(static_cast<std::int64_t>(std::floor(indices[a] + 1e-6)),
                               task_.cells.first[a], task_.cells.end[a] - 1) +
                    (n >> a & 1);
      }
      if (std::isnan(corners[vertexNumber(vertex)].x)) return false;
    }
    return true;
  }

  std::vector<Vec3> inverted(const ElasticMesh& mesh) const {
    const CellRange all = verticesOf(task_.cells);
    std::vector<Vec3> corners(static_cast<std::size_t>(all.count()), Vec3{expr::notANumber});
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(mesh.cells().count()); ++n) {
      if (n % 64 == 0) context_.throwIfCancelled();
      const Cell cell = mesh.cells().at(n);
      Bounds values;
      for (int k = 0; k < 8; ++k) values.add(mesh.at(cell, eighth(k) * 2 - Vec3{0.5, 0.5, 0.5}));
      CellRange near;
      for (int a = 0; a < 3; ++a) {
        near.first[a] =
            std::max(all.first[a], static_cast<std::int64_t>(std::ceil(values.low[a] - 1e-8)));
        near.end[a] =
            std::min(all.end[a], static_cast<std::int64_t>(std::floor(values.high[a] + 1e-8)) + 1);
      }
      for (std::int64_t k = 0; k < static_cast<std::int64_t>(near.count()); ++k) {
        Vec3& corner = corners[vertexNumber(near.at(k))];
        if (!std::isnan(corner.x)) continue;
        const auto indices = [&](const Vec3& inCube) { return mesh.at(cell, inCube); };
        const std::optional<Vec3> inCube = undoTrilinear(indices, toVec3(near.at(k)));
        if (inCube) corner = pointOf(mesh, cell, *inCube);
      }
    }
    return corners;
  }

  WarpTask& task_;
  const GridSize& size_;
  const Coordinates& coordinates_;
  const Context& context_;
  ElasticMesh::Holds holds_;
  /// Of a grid with no count: the range of its sizes, their mean, and what its mesh spans.
  Bounds sizes_;
  Vec3 usual_;
  Bounds box_;
};

}  // namespace

std::vector<Vec3> warpedCorners(WarpTask& task, const GridSize& size,
                                const Coordinates& coordinates, const Context& context) {
  Warp warp(task, size, coordinates, context);
  return task.room.domain ? warp.covering() : warp.counted();
}

}  // namespace meso::scene
