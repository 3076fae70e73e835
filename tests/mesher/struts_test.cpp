// Struts in the general mesher: sections, fillets, and those that are thin.
#include <fmt/format.h>

#include <random>

#include "implicit/point_list.hpp"
#include "implicit/solid_functions.hpp"
#include "mesher/support.hpp"

namespace meso::test {
namespace {

std::string sets(const std::string& diameter, const std::string& roundness = "1") {
  return fmt::format("<set name='diameter' value='{}'/><set name='roundness' value='{}'/>",
                     diameter, roundness);
}

std::string cells(const std::string& cell, const std::string& count, const std::string& content,
                  double fillet = 0) {
  return fmt::format("<pattern cell='{}' fillet='{}'><grid size='10' count='{}'/>{}</pattern>",
                     cell, fillet, count, content);
}

/// A cell named `c`, of one chain of struts.
std::string chain(const std::string& points) {
  return "<unitCell id='c'><struts><strut points='" + points + "'/></struts></unitCell>";
}

/// A circle of the radius 6 about z, of four curved struts.
std::string ring(const std::string& content, double fillet = 0) {
  return chain("0,0,0; 0,1,0") +
         fmt::format(
             "<coordinateSystem id='s' type='cylindrical'/><pattern cell='c' fillet='{}' "
             "coordinateSystem='s' morph='true'><grid size='1,90,1' count='1,4,1' "
             "origin='6,0,0'/>{}</pattern>",
             fillet, content);
}

ImplicitPtr functionOf(SolidFunctions& functions, const std::string& entities) {
  const SolidPtr solid = partOf(entities);
  return functions.function(solid, 0)->restricted(solid->bounds.grown(5), {-5, 5}).function;
}

TEST(Sections, SquareCubicLatticeIsFlush) {
  const Meshed lattice = meshed(cells("std:cubic", "2", sets("2", "0")));
  EXPECT_NEAR(lattice.volume, 27 * 8 + 54 * 8 * 4, 1e-3);
  EXPECT_NEAR(lattice.area, 54 * 8 * 8 + 54 * 4, 1e-2);
  EXPECT_EQ(lattice.genus, 54 - 27 + 1);
}

TEST(Sections, AreTheHullOfTwoRoundedCubes) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share;
  for (int trial = 0; trial < 60; ++trial) {
    // Some are so short that one cube nearly holds the other.
    const double length = trial % 3 == 0 ? 0.05 + share(random) : 6;
    const double first = 0.3 + share(random), last = trial % 4 == 0 ? first : 0.3 + share(random);
    const std::array roundness{trial % 5 == 0 ? 0 : share(random),
                               trial % 7 == 0 ? 1 : trial % 2 * share(random)};
    const auto along = [&](double a, double b) { return fmt::format("if(z > 0, {}, {})", b, a); };
    SolidFunctions functions({}, {});
    const ImplicitPtr function = functionOf(
        functions,
        chain(fmt::format("0,0,0; 0,0,{}", length / 10)) +
            cells("c", "1", sets(along(2 * first, 2 * last), along(roundness[0], roundness[1]))));
    for (int n = 0; n < 100; ++n) {
      const Vec3 point{4 * share(random) - 2, 4 * share(random) - 2,
                       (length + 4) * share(random) - 2};
      // The hull is the union of the cubes between the two, and the distance to them is convex.
      const auto toCube = [&](double t) {
        const double corner = std::lerp(first * roundness[0], last * roundness[1], t);
        const double core = std::lerp(first, last, t) - corner;
        const Vec3 offset = point - Vec3{0, 0, length * t};
        return norm(max(max(offset, -offset) - Vec3{core, core, core}, {})) - corner;
      };
      double low = 0, high = 1;
      while (high - low > 1e-12) {
        const double third = (high - low) / 3;
        toCube(low + third) < toCube(high - third) ? high -= third : low += third;
      }
      ASSERT_NEAR(std::max(valueAt(*function, point), 0.0), std::max(toCube(low), 0.0), 1e-9)
          << trial;
    }
  }
}

TEST(Sections, TurnWithACurvedStrut) {
  // The cubes' outer halves leave slivers on the rim, of under 0.2% together.
  for (const double roundness : {0.0, 0.6}) {
    const Meshed torus = meshed(ring(sets("1.5", std::to_string(roundness))));
    const double area = 1.5 * 1.5 - (4 - pi) * std::pow(0.75 * roundness, 2);
    EXPECT_NEAR(torus.volume / (12 * pi * area), 1, 0.005);
    EXPECT_EQ(torus.genus, 1);
  }
}

TEST(Fillets, AddNothingToStrutsInLineOrCurved) {
  for (const char* roundness : {"1", "0"}) {
    const auto line = [&](double fillet) {
      return meshed(chain("0,0,0; 1,1,1") + cells("c", "1", sets("2", roundness), fillet),
                    {.spacing = 0.3});
    };
    const auto jointed =
        meshed(chain("0,0,0; .4,.4,.4; 1,1,1") + cells("c", "1", sets("2", roundness), 3),
               {.spacing = 0.3});
    EXPECT_NEAR(jointed.volume / line(0).volume, 1, 1e-4);
  }
  EXPECT_NEAR(meshed(ring(sets("1.5"), 2), {.spacing = 0.25}).volume /
                  meshed(ring(sets("1.5")), {.spacing = 0.25}).volume,
              1, 1e-4);
}

struct FilletCase {
  const char *cell, *count, *diameter, *roundness;
  double radius;
  const char* more = "";
};

class RollingBall : public testing::TestWithParam<FilletCase> {};

// Of all balls through a point of the surface, the freest just touches the bare struts.
TEST_P(RollingBall, TouchesEveryPointOfTheSurface) {
  const auto& [cell, count, diameter, roundness, radius, more] = GetParam();
  const std::string content = sets(diameter, roundness) + more;
  const Meshed blended = meshed(cells(cell, count, content, radius), {.spacing = 0.2});
  SolidFunctions functions({}, {});
  const ImplicitPtr struts = functionOf(functions, cells(cell, count, content));
  const ImplicitPtr filleted = functionOf(functions, cells(cell, count, content, radius));
  int inFillet = 0;
  const std::vector<Vec3>& vertices = blended.mesh.vertices;
  for (std::size_t n = 0; n < vertices.size(); n += 1 + vertices.size() / 1500) {
    const Vec3& vertex = vertices[n];
    inFillet += valueAt(*struts, vertex) > radius / 20 ? 1 : 0;
    constexpr int directions = 6000;
    PointList centres;
    for (int way = 0; way < directions; ++way) {
      const double z = (2 * way + 1.0) / directions - 1, turn = 2 * pi * std::numbers::phi * way;
      const double out = std::sqrt(1 - z * z);
      centres.add(vertex + Vec3{out * std::cos(turn), out * std::sin(turn), z} * radius);
    }
    const double* room = centres.evaluate(
        *struts->restricted(Bounds{vertex, vertex}.grown(radius), {0, 2 * radius}).function);
    // A vertex at a crease can lie a little off the surface.
    const double off = valueAt(*filleted, vertex);
    ASSERT_NEAR(off, 0, 0.06);
    ASSERT_NEAR(*std::max_element(room, room + directions), radius + off, radius / 20)
        << vertex.x << ", " << vertex.y << ", " << vertex.z;
  }
  EXPECT_GT(inFillet, 10);
}

INSTANTIATE_TEST_SUITE_P(Fillets, RollingBall,
                         testing::Values(FilletCase{"std:bcc", "1,1,2", "1.2", "1", 2},
                                         FilletCase{"std:octet", "1", "1 + w", "1", 0.7},
                                         FilletCase{"std:cubic", "1,1,2", "1 + 2 * k", "1", 1.5,
                                                    "<set name='nodeDiameter' value='2.5'/>"},
                                         FilletCase{"std:bcc", "1,1,2", "1.6", "0", 1},
                                         FilletCase{"std:octahedron", "1", "2", "w / 2", 0.8}));

TEST(Fillets, DoNotDependOnTheOrderOfStruts) {
  const auto volume = [](const char* points) {
    return meshed(chain(points) + cells("c", "1", sets("2"), 1), {.spacing = 0.25}).volume;
  };
  EXPECT_NEAR(volume("0,0,0; 1,0,0; 0,1,0; 0,0,0; 0,0,1"),
              volume("0,0,1; 0,0,0; 0,1,0; 1,0,0; 0,0,0"), 5e-3);
}

TEST(Fillets, ThatWouldFillTheLatticeAreRefused) {
  EXPECT_EQ(refusal(cells("std:octet", "6", sets("1"), 20)).code, "too-large");
}

/// Upright posts 2 thick, but for that of the cell (7, 11, 0). Round ones would be built directly.
std::string posts(const std::string& count, double thinnest) {
  return chain(".5,.5,0; .5,.5,.4") +
         cells("c", count,
               sets(fmt::format("if(abs(i - 7) + abs(j - 11) > 0, 2, {})", thinnest), "0.8"));
}

void expectWarningNear(const Diagnostics& warnings, const std::string& place) {
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_EQ(warnings[0].code, "thin-feature");
  EXPECT_NE(warnings[0].message.find(place), std::string::npos) << warnings[0].message;
}

TEST(ThinStruts, AreKeptByDefault) {
  const Meshed all = meshed(posts("8,12,1", 0.6));
  EXPECT_EQ(all.bodies, 96U);
  EXPECT_TRUE(all.warnings.empty());
}

TEST(ThinStruts, AreNamedIfTheStepOrToleranceIsCoarser) {
  expectWarningNear(meshed(posts("8,12,1", 0.2), {.spacing = 0.8}).warnings, "(75, 115, 2)");
  expectWarningNear(meshed(posts("8,12,1", 0.2), {.tolerance = 0.4}).warnings, "(75, 115, 2)");
}

TEST(ThinStruts, AreFoundAmongThousands) {
  const Diagnostic refused = refusal(posts("150,150,1", 0.01), {.memoryLimit = 1e8});
  EXPECT_EQ(refused.code, "too-large");
  EXPECT_NE(refused.message.find("0.01 mm near (75, 115, 2)"), std::string::npos)
      << refused.message;
}

TEST(ThinStruts, AreNamedInARefusalIfAllAreThin) {
  const Diagnostic refused =
      refusal(cells("std:bcc", "2", sets("0.003", "0.5")), {.memoryLimit = 1e8});
  EXPECT_EQ(refused.code, "too-large");
  EXPECT_NE(refused.message.find("a strut of about 0.003 mm near"), std::string::npos)
      << refused.message;
}

TEST(ThinStruts, StayJoinedAtANeck) {
  const std::string necked = chain("0,0,0; .5,.5,.5; 1,1,0") +
                             "<macrostructure id='m'><box size='19'/></macrostructure>"
                             "<pattern cell='c' macrostructure='m'><grid size='10' count='1'/>" +
                             sets("if(z > 1, 0.1, 3)") + "</pattern>";
  const Meshed whole = meshed(necked);
  EXPECT_EQ(whole.bodies, 1U);
  EXPECT_TRUE(whole.warnings.empty());
  expectWarningNear(meshed(necked, {.spacing = 0.3}).warnings, "(5, 5, 5)");
}

}  // namespace
}  // namespace meso::test
