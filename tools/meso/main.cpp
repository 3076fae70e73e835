// The meso command. docs/commands.md is its manual.

#include <cxxabi.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <new>
#include <optional>
#include <thread>

#include "command_line.hpp"
#include "console.hpp"
#include "diagnostics/codes.hpp"
#include "sdf_words.hpp"
#include "signals.hpp"

namespace meso::cli {
namespace {

/// The clock drives the bar, as a kernel may be silent for minutes.
void keepDrawing(const std::shared_ptr<Console>& console) {
  std::thread([console] {
    while (true) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      console->drawProgress();
    }
  }).detach();
}

/// Leaves only the options after `sdf`. Its other words may begin with a minus or stand for files,
/// which the parser of options would misread. Gives nothing for another command.
std::optional<Program> takeProgram(std::vector<std::string>& words, Console& console) {
  auto name = std::find_if(words.begin(), words.end(),
                           [](const std::string& word) { return word != "--json"; });
  if (name == words.end() || *name++ != "sdf") return {};
  const auto list = std::make_shared<WordList>(std::vector(name, words.end()));
  console.setExcerpts([list](const SourceLocation& place) { return list->excerpt(place); });
  WordList::Parted parted = list->read(sdfCommand().options);
  words.erase(name, words.end());
  words.insert(words.end(), parted.options.begin(), parted.options.end());
  if (asksForJson(words)) console.useJson();
  return std::move(parted.program);
}

Result run(std::vector<std::string> words, const std::shared_ptr<Console>& console) {
  const std::vector<Command> commands{buildCommand(),    fillCommand(), sdfCommand(),
                                      validateCommand(), infoCommand(), measureCommand(),
                                      convertCommand(),  cellsCommand()};
  const std::optional<Program> program = takeProgram(words, *console);
  std::variant<Invocation, Result> parsed = parseCommandLine(commands, words);
  if (const auto* answer = std::get_if<Result>(&parsed)) return *answer;

  auto& [command, arguments] = std::get<Invocation>(parsed);
  if (!command->run) arguments.values.insert({"--output", {"out.ply"}});
  const std::vector<std::string> outputs = arguments.all("--output");
  watchSignals(console, {outputs.begin(), outputs.end()});
  if (console->showsProgress()) keepDrawing(console);
  Context context = console->context();
  // Every thread that works asks this, whichever library began it.
  context.cancelled = [] {
    guardStack();
    return false;
  };
  if (!command->run) return runSdf(program.value_or(Program{}), arguments, context);
  return command->run(arguments, context);
}

/// Of the exception in hand. Those of OpenCASCADE share no base with the standard ones.
std::string exceptionType() {
  const std::type_info* type = abi::__cxa_current_exception_type();
  if (type == nullptr) return "an exception";
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr), std::free);
  return name ? name.get() : type->name();
}

Result runCatching(const std::vector<std::string>& words, const std::shared_ptr<Console>& console) {
  const auto outOfMemory = [&] {
    return console->faultInLastStep(Code::tooLarge, "out of memory",
                                    "Use fewer cells, a coarser --tolerance or a smaller input.");
  };
  const auto failure = [&](const std::string& cause) {
    return console->faultInLastStep(Code::buildFailed, "the work failed with " + cause);
  };
  try {
    return run(words, console);
  } catch (const Error& error) {
    return {.diagnostics = error.diagnostics()};
  } catch (const std::bad_alloc&) {
    return {.diagnostics = {outOfMemory()}};
  } catch (const std::exception& error) {
    return {.diagnostics = {failure(exceptionType() + " (" + error.what() + ")")}};
  } catch (...) {
    const std::string type = exceptionType();
    return {.diagnostics = {type == "Standard_OutOfMemory" ? outOfMemory() : failure(type)}};
  }
}

}  // namespace
}  // namespace meso::cli

int main(int argc, char** argv) {
  using namespace meso::cli;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto console = std::make_shared<Console>(asksForJson(words));
  watchCrashes(console);
  return finishUnlessStopping(*console, runCatching(words, console));
}
