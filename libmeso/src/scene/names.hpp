// What the names in an attribute mean at one place in a document.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "scene/definitions.hpp"

namespace meso::scene {

struct Attribute {
  const Text& text;
  std::string name;
  const Markup& element;

  const SourceLocation& location() const { return placeOf(text, element); }
};

Text textAt(std::string text, SourceLocation location);

/// The value of something that depends on no input.
double constantOf(expr::Scalar value);

/// The document's parameters, functions and fields, and whatever is added to them. A copy may be
/// extended without changing the original. Compiling throws Error or Reported.
class Names {
 public:
  using Meaning = std::function<expr::Value(const SourceLocation& use)>;

  Names(Definitions& definitions, expr::Builder& builder)
      : definitions_(&definitions), builder_(&builder) {}

  Definitions& definitions() const { return *definitions_; }
  expr::Builder& builder() const { return *builder_; }

  /// A name that the document declares here. It hides any other. `source` is where its value is
  /// given, if that is the better place to report a bad one.
  void declare(const std::string& name, Meaning meaning, expr::Words words = {},
               std::optional<SourceLocation> source = {});
  /// A variable that the format provides. Using it is an error if the document has a parameter or
  /// field of that name, as either could be meant.
  void provide(const std::string& name, Meaning meaning);
  void provide(const std::string& name, expr::Scalar value);
  void provideUnlessDeclared(const std::string& name, expr::Scalar value);
  void forget(const std::string& name) { locals_.erase(name); }
  /// As `x`, `y` and `z`.
  void providePosition(const expr::Vector& position);
  /// Passes each component of every declared name through `change`.
  void rebind(const std::function<expr::Scalar(expr::Scalar)>& change);

  /// Where fields are read, in the document's frame and unit.
  std::optional<expr::Vector> point;
  /// The box, in the same, over which a field of position alone has its range.
  std::function<Bounds()> domain;
  /// Some names are missing through an earlier fault, so an unknown one is not a new fault.
  bool incomplete = false;

  /// Looks for faults in a value whose parameter is unknown, unless that value may be a choice.
  void check(const Attribute& attribute) const;
  expr::Value value(const Attribute& attribute) const;
  /// As a value for the parameter: a word if it has words, and one number if it lists numbers.
  expr::Value valueOf(const Attribute& attribute, const Parameter& parameter) const;
  expr::Scalar scalar(const Attribute& attribute) const;
  expr::Vector vector(const Attribute& attribute, bool spread = false) const;
  /// Rows with semicolons between them, each of `count` numbers.
  std::vector<expr::Scalar> rows(const Attribute& attribute, std::size_t count) const;
  /// One row of any length.
  std::vector<expr::Scalar> list(const Attribute& attribute) const;
  /// One row of `count` numbers, or with `spread` one number for them all.
  std::vector<expr::Scalar> row(const Attribute& attribute, std::size_t count, bool spread) const;

  double constant(const Attribute& attribute, const Rule& rule = Rule::finite()) const;
  Vec3 constantVector(const Attribute& attribute) const;

  /// Where to report a bad value: the attribute, or the source of the one name that it consists of.
  const SourceLocation& blame(const Attribute& attribute) const;

 private:
  struct Local {
    Meaning meaning;
    bool declared = false;
    expr::Words words;
    std::optional<SourceLocation> source;
  };
  class Scopes;

  expr::Syntax parse(const Attribute& attribute) const;
  std::optional<expr::Value> local(const std::string& name, const SourceLocation& use) const;
  std::optional<expr::Value> global(const std::string& name, const SourceLocation& use) const;
  expr::Value fieldValue(const std::string& name, const std::string& member,
                         const SourceLocation& use) const;
  std::optional<expr::Value> tensorMember(const std::string& name, const std::string& member,
                                          const SourceLocation& use) const;
  std::optional<expr::Range> range(const std::string& name, const std::string& member,
                                   const SourceLocation& use) const;

  Definitions* definitions_;
  expr::Builder* builder_;
  std::map<std::string, Local> locals_;
};

}  // namespace meso::scene
