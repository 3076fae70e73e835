#include "diagnostics/codes.hpp"
#include "options.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {

void checkKinds(const std::filesystem::path& input, const Paths& outputs) {
  for (const std::filesystem::path& output : outputs) {
    if (isDocument(input) && !isDocument(output)) {
      fail(Code::unknownFormat, {output.string()}, "a document converts only to .meso or .mesoz",
           "Use meso build to make STL, 3MF or STEP from it.");
    }
    if (!isDocument(input) && isDocument(output)) {
      fail(Code::unknownFormat, {output.string()}, "a part file does not convert to a document",
           "Use meso fill to begin a document from a part.");
    }
  }
}

Result run(const Arguments& arguments, const Context& context) {
  const std::filesystem::path input = arguments.one("IN");
  const BuildOptions options = buildOptions(arguments);
  const Paths outputs = outputsOf(arguments, input);
  checkKinds(input, outputs);

  Result result;
  if (isDocument(input)) {
    refuseOptions(arguments, {"--ascii", "--as", "--tolerance", "--unit", "--body"}, "a document");
    PendingDocuments(readDocument(input), outputs).commit();
    addOutputs(result, outputs);
  } else {
    const Report report = convert(input, outputs, options, context);
    addOutputs(result, outputs);
    addReport(result, report, options.unit);
  }
  return result;
}

}  // namespace

Command convertCommand() {
  std::vector<Option> options = withWriteOptions(
      {{"IN", "", "A document, or a STEP, IGES, BREP, STL, 3MF, OBJ, OFF or PLY file",
        Option::Count::one},
       bodyOption(),
       outputOption("of the same kind")});
  std::erase_if(options, [](const Option& option) { return option.key() == "--spacing"; });
  return {"convert", "Pack or unpack a document, or change a part's format", options,
          "A document converts to .meso or .mesoz, and a part to any format of build. A mesh is\n"
          "not resampled; --tolerance applies where exact faces or beams become triangles,\n"
          "and with --as facets it thins them out.\n\n"
          "Examples:\n"
          "  meso convert bracket.meso -o bracket.mesoz\n"
          "  meso convert bracket.step -o bracket.3mf",
          run};
}

}  // namespace meso::cli
