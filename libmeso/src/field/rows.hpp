// A table of any format, one row at a time, and the samples that a field takes from it.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <variant>

#include "field/columns.hpp"
#include "field/samples.hpp"
#include "field/table_text.hpp"

namespace meso::field {

/// The bytes that it reads must outlive it.
class Rows {
 public:
  virtual ~Rows() = default;

  /// Moves to the next row, which the columns of the `position` help to tell from other text.
  /// False at the end. There is at least one. Throws Error.
  virtual bool next(std::span<const std::size_t> position) = 0;
  /// At most `largestSample` in magnitude. Throws Error, which names the cell.
  virtual double number(std::size_t column, ComplexPart part) = 0;
  /// Whatever number the cell holds.
  virtual std::optional<CellNumber> peek(std::size_t column) = 0;

  /// "column 'x'", or "column 4".
  std::string label(std::size_t column) const;

  Heading heading;
  /// About how many rows there are.
  std::size_t expected = 0;
  /// NaN marks a place that has no value.
  bool hasGaps = false;
  /// Which frame the rows are of, if the file holds several. Known after the first `next`.
  std::string solution;
};

/// Rows that hold nothing but numbers, which `at(row, column)` gives. Faults are placed at `place`.
std::unique_ptr<Rows> numberRows(Heading heading, std::size_t count, SourceLocation place,
                                 std::function<double(std::size_t, std::size_t)> at);
std::unique_ptr<Rows> textRows(const Field& field, const std::string& name, std::string_view bytes);
/// Null if the decoded text does not begin as a Tecplot file does. Throws Error.
std::unique_ptr<Rows> tecplotRows(const std::string& name, std::string_view text);

using FieldFile = std::variant<Dataset, std::unique_ptr<Rows>>;

/// Points at whole numbers from 0, with one array of zeros.
Dataset indexGrid(const std::array<std::size_t, 3>& block, int components);
/// A NumPy array: a table or a grid, as its shape and `field.position` say. Throws Error.
FieldFile readNpy(const Field& field, const std::string& name, std::string_view bytes);
/// An image, from 0 for black to 1 for white. Throws Error.
Dataset readPng(const std::string& name, std::string_view bytes);
/// By the extension of `name`. Throws Error.
FieldFile openFieldFile(const Field& field, const std::string& name, std::string_view bytes);

/// The `position` by which a NumPy array is a grid, whatever its shape.
inline constexpr std::string_view byIndices = "indices";
/// For a Dataset that openFieldFile gave: takes `byIndices` as well.
Samples samplesOfArrays(const Field& field, const std::string& name, Dataset dataset);

/// Writes the quantity's one, three or six components, given the number in each of its columns.
template <class NumberIn>
void componentsOf(const Quantity& quantity, const NumberIn& numberIn, double* out) {
  const auto at = [&](std::size_t n) {
    return quantity.columns[n] == noColumn ? 0.0 : numberIn(quantity.columns[n]);
  };
  if (quantity.columns.size() != 9) {
    for (std::size_t n = 0; n < quantity.columns.size(); ++n) out[n] = at(n);
    return;
  }
  for (const double term :
       {at(0), at(4), at(8), (at(1) + at(3)) / 2, (at(5) + at(7)) / 2, (at(2) + at(6)) / 2}) {
    *out++ = term;
  }
}

/// Reads all rows, and calls `onRow` in each if it is set. A `quantity` with no columns gives
/// positions alone. Throws Error.
Samples samplesOfRows(const Field& field, Rows& rows, const std::vector<std::size_t>& position,
                      const Quantity& quantity, const std::function<void()>& onRow = {});

}  // namespace meso::field
