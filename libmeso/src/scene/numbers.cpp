#include "scene/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

namespace meso::scene {
namespace {

constexpr double leastPositive = std::numeric_limits<double>::min();

}  // namespace

Rule Rule::positive() {
  return {Code::notPositive, leastPositive, infinity, "{0} is {1}, but must be positive"};
}

Rule Rule::notNegative() {
  return {Code::notPositive, 0, infinity, "{0} is {1}, but must not be negative",
          "Give zero or more."};
}

Rule Rule::within(double low, double high) {
  const std::string range = low == -infinity   ? fmt::format("at most {}", high)
                            : high == infinity ? fmt::format("at least {}", low)
                                               : fmt::format("from {} to {}", low, high);
  return {Code::outOfRange, low, high, "{0} is {1}, but must be " + range};
}

Rule Rule::holds(Code code, std::string message, std::string hint) {
  return {code, leastPositive, infinity, std::move(message), std::move(hint)};
}

bool Check::passes(double value) const {
  if (!rule.among.empty()) return std::count(rule.among.begin(), rule.among.end(), value) > 0;
  return std::isfinite(value) && value >= rule.low && value <= rule.high;
}

Diagnostic Check::fault(double value) const {
  if (!std::isfinite(value)) {
    const char* state = std::isnan(value) ? "not a number" : "infinite";
    return diagnose(Code::notFinite, location,
                    fmt::format("{} is not finite: it is {}", name, state));
  }
  const std::string number = fmt::format("{:.10g}", value + 0.0);
  return diagnose(rule.code, location, fmt::format(fmt::runtime(rule.message), name, number),
                  rule.hint);
}

void require(double value, const Rule& rule, const std::string& name, const SourceLocation& where) {
  const Check check{rule, name, where};
  if (!check.passes(value)) throw Error(check.fault(value));
}

const Check* Program::evaluate(std::span<const double> inputs, std::vector<double>& numbers) const {
  numbers.resize(size());
  if (!numbers.empty()) tape_->evaluate(inputs, numbers);
  for (const Check& check : checks_) {
    if (!check.passes(numbers[check.slot])) return &check;
  }
  return nullptr;
}

bool Program::enclose(std::span<const expr::Range> inputs, std::vector<expr::Range>& ranges) const {
  ranges.resize(size());
  if (!ranges.empty()) tape_->enclose(inputs, ranges);
  return std::all_of(checks_.begin(), checks_.end(), [&](const Check& check) {
    const expr::Range& range = ranges[check.slot];
    return !range.maybeNan && check.passes(range.low) && check.passes(range.high) &&
           (check.rule.among.empty() || range.low == range.high);
  });
}

std::size_t Numbers::add(std::span<const expr::Scalar> values) {
  const std::size_t first = size();
  for (const expr::Scalar& value : values) {
    const std::optional<double> constant = value.constant();
    values_.push_back(value);
    constants_.push_back(constant.value_or(std::numeric_limits<double>::quiet_NaN()));
    if (!constant) varyingEnd_ = size();
  }
  return first;
}

void Numbers::require(expr::Scalar value, const Rule& rule, const std::string& name,
                      const SourceLocation& where) {
  if (const std::optional<double> constant = value.constant()) {
    scene::require(*constant, rule, name, where);
  } else {
    checks_.push_back({rule, name, where, add(value)});
    if (rule.code == Code::notPositive && rule.hint.empty()) {
      checks_.back().rule.hint = "Use max(value, least) to keep a graded size above zero.";
    }
  }
}

Program Numbers::finish() const {
  Program program;
  program.tape_ = builder_.finish(values_);
  program.checks_ = checks_;
  return program;
}

}  // namespace meso::scene
