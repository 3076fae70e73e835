#include "mesher/feature_size.hpp"

#include <fmt/core.h>

#include "diagnostics/codes.hpp"
#include "implicit/combinations.hpp"
#include "implicit/opaque.hpp"
#include "implicit/primitives.hpp"
#include "mesher/details.hpp"
#include "mesher/memory.hpp"
#include "mesher/probe.hpp"
#include "scene/transition.hpp"
#include "scene/trimmed_pattern.hpp"

namespace meso {
namespace {

/// Steps across a feature: those that keep it whole, and those that give it a good shape.
struct Steps {
  double needed, good;
};
/// A wall is whole if no step can jump it. A rod needs a sample in each of its sections.
constexpr Steps wall{1.3, 1.6}, plate{1.8, 3}, rod{2.2, 4.5}, ball{3, 6}, period{8, 20};
/// Along a radius of curvature of a surface cell. That of a gyroid is a fifth of its period.
constexpr Steps bend{1.4, 2.7};

double outlineWidth(const std::vector<Vec2>& points) {
  double twiceArea = 0, perimeter = 0;
  for (std::size_t n = 0; n < points.size(); ++n) {
    const Vec2 &a = points[n], &b = points[(n + 1) % points.size()];
    twiceArea += a.x * b.y - a.y * b.x;
    perimeter += std::hypot(b.x - a.x, b.y - a.y);
  }
  return std::abs(twiceArea) / perimeter;
}

double smallest(const Vec3& sizes) { return std::min({sizes.x, sizes.y, sizes.z}); }

/// The region itself if it has few cells; else boxes of few cells at its corners and within it.
std::vector<Bounds> sampleRegions(const BoundPattern& pattern, const Bounds& region, double most) {
  if (pattern.count(region) <= most) return {region};
  constexpr int across = 4;
  std::vector<Bounds> regions;
  for (int n = 0; n < across * across * across; ++n) {
    const std::array<int, 3> index{n % across, n / across % across, n / across / across};
    Bounds box = region;
    for (double share = 0.5; share > 1e-12; share /= 2) {
      Bounds smaller;
      for (int axis = 0; axis < 3; ++axis) {
        const double size = region.size()[axis];
        smaller.low[axis] = region.low[axis] + size * (1 - share) * index[axis] / (across - 1);
        smaller.high[axis] = smaller.low[axis] + size * share;
      }
      box = smaller;
      if (pattern.count(box) <= most / 64) break;
    }
    if (pattern.count(box) <= most) regions.push_back(box);
  }
  return regions;
}

/// Adds boxes of few cells that make up the region.
void tile(const BoundPattern& pattern, const Bounds& region, int splits,
          std::vector<Bounds>& tiles) {
  if (splits == 0 || pattern.count(region) <= 4096) return tiles.push_back(region);
  const Vec3 size = region.size();
  const int axis = size.x >= size.y && size.x >= size.z ? 0 : size.y >= size.z ? 1 : 2;
  Bounds first = region, second = region;
  first.high[axis] = second.low[axis] = region.centre()[axis];
  tile(pattern, first, splits - 1, tiles);
  tile(pattern, second, splits - 1, tiles);
}

/// Where to look for a pattern's struts: everywhere, unless they are all alike or far more than a
/// mesh could hold.
std::vector<Bounds> strutRegions(const BoundPattern& pattern, const Bounds& region, double most) {
  if (pattern.grid() && pattern.uniform()) return sampleRegions(pattern, region, 512);
  if (pattern.grid() && pattern.count(region) > 1e5) return sampleRegions(pattern, region, most);
  std::vector<Bounds> tiles;
  tile(pattern, region, 10, tiles);
  return tiles;
}

Vec3 middleOf(const BoundPattern& pattern, const Strut& strut) {
  if (!pattern.morphed() || strut.straight) return (strut.ends[0] + strut.ends[1]) / 2;
  return pattern.position((strut.coordinates[0] + strut.coordinates[1]) / 2);
}

/// Whether several struts end at the point, none of them much thicker there than `radius`.
bool isNeck(const std::vector<Strut>& struts, const Vec3& point, double radius) {
  int ends = 0;
  for (const Strut& strut : struts) {
    for (int end = 0; end < 2; ++end) {
      if (strut.ends[end] != point) continue;
      if (strut.radii[end] > 2 * radius) return false;
      ++ends;
    }
  }
  return ends > 1;
}

/// The lengths of unit steps along the pattern's axes.
Vec3 axisLengths(const BoundPattern& pattern, const Vec3& coordinates) {
  constexpr double step = 1e-4;
  Vec3 lengths;
  for (int axis = 0; axis < 3; ++axis) {
    Vec3 next = coordinates;
    next[axis] += step;
    const double length = norm(pattern.position(next) - pattern.position(coordinates)) / step;
    lengths[axis] = length > 1e-6 ? length : 1;
  }
  return lengths;
}

/// Whether the cells of a surface are other than copies of one.
bool cellsDiffer(const BoundPattern& pattern) {
  if (const auto* trimmed = dynamic_cast<const scene::TrimmedPattern*>(&pattern))
    return cellsDiffer(trimmed->whole());
  const auto* cells = dynamic_cast<const scene::CellPattern*>(&pattern);
  const auto system = pattern.analyticCoordinates();
  return cells == nullptr || !cells->uniform() || !system ||
         system->type != CoordinateSystem::Type::cartesian || cells->layout().graded != nullptr;
}

/// Whether its sizes say all that there is to know of its thickness.
bool isPlain(const Solid& solid) {
  const auto& kind = solid.kind;
  if (std::holds_alternative<Solid::Union>(kind) && solid.children.size() == 1)
    return isPlain(*solid.children[0]);
  return solid.children.empty() && !std::holds_alternative<Solid::Import>(kind) &&
         !std::holds_alternative<Solid::Implicit>(kind) &&
         !std::holds_alternative<Solid::Extrude>(kind) &&
         !std::holds_alternative<Solid::Revolve>(kind);
}

/// Scans the largest solids that hold no pattern. Trimming a pattern leaves slivers of every size,
/// which are not worth keeping.
void addDetails(const SolidPtr& solid, const Transform& toWorld, const Bounds& region,
                SolidFunctions& functions, const Context& context,
                std::vector<FeatureSpacing::Found>& found) {
  const Bounds overlap = region.intersected(solid->bounds);
  if (!overlap.finite() || overlap.size() == Vec3{} || isPlain(*solid)) return;
  if (holdsPattern(*solid)) {
    for (const SolidPtr& child : solid->children) {
      addDetails(child, toWorld * solid->transform, solid->transform.inverse()(overlap), functions,
                 context, found);
    }
    return;
  }
  const double stretch = leastStretch(toWorld);
  const bool gentle = std::holds_alternative<Solid::Import>(solid->kind);
  for (const Detail& detail :
       findDetails(functions.within(solid, overlap), overlap, context, gentle)) {
    const double thickness = stretch * detail.thickness;
    found.push_back({thickness / (detail.slender ? ball : wall).needed, thickness,
                     toWorld(detail.at), solid.get()});
  }
}

constexpr int mostNestedVisits = 500;

bool sameButForPlace(Transform a, const Transform& b) {
  a.origin = b.origin;
  return a == b;
}

/// Cells three or more deep in one another take too long even to survey.
void requireRoomForCells(const FeatureSpacing& features, double memoryLimit, const Solid& solid) {
  constexpr double bytesPerCell = 9000;
  const double memory = bytesPerCell * features.innermostCells;
  if (features.levels < 3 || memory <= memoryLimit) return;
  fail(Code::tooLarge, solid.location,
       fmt::format("patterns {} deep in one another have about {:.2g} cells, which would need "
                   "about {} of memory; the limit is {}",
                   features.levels, features.innermostCells, describeBytes(memory),
                   describeBytes(memoryLimit)));
}

class Walk {
 public:
  Walk(SolidFunctions& functions, double cells, int& visits)
      : functions_(functions), cells_(cells), visits_(visits) {}

  /// `toWorld` leads from the solid's parent, and `region` is what matters in that parent's frame.
  void visit(const Solid& solid, const Transform& toWorld, const Bounds& region) {
    const Bounds overlap = region.intersected(solid.bounds);
    if (overlap.empty()) return;
    const Transform own = toWorld * solid.transform;
    const Bounds within = solid.transform.inverse()(overlap);
    std::visit([&](const auto& kind) { measure(kind, {solid, own, within}); }, solid.kind);
    const bool reaches = std::holds_alternative<Solid::Offset>(solid.kind) ||
                         std::holds_alternative<Solid::Blend>(solid.kind) ||
                         std::holds_alternative<Solid::Complement>(solid.kind);
    // What a shell or a growing offset is made from is no thinner for it.
    if (std::holds_alternative<Solid::Shell>(solid.kind)) return;
    const auto* offset = std::get_if<Solid::Offset>(&solid.kind);
    const double outerGrowth = growth_;
    if (offset != nullptr) growth_ += 2 * std::max(offset->distance, 0.0) * leastStretch(own);
    for (const SolidPtr& child : solid.children) {
      visit(*child, own, reaches ? solid.transform.inverse()(region) : within);
    }
    growth_ = outerGrowth;
  }

  FeatureSpacing result;

 private:
  struct Place {
    const Solid& solid;
    const Transform& toWorld;
    const Bounds& region;

    /// The least thickness of a box of these sizes, once it is placed.
    double thickness(const Vec3& sizes) const {
      return leastStretch(toWorld * Transform::scaling(sizes));
    }
    double thickness(double size) const { return size * leastStretch(toWorld); }
  };

  void note(double size, Steps steps, const Place& place) {
    size += growth_;
    take({size / steps.needed, size / steps.good}, place);
  }

  void take(Steps spacings, const Place& place) {
    if (spacings.needed < result.needed) {
      result.needed = spacings.needed;
      result.location = place.solid.location;
    }
    result.good = std::min(result.good, spacings.good);
  }

  void measure(const Solid::Box& box, const Place& at) { note(at.thickness(box.size), plate, at); }
  void measure(const Solid::Sphere& sphere, const Place& at) {
    note(at.thickness(2 * sphere.radius), ball, at);
  }
  void measure(const Solid::Ellipsoid& ellipsoid, const Place& at) {
    note(at.thickness(2 * ellipsoid.radii), ball, at);
  }
  void measure(const Solid::Cone& cone, const Place& at) {
    const double width = cone.bottomRadius + cone.topRadius;
    note(at.thickness({width, width, 4 * width}), rod, at);
    note(at.thickness({width, width, cone.height}), plate, at);
  }
  void measure(const Solid::Torus& torus, const Place& at) {
    note(at.thickness(2 * torus.minorRadius), rod, at);
  }
  void measure(const Solid::Extrude& extrude, const Place& at) {
    const double width = 1.5 * outlineWidth(extrude.points);
    note(at.thickness({width, width, extrude.height}), plate, at);
  }
  void measure(const Solid::Revolve& revolve, const Place& at) {
    note(at.thickness(1.5 * outlineWidth(revolve.points)), plate, at);
  }
  void measure(const Solid::Import& import, const Place& at) {
    note(at.thickness(1.5 * functions_.thickness(import)), plate, at);
  }
  void measure(const Solid::Implicit&, const Place& at) {
    if (at.solid.bounds.finite()) note(at.thickness(smallest(at.region.size())), ball, at);
  }
  void measure(const Solid::Shell& shell, const Place& at) {
    note(at.thickness(shell.thickness), wall, at);
  }
  template <typename Combination>
  void measure(const Combination&, const Place&) {}

  void measure(const Solid::Patterned& patterned, const Place& at) {
    if (patterned.skin > 0) note(at.thickness(patterned.skin), wall, at);
    if (patterned.region) visit(*patterned.region, at.toWorld, at.region);
    const BoundPattern& pattern = *patterned.pattern;
    const Bounds region = at.region.intersected(pattern.bounds());
    if (region.empty()) return;
    result.levels = std::max(result.levels, 1);
    if (pattern.kind() == BoundPattern::Kind::surface) {
      const ImplicitPtr zone = zoneOf(patterned, at.solid, region);
      const scene::TransitionParts* joined = scene::surfacesJoinedIn(pattern);
      if (joined == nullptr) return measureSurface(pattern, zone, region, at);
      measureLayers(joined->layers, zone, region, at);
      if (joined->struts) measureStruts({joined->struts, patterned.operation}, region, at);
      return;
    }
    if (pattern.kind() == BoundPattern::Kind::struts) return measureStruts(patterned, region, at);

    measureShapes(pattern, region, at);
  }

  void measureShapes(const BoundPattern& pattern, const Bounds& region, const Place& at) {
    std::vector<double> needed, good;
    Walk cell(functions_, 64, visits_);
    SolidPtr seen;
    Transform seenAs;
    const double most = pattern.uniform() ? 512 : cells_;
    for (const Bounds& box : sampleRegions(pattern, region, most)) {
      for (const Instance& instance : pattern.instances(box)) {
        if (!instance.bounds.overlaps(region)) continue;
        Transform toWorld = instance.transform;
        if (pattern.morphed()) {
          toWorld = Transform::scaling(axisLengths(pattern, instance.coordinates)) * toWorld;
        }
        // Cells within cells multiply, so those are looked at anew only where they may differ.
        const bool nested = seen && cell.result.levels > 0;
        const bool same = instance.solid == seen && sameButForPlace(toWorld, seenAs);
        if (!nested || (!same && visits_ < mostNestedVisits)) {
          visits_ += nested ? 1 : 0;
          cell.result = {};
          cell.growth_ = growth_;
          cell.visit(*instance.solid, at.toWorld * toWorld, instance.solid->bounds);
          seen = instance.solid;
          seenAs = toWorld;
        }
        needed.push_back(cell.result.needed);
        good.push_back(cell.result.good);
        result.levels = std::max(result.levels, cell.result.levels + 1);
      }
    }
    if (seen) {
      // `count` has a margin, which would multiply too.
      const double count = pattern.count(region);
      const double cells = count <= most ? static_cast<double>(good.size()) : count;
      result.innermostCells += cells * std::max(cell.result.innermostCells, 1.0);
    }
    if (!good.empty()) take({std::ranges::min(needed), typical(good)}, at);
  }

  /// The thinnest quarter of a graded pattern need only be whole.
  static double typical(std::vector<double>& spacings) {
    const auto quartile = spacings.begin() + static_cast<std::ptrdiff_t>(spacings.size() / 4);
    std::nth_element(spacings.begin(), quartile, spacings.end());
    return *quartile;
  }

  void measureStruts(const Solid::Patterned& patterned, const Bounds& region, const Place& at) {
    const BoundPattern& pattern = *patterned.pattern;
    ImplicitPtr body;
    if (!pattern.uniform() && !at.solid.children.empty() &&
        patterned.operation != Operation::union_ && !holdsPattern(*at.solid.children[0])) {
      body = functions_.within(at.solid.children[0], region);
    }
    // A grading may thin out to nothing beyond the macrostructure.
    const auto matters = [&](const Bounds& box) {
      return !body || (box.overlaps(region) && !(body->restricted(box, {0, 0}).range.low > 0));
    };
    const double stretch = at.thickness(1.0);
    FeatureSpacing::Found thinnest{infinity, 0, {}, &at.solid, "a strut"};
    FeatureSpacing::Found neck{infinity, 0, {}, &at.solid, "a joint of struts"};
    std::vector<double> good;
    for (const Bounds& box : strutRegions(pattern, region, cells_)) {
      const std::vector<Strut> struts = pattern.struts(box);
      for (const Strut& strut : struts) {
        const auto [thin, thick] = std::minmax(strut.radii[0], strut.radii[1]);
        const Vec3& tip = strut.ends[strut.radii[0] == thin ? 0 : 1];
        good.push_back((stretch * (thin + thick) + growth_) / rod.good);
        // A tip may taper to nothing without breaking the strut.
        const double width = stretch * 2 * std::max(thin, thick / 4) + growth_;
        const Bounds line{min(strut.ends[0], strut.ends[1]), max(strut.ends[0], strut.ends[1])};
        if (width / rod.needed < thinnest.needed && matters(line.grown(thick))) {
          thinnest.needed = width / rod.needed;
          thinnest.thickness = width;
          thinnest.at = at.toWorld(thin == thick ? middleOf(pattern, strut) : tip);
        }
        const double tipWidth = stretch * 2 * thin + growth_;
        if (tipWidth < width && tipWidth / rod.needed < neck.needed && isNeck(struts, tip, thin) &&
            matters(Bounds{tip, tip}.grown(thin))) {
          neck.needed = tipWidth / rod.needed;
          neck.thickness = tipWidth;
          neck.at = at.toWorld(tip);
        }
      }
    }
    if (good.empty()) return;
    double spacing = typical(good);
    // A fillet far smaller than the struts is not worth many more triangles.
    if (patterned.fillet > 0)
      spacing = std::clamp(stretch * patterned.fillet, spacing, 1.5 * spacing) / 1.5;
    take({thinnest.needed, spacing}, at);
    const auto keep = [](const auto& found, std::optional<FeatureSpacing::Found>& least) {
      if (found.needed < (least ? least->needed : infinity)) least = found;
    };
    keep(thinnest, result.thinnestStrut);
    if (neck.needed < thinnest.needed) keep(neck, result.neck);
  }

  /// At most 0 where the pattern's cells become part of the solid.
  ImplicitPtr zoneOf(const Solid::Patterned& patterned, const Solid& solid,
                     const Bounds& region) const {
    std::vector<ImplicitPtr> limits{boxFunction(region)};
    SolidPtr body = solid.children.empty() || patterned.operation == Operation::union_
                        ? nullptr
                        : solid.children[0];
    while (body && std::holds_alternative<Solid::Patterned>(body->kind) &&
           body->transform == Transform{}) {
      const bool grows = std::get<Solid::Patterned>(body->kind).operation == Operation::union_;
      body = body->children.empty() || grows ? nullptr : body->children[0];
    }
    for (const SolidPtr& limit : {body, patterned.region}) {
      if (limit && !holdsPattern(*limit)) limits.push_back(functions_.within(limit, region));
    }
    return greatest(std::move(limits));
  }

  /// Each where it has a share.
  void measureLayers(const std::vector<scene::Layer>& layers, const ImplicitPtr& zone,
                     const Bounds& region, const Place& at) {
    // Walls are thinner by up to a quarter where layers mix, and have most of that to spare.
    std::vector<ImplicitPtr> uncovered{zone};
    for (auto layer = layers.rbegin(); layer != layers.rend(); ++layer) {
      std::vector<ImplicitPtr> own = uncovered;
      if (layer->weight) {
        const ImplicitPtr weight = formulaFunction(*layer->weight, layer->location);
        own.push_back(affine(weight, -1, 1e-3));
        uncovered.push_back(affine(weight, 1, 1e-3 - 1));
      }
      measureSurface(*layer->pattern, greatest(std::move(own)), region, at, 0.85);
    }
  }

  /// `thinning` is a factor on the widths that are found.
  void measureSurface(const BoundPattern& pattern, const ImplicitPtr& zone, const Bounds& region,
                      const Place& at, double thinning = 1) {
    const scene::SurfaceParts* parts = scene::surfacePartsOf(pattern);
    if (parts == nullptr) return;
    const auto functionOf = [&](const Formula& formula) {
      return formulaFunction(formula, at.solid.location);
    };
    const ProbeTarget target{functionOf(parts->uncut), greatest({zone, functionOf(parts->cut)}),
                             region, parts->shortestCell, cellsDiffer(pattern)};
    Probed probed;
    try {
      probed = probe(target);
    } catch (const Error&) {
      // A value that is not a number is a fault only where the mesher comes to need it.
      return note(at.thickness(target.cell), period, at);
    }
    if (probed.curvatures.empty()) return note(at.thickness(target.cell), period, at);
    for (Narrow& narrow : probed.walls) narrow.width *= thinning;
    result.probed = true;
    takeProbed(probed, target, at);
  }

  void takeProbed(const Probed& probed, const ProbeTarget& target, const Place& at) {
    const auto found = [&](const Narrow& narrow, bool quiet) {
      const double width = at.thickness(narrow.width) + (narrow.solid ? growth_ : 0);
      const bool flat = narrow.roundness < 0.5;
      return FeatureSpacing::Found{narrow.spacing() * width / narrow.width,
                                   width,
                                   at.toWorld(narrow.at),
                                   &at.solid,
                                   narrow.solid ? (flat ? "a wall" : "a neck") : "a gap",
                                   quiet};
    };
    const auto require = [&](const FeatureSpacing::Found& thin) {
      take({thin.needed, thin.needed}, at);
      if (!result.thinnestStrut || thin.needed < result.thinnestStrut->needed)
        result.thinnestStrut = thin;
    };
    const std::size_t samples = probed.curvatures.size();
    const double cell = at.thickness(target.cell);
    const double radius = at.thickness(1 / probed.curvatures[samples * 3 / 4]);
    const Steps shape{std::min(radius / bend.needed, cell / 4),
                      std::min(radius / bend.good, cell / 16)};
    take(shape, at);

    // A few samples always fall into cusps, and into the tips that a grading leaves.
    const std::size_t rare = samples / (target.graded ? 8 : 50);
    double spacing = shape.good;
    for (const std::vector<Narrow>* narrows : {&probed.walls, &probed.gaps}) {
      if (rare >= narrows->size()) continue;
      const FeatureSpacing::Found usual = found((*narrows)[rare], false);
      require(usual);
      spacing = std::min(spacing, usual.needed);
    }
    if (!probed.walls.empty()) {
      const FeatureSpacing::Found thinnest = found(probed.walls[0], false);
      const bool gradedWall = target.graded && probed.walls[0].roundness < 0.5;
      if (thinnest.needed > spacing / (gradedWall ? 4 : 1.3)) {
        require(thinnest);
      } else if (target.graded) {
        result.details.push_back(thinnest);
      }
    }
    for (const Narrow& pinch : probed.pinches) {
      // Faces that touch have no right topology. A grading, or a cell without order, has pinches of
      // every width, while a regular cell repeats a few.
      const auto alike = [&](const Narrow& other) {
        return std::abs(other.width - pinch.width) < 0.01 * pinch.width;
      };
      const bool regular = !target.graded && std::ranges::count_if(probed.pinches, alike) >= 6;
      const double most = pinch.solid && !target.graded ? 2.5 : 1.3;
      const FeatureSpacing::Found thin = found(pinch, !regular);
      if (regular ? pinch.width > target.cell / 200 : thin.needed > spacing / most)
        result.details.push_back(thin);
    }
  }

  SolidFunctions& functions_;
  /// How many cells of a graded pattern to look at.
  double cells_;
  /// Of cells that hold patterns, by all the walks over one solid.
  int& visits_;
  /// What enclosing offsets add to every size.
  double growth_ = 0;
};

}  // namespace

FeatureSpacing featureSpacing(const SolidPtr& solid, const Vec3& stretch, SolidFunctions& functions,
                              double memoryLimit, const Context& context) {
  int visits = 0;
  Walk walk(functions, 8192, visits);
  const Transform fromGrid = Transform::scaling(stretch);
  walk.visit(*solid, fromGrid.inverse(), solid->bounds);
  requireRoomForCells(walk.result, memoryLimit, *solid);
  for (auto* found : {&walk.result.thinnestStrut, &walk.result.neck}) {
    if (*found) (*found)->at = fromGrid((*found)->at);
  }
  for (FeatureSpacing::Found& detail : walk.result.details) detail.at = fromGrid(detail.at);
  walk.result.good = std::min(walk.result.good, walk.result.needed);
  addDetails(solid, {}, solid->bounds, functions, context, walk.result.details);
  std::ranges::sort(walk.result.details, {}, &FeatureSpacing::Found::needed);
  return walk.result;
}

}  // namespace meso
