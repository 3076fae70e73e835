// Gives a parsed expression its meaning, as values of a builder.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "expression/builder.hpp"
#include "expression/syntax.hpp"

namespace meso::expr {

/// Most nodes that an attribute may have once its functions are written out.
inline constexpr std::size_t growthLimit = 2'000'000;

/// Most levels of operations, function bodies and names that wait on one another.
inline constexpr int depthLimit = 1000;

/// One component, or three.
using Value = std::vector<Scalar>;

/// The words that a choice may be. Empty for a number or a vector.
using Words = std::vector<std::string>;

struct UserFunction {
  std::string name;
  std::vector<std::string> arguments;
  Syntax body;
};

/// Checks the name and the arguments and parses the body. Throws Error.
UserFunction parseFunction(const Function& function);

/// What names mean. Any callback may be empty, may throw Error, and may itself compile. A name is
/// asked for when it is met, in both branches of an `if`.
struct Scope {
  /// Nothing if the name is unknown. `where` is the place of its use.
  std::function<std::optional<Value>(const std::string& name, const SourceLocation& where)> value;
  /// For `name.min` and `name.max`. Nothing if the name has no range. `value` is not asked.
  std::function<std::optional<Range>(const std::string& name, const SourceLocation& where)> range;
  /// Null if unknown. The function outlives the compilation.
  std::function<const UserFunction*(const std::string& name)> function;
  /// The names of values and functions, for a suggestion after an unknown one.
  std::function<std::vector<std::string>()> names;
  /// The words of a name that is a choice.
  std::function<Words(const std::string& name)> choices;
  /// All the words that are declared beside this one, with itself. Empty if it is no word.
  std::function<Words(const std::string& word)> fellows;
  /// The number that stands for a word. Needed if there are any words.
  std::function<double(const std::string& word)> word;
  /// What the body of a function sees beside its arguments. Null means this scope.
  const Scope* ofFunctions = nullptr;
  /// For `name.member`. Nothing if the value of the name is to give the member.
  std::function<std::optional<Value>(const std::string& name, const std::string& member,
                                     const SourceLocation& where)>
      tensorMember;
  /// As `range`, for `name.member.min` and `name.member.max`.
  std::function<std::optional<Range>(const std::string& name, const std::string& member,
                                     const SourceLocation& where)>
      memberRange;
};

/// Such as `xx` or `principal1`.
bool isTensorMember(const std::string& member);

// All of these throw Error at the first fault: `unknown-name`, `type-mismatch`, `cycle` for a
// function that calls itself, `bad-expression` past a limit. None checks that values are finite.

/// One expression of either kind, or three numbers with commas between.
Value compile(Builder& builder, const Syntax& syntax, const Scope& scope);
Scalar compileScalar(Builder& builder, const Syntax& syntax, const Scope& scope);
/// With `spread`, as for a size or a scale, one number stands for all three.
Vector compileVector(Builder& builder, const Syntax& syntax, const Scope& scope,
                     bool spread = false);
/// Exactly `count` numbers from each row, row after row; a vector counts as three.
std::vector<Scalar> compileNumbers(Builder& builder, const Syntax& syntax, const Scope& scope,
                                   std::size_t count);
/// However many numbers the first row has.
std::vector<Scalar> compileList(Builder& builder, const Syntax& syntax, const Scope& scope);
/// The number of a word. Throws `out-of-range` unless the expression may give one of `words`.
Scalar compileChoice(Builder& builder, const Syntax& syntax, const Scope& scope,
                     const Words& words);

}  // namespace meso::expr
