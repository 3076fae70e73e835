#include "scene/graph_pattern.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <set>

#include "mesh/point_table.hpp"
#include "scene/graph_sections.hpp"
#include "scene/listed_struts.hpp"
#include "scene/obj_lines.hpp"

namespace meso::scene {
namespace {

/// Struts with no length are named one by one up to this many, and then counted.
constexpr std::size_t mostNamed = 10;

class FreeGraph {
 public:
  FreeGraph(const Pattern& pattern, const GraphTarget& target, Definitions& definitions)
      : pattern_(pattern),
        element_(*pattern.graph),
        target_(target),
        coordinates_(*target.coordinates),
        definitions_(definitions),
        morphed_(pattern.morph.value_or(false) && !coordinates_.straight()),
        step_(definitions.faults) {}

  std::shared_ptr<const BoundPattern> bind() {
    expr::Builder plainBuilder;
    const Names plain(definitions_, plainBuilder);
    for (const UnitCell::Node& node : element_.nodes) step_([&] { declare(node, plain); });
    for (const UnitCell::Strut& strut : element_.struts) step_([&] { join(strut, plain); });
    step_([&] { readFile(); });
    step_.finish();
    if (leftOut_ > mostNamed) {
      definitions_.faults.add(Code::strutLeftOut, element_.markup.location,
                              fmt::format("{} more struts have no length", leftOut_ - mostNamed));
    }
    if (graph_.edges.empty()) {
      fail(Code::emptyResult, element_.markup.location, "the graph has no strut of any length");
    }
    expr::Builder builder;
    return std::make_shared<ListedStruts>("graph",
                                          struts(sections(target_.names(builder, graph_.nodes))),
                                          morphed_ ? target_.coordinates : nullptr);
  }

 private:
  struct Node {
    Vec3 coordinates;
    const UnitCell::Node* element = nullptr;
    /// As a file of beams has them, or 0.
    double radius = 0, ball = 0;
  };

  /// `numbers` are in units of `unit` millimetres.
  Vec3 scaled(Vec3 numbers, double unit) const {
    for (int a = 0; a < 3; ++a) {
      numbers[a] *=
          coordinates_.scale(a) * (coordinates_.angular(a) ? 1 : unit / definitions_.unit);
    }
    return numbers;
  }

  std::uint32_t add(const Node& node) {
    graph_.nodes.push_back(coordinates_.position(node.coordinates));
    const auto number = static_cast<std::uint32_t>(nodes_.size());
    nodes_.push_back(node);
    if (places_.insert(node.coordinates).second) firstAtPlace_.push_back(number);
    return number;
  }

  /// The first node with these coordinates, which is new if there is none.
  std::uint32_t nodeAt(const Vec3& coordinates) {
    const auto place = places_.insert(coordinates);
    if (place.second) firstAtPlace_.push_back(add({coordinates}));
    return firstAtPlace_[place.first];
  }

  void declare(const UnitCell::Node& node, const Names& names) {
    requireAttribute(node.id, "id", node.markup);
    if (!ids_.emplace(node.id.text, std::nullopt).second) {
      fail(Code::duplicateName, placeOf(node.id, node.markup),
           fmt::format("the graph has two nodes named '{}'", node.id.text));
    }
    const Vec3 numbers = names.constantVector({node.position, "position", node.markup});
    ids_[node.id.text] = add({scaled(numbers, definitions_.unit), &node});
  }

  void join(const UnitCell::Strut& strut, const Names& names) {
    if (!strut.symmetry.empty()) {
      fail(Code::badAttribute, placeOf(strut.symmetry, strut.markup),
           "symmetry is that of a cell's cube, which a graph does not have",
           "Leave it out, or put the struts in a <unitCell>.");
    }
    const bool byPoints = !strut.points.empty();
    const SourceLocation& where = placeOf(byPoints ? strut.points : strut.nodes, strut.markup);
    const std::vector<std::uint32_t> chain =
        byPoints ? pointsOf(strut, names) : namedNodes(strut, where);
    if (chain.size() < 2) {
      fail(Code::badAttribute, where, "a strut joins at least two nodes",
           "List ids with spaces between, or positions with semicolons between.");
    }
    for (std::size_t n = 1; n < chain.size(); ++n) link(chain[n - 1], chain[n], where);
  }

  std::vector<std::uint32_t> pointsOf(const UnitCell::Strut& strut, const Names& names) {
    const Attribute attribute{strut.points, "points", strut.markup};
    const std::vector<expr::Scalar> numbers = names.rows(attribute, 3);
    std::vector<std::uint32_t> chain;
    for (std::size_t first = 0; first < numbers.size(); first += 3) {
      Vec3 point;
      for (int a = 0; a < 3; ++a) {
        point[a] = constantOf(numbers[first + a]);
        require(point[a], Rule::finite(), "points", attribute.location());
      }
      chain.push_back(nodeAt(scaled(point, definitions_.unit)));
    }
    return chain;
  }

  std::vector<std::uint32_t> namedNodes(const UnitCell::Strut& strut,
                                        const SourceLocation& where) const {
    requireAttribute(strut.nodes, "nodes", strut.markup);
    std::vector<std::uint32_t> chain;
    for (const std::string& id : split(strut.nodes.text, " \t\r\n")) {
      const auto found = ids_.find(id);
      if (found == ids_.end()) failUnknown("node", textAt(id, where), keysOf(ids_));
      if (!found->second) throw Reported{};
      chain.push_back(*found->second);
    }
    return chain;
  }

  void link(std::uint32_t a, std::uint32_t b, const SourceLocation& where) {
    const Vec3& start = graph_.nodes[a];
    double length = norm(graph_.nodes[b] - start);
    if (morphed_) {
      const Vec3 middle = (nodes_[a].coordinates + nodes_[b].coordinates) / 2;
      length += norm(coordinates_.position(middle) - start);
    }
    if (length > 1e-12 * norm(start)) {
      if (linked_.insert(std::minmax(a, b)).second) graph_.edges.push_back({a, b});
    } else if (++leftOut_ <= mostNamed) {
      const Vec3 at = start / definitions_.unit + Vec3{};
      definitions_.faults.add(
          Code::strutLeftOut, where,
          fmt::format("the strut at ({:.6g}, {:.6g}, {:.6g}) has no length", at.x, at.y, at.z),
          "Remove it, or move one of its nodes.");
    }
  }

  void readFile() {
    if (element_.src.empty()) return;
    const Text src = textAt(element_.src.text, placeOf(element_.src, element_.markup));
    std::string extension = std::filesystem::path(src.text).extension().string();
    for (char& letter : extension) {
      if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
    }
    if (extension == ".obj") return readLines(src);
    if (extension == ".3mf") return readBeams(src);
    fail(Code::unknownFormat, src.location, fmt::format("cannot read a graph from '{}'", src.text),
         "Use the lines of an .obj file, or the beam lattice of a .3mf file.");
  }

  double fileUnit(std::optional<double> own) const {
    return element_.unit ? millimetresPer(*element_.unit) : own.value_or(definitions_.unit);
  }

  void readLines(const Text& src) {
    const std::string bytes = definitions_.read(src);
    const std::string name = definitions_.nameOf(src);
    const ObjLines file = readObjLines(bytes, name);
    for (const ObjLines::Line& line : file.lines) {
      const std::uint32_t a = nodeAt(scaled(file.vertices[line.ends[0]], fileUnit({})));
      link(a, nodeAt(scaled(file.vertices[line.ends[1]], fileUnit({}))),
           {name, line.lineNumber, 1});
    }
  }

  void readBeams(const Text& src) {
    const std::shared_ptr<const ImportedPart> part = definitions_.part(src);
    const auto* source = dynamic_cast<const BeamSource*>(part.get());
    const std::vector<Strut> beams = source ? source->beams() : std::vector<Strut>();
    if (beams.empty()) {
      fail(Code::badLines, src.location, fmt::format("'{}' holds no beam lattice", src.text),
           "Use <import> for a file of meshes.");
    }
    const double unit = fileUnit(part->millimetresPerUnit());
    for (const Strut& beam : beams) {
      // Beams may differ in radius where they meet, so each has nodes of its own.
      const auto end = [&](int n, bool ball) {
        const Vec3 at = scaled(beam.ends[n], unit);
        const UnitCell::Node* element = nodes_[nodeAt(at)].element;
        return add({at, element, ball ? 0 : beam.radii[n] * unit, ball ? beam.radii[n] * unit : 0});
      };
      const bool ball = beam.ends[0] == beam.ends[1];
      const std::uint32_t first = end(0, ball);
      if (!ball) link(first, end(1, false), src.location);
    }
  }

  /// In millimetres, of a node's own `diameter` or `nodeDiameter`.
  double ownRadius(std::size_t node, const Attribute& attribute, const Rule& rule,
                   const Names& names) const {
    const expr::Scalar scalar = names.scalar(attribute);
    double value = scalar.constant().value_or(0);
    if (!scalar.constant()) {
      names.builder().finish(scalar)->evaluate(
          inputsAt(graph_.nodes[node], nodes_[node].coordinates), {&value, 1});
    }
    require(value, rule, attribute.name, attribute.location());
    return value * definitions_.unit / 2;
  }

  std::vector<NodeSection> sections(const Names& names) {
    const GraphSections set(pattern_, "graph", names);
    if (const std::optional<SourceLocation> where = set.density()) {
      fail(Code::badPattern, *where, "a graph has no cells whose density could be set",
           "Set its diameter.");
    }
    double length = 0;
    for (const Graph::Edge& edge : graph_.edges) {
      length += norm(graph_.nodes[edge[1]] - graph_.nodes[edge[0]]);
    }
    const double usualRadius = length / static_cast<double>(graph_.edges.size()) / 10;
    std::vector<NodeSection> all(nodes_.size());
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      const Node& node = nodes_[n];
      NodeSection& section = all[n];
      if (std::optional<Diagnostic> fault =
              set.evaluate(graph_.nodes[n], node.coordinates, section)) {
        failAtPoint(std::move(*fault), graph_.nodes[n], definitions_.unit);
      }
      if (!set.sized()) section.radius = node.radius > 0 ? node.radius : usualRadius;
      if (section.ball == 0) section.ball = node.ball;
      const UnitCell::Node* own = node.element;
      step_([&] {
        if (!own || own->diameter.empty()) return;
        section.radius =
            ownRadius(n, {own->diameter, "diameter", own->markup}, Rule::positive(), names);
      });
      step_([&] {
        if (!own || own->nodeDiameter.empty()) return;
        section.ball = ownRadius(n, {own->nodeDiameter, "nodeDiameter", own->markup},
                                 Rule::notNegative(), names);
      });
    }
    step_.finish();
    return all;
  }

  std::vector<Strut> struts(const std::vector<NodeSection>& sections) {
    std::vector<Strut> all;
    // By place: the largest ball that the struts' ends make, and the largest that is asked for.
    std::vector<double> made(firstAtPlace_.size()), asked(firstAtPlace_.size());
    const auto placeOf = [&](std::size_t node) {
      return places_.insert(nodes_[node].coordinates).first;
    };
    for (const Graph::Edge& edge : graph_.edges) {
      all.push_back(strutOf(graph_, sections, edge));
      all.back().coordinates = {nodes_[edge[0]].coordinates, nodes_[edge[1]].coordinates};
      for (const std::uint32_t node : edge) {
        made[placeOf(node)] = std::max(made[placeOf(node)], sections[node].radius);
      }
    }
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      asked[placeOf(node)] = std::max(asked[placeOf(node)], sections[node].ball);
    }
    for (std::size_t place = 0; place < asked.size(); ++place) {
      const std::uint32_t node = firstAtPlace_[place];
      const UnitCell::Node* own = nodes_[node].element;
      if (own && !own->diameter.empty() && made[place] == 0 && asked[place] == 0) {
        definitions_.faults.add(
            Code::strutLeftOut, own->markup.location,
            fmt::format("the node '{}' has a diameter, but no strut ends there", own->id.text),
            "Join it with a <strut>, or give it a nodeDiameter for a ball.");
      }
      if (asked[place] <= made[place]) continue;
      all.push_back(ballAt(graph_.nodes[node], asked[place]));
      all.back().coordinates.fill(nodes_[node].coordinates);
    }
    return all;
  }

  const Pattern& pattern_;
  const Pattern::Graph& element_;
  const GraphTarget& target_;
  const Coordinates& coordinates_;
  Definitions& definitions_;
  bool morphed_;
  Steps step_;
  Graph graph_;
  std::vector<Node> nodes_;
  /// Empty for a node with a fault.
  std::map<std::string, std::optional<std::uint32_t>> ids_;
  PointTable places_{64};
  std::vector<std::uint32_t> firstAtPlace_;
  std::set<std::pair<std::uint32_t, std::uint32_t>> linked_;
  std::size_t leftOut_ = 0;
};

void refuseWhatNeedsCells(const Pattern& pattern) {
  const auto refuse = [](const SourceLocation& where, const char* what, const char* hint) {
    fail(Code::badPattern, where, fmt::format("{} needs a layout of cells", what), hint);
  };
  if (pattern.graph && pattern.stochastic) {
    fail(Code::badPattern, pattern.markup.location, "the pattern has two layouts", "Remove one.");
  }
  if (!pattern.cell.empty()) {
    refuse(placeOf(pattern.cell, pattern.markup), "the attribute 'cell'",
           "Leave it out: <graph>, <voronoi> and <delaunay> make their own struts.");
  }
  if (pattern.place) {
    refuse(pattern.place->markup.location, "<place>", "Move a graph with a coordinate system.");
  }
  if (!pattern.switches.empty()) {
    refuse(pattern.switches.front().markup.location, "<switch>",
           "Use one pattern for each region.");
  }
}

}  // namespace

Layout layoutOfNodes(const std::vector<Vec3>& nodes) {
  Layout layout;
  layout.kind = Layout::Kind::points;
  layout.regular = false;
  layout.counted = !nodes.empty();
  layout.cells.end = {static_cast<std::int64_t>(nodes.size()), 1, 1};
  layout.listedPositions = nodes;
  return layout;
}

std::shared_ptr<const BoundPattern> bindGraphPattern(const Pattern& pattern,
                                                     const GraphTarget& target,
                                                     Definitions& definitions) {
  refuseWhatNeedsCells(pattern);
  if (pattern.stochastic) return bindStochastic(pattern, target, definitions);
  if (target.coordinates->axisCount() < 3) {
    fail(Code::badPattern, pattern.graph->markup.location, "a graph needs a system of three axes",
         "Name another coordinate system.");
  }
  return FreeGraph(pattern, target, definitions).bind();
}

}  // namespace meso::scene
