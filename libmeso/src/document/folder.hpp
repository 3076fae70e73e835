// The rules for `src`, and files on disk.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "document/file_names.hpp"
#include "meso/document.hpp"

namespace meso {

/// The path with `.` and `..` resolved by their spelling; `..` can remain only at its start. Throws
/// `bad-src` for a URL or an absolute path.
std::filesystem::path relativePathOf(const Text& src);
bool leavesItsFolder(const std::filesystem::path& relative);

/// If set, is told the name of each file that is about to be read, for the report of a crash.
inline std::atomic<void (*)(const std::string&)> fileObserver = nullptr;

/// Sees all that is read so far, and the file's size as far as it is known. False ends the reading.
using ReadingCheck = std::function<bool(std::string_view start, std::uint64_t size)>;

/// Throws `missing-file` or `too-large`, placed at `from`. `name` is the file's name in messages.
std::string readFile(const std::filesystem::path& path, const std::string& name,
                     const SourceLocation& from, std::string hint = {},
                     const ReadingCheck& wantsMore = {});

/// Throws `missing-file` for a src that names nothing, with a hint from the names that do exist.
[[noreturn]] void failToFind(const Text& src, const std::string& name,
                             const std::vector<std::string>& neighbours);

/// Files that a src finds also with backslashes, or in another letter case or normalisation.
class StoredFiles : public FileSource {
 public:
  /// The src with the very name of the file that it finds. Unchanged if it finds none, or several.
  virtual Text respelt(const Text& src) const = 0;
  /// The same for every spelling of a file. Throws `bad-src`.
  virtual std::filesystem::path pathOf(const Text& src) const = 0;
};

class Folder final : public StoredFiles {
 public:
  explicit Folder(const std::filesystem::path& folder);
  std::string read(const Text& src) const override;
  std::string nameOf(const Text& src) const override;
  Text respelt(const Text& src) const override;
  std::filesystem::path pathOf(const Text& src) const override;

  /// Absolute, and past symbolic links.
  const std::filesystem::path& path() const { return path_; }
  /// Likewise for the file, except that its own name stays. Throws unless it is a regular file.
  std::filesystem::path find(const Text& src) const;

 private:
  struct Listing {
    std::filesystem::file_time_type changed;
    NameIndex index;
    std::vector<std::string> names;
  };
  std::shared_ptr<const Listing> listingOf(const std::filesystem::path& folder) const;

  std::filesystem::path spelling_, path_;
  mutable std::mutex mutex_;
  mutable std::map<std::filesystem::path, std::shared_ptr<const Listing>> listings_;
};

}  // namespace meso
