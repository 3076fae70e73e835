#include "implicit/formula_shorten.hpp"

#include <optional>
#include <vector>

namespace meso {
namespace {

using expr::Instruction;
using expr::Op;
using expr::Range;

using Place = std::optional<std::uint32_t>;

/// The operand that an instruction passes on unchanged throughout the ranges, if there is one.
Place passedOn(const Instruction& step, std::span<const Range> ranges) {
  const auto [first, second, third] = step.operands;
  const Range &a = ranges[first], &b = ranges[second];
  const auto is = [](const Range& range, double value) {
    return range.low == value && range.high == value && !range.maybeNan;
  };
  const auto below = [](const Range& low, const Range& high) { return low.high <= high.low; };
  switch (step.op) {
    case Op::abs:
      return a.low >= 0 ? Place(first) : Place();
    case Op::add:
      return is(b, 0) ? first : is(a, 0) ? Place(second) : Place();
    case Op::subtract:
      return is(b, 0) ? Place(first) : Place();
    case Op::multiply:
      return is(b, 1) ? first : is(a, 1) ? Place(second) : Place();
    case Op::min:
    case Op::max:
      if (a.maybeNan || b.maybeNan || !(below(a, b) || below(b, a))) return {};
      return below(a, b) == (step.op == Op::min) ? first : second;
    case Op::select:
      if (a.maybeNan) return {};
      return is(a, 0) ? third : a.low > 0 || a.high < 0 ? Place(second) : Place();
    default:
      return {};
  }
}

/// The operand of a `min` or `max` that is left if the other lies wholly beyond the band.
Place leftInBand(const Instruction& step, std::span<const Range> ranges, Interval band) {
  if (step.op != Op::min && step.op != Op::max) return {};
  for (int n = 0; n < 2; ++n) {
    const Range& other = ranges[step.operands[1 - n]];
    const bool beyond = step.op == Op::min ? other.low > band.high : other.high < band.low;
    if (beyond && !other.maybeNan) return step.operands[n];
  }
  return {};
}

bool isConstant(const Instruction& step, const Range& range) {
  return operandCount(step.op) > 0 && range.low == range.high && !range.maybeNan;
}

}  // namespace

ShortTape shorten(const Tape& tape, std::span<const Range> ranges, Interval band) {
  /// The values of an instruction that its users must get exactly, and what it is replaced by.
  struct Use {
    Interval band{infinity, -infinity};
    Place replacement;
    bool live = false;
  };
  std::vector<Use> uses(tape.code.size());
  const auto need = [&](std::uint32_t place, Interval exact) {
    Use& use = uses[place];
    use.band = {std::min(use.band.low, exact.low), std::max(use.band.high, exact.high)};
    use.live = true;
  };
  for (const std::uint32_t output : tape.outputs) need(output, band);

  ShortTape result;
  bool shorter = false;
  for (std::size_t place = tape.code.size(); place-- > 0;) {
    const Instruction& step = tape.code[place];
    Use& use = uses[place];
    if (!use.live) continue;
    if (isConstant(step, ranges[place])) {
      shorter = true;
      continue;
    }
    use.replacement = passedOn(step, ranges);
    const bool exact = use.replacement.has_value();
    if (!exact) use.replacement = leftInBand(step, ranges, use.band);
    if (use.replacement) {
      need(*use.replacement, use.band);
      shorter = true;
      result.changed |= !exact;
      continue;
    }
    const Interval operandBand = step.op == Op::min || step.op == Op::max ? use.band
                                 : step.op == Op::negate ? Interval{-use.band.high, -use.band.low}
                                                         : Interval{};
    for (int n = 0; n < operandCount(step.op); ++n) need(step.operands[n], operandBand);
  }
  if (!shorter) return result;

  std::vector<Instruction> code = tape.code;
  const auto follow = [&](std::uint32_t& place) {
    place = uses[place].replacement.value_or(place);
  };
  for (std::size_t place = 0; place < code.size(); ++place) {
    if (std::optional<std::uint32_t>& next = uses[place].replacement) follow(*next);
    if (isConstant(code[place], ranges[place])) code[place] = {.constant = ranges[place].low};
    for (int n = 0; n < operandCount(code[place].op); ++n) follow(code[place].operands[n]);
  }
  std::vector<std::uint32_t> outputs = tape.outputs;
  for (std::uint32_t& output : outputs) follow(output);
  result.tape = Tape::extract(code, outputs, tape.callees);
  return result;
}

}  // namespace meso
