// What other subcommands need of `meso cells`.
#pragma once

#include <string>

namespace meso::cli {

/// Throws `unknown-name`, with the nearest standard cell as its hint.
[[noreturn]] void failOnUnknownCell(const std::string& name, const std::string& place);

}  // namespace meso::cli
