// A document with its parameters bound and its files loaded: the one place that says what it means.
// All lengths are millimetres and all angles degrees. Everything here is immutable and may be used
// from several threads at once.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "meso/context.hpp"
#include "meso/document.hpp"
#include "meso/math.hpp"
#include "meso/mesh.hpp"

namespace meso {

struct Tape;

/// A compiled function of numbers.
class Formula {
 public:
  explicit Formula(std::shared_ptr<const Tape> tape) : tape_(std::move(tape)) {}
  void evaluate(std::span<const double> inputs, std::span<double> outputs) const;
  /// For a formula from a position to one number.
  double operator()(const Vec3& point) const;
  /// For the SDK's own builders; Tape is not a public type.
  const Tape& tape() const { return *tape_; }

 private:
  std::shared_ptr<const Tape> tape_;
};

struct Solid;
using SolidPtr = std::shared_ptr<const Solid>;

/// The solid in a part file, in the file's own numbers.
class ImportedPart {
 public:
  virtual ~ImportedPart() = default;
  /// Empty if the format has no unit.
  virtual std::optional<double> millimetresPerUnit() const = 0;
  virtual Bounds bounds() const = 0;
  /// Welded and oriented, within `tolerance` of the true surface. Bodies may touch or overlap.
  virtual std::shared_ptr<const Mesh> mesh(double tolerance) const = 0;
  /// The part in the scene's own terms, if it has them, as a beam lattice does.
  virtual SolidPtr solid() const { return nullptr; }
  /// Of a CAD file; 0 for a mesh.
  virtual std::size_t faceCount() const { return 0; }
  /// The points of a face, counted from 0, by two parameters that run from 0 to 1 across it.
  virtual std::function<Vec3(const Vec2&)> face(std::size_t /*number*/) const { return nullptr; }
  /// One name, perhaps empty or repeated, for each body that can be picked, in the file's order. In
  /// an assembly it is a path with `/` between the names. An empty list stands for one body.
  virtual std::vector<std::string> bodyNames() const { return {}; }
  /// Those bodies alone, in their places. `numbers` count from 0 in `bodyNames`, and rise.
  virtual std::shared_ptr<const ImportedPart> pick(std::span<const std::size_t> /*numbers*/,
                                                   const Context& /*context*/) const {
    return nullptr;
  }
};

class BoundPattern;

/// A shape with numbers for its expressions. Sizes are positive and finite.
struct Solid {
  struct Box {
    Vec3 size;
  };
  struct Sphere {
    double radius = 0;
  };
  struct Ellipsoid {
    Vec3 radii;
  };
  /// Cylinders too. One radius may be 0.
  struct Cone {
    double bottomRadius = 0, topRadius = 0, height = 0;
  };
  /// The minor radius is the smaller.
  struct Torus {
    double majorRadius = 0, minorRadius = 0;
  };
  /// `points` is a simple polygon, anticlockwise, with no point repeated.
  struct Extrude {
    std::vector<Vec2> points;
    double height = 0;
  };
  /// Likewise, of radius (not negative) and z. `angle` is at most 360.
  struct Revolve {
    std::vector<Vec2> points;
    double angle = 360;
  };
  /// `transform` includes the change from the file's numbers to millimetres.
  struct Import {
    std::shared_ptr<const ImportedPart> part;
    std::string src;
  };
  /// Solid where `value` of the position is at most 0.
  struct Implicit {
    Formula value;
  };
  struct Union {};
  struct Intersection {};
  /// The first child less the others.
  struct Difference {};
  /// Complement, Offset and Shell have one child.
  struct Complement {};
  /// Where the child's signed distance is at most `distance`, which may have either sign.
  struct Offset {
    double distance = 0;
  };
  /// Every point within half of `thickness` from the child's surface.
  struct Shell {
    double thickness = 0;
  };
  /// Where mix(a, b, weight) of the two children's signed distances is at most 0. `weight` is a
  /// formula of the position, from 0 to 1.
  struct Blend {
    Formula weight;
  };
  /// A pattern applied. With M the one child, L the union of the pattern's cells, and Z the points
  /// inside `region` and, if `skin` is not 0, deeper than `skin` in M:
  ///   intersection  M - (Z - L)
  ///   difference    M - (Z and L)
  ///   union         M or (Z and L)
  /// With no child it is Z and L.
  struct Patterned {
    std::shared_ptr<const BoundPattern> pattern;
    Operation operation = Operation::intersection;
    double skin = 0;
    /// Null means everywhere.
    SolidPtr region;
    /// The radius of the blend where struts meet, which is part of L.
    double fillet = 0;
    /// Whether loose pieces of the result are removed.
    bool dropFragments = false;
  };

  std::variant<Box, Sphere, Ellipsoid, Cone, Torus, Extrude, Revolve, Import, Implicit, Union,
               Intersection, Difference, Complement, Offset, Shell, Blend, Patterned>
      kind;
  std::vector<SolidPtr> children;
  /// From the frame of `kind` and `children` to the parent's. Never singular; may mirror or shear.
  Transform transform;
  /// In the parent's frame. Holds the solid, perhaps loosely, and may be endless.
  Bounds bounds;
  SourceLocation location;
};

/// One placed cell of a pattern.
struct Instance {
  /// i, j, k of a grid; the indices of loops, outermost first; the number of a point.
  std::array<std::int64_t, 3> index{};
  /// The centre, in the pattern's coordinate system.
  Vec3 coordinates;
  /// From the cell's frame to the pattern's, with `<place>`. In a morphed pattern it is `<place>`
  /// alone, and leads to offsets from `coordinates` along the system's axes.
  Transform transform;
  /// Each parameter of the cell at the centre, in the document's unit, in the order of
  /// `BoundPattern::parameterNames`: one number, three for a vector, or the number of a choice.
  std::vector<std::vector<double>> parameters;
  /// Of a cell of shapes, in the cell's frame. Instances with equal parameters share one object
  /// within a query, and across queries if the pattern is uniform.
  SolidPtr solid;
  /// Holds the instance, in the pattern's frame.
  Bounds bounds;
};

/// If round, the convex hull of two balls; a single ball where the ends coincide.
struct Strut {
  std::array<Vec3, 2> ends;
  std::array<double, 2> radii{};
  /// The ends in the pattern's coordinate system. In a morphed pattern the centre line is straight
  /// in these, and the radius is linear in them.
  std::array<Vec3, 2> coordinates;
  /// Of the section at each end, from 1 for a circle to 0 for a square.
  std::array<double, 2> roundness{1, 1};
  /// Where that is not 1: a direction to which two sides of the square are turned.
  Vec3 across;
  /// Straight even in a morphed pattern.
  bool straight = false;
};

/// A pattern's coordinates as one of the three closed forms: x y z, r theta z, or r theta phi.
struct AnalyticCoordinates {
  CoordinateSystem::Type type = CoordinateSystem::Type::cartesian;
  /// Rigid; from the system's own x, y, z to the pattern's frame.
  Transform frame;
};

struct BoundGrid {
  Vec3 size, origin;
  /// The cells that exist, or without `count` that can matter: first <= index < end.
  std::array<std::int64_t, 3> first{}, end{};
  bool counted = false;
};

/// The cells of a pattern, expanded on demand. Its frame is that of its Solid::Patterned.
/// A query throws Error if an expression gives a bad value at some instance.
class BoundPattern {
 public:
  enum class Kind { shapes, struts, surface };

  virtual ~BoundPattern() = default;
  virtual Kind kind() const = 0;
  /// As the document spells it.
  virtual const std::string& cellName() const = 0;
  virtual const std::vector<std::string>& parameterNames() const = 0;
  /// Whether the cells bend: `morph` is set and the coordinates are not cartesian.
  virtual bool morphed() const = 0;
  /// Whether all instances have the same parameters and the same `<place>`.
  virtual bool uniform() const = 0;
  virtual std::optional<BoundGrid> grid() const = 0;
  /// Holds every cell that can matter. Finite.
  virtual Bounds bounds() const = 0;

  /// Empty for other sets of axes, such as warped ones.
  virtual std::optional<AnalyticCoordinates> analyticCoordinates() const = 0;
  virtual Vec3 position(const Vec3& coordinates) const = 0;
  /// From a position and an instance's `coordinates` (six inputs) to the three offsets between
  /// them along the system's axes. Offsets in azimuth lie within half a turn.
  virtual const Formula& offsets() const = 0;

  /// An upper estimate of the number of instances that reach into `region`. Expands nothing.
  virtual double count(const Bounds& region) const = 0;
  /// Every instance that reaches into `region`, and perhaps some near it, in a fixed order.
  virtual std::vector<Instance> instances(const Bounds& region) const = 0;
  /// Of Kind::struts: likewise every strut and node ball, those that cells share given once.
  virtual std::vector<Strut> struts(const Bounds& region) const = 0;
  /// Of Kind::surface: solid where this formula of the position is at most 0. It ends at the faces
  /// of a counted grid.
  virtual const Formula& surface() const = 0;
  /// Of Kind::struts: whether every strut is sure to be round.
  virtual bool round() const { return true; }
};

struct Part {
  /// Unique in the scene.
  std::string name;
  /// Its bounds are finite.
  SolidPtr solid;
  /// The same before the part's own patterns; null for a pattern with no macrostructure.
  SolidPtr envelope;
};

/// What a scene needs from a geometry kernel. `standardLoader` gives the SDK's own.
class Loader {
 public:
  virtual ~Loader() = default;
  /// `name` is the file's name, for its extension and for messages. Throws Error.
  virtual std::shared_ptr<const ImportedPart> loadPart(const std::string& name,
                                                       const std::string& bytes,
                                                       const Context& context) const = 0;
  /// Distance below the solid's surface, negative outside. Asked for only if `depth` is used, or
  /// to tell whether a graded value that may be bad lies within an imported part.
  virtual std::function<double(const Vec3&)> depthBelow(const SolidPtr& solid,
                                                        const Context& context) const = 0;
};

struct SceneOptions {
  /// Expressions or choices, by name, that replace the values of the document's parameters.
  std::map<std::string, std::string> parameters;
  /// May be null for a document with no `import` and no `depth`.
  std::shared_ptr<const Loader> loader;
  /// Bytes allowed for the instances of one pattern that must be listed, or that one query gives.
  /// 0 means 2 GiB.
  double memoryLimit = 0;
  /// The parts and fluids that `Scene::parts` is to hold, by name. Empty means every part.
  std::vector<std::string> parts;
};

struct BoundParameter {
  std::string name;
  /// In the document's unit. One number or three; with `choices`, the index of one of them.
  std::vector<double> value;
  std::optional<double> min, max;
  std::vector<std::string> choices;
};

class Scene {
 public:
  /// Throws Error with all that `validate` finds, if any of it is an error.
  explicit Scene(const Document& document, const SceneOptions& options = {},
                 const Context& context = {});
  const std::vector<Part>& parts() const { return parts_; }
  /// The spaces beside sheets that the document names. They are no part of its solid.
  const std::vector<Part>& fluids() const { return fluids_; }
  const std::vector<BoundParameter>& parameters() const { return parameters_; }
  /// The document's place, for faults of the whole.
  const SourceLocation& location() const { return location_; }
  /// FileSource::nameOf each file that was read for a part or a field.
  const std::vector<std::string>& files() const { return files_; }

 private:
  std::vector<Part> parts_;
  std::vector<BoundParameter> parameters_;
  SourceLocation location_;
  std::vector<std::string> files_;
  std::vector<Part> fluids_;
};

/// Every fault that shows without building geometry, in the order of the document.
Diagnostics validate(const Document& document, const SceneOptions& options = {},
                     const Context& context = {});
/// Reads the file first, and reports faults of form and of meaning together.
Diagnostics validate(const std::filesystem::path& path, const SceneOptions& options = {},
                     const Context& context = {});

}  // namespace meso
