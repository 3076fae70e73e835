#include "three_mf_slicers.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "document/encoding.hpp"
#include "field/table_text.hpp"
#include "mesh_file.hpp"

namespace meso::three_mf {
namespace {

using Objects = std::map<std::uint32_t, SlicerObject>;
using Role = Volume::Role;

/// Slicers take a type that they do not know for a part.
Role roleOf(std::string_view type) {
  if (type == "NegativeVolume" || type == "negative_part") return Role::negative;
  for (const std::string_view marker : {"ParameterModifier", "SupportEnforcer", "SupportBlocker",
                                        "modifier_part", "support_enforcer", "support_blocker"}) {
    if (type == marker) return Role::marker;
  }
  return Role::part;
}

std::string_view setting(pugi::xml_node node, const char* key) {
  return node.find_child_by_attribute("metadata", "key", key).attribute("value").value();
}

Volume volumeOf(pugi::xml_node node) {
  std::string_view type = node.attribute("subtype").value();
  if (type.empty()) type = setting(node, "volume_type");
  if (type.empty() && setting(node, "modifier") == "1") type = "ParameterModifier";
  Volume volume{roleOf(type), nameOfBody(setting(node, "name")), node.attribute("id").as_uint()};
  if (node.attribute("firstid")) {
    volume.range = {node.attribute("firstid").as_uint(), node.attribute("lastid").as_uint()};
  }
  return volume;
}

Objects readConfig(const Package& package, std::string_view path) {
  XmlFile file;
  package.parse(path, file);
  Objects objects;
  for (const pugi::xml_node node : file.document.document_element().children("object")) {
    SlicerObject& object = objects[node.attribute("id").as_uint()];
    object.name = nameOfBody(setting(node, "name"));
    for (const pugi::xml_node child : node) {
      const std::string_view kind = child.name();
      if (kind == "volume" || kind == "part") object.volumes.push_back(volumeOf(child));
    }
  }
  return objects;
}

Objects readProject(const Package& package, std::string_view path) {
  using nlohmann::json;
  // By reference, since a copy recurses as deeply as the file nests.
  const auto list = [](const json& owner, const char* key) -> const json& {
    static const json empty;
    return owner.contains(key) ? owner[key] : empty;
  };
  Objects objects;
  try {
    const json project = json::parse(package.read(path));
    for (const json& object : list(project, "objects")) {
      for (const json& volume : list(object, "volumes")) {
        objects[object.value("id", 0U)].volumes.push_back(
            {roleOf(volume.value("type", "")), {}, volume.value("id", 0U)});
      }
    }
  } catch (const json::exception&) {
    package.refuse(fmt::format("has a damaged {}, which tells parts from modifiers", path));
  }
  return objects;
}

}  // namespace

std::vector<Volume> SlicerObject::ofComponents(const std::vector<std::uint32_t>& ids) const {
  // Components can share an object, and are then told apart by their order.
  std::multimap<std::uint32_t, const Volume*> waiting;
  for (const Volume& volume : volumes) {
    if (!volume.range) waiting.emplace(volume.id, &volume);
  }
  std::vector<Volume> found(ids.size());
  for (std::size_t n = 0; n < ids.size(); ++n) {
    const auto match = waiting.lower_bound(ids[n]);
    if (match == waiting.end() || match->first != ids[n]) continue;
    found[n] = *match->second;
    const auto next = std::next(match);
    if (next != waiting.end() && next->first == ids[n]) waiting.erase(match);
  }
  return found;
}

Objects readSlicerObjects(const Package& package) {
  Objects objects;
  for (const std::string_view path :
       {"Metadata/model_settings.config", "Metadata/Slic3r_PE_model.config"}) {
    if (package.has(path)) objects.merge(readConfig(package, path));
  }
  constexpr std::string_view project = "Metadata/PrusaSlicer3_project.json";
  if (package.has(project)) objects.merge(readProject(package, project));
  return objects;
}

bool isCuraMarker(pugi::xml_node element) {
  // Early versions have <settings> of <setting key>, and later ones <metadatagroup>.
  for (const pugi::xml_node group : element) {
    if (localOf(group.name()) != "metadatagroup" && localOf(group.name()) != "settings") continue;
    for (const pugi::xml_node entry : group) {
      const std::string_view key =
          localOf(entry.attribute(entry.attribute("name") ? "name" : "key").value());
      const std::string value = field::lowerCase(xml::trimmed(entry.text().get()));
      if ((value == "true" || value == "1") &&
          (key == "infill_mesh" || key == "cutting_mesh" || key == "support_mesh" ||
           key == "anti_overhang_mesh")) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace meso::three_mf
