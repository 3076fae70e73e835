// Free graphs and stochastic lattices.
#include <map>

#include "mesh/disjoint_sets.hpp"
#include "mesh/point_table.hpp"
#include "scene/voronoi.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

std::vector<Strut> strutsOf(const std::string& body, const std::string& unit = "mm") {
  return patternOf(body, unit)->struts(Bounds::everything());
}

std::string graph(const std::string& content, const std::string& rest = "") {
  return "<pattern><graph>" + content + "</graph>" + rest + "</pattern>";
}

std::string filled(const std::string& content, const std::string& shape = "<box size='12'/>") {
  return "<macrostructure id='m'>" + shape + "</macrostructure><pattern macrostructure='m'>" +
         content + "</pattern>";
}

/// The centre lines' length in a box, by ten samples on each.
double lengthWithin(const std::vector<Strut>& struts, const Bounds& box) {
  double length = 0;
  for (const Strut& strut : struts) {
    const Vec3 step = (strut.ends[1] - strut.ends[0]) / 10;
    for (int n = 0; n < 10; ++n) {
      const Vec3 at = strut.ends[0] + step * (n + 0.5);
      if (box.overlaps({at, at})) length += norm(step);
    }
  }
  return length;
}

scene::Scatter scattered(const Bounds& box, double regularity,
                         const std::function<double(const Vec3&)>& spacing) {
  const scene::Space space(box);
  return scene::scatter(space, {[&](const Vec3& at, bool) { return spacing(at); }, false, space},
                        {.seed = 3, .regularity = regularity}, {});
}

double countWithin(const std::vector<Vec3>& points, const Bounds& box) {
  return static_cast<double>(std::count_if(points.begin(), points.end(), [&](const Vec3& at) {
    return box.overlaps({at, at});
  }));
}

TEST(FreeGraph, ANodesOwnDiameterComesBeforeThePatterns) {
  const auto struts = strutsOf(
      graph("<node id='a' position='0,0,0' diameter='0.4'/><node id='b' position='1,0,0' "
            "nodeDiameter='x'/>"
            "<strut nodes='a b a'/><strut points='1,0,0; 1,2,0'/>",
            "<set name='diameter' value='0.2 + 0.1 * v'/><set name='roundness' value='1 - v'/>"),
      "cm");
  ASSERT_EQ(struts.size(), 3U);
  EXPECT_EQ(struts[0].radii, (std::array{2.0, 1.0}));
  EXPECT_TRUE(near(struts[1].ends[1], {10, 20, 0}));
  EXPECT_NEAR(struts[1].radii[1], 1.5, 1e-12);
  EXPECT_EQ(struts[1].roundness, (std::array{1.0, 0.0}));
  EXPECT_EQ(struts[2].ends, (std::array{Vec3{10, 0, 0}, Vec3{10, 0, 0}}));
  EXPECT_EQ(struts[2].radii[0], 5);
}

TEST(FreeGraph, CurvesWithMorph) {
  const auto ring = patternOf(
      "<coordinateSystem id='c' type='cylindrical'/><pattern coordinateSystem='c' morph='true'>"
      "<graph><strut points='10,0,0; 10,360,0'/></graph><set name='diameter' "
      "value='1'/></pattern>");
  const auto farSide = ring->struts(Bounds{{-10, 0, 0}, {-10, 0, 0}});
  ASSERT_EQ(farSide.size(), 1U);
  EXPECT_TRUE(near(ring->position((farSide[0].coordinates[0] + farSide[0].coordinates[1]) / 2),
                   {-10, 0, 0}));
}

TEST(FreeGraph, Faults) {
  const std::string rod = "<strut points='0,0,0; 1,0,0'/>";
  EXPECT_TRUE(
      refused(graph(rod + "<strut points='1,2,3; 1,2,3'/>"), "strut-left-out", "(1, 2, 3)"));
  EXPECT_TRUE(refused(graph(rod + "<node id='lone' position='7,8,9' diameter='2'/>"),
                      "strut-left-out", "'lone'"));
  EXPECT_TRUE(
      refused(graph(rod, "<set name='diameter' value='1 - x'/>"), "not-positive", "(1, 0, 0)"));
  EXPECT_TRUE(refused(graph(rod + "<strut nodes='a b'/>"), "unknown-name", "'a'"));
  EXPECT_TRUE(refused(graph(rod, "<place translate='1,0,0'/>"), "bad-pattern", "<place>"));
  EXPECT_TRUE(refused("<pattern><graph src='line.csv'/></pattern>", "unknown-format", ".obj"));
}

TEST(Stochastic, HasOnePointToEachCubeOfAGradedSpacing) {
  for (const double regularity : {0.0, 1.0}) {
    const auto points = scattered({{0, 0, 0}, {30, 30, 30}}, regularity, [](const Vec3& at) {
                          return 1 + at.x / 20;
                        }).points;
    for (const double x : {0, 10, 20}) {
      const double integral = 900 * 10 * (std::pow(1 + x / 20, -2) - std::pow(1.5 + x / 20, -2));
      EXPECT_NEAR(std::cbrt(integral / countWithin(points, {{x, 0, 0}, {x + 10, 30, 30}})), 1, 0.02)
          << x << " " << regularity;
    }
  }
}

TEST(Stochastic, RegularityKeepsPointsApart) {
  const auto meanNearest = [](double regularity) {
    const auto points =
        scattered({{0, 0, 0}, {8, 8, 8}}, regularity, [](const Vec3&) { return 1; }).points;
    double sum = 0, count = 0;
    for (const Vec3& at : points) {
      if (!Bounds{{0, 0, 0}, {8, 8, 8}}.overlaps({at, at})) continue;
      double nearest = infinity;
      for (const Vec3& other : points) {
        if (other != at) nearest = std::min(nearest, norm(other - at));
      }
      sum += nearest;
      ++count;
    }
    return sum / count;
  };
  // That of a Poisson process is Gamma(4/3) / cbrt(4 pi / 3).
  EXPECT_NEAR(meanNearest(0), 0.554, 0.03);
  EXPECT_NEAR(meanNearest(0.8), 0.88, 0.03);
  EXPECT_GT(meanNearest(1), 1);
}

TEST(Stochastic, VoronoiNodesAreEquallyFarFromFourPointsAcrossAStepInSpacing) {
  scene::Scatter scatter =
      scattered({{0, 0, 0}, {8, 8, 8}}, 0, [](const Vec3& at) { return at.x < 3 ? 1 : 3; });
  // With these, no edge is short enough to collapse.
  for (double& spacing : scatter.spacings) spacing *= 1e-6;
  scatter.spacings[0] = 3;
  scatter.kept[0] = false;
  const scene::Graph voronoi = scene::voronoiGraph(scatter, {});
  std::vector<int> edgesAt(voronoi.nodes.size());
  for (const auto& edge : voronoi.edges) {
    for (const std::uint32_t node : edge) ++edgesAt[node];
  }
  int checked = 0;
  for (std::size_t n = 0; n < voronoi.nodes.size(); n += 3) {
    if (!Bounds{{0, 0, 0}, {8, 8, 8}}.overlaps({voronoi.nodes[n], voronoi.nodes[n]})) continue;
    std::vector<double> distances;
    distances.reserve(scatter.points.size());
    for (const Vec3& point : scatter.points) distances.push_back(norm(point - voronoi.nodes[n]));
    std::partial_sort(distances.begin(), distances.begin() + 4, distances.end());
    EXPECT_NEAR(distances[0], distances[3], 1e-8);
    EXPECT_EQ(edgesAt[n], 4);
    ++checked;
  }
  EXPECT_GT(checked, 300);
}

TEST(Stochastic, IsOneGraphWithNoShortStrutAndNoWall) {
  // The lengths in a unit of volume for Poisson points, after Meijering and Miles.
  for (const auto& kind : std::map<std::string, double>{{"voronoi", 5.83}, {"delaunay", 9.61}}) {
    const auto struts = strutsOf(filled("<" + kind.first + " spacing='1' regularity='0'/>"));
    PointTable nodes(struts.size());
    DisjointSets sets(2 * struts.size());
    for (const Strut& strut : struts) {
      ASSERT_GE(norm(strut.ends[1] - strut.ends[0]), 0.2);
      sets.join(nodes.insert(strut.ends[0]).first, nodes.insert(strut.ends[1]).first);
    }
    const std::size_t count = std::move(nodes).points().size();
    for (std::uint32_t node = 0; node < count; ++node) ASSERT_EQ(sets.find(node), 0U);
    const auto within = [&](double half) {
      return lengthWithin(struts, Bounds{{}, {}}.grown(half));
    };
    EXPECT_NEAR(within(6) / std::pow(12, 3) / kind.second, 1, 0.06);
    EXPECT_NEAR((within(6) - within(5.7)) / (std::pow(12, 3) - std::pow(11.4, 3)) / kind.second, 1,
                0.08);
  }
}

TEST(Stochastic, TheSeedFixesTheLattice) {
  const auto first = [](const std::string& seed) {
    return strutsOf(filled("<voronoi spacing='4' seed='" + seed + "'/>"))[0].ends[0];
  };
  // A stored document must keep its lattice, on every machine.
  EXPECT_TRUE(near(first("7"), {-14.625626, -5.488078, -7.008109}, 1e-5));
  EXPECT_NE(first("7"), first("8"));
}

TEST(Stochastic, AGradingNeedHoldOnlyWithinThePart) {
  const auto struts =
      strutsOf(filled("<delaunay spacing='2 + sqrt(36.1 - x^2 - y^2 - z^2) / 6'/><set "
                      "name='diameter' value='0.7 - x / 10'/>",
                      "<sphere radius='6'/>"));
  ASSERT_GT(struts.size(), 1000U);
  for (const Strut& strut : struts) {
    ASSERT_GT(strut.radii[0], 0);
    if (norm(strut.ends[0]) > 6) continue;
    EXPECT_NEAR(strut.radii[0], 0.35 - strut.ends[0].x / 20, 1e-12);
  }
}

TEST(Stochastic, Faults) {
  EXPECT_TRUE(refused(filled("<voronoi spacing='0.001'/>"), "too-large", "points"));
  EXPECT_TRUE(refused(filled("<voronoi spacing='1e-4 + depth'/>"), "too-large", "spacing down to"));
  EXPECT_TRUE(refused(filled("<voronoi spacing='sqrt(x^2 + y^2 + z^2) / 2'/>"), "not-positive",
                      "near (0, 0, 0)"));
  EXPECT_TRUE(refused(filled("<voronoi spacing='x'/>"), "not-positive", "at the point"));
  EXPECT_TRUE(
      refused(filled("<voronoi spacing='4' regularity='2'/>"), "out-of-range", "regularity"));
  EXPECT_TRUE(refused(filled("<voronoi spacing='4'/><set name='density' value='0.05'/><set "
                             "name='nodeDiameter' value='2'/>"),
                      "out-of-range", "balls at the nodes"));
}

}  // namespace
}  // namespace meso::test
