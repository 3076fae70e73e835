// What a subcommand is: its options, and a function from their values to a result.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "meso/context.hpp"
#include "value.hpp"

namespace meso::cli {

struct Option {
  enum class Count { optional, one, any, oneOrMore };

  /// `--long` or `-s,--long`; with no dash, the name of a positional argument.
  std::string names;
  /// What the help calls its value. Empty for a flag and for a positional argument.
  std::string valueName;
  std::string help;
  Count count = Count::optional;

  /// The last of its names.
  std::string key() const { return names.substr(names.rfind(',') + 1); }
};

/// The values given, by Option::key. A flag has one empty value.
struct Arguments {
  std::map<std::string, std::vector<std::string>> values;

  bool has(const std::string& key) const { return values.contains(key); }
  std::vector<std::string> all(const std::string& key) const {
    return has(key) ? values.at(key) : std::vector<std::string>();
  }
  /// Of an option that was given.
  const std::string& one(const std::string& key) const { return values.at(key).front(); }
};

struct Result {
  /// For people.
  std::string text;
  /// The same for --json, as schema/report.schema.json describes it.
  Object report;
  /// Faults that did not end the command. An error among them makes the exit status 1.
  Diagnostics diagnostics;
};

struct Command {
  std::string name, summary;
  std::vector<Option> options;
  /// Ends the help; holds an example.
  std::string details;
  /// Throws Error, with the code `usage` for a wrong command line. Never prints.
  Result (*run)(const Arguments&, const Context&) = nullptr;
};

Command buildCommand();
Command fillCommand();
Command validateCommand();
Command infoCommand();
Command measureCommand();
Command convertCommand();
Command cellsCommand();

}  // namespace meso::cli
