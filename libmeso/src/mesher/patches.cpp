#include "mesher/patches.hpp"

#include <tbb/parallel_for.h>
#include <tbb/parallel_sort.h>

#include <atomic>

namespace meso {
namespace {

PackedNormal pack(const Vec3& normal) {
  return {static_cast<std::int8_t>(normal.x * 127), static_cast<std::int8_t>(normal.y * 127),
          static_cast<std::int8_t>(normal.z * 127)};
}

/// Where a patch's vertices and triangles begin in the mesh.
struct Start {
  std::size_t vertex = 0, triangle = 0;
};

/// Finds patches by their place in the grid.
class Directory {
 public:
  explicit Directory(const std::vector<Patch>& patches) {
    entries_.reserve(patches.size());
    for (const Patch& patch : patches) entries_.emplace_back(patch.index, entries_.size());
    tbb::parallel_sort(entries_);
  }

  std::optional<std::size_t> neighbour(GridIndex index, unsigned steps) const {
    for (int axis = 0; axis < 3; ++axis) index[axis] += steps >> axis & 1;
    const auto found = std::lower_bound(entries_.begin(), entries_.end(), Entry(index, 0));
    if (found == entries_.end() || found->first != index) return std::nullopt;
    return found->second;
  }

 private:
  using Entry = std::pair<GridIndex, std::size_t>;
  std::vector<Entry> entries_;
};

/// Writes a patch's triangles with the mesh's numbers. False if it borrows what no one lends.
bool link(const std::vector<Patch>& patches, std::size_t number, const Directory& directory,
          const std::vector<Start>& starts, Mesh& mesh) {
  const Patch& patch = patches[number];
  std::vector<std::uint32_t> numbers(patch.normals.size());
  numbers.reserve(numbers.size() + patch.borrowed.size());
  for (std::size_t n = 0; n < numbers.size(); ++n) numbers[n] = starts[number].vertex + n;
  std::array<std::optional<std::size_t>, 8> owners;
  for (const Patch::Borrowed& vertex : patch.borrowed) {
    std::optional<std::size_t>& owner = owners[vertex.neighbour];
    if (!owner) owner = directory.neighbour(patch.index, vertex.neighbour);
    if (!owner) return false;
    const auto& lent = patches[*owner].lent;
    const auto found =
        std::lower_bound(lent.begin(), lent.end(), std::pair(vertex.slot, std::uint16_t{0}));
    if (found == lent.end() || found->first != vertex.slot) return false;
    numbers.push_back(starts[*owner].vertex + found->second);
  }
  auto* out = &mesh.triangles[starts[number].triangle];
  for (const auto& [a, b, c] : patch.triangles) *out++ = {numbers[a], numbers[b], numbers[c]};
  return true;
}

}  // namespace

Patch::Patch(const Block& block, const GridIndex& index) : index(index) {
  constexpr std::uint16_t borrowedMark = 0x8000;
  std::vector<std::uint16_t> numbers;
  numbers.reserve(block.vertices.size());
  std::uint16_t owned = 0;
  for (const Block::Vertex& vertex : block.vertices) {
    if (vertex.slot != Block::none) {
      const auto at = Block::indexOf(vertex.slot / Block::slotsPerSample);
      const int kind = vertex.slot % Block::slotsPerSample;
      Borrowed source{0, vertex.slot};
      bool onLowSide = false;
      for (int axis = 0; axis < 3; ++axis) {
        const bool inPlane = kind < 3 ? axis != kind : axis == (kind - 3) / 2;
        onLowSide = onLowSide || (inPlane && at[axis] == 0);
        if (at[axis] < blockCells) continue;
        source.neighbour |= 1U << axis;
        source.slot -= blockCells * Block::stride[axis] * Block::slotsPerSample;
      }
      if (source.neighbour != 0) {
        numbers.push_back(borrowedMark | borrowed.size());
        borrowed.push_back(source);
        creaseBalance -= kind >= 3;
        continue;
      }
      if (onLowSide) {
        lent.emplace_back(vertex.slot, owned);
        creaseBalance += kind >= 3;
      }
    }
    centres += vertex.slot == Block::none;
    numbers.push_back(owned++);
  }
  std::sort(lent.begin(), lent.end());

  vertices.reserve(owned);
  normals.reserve(owned);
  for (std::size_t n = 0; n < numbers.size(); ++n) {
    if ((numbers[n] & borrowedMark) != 0) {
      numbers[n] = owned + (numbers[n] ^ borrowedMark);
      continue;
    }
    const Block::Vertex& vertex = block.vertices[n];
    vertices.push_back(vertex.position);
    normals.push_back(pack(vertex.normal));
    if (vertex.normal == Vec3{} && norm(vertex.target - vertex.position) > 2 * block.grid->margin) {
      strays.push_back({numbers[n], vertex.target});
    }
  }
  triangles.reserve(block.triangles.size());
  for (const auto& [a, b, c] : block.triangles) {
    triangles.push_back({numbers[a], numbers[b], numbers[c]});
  }
  cells = block.cells;
}

std::optional<Surface> join(std::vector<Patch> patches) {
  Surface surface;
  std::vector<Start> starts;
  starts.reserve(patches.size());
  Start total;
  std::int64_t creaseBalance = 0;
  for (const Patch& patch : patches) {
    starts.push_back(total);
    for (const Stray& stray : patch.strays) {
      surface.strays.push_back(
          {static_cast<std::uint32_t>(total.vertex + stray.vertex), stray.target});
    }
    total.vertex += patch.vertices.size();
    for (std::size_t n = patch.centres; n > 0; --n) surface.centres.push_back(total.vertex - n);
    total.triangle += patch.triangles.size();
    surface.blocks.emplace_back(patch.index, total.triangle);
    creaseBalance += patch.creaseBalance;
  }
  if (creaseBalance != 0) return std::nullopt;

  // Each patch gives up its vertices before the triangles take their room.
  surface.mesh.vertices.reserve(total.vertex);
  surface.normals.reserve(total.vertex);
  surface.cells.reserve(total.triangle);
  for (Patch& patch : patches) {
    surface.mesh.vertices.insert(surface.mesh.vertices.end(), patch.vertices.begin(),
                                 patch.vertices.end());
    surface.normals.insert(surface.normals.end(), patch.normals.begin(), patch.normals.end());
    surface.cells.insert(surface.cells.end(), patch.cells.begin(), patch.cells.end());
    patch.vertices = std::vector<Vec3>();
    patch.cells = std::vector<CellSpan>();
  }
  surface.mesh.triangles.resize(total.triangle);
  const Directory directory(patches);
  std::atomic<bool> agree = true;
  tbb::parallel_for(std::size_t{0}, patches.size(), [&](std::size_t n) {
    if (!link(patches, n, directory, starts, surface.mesh)) agree = false;
  });
  if (!agree) return std::nullopt;
  return surface;
}

}  // namespace meso
