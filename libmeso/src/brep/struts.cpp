// Lattices of round struts. Their faces are written down directly, with those of a convex
// macrostructure; only struts at which rounding defeats that go through the kernel's Booleans.
#include "brep/struts.hpp"

#include <fmt/format.h>

#include <set>

#include "brep/builder.hpp"
#include "brep/strut_curve.hpp"
#include "scene/fragments.hpp"
#include "scene/strut_section.hpp"

namespace meso::brep {
namespace {

using direct::Enclosure;
using direct::Lattice;
using direct::latticeOf;
using direct::Quadric;

/// Each takes the kernel about a second, and a chance of failure.
constexpr std::size_t mostSetAside = 300;

bool addPrism(const Solid::Extrude& prism, const Transform& transform, double depth,
              std::vector<Quadric>& walls) {
  const auto corner = [&](std::size_t n) {
    const Vec2& point = prism.points[n % prism.points.size()];
    return Vec3{point.x, point.y, 0};
  };
  const auto add = [&](const Vec3& point, const Vec3& u, const Vec3& v) {
    const Vec3 normal = normalized(cross(transform.direction(u), transform.direction(v))) *
                        (transform.determinant() > 0 ? 1 : -1);
    walls.push_back(Quadric::plane(transform(point - normalized(cross(u, v)) * depth), normal));
  };
  for (std::size_t n = 0; n < prism.points.size(); ++n) {
    const Vec3 along = corner(n + 1) - corner(n);
    const double turn = cross(normalized(along), normalized(corner(n + 2) - corner(n + 1))).z;
    if (turn < 1e-3) return false;
    add(corner(n), along, {0, 0, 1});
  }
  add({0, 0, prism.height / 2}, {1, 0, 0}, {0, 1, 0});
  add({0, 0, -prism.height / 2}, {0, 1, 0}, {1, 0, 0});
  return true;
}

bool addCone(const Solid::Cone& cone, const Transform& transform, double depth,
             std::vector<Quadric>& walls) {
  const double scale = norm(transform.axes[0]), height = cone.height * scale;
  const double narrowing = (cone.bottomRadius - cone.topRadius) * scale;
  const double slant = std::hypot(height, narrowing), sine = narrowing / slant;
  const double cosine = height / slant, spare = height / 100;
  const Vec3 axis = normalized(transform.axes[2]);
  const Vec3 bottom = transform.origin - axis * (height / 2);
  // The side runs a little past both ends, and must not come to its apex.
  const double first = cone.bottomRadius * scale + spare * sine - depth * scale / cosine;
  if (std::min(first, first - (slant + 2 * spare) * sine) < spare) return false;
  const double radius = first / cosine;
  walls.push_back({Quadric::Kind::side, bottom - axis * (spare * cosine + radius * sine), axis,
                   direct::perpendicularTo(axis), radius, sine, cosine, slant + 2 * spare});
  walls.push_back(Quadric::plane(bottom + axis * (depth * scale), -axis));
  walls.push_back(Quadric::plane(bottom + axis * (height - depth * scale), axis));
  return true;
}

/// Adds the walls of the points deeper than `depth` in a convex solid, or returns false. `depth` is
/// in the parent's frame, which `outer` maps.
bool addWalls(const Solid& solid, const Transform& outer, double depth,
              std::vector<Quadric>& walls) {
  const Transform transform = outer * solid.transform;
  if (depth != 0 && !solid.transform.keepsAngles()) return false;
  depth /= norm(solid.transform.axes[0]);
  if (std::holds_alternative<Solid::Intersection>(solid.kind) ||
      (std::holds_alternative<Solid::Union>(solid.kind) && solid.children.size() == 1)) {
    return std::all_of(solid.children.begin(), solid.children.end(), [&](const SolidPtr& child) {
      return addWalls(*child, transform, depth, walls);
    });
  }
  if (const auto prism = asExtrusion(solid)) return addPrism(*prism, transform, depth, walls);
  if (!transform.keepsAngles()) return false;
  if (const auto* cone = std::get_if<Solid::Cone>(&solid.kind)) {
    return addCone(*cone, transform, depth, walls);
  }
  const auto* ball = std::get_if<Solid::Sphere>(&solid.kind);
  if (ball == nullptr || ball->radius <= depth) return false;
  walls.push_back(
      {.centre = transform.origin, .radius = (ball->radius - depth) * norm(transform.axes[0])});
  return true;
}

/// What a pattern's struts are cut by. With a `skin` around it, the enclosure is the cavity.
struct Setting {
  const Solid* patterned = nullptr;
  Transform transform;
  /// In the pattern's frame; holds the struts that matter.
  Bounds bounds;
  Enclosure enclosure;
  std::optional<Enclosure> skin;
};

std::optional<Setting> settingOf(const Solid& solid, const Transform& transform) {
  if (std::holds_alternative<Solid::Union>(solid.kind) && solid.children.size() == 1) {
    if (scene::dropsFragments(*solid.children[0])) return std::nullopt;
    return settingOf(*solid.children[0], transform * solid.children[0]->transform);
  }
  const auto* applied = std::get_if<Solid::Patterned>(&solid.kind);
  if (applied == nullptr || applied->pattern->kind() != BoundPattern::Kind::struts ||
      applied->fillet > 0 || !transform.keepsAngles()) {
    return std::nullopt;
  }
  Setting setting{&solid, transform, applied->pattern->bounds(), {}, {}};
  const bool alone = solid.children.empty();
  const Solid* limit = alone ? applied->region.get() : solid.children[0].get();
  if (limit == nullptr) return setting;
  const double skin = alone ? 0 : applied->skin;
  const bool keeps = alone || applied->operation == Operation::intersection;
  if (!alone && (applied->region || skin < 0 || applied->operation == Operation::union_)) {
    return std::nullopt;
  }
  setting.bounds = setting.bounds.intersected(limit->bounds);
  setting.enclosure = {{}, transform(limit->bounds), keeps == (skin > 0)};
  if (!addWalls(*limit, transform, skin, setting.enclosure.walls)) return std::nullopt;
  if (skin > 0) {
    setting.skin = {{}, setting.enclosure.bounds, true};
    if (!addWalls(*limit, transform, 0, setting.skin->walls)) return std::nullopt;
  }
  return setting;
}

/// Takes every other link at the lattice's faults out of the graph: a fault needs two of them.
std::vector<Strut> setAside(StrutGraph& graph, const Lattice& lattice, const Context& context) {
  std::set<std::array<std::uint32_t, 2>> faulty;
  for (const std::uint32_t patch : lattice.faults) faulty.insert(lattice.patches[patch].nodes);
  std::array<std::vector<Strut>, 2> sides;
  std::size_t found = 0;
  for (std::size_t n = 0; n < graph.links.size() + graph.nodes.size(); ++n) {
    const bool marked =
        n < graph.links.size() && (faulty.contains(graph.links[n].nodes) ||
                                   faulty.contains({graph.links[n].nodes[0], direct::none}) ||
                                   faulty.contains({graph.links[n].nodes[1], direct::none}));
    sides[marked && found++ % 2 == 0 ? 1 : 0].push_back(graph.strut(n));
  }
  if (found == 0 || graph.links.size() == 1) {
    throw KernelFailure("the faces of a strut do not close up");
  }
  graph = graphOf(sides[0], context);
  return sides[1];
}

}  // namespace

bool mayBeDirect(const Solid& solid) { return settingOf(solid, solid.transform).has_value(); }

std::optional<Lattice> directLattice(const Solid& solid, const Transform& transform, int variant,
                                     const Context& context) {
  const std::optional<Setting> setting = settingOf(solid, transform);
  if (!setting || setting->bounds.empty()) return std::nullopt;
  const auto& applied = std::get<Solid::Patterned>(setting->patterned->kind);
  context.progress("Building struts", 0);
  std::vector<Strut> struts = applied.pattern->struts(setting->bounds);
  if (anyCurved(*applied.pattern, struts)) return std::nullopt;
  for (Strut& strut : struts) {
    if (!isRound(strut)) return std::nullopt;
    for (Vec3& end : strut.ends) end = setting->transform(end);
    for (double& radius : strut.radii) radius *= norm(setting->transform.axes[0]);
  }
  const StrutGraph graph = graphOf(struts, context);
  struts = std::vector<Strut>();
  for (int attempt = variant; attempt < variant + direct::variantCount; ++attempt) {
    Lattice lattice = latticeOf(graph, setting->enclosure, attempt, context);
    if (setting->skin) enclose(lattice, latticeOf({}, *setting->skin, attempt, context), context);
    if (lattice.faults.empty()) return lattice;
  }
  return std::nullopt;
}

BodyList strutBodies(std::vector<Strut> struts, int variant, const Context& context) {
  StrutGraph graph = graphOf(struts, context);
  struts.clear();
  Lattice lattice = latticeOf(graph, {}, variant, context);
  for (int attempt = 1; !lattice.faults.empty(); ++attempt) {
    if (attempt >= direct::variantCount) {
      const std::vector<Strut> more = setAside(graph, lattice, context);
      struts.insert(struts.end(), more.begin(), more.end());
      if (struts.size() > mostSetAside) {
        throw Hopeless(fmt::format("at least {} struts just touch others", struts.size()));
      }
    }
    lattice = latticeOf(graph, {}, variant + attempt, context);
  }
  Region whole{bodiesOf(lattice, context)};
  if (!struts.empty()) whole = unite(whole, {strutBodies(struts, variant, context)}, context);
  return std::move(whole.bodies);
}

}  // namespace meso::brep
