// Lattices that are built and written without the kernel.
#include "brep/lattice.hpp"

#include <fmt/format.h>

#include "brep/kernel.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

SolidPtr filled(const std::string& shape, const std::string& cell, const std::string& diameter,
                const std::string& attributes = {}) {
  return partOf(
      fmt::format("<macrostructure id='m'>{}</macrostructure>"
                  "<pattern cell='std:{}' macrostructure='m' {}><grid size='5'/>"
                  "<set name='diameter' value='{}'/></pattern>",
                  shape, cell, attributes, diameter));
}

SolidPtr counted(const std::string& cell, int count, double diameter) {
  return partOf(
      fmt::format("<pattern cell='std:{}'><grid size='5' count='{}'/>"
                  "<set name='diameter' value='{}'/></pattern>",
                  cell, count, diameter));
}

double volumeOf(const SolidPtr& solid) {
  const ExactSolid built = buildExact(solid);
  EXPECT_NE(built.lattice(), nullptr);
  return measure(built).volume;
}

/// Of one cell of std:cubic, of side 5, with struts of diameter 1.
const double cubicCell = 3 * pi * 5 / 4 - std::sqrt(2);

TEST(DirectLattice, ABoxIsCutCarvedAndSkinned) {
  EXPECT_NEAR(volumeOf(filled("<box size='10'/>", "cubic", "1")), 8 * cubicCell, 1e-5);
  EXPECT_NEAR(volumeOf(filled("<box size='10'/>", "cubic", "1", "operation='difference'")),
              1000 - 8 * cubicCell, 1e-5);
  // The cavity is a cube of side 8, which three struts cross.
  const ExactSolid skinned = expectSolid(filled("<box size='10'/>", "cubic", "1", "skin='1'"),
                                         {1000 - 512 + 3 * pi * 8 / 4 - std::sqrt(2), 1, 1});
  EXPECT_NE(skinned.lattice(), nullptr);
}

TEST(DirectLattice, WhatIsKeptAndWhatIsCarvedMakeUpTheShape) {
  const std::vector<std::pair<std::string, double>> shapes{
      {"<sphere radius='5'/>", 500 * pi / 3},
      {"<cylinder radius='5' height='10'/>", 250 * pi},
      {"<cone bottomRadius='6' topRadius='3' height='8'/>", 168 * pi},
      {"<box size='9, 8, 7' rotate='10, 20, 30'/>", 504}};
  for (const auto& [shape, volume] : shapes) {
    for (const char* cell : {"octet", "tesseract"}) {
      SCOPED_TRACE(shape + cell);
      const char* diameter = "0.9 + z / 40";
      EXPECT_NEAR(volumeOf(filled(shape, cell, diameter)) +
                      volumeOf(filled(shape, cell, diameter, "operation='difference'")),
                  volume, 1e-3);
    }
  }
}

TEST(DirectLattice, TheKernelCutsTheSameSolid) {
  // A difference is not known to be convex.
  const SolidPtr byKernel = filled(
      "<difference><cylinder radius='4' height='7'/><box size='1' translate='9, 0, 0'/>"
      "</difference>",
      "bcc", "1.5");
  const ExactSolid cut = buildExact(byKernel);
  EXPECT_EQ(cut.lattice(), nullptr);
  expectSolid(filled("<cylinder radius='4' height='7'/>", "bcc", "1.5"),
              {measure(cut).volume, 1, 0, 1e-5});
}

TEST(DirectLattice, StrutsThatOverlapBeyondTheirNodesCloseVoids) {
  // The windows of a cubic cell close at a diameter of 5, and its middle at 5 sqrt 2.
  const ExactSolid solid = buildExact(counted("cubic", 2, 6));
  ASSERT_NE(solid.lattice(), nullptr);
  EXPECT_EQ(measure(solid).voids, 8U);
  expectSolid(counted("cubic", 2, 6), {measure(solid).volume, 1, 8, 1e-5});
}

TEST(DirectLattice, TheSurfaceHasTheGenusOfTheGraph) {
  const ExactSolid solid = buildExact(counted("octet", 2, 0.5));
  ASSERT_NE(solid.lattice(), nullptr);
  const brep::direct::Lattice& lattice = *solid.lattice();
  auto euler = std::ssize(lattice.vertices) - std::ssize(lattice.edges);
  for (const auto& face : lattice.faces) euler += 2 - std::ssize(face.loops);
  constexpr int nodes = 63, struts = 240;
  EXPECT_EQ(euler, 2 * (nodes - struts));
}

TEST(DirectLattice, SharesAFileWithOtherPartsInAnyUnit) {
  const ExactSolid lattice = buildExact(filled("<box size='10'/>", "cubic", "1"));
  const ExactSolid cube = buildExact(shapeOf("<box size='2' translate='20, 0, 0'/>"));
  for (const Unit unit : {Unit::um, Unit::mm, Unit::cm, Unit::m, Unit::in}) {
    const std::string text = stepText({{"a", cube}, {"#1='é", lattice}, {"#2", cube}}, unit);
    const auto second = text.find(R"(PRODUCT('#1=''\X2\00E9\X0\')");
    EXPECT_LT(text.find("PRODUCT('a'"), second);
    EXPECT_LT(second, text.find("PRODUCT('#2'"));
    const Measures measures = measure(*exactSolidOf(*readStep("parts.step", text)));
    EXPECT_NEAR(measures.volume, 8 * cubicCell + 16, 1e-2) << toString(unit);
    EXPECT_EQ(measures.bodies, 3U);
  }
}

TEST(DirectLattice, CanBeCancelled) {
  bool building = false;
  const Context context{
      .onProgress = [&](std::string_view stage, double) { building |= stage == "Building struts"; },
      .cancelled = [&] { return building; }};
  EXPECT_EQ(errorOf([&] { buildExact(counted("bcc", 2, 1), 0, context); }).code, "cancelled");
}

}  // namespace
}  // namespace meso::test
