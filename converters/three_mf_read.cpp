// From a 3MF model to a part: one mesh if it has no beams and no negative volumes, and otherwise a
// solid of the scene's own.
#include <fmt/core.h>

#include <map>

#include "diagnostics/codes.hpp"
#include "mesh/point_table.hpp"
#include "mesh_file.hpp"
#include "mesh_part.hpp"
#include "mesher/memory.hpp"
#include "scene/graph.hpp"
#include "scene/listed_struts.hpp"
#include "scene/solid_bounds.hpp"
#include "scene/strut_section.hpp"
#include "three_mf.hpp"
#include "three_mf_model.hpp"

namespace meso {
namespace three_mf {
namespace {

/// Of objects, once every component is put in its places.
constexpr double mostPlaced = 1e6;
/// The least that reading takes for a triangle.
constexpr double bytesPerTriangle = 80;

/// Of some objects with all their copies.
struct Tally {
  double placed = 0, pieces = 0, vertices = 0, bodies = 0;
  bool hasLattice = false, hasNegative = false;
};

bool isBody(const Object& object) {
  return !object.mesh.triangles.empty() || !object.beams.empty() || !object.balls.empty();
}

/// Counts each object once, however often it is placed.
Tally tallyOf(const std::vector<Placed>& all, std::map<const Object*, Tally>& known) {
  Tally sum;
  for (const Placed& placed : all) {
    const Object& object = *placed.object;
    if (!known.contains(&object)) known.emplace(&object, tallyOf(object.components, known));
    const Tally& within = known.at(&object);
    const std::size_t lattice = object.beams.size() + object.balls.size();
    sum.placed += 1 + within.placed;
    sum.pieces += static_cast<double>(object.mesh.triangles.size() + lattice) + within.pieces;
    sum.vertices += static_cast<double>(object.mesh.vertices.size()) + within.vertices;
    if (!placed.negative) sum.bodies += (isBody(object) ? 1 : 0) + within.bodies;
    sum.hasLattice = sum.hasLattice || lattice > 0 || within.hasLattice;
    sum.hasNegative = sum.hasNegative || placed.negative || within.hasNegative;
  }
  return sum;
}

template <class Visit>
void forEachObject(const std::vector<Placed>& all, const Transform& outer, const Visit& visit) {
  for (const Placed& placed : all) {
    if (placed.negative) continue;
    const Transform transform = outer * placed.transform;
    visit(*placed.object, transform);
    forEachObject(placed.object->components, transform, visit);
  }
}

/// Adds the path of each body, in which an object that is called as its owner is left out.
void addBodyNames(const std::vector<Placed>& all, const std::string& owner,
                  std::vector<std::string>& names) {
  constexpr std::size_t longest = 2000;
  for (const Placed& placed : all) {
    if (placed.negative) continue;
    const bool adds = !placed.label.empty() && owner.size() < longest &&
                      !('/' + owner).ends_with('/' + placed.label);
    const std::string path = !adds           ? owner
                             : owner.empty() ? placed.label
                                             : owner + '/' + placed.label;
    if (isBody(*placed.object)) names.push_back(path);
    addBodyNames(placed.object->components, path, names);
  }
}

std::vector<std::string> bodyNamesOf(const Model& model) {
  std::vector<std::string> names;
  addBodyNames(model.items, {}, names);
  return names;
}

/// Those that hold any of the bodies `numbers`, with only these, and the negative volumes that cut
/// them. `next` is the number of the first body in `all`, and moves past the last.
std::vector<Placed> pruned(const std::vector<Placed>& all, std::span<const std::size_t> numbers,
                           std::size_t& next) {
  std::vector<Placed> kept;
  for (Placed placed : all) {
    if (placed.negative) {
      if (!kept.empty()) kept.push_back(placed);
      continue;
    }
    const Object& object = *placed.object;
    const bool own = isBody(object) && std::binary_search(numbers.begin(), numbers.end(), next++);
    std::vector<Placed> components = pruned(object.components, numbers, next);
    if (!own && components.empty()) continue;
    if (!object.components.empty()) {
      auto rest = std::make_shared<Object>(own ? object : Object{object.name});
      rest->components = std::move(components);
      placed.object = std::move(rest);
    }
    kept.push_back(std::move(placed));
  }
  return kept;
}

std::shared_ptr<const ImportedPart> partOfModel(const std::string& name, Model model,
                                                const Context& context);

/// Quiet, since reading has warned of the same meshes.
std::shared_ptr<const ImportedPart> pickFrom(const std::string& name, const Model& model,
                                             std::span<const std::size_t> numbers,
                                             const Context& context) {
  std::size_t next = 0;
  return partOfModel(name, {model.millimetresPerUnit, pruned(model.items, numbers, next)},
                     {.cancelled = context.cancelled});
}

/// Gathers triangles, with one vertex for each position.
class Welder {
 public:
  explicit Welder(std::size_t vertices) : points_(vertices) { triangles_.reserve(2 * vertices); }

  void add(const Mesh& mesh, const Transform& transform) {
    const bool mirrored = transform.determinant() < 0;
    numbers_.assign(mesh.vertices.size(), UINT32_MAX);
    for (auto triangle : mesh.triangles) {
      for (std::uint32_t& corner : triangle) {
        std::uint32_t& number = numbers_[corner];
        if (number == UINT32_MAX) number = points_.insert(transform(mesh.vertices[corner])).first;
        corner = number;
      }
      if (mirrored) std::swap(triangle[1], triangle[2]);
      triangles_.push_back(triangle);
    }
  }
  Mesh mesh() && { return {std::move(points_).points(), std::move(triangles_)}; }

 private:
  PointTable points_;
  std::vector<std::uint32_t> numbers_;
  std::vector<std::array<std::uint32_t, 3>> triangles_;
};

Mesh weldedMesh(const Model& model, const Tally& tally, const Context& context) {
  Welder welder(static_cast<std::size_t>(std::min(tally.vertices, tally.pieces)));
  forEachObject(model.items, {}, [&](const Object& object, const Transform& transform) {
    context.throwIfCancelled();
    welder.add(object.mesh, transform);
  });
  return std::move(welder).mesh();
}

/// Several meshes, each of which is a body.
class AssemblyPart final : public MeshPart {
 public:
  AssemblyPart(const std::string& name, Model model, const Tally& tally, const Context& context)
      : MeshPart(name, weldedMesh(model, tally, context), context, model.millimetresPerUnit),
        name_(name),
        model_(std::move(model)) {}

  std::vector<std::string> bodyNames() const override { return bodyNamesOf(model_); }
  std::shared_ptr<const ImportedPart> pick(std::span<const std::size_t> numbers,
                                           const Context& context) const override {
    return pickFrom(name_, model_, numbers, context);
  }

 private:
  std::string name_;
  Model model_;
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
    std::vector<SolidPtr> solids, cuts;
    const auto cut = [&] {
      if (!solids.empty() && !cuts.empty()) {
        solids = {make(Solid::Difference{}, {unionOf(solids), unionOf(cuts)})};
      }
      cuts.clear();
    };
    for (const Placed& placed : all) {
      const SolidPtr own = of(*placed.object);
      if (!own) continue;
      if (!placed.negative) cut();
      (placed.negative ? cuts : solids)
          .push_back(placed.transform == Transform{}
                         ? own
                         : make(Solid::Union{}, {own}, placed.transform));
    }
    cut();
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
    Welder welder(object.mesh.vertices.size());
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

class SolidPart final : public ImportedPart, public scene::BeamSource {
 public:
  SolidPart(std::string name, Model model, SolidPtr solid)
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

  std::vector<std::string> bodyNames() const override { return bodyNamesOf(model_); }
  std::shared_ptr<const ImportedPart> pick(std::span<const std::size_t> numbers,
                                           const Context& context) const override {
    return pickFrom(name_, model_, numbers, context);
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

void requireRoom(const std::string& name, const Tally& tally) {
  if (tally.placed > mostPlaced) {
    fail(Code::tooLarge, {name},
         fmt::format("'{}' places {:.3g} objects, and the limit is {:.0f}", name, tally.placed,
                     mostPlaced),
         "Export fewer copies.");
  }
  requireRoomForMesh(name, std::max(tally.pieces, tally.vertices));
  const double bytes = bytesPerTriangle * tally.pieces, room = memoryAllowance(0);
  if (tally.hasLattice || tally.hasNegative || bytes <= room) return;
  fail(Code::tooLarge, {name},
       fmt::format("the {:.0f} triangles that '{}' places need {} of memory, and there is {}",
                   tally.pieces, name, describeBytes(bytes), describeBytes(room)),
       "Export fewer copies.");
}

std::shared_ptr<const ImportedPart> partOfModel(const std::string& name, Model model,
                                                const Context& context) {
  std::map<const Object*, Tally> known;
  const Tally tally = tallyOf(model.items, known);
  requireRoom(name, tally);
  if (tally.bodies == 0) {
    fail(Code::badPart, {name},
         fmt::format("'{}' holds no triangles of a solid: its objects are empty, or are supports, "
                     "surfaces, modifiers or of the type 'other'",
                     name));
  }
  if (tally.hasLattice || tally.hasNegative) {
    SolidPtr solid = Solids(name, context).of(model.items);
    if (solid->bounds.empty()) {
      fail(Code::badPart, {name},
           fmt::format("the beams of '{}' all lie outside their clipping mesh", name));
    }
    return std::make_shared<SolidPart>(name, std::move(model), std::move(solid));
  }
  if (tally.bodies > 1)
    return std::make_shared<AssemblyPart>(name, std::move(model), tally, context);
  MeshFile file{.mesh = weldedMesh(model, tally, context),
                .groups = bodyNamesOf(model),
                .runs = {{}},
                .millimetresPerUnit = model.millimetresPerUnit};
  model.items.clear();
  return partOf(name, std::move(file), context);
}

}  // namespace
}  // namespace three_mf

std::shared_ptr<const ImportedPart> read3mf(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  // Meshes can be mended one by one, and the file gets one warning.
  constexpr std::size_t mostTold = 3;
  std::optional<Diagnostic> warning;
  std::size_t count = 0;
  Context held = context;
  held.onWarning = [&](const Diagnostic& found) {
    if (found.code != "imperfect-mesh") return context.warn(found);
    if (++count <= mostTold && warning) warning->message += "; " + found.message;
    if (!warning) warning = found;
  };
  auto part = readAs("3MF", name, bytes, [&] {
    return three_mf::partOfModel(name, three_mf::readModel(name, bytes, held), held);
  });
  if (!warning) return part;
  if (count > mostTold) warning->message += fmt::format("; and so for {} more", count - mostTold);
  context.warn(*warning);
  return part;
}

SolidPtr skeletonOf(const ImportedPart& part, const Context& context) {
  const auto* lattice = dynamic_cast<const three_mf::SolidPart*>(&part);
  return lattice ? lattice->skeleton(context) : part.solid();
}

}  // namespace meso
