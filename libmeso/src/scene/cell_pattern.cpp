// The queries of a pattern. survey.cpp prepares for them.
#include "scene/cell_pattern.hpp"

#include <fmt/format.h>

#include "scene/extremes.hpp"

namespace meso::scene {
namespace {

Formula offsetsIn(const Coordinates& coordinates) {
  expr::Builder builder;
  const expr::Vector centre = builder.inputs(3);
  return Formula(builder.finish(coordinates.coordinatesOf(builder.inputs(), centre) - centre));
}

}  // namespace

CellPattern::CellPattern(PatternSetup setup)
    : setup_(std::move(setup)), offsets_(offsetsIn(coordinates())) {}

std::optional<BoundGrid> CellPattern::grid() const {
  const Layout& own = layout();
  if (own.kind != Layout::Kind::grid || own.graded) return std::nullopt;
  return BoundGrid{own.size, own.origin, own.cells.first, own.cells.end, !setup_.endless};
}

const Formula& CellPattern::surface() const {
  static const Formula nowhere = [] {
    expr::Builder builder;
    return Formula(builder.finish(builder.constant(1)));
  }();
  return nowhere;
}

Bounds CellPattern::coordinatesNear(const Bounds& box, const Reach& reach) const {
  const Coordinates& system = coordinates();
  const Bounds near = system.coordinatesOf(box, reach.margin);
  if (reach.sag == 0) return near;
  // A bound on the sag limits how far out a cell can lie, which gives a closer bound.
  const int r = system.distanceAxis();
  double sag = reach.sag;
  for (double before = infinity; sag < 0.9 * before;) {
    before = sag;
    Vec3 corner;
    corner[r] = near.high[r] + sag;
    sag = std::min(sag, system.sag(corner, corner + layout().size));
  }
  return system.coordinatesOf(box,
                              reach.margin + Vec3{sag, sag, system.elevationAxis() < 0 ? 0 : sag});
}

template <class Visit>
void CellPattern::forEachRun(const Block& block, const Bounds& region, const Visit& visit) const {
  const Bounds box = region.intersected(block.bounds);
  if (box.empty()) return;
  const Bounds near = coordinatesNear(box, block.reach);
  const Bounds centres{near.low - block.reach.offsets.high, near.high - block.reach.offsets.low};
  const Layout& own = layout();
  CellRange run;
  const auto restrict = [&](int a, double shift) {
    const auto index = [&](double at) { return (at + shift - own.origin[a]) / own.size[a] - 0.5; };
    const auto bounded = [&](double value) {
      return static_cast<std::int64_t>(std::clamp(value, static_cast<double>(block.cells.first[a]),
                                                  static_cast<double>(block.cells.end[a])));
    };
    const double low = index(centres.low[a]);
    const double high = index(centres.high[a]);
    const double slack = 1e-9 + 1e-14 * std::abs(high);
    run.first[a] = bounded(std::ceil(low - slack));
    run.end[a] = bounded(std::floor(high + slack) + 1);
  };
  for (int a = 0; a < 3; ++a) restrict(a, 0);

  const int azimuth = coordinates().azimuthAxis();
  if (azimuth < 0) return visit(run);
  if (centres.size()[azimuth] >= 359) {
    run.first[azimuth] = block.cells.first[azimuth];
    run.end[azimuth] = block.cells.end[azimuth];
    return visit(run);
  }
  const Bounds all = own.centres(block.cells);
  const double firstTurn = std::floor((all.low[azimuth] - centres.high[azimuth]) / 360);
  const double lastTurn = std::ceil((all.high[azimuth] - centres.low[azimuth]) / 360);
  for (int turn = 0; turn <= lastTurn - firstTurn; ++turn) {
    restrict(azimuth, 360 * (firstTurn + turn));
    visit(run);
  }
}

template <class Visit>
void CellPattern::forEachRun(const Bounds& region, const Visit& visit) const {
  if (blocks_.size() == 1) return forEachRun(blocks_.front(), region, visit);
  for (const std::uint32_t number : blockTree_.find(region)) {
    forEachRun(blocks_[number], region, visit);
  }
}

double CellPattern::count(const Bounds& region) const {
  if (tree_) return static_cast<double>(tree_->count(region));
  double total = 0;
  forEachRun(region, [&](const CellRange& run) { total += run.count(); });
  return total;
}

std::vector<Cell> CellPattern::candidates(const Bounds& region, double bytesEach) const {
  std::vector<Cell> cells;
  const auto makeRoom = [&](double more) {
    const double total = static_cast<double>(cells.size()) + more;
    requireRoom(total, bytesEach, setup_.memoryLimit, "instances in one region", setup_.location);
    if (cells.empty()) cells.reserve(static_cast<std::size_t>(total));
  };
  if (tree_) {
    const std::vector<std::uint32_t> numbers = tree_->find(region);
    makeRoom(static_cast<double>(numbers.size()));
    for (const std::uint32_t number : numbers) cells.push_back(layout().cells.at(number));
    return cells;
  }
  if (blocks_.size() > 1) makeRoom(count(region));
  forEachRun(region, [&](const CellRange& run) {
    if (run.count() == 0) return;
    makeRoom(run.count());
    for (std::int64_t i = run.first[0]; i < run.end[0]; ++i) {
      for (std::int64_t j = run.first[1]; j < run.end[1]; ++j) {
        for (std::int64_t k = run.first[2]; k < run.end[2]; ++k) cells.push_back({i, j, k});
      }
    }
  });
  return cells;
}

std::vector<Instance> CellPattern::instances(const Bounds& region) const {
  constexpr double bytesEach = 400;
  std::vector<Instance> found;
  std::vector<double> numbers;
  for (const Cell& each : candidates(region, bytesEach)) {
    const Bounds box = extentOf(each).bounds;
    const std::optional<Site> site = centreOf(each);
    if (!site || !box.overlaps(region) || !evaluate(cell().program, *site, numbers)) continue;
    found.push_back(instanceAt(*site, numbers));
    found.back().bounds = box;
  }
  return found;
}

std::optional<CellPattern::Site> CellPattern::siteAt(const Cell& cell, const Vec3& at) const {
  if (const std::optional<Vec3> found = coordinates().find(at)) return Site{cell, *found, at};
  const Classifier reaches = [&](const Bounds& box) {
    Bounds all = coordinates().coordinatesOf(box, {});
    if (const int azimuth = coordinates().azimuthAxis(); azimuth >= 0) {
      all.low[azimuth] = all.high[azimuth] = at[azimuth];
    }
    return all.overlaps({at, at}) ? Side::unknown : Side::outside;
  };
  if (!layout().counted && missesBox(reaches, setup_.domain.bounds(), 16)) return std::nullopt;
  return Site{cell, coordinates().position(at), at};
}

std::optional<CellPattern::Site> CellPattern::centreOf(const Cell& cell) const {
  if (layout().graded && !layout().has(cell)) return std::nullopt;
  const Vec3 centre = layout().centre(cell);
  if (layout().kind != Layout::Kind::points) return siteAt(cell, centre);
  return Site{cell, layout().listedPositions[cell[0]], centre};
}

std::array<double, inputCount> CellPattern::inputsAt(const Site& site) const {
  std::array<double, inputCount> inputs{};
  for (int a = 0; a < 3; ++a) {
    inputs[a] = site.position[a];
    inputs[firstCoordinateInput + a] = site.coordinates[a];
  }
  const auto indices = layout().indices(site.cell);
  std::copy(indices.begin(), indices.end(), inputs.begin() + firstIndexInput);
  if (site.diameter) inputs[solvedDiameterInput] = *site.diameter;
  return inputs;
}

CellPattern::InputRanges CellPattern::inputRanges(const CellRange& block, const Bounds& at) const {
  InputRanges inputs;
  const auto positions = rangesOf(coordinates().positionsOf(at));
  std::copy(positions.begin(), positions.end(), inputs.begin());
  std::copy_n(rangesOf(at).begin(), 3, inputs.begin() + firstCoordinateInput);
  const auto first = layout().indices(block.first);
  const auto last = layout().indices({block.end[0] - 1, block.end[1] - 1, block.end[2] - 1});
  for (std::size_t n = 0; n < loopLimit; ++n) {
    inputs[firstIndexInput + n] = {static_cast<double>(std::min(first[n], last[n])),
                                   static_cast<double>(std::max(first[n], last[n]))};
  }
  return inputs;
}

// A grid with no count has sites beyond the part, where a grading need not make sense. That excuses
// a bad value, unless the values are bad wherever the cell lies within the part.
bool CellPattern::excused(const Program& program, const Site& site) const {
  const Domain& domain = setup_.domain;
  if (layout().counted || !domain.excludes(site.position)) return false;
  const Vec3 centre = layout().centre(site.cell);
  const Bounds span =
      layout().span({site.cell, {site.cell[0] + 1, site.cell[1] + 1, site.cell[2] + 1}});
  const Bounds common = coordinates().positionsOf(span).intersected(domain.bounds());
  const Vec3 extent = common.size();
  if (std::min({extent.x, extent.y, extent.z}) <= 1e-6 * norm(extent)) return true;
  constexpr int side = 3;
  bool badWithin = false;
  std::vector<double> numbers;
  for (int n = 0; n < side * side * side; ++n) {
    Vec3 point;
    for (int a = 0, rest = n; a < 3; ++a, rest /= side) {
      point[a] = common.low[a] + extent[a] * (rest % side + 0.5) / side;
    }
    Vec3 at = coordinates().coordinatesOf(point);
    if (const int azimuth = coordinates().azimuthAxis(); azimuth >= 0) {
      at[azimuth] = centre[azimuth] + std::remainder(at[azimuth] - centre[azimuth], 360);
    }
    for (int a = coordinates().axisCount(); a < 3; ++a) at[a] = centre[a];
    if (!span.overlaps({at, at}) || domain.excludes(point)) continue;
    if (!program.evaluate(inputsAt({site.cell, point, at, site.diameter}), numbers)) return true;
    badWithin = true;
  }
  return !badWithin;
}

bool CellPattern::evaluate(const Program& program, const Site& site,
                           std::vector<double>& numbers) const {
  const Check* failed = program.evaluate(inputsAt(site), numbers);
  if (!failed) return true;
  if (excused(program, site)) return false;
  failAt(site, failed->fault(numbers[failed->slot]));
}

std::string CellPattern::nameOf(const Site& site) const {
  const auto indices = layout().indices(site.cell);
  const std::size_t shown = layout().kind == Layout::Kind::grid    ? 3
                            : layout().kind == Layout::Kind::loops ? layout().indexNames.size()
                                                                   : 1;
  const Vec3 at = site.position / setup_.unit + Vec3{};
  const int line = setup_.location.line;
  return fmt::format(", at instance ({}) of the pattern{}, at the point ({:.6g}, {:.6g}, {:.6g})",
                     fmt::join(indices.begin(), indices.begin() + shown, ", "),
                     line > 0 ? fmt::format(" in line {}", line) : "", at.x, at.y, at.z);
}

void CellPattern::failAt(const Site& site, Diagnostic fault) const {
  fault.message += nameOf(site);
  throw Error(std::move(fault));
}

void CellPattern::warnAt(const Site& site, Diagnostic warning) const {
  if (!mayWarn()) return;
  warning.message += nameOf(site);
  warnings_.push_back(std::move(warning));
}

Transform CellPattern::frameAt(const Site& site) const {
  const Coordinates& system = coordinates();
  if (morphed()) {
    return Transform::scaling(Vec3{system.scale(0), system.scale(1), system.scale(2)} /
                              setup_.unit);
  }
  return {setup_.morph ? system.base().axes : system.directions(site.coordinates), site.position};
}

Instance CellPattern::instanceAt(const Site& site, std::span<const double> numbers) const {
  Instance instance;
  std::copy_n(layout().indices(site.cell).begin(), 3, instance.index.begin());
  instance.coordinates = site.coordinates;
  instance.transform = frameAt(site) * transformAt(numbers.subspan(cell().place));
  const std::vector<std::size_t>& slots = cell().parameterSlots;
  instance.parameters.reserve(slots.size() - 1);
  for (std::size_t n = 0; n + 1 < slots.size(); ++n) {
    instance.parameters.emplace_back(numbers.begin() + slots[n], numbers.begin() + slots[n + 1]);
  }
  return instance;
}

}  // namespace meso::scene
