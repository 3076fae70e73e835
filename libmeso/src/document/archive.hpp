// ZIP archives in memory, through libzip.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "meso/context.hpp"

struct zip;

namespace meso {

bool looksLikeZip(std::string_view bytes);

/// The entries are paths and their bytes, and `level` runs from 1, the quickest, to 9. The same
/// input gives the same bytes, and Archive accepts them.
std::string zipOf(std::span<const std::pair<std::string_view, std::string_view>> entries, int level,
                  const Context& context = {});

/// Inflates entries on demand.
class Archive {
 public:
  /// Makes the fault of an archive that, for example, "is damaged". The hint may be empty.
  using Fault = std::function<Diagnostic(const std::string& cause, std::string hint)>;
  struct Entry {
    std::uint64_t index = 0, size = 0;
  };

  /// `bytes` must outlive it. Throws the fault, also if the contents are too large for its size,
  /// or for `outerSize` if it came out of a smaller archive.
  Archive(std::string_view bytes, Fault fault, std::size_t outerSize = SIZE_MAX);

  /// By normalised path.
  const std::map<std::string, Entry>& entries() const { return entries_; }
  /// `path` is one of those.
  std::string read(const std::string& path) const;
  /// The entry's name as it is stored, if that is in a code page and not in UTF-8. Else empty.
  std::string legacyName(const std::string& path) const;
  [[noreturn]] void refuse(const std::string& cause, std::string hint = {}) const;

 private:
  void listEntries(std::size_t size);

  Fault fault_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  /// An archive serves one thread at a time.
  mutable std::mutex mutex_;
  std::map<std::string, Entry> entries_;
};

}  // namespace meso
