// From the words of a command line to a subcommand and its arguments.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "command.hpp"

namespace meso::cli {

struct Invocation {
  const Command* command = nullptr;
  Arguments arguments;
};

/// Known before parsing, so that wrong usage is reported in JSON too.
bool asksForJson(const std::vector<std::string>& words);

/// `words` are those after the program's name. `--help` and `--version` give their Result at once.
/// Throws `usage`.
std::variant<Invocation, Result> parseCommandLine(const std::vector<Command>& commands,
                                                  const std::vector<std::string>& words);

}  // namespace meso::cli
