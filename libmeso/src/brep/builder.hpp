// The stages of the exact builder. Each throws KernelFailure where the kernel lets it down.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "brep/kernel.hpp"

namespace meso::brep {

/// A set of points: those in `bodies`, or with `inverted` all the others.
struct Region {
  BodyList bodies;
  bool inverted = false;
};

// boolean.cpp

Region complement(Region region);
Region intersect(const Region& a, const Region& b, const Context& context);
Region unite(const Region& a, const Region& b, const Context& context);
Region subtract(const Region& a, const Region& b, const Context& context);

/// Asked about pieces, by number, whose boxes overlap. Empty means that they all may.
using MayMeet = std::function<bool(std::size_t, std::size_t)>;

/// The union of `pieces` as one layer; or, if they crowd too much to be united at once, as layers
/// that overlap each other.
std::vector<BodyList> layersOf(const std::vector<BodyList>& pieces, const Context& context,
                               const MayMeet& mayMeet = {});
BodyList uniteLayers(const std::vector<BodyList>& layers, const Context& context);
inline BodyList uniteAll(const std::vector<BodyList>& pieces, const Context& context) {
  return uniteLayers(layersOf(pieces, context), context);
}

/// Joins neighbouring faces that lie in one plane, if the kernel manages to.
BodyList withPlanesMerged(const BodyList& bodies, const Context& context);

// hull.cpp

/// Cells nearer than this may touch, so the kernel must see them together.
inline constexpr double touchingDistance = 1e-5;

/// False only if the two solids, each mapped by its transform, lie apart.
bool hullsMayMeet(const Solid& a, const Transform& placeA, const Solid& b, const Transform& placeB);

// primitives.cpp

/// A box, sphere, ellipsoid, cone, torus, extrusion or revolution under `transform`, which stands
/// in for the solid's own. Each `variant` puts the seams elsewhere.
BodyList primitive(const Solid& solid, const Transform& transform, int variant);

/// The outline of a box or an extrusion, and its height.
std::optional<Solid::Extrude> asExtrusion(const Solid& solid);

/// Turns a face that lies at y = 0 and x >= 0 about z, between two angles in degrees.
BodyList revolved(const TopoDS_Face& profile, double from, double to);
TopoDS_Face polygonFace(const std::vector<Vec3>& corners);

/// A turn about z, in degrees.
Transform turnAboutZ(double angle);

// facets.cpp

/// Of a part that is not exact, whose mesh is the same for any tolerance.
inline std::shared_ptr<const Mesh> trianglesOf(const ImportedPart& part) { return part.mesh(1); }

/// About how many faces `facetedBodies` makes.
double planeCount(const Mesh& mesh);

/// Bodies with planar faces, which may overlap, each with its voids. Throws Error, placed at
/// `location`, if the mesh is open.
std::vector<BodyList> facetedBodies(const Mesh& mesh, const SourceLocation& location,
                                    const Context& context);

// morph.cpp

/// How a morphed cell is bent: its frame holds offsets from `centre` along the system's axes.
struct Morph {
  CoordinateSystem::Type type = CoordinateSystem::Type::cylindrical;
  Vec3 centre;
};

/// Whether the primitive, under `transform`, has analytic faces once it is bent.
bool bendsExactly(const Solid& solid, const Transform& transform, CoordinateSystem::Type type);
/// Such a primitive, in the coordinate system's own x, y and z.
BodyList bentPrimitive(const Solid& solid, const Transform& transform, const Morph& morph);

// offset.cpp

/// The offset of a primitive where that is the same kind of primitive: null if nothing is left,
/// and empty if it is of another kind. `distance` is in the frame of the solid's kind.
std::optional<SolidPtr> offsetPrimitive(const Solid& solid, double distance);

/// The points whose signed distance from `region` is at most `distance`.
Region offset(const Region& region, double distance, int variant, const Context& context);

// rim.cpp

/// Overlapping pieces whose union is every point within `distance` of the body's surface, on the
/// outside if that is positive and else on the inside. They reach no farther on the other side.
std::vector<BodyList> rimOf(const Body& body, double distance, int variant);

// struts.cpp

BodyList strutBodies(std::vector<Strut> struts, int variant, const Context& context);

// survey.cpp

/// Throws `no-exact-form` for the shape at `location`.
[[noreturn]] void refuse(const SourceLocation& location, const std::string& what);
/// Refuses a shape other than a Boolean that has no exact form, whatever its children are.
void requireExactKind(const Solid& solid, const Transform& transform, const Morph* morph);
/// Throws `too-large` if a solid of so many faces would pass the limit.
void requireRoomFor(double faces, double memoryLimit, const SourceLocation& location);

// verify.cpp

/// Throws KernelFailure if the bodies are not the solid.
void verify(const SolidPtr& solid, const BodyList& bodies, int variant, const Context& context);

// builder.cpp

/// A union, intersection, difference or complement.
bool isBoolean(const Solid& solid);

/// One attempt at a solid. Attempts with another `variant` differ in where seams and poles lie.
class Builder {
 public:
  Builder(int variant, const Context& context) : variant_(variant), context_(context) {}

  /// The solid in its parent's frame, mapped by `outer` and then bent by `morph`, if that is given.
  Region build(const Solid& solid, const Transform& outer, const Morph* morph = nullptr);

  int variant() const { return variant_; }
  /// The place of the shape at which an attempt failed.
  const SourceLocation& failedAt() const { return failedAt_; }

 private:
  /// Like `build`, but `transform` includes the solid's own.
  Region buildKind(const Solid& solid, const Transform& transform, const Morph* morph);
  BodyList imported(const Solid& solid, const Transform& transform);
  /// The solid in its parent's frame mapped by `outer`, then offset.
  Region offsetOf(const Solid& solid, const Transform& outer, double distance);

  // pattern.cpp
  Region patterned(const Solid& solid);
  using Filter = std::function<bool(const Bounds&)>;
  /// As layers.
  std::vector<BodyList> shapeCells(const BoundPattern& pattern, const Bounds& bounds,
                                   const Filter& matters);

  int variant_;
  const Context& context_;
  std::map<const ImportedPart*, BodyList> imports_;
  SourceLocation failedAt_;
};

}  // namespace meso::brep
