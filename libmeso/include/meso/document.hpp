// The entities of a document as written. Names and meanings are those of spec/.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "meso/diagnostic.hpp"

namespace meso {

/// An attribute's text in its own spelling. Empty text stands for an absent attribute.
struct Text {
  std::string text;
  /// Of the first character of the value.
  SourceLocation location;

  Text() = default;
  Text(std::string value) : text(std::move(value)) {}
  Text(const char* value) : text(value) {}
  bool empty() const { return text.empty(); }
};

/// Text in the expression grammar.
struct Expression : Text {
  using Text::Text;
  Expression() = default;
  /// The shortest spelling that reads back as `value`.
  Expression(double value);
  Expression(int value) : Expression(static_cast<double>(value)) {}
};

/// What an element carries beside its meaning, kept so that it can be written again.
struct Markup {
  SourceLocation location;
  /// Place among its siblings as read. It only interleaves the lists of a parent, each of which is
  /// written in its own order.
  std::optional<int> order;
  /// Comments, processing instructions and foreign elements, as XML: those before the element,
  /// and those after its last child. Each gets a line of its own unless it begins with a space, and
  /// an empty one is a blank line.
  std::vector<std::string> before, inside;
  /// Foreign attributes and namespace declarations, by qualified name.
  std::vector<std::pair<std::string, std::string>> attributes;
};

enum class Unit { um, mm, cm, m, in };
double millimetresPer(Unit unit);
std::string_view toString(Unit unit);
std::optional<Unit> parseUnit(std::string_view name);

/// A number or vector, or with `choices` (words with commas between) one of those words.
struct Parameter {
  Text name;
  Expression value, min, max;
  Text choices;
  Markup markup;
};

struct Function {
  Text name, args;
  Expression value;
  Markup markup;
};

/// Applied in this order. `matrix` is 12 values: three rows of four.
struct Placement {
  Expression scale, rotate, align, translate, matrix;
};

struct Shape {
  struct Box {
    Expression size;
  };
  struct Sphere {
    Expression radius;
  };
  struct Ellipsoid {
    Expression radii;
  };
  struct Cylinder {
    Expression radius, height;
  };
  /// One of the radii may be 0.
  struct Cone {
    Expression bottomRadius, topRadius, height;
  };
  struct Torus {
    Expression majorRadius, minorRadius;
  };
  /// `points` is pairs with semicolons between.
  struct Extrude {
    Expression points, height;
  };
  /// `points` are radius and z. `angle` runs from the x axis towards y, 360 by default.
  struct Revolve {
    Expression points, angle;
  };
  /// `body` picks from the file's bodies, by name or by number from 1.
  struct Import {
    Text src;
    std::optional<Unit> unit;
    Text body;
  };
  struct Implicit {
    Expression value;
  };
  struct Use {
    Text ref;
  };
  struct Union {};
  struct Intersection {};
  struct Difference {};
  struct Complement {};
  struct Offset {
    Expression distance;
  };
  struct Shell {
    Expression thickness;
  };
  struct Blend {
    Expression weight;
  };

  std::variant<Box, Sphere, Ellipsoid, Cylinder, Cone, Torus, Extrude, Revolve, Import, Implicit,
               Use, Union, Intersection, Difference, Complement, Offset, Shell, Blend>
      kind;
  std::vector<Shape> children;
  Placement placement;
  Markup markup;
};

struct Axis {
  enum class Type { linear, distance, circular, expression };
  Text name;
  Type type = Type::linear;
  /// Of a linear axis, in the system's frame.
  Expression direction;
  /// Of an expression axis.
  Expression value;
  Markup markup;
};

struct CoordinateSystem {
  enum class Type { cartesian, cylindrical, spherical, mapped };
  /// `<from>` or `<to>`: a surface, a curve or a point. It is the position `value` of u and v, or a
  /// `face` of the part in `src`. `u` and `v` turn, flip or crop its own two parameters.
  struct End {
    Expression value;
    Text src;
    std::optional<Unit> unit;
    Expression face, u, v;
    Markup markup;
  };
  Text id, parent;
  /// The type's axes come first, then `axes`. With neither, the system is cartesian.
  std::optional<Type> type;
  Expression origin, zAxis, xAxis;
  std::vector<Axis> axes;
  Markup markup;
  /// A mapped system has the position `value` of u, v and w, or else runs `from` w = 0 `to` w = 1.
  Expression value;
  std::optional<End> from, to;
};

/// Samples from `src` or `data`, or with neither the expression in `value`.
struct Field {
  /// `<data columns="x, y, z, s">`: base64 of little-endian IEEE doubles, row after row.
  struct Data {
    Text columns;
    std::vector<double> values;
    Markup markup;
  };
  Text id, src, position;
  Expression value;
  std::optional<Data> data;
  Markup markup;
  /// Of the samples' positions. Absent means the file's own unit, else the document's.
  std::optional<Unit> unit;
  /// Moves the field, and turns its vectors and tensors.
  Placement placement;
};

struct Macrostructure {
  Text id, coordinateSystem;
  std::vector<Shape> shapes;
  Placement placement;
  Markup markup;
};

struct UnitCell {
  struct Node {
    Text id;
    Expression position;
    Markup markup;
    /// In a Pattern::Graph only.
    Expression diameter, nodeDiameter;
  };
  /// A chain of two or more `nodes`, as ids with spaces between, or of `points`, as positions with
  /// semicolons between. `symmetry` is `cube`, `upright` or `mirrors`.
  struct Strut {
    Text nodes;
    Markup markup;
    Expression points;
    Text symmetry;
  };
  /// Has the parameters `diameter`, `density`, `nodeDiameter` and `roundness` without declaring
  /// them. `src` is an OBJ file of lines. `fit` scales the nodes' box to the unit cube.
  struct Struts {
    std::vector<Node> nodes;
    std::vector<Strut> struts;
    Markup markup;
    Text src;
    std::optional<bool> fit;
  };
  /// A chain of points in the unit square, as pairs with semicolons between, drawn out along z.
  struct Wall {
    Expression points;
    Markup markup;
  };
  /// Has the parameters `form`, `thickness`, `isovalue`, `density` and `eccentricity` without
  /// declaring them. `walls` stand in place of `equation`.
  struct Surface {
    Expression equation;
    Markup markup;
    std::vector<Wall> walls;
  };

  Text id;
  std::vector<Parameter> parameters;
  std::variant<std::vector<Shape>, Struts, Surface> content;
  Markup markup;
};

enum class Operation { intersection, difference, union_ };

struct Pattern {
  struct Grid {
    Expression size, count, origin;
    Markup markup;
  };
  struct Loop {
    Text index;
    Expression count, step, start;
    Markup markup;
  };
  struct Points {
    Text field;
    Markup markup;
  };
  struct Set {
    Text name;
    Expression value;
    Markup markup;
  };
  struct Place {
    Placement placement;
    Markup markup;
  };
  struct Region {
    std::vector<Shape> shapes;
    Markup markup;
  };
  /// A whole skeleton in true lengths, written out or from the lines or beams in `src`.
  struct Graph {
    Text src;
    std::optional<Unit> unit;
    std::vector<UnitCell::Node> nodes;
    std::vector<UnitCell::Strut> struts;
    Markup markup;
  };
  /// `<voronoi>` or `<delaunay>`.
  struct Stochastic {
    enum class Type { voronoi, delaunay };
    Type type = Type::voronoi;
    Expression spacing, seed, regularity;
    Markup markup;
  };
  /// Another strut cell for the instances at whose centre `where` is not 0.
  struct Switch {
    Text cell;
    Expression where;
    std::vector<Set> sets;
    Markup markup;
  };
  /// Struts on the surface of the macrostructure, between the cut ends.
  struct Net {
    Expression diameter;
    Markup markup;
  };
  /// A smooth change to another cell of struts or of a surface: as `weight` goes from 0 to 1, or
  /// across the surface of `region`, over `width`. Without `grid` it shares the pattern's.
  struct Transition {
    Text cell;
    Expression weight, width;
    std::optional<Grid> grid;
    std::optional<Region> region;
    std::vector<Set> sets;
    Markup markup;
  };
  /// Names the space on one `side` of a sheet, `endo` or `exo`.
  struct Fluid {
    Text id, side;
    Markup markup;
  };

  /// `id` is optional; it names the part of a pattern that has no macrostructure.
  Text id, cell, macrostructure, coordinateSystem;
  /// Absent values mean `intersection`, false, `solid` and `keep`.
  std::optional<Operation> operation;
  std::optional<bool> morph;
  Text trim, fragments;
  Expression skin;
  /// Nested loops are listed from the outermost in.
  std::variant<Grid, std::vector<Loop>, Points> layout;
  std::vector<Set> sets;
  std::optional<Place> place;
  std::optional<Region> region;
  Markup markup;
  /// Either of these stands in place of `cell` and `layout`.
  std::optional<Graph> graph;
  std::optional<Stochastic> stochastic;
  std::vector<Switch> switches;
  std::optional<Net> net;
  /// The radius of the blend at nodes, and the shortest cut strut that `trim="struts"` keeps.
  Expression fillet, minLength;
  std::vector<Transition> transitions;
  std::vector<Fluid> fluids;
};

/// Where a document's `src` paths lead: a folder or a package.
class FileSource {
 public:
  virtual ~FileSource() = default;
  /// Throws Error, placed at `src`, if the file is missing or the path is not allowed.
  virtual std::string read(const Text& src) const = 0;
  /// The name by which messages call that file.
  virtual std::string nameOf(const Text& src) const = 0;
};

std::shared_ptr<const FileSource> filesInFolder(const std::filesystem::path& folder);

struct Document {
  Unit unit = Unit::mm;
  /// Namespace prefixes, with spaces between, of extensions that a reader must know.
  Text requiredExtensions;
  std::vector<Parameter> parameters;
  std::vector<Function> functions;
  std::vector<CoordinateSystem> coordinateSystems;
  std::vector<Field> fields;
  std::vector<Macrostructure> macrostructures;
  std::vector<UnitCell> unitCells;
  std::vector<Pattern> patterns;
  Markup markup;
  /// Comments and processing instructions after the root element, as XML.
  std::vector<std::string> after;
  /// Null means the working directory.
  std::shared_ptr<const FileSource> files;
};

/// Reads a `.meso` or `.mesoz` file. Throws Error with every fault of form; `validate` and `Scene`
/// find those of meaning.
Document readDocument(const std::filesystem::path& path);
/// The same, but appends faults to `found` and returns all that could be read, if anything.
std::optional<Document> readDocument(const std::filesystem::path& path, Diagnostics& found);
/// `name` is the file that messages will name.
Document parseDocument(std::string_view xml, const std::string& name = "document");

/// Throws Error if the result would have a fault of form, such as a box with no size.
std::string toXml(const Document& document);
/// Writes `.meso` or `.mesoz`, whole or not at all. The result finds every file that the document
/// names: a package takes them in, and a plain document gets paths that lead to them from its new
/// folder, or the files of its package beside it.
void writeDocument(const Document& document, const std::filesystem::path& path);

struct StandardCell {
  /// Without `std:`.
  std::string name;
  std::vector<std::string> aliases;
  std::string summary;
  /// The `<unitCell>` element, ready to copy into a document.
  std::string xml;
  UnitCell cell;
};

const std::vector<StandardCell>& standardCells();
/// By name or alias, with or without `std:`. Null if there is none.
const StandardCell* findStandardCell(std::string_view name);

}  // namespace meso
