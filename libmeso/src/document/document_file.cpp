// Documents as files: telling the two kinds apart, and taking a document's own files along.
#include "document/document_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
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

namespace meso {
namespace fs = std::filesystem;
namespace {

std::string inSmallLetters(std::string text) {
  for (char& c : text) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return text;
}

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
  forEachSrc(sources, [&](const Text& src) {
    const std::string path = relativePathOf(src);
    if (!read.contains(path)) read.emplace(path, source.read(src));
  });

  // In small letters, as some file systems tell no two names apart by case alone.
  std::set<std::string> taken{inSmallLetters(documentName)};
  for (auto& [path, bytes] : read) {
    if (path != portable(path) ||
        inSmallLetters(*fs::path(path).begin()) == inSmallLetters(documentName))
      continue;
    taken.insert(inSmallLetters(*fs::path(path).begin()));
    files.emplace(path, std::move(bytes));
  }
  std::map<std::string, std::string> moved;
  for (Text* src : sources) {
    const fs::path path = relativePathOf(*src);
    if (!moved.contains(path)) {
      if (files.contains(path)) continue;
      const fs::path own = portable(path.filename());
      std::string name = own;
      for (int n = 2; !taken.insert(inSmallLetters(name)).second; ++n) {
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

std::optional<Document> read(const fs::path& path, Diagnostics& found) {
  const std::string name = path.string();
  std::string bytes = readFile(path, name, {name}, "Check the path.");
  const std::string extension = inSmallLetters(path.extension());
  std::shared_ptr<const FileSource> files;
  std::optional<Document> document;
  if (extension == ".mesoz" || looksLikeZip(bytes)) {
    const auto package = std::make_shared<Package>(std::move(bytes), name);
    const Text src = package->document();
    document = readXml(package->read(src), package->nameOf(src), found);
    files = package;
  } else {
    // XML is read under any name, as from a pipe; a part given by mistake is told from it here.
    constexpr std::size_t longestMark = 8;
    const bool isXml = xml::trimmed(bytes).substr(0, longestMark).find('<') != std::string::npos;
    if (extension != ".meso" && !isXml) refuseFormat(path);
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
  const std::string extension = inSmallLetters(path.extension());
  if (extension != ".meso" && extension != ".mesoz") refuseFormat(path);
  OutputFile output(path);
  const std::shared_ptr<const FileSource> source =
      document.files ? document.files : filesInFolder({});
  if (extension == ".mesoz") {
    const NamedFiles files = gather(document, *source, std::string(packagedDocumentName));
    output.write(pack(intoXml(std::move(document)), files));
  } else {
    if (const auto* folder = dynamic_cast<const Folder*>(source.get())) {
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
