// Writes the beam lattice extension of 3MF. lib3mf 1.8 has no balls, and faults in its beams.
#include <fmt/format.h>

#include "beam_space.hpp"
#include "diagnostics/codes.hpp"
#include "document/archive.hpp"
#include "mesh_file.hpp"
#include "rounding.hpp"
#include "scene/solid_bounds.hpp"
#include "three_mf.hpp"
#include "three_mf_model.hpp"

namespace meso {
namespace three_mf {
namespace {

using scene::composed;
constexpr std::string_view declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

std::string_view unitName(Unit unit) {
  switch (unit) {
    case Unit::um:
      return "micron";
    case Unit::cm:
      return "centimeter";
    case Unit::m:
      return "meter";
    case Unit::in:
      return "inch";
    case Unit::mm:
      break;
  }
  return "millimeter";
}

/// lib3mf refuses references to characters by number.
std::string escaped(const std::string& name) {
  constexpr std::string_view special = "&<>\"";
  constexpr std::array entities{"&amp;", "&lt;", "&gt;", "&quot;"};
  std::string text;
  for (const char letter : fitForXml(name)) {
    const std::size_t at = special.find(letter);
    text += at == std::string_view::npos ? std::string(1, letter) : entities[at];
  }
  return text;
}

/// The beams and balls of one object, in millimetres.
struct Lattice {
  std::vector<Vec3> vertices;
  std::vector<Beam> beams;
  std::vector<Ball> balls;
  /// No beam is shorter, even once its ends are rounded to single precision.
  double minLength = 0;

  std::uint32_t add(const Vec3& vertex) {
    vertices.push_back(vertex);
    return static_cast<std::uint32_t>(vertices.size() - 1);
  }
};

Lattice latticeOf(const StrutGraph& graph, std::optional<double> tolerance) {
  Lattice lattice;
  double farthest = 0;
  for (const StrutGraph::Node& node : graph.nodes) {
    lattice.add(node.centre);
    farthest = std::max(farthest, norm(node.centre) + node.radius);
  }
  const double shortest = 2e-6 * farthest;
  lattice.minLength = shortest / 4;
  std::vector<double> capped(graph.nodes.size());
  for (std::size_t n = 0; n < graph.links.size(); ++n) {
    const StrutGraph::Link& link = graph.links[n];
    const Strut strut = graph.strut(n);
    const Vec3 along = strut.ends[1] - strut.ends[0];
    // The balls at its nodes stand for it.
    if (norm(along) < shortest) continue;
    lattice.beams.push_back({link.nodes, link.radii});
    for (int end = 0; end < 2; ++end)
      capped[link.nodes[end]] = std::max(capped[link.nodes[end]], link.radii[end]);

    // The frustum through the balls' equators lies within their hull, the deeper the more it
    // tapers.
    const double sine = std::abs(link.radii[1] - link.radii[0]) / norm(along);
    if (sine >= 1) continue;
    const double share = 1 - std::sqrt(1 - sine * sine);
    if (share <= hullSlack &&
        share * std::max(link.radii[0], link.radii[1]) <= tolerance.value_or(infinity))
      continue;
    const Strut sleeve = sleeveOf(strut);
    if (norm(sleeve.ends[1] - sleeve.ends[0]) < shortest) continue;
    lattice.beams.push_back({{lattice.add(sleeve.ends[0]), lattice.add(sleeve.ends[1])},
                             sleeve.radii,
                             {Cap::butt, Cap::butt}});
  }
  for (std::uint32_t n = 0; n < graph.nodes.size(); ++n) {
    const StrutGraph::Node& node = graph.nodes[n];
    if (capped[n] == 0) {
      // A ball must lie at the end of a beam, so one by itself is a beam of hardly any length.
      lattice.beams.push_back(
          {{n, lattice.add(node.centre + Vec3{shortest, 0, 0})}, {node.radius, node.radius}});
    } else if (node.radius > capped[n]) {
      lattice.balls.push_back({n, node.radius});
    }
  }
  return lattice;
}

/// Of a box or an imported part by itself, which need no sampling; else null.
std::shared_ptr<Mesh> ownMesh(const Solid& solid, double tolerance) {
  const Transform& transform = solid.transform;
  const double within = tolerance / std::max({norm(transform.axes[0]), norm(transform.axes[1]),
                                              norm(transform.axes[2])});
  std::shared_ptr<Mesh> mesh;
  if (const auto* box = std::get_if<Solid::Box>(&solid.kind)) {
    mesh = std::make_shared<Mesh>();
    for (int n = 0; n < 8; ++n) {
      mesh->vertices.push_back(
          Transform::scaling(box->size)(Vec3{(n & 1) - 0.5, (n >> 1 & 1) - 0.5, (n >> 2) - 0.5}));
    }
    mesh->triangles = {{0, 2, 3}, {0, 3, 1}, {4, 5, 7}, {4, 7, 6}, {0, 1, 5}, {0, 5, 4},
                       {2, 6, 7}, {2, 7, 3}, {0, 4, 6}, {0, 6, 2}, {1, 3, 7}, {1, 7, 5}};
  } else if (const auto* import = std::get_if<Solid::Import>(&solid.kind)) {
    mesh = std::make_shared<Mesh>(*import->part->mesh(within));
  } else if (std::holds_alternative<Solid::Union>(solid.kind) && solid.children.size() == 1) {
    mesh = ownMesh(*solid.children[0], within);
  }
  if (!mesh) return nullptr;
  for (Vec3& vertex : mesh->vertices) vertex = transform(vertex);
  if (transform.determinant() < 0) {
    for (auto& triangle : mesh->triangles) std::swap(triangle[1], triangle[2]);
  }
  return mesh;
}

class Writer {
 public:
  Writer(const OutputFile& file, const BuildOptions& options, const Context& context)
      : file_(file), options_(options), context_(context), unit_(millimetresPer(options.unit)) {}

  void add(const BeamPart& part) {
    double thinnest = infinity;
    for (const BeamPart::Lattice& lattice : part.lattices) {
      if (!lattice.lacks.empty()) {
        fail(Code::noBeamForm, lattice.location,
             fmt::format("the beams of 3MF cannot have {}", lattice.lacks[0]));
      }
      for (const Strut& strut : lattice.struts)
        thinnest = std::min(thinnest, std::max(strut.radii[0], strut.radii[1]));
    }
    std::shared_ptr<const Mesh> rest = part.rest ? meshOf(part.rest, thinnest) : nullptr;
    std::vector<int> objects;
    for (const BeamPart::Lattice& lattice : part.lattices) {
      const std::vector<Strut> struts = reachingStruts(lattice, context_);
      if (struts.empty()) continue;
      int clip = 0;
      if (lattice.clip) {
        const auto mesh = meshOf(finite(lattice.clip, boundsOf(struts)), thinnest);
        if (!mesh) continue;
        clip = object(part.name + " (clipping)", mesh, {}, 0);
      }
      objects.push_back(object(part.name, std::exchange(rest, nullptr),
                               latticeOf(graphOf(struts, context_), options_.mesh.tolerance),
                               clip));
    }
    if (rest) objects.push_back(object(part.name, rest, {}, 0));
    if (objects.empty()) {
      fail(Code::emptyResult, {file_.target().string()},
           fmt::format("the part '{}' holds no material", part.name));
    }
    if (objects.size() > 1) {
      put("<object id=\"{}\" type=\"model\" name=\"{}\">\n<components>\n", ++ids_,
          escaped(part.name));
      for (const int id : objects) put("<component objectid=\"{}\"/>\n", id);
      put("</components>\n</object>\n");
    }
    items_.push_back(ids_);
  }

  std::size_t beams() const { return beams_; }

  std::string finish() {
    put("</resources>\n<build>\n");
    for (const int id : items_) put("<item objectid=\"{}\"/>\n", id);
    put("</build>\n</model>\n");
    std::string model = fmt::format(
        "{}<model xmlns=\"{}\" xmlns:b=\"{}\"{} unit=\"{}\" xml:lang=\"en-US\" "
        "requiredextensions=\"{}\">\n"
        "<metadata name=\"Application\">Meso</metadata>\n<resources>\n",
        declaration, coreSpace, beamSpace, balls_ ? fmt::format(" xmlns:b2=\"{}\"", ballSpace) : "",
        unitName(options_.unit), balls_ ? "b b2" : "b");
    return model.append(text_.data(), text_.size());
  }

 private:
  template <class... Arguments>
  void put(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    fmt::format_to(fmt::appender(text_), format, std::forward<Arguments>(arguments)...);
  }

  static SolidPtr finite(const SolidPtr& solid, const Bounds& needed) {
    if (solid->bounds.finite()) return solid;
    const SolidPtr box = boxAround(needed, solid->location);
    return composed(Solid::Intersection{}, {box, solid}, solid->location);
  }

  /// Null if it is empty. By default it is fine enough to cut the thinnest strut in the right
  /// place.
  std::shared_ptr<const Mesh> meshOf(const SolidPtr& solid, double thinnest) const {
    if (solid->bounds.empty()) return nullptr;
    const double size = norm(solid->bounds.size());
    const double tolerance =
        options_.mesh.tolerance.value_or(std::clamp(thinnest / 25, 5e-5 * size, 5e-4 * size));
    if (auto mesh = ownMesh(*solid, tolerance)) return mesh;
    try {
      return std::make_shared<Mesh>(buildMesh(solid, options_.mesh, context_));
    } catch (const Error& error) {
      if (error.diagnostics().front().code != "empty-result") throw;
      return nullptr;
    }
  }

  int object(const std::string& name, const std::shared_ptr<const Mesh>& mesh,
             const Lattice& lattice, int clip) {
    context_.throwIfCancelled();
    put("<object id=\"{}\" type=\"model\" name=\"{}\">\n<mesh>\n<vertices>\n", ++ids_,
        escaped(name));
    if (mesh) {
      const NamedMesh named{name, mesh};
      const auto rounded = roundVertices({&named, 1}, {unit_}, {file_.target().string()}, context_);
      for (const FloatPoint& p : rounded[0])
        put("<vertex x=\"{}\" y=\"{}\" z=\"{}\"/>\n", p[0], p[1], p[2]);
    }
    for (const Vec3& p : lattice.vertices) {
      put("<vertex x=\"{:.11g}\" y=\"{:.11g}\" z=\"{:.11g}\"/>\n", p.x / unit_, p.y / unit_,
          p.z / unit_);
    }
    put("</vertices>\n");
    if (mesh) {
      put("<triangles>\n");
      for (const auto& t : mesh->triangles)
        put("<triangle v1=\"{}\" v2=\"{}\" v3=\"{}\"/>\n", t[0], t[1], t[2]);
      put("</triangles>\n");
    }
    if (!lattice.beams.empty()) putLattice(lattice, mesh ? mesh->vertices.size() : 0, clip);
    put("</mesh>\n</object>\n");
    return ids_;
  }

  void putLattice(const Lattice& lattice, std::size_t firstVertex, int clip) {
    const double usual = lattice.beams[0].radii[0];
    put("<b:beamlattice minlength=\"{:.3g}\" radius=\"{:.11g}\" cap=\"sphere\"",
        lattice.minLength / unit_, usual / unit_);
    if (clip > 0) put(" clippingmode=\"inside\" clippingmesh=\"{}\"", clip);
    if (!lattice.balls.empty())
      put(" b2:ballmode=\"mixed\" b2:ballradius=\"{:.11g}\"", lattice.balls[0].radius / unit_);
    put(">\n<b:beams>\n");
    for (const Beam& beam : lattice.beams) {
      if (++beams_ % 65536 == 0) context_.throwIfCancelled();
      put("<b:beam v1=\"{}\" v2=\"{}\"", firstVertex + beam.vertices[0],
          firstVertex + beam.vertices[1]);
      // Some readers take the lattice's radius for a missing r2, and others r1.
      if (beam.radii != std::array{usual, usual})
        put(" r1=\"{:.11g}\" r2=\"{:.11g}\"", beam.radii[0] / unit_, beam.radii[1] / unit_);
      put("{}/>\n", beam.caps[0] == Cap::butt ? R"( cap1="butt" cap2="butt")" : "");
    }
    put("</b:beams>\n");
    if (!lattice.balls.empty()) {
      balls_ = true;
      put("<b2:balls>\n");
      for (const Ball& ball : lattice.balls)
        put("<b2:ball vindex=\"{}\" r=\"{:.11g}\"/>\n", firstVertex + ball.vertex,
            ball.radius / unit_);
      put("</b2:balls>\n");
    }
    put("</b:beamlattice>\n");
  }

  const OutputFile& file_;
  const BuildOptions& options_;
  const Context& context_;
  double unit_;
  /// The resources so far.
  fmt::memory_buffer text_;
  int ids_ = 0;
  std::vector<int> items_;
  std::size_t beams_ = 0;
  bool balls_ = false;
};

}  // namespace
}  // namespace three_mf

std::size_t write3mfBeams(OutputFile& file, std::span<const BeamPart> parts,
                          const BuildOptions& options, const Context& context) {
  using namespace three_mf;
  Writer writer(file, options, context);
  for (const BeamPart& part : parts) writer.add(part);
  context.progress("Writing 3MF", 0);
  const std::string model = writer.finish();
  const std::string types = fmt::format(
      "{}<Types xmlns=\"http://schemas.openxmlformats.org/package/2006/content-types\">\n"
      "<Default Extension=\"rels\" "
      "ContentType=\"application/vnd.openxmlformats-package.relationships+xml\"/>\n"
      "<Default Extension=\"model\" "
      "ContentType=\"application/vnd.ms-package.3dmanufacturing-3dmodel+xml\"/>\n"
      "</Types>\n",
      declaration);
  const std::string relations = fmt::format(
      "{}<Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">\n"
      "<Relationship Id=\"rel0\" Target=\"/3D/3dmodel.model\" Type=\"{}\"/>\n</Relationships>\n",
      declaration, modelRelation);
  const std::array<std::pair<std::string_view, std::string_view>, 3> entries{
      {{"[Content_Types].xml", types}, {"_rels/.rels", relations}, {"3D/3dmodel.model", model}}};
  // Higher levels take three times as long to save a tenth.
  constexpr int level = 3;
  file.write(zipOf(entries, level, context));
  context.progress("Writing 3MF", 1);
  return writer.beams();
}

}  // namespace meso
