// Reads a file whole, whatever kind of thing its name leads to.
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "document/limits.hpp"
#include "mesher/memory.hpp"

namespace meso {
namespace {

class Input {
 public:
  Input(const std::filesystem::path& path, const std::string& name, const SourceLocation& from,
        std::string hint)
      : path_(path), name_(name), from_(from), hint_(std::move(hint)) {}
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  ~Input() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  std::string read(const ReadingCheck& wantsMore) {
    struct stat status {};
    if (stat(path_.c_str(), &status) != 0) refuse(errno);
    if (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)) refuse("it is a device");
    if (S_ISDIR(status.st_mode)) refuse("it is a folder");
    // Opening a pipe would otherwise wait for a writer for ever.
    descriptor_ = open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor_ < 0) refuse(errno);
    const std::uint64_t size = S_ISREG(status.st_mode) ? status.st_size : 0;
    requireWithinLimit(size);
    requireContent(size);
    requireMemory(size);

    std::string bytes;
    if (S_ISFIFO(status.st_mode)) awaitWriter(bytes);
    fcntl(descriptor_, F_SETFL, 0);
    std::array<char, 1 << 16> piece{};
    while (const ssize_t count = ::read(descriptor_, piece.data(), piece.size())) {
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) refuse(errno);
      bytes.append(piece.data(), count);
      requireWithinLimit(bytes.size());
      if (wantsMore && !wantsMore(bytes, std::max<std::uint64_t>(size, bytes.size()))) break;
      if (bytes.capacity() < size) bytes.reserve(size);
    }
    return bytes;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    fail(Code::missingFile, from_, fmt::format("cannot read '{}': {}", name_, cause), hint_);
  }
  [[noreturn]] void refuse(int error) const { refuse(std::generic_category().message(error)); }

  void requireWithinLimit(std::uint64_t size) const {
    if (size <= limits::fileBytes) return;
    fail(Code::tooLarge, from_,
         fmt::format("'{}' is larger than {} GiB", name_, limits::fileBytes / limits::gibibyte),
         "Export it with fewer triangles or samples, or in a binary format.");
  }

  void requireMemory(std::uint64_t size) const {
    if (size <= limits::sparseBytes) return;
    if (const double room = memoryAllowance(0); static_cast<double>(size) > room) {
      fail(Code::tooLarge, from_,
           fmt::format("'{}' has {}, and the memory has room for {}", name_,
                       describeBytes(static_cast<double>(size)), describeBytes(room)),
           "Export it with fewer triangles or samples, or in a binary format.");
    }
  }

  /// A download that never arrived takes no room on disk, but would fill the memory.
  void requireContent(std::uint64_t size) const {
    if (size <= limits::sparseBytes) return;
    const std::uint64_t enough = size / 1000;
    std::uint64_t written = 0;
    for (off_t end = 0; written < enough;) {
      const off_t start = lseek(descriptor_, end, SEEK_DATA);
      if (start < 0 && errno == ENXIO) {
        fail(Code::tooLarge, from_,
             fmt::format("'{}' is a sparse file of {} bytes, of which {} were ever written", name_,
                         size, written),
             "Copy or export it again.");
      }
      end = start < 0 ? start : lseek(descriptor_, start, SEEK_HOLE);
      if (end <= start) break;
      written += end - start;
    }
    lseek(descriptor_, 0, SEEK_SET);
  }

  /// A writer may take any time once it has opened the pipe.
  void awaitWriter(std::string& bytes) const {
    constexpr int milliseconds = 1500;
    pollfd pipe{.fd = descriptor_, .events = POLLIN};
    if (poll(&pipe, 1, milliseconds) != 0) return;
    char first = 0;
    const ssize_t count = ::read(descriptor_, &first, 1);
    if (count == 0) refuse("it is a pipe that nothing writes to");
    if (count == 1) bytes += first;
  }

  const std::filesystem::path& path_;
  const std::string& name_;
  const SourceLocation& from_;
  std::string hint_;
  int descriptor_ = -1;
};

}  // namespace

std::string readFile(const std::filesystem::path& path, const std::string& name,
                     const SourceLocation& from, std::string hint, const ReadingCheck& wantsMore) {
  if (const auto observe = fileObserver.load()) observe(name);
  return Input(path, name, from, std::move(hint)).read(wantsMore);
}

}  // namespace meso
