// Volume and topology at the default resolution, against closed forms.
#include "mesher/support.hpp"

namespace meso::test {
namespace {

struct Case {
  std::string name, entities;
  double volume;
  std::size_t bodies = 1, voids = 0;
  long genus = 0;
};

std::ostream& operator<<(std::ostream& out, const Case& which) { return out << which.name; }

Case shape(const std::string& name, const std::string& shapes, double volume,
           std::size_t bodies = 1, std::size_t voids = 0, long genus = 0) {
  return {name, macrostructure(shapes), volume, bodies, voids, genus};
}

double ball(double radius) { return 4 * pi / 3 * radius * radius * radius; }

/// Of three rods of this radius and length that cross at right angles.
double cubicCell(double radius, double length) {
  return 3 * pi * radius * radius * length - 8 * std::numbers::sqrt2 * std::pow(radius, 3);
}

const std::string twoCubes =
    "<box size='10' translate='-5,0,0'/><box size='10' translate='5,0,0'/>";

std::vector<Case> shapes() {
  return {
      shape("box", "<box size='2,3,4' rotate='20,30,40'/>", 24),
      shape("sphere", "<sphere radius='2'/>", ball(2)),
      shape("ellipsoid", "<ellipsoid radii='1,2,3' rotate='10,0,30'/>", 6 * ball(1)),
      shape("cone", "<cone bottomRadius='2' topRadius='0' height='3'/>", 4 * pi),
      shape("torus", "<torus majorRadius='5' minorRadius='1'/>", 10 * pi * pi, 1, 0, 1),
      shape("extrude", "<extrude height='2' points='0,0; 4,0; 4,1; 1,1; 1,3; 0,3'/>", 12),
      shape("revolve", "<revolve points='0,0; 2,0; 2,1; 1,1; 1,2; 0,2'/>", 5 * pi),
      shape("partRevolve", "<revolve angle='300' points='2,0; 3,0; 3,1; 2,1'/>", 5 * pi * 5 / 6),
      shape("mirrored", "<cylinder radius='1' height='2' scale='-1,2,3'/>", 12 * pi),
      shape("steepImplicit",
            "<intersection><box size='9'/><implicit value='1e4*(x^2+y^2+z^2-4)'/></intersection>",
            ball(2)),
      shape("flatImplicit",
            "<intersection><box size='9'/><implicit value='1e-6*(x^2+y^2+z^2-4)'/></intersection>",
            ball(2)),
      shape("jumpingImplicit",
            "<intersection><box size='4'/><implicit value='if(x > 0.5, 1, -1)'/></intersection>",
            40),
      shape("complement",
            "<intersection><box size='4'/><complement><sphere "
            "radius='1'/></complement></intersection>",
            64 - ball(1), 1, 1),
      shape("grown", "<offset distance='1'><box size='2'/></offset>", 8 + 24 + 6 * pi + ball(1)),
      shape("shell", "<shell thickness='0.4'><sphere radius='3'/></shell>", ball(3.2) - ball(2.8),
            1, 1),
      shape("blend", "<blend weight='0.25'><sphere radius='2'/><sphere radius='6'/></blend>",
            ball(3)),
      // These three take a distance that the plain function does not give.
      shape("shrunkUnion", "<offset distance='-1'><union>" + twoCubes + "</union></offset>",
            18 * 64),
      shape("grownStretched", "<offset distance='1'><box size='1' scale='2,2,6'/></offset>",
            24 + 56 + 10 * pi + ball(1)),
      shape(
          "shellOfEndless",
          "<intersection><box size='8'/><shell thickness='1'><implicit value='x^2+y^2-4'/></shell>"
          "</intersection>",
          32 * pi, 1, 0, 1),
  };
}

std::vector<Case> contacts() {
  return {
      shape("sharedFace", twoCubes, 2000),
      shape("flushHole",
            "<difference><box size='10,10,2'/><cylinder radius='2' height='2'/></difference>",
            200 - 8 * pi, 1, 0, 1),
      shape("sameTwice", "<sphere radius='1'/><sphere radius='1'/>", ball(1)),
      shape("farAway", "<sphere radius='1' translate='1000,-1000,1000'/>", ball(1)),
      shape("smallAndFarAway", "<box size='0.1' translate='1000,0,0'/>", 1e-3),
      shape("tiny", "<box size='0.02' rotate='10,20,30'/>", 8e-6),
      shape("hiddenWall", "<difference><box size='10'/><box size='9.8'/></difference>",
            1000 - 9.8 * 9.8 * 9.8, 1, 1),
  };
}

std::vector<Case> patterns() {
  const std::string block = macrostructure("<box size='20' translate='10,10,10'/>");
  const std::string polar = "<coordinateSystem id='polar' type='cylindrical'/>";
  const auto cubic = [](const std::string& attributes, const std::string& more = "") {
    return "<pattern cell='std:cubic' macrostructure='part' " + attributes +
           "><grid size='10' origin='5,5,5'/><set name='diameter' value='2'/>" + more +
           "</pattern>";
  };
  return {
      {"struts", block + cubic(""), 8 * cubicCell(1, 10), 1, 0, 5},
      {"channels", block + cubic("operation='difference'"), 8000 - 8 * cubicCell(1, 10), 1, 0, 28},
      {"skin", block + cubic("skin='1'"), 8000 - 18 * 18 * 18 + 8 * cubicCell(1, 9), 1, 1, 28},
      {"region", block + cubic("", "<region><box size='40,40,20' translate='10,10,20'/></region>"),
       4000 + 4 * cubicCell(1, 10), 1, 0, 4},
      {"skinOfUnion",
       macrostructure(twoCubes) +
           "<unitCell id='c'><sphere radius='1'/></unitCell>"
           "<pattern cell='c' macrostructure='part' skin='1'><loop index='i' count='1'/></pattern>",
       2000 - 18 * 64 + ball(1), 2, 1},
      {"graded",
       "<unitCell id='c'><parameter name='r' value='1'/><sphere radius='r'/></unitCell>"
       "<pattern cell='c'><grid size='8' count='3,1,1'/><set name='r' value='1 + i'/></pattern>",
       36 * ball(1), 3},
      {"sectors",
       polar + "<unitCell id='c'><box size='2,30,3'/></unitCell>"
               "<pattern cell='c' coordinateSystem='polar' morph='true'>"
               "<grid size='4,60,4' count='1,6,1' origin='8,0,0'/></pattern>",
       pi * (121 - 81) / 2 * 3, 6},
      // The walls between these voids are far thinner than the voids, and taper.
      {"thinWalls",
       macrostructure("<cylinder radius='30' height='20'/>") + polar +
           "<unitCell id='c'><box size='20,56,14'/></unitCell>"
           "<pattern cell='c' macrostructure='part' operation='difference' "
           "coordinateSystem='polar' morph='true'>"
           "<grid size='22,60,20' count='1,6,1' origin='5,0,-10'/></pattern>",
       pi * (900 * 20 - (676 - 36) * 14 * 56.0 / 60), 1, 6},
      // The gyroid divides space into two equal halves.
      {"gyroid",
       "<pattern cell='std:gyroid'><grid size='10' count='2'/><set name='form' value='endo'/>"
       "<set name='isovalue' value='0'/></pattern>",
       4000, 0},
  };
}

class Solids : public testing::TestWithParam<Case> {};

TEST_P(Solids, HaveTheirVolumeAndTopology) {
  const Case& expected = GetParam();
  const Meshed result = meshed(expected.entities);
  EXPECT_NEAR(result.volume / expected.volume, 1, 0.007);
  EXPECT_TRUE(result.warnings.empty());
  if (expected.bodies == 0) return;
  EXPECT_EQ(result.bodies, expected.bodies);
  EXPECT_EQ(result.voids, expected.voids);
  EXPECT_EQ(result.genus, expected.genus);
}

INSTANTIATE_TEST_SUITE_P(Shapes, Solids, testing::ValuesIn(shapes()));
INSTANTIATE_TEST_SUITE_P(Contacts, Solids, testing::ValuesIn(contacts()));
INSTANTIATE_TEST_SUITE_P(Patterns, Solids, testing::ValuesIn(patterns()));

TEST(Contacts, AlongAnEdgeOrAtAPointAreSound) {
  EXPECT_NEAR(meshed(macrostructure("<box size='2'/><box size='2' translate='2,2,0'/>")).volume, 16,
              0.02);
  EXPECT_NEAR(meshed(macrostructure("<box size='2'/><box size='2' translate='2,2,2'/>")).volume, 16,
              0.02);
  const Meshed kissing =
      meshed(macrostructure("<sphere radius='1'/><sphere radius='1' translate='2,0,0'/>"));
  EXPECT_NEAR(kissing.volume / ball(1), 2, 0.01);
}

}  // namespace
}  // namespace meso::test
