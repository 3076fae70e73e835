// One suite for every evaluator: scalar, interval, and SIMD in each instruction set at hand.
#include <hwy/targets.h>

#include <cmath>
#include <numbers>

#include "expression/support.hpp"
#include "implicit/formula_batch.hpp"

namespace meso::testing_support {
namespace {

using expr::notANumber;
using expr::Op;
using expr::Range;
using std::numbers::pi;

/// Every operation from `negate` to `select`.
std::vector<Op> operations() {
  std::vector<Op> all;
  for (int n = static_cast<int>(Op::negate); n <= static_cast<int>(Op::select); ++n) {
    all.push_back(static_cast<Op>(n));
  }
  return all;
}

/// In rising order, with the places where some function has a special case.
std::vector<double> awkwardNumbers() {
  std::vector<double> numbers;
  for (const double size :
       {0.0,    5e-324, 1e-200,     1e-9, 0.3,        0.5 - 0x1p-54, 0.5,     1.0,     1.5,
        pi / 2, 2.0,    2.5,        3.0,  pi,         9.5,           30.0,    90.0,    180.0,
        270.0,  705.0,  12000 * pi, 1e5,  0x1p52 + 1, 1e200,         1.7e308, infinity}) {
    numbers.insert(numbers.end(), {size, -size});
  }
  std::sort(numbers.begin(), numbers.end());
  return numbers;
}

double cutOff(double value) { return std::clamp(value, -largestValue, largestValue); }

bool holds(const Range& range, double value) {
  if (std::isnan(value)) return range.maybeNan;
  return cutOff(range.low) <= cutOff(value) && cutOff(value) <= cutOff(range.high);
}

Range rangeIn(const Formula& formula, const Bounds& box) {
  Range range;
  formula.tape().enclose(std::array{Range{box.low.x, box.high.x}, Range{box.low.y, box.high.y},
                                    Range{box.low.z, box.high.z}},
                         {&range, 1});
  return range;
}

/// The parameter is a Highway target, or 0 for the scalar evaluator.
class Evaluator : public testing::TestWithParam<std::int64_t>, protected Names {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  std::vector<double> valuesAt(const Formula& function, const std::vector<Vec3>& points) {
    std::vector<double> results;
    for (std::size_t first = 0; first < points.size(); first += batchSize) {
      const std::size_t count = std::min(batchSize, points.size() - first);
      std::array<double, batchSize> x{}, y{}, z{}, out{};
      for (std::size_t n = 0; n < count; ++n) {
        const Vec3& p = points[first + n];
        std::tie(x[n], y[n], z[n]) = std::tie(p.x, p.y, p.z);
        if (GetParam() == 0) out[n] = cutOff(function(p));
      }
      const std::size_t size = (count + laneMultiple - 1) / laneMultiple * laneMultiple;
      if (GetParam() != 0) {
        evaluateBatch(function.tape(), {x.data(), y.data(), z.data(), size}, {},
                      std::array{out.data()});
      }
      results.insert(results.end(), out.begin(), out.begin() + count);
    }
    return results;
  }

  Formula formulaOf(Op op) {
    return Formula(
        builder.finish(builder.apply(op, builder.input(0), builder.input(1), builder.input(2))));
  }
};

TEST_P(Evaluator, GivesTheValuesOfTheSpecification) {
  struct Case {
    std::string text;
    Vec3 at;
    double value, error = 0;
  };
  const double near = 1e-15;
  for (const Case& c : std::vector<Case>{{"x + y * z - x / y", {3, 2, 5}, 11.5},
                                         {"-x", {2}, -2},
                                         {"x", {2}, 2},
                                         {"4", {}, 4},
                                         {"x^5", {-2}, -32},
                                         {"x^-2", {4}, 0.0625},
                                         {"x^y", {-2, 3}, -8},
                                         {"x^y", {0, 0}, 1},
                                         {"pow(x, y)", {4, 1.5}, 8, 8 * near},
                                         {"x^y", {-8, 0.5}, notANumber},
                                         {"abs(x)", {-2}, 2},
                                         {"sign(x)", {-2}, -1},
                                         {"sign(x)", {0}, 0},
                                         {"sqrt(x)", {9}, 3},
                                         {"sqrt(x)", {-1}, notANumber},
                                         {"1 / -x > 0", {0}, 1},
                                         {"exp(x)", {1}, std::numbers::e, near},
                                         {"log(x)", {2}, std::numbers::ln2, near},
                                         {"floor(x)", {-1.5}, -2},
                                         {"ceil(x)", {-1.5}, -1},
                                         {"round(x)", {-2.5}, -3},
                                         {"mod(x, y)", {-1, 3}, 2},
                                         {"mod(x, y)", {1, -3}, -2},
                                         {"mod(x, y)", {1, 0}, notANumber},
                                         {"min(x, y, z)", {3, 2, 1}, 1},
                                         {"max(x, y, z)", {1, 3, 2}, 3},
                                         {"min(1, sqrt(x))", {-1}, notANumber},
                                         {"clamp(x, y, z)", {5, 1, 2}, 2},
                                         {"mix(x, y, z)", {1, 3, 2}, 5},
                                         {"smoothstep(x, y, z)", {1, 5, 2}, 0.15625},
                                         {"smoothstep(x, y, z)", {1, 5, 9}, 1},
                                         {"sin(x)", {pi / 6}, 0.5, near},
                                         {"cos(x)", {pi / 3}, 0.5, near},
                                         {"tan(x)", {pi / 4}, 1, near},
                                         {"asin(x)", {0.5}, pi / 6, near},
                                         {"acos(x)", {0.5}, pi / 3, near},
                                         {"atan(x)", {-1}, -pi / 4, near},
                                         {"atan2(x, y)", {1, -1}, 0.75 * pi, near},
                                         {"atan2(-x, y)", {0, -1}, pi},
                                         {"atan2(x, -y)", {0, 0}, 0},
                                         {"sind(x)", {210}, -0.5},
                                         {"sind(x)", {-450}, -1},
                                         {"cosd(x)", {90}, 0},
                                         {"cosd(x)", {540}, -1},
                                         {"tand(x)", {135}, -1},
                                         {"asind(x)", {0.5}, 30, 30 * near},
                                         {"acosd(x)", {-1}, 180},
                                         {"atand(x)", {1}, 45, 45 * near},
                                         {"atan2d(x, y)", {-1, 0}, -90},
                                         {"sinh(x)", {std::numbers::ln2}, 0.75, near},
                                         {"cosh(x)", {std::numbers::ln2}, 1.25, near},
                                         {"tanh(x)", {std::numbers::ln2}, 0.6, near},
                                         {"tanh(x)", {1000}, 1},
                                         {"(x < y) + 2 * (x <= y) + 4 * (x == y)", {1, 1}, 6},
                                         {"(x > y) + 2 * (x >= y) + 4 * (x != y)", {2, 1}, 7},
                                         {"sqrt(x) < 1", {-1}, notANumber},
                                         {"(x and y) + 2 * (x or y) + 4 * (not x)", {0, 5}, 6},
                                         {"x and y", {-2, 5}, 1},
                                         {"x > 0 and sqrt(x) > 1", {-1}, 0},
                                         {"x < 0 or sqrt(x) > 1", {-1}, 1},
                                         {"if(x > 0, sqrt(x), y)", {-1, 7}, 7},
                                         {"random(7, x, y, z)", {1, 2, 3}, 0.819565195173657}}) {
    const Formula function = formula(c.text);
    const double value = valuesAt(function, {c.at})[0];
    const Range range = rangeIn(function, {c.at, c.at});
    EXPECT_TRUE(holds(range, value)) << c.text;
    EXPECT_EQ(range.maybeNan, std::isnan(c.value)) << c.text;
    if (std::isnan(c.value)) {
      EXPECT_TRUE(std::isnan(value)) << c.text;
    } else {
      EXPECT_NEAR(value, c.value, c.error) << c.text;
      EXPECT_LT(range.high - range.low, 1e-10) << c.text;
    }
  }
}

TEST_P(Evaluator, AgreesWithEachOperationWhateverTheBatch) {
  std::vector<double> numbers = awkwardNumbers();
  numbers.push_back(notANumber);
  std::vector<Vec3> points;
  for (const double a : numbers) {
    for (const double b : numbers) points.push_back({a, b, -b});
  }
  Dice dice;
  for (const double size : {1.0, 10.0, 700.0, 1e5}) {
    for (int n = 0; n < 500; ++n) points.push_back(dice.in(cubeOf(size)));
  }
  std::shuffle(points.begin(), points.end(), dice.engine);
  for (const Op op : operations()) {
    const Formula function = formulaOf(op);
    const std::vector<double> results = valuesAt(function, points);
    const std::vector<double> shifted = valuesAt(function, {points.begin() + 3, points.end()});
    for (std::size_t n = 3; n < points.size(); ++n) {
      const Vec3& p = points[n];
      const double expected = cutOff(expr::compute(op, p.x, p.y, p.z));
      const double allowed = expr::functionTolerance * std::abs(expected) + 5e-21;
      const bool agrees = std::isnan(expected) ? std::isnan(results[n])
                                               : std::abs(results[n] - expected) <= allowed &&
                                                     results[n] == shifted[n - 3];
      ASSERT_TRUE(agrees) << "operation " << static_cast<int>(op) << " of " << p.x << ", " << p.y
                          << " gives " << results[n] << ", off by " << results[n] - expected;
    }
  }
}

TEST_P(Evaluator, StaysInsideTheIntervals) {
  const std::vector<double> numbers = awkwardNumbers();
  Dice dice;
  for (const Op op : operations()) {
    const Formula function = formulaOf(op);
    for (int trial = 0; trial < 1000; ++trial) {
      Bounds box;
      std::vector<Vec3> points(24);
      for (int axis = 0; axis < 3; ++axis) {
        const std::size_t first = dice.engine() % numbers.size();
        const std::size_t most = std::min<std::size_t>(trial % 2 ? 3 : 99, numbers.size() - first);
        const std::size_t count = 1 + dice.engine() % most;
        box.low[axis] = numbers[first];
        box.high[axis] = numbers[first + count - 1];
        for (Vec3& p : points) {
          const std::size_t pick = first + dice.engine() % count;
          const double beyond = numbers[pick] * dice.between(0.5, 2);
          p[axis] =
              dice.engine() % 2 ? numbers[pick] : std::clamp(beyond, box.low[axis], box.high[axis]);
        }
      }
      const Range range = rangeIn(function, box);
      ASSERT_LE(range.low, range.high);
      const std::vector<double> results = valuesAt(function, points);
      for (std::size_t n = 0; n < points.size(); ++n) {
        ASSERT_TRUE(holds(range, results[n]))
            << "operation " << static_cast<int>(op) << " of " << points[n].x << ", " << points[n].y
            << " gives " << results[n] << ", outside " << range.low << " to " << range.high;
      }
    }
  }
}

TEST_P(Evaluator, FillsTheIntervalsOfSingleOperations) {
  Dice dice;
  for (const char* text :
       {"x * y", "x / (y + 9)", "x^2", "abs(x)", "sin(x)", "cos(x)", "sind(50 * x)", "cosd(50 * x)",
        "atan2(x, y + 9)", "(x + 9)^(y / 4)", "tanh(x)", "min(x, y)"}) {
    const Formula function = formula(text);
    for (int trial = 0; trial < 10; ++trial) {
      const Bounds box = dice.cube(cubeOf(4), 2);
      std::vector<Vec3> points;
      for (int n = 0; n <= 200; ++n) {
        for (const double y : {box.low.y, box.high.y})
          points.push_back({box.low.x + n * 0.01, y, 0});
      }
      const std::vector<double> results = valuesAt(function, points);
      const Range range = rangeIn(function, box);
      EXPECT_NEAR(range.low, *std::min_element(results.begin(), results.end()), 0.006) << text;
      EXPECT_NEAR(range.high, *std::max_element(results.begin(), results.end()), 0.006) << text;
    }
  }
}

TEST_P(Evaluator, IsSmoothEnoughForFiniteDifferences) {
  const Formula function = formula("sin(x) + cos(x) + sind(60 * x) + atan2(y, x - 1000)");
  const double step = 0x1p-24;
  for (int n = 0; n < 700; ++n) {
    const double x = 997 + n * 0.01;
    const std::vector<double> ends = valuesAt(function, {{x - step, 1, 0}, {x + step, 1, 0}});
    const double slope = std::cos(x) - std::sin(x) + pi / 3 * std::cos(pi / 3 * x) -
                         1 / (1 + (x - 1000) * (x - 1000));
    EXPECT_NEAR((ends[1] - ends[0]) / (2 * step), slope, 1e-5);
  }
}

TEST_P(Evaluator, HoldsManyValuesAtOnce) {
  for (const int count : {40, 1000}) {
    expr::Value terms;
    for (int n = 1; n <= count; ++n) terms.push_back(builder.input(0) + static_cast<double>(n));
    expr::Scalar sum = builder.constant(0.0);
    for (const expr::Scalar& term : terms) sum = sum + term;
    std::vector<Vec3> points(batchSize);
    for (std::size_t n = 0; n < batchSize; ++n) points[n].x = static_cast<double>(n);
    const std::vector<double> results = valuesAt(Formula(builder.finish(sum)), points);
    for (std::size_t n = 0; n < batchSize; ++n) {
      ASSERT_EQ(results[n], count * (points[n].x + (count + 1) / 2.0));
    }
  }
}

std::vector<std::int64_t> evaluators() {
  std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  std::erase_if(targets,
                [](std::int64_t target) { return target == HWY_SSSE3 || target == HWY_SSE4; });
  targets.push_back(0);
  return targets;
}

std::string evaluatorName(const testing::TestParamInfo<std::int64_t>& info) {
  return info.param == 0 ? "Plain" : std::string("Batch") + hwy::TargetName(info.param);
}

INSTANTIATE_TEST_SUITE_P(Each, Evaluator, testing::ValuesIn(evaluators()), evaluatorName);

}  // namespace
}  // namespace meso::testing_support
