#include "files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "diagnostics/codes.hpp"
#include "options.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

void refuseToOverwrite(const fs::path& input, const Paths& outputs) {
  for (const fs::path& output : outputs) {
    std::error_code missing;
    if (fs::equivalent(input, output, missing)) {
      fail(Code::writeFailed, {output.string()},
           fmt::format("the output would overwrite the input '{}'", input.string()),
           "Give the output another name.");
    }
  }
}

}  // namespace

std::string lowerCase(std::string text) {
  for (char& letter : text) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return text;
}

std::string extensionOf(const fs::path& path) { return lowerCase(path.extension().string()); }

bool isDocument(const fs::path& path) {
  const std::string extension = extensionOf(path);
  return extension == ".meso" || extension == ".mesoz" || extension == ".zip";
}

Paths outputsOf(const Arguments& arguments, const fs::path& input) {
  Paths outputs, places;
  for (const std::string& name : arguments.all("--output")) {
    std::error_code error;
    const fs::path place = fs::weakly_canonical(fs::absolute(name, error), error);
    if (!error && std::find(places.begin(), places.end(), place) != places.end()) {
      fail(Code::usage, {"--output"}, fmt::format("'{}' is named twice", name),
           "Name each output once.");
    }
    places.push_back(place);
    outputs.emplace_back(name);
  }
  refuseToOverwrite(input, outputs);
  return outputs;
}

Scene loadScene(const fs::path& path, const Arguments& arguments, const Context& context) {
  const SceneOptions options = sceneOptions(arguments);
  Diagnostics found;
  const std::optional<Document> document = readDocument(path, found);
  if (!document) throw Error(std::move(found));
  if (hasErrors(found)) throw Error(validate(path, options, context));
  for (const Diagnostic& warning : found) context.warn(warning);
  return Scene(*document, options, context);
}

PendingDocuments::PendingDocuments(const Document& document, const Paths& outputs) {
  for (const fs::path& output : outputs) staged_.emplace_back(document, output);
}

void PendingDocuments::commit() {
  std::vector<OutputFile> files;
  for (StagedDocument& document : staged_) {
    for (OutputFile& file : document.outputs()) files.push_back(std::move(file));
  }
  OutputFile::commitAll(files);
}

Result writeOutputs(const Document& document, const Scene& scene, const Paths& outputs,
                    const BuildOptions& options, const Context& context) {
  Paths documents, geometry;
  for (const fs::path& output : outputs) {
    (isDocument(output) ? documents : geometry).push_back(output);
  }
  PendingDocuments pending(document, documents);
  std::optional<Report> report;
  if (!geometry.empty()) report = build(scene, geometry, options, context);
  pending.commit();

  Result result;
  addOutputs(result, outputs);
  if (report) addReport(result, *report, options.unit);
  return result;
}

}  // namespace meso::cli
