#include <fmt/core.h>

#include "options.hpp"

namespace meso::cli {
namespace {

Result run(const Arguments& arguments, const Context& context) {
  const SceneOptions options = sceneOptions(arguments);
  Result result;
  List documents;
  for (const std::string& file : arguments.all("DOC")) {
    const Diagnostics found = validate(std::filesystem::path(file), options, context);
    result.diagnostics.insert(result.diagnostics.end(), found.begin(), found.end());
    documents.emplace_back(Object{{"file", file}, {"valid", !hasErrors(found)}});
    result.text += fmt::format("{}: {}\n", file, hasErrors(found) ? "not valid" : "valid");
  }
  result.report.emplace_back("documents", std::move(documents));
  return result;
}

}  // namespace

Command validateCommand() {
  return {"validate",
          "Report every fault of documents, without building them",
          {{"DOC", "", ".meso or .mesoz files", Option::Count::oneOrMore},
           defineOption(),
           memoryOption()},
          "Each fault reads file:line:column: error[code]: message, and has a hint.\n\n"
          "Example:\n"
          "  meso validate bracket.meso",
          run};
}

}  // namespace meso::cli
