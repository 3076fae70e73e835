// .mesoz files: ZIP archives of a document and its files, through libzip.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "meso/document.hpp"

struct zip;

namespace meso {

inline constexpr std::string_view packagedDocumentName = "document.meso";

/// Bytes by path.
using NamedFiles = std::map<std::string, std::string>;

bool looksLikeZip(std::string_view bytes);

/// The same input gives the same bytes, and Package accepts them.
std::string pack(const std::string& xml, const NamedFiles& files);

/// Holds the archive in memory, so its file may be replaced, and inflates entries on demand.
class Package final : public FileSource {
 public:
  /// Throws `bad-package`, also if the contents are too large for the archive's size.
  Package(std::string bytes, std::string name);

  std::string read(const Text& src) const override;
  std::string nameOf(const Text& src) const override;
  /// The src by which the document would name itself.
  Text document() const;

 private:
  [[noreturn]] void refuse(const std::string& cause, std::string hint = {}) const;
  void listEntries();
  void findDocument();

  std::string bytes_, name_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  /// An archive serves one thread at a time.
  mutable std::mutex mutex_;
  struct Entry {
    std::uint64_t index = 0, size = 0;
  };
  std::map<std::string, Entry> entries_;
  std::filesystem::path document_;
};

}  // namespace meso
