#include <tbb/parallel_invoke.h>

#include "mesh/shells.hpp"
#include "meso/mesh.hpp"

namespace meso {
namespace {

/// The pieces of a cracked surface enclose their volume only together, about one common point.
double volumeAbout(const Mesh& mesh, const Vec3& point) {
  double sum = 0;
  for (const auto& [a, b, c] : mesh.triangles) {
    sum += dot(mesh.vertices[a] - point, cross(mesh.vertices[b] - point, mesh.vertices[c] - point));
  }
  return sum / 6;
}

}  // namespace

Measures measure(const Mesh& mesh) {
  Measures result;
  bool watertight = false;
  tbb::parallel_invoke([&] { result = measuresOf(findShells(mesh)); },
                       [&] { watertight = isWatertight(mesh); });
  result.triangles = mesh.triangles.size();
  result.watertight = watertight;
  if (!result.watertight) result.volume = volumeAbout(mesh, result.bounds.centre());
  return result;
}

}  // namespace meso
