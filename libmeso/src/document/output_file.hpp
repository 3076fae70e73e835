// Outputs that appear whole or not at all.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string_view>

namespace meso {

/// A temporary file beside its target, which `commit` renames and the destructor otherwise removes.
/// A symbolic link is written through, and an earlier file's permissions are kept. Every failure
/// throws `write-failed`, with the target's name and the system's cause.
class OutputFile {
 public:
  /// Makes the temporary at once, so that a bad target shows before any long work.
  explicit OutputFile(const std::filesystem::path& target);
  OutputFile(OutputFile&&) noexcept;
  OutputFile& operator=(OutputFile&&) noexcept;
  ~OutputFile();

  const std::filesystem::path& target() const;
  /// For a library that opens the file itself, in place of `write`. The caller checks its result.
  const std::filesystem::path& temporaryPath() const;

  /// Appends. Not buffered, so give it large pieces.
  void write(std::string_view bytes);
  /// Overwrites or extends, and does not move the place where `write` appends. May be called from
  /// several threads at once.
  void writeAt(std::uint64_t offset, std::string_view bytes);

  void commit();
  /// Either all the targets are replaced, or all are left as they were.
  static void commitAll(std::span<OutputFile> files);

  struct State;

 private:
  std::unique_ptr<State> state_;
};

/// Removes every temporary and lets no further output be made, for a process about to call `_exit`.
/// A commit in progress ends first. Safe in a signal handler and from any thread.
void abandonOutputs() noexcept;

}  // namespace meso
