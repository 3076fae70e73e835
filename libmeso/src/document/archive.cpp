#include "document/archive.hpp"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "document/limits.hpp"

namespace meso {
namespace fs = std::filesystem;
namespace {

using Handle = std::unique_ptr<zip_t, void (*)(zip_t*)>;
using Source = std::unique_ptr<zip_source_t, void (*)(zip_source_t*)>;

/// The most that an archive may inflate to. Text meshes shrink to a twentieth; a bomb to a
/// thousandth.
std::uint64_t allowance(std::size_t archiveSize) {
  return std::min(64 * limits::mebibyte + 100 * std::uint64_t{archiveSize}, limits::unpackedBytes);
}

/// Goes by the mark that begins each, as libzip lists more entries than an archive declares.
bool hasTooManyEntries(std::string_view bytes) {
  constexpr std::string_view mark = "PK\1\2";
  for (std::uint64_t count = 0; count <= limits::entries; ++count) {
    const void* next = memmem(bytes.data(), bytes.size(), mark.data(), mark.size());
    if (next == nullptr) return false;
    bytes.remove_prefix(static_cast<const char*>(next) - bytes.data() + mark.size());
  }
  return true;
}

std::string methodName(zip_uint16_t method) {
  constexpr std::array<std::pair<int, const char*>, 6> names{
      {{9, "Deflate64"}, {12, "BZip2"}, {14, "LZMA"}, {93, "Zstandard"}, {95, "XZ"}, {98, "PPMd"}}};
  for (const auto& name : names) {
    if (name.first == method) return name.second;
  }
  return fmt::format("method {}", method);
}

Source sourceOf(std::string_view bytes) {
  Source source(zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr), zip_source_free);
  if (!source) throw std::bad_alloc();
  return source;
}

/// Null on failure, with the cause in `cause`.
Handle open(const Source& source, int flags, std::string& cause) {
  zip_error_t error;
  zip_error_init(&error);
  Handle archive(zip_open_from_source(source.get(), flags, &error), zip_discard);
  if (archive) {
    zip_source_keep(source.get());
  } else {
    cause = zip_error_strerror(&error);
  }
  zip_error_fini(&error);
  return archive;
}

[[noreturn]] void failToPack(const std::string& cause) {
  fail(Code::writeFailed, {}, fmt::format("cannot make the package: {}", cause));
}

void add(zip_t* archive, const std::string& name, std::string_view bytes, zip_int32_t method,
         int level) {
  // Noon of 1 January 1980: libzip converts through local time, and no clock changes at that hour.
  constexpr zip_uint16_t time = 12 << 11, date = 1 << 5 | 1;
  constexpr zip_uint32_t plainFile = 0100644U << 16;
  Source source = sourceOf(bytes);
  const zip_int64_t index = zip_file_add(archive, name.c_str(), source.get(), ZIP_FL_ENC_UTF_8);
  if (index >= 0) zip_source_keep(source.get());
  if (index < 0 || zip_set_file_compression(archive, index, method, level) != 0 ||
      zip_file_set_dostime(archive, index, time, date, 0) != 0 ||
      zip_file_set_external_attributes(archive, index, 0, ZIP_OPSYS_UNIX, plainFile) != 0) {
    failToPack(zip_strerror(archive));
  }
}

std::string pack(std::span<const std::pair<std::string_view, std::string_view>> entries,
                 zip_int32_t method, int level, const Context& context) {
  const Source target = sourceOf({});
  std::string cause;
  Handle archive = open(target, ZIP_TRUNCATE, cause);
  if (!archive) failToPack(cause);
  for (const auto& entry : entries) {
    add(archive.get(), std::string(entry.first), entry.second, method, level);
  }
  std::function<bool()> cancelled = context.cancelled;
  const auto poll = [](zip_t*, void* data) {
    return (*static_cast<std::function<bool()>*>(data))() ? 1 : 0;
  };
  if (cancelled) zip_register_cancel_callback_with_state(archive.get(), poll, nullptr, &cancelled);
  if (zip_close(archive.get()) != 0) {
    context.throwIfCancelled();
    failToPack(zip_strerror(archive.get()));
  }
  [[maybe_unused]] const zip_t* freedByClose = archive.release();

  zip_stat_t status;
  if (zip_source_stat(target.get(), &status) == 0 && zip_source_open(target.get()) == 0) {
    std::string bytes(status.size, '\0');
    const zip_int64_t count = zip_source_read(target.get(), bytes.data(), bytes.size());
    zip_source_close(target.get());
    if (std::cmp_equal(count, bytes.size())) return bytes;
  }
  failToPack(zip_error_strerror(zip_source_error(target.get())));
}

}  // namespace

bool looksLikeZip(std::string_view bytes) {
  // The last two begin an archive that was to be split, but had room in one piece.
  return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6") ||
         bytes.starts_with("PK\7\10PK") || bytes.starts_with("PK00PK");
}

std::string zipOf(std::span<const std::pair<std::string_view, std::string_view>> entries, int level,
                  const Context& context) {
  std::uint64_t total = 0;
  for (const auto& entry : entries) total += entry.second.size();
  std::string bytes = pack(entries, ZIP_CM_DEFLATE, level, context);
  return total <= allowance(bytes.size()) ? bytes : pack(entries, ZIP_CM_STORE, level, context);
}

Archive::Archive(std::string_view bytes, Fault fault, std::size_t outerSize)
    : fault_(std::move(fault)), archive_(nullptr, zip_discard) {
  if (hasTooManyEntries(bytes)) {
    refuse(fmt::format("has more than {} entries", limits::entries),
           "Leave out the files that are not needed.");
  }
  std::string cause;
  archive_ = open(sourceOf(bytes), ZIP_RDONLY, cause);
  if (!archive_) refuse(fmt::format("is damaged or cut short ({})", cause));
  listEntries(std::min(bytes.size(), outerSize));
}

void Archive::refuse(const std::string& cause, std::string hint) const {
  throw Error(fault_(cause, std::move(hint)));
}

void Archive::listEntries(std::size_t size) {
  std::uint64_t room = allowance(size);
  const std::uint64_t count = zip_get_num_entries(archive_.get(), 0);
  for (std::uint64_t index = 0; index < count; ++index) {
    zip_stat_t status;
    if (zip_stat_index(archive_.get(), index, 0, &status) != 0) {
      refuse(fmt::format("is damaged ({})", zip_strerror(archive_.get())));
    }
    // Some archivers on Windows write backslashes, and some programs a leading slash.
    const std::string name = withSlashes(status.name);
    const fs::path path = fs::path(name).relative_path().lexically_normal();
    if (!path.has_filename() || path == ".") continue;
    if (leavesItsFolder(path)) {
      refuse(fmt::format("has the entry '{}', which leads outside it", name));
    }
    if (*path.begin() == "__MACOSX") continue;
    if (status.size > room) {
      refuse(fmt::format("of {} bytes would inflate to more than {} MiB with the entry '{}'", size,
                         allowance(size) >> 20, name),
             "If you trust it, unzip it and use what is inside.");
    }
    room -= status.size;
    if (!entries_.emplace(path.string(), Entry{index, status.size}).second) {
      refuse(fmt::format("has the entry '{}' twice", name));
    }
  }
}

std::string Archive::legacyName(const std::string& path) const {
  const std::uint64_t index = entries_.at(path).index;
  const std::scoped_lock lock(mutex_);
  const char* stored = zip_get_name(archive_.get(), index, ZIP_FL_ENC_RAW);
  const char* read = zip_get_name(archive_.get(), index, ZIP_FL_ENC_GUESS);
  return stored && read && std::strcmp(stored, read) != 0 ? stored : "";
}

std::string Archive::read(const std::string& path) const {
  const Entry& entry = entries_.at(path);
  const std::scoped_lock lock(mutex_);
  if (zip_stat_t status; zip_stat_index(archive_.get(), entry.index, 0, &status) == 0) {
    if (status.encryption_method != ZIP_EM_NONE) {
      refuse(fmt::format("has the entry '{}' encrypted", path),
             "Unzip it with its password, and zip it again without one.");
    }
    if (status.comp_method != ZIP_CM_STORE && status.comp_method != ZIP_CM_DEFLATE) {
      refuse(fmt::format("has the entry '{}' compressed with {}, not with Deflate", path,
                         methodName(status.comp_method)),
             "Unzip it, and zip it again with the method Deflate.");
    }
  }
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen_index(archive_.get(), entry.index, 0), zip_fclose);
  std::string cause = file ? "its size is not the stated one" : zip_strerror(archive_.get());
  if (file) {
    // The stated size may be false, so memory is taken only as the bytes come. Reading on to the
    // end makes libzip compare the checksum.
    std::string bytes;
    std::array<char, 1 << 16> piece{};
    zip_int64_t count = 0;
    while (bytes.size() <= entry.size &&
           (count = zip_fread(file.get(), piece.data(), piece.size())) > 0) {
      if (bytes.size() + count > bytes.capacity()) {
        bytes.reserve(entry.size / 16 <= bytes.size() ? entry.size : entry.size / 16);
      }
      bytes.append(piece.data(), count);
    }
    if (count == 0 && bytes.size() == entry.size) return bytes;
    if (zip_error_code_zip(zip_file_get_error(file.get())) != ZIP_ER_OK) {
      cause = zip_file_strerror(file.get());
    }
  }
  refuse(fmt::format("has a damaged entry '{}' ({})", path, cause));
}

}  // namespace meso
