// Builds the exact solids of small documents, and reads them back from STEP.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <numbers>
#include <string>

#include "converters/step.hpp"

namespace meso::test {

inline constexpr double pi = std::numbers::pi;

/// The first part of a document with this content, which begins on line 2. It may import
/// `cube.stl`, a cube from 0 to 2.
SolidPtr partOf(const std::string& content);
/// The part made of these shapes.
SolidPtr shapeOf(const std::string& shapes);

std::string stepText(const std::vector<NamedExactSolid>& parts, Unit unit = Unit::mm);

/// How many faces of each kind there are, such as "2 plane, 1 cylinder".
std::string facesOf(const ExactSolid& solid);

struct Expected {
  double volume = 0;
  std::size_t bodies = 1, voids = 0;
  /// Relative.
  double tolerance = 1e-6;
};

/// Builds the solid, and holds it against `expected` before and after a trip through STEP.
ExactSolid expectSolid(const SolidPtr& solid, const Expected& expected);

void expectBounds(const Bounds& actual, const Bounds& expected);

/// The first diagnostic of the Error that `action` throws; its code is empty if there is none.
template <typename Action>
Diagnostic errorOf(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.diagnostics().front();
  }
  return {};
}

}  // namespace meso::test
