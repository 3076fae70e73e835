#include "progress_bar.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace meso::cli {
namespace {

std::string timeText(double seconds) {
  const auto whole = static_cast<long>(std::ceil(std::min(seconds, 1e9)));
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

}  // namespace

void ProgressBar::update(std::string_view stage, double fraction) {
  fraction = fraction > 0 ? std::min(fraction, 1.0) : 0;
  // The next part goes through the same stage again. Threads may report a little out of order.
  const bool again = fraction < fraction_ / 2;
  if (stage != stage_ || again) {
    stage_ = stage;
    stageBegan_ = advanced_ = Clock::now();
    fraction_ = fraction;
  } else if (fraction > fraction_) {
    advanced_ = Clock::now();
    fraction_ = fraction;
  }
}

std::string ProgressBar::line(std::size_t columns) const {
  using Seconds = std::chrono::duration<double>;
  const Clock::time_point now = Clock::now();
  if (Seconds(now - began_).count() < 0.3) return {};

  const double spent = Seconds(now - stageBegan_).count();
  const double whole = fraction_ > 0 ? Seconds(advanced_ - stageBegan_).count() / fraction_ : 0;
  // A stage that reports nothing, or has outrun its estimate, shows the time spent instead.
  const std::string time =
      whole > spent ? timeText(whole - spent) + " left" : timeText(spent) + " so far";

  constexpr std::size_t roomForText = 56, widest = 30;
  const std::size_t width = std::clamp(columns, roomForText, roomForText + widest) - roomForText;
  const std::string done(static_cast<std::size_t>(fraction_ * width), '#');
  const std::string bar = width > 0 ? fmt::format("[{:.<{}}] ", done, width) : "";
  return fmt::format("{}{:3.0f}% {}, {}", bar, std::floor(100 * fraction_), stage_, time)
      .substr(0, columns - 1);
}

}  // namespace meso::cli
