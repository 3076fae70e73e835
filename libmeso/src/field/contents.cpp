#include "field/contents.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "field/dataset_choice.hpp"
#include "field/rows.hpp"

namespace meso::field {
namespace {

using Indices = std::vector<std::size_t>;

void widen(Extent& extent, const double* value, std::size_t components) {
  const double size = components == 1   ? value[0]
                      : components == 3 ? std::hypot(value[0], value[1], value[2])
                                        : vonMises(value);
  if (!std::isfinite(size)) return;
  extent = {std::min(extent.least, size), std::max(extent.most, size)};
}

/// Empty for components that are neither a vector nor a tensor.
Extent extentOf(const DataArray& array) {
  const std::vector<Choice::Part> parts = partsOfWhole(array);
  Extent extent;
  for (std::size_t n = 0; !parts.empty() && n < array.values.size(); n += array.components) {
    std::array<double, 6> value{};
    for (std::size_t c = 0; c < parts.size(); ++c) {
      if (parts[c].array == nullptr) continue;
      value[c] = (array.values[n + parts[c].first] + array.values[n + parts[c].second]) / 2;
    }
    widen(extent, value.data(), parts.size());
  }
  return extent;
}

void describe(const Field& field, const std::string& name, Dataset dataset, Contents& contents) {
  const auto list = [&](const DataArray& array, const std::string& title) {
    contents.arrays.push_back(
        {title, array.perElement ? ArraySummary::Place::cells : ArraySummary::Place::points,
         array.components, array.componentNames, extentOf(array)});
  };
  for (const DataArray& array : dataset.arrays) list(array, array.name);
  for (const DataArray& array : dataset.earlier) {
    list(array, array.name + "@" + std::to_string(array.increment));
  }
  const DataArray* only = defaultArray(dataset);
  const bool open = only == nullptr ? !dataset.arrays.empty() : partsOfWhole(*only).empty();
  if (!field.value.empty() || !field.position.empty() || !open) {
    contents.samples = samplesOfArrays(field, name, std::move(dataset));
    return;
  }
  contents.samples.positions = std::move(dataset.points);
  contents.samples.planar = dataset.planar;
  contents.samples.millimetresPerUnit = dataset.millimetresPerUnit;
}

/// The extents of all columns of a table, and of its groups of columns.
class Survey {
 public:
  Survey(Rows& rows, const Indices& position)
      : rows_(rows),
        columns_(rows.heading.columns),
        groups_(groupsOf(columns_, position.size() == 2)),
        seen_(columns_.size() + groups_.size()),
        row_(columns_.size()) {
    std::erase_if(groups_, [&](const Quantity& group) {
      return axisNamed(columns_[group.columns[0]].name) ||
             std::count(position.begin(), position.end(), group.columns[0]) > 0;
    });
  }

  void addRow() {
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      // Once it has shown no numbers at the top, text is not worth the time.
      const std::optional<CellNumber> cell = columns_[n].numeric ? rows_.peek(n) : std::nullopt;
      row_[n] = cell.value_or(CellNumber{.real = infinity});
      add(seen_[n], row_[n].complex, 1,
          [&](bool magnitudes, double* out) { *out = magnitudes ? magnitude(n) : row_[n].real; });
    }
    for (std::size_t n = 0; n < groups_.size(); ++n) {
      const Indices& columns = groups_[n].columns;
      const bool complex = std::any_of(columns.begin(), columns.end(), [&](std::size_t column) {
        return column != noColumn && row_[column].complex;
      });
      add(seen_[columns_.size() + n], complex, componentsIn(groups_[n]),
          [&](bool magnitudes, double* out) {
            componentsOf(
                groups_[n], [&](std::size_t c) { return magnitudes ? magnitude(c) : row_[c].real; },
                out);
          });
    }
  }

  /// Without extents unless `whole`, as those of some rows would mislead.
  std::vector<ArraySummary> arrays(bool whole) const {
    std::vector<ArraySummary> result;
    const auto list = [&](const std::string& name, std::size_t components) {
      const Seen& seen = seen_[result.size()];
      result.push_back({.name = seen.complex ? "abs(" + name + ")" : name,
                        .components = static_cast<int>(components)});
      if (whole) result.back().extent = seen.complex ? seen.magnitudes : seen.values;
    };
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      list(nameOf(columns_, n), columns_[n].numeric ? 1 : 0);
    }
    for (const Quantity& group : groups_) {
      list(group.name, componentsIn(group));
      for (const std::size_t column : group.columns) {
        if (column != noColumn) result.back().parts.push_back(columns_[column].name);
      }
    }
    return result;
  }

 private:
  struct Seen {
    /// Until the last row, any column may turn out to be complex.
    Extent values, magnitudes;
    bool complex = false;
  };

  static std::size_t componentsIn(const Quantity& group) {
    return std::min<std::size_t>(group.columns.size(), 6);
  }

  double magnitude(std::size_t column) const {
    const CellNumber& cell = row_[column];
    return cell.complex ? std::hypot(cell.real, cell.imaginary) : std::abs(cell.real);
  }

  template <class Write>
  static void add(Seen& seen, bool complex, std::size_t components, const Write& write) {
    seen.complex = seen.complex || complex;
    std::array<double, 6> value{};
    for (const bool magnitudes : {false, true}) {
      write(magnitudes, value.data());
      widen(magnitudes ? seen.magnitudes : seen.values, value.data(), components);
    }
  }

  Rows& rows_;
  const std::vector<Column>& columns_;
  std::vector<Quantity> groups_;
  /// The columns, then the groups.
  std::vector<Seen> seen_;
  std::vector<CellNumber> row_;
};

/// Keeps the first fault only: later ones may follow from it.
template <class Step>
bool attempt(Contents& contents, const Step& step) {
  try {
    step();
    return true;
  } catch (const Error& error) {
    if (contents.faults.empty()) contents.faults = error.diagnostics();
    return false;
  }
}

void describe(const Field& field, Rows& rows, Contents& contents) {
  const std::vector<Column>& columns = rows.heading.columns;
  Indices position;
  Quantity quantity;
  attempt(contents, [&] {
    position = choosePosition(field, rows.heading);
    quantity = chooseQuantity(field, rows.heading, position);
  });
  for (const std::size_t column : position) contents.position.push_back(nameOf(columns, column));
  Survey survey(rows, position);
  const bool whole = attempt(contents, [&] {
    if (!position.empty()) {
      contents.samples = samplesOfRows(field, rows, position, quantity, [&] { survey.addRow(); });
      return;
    }
    Indices numeric;
    for (std::size_t n = 0; n < columns.size() && numeric.size() < 2; ++n) {
      if (columns[n].numeric) numeric.push_back(n);
    }
    while (rows.next(numeric)) survey.addRow();
  });
  contents.arrays = survey.arrays(whole);
  contents.solution = rows.solution;
}

}  // namespace

Contents contentsOf(const Field& field, const std::string& name, std::string_view bytes) {
  Contents contents;
  FieldFile file = openFieldFile(field, name, bytes);
  if (auto* dataset = std::get_if<Dataset>(&file)) {
    attempt(contents, [&] { describe(field, name, std::move(*dataset), contents); });
  } else {
    describe(field, *std::get<std::unique_ptr<Rows>>(file), contents);
  }
  const Samples& samples = contents.samples;
  for (std::size_t n = 0; n < samples.values.size(); n += samples.components) {
    widen(contents.extent, &samples.values[n], samples.components);
  }
  return contents;
}

std::size_t countDistinct(const std::vector<Vec3>& positions) {
  // A table with open addressing holds the numbers, from 1, of the first of each position.
  std::vector<std::uint32_t> slots(std::bit_ceil(positions.size() * 3 / 2 + 2));
  const std::size_t mask = slots.size() - 1;
  std::size_t count = 0;
  for (std::size_t n = 0; n < positions.size(); ++n) {
    std::uint64_t hash = 0;
    for (int axis = 0; axis < 3; ++axis) {
      // Adding 0 makes -0 the same as 0.
      hash ^= std::bit_cast<std::uint64_t>(positions[n][axis] + 0.0);
      for (int round = 0; round < 2; ++round) hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
    }
    // NaN equals nothing, so many of them would make one long chain.
    if (std::isnan(positions[n].x + positions[n].y + positions[n].z)) continue;
    std::size_t slot = (hash ^ hash >> 32) & mask;
    while (slots[slot] != 0 && !(positions[slots[slot] - 1] == positions[n]))
      slot = (slot + 1) & mask;
    if (slots[slot] != 0) continue;
    slots[slot] = static_cast<std::uint32_t>(n + 1);
    ++count;
  }
  return count;
}

}  // namespace meso::field
