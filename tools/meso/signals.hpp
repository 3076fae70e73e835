// Ends the process cleanly on Ctrl-C, without waiting for the work to notice, and on a crash.
#pragma once

#include <memory>

#include "console.hpp"
#include "files.hpp"

namespace meso::cli {

/// From now on a crash, or a library that calls `exit`, removes the temporary files, reports
/// `build-failed` and ends the process with status 1.
void watchCrashes(const std::shared_ptr<Console>& console);
/// Lets the report of a crash be made even if the calling thread overflows its stack. Cheap after
/// the first call.
void guardStack();

/// From now on SIGINT, SIGTERM, SIGHUP and SIGQUIT remove the temporary files, report `cancelled`
/// and end the process by that signal. Call it before any thread starts.
/// `outputs` are the files that the command will write.
void watchSignals(const std::shared_ptr<Console>& console, const Paths& outputs);

/// `console.finish`, but never returns once a signal has come: the work then fails for want of its
/// files, which is not the cause to report.
int finishUnlessStopping(Console& console, Result result);

}  // namespace meso::cli
