#include "mesh/edges.hpp"

#include <algorithm>
#include <numeric>

namespace meso {

Edges::Edges(const Mesh& mesh) : sides_(3 * mesh.triangles.size()) {
  const auto lower = [&](SideIndex side) {
    return std::min(startOf(mesh, side), endOf(mesh, side));
  };
  std::vector<std::uint32_t> firsts(mesh.vertices.size() + 1);
  for (SideIndex side = 0; side < sides_.size(); ++side) ++firsts[lower(side)];
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());

  // In buckets by the lower vertex; a key holds the higher vertex, then the side.
  std::vector<std::uint64_t> keys(sides_.size());
  for (SideIndex side = 0; side < sides_.size(); ++side) {
    const std::uint64_t higher = std::max(startOf(mesh, side), endOf(mesh, side));
    keys[--firsts[lower(side)]] = higher << 32 | side;
  }
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
    std::sort(keys.begin() + firsts[v], keys.begin() + firsts[v + 1]);
    for (std::uint32_t i = firsts[v]; i < firsts[v + 1]; ++i) {
      if (i == firsts[v] || keys[i] >> 32 != keys[i - 1] >> 32) starts_.push_back(i);
      sides_[i] = static_cast<SideIndex>(keys[i]);
    }
  }
  starts_.push_back(static_cast<std::uint32_t>(sides_.size()));
}

std::vector<SideIndex> Edges::unpaired(const Mesh& mesh) const {
  std::vector<SideIndex> result;
  forEach([&](std::span<const SideIndex> sides) {
    const std::size_t first = result.size();
    for (const SideIndex side : sides) {
      if (result.size() > first && rises(mesh, result.back()) != rises(mesh, side)) {
        result.pop_back();
      } else if (startOf(mesh, side) != endOf(mesh, side)) {
        result.push_back(side);
      }
    }
  });
  return result;
}

}  // namespace meso
