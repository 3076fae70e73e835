#include <numbers>

#include "support.hpp"

namespace meso::test {
namespace {

Bounds boundsOf(const std::string& shapes) { return solidOf(shapes)->bounds; }
Bounds centred(const Vec3& half) { return {-half, half}; }

TEST(Shapes, PrimitivesHaveExactBounds) {
  EXPECT_TRUE(near(boundsOf("<box size='2, 4, 6'/>"), centred({1, 2, 3})));
  EXPECT_TRUE(near(boundsOf("<sphere radius='2' rotate='10, 20, 30'/>"), centred({2, 2, 2})));
  EXPECT_TRUE(near(boundsOf("<ellipsoid radii='1, 2, 3' rotate='90, 0, 0'/>"), centred({1, 3, 2})));
  EXPECT_TRUE(near(boundsOf("<torus majorRadius='5' minorRadius='1' rotate='0, 0, 45'/>"),
                   centred({6, 6, 1})));
  const double s = std::numbers::sqrt2;
  EXPECT_TRUE(near(boundsOf("<cone bottomRadius='1' topRadius='0' height='4' rotate='0, 45, 0'/>"),
                   {{-3 / s, -1, -3 / s}, {s, 1, s}}));
  EXPECT_TRUE(
      near(boundsOf("<revolve angle='90' points='4, 0; 6, 0; 4, 3'/>"), {{0, 0, 0}, {6, 6, 3}}));
  EXPECT_TRUE(near(boundsOf("<union rotate='0, 0, 45'><sphere radius='1' translate='2, 2, 0'/>"
                            "<sphere radius='1'/></union>"),
                   {{-1, -1, -1}, {1, 2 * s + 1, 1}}));
}

TEST(Shapes, TransformsApplyInTheirFixedOrder) {
  const Transform all = solidOf(
                            "<box size='1' matrix='1, 0, 0, 100; 0, 2, 0, 0; 0, 0, 1, 0' "
                            "translate='0, 10, 0' align='1, 0, 0' rotate='90, 0, 90' "
                            "scale='2, 3, 4'/>")
                            ->transform;
  // (1, 1, 1), (2, 3, 4), (2, -4, 3), (4, 2, 3), (3, 2, -4), (3, 12, -4)
  EXPECT_TRUE(near(all(Vec3{1, 1, 1}), {103, 24, -4}));
}

TEST(Shapes, AlignTakesTheShortestTurn) {
  const Transform turn = solidOf("<box size='1' align='2, -1, -2'/>")->transform;
  EXPECT_TRUE(near(turn.axes[2], Vec3{2, -1, -2} / 3));
  EXPECT_TRUE(near(turn(Vec3{1, 2, 0}), {1, 2, 0}));
  EXPECT_NEAR(turn.determinant(), 1, 1e-12);
  EXPECT_TRUE(
      near(solidOf("<box size='1' align='0, 0, -1'/>")->transform(Vec3{1, 2, 3}), {1, -2, -3}));
}

TEST(Shapes, UnitsBecomeMillimetres) {
  EXPECT_TRUE(near(solidOf("<box size='2' translate='1, 0, 0'/>", "in")->bounds,
                   {{0, -25.4, -25.4}, {50.8, 25.4, 25.4}}));
  EXPECT_NEAR(solidOf("<import src='cube.stl'/>", "in")->bounds.high.x, 25.4, 1e-12);
  EXPECT_NEAR(solidOf("<import src='cube.step'/>", "in")->bounds.high.x, 10, 1e-12);
  EXPECT_NEAR(solidOf("<import src='cube.step' unit='m' scale='2'/>")->bounds.high.x, 2000, 1e-9);
  const SolidPtr ball = solidOf("<implicit value='norm((x, y, z)) - 1'/>", "cm");
  EXPECT_NEAR(std::get<Solid::Implicit>(ball->kind).value({15, 0, 0}), 5, 1e-12);
}

TEST(Shapes, OutlinesBecomeAnticlockwiseWithoutRepeats) {
  const SolidPtr solid = solidOf("<extrude height='1' points='0,0; 0,1; 0,1; 2,0; 0,0'/>");
  const std::vector<Vec2> expected{{2, 0}, {0, 1}, {0, 0}};
  EXPECT_EQ(std::get<Solid::Extrude>(solid->kind).points, expected);
}

TEST(Shapes, ImplicitShapesAreBoundedClosely) {
  const auto holdsClosely = [](const std::string& shapes, const Bounds& exact, double slack) {
    const Bounds found = boundsOf(shapes);
    EXPECT_TRUE(near(found.intersected(exact), exact)) << shapes;
    EXPECT_TRUE(near(found, exact, slack)) << shapes;
  };
  holdsClosely("<implicit value='(x - 500)^2 + y^2 + z^2 - 4'/>", {{498, -2, -2}, {502, 2, 2}},
               1e-3);
  holdsClosely("<implicit value='x*x + y*y + z*z - 1e-4'/>", centred({0.01, 0.01, 0.01}), 1e-5);
  holdsClosely("<implicit value='(x^2 + y^2 + z^2 + 24)^2 - 100 * (x^2 + y^2)'/>",
               centred({6, 6, 1}), 4);
  holdsClosely("<implicit value='abs(x) + abs(y) + abs(z) - 3' rotate='0, 0, 90'/>",
               centred({3, 3, 3}), 1e-3);
  holdsClosely(
      "<intersection><implicit value='-x'/><implicit value='-y'/><implicit value='-z'/>"
      "<implicit value='x + y + z - 5'/></intersection>",
      {{0, 0, 0}, {5, 5, 5}}, 1e-3);
  holdsClosely("<complement><implicit value='9 - x^2 - y^2 - z^2'/></complement>",
               centred({3, 3, 3}), 1e-3);
  holdsClosely("<complement><complement><box size='2'/></complement></complement>",
               centred({1, 1, 1}), 1e-3);
}

TEST(Shapes, CutsTightenBounds) {
  EXPECT_TRUE(near(boundsOf("<difference><sphere radius='5'/>"
                            "<box size='20' translate='0, 0, 7'/></difference>"),
                   {{-4, -4, -5}, {4, 4, -3}}, 0.01));
  EXPECT_TRUE(near(boundsOf("<intersection><sphere radius='5' translate='3, 0, 0'/>"
                            "<sphere radius='5' translate='-3, 0, 0'/></intersection>"),
                   centred({2, 4, 4}), 0.1));
  EXPECT_TRUE(near(boundsOf("<offset distance='-1'><box size='6'/></offset>"), centred({2, 2, 2})));
  EXPECT_TRUE(
      near(boundsOf("<shell thickness='2' scale='2'><box size='6'/></shell>"), centred({8, 8, 8})));
}

TEST(Shapes, FieldsLieInTheDocumentsFrame) {
  const Scene scene = sceneOf(
      "<field id='s' src='line.csv'/><macrostructure id='m' translate='10, 0, 0'><intersection>"
      "<box size='4'/><implicit value='s - 25 + x' translate='5, 0, 0'/></intersection>"
      "<sphere radius='1'/></macrostructure>");
  const Solid& implicit = *scene.parts()[0].solid->children[0]->children[1];
  EXPECT_NEAR(std::get<Solid::Implicit>(implicit.kind).value({-5, 0, 0}), 20 - 25 - 5, 1e-9);
  EXPECT_EQ(scene.files(), std::vector<std::string>{"line.csv"});
}

TEST(Parts, AreWhatNothingUsesInTheOrderOfTheDocument) {
  const Scene scene = sceneOf(ballCell + R"(
    <pattern cell='ball'><grid size='5' count='1'/></pattern>
    <macrostructure id='outer'><use ref='inner' translate='100, 0, 0'/></macrostructure>
    <macrostructure id='inner'><box size='10'/></macrostructure>
    <pattern cell='ball' macrostructure='inner' operation='union'>
      <loop count='1' start='0, 0, 5'/></pattern>
    <pattern id='beads' cell='ball'><grid size='5' count='2'/></pattern>)");
  ASSERT_EQ(scene.parts().size(), 3U);
  EXPECT_EQ(scene.parts()[0].name, "pattern-1");
  EXPECT_EQ(scene.parts()[0].envelope, nullptr);
  EXPECT_EQ(scene.parts()[1].name, "outer");
  EXPECT_TRUE(near(scene.parts()[1].solid->bounds, {{95, -5, -5}, {105, 5, 6}}));
  EXPECT_EQ(scene.parts()[2].name, "beads");
}

TEST(Parameters, FollowTheirOverrides) {
  const Document document = documentOf(R"(
    <parameter name='side' value='twice(base) * if(style == wide, 10, 1)' max='100'/>
    <function name='twice' args='a' value='2 * a'/>
    <parameter name='base' value='s.min / 10'/><field id='s' src='line.csv'/>
    <parameter name='style' value='slim' choices='slim, wide'/>
    <macrostructure id='m'><box size='side'/></macrostructure>)");
  EXPECT_EQ(Scene(document).parts()[0].solid->bounds.size().x, 2);
  const Scene scene(document, {.parameters = {{"base", "1 + 2"}, {"style", "wide"}}});
  EXPECT_EQ(scene.parts()[0].solid->bounds.size().x, 60);
  EXPECT_EQ(scene.parameters()[0].max, 100);
  EXPECT_EQ(scene.parameters()[2].value, std::vector<double>{1});

  const auto faultWith = [&](const char* name, const char* value) {
    const Diagnostics faults = validate(document, {.parameters = {{name, value}}});
    return faults.size() == 1 ? faults[0].code + " " + faults[0].location.file : "";
  };
  EXPECT_EQ(faultWith("side", "101"), "out-of-range -D side");
  EXPECT_EQ(faultWith("style", "wider"), "out-of-range -D style");
  EXPECT_EQ(faultWith("bass", "1"), "unknown-name -D bass");
  EXPECT_EQ(faultWith("base", "1 +"), "bad-expression -D base");
  EXPECT_EQ(faultWith("base", "side"), "cycle -D base");
}

}  // namespace
}  // namespace meso::test
