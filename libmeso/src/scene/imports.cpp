#include "scene/imports.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"
#include "document/file_names.hpp"

namespace meso::scene {
namespace {

/// Those whose path is `wanted`; else those whose path ends with it; else those that pass it.
std::vector<std::size_t> named(const std::vector<std::string>& paths, const std::string& wanted) {
  const std::string run = "/" + wanted + "/";
  std::vector<std::size_t> whole, ending, passing;
  for (std::size_t n = 0; n < paths.size(); ++n) {
    const std::string path = "/" + paths[n] + "/";
    if (path == run) whole.push_back(n);
    if (path.ends_with(run)) ending.push_back(n);
    if (path.find(run) != std::string::npos) passing.push_back(n);
  }
  return !whole.empty() ? whole : !ending.empty() ? ending : passing;
}

/// Each distinct name once, with the first number that bears it.
std::string listOf(const std::vector<std::string>& paths) {
  constexpr std::size_t most = 20;
  std::vector<std::string> entries;
  std::set<std::string_view> seen;
  for (std::size_t n = 0; n < paths.size(); ++n) {
    if (paths[n].empty() || !seen.insert(paths[n]).second) continue;
    if (entries.size() == most) return fmt::format("{} and more", fmt::join(entries, ", "));
    entries.push_back(fmt::format("{} '{}'", n + 1, paths[n]));
  }
  return fmt::format("{}", fmt::join(entries, ", "));
}

[[noreturn]] void failOnUnknown(const std::vector<std::string>& paths, const Text& body,
                                const std::string& file) {
  std::set<std::string> known(paths.begin(), paths.end());
  for (const std::string& path : paths) {
    for (std::size_t from = 0, to = 0; from < path.size(); from = to + 1) {
      to = std::min(path.find('/', from), path.size());
      known.insert(path.substr(from, to - from));
    }
  }
  const std::string list = listOf(paths);
  const std::string near = suggestion(body.text, {known.begin(), known.end()});
  fail(Code::unknownName, body.location,
       fmt::format("'{}' has no body '{}': it has {}{}", file, body.text,
                   paths.size() <= 1 ? "only body 1" : fmt::format("bodies 1 to {}", paths.size()),
                   list.empty() ? ", with no name" : ", named " + list),
       near.empty() ? "Give a name or a number that 'meso measure' lists for the file." : near);
}

}  // namespace

std::vector<std::size_t> numbersOfBodies(const std::vector<std::string>& names, const Text& body,
                                         const std::string& file) {
  const std::string wanted(xml::trimmed(body.text));
  std::size_t number = 0;
  const char* end = wanted.data() + wanted.size();
  // A part number such as 0002 is a name.
  if (std::from_chars(wanted.data(), end, number).ptr == end && !wanted.starts_with('0') &&
      number >= 1 && number <= std::max<std::size_t>(names.size(), 1)) {
    return {number - 1};
  }
  if (!wanted.empty()) {
    std::vector<std::size_t> found = named(names, body.text);
    if (!found.empty()) return found;
    std::vector<std::string> folded(names.size());
    std::transform(names.begin(), names.end(), folded.begin(), foldedName);
    found = named(folded, foldedName(wanted));
    if (!found.empty()) return found;
  }
  failOnUnknown(names, body, file);
}

std::shared_ptr<const ImportedPart> pickBodies(const std::shared_ptr<const ImportedPart>& part,
                                               const Text& body, const std::string& file,
                                               const Context& context) {
  if (body.text.empty()) return part;
  const std::vector<std::string> names = part->bodyNames();
  const std::vector<std::size_t> numbers = numbersOfBodies(names, body, file);
  if (names.empty()) return part;
  if (std::shared_ptr<const ImportedPart> picked = part->pick(numbers, context)) return picked;
  if (numbers.size() == names.size()) return part;
  fail(Code::unsupported, body.location,
       fmt::format("the bodies of '{}' cannot be taken apart", file), "Leave out the body.");
}

double millimetresPerUnit(const ImportedPart& part, std::optional<Unit> unit, double ofDocument) {
  if (!unit) return part.millimetresPerUnit().value_or(ofDocument);
  const auto* converted = dynamic_cast<const ConvertedPart*>(&part);
  return millimetresPer(*unit) / (converted ? converted->conversion() : 1);
}

}  // namespace meso::scene
