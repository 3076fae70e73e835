// What the file of a field holds, for people who have yet to choose from it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "field/samples.hpp"
#include "meso/diagnostic.hpp"

namespace meso::field {

/// Of finite numbers, magnitudes or von Mises values. Empty while `least` is above `most`.
struct Extent {
  double least = infinity, most = -infinity;

  bool empty() const { return least > most; }
};

struct ArraySummary {
  enum class Place { rows, points, cells };

  /// As `value` names it.
  std::string name;
  Place place = Place::rows;
  /// 0 for a column of text.
  int components = 1;
  /// The columns of a group, or the names of an array's components.
  std::vector<std::string> parts;
  Extent extent;
};

struct Contents {
  std::vector<ArraySummary> arrays;
  /// The names of a table's columns of position.
  std::vector<std::string> position;
  /// Which of a table's frames was read, if it holds several.
  std::string solution;
  /// Without positions if those are not certain, and with no components if no value is chosen.
  Samples samples{.components = 0};
  /// Of the chosen value.
  Extent extent;
  /// Why a document could not use the file so, unless it only has several arrays to choose from.
  Diagnostics faults;
};

/// The arguments are those of samplesFromFile. Throws Error if not even the arrays can be listed.
Contents contentsOf(const Field& field, const std::string& name, std::string_view bytes);

/// Those that differ in any digit.
std::size_t countDistinct(const std::vector<Vec3>& positions);

}  // namespace meso::field
