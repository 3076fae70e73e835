#include "mesher/sites.hpp"

#include <tbb/parallel_for.h>

namespace meso {
namespace {

using Numbers = std::span<const std::uint32_t>;

struct Search {
  const Grid& grid;
  double tolerance;
  const Mesh& mesh;
  const Context& context;

  Bounds boundsOf(Numbers triangles) const {
    Bounds box;
    for (const std::uint32_t n : triangles)
      box.add(meso::boundsOf(cornersOf(mesh, mesh.triangles[n])));
    return box;
  }

  /// A first look at all in one batch, with a function that is right only just around them.
  std::vector<std::uint32_t> screen(const Implicit& function, const Bounds& box,
                                    Numbers triangles) const {
    const double band = grid.reach() / 2, step = 1e-5 * grid.spacing;
    thread_local PointList points;
    const ImplicitPtr near = function.restricted(box.grown(2 * step), {-band, band}).function;
    points.clear();
    for (const std::uint32_t n : triangles) {
      const auto places = Gauge::placesOn(cornersOf(mesh, mesh.triangles[n]));
      for (const Vec3& place : places) points.add(place);
      points.addNeighbours(places[6], step);
    }
    const double* values = points.evaluate(*near);
    std::vector<std::uint32_t> suspects;
    for (const std::uint32_t n : triangles) {
      const double slope = norm(PointList::gradient(values[6], values + 7, step));
      const double limit = std::min(band, tolerance * slope);
      if (std::any_of(values, values + 7, [&](double value) { return std::abs(value) > limit; })) {
        suspects.push_back(n);
      }
      values += 10;
    }
    return suspects;
  }

  std::vector<Site> within(const ImplicitPtr& function, Numbers triangles) const {
    context.throwIfCancelled();
    const double reach = 3 * grid.reach();
    const auto around = [&](const Bounds& box) {
      return function->restricted(box.grown(reach), {-reach, reach}).function;
    };
    const Bounds box = boundsOf(triangles);
    if (triangles.size() == 1 ||
        (triangles.size() <= 256 && norm(box.size()) < 20 * grid.spacing)) {
      Site site{nullptr, screen(*function, box, triangles)};
      if (site.triangles.empty()) return {};
      site.function = around(boundsOf(site.triangles));
      Gauge gauge(site.function, grid.spacing, tolerance);
      std::erase_if(site.triangles, [&](std::uint32_t n) {
        return gauge.measure(cornersOf(mesh, mesh.triangles[n])).greatest() <= tolerance;
      });
      return site.triangles.empty() ? std::vector<Site>{} : std::vector{std::move(site)};
    }
    const ImplicitPtr near = around(box);
    std::array<std::vector<Site>, 6> parts;
    const std::size_t count = std::min(parts.size(), triangles.size() / 200 + 2);
    tbb::parallel_for(std::size_t{0}, count, [&](std::size_t n) {
      const std::size_t first = triangles.size() * n / count;
      parts[n] = within(near, triangles.subspan(first, triangles.size() * (n + 1) / count - first));
    });
    for (std::size_t n = 1; n < count; ++n)
      parts[0].insert(parts[0].end(), parts[n].begin(), parts[n].end());
    return std::move(parts[0]);
  }
};

}  // namespace

std::vector<Site> findSites(const Grid& grid, const ImplicitPtr& function, double tolerance,
                            const Mesh& mesh, Numbers triangles, const Context& context) {
  if (triangles.empty()) return {};
  return Search{grid, tolerance, mesh, context}.within(function, triangles);
}

}  // namespace meso
