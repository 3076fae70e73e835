#include "scene/pattern.hpp"

#include <fmt/format.h>

#include "scene/graph_pattern.hpp"
#include "scene/grid_size.hpp"
#include "scene/mapped_layout.hpp"
#include "scene/odd_scale.hpp"
#include "scene/solid_bounds.hpp"
#include "scene/strut_cell.hpp"
#include "scene/strut_pattern.hpp"
#include "scene/surface_pattern.hpp"
#include "scene/surface_size.hpp"
#include "scene/transition.hpp"
#include "scene/trim.hpp"

namespace meso::scene {
namespace {

using expr::Scalar;

/// Binds one pattern. It goes on after a fault, with stand-ins for what is missing.
class PatternBinder {
 public:
  PatternBinder(const Pattern& pattern, const PatternTarget& target, Definitions& definitions,
                const UseResolver& use)
      : pattern_(pattern),
        target_(target),
        definitions_(definitions),
        use_(use),
        step_(definitions.faults),
        trimming_(pattern, definitions, step_),
        attached_(!pattern.macrostructure.empty()),
        coordinates_(target.coordinates ? target.coordinates
                                        : std::make_shared<Coordinates>(definitions.unit)) {}

  /// `shared` are the sets that transitions may inherit.
  SizedSolid bind(const std::vector<Pattern::Set>& shared) {
    if (!pattern_.transitions.empty() && !step_([&] { requireLayers(pattern_, target_); })) {
      throw Reported{};
    }
    step_([&] {
      if ((!target_.cell && !hasGraph(pattern_)) || !target_.coordinates ||
          (attached_ && !target_.body.solid)) {
        throw Reported{};
      }
    });
    bindAttributes();
    step_([&] { bindFillet(); });
    step_([&] {
      if (!pattern_.region) return;
      region_ = bindShapes(pattern_.region->shapes, pattern_.region->markup, definitions_, use_);
    });
    if (hasGraph(pattern_)) return bindGraph();
    const std::shared_ptr<const CellPattern> cells = bindCells();
    if (!cells) return target_.body;
    patterned_.pattern = cells;
    if (!pattern_.transitions.empty()) patterned_.pattern = bindTransitions(cells, shared);
    patterned_.region = region_.solid;
    return assemble(cellSize_);
  }

 private:
  /// Null if the pattern has nothing to act on.
  std::shared_ptr<const CellPattern> bindCells() {
    laidOut_ = step_([&] {
      layout_ = bindLayout(pattern_, *coordinates_, definitions_);
      if (first_ && first_->layout_.counted && !layout_.counted) coverFirstGrid();
      if (layout_.sizeVaries) {
        gradeSize();
      } else {
        checkScale();
      }
      coordinates_ = fitMapping(coordinates_, layout_);
    });
    step_([&] { requireFit(); });
    PatternSetup setup;
    step_([&] { setup.cell = bindCell(); });
    step_.finish();

    cellSize_ = setup.cell.size;
    if (!layout_.counted && !findDomain(setup)) return nullptr;
    room_ = setup.domain.bounds();
    setup.coordinates = coordinates_;
    setup.cellName = pattern_.cell.text;
    setup.morph = pattern_.morph.value_or(false);
    setup.unit = definitions_.unit;
    setup.memoryLimit = definitions_.options.memoryLimit;
    setup.location = location();
    setup.listedBefore = definitions_.listed;
    std::shared_ptr<const CellPattern> cells = expand(std::move(setup));
    definitions_.listed += cells->listed();
    return cells;
  }

  std::shared_ptr<const BoundPattern> bindTransitions(const std::shared_ptr<const CellPattern>& own,
                                                      const std::vector<Pattern::Set>& shared) {
    layout_ = own->layout();
    if (layout_.counted) room_ = coordinates_->positionsOf(layout_.span(layout_.cells));
    std::vector<Layer> layers{asLayer(own)};
    for (std::size_t n = 0; n < pattern_.transitions.size(); ++n) {
      const Pattern::Transition& change = pattern_.transitions[n];
      Layer& layer = layers.emplace_back();
      step_([&] {
        if (!target_.transitionCells[n]) throw Reported{};
        const UnitCell& cell = *target_.transitionCells[n];
        layer =
            bindLayer(layerOf(pattern_, change, inheritedSets(change.sets, cell, shared)), cell);
        const bool surface = layer.pattern->kind() == BoundPattern::Kind::surface;
        if (surface && change.grid && change.grid->count.empty()) layer.cut = facesOf(*own);
        if (layout_.counted && change.grid && !change.grid->count.empty()) {
          const Layout& grid = layer.pattern->layout();
          room_.add(coordinates_->positionsOf(grid.span(grid.cells)));
        }
      });
    }
    for (std::size_t n = 0; n < pattern_.transitions.size(); ++n) {
      const Pattern::Transition& change = pattern_.transitions[n];
      Layer& layer = layers[n + 1];
      const double cell = std::max(layers.front().shortestCell, layer.shortestCell);
      step_([&] {
        layer.weight = change.region ? weightOfRegion(change, cell) : weightOf(change);
        if (pattern_.fluids.empty() || !isAbrupt(*layer.weight, room_, cell / 5)) return;
        fail(Code::badPattern, change.markup.location,
             "the transition is too abrupt to keep the pattern's fluids apart",
             "Let the weight change without jumps, over half a cell or more.");
      });
    }
    step_.finish();
    return joinLayers(std::move(layers), room_, definitions_.options.memoryLimit);
  }

  Layer asLayer(const std::shared_ptr<const CellPattern>& cells) const {
    if (!cells || cells->bounds().empty()) {
      fail(Code::emptyResult, location(), "the pattern has no instance");
    }
    const auto* surface = std::get_if<UnitCell::Surface>(&target_.cell->content);
    return {.pattern = cells,
            .shortestCell = coordinates_->shortestLength(cells->layout().size),
            .walls = surface && !surface->walls.empty(),
            .location = location()};
  }

  Layer bindLayer(const Pattern& element, const UnitCell& cell) {
    const PatternTarget target{.cell = &cell,
                               .coordinates = target_.coordinates,
                               .depth = target_.depth,
                               .body = target_.body};
    PatternBinder binder(element, target, definitions_, use_);
    binder.first_ = this;
    binder.patterned_ = patterned_;
    binder.region_ = region_;
    return binder.asLayer(binder.bindCells());
  }

  /// Gives a transition's grid the cells that fill the pattern's. A surface is cut at the faces.
  void coverFirstGrid() {
    if (layout_.sizeVaries) {
      if (coordinates_->mapped()) return;
      fail(Code::badPattern, layout_.location,
           "a graded size needs a count here, as the pattern's grid has one",
           "Give this grid a count, or bound the pattern by a macrostructure instead.");
    }
    const Bounds span = first_->layout_.span(first_->layout_.cells);
    const bool cut = std::holds_alternative<UnitCell::Surface>(target_.cell->content);
    const double slack = cut ? 1 - 1e-5 : 1e-5;
    for (int a = 0; a < 3; ++a) {
      const double first = std::ceil((span.low[a] - layout_.origin[a]) / layout_.size[a] - slack);
      const double end = std::floor((span.high[a] - layout_.origin[a]) / layout_.size[a] + slack);
      if (end <= first) {
        fail(Code::outOfRange, layout_.location, "no cell of this grid fits in the pattern's grid",
             "Use smaller cells, or give a count.");
      }
      if (std::max(-first, end) > 1e12) {
        fail(Code::tooLarge, layout_.location, "the grid needs cells with indices beyond 1e+12",
             "Use larger cells.");
      }
      layout_.cells.first[a] = static_cast<std::int64_t>(first);
      layout_.cells.end[a] = static_cast<std::int64_t>(end);
    }
    layout_.counted = true;
  }

  /// Where a surface on the pattern's own grid would end, if that has a count.
  std::optional<Formula> facesOf(const CellPattern& own) {
    if (!layout_.counted) return std::nullopt;
    if (const SurfaceParts* parts = surfacePartsOf(own)) return parts->cut;
    const UnitCell& any = findStandardCell("std:gyroid")->cell;
    Pattern plain = layerOf(pattern_, {}, {});
    plain.place.reset();
    plain.trim = {};
    return surfacePartsOf(*bindLayer(plain, any).pattern)->cut;
  }

  Formula weightOfRegion(const Pattern::Transition& change, double cell) {
    double width = cell;
    step_([&] {
      if (change.width.empty()) return;
      expr::Builder builder;
      width = definitions_.unit * plainNames(builder).constant(
                                      {change.width, "width", change.markup}, Rule::positive());
    });
    const SizedSolid region =
        bindShapes(change.region->shapes, change.region->markup, definitions_, use_);
    return weightAcross(region.solid, width, room_, definitions_.options.loader);
  }

  Formula weightOf(const Pattern::Transition& change) {
    expr::Builder builder;
    // Builders look a little beyond the solid, where a weight need not make sense.
    expr::Vector position = builder.inputs();
    for (int a = 0; a < 3; ++a) position[a] = clamp(position[a], room_.low[a], room_.high[a]);
    expr::Vector at;
    if (coordinates_->mapped()) {
      std::copy_n(coordinates_->findInBox(position).begin(), 3, at.begin());
    } else {
      const Vec3 middle = layout_.span(layout_.cells).centre();
      at = coordinates_->coordinatesOf(position, builder.constant(middle));
    }
    const Attribute attribute{change.weight, "weight", change.markup};
    const expr::Vector indices = indicesAt(layout_, at);
    const Scalar weight = namesAt(position, at, indices, true).scalar(attribute);
    if (const std::optional<double> constant = weight.constant()) {
      require(*constant, Rule::finite(), "weight", attribute.location());
    }
    return Formula(builder.finish(clamp(weight, 0, 1)));
  }

  const SourceLocation& location() const { return pattern_.markup.location; }
  Names plainNames(expr::Builder& builder) const { return {definitions_, builder}; }

  SizedSolid bindGraph() {
    step_.finish();
    const auto names = [this](expr::Builder& builder, const std::vector<Vec3>& nodes) {
      layout_ = layoutOfNodes(nodes);
      laidOut_ = true;
      const std::vector indices(3, builder.constant(0));
      return namesAt(builder.inputs(), builder.inputs(firstCoordinateInput), indices, true);
    };
    const bool adds =
        !attached_ || (patterned_.operation == Operation::union_ && patterned_.skin == 0);
    patterned_.pattern = bindGraphPattern(
        pattern_, {coordinates_, names, target_.depth, target_.body.solid, region_.solid, adds},
        definitions_);
    patterned_.region = region_.solid;
    return assemble({});
  }

  void bindAttributes() {
    patterned_.operation = pattern_.operation.value_or(Operation::intersection);
    step_([&] {
      if (attached_ || patterned_.operation != Operation::difference) return;
      fail(Code::badPattern, location(), "a difference needs a macrostructure to cut from",
           "Name one with macrostructure=\"...\".");
    });
    step_([&] {
      if (pattern_.skin.empty()) return;
      expr::Builder builder;
      const Attribute skin{pattern_.skin, "skin", pattern_.markup};
      patterned_.skin = plainNames(builder).constant(skin, Rule::notNegative()) * definitions_.unit;
      if (attached_ || patterned_.skin == 0) return;
      fail(Code::badPattern, skin.location(), "a skin needs a macrostructure",
           "Name one with macrostructure=\"...\".");
    });
  }

  void bindFillet() {
    if (pattern_.fillet.empty()) return;
    expr::Builder builder;
    const Attribute fillet{pattern_.fillet, "fillet", pattern_.markup};
    patterned_.fillet =
        plainNames(builder).constant(fillet, Rule::notNegative()) * definitions_.unit;
    if (patterned_.fillet == 0 || !target_.cell) return;
    const auto ofStruts = [](const UnitCell* cell) {
      return !cell || std::holds_alternative<UnitCell::Struts>(cell->content);
    };
    if (ofStruts(target_.cell) || std::ranges::any_of(target_.transitionCells, ofStruts)) return;
    fail(Code::badPattern, fillet.location(),
         fmt::format("a fillet blends struts, and the cell '{}' has none", pattern_.cell.text),
         "Remove the fillet, or use a cell of struts.");
  }

  void requireFit() const {
    const auto* grid = std::get_if<Pattern::Grid>(&pattern_.layout);
    // A system with a fault may be a mapped one, which bounds its grids.
    if (grid && laidOut_ && target_.coordinates && !layout_.counted && !attached_ &&
        !pattern_.region) {
      definitions_.faults.add(Code::unbounded, grid->markup.location,
                              "the grid has no count, and no macrostructure or region bounds it",
                              "Give the grid a count, or name a macrostructure.");
      throw Reported{};
    }
    if (!target_.cell || std::holds_alternative<std::vector<Shape>>(target_.cell->content)) return;
    if (!grid || coordinates_->axisCount() < 3) {
      fail(Code::badPattern, laidOut_ ? layout_.location : location(),
           fmt::format("the cell '{}' is stretched to a grid cell, so it needs {}",
                       pattern_.cell.text, grid ? "a system of three axes" : "a <grid>"),
           "Use a grid with three axes, or a cell of shapes.");
    }
  }

  void gradeSize() {
    laidOut_ = true;
    const auto& grid = std::get<Pattern::Grid>(pattern_.layout);
    const GridSize size(grid, layout_, *coordinates_,
                        [this](const auto& position, const auto& at, auto indices) {
                          return namesAt(position, at, indices, false);
                        });
    const bool covers = !layout_.counted && !coordinates_->mapped();
    if (covers) requireFit();
    step_.finish();
    PatternSetup room;
    if (covers && !findDomain(room)) return;
    const GridRoom within{covers ? &room.domain : nullptr, room.endless,
                          definitions_.options.memoryLimit};
    if (std::holds_alternative<UnitCell::Surface>(target_.cell->content)) {
      gradeSurfaceGrid(layout_, size, *coordinates_, within, pattern_.trim, definitions_.context);
    } else {
      gradeGrid(layout_, size, *coordinates_, within, definitions_.context);
    }
  }

  void checkScale() const {
    if (!target_.body.solid || layout_.kind != Layout::Kind::grid || coordinates_->mapped()) return;
    const Solid& body = *target_.body.solid;
    Vec3 cell = layout_.size;
    for (int a = 0; a < 3; ++a) {
      if (coordinates_->angular(a)) cell[a] = coordinates_->shortestLength(layout_.size);
    }
    std::optional<Bounds> room;
    if (!layout_.counted) {
      room = region_.solid ? body.bounds.intersected(region_.solid->bounds) : body.bounds;
    }
    if (const auto warning = oddScale(body, room, cell, location())) {
      definitions_.faults.add(*warning);
    }
  }

  /// What u, v and w span where there is no counted grid, moved by `outer`.
  Bounds extent(const Transform& outer) const {
    if (attached_) {
      if (!target_.depth || !target_.depth->envelope()) throw Reported{};
      return closeBoundsUnder(outer, *target_.depth->envelope());
    }
    if (!laidOut_ || (!layout_.counted && !region_.solid)) throw Reported{};
    if (!layout_.counted) return closeBoundsUnder(outer, *region_.solid);
    if (layout_.regular && !coordinates_->warped()) {
      return coordinates_->positionsOf(layout_.centres(layout_.cells), outer);
    }
    requireRoomToList(layout_.cells.count(), definitions_.options.memoryLimit, layout_.location);
    Bounds box;
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(layout_.cells.count()); ++n) {
      box.add(outer(layout_.kind == Layout::Kind::points
                        ? layout_.listedPositions[n]
                        : coordinates_->position(layout_.centre(layout_.cells.at(n)))));
    }
    return box;
  }

  bool countedGrid() const {
    return laidOut_ && layout_.kind == Layout::Kind::grid && layout_.counted;
  }

  /// One of u, v and w.
  Scalar fraction(int axis, const expr::Vector& position, const expr::Vector& at,
                  const SourceLocation& use) {
    if (first_) return first_->fraction(axis, position, at, use);
    if (countedGrid()) {
      const Bounds span = layout_.span(layout_.cells);
      return clamp((at[axis] - span.low[axis]) / span.size()[axis], 0, 1);
    }
    const Transform toSystem = coordinates_->frame().inverse();
    const Bounds& box = fractionBox_ ? *fractionBox_ : fractionBox_.emplace(extent(toSystem));
    const double length = box.size()[axis];
    if (length == infinity) {
      fail(Code::unbounded, use,
           fmt::format("'{}' runs across the macrostructure, which has no end", "uvw"[axis]));
    }
    if (!(length > 1e-9)) return position[0].builder->constant(0.5);
    return (transformed(toSystem, position)[axis] - box.low[axis]) / length;
  }

  Scalar depthAt(const expr::Vector& position, const SourceLocation& use) {
    if (!attached_) {
      fail(Code::badPattern, use, "there is no depth, as the pattern has no macrostructure",
           "Name one with macrostructure=\"...\".");
    }
    if (!target_.depth || !target_.depth->envelope()) throw Reported{};
    if (!definitions_.options.loader) {
      fail(Code::unsupported, use, "depth cannot be measured without a loader",
           "Set SceneOptions::loader, for example to standardLoader().");
    }
    if (!target_.depth->available()) {
      const bool empty = target_.depth->envelope()->bounds.empty();
      fail(empty ? Code::emptyResult : Code::unbounded, use,
           fmt::format("depth needs a macrostructure that has {}", empty ? "material" : "an end"));
    }
    if (!depth_) depth_ = expr::distanceCallee(target_.depth->function());
    return max(position[0].builder->call(depth_, position), 0) / definitions_.unit;
  }

  /// What `<set>` and `<place>` see.
  Names namesAt(const expr::Vector& position, const expr::Vector& at,
                std::span<const Scalar> indices, bool everywhere) {
    Names names = plainNames(*position[0].builder);
    names.incomplete = !target_.coordinates;
    for (int a = 0; a < 3; ++a) {
      names.provide(std::string(1, "ijk"[a]), indices[a]);
      names.provide(std::string(1, "uvw"[a]), [=, this](const SourceLocation& use) {
        const Scalar value = fraction(a, position, at, use);
        return expr::Value{everywhere ? clamp(value, 0, 1) : value};
      });
    }
    names.provide("depth",
                  [=, this](const auto& use) { return expr::Value{depthAt(position, use)}; });
    coordinates_->provide(names, position, at);
    if (const auto* loops = std::get_if<std::vector<Pattern::Loop>>(&pattern_.layout)) {
      for (std::size_t n = 0; n < loops->size(); ++n) {
        const Scalar index = indices[std::min(n, indices.size() - 1)];
        if ((*loops)[n].index.empty()) continue;
        names.declare((*loops)[n].index.text, [index](const auto&) { return expr::Value{index}; });
      }
    }
    names.domain = [this] {
      const double scale = 1 / definitions_.unit;
      const Transform toUnit = Transform::scaling({scale, scale, scale});
      if (!laidOut_) throw Reported{};
      return countedGrid() ? coordinates_->positionsOf(layout_.span(layout_.cells), toUnit)
                           : extent(toUnit);
    };
    return names;
  }

  /// A fifth of the grid's shortest length, in the document's unit.
  double usualDiameter() const {
    const bool ofGrid = laidOut_ && layout_.kind == Layout::Kind::grid;
    return ofGrid ? coordinates_->shortestLength(layout_.size) / 5 / definitions_.unit : 1;
  }

  CompiledCell bindCell() {
    expr::Builder builder;
    std::vector<Scalar> indices;
    for (int n = firstIndexInput; n < static_cast<int>(inputCount); ++n) {
      indices.push_back(builder.input(n));
    }
    const bool isSurface =
        target_.cell && std::holds_alternative<UnitCell::Surface>(target_.cell->content);
    const Names names =
        namesAt(builder.inputs(), builder.inputs(firstCoordinateInput), indices, isSurface);
    const Pattern::Place* place = pattern_.place ? &*pattern_.place : nullptr;
    if (!target_.cell) {
      for (const Pattern::Set& set : pattern_.sets) {
        // A lone word may be a choice of the missing cell.
        if (expr::isIdentifier(trimmed(set.value.text))) continue;
        step_([&] { names.check({set.value, "value", set.markup}); });
      }
      Numbers numbers(builder);
      if (place) compilePlacement(place->placement, place->markup, names, numbers);
      throw Reported{};
    }
    if (std::holds_alternative<UnitCell::Struts>(target_.cell->content) ||
        !pattern_.switches.empty()) {
      choices_ = bindStrutChoices(pattern_, *target_.cell, target_.switchCells, names,
                                  usualDiameter(), use_);
      return choices_.front().cell;
    }
    CellParameters parameters(*target_.cell, pattern_.cell.text, pattern_.sets, names,
                              usualDiameter());
    return compileCell(*target_.cell, parameters, place, names, use_);
  }

  /// For a grid with no count. False if it has nothing to act on.
  bool findDomain(PatternSetup& setup) const {
    const bool adds =
        !attached_ || (patterned_.operation == Operation::union_ && patterned_.skin == 0);
    const Bounds region = region_.solid ? region_.solid->bounds : Bounds::everything();
    Bounds bounds = region;
    setup.endless = !adds || region.finite();
    if (attached_ && !(adds && region.finite())) {
      bounds = region.intersected(target_.body.solid->bounds);
    }
    if (bounds.empty() && attached_) return false;
    if (bounds.empty()) fail(Code::emptyResult, location(), "the pattern's region is empty");
    if (!bounds.finite()) {
      fail(Code::unbounded, layout_.location,
           fmt::format("the grid has no count, and its {} has no end",
                       attached_ ? "macrostructure" : "region"));
    }
    // After a union, the body is no longer within its envelope.
    const bool confined =
        !adds && bounds.intersected(target_.depth->envelope()->bounds).size() == bounds.size();
    setup.domain = Domain(bounds, confined ? target_.depth : nullptr, region_.solid);
    return true;
  }

  std::shared_ptr<CellPattern> expand(PatternSetup setup) {
    if (std::holds_alternative<CompiledCell::Surface>(setup.cell.content)) {
      setup.layout = layout_;
      const NamesAt names = [this](const auto& position, const auto& at, auto indices) {
        return namesAt(position, at, indices, true);
      };
      return makeSurfacePattern(std::move(setup), pattern_, *target_.cell, names,
                                definitions_.context);
    }
    // A net's diameter may use the grid, but no other layout, whose lists are long.
    setup.layout = layout_.regular ? layout_ : std::move(layout_);
    auto made = choices_.empty() ? makeShapePattern(std::move(setup))
                                 : makeStrutPattern(std::move(setup), choices_);
    made->survey(definitions_.context);
    for (const Diagnostic& warning : made->warnings()) definitions_.faults.add(warning);
    for (const StrutChoice& choice : choices_) {
      warnOfSkeleton(choice.cell, made->layout(), *coordinates_, definitions_.faults);
    }
    return made;
  }

  SizedSolid assemble(const TreeSize& cellSize) {
    const bool keepsOnlyCells = !attached_ || patterned_.operation == Operation::intersection;
    if (patterned_.pattern->bounds().empty()) {
      if (!keepsOnlyCells) return target_.body;
      fail(Code::emptyResult, location(), "the pattern has no instance");
    }
    TreeSize size;
    size.addChild(cellSize, location());
    if (region_.solid) size.addChild(region_.size, location());
    if (attached_) size.addChild(target_.body.size, location());
    const Trimming::NamesAt names = [this](const auto& position, const auto& at, auto indices) {
      return namesAt(position, at, indices, true);
    };
    return {trimming_.apply(patterned_, target_.body.solid, coordinates_, names), size};
  }

  const Pattern& pattern_;
  const PatternTarget& target_;
  Definitions& definitions_;
  const UseResolver& use_;
  Steps step_;
  Trimming trimming_;
  bool attached_;
  std::shared_ptr<const Coordinates> coordinates_;
  Solid::Patterned patterned_;
  SizedSolid region_;
  Layout layout_;
  bool laidOut_ = false;
  /// Of a pattern of struts.
  std::vector<StrutChoice> choices_;
  std::optional<Bounds> fractionBox_;
  expr::CalleePtr depth_;
  TreeSize cellSize_;
  /// Holds all that the pattern acts on.
  Bounds room_;
  /// Of the binder of a transition's cell: that of the pattern's own.
  PatternBinder* first_ = nullptr;
};

}  // namespace

SizedSolid applyPattern(const Pattern& pattern, const PatternTarget& target,
                        Definitions& definitions, const UseResolver& use) {
  if (pattern.transitions.empty()) return PatternBinder(pattern, target, definitions, use).bind({});
  return PatternBinder(firstLayerOf(pattern, target), target, definitions, use).bind(pattern.sets);
}

void checkCell(const UnitCell& cell, Definitions& definitions, const UseResolver& use) {
  expr::Builder builder;
  const Names names(definitions, builder);
  CellParameters parameters(cell, cell.id.text, {}, names, 1);
  definitions.faults.attempt([&] { compileCell(cell, parameters, nullptr, names, use); });
}

}  // namespace meso::scene
