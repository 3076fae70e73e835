#include "expression/builder.hpp"

#include <bit>
#include <cassert>
#include <cmath>
#include <unordered_map>

namespace meso::expr {
namespace {

/// Whole powers up to this are multiplied out.
constexpr double largestProductPower = 32;

/// Equal for instructions that compute the same.
using Key = std::array<std::uint64_t, 3>;

Key keyOf(const Instruction& step) {
  return {std::uint64_t{step.operands[0]} << 32 | step.operands[1],
          std::uint64_t{step.operands[2]} << 8 | static_cast<std::uint8_t>(step.op),
          step.op == Op::constant ? std::bit_cast<std::uint64_t>(step.constant) : step.index};
}

struct KeyHash {
  std::size_t operator()(const Key& key) const noexcept {
    std::uint64_t hash = 0;
    for (const std::uint64_t word : key) hash = (std::rotl(hash, 29) ^ word) * 0x9e3779b97f4a7c15;
    return hash;
  }
};

bool commutes(Op op) {
  return op == Op::add || op == Op::multiply || op == Op::min || op == Op::max || op == Op::equal;
}

Scalar wholePower(Scalar base, int exponent) {
  if (exponent < 0) return 1.0 / wholePower(base, -exponent);
  if (exponent == 1) return base;
  const Scalar half = wholePower(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

/// A cheaper form of an operation on two operands, with the same NaNs: so `0 * a` stays.
std::optional<Scalar> simplified(Op op, Scalar a, Scalar b) {
  const std::optional<double> left = a.constant(), right = b.constant();
  switch (op) {
    case Op::add:
      if (left == 0.0) return b;
      if (right == 0.0) return a;
      break;
    case Op::subtract:
      if (left == 0.0) return -b;
      if (right == 0.0) return a;
      break;
    case Op::multiply:
      if (left == 1.0) return b;
      if (left == -1.0) return -b;
      if (a == b) return a.builder->apply(Op::square, a);
      [[fallthrough]];
    case Op::divide:
      if (right == 1.0) return a;
      if (right == -1.0) return -a;
      break;
    case Op::power:
      if (right == 0.5) return sqrt(a);
      if (right && *right != 0 && std::abs(*right) <= largestProductPower &&
          *right == std::floor(*right)) {
        return wholePower(a, static_cast<int>(*right));
      }
      break;
    case Op::min:
      if (left == infinity) return b;
      if (right == infinity || a == b) return a;
      break;
    case Op::max:
      if (left == -infinity) return b;
      if (right == -infinity || a == b) return a;
      break;
    default:
      break;
  }
  return std::nullopt;
}

Builder& builderOf(const Operand& a, const Operand& b) {
  assert(a.builder() || b.builder());
  return *(a.builder() ? a.builder() : b.builder());
}

}  // namespace

struct Builder::State {
  struct Dependence {
    std::uint64_t inputs = 0;
    bool opaque = false;
  };

  std::vector<Instruction> code;
  std::vector<Dependence> dependences;
  std::unordered_map<Key, std::uint32_t, KeyHash> places;
  std::vector<CalleePtr> callees;

  std::uint32_t placeOf(const Instruction& step) {
    const auto [entry, isNew] = places.try_emplace(keyOf(step), code.size());
    if (!isNew) return entry->second;
    Dependence dependence{step.op == Op::input ? std::uint64_t{1} << step.index : 0,
                          step.op == Op::call};
    for (int n = 0; n < operandCount(step.op); ++n) {
      dependence.inputs |= dependences[step.operands[n]].inputs;
      dependence.opaque |= dependences[step.operands[n]].opaque;
    }
    code.push_back(step);
    dependences.push_back(dependence);
    return entry->second;
  }
};

std::optional<double> Scalar::constant() const {
  const Instruction& step = builder->state_->code[place];
  return step.op == Op::constant ? std::optional(step.constant) : std::nullopt;
}

std::uint64_t Scalar::inputs() const { return builder->state_->dependences[place].inputs; }

bool Scalar::opaque() const { return builder->state_->dependences[place].opaque; }

Builder::Builder() : state_(std::make_unique<State>()) {}

Builder::~Builder() = default;

std::size_t Builder::size() const { return state_->code.size(); }

Scalar Builder::constant(double value) {
  return {this, state_->placeOf({.op = Op::constant, .constant = value + 0.0})};
}

Vector Builder::constant(const Vec3& value) {
  return {constant(value.x), constant(value.y), constant(value.z)};
}

Scalar Builder::input(int index) {
  assert(index >= 0 && index < inputLimit);
  return {this, state_->placeOf({.op = Op::input, .index = static_cast<std::uint32_t>(index)})};
}

Vector Builder::inputs(int first) { return {input(first), input(first + 1), input(first + 2)}; }

Scalar Builder::apply(Op op, Scalar a, Scalar b, Scalar c) {
  const int count = operandCount(op);
  assert(count > 0 && op != Op::call);
  assert(a.builder == this && (count < 2 || b.builder == this) && (count < 3 || c.builder == this));
  const std::optional<double> first = a.constant();
  if (count == 1) {
    if (first) return constant(compute(op, *first));
    const Instruction inner = state_->code[a.place];
    if (op == Op::negate && inner.op == Op::negate) return {this, inner.operands[0]};
    return {this, state_->placeOf({op, {a.place}})};
  }
  if (count == 3) {
    if (first) return std::isnan(*first) ? a : *first != 0 ? b : c;
    return {this, state_->placeOf({op, {a.place, b.place, c.place}})};
  }
  const std::optional<double> second = b.constant();
  if (first && second) return constant(compute(op, *first, *second));
  if (first && std::isnan(*first)) return a;
  if (second && std::isnan(*second)) return b;
  if (const std::optional<Scalar> simpler = simplified(op, a, b)) return *simpler;
  if (commutes(op) && a.place > b.place) std::swap(a, b);
  return {this, state_->placeOf({op, {a.place, b.place}})};
}

Scalar Builder::call(const CalleePtr& callee, const Vector& position) {
  const auto x = position[0].constant(), y = position[1].constant(), z = position[2].constant();
  if (x && y && z) return constant(callee->at({*x, *y, *z}));
  std::vector<CalleePtr>& callees = state_->callees;
  const std::uint32_t index = std::find(callees.begin(), callees.end(), callee) - callees.begin();
  if (index == callees.size()) callees.push_back(callee);
  return {this, state_->placeOf(
                    {Op::call, {position[0].place, position[1].place, position[2].place}, index})};
}

std::vector<Scalar> Builder::splice(const Tape& tape, std::span<const Scalar> arguments) {
  assert(arguments.size() >= tape.inputCount);
  std::vector<Scalar> values;
  values.reserve(tape.code.size());
  for (const Instruction& step : tape.code) {
    const auto operand = [&](int n) { return values[step.operands[n]]; };
    if (step.op == Op::constant) {
      values.push_back(constant(step.constant));
    } else if (step.op == Op::input) {
      values.push_back(arguments[step.index]);
    } else if (step.op == Op::call) {
      values.push_back(call(tape.callees[step.index], {operand(0), operand(1), operand(2)}));
    } else {
      values.push_back(apply(step.op, operand(0), operand(1), operand(2)));
    }
  }
  std::vector<Scalar> outputs;
  outputs.reserve(tape.outputs.size());
  for (const std::uint32_t place : tape.outputs) outputs.push_back(values[place]);
  return outputs;
}

std::shared_ptr<const Tape> Builder::finish(std::span<const Scalar> outputs) const {
  std::vector<std::uint32_t> places;
  places.reserve(outputs.size());
  for (const Scalar& output : outputs) {
    assert(output.builder == this);
    places.push_back(output.place);
  }
  return Tape::extract(state_->code, places, state_->callees);
}

std::shared_ptr<const Tape> Builder::finish(Scalar output) const {
  return finish(std::span(&output, 1));
}

Scalar apply(Op op, Operand a, Operand b) {
  Builder& builder = builderOf(a, b);
  return builder.apply(op, a.in(builder), b.in(builder));
}

Scalar select(Scalar condition, Operand ifTrue, Operand ifFalse) {
  Builder& builder = *condition.builder;
  return builder.apply(Op::select, condition, ifTrue.in(builder), ifFalse.in(builder));
}

Vector operator+(const Vector& a, const Vector& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

Vector operator-(const Vector& a, const Vector& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

Vector operator*(const Vector& a, Operand factor) {
  return {a[0] * factor, a[1] * factor, a[2] * factor};
}

Scalar dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

Scalar norm(const Vector& a) { return sqrt(dot(a, a)); }

Scalar dot(const Vector& a, const Vec3& b) {
  Scalar sum = a[0].builder->constant(0.0);
  for (int axis = 0; axis < 3; ++axis) {
    if (b[axis] != 0) sum = sum + a[axis] * b[axis];
  }
  return sum;
}

Vector transformed(const Transform& transform, const Vector& point) {
  Vector result;
  for (int axis = 0; axis < 3; ++axis) {
    const Vec3 row{transform.axes[0][axis], transform.axes[1][axis], transform.axes[2][axis]};
    result[axis] = dot(point, row) + transform.origin[axis];
  }
  return result;
}

}  // namespace meso::expr
