#include "sdf_stack.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "diagnostics/codes.hpp"
#include "expression/compile.hpp"
#include "field/table_text.hpp"

namespace meso::cli::sdf {
namespace {
namespace fs = std::filesystem;
using Kind = Term::Kind;

/// Each is a level or two of shapes, of which a scene takes 200.
constexpr int deepestTerm = 200;

struct Operator {
  std::string_view name;
  std::size_t operands;
  /// With arguments, if it takes any.
  std::string_view example;
};

constexpr std::array<Operator, 10> operators{{{"complement", 1, "complement"},
                                              {"dilate", 1, "dilate 0.1"},
                                              {"erode", 1, "erode 0.1"},
                                              {"shell", 1, "shell 0.2"},
                                              {"translate", 1, "translate 1,0,0"},
                                              {"scale", 1, "scale 2,2,4"},
                                              {"rotate", 1, "rotate pi/4 0,0,1"},
                                              {"union", 2, "union"},
                                              {"intersection", 2, "intersection"},
                                              {"difference", 2, "difference"}}};

const Operator* findOperator(std::string_view name) {
  for (const Operator& each : operators) {
    if (each.name == name) return &each;
  }
  return nullptr;
}

std::optional<Term> namedOperand(const Word& word) {
  if (word.text == "sphere") return Term{Kind::sphere, &word};
  if (word.text == "cylinder") return Term{Kind::cylinder, &word};
  if (word.text == "box") return Term{Kind::box, &word};
  const StandardCell* cell = findStandardCell(word.text);
  const auto* surface = cell ? std::get_if<UnitCell::Surface>(&cell->cell.content) : nullptr;
  if (!surface) return {};
  return Term{surface->walls.empty() ? Kind::surface : Kind::walls, &word, cell->name};
}

/// With `position`, the expressions may use x, y and z. Faults are placed at the word's start.
std::vector<expr::Scalar> compiled(const Word& word, expr::Builder& builder, bool position) {
  expr::Scope scope;
  if (position) {
    scope.names = [] { return std::vector<std::string>{"x", "y", "z"}; };
    scope.value = [&](const std::string& name,
                      const SourceLocation&) -> std::optional<expr::Value> {
      if (name != "x" && name != "y" && name != "z") return {};
      return expr::Value{builder.input(name[0] - 'x')};
    };
  }
  try {
    return expr::compileList(builder, expr::parse(word.text), scope);
  } catch (const Error& error) {
    Diagnostic fault = error.diagnostics().front();
    fault.location = word.location;
    if (fault.code == "unknown-name" && !fault.hint.starts_with("Did you mean")) {
      fault.hint = position ? "An expression may use x, y, z, pi and the built-in functions."
                            : "An argument is constant: numbers, pi and the built-in functions.";
    }
    throw Error(std::move(fault));
  }
}

bool isLetter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }

/// Whether the text has only letters, digits and the `others`.
bool isMadeOf(std::string_view text, std::string_view others) {
  return std::all_of(text.begin(), text.end(), [&](unsigned char c) {
    return std::isalnum(c) || c >= 0x80 || others.find(c) != std::string_view::npos;
  });
}

bool looksLikePath(const std::string& text) {
  const std::string ending = field::lowerCase(fs::path(text).extension().string());
  const bool named = ending.size() > 2 && isMadeOf(ending.substr(1), "") &&
                     (isLetter(ending[1]) || ending == ".3mf");
  return named || text.starts_with('/') || text.starts_with("./") || text.starts_with("../") ||
         text.starts_with('~');
}

std::string suggestWord(const std::string& text) {
  constexpr std::array<std::array<std::string_view, 2>, 10> others{{{"cube", "box"},
                                                                    {"ball", "sphere"},
                                                                    {"subtract", "difference"},
                                                                    {"offset", "dilate"},
                                                                    {"move", "translate"},
                                                                    {"negate", "complement"},
                                                                    {"invert", "complement"},
                                                                    {"thicken", "shell"},
                                                                    {"diamond", "schwarz-d"},
                                                                    {"primitive", "schwarz-p"}}};
  for (const auto& pair : others) {
    if (pair[0] == field::lowerCase(text)) return fmt::format("Did you mean '{}'?", pair[1]);
  }
  for (const char* ending : {".ply", ".stl", ".obj", ".off"}) {
    std::error_code error;
    if (fs::exists(text + ending, error)) return fmt::format("Did you mean '{}{}'?", text, ending);
  }
  if (findStandardCell(text)) return "It is a cell of struts; use it in meso fill or a document.";
  std::vector<std::string> known{"sphere", "cylinder", "box"};
  for (const Operator& each : operators) known.emplace_back(each.name);
  for (const StandardCell& cell : standardCells()) {
    if (!std::holds_alternative<UnitCell::Surface>(cell.cell.content)) continue;
    known.push_back(cell.name);
    known.insert(known.end(), cell.aliases.begin(), cell.aliases.end());
  }
  return suggestion(text, known);
}

/// For a word that is no operand. Returns if it was most likely meant as an expression.
void failOnStranger(const Word& word) {
  const std::string& text = word.text;
  if (text.empty()) fail(Code::usage, word.location, "the word is empty", "Leave it out.");
  if (text.starts_with('#') || text.starts_with('"') || text.starts_with('\'') || text == "\\") {
    fail(Code::usage, word.location, fmt::format("'{}' has no meaning here", text[0]),
         "A file holds only words: no comments, no quotes, and no spaces in an expression.");
  }
  if (looksLikePath(text)) failToFindFile(text, word.location);
  if (text.size() == 2 && text[0] == '-' && isLetter(text[1])) {
    fail(Code::usage, word.location, fmt::format("unknown option '{}'", text),
         "See 'meso sdf --help'.");
  }
  const std::string first = text.substr(0, text.find(' '));
  if (first != text && (findOperator(first) || namedOperand({first}))) {
    fail(Code::usage, word.location, "several words are given as one argument",
         "Leave out the quotes around them.");
  }
  if (!isLetter(text[0]) || !isMadeOf(text, "-_:")) return;
  const std::string hint = suggestWord(text);
  if (hint.empty() &&
      (text.starts_with("x-") || text.starts_with("y-") || text.starts_with("z-"))) {
    return;
  }
  fail(Code::unknownName, word.location,
       fmt::format("'{}' is not a word, a surface, a file or an expression of x, y and z", text),
       hint.empty() ? "'meso sdf --help' lists the words, and 'meso cells' the surfaces." : hint);
}

Term expressionOperand(const Word& word, const std::vector<expr::Scalar>& values) {
  if (values.size() != 1) {
    fail(Code::usage, word.location, "this is a vector, and no word before it takes one",
         "A vector follows translate, scale, or the angle of rotate.");
  }
  if (!values[0].constant()) return {Kind::expression, &word};
  return {.kind = Kind::constant, .word = &word, .shift = numbersOf(word)[0]};
}

/// From the working folder, as a document takes no absolute path.
Text srcOf(const Word& word) {
  const fs::path path = word.text;
  const fs::path folder = fs::relative(fs::absolute(path).parent_path());
  Text src((folder / path.filename()).lexically_normal().generic_string());
  // Else a name such as `data:1.stl` would be a URL.
  if (src.text.find(':') < src.text.find('/')) src.text.insert(0, "./");
  src.location = word.location;
  return src;
}

Term operandOf(const Word& word, const PartBounds& partBounds) {
  if (std::optional<Term> named = namedOperand(word)) return std::move(*named);
  // No expression ends as the name of a mesh file does, so trying it first hides none of those.
  expr::Builder builder;
  std::vector<expr::Scalar> values;
  try {
    values = compiled(word, builder, true);
  } catch (const Error&) {
    std::error_code error;
    const bool folder = fs::is_directory(word.text, error);
    if (!fs::exists(word.text, error) || (folder && !looksLikePath(word.text))) {
      failOnStranger(word);
      throw;
    }
    const Text src = srcOf(word);
    return {Kind::part, &word, src.text, partBounds(src)};
  }
  return expressionOperand(word, values);
}

/// Right-handed, about a unit vector.
Transform turn(double angle, const Vec3& axis) {
  // Quarter turns are exact, so that faces stay along the axes.
  const auto clean = [](double value) { return std::abs(value) < 1e-14 ? 0 : value; };
  const double cosine = clean(std::cos(angle)), sine = clean(std::sin(angle));
  Transform result;
  for (Vec3& v : result.axes)
    v = v * cosine + cross(axis, v) * sine + axis * (dot(axis, v) * (1 - cosine));
  return result;
}

/// Makes the term `outer.gain * term(q) + outer.shift`, with the q of `outer`.
void wrap(Term& term, const Term& outer) {
  term.gain *= outer.gain;
  term.shift = sum(term.shift * outer.gain, outer.shift);
  term.transform = outer.transform * term.transform;
  if (outer.gain < 0) term.flippedBy = outer.flippedBy;
  if (outer.shift != 0) term.shiftedBy = outer.shiftedBy;
}

/// A child that is of the parent's kind gives its own children, so that long lists stay flat.
void adopt(Term& parent, Term child) {
  const Kind mirrored = parent.kind == Kind::least ? Kind::greatest : Kind::least;
  if (parent.kind != Kind::absolute && child.kind == (child.gain > 0 ? parent.kind : mirrored)) {
    parent.depth = std::max(parent.depth, child.depth);
    if (child.gain != 1 || child.shift != 0 || child.transform != Transform{}) {
      for (Term& each : child.children) wrap(each, child);
    }
    if (parent.children.empty()) parent.children.swap(child.children);
    for (Term& each : child.children) parent.children.push_back(std::move(each));
    return;
  }
  parent.depth = std::max(parent.depth, child.depth + 1);
  parent.children.push_back(std::move(child));
  if (parent.depth > deepestTerm) {
    fail(Code::tooLarge, parent.word->location,
         fmt::format("operations lie more than {} deep in one another", deepestTerm),
         "Unite all that is added, then all that is cut away, and take one difference.");
  }
}

class Machine {
 public:
  explicit Machine(const std::vector<Word>& words) : words_(words) {}

  Term run(const PartBounds& partBounds) {
    while (next_ < words_.size()) {
      word_ = &words_[next_++];
      operator_ = findOperator(word_->text);
      if (!operator_) {
        stack_.push_back(operandOf(*word_, partBounds));
        continue;
      }
      requireOperands();
      operator_->operands == 2 ? join() : change();
    }
    if (stack_.empty()) {
      fail(Code::usage, {"meso sdf"}, "give the words of a solid",
           "For example: meso sdf box gyroid -o gyroid.stl");
    }
    Term all{Kind::greatest, stack_.back().word};
    for (Term& term : stack_) adopt(all, std::move(term));
    return all;
  }

 private:
  void requireOperands() const {
    if (stack_.size() >= operator_->operands) return;
    const bool two = operator_->operands == 2;
    fail(Code::usage, word_->location,
         fmt::format("'{}' needs {} before it, but the stack {}", word_->text,
                     two ? "two solids" : "a solid", stack_.empty() ? "is empty" : "holds one"),
         fmt::format("A word follows what it acts on, as in: box {}{}", two ? "sphere " : "",
                     operator_->example));
  }

  [[noreturn]] void failOnArgument(const Word& at, const std::string& fault) const {
    fail(Code::usage, at.location, fmt::format("'{}' {}", word_->text, fault),
         fmt::format("For example: {}{}", operator_->example,
                     operator_->example.find(',') == std::string_view::npos
                         ? ""
                         : ". A vector has no spaces in it."));
  }

  /// Takes the next word. With `spread`, one number stands for all.
  std::vector<double> take(std::size_t count, std::string_view what, bool spread = false) {
    if (next_ == words_.size()) failOnArgument(*word_, fmt::format("needs {} after it", what));
    const Word& word = words_[next_++];
    if (word.text.empty() || word.text.ends_with(',') || findOperator(word.text) ||
        namedOperand(word) || looksLikePath(word.text)) {
      failOnArgument(word, fmt::format("needs {}, not '{}'", what, word.text));
    }
    std::vector<double> values = numbersOf(word);
    if (spread && values.size() == 1) {
      // Else the rest of `scale 2 3 4` would be taken for operands.
      if (next_ < words_.size() && expr::readDecimal(words_[next_].text)) {
        failOnArgument(words_[next_], "takes its factors as one word");
      }
      values.resize(count, double{values[0]});
    }
    if (values.size() != count) {
      failOnArgument(word, fmt::format("needs {}, not {} number{}", what, values.size(),
                                       values.size() == 1 ? "" : "s"));
    }
    return values;
  }

  Vec3 takeVector(std::string_view what, bool spread = false) {
    const std::vector<double> values = take(3, what, spread);
    return {values[0], values[1], values[2]};
  }

  const SourceLocation& lastPlace() const { return words_[next_ - 1].location; }

  void change() {
    const std::string& name = word_->text;
    Term& top = stack_.back();
    Term outer{.flippedBy = word_, .shiftedBy = word_};
    if (name == "complement") {
      outer.gain = -1;
    } else if (name == "dilate" || name == "erode") {
      outer.shift = take(1, "a distance")[0] * (name == "dilate" ? -1 : 1);
    } else if (name == "shell") {
      outer.shift = take(1, "a width")[0] / -2;
      Term absolute{.kind = Kind::absolute, .word = word_, .shiftedBy = word_};
      adopt(absolute, std::move(top));
      top = std::move(absolute);
    } else if (name == "translate") {
      outer.transform = Transform::translation(takeVector("a vector"));
    } else if (name == "scale") {
      const Vec3 by = takeVector("three factors", true);
      outer.gain = std::min({std::abs(by.x), std::abs(by.y), std::abs(by.z)});
      outer.transform = Transform::scaling(by);
      if (outer.gain == 0) {
        fail(Code::badShape, lastPlace(), "a factor of 'scale' is 0", "Give 1 to keep an axis.");
      }
    } else {
      const double angle = take(1, "an angle in radians")[0];
      const Vec3 axis = normalized(takeVector("an axis"));
      if (axis == Vec3{}) {
        fail(Code::badShape, lastPlace(), "the axis of 'rotate' has no direction",
             "For example: rotate pi/4 0,0,1");
      }
      outer.transform = turn(-angle, axis);
    }
    wrap(top, outer);
    if (!std::isnormal(top.gain) || !std::isnormal(top.transform.determinant()) ||
        !std::isfinite(top.shift + norm(top.transform.origin))) {
      fail(Code::notFinite, lastPlace(), "this makes the solid too large or too small to compute",
           "Lengths are millimetres.");
    }
  }

  void join() {
    Term second = std::move(stack_.back());
    stack_.pop_back();
    if (word_->text == "difference") wrap(second, {.gain = -1, .flippedBy = word_});
    Term both{word_->text == "union" ? Kind::least : Kind::greatest, word_};
    adopt(both, std::move(stack_.back()));
    adopt(both, std::move(second));
    stack_.back() = std::move(both);
  }

  const std::vector<Word>& words_;
  std::size_t next_ = 0;
  std::vector<Term> stack_;
  /// The word in hand, and its operator.
  const Word* word_ = nullptr;
  const Operator* operator_ = nullptr;
};

}  // namespace

Term evaluate(const std::vector<Word>& words, const PartBounds& partBounds) {
  return Machine(words).run(partBounds);
}

std::vector<double> numbersOf(const Word& word) {
  expr::Builder builder;
  std::vector<double> numbers;
  for (const expr::Scalar& value : compiled(word, builder, false)) {
    numbers.push_back(value.constant().value_or(expr::notANumber));
    if (!std::isfinite(numbers.back())) {
      fail(Code::notFinite, word.location, fmt::format("'{}' is not finite", word.text));
    }
  }
  return numbers;
}

double sum(double a, double b) { return std::abs(a + b) < 1e-13 * std::abs(a) ? 0 : a + b; }

}  // namespace meso::cli::sdf
