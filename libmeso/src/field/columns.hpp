// Decides which columns of a table hold a field's positions and values.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "meso/document.hpp"

namespace meso::field {

struct Column {
  /// Empty if the header gives none.
  std::string name;
  bool numeric = true;
};

/// Indices of two or three columns, and of one or three.
struct Selection {
  std::vector<std::size_t> position, value;
};

/// 0, 1 or 2 for a name of a coordinate, such as `x`, `Y Location (mm)` or `Points:2`.
std::optional<int> axisNamed(std::string_view name);

/// The name in lower case, without what stands in brackets and with only its letters and digits.
std::string bareName(std::string_view name);
/// Whether a column or an array of this name only numbers the rows.
bool numbersRows(std::string_view name);
/// Those that are `name`, else those that are it in another letter case, else if `loosely` those
/// with its bare name.
std::vector<std::size_t> fittingNames(const std::vector<std::string>& names,
                                      const std::string& name, bool loosely);

/// The parts of a list with commas, but for commas in brackets.
std::vector<std::string> splitNames(std::string_view list);

/// `table` is what messages call it. Throws Error if a name is unknown or the choice is open.
Selection selectColumns(const Field& field, const std::vector<Column>& columns,
                        const std::string& table);

}  // namespace meso::field
