#include "support.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <BRepAdaptor_Surface.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <fstream>
#include <sstream>

#include "brep/kernel.hpp"
#include "meso/build.hpp"

namespace meso::test {
namespace {

class Cubes : public FileSource {
  std::string read(const Text&) const override {
    std::string text = "solid cube\n";
    const std::string corners = "021123456576014154263673042246135375";
    for (std::size_t n = 0; n < corners.size(); ++n) {
      const int corner = corners[n] - '0';
      if (n % 3 == 0) text += "facet normal 0 0 0\nouter loop\n";
      text += fmt::format("vertex {} {} {}\n", 2 * (corner & 1), corner & 2, (corner & 4) / 2);
      if (n % 3 == 2) text += "endloop\nendfacet\n";
    }
    return text + "endsolid cube\n";
  }
  std::string nameOf(const Text& src) const override { return src.text; }
};

}  // namespace

SolidPtr partOf(const std::string& content) {
  Document document =
      parseDocument("<meso xmlns='urn:meso:1' version='1.0'>\n" + content + "</meso>");
  document.files = std::make_shared<Cubes>();
  return Scene(document, {.loader = standardLoader()}).parts().at(0).solid;
}

SolidPtr shapeOf(const std::string& shapes) {
  return partOf("<macrostructure id='part'>" + shapes + "</macrostructure>");
}

std::string stepText(const std::vector<NamedExactSolid>& parts, Unit unit) {
  const auto path = std::filesystem::temp_directory_path() / fmt::format("meso-{}.step", getpid());
  writeStep(path, parts, unit);
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  std::filesystem::remove(path);
  return text.str();
}

std::string facesOf(const ExactSolid& solid) {
  constexpr std::array names{"plane", "cylinder", "cone", "sphere", "torus", "other"};
  std::array<int, names.size()> counts{};
  for (const brep::Body& body : solid.bodies().list) {
    for (const TopoDS_Face& face : brep::facesOf(body.solid())) {
      ++counts[std::min<std::size_t>(BRepAdaptor_Surface(face).GetType(), names.size() - 1)];
    }
  }
  std::string text;
  for (std::size_t n = 0; n < names.size(); ++n) {
    if (counts[n] > 0)
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", counts[n], names[n]);
  }
  return text;
}

ExactSolid expectSolid(const SolidPtr& solid, const Expected& expected) {
  ExactSolid built = buildExact(solid);
  const ExactSolid read = *exactSolidOf(*readStep("part.step", stepText({{"part", built}})));
  for (const ExactSolid* version : {&std::as_const(built), &read}) {
    SCOPED_TRACE(version == &read ? "read back" : "built");
    const Measures measures = measure(*version);
    // A reader fits the edges to the faces anew.
    const double tolerance = expected.tolerance + (version == &read ? 5e-5 : 0);
    EXPECT_NEAR(measures.volume, expected.volume, tolerance * expected.volume);
    EXPECT_EQ(measures.bodies, expected.bodies);
    EXPECT_EQ(measures.voids, expected.voids);
    for (const brep::Body& body : version->bodies().list) {
      EXPECT_TRUE(BRepCheck_Analyzer(body.solid()).IsValid());
    }
  }
  return built;
}

void expectBounds(const Bounds& actual, const Bounds& expected) {
  for (int axis = 0; axis < 3; ++axis) {
    EXPECT_NEAR(actual.low[axis], expected.low[axis], 1e-5) << "axis " << axis;
    EXPECT_NEAR(actual.high[axis], expected.high[axis], 1e-5) << "axis " << axis;
  }
}

}  // namespace meso::test
