// An interpreter that spends each instruction on a whole batch, so that decoding costs little.
// Highway compiles this file once for each instruction set.
#include "implicit/formula_batch.hpp"

#include <cassert>
#include <numbers>

#include "expression/scratch.hpp"

// Processors without AVX2 run the portable code.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "implicit/formula_batch.cpp"
// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace meso::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using expr::Op;
using std::numbers::pi;

constexpr hn::CappedTag<double, laneMultiple> d;
using V = hn::Vec<decltype(d)>;
using Mask = hn::Mask<decltype(d)>;

/// The doubles that the slots of one pass may take: what fits in a level 1 cache.
constexpr std::size_t slotSpace = 4096;

/// An array of values, or with a mask of 0 one vector that stands for all.
struct Source {
  const double* values;
  std::size_t mask;

  HWY_INLINE V load(std::size_t n) const { return hn::LoadU(d, values + (n & mask)); }
  double operator[](std::size_t n) const { return values[n & mask]; }
};

HWY_INLINE V all(double value) { return hn::Set(d, value); }
HWY_INLINE V unsignedZero(V a) { return hn::Add(a, all(0)); }
HWY_INLINE V truth(Mask mask) { return hn::IfThenElseZero(mask, all(1)); }
HWY_INLINE Mask within(V a, double limit) { return hn::Le(hn::Abs(a), all(limit)); }
HWY_INLINE Mask ordinary(V a) { return hn::And(hn::Gt(a, all(1e-300)), hn::Lt(a, all(1e300))); }
HWY_INLINE Mask numbers(V a, V b) { return hn::And(hn::Eq(a, a), hn::Eq(b, b)); }
HWY_INLINE V orNan(V a, V b, V result) {
  return hn::IfThenElse(numbers(a, b), result, all(expr::notANumber));
}
/// Rounding must not take a sine past 1, where the root of 1 - sine would fail.
HWY_INLINE V atMostOne(V a) { return hn::Max(hn::Min(a, all(1)), all(-1)); }

HWY_INLINE V sineOfDegrees(V angle, bool cosine) {
  const V halfTurns = hn::Round(hn::Mul(angle, all(1.0 / 180)));
  V rest = hn::NegMulAdd(halfTurns, all(180), angle);
  if (cosine) rest = hn::Sub(all(90), hn::Abs(rest));
  V value = atMostOne(hn::Sin(d, hn::Mul(rest, all(pi / 180))));
  value = hn::IfThenElse(hn::Eq(hn::Abs(rest), all(30)), hn::CopySign(all(0.5), rest), value);
  value = hn::IfThenElse(hn::Eq(hn::Abs(rest), all(90)), hn::CopySign(all(1), rest), value);
  const V turns = hn::Mul(halfTurns, all(0.5));
  return hn::IfThenElse(hn::Eq(turns, hn::Floor(turns)), value, hn::Neg(value));
}

HWY_INLINE V arcTangent(V y, V x) {
  const V across = hn::Abs(y), along = hn::Abs(x);
  V angle = hn::Atan(d, hn::Div(hn::Min(across, along), hn::Max(across, along)));
  angle = hn::IfThenElse(hn::Gt(across, along), hn::Sub(all(pi / 2), angle), angle);
  angle = hn::IfThenElse(hn::Lt(x, all(0)), hn::Sub(all(pi), angle), angle);
  return hn::IfThenElse(hn::Lt(y, all(0)), hn::Neg(angle), angle);
}

/// The lanes for which `vectorResult` holds; the others take the scalar way.
template <Op op>
HWY_INLINE Mask covered(V a, V b) {
  if constexpr (op == Op::sin || op == Op::cos) return within(a, 39000);
  if constexpr (op == Op::sind || op == Op::cosd) return within(a, 1e12);
  if constexpr (op == Op::asin || op == Op::acos) return within(a, 1);
  if constexpr (op == Op::exp) return within(a, 700);
  if constexpr (op == Op::log) return ordinary(a);
  if constexpr (op == Op::atan2) return ordinary(hn::Add(hn::Abs(a), hn::Abs(b)));
  if constexpr (op == Op::mod) return hn::And(within(hn::Div(a, b), 1e15), within(b, 1e280));
  if constexpr (op == Op::power) {
    // The error grows with b log a, and whole powers are to be exact.
    const Mask moderate = hn::And(hn::Gt(a, all(1e-5)), hn::Lt(a, all(1e5)));
    return hn::AndNot(hn::Eq(b, hn::Floor(b)), hn::And(moderate, within(b, 10)));
  }
  return hn::FirstN(d, op == Op::hash ? 0 : laneMultiple);
}

template <Op op>
HWY_INLINE V vectorResult(V a, V b, V c) {
  if constexpr (op == Op::negate) return hn::Neg(a);
  if constexpr (op == Op::abs) return hn::Abs(a);
  if constexpr (op == Op::square) return hn::Mul(a, a);
  if constexpr (op == Op::sqrt) return hn::Sqrt(a);
  if constexpr (op == Op::exp) return hn::Exp(d, a);
  if constexpr (op == Op::log) return hn::Log(d, a);
  if constexpr (op == Op::floor) return hn::Floor(a);
  if constexpr (op == Op::ceil) return hn::Ceil(a);
  if constexpr (op == Op::round) {
    return hn::Trunc(hn::Add(a, hn::CopySign(all(0.5 - 0x1p-54), a)));
  }
  if constexpr (op == Op::sign) {
    return orNan(a, a, hn::Sub(truth(hn::Gt(a, all(0))), truth(hn::Lt(a, all(0)))));
  }
  if constexpr (op == Op::sin) return atMostOne(hn::Sin(d, a));
  if constexpr (op == Op::cos) return atMostOne(hn::Cos(d, a));
  if constexpr (op == Op::sind || op == Op::cosd) return sineOfDegrees(a, op == Op::cosd);
  if constexpr (op == Op::asin) return hn::Asin(d, a);
  if constexpr (op == Op::acos) return hn::Acos(d, a);
  if constexpr (op == Op::add) return hn::Add(a, b);
  if constexpr (op == Op::subtract) return hn::Sub(a, b);
  if constexpr (op == Op::multiply) return hn::Mul(a, b);
  if constexpr (op == Op::divide) return hn::Div(a, unsignedZero(b));
  if constexpr (op == Op::power) return hn::Exp(d, hn::Mul(b, hn::Log(d, a)));
  if constexpr (op == Op::mod) {
    const V rest = hn::Sub(a, hn::Mul(b, hn::Floor(hn::Div(a, b))));
    return hn::Min(hn::Max(rest, hn::Min(b, all(0))), hn::Max(b, all(0)));
  }
  if constexpr (op == Op::min) return orNan(a, b, hn::Min(a, b));
  if constexpr (op == Op::max) return orNan(a, b, hn::Max(a, b));
  if constexpr (op == Op::atan2) return arcTangent(a, b);
  if constexpr (op == Op::less) return orNan(a, b, truth(hn::Lt(a, b)));
  if constexpr (op == Op::lessEqual) return orNan(a, b, truth(hn::Le(a, b)));
  if constexpr (op == Op::equal) return orNan(a, b, truth(hn::Eq(a, b)));
  if constexpr (op == Op::select) return orNan(a, a, hn::IfThenElse(hn::Eq(a, all(0)), c, b));
  return a;
}

using Sources = std::array<Source, 3>;

/// Each lane takes its way by its own operands, so no value depends on the rest of the batch.
template <Op op>
void run(const Sources& sources, double* HWY_RESTRICT results, std::size_t size) {
  const Source a = sources[0], b = sources[1], c = sources[2];
  bool complete = true;
  for (std::size_t n = 0; n < size; n += hn::Lanes(d)) {
    V first = a.load(n), second = operandCount(op) > 1 ? b.load(n) : first;
    const Mask lanes = covered<op>(first, second);
    if (HWY_UNLIKELY(!hn::AllTrue(d, lanes))) {
      complete = false;
      first = hn::IfThenElse(lanes, first, all(1));
      second = hn::IfThenElse(lanes, second, all(1));
    }
    const V third = operandCount(op) > 2 ? c.load(n) : first;
    hn::StoreU(vectorResult<op>(first, second, third), d, results + n);
  }
  for (std::size_t n = 0; !complete && n < size; ++n) {
    const double second = operandCount(op) > 1 ? b[n] : 0;
    if (hn::AllFalse(d, covered<op>(all(a[n]), all(second)))) {
      results[n] = expr::compute(op, a[n], second);
    }
  }
}

using Kernel = void (*)(const Sources&, double*, std::size_t);

template <std::size_t... op>
constexpr std::array<Kernel, sizeof...(op)> kernelTable(std::index_sequence<op...> /*unused*/) {
  return {run<static_cast<Op>(op)>...};
}

constexpr auto kernels =
    kernelTable(std::make_index_sequence<static_cast<std::size_t>(Op::call)>());

void call(const expr::Callee& callee, const Sources& sources, double* results, std::size_t size) {
  std::array<Vec3, batchSize> positions;
  bool finite = true;
  for (std::size_t n = 0; n < size; ++n) {
    const Vec3& p = positions[n] = {sources[0][n], sources[1][n], sources[2][n]};
    finite = finite && std::isfinite(p.x + p.y + p.z);
  }
  if (finite && callee.values) return callee.values({positions.data(), size}, {results, size});
  for (std::size_t n = 0; n < size; ++n) results[n] = callee.at(positions[n]);
}

/// One run through the tape, for as many points as there is room in each slot.
struct Pass {
  const Tape& tape;
  const Vec3& centre;
  std::array<const double*, 3> coordinates;
  double* slots;
  std::size_t size;
  std::array<std::array<double, laneMultiple>, 3> uniforms;

  /// A source that is the same at all points lasts until the next with the same `operand`.
  HWY_INLINE Source source(std::uint32_t place, int operand) {
    const expr::Instruction& step = tape.code[place];
    if (operandCount(step.op) > 0) return {slots + step.slot * size, SIZE_MAX};
    if (step.op == Op::input && step.index < 3) return {coordinates[step.index], SIZE_MAX};
    const double value =
        step.op == Op::constant ? step.constant : centre[static_cast<int>(step.index) - 3];
    hn::StoreU(all(value), d, uniforms[operand].data());
    return {uniforms[operand].data(), 0};
  }

  void execute() {
    Sources sources{};
    for (const expr::Instruction& step : tape.code) {
      if (operandCount(step.op) == 0) continue;
      for (int n = 0; n < operandCount(step.op); ++n) sources[n] = source(step.operands[n], n);
      double* results = slots + step.slot * size;
      if (step.op == Op::call) {
        call(*tape.callees[step.index], sources, results, size);
      } else {
        kernels[static_cast<std::size_t>(step.op)](sources, results, size);
      }
    }
  }

  /// Returns whether any value is NaN.
  bool copy(std::uint32_t place, double* results) {
    const Source values = source(place, 0);
    bool anyNan = false;
    for (std::size_t n = 0; n < size; n += hn::Lanes(d)) {
      const V value = values.load(n);
      anyNan |= !hn::AllTrue(d, hn::Eq(value, value));
      const V bounded = hn::Max(hn::Min(value, all(largestValue)), all(-largestValue));
      hn::StoreU(orNan(value, value, unsignedZero(bounded)), d, results + n);
    }
    return anyNan;
  }
};

}  // namespace

bool interpret(const Tape& tape, const Batch& points, const Vec3& centre,
               std::span<double* const> results) {
  const std::size_t fitting = slotSpace / std::max<std::size_t>(tape.slotCount, 1);
  const std::size_t stride = std::max(fitting / laneMultiple, std::size_t{1}) * laneMultiple;
  expr::Scratch<double, slotSpace> slots(stride * tape.slotCount);
  bool anyNan = false;
  for (std::size_t first = 0; first < points.size; first += stride) {
    Pass pass{tape,
              centre,
              {points.x + first, points.y + first, points.z + first},
              slots.data(),
              std::min(stride, points.size - first)};
    pass.execute();
    for (std::size_t n = 0; n < results.size(); ++n) {
      anyNan |= pass.copy(tape.outputs[n], results[n] + first);
    }
  }
  return anyNan;
}

}  // namespace meso::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace meso {

HWY_EXPORT(interpret);

bool evaluateBatch(const Tape& tape, const Batch& points, const Vec3& centre,
                   std::span<double* const> results) {
  assert(tape.inputCount <= 6 && results.size() == tape.outputs.size());
  assert(points.size % laneMultiple == 0 && points.size <= batchSize);
  return HWY_DYNAMIC_DISPATCH(interpret)(tape, points, centre, results);
}

}  // namespace meso
#endif
