// The parameters, functions, fields and files of a document, each resolved on first use.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "expression/compile.hpp"
#include "meso/scene.hpp"
#include "scene/choices.hpp"
#include "scene/faults.hpp"
#include "scene/numbers.hpp"

namespace meso {
class SampledField;
}

namespace meso::scene {

class Names;

/// Samples, and where a field puts them.
struct FieldSource {
  const Field* entity = nullptr;
  std::shared_ptr<const SampledField> samples;
  /// Millimetres in the unit of their positions.
  double unit = 1;
  /// Applies once they are in the document's unit.
  Transform placement;

  Transform toDocument(double documentUnit) const;
  friend bool operator==(const FieldSource&, const FieldSource&) = default;
};

/// Positions are in the document's frame and unit.
struct BoundField {
  /// From a position to one number or three.
  std::shared_ptr<const Tape> tape;
  /// The field itself if it has samples, else the sampled fields that its expression uses.
  std::vector<FieldSource> sources;
  bool sampled = false;

  bool isTensor() const;
  /// The distinct sample positions of the sources.
  std::vector<Vec3> positions(double documentUnit) const;
};

/// Throws Error unless the text may name a parameter, an axis or an index.
void requireValueName(const Text& name, std::string_view attribute, const Markup& element);

class Definitions {
 public:
  Definitions(const Document& document, const SceneOptions& options, const Context& context,
              Faults& faults);

  const Document& document;
  const SceneOptions& options;
  const Context& context;
  Faults& faults;
  /// Millimetres in the document's unit.
  const double unit;
  /// How many instances the patterns bound so far keep in lists.
  double listed = 0;
  /// Those whose values or positions were asked for; see FieldWatch.
  std::vector<const BoundField*> fieldsRead;

  /// Resolves everything, used or not, and gives the parameters that have no fault.
  std::vector<BoundParameter> resolveAll();

  bool isParameter(const std::string& name) const { return parameters_.count(name) > 0; }
  bool isField(const std::string& name) const { return fields_.count(name) > 0; }
  /// Empty unless it names a parameter that is a choice.
  expr::Words parameterWords(const std::string& name) const;
  /// Of parameters, fields and functions.
  std::vector<std::string> names() const;

  /// A choice gives the number of its word.
  const std::vector<double>& parameter(const std::string& name, const SourceLocation& use);
  /// Null if there is none of that name.
  const expr::UserFunction* function(const std::string& name, const SourceLocation& use);
  const BoundField& field(const Text& id);
  /// The same, which it adds to `fieldsRead`.
  const BoundField& readField(const Text& id);
  /// From a position to a member that the field has, or with none to the field.
  const Tape& fieldTape(const Text& id, const std::string& member);
  /// Empty for a field of position alone, whose range depends on where it is used.
  std::optional<expr::Range> fieldRange(const Text& id, const std::string& member);

  /// In expressions, a choice is a number that stands for its word throughout the document.
  double word(const std::string& word);
  bool isWord(const std::string& word) const { return lists_.count(word) > 0; }
  /// The words of every list of choices that has this one.
  expr::Words fellows(const std::string& word) const;
  /// What `choices`, `min` and `max` ask of each component. `names` sees the limits' names.
  Rule ruleOf(const Parameter& parameter, const Names& names);

  std::shared_ptr<const ImportedPart> part(const Text& src);
  /// The bytes of a file that the document names, and the name by which messages call it.
  std::string read(const Text& src);
  std::string nameOf(const Text& src) const { return source_->nameOf(src); }
  /// Of every file that was read.
  const std::vector<std::string>& files() const { return files_; }

 private:
  template <class Entity, class Made>
  struct Entry {
    const Entity* entity = nullptr;
    Lazy<Made> made;
  };
  struct ResolvedParameter {
    std::vector<double> value;
    BoundParameter bound;
  };

  void declareWords(const Parameter& parameter);
  const ResolvedParameter& resolved(const std::string& name, const SourceLocation& use);
  ResolvedParameter bindParameter(const Parameter& parameter);
  expr::UserFunction bindFunction(const Function& function);
  BoundField bindField(const Field& field);
  Transform placementOf(const Field& field);
  BoundField bindSamples(const Field& field, const Transform& placement);
  BoundField bindExpression(const Field& field, const Transform& placement);
  void resolveUses(const Text& expression, const std::vector<std::string>& hidden = {});

  std::shared_ptr<const FileSource> source_;
  std::map<std::string, Entry<Parameter, ResolvedParameter>> parameters_;
  std::map<std::string, Entry<Function, expr::UserFunction>> functions_;
  std::map<std::string, Entry<Field, BoundField>> fields_;
  std::size_t fieldSteps_ = 0;
  /// By a field's id and a member.
  std::map<std::pair<std::string, std::string>, expr::Range> ranges_;
  std::map<std::pair<std::string, std::string>, std::shared_ptr<const Tape>> members_;
  std::map<std::string, double> words_;
  /// By word, the lists of choices that have it.
  std::map<std::string, std::vector<std::shared_ptr<const expr::Words>>> lists_;
  std::map<std::string, Lazy<std::shared_ptr<const ImportedPart>>> parts_;
  std::vector<std::string> files_;
};

}  // namespace meso::scene
