#include "scene/signed_distance.hpp"

#include <numbers>

#include "diagnostics/codes.hpp"
#include "scene/centre_line.hpp"
#include "scene/solid_bounds.hpp"

namespace meso::scene {
namespace {

using Function = SignedDistance::Function;

/// Slack as a share of the size: for arithmetic, for the single precision of mesh files, and for
/// triangles that stand for curved faces.
constexpr double roundingSlack = 1e-9, fileSlack = 1e-6, facetSlack = 1e-4;

struct Measure {
  Function at;
  /// Whether it is the true distance on that side.
  bool exactInside = false, exactOutside = false;
};

double toBox(const Bounds& box, const Vec3& p) {
  const Vec3 beyond = max(box.low - p, p - box.high);
  return norm(max(beyond, {})) + std::min(std::max({beyond.x, beyond.y, beyond.z}), 0.0);
}

/// If `revolved`, sides along x = 0 are no surface.
double toOutline(const std::vector<Vec2>& points, double x, double y, bool revolved) {
  const Vec3 p{x, y, 0};
  double least = infinity;
  bool inside = false;
  Vec3 a{points.back().x, points.back().y, 0};
  for (const Vec2& next : points) {
    const Vec3 b{next.x, next.y, 0};
    if (!revolved || a.x > 0 || b.x > 0) {
      least = std::min(least, norm(p - mix(a, b, nearestAlong(a, b, p))));
    }
    if ((a.y > y) != (b.y > y) && x < a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y)) inside = !inside;
    a = b;
  }
  return inside ? -least : least;
}

/// At most the least factor by which the transform changes a length.
double leastStretch(const Transform& transform) {
  const auto& axes = transform.inverse().axes;
  double greatest = 0;
  for (const Vec3& a : axes) {
    greatest = std::max(greatest, std::abs(dot(a, axes[0])) + std::abs(dot(a, axes[1])) +
                                      std::abs(dot(a, axes[2])));
  }
  return 1 / std::sqrt(greatest);
}

template <class Value>
Vec3 slopeOf(const Value& value, const Vec3& p, double step) {
  Vec3 slope;
  for (int a = 0; a < 3; ++a) {
    Vec3 shift;
    shift[a] = step;
    slope[a] = (value(p + shift) - value(p - shift)) / (2 * step);
  }
  return slope;
}

/// The value over its slope, and no more than `most`. What is not a number lies outside.
template <class Value>
double firstOrder(const Value& value, const Vec3& p, double most) {
  const double here = value(p);
  if (here == 0) return 0;
  const double distance = std::abs(here) / norm(slopeOf(value, p, 1e-6 * most));
  return (here < 0 ? -1 : 1) * (distance > 0 && distance < most ? distance : most);
}

Function toFormula(const Formula& formula, double size) {
  return [formula, size](const Vec3& p, bool sure) {
    double distance = firstOrder(formula, p, size / 4);
    while (sure && std::abs(distance) > 1e-4 * size) {
      expr::Range range;
      formula.tape().enclose(rangesOf(Bounds{p, p}.grown(std::abs(distance))), {&range, 1});
      if (range.low > 0 || range.high < 0) break;
      distance /= 2;
    }
    return distance;
  };
}

/// A part that gives one mesh whatever is asked for, so that its error is known.
class FixedMesh final : public ImportedPart {
 public:
  explicit FixedMesh(const ImportedPart& part)
      : bounds_(part.bounds()), mesh_(part.mesh(0.7 * facetSlack * norm(bounds_.size()))) {}
  std::optional<double> millimetresPerUnit() const override { return 1; }
  Bounds bounds() const override { return bounds_; }
  std::shared_ptr<const Mesh> mesh(double) const override { return mesh_; }

 private:
  Bounds bounds_;
  std::shared_ptr<const Mesh> mesh_;
};

class Compiler {
 public:
  explicit Compiler(DepthSource source) : source_(std::move(source)) {}

  /// `where` is in the parent's frame.
  Measure measure(const SolidPtr& solid, const Bounds& where) {
    const Transform back = solid->transform.inverse();
    const double stretch = leastStretch(solid->transform);
    const double outer = std::exchange(scale_, scale_ * stretch);
    const Node node{solid, back(where)};
    Measure own = std::visit([&](const auto& kind) { return of(kind, node); }, solid->kind);
    scale_ = outer;
    if (solid->transform == Transform{}) return own;
    const bool even = solid->transform.keepsAngles();
    return {[=, at = own.at](const Vec3& p, bool sure) { return stretch * at(back(p), sure); },
            even && own.exactInside, even && own.exactOutside};
  }

  double slack = 0;
  bool seams = false;

 private:
  struct Node {
    const SolidPtr& solid;
    /// In the solid's own frame.
    Bounds where;
    double size() const { return norm(where.size()); }
  };

  template <class Distance>
  static Measure exact(const Distance& distance) {
    return {[distance](const Vec3& p, bool) { return distance(p); }, true, true};
  }
  static Measure revolved(const std::vector<Vec2>& points) {
    return exact([=](const Vec3& p) { return toOutline(points, std::hypot(p.x, p.y), p.z, true); });
  }
  static Measure negated(const Measure& of) {
    return {[at = of.at](const Vec3& p, bool sure) { return -at(p, sure); }, of.exactOutside,
            of.exactInside};
  }
  /// The intersection. A point well outside one solid is not held against the later ones.
  static Measure greatest(std::vector<Measure> all, double wellOutside = infinity) {
    if (all.size() == 1) return all[0];
    const bool inside = std::ranges::all_of(all, &Measure::exactInside);
    return {[all = std::move(all), wellOutside](const Vec3& p, bool sure) {
              double value = -infinity;
              for (auto each = all.begin(); each != all.end() && value < wellOutside; ++each) {
                value = std::max(value, each->at(p, sure));
              }
              return value;
            },
            inside && wellOutside == infinity, false};
  }

  Measure meshed(const SolidPtr& solid, double share) {
    if (!source_) {
      fail(Code::unsupported, solid->location, "this shape cannot be trimmed to without a loader",
           "Set SceneOptions::loader, for example to standardLoader().");
    }
    const double size = norm(solid->bounds.size());
    slack = std::max(slack, scale_ * (share * size + fileSlack * norm(solid->bounds.centre())));
    return exact([depth = source_(solid)](const Vec3& p) { return -depth(p); });
  }

  /// The true distance to a child on the given sides, as far as `reach`.
  Function distanceTo(const SolidPtr& child, const Node& node, bool inside, bool outside,
                      double reach) {
    const Measure plain = measure(child, node.where.grown(reach));
    if ((plain.exactInside || !inside) && (plain.exactOutside || !outside)) return plain.at;
    if (child->bounds.empty()) return plain.at;
    if (child->bounds.finite()) return meshed(child, facetSlack).at;
    const Bounds box = node.where.grown(3 * reach);
    const auto cutter = std::make_shared<Solid>(Solid{
        .kind = Solid::Box{box.size()}, .transform = {.origin = box.centre()}, .bounds = box});
    return meshed(composed(Solid::Intersection{}, {cutter, child}, child->location), facetSlack).at;
  }

  /// The children, with those from `negatedFrom` on turned inside out.
  std::vector<Measure> children(const Node& node, std::size_t negatedFrom) {
    seams |= node.solid->children.size() > 1;
    std::vector<Measure> all;
    for (const SolidPtr& child : node.solid->children) {
      const Measure own = measure(child, node.where);
      all.push_back(all.size() < negatedFrom ? own : negated(own));
    }
    return all;
  }

  static Measure of(const Solid::Box& box, const Node&) {
    return exact([size = box.size](const Vec3& p) { return toBox({size / -2, size / 2}, p); });
  }
  static Measure of(const Solid::Sphere& sphere, const Node&) {
    return exact([sphere](const Vec3& p) { return norm(p) - sphere.radius; });
  }
  static Measure of(const Solid::Ellipsoid& ellipsoid, const Node&) {
    return {[r = ellipsoid.radii](const Vec3& p, bool) {
      return (norm({p.x / r.x, p.y / r.y, p.z / r.z}) - 1) * std::min({r.x, r.y, r.z});
    }};
  }
  static Measure of(const Solid::Cone& cone, const Node&) {
    const double z = cone.height / 2;
    return revolved({{0, -z}, {cone.bottomRadius, -z}, {cone.topRadius, z}, {0, z}});
  }
  static Measure of(const Solid::Torus& torus, const Node&) {
    return exact([torus](const Vec3& p) {
      return std::hypot(std::hypot(p.x, p.y) - torus.majorRadius, p.z) - torus.minorRadius;
    });
  }
  static Measure of(const Solid::Extrude& extrude, const Node&) {
    return exact([extrude](const Vec3& p) {
      const double side = toOutline(extrude.points, p.x, p.y, false);
      const double cap = std::abs(p.z) - extrude.height / 2;
      return side > 0 && cap > 0 ? std::hypot(side, cap) : std::max(side, cap);
    });
  }
  static Measure of(const Solid::Revolve& revolve, const Node&) {
    if (revolve.angle >= 360) return revolved(revolve.points);
    const double half = revolve.angle * std::numbers::pi / 360;
    const auto wedge = [c = std::cos(half), s = std::sin(half)](const Vec3& p) {
      const Vec3 q{p.x * c + p.y * s, std::abs(p.y * c - p.x * s), 0};
      const Vec3 side{c, s, 0};
      return std::copysign(norm(q - side * std::max(dot(q, side), 0.0)), q.y * c - q.x * s);
    };
    return greatest({revolved(revolve.points), exact(wedge)});
  }
  Measure of(const Solid::Import& import, const Node& node) {
    if (const SolidPtr solid = import.part->solid()) return measure(solid, node.where);
    const auto part = std::make_shared<FixedMesh>(*import.part);
    const bool curved = import.part->faceCount() > 0;
    return meshed(composed(Solid::Import{part, import.src}, {}, node.solid->location),
                  curved ? facetSlack : fileSlack);
  }
  static Measure of(const Solid::Implicit& implicit, const Node& node) {
    return {toFormula(implicit.value, node.size())};
  }
  Measure of(const Solid::Union&, const Node& node) { return negated(greatest(children(node, 0))); }
  Measure of(const Solid::Intersection&, const Node& node) {
    return greatest(children(node, SIZE_MAX));
  }
  Measure of(const Solid::Difference&, const Node& node) { return greatest(children(node, 1)); }
  Measure of(const Solid::Complement&, const Node& node) { return children(node, 0)[0]; }
  Measure of(const Solid::Offset& offset, const Node& node) {
    const double by = offset.distance;
    const bool grows = by > 0;
    const Function at = distanceTo(node.solid->children[0], node, by < 0, grows, std::abs(by));
    return {[=](const Vec3& p, bool sure) { return at(p, sure) - by; }, by < 0, grows};
  }
  Measure of(const Solid::Shell& shell, const Node& node) {
    const double half = shell.thickness / 2;
    const Function at = distanceTo(node.solid->children[0], node, true, true, half);
    return {[=](const Vec3& p, bool sure) { return std::abs(at(p, sure)) - half; }, false, true};
  }
  Measure of(const Solid::Blend& blend, const Node& node) {
    const double size = node.size();
    const Function a = distanceTo(node.solid->children[0], node, true, true, size / 4);
    const Function b = distanceTo(node.solid->children[1], node, true, true, size / 4);
    const auto value = [a, b, weight = blend.weight](const Vec3& p) {
      return std::lerp(a(p, false), b(p, false), weight(p));
    };
    return {[=](const Vec3& p, bool sure) { return firstOrder(value, p, size / 16) / (1 + sure); }};
  }
  Measure of(const Solid::Patterned& patterned, const Node& node) {
    seams = true;
    const bool alone = node.solid->children.empty();
    std::vector<Measure> change;
    if (patterned.region) change.push_back(measure(patterned.region, node.where));
    if (!alone && patterned.skin > 0) {
      change.push_back(of(Solid::Offset{-patterned.skin}, node));
    }
    const Measure cells{toCells(patterned.pattern, node.size())};
    const bool keeps = !alone && patterned.operation == Operation::intersection;
    change.push_back(keeps ? negated(cells) : cells);
    Measure changed = greatest(std::move(change), node.size() / 100);
    if (alone) return changed;
    const Measure body = measure(node.solid->children[0], node.where);
    if (patterned.operation != Operation::union_) return greatest({body, negated(changed)});
    return negated(greatest({negated(body), negated(changed)}));
  }

  /// Looks only at the cells near the point, so the value is capped.
  Function toCells(const std::shared_ptr<const BoundPattern>& pattern, double size) const {
    if (pattern->kind() == BoundPattern::Kind::surface) return toFormula(pattern->surface(), size);
    const Bounds all = pattern->bounds();
    const double reach = std::min(size, norm(all.size()) / std::cbrt(1 + pattern->count(all))) / 8;
    if (pattern->kind() == BoundPattern::Kind::struts) {
      return [pattern, reach](const Vec3& p, bool) {
        double least = reach;
        for (const Strut& strut : pattern->struts(Bounds{p, p}.grown(reach))) {
          for (const Strut& chord : CentreLine(*pattern, strut).chords()) {
            least = std::min(least, distanceToStrut(chord, p));
          }
        }
        return least;
      };
    }
    return [pattern, reach, cells = std::make_shared<InstanceDistances>(pattern, source_)](
               const Vec3& p, bool sure) {
      double least = reach;
      for (const Instance& instance : pattern->instances(Bounds{p, p}.grown(reach))) {
        least = std::min(least, cells->of(instance)(p, sure));
      }
      return least;
    };
  }

  DepthSource source_;
  /// Millimetres in a unit of the frame in hand.
  double scale_ = 1;
};

/// Spread evenly over the sphere, and along no axis.
const std::array<Vec3, 64>& probeDirections() {
  static const auto directions = [] {
    std::array<Vec3, 64> all;
    for (std::size_t n = 0; n < all.size(); ++n) {
      // In an order that leaps about, so that the first few already differ widely.
      const auto k = static_cast<double>(n * 27 % all.size());
      const double z = (2 * k + 1) / all.size() - 1, turn = 0.3 + 2.399963229728653 * k;
      all[n] = {std::sqrt(1 - z * z) * std::cos(turn), std::sqrt(1 - z * z) * std::sin(turn), z};
    }
    return all;
  }();
  return directions;
}

}  // namespace

SignedDistance::SignedDistance(const SolidPtr& solid, const Bounds& where,
                               const DepthSource& source) {
  Compiler compiler(source);
  function_ = compiler.measure(solid, where).at;
  slack_ = std::max(compiler.slack, roundingSlack * norm(where.size()) + 1e-14 * norm(where.low));
  seams_ = compiler.seams;
}

// Where two shapes share a face, their union has material on both sides of it and their difference
// on neither. Only a look around the point tells that from a surface.
double SignedDistance::regular(const Vec3& point, double value) const {
  if (!seams_ || std::abs(value) > slack_) return value;
  bool inside = false, outside = false;
  for (const Vec3& direction : probeDirections()) {
    const double beside = function_(point + direction * (8 * slack_), false);
    inside |= beside < -slack_ / 16;
    outside |= beside > slack_ / 16;
    if (inside && outside) return value;
  }
  return inside ? -2 * slack_ : 2 * slack_;
}

Vec3 SignedDistance::normal(const Vec3& point, double step) const {
  return normalized(slopeOf([&](const Vec3& p) { return function_(p, false); }, point, step));
}

std::optional<Vec3> SignedDistance::hit(const Vec3& from, const Vec3& direction,
                                        double reach) const {
  const auto value = [&](double t) { return bound(from + direction * t); };
  double t = 0, here = value(0);
  while (std::abs(here) > slack_ / 16) {
    if (t >= reach) return std::nullopt;
    const double next = std::min(t + std::max(std::abs(here), reach / 32), reach);
    const double there = value(next);
    if ((there > 0) != (here > 0)) {
      return from + direction * rootBetween(value, t, here, next, there, slack_ / 16);
    }
    t = next;
    here = there;
  }
  return from + direction * t;
}

std::optional<Vec3> SignedDistance::foot(const Vec3& point) const {
  const double depth = -estimate(point);
  std::optional<Vec3> nearest;
  // Where faces are equally near, the slope leads between them or nowhere, and a nudge picks one.
  for (const Vec3& nudge : {Vec3{}, probeDirections()[1] * (depth / 1000)}) {
    const Vec3 direction = normal(point + nudge, depth / 1e5);
    const std::optional<Vec3> found = hit(point, direction, 16 * depth);
    if (found && (!nearest || norm(*found - point) < norm(*nearest - point) / 2)) nearest = found;
  }
  return nearest;
}

SignedDistance::Function InstanceDistances::of(const Instance& instance) const {
  Function cell;
  {
    const std::lock_guard lock(mutex_);
    if (const auto known = cells_.find(instance.parameters); known != cells_.end()) {
      cell = known->second;
    }
  }
  if (!cell) {
    cell = Compiler(source_).measure(instance.solid, instance.solid->bounds).at;
    const std::lock_guard lock(mutex_);
    constexpr std::size_t mostKept = 4096;
    if (cells_.size() == mostKept) cells_.clear();
    cells_.emplace(instance.parameters, cell);
  }
  const Transform back = instance.transform.inverse();
  if (!pattern_->morphed()) {
    return [=, stretch = leastStretch(instance.transform)](const Vec3& p, bool sure) {
      return stretch * cell(back(p), sure);
    };
  }
  const auto bent = [=, pattern = pattern_, c = instance.coordinates](const Vec3& p) {
    std::array<double, 3> offsets{};
    pattern->offsets().evaluate(std::array{p.x, p.y, p.z, c.x, c.y, c.z}, offsets);
    return cell(back(Vec3{offsets[0], offsets[1], offsets[2]}), false);
  };
  return [bent, size = norm(instance.bounds.size())](const Vec3& p, bool sure) {
    return firstOrder(bent, p, size / 4) / (1 + sure);
  };
}

double distanceToStrut(const Strut& strut, const Vec3& p) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const double length = norm(along), growth = strut.radii[1] - strut.radii[0];
  double t = growth > 0 ? 1 : 0;
  if (length > std::abs(growth)) {
    const double aside = norm(cross(p - strut.ends[0], along)) / length;
    const double shift = aside * growth / std::sqrt(length * length - growth * growth);
    t = std::clamp((dot(p - strut.ends[0], along) / length + shift) / length, 0.0, 1.0);
  }
  return norm(p - strut.ends[0] - along * t) - strut.radii[0] - growth * t;
}

// False position, with a halving every third step to bound the work.
double rootBetween(const std::function<double(double)>& value, double a, double atA, double b,
                   double atB, double precision) {
  if (atA > 0) {
    std::swap(a, b);
    std::swap(atA, atB);
  }
  for (int step = 1; step < 200 && std::abs(b - a) > precision; ++step) {
    const double least = precision / 2 / std::abs(b - a);
    const double share = step % 3 == 0 ? 0.5 : std::clamp(atA / (atA - atB), least, 1 - least);
    const double t = std::lerp(a, b, share), here = value(t);
    (here > 0 ? b : a) = t;
    (here > 0 ? atB : atA) = here;
  }
  return a;
}

}  // namespace meso::scene
