// What a cell of struts has at each node: the sizes and the section, or the density that sets them.
#pragma once

#include <optional>
#include <string>

#include "scene/cell_parameters.hpp"

namespace meso::scene {

struct NodeValues {
  enum Slot : std::size_t { radius, ball, roundness };

  /// The radius of the struts and that of the ball, in millimetres, and the roundness. With
  /// `density`, it takes the diameter from `solvedDiameterInput`.
  Program section;
  /// If the density is set: the same slots, with the density in place of the radius.
  std::optional<Program> density;
  SourceLocation densitySource;
  /// Which inputs of a site they depend on, a bit for each.
  std::uint64_t inputs = 0;
  /// Empty if it varies.
  std::optional<double> fixedRoundness;
  bool mayHaveBall = false;
  /// Whether the ball's size follows the diameter that a density gives.
  bool ballFollows = false;
  /// Whether the cell declares its diameter, and so may limit it.
  bool limitsDiameter = false;
};

/// Whether the parameter, of a cell of struts, is one that NodeValues holds and checks.
bool isNodeValue(const std::string& name, const CellParameters& parameters);

/// Throws Reported.
NodeValues compileNodeValues(CellParameters& parameters);

}  // namespace meso::scene
