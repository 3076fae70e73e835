#include "scene/shapes.hpp"

#include <fmt/format.h>

#include "scene/imports.hpp"
#include "scene/outline.hpp"
#include "scene/polar.hpp"
#include "scene/solid_bounds.hpp"

namespace meso::scene {
namespace {

using expr::Scalar;

constexpr std::size_t nodeLimit = 200'000;
constexpr std::size_t depthLimit = 200;

[[noreturn]] void failTooDeep(const SourceLocation& where) {
  fail(Code::tooLarge, where,
       fmt::format("shapes and patterns lie more than {} deep in one another", depthLimit),
       "Put shapes side by side in one union or difference.");
}

}  // namespace

void TreeSize::addChild(const TreeSize& child, const SourceLocation& where) {
  nodes += child.nodes;
  depth = std::max(depth, child.depth + 1);
  if (depth > depthLimit) failTooDeep(where);
  if (nodes > nodeLimit) {
    fail(Code::tooLarge, where,
         fmt::format("this holds more than {} shapes, with each use written out", nodeLimit),
         "Repeat shapes with a pattern.");
  }
}

/// Makes the plan of one shape.
class ShapePlan::Compiler {
 public:
  struct Setting {
    const Names& names;
    Numbers& numbers;
    const UseResolver& use;
  };

  /// With no `shape`, the plan is the union of `children`.
  static ShapePlan compile(const Setting& setting, const Shape* shape,
                           const std::vector<Shape>& children, const Markup& element,
                           std::optional<Transform> toDocument, std::size_t depth) {
    if (depth > depthLimit) failTooDeep(element.location);
    const std::size_t firstSlot = setting.numbers.size();
    Compiler compiler(setting, element, children.size());
    ShapePlan& plan = compiler.plan_;
    Steps& step = compiler.step_;

    Affine affine = Affine::of(setting.names.builder(), {});
    if (shape) {
      step([&] {
        affine = compilePlacement(shape->placement, element, setting.names, setting.numbers);
      });
    }
    if (toDocument) toDocument = *toDocument * constantOf(affine);
    compiler.toDocument_ = toDocument;
    step([&] { shape ? std::visit(compiler, shape->kind) : compiler(Shape::Union{}); });
    for (const Shape& child : children) {
      step([&] {
        plan.children_.push_back(
            compile(setting, &child, child.children, child.markup, toDocument, depth + 1));
      });
    }
    step.finish();

    for (const ShapePlan& child : plan.children_) {
      plan.size_.addChild(child.size_, element.location);
      plan.cut_ |= child.cut_;
    }
    plan.model_.location = element.location;
    plan.root_ = depth == 0;
    plan.count_ = compiler.own_.size();
    plan.first_ = setting.numbers.add(compiler.own_);
    plan.transform_ = setting.numbers.add(
        (affine * Affine::of(setting.names.builder(), compiler.inner_)).numbers());
    if (setting.numbers.constantFrom(firstSlot)) {
      plan.fixed_ = plan.make(setting.numbers.constants(), true);
      plan.children_.clear();
    }
    return std::move(plan);
  }

  void operator()(const Shape::Box& box) {
    is(Solid::Box{});
    sizes(box.size, "size");
  }
  void operator()(const Shape::Sphere& sphere) {
    is(Solid::Sphere{});
    length(sphere.radius, "radius");
  }
  void operator()(const Shape::Ellipsoid& ellipsoid) {
    is(Solid::Ellipsoid{});
    sizes(ellipsoid.radii, "radii");
  }
  void operator()(const Shape::Cylinder& cylinder) {
    is(Solid::Cone{});
    length(cylinder.radius, "radius");
    own_.push_back(Scalar(own_.back()));
    length(cylinder.height, "height");
  }
  void operator()(const Shape::Cone& cone) {
    is(Solid::Cone{});
    length(cone.bottomRadius, "bottomRadius", Rule::notNegative());
    length(cone.topRadius, "topRadius", Rule::notNegative());
    length(cone.height, "height");
    holds(own_[0] + own_[1], Code::notPositive, "both radii of the cone are 0",
          "One of them must be positive.");
  }
  void operator()(const Shape::Torus& torus) {
    is(Solid::Torus{});
    length(torus.majorRadius, "majorRadius");
    length(torus.minorRadius, "minorRadius");
    holds(own_[0] - own_[1], Code::badShape,
          "the minorRadius of the torus is not less than its majorRadius",
          "Use revolve for a ring with no hole.");
  }
  void operator()(const Shape::Extrude& extrude) {
    is(Solid::Extrude{});
    length(extrude.height, "height");
    outline(extrude.points, Rule::finite());
  }
  void operator()(const Shape::Revolve& revolve) {
    is(Solid::Revolve{});
    Scalar angle = names().builder().constant(360);
    if (!revolve.angle.empty()) {
      angle = number(revolve.angle, "angle", Rule::positive());
      step_([&] {
        setting_.numbers.require(angle, Rule::within(-infinity, 360), "angle",
                                 placeOf(revolve.angle, element_));
      });
    }
    own_.push_back(angle);
    outline(revolve.points, {Code::badShape, 0, infinity, "a point lies at the negative radius {1}",
                             "The outline must not cross the axis."});
  }
  void operator()(const Shape::Import& import) {
    requireAttribute(import.src, "src", element_);
    Definitions& definitions = names().definitions();
    const Text body = textAt(import.body.text, placeOf(import.body, element_));
    const auto part =
        pickBodies(definitions.part(import.src), body, import.src.text, definitions.context);
    if (const SolidPtr own = part->solid()) {
      is(Solid::Union{});
      plan_.children_.emplace_back().fixed_ = own;
    } else {
      is(Solid::Import{part, import.src.text});
    }
    const double scale = millimetresPerUnit(*part, import.unit, unit());
    inner_ = Transform::scaling({scale, scale, scale});
  }
  void operator()(const Shape::Implicit& implicit) {
    const Scalar value = ofPosition({implicit.value, "value", element_}, Rule::finite());
    plan_.formula_ = names().builder().finish(value * unit());
    is(Solid::Implicit{Formula(plan_.formula_)});
  }
  void operator()(const Shape::Use& use) {
    is(Solid::Union{});
    requireAttribute(use.ref, "ref", element_);
    const SizedSolid used = setting_.use(textAt(use.ref.text, placeOf(use.ref, element_)));
    ShapePlan& child = plan_.children_.emplace_back();
    child.fixed_ = used.solid;
    child.size_ = used.size;
  }
  void operator()(const Shape::Union&) { is(Solid::Union{}, 1, nodeLimit); }
  void operator()(const Shape::Intersection&) {
    is(Solid::Intersection{}, 1, nodeLimit);
    plan_.cut_ = true;
  }
  void operator()(const Shape::Difference&) {
    is(Solid::Difference{}, 1, nodeLimit);
    plan_.cut_ = true;
  }
  void operator()(const Shape::Complement&) { is(Solid::Complement{}, 1, nodeLimit); }
  void operator()(const Shape::Offset& offset) {
    is(Solid::Offset{}, 1, nodeLimit);
    length(offset.distance, "distance", Rule::finite());
  }
  void operator()(const Shape::Shell& shell) {
    is(Solid::Shell{}, 1, nodeLimit);
    length(shell.thickness, "thickness");
  }
  void operator()(const Shape::Blend& blend) {
    const Scalar weight = ofPosition({blend.weight, "weight", element_}, Rule::within(0, 1));
    plan_.formula_ = names().builder().finish(clamp(weight, 0, 1));
    is(Solid::Blend{Formula(plan_.formula_)}, 2, 2);
  }

 private:
  Compiler(const Setting& setting, const Markup& element, std::size_t children)
      : setting_(setting),
        element_(element),
        children_(children),
        step_(setting.names.definitions().faults) {}

  const Names& names() const { return setting_.names; }
  double unit() const { return names().definitions().unit; }

  template <class Kind>
  void is(Kind kind, std::size_t fewest = 0, std::size_t most = 0) {
    plan_.model_.kind = std::move(kind);
    if (children_ >= fewest && (children_ <= most || most == nodeLimit)) return;
    fail(Code::badContent, element_.location,
         fmt::format("this holds {} shapes, but needs {}{}", children_,
                     most > fewest ? "at least " : "", fewest));
  }

  /// After a fault it gives 1, so that the other attributes can be checked.
  Scalar number(const Expression& text, const char* name, const Rule& rule) {
    Scalar result = names().builder().constant(1);
    step_([&] {
      const Attribute attribute{text, name, element_};
      const Scalar value = names().scalar(attribute);
      setting_.numbers.require(value, rule, name, names().blame(attribute));
      result = value;
    });
    return result;
  }
  void length(const Expression& text, const char* name, const Rule& rule = Rule::positive()) {
    own_.push_back(number(text, name, rule) * unit());
  }
  void sizes(const Expression& text, const char* name) {
    const Attribute attribute{text, name, element_};
    for (const Scalar& size : names().vector(attribute, true)) {
      setting_.numbers.require(size, Rule::positive(), name, names().blame(attribute));
      own_.push_back(size * unit());
    }
  }
  void outline(const Expression& text, const Rule& firstOfPair) {
    const Attribute attribute{text, "points", element_};
    plan_.outlineLocation_ = attribute.location();
    const std::vector<Scalar> values = names().rows(attribute, 2);
    for (std::size_t n = 0; n < values.size(); ++n) {
      setting_.numbers.require(values[n], n % 2 == 0 ? firstOfPair : Rule::finite(), "a point",
                               attribute.location());
      own_.push_back(values[n] * unit());
    }
  }
  void holds(Scalar value, Code code, const char* message, const char* hint) {
    step_.finish();
    setting_.numbers.require(value, Rule::holds(code, message, hint), "a size", element_.location);
  }

  /// Inputs 0 to 2 are the position; the parameters that vary follow, as the shape's own numbers.
  Scalar ofPosition(const Attribute& attribute, const Rule& ruleIfConstant) {
    expr::Builder& builder = names().builder();
    Names inner = names();
    inner.rebind([&](Scalar value) {
      if (value.constant()) return value;
      const auto input = 3 + (std::find(own_.begin(), own_.end(), value) - own_.begin());
      if (input == expr::Builder::inputLimit) {
        fail(Code::tooLarge, attribute.location(), "this uses too many parameters that vary",
             "Work out more of it in <set>.");
      }
      if (input == 3 + std::ssize(own_)) own_.push_back(value);
      return builder.input(static_cast<int>(input));
    });
    inner.providePosition(builder.inputs() * (1 / unit()));
    if (toDocument_) inner.point = transformed(*toDocument_, builder.inputs()) * (1 / unit());
    const Scalar value = inner.scalar(attribute);
    if (const std::optional<double> constant = value.constant()) {
      require(*constant, ruleIfConstant, attribute.name, attribute.location());
    }
    return value;
  }

  const Setting& setting_;
  const Markup& element_;
  std::size_t children_;
  Steps step_;
  std::optional<Transform> toDocument_;
  ShapePlan plan_;
  std::vector<Scalar> own_;
  /// Applied before the shape's own transform.
  Transform inner_;
};

/// Puts a plan's numbers into a solid's kind.
class ShapePlan::Filler {
 public:
  const ShapePlan& plan;
  std::span<const double> n;

  void operator()(Solid::Box& box) const { box = {{n[0], n[1], n[2]}}; }
  void operator()(Solid::Sphere& sphere) const { sphere = {n[0]}; }
  void operator()(Solid::Ellipsoid& ellipsoid) const { ellipsoid = {{n[0], n[1], n[2]}}; }
  void operator()(Solid::Cone& cone) const { cone = {n[0], n[1], n[2]}; }
  void operator()(Solid::Torus& torus) const { torus = {n[0], n[1]}; }
  void operator()(Solid::Extrude& extrude) const { extrude = {outline(), n[0]}; }
  void operator()(Solid::Revolve& revolve) const { revolve = {outline(), n[0]}; }
  void operator()(Solid::Implicit& implicit) const { implicit = {formula()}; }
  void operator()(Solid::Offset& offset) const { offset = {n[0]}; }
  void operator()(Solid::Shell& shell) const { shell = {n[0]}; }
  void operator()(Solid::Blend& blend) const { blend = {formula()}; }
  template <class WithoutNumbers>
  void operator()(WithoutNumbers&) const {}

 private:
  std::vector<Vec2> outline() const {
    std::vector<Vec2> points;
    for (std::size_t at = 1; at < n.size(); at += 2) points.push_back({n[at], n[at + 1]});
    return simpleOutline(points, plan.outlineLocation_);
  }
  Formula formula() const {
    if (n.empty()) return Formula(plan.formula_);
    expr::Builder builder;
    std::vector<Scalar> arguments{builder.input(0), builder.input(1), builder.input(2)};
    for (const double number : n) arguments.push_back(builder.constant(number));
    return Formula(builder.finish(builder.splice(*plan.formula_, arguments)));
  }
};

/// Bounds a plan in its own frame, from the ranges of its numbers.
class ShapePlan::Encloser {
 public:
  const ShapePlan& plan;
  std::span<const expr::Range> all;

  Bounds operator()(const Solid::Box&) const {
    return centred(Vec3{most(0), most(1), most(2)} / 2);
  }
  Bounds operator()(const Solid::Sphere&) const { return centred({most(0), most(0), most(0)}); }
  Bounds operator()(const Solid::Ellipsoid&) const { return centred({most(0), most(1), most(2)}); }
  Bounds operator()(const Solid::Cone&) const {
    return round(std::max(most(0), most(1)), most(2) / 2);
  }
  Bounds operator()(const Solid::Torus&) const { return round(most(0) + most(1), most(1)); }
  Bounds operator()(const Solid::Extrude&) const { return outline(most(0) / 2); }
  Bounds operator()(const Solid::Revolve&) const {
    const Vec3 far = farthestOf(outline(0));
    return round(far.x, far.y);
  }
  Bounds operator()(const Solid::Import& import) const { return import.part->bounds(); }
  Bounds operator()(const Solid::Implicit&) const {
    std::vector<expr::Range> inputs(3);
    for (std::size_t n = 0; n < plan.count_; ++n) inputs.push_back(all[plan.first_ + n]);
    return shrinkAround(
        [&](const Bounds& box) {
          std::copy_n(rangesOf(box).begin(), 3, inputs.begin());
          expr::Range range;
          plan.formula_->enclose(inputs, {&range, 1});
          return range.low > 0 && !range.maybeNan ? Side::outside : Side::unknown;
        },
        Bounds::everything(), quickSearch);
  }
  Bounds operator()(const Solid::Complement&) const { return Bounds::everything(); }
  Bounds operator()(const Solid::Intersection&) const {
    Bounds box = Bounds::everything();
    for (const ShapePlan& child : plan.children_) box = box.intersected(child.enclose(all));
    return box;
  }
  Bounds operator()(const Solid::Difference&) const { return plan.children_[0].enclose(all); }
  Bounds operator()(const Solid::Offset&) const { return children().grown(most(0)); }
  Bounds operator()(const Solid::Shell&) const { return children().grown(most(0) / 2); }
  template <class WithinItsChildren>
  Bounds operator()(const WithinItsChildren&) const {
    return children();
  }

 private:
  double most(std::size_t n) const { return std::max(0.0, all[plan.first_ + n].high); }
  static Bounds centred(const Vec3& half) { return {-half, half}; }
  static Bounds round(double radius, double half) { return centred({radius, radius, half}); }
  Bounds outline(double halfHeight) const {
    Bounds box;
    for (std::size_t at = plan.first_ + 1; at < plan.first_ + plan.count_; at += 2) {
      box.add(boundsOf(std::array{all[at], all[at + 1], expr::Range{-halfHeight, halfHeight}}));
    }
    return box;
  }
  Bounds children() const {
    Bounds box;
    for (const ShapePlan& child : plan.children_) box.add(child.enclose(all));
    return box;
  }
};

ShapePlan ShapePlan::compile(const std::vector<Shape>& shapes, const Markup& parent,
                             const Names& names, Numbers& numbers, const UseResolver& use,
                             const std::optional<Transform>& toDocument) {
  const Compiler::Setting setting{names, numbers, use};
  if (shapes.size() != 1) return Compiler::compile(setting, nullptr, shapes, parent, toDocument, 0);
  const Shape& only = shapes.front();
  return Compiler::compile(setting, &only, only.children, only.markup, toDocument, 0);
}

std::size_t ShapePlan::searches() const {
  std::size_t count = !fixed_ && std::holds_alternative<Solid::Implicit>(model_.kind) ? 1 : 0;
  for (const ShapePlan& child : children_) count += child.searches();
  return count;
}

SolidPtr ShapePlan::build(std::span<const double> numbers) const {
  return fixed_ ? fixed_ : make(numbers, false);
}

SolidPtr ShapePlan::make(std::span<const double> numbers, bool once) const {
  auto solid = std::make_shared<Solid>(model_);
  std::visit(Filler{*this, numbers.subspan(first_, count_)}, solid->kind);
  solid->transform = transformAt(numbers.subspan(transform_));
  if (!std::isnormal(solid->transform.determinant())) {
    fail(Code::badShape, solid->location, "the transform scales the shape too far to compute");
  }
  solid->children.reserve(children_.size());
  for (const ShapePlan& child : children_) solid->children.push_back(child.build(numbers));

  const auto& kind = solid->kind;
  const bool takesOne = std::holds_alternative<Solid::Complement>(kind) ||
                        std::holds_alternative<Solid::Offset>(kind) ||
                        std::holds_alternative<Solid::Shell>(kind);
  if (takesOne && solid->children.size() > 1) {
    Solid all{Solid::Union{}, std::move(solid->children), {}, {}, solid->location};
    all.bounds = derivedBounds(all);
    solid->children = {std::make_shared<Solid>(std::move(all))};
  }

  solid->bounds = derivedBounds(*solid);
  const bool loose = root_ && ((once && cut_) || !solid->bounds.finite());
  if (loose || std::holds_alternative<Solid::Implicit>(kind)) {
    solid->bounds = searchedBounds(*solid, once ? fineSearch : quickSearch);
    if (!once && root_ && !solid->bounds.finite())
      solid->bounds = searchedBounds(*solid, fineSearch);
  }
  return solid;
}

Bounds ShapePlan::enclose(std::span<const expr::Range> numbers) const {
  if (fixed_) return fixed_->bounds;
  return movedBox(numbers.subspan(transform_), std::visit(Encloser{*this, numbers}, model_.kind));
}

SolidPtr moved(const SolidPtr& solid, const Transform& by) {
  if (by == Transform{}) return solid;
  auto copy = std::make_shared<Solid>(*solid);
  copy->transform = by * solid->transform;
  copy->bounds = boundsUnder(by, *solid);
  return copy;
}

SizedSolid bindShapes(const std::vector<Shape>& shapes, const Markup& parent,
                      Definitions& definitions, const UseResolver& use,
                      const Transform& toDocument) {
  expr::Builder builder;
  Numbers numbers(builder);
  const ShapePlan plan =
      ShapePlan::compile(shapes, parent, Names(definitions, builder), numbers, use, toDocument);
  return {moved(plan.fixed(), toDocument), plan.size()};
}

}  // namespace meso::scene
