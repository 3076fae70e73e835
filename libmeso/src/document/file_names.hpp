// Names of files as other systems spell them: Windows and macOS ignore letter case, and macOS
// stores an accent apart from its letter.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace meso {

/// The same for all names that differ only in letter case or Unicode normalisation, in any locale.
std::string foldedName(std::string_view name);
std::string withSlashes(std::string path);

class NameIndex {
 public:
  /// `meant` is what `find` gives for it.
  void add(const std::string& name, std::string meant);
  /// Those that are spelt like `name` but for normalisation; with none, but for letter case too.
  std::vector<std::string> find(std::string_view name) const;

 private:
  struct Entry {
    std::string name, meant;
  };
  std::multimap<std::string, Entry> entries_;
};

}  // namespace meso
