// Decides which columns of a table hold a field's positions and values. spec/tables.md gives the
// rules.
#pragma once

#include <cstddef>
#include <limits>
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
  /// As a line other than the header states it.
  std::string unit;
};

struct Heading {
  /// What messages call the table.
  std::string title;
  std::vector<Column> columns;
  /// Where the program that wrote the table always puts the position, if that is known.
  std::vector<std::size_t> usualPosition;
  /// The names stand apart from the table, so three spare columns of six are a vector, as they are
  /// without a header.
  bool looseNames = false;
};

/// Stands for a component that a table of a plane leaves out, and that is 0.
inline constexpr std::size_t noColumn = std::numeric_limits<std::size_t>::max();

/// What is taken of a number that may be complex.
enum class ComplexPart { none, real, imaginary, magnitude };

/// A number, a vector or a tensor.
struct Quantity {
  std::string name;
  /// One; x y z; xx yy zz xy yz xz; or nine, row by row.
  std::vector<std::size_t> columns;
  ComplexPart part = ComplexPart::none;
  /// False for such as `S1 S2 S3`, which need not be a vector.
  bool certain = true;
};

/// 0, 1 or 2 for a name of a coordinate, such as `x`, `Y Location (mm)` or `Points:2`.
std::optional<int> axisNamed(std::string_view name);
/// The same for the commonest spellings alone, which win where a table has others too.
std::optional<int> axisPlainlyNamed(std::string_view name);

/// The name in lower case, without what stands in brackets and with only its letters and digits.
std::string bareName(std::string_view name);
/// Whether a column or an array of this name only numbers the rows.
bool numbersRows(std::string_view name);
/// The same, or it numbers something else, or the name is in another language.
bool mayNumberRows(std::string_view name);
/// Those that are `name`, else those that are it in another letter case, else if `loosely` those
/// with its bare name.
std::vector<std::size_t> fittingNames(const std::vector<std::string>& names,
                                      const std::string& name, bool loosely);

/// The parts of a list with commas, but for commas in brackets.
std::vector<std::string> splitNames(std::string_view list);

/// Of the unit of length that is stated for the column, if any.
std::optional<double> millimetresPerUnit(const Column& column);
/// The vectors and tensors that the names of numeric columns form, by their first columns. Those
/// of a `planar` table may lack z.
std::vector<Quantity> groupsOf(const std::vector<Column>& columns, bool planar);
/// Six or nine columns in the order of a tensor, if their names say which is which; else as given.
std::vector<std::size_t> inTensorOrder(const std::vector<Column>& columns,
                                       const std::vector<std::size_t>& given);
/// The name; or the number from 1, if the column has none.
std::string nameOf(const std::vector<Column>& columns, std::size_t column);

/// Two or three columns. Both throw Error if a name is unknown or the choice is open.
std::vector<std::size_t> choosePosition(const Field& field, const Heading& heading);
Quantity chooseQuantity(const Field& field, const Heading& heading,
                        const std::vector<std::size_t>& position);

}  // namespace meso::field
