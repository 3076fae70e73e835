#include "document/package.hpp"

#include <fmt/format.h>

#include <utility>
#include <vector>

#include "diagnostics/codes.hpp"
#include "document/folder.hpp"

namespace meso {
namespace fs = std::filesystem;
namespace {

Archive openPackage(std::string_view bytes, const std::string& name) {
  const auto fault = [name](const std::string& cause, std::string hint) {
    return diagnose(Code::badPackage, {name}, "the package " + cause, std::move(hint));
  };
  if (!looksLikeZip(bytes)) {
    throw Error(
        fault("is not a ZIP archive", "If it is a plain document, give it the extension .meso."));
  }
  return {bytes, fault};
}

}  // namespace

std::string pack(const std::string& xml, const NamedFiles& files) {
  constexpr int bestLevel = 9;
  std::vector<std::pair<std::string_view, std::string_view>> entries{{packagedDocumentName, xml}};
  entries.insert(entries.end(), files.begin(), files.end());
  return zipOf(entries, bestLevel);
}

Package::Package(std::string bytes, std::string name)
    : bytes_(std::move(bytes)), name_(std::move(name)), archive_(openPackage(bytes_, name_)) {
  findDocument();
}

void Package::findDocument() {
  document_ = packagedDocumentName;
  if (archive_.entries().contains(document_)) return;
  std::vector<std::string> documents;
  for (const auto& entry : archive_.entries()) {
    if (entry.first.ends_with(".meso")) documents.push_back(entry.first);
  }
  if (documents.empty()) archive_.refuse("holds no .meso document");
  if (documents.size() > 1) {
    archive_.refuse(fmt::format("holds several documents: {}", fmt::join(documents, ", ")),
                    fmt::format("Keep one, or call the main one {}.", packagedDocumentName));
  }
  // Every place in the model holds a copy of this name.
  constexpr std::size_t longestName = 255;
  if (documents.front().size() > longestName) {
    fail(Code::tooLarge, {name_},
         fmt::format("the document's name in the package is longer than {} bytes", longestName),
         fmt::format("Call it {}.", packagedDocumentName));
  }
  document_ = documents.front();
}

Text Package::document() const {
  Text src = "./" + document_.filename().string();
  src.location.file = name_;
  return src;
}

std::string Package::nameOf(const Text& src) const {
  return name_ + '/' + (document_.parent_path() / src.text).lexically_normal().string();
}

std::string Package::read(const Text& src) const {
  const fs::path path = (document_.parent_path() / relativePathOf(src)).lexically_normal();
  if (leavesItsFolder(path)) {
    fail(Code::badSrc, src.location, fmt::format("the src '{}' leaves its package", src.text),
         "Make the package with meso convert, which takes in every file.");
  }
  const auto entry = archive_.entries().find(path);
  if (entry == archive_.entries().end()) {
    std::vector<std::string> neighbours;
    for (const auto& each : archive_.entries()) {
      const fs::path other = each.first;
      if (other != document_ && other.parent_path() == path.parent_path()) {
        neighbours.push_back(other.filename());
      }
    }
    failToFind(src, nameOf(src), neighbours);
  }
  return archive_.read(entry->first);
}

}  // namespace meso
