// `meso measure` of a file that holds the samples of a field.
#pragma once

#include <filesystem>
#include <string>

#include "command.hpp"

namespace meso::cli {

/// By the extension.
bool isField(const std::filesystem::path& file);
/// The extensions, for a hint.
std::string fieldKinds();
/// Takes `--position` and `--value` from the arguments.
Result measureField(const std::filesystem::path& file, const Arguments& arguments);

}  // namespace meso::cli
