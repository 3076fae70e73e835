// Reads the XML of a 3MF package. lib3mf 1.8 knows no balls, and rounds to single precision.
#include "three_mf_model.hpp"

#include <fmt/core.h>

#include <charconv>
#include <map>
#include <pugixml.hpp>
#include <set>

#include "diagnostics/codes.hpp"
#include "document/archive.hpp"
#include "document/encoding.hpp"
#include "scene/faults.hpp"

namespace meso::three_mf {
namespace {

using pugi::xml_node;

constexpr std::string_view productionSpace =
    "http://schemas.microsoft.com/3dmanufacturing/production/2015/06";
/// Of drafts that early programs wrote.
constexpr std::string_view earlyCoreSpace = "http://schemas.microsoft.com/3dmanufacturing/2013/01";
/// Extensions that leave the shape as it is.
constexpr std::array<std::string_view, 3> harmlessSpaces{
    "http://schemas.microsoft.com/3dmanufacturing/material/2015/02",
    "http://schemas.microsoft.com/3dmanufacturing/slice/2015/07",
    "http://schemas.microsoft.com/3dmanufacturing/trianglesets/2021/07"};

constexpr std::size_t nestingLimit = 100;

std::string_view localOf(std::string_view name) { return name.substr(name.find(':') + 1); }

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

/// Names of parts ignore letter case, may begin with a slash and may have %XX for a byte.
std::string keyOf(std::string_view path) {
  while (path.starts_with('/') || path.starts_with("./")) path.remove_prefix(1);
  std::string key;
  for (std::size_t at = 0; at < path.size(); ++at) {
    auto letter = static_cast<unsigned char>(path[at]);
    if (letter == '%' && at + 2 < path.size() &&
        std::from_chars(&path[at + 1], path.data() + at + 3, letter, 16).ec == std::errc()) {
      at += 2;
    }
    key += static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter + ('a' - 'A') : letter);
  }
  return key;
}

class Reader {
 public:
  Reader(const std::string& name, const std::string& bytes, const Context& context)
      : name_(name),
        context_(context),
        archive_(bytes, [&name](const std::string& cause, std::string hint) {
          return diagnose(Code::badPart, {name}, fmt::format("'{}' {}", name, cause),
                          std::move(hint));
        }) {}

  Model read() {
    Part& root = model(rootPath());
    Model result{root.unit};
    for (const xml_node item : childOf(root.document.document_element(), coreSpace, "build")) {
      if (is(item, coreSpace, "item")) result.items.push_back(placed(root, item));
    }
    if (result.items.empty()) archive_.refuse("has no build item");
    return result;
  }

 private:
  /// One XML file of the package.
  struct Part {
    std::string path;
    pugi::xml_document document;
    double unit = 1;
    std::map<std::uint32_t, xml_node> elements;
    /// Null while it is being read.
    std::map<std::uint32_t, std::shared_ptr<const Object>> objects;
  };
  /// An element, with the file that it is in.
  struct At {
    const Part& part;
    xml_node node;
  };

  [[noreturn]] void refuseAt(const Part& part, std::ptrdiff_t offset,
                             const std::string& cause) const {
    const std::string text = archive_.read(part.path);
    const auto end = text.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text));
    archive_.refuse(fmt::format("is damaged in line {} of {}: {}",
                                std::count(text.begin(), end, '\n') + 1, part.path, cause));
  }

  [[noreturn]] void refuse(const At& at, const std::string& cause) const {
    refuseAt(at.part, at.node.offset_debug(),
             fmt::format("<{}> {}", localOf(at.node.name()), cause));
  }

  const std::string* find(std::string_view path) const {
    for (const auto& entry : archive_.entries()) {
      if (keyOf(entry.first) == keyOf(path)) return &entry.first;
    }
    return nullptr;
  }

  void parse(Part& part) const {
    const std::string text = archive_.read(part.path);
    const pugi::xml_parse_result result = part.document.load_buffer(text.data(), text.size());
    if (!result)
      refuseAt(part, result.offset, fmt::format("the XML is malformed ({})", result.description()));
  }

  std::string rootPath() const {
    if (const std::string* path = find("_rels/.rels")) {
      Part relations{*path};
      parse(relations);
      for (const xml_node relation : relations.document.document_element()) {
        if (textOf(relation, "Type") == modelRelation)
          return std::string(textOf(relation, "Target").value_or(""));
      }
    }
    return "3D/3dmodel.model";
  }

  Part& model(std::string_view path) {
    const auto entry = parts_.try_emplace(keyOf(path));
    Part& part = entry.first->second;
    if (!entry.second) return part;
    const std::string* found = find(path);
    if (!found) archive_.refuse(fmt::format("lacks the model {}", path));
    part.path = *found;
    parse(part);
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
      archive_.refuse(fmt::format("requires the extension '{}', which Meso cannot read",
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
        !(std::abs(static_cast<double>(value)) < 1e30)) {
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
    refuse(at, fmt::format("has {}=\"{}\", but there are only {} vertices", name, index,
                           mesh.vertices.size()));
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

  Placed placed(Part& part, xml_node node) {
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
    return {object(owner, at, "objectid"), transform * Transform::scaling({scale, scale, scale})};
  }

  /// The object of `owner` that an attribute of `user` names.
  std::shared_ptr<const Object> object(Part& owner, const At& user, std::string_view name) {
    const auto id = number<std::uint32_t>(user, name);
    const auto element = owner.elements.find(id);
    if (element == owner.elements.end())
      refuse(user, fmt::format("names the missing object {}", id));
    const auto entry = owner.objects.try_emplace(id);
    if (!entry.second && !entry.first->second)
      refuse(user, fmt::format("makes the object {} a part of itself", id));
    if (!entry.second) return entry.first->second;
    if (++depth_ > nestingLimit)
      refuse(user, fmt::format("lies within more than {} objects", nestingLimit));
    auto made = std::make_shared<Object>(Object{.name = fmt::format("object {}", id)});
    const xml_node node = element->second;
    const bool solid = choice<bool>({owner, node}, "type", true,
                                    {{"model", true},
                                     {"solidsupport", true},
                                     {"support", false},
                                     {"surface", false},
                                     {"other", false}});
    if (solid || name == "clippingmesh") fill(*made, owner, node);
    --depth_;
    return entry.first->second = std::move(made);
  }

  void fill(Object& object, Part& part, xml_node node) {
    const xml_node components = childOf(node, coreSpace, "components");
    const xml_node mesh = childOf(node, coreSpace, "mesh");
    if (!components && !mesh) refuse({part, node}, "has neither a mesh nor components");
    for (const xml_node component : components) {
      if (is(component, coreSpace, "component"))
        object.components.push_back(placed(part, component));
    }
    forEach(part, childOf(mesh, coreSpace, "vertices"), "vertex", [&](const At& at) {
      object.mesh.vertices.push_back(
          {number<double>(at, "x"), number<double>(at, "y"), number<double>(at, "z")});
    });
    forEach(part, childOf(mesh, coreSpace, "triangles"), "triangle", [&](const At& at) {
      object.mesh.triangles.push_back({vertex(at, "v1", object.mesh), vertex(at, "v2", object.mesh),
                                       vertex(at, "v3", object.mesh)});
    });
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
    into.clippingMesh = object(part, {part, lattice}, "clippingmesh");
    if (into.clippingMesh->mesh.triangles.empty())
      refuse({part, lattice}, "has a clipping mesh with no triangles");
  }

  const std::string& name_;
  const Context& context_;
  Archive archive_;
  std::map<std::string, Part> parts_;
  std::size_t depth_ = 0, elements_ = 0;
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
