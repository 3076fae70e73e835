#include <fmt/core.h>

#include <algorithm>

#include "field/samples.hpp"
#include "options.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

bool isField(const fs::path& path) {
  const std::string extension = extensionOf(path);
  return extension == ".csv" || extension == ".tsv" || extension == ".txt";
}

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

Result measureField(const Samples& samples) {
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

Report measurePart(const fs::path& file, const BuildOptions& options, const Context& context) {
  try {
    return convert(file, {}, options, context);
  } catch (const Error& error) {
    Diagnostic fault = error.diagnostics().front();
    if (fault.code != "unknown-format") throw;
    fault.hint += " A document is .meso or .mesoz, and a field .csv, .tsv or .txt.";
    throw Error(fault);
  }
}

Result run(const Arguments& arguments, const Context& context) {
  const fs::path file = arguments.one("FILE");
  const BuildOptions options = buildOptions(arguments);
  if (isField(file)) {
    refuseOptions(arguments, {"-D", "--tolerance", "--spacing", "--unit"}, "a field");
    return measureField(readSamples(file, arguments));
  }

  Result result;
  if (isDocument(file)) {
    refuseOptions(arguments, {"--position", "--value"}, "a document");
    addReport(result, build(loadScene(file, arguments, context), {}, options, context),
              options.unit);
  } else {
    refuseOptions(arguments, {"-D", "--spacing", "--position", "--value"}, "a part file");
    addReport(result, measurePart(file, options, context), options.unit);
  }
  return result;
}

}  // namespace

Command measureCommand() {
  return {"measure", "Measure a document, mesh, STEP file or field",
          withMeshOptions(
              {{"FILE", "", "A .meso, .mesoz, .stl, .step or .csv file", Option::Count::one},
               defineOption(),
               {"--position", "COLUMNS", "A field's columns of position, with commas between"},
               {"--value", "COLUMNS", "A field's column of values, or three for a vector"}}),
          "Of a solid: volume, area, bounds, bodies and closed voids. Of a field: the number of\n"
          "samples, their range and their bounds.\n\n"
          "Examples:\n"
          "  meso measure bracket.meso --json\n"
          "  meso measure stress.csv --value 'von Mises'",
          run};
}

}  // namespace meso::cli
