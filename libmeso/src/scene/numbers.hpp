// The numbers of a shape or a cell, with the rules that they must meet. A rule on a constant is
// checked at once; the others are checked at each instance.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "diagnostics/codes.hpp"
#include "expression/compile.hpp"

namespace meso::scene {

/// Every rule also asks for a finite value.
struct Rule {
  Code code = Code::notFinite;
  double low = -infinity, high = infinity;
  /// In the message, {0} stands for the number's name and {1} for its value.
  std::string message;
  std::string hint;
  /// If not empty, the only values allowed.
  std::vector<double> among;

  static Rule finite() { return {}; }
  static Rule positive();
  static Rule notNegative();
  static Rule within(double low, double high);
  /// For a derived number that is positive when the values it comes from make sense.
  static Rule holds(Code code, std::string message, std::string hint = {});
};

struct Check {
  Rule rule;
  std::string name;
  SourceLocation location;
  std::size_t slot = 0;

  bool passes(double value) const;
  /// The fault of a value that does not pass.
  Diagnostic fault(double value) const;
};

/// Throws Error if the value breaks the rule.
void require(double value, const Rule& rule, const std::string& name, const SourceLocation& where);

/// Numbers from inputs. Immutable.
class Program {
 public:
  std::size_t size() const { return tape_->outputs.size(); }
  bool hasChecks() const { return !checks_.empty(); }
  /// Fills `numbers`, and gives the first check that they fail, or null.
  const Check* evaluate(std::span<const double> inputs, std::vector<double>& numbers) const;
  /// Fills `ranges`, and tells whether every check is sure to pass.
  bool enclose(std::span<const expr::Range> inputs, std::vector<expr::Range>& ranges) const;

 private:
  friend class Numbers;
  std::shared_ptr<const Tape> tape_;
  std::vector<Check> checks_;
};

/// Gathers the outputs and checks of a Program.
class Numbers {
 public:
  explicit Numbers(expr::Builder& builder) : builder_(builder) {}

  /// Gives the slot of the first; the others follow it.
  std::size_t add(std::span<const expr::Scalar> values);
  std::size_t add(expr::Scalar value) { return add({&value, 1}); }
  /// Throws Error if the value is a constant that breaks the rule.
  void require(expr::Scalar value, const Rule& rule, const std::string& name,
               const SourceLocation& where);

  std::size_t size() const { return values_.size(); }
  std::span<const expr::Scalar> values() const { return values_; }
  /// By slot; NaN for a number that varies.
  std::span<const double> constants() const { return constants_; }
  /// Whether the slots from `first` on are all constant.
  bool constantFrom(std::size_t first) const { return first >= varyingEnd_; }

  Program finish() const;

 private:
  expr::Builder& builder_;
  std::vector<expr::Scalar> values_;
  std::vector<double> constants_;
  std::size_t varyingEnd_ = 0;
  std::vector<Check> checks_;
};

}  // namespace meso::scene
