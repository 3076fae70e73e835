#include "scene/choices.hpp"

#include <fmt/core.h>

#include <cmath>

#include "scene/faults.hpp"

namespace meso::scene {

std::vector<std::string> choicesOf(const Parameter& parameter) {
  return split(parameter.choices.text, ",");
}

std::vector<double> numbersOf(const Parameter& parameter) {
  std::vector<double> numbers;
  for (const std::string& choice : choicesOf(parameter)) {
    const std::optional<double> number = expr::readDecimal(choice);
    if (!number || !std::isfinite(*number)) return {};
    numbers.push_back(*number);
  }
  return numbers;
}

expr::Words wordsOf(const Parameter& parameter) {
  return numbersOf(parameter).empty() ? choicesOf(parameter) : expr::Words{};
}

void requireChoices(const Parameter& parameter) {
  const SourceLocation& where = placeOf(parameter.choices, parameter.markup);
  for (const std::string& word : wordsOf(parameter)) {
    const std::optional<double> number = expr::readDecimal(word);
    if (number && std::isfinite(*number)) continue;
    if (!expr::isIdentifier(word)) {
      fail(Code::badAttribute, where,
           fmt::format("the choice '{}' is neither a word nor a finite number", word),
           "Put commas between choices. A word is a letter or _, then letters, digits and _.");
    }
    if (expr::isReservedName(word)) {
      fail(Code::duplicateName, where, fmt::format("the word '{}' is reserved", word),
           "Choose another word.");
    }
  }
  for (const std::string& word : wordsOf(parameter)) {
    if (expr::isIdentifier(word)) continue;
    fail(Code::badAttribute, where,
         fmt::format("the choices of '{}' mix numbers and words", parameter.name.text),
         "Make them all numbers or all words.");
  }
}

}  // namespace meso::scene
