#include "properties/random_documents.hpp"

#include <fmt/core.h>

#include <cmath>

#include "meso/math.hpp"

namespace meso::test {
namespace {

/// Each choice is made in its own statement or in a braced list, where the order is fixed.
class Maker {
 public:
  Maker(const Choose& choose, Shapes shapes) : choose_(choose), all_(shapes == Shapes::all) {}

  Document solid() {
    Document document;
    const std::string origin = oneOf({"", "", "1000, 0, 0", "-700, 700, 100.5", "0.1, 0.2, 0.3"});
    if (!origin.empty()) document.coordinateSystems.push_back({.id = "site", .origin = origin});
    const Text site = origin.empty() ? "" : "site";

    Macrostructure body{.id = "body", .coordinateSystem = site, .shapes = {shape(2)}};
    if (rarely(4)) body.shapes.push_back(shape(0));
    document.macrostructures.push_back(body);
    if (rarely(2)) addPattern(document, site);
    return document;
  }

  Document annotated() {
    Document document = solid();
    document.unit = oneOf({Unit::mm, Unit::um, Unit::cm, Unit::m, Unit::in});
    document.markup.attributes = {{"xmlns", "urn:meso:1"}, {"xmlns:cad", "urn:example:cad"}};
    for (int i = choose_(3); i > 0; --i) {
      document.parameters.push_back(
          {.name = fmt::format("p{}", i), .value = spelling(), .min = oneOf({"", "0", "-1e3"})});
    }
    if (rarely(3)) {
      document.parameters.push_back({.name = "side", .value = "left", .choices = "left, right"});
    }
    if (rarely(2)) document.functions.push_back({"ramp", "t, a", spelling()});
    if (rarely(2)) document.fields.push_back(embeddedField());
    if (rarely(3)) document.fields.push_back({.id = "heat", .value = spelling()});
    if (rarely(3)) {
      document.coordinateSystems.push_back(
          {.id = "timed",
           .type = CoordinateSystem::Type::cartesian,
           .axes = {{.name = "time", .type = Axis::Type::expression, .value = spelling()}}});
    }

    for (Parameter& parameter : document.parameters) annotate(parameter.markup);
    for (Field& field : document.fields) annotate(field.markup);
    for (UnitCell& cell : document.unitCells) annotate(cell.markup);
    for (Pattern& pattern : document.patterns) annotate(pattern.markup);
    annotate(document.macrostructures[0].markup);
    for (Shape& shape : document.macrostructures[0].shapes) annotate(shape);
    if (rarely(4)) document.after.push_back(comment());
    return document;
  }

 private:
  template <class T>
  T oneOf(std::initializer_list<T> values) {
    return values.begin()[choose_(static_cast<int>(values.size()))];
  }
  bool rarely(int oneIn) { return choose_(oneIn) == oneIn - 1; }
  double length() { return oneOf({4.0, 2.0, 6.0, 8.0, 3.0}); }
  double radius() { return length() / 2; }
  double shift() { return oneOf({0.0, 2.0, -2.0, 1.0, 4.0, -3.0, 0.5}); }
  static Expression vector(const Vec3& v) { return fmt::format("{}, {}, {}", v.x, v.y, v.z); }

  Shape primitive() {
    switch (choose_(all_ ? 11 : 10)) {
      case 3:
        return {Shape::Sphere{radius()}};
      case 4:
        return {Shape::Cylinder{radius(), length()}};
      case 5:
        return {Shape::Cone{radius(), oneOf({0.0, 1.0, 2.5}), length()}};
      case 6:
        return {Shape::Torus{oneOf({3, 2}), oneOf({1.0, 1.5})}};
      case 7:
        return {Shape::Ellipsoid{vector({radius(), radius(), radius()})}};
      case 8:
        return {Shape::Extrude{
            oneOf({"-2,-2; 2,-2; 0,2", "-2,-2; 2,-2; 2,0; 0,0; 0,2; -2,2", "0,0; 0,3; 4,0"}),
            length()}};
      case 9:
        return {Shape::Revolve{oneOf({"1,-1; 3,-1; 3,1; 1,1", "0,-2; 3,0; 0,2"}),
                               oneOf({"", "90", "180", "250"})}};
      case 10:
        return {Shape::Intersection{},
                {{Shape::Box{length()}},
                 {Shape::Implicit{oneOf({"z", "x * y - z", "sin(2 * x) + cos(2 * y) - z"})}}}};
      default:
        return {Shape::Box{vector({length(), length(), length()})}};
    }
  }

  Placement placement() {
    Placement placement;
    if (rarely(8)) placement.scale = oneOf({"2", "0.5", "1, 1, 1.5"});
    if (rarely(3)) placement.rotate = oneOf({"90, 0, 0", "0, 90, 0", "0, 0, 45", "17, 31, 53"});
    if (rarely(8)) placement.align = oneOf({"1, 0, 0", "0, 0, -1", "1, 1, 1"});
    if (rarely(2)) placement.translate = vector({shift(), shift(), shift()});
    if (rarely(10)) {
      placement.matrix = oneOf({"-1,0,0,0, 0,1,0,0, 0,0,1,0", "1,0.5,0,0, 0,1,0,0, 0,0,1,1"});
    }
    return placement;
  }

  Shape shape(int depth) {
    Shape result;
    switch (depth == 0 ? 0 : choose_(all_ ? 9 : 6)) {
      case 0:
      case 1:
        result = primitive();
        break;
      case 2:
        result = {Shape::Union{}, {shape(depth - 1), shape(depth - 1)}};
        break;
      case 3:
        result = {Shape::Intersection{}, {shape(depth - 1), shape(depth - 1)}};
        break;
      case 4:
      case 5:
        result = {Shape::Difference{}, {shape(depth - 1), shape(depth - 1)}};
        break;
      case 6:
        result = {Shape::Offset{oneOf({0.5, -0.5, 1.0})}, {shape(depth - 1)}};
        break;
      case 7:
        result = {Shape::Shell{oneOf({1, 2})}, {shape(depth - 1)}};
        break;
      default:
        result = {Shape::Blend{oneOf({0.5, 0.25})}, {shape(0), shape(0)}};
    }
    result.placement = placement();
    return result;
  }

  /// Gives the pattern a cell of shapes and any layout.
  void addShapeCell(Document& document, Pattern& pattern) {
    const Shape content = oneOf<Shape>({{Shape::Box{"2 * a"}},
                                        {Shape::Sphere{"a"}},
                                        {Shape::Cylinder{"a", 4}},
                                        {Shape::Box{"4, a, a"}}});
    document.unitCells.push_back({"cell", {{"a", 1}}, std::vector<Shape>{content}});
    pattern.cell = "cell";
    pattern.sets.push_back({"a", oneOf({"1", "1.5", "2", "1 + mod(i, 2) / 2"})});
    if (rarely(4)) pattern.place = {{.rotate = oneOf({"0, 0, 45", "30 * i, 0, 0"})}};

    switch (choose_(4)) {
      case 2:
        pattern.layout = std::vector<Pattern::Loop>{{"i", 3, vector({length(), 0, 0}), "-2, 0, 0"},
                                                    {"j", oneOf({1, 2}), "0, 2, 2"}};
        break;
      case 3:
        document.coordinateSystems.push_back({.id = "polar",
                                              .parent = pattern.coordinateSystem,
                                              .type = CoordinateSystem::Type::cylindrical});
        pattern.coordinateSystem = "polar";
        pattern.layout = Pattern::Grid{"2, 90, 4", "1, 4, 1", oneOf({"2, 0, -2", "1, -45, 0"})};
        if (rarely(2)) {
          pattern.morph = true;
          pattern.place.reset();
          document.unitCells[0].content =
              std::vector<Shape>{{Shape::Box{oneOf({"1, 30 * a, 2", "2, 90, 2 * a"})}}};
        }
        break;
      default:
        break;
    }
  }

  void addPattern(Document& document, const Text& site) {
    Pattern pattern{.macrostructure = "body", .coordinateSystem = site};
    pattern.operation = oneOf({Operation::intersection, Operation::difference, Operation::union_});
    // Exact Booleans are slow, so those documents get few cells.
    const bool counted = !all_ || pattern.operation == Operation::union_ || rarely(2);
    pattern.layout = Pattern::Grid{4, counted ? oneOf({"1", "2, 1, 1", "2, 2, 1"}) : "",
                                   oneOf({"", "-2, -2, -2", "-4, -4, -4"})};
    switch (choose_(all_ ? 5 : 4)) {
      case 2:
      case 3:
        pattern.cell = oneOf({"std:cubic", "std:bcc"});
        pattern.sets.push_back({"diameter", oneOf({"1", "2", "1.5 + i / 8"})});
        if (rarely(4)) pattern.sets.push_back({"nodeDiameter", 2.5});
        break;
      case 4:
        pattern.cell = "std:gyroid";
        pattern.sets = {{"isovalue", oneOf({0.5, 1.0})}, {"form", oneOf({"sheet", "endo", "exo"})}};
        break;
      default:
        addShapeCell(document, pattern);
    }
    if (all_ && rarely(4)) pattern.skin = oneOf({0.5, 1.0});
    if (rarely(5)) pattern.region = {{shape(0)}};
    document.patterns.push_back(pattern);
  }

  double anyDouble() {
    const double mantissa = 1 + choose_(1 << 30) / 1073741827.0;
    const double sign = oneOf({1.0, -1.0});
    return std::ldexp(sign * mantissa, oneOf({0, -3, 17, -1060, 1000}));
  }

  Expression spelling() {
    if (rarely(3)) return anyDouble();
    return oneOf({"1", "1.50", " 2 *( 3+4 ) ", "if(1 < 2 and 3 >= 2, 1e0, 2E-3)", "-2^2",
                  "1 +\n\t2", "norm((1,2 , 3))"});
  }

  Field embeddedField() {
    Field::Data data{.columns = "x, y, z, s"};
    for (int i = 4 * (1 + choose_(5)); i > 0; --i) data.values.push_back(anyDouble());
    return {.id = "stress", .data = data};
  }

  std::string comment() {
    return oneOf({"<!-- plain -->", "<!--<box/> & \"so\" on-->", "<!-- Größe\n  尺寸 -->",
                  "<?cad keep this?>"});
  }

  void annotate(Markup& markup) {
    if (rarely(3)) markup.before.push_back(comment());
    if (rarely(6)) markup.before.emplace_back("<cad:note by=\"a &amp; b\">1 &lt; 2</cad:note>");
    if (rarely(6)) markup.inside.push_back(comment());
    if (rarely(3)) {
      markup.attributes.emplace_back("cad:label", oneOf({"rib", "", "<a href=\"b\">&amp;'",
                                                         " two\nlines\t", "Ø 8 \U0001F529"}));
    }
  }

  void annotate(Shape& shape) {
    annotate(shape.markup);
    for (Shape& child : shape.children) annotate(child);
  }

  const Choose& choose_;
  const bool all_;
};

}  // namespace

Document randomSolid(const Choose& choose, Shapes shapes) { return Maker(choose, shapes).solid(); }

Document randomAnnotatedDocument(const Choose& choose) {
  return Maker(choose, Shapes::all).annotated();
}

}  // namespace meso::test
