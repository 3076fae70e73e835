// What slicers note about the objects of a 3MF project. Some of their meshes are no material.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "three_mf_package.hpp"

namespace meso::three_mf {

/// A component of an object, or a range of its triangles.
struct Volume {
  /// A `marker` only steers the slicer: a modifier, or what blocks or enforces supports.
  enum class Role { part, negative, marker };

  Role role = Role::part;
  std::string name;
  /// Of the component's object.
  std::uint32_t id = 0;
  /// The first triangle and the last.
  std::optional<std::array<std::size_t, 2>> range;
};

struct SlicerObject {
  std::string name;
  std::vector<Volume> volumes;

  /// One for each component, given by the ids of their objects.
  std::vector<Volume> ofComponents(const std::vector<std::uint32_t>& ids) const;
};

/// By the ids in the root model. Of PrusaSlicer, SuperSlicer, Bambu Studio and OrcaSlicer.
std::map<std::uint32_t, SlicerObject> readSlicerObjects(const Package& package);

/// Whether Cura's settings on an object or an item make it a marker.
bool isCuraMarker(pugi::xml_node element);

}  // namespace meso::three_mf
