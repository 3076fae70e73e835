// XML as a tree with namespaces and places. Checks all of well-formedness, and knows nothing of
// Meso.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "meso/diagnostic.hpp"

namespace meso::xml {

/// Most elements inside one another. Bounds every recursion over a document.
inline constexpr int nestingLimit = 200;
/// Most tags, and most attributes. Bounds the memory that a small package can claim.
inline constexpr std::size_t tagLimit = 250'000, attributeLimit = 1'000'000;

inline constexpr std::string_view declarationNamespace = "http://www.w3.org/2000/xmlns/";

struct Name {
  /// With its prefix.
  std::string_view qualified, local;
  /// Empty for no namespace.
  std::string space;
};

struct Attribute {
  Name name;
  /// With references replaced. In `value` each line break and tab is a space, as XML demands;
  /// `spelling` keeps them.
  std::string value, spelling;
  SourceLocation location, valueLocation;
};

struct Node {
  /// Comments and processing instructions are remarks. Text of white space alone is a space.
  enum class Kind { element, text, space, remark };
  Kind kind = Kind::element;
  /// The whole node as written.
  std::string_view source;
  /// Of an element's `<`, or of the first character of text that is not white.
  SourceLocation location;
  Name name;
  std::vector<Attribute> attributes;
  std::vector<Node> children;
  /// Of text, with references replaced.
  std::string text;

  const Attribute* attribute(std::string_view qualifiedName) const;
};

/// The nodes outside all elements, of which exactly one is an element. They point into `text`,
/// which `decode` gave. Appends the faults that it can read past to `found`, and throws the others.
std::vector<Node> parse(std::string_view text, const std::string& file, Diagnostics& found);

/// Throws `too-large` in its place once `found` is too long to be of use.
void addFault(Diagnostics& found, Diagnostic fault);
/// Throws `too-large` for passing `tagLimit` or `attributeLimit`.
[[noreturn]] void failOnCounts(const SourceLocation& location);

/// Whether it is a name of XML with at most one colon, and that between two names.
bool isQualifiedName(std::string_view name);

}  // namespace meso::xml
