#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "brep/brep.hpp"
#include "brep/part_faces.hpp"
#include "diagnostics/codes.hpp"
#include "formats.hpp"
#include "measure_field.hpp"
#include "options.hpp"
#include "scene/imports.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

std::shared_ptr<const ImportedPart> readWhole(const fs::path& file, const Context& context) {
  try {
    return readPart(file, "", context);
  } catch (const Error& error) {
    Diagnostic fault = error.diagnostics().front();
    if (fault.code != "unknown-format") throw;
    fault.hint += " A document is .meso or .mesoz, and a field " + fieldKinds() + ".";
    throw Error(fault);
  }
}

/// Those of `numbers`, each measured as if it had been picked alone.
void addBodies(Result& result, const ImportedPart& whole, const std::vector<std::size_t>& numbers,
               const Measures& total, const fs::path& file, BuildOptions options,
               const Context& context) {
  constexpr std::size_t mostRows = 200, mostMeasured = 1000;
  const std::vector<std::string> names = whole.bodyNames();
  const Context quiet{.cancelled = context.cancelled};
  options.porosity = false;
  const auto measuresOf = [&](std::size_t number) -> std::optional<Measures> {
    if (numbers.size() == 1) return total;
    if (numbers.size() > mostMeasured) return {};
    try {
      const auto body = whole.pick({&number, 1}, quiet);
      if (body) return measurePart(body, file, options, quiet).total;
    } catch (const Error&) {
      // Such as a group of faces that encloses nothing by itself.
      context.throwIfCancelled();
    }
    return {};
  };

  constexpr const char* row = "{:>6}  {:>12}  {:<24}  {}\n";
  std::string rows = fmt::format(row, "body", "volume", "name", "bounds");
  List list;
  for (const std::size_t number : numbers) {
    const std::string name = names.empty() ? "" : names[number];
    Object entry{{"body", number + 1}, {"name", name}};
    std::string volumeText = "-", placeText = "-";
    if (const std::optional<Measures> measures = measuresOf(number)) {
      const double volume = measures->volume / std::pow(millimetresPer(options.unit), 3);
      const Bounds bounds = inUnit(measures->bounds, options.unit);
      entry.emplace_back("volume", volume);
      entry.emplace_back("bounds", boundsValue(bounds));
      volumeText = fmt::format("{:g}", volume);
      placeText = boundsText(bounds);
    }
    if (list.size() < mostRows) rows += fmt::format(row, number + 1, volumeText, name, placeText);
    if (list.size() == mostRows) rows += "        and more, which --json lists\n";
    list.emplace_back(std::move(entry));
  }
  if (names.size() > 1) result.text += rows;
  result.report.emplace_back("bodyList", std::move(list));
}

void addFaces(Result& result, const ImportedPart& part, Unit unit) {
  const double length = millimetresPer(unit);
  // Rounding leaves such as 1e-16 where there is 0.
  const auto shown = [](double value) { return std::round(value * 1e6) / 1e6 + 0.0; };
  constexpr const char* row = "{:>6}  {:<10} {:>10} {:>10} {:>10}  {}\n";
  result.text += fmt::format(row, "face", "kind", "area", "along u", "along v", "centre");
  List list;
  for (const FaceSummary& face : describeFaces(part)) {
    const double area = face.area / length / length;
    const Vec3 centre = face.centre / length;
    const Vec2 lengths{face.lengths.x / length, face.lengths.y / length};
    list.emplace_back(Object{{"face", list.size() + 1},
                             {"kind", std::string(face.kind)},
                             {"area", area},
                             {"centre", List{centre.x, centre.y, centre.z}},
                             {"lengths", List{lengths.x, lengths.y}}});
    result.text += fmt::format(
        row, list.size(), face.kind, fmt::format("{:g}", area), fmt::format("{:.4g}", lengths.x),
        fmt::format("{:.4g}", lengths.y),
        fmt::format("{:g}, {:g}, {:g}", shown(centre.x), shown(centre.y), shown(centre.z)));
  }
  result.report.emplace_back("faces", std::move(list));
}

Result measureFile(const fs::path& file, const Arguments& arguments, const BuildOptions& options,
                   const Context& context) {
  constexpr std::size_t mostFaces = 200;
  const std::shared_ptr<const ImportedPart> whole = readWhole(file, context);
  const bool faced = whole->faceCount() > 0;
  if (!faced) refuseOptions(arguments, {"--faces"}, "a mesh");

  Text body(options.body);
  body.location.file = "--body";
  const auto part = scene::pickBodies(whole, body, file.string(), context);
  std::vector<std::size_t> numbers(std::max<std::size_t>(whole->bodyNames().size(), 1));
  std::iota(numbers.begin(), numbers.end(), 0);
  if (!body.empty()) numbers = scene::numbersOfBodies(whole->bodyNames(), body, file.string());

  Result result;
  if (faced && exactSolidOf(*part) == nullptr) {
    const std::string unit(toString(options.unit));
    result.report = {{"unit", unit}, {"bodies", 0}, {"watertight", false}};
    addRow(result, "bodies", "0: the faces enclose no solid");
  } else {
    const Report report = measurePart(part, file, options, context);
    addReport(result, report, options.unit);
    addBodies(result, *whole, numbers, report.total, file, options, context);
  }
  if (!faced) return result;
  // A mapped system numbers the faces of the whole file.
  const bool listed = arguments.has("--faces") || (body.empty() && part->faceCount() <= mostFaces);
  addRow(result, "faces", countText(whole->faceCount()) + (listed ? "" : ", which --faces lists"));
  if (listed) addFaces(result, *whole, options.unit);
  return result;
}

BuildOptions measureOptions(const Arguments& arguments) {
  BuildOptions options = buildOptions(arguments);
  options.porosity = !arguments.has("--quick");
  if (!options.porosity) refuseOptions(arguments, {"--envelope"}, "--quick");
  if (!arguments.has("--envelope")) return options;
  const std::string& envelope = arguments.one("--envelope");
  if (envelope == "box" || envelope == "hull") {
    options.envelope =
        envelope == "box" ? BuildOptions::Envelope::box : BuildOptions::Envelope::hull;
  } else if (fs::path(envelope).has_extension()) {
    options.envelopeFile = envelope;
  } else {
    fail(Code::usage, {"--envelope"},
         fmt::format("--envelope takes box, hull or a part file, not '{}'", envelope));
  }
  return options;
}

Result run(const Arguments& arguments, const Context& context) {
  const fs::path file = arguments.one("FILE");
  const BuildOptions options = measureOptions(arguments);
  if (isField(file) || isDocument(file)) {
    refuseOptions(arguments, {"--faces", "--body"}, isField(file) ? "a field" : "a document");
  }
  if (isField(file)) {
    refuseOptions(arguments, {"-D", "--part", "--tolerance", "--spacing", "--unit", "--envelope"},
                  "a field");
    return measureField(file, arguments);
  }

  Result result;
  if (isDocument(file)) {
    refuseOptions(arguments, {"--position", "--value"}, "a document");
    addReport(result, build(loadScene(file, arguments, context), {}, options, context),
              options.unit);
  } else {
    refuseOptions(arguments, {"-D", "--part", "--spacing", "--position", "--value"}, "a part file");
    result = measureFile(file, arguments, options, context);
  }
  return result;
}

}  // namespace

Command measureCommand() {
  return {
      "measure", "Measure a document, mesh, CAD file or field",
      withMeshOptions(
          {{"FILE", "",
            "A document, a STEP, IGES, BREP, STL, 3MF, OBJ, OFF or PLY file, or a field",
            Option::Count::one},
           defineOption(),
           partOption(),
           bodyOption(),
           {"--envelope", "box|hull|FILE", "What density and pore size are measured in"},
           {"--quick", "", "Leave out the envelope, the pore size and the places of pieces"},
           {"--faces", "", "List the faces of a CAD file, however many they are"},
           {"--position", "COLUMNS", "A field's columns of position, with commas between"},
           {"--value", "COLUMNS", "A field's array or column, or those of a vector or a tensor"}}),
      "Of a solid: volume, area, bounds, relative density, closed voids, loose pieces and the\n"
      "pore size. Of a field: its arrays, and the samples' number, range and bounds. The faces\n"
      "of a CAD file are listed by the numbers that a mapped coordinate system uses, and the\n"
      "bodies of a part file by the numbers and names that --body takes.\n\n"
      "Examples:\n"
      "  meso measure bracket.meso --json\n"
      "  meso measure stress.csv --value 'von Mises'",
      run};
}

}  // namespace meso::cli
