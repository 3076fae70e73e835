// Gathers the vertices and faces of a file into a part.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "field/word_lines.hpp"
#include "mesh_file.hpp"

namespace meso {

/// Faces may come before their vertices. Faults are `bad-part`.
class Polygons {
 public:
  Polygons(const std::string& name, const Context& context) : name_(name), context_(context) {}

  std::size_t vertexCount() const { return vertices_.size(); }
  /// Those after the last one that a face has.
  std::size_t spareVertices() const {
    return vertices_.size() - std::min(highest_ + 1, vertices_.size());
  }
  /// Its coordinates must be finite only if a face has it. `line` is 0 in a binary file.
  void addVertex(const Vec3& position, int line);
  /// The corners count from 0. A face of fewer than three is a mark, and no part of the surface.
  void addFace(std::span<const std::size_t> corners, int line);
  /// The faces that follow are in that group. Groups with one path and `serial` are one.
  void beginGroup(std::string path, std::size_t serial) { coming_ = {std::move(path), serial}; }

  /// `firstNumber` is what the file calls its first vertex.
  MeshFile file(int firstNumber) &&;

 private:
  void poll();
  /// Files repeat a vertex for each of its normals or colours, and may have some that no face has.
  /// Gives the distinct ones of the faces, and numbers the corners by them.
  std::vector<Vec3> weld();

  const std::string& name_;
  const Context& context_;
  std::vector<Vec3> vertices_;
  std::vector<std::uint32_t> corners_, sizes_;
  /// The lines of the vertices that are not finite.
  std::map<std::size_t, int> unfit_;
  using GroupKey = std::pair<std::string, std::size_t>;
  std::map<GroupKey, std::uint32_t> groups_;
  std::optional<GroupKey> coming_ = GroupKey{};
  /// They count faces.
  std::vector<MeshFile::Run> runs_;
  /// The highest corner, and the line and face that have it.
  std::size_t highest_ = 0, highestFace_ = 0;
  int highestLine_ = 0;
  std::uint16_t untilPoll_ = 0;
};

/// The lines of a file that must be text. `storage` must outlive them.
field::WordLines linesOfPart(const std::string& name, std::string_view bytes, std::string& storage);

/// A number of a vertex's position, which may be one of the spellings of "not a number".
double coordinate(const field::WordLines& lines, std::string_view word);
Vec3 positionOf(const field::WordLines& lines, std::span<const std::string_view> words);

/// Whether these are only zeros, spaces and line ends, as some programs add to a binary file.
inline bool isPadding(std::string_view bytes) {
  return bytes.find_first_not_of(std::string_view("\0 \t\r\n\x1a", 6)) == std::string::npos;
}

/// The number that a binary file has there.
template <typename Number>
Number numberAt(const char* bytes, std::endian order) {
  std::array<char, sizeof(Number)> own{};
  std::copy_n(bytes, own.size(), own.begin());
  if (order != std::endian::native) std::reverse(own.begin(), own.end());
  return std::bit_cast<Number>(own);
}

}  // namespace meso
