#include "measure_field.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "document/folder.hpp"
#include "field/samples.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

Samples readSamples(const fs::path& path, const Arguments& arguments) {
  Field field{.src = path.filename().string(), .markup = {{path.string()}}};
  field.src.location = field.position.location = field.value.location = field.markup.location;
  const auto take = [&](const std::string& key, Text& text) {
    if (!arguments.has(key)) return;
    text.text = arguments.one(key);
    text.location.file = key;
  };
  take("--position", field.position);
  take("--value", field.value);
  return samplesFromFile(field, path.string(), filesInFolder(path.parent_path())->read(field.src));
}

}  // namespace

bool isField(const fs::path& path) {
  const std::string extension = extensionOf(path);
  return extension == ".csv" || extension == ".tsv" || extension == ".txt";
}

Result measureField(const fs::path& file, const Arguments& arguments) {
  const Samples samples = readSamples(file, arguments);
  Bounds bounds;
  double least = infinity, most = -infinity;
  for (std::size_t i = 0; i < samples.positions.size(); ++i) {
    bounds.add(samples.positions[i]);
    const double* at = &samples.values[i * samples.components];
    const double value = samples.components == 1 ? at[0] : std::hypot(at[0], at[1], at[2]);
    least = std::min(least, value);
    most = std::max(most, value);
  }
  Result result;
  result.report = {{"samples", samples.positions.size()},
                   {"components", samples.components},
                   {"min", least},
                   {"max", most},
                   {"bounds", boundsValue(bounds)}};
  addRow(result, "samples", countText(samples.positions.size()));
  addRow(result, samples.components == 1 ? "values" : "magnitudes",
         fmt::format("{:g} to {:g}", least, most));
  addRow(result, "bounds", boundsText(bounds));
  return result;
}

}  // namespace meso::cli
