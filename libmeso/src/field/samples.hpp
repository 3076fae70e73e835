// The samples of a field, from a table of numbers. spec/fields.md gives the rules.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "meso/document.hpp"
#include "meso/math.hpp"

namespace meso {

/// At least one sample. All numbers are finite. Positions may repeat.
struct Samples {
  std::vector<Vec3> positions;
  /// `components` numbers for each position.
  std::vector<double> values;
  /// 1 or 3.
  int components = 1;
  /// The table gave two coordinates: z is 0 here, and the field is the same at every z.
  bool planar = false;
};

/// Reads the file that `field.src` names, given its bytes and its name for messages. The columns
/// are those of `field.position` and `field.value`. Throws Error.
Samples samplesFromFile(const Field& field, const std::string& name, std::string_view bytes);
/// The same for `field.data`, which must be there.
Samples samplesFromData(const Field& field);

}  // namespace meso
