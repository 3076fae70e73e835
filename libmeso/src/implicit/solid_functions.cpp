#include "implicit/solid_functions.hpp"

#include "expression/builder.hpp"
#include "implicit/chord_bias.hpp"
#include "implicit/combinations.hpp"
#include "implicit/opaque.hpp"
#include "implicit/point_list.hpp"
#include "implicit/primitives.hpp"
#include "mesh/overlaps.hpp"
#include "mesh/shells.hpp"
#include "mesher/fragments.hpp"
#include "scene/transition.hpp"
#include "scene/trim_cells.hpp"

namespace meso {
namespace {

/// Of a skin, an offset or a shell, the share that a distance found by meshing may be off by.
constexpr double distanceError = 0.003;

std::vector<double> numbersOf(const Bounds& box, double last) {
  return {box.low.x, box.low.y, box.low.z, box.high.x, box.high.y, box.high.z, last};
}

Bounds centred(const Vec3& size) { return {size / -2, size / 2}; }

/// The function scaled so that its slope near its surface is about 1, as the band assumes.
ImplicitPtr withUnitSlope(const ImplicitPtr& function, const Bounds& region) {
  if (!region.finite()) return function;
  constexpr int count = 512;
  const double step = 1e-7 * norm(region.size());
  PointList points;
  for (int n = 0; n < count; ++n) {
    const Vec3 shares{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    Vec3 point;
    for (int axis = 0; axis < 3; ++axis) {
      point[axis] = region.low[axis] + region.size()[axis] * std::fmod(0.5 + n * shares[axis], 1.0);
    }
    points.add(point);
    points.addNeighbours(point, step);
  }
  const double* values = nullptr;
  try {
    values = points.evaluate(*function);
  } catch (const Error&) {
    // A value that is not a number is a fault only where the mesher comes to need it.
    return function;
  }
  // Distance to the surface, and slope.
  std::vector<std::pair<double, double>> samples;
  for (int n = 0; n < count; ++n, values += 4) {
    const double slope = norm(PointList::gradient(values[0], values + 1, step));
    if (slope > 0 && std::isfinite(slope)) samples.emplace_back(std::abs(values[0]) / slope, slope);
  }
  if (samples.empty()) return function;
  std::sort(samples.begin(), samples.end());
  samples.resize(samples.size() / 16 + 1);
  std::ranges::sort(samples, {}, &std::pair<double, double>::second);
  return affine(function, 1 / samples[samples.size() / 2].second, 0);
}

/// Whether two bodies come near enough that one may hide the other's faces.
bool bodiesMayMeet(const Mesh& mesh, double gap) {
  std::vector<Bounds> bodies;
  for (const MeshShell& shell : findShells(mesh).shells) {
    if (shell.volume > 0) bodies.push_back(shell.bounds.grown(gap));
  }
  std::ranges::sort(bodies, {}, [](const Bounds& box) { return box.low.x; });
  for (auto a = bodies.begin(); a != bodies.end(); ++a) {
    for (auto b = a + 1; b != bodies.end() && b->low.x <= a->high.x; ++b) {
      if (a->overlaps(*b)) return true;
    }
  }
  return false;
}

bool isCostly(const Solid& solid) {
  const auto& kind = solid.kind;
  return std::holds_alternative<Solid::Implicit>(kind) ||
         std::holds_alternative<Solid::Offset>(kind) ||
         std::holds_alternative<Solid::Shell>(kind) || std::holds_alternative<Solid::Blend>(kind) ||
         std::holds_alternative<Solid::Patterned>(kind) ||
         std::ranges::any_of(solid.children,
                             [](const SolidPtr& child) { return isCostly(*child); });
}

/// Whether the solid takes long to mesh, and most of it lies outside the box.
bool isWorthCutting(const Solid& solid, const Bounds& box) {
  if (!box.overlaps(solid.bounds) || !holdsPattern(solid)) return false;
  const Vec3 part = box.intersected(solid.bounds).size(), whole = solid.bounds.size();
  return part.x * part.y * part.z < whole.x * whole.y * whole.z / 2;
}

SolidPtr cutTo(const SolidPtr& solid, const Bounds& box) {
  const auto cutter =
      std::make_shared<Solid>(Solid{.kind = Solid::Box{box.size()},
                                    .transform = Transform::translation(box.centre()),
                                    .bounds = box,
                                    .location = solid->location});
  return std::make_shared<Solid>(Solid{.kind = Solid::Intersection{},
                                       .children = {cutter, solid},
                                       .bounds = box.intersected(solid->bounds),
                                       .location = solid->location});
}

}  // namespace

/// The function of one solid in its own frame, by its kind.
class SolidFunctions::Builder {
 public:
  Builder(SolidFunctions& owner, const SolidPtr& solid, const Use& use)
      : owner_(owner), solid_(solid), use_(use) {}

  SolidFunction operator()(const Solid::Box& box) const {
    return {boxFunction(centred(box.size)), true, true};
  }

  SolidFunction operator()(const Solid::Sphere& sphere) const {
    const double radius = sphere.radius + ballBias * bias(sphere.radius);
    return {ellipsoidFunction({radius, radius, radius}), true, true};
  }

  SolidFunction operator()(const Solid::Ellipsoid& ellipsoid) const {
    const Vec3& r = ellipsoid.radii;
    // The principal radii at the end of one axis are the squares of the others over it.
    const auto grown = [&](double a, double b, double c) {
      return a + bias(b * b / a) + bias(c * c / a);
    };
    const bool round = r.x == r.y && r.y == r.z;
    return {ellipsoidFunction({grown(r.x, r.y, r.z), grown(r.y, r.z, r.x), grown(r.z, r.x, r.y)}),
            round, round};
  }

  SolidFunction operator()(const Solid::Cone& cone) const {
    const double z = cone.height / 2;
    const auto grown = [&](double radius) { return radius + bias(radius); };
    return {revolvedFunction(
                {{0, -z}, {grown(cone.bottomRadius), -z}, {grown(cone.topRadius), z}, {0, z}}),
            true, true};
  }

  SolidFunction operator()(const Solid::Torus& torus) const {
    return {torusFunction(torus.majorRadius, torus.minorRadius + bias(torus.minorRadius)), true,
            true};
  }

  SolidFunction operator()(const Solid::Extrude& extrude) const {
    return {prismFunction(extrude.points, extrude.height), true, true};
  }

  SolidFunction operator()(const Solid::Revolve& revolve) const {
    ImplicitPtr turn = revolvedFunction(revolve.points);
    if (revolve.angle >= 360) return {turn, true, true};
    const double radius = std::ranges::max(revolve.points, {}, &Vec2::x).x;
    return {greatest({wedgeFunction(revolve.angle, 2 * radius), turn}), true, false};
  }

  SolidFunction operator()(const Solid::Import& import) const {
    const double size = norm(import.part->bounds().size());
    // Loses at most 0.2% of the volume. A power of two, so that graded copies share meshes.
    double tolerance = std::clamp(owner_.thickness(import) / 600, size / 5e4, size / 2e3);
    if (owner_.tolerance_) tolerance = std::min(tolerance, *owner_.tolerance_ / use_.scale / 4);
    tolerance = std::exp2(std::round(std::log2(tolerance)));
    return owner_.meshes_.get(import.part, {tolerance}, [&] {
      const auto mesh = import.part->mesh(tolerance);
      const double gap = 2 * tolerance;
      const auto* triangles = dynamic_cast<const UnitedPart*>(import.part.get());
      const bool facesWithin = (triangles && triangles->united()) || bodiesMayMeet(*mesh, gap);
      return SolidFunction{meshFunction(mesh, gap), !facesWithin, true};
    });
  }

  SolidFunction operator()(const Solid::Implicit& implicit) const {
    return {formula(implicit.value)};
  }

  SolidFunction operator()(const Solid::Union&) const { return combine(true, false); }
  SolidFunction operator()(const Solid::Intersection&) const { return combine(false, false); }
  SolidFunction operator()(const Solid::Difference&) const { return combine(false, true); }
  SolidFunction operator()(const Solid::Complement&) const { return complement(child(0)); }

  SolidFunction operator()(const Solid::Offset& offset) const {
    const double by = offset.distance;
    if (by == 0) return child(0);
    return {affine(childDistance(0, {by<0, by> 0}, std::abs(by)), 1, -by), by<0, by> 0};
  }

  SolidFunction operator()(const Solid::Shell& shell) const {
    const double half = shell.thickness / 2;
    return {affine(absolute(childDistance(0, {true, true}, half)), 1, -half), false, true};
  }

  SolidFunction operator()(const Solid::Blend& blend) const {
    const double size = norm(use_.region.size());
    const auto distance = [&](int n) {
      return owner_.exact(solid_->children[n], use_, {true, true, true}, size / 4, size / 1e4);
    };
    return {mixed(distance(0), distance(1), formulaFunction(blend.weight, solid_->location))};
  }

  SolidFunction operator()(const Solid::Patterned& patterned) const {
    std::vector<ImplicitPtr> zone;
    if (patterned.region) zone.push_back(owner_.build(patterned.region, use_).function);
    const ImplicitPtr cells = cellsOf(patterned.pattern, patterned.fillet);
    if (solid_->children.empty()) {
      zone.push_back(cells);
      return {greatest(std::move(zone))};
    }
    if (patterned.skin > 0) {
      Use within = use_;
      if (patterned.region && patterned.region->bounds.overlaps(use_.region)) {
        within.region = use_.region.intersected(patterned.region->bounds);
      }
      const double skin = patterned.skin;
      zone.push_back(affine(
          owner_.exact(solid_->children[0], within, {true, false}, skin, distanceError * skin), 1,
          skin));
    }
    zone.push_back(patterned.operation == Operation::intersection ? negated(cells) : cells);
    const ImplicitPtr change = greatest(std::move(zone)), body = child(0).function;
    if (patterned.operation == Operation::union_) return {least({body, change})};
    return {greatest({body, negated(change)})};
  }

 private:
  double bias(double radius) const { return chordBias(radius, use_.spacing); }

  SolidFunction child(std::size_t n) const { return owner_.build(solid_->children[n], use_); }

  ImplicitPtr childDistance(std::size_t n, Sides sides, double reach) const {
    return owner_.exact(solid_->children[n], use_, sides, reach, distanceError * reach);
  }

  static SolidFunction complement(const SolidFunction& of) {
    return {negated(of.function), of.exactOutside, of.exactInside};
  }

  /// The least of distances is a distance outside, and the greatest inside.
  SolidFunction combine(bool unite, bool subtract) const {
    if (solid_->children.size() == 1) return child(0);
    std::vector<ImplicitPtr> functions;
    bool exact = true;
    for (std::size_t n = 0; n < solid_->children.size(); ++n) {
      const SolidFunction part = subtract && n > 0 ? complement(child(n)) : child(n);
      exact = exact && (unite ? part.exactOutside : part.exactInside);
      functions.push_back(part.function);
    }
    if (unite) return {least(std::move(functions)), false, exact};
    return {greatest(std::move(functions)), exact, false};
  }

  ImplicitPtr formula(const Formula& value) const {
    return owner_.formulas_.get(solid_, numbersOf(use_.region, 0), [&] {
      return withUnitSlope(formulaFunction(value, solid_->location), use_.region);
    });
  }

  ImplicitPtr cellsOf(const std::shared_ptr<const BoundPattern>& pattern, double fillet) const {
    if (const auto* joined = scene::surfacesJoinedIn(*pattern); joined && joined->struts) {
      const ImplicitPtr both = least({formula(*joined->surfaces), cellsOf(joined->struts, fillet)});
      const Formula* whole = scene::wholeCellsOf(*pattern);
      return whole ? greatest({formulaFunction(*whole, solid_->location), both}) : both;
    }
    if (pattern->kind() == BoundPattern::Kind::surface) return formula(pattern->surface());
    CellFunction cell = [&owner = owner_, pattern, scale = use_.scale](const Instance& instance,
                                                                       double spacing) {
      SolidPtr solid = instance.solid;
      if (!pattern->uniform() && isCostly(*solid)) {
        // The memos go by object, and each query makes its own.
        std::vector<double> numbers;
        for (const auto& parameter : instance.parameters) {
          numbers.insert(numbers.end(), parameter.begin(), parameter.end());
        }
        solid = owner.cells_.get(pattern, std::move(numbers), [&] { return solid; });
      }
      return owner.build(solid, {solid->bounds, spacing, scale * leastStretch(instance.transform)});
    };
    return patternFunction(pattern, std::move(cell), use_.spacing, {fillet, solid_->location});
  }

  SolidFunctions& owner_;
  const SolidPtr& solid_;
  Use use_;
};

bool holdsPattern(const Solid& solid) {
  return std::holds_alternative<Solid::Patterned>(solid.kind) ||
         std::ranges::any_of(solid.children,
                             [](const SolidPtr& each) { return holdsPattern(*each); });
}

double meanThickness(const Mesh& mesh) {
  double volume = 0, area = 0;
  for (const MeshShell& shell : findShells(mesh).shells) {
    volume += shell.volume;
    area += shell.area;
  }
  return area > 0 ? 2 * std::abs(volume) / area : 0;
}

ImplicitPtr SolidFunctions::function(const SolidPtr& solid, double spacing) {
  return build(solid, {solid->bounds, spacing}).function;
}

ImplicitPtr SolidFunctions::within(const SolidPtr& solid, const Bounds& region) {
  return build(solid, {region}).function;
}

ImplicitPtr SolidFunctions::distance(const SolidPtr& solid, double tolerance) {
  return exact(solid, {solid->bounds}, {true, true}, 0, tolerance);
}

double SolidFunctions::thickness(const Solid::Import& import) {
  return thicknesses_.get(import.part, {}, [&] {
    const double size = norm(import.part->bounds().size());
    // An open mesh encloses no volume to go by.
    return std::max(meanThickness(*import.part->mesh(size / 1e3)), size / 1e4);
  });
}

SolidFunction SolidFunctions::withoutFragments(const SolidPtr& solid, const Use& use) {
  const SolidPtr whole = scene::withFragments(solid);
  // At most 0 where the pieces that stay are nearer than the loose ones.
  const ImplicitPtr staying = partings_.get(solid, {}, [&]() -> ImplicitPtr {
    auto kept = std::make_shared<Mesh>(contour_(whole, norm(solid->bounds.size()) / 500));
    auto loose = std::make_shared<Mesh>(takeFragments(*kept, *solid, {}));
    if (loose->triangles.empty()) return nullptr;
    expr::Builder builder;
    const Formula half(builder.finish(builder.constant(0.5)));
    return mixed(meshFunction(kept), negated(meshFunction(loose)), formulaFunction(half, {}));
  });
  const SolidFunction plain = build(whole, use);
  return staying ? SolidFunction{greatest({plain.function, staying})} : plain;
}

SolidFunction SolidFunctions::build(const SolidPtr& solid, const Use& use) {
  if (scene::dropsFragments(*solid)) return withoutFragments(solid, use);
  const Transform& transform = solid->transform;
  const double stretch = std::cbrt(std::abs(transform.determinant()));
  const Bounds region = use.region.intersected(solid->bounds);
  const Use own{transform.inverse()(region.empty() ? use.region : region), use.spacing / stretch,
                use.scale * stretch};
  const SolidFunction inner = std::visit(Builder(*this, solid, own), solid->kind);
  const bool even = transform.keepsAngles();
  return {transformed(inner.function, transform), even && inner.exactInside,
          even && inner.exactOutside};
}

ImplicitPtr SolidFunctions::exact(const SolidPtr& solid, const Use& use, Sides sides, double reach,
                                  double tolerance) {
  const Use wider{use.region.grown(2 * reach), use.spacing, use.scale};
  const SolidFunction plain = build(solid, wider);
  if ((plain.exactInside || !sides.inside) && (plain.exactOutside || !sides.outside)) {
    return plain.function;
  }
  if (tolerance_) tolerance = std::min(tolerance, *tolerance_ / use.scale / 10);
  // The faces of a cut lie too far out for any distance that matters to be measured to them.
  Bounds cut = use.region.grown(3 * reach);
  if (solid->bounds.finite() && (sides.far || !isWorthCutting(*solid, cut))) cut = {};
  return contours_.get(solid, numbersOf(cut, tolerance), [&] {
    auto mesh =
        std::make_shared<Mesh>(contour_(cut.empty() ? solid : cutTo(solid, cut), tolerance));
    return mesh->triangles.empty() ? outside().function : meshFunction(std::move(mesh));
  });
}

}  // namespace meso
