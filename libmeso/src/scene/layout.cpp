#include "scene/layout.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scene/graded_grid.hpp"
#include "scene/polar.hpp"

namespace meso::scene {
namespace {

using expr::Scalar;

/// Indices up to this are exact in a double, with room for fractions of a cell.
constexpr double countLimit = 1e12;
/// A query looks at each turn of a regular layout about its axis.
constexpr double turnLimit = 1000;

std::int64_t wholeCount(double value, const SourceLocation& where) {
  const double whole = std::round(value);
  if (std::abs(value - whole) > 1e-9 * std::max(1.0, whole)) {
    fail(Code::outOfRange, where,
         fmt::format("count is {:.10g}, but must be a whole number", value),
         "Round it with floor or ceil.");
  }
  if (whole > countLimit) {
    fail(Code::tooLarge, where, fmt::format("count is {:g}, more than {:g}", whole, countLimit),
         "Use fewer cells.");
  }
  return static_cast<std::int64_t>(whole);
}

std::int64_t positiveCount(double value, const SourceLocation& where) {
  require(value, Rule::positive(), "count", where);
  const std::int64_t count = wholeCount(value, where);
  require(static_cast<double>(count), Rule::positive(), "count", where);
  return count;
}

double turnsOf(const Layout& layout, const Coordinates& coordinates) {
  const int azimuth = coordinates.azimuthAxis();
  return azimuth < 0 ? 0 : farthestOf(layout.centres(layout.cells))[azimuth] / 360;
}

/// Whether it needs more than the document's own names. If so it is compiled again with those of a
/// site, which reports its faults.
bool varies(const Attribute& size, int axes, const Names& names) {
  requireAttribute(size.text, size.name, size.element);
  try {
    names.row(size, axes, true);
    return false;
  } catch (const Error&) {
    return true;
  }
}

Layout bindGrid(const Pattern::Grid& grid, const Coordinates& coordinates, const Names& names) {
  Layout layout;
  layout.location = grid.markup.location;
  layout.counted = !grid.count.empty();
  const int axes = coordinates.axisCount();
  layout.origin = {-0.5, -0.5, -0.5};
  layout.cells.end = {1, 1, 1};
  Steps step(names.definitions().faults);
  const auto each = [&](const Attribute& attribute, const auto& take) {
    step([&] {
      const std::vector<Scalar> values = names.row(attribute, axes, true);
      for (int a = 0; a < axes; ++a) take(a, constantOf(values[a]), attribute.location());
    });
  };
  const Attribute size{grid.size, "size", grid.markup};
  for (int a = 0; a < axes; ++a) layout.origin[a] = 0;
  if (step([&] { layout.sizeVaries = varies(size, axes, names); }) && !layout.sizeVaries) {
    each(size, [&](int a, double value, const SourceLocation& where) {
      require(value, Rule::positive(), "size", where);
      layout.size[a] = value * coordinates.scale(a);
    });
  }
  if (layout.counted) {
    each({grid.count, "count", grid.markup}, [&](int a, double value, const SourceLocation& where) {
      layout.cells.end[a] = positiveCount(value, where);
    });
  }
  if (!grid.origin.empty()) {
    each({grid.origin, "origin", grid.markup},
         [&](int a, double value, const SourceLocation& where) {
           require(value, Rule::finite(), "origin", where);
           layout.origin[a] = value * coordinates.scale(a);
         });
  }
  step.finish();
  if (layout.sizeVaries) return layout;
  require(norm(layout.span(layout.cells).high), Rule::finite(), "the extent of the grid",
          layout.location);
  if (turnsOf(layout, coordinates) > turnLimit) {
    fail(Code::tooLarge, layout.location,
         fmt::format("the grid winds more than {} times around its axis", turnLimit),
         "Use a loop for a long helix.");
  }
  return layout;
}

/// The inputs of its programs are the indices of the loops.
struct BoundLoop {
  /// The count, then the start.
  Program head;
  Program step;
  std::optional<double> count;
  std::optional<Vec3> start, evenStep;
  SourceLocation countLocation;
};

BoundLoop bindLoop(const Pattern::Loop& loop, int level, const Coordinates& coordinates,
                   Names& names) {
  expr::Builder& builder = names.builder();
  BoundLoop bound;
  Numbers head(builder);
  Numbers steps(builder);
  Steps step(names.definitions().faults);
  const auto offset = [&](const Expression& text, const char* name, Numbers& numbers) {
    const Attribute attribute{text, name, loop.markup};
    std::vector<Scalar> values;
    if (!text.empty()) values = names.row(attribute, coordinates.axisCount(), false);
    values.resize(3, builder.constant(0));
    for (int a = 0; a < 3; ++a) values[a] = values[a] * coordinates.scale(a);
    const std::size_t first = numbers.add(values);
    for (const Scalar& value : values) {
      numbers.require(value, Rule::finite(), name, attribute.location());
    }
    const std::span<const double> known = numbers.constants().subspan(first);
    return numbers.constantFrom(first) ? std::optional(Vec3{known[0], known[1], known[2]})
                                       : std::nullopt;
  };
  Scalar count = builder.constant(1);
  step([&] {
    const Attribute attribute{loop.count, "count", loop.markup};
    bound.countLocation = attribute.location();
    count = names.scalar(attribute);
    bound.count = count.constant();
    if (bound.count) bound.count = positiveCount(*bound.count, bound.countLocation);
  });
  head.add(count);
  step([&] { bound.start = offset(loop.start, "start", head); });
  step([&] { head.require(count, Rule::notNegative(), "count", bound.countLocation); });

  const Names::Meaning index = [input = builder.input(level)](const SourceLocation&) {
    return expr::Value{input};
  };
  if (!loop.index.empty()) names.declare(loop.index.text, index);
  if (level < 3) names.provideUnlessDeclared(std::string(1, "ijk"[level]), builder.input(level));
  step([&] { bound.evenStep = offset(loop.step, "step", steps); });
  step.finish();
  bound.head = head.finish();
  bound.step = steps.finish();
  return bound;
}

/// Whether the loops could be made regular.
bool makeRegular(const std::vector<BoundLoop>& loops, const Coordinates& coordinates,
                 Layout& layout) {
  if (loops.size() > 3) return false;
  Layout regular = layout;
  regular.cells.end = {1, 1, 1};
  std::array<bool, 3> taken{};
  for (std::size_t level = 0; level < loops.size(); ++level) {
    const BoundLoop& loop = loops[level];
    if (!loop.count || !loop.start || !loop.evenStep) return false;
    const Vec3& step = *loop.evenStep;
    const int axis = step.x != 0 ? 0 : step.y != 0 ? 1 : 2;
    if ((step.x != 0) + (step.y != 0) + (step.z != 0) != 1 || taken[axis]) return false;
    taken[axis] = true;
    const auto count = static_cast<std::int64_t>(*loop.count);
    regular.axisOfLoop[level] = axis;
    regular.size[axis] = std::abs(step[axis]);
    regular.cells.first[axis] = step[axis] > 0 ? 0 : 1 - count;
    regular.cells.end[axis] = regular.cells.first[axis] + count;
    regular.origin = regular.origin + *loop.start;
  }
  regular.origin = regular.origin - regular.size / 2;
  const Bounds centres = regular.centres(regular.cells);
  const Bounds valid = centres.intersected(coordinates.domain());
  if (!centres.finite() || valid.low != centres.low || valid.high != centres.high) return false;
  if (turnsOf(regular, coordinates) > turnLimit) return false;
  layout = std::move(regular);
  return true;
}

/// Lists the instances of loops.
class LoopRunner {
 public:
  LoopRunner(const std::vector<BoundLoop>& loops, const Definitions& definitions, Layout& layout)
      : loops_(loops), definitions_(definitions), layout_(layout) {}

  void run(std::size_t level, Vec3 at) {
    if (level == loops_.size()) {
      require(norm(at), Rule::finite(), "the sum of the steps", layout_.location);
      layout_.listedCoordinates.push_back(at);
      for (std::size_t n = 0; n < level; ++n) {
        layout_.listedIndices.push_back(static_cast<std::int32_t>(indices_[n]));
      }
      return;
    }
    const BoundLoop& loop = loops_[level];
    evaluate(loop.head, level);
    const std::int64_t count = wholeCount(numbers_[0], loop.countLocation);
    const Vec3 start = at + Vec3{numbers_[1], numbers_[2], numbers_[3]};
    auto expected = static_cast<double>(count);
    for (std::size_t inner = level + 1; inner < loops_.size(); ++inner) {
      expected *= loops_[inner].count.value_or(1);
    }
    requireRoomToList(definitions_.listed + passes_[level] + expected,
                      definitions_.options.memoryLimit, layout_.location);
    passes_[level] += static_cast<double>(count);

    at = start;
    for (std::int64_t n = 0; n < count; ++n) {
      if (n % 1024 == 0) definitions_.context.throwIfCancelled();
      indices_[level] = static_cast<double>(n);
      run(level + 1, loop.evenStep ? start + *loop.evenStep * indices_[level] : at);
      if (loop.evenStep || n + 1 == count) continue;
      evaluate(loop.step, level + 1);
      at = at + Vec3{numbers_[0], numbers_[1], numbers_[2]};
    }
  }

 private:
  void evaluate(const Program& program, std::size_t levels) {
    const Check* failed = program.evaluate(indices_, numbers_);
    if (!failed) return;
    Diagnostic fault = failed->fault(numbers_[failed->slot]);
    fault.message += fmt::format(", at instance ({})",
                                 fmt::join(indices_.begin(), indices_.begin() + levels, ", "));
    throw Error(fault);
  }

  const std::vector<BoundLoop>& loops_;
  const Definitions& definitions_;
  Layout& layout_;
  std::array<double, loopLimit> indices_{};
  /// How often the body of each loop has begun.
  std::array<double, loopLimit> passes_{};
  std::vector<double> numbers_;
};

Layout bindLoops(const std::vector<Pattern::Loop>& loops, const Markup& pattern,
                 const Coordinates& coordinates, Names& names) {
  if (loops.empty()) fail(Code::badContent, pattern.location, "the pattern has no layout");
  if (loops.size() > loopLimit) {
    fail(Code::tooLarge, loops[loopLimit].markup.location,
         fmt::format("more than {} loops are nested", loopLimit),
         "Put the inner repetition in a macrostructure, and use that in the cell.");
  }
  Layout layout;
  layout.kind = Layout::Kind::loops;
  layout.location = loops.front().markup.location;
  std::vector<BoundLoop> bound;
  Steps step(names.definitions().faults);
  for (const Pattern::Loop& loop : loops) {
    std::vector<std::string>& earlier = layout.indexNames;
    step([&] {
      if (loop.index.empty()) return;
      requireValueName(loop.index, "index", loop.markup);
      if (std::count(earlier.begin(), earlier.end(), loop.index.text) == 0) return;
      fail(Code::duplicateName, placeOf(loop.index, loop.markup),
           fmt::format("an outer loop has the index '{}' too", loop.index.text));
    });
    const int level = static_cast<int>(earlier.size());
    step([&] { bound.push_back(bindLoop(loop, level, coordinates, names)); });
    earlier.push_back(loop.index.text);
  }
  step.finish();
  if (makeRegular(bound, coordinates, layout)) return layout;
  layout.regular = false;
  LoopRunner(bound, names.definitions(), layout).run(0, {});
  layout.cells.end = {std::ssize(layout.listedCoordinates), 1, 1};
  return layout;
}

Layout bindPoints(const Pattern::Points& points, const Coordinates& coordinates,
                  Definitions& definitions) {
  requireAttribute(points.field, "field", points.markup);
  const Text id = textAt(points.field.text, placeOf(points.field, points.markup));
  Layout layout;
  layout.kind = Layout::Kind::points;
  layout.location = points.markup.location;
  layout.regular = false;
  layout.listedPositions = definitions.readField(id).positions(definitions.unit);
  if (layout.listedPositions.empty()) {
    fail(Code::badPattern, id.location,
         fmt::format("the field '{}' has no samples to put instances at", id.text),
         "Name a field that has src or data.");
  }
  for (Vec3& position : layout.listedPositions) {
    position = position * definitions.unit;
    layout.listedCoordinates.push_back(coordinates.coordinatesOf(position));
    require(norm(layout.listedCoordinates.back()), Rule::finite(), "a coordinate of a sample",
            id.location);
  }
  layout.cells.end = {std::ssize(layout.listedCoordinates), 1, 1};
  return layout;
}

}  // namespace

double CellRange::count() const {
  const Vec3 sides = max(toVec3(end) - toVec3(first), Vec3{});
  return sides.x * sides.y * sides.z;
}

bool CellRange::holds(const Cell& cell) const {
  for (int a = 0; a < 3; ++a) {
    if (cell[a] < first[a] || cell[a] >= end[a]) return false;
  }
  return true;
}

Cell CellRange::at(std::int64_t number) const {
  const std::int64_t rows = end[1] - first[1];
  const std::int64_t length = end[2] - first[2];
  return {first[0] + number / length / rows, first[1] + number / length % rows,
          first[2] + number % length};
}

Vec3 Layout::gradedAt(const Vec3& count) const { return graded->at(count); }

bool Layout::has(const Cell& cell) const {
  return cells.holds(cell) && (!graded || graded->has(cell));
}

Vec3 Layout::centre(const Cell& cell) const {
  return regular ? at(toVec3(cell) + Vec3{0.5, 0.5, 0.5}) : listedCoordinates[cell[0]];
}

std::array<std::int64_t, loopLimit> Layout::indices(const Cell& cell) const {
  if (kind != Kind::loops) return {cell[0], cell[1], cell[2]};
  std::array<std::int64_t, loopLimit> all{};
  const std::size_t depth = indexNames.size();
  for (std::size_t level = 0; level < depth; ++level) {
    all[level] =
        regular ? std::abs(cell[axisOfLoop[level]]) : listedIndices[cell[0] * depth + level];
  }
  return all;
}

Bounds Layout::centres(const CellRange& range) const {
  if (graded) {
    Bounds box;
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(range.count()); ++n) {
      if (has(range.at(n))) box.add(centre(range.at(n)));
    }
    return box;
  }
  return {centre(range.first), centre({range.end[0] - 1, range.end[1] - 1, range.end[2] - 1})};
}

Bounds Layout::span(const CellRange& range) const {
  return graded ? graded->span(range) : Bounds{at(toVec3(range.first)), at(toVec3(range.end))};
}

std::int64_t Layout::cellsInTurn(const Coordinates& coordinates) const {
  const int azimuth = coordinates.azimuthAxis();
  if (azimuth < 0 || azimuth >= coordinates.axisCount()) return 0;
  if (sizeVaries) return graded ? graded->cellsInTurn() : 0;
  const double count = std::round(360 / size[azimuth]);
  // Loose enough for a size that is typed with six decimals.
  const bool closes = count <= countLimit && std::abs(count * size[azimuth] - 360) <= 1e-4;
  return closes ? static_cast<std::int64_t>(count) : 0;
}

void requireRoom(double count, double bytesEach, double memoryLimit, std::string_view things,
                 const SourceLocation& where) {
  constexpr double gibibyte = 0x1p30;
  constexpr double mostItems = 2e9;
  const double limit = memoryLimit > 0 ? memoryLimit : 2 * gibibyte;
  if (count * bytesEach <= limit && count <= mostItems) return;
  fail(Code::tooLarge, where,
       fmt::format("{:.0f} {} need about {:.3g} GiB of memory, more than the limit of {:.3g} GiB",
                   count, things, count * bytesEach / gibibyte, limit / gibibyte),
       "Use fewer cells, or lift the limit with --max-memory.");
}

void requireRoomToList(double count, double memoryLimit, const SourceLocation& where) {
  constexpr double bytesEach = 256;
  requireRoom(count, bytesEach, memoryLimit, "instances that must be listed", where);
}

Layout bindLayout(const Pattern& pattern, const Coordinates& coordinates,
                  Definitions& definitions) {
  expr::Builder builder;
  Names names(definitions, builder);
  if (const auto* points = std::get_if<Pattern::Points>(&pattern.layout)) {
    return bindPoints(*points, coordinates, definitions);
  }
  const auto* grid = std::get_if<Pattern::Grid>(&pattern.layout);
  if (!grid) return bindLoops(std::get<1>(pattern.layout), pattern.markup, coordinates, names);
  Layout layout = bindGrid(*grid, coordinates, names);
  if (const std::int64_t count = layout.cellsInTurn(coordinates); count > 0) {
    layout.size[coordinates.azimuthAxis()] = 360 / static_cast<double>(count);
  }
  return layout;
}

}  // namespace meso::scene
