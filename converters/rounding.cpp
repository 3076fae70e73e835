#include "rounding.hpp"

#include <algorithm>
#include <random>

#include "diagnostics/codes.hpp"
#include "mesh/point_table.hpp"

namespace meso {
namespace {

constexpr std::size_t itemsPerPoll = 1 << 16;

FloatPoint toFloats(const Vec3& p) {
  return {static_cast<float>(p.x), static_cast<float>(p.y), static_cast<float>(p.z)};
}

/// Hands out positions that no reader takes for the same.
class Places {
 public:
  Places(const NumberFormat& format, std::size_t count, double extent,
         const SourceLocation& location)
      : format_(format), extent_(extent), location_(location) {
    readers_.push_back({1, PointTable(count)});
    if (format.millimetresPerNumber != 1) {
      readers_.push_back({format.millimetresPerNumber, PointTable(count)});
    }
  }

  bool take(const FloatPoint& point) {
    return std::all_of(readers_.begin(), readers_.end(), [&](Reader& reader) {
      return reader.taken.insert(seen(point, reader)).second;
    });
  }

  void moveAside(FloatPoint& point) {
    const Vec3 start{point[0], point[1], point[2]};
    const double step = std::max(format_.resolution, std::numeric_limits<float>::epsilon() *
                                                         std::max(norm(start), extent_ / 16));
    constexpr unsigned triesPerReach = 8, farthest = 16;
    for (unsigned tries = 0; tries < triesPerReach * farthest; ++tries) {
      const unsigned reach = 1 + tries / triesPerReach;
      const auto offset = [&] { return static_cast<double>(random_() % (2 * reach + 1)) - reach; };
      point = toFloats(start + Vec3{offset(), offset(), offset()} * step);
      if (take(point)) return;
    }
    refuse();
  }

  bool flat(const FloatPoint& a, const FloatPoint& b, const FloatPoint& c) const {
    return std::any_of(readers_.begin(), readers_.end(), [&](const Reader& reader) {
      const Vec3 corner = seen(a, reader), u = seen(b, reader) - corner,
                 v = seen(c, reader) - corner, area = cross(u, v);
      // Less than this height is lost when a reader moves the mesh, even in double precision.
      const double height = 1e-14 * extent_ * reader.scale;
      return dot(area, area) <= height * height * std::max(dot(u, u), dot(v, v));
    });
  }

  [[noreturn]] void refuse() const {
    fail(Code::tooFine, location_,
         "the mesh has detail that the numbers of this format cannot hold");
  }

 private:
  struct Reader {
    double scale;
    PointTable taken;
  };

  Vec3 seen(const FloatPoint& point, const Reader& reader) const {
    const auto read = [&](float value) -> double {
      return static_cast<float>((format_.printed ? format_.printed(value) : value) * reader.scale);
    };
    return {read(point[0]), read(point[1]), read(point[2])};
  }

  const NumberFormat& format_;
  double extent_;
  const SourceLocation& location_;
  std::vector<Reader> readers_;
  /// With its default seed, so that the output is the same each time.
  std::minstd_rand random_;
};

/// A move can flatten a neighbour, so the triangles at moved vertices are looked at again.
void widenFlatTriangles(const Mesh& mesh, std::vector<FloatPoint>& points, Places& places,
                        const Context& context) {
  std::vector<bool> moved(points.size(), true);
  constexpr int mostRounds = 40;
  for (int round = 0; round < mostRounds; ++round) {
    std::vector<bool> movedNow(points.size());
    bool any = false;
    for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
      if (t % itemsPerPoll == 0) context.throwIfCancelled();
      const auto& [a, b, c] = mesh.triangles[t];
      if (!(moved[a] || moved[b] || moved[c]) || !places.flat(points[a], points[b], points[c])) {
        continue;
      }
      const std::uint32_t vertex = mesh.triangles[t][round % 3];
      places.moveAside(points[vertex]);
      movedNow[vertex] = any = true;
    }
    if (!any) return;
    moved = std::move(movedNow);
  }
  places.refuse();
}

}  // namespace

std::vector<std::vector<FloatPoint>> roundVertices(std::span<const NamedMesh> meshes,
                                                   const NumberFormat& format,
                                                   const SourceLocation& location,
                                                   const Context& context) {
  std::vector<std::vector<FloatPoint>> result;
  Bounds bounds;
  std::size_t count = 0;
  for (const NamedMesh& named : meshes) {
    context.throwIfCancelled();
    std::vector<FloatPoint>& points = result.emplace_back();
    points.reserve(named.mesh->vertices.size());
    for (const Vec3& vertex : named.mesh->vertices) {
      points.push_back(toFloats(vertex / format.millimetresPerNumber));
      bounds.add(vertex);
    }
    count += points.size();
  }
  if (meshes.size() == 1 && meshes[0].soundAsFloats && format.millimetresPerNumber == 1 &&
      !format.printed) {
    return result;
  }

  Places places(format, count, norm(bounds.size()) / format.millimetresPerNumber, location);
  // Every vertex that can stay is placed first, so that a moved one displaces no other.
  std::vector<FloatPoint*> crowded;
  for (std::vector<FloatPoint>& points : result) {
    for (std::size_t v = 0; v < points.size(); ++v) {
      if (v % itemsPerPoll == 0) context.throwIfCancelled();
      if (!places.take(points[v])) crowded.push_back(&points[v]);
    }
  }
  for (FloatPoint* point : crowded) places.moveAside(*point);
  for (std::size_t m = 0; m < meshes.size(); ++m) {
    widenFlatTriangles(*meshes[m].mesh, result[m], places, context);
  }
  return result;
}

}  // namespace meso
