// The samples of a field, from a table of numbers. spec/tables.md gives the rules.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "field/dataset.hpp"
#include "meso/document.hpp"
#include "meso/math.hpp"

namespace meso {

/// Leaves room to square distances and to add up weighted values.
inline constexpr double largestSample = 1e100;

/// At least one sample. All numbers are finite. Positions may repeat.
struct Samples {
  std::vector<Vec3> positions;
  /// `components` numbers for each position.
  std::vector<double> values;
  /// 1, 3, or 6 for a symmetric tensor: xx yy zz xy yz xz.
  int components = 1;
  /// The file gave two coordinates: z is 0 here, and the field is the same at every z.
  bool planar = false;
  /// Null if the file has only points. Unless `perElement`, its nodes are `positions`.
  std::shared_ptr<const field::Elements> elements;
  /// Each sample is of one element, and lies at the mean of its `nodes`.
  bool perElement = false;
  std::vector<Vec3> nodes;
  /// Of the positions, if the file states a unit.
  std::optional<double> millimetresPerUnit;
  /// What was read, as `value` could name it.
  std::string name;
  /// Points or elements of the file that are hidden or have no value.
  std::size_t leftOut = 0;
};

/// For hints: ends the sentence "A field is".
inline constexpr std::string_view fieldFileKinds =
    "a table (.csv, .tsv, .txt, .dat, .rpt), VTK (.vtk, .vtu, .vti, .vtp, .vtr, .vts), .frd, .npy "
    "or "
    ".png";

/// By the extension.
bool isFieldFile(const std::string& name);

/// Reads the file that `field.src` names, given its bytes and its name for messages. The columns
/// are those of `field.position` and `field.value`. Throws Error.
Samples samplesFromFile(const Field& field, const std::string& name, std::string_view bytes);
/// The same for `field.data`, which must be there.
Samples samplesFromData(const Field& field);

}  // namespace meso
