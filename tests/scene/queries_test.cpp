// A query must give everything that reaches into its region, and little else.
#include <random>
#include <thread>

#include "support.hpp"

namespace meso::test {
namespace {

const std::string common = ballCell + R"(
  <coordinateSystem id='flat' origin='1, 2, 3' zAxis='1, 1, 1'/>
  <coordinateSystem id='skew'><axis name='a'/><axis name='b' direction='2, 1, 0'/>
    <axis name='c' direction='0, 1, 1'/></coordinateSystem>
  <coordinateSystem id='polar' type='cylindrical' origin='5, 0, 0' zAxis='0, 1, 3'/>
  <coordinateSystem id='globe' type='spherical'/>
  <coordinateSystem id='wavy'><axis name='x'/><axis name='y'/>
    <axis name='h' value='z - sin(x / 2)'/></coordinateSystem>)";

Bounds boxAround(const Vec3& point, double half) { return Bounds{point, point}.grown(half); }

/// Cells are given by `size`, `count` and `origin` in the system.
struct Case {
  std::string system, grid;
  bool morph = false;

  std::string start(const std::string& cell) const {
    return common + "<pattern cell='" + cell + "' coordinateSystem='" + system + "' morph='" +
           (morph ? "true" : "false") + "'><grid " + grid + "/>";
  }
};

/// Each system with a small grid, which is listed, and all but the warp with a huge one.
std::vector<Case> cases() {
  std::vector<Case> all;
  for (const bool morph : {false, true}) {
    for (const char* system : {"flat", "skew", "wavy"}) {
      all.push_back({system, "size='2, 3, 4' count='4'", morph});
    }
    all.push_back({"flat", "size='2, 3, 4' count='1000'", morph});
    all.push_back({"skew", "size='2, 3, 4' count='1000'", morph});
    all.push_back({"polar", "size='3, 45, 4' count='3, 8, 2' origin='0, 100, 0'", morph});
    all.push_back({"polar", "size='3, 45, 4' count='6, 8, 1e6' origin='0, 100, 0'", morph});
    all.push_back({"polar", "size='3, 50, 4' count='6, 20, 1e6' origin='1, -700, 0'", morph});
    all.push_back({"globe", "size='3, 40, 30' count='3, 9, 6' origin='0, 0, -90'", morph});
    all.push_back({"globe", "size='3, 40, 30' count='2000, 9, 6' origin='0, 0, -90'", morph});
  }
  return all;
}

/// The centres of the grid's cells with small indices, worked out without a query.
void forSomeCells(
    const BoundPattern& pattern,
    const std::function<void(const std::array<std::int64_t, 3>&, const Vec3&)>& visit) {
  const BoundGrid grid = pattern.grid().value_or(BoundGrid{});
  std::mt19937 random(7);
  for (int n = 0; n < 60; ++n) {
    std::array<std::int64_t, 3> index{};
    Vec3 corner;
    for (int a = 0; a < 3; ++a) {
      index[a] = random() % std::min<std::int64_t>(grid.end[a], 20);
      corner[a] = grid.origin[a] + static_cast<double>(index[a]) * grid.size[a];
    }
    visit(index, corner);
  }
}

TEST(Queries, FindEveryShapeFromItsFarthestPoints) {
  for (const Case& each : cases()) {
    SCOPED_TRACE(each.system + " " + each.grid + (each.morph ? " morphed" : ""));
    const auto pattern = patternOf(each.start("ball") +
                                   "<set name='radius' value='1 + mod(i + j, 3) / 5'/>"
                                   "<place scale='1, 3, 2' rotate='0, 0, 90 * k'/></pattern>");
    const Vec3 size = pattern->grid().value_or(BoundGrid{}).size;
    forSomeCells(*pattern, [&](const auto& index, const Vec3& corner) {
      const Vec3 centre = corner + size / 2;
      const auto find = [&](const Vec3& point) -> std::optional<Instance> {
        const Bounds region = boxAround(point, 1e-6);
        const std::vector<Instance> found = pattern->instances(region);
        EXPECT_GE(pattern->count(region), found.size());
        EXPECT_TRUE(pattern->bounds().overlaps(region));
        for (const Instance& instance : found) {
          if (instance.index == index) return instance;
        }
        ADD_FAILURE() << "missed " << index[0] << " " << index[1] << " " << index[2];
        return std::nullopt;
      };
      const std::optional<Instance> instance = find(pattern->position(centre));
      if (!instance) return;
      const double radius = 1 + static_cast<double>((index[0] + index[1]) % 3) / 5;
      for (int face = 0; face < 6; ++face) {
        const Vec3 tip =
            instance->transform(Transform{}.axes[face / 2] * (face % 2 ? radius : -radius));
        if (!pattern->morphed()) {
          find(tip);
        } else if (each.system == "wavy" || centre.x + tip.x > 0) {
          find(pattern->position(centre + tip));
        }
      }
    });
  }
}

TEST(Queries, FindEveryStrutFromItsSurface) {
  for (const Case& each : cases()) {
    SCOPED_TRACE(each.system + " " + each.grid + (each.morph ? " morphed" : ""));
    const auto pattern = patternOf(each.start("std:cubic") +
                                   "<set name='diameter' value='0.5 + 0.1 * u'/></pattern>");
    const Vec3 size = pattern->grid().value_or(BoundGrid{}).size;
    forSomeCells(*pattern, [&](const auto&, const Vec3& corner) {
      for (int axis = 0; axis < 3; ++axis) {
        const Vec3 to = corner + size;
        Vec3 from = to;
        from[axis] = corner[axis];
        const std::array ends{pattern->position(from), pattern->position(to)};
        if (ends[0] == ends[1]) continue;  // At a pole there is no such strut.
        const Vec3 middle =
            pattern->morphed() ? pattern->position((from + to) / 2) : (ends[0] + ends[1]) / 2;
        for (const double side : {-0.25, 0.25}) {
          const Bounds region = boxAround(middle + Transform{}.axes[(axis + 1) % 3] * side, 1e-6);
          int matches = 0;
          for (const Strut& strut : pattern->struts(region)) {
            for (const int first : {0, 1}) {
              matches += near(strut.ends[first], ends[0]) && near(strut.ends[1 - first], ends[1]);
            }
          }
          EXPECT_GE(matches, 1);
          EXPECT_TRUE(pattern->bounds().overlaps(region));
        }
      }
    });
  }
}

TEST(Queries, AreTightInABillionCells) {
  const auto lattice = patternOf("<pattern cell='std:bcc'><grid size='1' count='1000'/></pattern>");
  EXPECT_EQ(lattice->count(Bounds::everything()), 1e9);
  EXPECT_EQ(lattice->count(boxAround({500.5, 500.5, 500.5}, 0.3)), 1);
  EXPECT_EQ(lattice->struts(boxAround({500, 500, 500}, 0.01)).size(), 8U);
  EXPECT_EQ(lattice->struts(boxAround({500.25, 500.25, 500.25}, 0.01)).size(), 1U);
  EXPECT_EQ(lattice->struts(boxAround({500.5, 500.5, 500}, 0.1)).size(), 0U);
  EXPECT_THROW(lattice->struts(Bounds::everything()), Error);

  const auto pins = patternOf(R"(<coordinateSystem id='c' type='cylindrical'/>
    <unitCell id='pin'><parameter name='a' value='1'/><cylinder radius='a' height='500'/></unitCell>
    <pattern cell='pin' coordinateSystem='c'><grid size='1, 0.01, 1' count='30000, 36000, 1'/>
      <set name='a' value='0.1 + 0.2 * u'/></pattern>)");
  const Bounds region = boxAround(pins->position({10000.5, 359.995, 200}), 0.05);
  EXPECT_EQ(pins->count(region), 1);
  EXPECT_EQ(pins->instances(region).size(), 1U);
}

TEST(Queries, StayTightWhereOtherCellsReachFar) {
  const auto graded = [](const std::string& radius) {
    return patternOf(ballCell + "<pattern cell='ball'><grid size='1' count='1000, 1000, 100'/>" +
                     "<set name='radius' value='" + radius + "'/></pattern>");
  };
  const auto steep = graded("if(i &lt; 900, 0.3, 20)");
  EXPECT_EQ(steep->count(boxAround({10.5, 10.5, 10.5}, 0.1)), 1);
  // The small ball there, and the layer of large ones whose bounds end at x = 880.5.
  EXPECT_EQ(steep->instances(boxAround({880.5, 500.5, 50.5}, 0.1)).size(), 1U + 41 * 41);
  // Over a large block, intervals cannot show that this denominator is positive.
  const auto tangled = graded("0.1 + 0.1 / (1 + x*x - x*y + y*y)");
  EXPECT_EQ(tangled->instances(boxAround({700.5, 700.5, 50.5}, 0.1)).size(), 1U);
}

TEST(Queries, GiveTheSameFromManyThreads) {
  const auto pattern = patternOf(
      "<pattern cell='std:bcc'><grid size='1' count='100'/>"
      "<set name='diameter' value='0.1 + random(1, i, j, k) / 4'/></pattern>");
  const auto total = [&] {
    double sum = 0;
    for (int n = 0; n < 3000; ++n) {
      const Vec3 centre{n % 31 + 0.0, n % 37 + 0.0, n % 41 + 0.0};
      for (const Strut& strut : pattern->struts(boxAround(centre, 0.6))) sum += strut.radii[0];
    }
    return sum;
  };
  std::array<double, 4> sums{};
  {
    std::vector<std::jthread> threads;
    threads.reserve(sums.size());
    for (double& sum : sums) threads.emplace_back([&] { sum = total(); });
  }
  const double alone = total();
  EXPECT_GT(alone, 0);
  for (const double sum : sums) EXPECT_EQ(sum, alone);
}

}  // namespace
}  // namespace meso::test
