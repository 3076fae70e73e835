// The choice of a grid's spacing.
#pragma once

#include "implicit/solid_functions.hpp"
#include "mesher/survey.hpp"
#include "meso/mesher.hpp"

namespace meso {

struct Plan {
  double spacing = 0;
  /// To be held by mending, where the spacing alone does not.
  std::optional<double> tolerance;
  /// Whether the user asked for that tolerance.
  bool promised = false;
  Survey survey;
  Diagnostics warnings;
};

/// The peak of meshing and of writing any format, in bytes.
double memoryFor(const Survey& survey);

/// Begins with what the solid's sizes ask for, and refines until a survey meets the options and
/// `meanTolerance`. Stops early at a plan that is too large for `options.memoryLimit`.
Plan choosePlan(const SolidPtr& solid, SolidFunctions& functions, const MeshOptions& options,
                double meanTolerance, const Context& context);

}  // namespace meso
