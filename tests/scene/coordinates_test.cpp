#include <numbers>

#include "support.hpp"

namespace meso::test {
namespace {

/// The instance at these coordinates of the system `c`, with `p` set to `shown`.
Instance instanceAt(const std::string& systems, const std::string& at, const std::string& shown,
                    const std::string& unit = "mm") {
  return allInstances(*patternOf(systems + probeCell +
                                     "<pattern cell='probe' coordinateSystem='c'><loop count='1' "
                                     "start='" +
                                     at + "'/><set name='p' value='" + shown + "'/></pattern>",
                                 unit))
      .at(0);
}

TEST(Coordinates, FramesNestAndOnlyTheDocumentsPositionsTurn) {
  const Instance instance = instanceAt(
      "<coordinateSystem id='c' parent='p' origin='0, 0, 1'/>"
      "<coordinateSystem id='p' origin='3, 0, 0' zAxis='2, 0, 0' xAxis='1, 1, 0'/>",
      "1, 2, 3", "x, y, z", "cm");
  EXPECT_TRUE(near(instance.transform.origin, {70, 10, 20}));
  EXPECT_TRUE(near(instance.transform.axes[0], {0, 1, 0}));
  EXPECT_TRUE(near(probed(instance), {1, 2, 3}));
}

TEST(Coordinates, CylindricalCellsFaceOutwards) {
  const Instance instance =
      instanceAt("<coordinateSystem id='c' type='cylindrical'/>", "2, 90, 1", "r, theta, y", "in");
  EXPECT_TRUE(near(instance.transform.origin, {0, 50.8, 25.4}));
  EXPECT_TRUE(near(instance.transform.axes[0], {0, 1, 0}));
  EXPECT_TRUE(near(instance.transform.axes[1], {-1, 0, 0}));
  EXPECT_TRUE(near(probed(instance), {2, 90, 2}));
}

TEST(Coordinates, PhiIsTheElevation) {
  const Instance instance =
      instanceAt("<coordinateSystem id='c' type='spherical'/>", "2, 180, 30", "r, phi, z");
  const double root = std::numbers::sqrt3;
  EXPECT_TRUE(near(instance.transform.origin, {-root, 0, 1}));
  EXPECT_TRUE(near(instance.transform.axes[2], {0.5, 0, root / 2}));
  EXPECT_TRUE(near(probed(instance), {2, 30, 1}));
}

TEST(Coordinates, AxesMayComeInAnyOrder) {
  const Instance instance = instanceAt(
      "<coordinateSystem id='c'><axis name='h' direction='1, 0, 0'/><axis name='a' "
      "type='circular'/><axis name='d' type='distance'/></coordinateSystem>",
      "7, 90, 2", "h, a, d");
  EXPECT_TRUE(near(instance.transform.origin, {7, 2, 0}));
  EXPECT_TRUE(near(instance.transform.axes[0], {1, 0, 0}));
  EXPECT_NEAR(instance.transform.determinant(), 1, 1e-12);
  EXPECT_TRUE(near(probed(instance), {7, 90, 2}));
}

TEST(Coordinates, FewerAxesGiveOneLayer) {
  const Instance onLine =
      instanceAt("<coordinateSystem id='c'><axis name='s' direction='3, 4, 0'/></coordinateSystem>",
                 "10", "s, x, y");
  EXPECT_TRUE(near(probed(onLine), {10, 6, 8}));

  const auto ring = patternOf(ballCell + R"(
    <coordinateSystem id='c'><axis name='r' type='distance'/><axis name='a' type='circular'/>
    </coordinateSystem>
    <pattern cell='ball' coordinateSystem='c'><grid size='10, 90' count='1, 4' origin='0, -45'/>
    </pattern>)");
  EXPECT_EQ(allInstances(*ring).size(), 4U);
  EXPECT_TRUE(near(ring->bounds(), {{-6, -6, -1}, {6, 6, 1}}));
}

TEST(Coordinates, ObliqueAxesShearOnlyMorphedCells) {
  const auto first = [](const std::string& morph) {
    return allInstances(*patternOf(ballCell + R"(<coordinateSystem id='c'><axis name='a'/>
        <axis name='b' direction='3, 4, 0'/><axis name='h'/></coordinateSystem>
        <pattern cell='ball' coordinateSystem='c' morph=')" +
                                   morph + "'><grid size='10' count='1'/></pattern>"))
        .at(0)
        .transform;
  };
  EXPECT_TRUE(near(first("false").origin, {8, 4, 5}));
  EXPECT_TRUE(near(first("false").axes[1], {0, 1, 0}));
  EXPECT_TRUE(near(first("true").axes[1], {0.6, 0.8, 0}));
}

TEST(Coordinates, FurtherAxesCarryValues) {
  const Instance instance = instanceAt(
      "<field id='s' src='line.csv'/><coordinateSystem id='c' type='cylindrical'>"
      "<axis name='load' value='s / s.max'/><axis name='time' value='load + r'/>"
      "<axis name='far' type='distance'/></coordinateSystem>",
      "10, 0, 0", "load, time, far");
  EXPECT_TRUE(near(probed(instance), {0.5, 10.5, 10}));
}

TEST(Coordinates, AWarpIsUndoneToPlaceCells) {
  const Instance wavy = instanceAt(
      "<coordinateSystem id='c'><axis name='x'/><axis name='y'/>"
      "<axis name='h' value='z - 2 * sin(x)'/></coordinateSystem>",
      "1, 2, 3", "h, z, 0", "cm");
  EXPECT_TRUE(near(wavy.transform.origin, {10, 20, 30 + 20 * std::sin(1.0)}, 1e-7));
  EXPECT_TRUE(near(wavy.transform.axes[0], normalized({1, 0, 2 * std::cos(1.0)}), 1e-6));
  EXPECT_TRUE(near(probed(wavy), {3, 3 + 2 * std::sin(1.0), 0}, 1e-7));

  const Instance logarithmic = instanceAt(
      "<coordinateSystem id='c'><axis name='s' value='log(norm((x, y, 0)))'/>"
      "<axis name='a' type='circular'/><axis name='z'/></coordinateSystem>",
      "3, 90, 0", "s, a, z");
  EXPECT_TRUE(near(logarithmic.transform.origin, {0, std::exp(3.0), 0}, 1e-7));
}

TEST(Coordinates, AWarpNeedOnlyMakeSenseWithinThePart) {
  const auto pattern = patternOf(R"xml(<coordinateSystem id='c'>
      <axis name='s' value='log(norm((x, y, 0)))'/><axis name='a' type='circular'/><axis name='z'/>
    </coordinateSystem>
    <macrostructure id='m'><torus majorRadius='10' minorRadius='2'/></macrostructure>
    <pattern cell='std:gyroid' macrostructure='m' coordinateSystem='c'><grid size='1, 30, 2'/>
    </pattern>)xml");
  // log 8 and log 12 lie between 2 and 3.
  const BoundGrid grid = pattern->grid().value_or(BoundGrid{});
  EXPECT_GE(grid.first[0], 1);
  EXPECT_LE(grid.first[0], 2);
  EXPECT_EQ(grid.end[0], 3);
}

TEST(Coordinates, MorphedCellsAreOffsetsInDegreesWhateverTheUnit) {
  const auto pattern = patternOf(R"(<coordinateSystem id='c' type='cylindrical'/>
    <unitCell id='sector'><box size='1, 60, 2'/></unitCell>
    <pattern cell='sector' coordinateSystem='c' morph='true'>
      <grid size='2, 90, 2' count='1' origin='1, 315, -1'/></pattern>)",
                                 "cm");
  ASSERT_TRUE(pattern->morphed());
  const Instance instance = allInstances(*pattern).at(0);
  EXPECT_TRUE(near(instance.transform(instance.solid->bounds), {{-5, -30, -10}, {5, 30, 10}}));
  EXPECT_TRUE(near(instance.bounds, {{15 * std::numbers::sqrt3 / 2, -12.5, -10}, {25, 12.5, 10}}));

  const Vec3 centre = instance.coordinates;
  std::array<double, 3> offsets{};
  pattern->offsets().evaluate(std::array{10.0, -10.0, 4.0, centre.x, centre.y, centre.z}, offsets);
  EXPECT_TRUE(
      near(Vec3{offsets[0], offsets[1], offsets[2]}, {10 * std::numbers::sqrt2 - 20, -45, 4}));
}

TEST(Coordinates, BadSystemsAreRefused) {
  const auto system = [](const std::string& rest) {
    return "<macrostructure id='m'><box size='1'/></macrostructure><coordinateSystem id='c' " +
           rest + "</coordinateSystem>";
  };
  EXPECT_TRUE(refused(system("zAxis='0, 0, 0'>"), "bad-coordinates", "zero vector"));
  EXPECT_TRUE(refused(system("xAxis='0, 0, 2'>"), "bad-coordinates", "parallel"));
  EXPECT_TRUE(refused(system("parent='c'>"), "cycle", "c -> c"));
  EXPECT_TRUE(refused(system("><axis name='a'/><axis name='b' direction='2, 0, 0'/>"),
                      "bad-coordinates", "not independent"));
  EXPECT_TRUE(refused(system("><axis name='a' type='distance'/><axis name='b' type='distance'/>"),
                      "bad-coordinates", "first three axes"));
  EXPECT_TRUE(
      refused(system("type='spherical'><axis name='r' value='1'/>"), "duplicate-name", "'r'"));
  EXPECT_TRUE(refused(
      system("><axis name='x'/><axis name='y'/><axis name='t' value='x + 100'/>") + ballCell +
          "<pattern cell='ball' coordinateSystem='c'><grid size='1' count='1'/></pattern>",
      "bad-coordinates", "no point is found"));
}

}  // namespace
}  // namespace meso::test
