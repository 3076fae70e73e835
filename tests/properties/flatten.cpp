#include "properties/flatten.hpp"

#include <fmt/core.h>

#include <type_traits>

namespace meso::test {
namespace {

class Flattener {
 public:
  std::string text;

  void all(const auto&... members) {
    text += '{';
    (add(members), ...);
    text += '}';
  }

  void add(const Document& d) {
    all(d.unit, d.requiredExtensions, d.parameters, d.functions, d.coordinateSystems, d.fields,
        d.macrostructures, d.unitCells, d.patterns, d.markup, d.after);
  }

 private:
  void add(const std::string& value) { text += fmt::format("'{}' ", value); }
  void add(const Text& value) { add(value.text); }
  void add(double value) { text += fmt::format("{:a} ", value); }
  template <class T, std::enable_if_t<std::is_enum_v<T>, int> = 0>
  void add(T value) {
    text += fmt::format("#{} ", static_cast<int>(value));
  }
  template <class T, std::enable_if_t<std::is_empty_v<T>, int> = 0>
  void add(const T&) {}
  template <class T>
  void add(const std::optional<T>& value) {
    value ? all(*value) : all();
  }
  template <class T>
  void add(const std::vector<T>& items) {
    for (const T& item : items) all(item);
    text += ';';
  }
  template <class... T>
  void add(const std::variant<T...>& value) {
    text += fmt::format("kind {} ", value.index());
    std::visit([this](const auto& held) { this->add(held); }, value);
  }
  void add(const std::pair<std::string, std::string>& pair) { all(pair.first, pair.second); }

  void add(const Markup& m) { all(m.before, m.inside, m.attributes); }
  void add(const Parameter& p) { all(p.name, p.value, p.min, p.max, p.choices, p.markup); }
  void add(const Function& f) { all(f.name, f.args, f.value, f.markup); }
  void add(const Placement& p) { all(p.scale, p.rotate, p.align, p.translate, p.matrix); }

  void add(const Shape& s) { all(s.kind, s.children, s.placement, s.markup); }
  void add(const Shape::Box& s) { all(s.size); }
  void add(const Shape::Sphere& s) { all(s.radius); }
  void add(const Shape::Ellipsoid& s) { all(s.radii); }
  void add(const Shape::Cylinder& s) { all(s.radius, s.height); }
  void add(const Shape::Cone& s) { all(s.bottomRadius, s.topRadius, s.height); }
  void add(const Shape::Torus& s) { all(s.majorRadius, s.minorRadius); }
  void add(const Shape::Extrude& s) { all(s.points, s.height); }
  void add(const Shape::Revolve& s) { all(s.points, s.angle); }
  void add(const Shape::Import& s) { all(s.src, s.unit); }
  void add(const Shape::Implicit& s) { all(s.value); }
  void add(const Shape::Use& s) { all(s.ref); }
  void add(const Shape::Offset& s) { all(s.distance); }
  void add(const Shape::Shell& s) { all(s.thickness); }
  void add(const Shape::Blend& s) { all(s.weight); }

  void add(const Axis& a) { all(a.name, a.type, a.direction, a.value, a.markup); }
  void add(const CoordinateSystem& c) {
    all(c.id, c.parent, c.type, c.origin, c.zAxis, c.xAxis, c.axes, c.markup);
  }
  void add(const Field& f) { all(f.id, f.src, f.position, f.value, f.data, f.markup); }
  void add(const Field::Data& d) { all(d.columns, d.values, d.markup); }
  void add(const Macrostructure& m) {
    all(m.id, m.coordinateSystem, m.shapes, m.placement, m.markup);
  }

  void add(const UnitCell& c) { all(c.id, c.parameters, c.content, c.markup); }
  void add(const UnitCell::Struts& s) { all(s.nodes, s.struts, s.markup); }
  void add(const UnitCell::Node& n) { all(n.id, n.position, n.markup); }
  void add(const UnitCell::Strut& s) { all(s.nodes, s.markup); }
  void add(const UnitCell::Surface& s) { all(s.equation, s.markup); }

  void add(const Pattern& p) {
    all(p.id, p.cell, p.macrostructure, p.coordinateSystem, p.operation, p.morph, p.trim,
        p.fragments, p.skin, p.layout, p.sets, p.place, p.region, p.markup);
  }
  void add(const Pattern::Grid& g) { all(g.size, g.count, g.origin, g.markup); }
  void add(const Pattern::Loop& l) { all(l.index, l.count, l.step, l.start, l.markup); }
  void add(const Pattern::Points& p) { all(p.field, p.markup); }
  void add(const Pattern::Set& s) { all(s.name, s.value, s.markup); }
  void add(const Pattern::Place& p) { all(p.placement, p.markup); }
  void add(const Pattern::Region& r) { all(r.shapes, r.markup); }
};

}  // namespace

std::string flatten(const Document& document) {
  Flattener flattener;
  flattener.add(document);
  return flattener.text;
}

}  // namespace meso::test
