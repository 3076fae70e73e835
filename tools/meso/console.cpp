#include "console.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "diagnostics/codes.hpp"

namespace meso::cli {
namespace {

/// Returns a descriptor for the real stdout, or -1 if it was closed.
int takeStdout() {
  const int out = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  // This also fills closed standard descriptors, which an output file would otherwise be given.
  int null = 0;
  while (null >= 0 && null <= STDERR_FILENO) null = open("/dev/null", O_RDWR);
  dup2(null, STDOUT_FILENO);
  close(null);
  return out;
}

std::size_t terminalColumns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

Object toObject(const Diagnostic& diagnostic) {
  const SourceLocation& at = diagnostic.location;
  return {{"severity", diagnostic.severity == Severity::error ? "error" : "warning"},
          {"code", diagnostic.code},
          {"message", diagnostic.message},
          {"hint", diagnostic.hint},
          {"file", at.file},
          {"line", at.line},
          {"column", at.line > 0 ? at.column : 0}};
}

int exitStatus(const Diagnostics& diagnostics) {
  for (const Diagnostic& diagnostic : diagnostics) {
    if (diagnostic.code == codeTable()[static_cast<std::size_t>(Code::usage)].code) return 2;
  }
  return hasErrors(diagnostics) ? 1 : 0;
}

}  // namespace

Console::Console(bool json) : json_(json), terminal_(isatty(STDERR_FILENO)), out_(takeStdout()) {
  prepareCrashReport();
}

void Console::useJson() { json_ = true; }

void Console::setExcerpts(Excerpts excerpts) {
  const std::scoped_lock lock(mutex_);
  excerpts_ = std::move(excerpts);
}

Context Console::context() {
  Context context;
  context.onWarning = [this](const Diagnostic& warning) {
    const std::scoped_lock lock(mutex_);
    if (!finished_ && print(warning)) crashReport_.addEarlier(toJson(toObject(warning)));
  };
  context.onProgress = [this](std::string_view stage, double fraction) {
    const std::scoped_lock lock(mutex_);
    if (terminal_) bar_.update(stage, fraction);
    if (stage == stage_) return;
    stage_ = stage;
    prepareCrashReport();
  };
  return context;
}

void Console::noteReading(const std::string& file) {
  const std::scoped_lock lock(mutex_);
  file_ = file;
  stage_.clear();
  prepareCrashReport();
}

Diagnostic Console::inLastStep(Code code, const std::string& cause, std::string hint) const {
  std::string message = cause;
  if (!file_.empty()) message += "; the last file read was '" + file_ + "'";
  if (!stage_.empty()) message += "; the last stage was '" + stage_ + "'";
  if (hint.empty()) {
    hint =
        "A damaged input can cause this, so export it again. If it is sound, this is a fault "
        "in Meso or in one of its libraries; please report it.";
  }
  return diagnose(code, {"meso"}, message, std::move(hint));
}

Diagnostic Console::faultInLastStep(Code code, const std::string& cause, std::string hint) {
  const std::scoped_lock lock(mutex_);
  return inLastStep(code, cause, std::move(hint));
}

void Console::prepareCrashReport() {
  const Diagnostic fault = inLastStep(Code::buildFailed, std::string(CrashReport::causeMark), {});
  crashReport_.setFault(toString(fault) + "\n  hint: " + fault.hint + "\n",
                        toJson(toObject(fault)));
}

int Console::reportCrash(std::string_view cause) const noexcept {
  if (const int status = status_; status >= 0) return status;
  if (terminal_) writeAll(STDERR_FILENO, "\n");
  crashReport_.print(cause, json_ ? out_ : -1);
  return 1;
}

void Console::drawProgress() {
  const std::scoped_lock lock(mutex_);
  if (!finished_) replaceProgress(bar_.line(terminalColumns()));
}

void Console::replaceProgress(const std::string& line) {
  if (line.empty() && drawnWidth_ == 0) return;
  const std::string blanks(std::max(drawnWidth_, line.size()) - line.size(), ' ');
  writeAll(STDERR_FILENO, "\r" + line + blanks + "\r");
  drawnWidth_ = line.size();
}

bool Console::print(const Diagnostic& diagnostic) {
  std::string text = toString(diagnostic) + "\n";
  if (excerpts_) text += excerpts_(diagnostic.location);
  if (!diagnostic.hint.empty()) text += "  hint: " + diagnostic.hint + "\n";
  if (!printed_.insert(text).second) return false;
  diagnostics_.push_back(diagnostic);
  replaceProgress({});
  writeAll(STDERR_FILENO, text);
  return true;
}

int Console::finish(Result result) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(finished_, true)) return exitStatus(diagnostics_);
  replaceProgress({});
  for (const Diagnostic& diagnostic : result.diagnostics) print(diagnostic);

  if (json_) {
    List diagnostics;
    for (const Diagnostic& diagnostic : diagnostics_) {
      diagnostics.emplace_back(toObject(diagnostic));
    }
    result.report.emplace(result.report.begin(), "ok", !hasErrors(diagnostics_));
    result.report.emplace_back("diagnostics", std::move(diagnostics));
    result.text = toJson(std::move(result.report)) + "\n";
  }
  status_ = 1;
  // A reader that stops early, such as `head`, has all that it wants.
  if (const int error = writeAll(out_, result.text); error != 0 && error != EPIPE) {
    print(diagnose(Code::writeFailed, {"stdout"},
                   "cannot print the result: " + std::generic_category().message(error)));
  }
  return status_ = exitStatus(diagnostics_);
}

}  // namespace meso::cli
