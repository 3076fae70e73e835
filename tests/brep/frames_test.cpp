// Lattices between the faces of STEP files, and curved struts as exact solids.
#include <fmt/format.h>

#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakePolygon.hxx>
#include <Geom_BezierSurface.hxx>

#include "brep/face_parameters.hpp"
#include "brep/part_faces.hpp"
#include "meso/build.hpp"
#include "meso/mesher.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

/// Any name is the STEP file of some shapes.
class StepOf : public FileSource {
 public:
  explicit StepOf(const std::string& shapes, Unit unit = Unit::mm)
      : text_(stepText({{"part", buildExact(shapeOf(shapes))}}, unit)) {}
  std::string read(const Text&) const override { return text_; }
  std::string nameOf(const Text& src) const override { return src.text; }

  /// The number of the face with about this area, as an attribute.
  std::string face(double area) const {
    const std::vector<FaceSummary> faces = describeFaces(*readStep("part.step", text_));
    std::size_t n = 0;
    while (std::abs(faces.at(n).area - area) > 1e-4 * area) ++n;
    return fmt::format("src='part.step' face='{}'", n + 1);
  }

 private:
  std::string text_;
};

SolidPtr between(const std::string& from, const std::string& to, const std::string& size,
                 const std::shared_ptr<StepOf>& files = nullptr) {
  Document document = parseDocument(fmt::format(
      "<meso xmlns='urn:meso:1' version='1.0'><coordinateSystem id='s' type='mapped'><from {}/>"
      "<to {}/></coordinateSystem><pattern cell='std:cubic' coordinateSystem='s'><grid size='{}'/>"
      "<set name='diameter' value='1'/></pattern></meso>",
      from, to, size));
  document.files = files;
  return Scene(document, {.loader = standardLoader()}).parts().at(0).solid;
}

const BoundPattern& cellsOf(const SolidPtr& solid) {
  return *std::get<Solid::Patterned>(solid->kind).pattern;
}

SolidPtr polar(const std::string& cell, const std::string& content, bool morph = true,
               const std::string& type = "cylindrical") {
  return partOf(
      fmt::format("<coordinateSystem id='s' type='{}'/><pattern cell='{}' "
                  "coordinateSystem='s' morph='{}'>{}</pattern>",
                  type, cell, morph, content));
}

std::string set(const std::string& name, const std::string& value) {
  return "<set name='" + name + "' value='" + value + "'/>";
}

/// One body of this genus, with the same volume as a mesh and as an exact solid.
ExactSolid expectLattice(const SolidPtr& solid, int genus) {
  const Mesh mesh = buildMesh(solid);
  EXPECT_EQ(measure(mesh).bodies, 1U);
  EXPECT_EQ(std::ssize(mesh.vertices) - std::ssize(mesh.triangles) / 2, 2 - 2 * genus);
  return expectSolid(solid, {.volume = measure(mesh).volume, .tolerance = 0.01});
}

TEST(Faces, AreListedAndCheckedByNumber) {
  const auto files =
      std::make_shared<StepOf>("<cylinder radius='2' height='5' translate='1, 0, 0'/>");
  const std::vector<FaceSummary> faces = describeFaces(*readStep("part.step", files->read({})));
  ASSERT_EQ(faces.size(), 3U);
  const auto side = std::find_if(faces.begin(), faces.end(),
                                 [](const FaceSummary& face) { return face.kind == "cylinder"; });
  ASSERT_NE(side, faces.end());
  EXPECT_NEAR(side->area, 20 * pi, 1e-6);
  EXPECT_NEAR(norm(side->centre - Vec3{1, 0, 0}), 0, 1e-6);
  EXPECT_NEAR(side->lengths.x, 4 * pi, 1e-3);
  for (const char* face : {"face='0'", "face='4'", "face='1.5'", ""}) {
    const Diagnostic error = errorOf(
        [&] { between(std::string("src='part.step' ") + face, "value='0, 0, 9'", "1", files); });
    EXPECT_NE(error.message.find("faces 1 to 3"), std::string::npos) << error.message;
  }
}

TEST(Faces, ParametersRunEvenlyByLength) {
  TColgp_Array2OfPnt poles(1, 3, 1, 2);
  for (int j = 1; j <= 2; ++j) {
    for (int i = 1; i <= 3; ++i) poles(i, j) = gp_Pnt(i == 3 ? 10 : 2 * (i - 1), 4 * (j - 1), 0);
  }
  const Handle(Geom_Surface) uneven = new Geom_BezierSurface(poles);
  const auto face = brep::parametersAcross(BRepBuilderAPI_MakeFace(uneven, 1e-7));
  for (const double u : {0.1, 0.5, 0.77}) EXPECT_NEAR(face({u, 0.5}).x, 10 * u, 1e-6);
}

TEST(Faces, AFaceWithFourCornersIsFollowedToThem) {
  const std::array<Vec3, 4> corners{{{0, 0, 0}, {30, 2, 0}, {25, 20, 0}, {3, 18, 0}}};
  BRepBuilderAPI_MakePolygon outline;
  for (const Vec3& corner : corners) outline.Add(brep::toPoint(corner));
  outline.Close();
  const auto face = brep::parametersAcross(BRepBuilderAPI_MakeFace(outline.Wire()));
  for (const Vec2& at : {Vec2{0, 0}, Vec2{1, 0}, Vec2{1, 1}, Vec2{0, 1}}) {
    EXPECT_TRUE(std::any_of(corners.begin(), corners.end(),
                            [&](const Vec3& corner) { return norm(face(at) - corner) < 1e-9; }));
  }
  EXPECT_NEAR(norm(face({0.5, 0.5}) - Vec3{14.5, 10, 0}), 0, 1e-9);
}

TEST(Faces, TwoThatRunDifferentlyDoNotTwistTheLattice) {
  const auto tube = std::make_shared<StepOf>(
      "<difference><cylinder radius='20' height='10'/>"
      "<cylinder radius='12' height='14' rotate='180, 0, 37'/></difference>",
      Unit::in);
  const SolidPtr wall = between(tube->face(400 * pi), tube->face(240 * pi), "1 / 5, 1, 1", tube);
  for (const Vec2& at : {Vec2{0, 0}, Vec2{0.3, 0.8}, Vec2{0.9, 1}}) {
    const Vec3 outer = cellsOf(wall).position({at.x, at.y, 0});
    const Vec3 inner = cellsOf(wall).position({at.x, at.y, 1});
    EXPECT_NEAR(std::hypot(outer.x, outer.y), 20, 1e-6);
    EXPECT_NEAR(norm(inner - Vec3{0.6 * outer.x, 0.6 * outer.y, outer.z}), 0, 1e-6);
  }
  expectLattice(wall, 40 - 20 + 1);

  const auto discs = std::make_shared<StepOf>(
      "<cylinder radius='4' height='4' rotate='0, 0, 30'/>"
      "<cylinder radius='2' height='4' translate='0, 0, 3'/>");
  const SolidPtr stack = between(discs->face(16 * pi), discs->face(4 * pi), "1", discs);
  const Vec3 low = cellsOf(stack).position({0, 0, 0});
  EXPECT_NEAR(norm(cellsOf(stack).position({0, 0, 1}) - Vec3{low.x / 2, low.y / 2, 5}), 0, 1e-3);
}

// The genus of a lattice is its struts less its nodes, plus 1.
TEST(Frames, ACylinderAndASphereFromTheirCentres) {
  const std::string thin = set("diameter", "1");
  expectLattice(polar("std:cubic", "<grid size='8, 60, 6' count='1, 6, 1'/>" + thin, false),
                31 - 14 + 1);
  expectLattice(
      polar("std:cubic", "<grid size='9, 90, 60' count='1, 4, 3' origin='0, 0, -90'/>" + thin, true,
            "spherical"),
      30 - 11 + 1);
}

TEST(Frames, FromASurfaceToACurveAndToAPoint) {
  const auto rod = std::make_shared<StepOf>("<cylinder radius='8' height='6'/>");
  // The line runs with u, and against the face.
  const SolidPtr wheel = between(rod->face(96 * pi), "value='0, 0, 3 - 6 * u'", "1, 1 / 6, 1", rod);
  const SolidPtr same =
      polar("std:cubic", "<grid size='8, 60, 6' count='1, 6, 1'/>" + set("diameter", "1"), false);
  EXPECT_NEAR(measure(expectLattice(wheel, 18)).volume, measure(buildExact(same)).volume, 1e-3);
  expectLattice(between("value='12 * u, 12 * v, 0'", "value='6, 6, 9'", "1 / 2, 1 / 2, 1"),
                21 - 10 + 1);
}

TEST(CurvedStruts, ArcsAreToriAndLinesAreCylinders) {
  const std::string grid = "<grid size='5, 90, 6' count='1, 4, 1' origin='6, 0, 0'/>";
  EXPECT_EQ(facesOf(expectLattice(polar("std:cubic", grid + set("diameter", "1"), true), 17)),
            "32 cylinder, 32 torus");
}

TEST(CurvedStruts, AHelixHasTheVolumeOfItsLength) {
  const SolidPtr helix = partOf(
      "<coordinateSystem id='s' type='mapped' value='(8 + v) * cos(u), (8 + v) * sin(u), 2 * u + "
      "w'/>"
      "<unitCell id='rod'><struts><strut points='0, 0, 0; 1, 0, 0'/></struts></unitCell>"
      "<pattern cell='rod' coordinateSystem='s' morph='true'><grid size='4, 1, 1' count='2, 1, "
      "1'/>" +
      set("diameter", "2") + "</pattern>");
  expectSolid(helix, {.volume = pi * 8 * std::sqrt(68.0) + 4 * pi / 3, .tolerance = 1e-5});
}

TEST(CurvedStruts, MayTaperDifferAtANodeAndHaveBalls) {
  const std::string grid = "<grid size='6, 30, 6' count='1, 1, 2' origin='12, 0, 0'/>";
  for (const std::string& sets :
       {set("diameter", "0.8 + 0.05 * z + 0.04 * r"), set("diameter", "1 + 0.3 * k"),
        set("diameter", "1") + set("nodeDiameter", "1.5")}) {
    SCOPED_TRACE(sets);
    expectLattice(polar("std:bcc", grid + sets), 3);
  }
}

TEST(CurvedStruts, ThatOverlapBeyondTheirNodesAreRefusedAtOnce) {
  const SolidPtr thick =
      polar("std:cubic",
            "<grid size='2, 60, 6' count='1, 6, 1' origin='6, 0, 0'/>" + set("diameter", "2.5"));
  const Diagnostic error = errorOf([&] { checkExact(thick); });
  EXPECT_EQ(error.code, "no-exact-form");
  EXPECT_NE(error.message.find("overlap beyond their nodes near ("), std::string::npos)
      << error.message;
}

}  // namespace
}  // namespace meso::test
