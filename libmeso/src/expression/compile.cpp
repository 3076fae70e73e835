#include "expression/compile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "diagnostics/codes.hpp"
#include "diagnostics/exhausted.hpp"
#include "expression/built_ins.hpp"
#include "expression/sum.hpp"
#include "field/tensor.hpp"

namespace meso::expr {
namespace {

constexpr std::size_t argumentLimit = 100;
constexpr double largestIndex = 1e9;
constexpr const char* vectorHint = "A vector is three numbers with commas between.";

/// Counts levels of recursion on this thread, also through callbacks that compile.
class Descent {
 public:
  Descent(const Syntax& syntax, std::size_t offset) {
    if (depth_ == depthLimit) {
      fail(Code::badExpression, syntax.locate(offset),
           fmt::format("operations, functions and names are nested more than {} deep", depthLimit),
           "Shorten the chain of definitions.");
    }
    ++depth_;
  }
  ~Descent() { --depth_; }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;

 private:
  static inline thread_local int depth_ = 0;
};

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

bool has(const Words& words, const std::string& word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool overlap(const Words& a, const Words& b) {
  return std::find_first_of(a.begin(), a.end(), b.begin(), b.end()) != a.end();
}

bool isWordOf(const Node& node, const Words& words) {
  return node.kind == Node::Kind::name && has(words, node.text);
}

/// A value, which is a choice if it has words.
struct Term {
  Value value;
  Words words;

  bool isChoice() const { return !words.empty(); }
};

/// The index of a sum, within one of its terms.
struct Index {
  const std::string& name;
  Term value;
  const Index* outer = nullptr;
};

/// An attribute, or the body of a function during one call.
struct Frame {
  const Syntax& syntax;
  const Scope& scope;
  const UserFunction* function = nullptr;
  std::span<const Term> arguments;
  const Frame* caller = nullptr;
  const Index* index = nullptr;

  const Term* argument(const std::string& name) const {
    for (const Index* each = index; each; each = each->outer) {
      if (each->name == name) return &each->value;
    }
    for (std::size_t n = 0; n < arguments.size(); ++n) {
      if (function->arguments[n] == name) return &arguments[n];
    }
    return nullptr;
  }

  bool isScopeName(const Node& node) const {
    return node.kind == Node::Kind::name && !argument(node.text);
  }

  /// Of a node that is a field, or a member of one.
  std::optional<Range> rangeOf(const Node& node) const {
    if (isScopeName(node) && scope.range) return scope.range(node.text, syntax.locate(node.offset));
    if (node.kind != Node::Kind::member || !scope.memberRange) return std::nullopt;
    const Node& owner = node.children[0];
    if (!isScopeName(owner) || node.text == "min" || node.text == "max") return std::nullopt;
    return scope.memberRange(owner.text, node.text, syntax.locate(owner.offset));
  }

  /// Of a node that is the name of a choice.
  Words wordsOf(const Node& node) const {
    if (node.kind != Node::Kind::name) return {};
    if (const Term* given = argument(node.text)) return given->words;
    return scope.choices ? scope.choices(node.text) : Words{};
  }

  /// Whether the node may be a choice without being told which words to expect.
  bool mayBringWords(const Node& node) const {
    if (node.kind != Node::Kind::call) return !wordsOf(node).empty();
    if (node.text != "if" || node.children.size() != 3) return !isBuiltInFunction(node.text);
    return mayBringWords(node.children[1]) || mayBringWords(node.children[2]);
  }

  [[noreturn]] void notAmong(const Node& node, const Words& words) const {
    const bool isName = node.kind == Node::Kind::name;
    fail(Code::outOfRange, syntax.locate(node.offset),
         fmt::format("{} is not one of the choices: {}",
                     isName ? "'" + node.text + "'" : "this value", fmt::join(words, ", ")),
         isName ? suggestion(node.text, words) : "Write one of those words.");
  }

  [[noreturn]] void mismatch(std::size_t offset, std::string message, std::string hint = {}) const {
    fail(Code::typeMismatch, syntax.locate(offset), std::move(message), std::move(hint));
  }

  [[noreturn]] void unknown(const Node& node) const {
    const bool called = node.kind == Node::Kind::call;
    const auto isFunction = [&](const std::string& name) {
      return isBuiltInFunction(name) || name == sumName || (scope.function && scope.function(name));
    };
    std::vector<std::string> names;
    if (function) names = function->arguments;
    for (const Index* each = index; each; each = each->outer) names.push_back(each->name);
    if (scope.names) {
      for (std::string& name : scope.names()) names.push_back(std::move(name));
    }
    names.insert(names.end(), {"pi", "tau"});
    const bool listed = std::find(names.begin(), names.end(), node.text) != names.end();
    if (called) {
      for (const BuiltIn& builtIn : builtInFunctions()) names.emplace_back(builtIn.name);
      names.emplace_back(sumName);
      std::erase_if(names, [&](const std::string& name) { return !isFunction(name); });
    }
    std::erase(names, node.text);
    std::string hint = suggestion(node.text, names);
    if (called && !field::memberHint(node.text).empty()) hint = field::memberHint(node.text);
    if (called && listed) hint = fmt::format("'{}' is a value; to multiply, write *.", node.text);
    if (called && node.text == "ln") hint = "The natural logarithm is log.";
    if (!called && isFunction(node.text)) {
      hint = fmt::format("'{0}' is a function: write {0}(...).", node.text);
    }
    fail(Code::unknownName, syntax.locate(node.offset),
         fmt::format("unknown {} '{}'", called ? "function" : "name", node.text), std::move(hint));
  }

  void checkCount(const Node& call, std::size_t fewest, std::size_t most) const {
    const std::size_t count = call.children.size();
    if (count >= fewest && count <= most) return;
    mismatch(call.offset,
             fmt::format("'{}' takes {}{}, not {}", call.text, fewest == most ? "" : "at least ",
                         counted(fewest, "argument"), count),
             count >= 3 * fewest && count > 2 ? "A vector is one argument, in brackets of its own."
                                              : "Arguments have commas between them.");
  }

  void checkNoCycle(const UserFunction& callee, const Node& call) const {
    const Frame* first = this;
    while (first && first->function != &callee) first = first->caller;
    if (!first) return;
    std::string path = callee.name;
    for (const Frame* frame = this; frame != first->caller; frame = frame->caller) {
      path.insert(0, frame->function->name + " -> ");
    }
    fail(Code::cycle, syntax.locate(call.offset),
         fmt::format("function '{}' calls itself: {}", callee.name, path));
  }

  Value apply(const BuiltIn& builtIn, std::span<const Value> values, std::size_t offset) const {
    for (const Value& value : values) {
      if (builtIn.takes == BuiltIn::Takes::numbers && value.size() != 1) {
        mismatch(offset, fmt::format("'{}' takes numbers, not vectors", builtIn.name),
                 "Take a component such as .x, or the norm.");
      }
      if (builtIn.takes == BuiltIn::Takes::vectors && value.size() != 3) {
        mismatch(offset, fmt::format("'{}' takes vectors, not numbers", builtIn.name),
                 "Write a vector as (a, b, c).");
      }
    }
    return builtIn.apply(values);
  }
};

/// Compiles one attribute.
class Compiler {
 public:
  Compiler(Builder& builder, const Syntax& syntax, const Scope& scope)
      : builder_(builder), top_{syntax, scope}, descent_(syntax, 0), startSize_(builder.size()) {}

  /// The components of all the row's expressions.
  Value numbers(const std::vector<Node>& row) {
    Value result;
    for (const Node& node : row) {
      const Value part = value(node, top_);
      result.insert(result.end(), part.begin(), part.end());
    }
    return result;
  }

  Scalar choice(const Words& words) {
    const std::vector<Node>& row = top_.syntax.rows[0];
    if (row.size() != 1) top_.mismatch(row[1].offset, "a choice is one word", "Give only one.");
    const Term result = term(row[0], top_, words);
    if (!overlap(result.words, words)) top_.notAmong(row[0], words);
    return result.value[0];
  }

 private:
  /// A number or a vector.
  Value value(const Node& node, const Frame& frame) {
    Term result = term(node, frame, {});
    if (result.isChoice()) {
      frame.mismatch(node.offset,
                     fmt::format("'{}' is a choice, but a number is needed here", node.text),
                     "Turn it into a number with if(name == word, a, b).");
    }
    return std::move(result.value);
  }

  [[noreturn]] void failOnGrowth() const {
    throw Exhausted(diagnose(
        Code::badExpression, top_.syntax.locate(0),
        fmt::format("the expression has more than {} parts once its functions are written out",
                    growthLimit),
        "Nest fewer calls of functions, or sum fewer terms."));
  }

  /// A bare name that is among `expected` means that word, whatever else it names.
  Term term(const Node& node, const Frame& frame, const Words& expected) {
    const Descent descent(frame.syntax, node.offset);
    if (++visited_ > growthLimit || builder_.size() - startSize_ > growthLimit) failOnGrowth();
    switch (node.kind) {
      case Node::Kind::number:
        return {{builder_.constant(node.number)}};
      case Node::Kind::name:
        return named(node, frame, expected);
      case Node::Kind::call:
        return call(node, frame, expected);
      case Node::Kind::vector:
        return {components(node.children, frame)};
      case Node::Kind::member:
        return {member(node, frame)};
      case Node::Kind::prefix:
        return {frame.apply(findOperator(node.text, 1), children(node, frame), node.offset)};
      case Node::Kind::chain:
        break;
    }
    return {chain(node, frame)};
  }

  std::vector<Value> children(const Node& node, const Frame& frame) {
    std::vector<Value> values;
    values.reserve(node.children.size());
    for (const Node& child : node.children) values.push_back(value(child, frame));
    return values;
  }

  Term named(const Node& node, const Frame& frame, const Words& expected) {
    const Scope& scope = frame.scope;
    if (has(expected, node.text)) return {{builder_.constant(scope.word(node.text))}, expected};
    if (node.text == "pi") return {{builder_.constant(std::numbers::pi)}};
    if (node.text == "tau") return {{builder_.constant(2 * std::numbers::pi)}};
    if (const Term* argument = frame.argument(node.text)) return *argument;
    if (!scope.value) frame.unknown(node);
    if (std::optional<Value> found = scope.value(node.text, frame.syntax.locate(node.offset))) {
      return {std::move(*found), frame.wordsOf(node)};
    }
    if (!expected.empty()) frame.notAmong(node, expected);
    Words fellows = scope.fellows ? scope.fellows(node.text) : Words{};
    if (fellows.empty()) frame.unknown(node);
    return {{builder_.constant(scope.word(node.text))}, std::move(fellows)};
  }

  /// Two sides of `==` or `!=`, or two branches: both are choices, or neither is. Unless words are
  /// expected already, one that is a choice says which words the other may be.
  std::array<Term, 2> alike(const Node& a, const Node& b, const Frame& frame,
                            const Words& expected) {
    const bool secondLeads =
        !isWordOf(b, frame.wordsOf(a)) &&
        (isWordOf(a, frame.wordsOf(b)) || (!frame.mayBringWords(a) && frame.mayBringWords(b)));
    const std::array nodes{&a, &b};
    const std::size_t lead = secondLeads ? 1 : 0;
    std::array<Term, 2> terms;
    terms[lead] = term(*nodes[lead], frame, expected);
    terms[1 - lead] =
        term(*nodes[1 - lead], frame, expected.empty() ? terms[lead].words : expected);
    if (terms[0].isChoice() != terms[1].isChoice()) {
      const std::size_t plain = terms[0].isChoice() ? 1 : 0;
      frame.mismatch(nodes[plain]->offset,
                     fmt::format("expected a choice but found {}",
                                 terms[plain].value.size() == 1 ? "a number" : "a vector"),
                     fmt::format("Write one of: {}.", fmt::join(terms[1 - plain].words, ", ")));
    }
    return terms;
  }

  Term conditional(const BuiltIn& builtIn, const Node& node, const Frame& frame,
                   const Words& expected) {
    const Value condition = value(node.children[0], frame);
    if (condition.size() != 1) {
      frame.mismatch(node.children[0].offset, "a condition is a number, not a vector",
                     "Compare a component such as .x, or the norm.");
    }
    const std::array<Term, 2> branches = alike(node.children[1], node.children[2], frame, expected);
    Words words = branches[0].words;
    for (const std::string& word : branches[1].words) {
      if (!has(words, word)) words.push_back(word);
    }
    const std::array arguments{condition, branches[0].value, branches[1].value};
    return {frame.apply(builtIn, arguments, node.offset), std::move(words)};
  }

  Value equality(const Node& left, const Node& right, const Frame& frame) {
    const std::array<Term, 2> sides = alike(left, right, frame, {});
    if (sides[0].isChoice() && !overlap(sides[0].words, sides[1].words)) {
      frame.mismatch(right.joinerOffset, "these choices have no word in common",
                     fmt::format("Compare with one of: {}.", fmt::join(sides[0].words, ", ")));
    }
    const std::array operands{sides[0].value, sides[1].value};
    return frame.apply(findOperator(right.joiner, 2), operands, right.joinerOffset);
  }

  Term call(const Node& node, const Frame& frame, const Words& expected) {
    if (const BuiltIn* builtIn = findFunction(node.text)) {
      frame.checkCount(node, builtIn->fewest, builtIn->most);
      if (node.text == "if") return conditional(*builtIn, node, frame, expected);
      return {frame.apply(*builtIn, children(node, frame), node.offset)};
    }
    const UserFunction* function = frame.scope.function ? frame.scope.function(node.text) : nullptr;
    if (!function && node.text == sumName) return {sum(node, frame)};
    if (!function) frame.unknown(node);
    frame.checkCount(node, function->arguments.size(), function->arguments.size());
    frame.checkNoCycle(*function, node);
    std::vector<Term> arguments;
    arguments.reserve(node.children.size());
    for (const Node& child : node.children) arguments.push_back(term(child, frame, {}));
    const Scope& scope = frame.scope.ofFunctions ? *frame.scope.ofFunctions : frame.scope;
    const Frame body{function->body, scope, function, arguments, &frame};
    const std::vector<Node>& row = function->body.rows[0];
    return row.size() == 1 ? term(row[0], body, expected) : Term{components(row, body)};
  }

  /// The first or the last index of a sum.
  double limitOf(const Node& node, const Frame& frame) {
    const Value limit = value(node, frame);
    const std::optional<double> number = limit.size() == 1 ? limit[0].constant() : std::nullopt;
    if (!number) {
      frame.mismatch(node.offset, "a limit of a sum must be one number, the same at every point",
                     "Do not grade the parameters that it depends on.");
    }
    if (!(std::abs(*number) <= largestIndex) || *number != std::floor(*number)) {
      fail(Code::outOfRange, frame.syntax.locate(node.offset),
           fmt::format("a limit of the sum is {}, but must be a whole number within {:.0f} of 0",
                       *number, largestIndex),
           "Use floor, ceil or round.");
    }
    return *number;
  }

  Value sum(const Node& node, const Frame& frame) {
    if (!isSum(node)) {
      frame.mismatch(node.offset, "'sum' takes the name of an index, two limits and a term",
                     "Write it as in sum(n, 1, 3, cos(n * x)).");
    }
    const Node& name = node.children[0];
    if (isReservedName(name.text)) {
      fail(Code::duplicateName, frame.syntax.locate(name.offset),
           fmt::format("'{}' is reserved", name.text));
    }
    const auto first = static_cast<std::int64_t>(limitOf(node.children[1], frame));
    const auto last = static_cast<std::int64_t>(limitOf(node.children[2], frame));
    if (last - first > static_cast<std::int64_t>(growthLimit)) failOnGrowth();
    Index index{name.text, {}, frame.index};
    Frame inner = frame;
    inner.index = &index;
    const auto termAt = [&](std::int64_t n) {
      index.value = {{builder_.constant(static_cast<double>(n))}};
      return value(node.children[3], inner);
    };
    // An empty sum still has its term checked, and is of its kind.
    std::array<Value, 2> operands{termAt(first)};
    if (last < first) std::fill(operands[0].begin(), operands[0].end(), builder_.constant(0.0));
    for (std::int64_t n = first + 1; n <= last; ++n) {
      operands[1] = termAt(n);
      operands[0] = frame.apply(findOperator("+", 2), operands, node.offset);
    }
    return std::move(operands[0]);
  }

  Value components(const std::vector<Node>& nodes, const Frame& frame) {
    Value result;
    for (const Node& node : nodes) {
      const Value component = value(node, frame);
      if (component.size() != 1) {
        frame.mismatch(node.offset, "a component of a vector is a vector", vectorHint);
      }
      result.push_back(component[0]);
    }
    return result;
  }

  Value member(const Node& node, const Frame& frame) {
    const Node& owner = node.children[0];
    const bool ofRange = node.text == "min" || node.text == "max";
    if (ofRange) {
      if (const std::optional<Range> range = frame.rangeOf(owner)) {
        return {builder_.constant(node.text == "min" ? range->low : range->high)};
      }
    } else if (frame.isScopeName(owner) && frame.scope.tensorMember) {
      std::optional<Value> found =
          frame.scope.tensorMember(owner.text, node.text, frame.syntax.locate(owner.offset));
      if (found) return std::move(*found);
    }
    const Value whole = value(owner, frame);
    if (ofRange) {
      frame.mismatch(node.offset, fmt::format("this value has no known '.{}'", node.text),
                     "Put .min and .max straight after the name of a field, or a member of it.");
    }
    if (isTensorMember(node.text)) {
      frame.mismatch(node.offset, fmt::format("this value has no '.{}'", node.text),
                     "Put it straight after the name of a field of tensors.");
    }
    if (node.text != "x" && node.text != "y" && node.text != "z") {
      fail(Code::unknownName, frame.syntax.locate(node.offset),
           fmt::format("unknown member '.{}'", node.text), "Use .x, .y, .z, .min or .max.");
    }
    if (whole.size() != 3) {
      frame.mismatch(node.offset, fmt::format("a number has no component '.{}'", node.text),
                     "Only a vector has components.");
    }
    return {whole[node.text[0] - 'x']};
  }

  Value chain(const Node& node, const Frame& frame) {
    const Node& last = node.children.back();
    if (last.joiner == "==" || last.joiner == "!=") return equality(node.children[0], last, frame);
    std::array<Value, 2> operands{value(node.children[0], frame)};
    for (const Node& next : std::span(node.children).subspan(1)) {
      operands[1] = value(next, frame);
      operands[0] = frame.apply(findOperator(next.joiner, 2), operands, next.joinerOffset);
    }
    return std::move(operands[0]);
  }

  Builder& builder_;
  Frame top_;
  Descent descent_;
  std::size_t startSize_, visited_ = 0;
};

[[noreturn]] void wrongCount(const Syntax& syntax, const std::vector<Node>& row,
                             std::string_view expected, std::size_t found, std::string hint) {
  const bool twoNumbers = row.size() == 2 && found == 2 && row[1].kind == Node::Kind::number;
  const bool tight = twoNumbers && syntax.source.text[row[1].offset - 1] == ',';
  fail(Code::typeMismatch, syntax.locate(&row == syntax.rows.data() ? 0 : row[0].offset),
       fmt::format("expected {} but found {}", expected,
                   row.size() == 1 && found == 3 ? "a vector" : counted(found, "number")),
       tight ? "The decimal mark is a point; commas part values." : std::move(hint));
}

Value compileKinds(Builder& builder, const Syntax& syntax, const Scope& scope, bool number,
                   bool vector) {
  const std::vector<Node>& row = syntax.rows[0];
  Value value = Compiler(builder, syntax, scope).numbers(row);
  if ((number && value.size() == 1) || (vector && value.size() == 3)) return value;
  wrongCount(syntax, row,
             !vector  ? "a number"
             : number ? "a number or a vector"
                      : "a vector",
             value.size(),
             vector ? vectorHint
                    : "Give one number; of a vector, take a component such as .x, or the norm.");
}

void checkName(const std::string& name, const SourceLocation& where) {
  if (!isIdentifier(name)) {
    fail(Code::badAttribute, where, fmt::format("'{}' is not a name", name),
         "A name has letters, digits and _, and starts with no digit.");
  }
  if (isReservedName(name)) fail(Code::duplicateName, where, fmt::format("'{}' is reserved", name));
}

std::vector<std::string> argumentNames(const Text& text) {
  constexpr std::string_view spaces = " \t\r\n";
  std::vector<std::string> names;
  if (text.text.find_first_not_of(spaces) == std::string::npos) return names;
  for (std::size_t start = 0; start <= text.text.size();) {
    const std::size_t end = std::min(text.text.find(',', start), text.text.size());
    std::string name = text.text.substr(start, end - start);
    name.erase(name.find_last_not_of(spaces) + 1);
    name.erase(0, name.find_first_not_of(spaces));
    checkName(name, text.location);
    if (std::find(names.begin(), names.end(), name) != names.end()) {
      fail(Code::duplicateName, text.location, fmt::format("two arguments are named '{}'", name));
    }
    if (names.size() == argumentLimit) {
      fail(Code::badAttribute, text.location,
           fmt::format("a function has more than {} arguments", argumentLimit), "Use fewer.");
    }
    names.push_back(std::move(name));
    start = end + 1;
  }
  return names;
}

}  // namespace

bool isTensorMember(const std::string& member) {
  return std::ranges::count(field::tensorMembers, member) > 0;
}

UserFunction parseFunction(const Function& function) {
  const Text& name = function.name;
  checkName(name.text, name.location);
  if (isBuiltInFunction(name.text)) {
    fail(Code::duplicateName, name.location, fmt::format("'{}' is a built-in function", name.text),
         "Choose another name.");
  }
  UserFunction result{name.text, argumentNames(function.args), parse(function.value)};
  const std::vector<Node>& row = result.body.rows[0];
  if (row.size() != 1 && row.size() != 3) {
    wrongCount(result.body, row, "a number or a vector", row.size(), vectorHint);
  }
  return result;
}

Value compile(Builder& builder, const Syntax& syntax, const Scope& scope) {
  return compileKinds(builder, syntax, scope, true, true);
}

Scalar compileScalar(Builder& builder, const Syntax& syntax, const Scope& scope) {
  return compileKinds(builder, syntax, scope, true, false)[0];
}

Vector compileVector(Builder& builder, const Syntax& syntax, const Scope& scope, bool spread) {
  const Value value = compileKinds(builder, syntax, scope, spread, true);
  return {value.front(), value[value.size() / 2], value.back()};
}

std::vector<Scalar> compileNumbers(Builder& builder, const Syntax& syntax, const Scope& scope,
                                   std::size_t count) {
  Compiler compiler(builder, syntax, scope);
  std::vector<Scalar> numbers;
  for (const std::vector<Node>& row : syntax.rows) {
    const Value value = compiler.numbers(row);
    if (value.size() != count) {
      wrongCount(syntax, row, counted(count, "number"), value.size(),
                 fmt::format("Give {}{}, with commas between.", counted(count, "number"),
                             syntax.rows.size() > 1 ? " in each row" : ""));
    }
    numbers.insert(numbers.end(), value.begin(), value.end());
  }
  return numbers;
}

std::vector<Scalar> compileList(Builder& builder, const Syntax& syntax, const Scope& scope) {
  return Compiler(builder, syntax, scope).numbers(syntax.rows[0]);
}

Scalar compileChoice(Builder& builder, const Syntax& syntax, const Scope& scope,
                     const Words& words) {
  return Compiler(builder, syntax, scope).choice(words);
}

}  // namespace meso::expr
