// From a 3MF model to a part: one mesh if it has no beams, and otherwise a solid of the scene's
// own.
#include <fmt/core.h>

#include <map>

#include "diagnostics/codes.hpp"
#include "mesh/point_table.hpp"
#include "mesh_part.hpp"
#include "scene/graph.hpp"
#include "scene/listed_struts.hpp"
#include "scene/solid_bounds.hpp"
#include "scene/strut_section.hpp"
#include "three_mf.hpp"
#include "three_mf_model.hpp"

namespace meso {
namespace three_mf {
namespace {

/// Of objects, triangles and beams, once every component is put in its places.
constexpr double mostPlaced = 2e5, mostPieces = 2e8;

template <class Visit>
void forEachObject(const std::vector<Placed>& all, const Transform& outer, const Visit& visit) {
  for (const Placed& placed : all) {
    const Transform transform = outer * placed.transform;
    visit(*placed.object, transform);
    forEachObject(placed.object->components, transform, visit);
  }
}

/// Gathers triangles, with one vertex for each position.
class Welder {
 public:
  void add(const Mesh& mesh, const Transform& transform) {
    const bool mirrored = transform.determinant() < 0;
    for (auto triangle : mesh.triangles) {
      for (std::uint32_t& corner : triangle)
        corner = points_.insert(transform(mesh.vertices[corner])).first;
      if (mirrored) std::swap(triangle[1], triangle[2]);
      triangles_.push_back(triangle);
    }
  }
  Mesh mesh() && { return {std::move(points_).points(), std::move(triangles_)}; }

 private:
  PointTable points_{1024};
  std::vector<std::array<std::uint32_t, 3>> triangles_;
};

Strut lineOf(const Object& object, const Beam& beam) {
  return {{object.mesh.vertices[beam.vertices[0]], object.mesh.vertices[beam.vertices[1]]},
          beam.radii};
}

/// Whether the next beam makes this one the hull of its balls, as Meso writes a steep taper.
bool hasSleeve(const Object& object, std::size_t number) {
  if (number + 1 >= object.beams.size()) return false;
  const Beam &beam = object.beams[number], &next = object.beams[number + 1];
  if (beam.caps != std::array{Cap::sphere, Cap::sphere} ||
      next.caps != std::array{Cap::butt, Cap::butt})
    return false;
  const Strut wanted = sleeveOf(lineOf(object, beam)), found = lineOf(object, next);
  double miss = 0;
  for (int end = 0; end < 2; ++end) {
    miss +=
        norm(wanted.ends[end] - found.ends[end]) + std::abs(wanted.radii[end] - found.radii[end]);
  }
  return miss < hullSlack * std::min(beam.radii[0], beam.radii[1]);
}

class Solids {
 public:
  /// With `skeleton`, each beam is a strut of its own radii, whatever its caps.
  Solids(const std::string& name, const Context& context, bool skeleton = false)
      : name_(name), context_(context), skeleton_(skeleton) {}

  /// Null if there is nothing.
  SolidPtr of(const std::vector<Placed>& all) {
    std::vector<SolidPtr> solids;
    for (const Placed& placed : all) {
      const SolidPtr own = of(*placed.object);
      if (!own) continue;
      solids.push_back(
          placed.transform == Transform{} ? own : make(Solid::Union{}, {own}, placed.transform));
    }
    return unionOf(std::move(solids));
  }

 private:
  SolidPtr make(decltype(Solid::kind) kind, std::vector<SolidPtr> children = {},
                const Transform& transform = {}) const {
    auto solid = std::make_shared<Solid>(
        Solid{std::move(kind), std::move(children), transform, {}, {name_}});
    solid->bounds = scene::derivedBounds(*solid);
    return solid;
  }

  SolidPtr unionOf(std::vector<SolidPtr> solids) const {
    std::erase(solids, nullptr);
    if (solids.size() > 1) return make(Solid::Union{}, std::move(solids));
    return solids.empty() ? nullptr : solids[0];
  }

  SolidPtr of(const Object& object) {
    if (const auto known = objects_.find(&object); known != objects_.end()) return known->second;
    return objects_[&object] = unionOf({meshOf(object), latticeOf(object), of(object.components)});
  }

  SolidPtr meshOf(const Object& object) {
    SolidPtr& solid = meshes_[&object];
    if (solid || object.mesh.triangles.empty()) return solid;
    Welder welder;
    welder.add(object.mesh, {});
    return solid = make(Solid::Import{
               std::make_shared<MeshPart>(name_, std::move(welder).mesh(), context_), name_});
  }

  SolidPtr latticeOf(const Object& object) {
    std::vector<Strut> struts;
    std::vector<SolidPtr> shapes;
    divide(object, struts, shapes);
    const SolidPtr clip = object.clippingMesh ? meshOf(*object.clippingMesh) : nullptr;
    if (!struts.empty()) {
      Solid::Patterned patterned{std::make_shared<scene::ListedStruts>("beams", std::move(struts))};
      if (shapes.empty() && object.clipping == Clipping::inside) return make(patterned, {clip});
      shapes.push_back(make(patterned));
    }
    SolidPtr all = unionOf(std::move(shapes));
    if (!all || !clip) return all;
    if (object.clipping == Clipping::inside) return make(Solid::Intersection{}, {all, clip});
    return make(Solid::Difference{}, {all, clip});
  }

  /// Into hulls of balls wherever they give the same solid, and shapes for flat ends.
  void divide(const Object& object, std::vector<Strut>& struts,
              std::vector<SolidPtr>& shapes) const {
    // At each vertex: the largest whole ball, and the largest that a strut has there.
    std::vector<double> balls(object.mesh.vertices.size()), made(balls.size());
    for (const Ball& ball : object.balls)
      balls[ball.vertex] = std::max(balls[ball.vertex], ball.radius);
    for (const Beam& beam : object.beams) {
      for (int end = 0; end < 2; ++end) {
        double& ball = balls[beam.vertices[end]];
        if (endsInBall(object, beam, end)) ball = std::max(ball, beam.radii[end]);
      }
    }
    for (std::size_t n = 0; n < object.beams.size(); ++n) {
      const Beam& beam = object.beams[n];
      Strut strut = lineOf(object, beam);
      const bool flat =
          balls[beam.vertices[0]] < beam.radii[0] || balls[beam.vertices[1]] < beam.radii[1];
      if (flat && !skeleton_) {
        addShapes(strut, beam.caps, balls[beam.vertices[0]], balls[beam.vertices[1]], shapes);
        continue;
      }
      // With the balls at its ends, a frustum is the hull of the two balls that it is tangent to.
      const double cosine = cosineOf(strut);
      if (hasSleeve(object, n)) {
        ++n;
      } else if (!skeleton_ && 1 - cosine > 1.01 * hullSlack) {
        strut.radii = {strut.radii[0] * cosine, strut.radii[1] * cosine};
      }
      struts.push_back(strut);
      for (int end = 0; end < 2; ++end) {
        made[beam.vertices[end]] = std::max(made[beam.vertices[end]], strut.radii[end]);
      }
    }
    for (std::size_t n = 0; n < balls.size(); ++n) {
      if (balls[n] > made[n]) struts.push_back(scene::ballAt(object.mesh.vertices[n], balls[n]));
    }
  }

  /// Of the angle between a frustum's side and its axis.
  static double cosineOf(const Strut& line) {
    const double length = norm(line.ends[1] - line.ends[0]);
    return length / std::hypot(length, line.radii[1] - line.radii[0]);
  }

  /// The inner half of a ball may lie within the frustum.
  static bool endsInBall(const Object& object, const Beam& beam, int end) {
    if (beam.caps[end] != Cap::hemisphere) return beam.caps[end] == Cap::sphere;
    const Strut line = lineOf(object, beam);
    return norm(line.ends[1] - line.ends[0]) >= beam.radii[end] &&
           (beam.radii[end] <= beam.radii[1 - end] || 1 - cosineOf(line) <= hullSlack);
  }

  void addShapes(const Strut& line, const std::array<Cap, 2>& caps, double firstBall,
                 double secondBall, std::vector<SolidPtr>& shapes) const {
    const Vec3 along = line.ends[1] - line.ends[0];
    shapes.push_back(make(Solid::Cone{line.radii[0], line.radii[1], norm(along)}, {},
                          sectionFrame(line.ends[0] + along / 2, along, {})));
    for (int end = 0; end < 2; ++end) {
      const double radius = line.radii[end];
      if (caps[end] != Cap::hemisphere || (end == 0 ? firstBall : secondBall) >= radius) continue;
      const SolidPtr outer = make(Solid::Box{{4 * radius, 4 * radius, 2 * radius}}, {},
                                  Transform::translation({0, 0, radius}));
      shapes.push_back(make(Solid::Intersection{}, {make(Solid::Sphere{radius}), outer},
                            sectionFrame(line.ends[end], end == 0 ? -along : along, {})));
    }
  }

  const std::string& name_;
  const Context& context_;
  bool skeleton_;
  std::map<const Object*, SolidPtr> objects_, meshes_;
};

class LatticePart final : public ImportedPart, public scene::BeamSource {
 public:
  LatticePart(std::string name, Model model, SolidPtr solid)
      : name_(std::move(name)), model_(std::move(model)), solid_(std::move(solid)) {}

  /// Quiet, since reading has warned of the same meshes.
  SolidPtr skeleton(const Context& context) const {
    return Solids(name_, {.cancelled = context.cancelled}, true).of(model_.items);
  }

  std::optional<double> millimetresPerUnit() const override { return model_.millimetresPerUnit; }
  Bounds bounds() const override { return solid_->bounds; }
  SolidPtr solid() const override { return solid_; }
  std::shared_ptr<const Mesh> mesh(double tolerance) const override {
    MeshOptions options;
    if (std::isfinite(tolerance)) options.tolerance = tolerance;
    return std::make_shared<Mesh>(buildMesh(solid_, options));
  }

  std::vector<Strut> beams() const override {
    std::vector<Strut> all;
    forEachObject(model_.items, {}, [&](const Object& object, const Transform& transform) {
      const double scale = std::cbrt(std::abs(transform.determinant()));
      for (std::size_t n = 0; n < object.beams.size(); n += hasSleeve(object, n) ? 2 : 1) {
        const Strut line = lineOf(object, object.beams[n]);
        all.push_back({{transform(line.ends[0]), transform(line.ends[1])},
                       {line.radii[0] * scale, line.radii[1] * scale}});
      }
      for (const Ball& ball : object.balls) {
        all.push_back(
            scene::ballAt(transform(object.mesh.vertices[ball.vertex]), ball.radius * scale));
      }
    });
    return all;
  }

 private:
  std::string name_;
  Model model_;
  SolidPtr solid_;
};

}  // namespace
}  // namespace three_mf

std::shared_ptr<const ImportedPart> read3mf(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  using namespace three_mf;
  Model model = readModel(name, bytes, context);
  double placed = 0, pieces = 0;
  bool lattice = false;
  forEachObject(model.items, {}, [&](const Object& object, const Transform&) {
    lattice = lattice || !object.beams.empty() || !object.balls.empty();
    pieces += static_cast<double>(object.mesh.triangles.size() + object.beams.size());
    if (++placed <= mostPlaced && pieces <= mostPieces) return;
    fail(Code::tooLarge, {name},
         fmt::format("'{}' places more than {:.0f} objects, or {:.0f} triangles and beams", name,
                     mostPlaced, mostPieces),
         "Export fewer copies.");
  });
  if (!lattice) {
    Welder welder;
    forEachObject(model.items, {}, [&](const Object& object, const Transform& transform) {
      welder.add(object.mesh, transform);
    });
    return std::make_shared<MeshPart>(name, std::move(welder).mesh(), context,
                                      model.millimetresPerUnit);
  }
  SolidPtr solid = Solids(name, context).of(model.items);
  if (solid->bounds.empty()) {
    fail(Code::badPart, {name},
         fmt::format("the beams of '{}' all lie outside their clipping mesh", name));
  }
  return std::make_shared<LatticePart>(name, std::move(model), std::move(solid));
}

SolidPtr skeletonOf(const ImportedPart& part, const Context& context) {
  const auto* lattice = dynamic_cast<const three_mf::LatticePart*>(&part);
  return lattice ? lattice->skeleton(context) : part.solid();
}

}  // namespace meso
