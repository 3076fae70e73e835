#include "field/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <span>
#include <utility>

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
constexpr std::array separators{'\t', ';', '|', ',', blanks};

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
  if (separator == blanks) partRuns(cells);
  return cells;
}

bool isNumber(std::string_view cell) { return readCell(cell).has_value(); }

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
    if (line.comment() || isUnderline(line.text)) continue;
    Cells cells = cellsOf(line.text, separator);
    if (std::count_if(cells.begin(), cells.end(), isNumber) >= least && !namesAxes(cells)) {
      rows.push_back(std::move(cells));
    }
  }
  return rows;
}

/// Whether tabs only pad cells that commas part, so that `1,` is not a number.
bool tabsFollowCommas(std::span<const Line> lines) {
  for (const Line& line : lines) {
    const std::string_view text = trimmed(line.text);
    if (text.find_first_of("0123456789+-.") != 0) continue;
    for (std::size_t n = 1; n < text.size(); ++n) {
      if (text[n] == '\t' && text[n - 1] != ',' && text[n - 1] != ' ' && text[n - 1] != '\t')
        return false;
    }
  }
  return true;
}

/// Sets the separator. Commas and blanks also occur inside cells, so they come last and must give
/// clearly more rows to win.
std::vector<Cells> chooseSeparator(std::span<const Line> lines, char& separator) {
  std::vector<Cells> best;
  // Excel's way to state it.
  const std::string first = lines.empty() ? "" : lowerCase(lines[0].text.substr(0, 8));
  if (const std::size_t at = first.starts_with('"') ? 1 : 0;
      first.size() > at + 4 && first.find("sep=") == at) {
    separator = lines[0].text[at + 4];
    if ((separator & 0x80) == 0) best = likelyRows(lines, separator, 3);
  }
  for (int least = 3; least > 0 && best.empty(); --least) {
    for (const char candidate : separators) {
      std::vector<Cells> rows = likelyRows(lines, candidate, least);
      if (rows.size() <= 2 * best.size()) continue;
      if (candidate == '\t' && tabsFollowCommas(lines) && !likelyRows(lines, ',', least).empty() &&
          rows[0][0].ends_with(',')) {
        continue;
      }
      best = std::move(rows);
      separator = candidate;
    }
  }
  return best;
}

/// Whether tabs align the cells, so that several of them may stand for one separator.
bool tabsAlign(std::span<const Line> lines) {
  const auto header = std::find_if(lines.begin(), lines.end(), [](const Line& line) {
    return namesAxes(cellsOf(line.comment().value_or(line.text), '\t'));
  });
  if (header == lines.end()) return false;
  const Cells names = cellsOf(header->comment().value_or(header->text), '\t');
  const auto named = static_cast<std::size_t>(
      std::count_if(names.begin(), names.end(), [](auto name) { return !name.empty(); }));
  const std::vector<Cells> byTabs = likelyRows(lines, '\t', 3),
                           byBlanks = likelyRows(lines, blanks, 3);
  return byTabs.size() == byBlanks.size() &&
         std::any_of(byTabs.begin(), byTabs.end(),
                     [&](const Cells& row) { return row.size() > names.size(); }) &&
         std::all_of(byBlanks.begin(), byBlanks.end(),
                     [&](const Cells& row) { return row.size() == named; }) &&
         std::all_of(byTabs.begin(), byTabs.end(), [&](const Cells& row) {
           return row.size() - std::count(row.begin(), row.end(), "") == named;
         });
}

/// What is between the quotes of a line that is one quoted cell.
std::optional<std::string> unquotedLine(const Line& line) {
  const std::string_view text = line.text.substr(0, line.text.find_last_not_of(",; \t") + 1);
  if (text.size() < 2 || text.front() != '"' || text.back() != '"') return std::nullopt;
  std::string plain;
  for (std::size_t n = 1; n + 1 < text.size(); ++n) {
    plain += text[n];
    if (text[n] != '"') continue;
    ++n;
    if (n + 1 == text.size() || text[n] != '"') return std::nullopt;
  }
  return plain;
}

/// So that the footers of a short table do not outvote its rows.
void dropSummaries(std::vector<Cells>& rows) {
  if (std::none_of(rows.begin(), rows.end(), [](const Cells& row) { return isNumber(row[0]); }))
    return;
  std::erase_if(rows, [](const Cells& row) {
    return beginsSummary(row[0]) || row[0] == "At" || row[0] == "Int" || row[0] == "NODE" ||
           row[0] == "ELEM" || row[0] == "VALUE";
  });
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
  if (line.comment() || isUnderline(line.text)) return false;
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

using Word = std::string_view;

/// COMSOL quotes neither the commas of "p @ t=0, f=50" nor those of "max(a,b)".
Cells namesAtCommas(const Cells& cells) {
  bool inParameters = false;
  std::ptrdiff_t depth = 0;
  return joined(cells, [&](Word previous, Word, Word cell) {
    depth += std::count(previous.begin(), previous.end(), '(') -
             std::count(previous.begin(), previous.end(), ')');
    inParameters = (inParameters || previous.find('@') != Word::npos) && isParameter(cell);
    return inParameters || depth > 0;
  });
}

/// COMSOL's "x y p (Pa) @ 1: f=50 Hz, a=2 T (K) @ ...", where each name but an axis has an @.
Cells namesAtParameters(const Cells& words) {
  std::size_t n = 0;
  bool inParameters = false;
  return joined(words, [&](Word, Word, Word word) {
    const auto ahead = [&](std::size_t by) {
      return n + by < words.size() ? words[n + by] : Word();
    };
    ++n;
    const bool begins = !word.starts_with('(') &&
                        (ahead(1) == "@" || (ahead(1).starts_with('(') && ahead(2) == "@"));
    inParameters = inParameters || begins;
    return inParameters && !begins;
  });
}

/// "Node Number X Location (mm) von Mises (MPa)": a name ends with its unit or before an axis.
Cells namesAtUnits(const Cells& words) {
  return joined(words, [](Word previous, Word gap, Word word) {
    if (gap != " " || previous.find_last_of(")]") + 1 == previous.size()) return false;
    if (word.find_first_of("([") == 0 || previous == "[" || word == "]") return true;
    if (axisNamed(word)) return false;
    return !axisNamed(previous) || axisNamed(std::string(previous).append(word)).has_value();
  });
}

/// The cells of a header. Names may hold the separator, if that is a comma or a single space.
Cells namesOf(const Line& line, char separator, std::size_t width) {
  Cells words = cellsOf(line.comment().value_or(line.text), separator);
  if (separator == ',' && words.size() > width) {
    if (Cells names = namesAtCommas(words); names.size() == width) return names;
  }
  if (separator != blanks || words.size() <= width) return words;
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
  if (followsAxes && std::count(words.begin(), words.end(), "@") < 2) {
    return joined(words,
                  [&](Word, Word, Word word) { return word.data() > words[width - 1].data(); });
  }
  // Abaqus leaves one space before a name that fills its column.
  names = joined(words, [](Word, Word, Word word) { return word == "Label" || word == "Pt"; });
  if (names.size() != width) names = namesAtParameters(words);
  if (names.size() != width) names = namesAtUnits(words);
  return names.size() == width ? names : words;
}

/// Scripts write the header apart from the rows, and often with another separator.
Cells namesOf(const Line& line, const TableLayout& layout) {
  const std::size_t width = layout.columns.size();
  Cells own = namesOf(line, layout.separator, width);
  if (own.size() >= width && layout.separator != blanks) return own;
  if (own.size() == width && !own[0].ends_with(',') && !own[0].ends_with(';')) return own;
  for (const char separator : separators) {
    Cells names = namesOf(line, separator, width);
    const auto isProse = [](Word name) { return name.ends_with(':') || isNumber(name); };
    if (names.size() == width && namesAxes(names) &&
        std::none_of(names.begin(), names.end(), isProse)) {
      return names;
    }
  }
  return own;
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

/// What follows the key in a comment such as "% Length unit: mm".
std::optional<Word> noted(std::span<const Line> lines, Word key) {
  for (const Line& line : lines) {
    // A spreadsheet may have quoted every cell.
    Word text =
        trimmed(line.text.starts_with("\"%") ? line.text.substr(2) : line.comment().value_or(""));
    if (!text.starts_with(key)) continue;
    text.remove_prefix(key.size());
    constexpr Word padding = ":,;| \t\"";
    text.remove_prefix(std::min(text.find_first_not_of(padding), text.size()));
    return text.substr(0, text.find_last_not_of(padding) + 1);
  }
  return std::nullopt;
}

bool isFromComsol(std::span<const Line> lines) {
  return noted(lines, "Version").value_or("").starts_with("COMSOL");
}

/// The header is the nearest line that names coordinates, or else the nearest of the right width.
void readHeader(std::span<const Line> above, TableLayout& layout, const std::string& file) {
  const std::size_t width = layout.columns.size();
  Cells header;
  const bool fromComsol = isFromComsol(above);
  std::size_t passed = 0;
  for (std::size_t back = 1; back <= above.size() && passed < headerDistance; ++back) {
    const Line& line = above[above.size() - back];
    // Any number of comments may follow a header that is none.
    const bool far = back > headerDistance;
    if (far && line.comment()) continue;
    if (!line.comment()) ++passed;
    Cells names = namesOf(line, layout);
    const bool hasAxes = namesAxes(names);
    const bool fits = layout.separator == blanks ? names.size() == width : names.size() >= width;
    if (far && !(hasAxes && names.size() == width)) continue;
    if (hasAxes && !fits) {
      fail(Code::badField, {file, line.number},
           fmt::format("the header has {} columns but the rows have {}", names.size(), width),
           layout.separator == ',' ? "With decimal commas, part the cells by semicolons."
                                   : "Give each column one name; quote a name with spaces.");
    }
    const bool isRemark =
        line.comment() && !(fromComsol && back == 1 && !noted({&line, 1}, "Length unit")) &&
        (layout.separator == blanks || std::any_of(names.begin(), names.end(), isNumber));
    if (!hasAxes && (!fits || isUnderline(line.text) || isRemark || !header.empty())) continue;
    layout.looseNames =
        far || names != namesOf(line, layout.separator, width) || (fromComsol && !hasAxes);
    header = std::move(names);
    layout.headerLine = line.number;
    if (hasAxes) break;
  }
  layout.columns.resize(std::max(width, header.size()), {.numeric = false});
  for (std::size_t n = 0; n < header.size(); ++n) layout.columns[n].name = spelled(header[n]);
}

/// From a line between the header and the rows.
void readUnits(std::span<const Line> above, TableLayout& layout) {
  for (const Line& line : above) {
    if (layout.headerLine == 0 || line.number <= layout.headerLine || isUnderline(line.text))
      continue;
    const Cells units = namesOf(line, layout);
    std::vector<Column>& columns = layout.columns;
    std::size_t n = 0;
    // Between blanks, nothing shows that node numbers have no unit.
    if (layout.separator == blanks && units.size() != columns.size()) {
      if (units.size() + 1 != columns.size() || !numbersRows(columns[0].name)) continue;
      n = 1;
    }
    for (const Word unit : units) {
      if (n < columns.size() && !millimetresPerUnit(columns[n])) columns[n].unit = unit;
      ++n;
    }
  }
}

/// The columns from `first` on that name x, y and perhaps z.
std::vector<std::size_t> axesFrom(const TableLayout& layout, std::size_t first) {
  std::vector<std::size_t> found;
  for (std::size_t n = first; n < layout.columns.size(); ++n) {
    if (axisNamed(layout.columns[n].name) != static_cast<int>(n - first)) break;
    found.push_back(n);
  }
  return found.size() < 2 ? std::vector<std::size_t>() : found;
}

/// What COMSOL says above its header, and where it and Fluent put the position.
void readNotes(std::span<const Line> above, TableLayout& layout) {
  if (const std::optional<Word> unit = noted(above, "Length unit")) {
    // One that is longer is no unit.
    for (Column& column : layout.columns) column.unit = unit->substr(0, 20);
  }
  layout.hasGaps = isFromComsol(above);
  const std::string& first = layout.columns[0].name;
  if (layout.hasGaps) layout.usualPosition = axesFrom(layout, 0);
  // Its frames give the axes other names, such as Xg.
  if (layout.hasGaps && layout.looseNames && layout.columns.size() > 3 &&
      noted(above, "Dimension") == "3") {
    layout.usualPosition = {0, 1, 2};
  }
  if (first == "nodenumber" || first == "cellnumber") layout.usualPosition = axesFrom(layout, 1);
}

/// A spreadsheet writes whole numbers as 950 and 1,250, beside decimals such as 0.5. Without both
/// of those to go by, the mark of 1,250 is a decimal mark.
std::vector<char> thousandsMarks(const std::vector<Cells>& rows, std::size_t width) {
  struct Seen {
    bool whole = false, decimals = false;
  };
  std::vector<Seen> columns(width);
  bool point = false, comma = false;
  for (const Cells& row : rows) {
    for (std::size_t n = 0; n < std::min(width, row.size()); ++n) {
      const std::optional<CellNumber> number = readCell(row[n]);
      if (!number || mayBeGrouped(row[n])) continue;
      point = point || number->mark == '.';
      comma = comma || number->mark == ',';
      const bool large = std::abs(number->real) >= 1000;
      const bool decimals = row[n].find(number->mark) != Word::npos;
      columns[n].whole = columns[n].whole || number->mark == '\0' || large;
      columns[n].decimals = columns[n].decimals || decimals || (large && number->mark == '\0');
    }
  }
  std::vector<char> marks(width);
  for (std::size_t n = 0; n < width && point != comma; ++n) {
    if (columns[n].whole && !columns[n].decimals) marks[n] = point ? ',' : '.';
  }
  return marks;
}

}  // namespace

bool beginsSummary(std::string_view cell) {
  const std::string word = bareName(cell.substr(0, cell.find(' ')));
  for (const char* known : {"minimum", "maximum", "min", "max", "total", "sum", "mean", "average",
                            "avg", "rms", "count", "summe", "gesamt", "mittelwert"}) {
    if (word == known) return true;
  }
  return false;
}

bool isUnderline(std::string_view line) {
  if (line.find_first_not_of("-=+_|,;#% \t") == Word::npos) return true;
  const std::size_t at = line.find("@Loc ");
  return at != Word::npos && line.find_first_of("0123456789") > at;
}

std::optional<std::string> withoutLineQuotes(std::string_view text, const std::string& file) {
  const auto holds = [](std::string_view line, const auto& test) {
    return std::any_of(separators.begin(), separators.end(),
                       [&](char separator) { return test(cellsOf(line, separator)); });
  };
  const auto hasNumbers = [](const Cells& cells) {
    return std::count_if(cells.begin(), cells.end(), isNumber) >= 3;
  };
  const auto isHeader = [](const Cells& cells) { return cells.size() >= 3 && namesAxes(cells); };
  std::size_t quotedRows = 0;
  bool quotedHeader = false;
  std::vector<Line> others;
  for (const Line& line : headOf(text, file)) {
    if (const std::optional<std::string> plain = unquotedLine(line)) {
      quotedRows += holds(*plain, hasNumbers) ? 1 : 0;
      // Only the quotes of its names make a spreadsheet quote the header alone.
      quotedHeader = quotedHeader || (plain->find('"') != Word::npos && holds(*plain, isHeader));
    } else {
      others.push_back(line);
    }
  }
  const auto isPlainRow = [&](const Line& line) {
    return !line.comment() && holds(line.text, hasNumbers);
  };
  if (!quotedHeader &&
      (quotedRows == 0 ||
       std::cmp_less(quotedRows, std::count_if(others.begin(), others.end(), isPlainRow)))) {
    return std::nullopt;
  }
  std::string result;
  const char* copied = text.data();
  for (LineReader reader(text); const std::optional<Line> line = reader.next();) {
    const std::optional<std::string> plain = unquotedLine(*line);
    if (!plain) continue;
    result.append(copied, line->text.data()).append(*plain);
    copied = line->text.data() + line->text.size();
  }
  return result.append(copied, text.data() + text.size());
}

TableLayout findTable(std::string_view text, const std::string& file) {
  const std::vector<Line> lines = headOf(text, file);
  TableLayout layout;
  if (isFromComsol(lines) && (noted(lines, "Coordinates") == "" || noted(lines, "Grid") == "")) {
    fail(Code::badField, {file}, "COMSOL wrote the positions and the values in separate sections",
         "Export them again with the data format Spreadsheet, or as a .vtu file.");
  }
  std::vector<Cells> rows = chooseSeparator(lines, layout.separator);
  if (layout.separator == '\t' && tabsAlign(lines)) {
    layout.separator = blanks;
    rows = likelyRows(lines, blanks, 3);
  }
  dropSummaries(rows);
  layout.columns = columnsOf(rows);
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
    if (line->comment() || isUnderline(line->text)) continue;
    if (std::any_of(cells.begin(), cells.end(), isNumber)) first = line;
  }
  readUnits({lines.begin(), first}, layout);
  readNotes({lines.begin(), first}, layout);
  layout.thousands = thousandsMarks(rows, layout.columns.size());
  layout.firstRow = first->number;
  return layout;
}

}  // namespace meso::field
