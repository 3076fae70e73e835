// Offsets by true distance: edges that turn away from the offset are rounded.
#include <BRepBuilderAPI_Copy.hxx>
#include <BRepOffset_MakeOffset.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include "brep/boundary.hpp"
#include "brep/builder.hpp"

namespace meso::brep {
namespace {

/// The kernel's offset of the space within one shell. It fails where faces vanish or collide.
/// With `allPairs` it intersects faces that are not neighbours too, which mends some cases and
/// spoils others.
BodyList offsetByKernel(const Shell& shell, double distance, bool allPairs,
                        const Context& context) {
  const Body body{shell.volume > 0 ? shell : reversed(shell), {}};
  BRepOffset_MakeOffset maker;
  maker.Initialize(BRepBuilderAPI_Copy(body.solid()), distance, 1e-6, BRepOffset_Skin, allPairs);
  KernelProgress progress(context);
  maker.MakeOffsetShape(progress.Start());
  context.throwIfCancelled();
  if (!maker.IsDone() || maker.Shape().IsNull()) throw KernelFailure("the offset failed");
  std::vector<Shell> shells;
  for (TopExp_Explorer part(maker.Shape(), TopAbs_SHELL); part.More(); part.Next()) {
    const Shell result = measured(TopoDS::Shell(part.Current()));
    shells.push_back(result.volume > 0 ? result : reversed(result));
  }
  BodyList bodies = nest(shells);
  requireValid(bodies, context);
  return bodies;
}

BodyList offsetByKernel(const BodyList& bodies, double distance, bool allPairs,
                        const Context& context) {
  std::vector<BodyList> pieces;
  for (const Body& body : bodies) {
    std::vector<BodyList> voids;
    voids.reserve(body.voids.size());
    for (const Shell& shell : body.voids) {
      voids.push_back(offsetByKernel(shell, -distance, allPairs, context));
    }
    const Region outer{offsetByKernel(body.outer, distance, allPairs, context)};
    pieces.push_back(subtract(outer, {uniteAll(voids, context)}, context).bodies);
  }
  return uniteAll(pieces, context);
}

/// Slower than the kernel's offset, and for analytic faces only, but sure of thin walls.
BodyList offsetByRim(const BodyList& bodies, double distance, int variant, const Context& context) {
  // The time grows with the square of the number of faces.
  if (faceCount(bodies) > 400) throw Hopeless("its faces could not be offset");
  std::vector<BodyList> results;
  for (const Body& body : bodies) {
    Region result{{body}};
    const std::vector<BodyList> rim = rimOf(body, distance, variant);
    for (std::size_t n = 0; n < rim.size(); ++n) {
      context.progress("Offsetting faces",
                       static_cast<double>(n) / static_cast<double>(rim.size()));
      result =
          distance > 0 ? unite(result, {rim[n]}, context) : subtract(result, {rim[n]}, context);
    }
    results.push_back(withPlanesMerged(result.bodies, context));
  }
  return uniteAll(results, context);
}

/// Whether `result` is the offset of what `original` bounds, at its own vertices and at points
/// spread through `bounds`.
bool isOffset(const BodyList& result, const Boundary& original, double distance,
              const Bounds& bounds, const Context& context) {
  const double slack = 2 * original.error();
  std::optional<Boundary> boundary;
  if (!result.empty()) {
    const Mesh mesh = tessellate(result, original.error(), context);
    for (const Vec3& vertex : mesh.vertices) {
      if (std::abs(original.distance(vertex) - distance) > slack) return false;
    }
    boundary.emplace(result, original.error() / 3, context);
  }
  for (int n = 0; n < 10000; ++n) {
    context.throwIfCancelled();
    const Vec3 point = spreadPoint(bounds, n);
    const double expected = original.distance(point) - distance;
    const bool inside = boundary && boundary->distance(point) < 0;
    if (std::abs(expected) > slack && inside != (expected < 0)) return false;
  }
  return true;
}

}  // namespace

std::optional<SolidPtr> offsetPrimitive(const Solid& solid, double distance) {
  constexpr double least = 1e-6;
  Solid result{.kind = solid.kind, .location = solid.location};
  double smallest = 0;
  if (auto* sphere = std::get_if<Solid::Sphere>(&result.kind)) {
    smallest = sphere->radius += distance;
  } else if (auto* torus = std::get_if<Solid::Torus>(&result.kind)) {
    smallest = torus->minorRadius += distance;
    if (smallest >= torus->majorRadius) return std::nullopt;
  } else if (auto* box = std::get_if<Solid::Box>(&result.kind); box != nullptr && distance < 0) {
    box->size = box->size + Vec3{2, 2, 2} * distance;
    smallest = std::min({box->size.x, box->size.y, box->size.z});
  } else if (auto* cone = std::get_if<Solid::Cone>(&result.kind); cone != nullptr && distance < 0) {
    // The side moves in, and ends at the caps or where it meets the axis.
    const double slope = (cone->topRadius - cone->bottomRadius) / cone->height;
    const double middle =
        (cone->topRadius + cone->bottomRadius) / 2 + distance * std::hypot(1, slope);
    double high = cone->height / 2 + distance, low = -high;
    if (slope > 0) low = std::max(low, -middle / slope);
    if (slope < 0) high = std::min(high, -middle / slope);
    const auto radiusAt = [&](double z) {
      return middle + slope * z < least ? 0 : middle + slope * z;
    };
    *cone = {radiusAt(low), radiusAt(high), high - low};
    result.transform = Transform::translation({0, 0, (low + high) / 2});
    smallest = std::min(cone->height, std::max(cone->bottomRadius, cone->topRadius));
  } else {
    return std::nullopt;
  }
  return smallest < least ? nullptr : std::make_shared<const Solid>(std::move(result));
}

Region offset(const Region& region, double distance, int variant, const Context& context) {
  if (region.inverted) return complement(offset(complement(region), -distance, variant, context));
  if (region.bodies.empty()) return {};
  const Bounds bounds = boundsOf(region.bodies).grown(std::max(distance, 0.0));
  const double size = norm(bounds.size());
  const Boundary original(region.bodies,
                          std::clamp(std::abs(distance) / 100, 5e-5 * size, 5e-4 * size), context);
  for (const bool allPairs : {false, true}) {
    try {
      BodyList result = translatingFailures(
          [&] { return offsetByKernel(region.bodies, distance, allPairs, context); });
      if (isOffset(result, original, distance, bounds, context)) return {std::move(result)};
    } catch (const KernelFailure&) {
      context.throwIfCancelled();
    }
  }
  BodyList result = offsetByRim(region.bodies, distance, variant, context);
  if (isOffset(result, original, distance, bounds, context)) return {std::move(result)};
  throw KernelFailure("its faces could not be offset");
}

}  // namespace meso::brep
