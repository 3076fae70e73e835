// Formulas as the mesher sees them.
#include <fmt/core.h>

#include <cmath>

#include "expression/support.hpp"
#include "field/sampled_field.hpp"
#include "implicit/formula_shorten.hpp"
#include "implicit/opaque.hpp"

namespace meso::testing_support {
namespace {

const std::string gyroid = "sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x)";
const std::string polarOffsets =
    "sqrt(x^2 + y^2) - cx, mod(atan2d(y, x) - cy + 180, 360) - 180, z - cz";

double valueAt(const ImplicitPtr& function, const Vec3& point) {
  std::array<double, laneMultiple> x{}, y{}, z{}, values{};
  x.fill(point.x);
  y.fill(point.y);
  z.fill(point.z);
  function->evaluate({x.data(), y.data(), z.data(), laneMultiple}, values.data());
  return values[0];
}

class Formulas : public testing::Test, protected Names {
 protected:
  ImplicitPtr function(const std::string& text) {
    return formulaFunction(formula(text), placed(text).location);
  }

  /// Restricts again and again towards a point. Returns how often that gave a new function.
  int checkRestrictions(const ImplicitPtr& whole, Bounds box, Interval band) {
    ImplicitPtr current = whole;
    int changes = 0;
    for (int level = 0; level < 6; ++level) {
      const Restriction part = current->restricted(box, band);
      for (int n = 0; n < 8; ++n) {
        const Vec3 p = dice.in(box);
        const double expected = valueAt(whole, p), value = valueAt(part.function, p);
        EXPECT_TRUE(value >= part.range.low && value <= part.range.high);
        EXPECT_TRUE(expected < band.low    ? value < band.low
                    : expected > band.high ? value > band.high
                                           : value == expected);
      }
      changes += part.function != current ? 1 : 0;
      current = part.function;
      const Vec3 corner = dice.in({box.low, box.centre()});
      box = Bounds{corner, corner + box.size() / 2}.intersected(box);
      band = {band.low * 0.7, band.high * 0.7};
    }
    return changes;
  }

  std::string randomText(int depth) {
    const auto pick = [&](const std::vector<std::string>& list) {
      return list[dice.engine() % list.size()];
    };
    if (depth == 0) return pick({"x", "y", "z", "(x - y)", "sin(z)", "0.25", "0", "1"});
    const std::string form =
        pick({"min({0}, {1})", "max({0}, {1})", "min({0}, -{1})", "abs({0})", "max({0}, {1}, {2})",
              "({0} + {1})", "({0} - {1})", "({0} * {1})", "if({0} > 0, {1}, {2})", "floor({0})",
              "max(min({0}, {1}), {0} - 1)"});
    const std::array parts{randomText(depth - 1), randomText(depth - 1), randomText(depth - 1)};
    return fmt::format(fmt::runtime(form), parts[0], parts[1], parts[2]);
  }

  /// The instructions that are left for x from `low` to `high`, and y from 0 to 1.
  std::size_t lengthFor(const std::string& text, double low, double high, Interval band = {}) {
    const Formula whole = formula(text);
    std::vector<expr::Range> ranges(whole.tape().code.size());
    whole.tape().encloseEach(std::array{expr::Range{low, high}, expr::Range{0, 1}}, ranges);
    const ShortTape part = shorten(whole.tape(), ranges, band);
    return (part.tape ? *part.tape : whole.tape()).code.size();
  }

  Dice dice;
};

TEST_F(Formulas, RestrictionKeepsValuesInTheBand) {
  int changes = 0;
  for (int trial = 0; trial < 300 && !HasFailure(); ++trial) {
    const std::string text = randomText(1 + trial % 4);
    SCOPED_TRACE(text);
    const Interval band = trial % 3 ? Interval{-0.2, 0.4} : Interval{};
    changes += checkRestrictions(function(text), dice.cube(cubeOf(1), 3), band);
  }
  EXPECT_GT(changes, 200);
}

TEST_F(Formulas, DropsWhatCannotMatter) {
  EXPECT_EQ(lengthFor("min(abs(x), sin(y))", -2, 2), 5);
  EXPECT_EQ(lengthFor("min(abs(x), sin(y))", 2, 3), 2);
  EXPECT_EQ(lengthFor("if(x > 1, abs(y), exp(y))", 2, 3), 1);
  EXPECT_EQ(lengthFor("y - floor(x / 8)", 2, 3), 1);
  EXPECT_EQ(lengthFor("-min(x, 9 * y)", 2, 3, {-1, 1}), 4);
  EXPECT_EQ(lengthFor("-min(x, 9 * y)", 2, 3, {-2.5, 1}), 6);
}

TEST_F(Formulas, RulesOutMostOfSpaceAroundAGyroid) {
  const ImplicitPtr surface = function(gyroid);
  int kept = 0;
  for (int n = 0; n < 2000; ++n) {
    const Interval range = surface->restricted(dice.cube(cubeOf(50), 0.1), {0, 0}).range;
    kept += range.low <= 0 && range.high >= 0 ? 1 : 0;
  }
  // The surface has an area of 0.492 for each unit of volume, and so meets 7.4% of these cubes.
  EXPECT_NEAR(kept / 2000.0, 0.085, 0.025);
}

TEST_F(Formulas, ReportsWhereTheValueIsNoNumber) {
  const ImplicitPtr root = function("min(sqrt(x) - 9, -20)");
  const Restriction part = root->restricted({{-2, 0, 0}, {-1, 1, 1}}, {-1, 1});
  EXPECT_EQ(part.range.high, infinity);
  EXPECT_TRUE(
      says(faultOf([&] {
             valueAt(part.function, {-1.5, 0, 1});
           }),
           "not-finite",
           "test.meso:3:10: error[not-finite]: the expression is not a number at (-1.5, 0, 1)"));
  EXPECT_EQ(valueAt(function("1 / x"), {}), 1e100);
}

TEST_F(Formulas, GradesByAField) {
  Samples samples;
  for (int n = 0; n < 200; ++n) {
    samples.positions.push_back(dice.in(cubeOf(5)));
    samples.values.push_back(dice.between(0.2, 0.8));
  }
  const SampledField field(samples);
  values["wall"] = field.at(builder.inputs());
  const ImplicitPtr sheet = function("abs(" + gyroid + ") - wall");
  const Vec3 p{1, 2, 3};
  EXPECT_NEAR(valueAt(sheet, p), std::abs(formula(gyroid)(p)) - field.at(p).x, 1e-14);
  for (int n = 0; n < 20; ++n) checkRestrictions(sheet, dice.cube(cubeOf(5), 2), {-0.1, 0.1});
}

TEST_F(Formulas, MorphsABoxIntoASectorAcrossTheSeam) {
  const ImplicitPtr sector = morphedFunction(formula(polarOffsets), {10, 170, 1},
                                             function("max(abs((x, y / 30, z))) - 1"));
  const auto at = [&](double r, double degrees, double z) {
    const double angle = degrees * std::acos(-1) / 180;
    return valueAt(sector, {r * std::cos(angle), r * std::sin(angle), z});
  };
  EXPECT_NEAR(at(10, 170, 1), -1, 1e-12);
  EXPECT_NEAR(at(11, 190, 1), 0, 1e-12);
  EXPECT_NEAR(at(10, -160, 1), 0, 1e-12);
  EXPECT_NEAR(at(10, 110, 1), 1, 1e-12);
  EXPECT_NEAR(at(10, 150, 4), 2, 1e-12);
  EXPECT_GT(sector->restricted({{5, 5, 0}, {9, 9, 2}}, {-0.1, 0.1}).range.low, 2);
  int changes = 0;
  for (int n = 0; n < 100; ++n) {
    changes += checkRestrictions(sector, dice.cube({{-11, -5, 0}, {-8, 7, 2}}, 3), {-0.3, 0.3});
  }
  EXPECT_GT(changes, 100);
}

}  // namespace
}  // namespace meso::testing_support
