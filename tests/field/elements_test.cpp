#include <cmath>

#include "expression/support.hpp"
#include "field/sampled_field.hpp"
#include "field/tensor.hpp"

namespace meso::testing_support {
namespace {

using Function = std::function<double(const Vec3&)>;

/// Elements that fill the unit cube. Each word lists corners of the cube, numbered by the bits
/// z y x, and stands for their mean.
struct Filling {
  int type;
  std::vector<std::string> corners;
  /// By numbers of the element's corners.
  std::string middles;
};

const std::vector<std::string> cubes{"0 1 3 2 4 5 7 6"}, wedges{"0 1 3 4 5 7", "0 3 2 4 7 6"};
const std::vector<std::string> tetrahedra{"0 1 3 7", "0 1 5 7", "0 2 3 7",
                                          "0 2 6 7", "0 4 5 7", "0 4 6 7"};
const std::vector<std::string> pyramids{"0 1 3 2 07", "4 5 7 6 07", "0 1 5 4 07",
                                        "2 3 7 6 07", "0 2 6 4 07", "1 3 7 5 07"};
const std::string cubeEdges = "01 12 23 30 45 56 67 74 04 15 26 37";
const std::string wedgeEdges = "01 12 20 34 45 53 03 14 25";
const std::map<std::string, Filling> fillings{
    {"tetrahedron", {10, tetrahedra}},
    {"voxel", {11, {"0 1 2 3 4 5 6 7"}}},
    {"hexahedron", {12, cubes}},
    {"collapsed", {12, {"0 1 3 3 4 5 7 7", "0 3 2 2 4 7 6 6"}}},
    {"wedge", {13, wedges}},
    {"pyramid", {14, pyramids}},
    {"polyhedron", {42, cubes}},
    {"lagrange", {72, cubes}},
    {"tetrahedron10", {24, tetrahedra, "01 12 20 03 13 23"}},
    {"hexahedron20", {25, cubes, cubeEdges}},
    {"hexahedron27", {29, cubes, cubeEdges + " 0374 1265 0154 3267 0123 4567 01234567"}},
    {"wedge15", {26, wedges, wedgeEdges}},
    {"wedge18", {32, wedges, wedgeEdges + " 0143 1254 2035"}},
    {"pyramid13", {27, pyramids, "01 12 23 30 04 14 24 34"}}};

void addMeans(const std::string& words, const std::vector<Vec3>& of, std::vector<Vec3>& to) {
  std::istringstream stream(words);
  for (std::string word; stream >> word;) {
    Vec3 sum;
    for (const char digit : word) sum = sum + of[digit - '0'];
    to.push_back(sum / static_cast<double>(word.size()));
  }
}

/// Moves the inside of the cube from 0 to 3, and leaves its faces flat.
Vec3 warped(const Vec3& p) {
  const auto arch = [](double t) { return t * (3 - t) / 9; };
  return p + Vec3{arch(p.x) * std::sin(2 * p.y + p.z), arch(p.y) * std::cos(2 * p.z - p.x),
                  arch(p.z) * std::sin(p.x + 2 * p.y)} *
                 0.6;
}

/// Every element has nodes of its own, so their positions repeat.
Samples meshOf(const std::vector<std::pair<int, std::vector<Vec3>>>& list, const Function& function,
               bool perElement = false) {
  Samples samples{.perElement = perElement};
  field::Elements elements;
  std::vector<Vec3>& points = perElement ? samples.nodes : samples.positions;
  for (const auto& [type, nodes] : list) {
    Vec3 sum;
    if (type == 42) elements.faces.push_back(6);
    for (const char digit : std::string(type == 42 ? " 0374 1265 0154 3267 0123 4567" : "")) {
      elements.faces.push_back(digit == ' ' ? 4 : points.size() + digit - '0');
    }
    for (const Vec3& node : nodes) {
      elements.nodes.push_back(points.size());
      points.push_back(node);
      sum = sum + node;
    }
    elements.types.push_back(type);
    elements.starts.push_back(elements.nodes.size());
    if (perElement) samples.positions.push_back(sum / static_cast<double>(nodes.size()));
  }
  for (const Vec3& p : samples.positions) samples.values.push_back(function(p));
  samples.elements = std::make_shared<field::Elements>(elements);
  return samples;
}

Samples cubeOfElements(const Filling& filling, bool warp, const Function& function,
                       bool perElement = false) {
  const auto counted = [](int n, int base) {
    const std::array digits{n % base, n / base % base, n / base / base};
    return Vec3{1.0 * digits[0], 1.0 * digits[1], 1.0 * digits[2]};
  };
  std::vector<std::pair<int, std::vector<Vec3>>> list;
  for (int cell = 0; cell < 27; ++cell) {
    std::vector<Vec3> cube(8);
    for (int n = 0; n < 8; ++n) cube[n] = counted(cell, 3) + counted(n, 2);
    for (const std::string& corners : filling.corners) {
      std::vector<Vec3>& nodes = list.emplace_back(filling.type, std::vector<Vec3>()).second;
      addMeans(corners, cube, nodes);
      addMeans(filling.middles, std::vector(nodes), nodes);
      for (Vec3& node : nodes) node = warp ? warped(node) : node;
    }
  }
  return meshOf(list, function, perElement);
}

double linear(const Vec3& p) { return 1 + 2 * p.x - 3 * p.y + 4 * p.z; }
double wavy(const Vec3& p) { return std::sin(2 * p.x + p.y) * std::cos(3 * p.z) + p.y; }
const Bounds whole{{0, 0, 0}, {3, 3, 3}};
Vec3 nearestIn(const Bounds& box, const Vec3& p) { return min(max(p, box.low), box.high); }

expr::CalleePtr calleeOf(const SampledField& field, std::string_view member = {}) {
  expr::Builder builder;
  return builder.finish(field.at(builder.inputs(), member))->callees.at(0);
}

/// Gives the mean width of the ranges of small boxes, with 0 for those outside the mesh.
double expectBoxesHoldTheValues(const expr::Callee& callee) {
  Dice dice;
  double widths = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const double side = std::array{2.0, 0.3, 0.01}[trial % 3];
    const Bounds box = dice.cube(whole.grown(0.5), side);
    const expr::Range range = callee.range(box);
    if (trial % 3 == 2 && box.overlaps(whole)) widths += range.high - range.low;
    for (int n = 0; n < 8; ++n) {
      const double value = callee.value(nearestIn(box, dice.in(box.grown(side / 2))));
      EXPECT_TRUE(value >= range.low && value <= range.high) << trial;
    }
  }
  return widths / 100;
}

class ElementKind : public testing::TestWithParam<std::string> {
 protected:
  Dice dice;
  const Filling& filling = fillings.at(GetParam());
};

TEST_P(ElementKind, ReproducesALinearFieldAndExtendsItFromTheNearestPoint) {
  const SampledField field(cubeOfElements(filling, true, linear));
  for (int n = 0; n < 1000; ++n) {
    const Vec3 p = dice.in(whole.grown(n % 2));
    ASSERT_NEAR(field.at(p).x, linear(nearestIn(whole, p)), n % 2 ? 1e-6 : 1e-9) << n;
  }
  EXPECT_LT(expectBoxesHoldTheValues(*calleeOf(field)), 0.15);
}

TEST_P(ElementKind, IsExactAtNodesAndBoundedInBoxes) {
  const SampledField field(cubeOfElements(filling, true, wavy));
  for (const Vec3& p : field.positions()) ASSERT_NEAR(field.at(p).x, wavy(p), 1e-14);
  expectBoxesHoldTheValues(*calleeOf(field));
}

TEST_P(ElementKind, ReproducesAQuadraticFieldOnlyWithNodesOnItsEdges) {
  const auto quadratic = [](const Vec3& p) { return std::pow(p.x + 2 * p.y + 4 * p.z, 2); };
  const SampledField field(cubeOfElements(filling, false, quadratic));
  double error = 0;
  for (int n = 0; n < 200; ++n) {
    const Vec3 p = dice.in(whole);
    error = std::max(error, std::abs(field.at(p).x - quadratic(p)));
  }
  EXPECT_EQ(error < 1e-8, !filling.middles.empty()) << error;
}

TEST_P(ElementKind, GivesCellDataAtCentresWithNoJumpBetween) {
  const SampledField field(cubeOfElements(filling, true, wavy, true));
  for (const Vec3& p : field.positions()) ASSERT_NEAR(field.at(p).x, wavy(p), 1e-9);
  expectBoxesHoldTheValues(*calleeOf(field));
  for (int trial = 0; trial < 40; ++trial) {
    Vec3 a = dice.in(whole.grown(0.5)), b = dice.in(whole);
    const auto change = [&](const Vec3& from, const Vec3& to) {
      return std::abs(field.at(from).x - field.at(to).x);
    };
    for (int step = 0; step < 25; ++step) {
      const Vec3 middle = (a + b) / 2;
      (change(a, middle) > change(middle, b) ? b : a) = middle;
    }
    ASSERT_LT(change(a, b), 1e-5);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, ElementKind,
                         testing::Values("tetrahedron", "voxel", "hexahedron", "collapsed", "wedge",
                                         "pyramid", "polyhedron", "lagrange", "tetrahedron10",
                                         "hexahedron20", "hexahedron27", "wedge15", "wedge18",
                                         "pyramid13"),
                         [](const auto& test) { return test.param; });

std::vector<Vec3> voxelAt(double x, double length) {
  std::vector<Vec3> nodes(8);
  for (int n = 0; n < 8; ++n) nodes[n] = {x + length * (n & 1), 1.0 * (n >> 1 & 1), 1.0 * (n >> 2)};
  return nodes;
}

TEST(Elements, LeakNothingAcrossASlotOrFromStrayPoints) {
  const std::vector<Vec3> left = voxelAt(0, 5);
  Samples samples = meshOf({{11, left}, {11, voxelAt(5.1, 5)}, {11, left}, {1, {{2, 0.5, 1.1}}}},
                           [](const Vec3& p) { return p.z > 1      ? 99
                                                      : p.x > 5.05 ? 7
                                                                   : 3; });
  const SampledField field(samples);
  EXPECT_EQ(field.at({4.99, 0.5, 0.5}).x, 3);
  EXPECT_EQ(field.at({5.04, 0.5, 0.5}).x, 3);
  EXPECT_EQ(field.at({5.06, 0.5, 0.5}).x, 7);
  EXPECT_EQ(field.at({2, 0.5, 1.1}).x, 3);
  EXPECT_EQ(field.extent().box.high.z, 1);
}

TEST(Elements, HoldAQuadraticWithinItsNodes) {
  const SampledField field(
      meshOf({{21, {{0, 0, 0}, {2, 0, 0}, {1, 0, 0}}}}, [](const Vec3& p) { return p.x > 1.5; }));
  EXPECT_EQ(field.at({0.5, 0, 0}).x, 0);
  EXPECT_NEAR(field.at({1.5, 4, 0}).x, 0.375, 1e-9);
}

TEST(Elements, ShellsAndBeamsGiveTheValueAtTheirNearestPoint) {
  const Vec3 a{0, 0, 1}, b{3, 0, 1}, c{3, 3, 1}, d{0, 3, 1}, ab{1.2, 0, 1}, bc{3, 1.5, 1};
  const Vec3 cd{1.5, 3, 1}, da{0, 1.7, 1}, middle{1.5, 1.5, 1};
  const std::vector<std::vector<std::pair<int, std::vector<Vec3>>>> meshes{
      {{5, {a, b, c}}, {5, {a, c, d}}},
      {{6, {a, b, d, c}}},
      {{7, {a, ab, b, c, d}}},
      {{8, {a, b, d, c}}},
      {{9, {a, ab, cd, d}}, {9, {ab, b, c, cd}}},
      {{22, {a, b, c, ab, bc, middle}}, {22, {a, c, d, middle, cd, da}}},
      {{23, {a, b, c, d, ab, bc, cd, da}}},
      {{28, {a, b, c, d, ab, bc, cd, da, middle}}},
      {{3, {a, b}}},
      {{4, {a, ab, b}}},
      {{21, {a, b, ab}}}};
  Dice dice;
  for (const auto& mesh : meshes) {
    SCOPED_TRACE(mesh[0].first);
    const SampledField field(meshOf(mesh, linear));
    for (int n = 0; n < 200; ++n) {
      const Vec3 p = dice.in(whole.grown(1));
      ASSERT_NEAR(field.at(p).x, linear(nearestIn(field.extent().box, p)), 1e-6);
    }
    expectBoxesHoldTheValues(*calleeOf(field));
  }
}

TEST(Elements, BlocksMayBeTurnedUnevenOrCurved) {
  const Transform turn{{{{0.6, 0.8, 0}, {0.8, -0.6, 0}, {0, 0, -1}}}, {5, 6, 7}};
  const std::array steps{0.0, 0.5, 2.0, 3.0};
  Dice dice;
  for (const bool curved : {false, true}) {
    Samples samples{.elements = std::make_shared<field::Elements>(field::Elements{{4, 4, 4}})};
    for (int n = 0; n < 64; ++n) {
      const Vec3 p{steps[n % 4], steps[n / 4 % 4], steps[n / 16]};
      samples.positions.push_back(turn(curved ? warped(p) : p));
      samples.values.push_back(linear(samples.positions.back()));
    }
    const SampledField field(samples);
    samples.perElement = true;
    samples.nodes = std::exchange(samples.positions, {});
    samples.values.clear();
    for (int cell = 0; cell < 27; ++cell) {
      Vec3 mean;
      for (const int corner : {0, 1, 4, 5, 16, 17, 20, 21}) {
        mean = mean + samples.nodes[cell % 3 + cell / 3 % 3 * 4 + cell / 9 * 16 + corner] / 8;
      }
      samples.positions.push_back(mean);
      samples.values.push_back(wavy(mean));
    }
    const SampledField cells(samples);
    for (const Vec3& p : samples.positions) ASSERT_NEAR(cells.at(p).x, wavy(p), 1e-9);
    for (int n = 0; n < 200; ++n) {
      const Vec3 p = dice.in(whole.grown(1));
      ASSERT_NEAR(field.at(turn(p)).x, linear(turn(nearestIn(whole, p))), 1e-6);
    }
  }
}

TEST(Tensors, PrincipalAxesAreThoseOfTheTurnedDiagonal) {
  Dice dice;
  for (int n = 0; n < 300; ++n) {
    const Transform turn =
        field::turnOf({{dice.in(cubeOf(1)), dice.in(cubeOf(1)), dice.in(cubeOf(1))}, {}});
    const std::array<double, 3> values{5, std::array{1.0, 5.0, -2.0}[n % 3], -2};
    const field::Tensor tensor = field::turned({values[0], values[1], values[2]}, turn);
    const std::array<Vec3, 3> directions = field::principalDirections(tensor);
    for (int rank = 0; rank < 3; ++rank) {
      const Vec3& direction = directions[rank];
      ASSERT_NEAR(field::principalValues(tensor)[rank], values[rank], 1e-12);
      ASSERT_NEAR(norm(direction), 1, 1e-12);
      ASSERT_NEAR(dot(direction, directions[(rank + 1) % 3]), 0, 1e-12);
      ASSERT_GE(dot(direction, {11, 9, 6}), 0);
      if (std::count(values.begin(), values.end(), values[rank]) > 1) continue;
      ASSERT_NEAR(norm(cross(direction, turn.axes[rank])), 0, 1e-12);
    }
  }
  EXPECT_EQ(field::principalDirections({}), Transform{}.axes);
  const std::array<Vec3, 3> noisy = field::principalDirections({0, 0, 9, 1e-9, 0, 0});
  EXPECT_EQ(noisy, (std::array<Vec3, 3>{{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}}));
}

TEST(Tensors, MembersStayWithinTheirRangesAndBoxes) {
  Samples samples = cubeOfElements(fillings.at("tetrahedron"), true, linear);
  samples.components = 6;
  samples.values.clear();
  for (const Vec3& p : samples.positions) {
    samples.values.insert(samples.values.end(), {p.x - 1.5, 0, 0.1 * p.y, 0, 0.1 * wavy(p), 0});
  }
  const SampledField field(samples);
  // The stress passes through nearly 0 between the nodes.
  EXPECT_GT(field.range().low, 0.2);
  EXPECT_EQ(field.at({1.5, 0, 0}).x, field.range().low);
  for (const char* member : {"mises", "yz", "principal1", "principal2", "principal3"}) {
    EXPECT_LT(expectBoxesHoldTheValues(*calleeOf(field, member)), 0.05) << member;
  }
}

}  // namespace
}  // namespace meso::testing_support
