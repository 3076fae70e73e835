#include "document/folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <system_error>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"

namespace meso {
namespace fs = std::filesystem;
namespace {

/// What stands before a colon, in small letters, if it has the form of a URL's scheme.
std::string schemeOf(std::string_view text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) return {};
  const std::string scheme = foldedName(text.substr(0, colon));
  const bool fits =
      scheme.size() == colon && scheme[0] >= 'a' &&
      scheme.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+-.") == std::string::npos;
  return fits ? scheme : "";
}

bool isSeparator(std::string_view text) { return text.starts_with('/') || text.starts_with('\\'); }

}  // namespace

fs::path relativePathOf(const Text& src) {
  const std::string_view text = xml::trimmed(src.text);
  const std::string scheme = schemeOf(text);
  // A colon alone makes no URL, so that a file may be called `rev:2.stl`.
  const bool rooted = !scheme.empty() && isSeparator(text.substr(scheme.size() + 1));
  if (isSeparator(text) || (rooted && scheme.size() == 1)) {
    fail(Code::badSrc, src.location, fmt::format("the src '{}' is an absolute path", src.text));
  }
  if (rooted || scheme == "file" || scheme == "data" || scheme == "urn") {
    fail(Code::badSrc, src.location, fmt::format("the src '{}' is a URL", src.text),
         "Save the file near the document, and give its relative path.");
  }
  if (src.empty() || src.text.find('\0') != std::string::npos) {
    fail(Code::badSrc, src.location, "the src is empty or holds a null character");
  }
  return fs::path(src.text).lexically_normal();
}

bool leavesItsFolder(const fs::path& relative) {
  return !relative.empty() && *relative.begin() == "..";
}

void failToFind(const Text& src, const std::string& name,
                const std::vector<std::string>& neighbours) {
  const std::string own = fs::path(withSlashes(src.text)).filename();
  std::vector<std::string> alike;
  const std::string folded = foldedName(own);
  for (const std::string& neighbour : neighbours) {
    if (foldedName(neighbour) == folded) alike.push_back(neighbour);
  }
  if (alike.size() > 1) {
    fail(Code::missingFile, src.location,
         fmt::format("the src '{}' could mean any of '{}'", src.text, fmt::join(alike, "', '")),
         "Spell it exactly like one of them.");
  }
  fail(Code::missingFile, src.location, fmt::format("the file '{}' does not exist", name),
       suggestion(own, neighbours));
}

Folder::Folder(const fs::path& folder) : spelling_(folder) {
  std::error_code error;
  path_ = fs::absolute(folder.empty() ? "." : folder, error);
  if (fs::path real = fs::canonical(path_, error); !error) path_ = std::move(real);
}

std::shared_ptr<const Folder::Listing> Folder::listingOf(const fs::path& folder) const {
  std::error_code error;
  const fs::file_time_type changed = fs::last_write_time(folder, error);
  const std::scoped_lock lock(mutex_);
  std::shared_ptr<const Listing>& known = listings_[folder];
  if (known && known->changed == changed) return known;
  Listing listing{.changed = changed};
  for (fs::directory_iterator each(folder, error); each != fs::directory_iterator();
       each.increment(error)) {
    const std::string name = each->path().filename();
    listing.index.add(name, name);
    if (!name.ends_with(".meso")) listing.names.push_back(name);
  }
  std::sort(listing.names.begin(), listing.names.end());
  return known = std::make_shared<const Listing>(std::move(listing));
}

Text Folder::respelt(const Text& src) const {
  const auto exists = [&](const fs::path& relative) {
    std::error_code error;
    return fs::status(path_ / relative, error).type() != fs::file_type::not_found;
  };
  const fs::path wanted = fs::path(withSlashes(src.text)).lexically_normal();
  if (wanted.is_absolute() || exists(fs::path(src.text).lexically_normal())) return src;
  fs::path found;
  for (const fs::path& part : wanted) {
    if (exists(found / part)) {
      found /= part;
      continue;
    }
    const std::vector<std::string> alike = listingOf(path_ / found)->index.find(part.string());
    if (alike.size() != 1) return src;
    found /= alike.front();
  }
  Text result = src;
  result.text = found;
  // Keeps a folder called `c:` from beginning a URL.
  if (withSlashes(src.text).starts_with("./")) result.text.insert(0, "./");
  return result;
}

fs::path Folder::pathOf(const Text& src) const { return path_ / relativePathOf(respelt(src)); }

fs::path Folder::find(const Text& src) const {
  const fs::path path = pathOf(src);
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    const fs::path folder = fs::path(withSlashes(src.text)).lexically_normal().parent_path();
    failToFind(src, nameOf(src), listingOf(path_ / respelt(folder.string()).text)->names);
  }
  if (!fs::is_regular_file(status)) {
    fail(Code::missingFile, src.location,
         fmt::format("cannot read '{}': {}", nameOf(src),
                     error ? error.message() : "it is not a regular file"));
  }
  return Folder(path.parent_path()).path() / path.filename();
}

std::string Folder::read(const Text& src) const {
  return readFile(find(src), nameOf(src), src.location);
}

std::string Folder::nameOf(const Text& src) const {
  const fs::path relative = fs::path(respelt(src).text).lexically_normal();
  const fs::path name = (spelling_ / relative).lexically_normal(), real = path_ / relative;
  // `..` leads elsewhere if the folder was reached through a symbolic link.
  std::error_code error;
  const bool misleads = fs::exists(real, error) && !fs::equivalent(name, real, error);
  return misleads && fs::is_regular_file(real, error) ? real.lexically_normal() : name;
}

std::shared_ptr<const FileSource> filesInFolder(const fs::path& folder) {
  return std::make_shared<Folder>(folder);
}

}  // namespace meso
