// All that the command prints: results on stdout, diagnostics and progress on stderr.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <set>
#include <string>

#include "command.hpp"
#include "crash_report.hpp"
#include "diagnostics/codes.hpp"
#include "progress_bar.hpp"

namespace meso::cli {

/// Safe to use from several threads.
class Console {
 public:
  /// Takes stdout for itself: what a library prints there from now on is dropped.
  explicit Console(bool json);

  /// For a `--json` that only shows once a file of words is read.
  void useJson();
  /// Gives the lines to print under a diagnostic at a place.
  using Excerpts = std::function<std::string(const SourceLocation&)>;
  void setExcerpts(Excerpts excerpts);

  /// Refers to this console.
  Context context();
  /// Whether stderr is a terminal, where `drawProgress` should be called every so often.
  bool showsProgress() const { return terminal_; }
  void drawProgress();

  /// Prints the result and gives the exit status. Only the first call prints.
  int finish(Result result);

  /// For faults that know no place of their own.
  void noteReading(const std::string& file);
  /// A fault of the work as a whole, which names the step that was begun last.
  Diagnostic faultInLastStep(Code code, const std::string& cause, std::string hint = {});
  /// In place of `finish`, and safe in a signal handler. Gives the exit status.
  int reportCrash(std::string_view cause) const noexcept;

 private:
  /// False if the same has been printed before.
  bool print(const Diagnostic& diagnostic);
  void replaceProgress(const std::string& line);

  Diagnostic inLastStep(Code code, const std::string& cause, std::string hint) const;
  void prepareCrashReport();

  std::atomic<bool> json_;
  const bool terminal_;
  const int out_;
  std::mutex mutex_;
  Excerpts excerpts_;
  ProgressBar bar_;
  std::size_t drawnWidth_ = 0;
  Diagnostics diagnostics_;
  std::set<std::string> printed_;
  bool finished_ = false;
  /// The file that was read last, and the stage that was begun after it, if any.
  std::string file_, stage_;
  CrashReport crashReport_;
  /// Not negative once stdout has had its one report.
  std::atomic<int> status_ = -1;
};

}  // namespace meso::cli
