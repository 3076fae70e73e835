// Reads the rows of a text table, past its page headers and footers.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "diagnostics/codes.hpp"
#include "field/rows.hpp"
#include "field/table.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

bool continuesCharacter(char c) { return (c & 0xc0) == 0x80; }

/// Short enough for a message, and with no control characters.
std::string excerpt(std::string_view cell) {
  std::size_t length = std::min<std::size_t>(cell.size(), 40);
  while (length > 0 && length < cell.size() && continuesCharacter(cell[length])) --length;
  std::string text(cell.substr(0, length));
  std::replace_if(
      text.begin(), text.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return length < cell.size() ? text + "..." : text;
}

/// The start of a line by which Abaqus or Ansys says which solution follows, or nothing.
std::string_view solutionKey(std::string_view line) {
  for (const std::string_view key : {"Step:", "Frame:", "LOAD STEP="}) {
    if (line.starts_with(key)) return key;
  }
  return {};
}

struct FrameColumns {
  std::vector<std::size_t> columns;
  /// They are those of Abaqus or ParaView, and can mean nothing else.
  bool certain = false;
};

FrameColumns frameColumnsOf(const std::vector<Column>& columns,
                            std::span<const std::size_t> position) {
  FrameColumns found;
  std::set<std::string> names;
  for (std::size_t n = 0; n < columns.size(); ++n) {
    const std::string name = bareName(columns[n].name);
    if (std::count(position.begin(), position.end(), n) > 0) continue;
    for (const char* known :
         {"step", "frame", "timestep", "time", "increment", "mode", "loadcase"}) {
      if (name == known && names.insert(name).second) found.columns.push_back(n);
    }
  }
  const bool fromParaView = std::any_of(columns.begin(), columns.end(),
                                        [](const Column& one) { return one.name == "Points:0"; });
  found.certain = (names.contains("step") && names.contains("frame")) ||
                  (names.contains("timestep") && fromParaView);
  return found;
}

class TextRows final : public Rows {
 public:
  /// `text` may lie in `storage`.
  TextRows(std::string file, std::unique_ptr<std::string> storage, std::string_view text)
      : file_(std::move(file)),
        storage_(std::move(storage)),
        layout_(findTable(text, file_)),
        reader_(text),
        numbers_(layout_.columns.size()) {
    heading = {"'" + file_ + "'", layout_.columns, layout_.usualPosition, layout_.looseNames};
    hasGaps = layout_.hasGaps;
    const std::size_t lines = std::count(text.begin(), text.end(), '\n');
    expected = std::min(lines, text.size() / (2 * layout_.columns.size())) + 1;
  }

  bool next(std::span<const std::size_t> position) override {
    if (!started_) chooseFrame(position);
    while (advance(position)) {
      if (frameColumns_.empty() || hashOf(frameColumns_) == lastFrame_) return true;
    }
    return false;
  }

  double number(std::size_t column, ComplexPart part) override {
    const std::optional<CellNumber>& cell = numberIn(column);
    if (!cell || (cell->complex && part == ComplexPart::none)) refuseCell(column);
    const double value = part == ComplexPart::magnitude   ? std::hypot(cell->real, cell->imaginary)
                         : part == ComplexPart::imaginary ? cell->imaginary
                                                          : cell->real;
    if (!(std::abs(value) <= largestSample)) {
      fail(Code::notFinite, placeOf(cells_[column]),
           fmt::format("'{}' in {} is {}", excerpt(cells_[column]), label(column),
                       std::isfinite(value) ? "too large" : "not finite"),
           "Correct the number, or remove the row.");
    }
    if (cell->mark != '\0') checkDecimalMark(cells_[column], cell->mark);
    return value;
  }

  std::optional<CellNumber> peek(std::size_t column) override { return numberIn(column); }

 private:
  enum class Kind {
    row,
    /// It is taken for a row, unless it is part of a summary.
    damaged,
    /// It has a number where rows do, but more words. A page header may be so.
    doubtful,
    summary,
    remark
  };
  struct Example {
    SourceLocation place;
    std::string text;
  };
  struct Cached {
    int line = 0;
    std::optional<CellNumber> number;
  };

  /// To the next row of any frame.
  bool advance(std::span<const std::size_t> position) {
    // The first line since the last row that is none, and the first that could be a damaged one.
    std::optional<Line> remark, doubtful;
    bool inSummary = false, inOtherSection = false, belowHeader = false;
    while (const std::optional<Line> line = reader_.next()) {
      if (line->number < layout_.firstRow) {
        noteTitle(*line);
        continue;
      }
      const std::string_view text = trimmed(line->text);
      if (text == header_ && layout_.headerLine > 0) {
        remark = doubtful = std::nullopt;
        inSummary = inOtherSection = false;
        belowHeader = true;
        continue;
      }
      if (inOtherSection || line->comment()) continue;
      if (belowHeader && std::count(underHeader_.begin(), underHeader_.end(), text) > 0) continue;
      load(*line);
      const bool follows = std::exchange(started_, true);
      const Kind kind = follows ? kindOfLine(position) : Kind::row;
      if (kind == Kind::row || (kind == Kind::damaged && !inSummary)) {
        if (remark) refuseRemark(*remark, position);
        checkWidth();
        return true;
      }
      noteSolution(*line);
      // CFX lists the nodes of faces and lines after the data.
      inOtherSection = text.starts_with("[Faces]") || text.starts_with("[Lines]");
      inSummary = inSummary || kind == Kind::summary;
      if (!remark) remark = line;
      const bool mayBeRow = kind == Kind::doubtful && (numberIn(0) || !layout_.columns[0].numeric);
      if (!doubtful && !inSummary && mayBeRow) doubtful = line;
    }
    if (doubtful) refuseRemark(*doubtful, position);
    checkCommas();
    return false;
  }

  std::size_t hashOf(std::span<const std::size_t> columns) const {
    std::size_t hash = 0;
    for (const std::size_t n : columns) {
      hash = hash * 31 + std::hash<std::string_view>()(n < cells_.size() ? cells_[n] : "");
    }
    return hash;
  }

  /// The samples of several frames would pass for repeated ones, and be averaged. Reads all rows
  /// once to find the last, if the table has columns that could tell frames apart.
  void chooseFrame(std::span<const std::size_t> position) {
    const FrameColumns found = frameColumnsOf(layout_.columns, position);
    if (found.columns.empty()) return;
    struct Seen {
      std::size_t frame, place;
    };
    std::vector<Seen> seen;
    const LineReader start = reader_;
    Line last;
    while (advance(position)) {
      seen.push_back({hashOf(found.columns), hashOf(position)});
      last = line_;
    }
    reader_ = start;
    started_ = false;
    const auto placesIn = [&](std::size_t frame) {
      std::vector<std::size_t> places;
      for (const Seen& row : seen) {
        if (row.frame == frame) places.push_back(row.place);
      }
      return places;
    };
    const auto other = std::find_if(
        seen.begin(), seen.end(), [&](const Seen& row) { return row.frame != seen.back().frame; });
    if (other == seen.end()) return;
    // A time may as well be that at which a tool passes each place, and one odd row is no frame.
    const auto places = placesIn(seen.back().frame), earlier = placesIn(other->frame);
    const bool several = places.size() > 1 && earlier.size() > 1, same = places == earlier;
    if (found.certain ? !several && !same : !several || !same) return;
    frameColumns_ = found.columns;
    lastFrame_ = seen.back().frame;
    load(last);
    for (const std::size_t n : frameColumns_) {
      solution += fmt::format("{}{} {}", solution.empty() ? "" : ", ", layout_.columns[n].name,
                              n < cells_.size() ? excerpt(cells_[n]) : "");
    }
  }

  void noteTitle(const Line& line) {
    if (line.number == layout_.headerLine) header_ = trimmed(line.text);
    if (line.number > layout_.headerLine && layout_.headerLine > 0) {
      underHeader_.push_back(trimmed(line.text));
    }
    const std::string_view text = trimmed(line.text), key = solutionKey(text);
    if (!key.empty()) solution_[key] = text;
  }

  /// The samples of two solutions would pass for repeated ones, and be averaged.
  void noteSolution(const Line& line) const {
    const std::string_view text = trimmed(line.text);
    const auto first = solution_.find(solutionKey(text));
    if (first == solution_.end() || first->second == text) return;
    fail(Code::badField, {file_, line.number, 1},
         fmt::format("the results of a second step or frame begin here: '{}'", excerpt(text)),
         "Export one frame to a new file. Abaqus appends to a report unless told not to.");
  }

  void load(const Line& line) {
    line_ = line;
    splitCells(line.text, layout_.separator, cells_);
    if (layout_.separator == blanks && cells_.size() < numbers_.size()) partRuns(cells_);
  }

  const std::optional<CellNumber>& numberIn(std::size_t column) {
    Cached& cached = numbers_[column];
    if (std::exchange(cached.line, line_.number) != line_.number) {
      cached.number = column < cells_.size() ? readCell(cells_[column], layout_.thousands[column])
                                             : std::nullopt;
    }
    return cached.number;
  }

  Kind kindOfLine(std::span<const std::size_t> position) {
    const std::size_t coordinates = std::count_if(
        position.begin(), position.end(), [&](std::size_t n) { return numberIn(n).has_value(); });
    const bool fits = layout_.separator != blanks || cells_.size() == numbers_.size();
    const bool beginsWell =
        cells_.empty() || !layout_.columns[0].numeric || !beginsWithLetter(cells_[0]);
    if (coordinates == position.size() && fits && beginsWell) return Kind::row;
    if (!beginsWell && beginsSummary(cells_[0])) return Kind::summary;
    if (coordinates == 0 && !numberIn(0)) return Kind::remark;
    if (layout_.separator != blanks) return Kind::damaged;
    const std::size_t numbers = std::count_if(cells_.begin(), cells_.end(),
                                              [](auto cell) { return readCell(cell).has_value(); });
    const bool mostlyWords = 2 * numbers <= cells_.size() || cells_.size() == 1;
    return mostlyWords && (coordinates < position.size() || !fits) ? Kind::doubtful : Kind::damaged;
  }

  static bool beginsWithLetter(std::string_view cell) {
    return !cell.empty() && (cell[0] | 0x20) >= 'a' && (cell[0] | 0x20) <= 'z';
  }

  /// Text with rows after it is a damaged row, or the title of a second table.
  [[noreturn]] void refuseRemark(const Line& line, std::span<const std::size_t> position) {
    load(line);
    if (cells_.size() == numbers_.size() || numberIn(0)) {
      checkWidth();
      for (const std::size_t column : position) number(column, ComplexPart::none);
    }
    fail(Code::badField, {file_, line.number, 1},
         fmt::format("'{}' is no row of the table", excerpt(trimmed(line.text))),
         "Keep one table to a file, and begin a remark among its rows with #.");
  }

  [[noreturn]] void refuseCell(std::size_t column) {
    if (column >= cells_.size() || cells_[column].empty()) {
      fail(Code::badField, {file_, line_.number},
           fmt::format("the row has no number in {}", label(column)),
           "Complete the row or remove it.");
    }
    const bool complex = numberIn(column).has_value();
    fail(Code::badField, placeOf(cells_[column]),
         fmt::format("'{}' in {} is {}", excerpt(cells_[column]), label(column),
                     complex ? "complex" : "not a number"),
         complex ? fmt::format("Give the value as abs({}), or with real or imag in place of abs.",
                               nameOf(layout_.columns, column))
                 : "Write a plain number, with no unit, or remove the row.");
  }

  SourceLocation placeOf(std::string_view cell) const {
    const auto before = std::count_if(line_.text.data(), cell.data(),
                                      [](char c) { return !continuesCharacter(c); });
    return {file_, line_.number, static_cast<int>(before) + 1};
  }

  /// Between blanks, a missing cell would shift the later ones.
  void checkWidth() const {
    const std::size_t width = layout_.columns.size();
    if (cells_.size() == width || (cells_.size() < width && layout_.separator != blanks)) {
      return;
    }
    fail(Code::badField, {file_, line_.number},
         fmt::format("the row has {} cells but the table has {} columns", cells_.size(), width),
         "Give each row one cell for each column, and quote a cell that holds the separator.");
  }

  void checkDecimalMark(std::string_view cell, char mark) {
    const bool comma = mark == ',';
    if (comma)
      commasMayGroup_ = commasMayGroup_ && mayBeGrouped(cell) && cell[cell.size() - 4] == ',';
    std::optional<Example>& first = comma ? firstComma_ : firstPoint_;
    if (first) return;
    first = {placeOf(cell), excerpt(cell)};
    if (const std::optional<Example>& other = comma ? firstPoint_ : firstComma_) {
      fail(Code::badField, placeOf(cell),
           fmt::format("'{}' has another decimal mark than '{}' on line {}", excerpt(cell),
                       other->text, other->place.line),
           "Use one decimal mark, and no marks between thousands.");
    }
  }

  void checkCommas() const {
    if (!firstComma_ || !commasMayGroup_ || layout_.separator == ';') return;
    fail(Code::badField, firstComma_->place,
         fmt::format("the comma of '{}' could mark decimals or thousands", firstComma_->text),
         "Save the table with decimal points and no marks between thousands.");
  }

  std::string file_;
  std::unique_ptr<std::string> storage_;
  TableLayout layout_;
  LineReader reader_;
  std::string_view header_;
  std::vector<std::string_view> underHeader_;
  std::map<std::string_view, std::string_view> solution_;
  bool started_ = false;
  /// Empty unless the table holds several frames.
  std::vector<std::size_t> frameColumns_;
  std::size_t lastFrame_ = 0;

  Line line_;
  std::vector<std::string_view> cells_;
  std::vector<Cached> numbers_;
  std::optional<Example> firstComma_, firstPoint_;
  bool commasMayGroup_ = true;
};

}  // namespace

std::unique_ptr<Rows> textRows(const Field& field, const std::string& name,
                               std::string_view bytes) {
  auto storage = std::make_unique<std::string>();
  std::optional<std::string_view> text = decodeText(bytes, *storage);
  if (!text) {
    fail(Code::badField, field.src.location, fmt::format("'{}' is not a text file", name),
         "Save the table as CSV, in UTF-8.");
  }
  if (std::unique_ptr<Rows> rows = tecplotRows(name, *text)) return rows;
  if (std::optional<std::string> plain = withoutLineQuotes(*text, name))
    text = *storage = std::move(*plain);
  return std::make_unique<TextRows>(name, std::move(storage), *text);
}

}  // namespace meso::field
