// Interval arithmetic. It encloses what evaluators compute in doubles, not the real result:
// rounding to nearest keeps order, so only the transcendental functions need a margin.
#include <cmath>
#include <initializer_list>
#include <numbers>

#include "expression/tape.hpp"

namespace meso::expr {
namespace {

using std::numbers::pi;

constexpr Range anything{-infinity, infinity, true};

bool holdsZero(const Range& a) { return a.low <= 0 && a.high >= 0; }
bool endless(const Range& a) { return std::isinf(a.low) || std::isinf(a.high); }
bool single(const Range& a) { return a.low == a.high; }

Range hull(std::initializer_list<double> values) {
  Range range{infinity, -infinity};
  for (const double value : values) {
    if (std::isnan(value)) return anything;
    range.low = std::min(range.low, value);
    range.high = std::max(range.high, value);
  }
  return range;
}

Range orNan(Range range, bool maybeNan) {
  range.maybeNan |= maybeNan;
  return range;
}

/// Adds the margin for a function whose results lie between `least` and `most`.
Range widened(const Range& range, double least, double most) {
  const auto margin = [](double value) {
    return std::isinf(value) ? 0 : 2 * functionTolerance * std::abs(value) + 1e-20;
  };
  return {std::max(range.low - margin(range.low), least),
          std::min(range.high + margin(range.high), most), range.maybeNan};
}

Range monotone(Op op, const Range& a) { return hull({compute(op, a.low), compute(op, a.high)}); }

/// For a function that is monotone from `least` to `most`, and NaN elsewhere.
Range monotone(Op op, const Range& a, double least, double most) {
  const Range inside{std::clamp(a.low, least, most), std::clamp(a.high, least, most)};
  return orNan(monotone(op, inside), a.low < least || a.high > most);
}

/// For a function that is monotone in each operand while the other stays fixed.
Range corners(Op op, const Range& a, const Range& b) {
  if (single(b)) return hull({compute(op, a.low, b.low), compute(op, a.high, b.low)});
  return hull({compute(op, a.low, b.low), compute(op, a.low, b.high), compute(op, a.high, b.low),
               compute(op, a.high, b.high)});
}

Range magnitude(const Range& a) {
  return {std::max({a.low, -a.high, 0.0}), std::max(-a.low, a.high)};
}

/// `crest` is the fraction of the period at which the wave is 1.
Range wave(Op op, const Range& a, double period, double crest) {
  if (endless(a)) return {-1, 1, true};
  const double margin = 1e-15 * (1 + magnitude(a).high / period);
  const double from = a.low / period - crest - margin;
  const double to = a.high / period - crest + margin;
  const bool reachesTop = std::floor(to) >= from;
  const bool reachesBottom = std::floor(to - 0.5) >= from - 0.5;
  if (reachesTop && reachesBottom) return {-1, 1};
  const Range ends = widened(monotone(op, a), -1, 1);
  return {reachesBottom ? -1 : ends.low, reachesTop ? 1 : ends.high};
}

Range product(const Range& a, const Range& b) {
  return orNan(hull({a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high}),
               (holdsZero(a) && endless(b)) || (holdsZero(b) && endless(a)));
}

Range quotient(const Range& a, const Range& b) {
  const bool maybeNan = (holdsZero(a) && holdsZero(b)) || (endless(a) && endless(b));
  if (b.low < 0 && b.high >= 0) return {-infinity, infinity, maybeNan};
  return orNan(corners(Op::divide, a, b), maybeNan);
}

Range power(const Range& a, const Range& b) {
  if (a.low >= 0) return widened(corners(Op::power, a, b), 0, infinity);
  if (!single(b) || endless(b)) return anything;
  if (b.low != std::floor(b.low)) return orNan(power({0, std::max(a.high, 0.0)}, b), true);
  if (std::fmod(b.low, 2) == 0) return power(magnitude(a), b);
  if (b.low < 0 && holdsZero(a)) return {};
  return widened(corners(Op::power, a, b), -infinity, infinity);
}

Range modulo(const Range& a, const Range& b) {
  const bool maybeNan = endless(a) || endless(b) || holdsZero(b);
  if (!maybeNan && single(b) && std::floor(a.low / b.low) == std::floor(a.high / b.low)) {
    return corners(Op::mod, a, b);
  }
  return {std::min(b.low, 0.0), std::max(b.high, 0.0), maybeNan};
}

Range angle(const Range& y, const Range& x) {
  const bool crossesCut = x.low < 0 && y.low < 0 && y.high >= 0;
  return crossesCut ? Range{-pi, pi} : widened(corners(Op::atan2, y, x), -pi, pi);
}

Range truth(bool always, bool never) { return {always ? 1.0 : 0.0, never ? 0.0 : 1.0}; }

Range choice(const Range& condition, const Range& a, const Range& b) {
  if (!holdsZero(condition)) return a;
  if (single(condition)) return b;
  return {std::min(a.low, b.low), std::max(a.high, b.high), a.maybeNan || b.maybeNan};
}

/// The result for operands that are not NaN.
Range encloseNumbers(Op op, const Range& a, const Range& b, const Range& c) {
  switch (op) {
    case Op::negate:
      return {-a.high, -a.low};
    case Op::abs:
      return magnitude(a);
    case Op::square:
      return monotone(op, magnitude(a));
    case Op::sqrt:
      return monotone(op, a, 0, infinity);
    case Op::exp:
      return widened(monotone(op, a), 0, infinity);
    case Op::log:
      return widened(monotone(op, a, 0, infinity), -infinity, infinity);
    case Op::floor:
    case Op::ceil:
    case Op::round:
    case Op::sign:
      return monotone(op, a);
    case Op::sin:
      return wave(op, a, 2 * pi, 0.25);
    case Op::cos:
      return wave(op, a, 2 * pi, 0);
    case Op::sind:
      return wave(op, a, 360, 0.25);
    case Op::cosd:
      return wave(op, a, 360, 0);
    case Op::asin:
    case Op::acos:
      return widened(monotone(op, a, -1, 1), -infinity, infinity);
    case Op::add:
      return orNan(hull({a.low + b.low, a.high + b.high}),
                   std::isnan(a.low + b.high) || std::isnan(a.high + b.low));
    case Op::subtract:
      return encloseNumbers(Op::add, a, {-b.high, -b.low}, c);
    case Op::multiply:
      return product(a, b);
    case Op::divide:
      return quotient(a, b);
    case Op::power:
      return power(a, b);
    case Op::mod:
      return modulo(a, b);
    case Op::min:
      return {std::min(a.low, b.low), std::min(a.high, b.high)};
    case Op::max:
      return {std::max(a.low, b.low), std::max(a.high, b.high)};
    case Op::atan2:
      return angle(a, b);
    case Op::less:
      return truth(a.high < b.low, a.low >= b.high);
    case Op::lessEqual:
      return truth(a.high <= b.low, a.low > b.high);
    case Op::equal:
      return truth(single(a) && single(b) && a.low == b.low, a.high < b.low || a.low > b.high);
    case Op::hash:
      return single(a) && single(b) ? corners(op, a, b) : Range{0, 1};
    case Op::select:
      return choice(a, b, c);
    case Op::constant:
    case Op::input:
    case Op::call:
      break;
  }
  return anything;
}

}  // namespace

Range enclose(Op op, const Range& a, const Range& b, const Range& c) {
  return orNan(encloseNumbers(op, a, b, c), a.maybeNan || (operandCount(op) == 2 && b.maybeNan));
}

}  // namespace meso::expr
