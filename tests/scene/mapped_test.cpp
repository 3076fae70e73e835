// Mapped coordinate systems, and seams, axes and poles in all curved ones.
#include <fmt/format.h>

#include <numbers>
#include <random>
#include <set>

#include "expression/tape.hpp"
#include "scene/support.hpp"

namespace meso::test {
namespace {

constexpr double pi = std::numbers::pi;

std::string byValue(const std::string& value, const std::string& more = "") {
  return "<coordinateSystem id='s' type='mapped' value='" + value + "' " + more + "/>";
}
std::string byEnds(const std::string& from, const std::string& to) {
  return "<coordinateSystem id='s' type='mapped'><from " + from + "/><to " + to +
         "/></coordinateSystem>";
}
std::string pattern(const std::string& cell, const std::string& grid,
                    const std::string& content = "", const std::string& attributes = "") {
  return fmt::format("<pattern cell='{}' coordinateSystem='s' {}><grid {}/>{}</pattern>", cell,
                     attributes, grid, content);
}

const std::string ring = byValue("(15 + 5 * u) * cos(tau * v), (15 + 5 * u) * sin(tau * v), 6 * w");
const std::string torus = byValue(
    "(20 + 6 * w * cos(tau * v)) * cos(tau * u), (20 + 6 * w * cos(tau * v)) * sin(tau * u), "
    "6 * w * sin(tau * v)");
const std::string ball =
    byEnds("value='9 * (sin(pi * v) * cos(tau * u), sin(pi * v) * sin(tau * u), cos(pi * v))'",
           "value='0, 0, 0'");
const std::string cylindrical = "<coordinateSystem id='s' type='cylindrical' origin='1, 2, 3'/>";

/// "nodes struts", where only the very same position is one node.
std::string graphOf(const std::string& body) {
  const auto cells = patternOf(body);
  const std::vector<Strut> struts = cells->struts(cells->bounds());
  std::set<std::array<double, 3>> nodes;
  for (const Strut& strut : struts) {
    for (const Vec3& end : strut.ends) nodes.insert({end.x, end.y, end.z});
  }
  return fmt::format("{} {}", nodes.size(), struts.size());
}

TEST(Mapped, TheValueLiesInTheFrameAndInTheDocumentsUnit) {
  const auto cells = patternOf(
      "<coordinateSystem id='p' origin='1, 0, 0'/>" +
          byValue("2 * u, 3 * v, 4 * w + u * v", "parent='p' origin='0, 1, 0' xAxis='0, 1, 0'") +
          probeCell +
          pattern("probe", "size='1' count='2, 1, 1'", "<set name='p' value='u, v + x, w'/>"),
      "cm");
  EXPECT_TRUE(near(cells->position({1, 2, 3}), {-50, 30, 140}));
  const std::vector<Instance> all = allInstances(*cells);
  ASSERT_EQ(all.size(), 2U);
  EXPECT_TRUE(near(probed(all[1]), {1.5, 3.5, 0.5}));
}

TEST(Mapped, EndsTakeOtherParameters) {
  const auto cells = patternOf(
      byEnds("value='10 * u, 8 * v, 0' u='u / 2'", "value='8 * v, 8 * u, 6' u='v' v='u'") +
      pattern("std:bcc", "size='1'"));
  EXPECT_TRUE(near(cells->position({1, 0.5, 0.5}), {6.5, 4, 3}));
}

TEST(Mapped, ShapesLieAlongTheLocalDirections) {
  const auto cells = patternOf(ring + ballCell + pattern("ball", "size='1, 1 / 2, 1'"));
  const Transform placed = allInstances(*cells).front().transform;
  EXPECT_TRUE(near(placed.origin, {0, 17.5, 3}));
  EXPECT_TRUE(near(placed.axes[0], {0, 1, 0}, 1e-7));
  EXPECT_TRUE(near(placed.axes[1], {-1, 0, 0}, 1e-7));
}

TEST(Mapped, TheUsualDiameterIsAFifthOfTheShortestTrueLength) {
  const auto cells =
      patternOf(byValue("4 * u, 3 * v, 5 * w") + pattern("std:bcc", "size='1 / 2'"), "cm");
  EXPECT_NEAR(cells->struts(cells->bounds()).front().radii[0], 1.5, 1e-9);
}

TEST(Mapped, FaultsSayWhere) {
  const std::string bcc = pattern("std:bcc", "size='1 / 2'");
  EXPECT_TRUE(refused(byValue("u, v, (w - 0.5)^2") + bcc, "bad-coordinates",
                      "folds over at u = 0, v = 0, w = 0.5,"));
  EXPECT_TRUE(refused(byValue("u, v, 0") + bcc, "bad-coordinates", "collapses"));
  EXPECT_TRUE(refused(byValue("u, v, min(w, 0.5)") + bcc, "bad-coordinates", "collapses"));
  EXPECT_TRUE(refused(byValue("u, v, sqrt(0.7 - w)") + bcc, "bad-coordinates", "no finite value"));
  EXPECT_TRUE(refused(ball + pattern("std:bcc", "size='0.5' count='2, 2, 3'"), "bad-coordinates",
                      "folds over"));
  EXPECT_TRUE(refused(ring + pattern("std:bcc", "size='5'"), "out-of-range", "plain numbers"));
  EXPECT_TRUE(
      refused(byEnds("src='cube.stl'", "value='u, v, 1'") + bcc, "bad-coordinates", "STEP"));
  EXPECT_TRUE(refused(byEnds("", "value='u, v, 1'") + bcc, "bad-coordinates", "neither"));
  EXPECT_TRUE(refused(byEnds("value='u, v, w'", "value='u, v, 1'") + bcc, "unknown-name", "'w'"));
  EXPECT_TRUE(
      refused("<coordinateSystem id='s' value='u, v, w'/>" + bcc, "bad-coordinates", "mapped"));
  // Only the part that the grid covers need be sound.
  EXPECT_TRUE(
      faultsOf(byValue("u, v, (w - 0.5)^2") + pattern("std:bcc", "size='0.2' count='2'")).empty());
}

TEST(Mapped, OffsetsUndoTheMapping) {
  const std::string spiral =
      byValue("(9 + 3 * u + v) * cos(tau * u), (9 + 3 * u + v) * sin(tau * u), 4 * w");
  const std::string kinked = byValue("20 * u, 20 * v, 5 * w + 8 * abs(u - 0.4)");
  std::mt19937 random(1);
  const auto share = [&] { return 0.001 + 0.998 * std::ldexp(random(), -32); };
  for (const std::string& system : {ring, torus, ball, spiral, kinked}) {
    const auto cells =
        patternOf(system + ballCell + pattern("ball", "size='1 / 2'", "", "morph='true'"));
    for (int n = 0; n < 2000; ++n) {
      const Vec3 at{share(), share(), share()};
      const Vec3 point = cells->position(at);
      std::array<double, 3> offsets{};
      cells->offsets().evaluate(std::array{point.x, point.y, point.z, at.x, at.y, at.z}, offsets);
      const Vec3 found = at + Vec3{offsets[0], offsets[1], offsets[2]};
      ASSERT_TRUE(near(found, at, 0.01)) << system << n;
      ASSERT_TRUE(near(cells->position(found), point, 1e-4)) << system << n;
    }
  }
}

TEST(Mapped, ASurfaceIsThatOfTheClosedForm) {
  const auto mapped = patternOf(ring + pattern("std:gyroid", "size='1, 1 / 12, 1'"));
  const auto closed =
      patternOf("<coordinateSystem id='s' type='cylindrical'/>" +
                pattern("std:gyroid", "size='5, 30, 6' count='1, 12, 1' origin='15, 0, 0'"));
  std::mt19937 random(2);
  const auto between = [&](double low, double high) {
    return std::lerp(low, high, std::ldexp(random(), -32));
  };
  for (int n = 0; n < 5000; ++n) {
    const double r = between(12, 23), angle = between(0, 2 * pi);
    const Vec3 point{r * std::cos(angle), r * std::sin(angle), between(-1, 7)};
    const double expected = closed->surface()(point);
    if (std::abs(expected) < 1e-3) continue;
    ASSERT_EQ(mapped->surface()(point) > 0, expected > 0) << n;
  }
}

TEST(Mapped, TheRangeOfASurfaceHoldsItsValues) {
  std::mt19937 random(3);
  const auto point = [&](const Bounds& box) {
    Vec3 at;
    for (int a = 0; a < 3; ++a)
      at[a] = std::lerp(box.low[a], box.high[a], std::ldexp(random(), -32));
    return at;
  };
  for (const std::string& system : {ring, torus, ball}) {
    const auto cells = patternOf(system + pattern("std:gyroid", "size='1 / 3'"));
    int decided = 0;
    for (int n = 0; n < 1500; ++n) {
      const Vec3 centre = point(cells->bounds());
      const Bounds box = Bounds{centre, centre}.grown(std::ldexp(2.0, -(n % 6)));
      const std::array<expr::Range, 3> inputs{
          {{box.low.x, box.high.x}, {box.low.y, box.high.y}, {box.low.z, box.high.z}}};
      expr::Range range;
      cells->surface().tape().enclose(inputs, {&range, 1});
      decided += range.low > 0 || range.high < 0 ? 1 : 0;
      for (int k = 0; k < 10; ++k) {
        const double value = cells->surface()(point(box));
        ASSERT_TRUE(value >= range.low && value <= range.high) << system << n;
      }
    }
    EXPECT_GT(decided, 500) << system;
  }
}

TEST(Mapped, AQueryFindsEachStrutThatCurvesIntoItsRegion) {
  const auto cells =
      patternOf(torus + pattern("std:bcc", "size='1 / 5, 1 / 3, 1 / 2'",
                                "<set name='diameter' value='0.2'/>", "morph='true'"));
  const std::vector<Strut> all = cells->struts(cells->bounds());
  for (const Strut& strut : all) {
    const Vec3 point = cells->position(strut.coordinates[0] * 0.45 + strut.coordinates[1] * 0.55);
    const std::vector<Strut> found = cells->struts({point, point});
    EXPECT_LT(found.size(), all.size() / 4);
    EXPECT_TRUE(std::any_of(found.begin(), found.end(),
                            [&](const Strut& other) { return other.ends == strut.ends; }));
  }
}

TEST(Seams, AFullTurnSharesItsNodes) {
  EXPECT_EQ(graphOf(cylindrical +
                    pattern("std:cubic", "size='5, 360 / 7, 6' count='1, 7, 1' origin='9, 11, 0'")),
            "28 56");
  EXPECT_EQ(graphOf(ring + pattern("std:cubic", "size='1, 1 / 7, 1'")), "28 56");
  EXPECT_EQ(graphOf(ring + pattern("std:cubic",
                                   "size='1, 0.142857, 1' count='1, 7, 1' origin='0, 0.3, 0'")),
            "28 56");
  EXPECT_EQ(graphOf(ring + pattern("std:cubic", "size='1, 1 / 8, 1' count='1, 7, 1'")), "32 60");
  EXPECT_EQ(graphOf(byValue("(9 + u) * cosd(v), (9 + u) * sind(v), w") +
                    pattern("std:cubic", "size='5, 360 / 7, 6' count='1, 7, 1'")),
            "28 56");
  // Two tori of 7 by 5 nodes, with two struts from each node and one between.
  EXPECT_EQ(graphOf(torus + pattern("std:cubic",
                                    "size='1 / 7, 1 / 5, 0.5' count='7, 5, 1' origin='0, 0, 0.5'")),
            "70 175");
}

TEST(Seams, NodesOnAnAxisFallTogether) {
  const std::string toAxis =
      byEnds("value='5 * cos(tau * u), 5 * sin(tau * u), 6 * v'", "value='0, 0, 6 * v'");
  for (const char* morph : {"morph='false'", "morph='true'"}) {
    // Two wheels of 7 spokes and 7 rim struts, 7 uprights, and the axis.
    EXPECT_EQ(graphOf(cylindrical +
                      pattern("std:cubic", "size='5, 360 / 7, 6' count='1, 7, 1'", "", morph)),
              "16 36");
    EXPECT_EQ(graphOf(toAxis + pattern("std:cubic", "size='1 / 7, 1, 1'", "", morph)), "16 36");
    // Seven wheels of 5 spokes around a ring.
    EXPECT_EQ(graphOf(torus + pattern("std:cubic", "size='1 / 7, 1 / 5, 1'", "", morph)), "42 112");
  }
  // The four struts of a cell to the axis become two, unless they curve.
  const std::string grid = "size='5, 360 / 7, 6' count='1, 7, 1'";
  EXPECT_EQ(graphOf(cylindrical + pattern("std:bcc", grid)), "23 42");
  EXPECT_EQ(graphOf(cylindrical + pattern("std:bcc", grid, "", "morph='true'")), "23 56");
}

TEST(Seams, ALoneRingOnTheAxisLeavesOneBall) {
  const std::string hoop =
      "<unitCell id='hoop'><struts><strut points='0, 0, 0; 0, 1, 0'/></struts></unitCell>";
  EXPECT_EQ(graphOf(cylindrical + hoop + pattern("hoop", "size='5, 90, 6' count='2, 4, 1'")),
            "5 5");
}

TEST(Seams, StrutsAlongAnAxisDoNotOverlap) {
  for (const char* morph : {"morph='false'", "morph='true'"}) {
    const auto cells =
        patternOf(cylindrical + pattern("std:fccz", "size='5, 60, 6' count='1, 6, 2'", "", morph));
    double length = 0;
    for (const Strut& strut : cells->struts(cells->bounds())) {
      if (strut.coordinates[0].x + strut.coordinates[1].x == 0)
        length += norm(strut.ends[1] - strut.ends[0]);
    }
    EXPECT_NEAR(length, 12, 1e-12);
  }
}

TEST(Seams, AWholeSphereHasTwoPolesAndOneCentre) {
  // 5 meridians of 7 struts, 6 parallels of 5, and a spoke to each of the 32 nodes.
  EXPECT_EQ(
      graphOf("<coordinateSystem id='s' type='spherical' zAxis='1, 2, 3'/>" +
              pattern("std:cubic", "size='9, 72, 180 / 7' count='1, 5, 7' origin='0, 0, -90'")),
      "33 97");
  EXPECT_EQ(graphOf(ball + pattern("std:cubic", "size='1 / 5, 1 / 7, 1'")), "33 97");
}

}  // namespace
}  // namespace meso::test
