// Progress, warnings and cancellation for long work.
#pragma once

#include <functional>
#include <string_view>

#include "meso/diagnostic.hpp"

namespace meso {

/// Every member may be empty.
struct Context {
  /// `fraction` runs from 0 to 1 within each stage. Called from any thread, one call at a time.
  std::function<void(std::string_view stage, double fraction)> onProgress;
  /// Called from any thread, one call at a time.
  std::function<void(const Diagnostic&)> onWarning;
  /// Polled often, from several threads at once. True ends the work with the error `cancelled`.
  std::function<bool()> cancelled;

  void progress(std::string_view stage, double fraction) const;
  void warn(const Diagnostic& warning) const;
  void throwIfCancelled() const;
};

}  // namespace meso
