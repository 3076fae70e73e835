// Finds the table in a text: its separator, its header and its first row.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "field/columns.hpp"

namespace meso::field {

struct TableLayout {
  char separator = ',';
  std::vector<Column> columns;
  /// Line numbers; that of the header is 0 if there is none.
  int headerLine = 0, firstRow = 0;
  /// For each column of whole numbers in groups, the mark between thousands; else 0.
  std::vector<char> thousands;
  /// See Heading.
  std::vector<std::size_t> usualPosition;
  bool looseNames = false;
  /// NaN marks a place that has no value.
  bool hasGaps = false;
};

/// Whether the line is one that stands between the header and the rows: a rule, or Abaqus's `@Loc
/// 1`.
bool isUnderline(std::string_view line);

/// Whether a line that begins with this cell sums up the rows above it.
bool beginsSummary(std::string_view cell);

/// A spreadsheet that expects another separator takes each line as one cell, and may quote it.
/// Gives such a text without those quotes, and nothing for any other.
std::optional<std::string> withoutLineQuotes(std::string_view text, const std::string& file);

/// Looks at the start of the text only. Throws Error, placed in `file`, if it holds no table.
TableLayout findTable(std::string_view text, const std::string& file);

}  // namespace meso::field
