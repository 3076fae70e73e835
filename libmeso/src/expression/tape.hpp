// A compiled function of numbers: a flat list of scalar instructions.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "meso/math.hpp"

namespace meso {
namespace expr {

/// Every operation gives NaN if an operand is NaN, but `select` ignores the branch it does not
/// take. None tells -0 from 0.
enum class Op : std::uint8_t {
  // No operands.
  constant,
  input,
  // One.
  negate,
  abs,
  square,
  sqrt,
  exp,
  log,
  floor,
  ceil,
  round,
  sign,
  sin,
  cos,
  sind,
  cosd,
  asin,
  acos,
  // Two. Comparisons give 1 or 0.
  add,
  subtract,
  multiply,
  divide,
  power,
  mod,
  min,
  max,
  atan2,
  less,
  lessEqual,
  equal,
  /// One round of `random`: from a state and an argument to the next state, in [0, 1).
  hash,
  // Three.
  /// The second operand if the first is not 0, else the third.
  select,
  /// A Callee at the position that the operands give.
  call,
};

constexpr int operandCount(Op op) {
  return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::select ? 2 : 3;
}

inline constexpr double notANumber = std::numeric_limits<double>::quiet_NaN();

/// An evaluator's transcendental functions may differ from `compute` by this much of the result.
inline constexpr double functionTolerance = 1e-13;

/// Holds every value of something over a region, NaN aside.
struct Range {
  double low = -infinity, high = infinity;
  bool maybeNan = false;
};

/// A function of position that a tape cannot look into. Called from several threads at once, and
/// only with finite positions and boxes.
struct Callee {
  std::function<double(const Vec3&)> value;
  std::function<Range(const Bounds&)> range;
  /// Optional: exactly the results of `value`, but sooner for positions that lie close together.
  std::function<void(std::span<const Vec3>, std::span<double>)> values;

  /// `value`, or NaN where the position is not finite.
  double at(const Vec3& position) const;
};
using CalleePtr = std::shared_ptr<const Callee>;

/// For a function that changes by no more than the distance moved, such as `depth`.
CalleePtr distanceCallee(std::function<double(const Vec3&)> distance);

struct Instruction {
  Op op = Op::constant;
  /// Places of earlier instructions; 0 where there is no operand.
  std::array<std::uint32_t, 3> operands{};
  /// Of an input, or of a call's callee.
  std::uint32_t index = 0;
  /// Where an evaluator of batches keeps the result. No operand and no value still needed has the
  /// same slot. Constants and inputs take none.
  std::uint32_t slot = 0;
  double constant = 0;
};

/// The result of an operation other than `constant`, `input` and `call`.
double compute(Op op, double a, double b = 0, double c = 0);
/// Holds every result that `compute` gives for operands in these ranges.
Range enclose(Op op, const Range& a, const Range& b = {}, const Range& c = {});

}  // namespace expr

struct Tape {
  std::vector<expr::Instruction> code;
  /// Places in `code`.
  std::vector<std::uint32_t> outputs;
  std::vector<expr::CalleePtr> callees;
  std::uint32_t inputCount = 0, slotCount = 0;

  /// The part of `code` that `outputs` need, with slots. Takes no time for the rest.
  static std::shared_ptr<const Tape> extract(std::span<const expr::Instruction> code,
                                             std::span<const std::uint32_t> outputs,
                                             std::span<const expr::CalleePtr> callees);

  /// `inputs` has at least `inputCount` values, and `results` one for each output. Never throws
  /// for a bad value: the result is then NaN or infinite.
  void evaluate(std::span<const double> inputs, std::span<double> results) const;
  void enclose(std::span<const expr::Range> inputs, std::span<expr::Range> results) const;
  /// The range of every instruction.
  void encloseEach(std::span<const expr::Range> inputs, std::span<expr::Range> ranges) const;
};

}  // namespace meso
