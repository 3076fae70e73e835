#include "envelope.hpp"

#include <numbers>

#include "brep/brep.hpp"
#include "mesh/overlaps.hpp"
#include "meso/mesher.hpp"

namespace meso {
namespace {

using std::numbers::pi;

/// The integral over a polygon of 1 or, with `moment`, of x.
double integral(const std::vector<Vec2>& points, bool moment) {
  double sum = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec2 &a = points[i], &b = points[(i + 1) % points.size()];
    sum += (a.x * b.y - b.x * a.y) * (moment ? (a.x + b.x) / 6 : 0.5);
  }
  return sum;
}

std::optional<double> closedForm(const Solid& solid);

/// Before the solid's transform.
struct OwnVolume {
  using Volume = std::optional<double>;
  const Solid& solid;

  Volume operator()(const Solid::Box& s) const { return s.size.x * s.size.y * s.size.z; }
  Volume operator()(const Solid::Sphere& s) const { return 4 * pi / 3 * std::pow(s.radius, 3); }
  Volume operator()(const Solid::Ellipsoid& s) const {
    return 4 * pi / 3 * s.radii.x * s.radii.y * s.radii.z;
  }
  Volume operator()(const Solid::Cone& s) const {
    const double a = s.bottomRadius, b = s.topRadius;
    return pi / 3 * s.height * (a * a + a * b + b * b);
  }
  Volume operator()(const Solid::Torus& s) const {
    return 2 * pi * pi * s.majorRadius * s.minorRadius * s.minorRadius;
  }
  Volume operator()(const Solid::Extrude& s) const { return integral(s.points, false) * s.height; }
  Volume operator()(const Solid::Revolve& s) const {
    return integral(s.points, true) * s.angle * pi / 180;
  }
  Volume operator()(const Solid::Import& s) const {
    if (const auto* triangles = dynamic_cast<const UnitedPart*>(s.part.get())) {
      const auto united = triangles->united();
      return (united ? united->measures() : measure(*s.part->mesh(infinity))).volume;
    }
    const ExactSolid* exact = exactSolidOf(*s.part);
    const Measures own = exact ? measure(*exact) : measure(*s.part->mesh(infinity));
    if (own.bodies != 1) return {};  // They may overlap.
    return own.volume / (exact ? std::pow(s.part->millimetresPerUnit().value_or(1), 3) : 1);
  }
  Volume operator()(const Solid::Union&) const {
    return solid.children.size() == 1 ? closedForm(*solid.children[0]) : Volume();
  }
  template <typename Other>
  Volume operator()(const Other&) const {
    return {};
  }
};

std::optional<double> closedForm(const Solid& solid) {
  const std::optional<double> own = std::visit(OwnVolume{solid}, solid.kind);
  if (!own) return {};
  return *own * std::abs(solid.transform.determinant());
}

}  // namespace

std::optional<double> envelopeVolume(const SolidPtr& solid, const Context& context) {
  if (!solid->bounds.finite()) return {};
  if (const std::optional<double> volume = closedForm(*solid)) return volume;
  try {
    return measure(buildMesh(solid, {}, {.cancelled = context.cancelled})).volume;
  } catch (const Error&) {
    // The part itself was built, and is good without its density.
    context.throwIfCancelled();
    return {};
  }
}

}  // namespace meso
