#include "brep/builder.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

struct Case {
  const char* name;
  const char* shapes;
  Expected expected;
  const char* faces;
};

/// An L with legs of 10 by 4, 6 high.
#define ELL "<extrude height='6' points='0,0; 10,0; 10,4; 4,4; 4,10; 0,10'/>"

const std::vector<Case> cases{
    {"Box", "<box size='1, 2, 3'/>", {6}, "6 plane"},
    {"ShearedBox", "<box size='2' matrix='1,1,0,0, 0,1,0,0, 0,0,-3,0'/>", {24}, "6 plane"},
    {"Sphere", "<sphere radius='3' scale='-1, 1, 1'/>", {36 * pi}, "1 sphere"},
    {"RoundEllipsoid", "<ellipsoid radii='3, 3, 1' scale='1, 1, 3'/>", {36 * pi}, "1 sphere"},
    {"Prolate", "<ellipsoid radii='1, 3, 1' rotate='10, 20, 30'/>", {4 * pi}, "2 other"},
    {"Oblate", "<sphere radius='1' scale='3, 1, 3'/>", {12 * pi}, "2 other"},
    {"Triaxial", "<ellipsoid radii='1, 2, 3'/>", {8 * pi}, "2 other"},
    {"StretchedCylinder",
     "<cylinder radius='1' height='1' scale='2, -2, 5'/>",
     {20 * pi},
     "2 plane, 1 cylinder"},
    {"EllipticCylinder",
     "<cylinder radius='1' height='2' scale='2, 3, 1'/>",
     {12 * pi},
     "2 plane, 1 other"},
    {"Cone",
     "<cone bottomRadius='0' topRadius='2' height='3' scale='1, 1, -1'/>",
     {4 * pi},
     "1 plane, 1 cone"},
    {"Torus", "<torus majorRadius='3' minorRadius='1'/>", {6 * pi * pi}, "1 torus"},
    {"FlatTorus",
     "<torus majorRadius='3' minorRadius='1' scale='1, 1, -0.5'/>",
     {3 * pi * pi},
     "1 other"},
    {"Extrude", ELL, {384}, "8 plane"},
    {"Revolve",
     "<revolve angle='90' points='4, 0; 6, 0; 4, 3'/>",
     {7 * pi},
     "3 plane, 1 cylinder, 1 cone"},
    {"RevolveOnAxis", "<revolve points='0, -2; 3, 0; 0, 2'/>", {12 * pi}, "2 cone"},
    {"Mesh", "<import src='cube.stl' rotate='17, 31, 53'/>", {8}, "6 plane"},
    {"MirroredStretchedMesh", "<import src='cube.stl' scale='-1, 2, 3'/>", {48}, "6 plane"},
    {"SharedFace", "<box size='2'/><box size='2' translate='2, 0, 0'/>", {16}, "6 plane"},
    {"Apart",
     "<box size='2'/><sphere radius='3' translate='9, 0, 0'/>",
     {8 + 36 * pi, 2},
     "6 plane, 1 sphere"},
    {"FlushHole",
     "<difference><box size='4'/><cylinder radius='1' height='4'/></difference>",
     {64 - 4 * pi},
     "6 plane, 1 cylinder"},
    {"BodyInVoid",
     "<difference><box size='6'/><box size='4'/></difference><box size='2'/>",
     {160, 2, 1},
     "18 plane"},
    {"Complement",
     "<intersection><complement><sphere radius='3'/></complement><box size='8'/></intersection>",
     {512 - 36 * pi, 1, 1},
     "6 plane, 1 sphere"},
    {"GrownBox",
     "<offset distance='1'><box size='2'/></offset>",
     {32 + 22 * pi / 3},
     "6 plane, 12 cylinder, 8 sphere"},
    {"GrownCylinder",
     "<offset distance='1'><cylinder radius='2' height='2'/></offset>",
     {26 * pi + 2 * pi * pi + 4 * pi / 3},
     "2 plane, 1 cylinder, 2 torus"},
    {"ShrunkCone",
     "<offset distance='-0.75'><cone bottomRadius='3' topRadius='0' height='4'/></offset>",
     {1.5 * pi},
     "1 plane, 1 cone"},
    {"ShrunkEll",
     "<offset distance='-1'>" ELL "</offset>",
     {4 * (29 - pi / 4)},
     "8 plane, 1 cylinder"},
    {"ShrunkUnion",
     "<offset distance='-1'><box size='10, 4, 6' translate='5, 2, 0'/><box size='4, 10, 6' "
     "translate='2, 5, 0'/></offset>",
     {4 * (29 - pi / 4)},
     "8 plane, 1 cylinder"},
    {"HollowBall",
     "<shell thickness='2'><sphere radius='2'/></shell>",
     {104 * pi / 3, 1, 1},
     "2 sphere"},
    {"FilledShell", "<shell thickness='4'><sphere radius='1'/></shell>", {36 * pi}, "1 sphere"},
};

class Shapes : public testing::TestWithParam<Case> {};

TEST_P(Shapes, HaveTheirVolumeAndFaces) {
  EXPECT_EQ(facesOf(expectSolid(shapeOf(GetParam().shapes), GetParam().expected)),
            GetParam().faces);
}

INSTANTIATE_TEST_SUITE_P(Exact, Shapes, testing::ValuesIn(cases),
                         [](const auto& entry) { return entry.param.name; });

TEST(ExactShapes, LieWhereTheirTransformsPutThem) {
  const auto boundsOf = [](const char* shapes) {
    return measure(buildExact(shapeOf(shapes))).bounds;
  };
  expectBounds(boundsOf("<revolve angle='90' points='4,0; 6,0; 4,3' scale='1, -1, 2'/>"),
               {{0, -6, 0}, {6, 0, 6}});
  expectBounds(boundsOf("<ellipsoid radii='1, 1, 3' align='1, 0, 0' translate='1000, 0, 0'/>"),
               {{997, -1, -1}, {1003, 1, 1}});
}

TEST(ExactShapes, ShrinkingPartsThemAtAThinWall) {
  // Beside the neck, each cube keeps a ridge between the roundings of two inner edges.
  const double ridge = 2 * (0.5 - 0.25 * std::sqrt(0.75) - pi / 12);
  expectSolid(shapeOf("<offset distance='-1'><box size='6' translate='5, 0, 0'/>"
                      "<box size='6' translate='-5, 0, 0'/><box size='6, 1, 6'/></offset>"),
              {2 * (64 + 4 * ridge), 2});
}

TEST(ExactShapes, WithNoExactFormAreNamedWithTheirPlace) {
  const Diagnostic error = errorOf([] {
    checkExact(shapeOf("<intersection><box size='2'/>\n  <implicit value='z'/></intersection>"));
  });
  EXPECT_EQ(error.code, "no-exact-form");
  EXPECT_EQ(error.location.line, 3);
  EXPECT_TRUE(error.message.starts_with("the shape <implicit>")) << error.message;
  EXPECT_NE(error.message.find("STL and 3MF"), std::string::npos);
}

TEST(ExactShapes, AnOpenMeshIsRefused) {
  const Mesh open{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}}};
  const Diagnostic error = errorOf([&] { buildExact(open, {"open.stl"}); });
  EXPECT_EQ(error.code, "no-exact-form");
  EXPECT_EQ(error.location.file, "open.stl");
}

TEST(ExactShapes, AMeshIsAsLargeAsItsPlanes) {
  // Room for its six faces, but not for twelve.
  EXPECT_NO_THROW(checkExact(shapeOf("<import src='cube.stl'/>"), 6e5));
  EXPECT_THROW(checkExact(shapeOf("<import src='cube.stl'/>"), 3e5), Error);
}

TEST(ExactShapes, AnEmptyResultIsAnError) {
  const SolidPtr nothing =
      shapeOf("<difference><sphere radius='2'/><sphere radius='2'/></difference>");
  EXPECT_EQ(errorOf([&] { buildExact(nothing); }).code, "empty-result");
}

TEST(Verification, TellsValidButWrongBodiesFromRightOnes) {
  const std::string plate =
      "<difference><box size='20, 20, 2'/><cylinder radius='3' height='4'/></difference>";
  const auto verify = [&](const std::string& meant, const std::string& built) {
    brep::verify(shapeOf(meant), buildExact(shapeOf(built)).bodies().list, 0, {});
  };
  EXPECT_NO_THROW(verify(plate, plate));
  EXPECT_THROW(verify(plate, "<box size='20, 20, 2'/>"), brep::KernelFailure);
  EXPECT_THROW(verify(plate, plate + "<sphere radius='0.1'/>"), brep::KernelFailure);
  EXPECT_THROW(verify(plate + "<box size='3' translate='15, 0, 0'/>", plate), brep::KernelFailure);
}

}  // namespace
}  // namespace meso::test
