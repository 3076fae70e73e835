// The rules for `src`, and files on disk.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "meso/document.hpp"

namespace meso {

/// The path with `.` and `..` resolved by their spelling; `..` can remain only at its start. Throws
/// `bad-src` for a URL or an absolute path.
std::filesystem::path relativePathOf(const Text& src);
bool leavesItsFolder(const std::filesystem::path& relative);

/// Throws `missing-file`, placed at `from`. `name` is the file's name in messages.
std::string readFile(const std::filesystem::path& path, const std::string& name,
                     const SourceLocation& from, std::string hint = {});

/// Throws `missing-file` for a src that names nothing, with a hint from the names that do exist.
[[noreturn]] void failToFind(const Text& src, const std::string& name,
                             const std::vector<std::string>& neighbours);

class Folder final : public FileSource {
 public:
  explicit Folder(const std::filesystem::path& folder);
  std::string read(const Text& src) const override;
  std::string nameOf(const Text& src) const override;

  /// Absolute, and past symbolic links.
  const std::filesystem::path& path() const { return path_; }
  /// Likewise for the file, except that its own name stays. Throws unless it is a regular file.
  std::filesystem::path find(const Text& src) const;

 private:
  std::filesystem::path spelling_, path_;
};

}  // namespace meso
