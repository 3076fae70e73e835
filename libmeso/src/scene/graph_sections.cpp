#include "scene/graph_sections.hpp"

#include <fmt/core.h>

#include "scene/cell_pattern.hpp"

namespace meso::scene {

std::vector<double> inputsAt(const Vec3& position, const Vec3& coordinates) {
  std::vector<double> inputs(inputCount);
  for (int a = 0; a < 3; ++a) {
    inputs[a] = position[a];
    inputs[firstCoordinateInput + a] = coordinates[a];
  }
  return inputs;
}

void failAtPoint(Diagnostic fault, const Vec3& position, double unit) {
  const Vec3 at = position / unit + Vec3{};
  fault.message += fmt::format(", at the point ({:.6g}, {:.6g}, {:.6g})", at.x, at.y, at.z);
  throw Error(std::move(fault));
}

GraphSections::GraphSections(const Pattern& pattern, const std::string& name, const Names& names) {
  const UnitCell cell{.content = UnitCell::Struts{}, .markup = {pattern.markup.location}};
  CellParameters parameters(cell, name, pattern.sets, names, 1 / names.definitions().unit);
  values_ = compileNodeValues(parameters);
  parameters.finish();
  sized_ = parameters.byDensity() ||
           std::any_of(pattern.sets.begin(), pattern.sets.end(),
                       [](const Pattern::Set& set) { return set.name.text == "diameter"; });
}

std::optional<SourceLocation> GraphSections::density() const {
  return values_.density ? std::optional(values_.densitySource) : std::nullopt;
}

std::optional<Diagnostic> GraphSections::evaluate(const Vec3& position, const Vec3& coordinates,
                                                  NodeSection& section) const {
  std::vector<double> numbers;
  const Program& program = values_.density ? *values_.density : values_.section;
  const Check* failed = program.evaluate(inputsAt(position, coordinates), numbers);
  section = {numbers[NodeValues::radius], numbers[NodeValues::ball],
             numbers[NodeValues::roundness]};
  if (!failed) return {};
  return failed->fault(numbers[failed->slot]);
}

}  // namespace meso::scene
