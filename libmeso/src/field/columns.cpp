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
  Selector(const Field& field, const Heading& heading)
      : field_(field), heading_(heading), columns_(heading.columns), table_(heading.title) {
    for (const Column& column : columns_) {
      names_.push_back(column.name);
      hasHeader_ = hasHeader_ || !column.name.empty();
    }
  }

  Indices position() const {
    if (field_.position.empty()) return guessPosition();
    const SourceLocation& location = field_.position.location;
    const std::string whole(trimmed(field_.position.text));
    if (const std::optional<Quantity> group =
            groupNamed(whole, groupsOf(columns_, false), location)) {
      if (group->columns.size() == 3) return group->columns;
    }
    Indices found = listed(whole, location);
    checkDistinct(found, location);
    if (found.size() == 2 || found.size() == 3) return found;
    fail(Code::badField, location,
         fmt::format("position names 2 or 3 columns, not {}", found.size()),
         "Put commas between the names.");
  }

  Quantity value(const Indices& position) const {
    const std::vector<Quantity> groups = groupsOf(columns_, position.size() == 2);
    if (field_.value.empty()) return guessValue(position, groups);
    const std::string whole(trimmed(field_.value.text));
    for (const auto& [word, part] :
         {std::pair{"real(", ComplexPart::real}, std::pair{"imag(", ComplexPart::imaginary},
          std::pair{"abs(", ComplexPart::magnitude}}) {
      if (!whole.starts_with(word) || !whole.ends_with(')') || splitNames(whole).size() > 1 ||
          !fitting(whole, false).empty()) {
        continue;
      }
      const std::size_t start = whole.find('(') + 1;
      Quantity result = named(whole.substr(start, whole.size() - 1 - start), groups);
      result.name = word + result.name + ")";
      result.part = part;
      return result;
    }
    return named(whole, groups);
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
    const bool digits = name.find_first_not_of("0123456789") == std::string::npos;
    Indices found = fittingNames(names_, name, loosely && !digits);
    if (!found.empty() || !loosely || !digits) return found;
    const std::optional<double> number = expr::readDecimal(name);
    return where([&](std::size_t n) { return number == static_cast<double>(n + 1); });
  }

  std::size_t column(const std::string& name, const SourceLocation& location) const {
    Indices found = name.empty() ? Indices{} : fitting(name, true);
    if (found.empty() && holds(std::array{"mises", "vonmises", "vonmisesstress"}, bareName(name))) {
      found = where([&](std::size_t n) {
        const std::string own = lowerCase(names_[n]);
        return own.find("mises") != std::string::npos && own.find("strain") == std::string::npos;
      });
    }
    if (found.size() == 1) return found[0];
    if (!found.empty()) {
      refuse(location, fmt::format("{} has {} columns named '{}'", table_, found.size(), name),
             "Give the column's whole name, or its number from 1.");
    }
    const std::string hint = suggestion(name, names_);
    refuse(location, fmt::format("{} has no column '{}'", table_, name),
           hint.empty() ? "Use one of these." : hint);
  }

  Indices listed(const std::string& list, const SourceLocation& location) const {
    if (!fitting(list, false).empty()) return {column(list, location)};
    std::vector<std::string> names;
    bool inParameters = false;
    for (const std::string& name : splitNames(list)) {
      // The comma of "u @ t=1, f=50" belongs to the name.
      if (inParameters && isParameter(name) && fitting(names.back(), false).empty()) {
        names.back() += ", " + name;
      } else {
        names.push_back(name);
        inParameters = name.find('@') != std::string::npos;
      }
      if (names.back().size() > longestParameters) inParameters = false;
    }
    // The caller refuses so many.
    if (names.size() > mostNames) return Indices(names.size(), noColumn);
    Indices found;
    found.reserve(names.size());
    for (const std::string& name : names) found.push_back(column(name, location));
    return found;
  }

  void checkDistinct(const Indices& found, const SourceLocation& location) const {
    for (const std::size_t column : found) {
      if (column == noColumn || std::count(found.begin(), found.end(), column) == 1) continue;
      fail(Code::badField, location,
           fmt::format("position names '{}' twice", nameOf(columns_, column)),
           "Name a different column for each coordinate.");
    }
  }

  /// Nothing if the text names columns.
  std::optional<Quantity> groupNamed(const std::string& name, const std::vector<Quantity>& groups,
                                     const SourceLocation& location) const {
    if (name.empty() || !fitting(name, true).empty()) return std::nullopt;
    std::vector<std::string> names;
    names.reserve(groups.size());
    for (const Quantity& group : groups) names.push_back(group.name);
    const Indices found = fittingNames(names, name, name.find(',') == std::string::npos);
    if (found.size() > 1) {
      refuse(location,
             fmt::format("{} has {} groups of columns named '{}'", table_, found.size(), name),
             "Give the group's whole name, or list its columns.");
    }
    return found.empty() ? std::nullopt : std::optional(groups[found[0]]);
  }

  Quantity quantityOf(const Indices& columns) const {
    Quantity result{.columns = columns};
    for (const std::size_t column : columns) {
      result.name += (result.name.empty() ? "" : ", ") + nameOf(columns_, column);
    }
    return result;
  }

  Quantity named(const std::string& list, const std::vector<Quantity>& groups) const {
    const SourceLocation& location = field_.value.location;
    if (std::optional<Quantity> group = groupNamed(list, groups, location)) return *group;
    const Indices found = listed(list, location);
    if (found.size() == 1 || found.size() == 3) return quantityOf(found);
    if (found.size() == 6 || found.size() == 9) return quantityOf(inTensorOrder(columns_, found));
    fail(Code::badField, location,
         fmt::format("value names 1, 3, 6 or 9 columns, not {}", found.size()),
         "Name a number, or the components of a vector or a tensor with commas between.");
  }

  Indices guessPosition() const {
    if (!hasHeader_ && (columns_.size() == 4 || columns_.size() == 6)) return {0, 1, 2};
    for (const auto axisOf : {axisPlainlyNamed, axisNamed}) {
      std::array<Indices, 3> axes;
      for (std::size_t n = 0; n < columns_.size(); ++n) {
        if (const std::optional<int> axis = axisOf(names_[n])) axes[*axis].push_back(n);
      }
      if (axes[0].size() != 1 || axes[1].size() != 1 || axes[2].size() > 1) continue;
      if (axes[2].empty()) return {axes[0][0], axes[1][0]};
      return {axes[0][0], axes[1][0], axes[2][0]};
    }
    if (!heading_.usualPosition.empty()) return heading_.usualPosition;
    const bool lacksAxes = hasHeader_ && std::none_of(names_.begin(), names_.end(), axisNamed);
    refuse(field_.markup.location,
           fmt::format("cannot tell which columns of {} hold the position", table_),
           lacksAxes ? "Name them with the attribute position. If there are none, export the "
                       "coordinates of the nodes in one table with the results."
                     : "Name them with the attribute position.");
  }

  /// The columns in the order of their components, if their names are those of a vector.
  std::optional<Indices> asVector(Indices found) const {
    if (found.size() != 3) return std::nullopt;
    std::sort(found.begin(), found.end(),
              [&](std::size_t a, std::size_t b) { return columns_[a].name < columns_[b].name; });
    const auto name = [&](std::size_t n) { return columns_[found[n]].name; };
    return areComponents(name(0), name(1), name(2)) ? std::optional(found) : std::nullopt;
  }

  /// The number, vector or tensor that takes up all of these columns.
  std::optional<Quantity> wholeOf(const Indices& found, const std::vector<Quantity>& groups) const {
    if (found.size() == 1) return quantityOf(found);
    for (const Quantity& group : groups) {
      Indices used = group.columns;
      std::erase(used, noColumn);
      std::sort(used.begin(), used.end());
      if (group.certain && used == found) return group;
    }
    const std::optional<Indices> vector = asVector(found);
    return vector ? std::optional(quantityOf(*vector)) : std::nullopt;
  }

  Quantity guessValue(const Indices& position, const std::vector<Quantity>& groups) const {
    Indices found = where([&](std::size_t n) {
      const bool counter = names_[n].empty() ? hasHeader_ && n == 0 : numbersRows(names_[n]);
      return !holds(position, n) && !counter;
    });
    const bool noSpare = found.empty();
    if (found.size() == 3 && !hasHeader_) return quantityOf(found);
    // A column of bad numbers is better reported as such than as missing.
    if (std::optional<Quantity> whole = wholeOf(found, groups)) return *whole;
    std::erase_if(found, [&](std::size_t n) { return !columns_[n].numeric; });
    if (std::optional<Quantity> whole = wholeOf(found, groups)) return *whole;
    std::erase_if(found,
                  [&](std::size_t n) { return !names_[n].empty() && mayNumberRows(names_[n]); });
    if (std::optional<Quantity> whole = wholeOf(found, groups)) return *whole;
    if (heading_.looseNames && columns_.size() == 6 && found.size() == 3) return quantityOf(found);
    const auto group = std::find_if(groups.begin(), groups.end(), [&](const Quantity& known) {
      return known.certain && !axisNamed(names_[known.columns[0]]);
    });
    refuse(
        field_.markup.location,
        noSpare ? fmt::format("{} has no column for the value", table_)
                : fmt::format("cannot tell which column of {} holds the value", table_),
        "Name one column, or those of a vector or a tensor, with the attribute value." +
            (group == groups.end() ? "" : fmt::format(" '{}' names such a group.", group->name)));
  }

  /// More than `value` can hold.
  static constexpr std::size_t mostNames = 10;
  static constexpr std::size_t longestParameters = 1000;

  const Field& field_;
  const Heading& heading_;
  const std::vector<Column>& columns_;
  const std::string& table_;
  std::vector<std::string> names_;
  bool hasHeader_ = false;
};

}  // namespace

std::vector<std::size_t> choosePosition(const Field& field, const Heading& heading) {
  return Selector(field, heading).position();
}

Quantity chooseQuantity(const Field& field, const Heading& heading,
                        const std::vector<std::size_t>& position) {
  return Selector(field, heading).value(position);
}

}  // namespace meso::field
