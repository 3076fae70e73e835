#include "scene/definitions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "document/folder.hpp"
#include "field/tensor.hpp"
#include "scene/names.hpp"

namespace meso::scene {
namespace {

bool contains(const std::vector<std::string>& list, const std::string& word) {
  return std::find(list.begin(), list.end(), word) != list.end();
}

}  // namespace

void requireValueName(const Text& name, std::string_view attribute, const Markup& element) {
  requireAttribute(name, attribute, element);
  if (!expr::isIdentifier(name.text)) {
    fail(Code::badAttribute, placeOf(name, element), fmt::format("'{}' is not a name", name.text),
         "A name is a letter or _, then letters, digits and _.");
  }
  if (expr::isReservedName(name.text)) {
    fail(Code::duplicateName, placeOf(name, element),
         fmt::format("the name '{}' is reserved", name.text), "Choose another name.");
  }
}

Definitions::Definitions(const Document& theDocument, const SceneOptions& theOptions,
                         const Context& theContext, Faults& theFaults)
    : document(theDocument),
      options(theOptions),
      context(theContext),
      faults(theFaults),
      unit(millimetresPer(document.unit)),
      source_(document.files ? document.files : filesInFolder(".")) {
  const auto duplicate = [&](const Text& name, const Markup& element) {
    faults.add(Code::duplicateName, placeOf(name, element),
               fmt::format("the name '{}' is declared twice", name.text));
  };
  for (const Parameter& parameter : document.parameters) {
    faults.attempt([&] { requireValueName(parameter.name, "name", parameter.markup); });
    if (parameter.name.empty()) continue;
    if (!parameters_.insert({parameter.name.text, {&parameter}}).second) {
      duplicate(parameter.name, parameter.markup);
    }
    declareWords(parameter);
  }
  for (const UnitCell& cell : document.unitCells) {
    for (const Parameter& parameter : cell.parameters) declareWords(parameter);
  }
  declareWords({.choices = surfaceForms});
  for (const Function& function : document.functions) {
    if (!functions_.insert({function.name.text, {&function}}).second) {
      duplicate(function.name, function.markup);
    }
  }
  // Fields that share an id are reported with the other ids.
  for (const Field& field : document.fields) {
    fields_.insert({field.id.text, {&field}});
    if (isParameter(field.id.text)) duplicate(field.id, field.markup);
    if (expr::isReservedName(field.id.text)) {
      faults.attempt([&] { requireValueName(field.id, "id", field.markup); });
    }
  }
}

std::vector<BoundParameter> Definitions::resolveAll() {
  for (const auto& entry : options.parameters) {
    if (isParameter(entry.first)) continue;
    Text name(entry.first);
    name.location.file = "-D " + entry.first;
    faults.attempt([&] { failUnknown("parameter", name, keysOf(parameters_)); });
  }
  std::vector<BoundParameter> bound;
  for (const Parameter& parameter : document.parameters) {
    if (parameter.name.empty()) continue;
    faults.attempt(
        [&] { bound.push_back(resolved(parameter.name.text, parameter.markup.location).bound); });
  }
  for (const Function& each : document.functions) {
    faults.attempt([&] { function(each.name.text, each.markup.location); });
  }
  for (const Field& each : document.fields) faults.attempt([&] { field(each.id); });
  return bound;
}

expr::Words Definitions::parameterWords(const std::string& name) const {
  const auto found = parameters_.find(name);
  return found == parameters_.end() ? expr::Words{} : wordsOf(*found->second.entity);
}

std::vector<std::string> Definitions::names() const {
  // They serve only hints, for which each of a thousand faults may ask.
  constexpr std::size_t mostNames = 10'000;
  if (parameters_.size() + fields_.size() + functions_.size() > mostNames) return {};
  std::vector<std::string> all = keysOf(parameters_);
  for (const auto& entry : fields_) all.push_back(entry.first);
  for (const auto& entry : functions_) all.push_back(entry.first);
  return all;
}

double Definitions::word(const std::string& word) {
  return words_.emplace(word, static_cast<double>(words_.size())).first->second;
}

void Definitions::declareWords(const Parameter& parameter) {
  const auto words = std::make_shared<const expr::Words>(wordsOf(parameter));
  for (const std::string& each : *words) lists_[each].push_back(words);
}

expr::Words Definitions::fellows(const std::string& word) const {
  const auto found = lists_.find(word);
  if (found == lists_.end()) return {};
  std::set<std::string> all;
  for (const auto& list : found->second) all.insert(list->begin(), list->end());
  return {all.begin(), all.end()};
}

Rule Definitions::ruleOf(const Parameter& parameter, const Names& names) {
  requireChoices(parameter);
  Rule rule{.code = Code::outOfRange,
            .message = "{0} is none of its choices",
            .hint = fmt::format("Choose from: {}.", fmt::join(choicesOf(parameter), ", "))};
  for (const std::string& choice : wordsOf(parameter)) rule.among.push_back(word(choice));
  if (!rule.among.empty()) return rule;

  const auto limit = [&](const Expression& text, const char* name, double otherwise) {
    return text.empty() ? otherwise : names.constant({text, name, parameter.markup});
  };
  const double low = limit(parameter.min, "min", -infinity);
  const double high = limit(parameter.max, "max", infinity);
  if (low > high) {
    fail(Code::outOfRange, placeOf(parameter.min, parameter.markup),
         fmt::format("the min of '{}' is {}, above its max of {}", parameter.name.text, low, high));
  }
  rule.among = numbersOf(parameter);
  if (rule.among.empty()) return Rule::within(low, high);
  for (const double number : rule.among) {
    require(number, Rule::within(low, high), "a choice",
            placeOf(parameter.choices, parameter.markup));
  }
  rule.message = "{0} is {1}, which is none of its choices";
  return rule;
}

// Resolving what an expression names before compiling it keeps compilations from nesting, so the
// stack holds a long chain of references. A name that may be a word waits, as it may be no
// reference.
void Definitions::resolveUses(const Text& expression, const std::vector<std::string>& hidden) {
  if (expression.empty()) return;
  for (const expr::NameUse& use : expr::freeNames(expr::parse(expression))) {
    if (use.called) {
      function(use.name, use.location);
    } else if (contains(hidden, use.name) || isWord(use.name)) {
      continue;
    } else if (isParameter(use.name)) {
      parameter(use.name, use.location);
    } else if (isField(use.name)) {
      field(textAt(use.name, use.location));
    }
  }
}

const Definitions::ResolvedParameter& Definitions::resolved(const std::string& name,
                                                            const SourceLocation& use) {
  auto& entry = parameters_.at(name);
  return entry.made.get(faults, name, use, [&] { return bindParameter(*entry.entity); });
}

const std::vector<double>& Definitions::parameter(const std::string& name,
                                                  const SourceLocation& use) {
  return resolved(name, use).value;
}

Definitions::ResolvedParameter Definitions::bindParameter(const Parameter& parameter) {
  ResolvedParameter result;
  BoundParameter& bound = result.bound;
  bound.name = parameter.name.text;
  requireChoices(parameter);
  bound.choices = choicesOf(parameter);

  Expression text = parameter.value;
  if (const auto given = options.parameters.find(bound.name); given != options.parameters.end()) {
    text = given->second;
    text.location = {"-D " + bound.name};
    if (trimmed(text.text).empty()) fail(Code::badExpression, text.location, "the value is empty");
  }
  resolveUses(text);
  resolveUses(parameter.min);
  resolveUses(parameter.max);

  expr::Builder builder;
  const Names names(*this, builder);
  const Rule rule = ruleOf(parameter, names);
  const Attribute attribute{text, "value", parameter.markup};
  for (const expr::Scalar& component : names.valueOf(attribute, parameter)) {
    const double value = constantOf(component);
    require(value, rule, fmt::format("the parameter '{}'", bound.name), attribute.location());
    result.value.push_back(value);
    const auto choice = std::find(rule.among.begin(), rule.among.end(), value);
    bound.value.push_back(rule.among.empty() ? value : choice - rule.among.begin());
  }
  if (rule.low > -infinity) bound.min = rule.low;
  if (rule.high < infinity) bound.max = rule.high;
  return result;
}

const expr::UserFunction* Definitions::function(const std::string& name,
                                                const SourceLocation& use) {
  const auto found = functions_.find(name);
  if (found == functions_.end()) return nullptr;
  auto& entry = found->second;
  return &entry.made.get(faults, name, use, [&] { return bindFunction(*entry.entity); });
}

expr::UserFunction Definitions::bindFunction(const Function& function) {
  requireAttribute(function.name, "name", function.markup);
  requireAttribute(function.value, "value", function.markup);
  expr::UserFunction parsed = expr::parseFunction(function);
  Steps step(faults);
  for (const expr::NameUse& use : expr::freeNames(parsed.body)) {
    const bool known = use.called ? functions_.count(use.name) > 0
                                  : contains(parsed.arguments, use.name) || isParameter(use.name) ||
                                        isField(use.name) || isWord(use.name);
    if (known) continue;
    std::vector<std::string> all = names();
    all.insert(all.end(), parsed.arguments.begin(), parsed.arguments.end());
    std::string hint = suggestion(use.name, all);
    if (use.called && !field::memberHint(use.name).empty()) hint = field::memberHint(use.name);
    if (!use.called && (hint.empty() || use.name.size() == 1)) {
      hint = "A function sees its arguments, parameters and fields; pass anything else in.";
    }
    step([&] {
      fail(Code::unknownName, use.location,
           fmt::format("unknown {} '{}'", use.called ? "function" : "name", use.name), hint);
    });
  }
  step([&] { resolveUses(function.value, parsed.arguments); });
  step.finish();
  return parsed;
}

std::string Definitions::read(const Text& src) {
  std::string bytes = source_->read(src);
  if (std::string name = source_->nameOf(src); !contains(files_, name)) {
    files_.push_back(std::move(name));
  }
  return bytes;
}

std::shared_ptr<const ImportedPart> Definitions::part(const Text& src) {
  // One file has many spellings.
  const auto* stored = dynamic_cast<const StoredFiles*>(source_.get());
  const std::string path = stored ? stored->pathOf(src).string() : src.text;
  return parts_[path].get(faults, src.text, src.location, [&] {
    const std::string bytes = read(src);
    if (!options.loader) {
      fail(Code::unsupported, src.location,
           fmt::format("'{}' cannot be imported without a loader", src.text),
           "Set SceneOptions::loader, for example to standardLoader().");
    }
    try {
      return options.loader->loadPart(source_->nameOf(src), bytes, context);
    } catch (const Error& error) {
      // A fault with no line of its own is best shown where the document names the file.
      Diagnostics placed = error.diagnostics();
      for (Diagnostic& diagnostic : placed) {
        if (diagnostic.location.line > 0 || src.location.line == 0) continue;
        if (diagnostic.message.find(src.text) == std::string::npos) {
          diagnostic.message = fmt::format("{}: {}", src.text, diagnostic.message);
        }
        diagnostic.location = src.location;
      }
      throw Error(std::move(placed));
    }
  });
}

}  // namespace meso::scene
