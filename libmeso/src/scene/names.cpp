#include "scene/names.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scene/extremes.hpp"

namespace meso::scene {

Text textAt(std::string text, SourceLocation location) {
  Text result(std::move(text));
  result.location = std::move(location);
  return result;
}

double constantOf(expr::Scalar value) {
  if (const std::optional<double> known = value.constant()) return *known;
  double result = 0;
  value.builder->finish(value)->evaluate({}, {&result, 1});
  return result;
}

/// The scope of an attribute, and that of the functions it calls.
class Names::Scopes {
 public:
  explicit Scopes(const Names& names) {
    Definitions& definitions = names.definitions();
    ofFunctions_.value = [&](const auto& name, const auto& use) { return names.global(name, use); };
    ofFunctions_.range = [&](const auto& name, const auto& use) {
      return names.range(name, {}, use);
    };
    ofFunctions_.memberRange = [&](const auto& name, const auto& member, const auto& use) {
      return names.range(name, member, use);
    };
    ofFunctions_.tensorMember = [&](const auto& name, const auto& member, const auto& use) {
      return names.tensorMember(name, member, use);
    };
    ofFunctions_.function = [&](const std::string& name) { return definitions.function(name, {}); };
    ofFunctions_.names = [&] { return definitions.names(); };
    ofFunctions_.choices = [&](const std::string& name) {
      return definitions.parameterWords(name);
    };
    ofFunctions_.fellows = [&](const std::string& word) { return definitions.fellows(word); };
    ofFunctions_.word = [&](const std::string& word) { return definitions.word(word); };
    scope = ofFunctions_;
    scope.choices = [&](const std::string& name) {
      const auto found = names.locals_.find(name);
      return found == names.locals_.end() ? definitions.parameterWords(name) : found->second.words;
    };
    scope.ofFunctions = &ofFunctions_;
    scope.value = [&](const auto& name, const auto& use) { return names.local(name, use); };
    scope.tensorMember = [&](const auto& name, const auto& member, const auto& use) {
      return names.locals_.count(name) > 0 ? std::nullopt : names.tensorMember(name, member, use);
    };
    scope.names = [&] {
      std::vector<std::string> all = definitions.names();
      for (const auto& entry : names.locals_) all.push_back(entry.first);
      return all;
    };
  }
  Scopes(const Scopes&) = delete;
  Scopes& operator=(const Scopes&) = delete;

  expr::Scope scope;

 private:
  expr::Scope ofFunctions_;
};

void Names::declare(const std::string& name, Meaning meaning, expr::Words words,
                    std::optional<SourceLocation> source) {
  locals_[name] = {std::move(meaning), true, std::move(words), std::move(source)};
}

void Names::provide(const std::string& name, Meaning meaning) {
  if (const auto found = locals_.find(name); found != locals_.end() && found->second.declared) {
    meaning = [name](const SourceLocation& use) -> expr::Value {
      fail(Code::duplicateName, use,
           fmt::format("'{}' could mean the cell's parameter or the position", name),
           "Rename the parameter.");
    };
  }
  locals_[name] = {std::move(meaning)};
}

void Names::provide(const std::string& name, expr::Scalar value) {
  provide(name, [value](const SourceLocation&) { return expr::Value{value}; });
}

void Names::provideUnlessDeclared(const std::string& name, expr::Scalar value) {
  const auto found = locals_.find(name);
  if (found == locals_.end() || !found->second.declared) provide(name, value);
}

void Names::providePosition(const expr::Vector& position) {
  provide("x", position[0]);
  provide("y", position[1]);
  provide("z", position[2]);
}

void Names::rebind(const std::function<expr::Scalar(expr::Scalar)>& change) {
  for (auto& entry : locals_) {
    entry.second.meaning = [change, meaning = entry.second.meaning](const SourceLocation& use) {
      expr::Value value = meaning(use);
      for (expr::Scalar& component : value) component = change(component);
      return value;
    };
  }
}

std::optional<expr::Value> Names::local(const std::string& name, const SourceLocation& use) const {
  const auto found = locals_.find(name);
  if (found == locals_.end()) {
    std::optional<expr::Value> value = global(name, use);
    if (!value && incomplete && !definitions_->isWord(name)) throw Reported{};
    return value;
  }
  const bool isField = definitions_->isField(name);
  if (!found->second.declared && (isField || definitions_->isParameter(name))) {
    const char* kind = isField ? "field" : "parameter";
    fail(Code::duplicateName, use,
         fmt::format("'{}' could mean the document's {} or the built-in variable", name, kind),
         fmt::format("Rename the {}.", kind));
  }
  return found->second.meaning(use);
}

std::optional<expr::Value> Names::global(const std::string& name, const SourceLocation& use) const {
  if (definitions_->isParameter(name)) {
    expr::Value value;
    for (const double number : definitions_->parameter(name, use)) {
      value.push_back(builder_->constant(number));
    }
    return value;
  }
  if (definitions_->isField(name)) return fieldValue(name, {}, use);
  return std::nullopt;
}

expr::Value Names::fieldValue(const std::string& name, const std::string& member,
                              const SourceLocation& use) const {
  const Text id = textAt(name, use);
  const Tape& tape = definitions_->fieldTape(id, member);
  if (!point) {
    fail(Code::typeMismatch, use,
         fmt::format("the field '{}' has no value here, as there is no point in hand", name),
         fmt::format("Use {0}.min or {0}.max, or pass {0} to a cell with <set>.",
                     member.empty() ? name : name + "." + member));
  }
  definitions_->readField(id);
  return builder_->splice(tape, *point);
}

std::optional<expr::Value> Names::tensorMember(const std::string& name, const std::string& member,
                                               const SourceLocation& use) const {
  if (!definitions_->isField(name)) return std::nullopt;
  // The compiler takes the components of a vector itself.
  const BoundField& field = definitions_->field(textAt(name, use));
  if (!field.isTensor() && !expr::isTensorMember(member)) return std::nullopt;
  return fieldValue(name, member, use);
}

std::optional<expr::Range> Names::range(const std::string& name, const std::string& member,
                                        const SourceLocation& use) const {
  if (!definitions_->isField(name)) return std::nullopt;
  const Text id = textAt(name, use);
  if (const std::optional<expr::Range> known = definitions_->fieldRange(id, member)) return known;
  const Bounds box = domain ? domain() : Bounds{};
  if (!box.finite()) {
    if (incomplete) throw Reported{};
    fail(
        Code::badField, use,
        fmt::format("the field '{}' has no samples, so it has a range only within a pattern", name),
        "Use its min and max in <set> or <place>, or write the numbers.");
  }
  expr::Builder builder;
  const expr::Value value = builder.splice(definitions_->fieldTape(id, member), builder.inputs());
  const expr::Scalar size =
      value.size() == 1 ? value[0] : expr::norm({value[0], value[1], value[2]});
  return extremes(*builder.finish(size), box);
}

expr::Syntax Names::parse(const Attribute& attribute) const {
  definitions_->context.throwIfCancelled();
  requireAttribute(attribute.text, attribute.name, attribute.element);
  return expr::parse(textAt(attribute.text.text, attribute.location()));
}

void Names::check(const Attribute& attribute) const {
  const expr::Syntax syntax = parse(attribute);
  for (const expr::NameUse& use : expr::freeNames(syntax)) {
    if (definitions_->isWord(use.name) || !definitions_->parameterWords(use.name).empty()) return;
  }
  expr::compile(*builder_, syntax, Scopes(*this).scope);
}

expr::Value Names::value(const Attribute& attribute) const {
  return expr::compile(*builder_, parse(attribute), Scopes(*this).scope);
}

expr::Value Names::valueOf(const Attribute& attribute, const Parameter& parameter) const {
  requireChoices(parameter);
  const expr::Words words = wordsOf(parameter);
  if (!words.empty()) {
    return {expr::compileChoice(*builder_, parse(attribute), Scopes(*this).scope, words)};
  }
  return numbersOf(parameter).empty() ? value(attribute) : expr::Value{scalar(attribute)};
}

expr::Scalar Names::scalar(const Attribute& attribute) const {
  return expr::compileScalar(*builder_, parse(attribute), Scopes(*this).scope);
}

expr::Vector Names::vector(const Attribute& attribute, bool spread) const {
  return expr::compileVector(*builder_, parse(attribute), Scopes(*this).scope, spread);
}

std::vector<expr::Scalar> Names::rows(const Attribute& attribute, std::size_t count) const {
  requireAttribute(attribute.text, attribute.name, attribute.element);
  const expr::Syntax syntax = expr::parseRows(textAt(attribute.text.text, attribute.location()));
  return expr::compileNumbers(*builder_, syntax, Scopes(*this).scope, count);
}

std::vector<expr::Scalar> Names::list(const Attribute& attribute) const {
  return expr::compileList(*builder_, parse(attribute), Scopes(*this).scope);
}

std::vector<expr::Scalar> Names::row(const Attribute& attribute, std::size_t count,
                                     bool spread) const {
  if (count == 3) {
    const expr::Vector three = vector(attribute, spread);
    return {three.begin(), three.end()};
  }
  const expr::Syntax syntax = parse(attribute);
  if (spread && syntax.rows.front().size() == 1) {
    std::vector<expr::Scalar> repeated(count, scalar(attribute));
    return repeated;
  }
  return expr::compileNumbers(*builder_, syntax, Scopes(*this).scope, count);
}

double Names::constant(const Attribute& attribute, const Rule& rule) const {
  const double number = constantOf(scalar(attribute));
  require(number, rule, attribute.name, attribute.location());
  return number;
}

Vec3 Names::constantVector(const Attribute& attribute) const {
  const expr::Vector components = vector(attribute);
  Vec3 result;
  for (int axis = 0; axis < 3; ++axis) {
    result[axis] = constantOf(components[axis]);
    require(result[axis], Rule::finite(), attribute.name, attribute.location());
  }
  return result;
}

const SourceLocation& Names::blame(const Attribute& attribute) const {
  const auto found = locals_.find(std::string(trimmed(attribute.text.text)));
  if (found == locals_.end()) return attribute.location();
  const std::optional<SourceLocation>& source = found->second.source;
  return source ? *source : attribute.location();
}

}  // namespace meso::scene
