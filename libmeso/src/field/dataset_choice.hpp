// Decides which numbers of a Dataset are a field's value.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "field/dataset.hpp"
#include "meso/document.hpp"

namespace meso::field {

struct Choice {
  /// The mean of two components of an array, which are mostly the same one. 0 without an array.
  struct Part {
    const DataArray* array = nullptr;
    int first = 0, second = 0;
  };
  /// One, three or six. The first has an array, and all arrays are of points or all of elements.
  std::vector<Part> parts;
  /// The value is the parts' length, or their von Mises value.
  bool reduced = false;
  std::string name;
};

/// The array that a field with no `value` means. Null if the choice is open.
const DataArray* defaultArray(const Dataset& dataset);

/// The array as a number, a vector or a tensor. Empty if it is none of them.
std::vector<Choice::Part> partsOfWhole(const DataArray& array);

/// Points into `dataset`. `file` is for messages. Throws Error, which lists the arrays.
Choice chooseValue(const Field& field, const std::string& file, const Dataset& dataset);

}  // namespace meso::field
