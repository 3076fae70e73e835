#include "expression/compile.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "diagnostics/codes.hpp"
#include "expression/built_ins.hpp"

namespace meso::expr {
namespace {

constexpr std::size_t argumentLimit = 100;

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

/// An attribute, or the body of a function during one call.
struct Frame {
  const Syntax& syntax;
  const Scope& scope;
  const UserFunction* function = nullptr;
  std::span<const Value> arguments;
  const Frame* caller = nullptr;

  const Value* argument(const std::string& name) const {
    for (std::size_t n = 0; n < arguments.size(); ++n) {
      if (function->arguments[n] == name) return &arguments[n];
    }
    return nullptr;
  }

  [[noreturn]] void mismatch(std::size_t offset, std::string message, std::string hint = {}) const {
    fail(Code::typeMismatch, syntax.locate(offset), std::move(message), std::move(hint));
  }

  [[noreturn]] void unknown(const Node& node) const {
    const bool called = node.kind == Node::Kind::call;
    const auto isFunction = [&](const std::string& name) {
      return isBuiltInFunction(name) || (scope.function && scope.function(name));
    };
    std::vector<std::string> names;
    if (function) names = function->arguments;
    if (scope.names) {
      for (std::string& name : scope.names()) names.push_back(std::move(name));
    }
    names.insert(names.end(), {"pi", "tau"});
    const bool listed = std::find(names.begin(), names.end(), node.text) != names.end();
    if (called) {
      for (const BuiltIn& builtIn : builtInFunctions()) names.emplace_back(builtIn.name);
      std::erase_if(names, [&](const std::string& name) { return !isFunction(name); });
    }
    std::erase(names, node.text);
    std::string hint = suggestion(node.text, names);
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

 private:
  Value value(const Node& node, const Frame& frame) {
    const Descent descent(frame.syntax, node.offset);
    if (++visited_ > growthLimit || builder_.size() - startSize_ > growthLimit) {
      fail(Code::badExpression, top_.syntax.locate(0),
           fmt::format("the expression has more than {} parts once its functions are written out",
                       growthLimit),
           "Nest fewer calls of functions.");
    }
    switch (node.kind) {
      case Node::Kind::number:
        return {builder_.constant(node.number)};
      case Node::Kind::name:
        return named(node, frame);
      case Node::Kind::call:
        return call(node, frame);
      case Node::Kind::vector:
        return components(node.children, frame);
      case Node::Kind::member:
        return member(node, frame);
      case Node::Kind::prefix:
        return frame.apply(findOperator(node.text, 1), children(node, frame), node.offset);
      case Node::Kind::chain:
        break;
    }
    return chain(node, frame);
  }

  std::vector<Value> children(const Node& node, const Frame& frame) {
    std::vector<Value> values;
    values.reserve(node.children.size());
    for (const Node& child : node.children) values.push_back(value(child, frame));
    return values;
  }

  Value named(const Node& node, const Frame& frame) {
    if (node.text == "pi") return {builder_.constant(std::numbers::pi)};
    if (node.text == "tau") return {builder_.constant(2 * std::numbers::pi)};
    if (const Value* argument = frame.argument(node.text)) return *argument;
    if (!frame.scope.value) frame.unknown(node);
    std::optional<Value> found = frame.scope.value(node.text, frame.syntax.locate(node.offset));
    if (!found) frame.unknown(node);
    return std::move(*found);
  }

  Value call(const Node& node, const Frame& frame) {
    if (const BuiltIn* builtIn = findFunction(node.text)) {
      frame.checkCount(node, builtIn->fewest, builtIn->most);
      const std::vector<Value> arguments = children(node, frame);
      if (node.text == "if" && arguments[0].size() != 1) {
        frame.mismatch(node.children[0].offset, "a condition is a number, not a vector",
                       "Compare a component such as .x, or the norm.");
      }
      return frame.apply(*builtIn, arguments, node.offset);
    }
    const UserFunction* function = frame.scope.function ? frame.scope.function(node.text) : nullptr;
    if (!function) frame.unknown(node);
    frame.checkCount(node, function->arguments.size(), function->arguments.size());
    frame.checkNoCycle(*function, node);
    const std::vector<Value> arguments = children(node, frame);
    const Scope& scope = frame.scope.ofFunctions ? *frame.scope.ofFunctions : frame.scope;
    const Frame body{function->body, scope, function, arguments, &frame};
    const std::vector<Node>& row = function->body.rows[0];
    return row.size() == 1 ? value(row[0], body) : components(row, body);
  }

  Value components(const std::vector<Node>& nodes, const Frame& frame) {
    Value result;
    for (const Node& node : nodes) {
      const Value component = value(node, frame);
      if (component.size() != 1) frame.mismatch(node.offset, "a component of a vector is a vector");
      result.push_back(component[0]);
    }
    return result;
  }

  Value member(const Node& node, const Frame& frame) {
    const Node& owner = node.children[0];
    const bool ofRange = node.text == "min" || node.text == "max";
    if (ofRange && owner.kind == Node::Kind::name && !frame.argument(owner.text) &&
        frame.scope.range) {
      if (const auto range = frame.scope.range(owner.text, frame.syntax.locate(owner.offset))) {
        return {builder_.constant(node.text == "min" ? range->low : range->high)};
      }
    }
    const Value whole = value(owner, frame);
    if (ofRange) {
      frame.mismatch(node.offset, fmt::format("this value has no known '.{}'", node.text),
                     "Put .min and .max straight after the name of a field with samples.");
    }
    if (node.text != "x" && node.text != "y" && node.text != "z") {
      fail(Code::unknownName, frame.syntax.locate(node.offset),
           fmt::format("unknown member '.{}'", node.text), "Use .x, .y, .z, .min or .max.");
    }
    if (whole.size() != 3) {
      frame.mismatch(node.offset, fmt::format("a number has no component '.{}'", node.text));
    }
    return {whole[node.text[0] - 'x']};
  }

  Value chain(const Node& node, const Frame& frame) {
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
                             std::string_view expected, std::size_t found) {
  const bool twoNumbers = row.size() == 2 && found == 2 && row[1].kind == Node::Kind::number;
  const bool tight = twoNumbers && syntax.source.text[row[1].offset - 1] == ',';
  fail(Code::typeMismatch, syntax.locate(&row == syntax.rows.data() ? 0 : row[0].offset),
       fmt::format("expected {} but found {}", expected,
                   row.size() == 1 && found == 3 ? "a vector" : counted(found, "number")),
       tight ? "The decimal mark is a point; commas part values." : "");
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
             value.size());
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
    wrongCount(result.body, row, "a number or a vector", row.size());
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
    if (value.size() != count) wrongCount(syntax, row, counted(count, "number"), value.size());
    numbers.insert(numbers.end(), value.begin(), value.end());
  }
  return numbers;
}

}  // namespace meso::expr
