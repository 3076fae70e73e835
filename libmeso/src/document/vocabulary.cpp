#include "document/vocabulary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

namespace meso {
namespace {

using namespace std::string_view_literals;
using Words = std::span<const std::string_view>;
using Kind = decltype(Shape::kind);

// Each list is in the order of its enumeration.
constexpr std::array units{"um"sv, "mm"sv, "cm"sv, "m"sv, "in"sv};
constexpr std::array systemTypes{"cartesian"sv, "cylindrical"sv, "spherical"sv, "mapped"sv};
constexpr std::array axisTypes{"linear"sv, "distance"sv, "circular"sv, "expression"sv};
constexpr std::array operations{"intersection"sv, "difference"sv, "union"sv};
constexpr std::array truths{"false"sv, "true"sv};
constexpr std::array trims{"solid"sv, "struts"sv, "cells"sv};
constexpr std::array fragments{"keep"sv, "drop"sv};
constexpr std::array symmetries{"cube"sv, "upright"sv, "mirrors"sv};
constexpr std::array sides{"endo"sv, "exo"sv};

Slot maybe(std::string_view name, Text& text) { return {name, Slot::Form::token, false, &text}; }

Slot maybe(std::string_view name, Expression& text) {
  return {name, Slot::Form::expression, false, &text};
}

template <class T>
Slot always(std::string_view name, T& text) {
  Slot slot = maybe(name, text);
  slot.required = true;
  return slot;
}

Slot source(Text& text, bool required) { return {"src", Slot::Form::path, required, &text}; }

Slot word(std::string_view name, Words words, Text& text) {
  return {name, Slot::Form::word, false, &text, words};
}

/// `Member` is `Value`, or an optional one.
template <class Value, class Member>
Slot choice(std::string_view name, Words words, Member& member) {
  Slot slot{name, Slot::Form::word, false, nullptr, words};
  slot.get = [&member]() -> std::optional<std::size_t> {
    const std::optional<Value> value = member;
    if (!value) return {};
    return static_cast<std::size_t>(*value);
  };
  slot.set = [&member](std::size_t number) { member = static_cast<Value>(number); };
  return slot;
}

std::vector<Slot> placed(std::vector<Slot> slots, Placement& placement) {
  slots.insert(slots.end(),
               {maybe("scale", placement.scale), maybe("rotate", placement.rotate),
                maybe("align", placement.align), maybe("translate", placement.translate),
                maybe("matrix", placement.matrix)});
  return slots;
}

struct ShapeSlots {
  using Slots = std::vector<Slot>;
  Slots operator()(Shape::Box& s) const { return {always("size", s.size)}; }
  Slots operator()(Shape::Sphere& s) const { return {always("radius", s.radius)}; }
  Slots operator()(Shape::Ellipsoid& s) const { return {always("radii", s.radii)}; }
  Slots operator()(Shape::Cylinder& s) const {
    return {always("radius", s.radius), always("height", s.height)};
  }
  Slots operator()(Shape::Cone& s) const {
    return {always("bottomRadius", s.bottomRadius), always("topRadius", s.topRadius),
            always("height", s.height)};
  }
  Slots operator()(Shape::Torus& s) const {
    return {always("majorRadius", s.majorRadius), always("minorRadius", s.minorRadius)};
  }
  Slots operator()(Shape::Extrude& s) const {
    return {always("height", s.height), always("points", s.points)};
  }
  Slots operator()(Shape::Revolve& s) const {
    return {maybe("angle", s.angle), always("points", s.points)};
  }
  Slots operator()(Shape::Import& s) const {
    return {source(s.src, true), choice<Unit>("unit", units, s.unit), maybe("body", s.body)};
  }
  Slots operator()(Shape::Implicit& s) const { return {always("value", s.value)}; }
  Slots operator()(Shape::Use& s) const { return {always("ref", s.ref)}; }
  Slots operator()(Shape::Union&) const { return {}; }
  Slots operator()(Shape::Intersection&) const { return {}; }
  Slots operator()(Shape::Difference&) const { return {}; }
  Slots operator()(Shape::Complement&) const { return {}; }
  Slots operator()(Shape::Offset& s) const { return {always("distance", s.distance)}; }
  Slots operator()(Shape::Shell& s) const { return {always("thickness", s.thickness)}; }
  Slots operator()(Shape::Blend& s) const { return {always("weight", s.weight)}; }
};

template <std::size_t Index = 0>
void become(Kind& kind, std::size_t index) {
  if constexpr (Index < std::variant_size_v<Kind>) {
    if (index == Index) {
      kind.emplace<Index>();
    } else {
      become<Index + 1>(kind, index);
    }
  }
}

template <class... Kinds>
bool isOneOf(const Shape& shape) {
  return (std::holds_alternative<Kinds>(shape.kind) || ...);
}

template <class Entity>
Element blankElement() {
  static Entity blank;
  return elementOf(blank);
}

void collectSources(std::vector<Shape>& shapes, std::vector<Text*>& sources) {
  for (Shape& shape : shapes) {
    if (auto* import = std::get_if<Shape::Import>(&shape.kind)) sources.push_back(&import->src);
    collectSources(shape.children, sources);
  }
}

}  // namespace

Expression::Expression(double value) {
  // The grammar has no word for these, and a quotient gets the diagnostic that they deserve.
  text = std::isfinite(value) ? fmt::format("{}", value)
         : std::isnan(value)  ? "0/0"
         : value > 0          ? "1/0"
                              : "-1/0";
}

double millimetresPer(Unit unit) {
  constexpr std::array<double, units.size()> lengths{0.001, 1, 10, 1000, 25.4};
  return lengths.at(static_cast<std::size_t>(unit));
}

std::string_view toString(Unit unit) { return units.at(static_cast<std::size_t>(unit)); }

std::optional<Unit> parseUnit(std::string_view name) {
  const auto* found = std::find(units.begin(), units.end(), name);
  if (found == units.end()) return {};
  return static_cast<Unit>(found - units.begin());
}

Element elementOf(Document& document) {
  return {"meso",
          {choice<Unit>("unit", units, document.unit),
           maybe("requiredExtensions", document.requiredExtensions)},
          &document.markup};
}

Element elementOf(Parameter& parameter) {
  return {"parameter",
          {always("name", parameter.name), always("value", parameter.value),
           maybe("min", parameter.min), maybe("max", parameter.max),
           maybe("choices", parameter.choices)},
          &parameter.markup};
}

Element elementOf(Function& function) {
  return {"function",
          {always("name", function.name), maybe("args", function.args),
           always("value", function.value)},
          &function.markup};
}

Element elementOf(CoordinateSystem& system) {
  return {
      "coordinateSystem",
      {always("id", system.id), choice<CoordinateSystem::Type>("type", systemTypes, system.type),
       maybe("origin", system.origin), maybe("zAxis", system.zAxis), maybe("xAxis", system.xAxis),
       maybe("parent", system.parent), maybe("value", system.value)},
      &system.markup};
}

Element elementOf(CoordinateSystem::End& end, std::string_view name) {
  return {name,
          {maybe("value", end.value), source(end.src, false), maybe("face", end.face),
           choice<Unit>("unit", units, end.unit), maybe("u", end.u), maybe("v", end.v)},
          &end.markup};
}

Element elementOf(Axis& axis) {
  return {"axis",
          {always("name", axis.name), choice<Axis::Type>("type", axisTypes, axis.type),
           maybe("direction", axis.direction), maybe("value", axis.value)},
          &axis.markup};
}

Element elementOf(Field& field) {
  return {
      "field",
      placed({always("id", field.id), source(field.src, false), maybe("position", field.position),
              maybe("value", field.value), choice<Unit>("unit", units, field.unit)},
             field.placement),
      &field.markup};
}

Element elementOf(Field::Data& data) {
  return {"data", {always("columns", data.columns)}, &data.markup};
}

Element elementOf(Macrostructure& macrostructure) {
  return {"macrostructure",
          placed({always("id", macrostructure.id),
                  maybe("coordinateSystem", macrostructure.coordinateSystem)},
                 macrostructure.placement),
          &macrostructure.markup};
}

Element elementOf(Shape& shape) {
  return {shapeNames()[shape.kind.index()],
          placed(std::visit(ShapeSlots(), shape.kind), shape.placement), &shape.markup};
}

Element elementOf(UnitCell& cell) { return {"unitCell", {always("id", cell.id)}, &cell.markup}; }

Element elementOf(UnitCell::Struts& struts) {
  return {"struts",
          {source(struts.src, false), choice<bool>("fit", truths, struts.fit)},
          &struts.markup};
}

Element elementOf(UnitCell::Node& node) {
  return {"node",
          {always("id", node.id), always("position", node.position),
           maybe("diameter", node.diameter), maybe("nodeDiameter", node.nodeDiameter)},
          &node.markup};
}

Element elementOf(UnitCell::Strut& strut) {
  return {"strut",
          {maybe("nodes", strut.nodes), maybe("points", strut.points),
           word("symmetry", symmetries, strut.symmetry)},
          &strut.markup};
}

Element elementOf(UnitCell::Surface& surface) {
  return {"surface", {maybe("equation", surface.equation)}, &surface.markup};
}

Element elementOf(UnitCell::Wall& wall) {
  return {"wall", {always("points", wall.points)}, &wall.markup};
}

Element elementOf(Pattern& pattern) {
  return {"pattern",
          {maybe("id", pattern.id), maybe("cell", pattern.cell),
           maybe("macrostructure", pattern.macrostructure),
           choice<Operation>("operation", operations, pattern.operation),
           maybe("coordinateSystem", pattern.coordinateSystem),
           choice<bool>("morph", truths, pattern.morph), maybe("skin", pattern.skin),
           word("trim", trims, pattern.trim), maybe("minLength", pattern.minLength),
           word("fragments", fragments, pattern.fragments), maybe("fillet", pattern.fillet)},
          &pattern.markup};
}

Element elementOf(Pattern::Grid& grid) {
  return {"grid",
          {always("size", grid.size), maybe("count", grid.count), maybe("origin", grid.origin)},
          &grid.markup};
}

Element elementOf(Pattern::Loop& loop) {
  return {"loop",
          {maybe("index", loop.index), always("count", loop.count), maybe("step", loop.step),
           maybe("start", loop.start)},
          &loop.markup};
}

Element elementOf(Pattern::Points& points) {
  return {"points", {always("field", points.field)}, &points.markup};
}

Element elementOf(Pattern::Set& set) {
  return {"set", {always("name", set.name), always("value", set.value)}, &set.markup};
}

Element elementOf(Pattern::Place& place) {
  return {"place", placed({}, place.placement), &place.markup};
}

Element elementOf(Pattern::Region& region) { return {"region", {}, &region.markup}; }

Element elementOf(Pattern::Graph& graph) {
  return {
      "graph", {source(graph.src, false), choice<Unit>("unit", units, graph.unit)}, &graph.markup};
}

Element elementOf(Pattern::Stochastic& stochastic) {
  return {stochastic.type == Pattern::Stochastic::Type::voronoi ? "voronoi" : "delaunay",
          {always("spacing", stochastic.spacing), maybe("seed", stochastic.seed),
           maybe("regularity", stochastic.regularity)},
          &stochastic.markup};
}

Element elementOf(Pattern::Switch& change) {
  return {"switch", {always("cell", change.cell), always("where", change.where)}, &change.markup};
}

Element elementOf(Pattern::Net& net) {
  return {"net", {maybe("diameter", net.diameter)}, &net.markup};
}

Element elementOf(Pattern::Transition& transition) {
  return {"transition",
          {always("cell", transition.cell), maybe("weight", transition.weight),
           maybe("width", transition.width)},
          &transition.markup};
}

Element elementOf(Pattern::Fluid& fluid) {
  Slot side = word("side", sides, fluid.side);
  side.required = true;
  return {"fluid", {always("id", fluid.id), side}, &fluid.markup};
}

const std::vector<std::string>& shapeNames() {
  static_assert(std::variant_size_v<Kind> == 18);
  static const std::vector<std::string> names{
      "box",          "sphere",     "ellipsoid",  "cylinder", "cone",  "torus",
      "extrude",      "revolve",    "import",     "implicit", "use",   "union",
      "intersection", "difference", "complement", "offset",   "shell", "blend"};
  return names;
}

Shape blankShape(std::size_t kind) {
  Shape shape;
  become(shape.kind, kind);
  return shape;
}

ChildCount childCountOf(const Shape& shape) {
  if (isOneOf<Shape::Blend>(shape)) return {2, 2};
  if (isOneOf<Shape::Union, Shape::Intersection, Shape::Difference, Shape::Complement,
              Shape::Offset, Shape::Shell>(shape)) {
    return {1, SIZE_MAX};
  }
  return {};
}

const std::vector<Element>& allElements() {
  static std::array<Shape, std::variant_size_v<Kind>> shapes;
  static CoordinateSystem::End end;
  static Pattern::Stochastic delaunay{.type = Pattern::Stochastic::Type::delaunay};
  static const std::vector<Element> elements = [] {
    std::vector<Element> all{blankElement<Document>(),
                             blankElement<Parameter>(),
                             blankElement<Function>(),
                             blankElement<CoordinateSystem>(),
                             blankElement<Axis>(),
                             elementOf(end, "from"),
                             elementOf(end, "to"),
                             blankElement<Field>(),
                             blankElement<Field::Data>(),
                             blankElement<Macrostructure>(),
                             blankElement<UnitCell>(),
                             blankElement<UnitCell::Struts>(),
                             blankElement<UnitCell::Node>(),
                             blankElement<UnitCell::Strut>(),
                             blankElement<UnitCell::Surface>(),
                             blankElement<UnitCell::Wall>(),
                             blankElement<Pattern>(),
                             blankElement<Pattern::Grid>(),
                             blankElement<Pattern::Loop>(),
                             blankElement<Pattern::Points>(),
                             blankElement<Pattern::Set>(),
                             blankElement<Pattern::Place>(),
                             blankElement<Pattern::Region>(),
                             blankElement<Pattern::Graph>(),
                             blankElement<Pattern::Stochastic>(),
                             elementOf(delaunay),
                             blankElement<Pattern::Switch>(),
                             blankElement<Pattern::Net>(),
                             blankElement<Pattern::Transition>(),
                             blankElement<Pattern::Fluid>()};
    for (std::size_t kind = 0; kind < shapes.size(); ++kind) {
      become(shapes[kind].kind, kind);
      all.push_back(elementOf(shapes[kind]));
    }
    return all;
  }();
  return elements;
}

std::vector<Text*> srcAttributes(Document& document) {
  std::vector<Text*> sources;
  sources.reserve(document.fields.size());
  for (Field& field : document.fields) sources.push_back(&field.src);
  for (Macrostructure& each : document.macrostructures) collectSources(each.shapes, sources);
  for (UnitCell& cell : document.unitCells) {
    if (auto* shapes = std::get_if<0>(&cell.content)) collectSources(*shapes, sources);
    if (auto* struts = std::get_if<UnitCell::Struts>(&cell.content))
      sources.push_back(&struts->src);
  }
  for (Pattern& pattern : document.patterns) {
    if (pattern.region) collectSources(pattern.region->shapes, sources);
    if (pattern.graph) sources.push_back(&pattern.graph->src);
    for (Pattern::Transition& transition : pattern.transitions) {
      if (transition.region) collectSources(transition.region->shapes, sources);
    }
  }
  for (CoordinateSystem& system : document.coordinateSystems) {
    if (system.from) sources.push_back(&system.from->src);
    if (system.to) sources.push_back(&system.to->src);
  }
  std::erase_if(sources, [](const Text* src) { return src->empty(); });
  return sources;
}

}  // namespace meso
