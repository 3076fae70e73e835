// Builds tapes from arithmetic on handles. Constants are folded and equal subexpressions shared.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "expression/tape.hpp"

namespace meso::expr {

class Builder;

/// One number that a builder's tapes can compute. Valid while the builder lives.
struct Scalar {
  Builder* builder = nullptr;
  std::uint32_t place = 0;

  /// Its value, if that is known without any input. May be NaN or infinite.
  std::optional<double> constant() const;
  /// Bit n is set if it depends on input n.
  std::uint64_t inputs() const;
  bool dependsOn(int input) const { return (inputs() >> input & 1) != 0; }
  /// Whether it depends on a Callee.
  bool opaque() const;
  /// Whether they are the same subexpression.
  friend bool operator==(const Scalar&, const Scalar&) = default;
};

using Vector = std::array<Scalar, 3>;

/// For one thread at a time. May finish any number of tapes.
class Builder {
 public:
  static constexpr int inputLimit = 64;

  Builder();
  ~Builder();
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;

  Scalar constant(double value);
  Vector constant(const Vec3& value);
  Scalar input(int index);
  /// Inputs `first` to `first + 2`.
  Vector inputs(int first = 0);
  /// Operands beyond the operation's count are ignored.
  Scalar apply(Op op, Scalar a, Scalar b = {}, Scalar c = {});
  /// Calls are shared by the callee's address, so make each callee once.
  Scalar call(const CalleePtr& callee, const Vector& position);
  /// The outputs of a finished tape, with `arguments` for its inputs.
  std::vector<Scalar> splice(const Tape& tape, std::span<const Scalar> arguments);

  /// Only the instructions that `outputs` need. Its `inputCount` is the highest input used, plus 1.
  std::shared_ptr<const Tape> finish(std::span<const Scalar> outputs) const;
  std::shared_ptr<const Tape> finish(Scalar output) const;
  /// The number of distinct subexpressions so far.
  std::size_t size() const;

 private:
  friend struct Scalar;
  struct State;
  std::unique_ptr<State> state_;
};

/// A Scalar or a plain number. At least one operand of an operation must be a Scalar.
class Operand {
 public:
  Operand(Scalar scalar) : scalar_(scalar) {}
  Operand(double number) : number_(number) {}
  Builder* builder() const { return scalar_.builder; }
  Scalar in(Builder& builder) const {
    return scalar_.builder ? scalar_ : builder.constant(number_);
  }

 private:
  Scalar scalar_;
  double number_ = 0;
};

Scalar apply(Op op, Operand a, Operand b);

// These are found by the type of their arguments; elsewhere, write `expr::` before them.
inline Scalar operator+(Operand a, Operand b) { return apply(Op::add, a, b); }
inline Scalar operator-(Operand a, Operand b) { return apply(Op::subtract, a, b); }
inline Scalar operator*(Operand a, Operand b) { return apply(Op::multiply, a, b); }
inline Scalar operator/(Operand a, Operand b) { return apply(Op::divide, a, b); }
inline Scalar min(Operand a, Operand b) { return apply(Op::min, a, b); }
inline Scalar max(Operand a, Operand b) { return apply(Op::max, a, b); }
/// Takes the sign of `b`.
inline Scalar mod(Operand a, Operand b) { return apply(Op::mod, a, b); }
inline Scalar pow(Operand a, Operand b) { return apply(Op::power, a, b); }
/// In radians, from -pi to pi.
inline Scalar atan2(Operand y, Operand x) { return apply(Op::atan2, y, x); }
inline Scalar less(Operand a, Operand b) { return apply(Op::less, a, b); }
inline Scalar lessEqual(Operand a, Operand b) { return apply(Op::lessEqual, a, b); }
inline Scalar equal(Operand a, Operand b) { return apply(Op::equal, a, b); }
inline Scalar operator-(Scalar a) { return a.builder->apply(Op::negate, a); }
inline Scalar abs(Scalar a) { return a.builder->apply(Op::abs, a); }
inline Scalar sqrt(Scalar a) { return a.builder->apply(Op::sqrt, a); }
inline Scalar floor(Scalar a) { return a.builder->apply(Op::floor, a); }
inline Scalar round(Scalar a) { return a.builder->apply(Op::round, a); }
inline Scalar sin(Scalar a) { return a.builder->apply(Op::sin, a); }
inline Scalar cos(Scalar a) { return a.builder->apply(Op::cos, a); }
inline Scalar sind(Scalar a) { return a.builder->apply(Op::sind, a); }
inline Scalar cosd(Scalar a) { return a.builder->apply(Op::cosd, a); }
inline Scalar clamp(Scalar a, Operand low, Operand high) { return min(max(a, low), high); }
Scalar select(Scalar condition, Operand ifTrue, Operand ifFalse);

Vector operator+(const Vector& a, const Vector& b);
Vector operator-(const Vector& a, const Vector& b);
Vector operator*(const Vector& a, Operand factor);
Scalar dot(const Vector& a, const Vector& b);
Vector cross(const Vector& a, const Vector& b);
Scalar norm(const Vector& a);
/// Factors of 0 and 1 cost nothing, and add no dependence.
Scalar dot(const Vector& a, const Vec3& b);
Vector transformed(const Transform& transform, const Vector& point);

}  // namespace meso::expr
