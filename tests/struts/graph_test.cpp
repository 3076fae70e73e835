#include <gtest/gtest.h>

#include <random>

#include "struts/near_pairs.hpp"
#include "struts/strut_graph.hpp"

namespace meso::test {
namespace {

TEST(NearPairs, AreThoseOfASearchOfAll) {
  std::mt19937 random(1);
  std::vector<Bounds> boxes;
  for (int n = 0; n < 1500; ++n) {
    // Whole numbers, so that many boxes just touch, also at the planes that halve the space.
    const auto whole = [&](unsigned below) { return static_cast<double>(random() % below); };
    const Vec3 low{whole(33), whole(33), whole(9)};
    boxes.push_back({low, low + Vec3{whole(3), whole(n % 50 == 0 ? 30 : 3), whole(3)}});
  }
  std::vector<IndexPair> expected;
  for (std::uint32_t a = 0; a < boxes.size(); ++a) {
    for (std::uint32_t b = a + 1; b < boxes.size(); ++b) {
      if ((a + b) % 3 != 0 && boxes[a].overlaps(boxes[b])) expected.emplace_back(a, b);
    }
  }
  ASSERT_GT(expected.size(), 1000U);
  const auto wanted = [](std::uint32_t a, std::uint32_t b) { return (a + b) % 3 != 0; };
  EXPECT_EQ(nearPairs(boxes, wanted, {}), expected);
}

Strut rod(const Vec3& from, const Vec3& to) { return {{from, to}, {0.5, 0.5}}; }

TEST(StrutGraph, SplitsCrossingsAndDropsWhatRepeats) {
  const StrutGraph graph = graphOf({rod({-2, 0, 0}, {2, 0, 0}), rod({0, -2, 0}, {0, 2, 0}),
                                    rod({2, 0, 0}, {1, 0, 0}), rod({0, 2 + 1e-9, 0}, {0, 2, 3})},
                                   {});
  EXPECT_EQ(graph.nodes.size(), 7U);
  EXPECT_EQ(graph.links.size(), 6U);
}

TEST(StrutGraph, StrutsClashWithinTheMargin) {
  const StrutGraph graph =
      graphOf({rod({-5, 0, 0}, {5, 0, 0}), rod({0, -5, 1.2}, {0, 5, 1.2})}, {});
  EXPECT_DOUBLE_EQ(centreLineGap(graph.strut(0), graph.strut(1)), 1.2);
  EXPECT_EQ(clashes(graph, {}, 0.19).size(), 0U);
  EXPECT_EQ(clashes(graph, {}, 0.21).size(), 1U);
}

}  // namespace
}  // namespace meso::test
