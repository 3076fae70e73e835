// The grammar of spec/expressions.md: from text to a tree. Knows no names and no values.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "meso/document.hpp"

namespace meso::expr {

/// Most brackets, calls, signs and powers inside one another.
inline constexpr int nestingLimit = 100;
/// Most tokens in one attribute.
inline constexpr std::size_t tokenLimit = 1'000'000;

struct Node {
  enum class Kind {
    number,
    name,
    /// `text` is the function's name.
    call,
    /// Three children.
    vector,
    /// `text` is what follows the dot.
    member,
    /// `text` is `-` or `not`.
    prefix,
    /// Operands of one precedence, joined from the left by each later child's `joiner`.
    chain
  };
  Kind kind = Kind::number;
  double number = 0;
  std::string text;
  std::vector<Node> children;
  /// In bytes from the start of the attribute.
  std::size_t offset = 0;
  /// In a chain, the operator before this operand.
  std::string_view joiner;
  std::size_t joinerOffset = 0;
};

/// A parsed attribute.
struct Syntax {
  Text source;
  /// Rows have semicolons between them, and the expressions of a row commas. None is empty.
  std::vector<std::vector<Node>> rows;
  /// Lines and columns at even steps through the text, so that `locate` need not count far.
  std::vector<std::pair<int, int>> milestones;

  /// The place in the document of a byte of the attribute.
  SourceLocation locate(std::size_t offset) const;
};

/// One row of expressions. Throws `bad-expression`, also for empty text.
Syntax parse(const Text& source);
/// One or more rows, as in `points`.
Syntax parseRows(const Text& source);

struct NameUse {
  std::string name;
  bool called = false;
  /// Of the first use.
  SourceLocation location;
};

/// The names and functions that are used and not built in, once each, in order of appearance.
std::vector<NameUse> freeNames(const Syntax& syntax);

/// The value of a whole decimal number such as `-1.5e3`, in any locale. Overflow gives infinity.
std::optional<double> readDecimal(std::string_view text);

/// Whether the text is one name token: a letter or `_`, then letters, digits and `_`.
bool isIdentifier(std::string_view text);
/// Whether a document may not declare the name: `pi`, `tau`, `and`, `or`, `not`.
bool isReservedName(std::string_view name);
/// No `<function>` may take such a name. A value may, as calls and values never look alike.
bool isBuiltInFunction(std::string_view name);

}  // namespace meso::expr
