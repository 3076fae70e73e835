// The functions and operators of spec/expressions.md, in terms of a tape's operations.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "expression/compile.hpp"

namespace meso::expr {

struct BuiltIn {
  enum class Takes {
    numbers,
    vectors,
    /// Numbers or vectors.
    either
  };
  static constexpr std::size_t unlimited = -1;

  std::string_view name;
  std::size_t fewest, most;
  Takes takes;
  /// Gets arguments of the right count and kind.
  Value (*apply)(std::span<const Value> arguments);
};

std::span<const BuiltIn> builtInFunctions();
/// Null if there is none.
const BuiltIn* findFunction(std::string_view name);
/// The parser's operators only.
const BuiltIn& findOperator(std::string_view symbol, std::size_t operands);

}  // namespace meso::expr
