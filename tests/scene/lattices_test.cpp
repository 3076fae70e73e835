// Cells of struts and of surfaces.
#include <fmt/format.h>

#include <numbers>
#include <set>

#include "support.hpp"

namespace meso::test {
namespace {

const std::string polar = "<coordinateSystem id='c' type='cylindrical'/>";

std::vector<Strut> strutsOf(const std::string& body) {
  return patternOf(body)->struts(Bounds::everything());
}

std::size_t nodeCount(const std::vector<Strut>& struts) {
  std::set<std::array<double, 3>> nodes;
  for (const Strut& strut : struts) {
    for (const Vec3& end : strut.ends) nodes.insert({end.x, end.y, end.z});
  }
  return nodes.size();
}

TEST(Struts, SharedOnesComeOnce) {
  const std::string grid = "<pattern cell='std:cubic'><grid size='0.1' count='3' origin='0.7'/>";
  const std::vector<Strut> plain = strutsOf(grid + "</pattern>");
  EXPECT_EQ(plain.size(), 3U * 3 * 4 * 4);
  EXPECT_EQ(nodeCount(plain), 64U);
  EXPECT_NEAR(plain[0].radii[0], 0.01, 1e-15);
  EXPECT_EQ(strutsOf(grid + "<set name='nodeDiameter' value='0.05'/></pattern>").size(), 144U + 64);
}

TEST(Struts, TaperBetweenNodes) {
  for (const Strut& strut : strutsOf("<pattern cell='std:bcc'><grid size='10' count='1, 1, 2'/>"
                                     "<set name='diameter' value='1 + 4 * w'/></pattern>")) {
    for (int end = 0; end < 2; ++end) {
      EXPECT_NEAR(strut.radii[end], 0.5 + strut.ends[end].z / 10, 1e-12);
    }
  }
}

TEST(Struts, TheThickerOfTwoSteppedCellsWins) {
  const std::vector<Strut> struts = strutsOf(
      "<pattern cell='std:cubic'><grid size='10' count='1, 1, 2'/>"
      "<set name='diameter' value='4 - 2 * k'/></pattern>");
  ASSERT_EQ(struts.size(), 20U);
  for (const Strut& strut : struts) {
    const double radius = strut.ends[0].z + strut.ends[1].z <= 20 ? 2 : 1;
    EXPECT_EQ(strut.radii, (std::array{radius, radius}));
  }
}

TEST(Struts, AFullTurnHasNoSeam) {
  for (const std::string morph : {"false", "true"}) {
    const auto ring = [&](const std::string& grid) {
      return strutsOf(fmt::format(
          "{}<pattern cell='std:cubic' coordinateSystem='c' morph='{}'><grid {}/></pattern>", polar,
          morph, grid));
    };
    const std::vector<Strut> struts =
        ring("size='5, 360 / 7, 5' count='1, 7, 1' origin='10, 3.3, 0'");
    EXPECT_EQ(nodeCount(struts), 28U);
    EXPECT_EQ(struts.size(), 56U);
    // Two half circles between the same nodes differ only if they curve.
    EXPECT_EQ(ring("size='5, 180, 5' count='1, 2, 1' origin='10, 0, 0'").size(),
              morph == "true" ? 16U : 12U);
    EXPECT_EQ(nodeCount(ring("size='5, 60, 5' count='1, 6, 1'")), 14U);
  }
}

TEST(Struts, NodesMayMoveWithParametersAndPlace) {
  const std::string cell = R"(<unitCell id='mast'><parameter name='rise' value='1'/><struts>
    <node id='a' position='0.5, 0.5, 0'/><node id='b' position='0.5, 0.5, rise'/>
    <strut nodes='a b'/></struts></unitCell><pattern cell='mast'><grid size='10' count='3, 1, 1'/>)";
  const std::vector<Strut> graded = strutsOf(cell + "<set name='rise' value='i / 2'/></pattern>");
  ASSERT_EQ(graded.size(), 2U);
  EXPECT_TRUE(near(graded[0].ends[1], {15, 5, 5}));
  const std::vector<Strut> turned = strutsOf(cell + "<place rotate='90, 0, 0'/></pattern>");
  ASSERT_EQ(turned.size(), 3U);
  EXPECT_TRUE(near(turned[0].ends[0], {5, 0, 5}));
  EXPECT_TRUE(near(turned[0].ends[1], {5, 10, 5}));
}

TEST(Struts, ANodeOutsideThePartBorrowsAGoodDiameter) {
  const auto pattern = patternOf(R"(<macrostructure id='m'><box size='12'/></macrostructure>
    <pattern cell='std:cubic' macrostructure='m'><grid size='10'/>
      <set name='diameter' value='0.1 + sqrt(w)'/></pattern>)");
  const std::vector<Strut> found = pattern->struts({{-1, -1, -6}, {1, 1, -5}});
  ASSERT_EQ(found.size(), 1U);
  const double radius = (0.1 + std::sqrt(0.5)) / 2;
  EXPECT_NEAR(found[0].radii[0], radius, 1e-12);
  EXPECT_NEAR(found[0].radii[1], radius, 1e-12);
}

double gyroid(const Vec3& cells) {
  const Vec3 p = cells * (2 * std::numbers::pi);
  return std::cos(p.x) * std::sin(p.y) + std::cos(p.y) * std::sin(p.z) +
         std::cos(p.z) * std::sin(p.x);
}

/// Compares the surface's sign with `solid` on a skewed lattice of points in the box.
void expectSolidWhere(const std::string& body, const Bounds& box,
                      const std::function<bool(const Vec3&)>& solid) {
  const auto pattern = patternOf(body);
  int wrong = 0;
  int inside = 0;
  for (int n = 1; n <= 2000; ++n) {
    Vec3 p;
    for (int a = 0; a < 3; ++a) {
      p[a] = std::lerp(box.low[a], box.high[a], std::fmod(n * std::sqrt(2.0 + 3 * a * a), 1));
    }
    inside += solid(p) ? 1 : 0;
    wrong += (pattern->surface()(p) <= 0) != solid(p) ? 1 : 0;
  }
  EXPECT_EQ(wrong, 0) << body;
  EXPECT_GT(inside, 20) << body;
}

TEST(Surfaces, HaveThreeFormsAndEndAtTheGrid) {
  const std::string start = "<pattern cell='std:gyroid'><grid size='4' count='2' origin='1'/>";
  const Bounds grid{{1, 1, 1}, {9, 9, 9}};
  const auto check = [&](const std::string& sets, bool (*solid)(double f, const Vec3& p)) {
    expectSolidWhere(start + sets + "</pattern>", grid.grown(1), [&](const Vec3& p) {
      return grid.overlaps({p, p}) && solid(gyroid((p - grid.low) / 4), p);
    });
  };
  check("<set name='isovalue' value='0.4'/><set name='eccentricity' value='0.2'/>",
        [](double f, const Vec3&) { return std::abs(f - 0.2) <= 0.4; });
  check("<set name='form' value='endo'/><set name='isovalue' value='sqrt(w) - 0.5'/>",
        [](double f, const Vec3& p) { return f <= std::sqrt((p.z - 1) / 8) - 0.5; });
  check("<set name='form' value='if(i == 0, exo, endo)'/>",
        [](double f, const Vec3& p) { return p.x < 5 ? f >= 0 : f <= 0; });
  check("<set name='form' value='endo'/><place translate='1, 0, 0'/>", [](double, const Vec3& p) {
    return gyroid((p - Vec3{2, 1, 1}) / 4) <= 0;
  });
}

TEST(Surfaces, FollowTheCoordinates) {
  for (const int count : {12, 7}) {
    expectSolidWhere(
        polar + "<pattern cell='std:gyroid' coordinateSystem='c'><grid size='8, 30, 8' count='1, " +
            std::to_string(count) + ", 2' origin='10, -45, 0'/></pattern>",
        {{-20, -20, -1}, {20, 20, 17}}, [&](const Vec3& p) {
          const double turn = std::fmod(std::atan2(p.y, p.x) * 180 / std::numbers::pi + 405, 360);
          const Vec3 cells{(std::hypot(p.x, p.y) - 10) / 8, turn / 30, p.z / 8};
          const Bounds grid{{0, 0, 0}, {1, static_cast<double>(count), 2}};
          return grid.overlaps({cells, cells}) && std::abs(gyroid(cells)) <= 0.3;
        });
  }
}

TEST(Surfaces, AnEquationThatDoesNotRepeatIsTiled) {
  expectSolidWhere(R"(<unitCell id='c'><surface equation='x + y - 1'/></unitCell>
    <macrostructure id='m'><box size='8'/></macrostructure>
    <pattern cell='c' macrostructure='m'><grid size='2'/><set name='form' value='endo'/></pattern>)",
                   {{-4, -4, -4}, {4, 4, 4}}, [](const Vec3& p) {
                     return std::fmod(p.x + 4, 2) + std::fmod(p.y + 4, 2) <= 2;
                   });
}

}  // namespace
}  // namespace meso::test
