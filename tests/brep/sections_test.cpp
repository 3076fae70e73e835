// Exact solids of struts that are not round.
#include "brep/support.hpp"
#include "meso/mesher.hpp"

namespace meso::test {
namespace {

SolidPtr lattice(const std::string& attributes, const std::string& count,
                 const std::string& diameter, const std::string& roundness) {
  return partOf(
      "<unitCell id='post'><struts><strut points='0,0,0; .3,.4,0'/></struts></unitCell>"
      "<coordinateSystem id='round' type='cylindrical'/><pattern " +
      attributes + "><grid size='10' count='" + count + "'/><set name='diameter' value='" +
      diameter + "'/><set name='roundness' value='" + roundness + "'/></pattern>");
}

TEST(Sections, SquareCubicLatticeHasFlushFaces) {
  const ExactSolid cage =
      expectSolid(lattice("cell='std:cubic'", "1", "2", "0"), {8 * 8 + 12 * 32});
  EXPECT_EQ(facesOf(cage), "30 plane");
}

TEST(Sections, RoundedBarHasSteinersVolume) {
  expectSolid(lattice("cell='post'", "1", "2", "0.5"), {6 + 13 + 2 * pi + pi / 6});
}

TEST(Sections, ThatChangeAgreeWithTheMesh) {
  // A cube to a ball; flats that widen while corners recede; and one end within the other.
  for (const auto& [diameter, roundness] : {std::pair{"2", "x / 3"},
                                            {"2 + x / 15", "0.2 + x / 4"},
                                            {"3 - x / 3", "0.5"},
                                            {"1 + 5 * x", "0.5"}}) {
    const SolidPtr strut = lattice("cell='post'", "1", diameter, roundness);
    expectSolid(strut, {.volume = measure(buildMesh(strut)).volume, .tolerance = 3e-3});
  }
}

TEST(Sections, MeetAtAnAngle) {
  const SolidPtr star = lattice("cell='std:bcc'", "1", "2", "0.5");
  expectSolid(star, {.volume = measure(buildMesh(star)).volume, .tolerance = 3e-3});
}

TEST(Sections, HaveNoExactFormIfCurvedOrBlended) {
  for (const char* attributes :
       {"cell='std:bcc' fillet='1'", "cell='std:cubic' coordinateSystem='round' morph='true'"}) {
    EXPECT_EQ(errorOf([&] { checkExact(lattice(attributes, "1", "2", "0")); }).code,
              "no-exact-form");
  }
}

}  // namespace
}  // namespace meso::test
