#include "signals.hpp"

#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <exception>
#include <memory>
#include <thread>

#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "document/output_file.hpp"

namespace meso::cli {
namespace {

std::atomic<bool> stopping = false, ending = false;
/// Never destroyed, as other threads may use it to the last.
const std::shared_ptr<Console>* watched = nullptr;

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

[[noreturn]] void endByCrash(std::string_view cause) {
  static std::atomic_flag reporting;
  // Of several threads that crash at once, the first reports.
  while (reporting.test_and_set()) pause();
  setDeadline();
  abandonOutputs();
  _exit((*watched)->reportCrash(cause));
}

struct Crash {
  int signal;
  std::string_view cause;
};
constexpr std::array<Crash, 6> crashes{
    {{SIGSEGV, "the work crashed by a bad access to memory or a full stack (SIGSEGV)"},
     {SIGBUS, "the work crashed by a bad access to memory (SIGBUS)"},
     {SIGFPE, "the work crashed in its arithmetic (SIGFPE)"},
     {SIGILL, "the work crashed by an instruction that the processor lacks (SIGILL)"},
     {SIGABRT, "the work was aborted (SIGABRT)"},
     {SIGXCPU, "the work used up the processor time that the system allows (SIGXCPU)"}}};

void onCrash(int signal) {
  for (const Crash& crash : crashes) {
    if (crash.signal == signal) endByCrash(crash.cause);
  }
}

/// Where the handlers of one thread run.
class SignalStack {
 public:
  SignalStack() {
    stack_t earlier{};
    if (sigaltstack(nullptr, &earlier) != 0 || (earlier.ss_flags & SS_DISABLE) == 0) return;
    room_ = std::make_unique_for_overwrite<Room>();
    const stack_t own{.ss_sp = room_->data(), .ss_size = room_->size()};
    sigaltstack(&own, nullptr);
  }
  SignalStack(const SignalStack&) = delete;
  SignalStack& operator=(const SignalStack&) = delete;
  ~SignalStack() {
    const stack_t none{.ss_flags = SS_DISABLE};
    if (room_) sigaltstack(&none, nullptr);
  }

 private:
  using Room = std::array<char, 1 << 16>;
  std::unique_ptr<Room> room_;
};

}  // namespace

void guardStack() { thread_local const SignalStack stack; }

void watchCrashes(const std::shared_ptr<Console>& console) {
  watched = new std::shared_ptr<Console>(console);
  fileObserver = [](const std::string& file) { (*watched)->noteReading(file); };
  guardStack();
  struct sigaction action {};
  action.sa_handler = onCrash;
  action.sa_flags = SA_ONSTACK;
  // Sanitizers have their own handlers, which stand.
  for (const Crash& crash : crashes) {
    if (hasDefaultAction(crash.signal)) sigaction(crash.signal, &action, nullptr);
  }
  std::set_terminate([] { endByCrash("a thread failed, perhaps for want of memory"); });
  std::atexit([] {
    if (!ending) endByCrash("a library gave up");
  });
  // A write then fails with an error that is reported, in place of killing the process.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
}

void watchSignals(const std::shared_ptr<Console>& console, const Paths& outputs) {
  // `nohup` ignores SIGHUP, and that choice stands.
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
  ending = true;
  return console.finish(std::move(result));
}

}  // namespace meso::cli
