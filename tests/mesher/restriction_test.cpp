// The contract of Implicit::restricted, on which neighbouring blocks' agreement rests.
#include <random>

#include "implicit/combinations.hpp"
#include "implicit/point_list.hpp"
#include "implicit/solid_functions.hpp"
#include "mesher/support.hpp"

namespace meso::test {
namespace {

class Restricted : public testing::TestWithParam<const char*> {};

TEST_P(Restricted, EqualsTheWholeWithinTheBand) {
  const SolidPtr solid = partOf(GetParam());
  SolidFunctions functions({}, {});
  constexpr double reach = 0.2;
  const ImplicitPtr whole = functions.function(solid, reach);
  std::mt19937 random(1);
  const auto pointIn = [&](const Bounds& box) {
    std::uniform_real_distribution<double> share;
    return box.low +
           Transform::scaling(box.size())(Vec3{share(random), share(random), share(random)});
  };
  int withinBand = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Bounds box = solid->bounds.grown(1);
    Restriction part{{}, whole};
    for (int level = 0; level < 4; ++level) {
      const Vec3 half = box.size() / 2, low = pointIn({box.low, box.low + half});
      box = {low, low + half};
      part = part.function->restricted(box, {-reach, reach});
      const Vec3 point = pointIn(box);
      const double expected = std::clamp(valueAt(*whole, point), -reach, reach);
      ASSERT_NEAR(std::clamp(valueAt(*part.function, point), -reach, reach), expected, 1e-12);
      ASSERT_LE(std::min(part.range.low, reach), expected + 1e-12);
      ASSERT_GE(std::max(part.range.high, -reach), expected - 1e-12);
      withinBand += std::abs(expected) < reach;
    }
  }
  EXPECT_GT(withinBand, 20);
}

INSTANTIATE_TEST_SUITE_P(
    Solids, Restricted,
    testing::Values(
        "<macrostructure id='a'><difference><box size='5' rotate='10,20,30'/>"
        "<torus majorRadius='2' minorRadius='0.7'/><ellipsoid radii='1,2,3'/></difference>"
        "<cone bottomRadius='1' topRadius='2' height='4' scale='1,2,1'/></macrostructure>",
        "<macrostructure id='a'><shell thickness='0.5'>"
        "<extrude height='4' points='0,0; 4,0; 4,1; 1,1; 2,2; 1,3; 0,3'/></shell>"
        "<revolve angle='200' points='2,0; 3,0; 4,3; 2,1'/></macrostructure>",
        "<macrostructure id='a'><blend weight='z / 4'><box size='4'/><sphere radius='2'/></blend>"
        "</macrostructure>",
        "<macrostructure id='a'><sphere radius='6'/></macrostructure>"
        "<pattern cell='std:bcc' macrostructure='a' skin='0.5'><grid size='3'/>"
        "<set name='diameter' value='0.8 + x / 20'/></pattern>",
        "<pattern cell='std:bcc'><grid size='3' count='2'/><set name='diameter' value='0.6 + u / "
        "3'/>"
        "<set name='roundness' value='w'/></pattern>",
        "<coordinateSystem id='s' type='spherical'/>"
        "<pattern cell='std:bcc' coordinateSystem='s' morph='true'>"
        "<grid size='3,45,30' count='1,2,2' origin='3,0,0'/><set name='roundness' "
        "value='0'/></pattern>",
        "<pattern cell='std:bcc' fillet='0.4'><grid size='3' count='3,2,2'/>"
        "<set name='diameter' value='0.5 + u / 2'/></pattern>",
        "<unitCell id='c'><ellipsoid radii='0.2,1,1'/></unitCell>"
        "<pattern cell='c'><grid size='2' count='3'/><place rotate='20 * i, 30 * j, 0'/></pattern>",
        "<coordinateSystem id='s' type='spherical'/><unitCell id='c'><box "
        "size='1,30,20'/></unitCell>"
        "<pattern cell='c' coordinateSystem='s' morph='true'>"
        "<grid size='2,45,30' count='2,8,4' origin='2,0,-60'/></pattern>"));

TEST(LeastStretch, IsTheSmallestSingularValue) {
  const Transform turn = partOf(macrostructure("<box size='1' rotate='10,20,30'/>"))->transform;
  EXPECT_NEAR(leastStretch(turn * Transform::scaling({3, -0.5, 2}) * turn), 0.5, 1e-9);
  EXPECT_NEAR(leastStretch(Transform::scaling({2, 2, 7})), 2, 1e-7);
  EXPECT_NEAR(leastStretch({{{{1, 0, 0}, {1, 1, 0}, {0, 0, 1}}}}), std::numbers::phi - 1, 1e-9);
}

}  // namespace
}  // namespace meso::test
