#include "scene/surface_pattern.hpp"

#include "scene/fluid.hpp"
#include "scene/polar.hpp"
#include "scene/surface_checks.hpp"
#include "scene/surface_density.hpp"
#include "scene/surface_parts.hpp"
#include "scene/surface_size.hpp"
#include "scene/surface_thickness.hpp"
#include "scene/transition.hpp"
#include "scene/trimmed_pattern.hpp"
#include "scene/wall.hpp"

namespace meso::scene {
namespace {

using expr::Scalar;
using expr::Vector;

class SurfacePattern final : public CellPattern {
 public:
  explicit SurfacePattern(PatternSetup given)
      : CellPattern(std::move(given)), surface_(CellPattern::surface()) {}

  Kind kind() const override { return Kind::surface; }
  const Formula& surface() const override { return surface_; }
  const SurfaceParts* parts() const { return parts_ ? &*parts_ : nullptr; }

  /// After the survey, which finds the cells.
  void compile(const Pattern& pattern, const UnitCell& unitCell, const NamesAt& namesAt,
               const Context& context) {
    const Layout& own = layout();
    if (own.cells.count() == 0) return;
    const Coordinates& system = coordinates();
    expr::Builder builder;
    const Vector position = builder.inputs();
    const Bounds span = own.span(own.cells);
    const auto inBox = system.mapped() ? system.findInBox(position) : std::array<Scalar, 4>{};
    const Vector at = system.mapped()
                          ? Vector{inBox[0], inBox[1], inBox[2]}
                          : system.coordinatesOf(position, builder.constant(span.centre()));

    const Vector cells = cellsAt(at);
    const SurfaceGrid* graded = SurfaceGrid::of(own);
    const Vector indices = indicesOf(graded ? graded->slabsAt(at) : cells);
    // Builders look a little beyond the solid, where a grading need not make sense.
    const Bounds room = own.counted ? bounds() : setup().domain.bounds();
    const Names names =
        namesAt(clamped(position, room), clamped(at, own.counted ? span : nearDomain()), indices);
    CellParameters parameters(unitCell, cellName(), pattern.sets, names, 0);
    SurfacePoint point{setup(),
                       pattern,
                       unitCell,
                       context,
                       room,
                       position,
                       at,
                       cells,
                       names,
                       parameters,
                       builder.constant(0),
                       indices};
    if (pattern.place && cell().placed) {
      const Vector whole =
          graded ? Vector{floor(cells[0]), floor(cells[1]), floor(cells[2])} : indices;
      point.cells = unplaced(cells, whole, *pattern.place, names);
    }
    point.f = point.equationAt(point.cells);

    Scalar cut = system.mapped() ? inBox[3] : builder.constant(-infinity);
    if (!system.mapped() && !setup().endless) {
      for (int a = 0; a < 3; ++a) cut = cutAtFaces(cut, a, position, at[a]);
    }
    checkEquation(point, own.cells);
    checkWalls(point, cut);
    finish(point, cut);
    if (const auto& surface = std::get<UnitCell::Surface>(unitCell.content);
        parts_ && !surface.walls.empty()) {
      parts_->walls = Walls(surface, parameters).fixedSegments();
    }
  }

 private:
  /// From coordinates to cells.
  Vector cellsAt(const Vector& at) const {
    Vector cells;
    const SurfaceGrid* graded = SurfaceGrid::of(layout());
    for (int a = 0; a < 3; ++a) {
      cells[a] =
          graded ? graded->phaseAt(at, a).cells : (at[a] - layout().origin[a]) / layout().size[a];
    }
    return cells;
  }

  /// Stands for any point of a cell, with `<place>` undone.
  Vector anyUnplaced(const SurfacePoint& point) const {
    const Vector any = anyPointOfCell(point.builder());
    if (!point.pattern.place || !cell().placed) return any;
    return unplaced(any, point.builder().constant(Vec3{}), *point.pattern.place, point.names);
  }

  /// From f to the solid.
  void finish(const SurfacePoint& point, Scalar cut) {
    CellParameters& parameters = point.parameters;
    const auto formula = [&](Scalar value) { return Formula(point.builder().finish(value)); };
    const Scalar middle = point.f - parameters.scalar("eccentricity");
    const double shortest = coordinates().shortestLength(layout().size);
    std::optional<Formula> wall, isovalue;
    double thinnest = 0;
    Scalar value;
    if (parameters.measure() == CellParameters::Measure::thickness || wallsByDensity(point)) {
      const Scalar thickness = wallsByDensity(point)
                                   ? wallThicknessAt(point, cut, anyUnplaced(point))
                                   : parameters.scalar("thickness") * setup().unit;
      value = thickSheet(point, middle, thickness, cut);
      wall = formula(thickness);
      thinnest = thinnestWall(point, thickness);
    } else {
      const Scalar form = parameters.scalar("form");
      const Scalar level = isovalueAt(point, cut, anyUnplaced(point));
      isovalue = formula(level);
      const auto is = [&](const char* word) {
        return equal(form, point.names.definitions().word(word));
      };
      value = select(is("sheet"), abs(middle) - level,
                     select(is("endo"), point.f - level, level - point.f));
      // Roughly a distance, or the faces of the grid would be lost beside it.
      value = value * (shortest / (2 * std::numbers::pi * scaleOfEquation(point)));
    }
    if (const SurfaceGrid* graded = SurfaceGrid::of(layout())) {
      value = min(value, graded->forksAt(point) * shortest);
    }
    parts_ = SurfaceParts{formula(middle), formula(value), formula(cut), wall, thinnest, shortest};
    parts_->level = std::move(isovalue);
    const Scalar sheet = equal(parameters.scalar("form"), point.names.definitions().word("sheet"));
    parts_->sheet = wall || sheet.constant() == 1;
    parts_->network = sheet.constant() == 0;
    surface_ = formula(max(value, cut));
  }

  Vector indicesOf(const Vector& cells) const {
    const CellRange& range = layout().cells;
    Vector indices;
    for (int a = 0; a < 3; ++a) {
      indices[a] = clamp(floor(cells[a]), static_cast<double>(range.first[a]),
                         static_cast<double>(range.end[a] - 1));
    }
    return indices;
  }

  static Vector clamped(Vector point, const Bounds& box) {
    for (int a = 0; a < 3; ++a) {
      if (box.low[a] > -infinity) point[a] = clamp(point[a], box.low[a], box.high[a]);
    }
    return point;
  }

  /// The coordinates of the domain, or none along the azimuth.
  Bounds nearDomain() const {
    Bounds box = coordinates().coordinatesOf(setup().domain.bounds(), {});
    if (const int azimuth = coordinates().azimuthAxis(); azimuth >= 0) box.low[azimuth] = -infinity;
    return box;
  }

  /// The point of the unplaced cell that `<place>` takes to this one, both counted in cells.
  Vector unplaced(const Vector& cells, const Vector& indices, const Pattern::Place& place,
                  const Names& names) const {
    Numbers checked(names.builder());
    const Affine affine = compilePlacement(place.placement, place.markup, names, checked);
    Vec3 lengths;
    Vector offset;
    for (int a = 0; a < 3; ++a) {
      lengths[a] = layout().size[a] / coordinates().scale(a) * setup().unit;
      offset[a] = (cells[a] - indices[a] - 0.5) * lengths[a];
    }
    Vector result = affine.undo(offset);
    for (int a = 0; a < 3; ++a) result[a] = result[a] / lengths[a] + 0.5;
    return result;
  }

  /// Where the grid closes on itself or ends with its coordinates, there is no face.
  Scalar cutAtFaces(Scalar value, int axis, const Vector& position, Scalar at) const {
    constexpr double slack = 1e-9;
    const Coordinates& system = coordinates();
    const Bounds span = layout().span(layout().cells);
    if (axis == system.azimuthAxis() && span.size()[axis] >= 360 - slack) return value;
    Scalar length = at.builder->constant(1);
    if (system.angular(axis)) {
      Vector p = transformed(system.base().inverse(), position);
      if (axis == system.azimuthAxis()) p[2] = at.builder->constant(0);
      length = norm(p) * radiansPerDegree;
    }
    const Bounds valid = system.domain();
    if (span.low[axis] > valid.low[axis] + slack)
      value = max(value, (span.low[axis] - at) * length);
    if (span.high[axis] < valid.high[axis] - slack) {
      value = max(value, (at - span.high[axis]) * length);
    }
    return value;
  }

  Extent extentOf(const Cell& each) const override {
    std::vector<double> numbers;
    const Vec3 centre = layout().centre(each);
    if (coordinates().domain().overlaps({centre, centre})) {
      if (const std::optional<Site> site = centreOf(each)) evaluate(cell().program, *site, numbers);
    }
    const Bounds span = layout().span({each, {each[0] + 1, each[1] + 1, each[2] + 1}});
    return {coordinates().positionsOf(span), {spanOffsets(), {}}};
  }

  std::optional<Reach> reachOf(const CellRange& block, bool& proven) const override {
    std::vector<expr::Range> ranges;
    proven &= cell().program.enclose(inputRanges(block, layout().span(block)), ranges);
    return Reach{spanOffsets(), {}};
  }

  Formula surface_;
  std::optional<SurfaceParts> parts_;
};

}  // namespace

std::shared_ptr<CellPattern> makeSurfacePattern(PatternSetup setup, const Pattern& pattern,
                                                const UnitCell& cell, const NamesAt& namesAt,
                                                const Context& context) {
  auto made = std::make_shared<SurfacePattern>(std::move(setup));
  made->survey(context);
  made->compile(pattern, cell, namesAt, context);
  return made;
}

const SurfaceParts* surfacePartsOf(const BoundPattern& pattern) {
  if (const auto* fluid = dynamic_cast<const FluidPattern*>(&pattern)) return &fluid->parts();
  if (const auto* trimmed = dynamic_cast<const TrimmedPattern*>(&pattern)) {
    return surfacePartsOf(trimmed->whole());
  }
  if (const TransitionParts* joined = transitionPartsOf(pattern)) {
    return joined->sheet ? &*joined->sheet : nullptr;
  }
  const auto* surface = dynamic_cast<const SurfacePattern*>(&pattern);
  return surface ? surface->parts() : nullptr;
}

}  // namespace meso::scene
