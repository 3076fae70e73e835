#include "grading_support.hpp"

namespace meso::test {
namespace {

std::string change(const std::string& cell, const std::string& where,
                   const std::string& sets = "") {
  return "<switch cell='std:" + cell + "' where='" + where + "'>" + sets + "</switch>";
}

/// The struts whose middles lie strictly between two heights.
std::vector<Strut> between(const BoundPattern& pattern, double low, double high) {
  std::vector<Strut> struts = allStruts(pattern);
  std::erase_if(struts, [&](const Strut& strut) {
    const double z = (strut.ends[0].z + strut.ends[1].z) / 2;
    return z <= low || z >= high;
  });
  return struts;
}

TEST(Switch, JoinsEveryPairOfStandardCells) {
  const std::vector<std::string> cells = standardStrutCells();
  for (const std::string& first : cells) {
    for (const std::string& second : cells) {
      // The two meet across all three axes. Each of the regions is in one piece on its own.
      const std::vector<Strut> struts = allStruts(*patternOf(
          lattice(first, "<grid size='1' count='2'/>" + change(second, "i + j + k == 3"))));
      const std::size_t alone =
          piecesOf(allStruts(*patternOf(lattice(first, "<grid size='1' count='2'/>"))));
      EXPECT_LE(piecesOf(struts), alone) << first << " to " << second;
      if (first == second) continue;
      EXPECT_EQ(nearMisses(struts), 0U) << first << " to " << second;
      EXPECT_EQ(piecesOf(allStruts(*patternOf(lattice(
                    first, "<grid size='1' count='2'/>" + change(second, "mod(i + j + k, 2)"))))),
                1U)
          << first << " among " << second;
    }
  }
}

TEST(Switch, TiesEachLooseNodeToTheNearest) {
  const auto pattern =
      patternOf(lattice("kelvin", "<grid size='4' count='1, 1, 2'/>" + change("bcc", "z > 4")));
  EXPECT_FALSE(pattern->uniform());
  EXPECT_EQ(between(*pattern, 4, 8).size(), 8U);
  // The square of the one, and from each of its corners two ties to those of the other.
  std::size_t ties = 0;
  const std::vector<Strut> face = between(*pattern, 3.99, 4.01);
  for (const Strut& strut : face)
    ties += std::abs(norm(strut.ends[1] - strut.ends[0]) - std::sqrt(5.0)) < 1e-9 ? 1 : 0;
  EXPECT_EQ(face.size(), 12U);
  EXPECT_EQ(ties, 8U);
  // Cells that touch need none.
  EXPECT_EQ(allStruts(*patternOf(lattice("octet",
                                         "<grid size='4' count='1, 1, 2'/>" + change("bcc", "k"))))
                .size(),
            36U + 8);
}

TEST(Switch, TheFirstThatHoldsCountsWithItsOwnSets) {
  const auto pattern = patternOf(lattice(
      "bcc", "<grid size='1' count='1, 1, 3'/>" + set("diameter", "0.1") + set("truncation", "1") +
                 change("tcubic", "k == 2") + change("bcc", "k > 0", set("diameter", "0.3"))));
  EXPECT_EQ(between(*pattern, 0, 1).at(0).radii[0], 0.05);
  EXPECT_EQ(between(*pattern, 1, 2).at(0).radii[0], 0.15);
  // A cuboctahedron's struts, but for those at its top and bottom.
  EXPECT_EQ(between(*pattern, 2, 3).size(), 16U);
  EXPECT_EQ(between(*pattern, 2, 3).at(0).radii[0], 0.05);
  EXPECT_EQ(allInstances(*pattern).at(1).parameters.at(0).at(0), 0.3);
}

TEST(Switch, EachCellMeetsItsDensity) {
  const auto pattern = patternOf(lattice(
      "kelvin", "<grid size='1' count='3, 3, 9'/>" + set("density", "0.2") +
                    change("octet", "k > 5", set("density", "0.4")) + change("bcc", "k > 2")));
  EXPECT_NEAR(solidShareIn(*pattern, {{1, 1, 1}, {2, 2, 2}}), 0.2, 0.002);
  EXPECT_NEAR(solidShareIn(*pattern, {{1, 1, 4}, {2, 2, 5}}), 0.2, 0.002);
  EXPECT_NEAR(solidShareIn(*pattern, {{1, 1, 7}, {2, 2, 8}}), 0.4, 0.004);
  EXPECT_TRUE(faultsOf(lattice("bcc", "<grid size='1' count='2'/>" + set("diameter", "0.2") +
                                          change("fcc", "k", set("density", "0.3"))))
                  .empty());
}

TEST(Switch, JoinsAcrossSeamsAndInGradedGrids) {
  const std::string ring = "<coordinateSystem id='c' type='cylindrical'/>";
  const auto closed =
      patternOf(ring + lattice("kelvin",
                               "<grid size='5, 45, 5' count='1, 8, 1' origin='10, 0, 0'/>" +
                                   change("bcc", "j > 3"),
                               "coordinateSystem='c'"));
  // Four Kelvin cells share three squares, and each of the two changes has eight ties.
  EXPECT_EQ(allStruts(*closed).size(), 4U * 36 - 3 * 4 + 4 * 8 + 2 * 8);
  const std::vector<Strut> graded = allStruts(
      *patternOf("<macrostructure id='m'><box size='8'/></macrostructure>" +
                 lattice("tco",
                         "<grid size='3 + z / 8'/>" + set("truncation", "clamp(u, 0.2, 0.8)") +
                             change("bcc", "x * z > 0"),
                         "macrostructure='m'")));
  EXPECT_EQ(piecesOf(graded), 1U);
}

TEST(Switch, ReachesACellWithNoNodeOnTheFace) {
  const auto pattern = patternOf(
      "<unitCell id='c'><struts><strut points='0.5, 0.5, 0.3; 0.5, 0.5, 0.7'/></struts></unitCell>"
      "<pattern cell='c'><grid size='1' count='1, 1, 2'/>" +
      change("bcc", "k") + "</pattern>");
  EXPECT_EQ(allStruts(*pattern).size(), 1U + 1 + 4 + 8);
  EXPECT_EQ(piecesOf(allStruts(*pattern)), 1U);
}

TEST(Switch, FaultsAreNamed) {
  const std::string grid = "<grid size='1' count='2'/>";
  EXPECT_TRUE(refused(lattice("bcc", grid + change("gyroid", "k")), "bad-pattern", "std:gyroid"));
  EXPECT_TRUE(refused(lattice("gyroid", grid + change("bcc", "k")), "bad-pattern", "std:gyroid"));
  EXPECT_TRUE(refused(lattice("bcc", grid + change("kelvn", "k")), "unknown-name", "std:kelvin"));
  EXPECT_TRUE(
      refused(lattice("bcc", grid + change("fcc", "1 / k")), "not-finite", "instance (0, 0, 0)"));
  EXPECT_TRUE(refused(lattice("bcc", grid + set("truncation", "1") + change("fcc", "k")),
                      "unknown-name", "truncation"));
  EXPECT_TRUE(refused(lattice("tco", grid + change("fcc", "k", set("truncation", "1"))),
                      "unknown-name", "std:fcc"));
}

}  // namespace
}  // namespace meso::test
