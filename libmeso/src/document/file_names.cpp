#include "document/file_names.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>

namespace meso {
namespace {

/// ASCII, and bytes that are not UTF-8, stay as they are.
std::string decomposed(std::string_view name, int options = 0) {
  if (std::all_of(name.begin(), name.end(), [](unsigned char c) { return c < 0x80; })) {
    return std::string(name);
  }
  utf8proc_uint8_t* result = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(name.data()),
                   static_cast<utf8proc_ssize_t>(name.size()), &result,
                   static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | options));
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owner(result, std::free);
  return size < 0 ? std::string(name) : std::string(result, result + size);
}

}  // namespace

std::string foldedName(std::string_view name) {
  std::string folded = decomposed(decomposed(name), UTF8PROC_CASEFOLD);
  for (char& letter : folded) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return folded;
}

std::string withSlashes(std::string path) {
  std::replace(path.begin(), path.end(), '\\', '/');
  return path;
}

void NameIndex::add(const std::string& name, std::string meant) {
  entries_.emplace(foldedName(name), Entry{decomposed(name), std::move(meant)});
}

std::vector<std::string> NameIndex::find(std::string_view name) const {
  const std::string plain = decomposed(name);
  std::vector<std::string> sameCase, anyCase;
  for (auto [each, end] = entries_.equal_range(foldedName(name)); each != end; ++each) {
    (each->second.name == plain ? sameCase : anyCase).push_back(each->second.meant);
  }
  std::vector<std::string> found = std::move(sameCase.empty() ? anyCase : sameCase);
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace meso
