// The last message of a process that has crashed, made ahead of time.
#pragma once

#include <atomic>
#include <deque>
#include <string>
#include <string_view>

namespace meso::cli {

/// Returns the system's error number, or 0. Safe in a signal handler.
int writeAll(int descriptor, std::string_view text);

/// One thread at a time may change it, while any thread prints it.
class CrashReport {
 public:
  /// A diagnostic that has been shown, as JSON.
  void addEarlier(std::string json);
  /// The diagnostic as text and as JSON, with `causeMark` where the cause belongs.
  void setFault(std::string text, std::string json);
  static constexpr std::string_view causeMark = "<cause/>";

  /// Allocates nothing and takes no lock. The JSON goes to `jsonOutput`, unless that is negative.
  /// `cause` needs no escaping.
  void print(std::string_view cause, int jsonOutput) const noexcept;

 private:
  struct Fault {
    std::string text, json;
  };
  struct Earlier {
    std::string json;
    std::atomic<const Earlier*> next = nullptr;
  };

  // Nothing is ever removed, as a handler may be reading it.
  std::deque<Fault> faults_;
  std::deque<Earlier> earlier_;
  Earlier head_;
  std::atomic<const Fault*> fault_ = nullptr;
};

}  // namespace meso::cli
