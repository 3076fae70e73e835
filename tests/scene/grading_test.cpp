// The values at nodes: sections, densities and moving nodes; and struts that are left out.
#include <map>
#include <numbers>
#include <thread>

#include "grading_support.hpp"

namespace meso::test {
namespace {

constexpr double pi = std::numbers::pi;
const std::string three = "<grid size='1' count='3'/>";
const Bounds middleCell{{1, 1, 1}, {2, 2, 2}};

double firstRadius(const std::string& body) { return allStruts(*patternOf(body)).at(0).radii[0]; }

TEST(Roundness, IsTakenAtEachNodeAndTurnedWithTheCell) {
  const auto pattern =
      patternOf("<coordinateSystem id='c' zAxis='0, 1, 0' xAxis='1, 0, 0'/>" +
                lattice("cubic", "<grid size='5' count='1, 1, 2'/>" + set("roundness", "w"),
                        "coordinateSystem='c'"));
  EXPECT_FALSE(pattern->round());
  for (const Strut& strut : allStruts(*pattern)) {
    for (int end = 0; end < 2; ++end)
      EXPECT_NEAR(strut.roundness[end], strut.ends[end].y / 10, 1e-12);
    if (strut.roundness[0] + strut.roundness[1] == 2) continue;
    const bool upright = std::abs(strut.ends[0].y - strut.ends[1].y) > 1;
    EXPECT_TRUE(near(strut.across, upright ? Vec3{1, 0, 0} : Vec3{0, 1, 0}));
  }
  EXPECT_TRUE(patternOf(lattice("cubic", three + set("roundness", "1")))->round());
  EXPECT_TRUE(
      refused(lattice("cubic", three + set("roundness", "2 * w")), "out-of-range", "instance"));
}

TEST(Roundness, CornersAreWithinBoundsAndQueries) {
  const auto pattern = patternOf(
      lattice("fcc", "<grid size='10' count='1'/>" + set("diameter", "2") + set("roundness", "0")));
  // The end of a face's diagonal is a cube, turned by 45 degrees.
  EXPECT_LE(pattern->bounds().low.x, -std::numbers::sqrt2);
  EXPECT_FALSE(pattern->struts({{-1.4, -0.01, -0.01}, {-1.39, 0.01, 0.01}}).empty());
}

TEST(Roundness, NamesOfTheDocumentAndOfTheCellKeepTheirMeaning) {
  const auto with = [](const std::string& parameters, const std::string& sets) {
    return "<unitCell id='rod'>" + parameters +
           "<parameter name='diameter' value='density + roundness'/><struts>"
           "<node id='a' position='0, 0, 0'/><node id='b' position='1, 1, 1'/>"
           "<strut nodes='a b'/></struts></unitCell>"
           "<pattern cell='rod'><grid size='50' count='1'/>" +
           sets + "</pattern>";
  };
  const std::string both =
      "<parameter name='density' value='3'/><parameter name='roundness' value='5'/>";
  EXPECT_EQ(firstRadius(both + with("", "")), 4);
  EXPECT_EQ(firstRadius(with(both, set("density", "7"))), 6);
  EXPECT_TRUE(patternOf(with(both, set("roundness", "0.5")))->round());
}

TEST(Density, AgreesWithClosedForms) {
  for (const double density : {0.005, 0.05, 0.2, 0.5, 0.9}) {
    const std::string sets = three + set("density", std::to_string(density));
    const double r = firstRadius(lattice("cubic", sets));
    EXPECT_NEAR((3 * pi - 8 * std::numbers::sqrt2 * r) * r * r / density, 1, 0.002) << density;
    const double side = 2 * firstRadius(lattice("cubic", sets + set("roundness", "0")));
    EXPECT_NEAR((3 - 2 * side) * side * side / density, 1, 0.002) << density;
  }
  // A ball, and three rods less what lies within it, in a stretched cell measured in inches.
  const auto pattern =
      patternOf(lattice("cubic", "<grid size='1, 2, 3' count='1'/>" + set("density", "0.1") +
                                     set("nodeDiameter", "0.8")),
                "in");
  const double r = allStruts(*pattern).at(0).radii[0] / 25.4;
  const double ball = 4 * pi / 3 * std::pow(0.4, 3);
  const double rodInBall = ball - 4 * pi / 3 * std::pow(0.16 - r * r, 1.5);
  EXPECT_NEAR((ball + 6 * pi * r * r - 3 * rodInBall) / 6, 0.1, 0.0002);
}

TEST(Density, IsMetByEveryStandardCell) {
  for (const std::string& cell : standardStrutCells()) {
    for (const double density : {0.15, 0.6, 0.99}) {
      const auto pattern = patternOf(lattice(
          cell, "<grid size='1, 1, 1.3' count='3'/>" + set("density", std::to_string(density))));
      EXPECT_NEAR(
          solidShareIn(*pattern, {{1, 1, 1.3}, {2, 2, 2.6}}, density < 0.5 ? 56 : 32) / density, 1,
          0.01)
          << cell << " " << density;
    }
  }
}

TEST(Density, CountsSectionsBallsAndTruncation) {
  for (const std::string& body :
       {lattice("octet", three + set("density", "0.3") + set("roundness", "0")),
        lattice("kelvin", three + set("density", "0.3") + set("roundness", "0.4") +
                              set("nodeDiameter", "0.3")),
        lattice("tco", three + set("density", "0.3") + set("truncation", "w")),
        lattice("bcc", three + set("density", "0.3") + set("nodeDiameter", "0.5 + 0.05 * w"))}) {
    EXPECT_NEAR(solidShareIn(*patternOf(body), middleCell), 0.3, 0.003) << body;
  }
  const auto follows = patternOf(
      "<unitCell id='c'><parameter name='nodeDiameter' value='2 * diameter'/><struts>"
      "<strut points='0, 0, 0; 1, 0, 0' symmetry='cube'/></struts></unitCell><pattern cell='c'>" +
      three + set("density", "0.3") + "</pattern>");
  EXPECT_NEAR(solidShareIn(*follows, middleCell), 0.3, 0.002);
  const double radius = allStruts(*follows).at(0).radii[0];
  EXPECT_NEAR(allInstances(*follows).at(0).parameters.at(0).at(0), 4 * radius, 1e-9);
}

TEST(Density, IsLocalWhereItIsGraded) {
  const auto pattern = patternOf(
      lattice("octet", "<grid size='1' count='3, 3, 4'/>" + set("density", "mix(0.1, 0.5, w)")));
  for (const double k : {0.0, 1.0, 2.0, 3.0}) {
    EXPECT_NEAR(solidShareIn(*pattern, {{1, 1, k}, {2, 2, k + 1}}) / (0.15 + 0.1 * k), 1, 0.01);
  }
  const auto byField =
      patternOf("<field id='f' src='line.csv'/>" +
                lattice("bcc", "<grid size='2' count='10, 3, 3'/>" + set("density", "f / 100")));
  EXPECT_NEAR(solidShareIn(*byField, {{14, 2, 2}, {16, 4, 4}}), 0.3, 0.003);
}

TEST(Density, IsMetWhereCellsChangeShape) {
  const std::string density = set("density", "0.3");
  const std::string curved = "coordinateSystem='c' morph='true'";
  const auto disc =
      patternOf("<coordinateSystem id='c' type='cylindrical'/>" +
                lattice("bcc", "<grid size='5, 30, 5' count='4, 12, 3'/>" + density, curved));
  EXPECT_NEAR(solidShareIn(*disc, {{0, 0, 5}, {15, 15, 10}}, 64,
                           [](const Vec3& p) { return std::hypot(p.x, p.y) < 15; }),
              0.3, 0.003);
  const auto shell = patternOf(
      "<coordinateSystem id='c' type='spherical'/>" +
      lattice("bcc", "<grid size='5, 15, 15' count='3, 24, 12' origin='10, 0, -90'/>" + density,
              curved));
  EXPECT_NEAR(solidShareIn(*shell, {{}, {20, 20, 20}}, 80,
                           [](const Vec3& p) { return std::abs(norm(p) - 17.5) < 2.5; }),
              0.3, 0.003);
  const auto mapped = patternOf(
      "<coordinateSystem id='c' type='mapped' value='6 * u + 2 * w, 3 * v, 3 * w + 3 * w^2'/>" +
      lattice("kelvin", "<grid size='1/6, 1/3, 1/6'/>" + density, "coordinateSystem='c'"));
  EXPECT_NEAR(solidShareIn(*mapped, {{3, 1, 4.0 / 3}, {4, 2, 10.0 / 3}}), 0.3, 0.003);
  const auto graded =
      patternOf(lattice("bcc", "<grid size='1, 1, 0.6 + 0.2 * k' count='3, 3, 5'/>" + density));
  EXPECT_NEAR(solidShareIn(*graded, {{1, 1, 0.6}, {2, 2, 1.4}}), 0.3, 0.003);
  EXPECT_NEAR(solidShareIn(*graded, {{1, 1, 3.6}, {2, 2, 5}}), 0.3, 0.003);
}

TEST(Density, IsSmoothAndTheSameInAnyOrder) {
  const std::string body = lattice(
      "bcc", "<grid size='1' count='20, 20, 200'/>" + set("density", "mix(0.005, 0.95, w)"));
  const auto pattern = patternOf(body);
  std::thread other([&] { pattern->struts({{5, 5, 100}, {6, 6, 200}}); });
  const std::vector<Strut> column = pattern->struts({{0.4, 0.4, 0}, {0.6, 0.6, 200}});
  other.join();
  const std::vector<Strut> again = patternOf(body)->struts({{0.4, 0.4, 0}, {0.6, 0.6, 200}});
  ASSERT_EQ(column.size(), again.size());
  std::map<double, double> radii;
  for (std::size_t n = 0; n < column.size(); ++n) {
    EXPECT_EQ(column[n].radii, again[n].radii);
    for (int end = 0; end < 2; ++end) radii[column[n].ends[end].z] = column[n].radii[end];
  }
  ASSERT_EQ(radii.size(), 401U);
  for (auto at = std::next(radii.begin()); at != radii.end(); ++at) {
    EXPECT_GT(at->second, std::prev(at)->second);
    EXPECT_LT(at->second - std::prev(at)->second, 0.004);
  }
}

TEST(Density, OutOfReachIsRefusedWithTheRange) {
  const auto bcc = [](const std::string& sets) { return lattice("bcc", three + sets); };
  EXPECT_TRUE(refused(bcc(set("density", "0.2") + set("diameter", "1")), "bad-pattern", "both"));
  EXPECT_TRUE(refused(bcc(set("density", "25")), "out-of-range", "at most 0.999"));
  EXPECT_TRUE(refused(bcc(set("density", "w")), "out-of-range", "instance (0, 0, 0)"));
  // Two balls of diameter 0.5 fill 0.131 of the cell.
  EXPECT_TRUE(refused(bcc(set("density", "0.1") + set("nodeDiameter", "0.5")), "out-of-range",
                      "from 0.13"));
  EXPECT_TRUE(refused(bcc(set("density", "0.3 - w / 4") + set("nodeDiameter", "0.5")),
                      "out-of-range", "instance (0, 0, 2)"));
}

TEST(Grading, FollowsRulesByLayerAndByPosition) {
  const std::string grid = "<grid size='10' count='2, 2, 5'/>";
  for (const Strut& strut : allStruts(*patternOf(
           lattice("bcc", grid + set("diameter", "3 + 2 * sin(6 * mix(1, 2, k / 4))"))))) {
    const double k = std::floor((strut.ends[0].z + strut.ends[1].z) / 20);
    for (const double radius : strut.radii)
      EXPECT_NEAR(2 * radius, 3 + 2 * std::sin(6 + 1.5 * k), 1e-12);
  }
  const std::string spherical = "mix(1, 3, sqrt(((2*u-1)^2 + (2*v-1)^2 + (2*w-1)^2)/3))";
  for (const Strut& strut :
       allStruts(*patternOf(lattice("octet", grid + set("diameter", spherical))))) {
    const Vec3& p = strut.ends[0];
    EXPECT_NEAR(2 * strut.radii[0],
                1 + 2 * norm({p.x / 10 - 1, p.y / 10 - 1, p.z / 25 - 1}) / std::numbers::sqrt3,
                1e-12);
  }
  // Of the struts that two layers share, the thicker is kept.
  const std::vector<Strut> layers =
      allStruts(*patternOf(lattice("cubic", three + set("diameter", "0.1 + k / 10"))));
  EXPECT_EQ(layers.size(), 144U);
  for (const Strut& strut : layers) {
    const double k = std::min({strut.ends[0].z, strut.ends[1].z, 2.0});
    EXPECT_NEAR(2 * strut.radii[0], 0.1 + k / 10, 1e-12);
  }
}

TEST(Truncation, IsTakenAtEachNode) {
  const std::vector<Strut> struts =
      allStruts(*patternOf(lattice("tcubic", three + set("truncation", "mix(0.2, 0.8, w)"))));
  EXPECT_EQ(struts.size(), allStruts(*patternOf(lattice("tcubic", three))).size());
  for (const Strut& strut : struts) {
    // A node lies on an edge, at half of its truncation from the nearest corner.
    const Vec3& p = strut.ends[0];
    const double fromCorner =
        norm({std::remainder(p.x, 1), std::remainder(p.y, 1), std::remainder(p.z, 1)});
    EXPECT_NEAR(2 * fromCorner, 0.2 + 0.2 * p.z, 1e-6);
  }
  EXPECT_TRUE(
      refused(lattice("tcubic", three + set("truncation", "1.1 * w")), "out-of-range", "instance"));
}

TEST(Truncation, LeavesTheLatticeConnected) {
  for (const char* cell : {"tcubic", "rco", "tco"}) {
    for (const char* rule : {"w", "k / 2", "0.4 + k / 100", "(i + j + k) / 6",
                             "if(z > 1.4, 0.9, 0.1)", "(u + k / 2) / 2", "random(i, j, k)"}) {
      const std::vector<Strut> struts =
          allStruts(*patternOf(lattice(cell, three + set("truncation", rule))));
      EXPECT_EQ(piecesOf(struts), 1U) << cell << " " << rule;
      EXPECT_EQ(nearMisses(struts), 0U) << cell << " " << rule;
    }
  }
}

TEST(Truncation, OfACellOfNamedNodesIsTakenAtItsCentre) {
  const auto pattern = patternOf(
      "<unitCell id='c'><parameter name='truncation' value='0'/><struts>"
      "<node id='a' position='truncation, 0, 0'/><node id='b' position='truncation, 0, 1'/>"
      "<strut nodes='a b'/></struts></unitCell><pattern cell='c'><grid size='1' count='1, 1, 2'/>" +
      set("truncation", "w") + "</pattern>");
  const std::vector<Strut> struts = allStruts(*pattern);
  ASSERT_EQ(struts.size(), 2U);
  EXPECT_TRUE(near(struts[0].ends[1], {0.25, 0, 1}));
  EXPECT_TRUE(near(struts[1].ends[0], {0.75, 0, 1}));
}

TEST(LeftOut, AStrutThroughThePartIsWarnedOf) {
  const auto plate = [](const std::string& size, const std::string& diameter) {
    return "<macrostructure id='m'><box size='" + size + ", " + size +
           ", 2' translate='0, 0, 5'/></macrostructure>" +
           lattice("cubic", "<grid size='10'/>" + set("diameter", diameter), "macrostructure='m'");
  };
  for (const char* size : {"30", "3000"}) {
    EXPECT_TRUE(
        refused(plate(size, "if(x > 5, 1, 3 - abs(z - 5))"), "strut-left-out", "at the point"));
    EXPECT_TRUE(faultsOf(plate(size, "z")).empty());
  }
  EXPECT_TRUE(refused(lattice("bcc", three + set("diameter", "abs(z - 1.5)")), "not-positive",
                      "(0.5, 0.5, 1.5)"));
}

TEST(LeftOut, AStrutOfNoLengthIsWarnedOfButOnAnAxis) {
  const auto ring = [](const std::string& grid) {
    return "<coordinateSystem id='c' type='cylindrical'/>" +
           lattice("cubic", grid, "coordinateSystem='c'");
  };
  EXPECT_TRUE(refused(ring("<grid size='5, 360, 5' count='1' origin='10, 0, 0'/>"),
                      "strut-left-out", "no length"));
  EXPECT_TRUE(faultsOf(ring("<grid size='5, 45, 5' count='2, 8, 1'/>")).empty());
}

}  // namespace
}  // namespace meso::test
