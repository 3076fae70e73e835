#include "struts/direct_mesh.hpp"

#include <fmt/format.h>
#include <tbb/task_arena.h>

#include <random>

#include "mesher/support.hpp"
#include "mesher/triangles.hpp"
#include "scene/listed_struts.hpp"
#include "struts/near_pairs.hpp"
#include "struts/strut_graph.hpp"

namespace meso::test {
namespace {

struct Direct : Measures {
  Mesh mesh;
  long genus = 0;
  /// How often the general mesher was called.
  int handOvers = 0;
  Diagnostics warnings;
};

std::size_t crossingsIn(const Mesh& mesh) {
  std::vector<Corners> corners;
  std::vector<Bounds> boxes;
  for (const Triangle& triangle : mesh.triangles) {
    corners.push_back(singlePrecision(cornersOf(mesh, triangle)));
    boxes.push_back(boundsOf(corners.back()));
  }
  const auto cross = [&](std::uint32_t a, std::uint32_t b) {
    return passThrough(corners[a], corners[b]);
  };
  return nearPairs(boxes, cross, {}).size();
}

/// Empty if the direct builder declines. Fails the test if the mesh is not sound.
std::optional<Direct> direct(const SolidPtr& solid, std::optional<double> tolerance = {}) {
  Direct result;
  const MeshOptions options{.tolerance = tolerance, .memoryLimit = 1e9};
  const auto sampled = [&](const SolidPtr& rest, const Context& context) {
    ++result.handOvers;
    // The direct builder does not look within a union.
    return buildMesh(std::make_shared<Solid>(
                         Solid{.kind = Solid::Union{}, .children = {rest}, .bounds = rest->bounds}),
                     options, context);
  };
  SolidFunctions functions(nullptr, tolerance);
  const Context context{.onWarning = [&](const Diagnostic& d) { result.warnings.push_back(d); }};
  std::optional<Mesh> mesh = directMesh(solid, options, functions, sampled, context);
  if (!mesh) return std::nullopt;
  EXPECT_EQ(meshFault(*mesh), "");
  EXPECT_EQ(crossingsIn(*mesh), 0U);
  static_cast<Measures&>(result) = measure(*mesh);
  result.genus = static_cast<long>(result.bodies + result.voids) -
                 (std::ssize(mesh->vertices) - std::ssize(mesh->triangles) / 2) / 2;
  result.mesh = std::move(*mesh);
  return result;
}

SolidPtr solidOf(std::vector<Strut> struts) {
  const auto pattern = std::make_shared<scene::ListedStruts>("test", std::move(struts));
  return std::make_shared<Solid>(
      Solid{.kind = Solid::Patterned{pattern}, .bounds = pattern->bounds()});
}

std::string lattice(const std::string& cell, const std::string& count, const std::string& diameter,
                    const std::string& more = "") {
  return fmt::format(
      "<pattern cell='std:{}'><grid size='10' count='{}'/>"
      "<set name='diameter' value='{}'/>{}</pattern>",
      cell, count, diameter, more);
}

std::vector<Strut> strutsIn(const SolidPtr& solid) {
  return std::get<Solid::Patterned>(solid->kind).pattern->struts(solid->bounds);
}

/// The farthest that a corner or the middle of a side or face lies outside all struts or within
/// one.
double deviation(const Mesh& mesh, const std::vector<Strut>& struts) {
  double worst = 0;
  for (const Triangle& triangle : mesh.triangles) {
    const auto [a, b, c] = cornersOf(mesh, triangle);
    for (const Vec3& point : {a, (a + b) / 2, (b + c) / 2, (a + b + c) / 3}) {
      double distance = infinity;
      for (const Strut& strut : struts) distance = std::min(distance, distanceTo(strut, point));
      worst = std::max(worst, std::abs(distance));
    }
  }
  return worst;
}

/// Of a cubic lattice in one period: three rods less their overlaps, by Steinmetz's solids.
double cubicVolume(double size, double radius) {
  return 3 * pi * radius * radius * size - 8 * std::sqrt(2) * radius * radius * radius;
}

TEST(DirectMesh, ABallAndATaperedStrutHaveTheirVolumes) {
  const Direct ball = direct(solidOf({{{Vec3{1, 2, 3}, Vec3{1, 2, 3}}, {2, 2}}})).value();
  EXPECT_NEAR(ball.volume / (32 * pi / 3), 1, 0.004);

  const double large = 2, small = 0.5, length = 9, sine = (large - small) / length;
  const Direct strut = direct(solidOf({{{Vec3{}, Vec3{1, 4, 8}}, {large, small}}})).value();
  const auto cap = [](double r, double h) { return pi * h * h * (3 * r - h) / 3; };
  const double square = 1 - sine * sine;
  const double volume = cap(large, large * (1 + sine)) + cap(small, small * (1 - sine)) +
                        pi * length * square * square * (4 + 1 + 0.25) / 3;
  EXPECT_NEAR(strut.volume / volume, 1, 0.005);
  EXPECT_EQ(strut.genus, 0);
}

TEST(DirectMesh, AnAddedLayerOfCubesHasTheVolumeOfItsPeriods) {
  // The third difference in the count leaves six inner cells and none of the outside.
  const auto volume = [](int n) {
    const Direct mesh = direct(partOf(lattice("cubic", std::to_string(n), "2"))).value();
    EXPECT_EQ(mesh.handOvers, 0);
    EXPECT_EQ(mesh.genus, 3 * n * (n + 1) * (n + 1) - (n + 1) * (n + 1) * (n + 1) + 1);
    return mesh.volume;
  };
  const double six = volume(4) - 3 * volume(3) + 3 * volume(2) - volume(1);
  EXPECT_NEAR(six / (6 * cubicVolume(10, 1)), 1, 0.005);
}

TEST(DirectMesh, EveryThinCellIsDirectAndHasTheLoopsOfItsGraph) {
  for (const StandardCell& cell : standardCells()) {
    if (!std::holds_alternative<UnitCell::Struts>(cell.cell.content)) continue;
    SCOPED_TRACE(cell.name);
    const SolidPtr solid = partOf(lattice(cell.name, "2, 1, 1", "0.5 + 0.2 * u + 0.07 * w"));
    const std::optional<Direct> mesh = direct(solid);
    ASSERT_TRUE(mesh);
    EXPECT_EQ(mesh->handOvers, 0);
    const StrutGraph graph = graphOf(strutsIn(solid), {});
    EXPECT_EQ(mesh->genus - static_cast<long>(mesh->bodies),
              std::ssize(graph.links) - std::ssize(graph.nodes));
  }
}

TEST(DirectMesh, HoldsTheToleranceWithStepsAndBalls) {
  for (const char* balls : {"0", "1.1 * (0.8 + 1.2 * k)", "3.5"}) {
    const SolidPtr solid =
        partOf(lattice("bcc", "1, 1, 3", "0.8 + 1.2 * k",
                       fmt::format("<set name='nodeDiameter' value='{}'/>", balls)));
    for (const double tolerance : {0.05, 0.005}) {
      SCOPED_TRACE(fmt::format("{} at {}", balls, tolerance));
      const Direct mesh = direct(solid, tolerance).value();
      EXPECT_EQ(mesh.handOvers, 0);
      const double worst = deviation(mesh.mesh, strutsIn(solid));
      EXPECT_LE(worst, tolerance);
      EXPECT_GT(worst, tolerance / 2);
    }
  }
}

TEST(DirectMesh, RandomNodesAreSoundAndNearlyAllDirect) {
  const char* asked = std::getenv("MESO_RANDOM_NODES");
  const int trials = asked ? std::stoi(asked) : 120;
  int declined = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::mt19937 random(trial);
    const auto share = [&] { return static_cast<double>(random()) / 4294967296.0; };
    // Near symmetry and near equal radii make the tiniest faces.
    const double noise = std::pow(10, -6 * share());
    std::vector<Strut> struts;
    for (int n = 0; n < 27; ++n) {
      const auto jitter = [&](int place) { return place % 3 - 1 + 0.25 * noise * (share() - 0.5); };
      const Vec3 direction{jitter(n), jitter(n / 3), jitter(n / 9)};
      const double radius = trial % 3 == 0 ? 1 : 1 - (trial % 3 == 1 ? noise : 1) * 0.8 * share();
      if (n == 13 || share() > (trial % 5 + 1) / 10.0) continue;
      struts.push_back(
          {{Vec3{}, normalized(direction) * 16}, {radius, radius * (1 - noise * (share() - 0.5))}});
    }
    const double ball = trial % 4 == 0 ? 1 + std::pow(share(), 3) : 0.2;
    struts.push_back({{}, {ball, ball}});
    const std::optional<double> tolerance = trial % 7 < 3 ? std::optional(0.02) : std::nullopt;
    SCOPED_TRACE(fmt::format("trial {}", trial));
    const std::optional<Direct> mesh = direct(solidOf(struts), tolerance);
    if (!mesh || mesh->handOvers > 0) {
      ++declined;
      continue;
    }
    EXPECT_EQ(mesh->bodies, 1U);
    EXPECT_EQ(mesh->genus, 0);
    EXPECT_LE(deviation(mesh->mesh, struts), tolerance.value_or(0.04 * std::max(ball, 1.5)));
  }
  EXPECT_LE(declined, trials / 50);
}

TEST(DirectMesh, OnlyTheClashGoesToTheMesher) {
  std::vector<Strut> struts{{{Vec3{-20, 0, 0}, Vec3{20, 0, 0}}, {1, 1}},
                            {{Vec3{0, -20, 1.5}, Vec3{0, 20, 1.5}}, {1, 1}}};
  const Direct mesh = direct(solidOf(struts), 0.02).value();
  EXPECT_EQ(mesh.handOvers, 1);
  EXPECT_EQ(mesh.bodies, 1U);
  EXPECT_EQ(mesh.genus, 0);
  EXPECT_LE(deviation(mesh.mesh, struts), 0.021);
}

TEST(DirectMesh, ALatticeThatIsCutIsTheSameSolid) {
  const auto cut = [](const std::string& attributes) {
    return direct(partOf(macrostructure("<box size='20'/>") +
                         "<pattern cell='std:cubic' macrostructure='part' " + attributes +
                         "><grid size='10' origin='5'/><set name='diameter' value='1'/></pattern>"))
        .value();
  };
  const double struts = 8 * cubicVolume(10, 0.5);
  const Direct kept = cut("");
  EXPECT_EQ(kept.handOvers, 1);
  EXPECT_NEAR(kept.volume / struts, 1, 0.005);
  EXPECT_EQ(kept.genus, 5);
  EXPECT_NEAR(kept.bounds.high.x, 10, 1e-3);

  const Direct drilled = cut("operation='difference'");
  EXPECT_NEAR((8000 - drilled.volume) / struts, 1, 0.005);
  EXPECT_EQ(drilled.genus, 5 + 23);

  const Direct skinned = cut("skin='1'");
  EXPECT_NEAR(skinned.volume / (8000 - 18 * 18 * 18 + struts - 6 * pi), 1, 0.003);
  EXPECT_EQ(skinned.bodies, 1U);
  EXPECT_EQ(skinned.voids, 1U);
}

TEST(DirectMesh, SeamsFitInCurvedAndImplicitParts) {
  for (const char* shape : {"<sphere radius='14'/>", "<implicit value='x^2 + y^2 + z^2 - 196'/>"}) {
    const SolidPtr solid = partOf(
        macrostructure(fmt::format("<intersection><box size='30'/>{}</intersection>", shape)) +
        "<pattern cell='std:bcc' macrostructure='part'><grid size='10' origin='1, 2, 4'/>"
        "<set name='diameter' value='1.1 + 0.5 * u'/></pattern>");
    const Direct mesh = direct(solid).value();
    const Measures sampled = measure(buildMesh(solid, {.spacing = 0.2}));
    EXPECT_EQ(mesh.handOvers, 1);
    EXPECT_NEAR(mesh.volume / sampled.volume, 1, 0.005);
  }
}

TEST(DirectMesh, GentlyCurvedStrutsAreChainsUnlessThereIsATolerance) {
  const SolidPtr hoop = partOf(
      "<coordinateSystem id='polar' type='cylindrical'/>"
      "<unitCell id='arc'><struts><strut points='0, 0, 0; 0, 1, 0'/></struts></unitCell>"
      "<pattern cell='arc' coordinateSystem='polar' morph='true'>"
      "<grid size='5, 90, 5' count='1, 4, 1' origin='30, 0, 0'/><set name='diameter' value='1'/>"
      "</pattern>");
  const Direct torus = direct(hoop).value();
  EXPECT_EQ(torus.handOvers, 0);
  EXPECT_EQ(torus.genus, 1);
  EXPECT_NEAR(torus.volume / (2 * pi * 30 * pi / 4), 1, 0.005);
  for (const Vec3& vertex : torus.mesh.vertices) {
    ASSERT_NEAR(std::hypot(std::hypot(vertex.x, vertex.y) - 30, vertex.z), 0.5, 0.01);
  }
  EXPECT_FALSE(direct(hoop, 0.01));
}

TEST(DirectMesh, DeclinesStrutsThatOverlapEverywhere) {
  EXPECT_FALSE(direct(partOf(lattice("bcc", "2", "8.5"))));
}

TEST(DirectMesh, KeepsAndNamesAStrutThinnerThanTheTolerance) {
  const Direct mesh = direct(partOf(lattice("bcc", "1, 1, 2", "if(k == 1, 0.1, 2)")), 0.2).value();
  EXPECT_NEAR(mesh.bounds.high.z, 20.05, 0.02);
  ASSERT_EQ(mesh.warnings.size(), 1U);
  EXPECT_EQ(mesh.warnings[0].code, "thin-feature");
  EXPECT_NE(mesh.warnings[0].message.find("8 struts are"), std::string::npos);
  EXPECT_NE(mesh.warnings[0].message.find("0.1 mm at ("), std::string::npos);
}

TEST(DirectMesh, IsTheSameOnOneThread) {
  const SolidPtr solid = partOf(lattice("octet", "3", "1 + u * v + w"));
  const Mesh many = buildMesh(solid);
  const Mesh one = tbb::task_arena(1).execute([&] { return buildMesh(solid); });
  EXPECT_TRUE(many.vertices == one.vertices && many.triangles == one.triangles);
}

TEST(DirectMesh, IsEstimatedFromSamplesAndRefusedAtOnce) {
  const double each =
      static_cast<double>(buildMesh(partOf(lattice("bcc", "8", "1"))).triangles.size()) / 512;
  const std::string huge = lattice("bcc", "1000", "1");
  EXPECT_NEAR(estimateMesh(partOf(huge)).triangles / (1e9 * each), 1, 0.35);
  EXPECT_EQ(refusal(huge).code, "too-large");
}

}  // namespace
}  // namespace meso::test
