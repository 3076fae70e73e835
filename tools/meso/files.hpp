// The files that a command line names.
#pragma once

#include <deque>
#include <filesystem>
#include <string>
#include <vector>

#include "command.hpp"
#include "document/document_file.hpp"
#include "meso/build.hpp"

namespace meso::cli {

using Paths = std::vector<std::filesystem::path>;

/// Of the ASCII letters only.
std::string lowerCase(std::string text);
/// In lower case, with its dot.
std::string extensionOf(const std::filesystem::path& path);
/// Also a package that a desktop has named `.zip`.
bool isDocument(const std::filesystem::path& path);

/// Those of `--output`. Throws if one is named twice, or is the file `input`.
Paths outputsOf(const Arguments& arguments, const std::filesystem::path& input);

/// Reads a document and binds the values of `-D`. Throws Error with every fault.
Scene loadScene(const std::filesystem::path& path, const Arguments& arguments,
                const Context& context);

/// Copies of a document that appear together at `commit`, or not at all.
class PendingDocuments {
 public:
  /// Throws if one of them cannot be written.
  PendingDocuments(const Document& document, const Paths& outputs);
  void commit();

 private:
  std::deque<StagedDocument> staged_;
};

/// Saves the document to those outputs that are documents, and builds its scene into the others.
Result writeOutputs(const Document& document, const Scene& scene, const Paths& outputs,
                    const BuildOptions& options, const Context& context);

}  // namespace meso::cli
