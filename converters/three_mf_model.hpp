// What a 3MF file says of geometry: the core specification, and its extensions for beam lattices
// (version 1.2) and for models in several parts (production).
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "meso/context.hpp"
#include "meso/document.hpp"
#include "meso/mesh.hpp"
#include "meso/scene.hpp"

namespace meso::three_mf {

inline constexpr std::string_view coreSpace =
    "http://schemas.microsoft.com/3dmanufacturing/core/2015/02";
inline constexpr std::string_view beamSpace =
    "http://schemas.microsoft.com/3dmanufacturing/beamlattice/2017/02";
inline constexpr std::string_view ballSpace =
    "http://schemas.microsoft.com/3dmanufacturing/beamlattice/balls/2020/07";
inline constexpr std::string_view modelRelation =
    "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel";

/// A beam is taken for the hull of its end balls where the two differ by less than this share of
/// the radius, which is half a percent of the volume.
inline constexpr double hullSlack = 1.0 / 400;

/// No number in a model reaches it.
inline constexpr double largestNumber = 1e30;

enum class Cap { sphere, hemisphere, butt };
enum class Clipping { none, inside, outside };

/// A frustum with a cap at each end.
struct Beam {
  std::array<std::uint32_t, 2> vertices{};
  std::array<double, 2> radii{};
  std::array<Cap, 2> caps{};
};

struct Ball {
  std::uint32_t vertex = 0;
  double radius = 0;
};

struct Object;

struct Placed {
  std::shared_ptr<const Object> object;
  Transform transform;
  /// What the user calls it, which may be nothing.
  std::string label;
  /// A slicer's negative volume, which is taken away from the components before it.
  bool negative = false;
};

/// Its solid is the union of its triangles, its clipped lattice and its components.
struct Object {
  /// For messages.
  std::string name;
  std::string label;
  /// Beams and balls use its vertices too.
  Mesh mesh;
  std::vector<Beam> beams;
  std::vector<Ball> balls;
  Clipping clipping = Clipping::none;
  std::shared_ptr<const Object> clippingMesh;
  std::vector<Placed> components;
  /// How many objects lie within each other in it, itself included.
  std::size_t depth = 1;
};

struct Model {
  double millimetresPerUnit = 1;
  std::vector<Placed> items;
};

/// Leaves out objects that are not solids and those that only steer a slicer, and with a warning
/// the beams below `minlength`. Throws `bad-part`.
Model readModel(const std::string& name, const std::string& bytes, const Context& context);

/// The frustum that makes up the hull of a strut's two balls, between its circles of contact.
inline Strut sleeveOf(const Strut& strut) {
  const Vec3 along = strut.ends[1] - strut.ends[0];
  const double sine = (strut.radii[0] - strut.radii[1]) / norm(along);
  Strut sleeve;
  for (int end = 0; end < 2; ++end) {
    sleeve.ends[end] = strut.ends[end] + normalized(along) * (strut.radii[end] * sine);
    sleeve.radii[end] = strut.radii[end] * std::sqrt(1 - sine * sine);
  }
  return sleeve;
}

}  // namespace meso::three_mf
