// Reads the XML of a 3MF package. lib3mf 1.8 knows no balls, and rounds to single precision.
#include "three_mf_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <pugixml.hpp>
#include <set>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"
#include "mesh_file.hpp"
#include "scene/faults.hpp"
#include "three_mf_package.hpp"
#include "three_mf_slicers.hpp"

namespace meso::three_mf {
namespace {

using pugi::xml_node;

constexpr std::string_view productionSpace =
    "http://schemas.microsoft.com/3dmanufacturing/production/2015/06";
/// Of drafts that early programs wrote.
constexpr std::string_view earlyCoreSpace = "http://schemas.microsoft.com/3dmanufacturing/2013/01";
constexpr std::string_view sliceSpace =
    "http://schemas.microsoft.com/3dmanufacturing/slice/2015/07";
/// Extensions that leave the shape as it is.
constexpr std::array<std::string_view, 3> harmlessSpaces{
    "http://schemas.microsoft.com/3dmanufacturing/material/2015/02", sliceSpace,
    "http://schemas.microsoft.com/3dmanufacturing/trianglesets/2021/07"};

constexpr std::size_t nestingLimit = 100;

std::string_view prefixOf(std::string_view name) {
  const std::size_t colon = name.find(':');
  return name.substr(0, colon == std::string_view::npos ? 0 : colon);
}

std::string_view spaceOf(std::string_view prefix, xml_node node) {
  for (; node; node = node.parent()) {
    for (const pugi::xml_attribute attribute : node.attributes()) {
      if (attribute.name()[0] != 'x' || attribute.name()[1] != 'm') continue;
      const std::string_view name = attribute.name();
      if (prefix.empty() ? name == "xmlns" : prefixOf(name) == "xmlns" && localOf(name) == prefix) {
        return attribute.value();
      }
    }
  }
  return {};
}

/// Balls have been written in both of the lattice's namespaces, so the two count as one.
bool isIn(std::string_view space, std::string_view wanted) {
  return space == wanted || (wanted == beamSpace && space == ballSpace) ||
         (wanted == coreSpace && space == earlyCoreSpace);
}

bool is(xml_node node, std::string_view space, std::string_view local) {
  return localOf(node.name()) == local && isIn(spaceOf(prefixOf(node.name()), node), space);
}

xml_node childOf(xml_node parent, std::string_view space, std::string_view local) {
  return parent.find_child([&](xml_node child) { return is(child, space, local); });
}

/// One with no prefix, or in `space`.
std::optional<std::string_view> textOf(xml_node node, std::string_view local,
                                       std::string_view space = beamSpace) {
  for (const pugi::xml_attribute attribute : node.attributes()) {
    const std::string_view name = attribute.name();
    if (name == local || (localOf(name) == local && isIn(spaceOf(prefixOf(name), node), space))) {
      return xml::trimmed(attribute.value());
    }
  }
  return {};
}

std::string labelOf(xml_node node) {
  const std::string name = nameOfBody(textOf(node, "name").value_or(""));
  return name.empty() ? nameOfBody(textOf(node, "partnumber").value_or("")) : name;
}

/// The triangles from the first to the last of `range`, with only their vertices.
Mesh pieceOf(const Mesh& mesh, const std::array<std::size_t, 2>& range,
             std::vector<std::uint32_t>& numbers) {
  Mesh piece;
  const auto triangles = std::span(mesh.triangles).subspan(range[0], range[1] + 1 - range[0]);
  for (const auto& triangle : triangles) {
    for (const std::uint32_t corner : triangle) numbers[corner] = UINT32_MAX;
  }
  for (const auto& triangle : triangles) {
    for (std::uint32_t& corner : piece.triangles.emplace_back(triangle)) {
      if (numbers[corner] == UINT32_MAX) {
        numbers[corner] = static_cast<std::uint32_t>(piece.vertices.size());
        piece.vertices.push_back(mesh.vertices[corner]);
      }
      corner = numbers[corner];
    }
  }
  return piece;
}

class Reader {
 public:
  Reader(const std::string& name, const std::string& bytes, const Context& context)
      : name_(name), context_(context), package_(name, bytes, context) {}

  Model read() {
    Part& root = model(package_.rootModel());
    root.notes = readSlicerObjects(package_);
    Model result{root.unit};
    const xml_node build = childOf(root.document.document_element(), coreSpace, "build");
    for (const xml_node item : build) {
      if (is(item, coreSpace, "item") && !isCuraMarker(item))
        result.items.push_back(placed(root, item));
    }
    if (!childOf(build, coreSpace, "item")) {
      package_.refuse("has no build item",
                      "Export the model, or save the project. A sliced file holds only G-code.");
    }
    return result;
  }

 private:
  /// One model of the package.
  struct Part : XmlFile {
    double unit = 1;
    std::map<std::uint32_t, xml_node> elements;
    std::map<std::uint32_t, SlicerObject> notes;
    /// By the id, and whether it is read whatever its type. Null while it is being read.
    std::map<std::pair<std::uint32_t, bool>, std::shared_ptr<const Object>> objects;
  };
  /// An element, with the file that it is in.
  struct At {
    const Part& part;
    xml_node node;
  };

  [[noreturn]] void refuse(const At& at, const std::string& cause) const {
    package_.refuse(at.part, at.node, cause);
  }

  Part& model(std::string_view path) {
    const auto entry = parts_.try_emplace(Package::keyOf(path));
    Part& part = entry.first->second;
    if (!entry.second) return part;
    if (!package_.has(path)) package_.refuse(fmt::format("lacks the model {}", path));
    package_.parse(path, part);
    const At root{part, part.document.document_element()};
    if (!is(root.node, coreSpace, "model")) refuse(root, "is not the model of a 3MF file");
    part.unit = choice<double>(root, "unit", 1,
                               {{"micron", 1e-3},
                                {"millimeter", 1},
                                {"centimeter", 10},
                                {"inch", 25.4},
                                {"foot", 304.8},
                                {"meter", 1000}});
    requireKnownExtensions(root.node);
    for (const xml_node object : childOf(root.node, coreSpace, "resources")) {
      if (!is(object, coreSpace, "object")) continue;
      const auto id = number<std::uint32_t>({part, object}, "id");
      if (!part.elements.emplace(id, object).second)
        refuse({part, object}, fmt::format("repeats the id {}", id));
    }
    return part;
  }

  void requireKnownExtensions(xml_node root) const {
    for (const std::string& prefix :
         scene::split(textOf(root, "requiredextensions").value_or(""), " ")) {
      const std::string_view space = spaceOf(prefix, root);
      if (isIn(space, beamSpace) || isIn(space, coreSpace) || space == productionSpace ||
          std::find(harmlessSpaces.begin(), harmlessSpaces.end(), space) != harmlessSpaces.end()) {
        continue;
      }
      package_.refuse(fmt::format("requires the extension '{}', which Meso cannot read",
                                  space.empty() ? prefix : space),
                      "Export it with meshes and beam lattices only.");
    }
  }

  template <class Number>
  Number parsed(const At& at, std::string_view name, std::string_view text) const {
    const std::string_view digits = text.substr(text.starts_with('+') ? 1 : 0);
    Number value{};
    const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (result.ec != std::errc() || result.ptr != digits.data() + digits.size() ||
        !(std::abs(static_cast<double>(value)) < largestNumber)) {
      refuse(at,
             fmt::format("has {}=\"{:.40}\", which is not a {}", name, text,
                         std::is_integral_v<Number> ? "whole number from 0 up" : "finite number"));
    }
    return value;
  }

  template <class Number>
  Number number(const At& at, std::string_view name, std::optional<Number> otherwise = {}) const {
    if (const auto text = textOf(at.node, name)) return parsed<Number>(at, name, *text);
    if (!otherwise) refuse(at, fmt::format("lacks the attribute {}", name));
    return *otherwise;
  }

  double radius(const At& at, std::string_view name, std::optional<double> otherwise) const {
    const auto value = number<double>(at, name, otherwise);
    if (value <= 0) refuse(at, fmt::format("has the radius {}, which is not positive", value));
    return value;
  }

  std::uint32_t vertex(const At& at, std::string_view name, const Mesh& mesh) const {
    const auto index = number<std::uint32_t>(at, name);
    if (index < mesh.vertices.size()) return index;
    refuse(at, lacksVertex(name, index, mesh));
  }

  static std::string lacksVertex(std::string_view name, std::uint32_t index, const Mesh& mesh) {
    return fmt::format("has {}=\"{}\", but there are only {} vertices", name, index,
                       mesh.vertices.size());
  }

  template <class Value>
  Value choice(const At& at, std::string_view name, Value otherwise,
               std::initializer_list<std::pair<std::string_view, Value>> choices) const {
    const auto text = textOf(at.node, name);
    if (!text) return otherwise;
    for (const auto& each : choices) {
      if (each.first == *text) return each.second;
    }
    refuse(at, fmt::format("has the unknown {} \"{:.40}\"", name, *text));
  }

  Placed placed(Part& part, xml_node node, bool negative = false) {
    const At at{part, node};
    Transform transform;
    const std::vector<std::string> words =
        scene::split(textOf(node, "transform").value_or(""), " \t\r\n");
    if (!words.empty() && words.size() != 12) refuse(at, "has a transform that is not 12 numbers");
    for (std::size_t n = 0; n < words.size(); ++n) {
      Vec3& row = n < 9 ? transform.axes[n / 3] : transform.origin;
      row[static_cast<int>(n % 3)] = parsed<double>(at, "transform", words[n]);
    }
    if (!std::isnormal(transform.determinant())) refuse(at, "has a transform that flattens it");
    const auto path = textOf(node, "path", productionSpace);
    Part& owner = path ? model(*path) : part;
    const double scale = owner.unit / part.unit;
    const std::shared_ptr<const Object> used = object(owner, at, "objectid", negative);
    return {used, transform * Transform::scaling({scale, scale, scale}),
            used->label.empty() ? labelOf(node) : used->label, negative};
  }

  /// The object of `owner` that an attribute of `user` names. One that is no solid is empty, unless
  /// it is a `tool` that shapes another.
  std::shared_ptr<const Object> object(Part& owner, const At& user, std::string_view name,
                                       bool tool) {
    const auto id = number<std::uint32_t>(user, name);
    const auto element = owner.elements.find(id);
    if (element == owner.elements.end())
      refuse(user, fmt::format("names the missing object {}", id));
    const xml_node node = element->second;
    const bool solid = choice<bool>({owner, node}, "type", true,
                                    {{"model", true},
                                     {"solidsupport", true},
                                     {"support", false},
                                     {"surface", false},
                                     {"other", false}});
    const auto entry = owner.objects.try_emplace({id, solid || tool});
    if (!entry.second && !entry.first->second)
      refuse(user, fmt::format("makes the object {} a part of itself", id));
    if (!entry.second) return entry.first->second;
    auto made = std::make_shared<Object>(Object{fmt::format("object {}", id), labelOf(node)});
    static const SlicerObject noNotes;
    const SlicerObject& notes = owner.notes.contains(id) ? owner.notes.at(id) : noNotes;
    if (!notes.name.empty()) made->label = notes.name;
    if (++depth_ <= nestingLimit && (solid || tool)) fill(*made, owner, node, notes);
    if (std::max(depth_--, made->depth) > nestingLimit)
      refuse(user, fmt::format("lies within more than {} objects", nestingLimit));
    return entry.first->second = std::move(made);
  }

  void fill(Object& object, Part& part, xml_node node, const SlicerObject& notes) {
    const xml_node components = childOf(node, coreSpace, "components");
    const xml_node mesh = childOf(node, coreSpace, "mesh");
    if (!components && !mesh) refuse({part, node}, "has neither a mesh nor components");
    if (isCuraMarker(node)) return;
    warnOfPreview(object, node);
    readComponents(object, part, components, notes);
    readMesh(object.mesh, part, mesh);
    readLattices(object, part, mesh);
    if (object.beams.empty() && object.balls.empty()) splitIntoVolumes(object, {part, node}, notes);
    // Each time that material follows a negative volume, the solid nests once more.
    std::size_t deepest = 0;
    for (std::size_t n = 0; n < object.components.size(); ++n) {
      deepest = std::max(deepest, object.components[n].object->depth);
      if (n > 0 && object.components[n - 1].negative && !object.components[n].negative)
        ++object.depth;
    }
    object.depth += deepest;
  }

  void warnOfPreview(const Object& object, xml_node node) {
    const bool preview =
        std::any_of(node.attributes_begin(), node.attributes_end(), [](pugi::xml_attribute a) {
          const std::string_view name = localOf(a.name());
          return (name == "meshresolution" || name == "modelresolution") &&
                 xml::trimmed(a.value()) != "fullres";
        });
    if (!preview || std::exchange(warnedOfPreview_, true)) return;
    context_.warn(
        diagnose(Code::imperfectMesh, {name_},
                 fmt::format("{} of '{}' is marked as a rough stand-in for the true shape",
                             object.name, name_),
                 "Export the part with its full mesh."));
  }

  void readComponents(Object& object, Part& part, xml_node components, const SlicerObject& notes) {
    std::vector<xml_node> nodes;
    std::vector<std::uint32_t> ids;
    for (const xml_node component : components) {
      if (!is(component, coreSpace, "component")) continue;
      nodes.push_back(component);
      ids.push_back(number<std::uint32_t>({part, component}, "objectid"));
    }
    const std::vector<Volume> volumes = notes.ofComponents(ids);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      if (volumes[n].role == Volume::Role::marker) continue;
      object.components.push_back(
          placed(part, nodes[n], volumes[n].role == Volume::Role::negative));
      if (!volumes[n].name.empty()) object.components.back().label = volumes[n].name;
    }
  }

  void readMesh(Mesh& mesh, const Part& part, xml_node node) {
    forEach(part, childOf(node, coreSpace, "vertices"), "vertex", [&](const At& at) {
      if (const Run* run = part.runOf(at.node)) {
        mesh.vertices.insert(mesh.vertices.end(), run->vertices.begin(), run->vertices.end());
        return;
      }
      mesh.vertices.push_back(
          {number<double>(at, "x"), number<double>(at, "y"), number<double>(at, "z")});
    });
    forEach(part, childOf(node, coreSpace, "triangles"), "triangle", [&](const At& at) {
      const Run* run = part.runOf(at.node);
      if (!run) {
        mesh.triangles.push_back(
            {vertex(at, "v1", mesh), vertex(at, "v2", mesh), vertex(at, "v3", mesh)});
        return;
      }
      for (std::size_t side = 0; side < 3 * run->triangles.size(); ++side) {
        const std::uint32_t index = run->triangles[side / 3][side % 3];
        if (index < mesh.vertices.size()) continue;
        package_.refuse(part, at.node, lacksVertex(fmt::format("v{}", side % 3 + 1), index, mesh),
                        side / 3);
      }
      mesh.triangles.insert(mesh.triangles.end(), run->triangles.begin(), run->triangles.end());
    });
  }

  /// PrusaSlicer 2 keeps all volumes of an object in one mesh.
  void splitIntoVolumes(Object& object, const At& at, const SlicerObject& notes) const {
    std::size_t next = 0;
    bool fits = true, plain = true;
    for (const Volume& volume : notes.volumes) {
      if (!volume.range) return;
      fits = fits && (*volume.range)[0] == next && (*volume.range)[1] + 1 >= next;
      plain = plain && volume.role == Volume::Role::part;
      next = (*volume.range)[1] + 1;
    }
    fits = fits && next == object.mesh.triangles.size();
    if (plain && (!fits || notes.volumes.size() < 2)) return;
    if (!fits) refuse(at, "has other triangles than the slicer's list of its parts and modifiers");
    const Mesh whole = std::exchange(object.mesh, {});
    std::vector<std::uint32_t> numbers(whole.vertices.size());
    for (const Volume& volume : notes.volumes) {
      if (volume.role == Volume::Role::marker || !volume.range) continue;
      const auto piece = std::make_shared<Object>(
          Object{object.name, volume.name, pieceOf(whole, *volume.range, numbers)});
      object.components.push_back({piece, {}, volume.name, volume.role == Volume::Role::negative});
    }
  }

  void readLattices(Object& object, Part& part, xml_node mesh) {
    for (const xml_node lattice : mesh) {
      if (localOf(lattice.name()) != "beamlattice") continue;
      if (!is(lattice, beamSpace, "beamlattice"))
        refuse({part, lattice}, "is not in the namespace of beam lattices");
      readBeams(object, {part, lattice});
      readBalls(object, {part, lattice});
      readClipping(object, part, lattice);
    }
  }

  template <class Take>
  void forEach(const Part& part, xml_node list, std::string_view local, const Take& take) {
    for (const xml_node node : list) {
      if (++elements_ % 65536 == 0) context_.throwIfCancelled();
      // Whatever its prefix, as a list must not lose a member in silence.
      if (localOf(node.name()) == local) take(At{part, node});
    }
  }

  Cap cap(const At& at, std::string_view name, Cap otherwise) const {
    return choice<Cap>(
        at, name, otherwise,
        {{"sphere", Cap::sphere}, {"hemisphere", Cap::hemisphere}, {"butt", Cap::butt}});
  }

  std::optional<double> givenRadius(const At& at, std::string_view name) const {
    return textOf(at.node, name) ? std::optional(number<double>(at, name)) : std::nullopt;
  }

  void readBeams(Object& object, const At& lattice) {
    const auto shortest = number<double>(lattice, "minlength", 0);
    const std::optional<double> usualRadius = givenRadius(lattice, "radius");
    const Cap usualCap = cap(lattice, "cap", Cap::sphere);
    const xml_node beams = childOf(lattice.node, beamSpace, "beams");
    if (!beams) refuse(lattice, "has no <beams>");
    std::vector<Vec3> leftOut;
    forEach(lattice.part, beams, "beam", [&](const At& at) {
      Beam beam{{vertex(at, "v1", object.mesh), vertex(at, "v2", object.mesh)}};
      beam.radii[0] = radius(at, "r1", usualRadius);
      beam.radii[1] = radius(at, "r2", beam.radii[0]);
      beam.caps = {cap(at, "cap1", usualCap), cap(at, "cap2", usualCap)};
      const Vec3& start = object.mesh.vertices[beam.vertices[0]];
      const double length = norm(object.mesh.vertices[beam.vertices[1]] - start);
      if (length < shortest || length == 0) return leftOut.push_back(start);
      object.beams.push_back(beam);
    });
    if (leftOut.empty()) return;
    context_.warn(diagnose(
        Code::strutLeftOut, {name_},
        fmt::format(
            "{} of '{}' has {} shorter than its minlength of {}, the first at ({:g}, {:g}, {:g})",
            object.name, name_,
            leftOut.size() == 1 ? "a beam" : fmt::format("{} beams", leftOut.size()), shortest,
            leftOut[0].x, leftOut[0].y, leftOut[0].z),
        "3MF has readers leave such beams out. Export the lattice with a smaller minlength."));
  }

  void readBalls(Object& object, const At& lattice) {
    enum class Mode { none, mixed, all };
    const auto mode =
        choice<Mode>(lattice, "ballmode", Mode::none,
                     {{"none", Mode::none}, {"mixed", Mode::mixed}, {"all", Mode::all}});
    if (mode == Mode::none) return;
    const std::optional<double> usual = givenRadius(lattice, "ballradius");
    std::set<std::uint32_t> given;
    forEach(lattice.part, childOf(lattice.node, beamSpace, "balls"), "ball", [&](const At& at) {
      object.balls.push_back({vertex(at, "vindex", object.mesh), radius(at, "r", usual)});
      given.insert(object.balls.back().vertex);
    });
    if (mode != Mode::all) return;
    for (const Beam& beam : object.beams) {
      for (const std::uint32_t end : beam.vertices) {
        if (given.insert(end).second)
          object.balls.push_back({end, radius(lattice, "ballradius", {})});
      }
    }
  }

  void readClipping(Object& into, Part& part, xml_node lattice) {
    // Early versions of lib3mf have the shorter name.
    const char* name = textOf(lattice, "clippingmode") ? "clippingmode" : "clipping";
    into.clipping = choice<Clipping>(
        {part, lattice}, name, Clipping::none,
        {{"none", Clipping::none}, {"inside", Clipping::inside}, {"outside", Clipping::outside}});
    if (into.clipping == Clipping::none) return;
    into.clippingMesh = object(part, {part, lattice}, "clippingmesh", true);
    if (into.clippingMesh->mesh.triangles.empty())
      refuse({part, lattice}, "has a clipping mesh with no triangles");
  }

  const std::string& name_;
  const Context& context_;
  Package package_;
  std::map<std::string, Part> parts_;
  std::size_t depth_ = 0, elements_ = 0;
  bool warnedOfPreview_ = false;
};

}  // namespace

Model readModel(const std::string& name, const std::string& bytes, const Context& context) {
  if (!looksLikeZip(bytes)) {
    fail(Code::badPart, {name},
         fmt::format("'{}' is {}", name,
                     bytes.empty() ? "empty" : "not a ZIP archive, as a 3MF file is"));
  }
  return Reader(name, bytes, context).read();
}

}  // namespace meso::three_mf
