#include "document/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <utility>

#include "diagnostics/codes.hpp"

namespace meso {
namespace fs = std::filesystem;

struct OutputFile::State {
  /// `resolved` is the target past its symbolic links. `backup` holds the earlier file during a
  /// commit of several.
  fs::path target, resolved, temporary, backup;
  int descriptor = -1;
  std::uint64_t written = 0;
  bool pending = false, backedUp = false;
  State* next = nullptr;

  ~State();
};

namespace {

using State = OutputFile::State;

std::atomic_flag busy;
State* firstPending = nullptr;
bool abandoned = false;

/// Guards the list of temporaries. A signal handler may wait for it, so its holder takes no signal
/// and allocates nothing.
class PendingLock {
 public:
  PendingLock() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &earlier_);
    while (busy.test_and_set(std::memory_order_acquire)) {
    }
  }
  PendingLock(const PendingLock&) = delete;
  PendingLock& operator=(const PendingLock&) = delete;
  ~PendingLock() {
    busy.clear(std::memory_order_release);
    pthread_sigmask(SIG_SETMASK, &earlier_, nullptr);
  }

 private:
  sigset_t earlier_{};
};

[[noreturn]] void failToWrite(const fs::path& target, std::string_view cause) {
  fail(Code::writeFailed, {target.string()},
       fmt::format("cannot write '{}': {}", target.string(), cause));
}

[[noreturn]] void failToWrite(const fs::path& target, int error) {
  if (error == ECANCELED) fail(Code::cancelled, {}, "cancelled");
  failToWrite(target, std::generic_category().message(error));
}

fs::path followLinks(const fs::path& target) {
  constexpr int mostLinks = 40;
  std::error_code error;
  fs::path path = fs::absolute(target, error);
  for (int i = 0; i < mostLinks; ++i) {
    const fs::path link = fs::read_symlink(path, error);
    if (error) return path;
    path = path.parent_path() / link;
  }
  failToWrite(target, ELOOP);
}

/// Returns the system's error number, or 0.
int createTemporary(State& state) {
  const PendingLock lock;
  if (abandoned) return ECANCELED;
  state.descriptor = open(state.temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (state.descriptor < 0) return errno;
  state.pending = true;
  state.next = std::exchange(firstPending, &state);
  return 0;
}

/// Returns the system's error number, or 0.
int replaceTarget(State& state, bool keepBackup) {
  const char* target = state.resolved.c_str();
  struct stat earlier {};
  if (stat(target, &earlier) == 0) {
    if (S_ISDIR(earlier.st_mode)) return EISDIR;
    chmod(state.temporary.c_str(), earlier.st_mode & 0777);
    // Some file systems have no hard links; there the target is absent for a moment.
    if (keepBackup && link(target, state.backup.c_str()) != 0 &&
        std::rename(target, state.backup.c_str()) != 0) {
      return errno;
    }
    state.backedUp = keepBackup;
  }
  if (std::rename(state.temporary.c_str(), target) != 0) return errno;
  state.pending = false;
  return 0;
}

void restoreTarget(const State& state) {
  if (state.backedUp) {
    // Renaming one link of a file onto another does nothing, and so leaves the backup.
    if (std::rename(state.backup.c_str(), state.resolved.c_str()) == 0)
      unlink(state.backup.c_str());
  } else if (!state.pending) {
    unlink(state.resolved.c_str());
  }
}

}  // namespace

OutputFile::State::~State() {
  if (descriptor >= 0) close(descriptor);
  const PendingLock lock;
  if (pending) unlink(temporary.c_str());
  State** link = &firstPending;
  while (*link && *link != this) link = &(*link)->next;
  if (*link) *link = next;
}

OutputFile::OutputFile(const fs::path& target) : state_(std::make_unique<State>()) {
  State& state = *state_;
  state.target = target;
  state.resolved = followLinks(target);
  struct stat earlier {};
  if (stat(state.resolved.c_str(), &earlier) == 0) {
    if (S_ISDIR(earlier.st_mode)) failToWrite(target, EISDIR);
    if (!S_ISREG(earlier.st_mode)) failToWrite(target, "it is not a regular file");
    if (access(state.resolved.c_str(), W_OK) != 0) failToWrite(target, errno);
  } else if (errno != ENOENT) {
    failToWrite(target, errno);
  }

  static std::atomic<unsigned> serial;
  int error = EEXIST;
  while (error == EEXIST) {
    const std::string stem = fmt::format(".meso-{}-{}", getpid(), serial++);
    state.temporary = state.resolved.parent_path() / (stem + ".tmp");
    state.backup = state.resolved.parent_path() / (stem + ".old");
    error = createTemporary(state);
  }
  if (error != 0) failToWrite(target, error);
}

OutputFile::OutputFile(OutputFile&&) noexcept = default;
OutputFile& OutputFile::operator=(OutputFile&&) noexcept = default;
OutputFile::~OutputFile() = default;

const fs::path& OutputFile::target() const { return state_->target; }
const fs::path& OutputFile::temporaryPath() const { return state_->temporary; }

void OutputFile::write(std::string_view bytes) {
  writeAt(state_->written, bytes);
  state_->written += bytes.size();
}

void OutputFile::writeAt(std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(state_->descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) failToWrite(state_->target, count < 0 ? errno : ENOSPC);
    bytes.remove_prefix(static_cast<std::size_t>(count));
    offset += static_cast<std::uint64_t>(count);
  }
}

void OutputFile::commit() { commitAll({this, 1}); }

void OutputFile::commitAll(std::span<OutputFile> files) {
  for (OutputFile& file : files) {
    if (close(std::exchange(file.state_->descriptor, -1)) != 0 && errno != EINTR) {
      failToWrite(file.target(), errno);
    }
  }
  std::size_t tried = 0;
  int error = 0;
  {
    const PendingLock lock;
    for (; tried < files.size() && error == 0; ++tried) {
      error = abandoned ? ECANCELED : replaceTarget(*files[tried].state_, tried + 1 < files.size());
    }
    for (std::size_t i = tried; i-- > 0;) {
      const State& state = *files[i].state_;
      if (error != 0) {
        restoreTarget(state);
      } else if (state.backedUp) {
        unlink(state.backup.c_str());
      }
    }
  }
  if (error != 0) failToWrite(files[tried - 1].target(), error);
}

void abandonOutputs() noexcept {
  const PendingLock lock;
  abandoned = true;
  for (const State* state = firstPending; state; state = state->next) {
    if (state->pending) unlink(state->temporary.c_str());
  }
}

}  // namespace meso
