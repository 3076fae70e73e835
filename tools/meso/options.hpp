// The options that several subcommands share, and their meanings. All functions throw `usage`.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "command.hpp"
#include "meso/build.hpp"

namespace meso::cli {

Option documentArgument();
Option defineOption();
Option partOption();
Option bodyOption();
Option memoryOption();
Option outputOption(const std::string& extensions);

/// Adds to `own` those of every subcommand that plans a mesh.
std::vector<Option> withResolutionOptions(std::vector<Option> own);
/// The same, and those of a subcommand that makes one.
std::vector<Option> withMeshOptions(std::vector<Option> own);
/// The same, and those of a subcommand that writes geometry.
std::vector<Option> withWriteOptions(std::vector<Option> own);

SceneOptions sceneOptions(const Arguments& arguments);
BuildOptions buildOptions(const Arguments& arguments);
std::optional<Unit> unitOf(const Arguments& arguments, const std::string& key);
/// The `name=value` pairs of an option. Of two with one name, the later holds.
std::map<std::string, std::string> assignments(const Arguments& arguments, const std::string& key);
/// For an option that is given but means nothing for `what`.
void refuseOptions(const Arguments& arguments, const std::vector<std::string>& keys,
                   const std::string& what);

}  // namespace meso::cli
