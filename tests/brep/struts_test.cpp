#include "brep/struts.hpp"

#include <fmt/format.h>

#include <random>

#include "brep/builder.hpp"
#include "meso/mesher.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

SolidPtr lattice(const std::string& cell, const std::string& content,
                 const std::string& attributes = {}) {
  return partOf(
      fmt::format("<coordinateSystem id='polar' type='cylindrical'/>"
                  "<pattern cell='std:{}' {}>{}</pattern>",
                  cell, attributes, content));
}

/// A cube of 2 by 2 by 2 cells of side 5, with struts of diameter 1.
SolidPtr block(const std::string& cell) {
  return partOf(
      fmt::format("<macrostructure id='m'><box size='10'/></macrostructure>"
                  "<pattern cell='std:{}' macrostructure='m'><grid size='5'/>"
                  "<set name='diameter' value='1'/></pattern>",
                  cell));
}

void expectVolumeOfMesh(const SolidPtr& solid, std::size_t voids = 0) {
  expectSolid(solid, {measure(buildMesh(solid)).volume, 1, voids, 0.01});
}

double volumeOf(const std::vector<Strut>& struts) {
  brep::BodyList bodies = brep::strutBodies(struts, 0, {});
  brep::requireValid(bodies, {});
  return brep::volumeOf(bodies);
}

TEST(ExactStruts, CubicCellsHaveTheVolumeOfThreeCrossingCylinders) {
  expectSolid(block("cubic"), {8 * (3 * pi * 5 / 4 - std::sqrt(2))});
}

TEST(ExactStruts, BccCellsHaveTheVolumeOfFourDiagonals) {
  const ExactSolid solid =
      expectSolid(block("bcc"), {8 * (std::sqrt(3) * pi * 5 - 2 * std::sqrt(6))});
  EXPECT_EQ(facesOf(solid), "54 plane, 64 cylinder");
}

TEST(ExactStruts, OuterStrutsOfACountedGridAreWhole) {
  const ExactSolid frame =
      buildExact(lattice("cubic", "<grid size='5' count='1'/><set name='diameter' value='2'/>"));
  expectBounds(measure(frame).bounds, {{-1, -1, -1}, {6, 6, 6}});
  EXPECT_EQ(facesOf(frame), "12 cylinder, 8 sphere");
}

TEST(ExactStruts, NodeBallsThatPartTheStrutsAddTheirVolume) {
  // Each ball of radius 5 loses a cap of height 1 to each strut of radius 3.
  const double cap = pi * 14 / 3;
  expectSolid(lattice("cubic",
                      "<grid size='20' count='1'/><set name='diameter' value='6'/>"
                      "<set name='nodeDiameter' value='10'/>"),
              {8 * (500 * pi / 3 - 3 * cap) + 12 * 9 * pi * 12});
}

TEST(ExactStruts, GradedLatticesAgreeWithTheMesh) {
  const std::string grid = "<grid size='5' count='2, 1, 2'/>";
  expectVolumeOfMesh(
      lattice("bcc", grid + "<set name='diameter' value='1 + z / 10 + x * y / 100'/>"));
  expectVolumeOfMesh(lattice("bcc", grid +
                                        "<set name='diameter' value='1 + k / 2 + i / 5'/>"
                                        "<set name='nodeDiameter' value='1.2 + k / 2 + i / 5'/>"));
  expectVolumeOfMesh(lattice("cubic", grid + "<set name='diameter' value='1 + k + i / 5'/>"));
  expectVolumeOfMesh(lattice("bcc",
                             "<grid size='5, 60, 6' count='1, 6, 1' origin='6, 0, 0'/>"
                             "<set name='diameter' value='r / 8'/>",
                             "coordinateSystem='polar'"));
}

TEST(ExactStruts, ASkinEnclosesTheLattice) {
  expectVolumeOfMesh(
      partOf("<macrostructure id='m'><cylinder radius='5' height='8'/></macrostructure>"
             "<pattern cell='std:bcc' macrostructure='m' skin='1'><grid size='5'/>"
             "<set name='diameter' value='1.2'/></pattern>"),
      1);
}

TEST(ExactStruts, ATaperedStrutIsTheHullOfItsBalls) {
  // The cone touches the balls at 3/5 of their radii from their centres.
  const auto cap = [](double radius, double height) {
    return pi * height * height * (radius - height / 3);
  };
  const double cone = pi * 3.2 * (3.2 * 3.2 + 3.2 * 0.8 + 0.8 * 0.8) / 3;
  EXPECT_NEAR(volumeOf({{{{{0, 0, 0}, {3, 4, 0}}}, {4, 1}}}), cap(4, 6.4) + cone + cap(1, 0.4),
              1e-5);
}

TEST(ExactStruts, StrutsThatCrossOrRepeatCountOnce) {
  const Strut along{{{{-5, 0, 0}, {5, 0, 0}}}, {1, 1}}, across{{{{0, -5, 0}, {0, 5, 0}}}, {1, 1}};
  const Strut within{{{{1, 0, 0}, {4, 0, 0}}}, {1, 1}};
  const double capsule = 10 * pi + 4 * pi / 3;
  EXPECT_NEAR(volumeOf({along, across, within, across}), 2 * capsule - 16.0 / 3, 1e-5);
}

TEST(ExactStruts, StrutsThatClashAwayFromNodesAreUnited) {
  const Strut lower{{{{0, 0, 0}, {10, 0, 0}}}, {1, 1}}, upper{{{{0, 0, 1}, {10, 0, 1}}}, {1, 1}};
  const double section = 4 * pi / 3 + std::sqrt(3) / 2, ends = 8 * pi / 3 - 5 * pi / 12;
  EXPECT_NEAR(volumeOf({lower, upper}), 10 * section + ends, 1e-4);
}

/// Nodes in which many creases meet in one point, or nearly do.
TEST(ExactStruts, EveryNodeOfALatticeIsWrittenDownDirectly) {
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return low + (high - low) * std::ldexp(random(), -32);
  };
  for (int trial = 0; trial < 150; ++trial) {
    const double flaw = trial % 2 == 0 ? 0 : std::pow(10, between(-8, -1));
    std::vector<Strut> struts{{{}, {trial % 5 == 0 ? 0.6 : 0.1, 0.1}}};
    for (int n = 0; n < 27; ++n) {
      const Vec3 step{n % 3 - 1.0, n / 3 % 3 - 1.0, std::floor(n / 9.0) - 1};
      if (dot(step, step) != 1 + trial % 3 || random() % 4 == 0) continue;
      const double radius = trial % 7 == 0 ? 0.3 + 0.1 * static_cast<double>(random() % 3) : 0.5;
      struts.push_back({{Vec3{}, step * 4 + Vec3{between(0, flaw), between(0, flaw), 0}},
                        {radius, radius + between(-flaw, flaw)}});
    }
    SCOPED_TRACE(fmt::format("trial {}, flaw {}", trial, flaw));
    const StrutGraph graph = graphOf(struts, {});
    auto surface = brep::direct::latticeOf(graph, {}, trial % 4 / 3, {});
    // Where the flaw is as large as the tolerance, another tolerance must do.
    if (!surface.faults.empty()) surface = brep::direct::latticeOf(graph, {}, 2, {});
    ASSERT_TRUE(surface.faults.empty());
    EXPECT_NO_THROW({
      brep::BodyList bodies = brep::bodiesOf(surface, {});
      brep::requireValid(bodies, {});
    });
  }
}

}  // namespace
}  // namespace meso::test
