#include "scene/faults.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "diagnostics/exhausted.hpp"

namespace meso::scene {
namespace {

constexpr std::size_t faultLimit = 1000;
constexpr std::size_t referenceDepthLimit = 200;

}  // namespace

void Faults::add(Diagnostic diagnostic) {
  const SourceLocation& where = diagnostic.location;
  // Without a line, as in a document that a program built, only the message tells faults apart.
  const std::string message = where.line > 0 ? std::string() : diagnostic.message;
  if (!seen_.emplace(where.file, where.line, where.column, diagnostic.code, message).second) return;
  if (found_.size() == faultLimit) {
    found_.push_back(diagnose(Code::tooLarge, where,
                              fmt::format("checking stopped after {} faults", faultLimit),
                              "Mend these and check again."));
    throw Overflow{};
  }
  found_.push_back(std::move(diagnostic));
}

void Faults::add(Code code, const SourceLocation& where, std::string message, std::string hint) {
  add(diagnose(code, where, std::move(message), std::move(hint)));
}

void Faults::absorb(const Error& error) {
  for (const Diagnostic& diagnostic : error.diagnostics()) {
    if (diagnostic.code == codeTable()[static_cast<std::size_t>(Code::cancelled)].code) {
      throw Error(error.diagnostics());
    }
    add(diagnostic);
  }
  if (dynamic_cast<const Exhausted*>(&error) != nullptr) throw Overflow{};
}

Faults::Visit::Visit(Faults& faults, const void* thing, const std::string& name,
                     const SourceLocation& where)
    : faults_(faults) {
  auto& path = faults.path_;
  auto step = std::find_if(path.begin(), path.end(),
                           [&](const auto& entry) { return entry.first == thing; });
  if (step != path.end()) {
    std::string chain;
    for (; step != path.end(); ++step) chain += step->second + " -> ";
    fail(Code::cycle, where, fmt::format("'{0}' depends on itself: {1}{0}", name, chain));
  }
  if (path.size() == referenceDepthLimit) {
    fail(Code::tooLarge, where,
         fmt::format("'{}' ends a chain of more than {} references", name, referenceDepthLimit),
         "Declare each name before those that use it.");
  }
  path.emplace_back(thing, name);
}

const SourceLocation& placeOf(const Text& attribute, const Markup& element) {
  const SourceLocation& own = attribute.location;
  return own.line > 0 || !own.file.empty() ? own : element.location;
}

void requireAttribute(const Text& attribute, std::string_view name, const Markup& element) {
  if (!attribute.empty()) return;
  fail(Code::missingAttribute, element.location,
       fmt::format("the attribute '{}' is missing", name));
}

void failUnknown(std::string_view kind, const Text& name, const std::vector<std::string>& known) {
  constexpr std::size_t fewEnoughToList = 12;
  std::string hint = suggestion(name.text, known);
  if (hint.empty() && !known.empty() && known.size() <= fewEnoughToList) {
    hint = fmt::format("Choose from: {}.", fmt::join(known, ", "));
  }
  fail(Code::unknownName, name.location, fmt::format("unknown {} '{}'", kind, name.text), hint);
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
    const std::string_view piece = trimmed(text.substr(start, end - start));
    if (!piece.empty()) pieces.emplace_back(piece);
    start = end + 1;
  }
  return pieces;
}

}  // namespace meso::scene
