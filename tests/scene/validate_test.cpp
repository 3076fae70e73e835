#include <fmt/format.h>

#include "support.hpp"

namespace meso::test {
namespace {

const std::string block = "<macrostructure id='m'><box size='10'/></macrostructure>";

std::string part(const std::string& shapes) {
  return "<macrostructure id='m'>" + shapes + "</macrostructure>";
}
std::string balls(const std::string& content) {
  return ballCell + "<pattern cell='ball'>" + content + "</pattern>";
}

TEST(Validate, ReportsEveryFaultOnceAndInOrder) {
  const Diagnostics faults = faultsOf(
      "<pattern cell='bal' macrostructure='m'>\n"
      "<grid size='0' count='1.5'/>\n"
      "<set name='radius' value='1 + pich'/></pattern>\n"
      "<macrostructure id='m'><cylinder radius='-1' height='1 / 0'/>\n"
      "<sphere radius='broken'/><import src='gone.stl'/></macrostructure>\n"
      "<parameter name='pitch' value='1'/><parameter name='broken' value='2 *'/>\n"
      "<unitCell id='ball'><box size='1, 2'/></unitCell>");
  std::vector<std::string> found;
  for (const Diagnostic& fault : faults) {
    found.push_back(
        fmt::format("{}:{} {}", fault.location.line, fault.location.column, fault.code));
    EXPECT_FALSE(fault.hint.empty());
  }
  EXPECT_EQ(found, (std::vector<std::string>{
                       "2:16 unknown-name", "3:13 not-positive", "3:23 out-of-range",
                       "4:31 unknown-name", "5:42 not-positive", "5:54 not-finite",
                       "6:39 missing-file", "7:71 bad-expression", "8:32 type-mismatch"}));
}

TEST(Validate, TakesAMatrixOfThreeRowsOrFour) {
  const auto box = [](const std::string& matrix) {
    return "<box size='2' matrix='" + matrix + "'/>";
  };
  for (const char* matrix :
       {"1,0,0,5, 0,1,0,6, 0,0,1,7, 0,0,0,1", "1,0,0,5; 0,1,0,6; 0,0,1,7; 0,0,0,1"}) {
    EXPECT_TRUE(near(solidOf(box(matrix))->bounds.centre(),
                     solidOf("<box size='2' translate='5, 6, 7'/>")->bounds.centre()));
  }
  EXPECT_TRUE(refused(part(box("1,0,0,0, 0,1,0,0, 0,0,1,0, 5,6,7,1")), "bad-shape", "last column"));
  EXPECT_TRUE(refused(part(box("1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,2")), "bad-shape", "0, 0, 0, 1"));
  EXPECT_TRUE(refused(part(box("1,0,0, 0,1,0, 0,0,1")), "type-mismatch", "three rows of four"));
  EXPECT_TRUE(refused(part(box("1,0,0; 0,1,0; 0,0,1")), "type-mismatch", "4 numbers in each row"));
}

TEST(Validate, SpeaksOfGradingOnlyWhenASizeVaries) {
  EXPECT_TRUE(refused(balls("<grid size='0' count='1'/>"), "not-positive", "Give a value above"));
  EXPECT_TRUE(refused(part("<sphere radius='0'/>"), "not-positive", "Give a value above"));
  EXPECT_TRUE(refused(balls("<grid size='1' count='2'/><set name='radius' value='1 - i'/>"),
                      "not-positive", "graded size"));
}

TEST(Validate, SuggestsNearNames) {
  const std::string grid = "<grid size='1' count='1'/>";
  EXPECT_TRUE(refused("<pattern cell='std:giroid'>" + grid + "</pattern>", "unknown-name",
                      "Did you mean 'std:gyroid'?"));
  EXPECT_TRUE(refused("<pattern cell='bcc'>" + grid + "</pattern>", "unknown-name", "'std:bcc'"));
  EXPECT_TRUE(refused(balls(grid + "<set name='radios' value='1'/>"), "unknown-name", "'radius'"));
  EXPECT_TRUE(
      refused(balls(grid + "<set name='radius' value='deph'/>"), "unknown-name", "'depth'"));
  EXPECT_TRUE(refused(block + "<pattern cell='m'>" + grid + "</pattern>", "unknown-name",
                      "'m' is not a unit cell"));
  EXPECT_TRUE(refused(block + "<function name='f' args='angle' value='angel'/>", "unknown-name",
                      "'angle'"));
}

TEST(Validate, FindsCycles) {
  EXPECT_TRUE(refused(block + "<parameter name='a' value='f(1)'/>"
                              "<function name='f' args='t' value='t * g.max'/>"
                              "<field id='g' value='a * x'/>",
                      "cycle", "a -> f -> g -> a"));
  EXPECT_TRUE(refused(block + "<unitCell id='c'><use ref='m'/></unitCell>"
                              "<pattern cell='c' macrostructure='m'><grid size='1'/></pattern>",
                      "cycle", "'m'"));
  EXPECT_TRUE(refused(block + "<unitCell id='c'><parameter name='a' value='b'/>"
                              "<parameter name='b' value='a'/><box size='a'/></unitCell>",
                      "cycle", "a -> b -> a"));
}

TEST(Validate, RefusesNamesThatCouldMeanTwoThings) {
  EXPECT_TRUE(refused(block + "<field id='m' value='x'/>", "duplicate-name", "'m'"));
  const std::string width = "<parameter name='w' value='2'/>";
  EXPECT_TRUE(faultsOf(width + balls("<grid size='w' count='1'/>")).empty());
  EXPECT_TRUE(refused(width + balls("<grid size='w' count='1'/><set name='radius' value='w'/>"),
                      "duplicate-name", "built-in"));
}

TEST(Validate, RefusesBadShapes) {
  EXPECT_TRUE(
      refused(part("<extrude height='1' points='0,0; 2,2; 2,0; 0,3'/>"), "bad-shape", "crosses"));
  EXPECT_TRUE(
      refused(part("<extrude height='1' points='0,0; 1,0; 2,0'/>"), "bad-shape", "outline"));
  EXPECT_TRUE(refused(part("<revolve points='-1,0; 2,0; 2,1'/>"), "bad-shape", "negative radius"));
  EXPECT_TRUE(
      refused(part("<torus majorRadius='1' minorRadius='1'/>"), "bad-shape", "minorRadius"));
  EXPECT_TRUE(
      refused(part("<cone bottomRadius='0' topRadius='0' height='1'/>"), "not-positive", "both"));
  EXPECT_TRUE(refused(part("<box size='1' scale='1, 0, 1'/>"), "bad-shape", "flattens"));
  EXPECT_TRUE(refused(part("<box size='1' align='0, 0, 0'/>"), "bad-shape", "zero vector"));
  EXPECT_TRUE(refused("<field id='s' src='line.csv'/>" + part("<box size='s'/>"), "type-mismatch",
                      "s.max"));
}

TEST(Validate, RefusesEmptyAndEndlessParts) {
  EXPECT_TRUE(refused(ballCell, "empty-result", "no part"));
  EXPECT_TRUE(refused(part("<difference><box size='2'/><box size='2'/></difference>"),
                      "empty-result", "'m'"));
  EXPECT_TRUE(refused(part("<intersection><box size='2'/><box size='2' translate='2, 0, 0'/>"
                           "</intersection>"),
                      "empty-result", "'m'"));
  EXPECT_TRUE(refused(part("<implicit value='x^2 + 1'/>"), "empty-result", "'m'"));
  EXPECT_TRUE(refused(block + "<pattern cell='std:bcc' macrostructure='m'>"
                              "<grid size='1' count='2' origin='50'/></pattern>",
                      "empty-result", "'m'"));
  EXPECT_TRUE(refused(part("<implicit value='x^2 + y^2 - 1'/>"), "unbounded", "'m'"));
  EXPECT_TRUE(refused(balls("<grid size='1'/>"), "unbounded", "no count"));
  EXPECT_TRUE(
      refused("<unitCell id='c'><implicit value='z'/></unitCell>"
              "<pattern cell='c'><grid size='1' count='1'/></pattern>",
              "unbounded", "the cell 'c'"));
}

TEST(Validate, RefusesPatternsThatDoNotFit) {
  const auto bcc = [](const std::string& attributes, const std::string& content) {
    return "<pattern cell='std:bcc' " + attributes + ">" + content + "</pattern>";
  };
  const std::string grid = "<grid size='1' count='1'/>";
  EXPECT_TRUE(refused(bcc("", "<loop count='2'/>"), "bad-pattern", "<grid>"));
  EXPECT_TRUE(refused(bcc("skin='1'", grid), "bad-pattern", "skin"));
  EXPECT_TRUE(refused(bcc("operation='difference'", grid), "bad-pattern", "difference"));
  EXPECT_TRUE(
      refused(bcc("", grid + "<set name='diameter' value='depth'/>"), "bad-pattern", "depth"));
  EXPECT_TRUE(refused("<coordinateSystem id='c' type='spherical'/>" +
                          bcc("coordinateSystem='c'", "<grid size='1, 90, 90' count='2'/>"),
                      "out-of-range", "elevation"));
  EXPECT_TRUE(
      refused("<pattern cell='std:gyroid'>" + grid + "<set name='form' value='endoo'/></pattern>",
              "out-of-range", "'endo'"));
  EXPECT_TRUE(
      refused("<pattern cell='std:gyroid'>" + grid + "<set name='isovalue' value='0'/></pattern>",
              "not-positive", "sheet"));
}

TEST(Validate, NamesTheInstanceWithABadValue) {
  const auto radius = [](const std::string& layout, const std::string& value) {
    return balls(layout + "\n<set name='radius' value='" + value + "'/>");
  };
  const std::string small = radius("<grid size='1' count='5, 1, 1'/>", "3 - i");
  EXPECT_TRUE(refused(small, "not-positive", "instance (3, 0, 0)"));
  EXPECT_EQ(faultsOf(small).at(0).location.line, 3);
  EXPECT_TRUE(
      refused(radius("<grid size='1' count='1000'/>", "1 / norm((i - 617, j - 3, k - 411))"),
              "not-finite", "instance (617, 3, 411)"));
  EXPECT_TRUE(refused(balls("<loop index='n' count='9' step='1 / (n - 4), 0, 0'/>"), "not-finite",
                      "instance (4)"));
  EXPECT_TRUE(
      refused("<pattern cell='std:bcc'><grid size='1' count='1000'/>"
              "<set name='diameter' value='0.3 * (1 - w)'/></pattern>",
              "not-positive", "999)"));
}

TEST(Validate, LeavesWhatItCannotAffordToTheQuery) {
  const auto pattern = patternOf(balls(
      "<grid size='1' count='1000'/>"
      "<set name='radius' value='if(random(1, i, j, k) == random(1, 77, 333, 911), -1, 0.4)'/>"));
  EXPECT_EQ(pattern->instances({{76.4, 333.4, 911.4}, {76.6, 333.6, 911.6}}).size(), 1U);
  EXPECT_THROW(pattern->instances({{77.4, 333.4, 911.4}, {77.6, 333.6, 911.6}}), Error);
}

TEST(Limits, StopDocumentsThatWouldGrowWithoutEnd) {
  std::string doubling = "<macrostructure id='m0'><box size='1'/></macrostructure>";
  std::string deep = doubling;
  for (int n = 1; n < 300; ++n) {
    const std::string use = fmt::format("<use ref='m{}'/>", n - 1);
    doubling += fmt::format("<macrostructure id='m{}'>{}{}</macrostructure>", n, use, use);
    deep += fmt::format("<macrostructure id='m{}'>{}</macrostructure>", n, use);
  }
  EXPECT_TRUE(refused(doubling, "too-large", "shapes"));
  EXPECT_TRUE(refused(deep, "too-large", "deep"));

  std::string chain = block + "<parameter name='p300' value='1'/>";
  for (int n = 0; n < 300; ++n)
    chain += fmt::format("<parameter name='p{}' value='p{}'/>", n, n + 1);
  EXPECT_TRUE(refused(chain, "too-large", "chain"));

  EXPECT_TRUE(
      refused(balls("<loop index='n' count='1e9' step='n, 0, 0'/>"), "too-large", "--max-memory"));
  EXPECT_TRUE(refused(balls("<grid size='1' count='1e30'/>"), "too-large", "count"));
  EXPECT_TRUE(
      refused(block + "<pattern cell='std:bcc' macrostructure='m'><grid size='1e-30'/></pattern>",
              "too-large", "indices"));
}

TEST(Limits, TheMemoryLimitDecidesWhatMayBeListed) {
  const Document document = documentOf(balls("<loop index='n' count='1000' step='n, 0, 0'/>"));
  EXPECT_TRUE(hasErrors(validate(document, {.memoryLimit = 1e4})));
  EXPECT_FALSE(hasErrors(validate(document, {.memoryLimit = 1e6})));
}

TEST(Validate, CanBeCancelled) {
  try {
    validate(documentOf(block), {}, {.cancelled = [] { return true; }});
    FAIL();
  } catch (const Error& error) {
    EXPECT_EQ(error.diagnostics().at(0).code, "cancelled");
  }
}

TEST(Validate, ChecksDocumentsThatAProgramBuilt) {
  Document document;
  document.macrostructures.push_back({.id = "m", .shapes = {{Shape::Cylinder{.radius = -2}}}});
  const Diagnostics faults = validate(document);
  ASSERT_EQ(faults.size(), 2U);
  EXPECT_EQ(faults[0].code, "not-positive");
  EXPECT_EQ(faults[1].code, "missing-attribute");
  EXPECT_THROW(Scene{document}, Error);
}

}  // namespace
}  // namespace meso::test
