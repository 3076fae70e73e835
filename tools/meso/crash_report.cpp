#include "crash_report.hpp"

#include <unistd.h>

#include <cerrno>
#include <utility>

namespace meso::cli {

int writeAll(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = write(descriptor, text.data(), text.size());
    if (count < 0 && errno != EINTR) return errno;
    if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
  }
  return 0;
}

void CrashReport::addEarlier(std::string json) {
  Earlier& last = earlier_.empty() ? head_ : earlier_.back();
  earlier_.emplace_back().json = std::move(json) + ',';
  last.next = &earlier_.back();
}

void CrashReport::setFault(std::string text, std::string json) {
  fault_ = &faults_.emplace_back(Fault{std::move(text), std::move(json)});
}

void CrashReport::print(std::string_view cause, int jsonOutput) const noexcept {
  const auto withCause = [cause](int descriptor, std::string_view text) {
    const std::size_t mark = text.find(causeMark);
    writeAll(descriptor, text.substr(0, mark));
    writeAll(descriptor, cause);
    writeAll(descriptor, text.substr(mark + causeMark.size()));
  };
  const Fault* fault = fault_;
  if (fault == nullptr) return;
  withCause(STDERR_FILENO, fault->text);
  if (jsonOutput < 0) return;
  writeAll(jsonOutput, R"({"ok":false,"diagnostics":[)");
  for (const Earlier* each = head_.next; each != nullptr; each = each->next) {
    writeAll(jsonOutput, each->json);
  }
  withCause(jsonOutput, fault->json);
  writeAll(jsonOutput, "]}\n");
}

}  // namespace meso::cli
