// The meso command. docs/commands.md is its manual.

#include <chrono>
#include <new>
#include <thread>

#include "command_line.hpp"
#include "console.hpp"
#include "diagnostics/codes.hpp"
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

Result run(const std::vector<std::string>& words, const std::shared_ptr<Console>& console) {
  const std::vector<Command> commands{buildCommand(), fillCommand(),    validateCommand(),
                                      infoCommand(),  measureCommand(), convertCommand(),
                                      cellsCommand()};
  const std::variant<Invocation, Result> parsed = parseCommandLine(commands, words);
  if (const auto* answer = std::get_if<Result>(&parsed)) return *answer;

  const auto& [command, arguments] = std::get<Invocation>(parsed);
  const std::vector<std::string> outputs = arguments.all("--output");
  watchSignals(console, {outputs.begin(), outputs.end()});
  if (console->showsProgress()) keepDrawing(console);
  return command->run(arguments, console->context());
}

Result runCatching(const std::vector<std::string>& words, const std::shared_ptr<Console>& console) {
  try {
    return run(words, console);
  } catch (const Error& error) {
    return {.diagnostics = error.diagnostics()};
  } catch (const std::bad_alloc&) {
    return {.diagnostics = {diagnose(Code::tooLarge, {"meso"}, "out of memory",
                                     "Use fewer cells or a coarser --tolerance.")}};
  } catch (const std::exception& error) {
    return {.diagnostics = {diagnose(Code::buildFailed, {"meso"}, error.what())}};
  } catch (...) {
    return {.diagnostics = {diagnose(Code::buildFailed, {"meso"}, "a library failed")}};
  }
}

}  // namespace
}  // namespace meso::cli

int main(int argc, char** argv) {
  using namespace meso::cli;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto console = std::make_shared<Console>(asksForJson(words));
  return finishUnlessStopping(*console, runCatching(words, console));
}
