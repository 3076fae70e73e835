#include "polygons.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "field/table_text.hpp"
#include "mesh/point_table.hpp"
#include "mesh/polygon.hpp"

namespace meso {

void Polygons::poll() {
  if (untilPoll_-- == 0) context_.throwIfCancelled();
}

void Polygons::addVertex(const Vec3& position, int line) {
  poll();
  if (!(norm(position) <= std::numeric_limits<float>::max())) {
    unfit_.emplace_hint(unfit_.end(), vertices_.size(), line);
  }
  vertices_.push_back(position);
}

void Polygons::addFace(std::span<const std::size_t> corners, int line) {
  poll();
  if (corners.size() < 3) return;
  if (coming_) {
    const auto number = static_cast<std::uint32_t>(groups_.size());
    runs_.push_back({sizes_.size(), groups_.emplace(std::move(*coming_), number).first->second});
    coming_.reset();
  }
  sizes_.push_back(static_cast<std::uint32_t>(corners.size()));
  for (const std::size_t corner : corners) {
    corners_.push_back(static_cast<std::uint32_t>(corner));
    if (corner <= highest_) continue;
    highest_ = corner;
    highestFace_ = sizes_.size();
    highestLine_ = line;
  }
}

MeshFile Polygons::file(int firstNumber) && {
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
  requireRoomForMesh(name_, static_cast<double>(corners_.size() - 2 * sizes_.size()));
  MeshFile file{.mesh = {.vertices = weld()}, .runs = std::move(runs_)};
  file.groups.resize(groups_.size());
  for (const auto& group : groups_) file.groups[group.second] = group.first.first;
  file.mesh.triangles.reserve(corners_.size() - 2 * sizes_.size());
  std::vector<std::uint32_t> outline;
  auto corner = corners_.begin();
  auto run = file.runs.begin();
  for (std::size_t face = 0; face < sizes_.size(); ++face) {
    if (run != file.runs.end() && run->first == face) (run++)->first = file.mesh.triangles.size();
    outline.assign(corner, corner + sizes_[face]);
    corner += sizes_[face];
    addPolygon(file.mesh, outline, context_);
  }
  corners_ = std::vector<std::uint32_t>();
  sizes_ = std::vector<std::uint32_t>();
  return file;
}

std::vector<Vec3> Polygons::weld() {
  const std::vector<Vec3> vertices = std::move(vertices_);
  PointTable table(vertices.size());
  std::vector<std::uint32_t> welded(vertices.size(), UINT32_MAX);
  constexpr std::size_t ahead = 96;
  for (std::size_t n = 0; n < corners_.size(); ++n) {
    if (n + ahead < corners_.size() && welded[corners_[n + ahead]] == UINT32_MAX) {
      table.expect(vertices[corners_[n + ahead]]);
    }
    std::uint32_t& corner = corners_[n];
    if (welded[corner] == UINT32_MAX) {
      if (const auto unfit = unfit_.find(corner); unfit != unfit_.end()) {
        fail(Code::badPart, {name_, unfit->second, unfit->second > 0 ? 1 : 0},
             fmt::format("vertex {} has a coordinate that is not finite in single precision",
                         corner + 1));
      }
      welded[corner] = table.insert(vertices[corner]).first;
    }
    corner = welded[corner];
  }
  return std::move(table).points();
}

field::WordLines linesOfPart(const std::string& name, std::string_view bytes,
                             std::string& storage) {
  if (bytes.empty()) fail(Code::badPart, {name}, fmt::format("'{}' is empty", name));
  // Zeros may pad a text, unless they are halves of its characters.
  if (bytes.substr(0, 4).find('\0') == std::string::npos) {
    bytes = bytes.substr(0, bytes.find_last_not_of('\0') + 1);
  }
  const std::optional<std::string_view> text = field::decodeText(bytes, storage);
  if (!text) {
    fail(Code::badPart, {name}, fmt::format("'{}' is not text, as a file of its kind is", name));
  }
  return {*text, name, Code::badPart};
}

double coordinate(const field::WordLines& lines, std::string_view word) {
  double value = 0;
  const auto result = std::from_chars(word.data(), word.data() + word.size(), value);
  if (result.ec == std::errc() && result.ptr == word.data() + word.size()) return value;
  if (word.find(".#") != std::string::npos) return std::numeric_limits<double>::quiet_NaN();
  return lines.number(word.substr(0, word.size() - (word.ends_with(',') ? 1 : 0)));
}

Vec3 positionOf(const field::WordLines& lines, std::span<const std::string_view> words) {
  if (words.size() < 3) lines.refuse("a vertex needs three numbers");
  return {coordinate(lines, words[0]), coordinate(lines, words[1]), coordinate(lines, words[2])};
}

}  // namespace meso
