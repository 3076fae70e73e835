// Documents as files: telling the two kinds apart, and taking a document's own files along.
#include "document/document_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <system_error>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"
#include "document/folder.hpp"
#include "document/package.hpp"
#include "document/reader.hpp"
#include "document/vocabulary.hpp"
#include "document/writer.hpp"
#include "document/xml_tree.hpp"

namespace meso {
namespace fs = std::filesystem;
namespace {

[[noreturn]] void refuseFormat(const fs::path& path) {
  fail(Code::unknownFormat, {path.string()},
       fmt::format("'{}' is not the name of a Meso document", path.string()),
       "A document ends in .meso, and a package in .mesoz.");
}

/// A name that every system can unpack, and that is not hidden: unpacking is to make no settings
/// file of another program.
std::string portable(std::string name) {
  constexpr std::string_view forbidden = "\\:*?\"<>|\t\n\r";
  for (std::size_t bad = 0; (bad = xml::findBadCharacter(name)) != std::string::npos;) {
    name[bad] = '_';
  }
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool hides = name[i] == '.' && (i == 0 || name[i - 1] == '/');
    if (hides || forbidden.find(name[i]) != std::string_view::npos) name[i] = '_';
  }
  return name.starts_with("__MACOSX/") ? name.substr(1) : name;
}

/// Calls `use` for each src, and throws all of their faults together.
template <class Use>
void forEachSrc(const std::vector<Text*>& sources, const Use& use) {
  Diagnostics faults;
  for (Text* src : sources) {
    try {
      use(*src);
    } catch (const Error& error) {
      faults.insert(faults.end(), error.diagnostics().begin(), error.diagnostics().end());
    }
  }
  if (!faults.empty()) throw Error(std::move(faults));
}

/// Reads the files that the document names. One from outside the document's folder moves to the top
/// of it, under its own name or with a number added, and its src is changed to match.
NamedFiles gather(Document& document, const FileSource& source, const std::string& documentName) {
  const std::vector<Text*> sources = srcAttributes(document);
  NamedFiles read, files;
  const auto* stored = dynamic_cast<const StoredFiles*>(&source);
  std::map<fs::path, std::string> spellings;
  forEachSrc(sources, [&](Text& src) {
    if (stored) {
      // A file that is spelt in several ways is taken along once.
      const fs::path file = stored->pathOf(src);
      src = stored->respelt(src);
      const std::string& first = spellings.emplace(file, src.text).first->second;
      if (relativePathOf(first) != relativePathOf(src)) src.text = first;
    }
    const std::string path = relativePathOf(src);
    if (!read.contains(path)) read.emplace(path, source.read(src));
  });

  // In small letters, as some file systems tell no two names apart by case alone.
  std::set<std::string> taken{foldedName(documentName)};
  for (auto& [path, bytes] : read) {
    if (path != portable(path) ||
        foldedName(fs::path(path).begin()->string()) == foldedName(documentName))
      continue;
    taken.insert(foldedName(fs::path(path).begin()->string()));
    files.emplace(path, std::move(bytes));
  }
  std::map<std::string, std::string> moved;
  for (Text* src : sources) {
    const fs::path path = relativePathOf(*src);
    if (!moved.contains(path)) {
      if (files.contains(path)) continue;
      const fs::path own = portable(path.filename());
      std::string name = own;
      for (int n = 2; !taken.insert(foldedName(name)).second; ++n) {
        name = fmt::format("{}-{}{}", own.stem().string(), n, own.extension().string());
      }
      files.emplace(name, std::move(read[path]));
      moved.emplace(path, name);
    }
    src->text = moved[path];
  }
  return files;
}

/// Makes each src lead from `to` to the file that it names in `from`.
void redirect(Document& document, const Folder& from, const Folder& to) {
  forEachSrc(srcAttributes(document), [&](Text& src) {
    const fs::path file = from.find(src);
    if (from.path() == to.path()) return;
    src.text = file.lexically_relative(to.path()).generic_string();
    // Else a folder called `c:` would begin a URL.
    if (src.text.find(':') < src.text.find('/')) src.text.insert(0, "./");
  });
}

void refuseToReplace(Document& document, const Folder& folder, const fs::path& output) {
  for (const Text* src : srcAttributes(document)) {
    std::error_code absent;
    if (!fs::equivalent(folder.nameOf(*src), output, absent)) continue;
    fail(Code::writeFailed, {output.string()},
         fmt::format("the output '{}' would replace the input '{}'", output.string(),
                     folder.nameOf(*src)),
         "Give the output another name.");
  }
}

/// Whether a `<` comes first, in any encoding.
bool beginsLikeXml(std::string_view bytes) {
  using namespace std::string_view_literals;
  const std::size_t first = bytes.find_first_not_of(" \t\r\n\0\xEF\xBB\xBF\xFE\xFF"sv);
  return first != std::string_view::npos && bytes[first] == '<';
}

/// Leaves most of a large file unread if its start already shows that it will be refused.
std::string readBytes(const fs::path& path) {
  constexpr std::size_t alwaysRead = std::size_t{16} << 20;
  const std::string name = path.string();
  std::size_t seen = 0, tags = 0, attributes = 0;
  return readFile(path, name, {name}, "Check the path.",
                  [&](std::string_view start, std::uint64_t size) {
                    if (looksLikeZip(start)) return true;
                    requireDocumentSize(size, name);
                    if (start.size() < alwaysRead) return true;
                    if (seen == 0 && !beginsLikeXml(start)) return false;
                    tags += std::count(start.begin() + seen, start.end(), '<');
                    attributes += std::count(start.begin() + seen, start.end(), '=');
                    seen = start.size();
                    // In UTF-16, other characters have these bytes too.
                    if (tags > 2 * xml::tagLimit || attributes > 2 * xml::attributeLimit) {
                      xml::failOnCounts({name});
                    }
                    return true;
                  });
}

std::optional<Document> read(const fs::path& path, Diagnostics& found) {
  const std::string name = path.string();
  std::string bytes = readBytes(path);
  const std::string extension = foldedName(path.extension().string());
  std::shared_ptr<const FileSource> files;
  std::optional<Document> document;
  if (extension == ".mesoz" || looksLikeZip(bytes)) {
    const auto package = std::make_shared<Package>(std::move(bytes), name);
    const Text src = package->document();
    document = readXml(package->read(src), package->nameOf(src), found);
    files = package;
  } else {
    // XML is read under any name, as from a pipe; a part given by mistake is told from it here.
    if (extension != ".meso" && !beginsLikeXml(bytes)) refuseFormat(path);
    document = readXml(bytes, name, found);
    files = filesInFolder(path.parent_path());
  }
  if (document) document->files = std::move(files);
  return document;
}

}  // namespace

std::optional<Document> readDocument(const fs::path& path, Diagnostics& found) {
  try {
    return read(path, found);
  } catch (const Error& error) {
    found.insert(found.end(), error.diagnostics().begin(), error.diagnostics().end());
    return {};
  }
}

Document readDocument(const fs::path& path) {
  Diagnostics found;
  std::optional<Document> document = readDocument(path, found);
  if (!document || hasErrors(found)) throw Error(std::move(found));
  return std::move(*document);
}

StagedDocument::NewFolders::~NewFolders() {
  std::error_code notEmpty;
  for (auto path = paths.rbegin(); path != paths.rend(); ++path) fs::remove(*path, notEmpty);
}

StagedDocument::StagedDocument(Document document, const fs::path& path) {
  const std::string extension = foldedName(path.extension().string());
  if (extension != ".meso" && extension != ".mesoz") refuseFormat(path);
  OutputFile output(path);
  const std::shared_ptr<const FileSource> source =
      document.files ? document.files : filesInFolder({});
  const auto* folder = dynamic_cast<const Folder*>(source.get());
  if (folder) refuseToReplace(document, *folder, path);
  if (extension == ".mesoz") {
    const NamedFiles files = gather(document, *source, std::string(packagedDocumentName));
    output.write(pack(intoXml(std::move(document)), files));
  } else {
    if (folder) {
      redirect(document, *folder, Folder(path.parent_path()));
    } else {
      for (const auto& file : gather(document, *source, path.filename())) {
        unpack(path, file.first, file.second);
      }
    }
    output.write(intoXml(std::move(document)));
  }
  outputs_.push_back(std::move(output));
}

void StagedDocument::unpack(const fs::path& document, const fs::path& name,
                            const std::string& bytes) {
  const fs::path target = document.parent_path() / name;
  const auto refuse = [&](const std::string& cause) {
    fail(Code::writeFailed, {document.string()},
         fmt::format("cannot unpack '{}': {}", target.string(), cause),
         "Write the document to another folder.");
  };
  std::error_code error;
  if (fs::is_regular_file(target, error) && fs::file_size(target, error) == bytes.size() &&
      readFile(target, target, {document.string()}) == bytes) {
    return;
  }
  if (fs::exists(fs::symlink_status(target, error))) refuse("a different file has that name");

  fs::path folder = document.parent_path();
  for (const fs::path& part : name.parent_path()) {
    folder /= part;
    if (fs::is_symlink(folder, error)) {
      refuse(fmt::format("'{}' is a symbolic link", folder.string()));
    }
    if (fs::create_directory(folder, error)) folders_.paths.push_back(folder);
    if (error) refuse(error.message());
  }
  outputs_.emplace_back(target).write(bytes);
}

void writeDocument(const Document& document, const fs::path& path) {
  StagedDocument staged(document, path);
  OutputFile::commitAll(staged.outputs());
}

}  // namespace meso
