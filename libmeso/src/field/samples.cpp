#include "field/samples.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "diagnostics/codes.hpp"
#include "document/limits.hpp"
#include "field/formats.hpp"
#include "field/rows.hpp"

namespace meso {
namespace field {
namespace {

using Indices = std::vector<std::size_t>;

std::string extensionOfName(const std::string& name) {
  return lowerCase(std::filesystem::path(name).extension().string());
}

/// Ansys Mechanical gives the extension .xls to text with tabs.
bool isTextTable(const std::string& name) {
  constexpr std::array<std::string_view, 18> known{"",     ".csv", ".tsv", ".txt", ".dat", ".tab",
                                                   ".xyz", ".rpt", ".prn", ".lis", ".out", ".xls",
                                                   ".asc", ".fld", ".raw", ".xy",  ".tec", ".plt"};
  return std::count(known.begin(), known.end(), extensionOfName(name)) > 0;
}

class NumberRows final : public Rows {
 public:
  NumberRows(SourceLocation place, std::function<double(std::size_t, std::size_t)> at)
      : place_(std::move(place)), at_(std::move(at)) {}

  bool next(std::span<const std::size_t> /*position*/) override { return ++row_ <= expected; }

  double number(std::size_t column, ComplexPart part) override {
    if (!heading.columns[column].numeric) {
      fail(Code::badField, place_,
           fmt::format("{} of {} holds no real numbers", label(column), heading.title),
           "Name another column.");
    }
    const double value = at_(row_ - 1, column);
    if (!(std::abs(value) <= largestSample)) {
      fail(Code::notFinite, place_,
           fmt::format("row {} of {} has {} in {}", row_, heading.title, value, label(column)),
           "Correct the number or remove the row. Embedded numbers are little-endian doubles.");
    }
    if (part == ComplexPart::imaginary) return 0;
    return part == ComplexPart::magnitude ? std::abs(value) : value;
  }

  std::optional<CellNumber> peek(std::size_t column) override {
    if (!heading.columns[column].numeric) return std::nullopt;
    return CellNumber{.real = at_(row_ - 1, column)};
  }

 private:
  SourceLocation place_;
  std::function<double(std::size_t, std::size_t)> at_;
  /// From 1.
  std::size_t row_ = 0;
};

/// Sets the samples' unit to the first that the columns state. Gives the factors that bring the
/// other coordinates to it.
Vec3 takeUnit(const Field& field, const Heading& heading, const Indices& position,
              Samples& samples) {
  Vec3 factors{1, 1, 1};
  for (std::size_t axis = 0; axis < position.size(); ++axis) {
    const std::optional<double> unit = millimetresPerUnit(heading.columns[position[axis]]);
    if (!unit) continue;
    if (!samples.millimetresPerUnit) samples.millimetresPerUnit = unit;
    if (!field.unit) factors[static_cast<int>(axis)] = *unit / *samples.millimetresPerUnit;
  }
  return factors;
}

bool isGap(Rows& rows, const Quantity& quantity) {
  return rows.hasGaps && !quantity.columns.empty() &&
         std::all_of(quantity.columns.begin(), quantity.columns.end(), [&](std::size_t column) {
           return column == noColumn || std::isnan(rows.peek(column).value_or(CellNumber{}).real);
         });
}

Samples chosenSamples(const Field& field, Rows& rows) {
  const Indices position = choosePosition(field, rows.heading);
  return samplesOfRows(field, rows, position, chooseQuantity(field, rows.heading, position));
}

}  // namespace

std::string Rows::label(std::size_t column) const {
  const std::string& name = heading.columns[column].name;
  return name.empty() ? fmt::format("column {}", column + 1) : fmt::format("column '{}'", name);
}

std::unique_ptr<Rows> numberRows(Heading heading, std::size_t count, SourceLocation place,
                                 std::function<double(std::size_t, std::size_t)> at) {
  auto rows = std::make_unique<NumberRows>(std::move(place), std::move(at));
  rows->heading = std::move(heading);
  rows->expected = count;
  return rows;
}

FieldFile openFieldFile(const Field& field, const std::string& name, std::string_view bytes) {
  if (const DatasetReader read = datasetReader(name)) return read(name, bytes);
  if (extensionOfName(name) == ".npy") return readNpy(field, name, bytes);
  if (extensionOfName(name) == ".png") return readPng(name, bytes);
  if (isTextTable(name)) return textRows(field, name, bytes);
  fail(Code::unknownFormat, field.src.location,
       fmt::format("cannot read the samples of a field from '{}'", name),
       fmt::format("A field is {}.", fieldFileKinds));
}

Samples samplesOfArrays(const Field& field, const std::string& name, Dataset dataset) {
  if (field.position.text != byIndices || extensionOfName(name) != ".npy") {
    return samplesFromDataset(field, name, std::move(dataset));
  }
  Field plain = field;
  plain.position = {};
  return samplesFromDataset(plain, name, std::move(dataset));
}

Samples samplesOfRows(const Field& field, Rows& rows, const Indices& position,
                      const Quantity& quantity, const std::function<void()>& onRow) {
  const std::size_t components = std::min<std::size_t>(quantity.columns.size(), 6);
  Samples samples;
  samples.components = static_cast<int>(components);
  samples.planar = position.size() == 2;
  samples.name = quantity.name;
  const Vec3 factors = takeUnit(field, rows.heading, position, samples);
  // A guess from the number of lines must not ask for more memory than good rows would need.
  const std::size_t room = std::min<std::size_t>(rows.expected, 1 << 24);
  samples.positions.reserve(room);
  samples.values.reserve(room * components);
  // ParaView flags the points that it sampled outside the mesh, and fills them with 0 or NaN.
  const std::vector<Column>& columns = rows.heading.columns;
  std::size_t mask = 0;
  while (mask < columns.size() && columns[mask].name != "vtkValidPointMask") ++mask;
  const bool masked = mask < columns.size() && quantity.columns != Indices{mask};
  while (rows.next(position)) {
    if (onRow) onRow();
    if ((masked && rows.number(mask, ComplexPart::none) == 0) || isGap(rows, quantity)) {
      ++samples.leftOut;
      continue;
    }
    if (samples.positions.size() == limits::samples) {
      fail(Code::tooLarge, field.src.location,
           fmt::format("{} has more than {} rows", rows.heading.title, limits::samples),
           "Export fewer samples.");
    }
    Vec3& point = samples.positions.emplace_back();
    for (int axis = 0; axis < std::ssize(position); ++axis) {
      point[axis] = factors[axis] * rows.number(position[axis], ComplexPart::none);
    }
    std::array<double, 6> value{};
    componentsOf(
        quantity, [&](std::size_t column) { return rows.number(column, quantity.part); },
        value.data());
    for (std::size_t n = 0; n < components; ++n) samples.values.push_back(value[n]);
  }
  if (samples.positions.empty()) {
    fail(Code::badField, field.src.location,
         fmt::format("no row of {} has a value", rows.heading.title),
         "Export it at points where it is defined.");
  }
  return samples;
}

}  // namespace field

bool isFieldFile(const std::string& name) {
  const std::string extension = field::extensionOfName(name);
  return field::datasetReader(name) != nullptr || extension == ".npy" || extension == ".png" ||
         field::isTextTable(name);
}

Samples samplesFromFile(const Field& field, const std::string& name, std::string_view bytes) {
  field::FieldFile file = field::openFieldFile(field, name, bytes);
  if (auto* dataset = std::get_if<field::Dataset>(&file)) {
    return field::samplesOfArrays(field, name, std::move(*dataset));
  }
  return field::chosenSamples(field, *std::get<std::unique_ptr<field::Rows>>(file));
}

Samples samplesFromData(const Field& field) {
  const Field::Data& data = field.data.value();
  field::Heading heading{"the data"};
  for (std::string& name : field::splitNames(data.columns.text)) {
    if (name.empty()) {
      fail(Code::badField, data.markup.location, "a column of the data has no name",
           "List the names with commas between, as in columns=\"x, y, z, stress\".");
    }
    heading.columns.push_back({std::move(name)});
  }
  const std::size_t width = heading.columns.size();
  if (data.values.empty() || data.values.size() % width != 0) {
    fail(Code::badField, data.markup.location,
         fmt::format("the data has {} numbers, which do not fill rows of {} columns",
                     data.values.size(), width),
         "Give at least one row, with 8 bytes for each column.");
  }
  const auto at = [&](std::size_t row, std::size_t column) {
    return data.values[row * width + column];
  };
  return field::chosenSamples(
      field,
      *field::numberRows(std::move(heading), data.values.size() / width, data.markup.location, at));
}

}  // namespace meso
