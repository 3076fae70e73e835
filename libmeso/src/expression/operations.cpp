// What each operation means for single numbers. Every other evaluator is held against this one.
#include <bit>
#include <cassert>
#include <cmath>
#include <numbers>

#include "expression/tape.hpp"

namespace meso::expr {
namespace {

/// For -90 to 90 degrees. Exact wherever the result is rational.
double acuteSine(double degrees) {
  if (std::abs(degrees) == 30) return degrees / 60;
  return std::sin(degrees * (std::numbers::pi / 180));
}

double inDegrees(Op op, double angle) {
  int halfTurns = 0;
  const double rest = std::remquo(angle, 180.0, &halfTurns);
  const double value = acuteSine(op == Op::sind ? rest : 90 - std::abs(rest));
  return halfTurns % 2 == 0 ? value : -value;
}

/// The output function of SplitMix64.
std::uint64_t scramble(std::uint64_t bits) {
  bits += 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

double hash(double state, double argument) {
  const std::uint64_t bits = scramble(std::bit_cast<std::uint64_t>(state) ^
                                      scramble(std::bit_cast<std::uint64_t>(argument)));
  return static_cast<double>(bits >> 11) * 0x1p-53;
}

}  // namespace

double compute(Op op, double a, double b, double c) {
  if (std::isnan(a)) return a;
  if (operandCount(op) == 2 && std::isnan(b)) return b;
  // Turns -0 into 0.
  a += 0.0;
  b += 0.0;
  switch (op) {
    case Op::negate:
      return 0 - a;
    case Op::abs:
      return std::abs(a);
    case Op::square:
      return a * a;
    case Op::sqrt:
      return std::sqrt(a);
    case Op::exp:
      return std::exp(a);
    case Op::log:
      return std::log(a);
    case Op::floor:
      return std::floor(a);
    case Op::ceil:
      return std::ceil(a);
    case Op::round:
      return std::round(a);
    case Op::sign:
      return a > 0 ? 1 : a < 0 ? -1 : 0;
    case Op::sin:
      return std::sin(a);
    case Op::cos:
      return std::cos(a);
    case Op::sind:
    case Op::cosd:
      return inDegrees(op, a);
    case Op::asin:
      return std::asin(a);
    case Op::acos:
      return std::acos(a);
    case Op::add:
      return a + b;
    case Op::subtract:
      return a - b;
    case Op::multiply:
      return a * b;
    case Op::divide:
      return a / b;
    case Op::power:
      return a < 0 && b != std::floor(b) ? notANumber : std::pow(a, b);
    case Op::mod:
      return std::clamp(a - b * std::floor(a / b), std::min(b, 0.0), std::max(b, 0.0));
    case Op::min:
      return std::min(a, b);
    case Op::max:
      return std::max(a, b);
    case Op::atan2:
      return std::atan2(a, b);
    case Op::less:
      return a < b ? 1 : 0;
    case Op::lessEqual:
      return a <= b ? 1 : 0;
    case Op::equal:
      return a == b ? 1 : 0;
    case Op::hash:
      return hash(a, b);
    case Op::select:
      return a != 0 ? b : c;
    case Op::constant:
    case Op::input:
    case Op::call:
      break;
  }
  assert(false && "the operation needs its tape");
  return notANumber;
}

}  // namespace meso::expr
