// The files in a 3MF package, found as the Open Packaging Conventions say, and their XML.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "document/archive.hpp"
#include "meso/context.hpp"
#include "meso/math.hpp"

namespace meso::three_mf {

inline std::string_view localOf(std::string_view name) { return name.substr(name.find(':') + 1); }

/// Plain `<vertex>` or `<triangle>` elements that follow each other. They are nearly all of a
/// model, and a tree of them would take several times its size, so one empty element stands for
/// them.
struct Run {
  std::vector<Vec3> vertices;
  std::vector<std::array<std::uint32_t, 3>> triangles;
  /// Where they are in the file, and where their stand-in ends in what was parsed.
  std::size_t start = 0, end = 0, parsedEnd = 0;
};

struct XmlFile {
  std::string path;
  pugi::xml_document document;
  /// By the offset of the stand-in's name.
  std::map<std::ptrdiff_t, Run> runs;

  /// Null for an element that stands for itself.
  const Run* runOf(pugi::xml_node node) const;
};

/// Faults are `bad-part`.
class Package {
 public:
  /// `name` and `bytes` must outlive it.
  Package(const std::string& name, const std::string& bytes, const Context& context);

  /// The one spelling of a path, which may differ in letter case, slashes and %XX for a byte.
  static std::string keyOf(std::string_view path);

  bool has(std::string_view path) const { return files_.contains(keyOf(path)); }
  /// Of a path that it has.
  std::string read(std::string_view path) const;
  void parse(std::string_view path, XmlFile& file) const;
  /// The path of the model that holds the build items.
  std::string rootModel() const;

  [[noreturn]] void refuse(const std::string& cause, std::string hint = {}) const {
    archive_.refuse(cause, std::move(hint));
  }
  /// Names the line of `node`, or of that `member` of the run for which it stands.
  [[noreturn]] void refuse(const XmlFile& file, pugi::xml_node node, const std::string& cause,
                           std::size_t member = 0) const;

 private:
  std::string textOf(std::string_view path) const;
  [[noreturn]] void refuseAt(const XmlFile& file, std::ptrdiff_t offset, std::size_t member,
                             const std::string& cause) const;

  const std::string& name_;
  const Context& context_;
  /// The tags and attributes that one file of a package of this size may have, beside its runs.
  std::size_t mostMarks_;
  Archive archive_;
  /// The entries of each file, of which there are several if it is stored in pieces.
  std::map<std::string, std::map<std::size_t, std::string>> files_;
};

}  // namespace meso::three_mf
