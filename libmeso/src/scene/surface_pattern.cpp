#include "scene/surface_pattern.hpp"

#include "scene/polar.hpp"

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

  /// After the survey, which finds the cells.
  void compile(const Pattern& pattern, const UnitCell& unitCell, const NamesAt& namesAt) {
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

    Vector cells;
    Vector indices;
    Vector within;
    for (int a = 0; a < 3; ++a) {
      cells[a] = (at[a] - own.origin[a]) / own.size[a];
      indices[a] = clamp(floor(cells[a]), static_cast<double>(own.cells.first[a]),
                         static_cast<double>(own.cells.end[a] - 1));
      within[a] = clamp(at[a], span.low[a], span.high[a]);
    }
    // Builders look a little beyond the solid, where a grading need not make sense.
    const Names names = namesAt(clamped(position, own.counted ? bounds() : setup().domain.bounds()),
                                own.counted ? within : clamped(at, nearDomain()), indices);
    CellParameters parameters(unitCell, cellName(), pattern.sets, names, 0);
    if (pattern.place && cell().placed) cells = unplaced(cells, indices, *pattern.place, names);
    const Scalar f =
        compileEquation(std::get<UnitCell::Surface>(unitCell.content), parameters, cells);

    const Scalar form = parameters.scalar("form");
    const Scalar level = parameters.scalar("isovalue");
    const auto is = [&](const char* word) { return equal(form, names.definitions().word(word)); };
    const Scalar sheet = abs(f - parameters.scalar("eccentricity")) - level;
    Scalar value = select(is("sheet"), sheet, select(is("endo"), f - level, level - f));
    // Roughly a distance, for an equation of sines and cosines.
    value = value * (system.shortestLength(own.size) / (2 * std::numbers::pi));
    if (system.mapped()) {
      value = max(value, inBox[3]);
    } else if (!setup().endless) {
      for (int a = 0; a < 3; ++a) value = cutAtFaces(value, a, position, at[a]);
    }
    surface_ = Formula(builder.finish(value));
  }

 private:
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
};

}  // namespace

std::shared_ptr<CellPattern> makeSurfacePattern(PatternSetup setup, const Pattern& pattern,
                                                const UnitCell& cell, const NamesAt& namesAt,
                                                const Context& context) {
  auto made = std::make_shared<SurfacePattern>(std::move(setup));
  made->survey(context);
  made->compile(pattern, cell, namesAt);
  return made;
}

}  // namespace meso::scene
