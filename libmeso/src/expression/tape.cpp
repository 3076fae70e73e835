#include "expression/tape.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <queue>

#include "expression/scratch.hpp"
#include "meso/scene.hpp"

namespace meso {
namespace {

using expr::Instruction;
using expr::Op;
using expr::Range;

/// Most tapes are shorter than this.
constexpr std::size_t usualLength = 256;

/// The places that `outputs` need, in rising order.
std::vector<std::uint32_t> neededPlaces(std::span<const Instruction> code,
                                        std::span<const std::uint32_t> outputs) {
  std::vector<std::uint32_t> places;
  // Operands come before their users, so all mentions of a place leave the queue together.
  std::priority_queue<std::uint32_t> waiting(outputs.begin(), outputs.end());
  while (!waiting.empty()) {
    const std::uint32_t place = waiting.top();
    waiting.pop();
    if (!places.empty() && places.back() == place) continue;
    places.push_back(place);
    for (int n = 0; n < operandCount(code[place].op); ++n) waiting.push(code[place].operands[n]);
  }
  std::reverse(places.begin(), places.end());
  return places;
}

/// Goes backwards: a value takes a slot at its last use, and frees it where it is computed.
void assignSlots(Tape& tape) {
  std::vector<bool> placed(tape.code.size());
  std::vector<std::uint32_t> vacant;
  const auto use = [&](std::uint32_t place) {
    if (placed[place] || operandCount(tape.code[place].op) == 0) return;
    placed[place] = true;
    if (vacant.empty()) vacant.push_back(tape.slotCount++);
    tape.code[place].slot = vacant.back();
    vacant.pop_back();
  };
  for (const std::uint32_t output : tape.outputs) use(output);
  for (auto step = tape.code.rbegin(); step != tape.code.rend(); ++step) {
    for (int n = 0; n < operandCount(step->op); ++n) use(step->operands[n]);
    if (operandCount(step->op) > 0) vacant.push_back(step->slot);
  }
}

Range encloseCall(const expr::Callee& callee, const Range& x, const Range& y, const Range& z) {
  const Bounds box{{x.low, y.low, z.low}, {x.high, y.high, z.high}};
  if (!box.finite()) return {-infinity, infinity, true};
  Range range = callee.range(box);
  range.maybeNan |= x.maybeNan || y.maybeNan || z.maybeNan;
  return range;
}

}  // namespace

double expr::Callee::at(const Vec3& position) const {
  const bool finite =
      std::isfinite(position.x) && std::isfinite(position.y) && std::isfinite(position.z);
  return finite ? value(position) : notANumber;
}

expr::CalleePtr expr::distanceCallee(std::function<double(const Vec3&)> distance) {
  auto callee = std::make_shared<Callee>();
  callee->value = std::move(distance);
  callee->range = [&value = callee->value](const Bounds& box) {
    const double middle = value(box.centre());
    if (!std::isfinite(middle)) return Range{-infinity, infinity, std::isnan(middle)};
    // The margin allows for distances that are found in single precision.
    const double reach = norm(box.size()) / 2 + 1e-6 * (norm(box.centre()) + std::abs(middle));
    return Range{middle - reach, middle + reach};
  };
  return callee;
}

std::shared_ptr<const Tape> Tape::extract(std::span<const Instruction> code,
                                          std::span<const std::uint32_t> outputs,
                                          std::span<const expr::CalleePtr> callees) {
  const std::vector<std::uint32_t> places = neededPlaces(code, outputs);
  const auto renumber = [&](std::uint32_t& place) {
    place = std::lower_bound(places.begin(), places.end(), place) - places.begin();
  };
  auto tape = std::make_shared<Tape>();
  tape->code.reserve(places.size());
  for (const std::uint32_t place : places) {
    Instruction step = code[place];
    for (int n = 0; n < operandCount(step.op); ++n) renumber(step.operands[n]);
    if (step.op == Op::input) tape->inputCount = std::max(tape->inputCount, step.index + 1);
    if (step.op == Op::call) {
      tape->callees.push_back(callees[step.index]);
      step.index = tape->callees.size() - 1;
    }
    tape->code.push_back(step);
  }
  tape->outputs.assign(outputs.begin(), outputs.end());
  for (std::uint32_t& output : tape->outputs) renumber(output);
  assignSlots(*tape);
  return tape;
}

void Tape::evaluate(std::span<const double> inputs, std::span<double> results) const {
  assert(inputs.size() >= inputCount && results.size() >= outputs.size());
  expr::Scratch<double, usualLength> scratch(code.size());
  double* values = scratch.data();
  for (std::size_t place = 0; place < code.size(); ++place) {
    const Instruction& step = code[place];
    const auto operand = [&](int n) { return values[step.operands[n]]; };
    values[place] = step.op == Op::constant ? step.constant
                    : step.op == Op::input  ? inputs[step.index]
                    : step.op == Op::call
                        ? callees[step.index]->at({operand(0), operand(1), operand(2)})
                        : compute(step.op, operand(0), operand(1), operand(2));
  }
  for (std::size_t n = 0; n < outputs.size(); ++n) results[n] = values[outputs[n]] + 0.0;
}

void Tape::encloseEach(std::span<const Range> inputs, std::span<Range> ranges) const {
  assert(inputs.size() >= inputCount && ranges.size() >= code.size());
  for (std::size_t place = 0; place < code.size(); ++place) {
    const Instruction& step = code[place];
    const auto operand = [&](int n) -> const Range& { return ranges[step.operands[n]]; };
    if (step.op == Op::constant) {
      ranges[place] =
          std::isnan(step.constant) ? Range{0, 0, true} : Range{step.constant, step.constant};
    } else if (step.op == Op::input) {
      ranges[place] = inputs[step.index];
    } else if (step.op == Op::call) {
      ranges[place] = encloseCall(*callees[step.index], operand(0), operand(1), operand(2));
    } else {
      ranges[place] = expr::enclose(step.op, operand(0), operand(1), operand(2));
    }
  }
}

void Tape::enclose(std::span<const Range> inputs, std::span<Range> results) const {
  std::vector<Range> ranges(code.size());
  encloseEach(inputs, ranges);
  for (std::size_t n = 0; n < outputs.size(); ++n) results[n] = ranges[outputs[n]];
}

void Formula::evaluate(std::span<const double> inputs, std::span<double> outputs) const {
  tape_->evaluate(inputs, outputs);
}

double Formula::operator()(const Vec3& point) const {
  double value = 0;
  tape_->evaluate(std::array{point.x, point.y, point.z}, {&value, 1});
  return value;
}

}  // namespace meso
