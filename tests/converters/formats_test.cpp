#include <fmt/core.h>
#include <sys/resource.h>

#include <csignal>

#include "converters/files.hpp"
#include "converters/stl.hpp"
#include "converters/three_mf.hpp"
#include "mesh/sample_meshes.hpp"

namespace meso::sample {
namespace {

std::string textOf(const Mesh& mesh) {
  std::string text = "solid part\n";
  for (const auto& triangle : mesh.triangles) {
    text += "facet normal 0 0 0\nouter loop\n";
    for (const std::uint32_t v : triangle) {
      const Vec3& p = mesh.vertices[v];
      text += fmt::format("vertex {:e} {:e} {:e}\n", p.x, p.y, p.z);
    }
    text += "endloop\nendfacet\n";
  }
  return text + "endsolid part\n";
}

std::string binaryOf(const Mesh& mesh, std::string header = "", std::uint32_t count = 12) {
  header.resize(80);
  header.append(reinterpret_cast<const char*>(&count), 4);
  for (const auto& triangle : mesh.triangles) {
    std::array<float, 12> record{};
    for (int i = 0; i < 9; ++i) record[3 + i] = mesh.vertices[triangle[i / 3]][i % 3];
    header.append(reinterpret_cast<const char*>(record.data()), 48).append(2, '\0');
  }
  return header;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string widened(const std::string& text, std::size_t before, std::size_t after) {
  std::string wide;
  for (const char c : text) wide.append(before, '\0').append(1, c).append(after, '\0');
  return wide;
}

const Mesh brick = box({-0.5, 0, 1}, {1, 2, 5});

void expectBrick(const std::string& bytes) {
  const Context strict{.onWarning = [](const Diagnostic& d) { ADD_FAILURE() << d.message; }};
  const auto part = readStl("a.stl", bytes, strict);
  const Measures m = measure(*part->mesh(1));
  EXPECT_DOUBLE_EQ(m.volume, 12) << bytes.substr(0, 200);
  EXPECT_EQ(m.triangles, 12);
  EXPECT_TRUE(m.watertight);
  EXPECT_EQ(part->bounds().low, (Vec3{-0.5, 0, 1}));
  EXPECT_FALSE(part->millimetresPerUnit());
}

Diagnostic readError(const std::string& bytes) {
  Diagnostic error = errorOf([&] { readStl("a.stl", bytes); });
  EXPECT_EQ(error.code, "bad-part");
  EXPECT_EQ(error.location.file, "a.stl");
  return error;
}

bool says(const Diagnostic& diagnostic, const std::string& words) {
  return diagnostic.message.find(words) != std::string::npos;
}

TEST(ReadStl, BinaryWithAnyHeaderCountOrTail) {
  expectBrick(binaryOf(brick));
  expectBrick(binaryOf(brick, fmt::format("{:80}", "solid part\nfacet normal 0 0 1\nouter loop")));
  expectBrick(binaryOf(brick, "solid", 0));
  expectBrick(binaryOf(brick, fmt::format("{:80}", "solid")) + "\r\n");
  expectBrick(binaryOf(brick, widened("solid part", 0, 1)) + "tail");
}

TEST(ReadStl, TextInAnySpelling) {
  const std::string text = textOf(brick);
  std::string upper = text;
  for (char& c : upper) c = static_cast<char>(std::toupper(c));
  for (const std::string& spelling :
       {text, upper, "\xEF\xBB\xBF" + text, "\n\n  " + text + "\x1a", text + std::string(900, '\0'),
        "\xFF\xFE" + widened(text, 0, 1), widened(text, 1, 0), widened(text, 0, 3)}) {
    expectBrick(spelling);
  }
  const std::vector<std::pair<std::string, std::string>> changes{{"\n", "\r\n"},
                                                                 {"\n", "\r"},
                                                                 {"\n", " "},
                                                                 {" ", " \t "},
                                                                 {".", ","},
                                                                 {"e+", "D+"},
                                                                 {" 1.", " +1."},
                                                                 {"e+00 ", "e+00, "},
                                                                 {"end", "end "},
                                                                 {"0 0 0", "nan -1.#IND00 inf"},
                                                                 {" part", ""},
                                                                 {"part",
                                                                  "one facet of a solid, Gr\xF6\xDF"
                                                                  "e 2"},
                                                                 {" normal 0 0 0", ""}};
  for (const auto& change : changes) expectBrick(replaced(text, change.first, change.second));
}

TEST(ReadStl, SeveralSolids) {
  const Measures m = measure(*readStl("a.stl", textOf(brick) + textOf(cube(7, 9)))->mesh(1));
  EXPECT_DOUBLE_EQ(m.volume, 20);
  EXPECT_EQ(m.bodies, 2);
}

TEST(ReadStl, NamesThePlaceAndCauseOfAFault) {
  const std::string text = textOf(brick);
  const Diagnostic word = readError(replaced(replaced(text, "2.000000e+00", "two"), "\n", "\r\n"));
  EXPECT_TRUE(says(word, "expected a number in the STL, found 'two'"));
  EXPECT_EQ(word.location.line, 5);
  EXPECT_EQ(word.location.column, 22);
  EXPECT_TRUE(says(readError(replaced(text, "2.000000e+00", "nan")), "finite"));
  EXPECT_TRUE(says(readError(text.substr(0, text.rfind("vertex"))), "cut short"));
  EXPECT_TRUE(says(readError(text.substr(0, text.rfind("facet normal"))), "cut short"));
  EXPECT_TRUE(says(readError("<html>"), "expected 'solid'"));
  EXPECT_TRUE(says(readError(""), "no triangles"));
  EXPECT_TRUE(says(readError("solid a\nendsolid a\n"), "no triangles"));
  EXPECT_TRUE(says(readError(textOf({brick.vertices, {{0, 1, 2}}})), "no volume"));
  EXPECT_TRUE(says(readError(textOf({brick.vertices, {{0, 1, 1}}})), "no volume"));
  EXPECT_TRUE(says(readError(binaryOf(brick).substr(0, 600)), "promises 12 triangles"));
  EXPECT_TRUE(says(readError(binaryOf(brick, "", UINT32_MAX)), "cut short"));
  EXPECT_TRUE(says(readError(binaryOf(cube(0, infinity))), "triangle 1 "));
}

TEST(ReadStl, WarnsOnceOfAllThatItMends) {
  Mesh mesh = brick;
  mesh.triangles.pop_back();
  std::swap(mesh.triangles[0][0], mesh.triangles[0][1]);
  Diagnostics warnings;
  const auto part = readStl("a.stl", textOf(mesh),
                            {.onWarning = [&](const Diagnostic& d) { warnings.push_back(d); }});
  EXPECT_DOUBLE_EQ(measure(*part->mesh(1)).volume, 12);
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_EQ(warnings[0].code, "imperfect-mesh");
  EXPECT_TRUE(says(warnings[0], "closed 1 hole, turned 1 flipped triangle"));
}

TEST(ReadMeshes, CutAtAnyByteGivesAnErrorOrAWarningOrTheWholeSolid) {
  // Two bodies, so that what is left can be closed.
  Mesh mesh = brick;
  const Mesh second = cube(7, 9);
  mesh.vertices.insert(mesh.vertices.end(), second.vertices.begin(), second.vertices.end());
  for (const auto& t : second.triangles) mesh.triangles.push_back({t[0] + 8, t[1] + 8, t[2] + 8});
  std::string obj, numbers;
  for (const Vec3& v : mesh.vertices) {
    obj += fmt::format("v {} {} {}\n", v.x, v.y, v.z);
    numbers += fmt::format("{} {} {}\n", v.x, v.y, v.z);
  }
  for (const auto& t : mesh.triangles) {
    obj += fmt::format("f {} {} {}\n", t[0] + 1, t[1] + 1, t[2] + 1);
    numbers += fmt::format("3 {} {} {}\n", t[0], t[1], t[2]);
  }
  const std::string ply =
      "ply\nelement vertex 16\nproperty float x\nproperty float y\nproperty float z\n"
      "element face 24\nproperty list uchar int vertex_indices\nend_header\n";
  const std::vector<std::pair<std::string, std::string>> files{
      {"text.stl", textOf(mesh)},
      {"a.stl", binaryOf(mesh, "solid", 24)},
      {"a.obj", obj},
      {"a.off", "OFF 16 24 0\n" + numbers},
      {"a.ply", ply + numbers}};
  for (const auto& file : files) {
    for (std::size_t size = 0; size <= file.second.size(); ++size) {
      bool warned = false;
      try {
        const auto part =
            standardLoader()->loadPart(file.first, file.second.substr(0, size),
                                       {.onWarning = [&](const Diagnostic&) { warned = true; }});
        EXPECT_TRUE(warned || std::abs(measure(*part->mesh(1)).volume - 20) < 1e-9)
            << file.first << " cut to " << size;
      } catch (const Error& error) {
        EXPECT_EQ(error.diagnostics().front().code, "bad-part");
        EXPECT_LT(size, file.second.size()) << error.what();
      }
    }
  }
}

class WriteMeshes : public InFolder {
 protected:
  fs::path write(const std::string& name, const std::vector<NamedMesh>& meshes,
                 const BuildOptions& options = {}, const Context& context = {}) const {
    OutputFile file(folder / name);
    (name.ends_with(".stl") ? writeStl : write3mf)(file, meshes, options, context);
    file.commit();
    return folder / name;
  }
};

NamedMesh named(const Mesh& mesh, const std::string& name = "part") {
  return {name, std::make_shared<Mesh>(mesh)};
}

TEST_F(WriteMeshes, BothKindsOfStlHoldTheSameFloatsInOrder) {
  const Mesh ring = torus(5, 1, 150, 90);
  Corners expected;
  for (const auto& triangle : ring.triangles) {
    for (const std::uint32_t v : triangle) {
      const Vec3& p = ring.vertices[v];
      expected.push_back({float(p.x), float(p.y), float(p.z)});
    }
  }
  EXPECT_TRUE(cornersOfStl(write("a.stl", {named(ring)})) == expected);
  EXPECT_TRUE(cornersOfStl(write("b.stl", {named(ring)}, {.ascii = true})) == expected);
}

TEST_F(WriteMeshes, TextStlHasOutwardNormalsAndANameOfOneWord) {
  const std::string text = bytesOf(write("a.stl", {named(brick, "a b\nc")}, {.ascii = true}));
  EXPECT_TRUE(
      text.starts_with("solid a_b_c\nfacet normal 0 0 -1\n outer loop\n  vertex -0.5 0 1\n"));
  EXPECT_TRUE(text.ends_with("endfacet\nendsolid a_b_c\n"));
}

TEST_F(WriteMeshes, ThreeMfHasOneNamedObjectForEachPart) {
  const Model model = modelOf(
      write("a.3mf", {named(brick, "<größe> & \"more\""), named(cube(7, 9), "bad\x01\xFF")}));
  EXPECT_EQ(model.names, (std::vector<std::string>{"<größe> & \"more\"", "bad__"}));
  EXPECT_EQ(model.unit, "millimeter");
  EXPECT_DOUBLE_EQ(soundMeasures(model.corners).volume, 20);
}

TEST_F(WriteMeshes, RoundingKeepsEveryVertexAndTriangleInEveryUnit) {
  // A film and a speck thinner than the last digit, and bodies with corners in common.
  const std::vector<NamedMesh> meshes{
      named(box({0, 0, 0}, {10, 10, 1e-7}) + cube(900, 900 + 1e-5) + torus(40, 0.01, 40, 12)),
      named(cube(20, 30) + box({30, 20, 20}, {40, 30, 30})), named(cube(30, 35))};
  for (const Unit unit : {Unit::um, Unit::mm, Unit::cm, Unit::m, Unit::in}) {
    SCOPED_TRACE(toString(unit));
    const Measures model = soundMeasures(modelOf(write("a.3mf", meshes, {.unit = unit})).corners);
    EXPECT_EQ(model.bodies + model.voids, 6);
    EXPECT_NEAR(model.volume, 2125.08, 0.5);
    const Measures stl = soundMeasures(cornersOfStl(write("a.stl", meshes, {.unit = unit})));
    EXPECT_EQ(stl.bodies + stl.voids, 6);
    EXPECT_NEAR(stl.volume * std::pow(millimetresPer(unit), 3), 2125.08, 0.02);
  }
}

TEST_F(WriteMeshes, ThreeMfInMetresKeepsAMicroscopicPart) {
  const Mesh ring = torus(0.01, 0.002, 30, 12);
  const Model model = modelOf(write("a.3mf", {named(ring)}, {.unit = Unit::m}));
  EXPECT_EQ(model.unit, "meter");
  EXPECT_NEAR(soundMeasures(model.corners).volume / measure(ring).volume, 1, 2e-3);
}

TEST_F(WriteMeshes, StopsWhenCancelledMidway) {
  const NamedMesh ring = named(torus(5, 1, 400, 300));
  for (const char* name : {"a.stl", "a.3mf"}) {
    std::atomic<double> reached = 0;
    const Context context{.onProgress = [&](std::string_view, double part) { reached = part; },
                          .cancelled = [&] { return reached > 0; }};
    EXPECT_EQ(errorOf([&] { write(name, {ring}, {}, context); }).code, "cancelled");
    EXPECT_EQ(fileCount(), 0);
  }
}

TEST_F(WriteMeshes, ReportsAFullDisk) {
  rlimit earlier{};
  getrlimit(RLIMIT_FSIZE, &earlier);
  const rlimit small{500, earlier.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const Diagnostic stl = errorOf([&] { write("a.stl", {named(brick)}); });
  const Diagnostic model = errorOf([&] { write("a.3mf", {named(brick)}); });
  setrlimit(RLIMIT_FSIZE, &earlier);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(stl.code, "write-failed");
  EXPECT_EQ(model.code, "write-failed");
  EXPECT_EQ(fileCount(), 0);
}

}  // namespace
}  // namespace meso::sample
