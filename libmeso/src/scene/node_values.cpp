#include "scene/node_values.hpp"

#include <limits>

namespace meso::scene {
namespace {

using expr::Scalar;

/// Above this, what is left of the pores is too small to measure.
constexpr double greatestDensity = 0.999;

Rule densityRule() {
  return {Code::outOfRange, std::numeric_limits<double>::min(), greatestDensity,
          "{0} is {1}, but must be above 0 and at most 0.999",
          "It is the share of the volume that is solid. Use clamp to keep a grading in range."};
}

}  // namespace

bool isNodeValue(const std::string& name, const CellParameters& parameters) {
  return name == "diameter" || name == "nodeDiameter" ||
         ((name == "density" || name == "roundness") && !parameters.declares(name));
}

NodeValues compileNodeValues(CellParameters& parameters) {
  const Names& names = parameters.names();
  expr::Builder& builder = names.builder();
  Steps step(names.definitions().faults);
  Numbers section(builder);
  Numbers density(builder);
  const auto valueOf = [&](const std::string& name, double otherwise) {
    Scalar value = builder.constant(otherwise);
    if (isNodeValue(name, parameters)) step([&] { value = parameters.scalar(name); });
    return value;
  };
  const auto check = [&](Numbers& numbers, const std::string& name, const Rule& rule) {
    if (!isNodeValue(name, parameters)) return;
    step([&] {
      numbers.require(parameters.scalar(name), rule, name, parameters.source(name));
      parameters.require(name, numbers);
    });
  };
  const double half = names.definitions().unit / 2;
  std::array slots{valueOf("diameter", 1) * half, valueOf("nodeDiameter", 0) * half,
                   valueOf("roundness", 1)};
  section.add(slots);
  check(section, "diameter", Rule::positive());
  check(section, "nodeDiameter", Rule::notNegative());
  check(section, "roundness", Rule::within(0, 1));

  NodeValues values;
  values.fixedRoundness = slots[NodeValues::roundness].constant();
  values.mayHaveBall = slots[NodeValues::ball].constant() != 0.0;
  values.ballFollows = slots[NodeValues::ball].dependsOn(solvedDiameterInput);
  values.limitsDiameter = parameters.declares("diameter");
  if (parameters.byDensity()) {
    slots[NodeValues::radius] = valueOf("density", 0.5);
    density.add(slots);
    check(density, "density", densityRule());
    if (!values.ballFollows) check(density, "nodeDiameter", Rule::notNegative());
    check(density, "roundness", Rule::within(0, 1));
    values.densitySource = parameters.source("density");
    values.density = density.finish();
  }
  step.finish();
  for (const Scalar& slot : slots) values.inputs |= slot.inputs();
  values.inputs &= ~(std::uint64_t{1} << solvedDiameterInput);
  values.section = section.finish();
  return values;
}

}  // namespace meso::scene
