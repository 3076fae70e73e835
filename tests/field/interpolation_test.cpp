#include <cmath>
#include <numbers>

#include "expression/support.hpp"
#include "field/sampled_field.hpp"

namespace meso::testing_support {
namespace {

template <class Function>
Samples sampled(const std::vector<Vec3>& positions, const Function& function) {
  Samples samples{positions};
  for (const Vec3& p : positions) samples.values.push_back(function(p));
  return samples;
}

std::vector<Vec3> grid(const std::vector<double>& xs, const std::vector<double>& ys,
                       const std::vector<double>& zs) {
  std::vector<Vec3> positions;
  for (const double x : xs) {
    for (const double y : ys) {
      for (const double z : zs) positions.push_back({x, y, z});
    }
  }
  std::shuffle(positions.begin(), positions.end(), Dice().engine);
  return positions;
}

/// Each lies within 5 of the origin along each axis.
std::map<std::string, std::vector<Vec3>> layouts() {
  Dice dice;
  const std::vector<double> steps{-5, -3, -1, 1, 3, 5};
  std::map<std::string, std::vector<Vec3>> all{{"single", {{1, 2, 3}}},
                                               {"triangle", {{-4, 0, 0}, {4, 1, 2}, {0, 4, -3}}},
                                               {"grid", grid({-5, -1, 0, 4}, steps, {-2, 3})},
                                               {"gridWithGap", grid(steps, steps, steps)}};
  all["gridWithGap"].pop_back();
  for (int n = 0; n < 40; ++n) {
    const double angle = n * std::numbers::pi / 20;
    all["ring"].push_back({4 * std::cos(angle), 4 * std::sin(angle), 0});
    all["line"].push_back(Vec3{1, -0.7, 0.3} * (n / 4.0 - 5));
  }
  for (int n = 0; n < 400; ++n) {
    const Vec3 p = dice.in(cubeOf(5));
    all["cloud"].push_back(p);
    all["tiltedPlane"].push_back({p.x, p.y, (p.x + p.y) / 2});
  }
  return all;
}

class Layout : public testing::TestWithParam<std::string> {
 protected:
  Dice dice;
  Samples samples =
      sampled(layouts().at(GetParam()), [&](const Vec3&) { return dice.between(1, 2); });
  SampledField field{samples};
  expr::Builder builder;
  expr::CalleePtr callee = builder.finish(field.at(builder.inputs()))->callees.at(0);
};

TEST_P(Layout, IsExactAtSamples) {
  ASSERT_EQ(field.positions(), samples.positions);
  for (std::size_t n = 0; n < samples.positions.size(); ++n) {
    EXPECT_EQ(field.at(samples.positions[n]).x, samples.values[n]);
    EXPECT_EQ(field.at(samples.positions[n] * 25.4 / 25.4 + Vec3{1e-15, 0, 0}).x,
              samples.values[n]);
  }
}

TEST_P(Layout, StaysInRange) {
  EXPECT_EQ(field.range().low, *std::min_element(samples.values.begin(), samples.values.end()));
  EXPECT_EQ(field.range().high, *std::max_element(samples.values.begin(), samples.values.end()));
  for (int n = 0; n < 2000; ++n) {
    const double value = field.at(dice.in(cubeOf(n % 4 ? 6 : 1e200))).x;
    ASSERT_TRUE(value >= field.range().low && value <= field.range().high) << value;
  }
}

/// Halving a path towards its greater change would end at a jump.
TEST_P(Layout, IsContinuous) {
  for (int trial = 0; trial < 300; ++trial) {
    Vec3 a = dice.in(cubeOf(6));
    Vec3 b = trial % 3 == 0 ? Vec3{} : trial % 3 == 1 ? samples.positions[0] : dice.in(cubeOf(6));
    const auto change = [&](const Vec3& from, const Vec3& to) {
      return std::abs(field.at(from).x - field.at(to).x);
    };
    for (int step = 0; step < 30; ++step) {
      const Vec3 middle = (a + b) / 2;
      (change(a, middle) > change(middle, b) ? b : a) = middle;
    }
    ASSERT_LT(change(a, b), 1e-5);
  }
}

TEST_P(Layout, BoxesBoundTheValuesAndCloseIn) {
  double smallWidths = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const double side = std::array{8.0, 1.0, 0.1, 0.01}[trial % 4];
    const Vec3 sample = samples.positions[trial % samples.positions.size()];
    const Bounds box = dice.cube(trial % 3 ? cubeOf(6) : Bounds{sample, sample}.grown(side), side);
    const expr::Range range = callee->range(box);
    if (side == 0.01) smallWidths += range.high - range.low;
    for (int n = 0; n < 20; ++n) {
      const Vec3 p = min(max(n == 0 ? sample : dice.in(box.grown(side / 2)), box.low), box.high);
      const double value = callee->value(p);
      ASSERT_TRUE(value >= range.low && value <= range.high) << trial;
    }
  }
  EXPECT_LT(smallWidths / 100, 0.1);
}

TEST_P(Layout, GroupsGiveTheSameBits) {
  for (int trial = 0; trial < 100; ++trial) {
    const Bounds box = dice.cube(cubeOf(trial < 10 ? 0 : 6), std::pow(10, 1 - trial % 5));
    std::vector<Vec3> points(64);
    for (Vec3& p : points) p = dice.in(box);
    points[5] = box.centre();
    std::vector<double> results(points.size());
    callee->values(points, results);
    for (std::size_t n = 0; n < points.size(); ++n) ASSERT_EQ(results[n], callee->value(points[n]));
  }
}

INSTANTIATE_TEST_SUITE_P(Each, Layout,
                         testing::Values("single", "triangle", "grid", "gridWithGap", "ring",
                                         "line", "cloud", "tiltedPlane"),
                         [](const auto& test) { return test.param; });

TEST(Interpolation, IsMultilinearOnAGridAndLevelBeyondIt) {
  const auto exact = [](const Vec3& p) { return 1 + p.x - 2 * p.y + p.x * p.y * p.z; };
  Samples samples = sampled(grid({0, 1, 4}, {0, 2}, {-1, 0, 0.5, 3}), exact);
  samples.positions[3].x += 2e-15;
  const SampledField field(samples);
  EXPECT_NEAR(field.at({2.5, 0.3, 1}).x, exact({2.5, 0.3, 1}), 1e-12);
  EXPECT_NEAR(field.at({9, 0.3, -7}).x, exact({4, 0.3, -1}), 1e-12);
}

TEST(Interpolation, IsLinearAlongALine) {
  const SampledField field({{{3, 3, 0}, {0, 0, 0}, {1.0001, 0.9999, 0}}, {0, 10, 20}});
  EXPECT_NEAR(field.at({1, 0, 7}).x, 15, 1e-12);
  EXPECT_NEAR(field.at({2, 2, 0}).x, 10, 1e-12);
  EXPECT_EQ(field.at({-5, 0, 0}).x, 10);
}

TEST(Interpolation, WeighsScatteredSamplesAsSpecified) {
  Dice dice;
  for (const int count : {5, 300}) {
    std::vector<Vec3> positions{{-5, -5, 0}, {5, 5, 0}};
    while (std::ssize(positions) < count) positions.push_back(dice.in({{-5, -5, 0}, {5, 5, 0}}));
    const Samples samples = sampled(positions, [](const Vec3& p) { return p.x * p.y; });
    std::vector<double> distances(count);
    for (int n = 0; n < count; ++n) distances[n] = norm(positions[n] - Vec3{1, 2, 0});
    std::vector<double> sorted = distances;
    std::sort(sorted.begin(), sorted.end());
    const double reach = count < 12 ? 2 * std::sqrt(200) : sorted[11];
    double sum = 0, total = 0;
    for (int n = 0; n < count; ++n) {
      const double weight =
          std::pow(std::max(0.0, 1 - std::pow(distances[n] / reach, 2)), 2) / distances[n];
      sum += weight * samples.values[n];
      total += weight;
    }
    EXPECT_NEAR(SampledField(samples).at({1, 2, 30}).x, sum / total, 1e-12);
  }
}

TEST(Interpolation, AveragesRepeatedPositions) {
  const SampledField field({{{5, 0, 0}, {0, 0, 0}, {5, 1e-15, 0}, {5, 0, 0}}, {1, 0, 2, 9}});
  EXPECT_EQ(field.positions(), (std::vector<Vec3>{{5, 0, 0}, {0, 0, 0}}));
  EXPECT_EQ(field.at({5, 0, 0}).x, 4);
  EXPECT_EQ(field.range().high, 4);
}

TEST(Interpolation, MixesVectorsByComponentOnATapeThatOutlivesTheField) {
  std::optional<Formula> formula;
  {
    const SampledField field({{{0, 0, 0}, {0, 0, 2}}, {3, 4, 0, 0, 0, -2}, 3});
    EXPECT_EQ(field.range().low, 2);
    EXPECT_EQ(field.range().high, 5);
    expr::Builder builder;
    formula.emplace(builder.finish(field.at(builder.inputs())));
  }
  std::array<double, 3> value{};
  formula->evaluate(std::array{0.0, 0.0, 1.0}, value);
  EXPECT_EQ(value, (std::array{1.5, 2.0, -1.0}));
}

}  // namespace
}  // namespace meso::testing_support
