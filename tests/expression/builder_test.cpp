#include <cmath>

#include "expression/support.hpp"

namespace meso::testing_support {
namespace {

class Building : public testing::Test, protected Names {};

TEST_F(Building, SharesSubexpressionsAndFoldsConstants) {
  EXPECT_EQ(compile("sin(2 * 3 * x) + y"), compile("y + sin(x * 6)"));
  EXPECT_EQ(compile("if(1 < 2, -(-x) * 1 + 0, y)^1"), compile("x"));
  EXPECT_EQ(formula("sin(x) * y + sin(x)").tape().code.size(), 5);
}

TEST_F(Building, FoldingKeepsFaults) {
  EXPECT_TRUE(std::isnan(formula("0 * sqrt(x)")({-1, 0, 0})));
  EXPECT_TRUE(std::isnan(formula("sqrt(x)^0")({-1, 0, 0})));
  EXPECT_TRUE(std::isnan(formula("if(sqrt(-1), x, x)")({})));
}

TEST_F(Building, TracksDependence) {
  EXPECT_EQ(compile("x + cos(z)")[0].inputs(), 0b101);
  const expr::Vector moved = expr::transformed(
      Transform{{{{0, 2, 0}, {1, 0, 0}, {0, 0, 1}}}, {0, 5, 0}}, builder.inputs());
  EXPECT_EQ(moved[1].inputs(), 0b001);
  EXPECT_EQ(Formula(builder.finish(moved[1]))({3, 4, 5}), 11);
  EXPECT_EQ(builder.finish(moved[0])->inputCount, 2);
}

TEST_F(Building, CallsAndSplices) {
  const expr::CalleePtr distance = expr::distanceCallee([](const Vec3& p) { return norm(p); });
  const auto tape = builder.finish(builder.call(distance, builder.inputs()) - 1.0);
  const expr::Scalar spliced = builder.splice(*tape, compile("2 * x, 3, 6"))[0];
  EXPECT_TRUE(spliced.opaque());
  EXPECT_FALSE(compile("x")[0].opaque());
  const Formula result(builder.finish(spliced));
  EXPECT_EQ(result({1, 0, 0}), 6);
  EXPECT_TRUE(std::isnan(result({infinity, 0, 0})));
  EXPECT_EQ(builder.splice(*tape, compile("2, 3, 6"))[0].constant(), 6);

  expr::Range range;
  result.tape().enclose(std::array{expr::Range{0.5, 1.5}}, {&range, 1});
  EXPECT_NEAR(range.low, 5, 1e-4);
  EXPECT_NEAR(range.high, 7, 1e-4);
}

TEST_F(Building, ReusesSlots) {
  expr::Scalar sum = builder.input(0);
  for (int n = 2; n < 1000; ++n) sum = sum + sin(builder.input(1) * static_cast<double>(n));
  EXPECT_LE(builder.finish(sum)->slotCount, 3);
}

}  // namespace
}  // namespace meso::testing_support
