#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <mutex>

#include "diagnostics/codes.hpp"
#include "meso/context.hpp"

namespace meso {
namespace {

/// Edits from a to b, whatever the letter case; swapping two neighbours is one edit.
std::size_t editDistance(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
           std::tolower(static_cast<unsigned char>(b[j - 1]));
  };
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        row[j] = i + j;
        continue;
      }
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
    older.swap(old);
    old.swap(row);
  }
  return old.back();
}

std::recursive_mutex callbackMutex;

}  // namespace

std::span<const CodeInfo> codeTable() {
  static constexpr std::array table{
#define MESO_CODE(name, code, severity, meaning, hint) \
  CodeInfo{code, Severity::severity, meaning, hint},
#include "diagnostics/codes.def"
#undef MESO_CODE
  };
  return table;
}

Diagnostic diagnose(Code code, SourceLocation location, std::string message, std::string hint) {
  const CodeInfo& info = codeTable()[static_cast<std::size_t>(code)];
  if (hint.empty()) hint = info.hint;
  return {info.severity, std::string(info.code), std::move(message), std::move(hint),
          std::move(location)};
}

void fail(Code code, SourceLocation location, std::string message, std::string hint) {
  throw Error(diagnose(code, std::move(location), std::move(message), std::move(hint)));
}

std::string suggestion(std::string_view name, const std::vector<std::string>& known) {
  // Each of a thousand faults may ask.
  constexpr std::size_t longestName = 200, mostLetters = 400'000;
  if (name.size() > longestName || known.size() * name.size() * name.size() > mostLetters)
    return {};
  const std::string* nearest = nullptr;
  std::size_t least = name.size() / 3 + 2;
  for (const std::string& candidate : known) {
    if (candidate.size() >= name.size() + least) continue;
    const std::size_t distance = editDistance(name, candidate);
    if (distance < least && distance < std::max(name.size(), candidate.size())) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest ? fmt::format("Did you mean '{}'?", *nearest) : std::string();
}

bool hasErrors(const Diagnostics& diagnostics) {
  return std::any_of(diagnostics.begin(), diagnostics.end(),
                     [](const Diagnostic& d) { return d.severity == Severity::error; });
}

std::string toString(const Diagnostic& diagnostic) {
  const SourceLocation& at = diagnostic.location;
  std::string place = at.file;
  if (at.line > 0) place += fmt::format(":{}", at.line);
  if (at.line > 0 && at.column > 0) place += fmt::format(":{}", at.column);
  return fmt::format("{}{}{}[{}]: {}", place, place.empty() ? "" : ": ",
                     diagnostic.severity == Severity::error ? "error" : "warning", diagnostic.code,
                     diagnostic.message);
}

Error::Error(Diagnostics diagnostics) : diagnostics_(std::move(diagnostics)) {
  for (const Diagnostic& diagnostic : diagnostics_) {
    if (!text_.empty()) text_ += '\n';
    text_ += toString(diagnostic);
  }
}

Error::Error(Diagnostic diagnostic) : Error(Diagnostics{std::move(diagnostic)}) {}

void Context::progress(std::string_view stage, double fraction) const {
  if (!onProgress) return;
  const std::scoped_lock lock(callbackMutex);
  onProgress(stage, fraction);
}

void Context::warn(const Diagnostic& warning) const {
  if (!onWarning) return;
  const std::scoped_lock lock(callbackMutex);
  onWarning(warning);
}

void Context::throwIfCancelled() const {
  if (cancelled && cancelled()) fail(Code::cancelled, {}, "cancelled");
}

}  // namespace meso
