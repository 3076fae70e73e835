// Binds <voronoi> and <delaunay>.
#include <fmt/core.h>

#include <bit>

#include "scene/graph_pattern.hpp"
#include "scene/graph_sections.hpp"
#include "scene/listed_struts.hpp"
#include "scene/stochastic_density.hpp"
#include "scene/voronoi.hpp"

namespace meso::scene {
namespace {

/// Cells are then about as uneven as those of a real foam, and none is very small.
constexpr double usualRegularity = 0.9;

class StochasticBinder {
 public:
  StochasticBinder(const Pattern& pattern, const GraphTarget& target, Definitions& definitions)
      : pattern_(pattern),
        element_(*pattern.stochastic),
        target_(target),
        definitions_(definitions),
        voronoi_(element_.type == Pattern::Stochastic::Type::voronoi),
        name_(voronoi_ ? "voronoi" : "delaunay"),
        region_(target.region, definitions.options.loader, definitions.context),
        options_{.regularity = usualRegularity,
                 .covering = !target.adds || (target.region && target.region->bounds.finite()),
                 .memoryLimit = definitions.options.memoryLimit,
                 .location = element_.markup.location} {}

  std::shared_ptr<const BoundPattern> bind() {
    const Space space = findSpace();
    compile();
    if (space.bounds().empty()) return std::make_shared<ListedStruts>(name_, std::vector<Strut>());
    const Spacing spacing([this](const Vec3& at, bool strict) { return spacingAt(at, strict); },
                          constantSpacing_, space);
    const Graph graph = graphOf(scatter(space, spacing, options_, definitions_.context));
    std::vector<NodeSection> sections = sectionsOf(graph, space);
    if (const std::optional<SourceLocation> where = sections_->density();
        where && !sections.empty()) {
      const auto densityAt = [this](const Vec3& point) {
        NodeSection section;
        evaluate(point, section, true);
        return section.radius;
      };
      solveRadii(graph, {space, spacing, densityAt, *where}, sections, definitions_.context);
    } else if (!sections_->sized()) {
      for (std::size_t n = 0; n < sections.size(); ++n)
        sections[n].radius = spacing(graph.nodes[n]) / 10;
    }

    std::vector<Strut> struts;
    struts.reserve(graph.edges.size());
    for (const Graph::Edge& edge : graph.edges) struts.push_back(strutOf(graph, sections, edge));
    for (std::size_t n = 0; n < sections.size(); ++n) {
      if (sections[n].ball > sections[n].radius)
        struts.push_back(ballAt(graph.nodes[n], sections[n].ball));
    }
    return std::make_shared<ListedStruts>(name_, std::move(struts));
  }

 private:
  Space findSpace() {
    Bounds bounds = target_.region ? target_.region->bounds : Bounds::everything();
    if (target_.body && !(target_.adds && bounds.finite())) {
      bounds = bounds.intersected(target_.body->bounds);
    }
    if (!bounds.empty() && !bounds.finite()) {
      fail(Code::unbounded, options_.location,
           fmt::format("<{}> has no end, and no macrostructure or region bounds it", name_),
           "Name a macrostructure, or give the pattern a <region>.");
    }
    Space space(bounds);
    if (target_.region) space.confine(region_);
    // After a union, the body is no longer within its envelope.
    if (!target_.adds && !addsTo(*target_.body)) space.confine(*target_.macrostructure);
    return space;
  }

  bool addsTo(const Solid& body) const {
    if (&body == target_.macrostructure->envelope().get()) return false;
    const auto* patterned = std::get_if<Solid::Patterned>(&body.kind);
    return !patterned || body.children.empty() || patterned->operation == Operation::union_ ||
           addsTo(*body.children[0]);
  }

  void compile() {
    Steps step(definitions_.faults);
    expr::Builder builder;
    const Names plain(definitions_, builder);
    const Names names = target_.names(builder, {});
    step([&] {
      if (!pattern_.morph.value_or(false) || target_.coordinates->straight()) return;
      fail(Code::badPattern, pattern_.markup.location,
           fmt::format("the struts of <{}> are straight, and cannot be morphed", name_),
           "Leave out morph.");
    });
    step([&] {
      const Attribute attribute{element_.spacing, "spacing", element_.markup};
      const expr::Scalar value = names.scalar(attribute);
      Numbers numbers(builder);
      numbers.add(value * definitions_.unit);
      numbers.require(value, Rule::positive(), attribute.name, attribute.location());
      constantSpacing_ = value.constant().has_value();
      spacing_ = numbers.finish();
    });
    step([&] {
      if (element_.seed.empty()) return;
      const double seed = plain.constant({element_.seed, "seed", element_.markup});
      options_.seed = std::bit_cast<std::uint64_t>(seed + 0.0);
    });
    step([&] {
      if (element_.regularity.empty()) return;
      options_.regularity =
          plain.constant({element_.regularity, "regularity", element_.markup}, Rule::within(0, 1));
    });
    step([&] { sections_.emplace(pattern_, name_, names); });
    step.finish();
  }

  double spacingAt(const Vec3& point, bool strict) const {
    std::vector<double> numbers;
    const Check* failed =
        spacing_.evaluate(inputsAt(point, target_.coordinates->coordinatesOf(point)), numbers);
    if (failed && strict)
      failAtPoint(failed->fault(numbers[failed->slot]), point, definitions_.unit);
    return failed ? expr::notANumber : numbers[0];
  }

  bool evaluate(const Vec3& point, NodeSection& section, bool strict) const {
    std::optional<Diagnostic> fault =
        sections_->evaluate(point, target_.coordinates->coordinatesOf(point), section);
    if (fault && strict) failAtPoint(std::move(*fault), point, definitions_.unit);
    return !fault;
  }

  Graph graphOf(const Scatter& points) const {
    if (points.points.empty()) return {};
    return (voronoi_ ? voronoiGraph : delaunayGraph)(points, definitions_.context);
  }

  /// A node outside the space, where a grading need not make sense, may take a neighbour's values.
  std::vector<NodeSection> sectionsOf(const Graph& graph, const Space& space) const {
    std::vector<NodeSection> sections(graph.nodes.size());
    std::vector<bool> good(sections.size());
    for (std::size_t n = 0; n < sections.size(); ++n) {
      if (n % 4096 == 0) definitions_.context.throwIfCancelled();
      good[n] = evaluate(graph.nodes[n], sections[n], false);
      if (!good[n] && space.holds(graph.nodes[n])) evaluate(graph.nodes[n], sections[n], true);
    }
    for (std::vector<bool> before; before != good;) {
      before = good;
      for (const Graph::Edge& edge : graph.edges) {
        if (before[edge[0]] == before[edge[1]]) continue;
        const int from = before[edge[0]] ? 0 : 1;
        sections[edge[1 - from]] = sections[edge[from]];
        good[edge[1 - from]] = true;
      }
    }
    for (std::size_t n = 0; n < sections.size(); ++n) {
      if (!good[n]) evaluate(graph.nodes[n], sections[n], true);
    }
    return sections;
  }

  const Pattern& pattern_;
  const Pattern::Stochastic& element_;
  const GraphTarget& target_;
  Definitions& definitions_;
  bool voronoi_;
  std::string name_;
  Depth region_;
  ScatterOptions options_;
  Program spacing_;
  bool constantSpacing_ = false;
  std::optional<GraphSections> sections_;
};

}  // namespace

std::shared_ptr<const BoundPattern> bindStochastic(const Pattern& pattern,
                                                   const GraphTarget& target,
                                                   Definitions& definitions) {
  return StochasticBinder(pattern, target, definitions).bind();
}

}  // namespace meso::scene
