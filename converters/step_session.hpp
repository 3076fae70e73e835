// Guards the process-wide state of OpenCASCADE's STEP translator.
#pragma once

#include <Message_SequenceOfPrinters.hxx>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace meso {

/// While one lives, no other does, and the kernel prints nothing. It leaves the kernel's settings
/// as it found them, for a host program that uses the kernel too.
class StepSession {
 public:
  StepSession();
  StepSession(const StepSession&) = delete;
  StepSession& operator=(const StepSession&) = delete;
  ~StepSession();

  void set(const char* setting, const char* value);

 private:
  std::lock_guard<std::mutex> lock_;
  Message_SequenceOfPrinters printers_;
  std::vector<std::pair<const char*, std::string>> earlier_;
};

}  // namespace meso
