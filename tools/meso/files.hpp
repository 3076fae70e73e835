// The files that a command line names.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "command.hpp"
#include "meso/scene.hpp"

namespace meso::cli {

using Paths = std::vector<std::filesystem::path>;

/// Of the ASCII letters only.
std::string lowerCase(std::string text);
/// In lower case, with its dot.
std::string extensionOf(const std::filesystem::path& path);
bool isDocument(const std::filesystem::path& path);

/// Those of `--output`. Throws if one is named twice, or is the file `input`.
Paths outputsOf(const Arguments& arguments, const std::filesystem::path& input);

/// Reads a document and binds the values of `-D`. Throws Error with every fault, and if the
/// document imports one of `outputs`.
Scene loadScene(const std::filesystem::path& path, const Arguments& arguments,
                const Context& context, const Paths& outputs = {});

/// Throws if one of them cannot be written, and leaves them all as they are.
void checkWritable(const Paths& outputs);

}  // namespace meso::cli
