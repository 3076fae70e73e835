// .mesoz files: ZIP archives of a document and its files.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "document/archive.hpp"
#include "meso/document.hpp"

namespace meso {

inline constexpr std::string_view packagedDocumentName = "document.meso";

/// Bytes by path.
using NamedFiles = std::map<std::string, std::string>;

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
  void findDocument();

  std::string bytes_, name_;
  Archive archive_;
  std::filesystem::path document_;
};

}  // namespace meso
