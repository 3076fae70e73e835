#include "field/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "diagnostics/codes.hpp"
#include "expression/syntax.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

using Indices = std::vector<std::size_t>;

template <class List, class Item>
bool holds(const List& list, const Item& item) {
  return std::find(list.begin(), list.end(), item) != list.end();
}

/// The name in lower case, without what stands in brackets and with only its letters and digits.
std::string bare(std::string_view name) {
  std::string result;
  int depth = 0;
  for (const char c : lowerCase(name)) {
    if (c == '(' || c == '[') ++depth;
    if ((c == ')' || c == ']') && depth > 0) --depth;
    const bool letter = (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || (c & 0x80) != 0;
    if (letter && depth == 0) result += c;
  }
  return result;
}

/// Takes the words off the front, in any order and number. Longer words come before their stems.
template <std::size_t count>
std::string_view after(const std::array<std::string_view, count>& words, std::string_view text) {
  for (std::size_t n = 0; n < count;) {
    const bool found = text.starts_with(words[n]);
    if (found) text.remove_prefix(words[n].size());
    n = found ? 0 : n + 1;
  }
  return text;
}

/// Whether the column only numbers the rows.
bool isCounter(std::string_view name) {
  constexpr std::array<std::string_view, 14> words{"node", "element", "elem",  "point", "sample",
                                                   "row",  "id",      "index", "label", "number",
                                                   "num",  "no",      "nr",    "nid"};
  return after(words, bare(name)).empty();
}

/// Whether the names differ in one place only, as the components of a vector do.
bool areComponents(const std::string& a, const std::string& b, const std::string& c) {
  if (a.size() != b.size() || a.size() != c.size()) return false;
  std::string differences;
  for (std::size_t n = 0; n < a.size(); ++n) {
    if (a[n] != b[n] || a[n] != c[n]) differences += {a[n], b[n], c[n]};
  }
  return holds(std::array{"xyz", "uvw", "012"}, lowerCase(differences));
}

class Selector {
 public:
  Selector(const Field& field, const std::vector<Column>& columns, const std::string& table)
      : field_(field), columns_(columns), table_(table) {
    hasHeader_ = std::any_of(columns.begin(), columns.end(),
                             [](const Column& column) { return !column.name.empty(); });
  }

  Selection select() const {
    Selection result;
    result.position = field_.position.empty() ? guessPosition() : named(field_.position, 2);
    result.value = field_.value.empty() ? guessValue(result.position) : named(field_.value, 1);
    return result;
  }

 private:
  [[noreturn]] void refuse(const SourceLocation& where, const std::string& fault,
                           std::string hint) const {
    constexpr std::size_t mostListed = 30, longestName = 80;
    std::string list;
    for (std::size_t n = 0; n < std::min(columns_.size(), mostListed); ++n) {
      const std::string& name = columns_[n].name;
      list += n == 0 ? "" : ", ";
      list += name.empty() || name.size() > longestName ? std::to_string(n + 1) : "'" + name + "'";
    }
    if (columns_.size() > mostListed)
      list += fmt::format(" and {} more", columns_.size() - mostListed);
    if (!hasHeader_) hint += " This table has no header: give the numbers of its columns, from 1.";
    fail(Code::badField, where, fmt::format("{}; its columns are {}", fault, list),
         std::move(hint));
  }

  template <class Test>
  Indices where(const Test& test) const {
    Indices found;
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      if (test(n)) found.push_back(n);
    }
    return found;
  }

  /// The columns that the name fits best.
  Indices fitting(const std::string& name, bool loosely) const {
    std::vector<std::string> names;
    for (const Column& known : columns_) names.push_back(known.name);
    const bool digits = name.find_first_not_of("0123456789") == std::string::npos;
    Indices found = fittingNames(names, name, loosely && !digits);
    if (!found.empty() || !loosely || !digits) return found;
    const std::optional<double> number = expr::readDecimal(name);
    return where([&](std::size_t n) { return number == static_cast<double>(n + 1); });
  }

  std::size_t column(const std::string& name, const SourceLocation& location) const {
    const Indices found = name.empty() ? Indices{} : fitting(name, true);
    if (found.size() == 1) return found[0];
    if (!found.empty()) {
      refuse(location, fmt::format("{} has {} columns named '{}'", table_, found.size(), name),
             "Give the column's whole name, or its number from 1.");
    }
    std::vector<std::string> names;
    for (const Column& known : columns_) names.push_back(known.name);
    const std::string hint = suggestion(name, names);
    refuse(location, fmt::format("{} has no column '{}'", table_, name),
           hint.empty() ? "Use one of these." : hint);
  }

  /// Three columns, or else `otherCount`.
  Indices named(const Text& list, std::size_t otherCount) const {
    const std::string whole(trimmed(list.text));
    const bool isOneName = !fitting(whole, false).empty();
    Indices found;
    for (const std::string& name : isOneName ? std::vector{whole} : splitNames(whole)) {
      const std::size_t next = column(name, list.location);
      if (otherCount == 2 && holds(found, next)) {
        fail(Code::badField, list.location, fmt::format("position names '{}' twice", name),
             "Name a different column for each coordinate.");
      }
      found.push_back(next);
    }
    if (found.size() == 3 || found.size() == otherCount) return found;
    fail(Code::badField, list.location,
         fmt::format("{} names {} or 3 columns, not {}", otherCount == 1 ? "value" : "position",
                     otherCount, found.size()),
         "Put commas between the names.");
  }

  Indices guessPosition() const {
    if (!hasHeader_ && (columns_.size() == 4 || columns_.size() == 6)) return {0, 1, 2};
    std::array<Indices, 3> axes;
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      if (const std::optional<int> axis = axisNamed(columns_[n].name)) axes[*axis].push_back(n);
    }
    if (axes[0].size() != 1 || axes[1].size() != 1 || axes[2].size() > 1) {
      refuse(field_.markup.location,
             fmt::format("cannot tell which columns of {} hold the position", table_),
             "Name them with the attribute position.");
    }
    if (axes[2].empty()) return {axes[0][0], axes[1][0]};
    return {axes[0][0], axes[1][0], axes[2][0]};
  }

  /// The columns in the order of their components, if their names are those of a vector.
  std::optional<Indices> asVector(Indices found) const {
    if (found.size() != 3) return std::nullopt;
    std::sort(found.begin(), found.end(),
              [&](std::size_t a, std::size_t b) { return columns_[a].name < columns_[b].name; });
    const auto name = [&](std::size_t n) { return columns_[found[n]].name; };
    return areComponents(name(0), name(1), name(2)) ? std::optional(found) : std::nullopt;
  }

  Indices guessValue(const Indices& position) const {
    const auto isSpare = [&](std::size_t n) {
      const std::string& name = columns_[n].name;
      const bool numbersRows = name.empty() ? hasHeader_ && n == 0 : isCounter(name);
      return !holds(position, n) && !numbersRows;
    };
    Indices spare = where(isSpare);
    // A column of bad numbers is better reported as such than as missing.
    if (spare.size() == 1 || (spare.size() == 3 && !hasHeader_)) return spare;
    if (std::optional<Indices> vector = asVector(spare)) return *vector;
    Indices found = where([&](std::size_t n) { return isSpare(n) && columns_[n].numeric; });
    if (found.size() == 1) return found;
    if (std::optional<Indices> vector = asVector(found)) return *vector;
    refuse(field_.markup.location,
           spare.empty() ? fmt::format("{} has no column for the value", table_)
                         : fmt::format("cannot tell which column of {} holds the value", table_),
           "Name one column, or three for a vector, with the attribute value.");
  }

  const Field& field_;
  const std::vector<Column>& columns_;
  const std::string& table_;
  bool hasHeader_ = false;
};

}  // namespace

std::optional<int> axisNamed(std::string_view name) {
  constexpr std::array<std::string_view, 17> words{
      "coordinates", "coordinate", "coords",  "coord",    "position", "pos",
      "location",    "loc",        "initial", "centroid", "points",   "point",
      "node",        "mm",         "cm",      "um",       "in"};
  const std::string plain = bare(name);
  if (plain.size() == 7 && plain.starts_with("points") && plain[6] >= '0' && plain[6] <= '2') {
    return plain[6] - '0';
  }
  const std::string_view rest = after(words, plain);
  if (rest.empty() || rest[0] < 'x' || rest[0] > 'z') return std::nullopt;
  const std::string_view unit = after(words, rest.substr(1));
  return unit.empty() || unit == "m" ? std::optional(rest[0] - 'x') : std::nullopt;
}

std::string bareName(std::string_view name) { return bare(name); }

bool numbersRows(std::string_view name) { return isCounter(name); }

Indices fittingNames(const std::vector<std::string>& names, const std::string& name, bool loosely) {
  const auto alike = [&](const auto& spell) {
    const std::string wanted(spell(name));
    Indices found;
    for (std::size_t n = 0; n < names.size(); ++n) {
      if (spell(names[n]) == wanted) found.push_back(n);
    }
    return found;
  };
  Indices found = alike([](std::string_view text) { return text; });
  if (found.empty()) found = alike(lowerCase);
  // A name that says more than the file, as a unit does, must not pass for another.
  const bool plain = !bare(name).empty() && name.find_first_of("([") == std::string::npos;
  return found.empty() && loosely && plain ? alike(bare) : found;
}

std::vector<std::string> splitNames(std::string_view list) {
  std::vector<std::string> names(1);
  int depth = 0;
  for (const char c : list) {
    if (c == '(' || c == '[') ++depth;
    if ((c == ')' || c == ']') && depth > 0) --depth;
    if (c == ',' && depth == 0) {
      names.emplace_back();
    } else {
      names.back() += c;
    }
  }
  for (std::string& name : names) name = std::string(trimmed(name));
  return names;
}

Selection selectColumns(const Field& field, const std::vector<Column>& columns,
                        const std::string& table) {
  return Selector(field, columns, table).select();
}

}  // namespace meso::field
