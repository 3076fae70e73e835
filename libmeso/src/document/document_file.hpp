// Writing a document as one of several outputs. `readDocument` and `writeDocument` are public.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "document/output_file.hpp"
#include "meso/document.hpp"

namespace meso {

/// All that `writeDocument` does but the commit.
class StagedDocument {
 public:
  StagedDocument(Document document, const std::filesystem::path& path);
  /// For `OutputFile::commitAll`: the unpacked files, then the document.
  std::vector<OutputFile>& outputs() { return outputs_; }

 private:
  /// Removes those of the folders made for unpacked files that stay empty.
  struct NewFolders {
    std::vector<std::filesystem::path> paths;
    NewFolders() = default;
    NewFolders(const NewFolders&) = delete;
    NewFolders& operator=(const NewFolders&) = delete;
    ~NewFolders();
  };

  void unpack(const std::filesystem::path& document, const std::filesystem::path& name,
              const std::string& bytes);

  NewFolders folders_;
  std::vector<OutputFile> outputs_;
};

}  // namespace meso
