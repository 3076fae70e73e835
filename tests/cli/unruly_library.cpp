// Preloaded into the command, this stands in for a library that prints, and then fails in the way
// that the variable MISDEED names. It acts when a 3MF output is begun.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <string_view>
#include <thread>

/// Like the exceptions of OpenCASCADE, it is no std::exception.
struct ForeignFailure {};

namespace {

int descend(const volatile int* above) {
  const volatile int here = *above + 1;
  return here == 0 ? 0 : descend(&here) + here;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): lib3mf sets the name.
extern "C" int lib3mf_createmodel(void** /*model*/) {
  std::puts("chatter");
  std::fflush(stdout);
  const char* name = std::getenv("MISDEED");
  const std::string_view misdeed = name != nullptr ? name : "";
  const volatile int top = 0;
  if (misdeed == "overflow") return descend(&top);
  if (misdeed == "foreign") throw ForeignFailure();
  if (misdeed == "standard") throw std::out_of_range("no such face");
  if (misdeed == "memory") throw std::bad_alloc();
  if (misdeed == "thread") std::thread([] { throw ForeignFailure(); }).join();
  if (misdeed == "exit") std::exit(0);
  if (misdeed == "abort") std::abort();
  if (misdeed == "access") std::raise(SIGSEGV);
  if (misdeed == "bus") std::raise(SIGBUS);
  if (misdeed == "arithmetic") std::raise(SIGFPE);
  if (misdeed == "kill") std::raise(SIGKILL);
  return 1;
}
