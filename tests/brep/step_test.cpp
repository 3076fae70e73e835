#include <regex>

#include "support.hpp"

namespace meso::test {
namespace {

ExactSolid drilledBlock() {
  return buildExact(shapeOf(
      "<difference><box size='10, 20, 30'/><cylinder radius='2' height='40'/></difference>"));
}
constexpr double blockVolume = 6000 - 120 * pi;

double volumeIn(const std::string& text) {
  return measure(*exactSolidOf(*readStep("part.step", text))).volume;
}

TEST(Step, EveryUnitReadsBackInMillimetres) {
  const std::vector<std::pair<Unit, const char*>> units{{Unit::um, "SI_UNIT(.MICRO.,.METRE.)"},
                                                        {Unit::mm, "SI_UNIT(.MILLI.,.METRE.)"},
                                                        {Unit::cm, "SI_UNIT(.CENTI.,.METRE.)"},
                                                        {Unit::m, "SI_UNIT($,.METRE.)"},
                                                        {Unit::in, "'INCH'"}};
  for (const auto& [unit, mark] : units) {
    const std::string text = stepText({{"block", drilledBlock()}}, unit);
    EXPECT_NE(text.find(mark), std::string::npos) << mark;
    const auto part = readStep("block.step", text);
    expectBounds(part->bounds(), {{-5, -10, -15}, {5, 10, 15}});
    EXPECT_NEAR(volumeIn(text), blockVolume, 1e-4);
  }
}

TEST(Step, NamesStayText) {
  const std::string text =
      stepText({{"a','b');\n#1=\\ é😀", drilledBlock()}, {"'@part0", drilledBlock()}});
  EXPECT_NE(text.find(R"(PRODUCT('a'',''b'');\X2\000A\X0\#1=\\ \X2\00E9\X0\\X4\0001F600\X0\')"),
            std::string::npos);
  EXPECT_NE(text.find("PRODUCT('''@part0','''@part0'"), std::string::npos);
  EXPECT_NEAR(volumeIn(text), 2 * blockVolume, 1e-4);
}

TEST(Step, MeshesAreClosedAndWithinTheTolerance) {
  const ExactSolid hollow =
      buildExact(shapeOf("<shell thickness='2'><sphere radius='9'/></shell>"));
  const auto part = readStep("ball.step", stepText({{"ball", hollow}}));
  const auto mesh = part->mesh(0.01);
  const Measures measures = measure(*mesh);
  EXPECT_TRUE(measures.watertight);
  EXPECT_EQ(measures.voids, 1U);
  EXPECT_NEAR(measures.volume, 4 * pi * 488 / 3, 0.01 * measures.area);
  EXPECT_EQ(part->mesh(0.01), mesh);
}

TEST(Step, PartsThatTouchAreClosedOneByOneAndUnitedOnImport) {
  const auto part = readStep(
      "pair.step", stepText({{"a", buildExact(shapeOf("<box size='2'/>"))},
                             {"b", buildExact(shapeOf("<box size='2' translate='2, 0, 0'/>"))}}));
  const Measures measures = measure(*part->mesh(0.1));
  EXPECT_TRUE(measures.watertight);
  EXPECT_EQ(measures.bodies, 2U);
  const Solid pair{.kind = Solid::Import{part}, .bounds = part->bounds()};
  EXPECT_EQ(facesOf(expectSolid(std::make_shared<Solid>(pair), {16})), "6 plane");
}

TEST(Step, ReadsFilesThatAnEditorSaved) {
  const std::string text = stepText({{"block", drilledBlock()}});
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide += {c, '\0'};
  for (const std::string& saved :
       {"\xEF\xBB\xBF" + text, wide, std::regex_replace(text, std::regex("\n"), "\r\n")}) {
    EXPECT_NEAR(volumeIn(saved), blockVolume, 1e-4);
  }
}

TEST(Step, ReadsAClosedSurfaceAsASolid) {
  const std::string surface =
      std::regex_replace(std::regex_replace(stepText({{"block", drilledBlock()}}),
                                            std::regex(R"(MANIFOLD_SOLID_BREP\('',(#\d+)\))"),
                                            "SHELL_BASED_SURFACE_MODEL('',($1))"),
                         std::regex("ADVANCED_BREP_SHAPE"), "MANIFOLD_SURFACE_SHAPE");
  EXPECT_NEAR(volumeIn(surface), blockVolume, 1e-4);
}

TEST(Step, DamagedFilesAreRefusedInSilence) {
  const std::string text = stepText({{"block", drilledBlock()}});
  const auto with = [&](const char* pattern, const char* replacement) {
    return std::regex_replace(text, std::regex(pattern), replacement,
                              std::regex_constants::format_first_only);
  };
  const std::vector<std::string> damaged{
      "",
      "solid cube",
      text.substr(0, text.size() / 2),
      with(R"(PLANE\()", "PLANE(("),
      with(R"(#\d+ = VERTEX_POINT[^;]*;)", ""),
      with(R"(CLOSED_SHELL\('',\(#\d+,)", "CLOSED_SHELL('',("),
      with(R"(= PLANE\()", "= PLAIN("),
      with(R"(= CARTESIAN_POINT\('',\(-5[^)]*\))", "= CARTESIAN_POINT('',$"),
      "ISO-10303-21;\nHEADER;\nENDSEC;\nDATA;\nENDSEC;\nEND-ISO-10303-21;\n"};
  for (std::size_t n = 0; n < damaged.size(); ++n) {
    testing::internal::CaptureStdout();
    const Diagnostic error = errorOf([&] { readStep("bad.step", damaged[n]); });
    EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
    EXPECT_EQ(error.code, "bad-part") << n;
    EXPECT_EQ(error.location.file, "bad.step") << n;
  }
}

TEST(Step, AFullDiskIsAnError) {
  EXPECT_EQ(errorOf([] {
              writeStep("/dev/full", {{"block", drilledBlock()}});
            }).code,
            "write-failed");
}

}  // namespace
}  // namespace meso::test
