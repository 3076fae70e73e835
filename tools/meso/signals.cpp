#include "signals.hpp"

#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "diagnostics/codes.hpp"
#include "document/output_file.hpp"

namespace meso::cli {
namespace {

std::atomic<bool> stopping = false;

bool hasDefaultAction(int signal) {
  struct sigaction action {};
  return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_DFL;
}

/// A shell stops its loop or script only if the child died of the signal.
[[noreturn]] void dieOf(int signal) {
  std::signal(signal, SIG_DFL);
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  pthread_sigmask(SIG_UNBLOCK, &set, nullptr);
  std::raise(signal);
  _exit(128 + signal);
}

void onCrash(int signal) {
  abandonOutputs();
  dieOf(signal);
}

/// An output is put in place by renaming, so its number changes then. 0 stands for no file.
std::vector<ino_t> fileNumbers(const Paths& paths) {
  std::vector<ino_t> numbers;
  for (const std::filesystem::path& path : paths) {
    struct stat status {};
    numbers.push_back(stat(path.c_str(), &status) == 0 ? status.st_ino : 0);
  }
  return numbers;
}

/// Ends the process soon even if a full pipe or a stopped terminal blocks the last message.
void setDeadline() {
  const itimerval once{.it_value = {.tv_usec = 700'000}};
  std::signal(SIGALRM, SIG_DFL);
  setitimer(ITIMER_REAL, &once, nullptr);
}

}  // namespace

void watchSignals(const std::shared_ptr<Console>& console, const Paths& outputs) {
  // A write then fails with an error that is reported, in place of killing the process.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);

  // Sanitizers have their own handlers, and `nohup` ignores SIGHUP: those choices stand.
  for (const int signal : {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGXCPU}) {
    if (hasDefaultAction(signal)) std::signal(signal, onCrash);
  }
  sigset_t stops;
  sigemptyset(&stops);
  for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) {
    if (hasDefaultAction(signal)) sigaddset(&stops, signal);
  }

  // Every later thread inherits the mask, so only this one takes these signals.
  pthread_sigmask(SIG_BLOCK, &stops, nullptr);
  std::thread([console, outputs, stops, before = fileNumbers(outputs)] {
    int signal = 0;
    if (sigwait(&stops, &signal) != 0) return;
    stopping = true;
    abandonOutputs();
    setDeadline();
    const char* hint =
        fileNumbers(outputs) == before ? "" : "Outputs that were already written are whole.";
    console->finish({.diagnostics = {diagnose(Code::cancelled, {"meso"}, "interrupted", hint)}});
    dieOf(signal);
  }).detach();
}

int finishUnlessStopping(Console& console, Result result) {
  while (stopping) pause();
  return console.finish(std::move(result));
}

}  // namespace meso::cli
