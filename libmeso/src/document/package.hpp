// .mesoz files: ZIP archives of a document and its files.
#pragma once

#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "document/archive.hpp"
#include "document/folder.hpp"

namespace meso {

inline constexpr std::string_view packagedDocumentName = "document.meso";

/// Throws `too-large` if the XML of a document has too many bytes.
void requireDocumentSize(std::uint64_t size, const std::string& name);

/// Bytes by path.
using NamedFiles = std::map<std::string, std::string>;

/// The same input gives the same bytes, and Package accepts them.
std::string pack(const std::string& xml, const NamedFiles& files);

/// Holds the archive in memory, so its file may be replaced, and inflates entries on demand.
class Package final : public StoredFiles {
 public:
  /// Throws `bad-package`, also if the contents are too large for the archive's size.
  Package(std::string bytes, std::string name);

  std::string read(const Text& src) const override;
  std::string nameOf(const Text& src) const override;
  Text respelt(const Text& src) const override;
  /// That of the entry that the src finds, or else of the one that the package lacks.
  std::filesystem::path pathOf(const Text& src) const override;
  /// The src by which the document would name itself.
  Text document() const;

 private:
  /// The entries' names as one code page gives them.
  struct Reading {
    std::filesystem::path folder;
    NameIndex index;
  };

  void open(std::size_t outerSize);
  void findDocument();
  const std::vector<Reading>& readings() const;

  std::string bytes_, name_;
  std::unique_ptr<Archive> archive_;
  std::filesystem::path document_;
  mutable std::once_flag listed_;
  mutable std::vector<Reading> readings_;
};

}  // namespace meso
