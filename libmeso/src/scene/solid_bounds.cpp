#include "scene/solid_bounds.hpp"

#include "scene/outline.hpp"
#include "scene/polar.hpp"

namespace meso::scene {
namespace {

bool keepsAxes(const Transform& transform) {
  return std::all_of(transform.axes.begin(), transform.axes.end(), [](const Vec3& axis) {
    return (axis.x != 0) + (axis.y != 0) + (axis.z != 0) <= 1;
  });
}

Bounds under(const Transform& outer, const Solid& solid, bool close);

/// The bounds of each kind of solid under a transform.
struct KindBounds {
  const Solid& solid;
  Transform transform;
  bool close = false;

  template <class Support>
  Bounds supported(const Support& support) const {
    return supportedBounds(transform, support);
  }
  static double radial(const Vec3& d) { return std::sqrt(d.x * d.x + d.y * d.y); }
  Bounds child(std::size_t n) const { return under(transform, *solid.children[n], close); }
  Bounds grownChild(double distance) const {
    const Bounds box = child(0);
    if (box.empty()) return {};
    const Vec3 by = (*this)(Solid::Sphere{1}).size() * (distance / 2);
    return Bounds{box.low - by, box.high + by}.intersected(Bounds::everything());
  }

  Bounds operator()(const Solid::Box& box) const {
    return transform(Bounds{box.size / -2, box.size / 2});
  }
  Bounds operator()(const Solid::Sphere& sphere) const {
    return supported([&](const Vec3& d) { return sphere.radius * norm(d); });
  }
  Bounds operator()(const Solid::Ellipsoid& ellipsoid) const {
    const Transform stretch = Transform::scaling(ellipsoid.radii);
    return supported([&](const Vec3& d) { return norm(stretch(d)); });
  }
  Bounds operator()(const Solid::Cone& cone) const {
    return supported([&](const Vec3& d) {
      const double rise = d.z * cone.height / 2;
      return std::max(cone.bottomRadius * radial(d) - rise, cone.topRadius * radial(d) + rise);
    });
  }
  Bounds operator()(const Solid::Torus& torus) const {
    return supported(
        [&](const Vec3& d) { return torus.majorRadius * radial(d) + torus.minorRadius * norm(d); });
  }
  Bounds operator()(const Solid::Extrude& extrude) const {
    return supported([&](const Vec3& d) {
      double most = -infinity;
      for (const Vec2& p : extrude.points) most = std::max(most, p.x * d.x + p.y * d.y);
      return most + std::abs(d.z) * extrude.height / 2;
    });
  }
  Bounds operator()(const Solid::Revolve& revolve) const {
    const double cosine = expr::compute(expr::Op::cosd, revolve.angle);
    const double sine = expr::compute(expr::Op::sind, revolve.angle);
    return supported([&](const Vec3& d) {
      const bool swept = std::fmod(atan2d(d.y, d.x) + 360, 360) <= revolve.angle;
      const double outwards = swept ? radial(d) : std::max(d.x, d.x * cosine + d.y * sine);
      double most = -infinity;
      for (const Vec2& p : revolve.points) most = std::max(most, p.x * outwards + p.y * d.z);
      return most;
    });
  }
  Bounds operator()(const Solid::Import& import) const {
    const Bounds own = import.part->bounds();
    if (!close || keepsAxes(transform)) return transform(own);
    Bounds box;
    const std::shared_ptr<const Mesh> mesh = import.part->mesh(1e-4 * norm(own.size()));
    for (const Vec3& vertex : mesh->vertices) box.add(transform(vertex));
    return box;
  }
  Bounds operator()(const Solid::Implicit&) const { return Bounds::everything(); }
  Bounds operator()(const Solid::Complement&) const { return Bounds::everything(); }
  Bounds operator()(const Solid::Union&) const {
    Bounds box;
    for (std::size_t n = 0; n < solid.children.size(); ++n) box.add(child(n));
    return box;
  }
  Bounds operator()(const Solid::Intersection&) const {
    Bounds box = Bounds::everything();
    for (std::size_t n = 0; n < solid.children.size(); ++n) box = box.intersected(child(n));
    return box;
  }
  Bounds operator()(const Solid::Difference&) const { return child(0); }
  Bounds operator()(const Solid::Offset& offset) const { return grownChild(offset.distance); }
  Bounds operator()(const Solid::Shell& shell) const { return grownChild(shell.thickness / 2); }
  Bounds operator()(const Solid::Blend&) const { return (*this)(Solid::Union{}); }
  Bounds operator()(const Solid::Patterned& patterned) const {
    Bounds cells = transform(patterned.pattern->bounds());
    if (patterned.region) cells = cells.intersected(under(transform, *patterned.region, close));
    if (solid.children.empty()) return cells;
    Bounds box = child(0);
    if (patterned.skin > 0 || patterned.operation == Operation::difference) return box;
    if (patterned.operation == Operation::union_) {
      box.add(cells);
      return box;
    }
    return patterned.region ? box : box.intersected(cells);
  }
};

Bounds under(const Transform& outer, const Solid& solid, bool close) {
  const Bounds moved = outer(solid.bounds);
  if (!close && keepsAxes(outer)) return moved;
  return std::visit(KindBounds{solid, outer * solid.transform, close}, solid.kind)
      .intersected(moved);
}

Side sideFrom(bool inside, bool outside) {
  return inside ? Side::inside : outside ? Side::outside : Side::unknown;
}

Side opposite(Side side) { return sideFrom(side == Side::outside, side == Side::inside); }

Side both(Side a, Side b) {
  return sideFrom(a == Side::inside && b == Side::inside, a == Side::outside || b == Side::outside);
}

Side classify(const Solid& solid, const Bounds& box, std::size_t& work);

/// The side of a box, given in the solid's own frame, for each kind of solid.
struct KindSide {
  const Solid& solid;
  Bounds box;
  std::size_t& work;

  Side child(std::size_t n, double margin = 0) const {
    return classify(*solid.children[n], box.grown(margin), work);
  }
  Side slab(int axis, double thickness) const {
    return sideFrom(farthestOf(box)[axis] <= thickness / 2, nearestOf(box)[axis] > thickness / 2);
  }
  static Side ball(const Bounds& box, double radius) {
    return sideFrom(norm(farthestOf(box)) <= radius, norm(nearestOf(box)) > radius);
  }

  Side operator()(const Solid::Box& shape) const {
    return both(slab(0, shape.size.x), both(slab(1, shape.size.y), slab(2, shape.size.z)));
  }
  Side operator()(const Solid::Sphere& sphere) const { return ball(box, sphere.radius); }
  Side operator()(const Solid::Ellipsoid& ellipsoid) const {
    return ball(Transform::scaling(ellipsoid.radii).inverse()(box), 1);
  }
  Side operator()(const Solid::Cone& cone) const {
    const auto radiusAt = [&](double z) {
      return std::lerp(cone.bottomRadius, cone.topRadius,
                       std::clamp(z / cone.height + 0.5, 0., 1.));
    };
    const double a = radiusAt(box.low.z);
    const double b = radiusAt(box.high.z);
    const expr::Range radii = radiiOf(box);
    return both(slab(2, cone.height),
                sideFrom(radii.high <= std::min(a, b), radii.low > std::max(a, b)));
  }
  Side operator()(const Solid::Torus& torus) const {
    const expr::Range radii = radiiOf(box);
    return ball({{radii.low - torus.majorRadius, 0, box.low.z},
                 {radii.high - torus.majorRadius, 0, box.high.z}},
                torus.minorRadius);
  }
  Side operator()(const Solid::Extrude& extrude) const {
    work += extrude.points.size() / 8;
    const auto ranges = rangesOf(box);
    return both(slab(2, extrude.height), sideOfOutline(extrude.points, ranges[0], ranges[1]));
  }
  Side operator()(const Solid::Revolve& revolve) const {
    work += revolve.points.size() / 8;
    const Side section = sideOfOutline(revolve.points, radiiOf(box), {box.low.z, box.high.z});
    if (revolve.angle == 360) return section;
    const expr::Range azimuths = azimuthsOf(box);
    const double low = std::fmod(azimuths.low + 360, 360);
    const double high = low + azimuths.high - azimuths.low;
    return both(section, sideFrom(high <= revolve.angle, low > revolve.angle && high < 360));
  }
  Side operator()(const Solid::Import& import) const {
    return sideFrom(false, !box.overlaps(import.part->bounds()));
  }
  Side operator()(const Solid::Implicit& implicit) const {
    const Tape& tape = implicit.value.tape();
    work += tape.code.size() / 2 + 100 * tape.callees.size();
    expr::Range range;
    tape.enclose(rangesOf(box), {&range, 1});
    // Where the value may not be a number, the builder must come and find that out.
    return range.maybeNan ? Side::unknown : sideFrom(range.high <= 0, range.low > 0);
  }
  Side operator()(const Solid::Complement&) const { return opposite(child(0)); }
  /// Of the space outside the children from `first` on.
  Side outsideAll(std::size_t first) const {
    Side side = Side::inside;
    for (std::size_t n = first; n < solid.children.size() && side != Side::outside; ++n) {
      side = both(side, opposite(child(n)));
    }
    return side;
  }
  Side operator()(const Solid::Union&) const { return opposite(outsideAll(0)); }
  Side operator()(const Solid::Difference&) const { return both(child(0), outsideAll(1)); }
  Side operator()(const Solid::Intersection&) const {
    Side side = Side::inside;
    for (std::size_t n = 0; n < solid.children.size() && side != Side::outside; ++n) {
      side = both(side, child(n));
    }
    return side;
  }
  Side operator()(const Solid::Offset& offset) const { return child(0, std::abs(offset.distance)); }
  Side operator()(const Solid::Shell& shell) const {
    return sideFrom(false, child(0, shell.thickness / 2) != Side::unknown);
  }
  Side operator()(const Solid::Blend&) const {
    const Side first = child(0);
    return first == child(1) ? first : Side::unknown;
  }
  Side operator()(const Solid::Patterned& patterned) const {
    const bool adds = solid.children.empty() || patterned.operation == Operation::union_;
    return sideFrom(false, !adds && child(0) == Side::outside);
  }
};

Side classify(const Solid& solid, const Bounds& box, std::size_t& work) {
  ++work;
  if (!box.overlaps(solid.bounds)) return Side::outside;
  return std::visit(KindSide{solid, solid.transform.inverse()(box), work}, solid.kind);
}

}  // namespace

Bounds derivedBounds(const Solid& solid) {
  return std::visit(KindBounds{solid, solid.transform}, solid.kind);
}

SolidPtr composed(decltype(Solid::kind) kind, std::vector<SolidPtr> children,
                  const SourceLocation& location) {
  auto solid = std::make_shared<Solid>(
      Solid{.kind = std::move(kind), .children = std::move(children), .location = location});
  solid->bounds = derivedBounds(*solid);
  return solid;
}

Bounds boundsUnder(const Transform& outer, const Solid& solid) {
  return under(outer, solid, false);
}

Bounds closeBoundsUnder(const Transform& outer, const Solid& solid) {
  return under(outer, solid, true);
}

Bounds searchedBounds(const Solid& solid, const Effort& effort) {
  // About a tenth of a second.
  constexpr std::size_t workLimit = 3'000'000;
  std::size_t work = 0;
  return shrinkAround(
      [&](const Bounds& box) {
        return work > workLimit ? Side::unknown : classify(solid, box, work);
      },
      solid.bounds, effort);
}

Side sideOf(const Solid& solid, const Bounds& box) {
  std::size_t work = 0;
  return classify(solid, box, work);
}

}  // namespace meso::scene
