#include "field/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <span>

#include "diagnostics/codes.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

using Cells = std::vector<std::string_view>;

/// The layout is judged from this many lines that are no comments, or fewer if they are long.
constexpr std::size_t headLines = 1000, headBytes = 1 << 20;
constexpr std::size_t columnLimit = 100'000;
/// Room for units and rules between the names and the first row.
constexpr std::size_t headerDistance = 4;

std::vector<Line> headOf(std::string_view text, const std::string& file) {
  std::vector<Line> lines;
  std::size_t count = 0, bytes = 0;
  LineReader reader(text);
  while (count < headLines && (bytes < headBytes || count < 10)) {
    const std::optional<Line> line = reader.next();
    if (!line) break;
    if (line->text.size() > 40 * columnLimit) {
      fail(Code::badField, {file, line->number}, "the line is too long for a row of a table",
           "Give each sample a line of its own.");
    }
    if (!line->comment()) {
      ++count;
      bytes += line->text.size();
    }
    lines.push_back(*line);
  }
  return lines;
}

Cells cellsOf(std::string_view line, char separator) {
  Cells cells;
  splitCells(line, separator, cells);
  return cells;
}

bool isNumber(std::string_view cell) { return readNumber(cell).has_value(); }

bool namesAxes(const Cells& cells) {
  const auto names = [&](int axis) {
    return std::any_of(cells.begin(), cells.end(),
                       [&](auto cell) { return axisNamed(cell) == axis; });
  };
  return names(0) && names(1);
}

/// The lines that have at least `least` numbers with this separator.
std::vector<Cells> likelyRows(std::span<const Line> lines, char separator, int least) {
  std::vector<Cells> rows;
  for (const Line& line : lines) {
    if (line.comment()) continue;
    Cells cells = cellsOf(line.text, separator);
    if (std::count_if(cells.begin(), cells.end(), isNumber) >= least && !namesAxes(cells)) {
      rows.push_back(std::move(cells));
    }
  }
  return rows;
}

/// Sets the separator. Commas and blanks also occur inside cells, so they come last and must give
/// clearly more rows to win.
std::vector<Cells> chooseSeparator(std::span<const Line> lines, char& separator) {
  std::vector<Cells> best;
  for (int least = 3; least > 0 && best.empty(); --least) {
    for (const char candidate : {'\t', ';', '|', ',', blanks}) {
      std::vector<Cells> rows = likelyRows(lines, candidate, least);
      if (rows.size() <= 2 * best.size()) continue;
      best = std::move(rows);
      separator = candidate;
    }
  }
  return best;
}

/// As many columns as most rows have. One is numeric if half of those rows have a number in it.
std::vector<Column> columnsOf(const std::vector<Cells>& rows) {
  std::map<std::size_t, std::size_t> counts;
  for (const Cells& row : rows) ++counts[row.size()];
  std::size_t width = 0, most = 0;
  for (const auto& [size, count] : counts) {
    if (count < most) continue;
    width = size;
    most = count;
  }
  std::vector<Column> columns(width);
  for (std::size_t n = 0; n < width; ++n) {
    const std::size_t numbers = std::count_if(rows.begin(), rows.end(), [&](const Cells& row) {
      return row.size() == width && isNumber(row[n]);
    });
    columns[n].numeric = 2 * numbers >= most;
  }
  return columns;
}

/// Whether half of the numeric columns have numbers. A damaged row must not pass for a title.
bool isRow(const Line& line, const TableLayout& layout) {
  if (line.comment()) return false;
  const Cells cells = cellsOf(line.text, layout.separator);
  std::size_t expected = 0, found = 0;
  for (std::size_t n = 0; n < layout.columns.size(); ++n) {
    if (!layout.columns[n].numeric) continue;
    ++expected;
    found += n < cells.size() && isNumber(cells[n]) ? 1 : 0;
  }
  const bool isProse = layout.separator == blanks && cells.size() != layout.columns.size() &&
                       !std::all_of(cells.begin(), cells.end(), isNumber);
  return found > 0 && 2 * found >= expected && !isProse && !namesAxes(cells);
}

/// Joins the words for which `continues(previous word, gap, word)` holds to the name before them.
template <class Test>
Cells joined(const Cells& words, const Test& continues) {
  Cells names;
  for (std::size_t n = 0; n < words.size(); ++n) {
    const char* end = n == 0 ? nullptr : words[n - 1].data() + words[n - 1].size();
    if (end && continues(words[n - 1], std::string_view(end, words[n].data()), words[n])) {
      names.back() = {names.back().data(), words[n].data() + words[n].size()};
    } else {
      names.push_back(words[n]);
    }
  }
  return names;
}

/// The cells of a header. Where blanks part them, names may hold single spaces.
Cells namesOf(const Line& line, const TableLayout& layout) {
  using Word = std::string_view;
  Cells words = cellsOf(line.comment().value_or(line.text), layout.separator);
  const std::size_t width = layout.columns.size();
  if (layout.separator != blanks || words.size() <= width) return words;
  Cells names = joined(words, [](Word, Word gap, Word) { return gap == " "; });
  if (names.size() == width) return names;
  // Units follow in brackets, and COMSOL adds "@ t=0, f=50".
  names = joined(words, [](Word previous, Word, Word word) {
    return word.find_first_of("([@)]") == 0 || previous == "@" || previous == "[" ||
           previous.ends_with(',');
  });
  if (names.size() == width) return names;
  // The last name alone may hold spaces, as in "x y z von Mises".
  const bool followsAxes = width > 1 && axisNamed(words[width - 2]) && !axisNamed(words[width]);
  if (!followsAxes) return words;
  return joined(words,
                [&](Word, Word, Word word) { return word.data() > words[width - 1].data(); });
}

/// The name as a document can spell it.
std::string spelled(std::string_view cell) {
  std::string name;
  for (std::size_t n = 0; n < cell.size(); ++n) {
    if (cell.substr(n, 2) == "\"\"" || cell.substr(n, 2) == "\r\n") ++n;
    name += static_cast<unsigned char>(cell[n]) < ' ' ? ' ' : cell[n];
  }
  return name;
}

/// The header is the nearest line that names coordinates, or else the nearest of the right width.
void readHeader(std::span<const Line> above, TableLayout& layout, const std::string& file) {
  const std::size_t width = layout.columns.size();
  Cells header;
  for (std::size_t back = 1; back <= std::min(above.size(), headerDistance); ++back) {
    const Line& line = above[above.size() - back];
    Cells names = namesOf(line, layout);
    const bool hasAxes = namesAxes(names);
    const bool fits = layout.separator == blanks ? names.size() == width : names.size() >= width;
    if (hasAxes && !fits) {
      fail(Code::badField, {file, line.number},
           fmt::format("the header has {} columns but the rows have {}", names.size(), width),
           layout.separator == ',' ? "With decimal commas, part the cells by semicolons."
                                   : "Give each column one name; quote a name with spaces.");
    }
    const bool isRule = line.text.find_first_not_of("-=+_|,;#% \t") == std::string_view::npos;
    const bool isRemark = line.comment() && (layout.separator == blanks ||
                                             std::any_of(names.begin(), names.end(), isNumber));
    if (!hasAxes && (!fits || isRule || isRemark || !header.empty())) continue;
    header = std::move(names);
    layout.headerLine = line.number;
    if (hasAxes) break;
  }
  layout.columns.resize(std::max(width, header.size()), {.numeric = false});
  for (std::size_t n = 0; n < header.size(); ++n) layout.columns[n].name = spelled(header[n]);
}

}  // namespace

TableLayout findTable(std::string_view text, const std::string& file) {
  const std::vector<Line> lines = headOf(text, file);
  TableLayout layout;
  layout.columns = columnsOf(chooseSeparator(lines, layout.separator));
  if (layout.columns.size() > columnLimit) {
    fail(Code::badField, {file}, fmt::format("the table has more than {} columns", columnLimit),
         "Give each sample a line of its own.");
  }
  // Whatever stands above a line that names the coordinates is a title, even if it holds numbers.
  const auto isData = [&](const Line& line) { return isRow(line, layout); };
  auto first = std::find_if(lines.begin(), lines.end(), isData);
  const auto header = std::find_if(lines.begin(), lines.end(), [&](const Line& line) {
    return namesAxes(namesOf(line, layout));
  });
  const auto isTitle = [&](const Line& line) {
    return !isData(line) || cellsOf(line.text, layout.separator).size() != layout.columns.size() ||
           !isNumber(cellsOf(line.text, layout.separator)[0]);
  };
  if (header != lines.end() && std::all_of(lines.begin(), header, isTitle)) {
    first = std::find_if(header, lines.end(), isData);
  }
  if (first == lines.end()) {
    fail(Code::badField, {file}, "the table has no rows of numbers",
         "Give each sample a line with its position and its value, such as 0, 0, 0, 1.5.");
  }
  readHeader({lines.begin(), first}, layout, file);
  // Below the header, a line with any number in it is a row, however damaged.
  for (auto line = first; layout.headerLine > 0 && (--line)->number > layout.headerLine;) {
    const Cells cells = cellsOf(line->text, layout.separator);
    if (!line->comment() && std::any_of(cells.begin(), cells.end(), isNumber)) first = line;
  }
  layout.firstRow = first->number;
  return layout;
}

}  // namespace meso::field
