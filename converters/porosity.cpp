#include "porosity.hpp"

#include <map>
#include <numbers>

#include "document/folder.hpp"
#include "envelope.hpp"
#include "mesh/convex_hull.hpp"
#include "mesh/overlaps.hpp"
#include "mesh/pore.hpp"
#include "mesh/shells.hpp"
#include "mesh/triangle_tree.hpp"
#include "mesher/memory.hpp"
#include "scene/box_tree.hpp"

namespace meso {
namespace {

using Kind = Porosity::Envelope;
using MeshPtr = std::shared_ptr<const Mesh>;

void append(Mesh& all, const Mesh& more) {
  const auto first = static_cast<std::uint32_t>(all.vertices.size());
  all.vertices.insert(all.vertices.end(), more.vertices.begin(), more.vertices.end());
  for (const auto& [a, b, c] : more.triangles) {
    all.triangles.push_back({first + a, first + b, first + c});
  }
}

/// In millimetres. `tolerance` is for exact faces.
MeshPtr meshOf(const ImportedPart& part, double tolerance) {
  const double scale = part.millimetresPerUnit().value_or(1);
  MeshPtr mesh = part.mesh(tolerance / scale);
  if (scale == 1) return mesh;
  auto scaled = std::make_shared<Mesh>(*mesh);
  for (Vec3& vertex : scaled->vertices) vertex = vertex * scale;
  return scaled;
}

struct Envelope {
  Kind kind = Kind::box;
  Mesh mesh;
  double volume = 0;
};

Envelope envelopeOf(Kind kind, Mesh mesh) {
  const double volume = measure(mesh).volume;
  if (volume < 0) {
    for (Triangle& corners : mesh.triangles) std::swap(corners[0], corners[1]);
  }
  return {kind, std::move(mesh), std::abs(volume)};
}

/// The image of a box's sides, each cut `steps` times both ways, without those that fall together.
template <typename Map>
Mesh sidesOf(const Bounds& box, int steps, Map positionOf) {
  Mesh all;
  for (int axis = 0; axis < 3; ++axis) {
    const int b = (axis + 1) % 3, c = (axis + 2) % 3;
    std::array<Mesh, 2> sides;
    for (int side = 0; side < 2; ++side) {
      Mesh& mesh = sides[side];
      const auto row = static_cast<std::uint32_t>(steps + 1);
      for (std::uint32_t n = 0; n < row * row; ++n) {
        const std::uint32_t i = n % row, j = n / row;
        Vec3 at = side == 0 ? box.low : box.high;
        at[b] = std::lerp(box.low[b], box.high[b], 1.0 * i / steps);
        at[c] = std::lerp(box.low[c], box.high[c], 1.0 * j / steps);
        mesh.vertices.push_back(positionOf(at));
        if (i == 0 || j == 0) continue;
        for (Triangle corners : {Triangle{n - row - 1, n - row, n}, {n - row - 1, n, n - 1}}) {
          if (side == 0) std::swap(corners[0], corners[1]);
          mesh.triangles.push_back(corners);
        }
      }
    }
    const std::array measures{measure(sides[0]), measure(sides[1])};
    const double size = std::max(norm(measures[0].bounds.size()), norm(measures[1].bounds.size()));
    const auto same = [&](const Vec3& p, const Vec3& q) { return norm(p - q) <= 1e-6 * size; };
    if (std::ranges::equal(sides[0].vertices, sides[1].vertices, same)) continue;
    for (std::size_t side = 0; side < 2; ++side) {
      if (measures[side].area > 1e-12 * size * size) append(all, sides[side]);
    }
  }
  return all;
}

/// Of a solid that names none.
Envelope envelopeAround(const Mesh& mesh, Kind wanted) {
  // A lattice that was cut to a block lacks little more than the block's corners.
  constexpr double blockShare = 0.9;
  Bounds bounds;
  for (const Vec3& vertex : mesh.vertices) bounds.add(vertex);
  Envelope box = envelopeOf(Kind::box, sidesOf(bounds, 1, [](const Vec3& at) { return at; }));
  if (wanted == Kind::box) return box;
  Envelope hull = envelopeOf(Kind::hull, convexHull(mesh.vertices, 2e-5 * norm(bounds.size())));
  const bool block = wanted != Kind::hull && hull.volume >= blockShare * box.volume;
  return block || hull.mesh.triangles.empty() ? box : hull;
}

std::optional<Envelope> envelopeOfSolid(Kind kind, const SolidPtr& solid, const Context& context) {
  const std::optional<double> volume = envelopeVolume(solid, context);
  if (!volume) return {};
  try {
    return Envelope{kind, buildMesh(solid, {}, {.cancelled = context.cancelled}), *volume};
  } catch (const Error&) {
    context.throwIfCancelled();
    return {};
  }
}

/// Empty for struts in a straight grid, whose outer ones lie half beyond it.
std::optional<Envelope> envelopeOfGrid(const BoundPattern& pattern, const Transform& transform) {
  constexpr int curvedSteps = 128;
  const std::optional<BoundGrid> grid = pattern.grid();
  if (!grid || !grid->counted || pattern.kind() == BoundPattern::Kind::shapes) return {};
  Bounds span;
  for (int a = 0; a < 3; ++a) {
    span.low[a] = grid->origin[a] + grid->size[a] * static_cast<double>(grid->first[a]);
    span.high[a] = grid->origin[a] + grid->size[a] * static_cast<double>(grid->end[a]);
  }
  const auto positionOf = [&](const Vec3& at) { return transform(pattern.position(at)); };
  try {
    Envelope coarse = envelopeOf(Kind::grid, sidesOf(span, 1, positionOf));
    const double finer = envelopeOf(Kind::grid, sidesOf(span, 7, positionOf)).volume;
    if (std::abs(finer - coarse.volume) > 1e-9 * finer) {
      return envelopeOf(Kind::grid, sidesOf(span, curvedSteps, positionOf));
    }
    if (pattern.kind() == BoundPattern::Kind::surface) return coarse;
  } catch (const Error&) {
    // A warp need not reach the corners of a grid that its solid misses.
  }
  return {};
}

/// The one that the document gives the part.
std::optional<Envelope> givenEnvelope(const Part& part, const Context& context) {
  if (part.envelope == part.solid) return {};
  if (part.envelope) return envelopeOfSolid(Kind::macrostructure, part.envelope, context);
  const auto* patterned = std::get_if<Solid::Patterned>(&part.solid->kind);
  if (!patterned || !part.solid->children.empty()) return {};
  if (!patterned->region) return envelopeOfGrid(*patterned->pattern, part.solid->transform);
  const std::optional<BoundGrid> grid = patterned->pattern->grid();
  if (!grid || grid->counted) return {};
  return envelopeOfSolid(Kind::region, patterned->region, context);
}

Envelope envelopeOfFile(const std::filesystem::path& path, const Context& context) {
  const std::string name = path.string();
  const auto part =
      standardLoader()->loadPart(name, readFile(path, name, {name}, "Check the path."), context);
  const double size = norm(part->bounds().size()) * part->millimetresPerUnit().value_or(1);
  Envelope envelope = envelopeOf(Kind::file, *meshOf(*part, 1e-4 * size));
  envelope.volume = measureUnion(envelope.mesh, context).volume;
  return envelope;
}

Envelope envelopeOfAll(std::span<const Part> parts, std::span<const NamedMesh> meshes,
                       const BuildOptions& options, const Context& context) {
  if (!options.envelopeFile.empty()) return envelopeOfFile(options.envelopeFile, context);
  const Kind wanted = options.envelope == BuildOptions::Envelope::box    ? Kind::box
                      : options.envelope == BuildOptions::Envelope::hull ? Kind::hull
                                                                         : Kind::mixed;
  Envelope all;
  for (std::size_t n = 0; n < meshes.size(); ++n) {
    std::optional<Envelope> own;
    if (n < parts.size() && wanted == Kind::mixed) own = givenEnvelope(parts[n], context);
    if (!own || own->mesh.triangles.empty()) own = envelopeAround(*meshes[n].mesh, wanted);
    all.kind = n == 0 || own->kind == all.kind ? own->kind : Kind::mixed;
    all.volume += own->volume;
    append(all.mesh, own->mesh);
  }
  return all;
}

/// The bodies and voids of a mesh, each without what lies within it.
class Pieces {
 public:
  Pieces(MeshPtr mesh, MeshShells found) : mesh_(std::move(mesh)), found_(std::move(found)) {}

  void addTo(Porosity& porosity) {
    const std::vector<MeshShell>& shells = found_.shells;
    if (shells.size() < 2) return;
    triangles_.resize(shells.size());
    for (const Triangle& corners : mesh_->triangles) {
      triangles_[found_.ofVertex[corners[0]]].push_back(corners);
    }
    std::vector<Bounds> boxes;
    boxes.reserve(shells.size());
    for (const MeshShell& shell : shells) boxes.push_back(shell.bounds);
    const scene::BoxTree tree(boxes);
    std::vector<double> volumes(shells.size());
    std::vector<Vec3> moments(shells.size());
    for (std::uint32_t n = 0; n < shells.size(); ++n) {
      const Vec3 moment = momentOf(n);
      volumes[n] += shells[n].volume;
      moments[n] = moments[n] + moment;
      if (const std::optional<std::uint32_t> outer = shellAround(n, tree)) {
        volumes[*outer] += shells[n].volume;
        moments[*outer] = moments[*outer] + moment;
      }
    }
    const auto main = static_cast<std::size_t>(std::ranges::max_element(volumes) - volumes.begin());
    for (std::size_t n = 0; n < shells.size(); ++n) {
      if (n == main) continue;
      const Vec3 centre = volumes[n] != 0 ? moments[n] / volumes[n] : boxes[n].centre();
      (shells[n].volume < 0 ? porosity.closedVoids : porosity.loosePieces)
          .push_back({std::abs(volumes[n]), centre, boxes[n]});
    }
  }

 private:
  Vec3 momentOf(std::uint32_t shell) const {
    const Vec3 middle = found_.shells[shell].bounds.centre();
    Vec3 sum;
    for (const Triangle& corners : triangles_[shell]) {
      const Vec3 a = mesh_->vertices[corners[0]] - middle, b = mesh_->vertices[corners[1]] - middle,
                 c = mesh_->vertices[corners[2]] - middle;
      sum = sum + (a + b + c) * dot(a, cross(b, c));
    }
    return sum / 24 + middle * found_.shells[shell].volume;
  }

  /// The body that a void lies in, or the void that a body lies in.
  std::optional<std::uint32_t> shellAround(std::uint32_t inner, const scene::BoxTree& tree) {
    const std::vector<MeshShell>& shells = found_.shells;
    const bool isVoid = shells[inner].volume < 0;
    const Vec3& point = mesh_->vertices[triangles_[inner][0][0]];
    std::vector<std::uint32_t> around = tree.find({point, point});
    std::erase_if(around, [&](std::uint32_t n) {
      return (shells[n].volume < 0) == isVoid ||
             std::abs(shells[n].volume) <= std::abs(shells[inner].volume);
    });
    std::ranges::sort(around, {}, [&](std::uint32_t n) { return std::abs(shells[n].volume); });
    for (const std::uint32_t n : around) {
      if (isVoid && n == around.back()) return n;
      if (trees_.try_emplace(n, mesh_, triangles_[n]).first->second.winding(point) != 0) return n;
    }
    return {};
  }

  MeshPtr mesh_;
  MeshShells found_;
  std::vector<std::vector<Triangle>> triangles_;
  std::map<std::uint32_t, TriangleTree> trees_;
};

/// Which pieces are loose shows only in the whole, so no part of it can be meshed alone.
bool dropsFragments(const Solid& solid) {
  const auto* patterned = std::get_if<Solid::Patterned>(&solid.kind);
  return (patterned && patterned->dropFragments) ||
         std::ranges::any_of(solid.children, [](const auto& one) { return dropsFragments(*one); });
}

/// Triangles that keep the volume still cut into a small pore, so its walls are meshed again.
EmptyBall refined(const EmptyBall& ball, std::span<const Part> parts, const MeshPtr& envelope,
                  const Context& context) {
  constexpr double leeway = 0.06, tolerance = 0.001;
  const double half = (1 + 4 * leeway) * ball.radius;
  const Bounds near = Bounds{ball.centre, ball.centre}.grown(half);
  Solid all{.kind = Solid::Union{}};
  for (const Part& part : parts) {
    if (!part.solid->bounds.overlaps(near)) continue;
    if (dropsFragments(*part.solid)) return ball;
    all.children.push_back(part.solid);
    all.bounds.add(part.solid->bounds);
  }
  if (all.children.empty()) return ball;
  Solid box{.kind = Solid::Box{near.size()}, .transform = Transform::translation(ball.centre)};
  box.bounds = near;
  Solid walls{.kind = Solid::Intersection{},
              .children = {std::make_shared<Solid>(all), std::make_shared<Solid>(box)}};
  walls.bounds = near.intersected(all.bounds);
  // Bounds the work where the walls have detail far finer than the pore.
  const MeshOptions options{.tolerance = tolerance * ball.radius, .memoryLimit = 1e8};
  try {
    const auto mesh = std::make_shared<Mesh>(
        buildMesh(std::make_shared<Solid>(walls), options, {.cancelled = context.cancelled}));
    const EmptyBall least{(1 - leeway) * ball.radius, ball.centre};
    const EmptyBall found = largestEmptyBallNear(mesh, envelope, least, 2 * leeway * ball.radius);
    const double change = found.radius / ball.radius;
    if (found.radius > least.radius && change < 1 + leeway) {
      return {found.radius, found.centre, change * ball.limit};
    }
  } catch (const Error&) {
    context.throwIfCancelled();
  }
  return ball;
}

void addPore(Porosity& porosity, std::span<const Part> parts, std::span<const NamedMesh> united,
             const MeshPtr& envelope, const BuildOptions& options, const Context& context) {
  constexpr double bytesPerTriangle = 280;
  constexpr std::size_t hintLimit = 16;
  MeshPtr solid = united.front().mesh;
  if (united.size() > 1) {
    const auto all = std::make_shared<Mesh>();
    for (const NamedMesh& named : united) append(*all, *named.mesh);
    solid = all;
  }
  const Measures room = measure(*envelope);
  // Material may lie beyond any other envelope, and then the difference is no bound.
  const bool holdsAll = porosity.envelope == Kind::box || porosity.envelope == Kind::hull;
  const double empty =
      room.volume - (holdsAll ? porosity.relativeDensity * porosity.envelopeVolume : 0);
  // A hull is not exact, and the chinks between it and a round solid are no pores.
  const double least = porosity.envelope == Kind::hull ? 1e-4 : 1e-9;
  if (empty <= least * room.volume && porosity.closedVoids.empty()) return;
  const double limit = std::cbrt((std::abs(empty) + least * room.volume) * 0.75 / std::numbers::pi);
  porosity.poreLimit = 2 * limit;
  const double memory = bytesPerTriangle * static_cast<double>(solid->triangles.size());
  if (memory > memoryAllowance(options.mesh.memoryLimit)) return;

  std::vector<Vec3> hints;
  for (const Porosity::Piece& piece : porosity.closedVoids) {
    if (hints.size() < hintLimit) hints.push_back(piece.centre);
  }
  EmptyBall ball = largestEmptyBall(solid, envelope, hints, limit, context);
  if (ball.radius > 0) ball = refined(ball, parts, envelope, context);
  porosity.poreSize = 2 * ball.radius;
  porosity.poreCentre = ball.centre;
  porosity.poreLimit = 2 * ball.limit;
}

template <typename AddPieces>
Porosity porosityOf(std::span<const Part> parts, std::span<const NamedMesh> meshes,
                    std::span<const NamedMesh> united, const Measures& total,
                    const BuildOptions& options, const Context& context, AddPieces addPieces) {
  Envelope envelope = envelopeOfAll(parts, meshes, options, context);
  Porosity porosity{.envelope = envelope.kind, .envelopeVolume = envelope.volume};
  if (!(envelope.volume > 0)) return porosity;
  porosity.relativeDensity = total.volume / envelope.volume;
  addPieces(porosity);
  for (std::vector<Porosity::Piece>* list : {&porosity.closedVoids, &porosity.loosePieces}) {
    std::ranges::stable_sort(*list, std::greater(), &Porosity::Piece::volume);
  }
  addPore(porosity, parts, united, std::make_shared<Mesh>(std::move(envelope.mesh)), options,
          context);
  return porosity;
}

}  // namespace

Porosity measurePorosity(std::span<const Part> parts, std::span<const NamedMesh> meshes,
                         std::span<const NamedMesh> united, const Measures& total,
                         const BuildOptions& options, const Context& context) {
  return porosityOf(parts, meshes, united, total, options, context, [&](Porosity& porosity) {
    for (const NamedMesh& one : united) Pieces(one.mesh, findShells(*one.mesh)).addTo(porosity);
  });
}

Porosity measurePorosity(const ImportedPart& part, const Measures& total,
                         const BuildOptions& options, const Context& context) {
  // Twice the volume over the area is the thickness of a wall, or the radius of a rod.
  const double usual = std::min(1e-4 * norm(total.bounds.size()), 0.02 * total.volume / total.area);
  const std::array<NamedMesh, 1> meshes{
      {{"", meshOf(part, options.mesh.tolerance.value_or(usual))}}};
  const auto* triangles = dynamic_cast<const UnitedPart*>(&part);
  const auto united = triangles ? triangles->united() : nullptr;
  if (!united) return measurePorosity({}, meshes, meshes, total, options, context);
  return porosityOf({}, meshes, meshes, total, options, context, [&](Porosity& porosity) {
    Pieces({united, &united->mesh}, united->shells).addTo(porosity);
    const double scale = part.millimetresPerUnit().value_or(1);
    for (std::vector<Porosity::Piece>* list : {&porosity.closedVoids, &porosity.loosePieces}) {
      for (Porosity::Piece& piece : *list) {
        piece = {piece.volume * scale * scale * scale,
                 piece.centre * scale,
                 {piece.bounds.low * scale, piece.bounds.high * scale}};
      }
    }
  });
}

std::vector<Report::PartMeasures> measureFluids(const Scene& scene, const BuildOptions& options,
                                                const Context& context) {
  std::vector<Report::PartMeasures> fluids;
  for (const Part& fluid : scene.fluids()) {
    const auto same = [&](const Part& part) { return part.name == fluid.name; };
    if (std::ranges::any_of(scene.parts(), same)) continue;
    fluids.push_back({fluid.name, measure(buildMesh(fluid.solid, options.mesh, context))});
  }
  return fluids;
}

}  // namespace meso
