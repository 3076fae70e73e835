// Follows the references between a document's entities, and finds its parts.
#include "meso/scene.hpp"

#include <fmt/format.h>

#include <map>
#include <set>
#include <utility>

#include "scene/field_coverage.hpp"
#include "scene/fluid.hpp"
#include "scene/graph_pattern.hpp"
#include "scene/odd_scale.hpp"
#include "scene/pattern.hpp"

namespace meso {
namespace scene {
namespace {

constexpr std::string_view standardPrefix = "std:";

class Binder {
 public:
  Binder(const Document& document, const SceneOptions& options, const Context& context)
      : document_(document), options_(options), context_(context) {
    try {
      definitions_.emplace(document, options, context, faults_);
      bind();
    } catch (const Faults::Overflow&) {
    }
  }

  const Diagnostics& faults() const { return faults_.found(); }
  std::vector<Part> parts, fluids;
  std::vector<BoundParameter> parameters;
  std::vector<std::string> files;

 private:
  struct BoundMacrostructure {
    SizedSolid patterned;
    SolidPtr envelope;
  };
  template <class Entity, class Made>
  struct Entry {
    const Entity* entity = nullptr;
    Lazy<Made> made;
  };
  struct FluidEntry {
    const Pattern* pattern = nullptr;
    const Pattern::Fluid* fluid = nullptr;
    Lazy<SizedSolid> made;
  };
  using CoordinatesPtr = std::shared_ptr<const Coordinates>;

  Definitions& definitions() { return *definitions_; }

  void bind() {
    indexEntities();
    parameters = definitions().resolveAll();
    for (const CoordinateSystem& system : document_.coordinateSystems) {
      faults_.attempt([&] { coordinates(system.id, system.markup); });
    }
    std::vector<std::pair<const Markup*, Part>> found;
    for (const Macrostructure& each : document_.macrostructures) {
      faults_.attempt([&] {
        const BoundMacrostructure& bound = macrostructure(each.id, each.markup);
        if (used_.count(each.id.text) > 0) return;
        found.push_back({&each.markup, {each.id.text, bound.patterned.solid, bound.envelope}});
      });
    }
    for (const Pattern& pattern : document_.patterns) {
      if (macrostructures_.count(pattern.macrostructure.text) > 0) continue;
      faults_.attempt([&] {
        if (pattern.macrostructure.empty()) return;
        macrostructure(pattern.macrostructure, pattern.markup);
      });
      faults_.attempt([&] {
        found.push_back({&pattern.markup, {nameOf(pattern), alone(pattern, {}).solid}});
      });
    }
    for (const Pattern& pattern : document_.patterns) {
      for (const Pattern::Fluid& each : pattern.fluids) {
        faults_.attempt([&] {
          if (each.id.empty()) return;
          fluids.push_back({each.id.text, fluid(each.id).solid});
          checkPart(fluids.back(), each.markup.location, "fluid");
        });
      }
    }
    for (const UnitCell& cell : document_.unitCells) {
      if (usedCells_.count(&cell) == 0) checkCell(cell, definitions(), use_);
    }

    std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) {
      constexpr int last = std::numeric_limits<int>::max();
      return a.first->order.value_or(last) < b.first->order.value_or(last);
    });
    for (auto& entry : found) {
      checkPart(entry.second, entry.first->location, "part");
      parts.push_back(std::move(entry.second));
    }
    if (parts.empty() && faults().empty()) {
      faults_.add(Code::emptyResult, document_.markup.location, "the document has no part",
                  "A part is a macrostructure that nothing uses, or a pattern that names none.");
    }
    if (!options_.parts.empty() && !hasErrors(faults())) chooseParts();
    files = definitions().files();
  }

  /// A macrostructure that something uses can be asked for too.
  void chooseParts() {
    std::vector<Part> known = std::exchange(parts, {});
    known.insert(known.end(), fluids.begin(), fluids.end());
    for (const Macrostructure& each : document_.macrostructures) {
      if (used_.count(each.id.text) == 0) continue;
      const BoundMacrostructure& bound = macrostructure(each.id, each.markup);
      known.push_back({each.id.text, bound.patterned.solid, bound.envelope});
    }
    std::vector<std::string> names(known.size());
    std::ranges::transform(known, names.begin(), &Part::name);
    for (const std::string& name : options_.parts) {
      if (std::ranges::count(parts, name, &Part::name) > 0) continue;
      const auto found = std::ranges::find(known, name, &Part::name);
      if (found == known.end()) {
        faults_.add(Code::unknownName, {"--part " + name},
                    fmt::format("the document has no part or fluid '{}'", name),
                    fmt::format("It has {}.", fmt::join(names, ", ")));
        continue;
      }
      checkPart(*found, found->solid->location, "part");
      parts.push_back(*found);
    }
  }

  void indexEntities() {
    std::vector<std::pair<const Text*, const Markup*>> ids;
    const auto add = [&](const auto& entity) {
      faults_.attempt([&] { requireAttribute(entity.id, "id", entity.markup); });
      ids.emplace_back(&entity.id, &entity.markup);
      return !entity.id.empty();
    };
    for (const Field& field : document_.fields) add(field);
    for (const CoordinateSystem& system : document_.coordinateSystems) {
      if (add(system)) systems_.insert({system.id.text, {&system}});
    }
    for (const Macrostructure& each : document_.macrostructures) {
      if (add(each)) macrostructures_.insert({each.id.text, {&each}});
      markUses(each.shapes);
    }
    for (const UnitCell& cell : document_.unitCells) {
      if (add(cell)) cells_.emplace(cell.id.text, &cell);
      if (const auto* shapes = std::get_if<std::vector<Shape>>(&cell.content)) markUses(*shapes);
    }
    for (const Pattern& pattern : document_.patterns) {
      ids.emplace_back(&pattern.id, &pattern.markup);
      patterns_[pattern.macrostructure.text].push_back(&pattern);
      for (const Pattern::Fluid& each : pattern.fluids) {
        if (add(each)) fluids_.insert({each.id.text, {&pattern, &each}});
      }
      if (pattern.region) markUses(pattern.region->shapes);
      for (const Pattern::Transition& change : pattern.transitions) {
        if (change.region) markUses(change.region->shapes);
      }
    }
    std::stable_sort(ids.begin(), ids.end(), [](const auto& a, const auto& b) {
      return a.second->location.line < b.second->location.line;
    });
    for (const auto& entry : ids) {
      const std::string& id = entry.first->text;
      const SourceLocation& where = placeOf(*entry.first, *entry.second);
      if (id.starts_with(standardPrefix)) {
        faults_.add(Code::duplicateName, where,
                    fmt::format("the id '{}' is reserved, as it begins with std:", id),
                    "Leave the prefix out.");
      } else if (!id.empty() && !ids_.insert(id).second) {
        faults_.add(Code::duplicateName, where, fmt::format("the id '{}' is declared twice", id));
      }
    }
  }

  void markUses(const std::vector<Shape>& shapes) {
    std::vector<const std::vector<Shape>*> open{&shapes};
    while (!open.empty()) {
      const std::vector<Shape>& next = *open.back();
      open.pop_back();
      for (const Shape& shape : next) {
        if (const auto* use = std::get_if<Shape::Use>(&shape.kind)) used_.insert(use->ref.text);
        open.push_back(&shape.children);
      }
    }
  }

  [[noreturn]] void failReference(const char* kind, const Text& ref, const Markup& element,
                                  const std::vector<std::string>& known) const {
    const SourceLocation& where = placeOf(ref, element);
    if (ref.empty()) throw Reported{};
    if (ids_.count(ref.text) > 0) {
      fail(Code::unknownName, where, fmt::format("'{}' is not a {}", ref.text, kind),
           fmt::format("It is the id of another kind of element; name a {}.", kind));
    }
    failUnknown(kind, textAt(ref.text, where), known);
  }

  const CoordinatesPtr& coordinates(const Text& ref, const Markup& element) {
    const auto found = systems_.find(ref.text);
    if (found == systems_.end()) failReference("coordinate system", ref, element, keysOf(systems_));
    const CoordinateSystem& system = *found->second.entity;
    return found->second.made.get(faults_, ref.text, placeOf(ref, element), [&] {
      Steps step(faults_);
      Transform parent;
      step([&] { parent = frameOf(system.parent, system.markup); });
      auto bound = std::make_shared<const Coordinates>(system, parent, definitions());
      step.finish();
      return bound;
    });
  }

  Transform frameOf(const Text& ref, const Markup& element) {
    return ref.empty() ? Transform{} : coordinates(ref, element)->frame();
  }

  const UnitCell& unitCell(const Text& ref, const Markup& element) {
    requireAttribute(ref, "cell", element);
    if (const auto found = cells_.find(ref.text); found != cells_.end()) {
      usedCells_.insert(found->second);
      return *found->second;
    }
    if (const StandardCell* standard = findStandardCell(ref.text)) {
      if (ref.text.starts_with(standardPrefix)) return standard->cell;
      fail(Code::unknownName, placeOf(ref, element),
           fmt::format("unknown unit cell '{}'", ref.text),
           fmt::format("Did you mean '{}{}'?", standardPrefix, ref.text));
    }
    std::vector<std::string> known = keysOf(cells_);
    if (!ref.text.starts_with(standardPrefix)) {
      for (const StandardCell& standard : standardCells()) {
        known.push_back(std::string(standardPrefix) + standard.name);
      }
      failReference("unit cell", ref, element, known);
    }
    // The prefix would make every name seem near.
    known.clear();
    for (const StandardCell& standard : standardCells()) known.push_back(standard.name);
    std::string hint = suggestion(ref.text.substr(standardPrefix.size()), known);
    if (!hint.empty()) hint.insert(hint.find('\'') + 1, standardPrefix);
    fail(Code::unknownName, placeOf(ref, element), fmt::format("unknown unit cell '{}'", ref.text),
         hint.empty() ? "The command meso cells lists the standard cells." : hint);
  }

  const BoundMacrostructure& macrostructure(const Text& ref, const Markup& element) {
    const auto found = macrostructures_.find(ref.text);
    if (found == macrostructures_.end()) {
      failReference("macrostructure", ref, element, keysOf(macrostructures_));
    }
    return found->second.made.get(faults_, ref.text, placeOf(ref, element),
                                  [&] { return bindMacrostructure(*found->second.entity); });
  }

  BoundMacrostructure bindMacrostructure(const Macrostructure& element) {
    Steps step(faults_);
    Transform frame;
    Transform placement;
    SizedSolid body;
    step([&] { frame = frameOf(element.coordinateSystem, element.markup); });
    step([&] {
      expr::Builder builder;
      Numbers numbers(builder);
      placement = constantOf(compilePlacement(element.placement, element.markup,
                                              Names(definitions(), builder), numbers));
    });
    step([&] {
      const FieldWatch watch(definitions());
      const SizedSolid shapes =
          bindShapes(element.shapes, element.markup, definitions(), use_, frame * placement);
      step.finish();
      watch.check(shapes.solid->bounds);
      body = shapes;
    });
    Depth depth(body.solid, options_.loader, context_);
    for (const Pattern* pattern : patterns_[element.id.text]) {
      step([&] {
        const SizedSolid before = std::exchange(body, apply(*pattern, &depth, body));
        stages_[pattern] = {before.solid, body.solid};
      });
    }
    step.finish();
    return {body, depth.envelope()};
  }

  /// A pattern that no macrostructure of the document has.
  const SizedSolid& alone(const Pattern& pattern, const SourceLocation& use) {
    return alone_[&pattern].get(faults_, pattern.id.empty() ? "its pattern" : pattern.id.text, use,
                                [&] { return apply(pattern, nullptr, {}); });
  }

  template <class Element>
  bool hasWalls(const Element& element) {
    if (element.cell.empty()) return false;
    const UnitCell& cell = unitCell(element.cell, element.markup);
    const auto* surface = std::get_if<UnitCell::Surface>(&cell.content);
    return surface && !surface->walls.empty();
  }

  const SizedSolid& fluid(const Text& ref) {
    FluidEntry& entry = fluids_.at(ref.text);
    const Pattern& pattern = *entry.pattern;
    return entry.made.get(faults_, ref.text, ref.location, [&] {
      Text owner = pattern.macrostructure;
      if (macrostructures_.count(owner.text) > 0) owner.location = ref.location;
      const SizedSolid finished = owner.empty() ? alone(pattern, ref.location)
                                                : macrostructure(owner, pattern.markup).patterned;
      PatternStages stages =
          owner.empty() ? PatternStages{.after = finished.solid} : stages_.at(&pattern);
      stages.finished = finished.solid;
      stages.walls = hasWalls(pattern) ||
                     std::ranges::any_of(pattern.transitions,
                                         [this](const auto& each) { return hasWalls(each); });
      // Each change to the solid may bring the zone in once more.
      TreeSize size;
      for (std::size_t n = 0; n <= (owner.empty() ? 0 : patterns_[owner.text].size()); ++n) {
        size.addChild(finished.size, entry.fluid->markup.location);
      }
      return SizedSolid{fluidSolid(pattern, *entry.fluid, stages), size};
    });
  }

  SizedSolid used(const Text& ref) {
    if (macrostructures_.count(ref.text) > 0) return macrostructure(ref, {}).patterned;
    if (fluids_.count(ref.text) > 0) return fluid(ref);
    std::vector<std::string> known = keysOf(macrostructures_);
    for (const auto& entry : fluids_) known.push_back(entry.first);
    failReference("macrostructure", ref, {}, known);
  }

  SizedSolid apply(const Pattern& pattern, Depth* depth, const SizedSolid& body) {
    context_.throwIfCancelled();
    PatternTarget target{.depth = depth, .body = body};
    if (!hasGraph(pattern))
      faults_.attempt([&] { target.cell = &unitCell(pattern.cell, pattern.markup); });
    for (const Pattern::Switch& change : pattern.switches) {
      target.switchCells.push_back(nullptr);
      faults_.attempt([&] { target.switchCells.back() = &unitCell(change.cell, change.markup); });
    }
    for (const Pattern::Transition& change : pattern.transitions) {
      const UnitCell*& cell = target.transitionCells.emplace_back();
      faults_.attempt([&] { cell = &unitCell(change.cell, change.markup); });
    }
    faults_.attempt([&] {
      target.coordinates = pattern.coordinateSystem.empty()
                               ? std::make_shared<const Coordinates>(definitions().unit)
                               : coordinates(pattern.coordinateSystem, pattern.markup);
    });
    const FieldWatch watch(definitions());
    SizedSolid result;
    if (!faults_.attempt([&] { result = applyPattern(pattern, target, definitions(), use_); })) {
      // A field in the wrong place may be the cause.
      if (body.solid) watch.check(body.solid->bounds);
      throw Reported{};
    }
    Bounds part = result.solid->bounds;
    if (body.solid && body.solid->bounds.finite()) part.add(body.solid->bounds);
    const auto* patterned = std::get_if<Solid::Patterned>(&result.solid->kind);
    const bool listed = std::holds_alternative<Pattern::Points>(pattern.layout);
    watch.check(part, patterned && patterned->region ? patterned->region->bounds
                      : patterned && !listed         ? patterned->pattern->bounds()
                                                     : Bounds{});
    return result;
  }

  /// A pattern with no id is named by its number among the patterns.
  std::string nameOf(const Pattern& pattern) {
    if (!pattern.id.empty()) return pattern.id.text;
    std::string name = fmt::format("pattern-{}", &pattern - document_.patterns.data() + 1);
    while (!ids_.insert(name).second) name += '_';
    return name;
  }

  void checkPart(const Part& part, const SourceLocation& where, const char* kind) {
    const Bounds& bounds = part.solid->bounds;
    const Vec3 size = bounds.size();
    if (!(std::min({size.x, size.y, size.z}) > 0)) {
      faults_.add(Code::emptyResult, where,
                  fmt::format("the {} '{}' is empty: it holds no material", kind, part.name));
    } else if (!bounds.finite()) {
      faults_.add(Code::unbounded, where,
                  fmt::format("the {} '{}' is unbounded: no end to it is found", kind, part.name),
                  "Intersect it with a bounded shape, such as a box.");
    }
  }

  const Document& document_;
  const SceneOptions& options_;
  const Context& context_;
  Faults faults_;
  std::optional<Definitions> definitions_;
  std::set<std::string> ids_;
  /// The macrostructures that something uses.
  std::set<std::string> used_;
  std::set<const UnitCell*> usedCells_;
  std::map<std::string, Entry<CoordinateSystem, CoordinatesPtr>> systems_;
  std::map<std::string, Entry<Macrostructure, BoundMacrostructure>> macrostructures_;
  std::map<std::string, const UnitCell*> cells_;
  /// By the id of their macrostructure.
  std::map<std::string, std::vector<const Pattern*>> patterns_;
  std::map<std::string, FluidEntry> fluids_;
  std::map<const Pattern*, PatternStages> stages_;
  std::map<const Pattern*, Lazy<SizedSolid>> alone_;
  const UseResolver use_ = [this](const Text& ref) { return used(ref); };
};

/// Faults in the document itself come first, by place; those in other files follow as found.
Diagnostics inDocumentOrder(Diagnostics faults, const std::string& file) {
  const auto place = [&](const Diagnostic& fault) {
    const SourceLocation& where = fault.location;
    return where.file == file ? std::tuple(0, where.line, where.column) : std::tuple(1, 0, 0);
  };
  std::stable_sort(faults.begin(), faults.end(),
                   [&](const Diagnostic& a, const Diagnostic& b) { return place(a) < place(b); });
  return faults;
}

/// Whether the fault may only echo one of form, which leaves an attribute or an element out.
bool echoes(const Diagnostic& fault, const Diagnostics& ofForm) {
  const auto is = [&](Code code) {
    return fault.code == codeTable()[static_cast<std::size_t>(code)].code;
  };
  if (!hasErrors(ofForm)) return false;
  return is(Code::missingAttribute) || is(Code::badContent) || is(Code::emptyResult) ||
         is(Code::unbounded) ||
         std::any_of(ofForm.begin(), ofForm.end(), [&](const Diagnostic& other) {
           return other.location.line == fault.location.line &&
                  other.location.column == fault.location.column;
         });
}

}  // namespace
}  // namespace scene

Scene::Scene(const Document& document, const SceneOptions& options, const Context& context)
    : location_(document.markup.location) {
  scene::Binder binder(document, options, context);
  Diagnostics faults = scene::inDocumentOrder(binder.faults(), location_.file);
  scene::explainByScale(faults);
  if (hasErrors(faults)) throw Error(std::move(faults));
  for (const Diagnostic& warning : faults) context.warn(warning);
  parts_ = std::move(binder.parts);
  fluids_ = std::move(binder.fluids);
  parameters_ = std::move(binder.parameters);
  files_ = std::move(binder.files);
}

Diagnostics validate(const Document& document, const SceneOptions& options,
                     const Context& context) {
  return scene::inDocumentOrder(scene::Binder(document, options, context).faults(),
                                document.markup.location.file);
}

Diagnostics validate(const std::filesystem::path& path, const SceneOptions& options,
                     const Context& context) {
  Diagnostics ofForm;
  const std::optional<Document> document = readDocument(path, ofForm);
  if (!document) return ofForm;
  Diagnostics all = ofForm;
  for (Diagnostic& fault : validate(*document, options, context)) {
    if (!scene::echoes(fault, ofForm)) all.push_back(std::move(fault));
  }
  return scene::inDocumentOrder(std::move(all), document->markup.location.file);
}

}  // namespace meso
