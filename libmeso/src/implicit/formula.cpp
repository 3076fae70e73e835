#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "diagnostics/codes.hpp"
#include "implicit/formula_batch.hpp"
#include "implicit/formula_shorten.hpp"
#include "implicit/opaque.hpp"

namespace meso {
namespace {

using expr::Range;

/// The range of each instruction, for the inputs of evaluateBatch.
std::vector<Range> rangesIn(const Tape& tape, const Bounds& box, const Vec3& centre) {
  std::array<Range, 6> inputs;
  for (int axis = 0; axis < 3; ++axis) {
    inputs[axis] = {box.low[axis], box.high[axis]};
    inputs[axis + 3] = {centre[axis], centre[axis]};
  }
  std::vector<Range> ranges(tape.code.size());
  tape.encloseEach(inputs, ranges);
  return ranges;
}

/// What evaluateBatch can give. Where that may be NaN, the box must not be passed over in silence.
Interval resultsIn(const Range& range) {
  if (range.maybeNan) return {};
  return {std::clamp(range.low, -largestValue, largestValue),
          std::clamp(range.high, -largestValue, largestValue)};
}

/// As evaluateBatch, but throws for NaN.
void evaluateNumbers(const Tape& tape, const Batch& points, const Vec3& centre,
                     std::span<double* const> results, const SourceLocation& location,
                     std::string_view subject) {
  if (!evaluateBatch(tape, points, centre, results)) return;
  for (std::size_t n = 0; n < points.size; ++n) {
    for (const double* values : results) {
      if (!std::isnan(values[n])) continue;
      fail(Code::notFinite, location,
           fmt::format("{} is not a number at ({:.6g}, {:.6g}, {:.6g}) mm", subject, points.x[n],
                       points.y[n], points.z[n]));
    }
  }
}

class FormulaFunction final : public Implicit {
 public:
  FormulaFunction(Formula formula, std::shared_ptr<const SourceLocation> location)
      : formula_(std::move(formula)), location_(std::move(location)) {}

  void evaluate(const Batch& points, double* values) const override {
    evaluateNumbers(formula_.tape(), points, {}, {&values, 1}, *location_, "the expression");
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Tape& tape = formula_.tape();
    const std::vector<Range> ranges = rangesIn(tape, box, {});
    Interval range = resultsIn(ranges[tape.outputs[0]]);
    if (range.low > band.high || range.high < band.low) return {range, shared_from_this()};
    const ShortTape shorter = shorten(tape, ranges, band);
    if (!shorter.tape) return {range, shared_from_this()};
    if (shorter.changed) {
      range = resultsIn(rangesIn(*shorter.tape, box, {})[shorter.tape->outputs[0]]);
    }
    return {range, std::make_shared<FormulaFunction>(Formula(shorter.tape), location_)};
  }

 private:
  Formula formula_;
  std::shared_ptr<const SourceLocation> location_;
};

class MorphedFunction final : public Implicit {
 public:
  MorphedFunction(Formula offsets, const Vec3& centre, ImplicitPtr cell, const Bounds& domain)
      : offsets_(std::move(offsets)), centre_(centre), cell_(std::move(cell)), domain_(domain) {}

  void evaluate(const Batch& points, double* values) const override {
    alignas(64) std::array<std::array<double, batchSize>, 3> local;
    const std::array results{local[0].data(), local[1].data(), local[2].data()};
    evaluateNumbers(offsets_.tape(), points, centre_, results, {}, "a coordinate of the pattern");
    cell_->evaluate({results[0], results[1], results[2], points.size}, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Tape& tape = offsets_.tape();
    const std::vector<Range> ranges = rangesIn(tape, box, centre_);
    Bounds image;
    for (int axis = 0; axis < 3; ++axis) {
      const Interval range = resultsIn(ranges[tape.outputs[axis]]);
      image.low[axis] = std::max(range.low, domain_.low[axis]);
      image.high[axis] = std::min(range.high, domain_.high[axis]);
    }
    if (!image.finite() || norm(image.size()) >= largestValue) return {{}, shared_from_this()};
    Restriction inner = cell_->restricted(image, band);
    const bool outside = inner.range.low > band.high || inner.range.high < band.low;
    const ShortTape shorter = outside ? ShortTape{} : shorten(tape, ranges, {});
    if (inner.function == cell_ && !shorter.tape) return {inner.range, shared_from_this()};
    return {inner.range,
            std::make_shared<MorphedFunction>(shorter.tape ? Formula(shorter.tape) : offsets_,
                                              centre_, std::move(inner.function), image)};
  }

 private:
  Formula offsets_;
  Vec3 centre_;
  ImplicitPtr cell_;
  /// The box to which the cell has been restricted.
  Bounds domain_;
};

}  // namespace

ImplicitPtr formulaFunction(const Formula& formula, const SourceLocation& location) {
  return std::make_shared<FormulaFunction>(formula, std::make_shared<SourceLocation>(location));
}

ImplicitPtr morphedFunction(const Formula& offsets, const Vec3& centre, ImplicitPtr cell) {
  return std::make_shared<MorphedFunction>(offsets, centre, std::move(cell), Bounds::everything());
}

}  // namespace meso
