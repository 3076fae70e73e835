#include "polygons.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "field/table_text.hpp"
#include "mesh/point_table.hpp"
#include "mesh/polygon.hpp"
#include "mesh_part.hpp"

namespace meso {

void Polygons::poll() {
  if (untilPoll_-- == 0) context_.throwIfCancelled();
}

void Polygons::addVertex(const Vec3& position, int line) {
  poll();
  if (!(norm(position) <= std::numeric_limits<float>::max())) {
    fail(Code::badPart, {name_, line, line > 0 ? 1 : 0},
         fmt::format("vertex {} has a coordinate that is not finite in single precision",
                     vertices_.size() + 1));
  }
  vertices_.push_back(position);
}

void Polygons::addFace(std::span<const std::size_t> corners, int line) {
  poll();
  if (corners.size() < 3) return;
  sizes_.push_back(static_cast<std::uint32_t>(corners.size()));
  for (const std::size_t corner : corners) {
    corners_.push_back(static_cast<std::uint32_t>(corner));
    if (corner <= highest_) continue;
    highest_ = corner;
    highestFace_ = sizes_.size();
    highestLine_ = line;
  }
}

std::shared_ptr<const ImportedPart> Polygons::part(int firstNumber) const {
  if (sizes_.empty()) {
    fail(Code::badPart, {name_},
         fmt::format("'{}' holds {} vertices and no faces", name_, vertices_.size()),
         "A cloud of points or a set of lines bounds no solid. Export a mesh of faces.");
  }
  if (highest_ >= vertices_.size()) {
    fail(Code::badPart, {name_, highestLine_, highestLine_ > 0 ? 1 : 0},
         fmt::format("face {} names vertex {}, and the file has {} vertices, counted from {}",
                     std::max<std::size_t>(highestFace_, 1), highest_ + firstNumber,
                     vertices_.size(), firstNumber));
  }
  // Files repeat a vertex for each of its normals or colours, and may have some that no face uses.
  PointTable table(vertices_.size());
  std::vector<std::uint32_t> welded(vertices_.size(), UINT32_MAX);
  for (const std::uint32_t corner : corners_) {
    if (welded[corner] == UINT32_MAX) welded[corner] = table.insert(vertices_[corner]).first;
  }
  Mesh mesh{.vertices = std::move(table).points()};
  mesh.triangles.reserve(corners_.size() - 2 * sizes_.size());
  std::vector<std::uint32_t> outline;
  auto corner = corners_.begin();
  for (const std::uint32_t size : sizes_) {
    outline.resize(size);
    for (std::uint32_t& vertex : outline) vertex = welded[*corner++];
    addPolygon(mesh, outline, context_);
  }
  return std::make_shared<MeshPart>(name_, std::move(mesh), context_);
}

field::WordLines linesOfPart(const std::string& name, const std::string& bytes,
                             std::string& storage) {
  const std::optional<std::string_view> text = field::decodeText(bytes, storage);
  if (!text) {
    fail(Code::badPart, {name}, fmt::format("'{}' is not text, as a file of its kind is", name));
  }
  return {*text, name, Code::badPart};
}

}  // namespace meso
