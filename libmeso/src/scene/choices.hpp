// The `choices` of a parameter: all words, or all numbers.
#pragma once

#include <string>
#include <vector>

#include "expression/compile.hpp"

namespace meso::scene {

/// Those of the parameter `form` of a surface cell.
inline constexpr const char* surfaceForms = "sheet, endo, exo";

/// As they are written.
std::vector<std::string> choicesOf(const Parameter& parameter);
/// Empty unless the choices are all numbers.
std::vector<double> numbersOf(const Parameter& parameter);
/// Empty if the parameter is a number or a vector.
expr::Words wordsOf(const Parameter& parameter);

/// Throws Error unless the choices are all words or all numbers.
void requireChoices(const Parameter& parameter);

}  // namespace meso::scene
