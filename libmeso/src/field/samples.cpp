#include "field/samples.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "diagnostics/codes.hpp"
#include "field/formats.hpp"
#include "field/table.hpp"
#include "field/table_text.hpp"

namespace meso {
namespace {

using field::Line;

constexpr std::array<std::string_view, 9> tableExtensions{"",     ".csv", ".tsv", ".txt", ".dat",
                                                          ".tab", ".xyz", ".rpt", ".prn"};

bool usable(double number) { return std::abs(number) <= largestSample; }

Samples noSamples(const field::Selection& selection) {
  return {.components = static_cast<int>(selection.value.size()),
          .planar = selection.position.size() == 2};
}

template <class NumberIn>
void addSample(Samples& samples, const field::Selection& selection, const NumberIn& numberIn) {
  Vec3& position = samples.positions.emplace_back();
  for (std::size_t axis = 0; axis < selection.position.size(); ++axis) {
    position[static_cast<int>(axis)] = numberIn(selection.position[axis]);
  }
  for (const std::size_t column : selection.value) samples.values.push_back(numberIn(column));
}

std::string label(const std::vector<field::Column>& columns, std::size_t column) {
  const std::string& name = columns[column].name;
  return name.empty() ? fmt::format("column {}", column + 1) : fmt::format("column '{}'", name);
}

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

/// Whether a number such as 1,234 could as well be a whole number in groups of thousands.
bool mayBeGrouped(std::string_view number) {
  number.remove_prefix(number.find_first_of("0123456789,"));
  const std::size_t comma = number.find(',');
  return comma >= 1 && comma <= 3 && comma + 4 == number.size() && number[0] != '0' &&
         number.find_first_not_of("0123456789,") == std::string_view::npos;
}

class RowReader {
 public:
  RowReader(const field::TableLayout& layout, field::Selection selection, const std::string& file)
      : layout_(layout), selection_(std::move(selection)), file_(file) {}

  Samples read(std::string_view text) {
    Samples samples = noSamples(selection_);
    std::string_view header;
    std::optional<Line> footer;
    field::LineReader reader(text);
    while (const std::optional<Line> line = reader.next()) {
      if (line->number == layout_.headerLine) header = line->text;
      if (line->number < layout_.firstRow || line->text == header || line->comment()) continue;
      load(*line);
      if (!samples.positions.empty() && isRemark()) {
        if (!footer) footer = line;
        continue;
      }
      // Text with rows after it is a damaged row, or the title of a second table.
      if (footer) load(*footer);
      checkWidth();
      addSample(samples, selection_, [&](std::size_t column) { return numberIn(column); });
    }
    if (firstComma_ && commasMayGroup_ && layout_.separator != ';') {
      fail(Code::badField, firstComma_->place,
           fmt::format("the comma of '{}' could mark decimals or thousands", firstComma_->text),
           "Save the table with decimal points and no marks between thousands.");
    }
    return samples;
  }

 private:
  struct Example {
    SourceLocation place;
    std::string text;
  };

  void load(const Line& line) {
    line_ = line;
    field::splitCells(line.text, layout_.separator, cells_);
  }

  bool holdsNumber(std::size_t column) const {
    return column < cells_.size() && field::readNumber(cells_[column]);
  }

  /// Such as a line of totals.
  bool isRemark() const {
    return !holdsNumber(0) && std::none_of(selection_.position.begin(), selection_.position.end(),
                                           [&](std::size_t column) { return holdsNumber(column); });
  }

  SourceLocation placeOf(std::string_view cell) const {
    const auto before = std::count_if(line_.text.data(), cell.data(),
                                      [](char c) { return !continuesCharacter(c); });
    return {file_, line_.number, static_cast<int>(before) + 1};
  }

  /// Between blanks, a missing cell would shift the later ones.
  void checkWidth() const {
    const std::size_t width = layout_.columns.size();
    if (cells_.size() == width || (cells_.size() < width && layout_.separator != field::blanks)) {
      return;
    }
    fail(Code::badField, {file_, line_.number},
         fmt::format("the row has {} cells but the table has {} columns", cells_.size(), width),
         "Give each row one cell for each column, and quote a cell that holds the separator.");
  }

  double numberIn(std::size_t column) {
    if (column >= cells_.size() || cells_[column].empty()) {
      fail(Code::badField, {file_, line_.number},
           fmt::format("the row has no number in {}", label(layout_.columns, column)),
           "Complete the row or remove it.");
    }
    const std::string_view cell = cells_[column];
    const std::optional<double> number = field::readNumber(cell);
    if (!number || !usable(*number)) {
      fail(number ? Code::notFinite : Code::badField, placeOf(cell),
           fmt::format("'{}' in {} is {}", excerpt(cell), label(layout_.columns, column),
                       !number                  ? "not a number"
                       : std::isfinite(*number) ? "too large"
                                                : "not finite"),
           "Write a plain number, with no unit and no marks between thousands, or remove the row.");
    }
    checkDecimalMark(cell);
    return *number;
  }

  void checkDecimalMark(std::string_view cell) {
    const bool comma = cell.find(',') != std::string_view::npos;
    if (comma) commasMayGroup_ = commasMayGroup_ && mayBeGrouped(cell);
    std::optional<Example>& first = comma ? firstComma_ : firstPoint_;
    if (first || (!comma && cell.find('.') == std::string_view::npos)) return;
    first = {placeOf(cell), excerpt(cell)};
    if (const std::optional<Example>& other = comma ? firstPoint_ : firstComma_) {
      fail(Code::badField, placeOf(cell),
           fmt::format("'{}' has another decimal mark than '{}' on line {}", excerpt(cell),
                       other->text, other->place.line),
           "Use one decimal mark, and no marks between thousands.");
    }
  }

  const field::TableLayout& layout_;
  field::Selection selection_;
  const std::string& file_;
  Line line_;
  std::vector<std::string_view> cells_;
  std::optional<Example> firstComma_, firstPoint_;
  bool commasMayGroup_ = true;
};

}  // namespace

Samples samplesFromFile(const Field& field, const std::string& name, std::string_view bytes) {
  if (const field::DatasetReader read = field::datasetReader(name)) {
    return field::samplesFromDataset(field, name, read(name, bytes));
  }
  const std::string extension = field::lowerCase(std::filesystem::path(name).extension().string());
  if (std::count(tableExtensions.begin(), tableExtensions.end(), extension) == 0) {
    fail(Code::unknownFormat, field.src.location,
         fmt::format("cannot read the samples of a field from '{}'", name),
         "Export them as a table in a .csv, .tsv or .txt file.");
  }
  std::string storage;
  const std::optional<std::string_view> text = field::decodeText(bytes, storage);
  if (!text) {
    fail(Code::badField, field.src.location, fmt::format("'{}' is not a text file", name),
         "Save the table as CSV, in UTF-8.");
  }
  const field::TableLayout layout = field::findTable(*text, name);
  return RowReader(layout, field::selectColumns(field, layout.columns, "'" + name + "'"), name)
      .read(*text);
}

Samples samplesFromData(const Field& field) {
  const Field::Data& data = field.data.value();
  std::vector<field::Column> columns;
  for (std::string& name : field::splitNames(data.columns.text)) {
    if (name.empty()) {
      fail(Code::badField, data.markup.location, "a column of the data has no name",
           "List the names with commas between, as in columns=\"x, y, z, stress\".");
    }
    columns.push_back({std::move(name)});
  }
  const std::size_t width = columns.size();
  if (data.values.empty() || data.values.size() % width != 0) {
    fail(Code::badField, data.markup.location,
         fmt::format("the data has {} numbers, which do not fill rows of {} columns",
                     data.values.size(), width),
         "Give at least one row, with 8 bytes for each column.");
  }
  const field::Selection selection = field::selectColumns(field, columns, "the data");
  Samples samples = noSamples(selection);
  for (std::size_t row = 0; row < data.values.size() / width; ++row) {
    addSample(samples, selection, [&](std::size_t column) {
      const double number = data.values[row * width + column];
      if (usable(number)) return number;
      fail(Code::notFinite, data.markup.location,
           fmt::format("row {} of the data has {} in {}", row + 1, number, label(columns, column)),
           "Check that the numbers are little-endian doubles.");
    });
  }
  return samples;
}

}  // namespace meso
