#include "support.hpp"

namespace meso::test {
namespace {

const std::string words = R"(
    <parameter name='wall' value='thin' choices='thin, thick'/><parameter name='thin' value='2'/>
    <parameter name='axis' value='z' choices='x, y, z'/>
    <parameter name='same' value='wall' choices='thick, thin'/>
    <function name='isThin' args='a' value='a == thin'/>
    <function name='other' args='a' value='if(a == thin, thick, thin)'/>)";

std::string box(const std::string& size) {
  return "<macrostructure id='m'><box size='" + size + "'/></macrostructure>";
}
double sideOf(const std::string& body, const SceneOptions& given = {}) {
  return Scene(documentOf(body), given).parts()[0].solid->bounds.size().x;
}
std::string cells(const std::string& parameter, const std::string& size, const std::string& set) {
  return "<unitCell id='c'>" + parameter + "<box size='" + size + "'/></unitCell>" +
         "<pattern cell='c'><grid size='1' count='2, 1, 1'/><set name='p' value='" + set +
         "'/></pattern>";
}
std::vector<double> sidesOf(const std::string& body) {
  std::vector<double> sides;
  for (const Instance& each : allInstances(*patternOf(body))) {
    sides.push_back(each.solid->bounds.size().x);
  }
  return sides;
}

TEST(Choices, AnExpectedWordHidesAParameter) {
  for (const std::string test :
       {"wall == thin", "thin == wall", "wall != thick", "wall == (thin)", "wall == same",
        "isThin(wall)", "not isThin(thick)", "thin != other(wall)", "wall == other(thick)",
        "if(thin > 1, thin, thick) == wall", "if(0, thick, wall) == thin", "thin == 2"}) {
    const std::string part = box("if(" + test + ", 1, 3)");
    EXPECT_EQ(sideOf(words + part), 1) << test;
  }
  const std::string body = words + box("if(wall == thin, thin, 3)");
  EXPECT_EQ(sideOf(body), 2);
  EXPECT_EQ(sideOf(body, {.parameters = {{"wall", "thick"}}}), 3);
  EXPECT_EQ(sideOf(body, {.parameters = {{"wall", "if(thin > 1, thin, thick)"}}}), 2);
}

TEST(Choices, AnExpectedWordHidesAVariable) {
  const std::string number = "<parameter name='p' value='1'/>";
  EXPECT_EQ(sidesOf(words + cells(number, "p", "if(axis == z, 1 + i, 5)")), (std::vector{1., 2.}));
  const std::string axis = "<parameter name='p' value='x' choices='x, y, z'/>";
  EXPECT_EQ(sidesOf(cells(axis, "if(p == z, 1, 2)", "if(i > 0, z, y)")), (std::vector{2., 1.}));
}

TEST(Choices, AWordIsNoReferenceToItsNamesake) {
  const std::string both = R"(<parameter name='p' value='a' choices='a, b'/>
      <parameter name='a' value='if(p == a, 4, 5)'/>)";
  EXPECT_EQ(sideOf(both + box("a")), 4);
  EXPECT_EQ(sidesOf(cells(both, "a", "if(i > 0, b, a)")), (std::vector{4., 5.}));
}

TEST(Choices, MixWithNothingElse) {
  for (const char* size :
       {"wall", "thick", "wall + 1", "-wall", "wall > thick", "wall.x", "wall == 0", "1 != wall",
        "axis == thin", "wall == (1, 2, 3)", "wall == axis", "if(wall, 1, 2)", "if(1, wall, 2)",
        "1, 1, wall", "max(wall, 1)", "other(wall)", "wall == thin + 0"}) {
    EXPECT_TRUE(refused(words + box(size), "type-mismatch", "choice")) << size;
  }
  EXPECT_TRUE(refused(words + box("wall == tick"), "out-of-range", "Did you mean 'thick'?"));
  EXPECT_TRUE(refused(words + box("axis == thick"), "out-of-range", "x, y, z"));
  const std::string choice = "<parameter name='p' value='a' choices='a, b'/>";
  for (const char* set : {"0", "i", "axis", "if(i > 0, a, thick)"}) {
    EXPECT_TRUE(refused(words + cells(choice, "1", set), "out-of-range", "a, b")) << set;
  }
}

TEST(Choices, OfNumbersMakeANumber) {
  const std::string n = "<parameter name='n' value='4' choices='2, 4.0, -1'/>";
  EXPECT_EQ(sideOf(n + box("if(n == 4, 1, 3)")), 1);
  EXPECT_EQ(sideOf(n + box("2")), 2);
  EXPECT_EQ(sideOf(n + box("n"), {.parameters = {{"n", "1 + 1"}}}), 2);
  const Scene scene = sceneOf(n + box("n"));
  const BoundParameter& bound = scene.parameters()[0];
  EXPECT_EQ(bound.choices.at(static_cast<std::size_t>(bound.value.at(0))), "4.0");

  const std::string p = "<parameter name='p' value='2' choices='2, 4'/>";
  EXPECT_EQ(sidesOf(cells(p, "p", "2 + 2 * i")), (std::vector{2., 4.}));
  EXPECT_TRUE(refused(cells(p, "p", "2 + i"), "out-of-range", "is 3"));
  EXPECT_TRUE(refused(cells(p, "p", "2, 2, 2"), "type-mismatch", "a number"));
  EXPECT_TRUE(refused("<parameter name='n' value='3' choices='2, 4'/>" + box("n"), "out-of-range",
                      "Choose from: 2, 4."));
  EXPECT_TRUE(refused("<parameter name='n' value='2' max='3' choices='2, 4'/>" + box("n"),
                      "out-of-range", "a choice is 4"));
}

TEST(Choices, AreAllWordsOrAllNumbers) {
  const auto with = [](const std::string& choices) {
    return "<parameter name='p' value='a' choices='" + choices + "'/>";
  };
  EXPECT_TRUE(refused(with("a, 2") + box("if(p == 2, 1, 2)"), "bad-attribute", "mix"));
  EXPECT_TRUE(refused(cells(with("2, a"), "1", "a"), "bad-attribute", "mix"));
  EXPECT_TRUE(refused(with("a b") + box("1"), "bad-attribute", "commas"));
  EXPECT_TRUE(refused(with("a, pi") + box("1"), "duplicate-name", "reserved"));
}

}  // namespace
}  // namespace meso::test
