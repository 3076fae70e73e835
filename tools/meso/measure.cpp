#include <fmt/core.h>

#include <algorithm>

#include "brep/brep.hpp"
#include "brep/part_faces.hpp"
#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "measure_field.hpp"
#include "options.hpp"
#include "porosity.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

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

Result measureStep(const fs::path& file, bool everyFace, const BuildOptions& options,
                   const Context& context) {
  const Unit unit = options.unit;
  constexpr std::size_t mostFaces = 200;
  const std::string name = file.string();
  const auto part =
      standardLoader()->loadPart(name, readFile(file, name, {name}, "Check the path."), context);
  Result result;
  if (const ExactSolid* exact = exactSolidOf(*part)) {
    const Measures measures = measure(*exact);
    Report report{.total = measures, .parts = {{file.stem().string(), measures}}};
    if (options.porosity) report.porosity = measurePorosity(*part, measures, options, context);
    addReport(result, report, unit);
  } else {
    result.report = {{"unit", std::string(toString(unit))}, {"bodies", 0}, {"watertight", false}};
    addRow(result, "bodies", "0: the faces enclose no solid");
  }
  const bool listed = everyFace || part->faceCount() <= mostFaces;
  addRow(result, "faces", countText(part->faceCount()) + (listed ? "" : ", which --faces lists"));
  if (listed) addFaces(result, *part, unit);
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
  const bool step = extensionOf(file) == ".step" || extensionOf(file) == ".stp";
  if (!step) refuseOptions(arguments, {"--faces"}, "a file other than STEP");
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
    if (step) return measureStep(file, arguments.has("--faces"), options, context);
    addReport(result, measurePart(file, options, context), options.unit);
  }
  return result;
}

}  // namespace

Command measureCommand() {
  return {"measure", "Measure a document, mesh, STEP file or field",
          withMeshOptions(
              {{"FILE", "", "A document, a STEP, STL, 3MF, OBJ, OFF or PLY file, or a .csv field",
                Option::Count::one},
               defineOption(),
               partOption(),
               {"--envelope", "box|hull|FILE", "What density and pore size are measured in"},
               {"--quick", "", "Leave out the envelope, the pore size and the places of pieces"},
               {"--faces", "", "List the faces of a STEP file, however many they are"},
               {"--position", "COLUMNS", "A field's columns of position, with commas between"},
               {"--value", "COLUMNS", "A field's column of values, or three for a vector"}}),
          "Of a solid: volume, area, bounds, relative density, closed voids, loose pieces and the\n"
          "pore size. Of a field: the number of samples, their range and their bounds. The faces\n"
          "of a STEP file are listed by the numbers that a mapped coordinate system uses.\n\n"
          "Examples:\n"
          "  meso measure bracket.meso --json\n"
          "  meso measure stress.csv --value 'von Mises'",
          run};
}

}  // namespace meso::cli
