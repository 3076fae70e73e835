#include <gtest/gtest.h>

#include <random>

#include "mesh/repair.hpp"
#include "mesh/sample_meshes.hpp"
#include "mesh/shells.hpp"

namespace meso::sample {
namespace {

using std::numbers::pi;

TEST(Measure, Box) {
  const Measures m = measure(box({1, 2, 3}, {3, 5, 7}));
  EXPECT_DOUBLE_EQ(m.volume, 24);
  EXPECT_DOUBLE_EQ(m.area, 52);
  EXPECT_EQ(m.bounds.low, (Vec3{1, 2, 3}));
  EXPECT_EQ(m.bounds.high, (Vec3{3, 5, 7}));
  EXPECT_EQ(m.triangles, 12);
  EXPECT_EQ(m.bodies, 1);
  EXPECT_EQ(m.voids, 0);
  EXPECT_TRUE(m.watertight);
}

TEST(Measure, Torus) {
  const Measures m = measure(torus(5, 1, 200, 100));
  EXPECT_NEAR(m.volume, 10 * pi * pi, 0.1);
  EXPECT_NEAR(m.area, 20 * pi * pi, 0.1);
  EXPECT_TRUE(m.watertight);
}

TEST(Measure, CountsBodiesAndVoids) {
  const Measures m = measure(cube(0, 5) + insideOut(cube(1, 4)) + cube(2, 3) + cube(7, 9));
  EXPECT_DOUBLE_EQ(m.volume, 125 - 27 + 1 + 8);
  EXPECT_EQ(m.bodies, 3);
  EXPECT_EQ(m.voids, 1);
}

TEST(Measure, KeepsItsDigitsFarFromTheOrigin) {
  EXPECT_NEAR(measure(cube(0, 1) + cube(1e6, 1e6 + 0.125)).volume, 1 + 1.0 / 512, 1e-12);
}

TEST(Measure, IgnoresUnusedVerticesAndTakesAnEmptyMesh) {
  Mesh mesh = cube(0, 1);
  mesh.vertices.push_back({9, 9, 9});
  EXPECT_EQ(measure(mesh).bounds.high, (Vec3{1, 1, 1}));
  EXPECT_EQ(findShells(mesh).ofVertex.back(), MeshShells::none);
  EXPECT_EQ(measure({}).bodies, 0);
  EXPECT_FALSE(measure({}).watertight);
}

TEST(Watertight, FailsForEachKindOfFault) {
  Mesh open = cube(0, 1), flipped = open, collapsed = open;
  open.triangles.resize(10);
  std::swap(flipped.triangles[0][0], flipped.triangles[0][1]);
  collapsed.triangles.insert(collapsed.triangles.end(), {{0, 0, 7}, {7, 7, 0}});
  EXPECT_FALSE(isWatertight(open));
  EXPECT_FALSE(isWatertight(flipped));
  EXPECT_FALSE(isWatertight(collapsed));
  EXPECT_FALSE(isWatertight(welded(cube(0, 1) + box({1, 1, 0}, {2, 2, 1}))));
}

TEST(Watertight, TakesAVertexWithManyEdges) {
  constexpr std::uint32_t count = 100;
  Mesh spindle{{{0, 0, 1}, {0, 0, -1}}, {}};
  for (std::uint32_t i = 0; i < count; ++i) {
    spindle.vertices.push_back({std::cos(2 * pi * i / count), std::sin(2 * pi * i / count), 0});
    spindle.triangles.push_back({0, 2 + i, 2 + (i + 1) % count});
    spindle.triangles.push_back({1, 2 + (i + 1) % count, 2 + i});
  }
  EXPECT_TRUE(isWatertight(spindle));
  spindle.triangles[0] = spindle.triangles[2];
  EXPECT_FALSE(isWatertight(spindle));
}

RepairedMesh expectSolid(const Mesh& mesh, double volume, std::size_t bodies, std::size_t voids = 0,
                         double slack = 1e-9) {
  RepairedMesh result = repair(welded(mesh));
  const Measures m = measure(result.mesh);
  EXPECT_TRUE(result.trusted);
  EXPECT_TRUE(m.watertight);
  EXPECT_NEAR(m.volume, volume, slack);
  EXPECT_EQ(m.bodies, bodies);
  EXPECT_EQ(m.voids, voids);
  return result;
}

/// Each triangle with its own vertices, shrunk by `gap` towards its centre.
Mesh shattered(const Mesh& mesh, double gap) {
  Mesh result;
  for (const auto& t : mesh.triangles) {
    Mesh piece{{mesh.vertices[t[0]], mesh.vertices[t[1]], mesh.vertices[t[2]]}, {{0, 1, 2}}};
    const Vec3 centre = (piece.vertices[0] + piece.vertices[1] + piece.vertices[2]) / 3;
    for (Vec3& vertex : piece.vertices) vertex = vertex + normalized(centre - vertex) * gap;
    result = result + piece;
  }
  return result;
}

TEST(Repair, LeavesASoundMeshAsItIs) {
  const Mesh mesh = cube(0, 5) + insideOut(cube(1, 4)) + cube(2, 3);
  const RepairedMesh result = expectSolid(mesh, 99, 2, 1);
  EXPECT_EQ(result.flipped + result.repeated + result.stitched + result.holes, 0);
  ASSERT_EQ(result.mesh.triangles.size(), mesh.triangles.size());
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    for (int c = 0; c < 3; ++c) {
      EXPECT_EQ(result.mesh.vertices[result.mesh.triangles[t][c]],
                mesh.vertices[mesh.triangles[t][c]]);
    }
  }
}

TEST(Repair, TurnsFlippedTriangles) {
  for (const std::size_t count : {1, 6, 11, 12}) {
    Mesh mesh = cube(0, 2);
    for (std::size_t t = 0; t < count; ++t) std::swap(mesh.triangles[t][0], mesh.triangles[t][1]);
    EXPECT_EQ(expectSolid(mesh, 8, 1).flipped, count);
  }
}

TEST(Repair, TellsAVoidFromABodyInsideOut) {
  const Mesh hollow = cube(0, 5) + insideOut(cube(1, 4));
  EXPECT_EQ(expectSolid(insideOut(hollow), 98, 1, 1).flipped, 24);
  EXPECT_EQ(expectSolid(hollow + insideOut(cube(10, 20)), 1098, 2, 1).flipped, 12);
}

TEST(Repair, DropsRepeatsButNotTheCommonFloorOfTwoBodies) {
  Mesh mesh = cube(0, 2);
  mesh.triangles.push_back(mesh.triangles[3]);
  EXPECT_EQ(expectSolid(mesh, 8, 1).repeated, 1);
  EXPECT_EQ(expectSolid(cube(0, 2) + cube(0, 2), 8, 1).repeated, 12);
  EXPECT_EQ(repair(welded(cube(0, 2) + box({0, 0, 0}, {2, 2, 3}))).repeated, 0);
}

TEST(Repair, SeparatesBodiesThatShareACornerAnEdgeOrAFace) {
  for (const Vec3& low : {Vec3{1, 1, 1}, Vec3{1, 1, 0}, Vec3{1, 0, 0}, Vec3{0, 0, 1}}) {
    const RepairedMesh result = expectSolid(cube(0, 1) + box(low, low + Vec3{1, 1, 1}), 2, 2);
    EXPECT_EQ(result.flipped + result.repeated + result.holes, 0);
  }
}

TEST(Repair, PartsSharedEdgesWhateverTheOrderOfTheTriangles) {
  Mesh mesh = welded(cube(0, 1) + box({1, 0, 0}, {2, 1, 1}) + box({1, 1, 0}, {2, 2, 1}) +
                     box({0, 0, 1}, {1, 1, 2}));
  std::mt19937 random(1);
  for (int round = 0; round < 20; ++round) {
    std::shuffle(mesh.triangles.begin(), mesh.triangles.end(), random);
    const Measures m = measure(repair(mesh).mesh);
    EXPECT_TRUE(m.watertight);
    EXPECT_NEAR(m.volume, 4, 1e-12);
  }
}

TEST(Repair, JoinsCracksAndCountsOnlyThoseWiderThanRounding) {
  EXPECT_EQ(expectSolid(shattered(cube(0, 1), 1e-7), 1, 1, 0, 1e-5).stitched, 0);
  EXPECT_EQ(expectSolid(shattered(cube(0, 1), 1e-4), 1, 1, 0, 1e-2).stitched, 36 - 8);
}

TEST(Repair, ClosesACrackAtAVertexOnAnEdge) {
  Mesh mesh = cube(0, 2);
  mesh.vertices.push_back({0, 1, 0});
  mesh.triangles[0] = {0, 8, 3};
  mesh.triangles.push_back({8, 2, 3});
  EXPECT_DOUBLE_EQ(measure(expectSolid(mesh, 8, 1).mesh).area, 24);
}

TEST(Repair, LidsCoverJustTheirHoles) {
  const std::vector<Vec2> comb{{0, 0}, {5, 0}, {5, 9}, {4, 9}, {4, 1}, {1, 1}, {1, 9}, {0, 9}};
  Mesh walls;
  for (std::uint32_t i = 0; i < 8; ++i) {
    const std::uint32_t a = 2 * i, b = 2 * ((i + 1) % 8);
    walls.vertices.insert(walls.vertices.end(),
                          {{comb[i].x, comb[i].y, 0}, {comb[i].x, comb[i].y, 10}});
    walls.triangles.insert(walls.triangles.end(), {{a, b, b + 1}, {a, b + 1, a + 1}});
  }
  const RepairedMesh result = expectSolid(walls, 210, 1);
  EXPECT_EQ(result.holes, 2);
  EXPECT_EQ(result.mesh.triangles.size(), result.given + 12);
  EXPECT_DOUBLE_EQ(measure(result.mesh).area, 44 * 10 + 2 * 21);
}

TEST(Repair, JoinsLoosePiecesUnlessTheyAreFarApart) {
  expectSolid(shattered(cube(0, 1), 0.02), 1, 1, 0, 0.06);
  EXPECT_FALSE(repair(shattered(cube(0, 1), 0.12)).trusted);
}

}  // namespace
}  // namespace meso::sample
