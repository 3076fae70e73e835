// Finds the table in a text: its separator, its header and its first row.
#pragma once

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
};

/// Looks at the start of the text only. Throws Error, placed in `file`, if it holds no table.
TableLayout findTable(std::string_view text, const std::string& file);

}  // namespace meso::field
