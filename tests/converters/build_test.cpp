#include "meso/build.hpp"

#include <atomic>
#include <numbers>

#include "converters/envelope.hpp"
#include "converters/files.hpp"

namespace meso::sample {
namespace {

using std::numbers::pi;

class Build : public InFolder {
 protected:
  Scene sceneOf(const std::string& content) const {
    const fs::path path =
        save("part.meso", R"(<meso xmlns="urn:meso:1" version="1.0">)" + content + "</meso>");
    return Scene(readDocument(path), {.loader = standardLoader()});
  }
  static std::string part(const std::string& id, const std::string& shapes) {
    return "<macrostructure id='" + id + "'>" + shapes + "</macrostructure>";
  }
  Scene brick() const { return sceneOf(part("brick", "<box size='10, 20, 30'/>")); }

  /// Fails the test if any work begins.
  const Context idle{.onProgress = [](std::string_view stage, double) { ADD_FAILURE() << stage; }};
};

TEST_F(Build, WritesEveryFormatWhateverTheLetterCase) {
  const Report report =
      build(brick(), {folder / "a.STL", folder / "a.3mF", folder / "a.Step", folder / "a.stp"});
  EXPECT_NEAR(report.total.volume, 6000, 6);
  ASSERT_EQ(report.parts.size(), 1);
  EXPECT_EQ(report.parts[0].name, "brick");
  EXPECT_EQ(soundMeasures(cornersOfStl(folder / "a.STL")).triangles, report.total.triangles);
  EXPECT_EQ(soundMeasures(modelOf(folder / "a.3mF").corners).triangles, report.total.triangles);
  for (const char* name : {"a.Step", "a.stp"}) {
    const Measures exact = convert(folder / name, {}).total;
    EXPECT_NEAR(exact.volume, 6000, 1e-6);
    EXPECT_EQ(exact.triangles, 0);
  }
  EXPECT_EQ(fileCount(), 5);
}

TEST_F(Build, MeshesOnceForAllOutputs) {
  const auto stagesBegun = [&](const std::vector<fs::path>& outputs) {
    std::vector<std::string> stages;
    build(brick(), outputs, {}, {.onProgress = [&](std::string_view stage, double) {
            if (stages.empty() || stages.back() != stage) {
              stages.emplace_back(stage);
            }
          }});
    return stages;
  };
  std::vector<std::string> expected = stagesBegun({});
  ASSERT_FALSE(expected.empty());
  expected.insert(expected.end(), {"Writing STL", "Writing 3MF"});
  EXPECT_EQ(stagesBegun({folder / "a.stl", folder / "a.3mf"}), expected);
}

TEST_F(Build, ScalesTheFilesAndNotTheReport) {
  const Report report = build(brick(), {folder / "a.stl", folder / "a.3mf"}, {.unit = Unit::cm});
  EXPECT_NEAR(report.total.volume, 6000, 6);
  EXPECT_NEAR(soundMeasures(cornersOfStl(folder / "a.stl")).volume, 6, 0.006);
  EXPECT_EQ(modelOf(folder / "a.3mf").unit, "centimeter");
  EXPECT_NEAR(soundMeasures(modelOf(folder / "a.3mf").corners).volume, 6000, 6);
}

TEST_F(Build, UnitesPartsThatTouchInStlAndKeepsThemApartIn3mf) {
  const Scene scene = sceneOf(part("a", "<box size='10'/>") +
                              part("touching", "<box size='10' translate='10, 0, 0'/>") +
                              part("overlapping", "<box size='10' translate='-5, 0, 0'/>") +
                              part("apart", "<box size='10' translate='0, 0, 20'/>"));
  const Report report = build(scene, {folder / "a.stl", folder / "a.3mf"});
  const Measures stl = soundMeasures(cornersOfStl(folder / "a.stl"));
  EXPECT_NEAR(stl.volume, 3500, 10);
  EXPECT_EQ(stl.bodies, 2);
  EXPECT_EQ(report.total.triangles, stl.triangles);
  EXPECT_NEAR(report.parts.at(2).measures.volume, 1000, 3);
  const Model model = modelOf(folder / "a.3mf");
  EXPECT_EQ(model.names, (std::vector<std::string>{"a", "touching", "overlapping", "apart"}));
  EXPECT_EQ(soundMeasures(model.corners).bodies, 4);
}

TEST_F(Build, KeepsAClearanceBetweenPartsWhoseBoundsOverlap) {
  const Report report = build(
      sceneOf(part("pin", "<box size='4, 4, 12'/>") +
              part("sleeve", "<difference><box size='8'/><box size='4.2, 4.2, 9'/></difference>")),
      {});
  EXPECT_EQ(report.total.bodies, 2);
  EXPECT_EQ(report.total.triangles,
            report.parts[0].measures.triangles + report.parts[1].measures.triangles);
}

TEST_F(Build, GivesTheSameStlForAnyNumberOfThreads) {
  const Scene scene = sceneOf(part("ball", "<sphere radius='5'/>"));
  build(scene, {folder / "one.stl"}, {.mesh = {.spacing = 0.1}, .threads = 1});
  build(scene, {folder / "all.stl"}, {.mesh = {.spacing = 0.1}});
  EXPECT_TRUE(bytesOf(folder / "one.stl") == bytesOf(folder / "all.stl"));
}

TEST_F(Build, ReportsRelativeDensity) {
  const std::string holes = R"(<unitCell id="hole"><box size="5"/></unitCell>
    <pattern cell="hole" macrostructure="block" operation="difference"><grid size="10"/></pattern>)";
  const Scene scene = sceneOf(part("block", "<box size='20'/>") + holes);
  EXPECT_NEAR(build(scene, {}).relativeDensity.value(), 0.875, 0.002);
  EXPECT_NEAR(build(scene, {folder / "a.step"}).relativeDensity.value(), 0.875, 1e-9);
  const Scene loose = sceneOf(R"(<unitCell id="c"><box size="5"/></unitCell>
                                 <pattern cell="c"><grid size="10" count="1"/></pattern>)");
  EXPECT_FALSE(build(loose, {}).relativeDensity);
}

TEST_F(Build, KnowsTheVolumeOfAnEnvelope) {
  build(brick(), {folder / "brick.stl", folder / "brick.step"});
  const std::map<std::string, double> volumes{
      {"<sphere radius='3' scale='1, -2, 1'/>", 72 * pi},
      {"<ellipsoid radii='1, 2, 3'/>", 8 * pi},
      {"<cylinder radius='2' height='3'/>", 12 * pi},
      {"<extrude points='0, 0; 4, 0; 0, 3' height='2'/>", 12},
      {"<revolve points='1, 0; 3, 0; 3, 2; 1, 2' angle='90'/>", 4 * pi},
      {"<import src='brick.stl' scale='2'/>", 48000},
      {"<import src='brick.step' scale='2'/>", 48000},
      {"<box size='10'/><box size='10' translate='5, 0, 0'/>", 1500}};
  for (const auto& entry : volumes) {
    const SolidPtr solid = sceneOf(part("a", entry.first)).parts()[0].envelope;
    EXPECT_NEAR(envelopeVolume(solid, {}).value() / entry.second, 1, 2e-3) << entry.first;
  }
}

TEST_F(Build, RefusesBeforeAnyWork) {
  const Scene scene = sceneOf(part("blob",
                                   "<intersection><box size='4'/>"
                                   "<implicit value='sin(x) + y * z'/></intersection>"));
  const auto refusal = [&](const fs::path& second) {
    return errorOf([&] { build(scene, {folder / "a.stl", second}, {}, idle); });
  };
  EXPECT_EQ(refusal(folder / "a.xyz").code, "unknown-format");
  EXPECT_EQ(refusal(folder / "a").hint, "Use one of .stl, .3mf, .step, .stp, .obj, .off, .ply.");
  EXPECT_EQ(refusal(folder / "absent" / "a.3mf").code, "write-failed");
  EXPECT_EQ(refusal(folder / "a.step").code, "no-exact-form");
  EXPECT_EQ(fileCount(), 1);
}

TEST_F(Build, RefusesPartsThatAreTooLargeSinglyOrTogether) {
  std::string balls;
  for (int n = 0; n < 20; ++n) {
    balls += part("ball" + std::to_string(n), "<sphere radius='5'/>");
  }
  MeshOptions options{.spacing = 0.05};
  const Scene many = sceneOf(balls);
  options.memoryLimit = 1.5 * estimateMesh(many.parts()[0].solid, options).memory;
  EXPECT_EQ(errorOf([&] { build(many, {}, {options}, idle); }).code, "too-large");
  const Scene two = sceneOf(part("a", "<sphere radius='1'/>") + part("b", "<sphere radius='50'/>"));
  EXPECT_EQ(errorOf([&] { build(two, {}, {options}, idle); }).code, "too-large");
}

TEST_F(Build, NeverReplacesAnInput) {
  const fs::path input = folder / "brick.stl";
  build(brick(), {input});
  const std::string before = bytesOf(input);
  fs::create_symlink(input, folder / "link.stl");
  const Scene whole = sceneOf(part("a", "<import src='brick.stl'/>"));
  const Scene cell = sceneOf(R"(<unitCell id="c"><import src="brick.stl"/></unitCell>
                                <pattern cell="c"><grid size="40" count="1"/></pattern>)");
  for (const fs::path& output : {input, folder / "." / "brick.stl", folder / "link.stl"}) {
    EXPECT_EQ(errorOf([&] { build(whole, {output}, {}, idle); }).code, "write-failed");
    EXPECT_EQ(errorOf([&] { build(cell, {output}, {}, idle); }).code, "write-failed");
    EXPECT_EQ(errorOf([&] { convert(input, {output}, {.ascii = true}); }).code, "write-failed");
  }
  EXPECT_TRUE(bytesOf(input) == before);
}

TEST_F(Build, ChangesNoOutputWhenCancelledDuringTheLast) {
  const fs::path earlier = save("a.stl", "earlier");
  std::atomic<bool> stop = false;
  const Context context{
      .onProgress = [&](std::string_view stage, double) { stop = stage == "Writing 3MF"; },
      .cancelled = [&] { return stop.load(); }};
  EXPECT_EQ(errorOf([&] {
              build(brick(), {earlier, folder / "a.3mf"}, {}, context);
            }).code,
            "cancelled");
  EXPECT_EQ(bytesOf(earlier), "earlier");
  EXPECT_EQ(fileCount(), 2);
}

TEST_F(Build, TheLoaderKnowsDepthAndListsItsFormats) {
  const auto depth = standardLoader()->depthBelow(brick().parts()[0].solid, {});
  EXPECT_NEAR(depth({2, 0, 0}), 3, 0.01);
  EXPECT_NEAR(depth({6, 0, 0}), -1, 0.01);
  EXPECT_EQ(
      errorOf([] { standardLoader()->loadPart("a.dwg", "", {}); }).hint,
      "Use one of .stl, .3mf, .step, .stp, .stpz, .iges, .igs, .brep, .brp, .obj, .off, .ply.");
}

using Convert = Build;

TEST_F(Convert, KeepsTheTrianglesOfAMesh) {
  build(sceneOf(part("ball", "<sphere radius='5'/>")), {folder / "a.stl"},
        {.mesh = {.spacing = 1}});
  const Report report = convert(
      folder / "a.stl", {folder / "b.stl", folder / "b.3mf", folder / "b.step"}, {.ascii = true});
  EXPECT_TRUE(cornersOfStl(folder / "a.stl") == cornersOfStl(folder / "b.stl"));
  EXPECT_EQ(modelOf(folder / "b.3mf").names, std::vector<std::string>{"a"});
  EXPECT_NEAR(convert(folder / "b.step", {}).total.volume, report.total.volume, 1e-3);
}

TEST_F(Convert, ReportsTheUnitedSolidThatItWritesToStep) {
  build(sceneOf(part("a", "<box size='4'/>") + part("b", "<box size='4' translate='1, 2, 3'/>")),
        {folder / "a.step"});
  convert(folder / "a.step", {folder / "overlapping.stl"});
  const Measures united = convert(folder / "overlapping.stl", {folder / "b.step"}).total;
  EXPECT_EQ(united.bodies, 1);
  EXPECT_NEAR(united.volume, 128 - 6, 1e-6);
}

TEST_F(Convert, MeshesAStepFileInItsOwnUnitToTheTolerance) {
  build(sceneOf(part("pin", "<cylinder radius='5' height='10'/>")), {folder / "a.step"},
        {.unit = Unit::in});
  convert(folder / "a.step", {folder / "fine.stl"});
  convert(folder / "a.step", {folder / "finer.stl"}, {.mesh = {.tolerance = 1e-4}});
  EXPECT_NEAR(soundMeasures(cornersOfStl(folder / "fine.stl")).volume, 250 * pi, 1);
  EXPECT_NEAR(soundMeasures(cornersOfStl(folder / "finer.stl")).volume, 250 * pi, 0.04);
}

TEST_F(Convert, MeasuresAnOpenMeshAsOpenAndWritesItClosed) {
  std::string text = "solid\n";
  for (const char* corners : {"0 0 0 vertex 0 6 0 vertex 6 0 0", "0 0 0 vertex 6 0 0 vertex 0 0 6",
                              "0 0 0 vertex 0 0 6 vertex 0 6 0"}) {
    text.append("facet normal 0 0 0 outer loop vertex ")
        .append(corners)
        .append(" endloop endfacet\n");
  }
  const fs::path input = save("open.stl", text + "endsolid\n");
  const Measures open = convert(input, {}).total;
  EXPECT_FALSE(open.watertight);
  EXPECT_EQ(open.triangles, 3);
  convert(input, {folder / "closed.stl"});
  EXPECT_DOUBLE_EQ(soundMeasures(cornersOfStl(folder / "closed.stl")).volume, 36);
}

TEST_F(Convert, NamesAMissingInput) {
  EXPECT_EQ(errorOf([&] { convert(folder / "absent.stl", {folder / "a.3mf"}); }).code,
            "missing-file");
  EXPECT_EQ(fileCount(), 0);
}

}  // namespace
}  // namespace meso::sample
