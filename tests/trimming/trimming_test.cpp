#include <fmt/format.h>
#include <gtest/gtest.h>

#include <map>
#include <numbers>

#include "brep/brep.hpp"
#include "mesh/disjoint_sets.hpp"
#include "meso/build.hpp"
#include "scene/centre_line.hpp"

namespace meso {
namespace {

using std::numbers::pi;
using Struts = std::vector<Strut>;

const std::string cube = "<box size='20'/>";
const std::string byStruts = "trim='struts' ", byCells = "trim='cells' ";

std::string part(const std::string& shapes) {
  return "<macrostructure id='m'>" + shapes + "</macrostructure>";
}

/// On the macrostructure `m`.
std::string lattice(const std::string& cell, const std::string& attributes, const std::string& size,
                    const std::string& more = "") {
  return fmt::format(
      "<pattern cell='std:{}' macrostructure='m' {}><grid size='{}'/>"
      "<set name='diameter' value='1'/>{}</pattern>",
      cell, attributes, size, more);
}

std::string graph(const std::string& attributes, const std::string& content) {
  return fmt::format(
      "<pattern macrostructure='m' {}><graph>{}</graph>"
      "<set name='diameter' value='1 + x / 40'/></pattern>",
      attributes, content);
}

Document documentOf(const std::string& content) {
  Document document =
      parseDocument("<meso xmlns='urn:meso:1' version='1.0'>" + content + "</meso>");
  document.files = readDocument(MESO_EXAMPLES "/trimmed-net.meso").files;
  return document;
}

Scene sceneOf(const std::string& content) {
  return Scene(documentOf(content), {.loader = standardLoader()});
}

std::shared_ptr<const BoundPattern> patternOf(const std::string& content) {
  return std::get<Solid::Patterned>(sceneOf(content).parts().at(0).solid->kind).pattern;
}

Struts strutsOf(const std::string& content) {
  return patternOf(content)->struts(Bounds::everything());
}

double lengthOf(const Struts& struts) {
  double sum = 0;
  for (const Strut& strut : struts) sum += norm(strut.ends[1] - strut.ends[0]);
  return sum;
}

std::string faultOf(const std::string& content) {
  const Diagnostics faults = validate(documentOf(content), {.loader = standardLoader()});
  return faults.size() == 1 ? faults[0].code + ": " + faults[0].message : "not one fault";
}

Measures meshed(const std::string& content) { return build(sceneOf(content), {}).total; }
Measures exact(const std::string& content) {
  return measure(buildExact(sceneOf(content).parts().at(0).solid));
}

Diagnostics warningsOf(const std::string& content) {
  Diagnostics found;
  build(sceneOf(content), {}, {}, {.onWarning = [&](const Diagnostic& d) { found.push_back(d); }});
  return found;
}

TEST(TrimStruts, LeavesTheChordsOfASphere) {
  double expected = 0;
  for (int i = -2; i <= 2; ++i) {
    for (int j = -2; j <= 2; ++j)
      expected += 6 * std::sqrt(std::max(100 - 25 * (i * i + j * j), 0));
  }
  // Some lines only touch the sphere, at a node.
  const Scene scene = sceneOf(part("<sphere radius='10'/>") + lattice("cubic", byStruts, "5"));
  const Part& whole = scene.parts().at(0);
  const auto& patterned = std::get<Solid::Patterned>(whole.solid->kind);
  EXPECT_NEAR(lengthOf(patterned.pattern->struts(Bounds::everything())), expected, 1e-6);
  EXPECT_TRUE(whole.solid->children.empty());
  EXPECT_NEAR(whole.solid->bounds.high.x, 10.5, 1e-9);
  EXPECT_NEAR(whole.envelope->bounds.high.x, 10, 1e-9);
}

TEST(TrimStruts, KeepsStrutsInTheSurfaceButNotInAFaceThatWasCutAway) {
  EXPECT_EQ(strutsOf(part(cube) + lattice("cubic", byStruts, "10")).size(), 54);
  const std::string notched =
      "<difference>" + cube + "<box size='10, 10, 20' translate='5, 5, 0'/></difference>";
  const Struts struts = strutsOf(part(notched) + lattice("cubic", byStruts, "10"));
  EXPECT_EQ(struts.size(), 54 - 8);
  EXPECT_NEAR(lengthOf(struts), 460, 1e-6);
}

TEST(TrimStruts, CutsOneStrutOftenAndKeepsItsRadii) {
  Struts struts = strutsOf(part("<torus majorRadius='10' minorRadius='2'/>") +
                           graph(byStruts,
                                 "<strut points='-20, 0, 0; 20, 0, 0'/>"
                                 "<strut points='-20, 12, 0; 20, 12, 0'/>"));
  ASSERT_EQ(struts.size(), 2);
  for (const Strut& strut : struts) {
    EXPECT_NEAR(std::abs(strut.ends[0].x + strut.ends[1].x), 20, 1e-7);
    EXPECT_NEAR(lengthOf({strut}), 4, 1e-7);
    for (const int end : {0, 1}) EXPECT_NEAR(strut.radii[end], 0.5 + strut.ends[end].x / 80, 1e-9);
  }
}

TEST(TrimStruts, AgreesOnEveryKindOfShape) {
  const std::map<std::string, double> chords{
      {"<ellipsoid radii='7, 3, 2'/>", 14},
      {"<cylinder radius='3' height='9' rotate='0, 90, 0'/>", 9},
      {"<extrude points='-4, -1; 4, -1; 0, 1' height='2'/>", 4},
      {"<revolve points='2, -1; 5, -1; 5, 1; 2, 1' angle='90' rotate='0, 0, -45'/>", 3},
      {"<implicit value='x^2 + y^2 + z^2 - 36'/>", 12},
      {"<shell thickness='1'><sphere radius='5'/></shell>", 2},
      {"<offset distance='1'><box size='4'/></offset>", 6},
      {"<box size='4' translate='-2, 0, 0'/><box size='4' translate='2, 0, 0'/>", 8}};
  for (const auto& entry : chords) {
    const std::string line = graph(byStruts, "<strut points='-19, 0, 0; 20, 0, 0'/>");
    EXPECT_NEAR(lengthOf(strutsOf(part(entry.first) + line)), entry.second, 1e-6) << entry.first;
  }
}

TEST(TrimStruts, CutsAtAnImportedPart) {
  const double own =
      lengthOf(strutsOf(part("<sphere radius='30'/>") + lattice("bcc", byStruts, "14")));
  EXPECT_NEAR(
      lengthOf(strutsOf(part("<import src='parts/ball.step'/>") + lattice("bcc", byStruts, "14"))),
      own, 2e-3 * own);
}

TEST(TrimStruts, CutsCurvedStrutsOnTheirArcs) {
  const auto pattern = patternOf(part("<box size='16, 40, 2'/>") + R"(
      <coordinateSystem id='c' type='cylindrical'/>
      <unitCell id='arc'><struts><strut points='0.5, 0, 0.5; 0.5, 1, 0.5'/></struts></unitCell>
      <pattern cell='arc' macrostructure='m' coordinateSystem='c' morph='true' trim='struts'>
        <grid size='2, 180, 2' origin='9, 0, -1' count='1, 2, 1'/></pattern>)");
  const Struts struts = pattern->struts(Bounds::everything());
  ASSERT_EQ(struts.size(), 2);
  for (const Strut& strut : struts) {
    EXPECT_NEAR(std::abs(strut.ends[0].x), 8, 1e-7);
    EXPECT_NEAR(std::abs(strut.ends[0].y), 6, 1e-7);
    EXPECT_NEAR(std::abs(strut.coordinates[1].y - strut.coordinates[0].y),
                360 / pi * std::asin(0.8), 1e-6);
  }
}

TEST(TrimStruts, DropsShortStubsAndTheBallsThatTheyLeaveAlone) {
  const std::string box = part("<box size='22, 24, 20'/>");
  EXPECT_NEAR(lengthOf(strutsOf(box + lattice("cubic", byStruts, "10"))), 540 + 18 + 36, 1e-6);
  EXPECT_NEAR(lengthOf(strutsOf(box + lattice("cubic", byStruts + "minLength='2'", "10"))),
              540 + 36, 1e-6);
  const std::string stub = R"(<node id='a' position='9, 0, 0' nodeDiameter='3'/>
      <node id='b' position='15, 0, 0'/><strut nodes='a b'/><strut points='0, 0, 0; 0, 0, 1'/>)";
  EXPECT_EQ(strutsOf(part(cube) + graph(byStruts, stub)).size(), 3);
  EXPECT_EQ(strutsOf(part(cube) + graph(byStruts + "minLength='2'", stub)).size(), 1);
}

TEST(TrimStruts, CutsAHugeLatticeOnDemand) {
  const auto pattern = patternOf(part("<box size='9999'/>") + lattice("cubic", byStruts, "2"));
  double farthest = 0;
  for (const Strut& strut : pattern->struts({{4997, 0, 0}, {5005, 3, 3}})) {
    farthest = std::max({farthest, strut.ends[0].x, strut.ends[1].x});
  }
  EXPECT_NEAR(farthest, 4999.5, 1e-6);
}

TEST(TrimStruts, CombinesWithOperationsAndRegions) {
  const auto rod = [](const std::string& attributes, const std::string& region) {
    return fmt::format(
        "{}<pattern macrostructure='m' trim='struts' {}>"
        "<graph><strut points='0, 0, -30; 0, 0, 30'/></graph>"
        "<set name='diameter' value='4'/><region>{}</region></pattern>",
        part("<box size='6, 6, 20'/>"), attributes, region);
  };
  const std::string upper = "<box size='20' translate='0, 0, 10'/>";
  const double stub = 40 * pi, cap = 16 * pi / 3;
  const std::map<std::string, double> volumes{{rod("", upper), 360 + stub + cap},
                                              {rod("", "<box size='50'/>"), 2 * (stub + cap)},
                                              {rod("operation='union'", upper), 720 + stub + cap},
                                              {rod("operation='difference'", upper), 720 - stub}};
  for (const auto& entry : volumes) {
    EXPECT_NEAR(meshed(entry.first).volume, entry.second, 0.01 * entry.second) << entry.first;
    EXPECT_NEAR(exact(entry.first).volume, entry.second, 1e-3) << entry.first;
  }
}

TEST(TrimStruts, CutsAtTheHolesOfAnEarlierPattern) {
  const std::string holes = R"(<unitCell id='b'><sphere radius='2'/></unitCell>
      <pattern cell='b' macrostructure='m' operation='difference'><grid size='10'/></pattern>)";
  const std::string line = graph(byStruts, "<strut points='-19, 5, 5; 20, 5, 5'/>");
  EXPECT_NEAR(lengthOf(strutsOf(part(cube) + holes + line)), 12, 1e-6);
}

TEST(TrimCells, KeepsTheCellsWhoseSpansLieWithin) {
  const auto cellsIn = [](const std::string& shapes) {
    return strutsOf(part(shapes) + lattice("bcc", byCells, "5")).size() / 8;
  };
  EXPECT_EQ(cellsIn(cube), 64);
  EXPECT_EQ(cellsIn("<box size='20, 20, 19.99'/>"), 32);
  EXPECT_EQ(cellsIn("<sphere radius='5 * sqrt(6)'/>"), 32);
  // A pin hole that meets no strut and no corner.
  EXPECT_EQ(cellsIn("<difference>" + cube +
                    "<cylinder radius='0.15' height='30' translate='1.1, 2.2, 0'/></difference>"),
            60);
  // Struts in a face stay with either cell.
  EXPECT_EQ(strutsOf(part("<box size='27'/>") + lattice("cubic", byCells, "10")).size(), 54);
}

TEST(TrimCells, KeepsWholeCellsOfGradedAndClosedGrids) {
  const std::string ring = "<coordinateSystem id='c' type='cylindrical'/>";
  EXPECT_EQ(strutsOf(part("<cylinder radius='11' height='9'/>") + ring +
                     "<pattern cell='std:bcc' macrostructure='m' coordinateSystem='c' trim='cells'>"
                     "<grid size='4, 45, 4' origin='2, 0, 0' count='5, 8, 3'/></pattern>")
                .size(),
            8 * 2 * 8);
  const Struts graded = strutsOf(part("<box size='21, 4, 4' translate='10.5, 2, 2'/>") +
                                 "<pattern cell='std:bcc' macrostructure='m' trim='cells'>"
                                 "<grid size='2 + 2 * i, 4, 4' count='6, 1, 1'/></pattern>");
  EXPECT_EQ(graded.size(), 8 * 4);
}

TEST(TrimCells, KeepsShapesWhoseSolidsLieWithin) {
  const auto ballsIn = [](const std::string& shapes) {
    return patternOf(part(shapes) +
                     "<unitCell id='b'><sphere radius='2'/></unitCell>"
                     "<pattern cell='b' macrostructure='m' trim='cells'><grid size='5'/></pattern>")
        ->instances(Bounds::everything())
        .size();
  };
  EXPECT_EQ(ballsIn("<box size='19'/>"), 64);
  EXPECT_EQ(ballsIn("<box size='19, 19, 18.98'/>"), 32);
  EXPECT_EQ(ballsIn("<sphere radius='2.5 * sqrt(11) + 2.001'/>"), 32);
  EXPECT_EQ(ballsIn("<sphere radius='2.5 * sqrt(11) + 1.99'/>"), 8);
}

TEST(TrimCells, EndsASurfaceAtTheFacesOfWholeCells) {
  const Measures found = meshed(part("<sphere radius='9'/>") + R"(
      <unitCell id='s'><surface equation='cos(tau * x) + cos(tau * y) + cos(tau * z)'/></unitCell>
      <pattern cell='s' macrostructure='m' trim='cells'><grid size='5'/>
        <set name='form' value='endo'/><set name='isovalue' value='0'/></pattern>)");
  EXPECT_NEAR(found.volume, 500, 5);
  EXPECT_NEAR(found.bounds.high.x, 5, 0.05);
}

TEST(Trim, RefusesWhatHasNoMeaningOrNoResult) {
  const std::string small = part("<sphere radius='1' translate='5, 5, 5'/>");
  EXPECT_EQ(faultOf(small + lattice("bcc", byCells, "10")),
            "empty-result: no whole cell lies within the macrostructure");
  EXPECT_EQ(faultOf(small + lattice("cubic", byStruts, "10")),
            "empty-result: no strut is left within the macrostructure");
  EXPECT_EQ(faultOf(part(cube) + lattice("bcc", "minLength='1'", "10")),
            "bad-pattern: minLength applies only to cut centre lines");
  EXPECT_TRUE(faultOf(part(cube) + "<pattern cell='std:gyroid' macrostructure='m' trim='struts'>"
                                   "<grid size='5'/></pattern>")
                  .starts_with("bad-pattern: trim=\"struts\" needs struts"));
  EXPECT_TRUE(faultOf("<pattern cell='std:bcc'><grid size='5' count='1'/><net/></pattern>")
                  .starts_with("bad-pattern: there is no surface for a net"));
  EXPECT_TRUE(faultOf(part(cube) + lattice("bcc", byStruts, "10", "<net diameter='z'/>"))
                  .ends_with("of the net"));
}

TEST(Skin, IsJoinedToTheStrutsUnderEachTrimming) {
  for (const std::string trim : {"solid", "struts", "cells"}) {
    const std::string content =
        part("<box size='15, 14, 13'/>") + lattice("cubic", "skin='1' trim='" + trim + "'", "5");
    const Measures mesh = meshed(content), solid = exact(content);
    EXPECT_EQ(mesh.bodies, 1) << trim;
    EXPECT_EQ(solid.bodies, 1) << trim;
    EXPECT_GT(solid.volume, 15 * 14 * 13 - 13 * 12 * 11 + 150) << trim;
    EXPECT_NEAR(mesh.volume, solid.volume, 0.005 * solid.volume) << trim;
    EXPECT_NEAR(solid.bounds.high.x, 7.5, 1e-3) << trim;
  }
}

/// Expects that the net has no dangling end and no crossing, and keeps within half its radius of
/// the surface. Gives the number of its pieces.
template <class Height>
std::size_t checkNet(const Struts& struts, const Height& height) {
  std::map<std::array<double, 3>, std::uint32_t> numbers;
  const auto number = [&](const Vec3& p) {
    const std::array key{std::round(p.x * 1e5), std::round(p.y * 1e5), std::round(p.z * 1e5)};
    return numbers.emplace(key, numbers.size()).first->second;
  };
  std::vector<int> degrees(2 * struts.size());
  DisjointSets pieces(degrees.size());
  std::vector<std::pair<Strut, std::array<std::uint32_t, 2>>> net;
  for (const Strut& strut : struts) {
    const std::array nodes{number(strut.ends[0]), number(strut.ends[1])};
    for (const std::uint32_t node : nodes) ++degrees[node];
    if (!strut.straight || std::abs(height(strut.ends[0])) > 0.25) continue;
    pieces.join(nodes[0], nodes[1]);
    for (const double t : {0.25, 0.5, 0.75, 1.0}) {
      EXPECT_LT(std::abs(height(scene::mix(strut.ends[0], strut.ends[1], t))), 0.2501);
    }
    for (const auto& other : net) {
      if (std::ranges::find_first_of(nodes, other.second) != nodes.end()) continue;
      const auto &a = strut.ends, &b = other.first.ends;
      const auto at = scene::nearestBetween(a[0], a[1], b[0], b[1]);
      EXPECT_GT(norm(scene::mix(a[0], a[1], at.first) - scene::mix(b[0], b[1], at.second)), 0.02);
    }
    net.emplace_back(strut, nodes);
  }
  EXPECT_EQ(std::ranges::count(degrees, 1), 0);
  std::map<std::uint32_t, int> found;
  for (const auto& link : net) ++found[pieces.find(link.second[0])];
  return found.size();
}

double toBox(const Vec3& p, const Vec3& half) {
  const Vec3 beyond = max(p, -p) - half;
  return norm(max(beyond, {})) + std::min(std::max({beyond.x, beyond.y, beyond.z}), 0.0);
}

Struts netOf(Struts struts) {
  std::erase_if(struts, [](const Strut& strut) { return !strut.straight; });
  return struts;
}

TEST(Net, IsTheGridOnABoxOfWholeCells) {
  for (const std::string trim : {"solid", "struts", "cells"}) {
    const Struts net =
        netOf(strutsOf(part(cube) + lattice("bcc", "trim='" + trim + "'", "10", "<net/>")));
    EXPECT_EQ(net.size(), 48) << trim;
    EXPECT_NEAR(lengthOf(net), 480, 1e-6) << trim;
  }
  EXPECT_TRUE(netOf(strutsOf(part(cube) + lattice("cubic", byStruts, "10", "<net/>"))).empty());
}

TEST(Net, CoversASphereAndItsCavityApart) {
  const auto height = [](const Vec3& p) { return std::max(norm(p) - 12, 7 - norm(p)); };
  const std::string hollow = "<difference><sphere radius='12'/><sphere radius='7'/></difference>";
  EXPECT_EQ(checkNet(strutsOf(part(hollow) + lattice("bcc", byStruts, "9", "<net/>")), height), 2);
  EXPECT_EQ(
      checkNet(strutsOf(part("<sphere radius='12'/>") + lattice("bcc", byCells, "6", "<net/>")),
               [](const Vec3& p) { return norm(p) - 12; }),
      1);
}

TEST(Net, RunsAlongSharpEdges) {
  const Vec3 half{9.5, 7.5, 5.5};
  const Struts struts =
      strutsOf(part("<box size='19, 15, 11'/>") + lattice("cubic", byStruts, "4", "<net/>"));
  EXPECT_EQ(checkNet(struts, [&](const Vec3& p) { return toBox(p, half); }), 1);
  Struts edges = netOf(struts);
  std::erase_if(edges, [&](const Strut& strut) {
    const Vec3 middle = (strut.ends[0] + strut.ends[1]) / 2, gap = half - max(middle, -middle);
    return (gap.x < 1e-6) + (gap.y < 1e-6) + (gap.z < 1e-6) < 2;
  });
  EXPECT_NEAR(lengthOf(edges), 4 * (19 + 15 + 11), 1e-4);
}

TEST(Net, DoesNotJumpAGap) {
  const std::string halves =
      "<box size='8, 9, 9' translate='4.6, 0, 0'/><box size='8, 9, 9' translate='-4.6, 0, 0'/>";
  const auto height = [](const Vec3& p) {
    return toBox({std::abs(p.x) - 4.6, p.y, p.z}, {4, 4.5, 4.5});
  };
  EXPECT_EQ(checkNet(strutsOf(part(halves) + lattice("bcc", byStruts, "6", "<net/>")), height), 2);
}

TEST(Net, TakesItsDiameterFromAnExpressionOrTheEnds) {
  for (const Strut& strut :
       netOf(strutsOf(part(cube) + lattice("bcc", byStruts, "10", "<net diameter='1 + w'/>")))) {
    EXPECT_NEAR(strut.radii[1], 0.75 + strut.ends[1].z / 40, 1e-9);
  }
  const Struts net = netOf(strutsOf(part(cube) + R"(
      <pattern cell='std:bcc' macrostructure='m' trim='struts'><grid size='10'/>
        <set name='diameter' value='2 + x / 10'/><net/></pattern>)"));
  ASSERT_FALSE(net.empty());
  for (const Strut& strut : net) EXPECT_NEAR(strut.radii[0], 1 + strut.ends[0].x / 20, 1e-9);
}

/// One cubic cell with an arm, through which a strut of the next cell passes for 2 mm.
const std::string armed =
    "<box size='10' translate='5, 5, 5'/><box size='15, 2, 2' translate='16.5, 5, 0'/>";

TEST(Fragments, AreReportedWithCountVolumeAndPlace) {
  const Diagnostics warnings = warningsOf(part(armed) + lattice("cubic", "", "10"));
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_EQ(warnings[0].code, "loose-pieces");
  EXPECT_TRUE(warnings[0].message.starts_with("1 piece is not joined to the rest: 1.5"))
      << warnings[0].message;
}

TEST(Fragments, AreNotReportedOfLatticesThatAreMeantToBeInPieces) {
  const std::string balls = "<unitCell id='b'><sphere radius='2'/></unitCell><pattern cell='b' ";
  EXPECT_TRUE(warningsOf(balls + "><grid size='5' count='2'/></pattern>").empty());
  EXPECT_TRUE(warningsOf(part("<box size='8, 4, 4' translate='3.5, 2.5, 2.5'/>") + balls +
                         "macrostructure='m'><grid size='5'/></pattern>")
                  .empty());
  EXPECT_TRUE(warningsOf(part("<box size='6' translate='10, 0, 0'/><box size='8'/>") +
                         lattice("cubic", "", "10"))
                  .empty());
}

TEST(Fragments, AreDroppedByEveryBuilder) {
  for (const std::string trim : {"", "trim='struts' "}) {
    const double piece = trim.empty() ? pi / 2 : pi / 2 + pi / 6;
    const Measures kept = exact(part(armed) + lattice("cubic", trim, "10"));
    const std::string content = part(armed) + lattice("cubic", trim + "fragments='drop'", "10");
    const Measures solid = exact(content), mesh = meshed(content);
    EXPECT_EQ(kept.bodies, 2);
    EXPECT_EQ(solid.bodies, 1);
    EXPECT_EQ(mesh.bodies, 1);
    EXPECT_NEAR(solid.volume, kept.volume - piece, 1e-4);
    EXPECT_LT(mesh.bounds.high.x, 11);
  }
  EXPECT_EQ(strutsOf(part(armed) + lattice("cubic", byStruts + "fragments='drop'", "10")).size(),
            12);
}

TEST(Fragments, StayDroppedWhereThePartIsUsed) {
  const std::string content = part(armed) + lattice("cubic", "fragments='drop'", "10") +
                              "<macrostructure id='u'><use ref='m' translate='0, 0, 5'/>"
                              "<box size='4' translate='40, 0, 0'/></macrostructure>";
  EXPECT_EQ(meshed(content).bodies, 2);
  EXPECT_EQ(exact(content).bodies, 2);
}

TEST(Fragments, LeaveTheMainPieceOfEachBodyAndTakeTheirVoids) {
  const std::string apart = armed + "<box size='4' translate='30, 0, 0'/>";
  for (const std::string trim : {"", "trim='struts' "}) {
    const Measures found = meshed(part(apart) + lattice("cubic", trim + "fragments='drop'", "10"));
    EXPECT_EQ(found.bodies, 2);
    EXPECT_GT(found.bounds.high.x, 31);
  }
  // Hollow balls rattle in a skin.
  const auto rattle = [](const std::string& fragments) {
    return meshed(
        part("<box size='12, 7, 7' translate='5, 2.5, 2.5'/>") +
        "<unitCell id='b'><shell thickness='0.8'><sphere radius='1.5'/></shell></unitCell>"
        "<pattern cell='b' macrostructure='m' skin='1' fragments='" +
        fragments + "'><grid size='5'/></pattern>");
  };
  EXPECT_EQ(rattle("keep").voids, 3);
  const Measures dropped = rattle("drop");
  EXPECT_EQ(dropped.voids, 1);
  EXPECT_NEAR(dropped.volume, 12 * 49 - 250, 2);
}

}  // namespace
}  // namespace meso
