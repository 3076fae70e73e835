#include <fmt/core.h>

#include <charconv>

#include "document/encoding.hpp"
#include "field/table_text.hpp"
#include "polygon_formats.hpp"
#include "polygons.hpp"

namespace meso {
namespace {

/// FreeCAD writes the letters beyond ASCII as `\xe4`, `\u8f6e` or `\U00020bb7`.
std::string nameOf(std::string_view words) {
  std::string name = nameOfBody(words);
  for (std::size_t at = 0; (at = name.find('\\', at)) != std::string::npos; ++at) {
    const std::size_t kind = std::string_view("xuU").find(name[at + 1]);
    if (kind == std::string_view::npos) continue;
    const std::size_t length = 2 + (std::size_t{2} << kind);
    if (at + length > name.size()) continue;
    std::uint32_t code = 0;
    const char* end = name.data() + at + length;
    if (std::from_chars(name.data() + at + 2, end, code, 16).ptr != end || code < 0xA0) continue;
    std::string bytes;
    for (int n = 0; n < 4; ++n) bytes += static_cast<char>(code >> (8 * n));
    if (const auto letter = xml::toUtf8(bytes, "UTF-32LE")) name.replace(at, length, *letter);
  }
  return fitForXml(std::move(name));
}

class ObjReader {
 public:
  ObjReader(const std::string& name, const std::string& bytes, const Context& context)
      : lines_(linesOfPart(name, bytes, storage_)), polygons_(name, context) {}

  MeshFile read() && {
    while (lines_.next()) {
      const std::string_view first = lines_.words()[0];
      if (first == "v" || first == "f") {
        readStatement(first);
      } else {
        readStatement(field::lowerCase(first));
      }
    }
    // OBJ states no counts. A stray vertex is common, and enough for a face are not.
    const std::size_t spare = hasCurves_ ? 0 : polygons_.spareVertices();
    MeshFile file = std::move(polygons_).file(1);
    file.endsWithinLine = lines_.endsWithinLine();
    if (spare >= 3) {
      file.doubt = fmt::format("no face has any of its last {} vertices", spare);
    } else if (awaitsFaces_ && !hasCurves_) {
      file.doubt = "its last object has no faces";
    }
    return file;
  }

 private:
  void readStatement(std::string_view keyword) {
    const auto values = lines_.words().subspan(1);
    if (keyword == "v") {
      polygons_.addVertex(positionOf(lines_, values), lines_.lineNumber());
    } else if (keyword == "f" || keyword == "fo") {
      readFace(values);
    } else if (keyword == "o") {
      object_ = nameOf(lines_.argument());
      // A group that is named just before an object holds it, as a layer does.
      if (groupIsEmpty_ && !group_.empty() && group_ != object_) object_ = group_ + '/' + object_;
      group_.clear();
      ++objects_;
      awaitsFaces_ = true;
      polygons_.beginGroup(object_, objects_);
    } else if (keyword == "g") {
      group_ = nameOf(lines_.argument());
      if (group_ == "default") group_.clear();
      groupIsEmpty_ = true;
      const bool adds = !group_.empty() && group_ != object_;
      polygons_.beginGroup(!adds             ? object_
                           : object_.empty() ? group_
                                             : object_ + '/' + group_,
                           objects_);
    } else if (keyword == "l" || keyword == "p" || keyword == "curv") {
      hasCurves_ = true;
    } else if (keyword == "surf") {
      lines_.refuse("the file holds a free-form surface, and only polygons can be read",
                    "Export it as a polygon mesh, or as STEP.");
    } else if (keyword == "call") {
      lines_.refuse("the file calls another file for a part of its faces",
                    "Export the part as one file.");
    }
  }

  void readFace(std::span<const std::string_view> values) {
    if (values.size() < 3 && lines_.endsWithinLine()) {
      lines_.refuse("the file is cut short: a face needs three vertices or more");
    }
    corners_.clear();
    for (const std::string_view value : values) {
      corners_.push_back(lines_.objVertex(value, polygons_.vertexCount()));
    }
    polygons_.addFace(corners_, lines_.lineNumber());
    awaitsFaces_ = groupIsEmpty_ = false;
  }

  std::string storage_;
  field::WordLines lines_;
  Polygons polygons_;
  std::vector<std::size_t> corners_;
  std::string object_, group_;
  std::size_t objects_ = 0;
  bool awaitsFaces_ = false, groupIsEmpty_ = false, hasCurves_ = false;
};

}  // namespace

std::shared_ptr<const ImportedPart> readObj(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  return readAs("OBJ", name, bytes, [&] {
    MeshFile file = ObjReader(name, bytes, context).read();
    return partOf(name, std::move(file), context);
  });
}

}  // namespace meso
