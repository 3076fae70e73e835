#include "options.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "diagnostics/codes.hpp"
#include "files.hpp"

namespace meso::cli {
namespace {

[[noreturn]] void failOnValue(const std::string& key, const std::string& text,
                              std::string_view expected, std::string_view example) {
  fail(Code::usage, {key}, fmt::format("'{}' is not {}", text, expected),
       fmt::format("For example: {} {}", key, example));
}

/// Takes a number from the front of `text`. Gives 0 unless it is finite and above 0.
template <class Number>
Number takePositive(std::string_view& text) {
  Number number = 0;
  text.remove_prefix(std::from_chars(text.data(), text.data() + text.size(), number).ptr -
                     text.data());
  return number > 0 && std::isfinite(number) ? number : 0;
}

template <class Number>
std::optional<Number> positive(const Arguments& arguments, const std::string& key,
                               std::string_view expected, std::string_view example) {
  if (!arguments.has(key)) return {};
  std::string_view rest = arguments.one(key);
  const auto number = takePositive<Number>(rest);
  if (number == 0 || !rest.empty()) failOnValue(key, arguments.one(key), expected, example);
  return number;
}

double memoryLimit(const Arguments& arguments) {
  const std::string key = "--max-memory";
  if (!arguments.has(key)) return 0;
  std::string_view rest = arguments.one(key);
  auto bytes = takePositive<double>(rest);
  if (rest.starts_with(' ')) rest.remove_prefix(1);
  const std::string suffix = lowerCase(std::string(rest));
  if (bytes > 0 && (suffix.empty() || suffix == "b")) return bytes;
  for (const std::string prefix : {"k", "m", "g", "t", "p"}) {
    bytes *= 1024;
    const bool named = suffix == prefix || suffix == prefix + "b" || suffix == prefix + "ib";
    if (named && bytes > 0) return bytes;
  }
  failOnValue(key, arguments.one(key), "an amount of memory", "16G");
}

BuildOptions::Form formOf(const Arguments& arguments) {
  if (!arguments.has("--as")) return BuildOptions::Form::solid;
  const std::string& form = arguments.one("--as");
  if (form == "beams") return BuildOptions::Form::beams;
  if (form == "facets") return BuildOptions::Form::facets;
  if (form != "splines" && form != "hexes") {
    fail(Code::usage, {"--as"}, fmt::format("'{}' is not beams, facets, splines or hexes", form));
  }
  fail(Code::unsupported, {"--as"}, fmt::format("this release cannot write {}", form),
       "Leave it out, for triangles in STL and 3MF and exact solids in STEP.");
}

BuildOptions::Solver solverOf(const Arguments& arguments) {
  const std::string key = "--solver";
  if (!arguments.has(key)) return BuildOptions::Solver::calculix;
  const std::vector<std::string> outputs = arguments.all("--output");
  if (std::none_of(outputs.begin(), outputs.end(),
                   [](const std::string& name) { return extensionOf(name) == ".inp"; })) {
    fail(Code::usage, {key}, "applies only to an .inp file", "Leave it out.");
  }
  const std::string name = lowerCase(arguments.one(key));
  if (name == "abaqus") return BuildOptions::Solver::abaqus;
  if (name != "calculix") failOnValue(key, arguments.one(key), "calculix or abaqus", "abaqus");
  return BuildOptions::Solver::calculix;
}

}  // namespace

Option documentArgument() { return {"DOC", "", "A .meso or .mesoz file", Option::Count::one}; }

Option defineOption() {
  return {"-D", "NAME=VALUE", "Override a parameter of the document; repeatable",
          Option::Count::any};
}

Option partOption() {
  return {"--part", "NAME", "Take only this part or fluid of the document; repeatable",
          Option::Count::any};
}

Option bodyOption() {
  return {"--body", "NAME", "Take only this body of a part file, by name or by number from 1"};
}

Option memoryOption() {
  return {"--max-memory", "SIZE", "Refuse work estimated to need more, such as 16G"};
}

Option outputOption(const std::string& extensions) {
  return {"-o,--output", "OUT", "A file to write, " + extensions + "; repeatable",
          Option::Count::oneOrMore};
}

std::vector<Option> withResolutionOptions(std::vector<Option> own) {
  own.insert(own.end(),
             {{"--tolerance", "T", "Distance allowed between mesh and true surface, in mm"},
              {"--spacing", "H", "Sample a uniform grid of this step, in mm, instead"},
              {"--unit", "UNIT", "Of outputs and reports: um, mm (default), cm, m or in"},
              memoryOption()});
  return own;
}

std::vector<Option> withMeshOptions(std::vector<Option> own) {
  own = withResolutionOptions(std::move(own));
  own.push_back({"--threads", "N", "Threads to use (default: all cores)"});
  return own;
}

std::vector<Option> withWriteOptions(std::vector<Option> own) {
  own.push_back({"--ascii", "", "Write STL and PLY as text"});
  own.push_back({"--as", "FORM",
                 "beams: centre lines and radii, to .3mf, .inp or .vtu; facets: the mesh as flat "
                 "faces, to .step"});
  own.push_back({"--solver", "NAME", "Whom an .inp is for: calculix (default) or abaqus"});
  return withMeshOptions(std::move(own));
}

SceneOptions sceneOptions(const Arguments& arguments) {
  return {.parameters = assignments(arguments, "-D"),
          .loader = standardLoader(),
          .memoryLimit = memoryLimit(arguments),
          .parts = arguments.all("--part")};
}

BuildOptions buildOptions(const Arguments& arguments) {
  constexpr std::string_view length = "a positive length in millimetres";
  constexpr int mostThreads = 1024;
  BuildOptions options;
  options.mesh.tolerance = positive<double>(arguments, "--tolerance", length, "0.02");
  options.mesh.spacing = positive<double>(arguments, "--spacing", length, "0.2");
  if (options.mesh.tolerance && options.mesh.spacing) {
    fail(Code::usage, {"--spacing"}, "cannot be given with --tolerance", "Give one or the other.");
  }
  options.mesh.memoryLimit = memoryLimit(arguments);
  options.unit = unitOf(arguments, "--unit").value_or(Unit::mm);
  options.ascii = arguments.has("--ascii");
  options.threads =
      std::min(positive<int>(arguments, "--threads", "a positive whole number", "4").value_or(0),
               mostThreads);
  options.as = formOf(arguments);
  options.solver = solverOf(arguments);
  if (arguments.has("--body")) {
    options.body = arguments.one("--body");
    if (options.body.empty()) failOnValue("--body", "", "a name or a number", "2");
  }
  return options;
}

std::optional<Unit> unitOf(const Arguments& arguments, const std::string& key) {
  if (!arguments.has(key)) return {};
  const std::optional<Unit> unit = parseUnit(arguments.one(key));
  if (!unit) failOnValue(key, arguments.one(key), "um, mm, cm, m or in", "in");
  return unit;
}

std::map<std::string, std::string> assignments(const Arguments& arguments, const std::string& key) {
  const auto trimmed = [](std::string text) {
    text.erase(0, text.find_first_not_of(' '));
    return text.erase(text.find_last_not_of(' ') + 1);
  };
  std::map<std::string, std::string> values;
  for (const std::string& text : arguments.all(key)) {
    const std::size_t equals = text.find('=');
    const std::string name = trimmed(text.substr(0, equals));
    const std::string value = equals == std::string::npos ? "" : trimmed(text.substr(equals + 1));
    if (name.empty() || value.empty()) {
      failOnValue(key, text, "of the form NAME=VALUE", "diameter=1.5");
    }
    values[name] = value;
  }
  return values;
}

void refuseOptions(const Arguments& arguments, const std::vector<std::string>& keys,
                   const std::string& what) {
  for (const std::string& key : keys) {
    if (arguments.has(key)) fail(Code::usage, {key}, "does not apply to " + what, "Leave it out.");
  }
}

}  // namespace meso::cli
