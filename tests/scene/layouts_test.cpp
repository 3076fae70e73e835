#include "support.hpp"

namespace meso::test {
namespace {

using Index = std::array<std::int64_t, 3>;

const std::string plate =
    "<macrostructure id='m'><box size='40, 20, 4' translate='20, 10, 2'/></macrostructure>";

std::shared_ptr<const BoundPattern> holes(const std::string& content) {
  return patternOf(plate + ballCell + "<pattern cell='ball' macrostructure='m' " +
                   "operation='difference'>" + content + "</pattern>");
}

TEST(Grid, GivesEachInstanceItsPlaceAndValues) {
  const auto pattern =
      holes("<grid size='10, 10, 4' count='4, 2, 1'/><set name='radius' value='2 + 0.5 * i'/>");
  EXPECT_FALSE(pattern->uniform());
  const std::vector<Instance> all = allInstances(*pattern);
  ASSERT_EQ(all.size(), 8U);
  EXPECT_EQ(all[7].index, (Index{3, 1, 0}));
  EXPECT_TRUE(near(all[7].transform.origin, {35, 15, 2}));
  EXPECT_EQ(std::get<Solid::Sphere>(all[7].solid->kind).radius, 3.5);
  EXPECT_EQ(all[6].solid, all[7].solid);
  EXPECT_NE(all[5].solid, all[7].solid);
}

TEST(Grid, WithoutCountHasTheCellsThatReachTheMacrostructure) {
  const auto cells = [](const std::string& radius) {
    const BoundGrid grid =
        holes("<grid size='10, 10, 4'/><set name='radius' value='" + radius + "'/>")
            ->grid()
            .value_or(BoundGrid{});
    return std::pair(grid.first, grid.end);
  };
  EXPECT_EQ(cells("2"), std::pair(Index{0, 0, 0}, Index{4, 2, 1}));
  EXPECT_EQ(cells("5.5"), std::pair(Index{-1, -1, -1}, Index{5, 3, 2}));
  EXPECT_EQ(cells("1 + x / 7"), std::pair(Index{-1, -1, -2}, Index{5, 3, 3}));
}

TEST(Grid, WithoutCountMakesOneTurnFromTheAxis) {
  const auto pattern = patternOf(ballCell + R"(<coordinateSystem id='c' type='cylindrical'/>
    <macrostructure id='m'><cylinder radius='20' height='2'/></macrostructure>
    <pattern cell='ball' macrostructure='m' coordinateSystem='c'>
      <grid size='10, 360 / 7, 10' origin='15, 0, -5'/></pattern>)");
  const BoundGrid grid = pattern->grid().value_or(BoundGrid{});
  EXPECT_EQ(grid.first, (Index{-1, 0, 0}));
  EXPECT_EQ(grid.end, (Index{2, 7, 1}));
}

TEST(Grid, ARegionCanBoundIt) {
  const Scene scene = sceneOf(
      "<pattern cell='std:bcc'><grid size='4'/><region><sphere radius='9'/></region></pattern>");
  EXPECT_TRUE(near(scene.parts()[0].solid->bounds, {{-9, -9, -9}, {9, 9, 9}}));
}

TEST(Grid, AUnionAddsTheWholeCellsThatMeetTheMacrostructure) {
  const Scene scene = sceneOf(plate + ballCell + R"(
    <pattern cell='ball' macrostructure='m' operation='union'><grid size='10, 10, 4'/>
      <set name='radius' value='3'/></pattern>)");
  EXPECT_TRUE(near(scene.parts()[0].solid->bounds, {{0, 0, -1}, {40, 20, 5}}));
  EXPECT_TRUE(near(scene.parts()[0].envelope->bounds, {{0, 0, 0}, {40, 20, 4}}));
}

TEST(Variables, RunAcrossTheCountedGridOrElseTheMacrostructure) {
  const auto first = [](const std::string& grid, const std::string& shown) {
    return probed(patternOf(plate + probeCell + "<pattern cell='probe' macrostructure='m'>" + grid +
                            "<set name='p' value='" + shown + "'/></pattern>")
                      ->instances({{0, 0, 0}, {10, 10, 2}})
                      .at(0));
  };
  EXPECT_TRUE(
      near(first("<grid size='10, 10, 2' count='10, 1, 5'/>", "u, v, w"), {0.05, 0.5, 0.1}));
  EXPECT_TRUE(near(first("<grid size='10, 10, 2'/>", "u, v, w"), {0.125, 0.25, 0.25}));
  EXPECT_TRUE(near(first("<grid size='10, 10, 2' origin='-20, 0, 0'/>", "i, x, depth"), {2, 5, 1}));
}

TEST(Variables, FieldsOfPositionHaveTheirRangeOverTheMacrostructure) {
  const auto pattern = patternOf(plate + probeCell + R"(
    <field id='s' src='line.csv'/><field id='half' value='s / 2'/>
    <field id='bowl' value='(x - 10)^2 + 1'/>
    <pattern cell='probe' macrostructure='m'><grid size='4'/>
      <set name='p' value='half.max, bowl.min, bowl.max'/></pattern>)");
  EXPECT_TRUE(near(probed(allInstances(*pattern).at(0)), {20, 1, 901}, 1e-6));
}

TEST(Variables, ACellsParametersHideTheDocumentsAndFollowEachOther) {
  const auto pattern = patternOf(R"(<parameter name='a' value='2'/><parameter name='b' value='5'/>
    <unitCell id='c'><parameter name='c' value='a + b'/><parameter name='a' value='1'/>
      <parameter name='b' value='2 * b'/><parameter name='kind' value='low' choices='low, high'/>
      <box size='c, 1, if(kind == high, 7, 1)'/></unitCell>
    <pattern cell='c'><grid size='1' count='2, 1, 1'/><set name='a' value='a + i'/>
      <set name='kind' value='if(i > 0, high, low)'/></pattern>)");
  const Instance second = allInstances(*pattern).at(1);
  EXPECT_EQ(second.parameters, (std::vector<std::vector<double>>{{13}, {3}, {10}, {1}}));
  EXPECT_TRUE(near(second.solid->bounds.size(), {13, 1, 7}));
}

TEST(Variables, ReachImplicitCells) {
  const auto pattern = patternOf(R"(<unitCell id='c'><parameter name='a' value='1'/>
      <implicit value='norm((x, y, z)) - a'/></unitCell>
    <pattern cell='c'><grid size='10' count='3, 1, 1'/><set name='a' value='1 + i'/></pattern>)");
  const Instance last = allInstances(*pattern).at(2);
  EXPECT_NEAR(std::get<Solid::Implicit>(last.solid->kind).value({0, 4, 0}), 1, 1e-12);
  EXPECT_TRUE(near(last.bounds, {{22, 2, 2}, {28, 8, 8}}, 0.5));
}

std::vector<Vec3> centresOf(const std::string& layout) {
  std::vector<Vec3> centres;
  const auto pattern = patternOf(ballCell + "<pattern cell='ball'>" + layout + "</pattern>");
  for (const Instance& instance : allInstances(*pattern)) {
    centres.push_back(instance.transform.origin);
  }
  return centres;
}

TEST(Loops, AddUpTheirSteps) {
  EXPECT_EQ(centresOf("<loop index='n' count='4' step='6 + 2 * n, 0, 0' start='1, 2, 3'/>"),
            (std::vector<Vec3>{{1, 2, 3}, {7, 2, 3}, {15, 2, 3}, {25, 2, 3}}));
}

TEST(Loops, InnerOnesSeeOuterIndices) {
  EXPECT_EQ(centresOf("<loop index='row' count='3' step='0, 10, 0'>"
                      "<loop count='row' start='-row, 0, 0' step='4, 0, 0'/></loop>"),
            (std::vector<Vec3>{{-1, 10, 0}, {-2, 20, 0}, {2, 20, 0}}));
}

TEST(Loops, KeepTheirIndicesWhenEvenAndBackwards) {
  const auto pattern = patternOf(probeCell + R"(<pattern cell='probe'>
    <loop index='a' count='1e6' step='0, 0, -2'><loop index='b' count='1e6' step='3, 0, 0'/></loop>
    <set name='p' value='a, b, j'/></pattern>)");
  EXPECT_EQ(pattern->count(Bounds::everything()), 1e12);
  const std::vector<Instance> found = pattern->instances({{20, -1, -11}, {22, 1, -9}});
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].index, (Index{5, 7, 0}));
  EXPECT_TRUE(near(probed(found[0]), {5, 7, 7}));
  EXPECT_FALSE(pattern->grid());
}

TEST(Points, StandAtEachDistinctSample) {
  const auto pattern = patternOf(ballCell + R"(<field id='s' src='line.csv'/>
    <pattern cell='ball'><points field='s'/><set name='radius' value='s / s.max'/>
      <place translate='0, i, 0'/></pattern>)",
                                 "in");
  const std::vector<Instance> all = allInstances(*pattern);
  ASSERT_EQ(all.size(), 3U);
  EXPECT_TRUE(near(all[1].transform.origin, {254, 25.4, 0}));
  EXPECT_EQ(all[1].parameters[0][0], 0.5);
  EXPECT_EQ(std::get<Solid::Sphere>(all[1].solid->kind).radius, 12.7);
}

TEST(BadValues, AreExcusedOnlyOutsideThePart) {
  const auto disk = [](const std::string& radius) {
    return ballCell + R"(<macrostructure id='m'><cylinder radius='20' height='4'/></macrostructure>
      <pattern cell='ball' macrostructure='m' operation='difference'>
        <grid size='10' origin='0, 0, -5'/><set name='radius' value=')" +
           radius + "'/></pattern>";
  };
  EXPECT_EQ(allInstances(*patternOf(disk("sqrt(20.5 - norm((x, y, 0)))"))).size(), 12U);
  EXPECT_TRUE(refused(disk("sqrt(15 - norm((x, y, 0)))"), "not-finite", "at instance"));
  // No centre lies in this plate, but the values are bad within it too.
  EXPECT_TRUE(refused(plate + ballCell + R"(<pattern cell='ball' macrostructure='m'>
      <grid size='10'/><set name='radius' value='3 - i'/></pattern>)",
                      "not-positive", "instance (3, 0, 0)"));
}

}  // namespace
}  // namespace meso::test
