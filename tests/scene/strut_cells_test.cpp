// The standard cells of struts, and what becomes of a user's nodes and lines.
#include <fmt/format.h>

#include <map>
#include <set>

#include "mesh/disjoint_sets.hpp"
#include "scene/obj_lines.hpp"
#include "support.hpp"

namespace meso::test {
namespace {

using Point = std::array<long, 3>;
/// Each strut as its ends and their radii, in millionths.
using Skeleton = std::multiset<std::set<std::pair<Point, long>>>;

long millionths(double value) { return std::lround(1e6 * value); }
Point pointOf(const Vec3& p) { return {millionths(p.x), millionths(p.y), millionths(p.z)}; }

class OneFile final : public FileSource {
 public:
  explicit OneFile(std::string bytes) : bytes_(std::move(bytes)) {}
  std::string read(const Text&) const override { return bytes_; }
  std::string nameOf(const Text& src) const override { return src.text; }

 private:
  std::string bytes_;
};

struct Lattice {
  std::vector<Strut> struts;
  Diagnostics warnings;

  /// Every `src` names `file`.
  explicit Lattice(const std::string& body, const std::string& file = {}) {
    Document document = documentOf(body);
    document.files = std::make_shared<OneFile>(file);
    Context context;
    context.onWarning = [&](const Diagnostic& warning) { warnings.push_back(warning); };
    const Scene scene(document, options(), context);
    struts = std::get<Solid::Patterned>(scene.parts()[0].solid->kind)
                 .pattern->struts(Bounds::everything());
  }

  Skeleton skeleton() const {
    Skeleton all;
    for (const Strut& strut : struts) {
      all.insert({{pointOf(strut.ends[0]), millionths(strut.radii[0])},
                  {pointOf(strut.ends[1]), millionths(strut.radii[1])}});
    }
    return all;
  }
  std::string said() const {
    std::string text;
    for (const Diagnostic& warning : warnings) {
      text += fmt::format("{}@{}: {}", warning.code, warning.location.line, warning.message);
    }
    return text;
  }
};

std::string tiled(const std::string& cell, const std::string& sets = "",
                  const std::string& count = "3") {
  return fmt::format("<pattern cell='{}'><grid size='1' count='{}'/>{}</pattern>", cell, count,
                     sets);
}

std::string own(const std::string& struts, const std::string& sets = "",
                const std::string& count = "3") {
  return "<unitCell id='c'>" + struts + "</unitCell>" + tiled("c", sets, count);
}

std::string set(const std::string& name, const std::string& value) {
  return fmt::format("<set name='{}' value='{}'/>", name, value);
}

void expectSame(const Lattice& lattice, const std::string& body) {
  EXPECT_EQ(lattice.said(), "");
  EXPECT_TRUE(lattice.skeleton() == Lattice(body).skeleton()) << body;
}

/// Of the middle one of 27 cells: how many nodes have each valence, and struts each length.
struct Figures {
  std::map<int, int> valences;
  std::vector<std::pair<double, int>> lengths;
};

void expectFigures(const Lattice& lattice, const Figures& expected) {
  const auto inMiddle = [](const Point& point) {
    return std::all_of(point.begin(), point.end(), [](long c) { return c / 1000000 == 1; });
  };
  std::map<Point, int> valenceOf;
  std::map<Point, std::uint32_t> numbers;
  std::map<long, int> lengths, expectedLengths;
  DisjointSets pieces(2 * lattice.struts.size());
  for (const Strut& strut : lattice.struts) {
    std::array<std::uint32_t, 2> ends{};
    for (int end = 0; end < 2; ++end) {
      const Point point = pointOf(strut.ends[end]);
      ends[end] = numbers.emplace(point, numbers.size()).first->second;
      if (inMiddle(point)) ++valenceOf[point];
    }
    pieces.join(ends[0], ends[1]);
    if (inMiddle(pointOf((strut.ends[0] + strut.ends[1]) / 2))) {
      ++lengths[millionths(norm(strut.ends[1] - strut.ends[0]))];
    }
  }
  std::map<int, int> valences;
  for (const auto& node : valenceOf) ++valences[node.second];
  for (const auto& kind : expected.lengths) expectedLengths[millionths(kind.first)] += kind.second;
  std::set<std::size_t> roots;
  for (const auto& node : numbers) roots.insert(pieces.find(node.second));
  EXPECT_EQ(valences, expected.valences);
  EXPECT_EQ(lengths, expectedLengths);
  EXPECT_EQ(roots.size(), 1U);
  EXPECT_EQ(lattice.said(), "");
}

const double root2 = std::sqrt(2.0);
/// Half the diagonal of a face, and of the cube.
const double face = root2 / 2, body = std::sqrt(3.0) / 2;

Figures honeycomb(double h) {
  return {{{4, 2}, {5, 8}}, {{1, 10}, {h, 4}, {2 * h, 2}, {std::hypot(0.25, 0.5 - 2 * h), 8}}};
}

TEST(StandardStrutCells, HaveTheirValencesAndLengthsAndTileInOnePiece) {
  const std::map<std::string, Figures> table{
      {"cubic", {{{6, 1}}, {{1, 3}}}},
      {"bcc", {{{8, 2}}, {{body, 8}}}},
      {"bccz", {{{8, 1}, {10, 1}}, {{body, 8}, {1, 1}}}},
      {"fcc", {{{12, 1}, {4, 3}}, {{face, 12}}}},
      {"fccz", {{{14, 1}, {4, 3}}, {{face, 12}, {1, 1}}}},
      {"s-fcc", {{{8, 1}, {4, 2}}, {{face, 8}}}},
      {"s-fccz", {{{10, 1}, {4, 2}}, {{face, 8}, {1, 1}}}},
      {"fbcc", {{{20, 1}, {8, 1}, {4, 3}}, {{face, 12}, {body, 8}}}},
      {"s-fbcc", {{{16, 1}, {8, 1}, {4, 2}}, {{face, 8}, {body, 8}}}},
      {"s-fbccz", {{{18, 1}, {8, 1}, {4, 2}}, {{face, 8}, {body, 8}, {1, 1}}}},
      {"star", {{{14, 1}, {8, 1}}, {{1, 3}, {body, 8}}}},
      {"face-body-centred", {{{14, 2}, {2, 3}}, {{1, 3}, {body, 8}, {0.5, 6}}}},
      {"body-centred-plus", {{{8, 1}, {10, 1}, {2, 1}}, {{body, 8}, {0.5, 2}}}},
      {"kagome", {{{6, 2}}, {{body, 6}}}},
      {"octahedron", {{{8, 3}}, {{face, 12}}}},
      {"octet", {{{12, 4}}, {{face, 24}}}},
      {"cuboctahedron", {{{8, 3}}, {{face, 12}}}},
      {"tesseract", {{{14, 1}, {4, 8}}, {{1, 3}, {0.5, 12}, {body / 2, 8}}}},
      {"kelvin", {{{4, 12}}, {{face / 2, 24}}}},
      {"vintiles", {{{4, 12}}, {{face / 2, 24}}}},
      {"rhombic-dodecahedron", {{{8, 3}, {3, 8}}, {{body / 2, 24}}}},
      {"fluorite", {{{8, 4}, {4, 8}}, {{body / 2, 32}}}},
      {"diamond", {{{4, 8}}, {{body / 2, 16}}}},
      {"diamond-mirrored", {{{4, 8}}, {{body / 2, 16}}}},
      {"truncated-cube", {{{5, 6}}, {{1 / (1 + root2), 15}}}},
      {"rhombicuboctahedron", {{{6, 12}}, {{1 / (1 + root2), 36}}}},
      {"truncated-cuboctahedron", {{{4, 24}}, {{1 / (1 + 2 * root2), 48}}}},
      {"honeycomb", honeycomb(1.0 / 6)},
      {"re-entrant", honeycomb(1.0 / 3)}};
  std::size_t seen = 0;
  for (const StandardCell& cell : standardCells()) {
    if (!std::holds_alternative<UnitCell::Struts>(cell.cell.content)) continue;
    SCOPED_TRACE(cell.name);
    ++seen;
    const Lattice lattice(tiled("std:" + cell.name));
    expectFigures(lattice, table.at(cell.name));
    expectSame(lattice, cell.xml + tiled(cell.name));
  }
  EXPECT_EQ(seen, table.size());
}

TEST(StandardStrutCells, TruncationRunsFromTheCubeToAnotherCell) {
  const std::map<std::string, std::string> ends{{"std:tcubic", "std:cuboctahedron"},
                                                {"std:rco", "std:octahedron"},
                                                {"std:tco", "std:kelvin"}};
  for (const auto& [cell, last] : ends) {
    expectSame(Lattice(tiled(cell, set("truncation", "0"))), tiled("std:cubic"));
    expectSame(Lattice(tiled(cell, set("truncation", "1"))), tiled(last));
    EXPECT_EQ(Lattice(tiled(cell, set("truncation", "k / 2"))).said(), "");
    EXPECT_TRUE(refused(tiled(cell, set("truncation", "1.1")), "out-of-range", "truncation"));
  }
}

const std::string diagonals = R"(<struts>
  <node id='a' position='0, 0, 0'/><node id='b' position='1, 1, 1'/>
  <node id='c' position='1, 0, 0'/><node id='d' position='0, 1, 1'/>
  <node id='e' position='1, 1, 0'/><node id='f' position='0, 0, 1'/>
  <strut nodes='a b'/><strut nodes='c d'/><strut nodes='e f'/></struts>)";

TEST(UsersCells, CrossingsBecomeNodes) {
  const std::string sets = set("diameter", "0.1 + (z - 1)^2 / 20") + set("nodeDiameter", "0.4");
  expectSame(
      Lattice(own("<struts><strut points='0,0,0; 1,1,1' symmetry='mirrors'/></struts>", sets)),
      tiled("std:bcc", sets));
}

TEST(UsersCells, CuttingStrutsBetweenNamedNodesLeavesTheSolid) {
  expectSame(Lattice(own(diagonals)), tiled("std:kagome"));
  // Six pieces, and no ball but at the six nodes.
  EXPECT_EQ(Lattice(own(diagonals, set("nodeDiameter", "0.4"), "1")).struts.size(), 12U);
  // A node at the crossing would make a waist.
  for (const Strut& strut :
       Lattice(own(diagonals, set("diameter", "0.1 + (z - 0.5)^2"), "1")).struts) {
    EXPECT_NEAR(strut.radii[0] + strut.radii[1], 0.35, 1e-12);
  }
}

TEST(UsersCells, RepeatedAndOverlappingStrutsComeOnce) {
  const Lattice lattice(
      own(R"(<struts><strut points='0,0,0; 0.75,0,0'/><strut points='1,0,0; 0.25,0,0'/>
    <strut points='0.25,0.00001,0; 0.75002,0,0'/><strut points='0,0,0; 1,0,0; 0,0,0'/></struts>)",
          "", "1"));
  expectSame(lattice,
             own("<struts><strut points='0,0,0; 0.25,0,0; 0.75,0,0; 1,0,0'/></struts>", "", "1"));
  EXPECT_EQ(lattice.struts.size(), 3U);
}

TEST(UsersCells, StrutsAreSplitWhereANeighbourMeetsThem) {
  // The two diagonals cross once the cells are stacked, and the post ends on them.
  expectFigures(Lattice(own(R"(<struts><strut points='0,0,0; 1,1,0'/><strut points='1,0,1; 0,1,1'/>
    <strut points='0,0,0; 0,0,1' symmetry='mirrors'/><strut points='0.25,0.25,0; 0.25,0.25,1'/></struts>)")),
                {{{6, 1}, {4, 2}}, {{1, 2}, {face, 3}, {face / 2, 2}}});
}

TEST(UsersCells, ACrossingFollowsNodesThatMove) {
  const Lattice lattice(own(R"(<parameter name='at' value='0.5'/>
    <struts><strut points='0,0,0.5; 1,0,0.5'/><strut points='at,0,0; at,0,1'/></struts>)",
                            set("at", "0.2 + 0.1 * i"), "2, 1, 1"));
  ASSERT_EQ(lattice.struts.size(), 8U);
  for (const Vec3& crossing : {Vec3{0.2, 0, 0.5}, Vec3{1.3, 0, 0.5}}) {
    EXPECT_EQ(std::count_if(lattice.struts.begin(), lattice.struts.end(),
                            [&](const Strut& strut) {
                              return near(strut.ends[0], crossing) || near(strut.ends[1], crossing);
                            }),
              4);
  }
}

TEST(UsersCells, AreScaledToTheCubeIfAskedOrIfAFixedNodeIsOutside) {
  const auto kagome = [](const char* attribute, double low, double high) {
    return own(
        fmt::format("<struts {0}><strut points='{1},{1},{1}; {2},{2},{2}'/><strut "
                    "points='{2},{1},{1}; {1},{2},{2}'/>"
                    "<strut points='{2},{2},{1}; {1},{1},{2}'/></struts>",
                    attribute, low, high));
  };
  expectSame(Lattice(kagome("", -5, 7)), tiled("std:kagome"));
  expectSame(Lattice(kagome("fit='true'", 0.25, 0.5)), tiled("std:kagome"));
  EXPECT_TRUE(near(Lattice(kagome("", 0.25, 0.5)).struts.at(0).ends[0], {0.25, 0.25, 0.25}));
  EXPECT_EQ(faultsOf(kagome("fit='false'", 0, 2)).at(0).code, "out-of-range");
  const std::string moving =
      "<parameter name='p' value='2'/><struts {}><strut points='0,0,0; p,1,1'/></struts>";
  EXPECT_TRUE(refused(own(fmt::format(fmt::runtime(moving), "")), "out-of-range", "fit"));
  expectSame(Lattice(own(fmt::format(fmt::runtime(moving), "fit='true'"), set("p", "2 + i"))),
             own("<struts><strut points='0,0,0; 1,1,1'/></struts>"));
}

TEST(UsersCells, OneThatDoesNotTileNamesTheNodeAndTheFace) {
  const std::string pyramid =
      R"(<struts><node id='foot' position='0, 0, 0'/><strut points='0,0,0; 1,0,0' symmetry='cube'/>
    <node id='tip' position='0.5, 0.25, 1'/><strut nodes='foot tip'/></struts>)";
  EXPECT_EQ(Lattice(own(pyramid)).said(),
            "does-not-tile@3: the node 'tip' at (0.5, 0.25, 1) on the face z = 1 has no partner on "
            "the face z = 0");
  EXPECT_EQ(Lattice(own(pyramid, "", "3, 3, 1")).said(), "") << "it has no neighbour there";
  EXPECT_EQ(Lattice(own("<struts><strut points='0,0.5,0.5; 1,0.5,0.5'/></struts>")).said(),
            "does-not-tile@2: no strut of the cell reaches the faces y = 0 and y = 1");
}

TEST(UsersCells, AStrutOfNoLengthIsReported) {
  const std::string mast =
      R"(<parameter name='rise' value='1'/><struts><strut points='0,0,0; 1,0,0'/>
    <node id='a' position='0, 0, 0'/><node id='b' position='rise / 2, 0, 0'/>
    <strut nodes='a b'/></struts>)";
  const std::string said =
      "strut-left-out@4: the strut from 'a' to 'b' at (0, 0, 0) of the unit cube has no length";
  EXPECT_EQ(Lattice(own(mast, set("rise", "0"), "1")).said(), said);
  EXPECT_EQ(Lattice(own(mast, set("rise", "1 - i / 2"), "3, 1, 1")).said(),
            said + " in instance (2, 0, 0)");
}

TEST(UsersCells, ATinyStrutThatStandsAloneIsABall) {
  const Lattice bead(own(R"(<struts><node id='a' position='0.5, 0.5, 0.5'/>
    <node id='b' position='0.5, 0.5, 0.50001'/><strut nodes='a b'/></struts>)",
                         "", "1"));
  EXPECT_EQ(bead.said(), "");
  ASSERT_EQ(bead.struts.size(), 1U);
  EXPECT_LT(norm(bead.struts[0].ends[1] - bead.struts[0].ends[0]), 1e-3);
}

TEST(UsersCells, FaultsAreNamed) {
  EXPECT_TRUE(
      refused(own("<struts><strut points='0, 0, 0'/></struts>"), "bad-attribute", "two points"));
  EXPECT_TRUE(
      refused(own("<struts><strut points='2,2,2; 2,2,2'/></struts>"), "bad-content", "no box"));
  EXPECT_TRUE(refused(own("<struts><node id='a' position='0,0,0' diameter='1'/><strut "
                          "points='0,0,0; 1,1,1'/></struts>"),
                      "unknown-attribute", "<graph>"));
  EXPECT_TRUE(refused(own("<struts src='none.obj'/>"), "missing-file", "none.obj"));
}

const std::string corners =
    "v 10 0 0\nv 30 0 0\nv 30 5 0\nv 10 5 0\nv 10 0 8\nv 30 0 8\nv 30 5 8\nv 10 5 8\n";

TEST(ObjCells, AreReadAsProgramsWriteThem) {
  for (const std::string& file :
       {corners + "v 99 99 99\nl 1 7\nl 2 8\nl 3 5\nl 4 6\nl 7 1",
        "\xEF\xBB\xBF" + corners +
            "vt 0 0\r\nl -8/1 -2/1 # first\r\nl\t2 \\\r\n 8\rl 3 5\r\nl 4 6\r\n",
        "l 1 7\nl 2 8\nl 3 5\nl 4 6\n" + corners + "f 1 2 3\n",
        corners + "v 20.0001 2.5 3.99999 1\nl 1 9 7\nl 2 8\nl 3 5\nl 4 6\nv 20 2.5 4\n",
        corners +
            "cstype bspline\ndeg 1\ncurv 0 22 1 7\nparm u 0 0 22 22\nend\nl 2 8\nl 3 5\nl 4 6\n"}) {
    SCOPED_TRACE(file);
    Lattice lattice(own("<struts src='c.obj'/>"), file);
    for (Strut& strut : lattice.struts) {
      for (Vec3& end : strut.ends) {
        for (int a = 0; a < 3; ++a) end[a] = std::round(1e4 * end[a]) / 1e4;
      }
    }
    expectSame(lattice, tiled("std:bcc"));
  }
  expectSame(Lattice(own("<struts src='c.obj'/>"),
                     corners + "f 1//1 2//1 3//1 4//1\nf 5 6 7 8\nf 1 2 6 5\nf 4 3 7 8\n"),
             tiled("std:cubic"));
}

TEST(ObjCells, ALineOfNoLengthIsPlacedInItsFile) {
  const Lattice lattice(own("<struts src='c.obj'/>"), corners + "l 1 7\nl 7 7\nl 1 1\n");
  EXPECT_EQ(
      lattice.said(),
      "strut-left-out@10: the strut at (1, 1, 1) of the unit cube has no length, nor have 1 more");
  EXPECT_EQ(lattice.warnings.at(0).location.file, "c.obj");
}

TEST(ObjCells, FaultsNameTheirLine) {
  const std::map<std::string, std::string> cases{
      {"", "0: the file holds no lines"},
      {"l 1 9", "9: there is no vertex 9"},
      {"l 1 -9", "9: '-9' is not"},
      {"l 0 1", "9: '0' is not"},
      {"l 1 \\\n 2x", "9: '2x' is not"},
      {"l 1 99999999999999999999", "9: '99999999999999999999' is not"},
      {"l 1", "9: a line or face needs"},
      {"v 1 2", "9: a vertex needs"},
      {"v 1 2 nan", "9: 'nan' is not a finite"},
      {"deg 3\ncurv 0 1 1 2 3 4", "10: a curve of degree 3"},
      {"deg 1\ncurv 0 0.5 1 2\nparm u 0 0 1 1", "11: the curve covers only"},
      {std::string(1, '\0'), "0: the file is not text"}};
  for (const auto& [text, expected] : cases) {
    try {
      scene::readObjLines(corners + text, "c.obj");
      ADD_FAILURE() << text;
    } catch (const Error& error) {
      const Diagnostic& fault = error.diagnostics().at(0);
      EXPECT_EQ(fault.code, "bad-lines");
      EXPECT_EQ(
          fmt::format("{}: {}", fault.location.line, fault.message).substr(0, expected.size()),
          expected);
    }
  }
}

}  // namespace
}  // namespace meso::test
