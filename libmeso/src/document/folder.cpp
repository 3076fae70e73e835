#include "document/folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <cstdio>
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
  std::string scheme;
  for (const unsigned char c : text) {
    if (c == ':') return scheme;
    const bool follows = std::isdigit(c) || c == '+' || c == '-' || c == '.';
    if (!std::isalpha(c) && (scheme.empty() || !follows)) break;
    scheme += static_cast<char>(std::tolower(c));
  }
  return {};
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

std::string readFile(const fs::path& path, const std::string& name, const SourceLocation& from,
                     std::string hint) {
  const auto refuse = [&](const std::string& cause) {
    fail(Code::missingFile, from, fmt::format("cannot read '{}': {}", name, cause),
         std::move(hint));
  };
  std::error_code error;
  if (fs::is_character_file(path, error) || fs::is_block_file(path, error)) {
    refuse("it is a device");
  }
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  if (!file) refuse(std::generic_category().message(errno));
  std::string bytes;
  if (const std::uintmax_t size = fs::file_size(path, error); !error) bytes.reserve(size);
  std::array<char, 1 << 16> piece{};
  while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get())) {
    bytes.append(piece.data(), count);
  }
  if (std::ferror(file.get())) refuse(std::generic_category().message(errno));
  return bytes;
}

void failToFind(const Text& src, const std::string& name,
                const std::vector<std::string>& neighbours) {
  fail(Code::missingFile, src.location, fmt::format("the file '{}' does not exist", name),
       src.text.find('\\') != std::string::npos
           ? "Write / between folders, on every system."
           : suggestion(fs::path(src.text).filename().string(), neighbours));
}

Folder::Folder(const fs::path& folder) : spelling_(folder) {
  std::error_code error;
  path_ = fs::absolute(folder.empty() ? "." : folder, error);
  if (fs::path real = fs::canonical(path_, error); !error) path_ = std::move(real);
}

fs::path Folder::find(const Text& src) const {
  const fs::path path = path_ / relativePathOf(src);
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    std::vector<std::string> neighbours;
    for (fs::directory_iterator each(path.parent_path(), error); each != fs::directory_iterator();
         each.increment(error)) {
      if (each->path().extension() != ".meso") neighbours.push_back(each->path().filename());
    }
    std::sort(neighbours.begin(), neighbours.end());
    failToFind(src, nameOf(src), neighbours);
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
  return (spelling_ / src.text).lexically_normal().string();
}

std::shared_ptr<const FileSource> filesInFolder(const fs::path& folder) {
  return std::make_shared<Folder>(folder);
}

}  // namespace meso
