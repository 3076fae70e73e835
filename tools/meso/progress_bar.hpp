// One line on a terminal that shows how far the work has come.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

namespace meso::cli {

/// Only makes text. Not safe for several threads.
class ProgressBar {
 public:
  void update(std::string_view stage, double fraction);
  /// Shorter than `columns`. Empty at first, so that quick work shows no bar.
  std::string line(std::size_t columns) const;

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point began_ = Clock::now(), stageBegan_ = began_, advanced_ = began_;
  std::string stage_ = "working";
  double fraction_ = 0;
};

}  // namespace meso::cli
