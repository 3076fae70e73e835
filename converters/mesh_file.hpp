// What the readers of mesh files share: from a file's triangles to a part whose bodies can be
// picked, and the message for a file that holds another format than its name says.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "meso/mesh.hpp"
#include "meso/scene.hpp"

namespace meso {

struct MeshFile {
  /// From its first triangle up to that of the next run, the triangles belong to one group.
  struct Run {
    std::size_t first = 0;
    std::uint32_t group = 0;
  };

  /// Its equal vertices are one.
  Mesh mesh;
  /// The paths of the file's solids, objects or groups, each of which has a run.
  std::vector<std::string> groups;
  std::vector<Run> runs;
  /// Why the file may be cut short, such as "it has no 'endsolid'". Gives a warning.
  std::string doubt;
  /// A text that stops within a line is in doubt if its surface has holes.
  bool endsWithinLine = false;
  std::optional<double> millimetresPerUnit;
  /// Whether it is known that nothing in the mesh overlaps or touches.
  bool apart = false;
};

/// A MeshPart. Its bodies are the groups, of which those that are open are taken together with
/// those that they meet; if that leaves one, its connected pieces. A void stays with its body.
std::shared_ptr<const ImportedPart> partOf(const std::string& name, MeshFile file,
                                           const Context& context);

/// A name that comes from a file's can hold any bytes.
std::string fitForXml(std::string name);

/// A name from a file, in any encoding and perhaps in quotes, as UTF-8 with no control characters.
std::string nameOfBody(std::string_view bytes);

/// What a file holds by its first bytes, such as "PLY" or "a web page". Empty if that is unknown.
std::string_view contentOf(std::string_view bytes);

/// Calls the reader of `format`, such as "STL". If that throws `bad-part` and the content is of
/// another kind, the error says so.
std::shared_ptr<const ImportedPart> readAs(
    std::string_view format, const std::string& name, std::string_view bytes,
    const std::function<std::shared_ptr<const ImportedPart>()>& read);

/// Throws `too-large` for more triangles or vertices than a part may have.
void requireRoomForMesh(const std::string& name, double count);

}  // namespace meso
