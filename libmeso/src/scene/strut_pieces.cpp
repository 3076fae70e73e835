#include "scene/strut_pieces.hpp"

#include <bit>
#include <tuple>

namespace meso::scene {
namespace {

constexpr double slack = 1e-9;

auto keyOf(const Vec3& p) { return std::tie(p.x, p.y, p.z); }

/// Whether the chord passes through the region grown by the thickness.
bool reaches(const Piece& piece, const Bounds& region) {
  const Vec3& start = piece.strut.ends[0];
  if (min(max(start, region.low), region.high) == start && !region.empty()) return true;
  const Vec3 along = piece.strut.ends[1] - start;
  const Bounds box = region.grown(piece.thickness * (1 + slack));
  double enter = 0;
  double leave = 1;
  for (int a = 0; a < 3; ++a) {
    const double low = box.low[a] - start[a];
    const double high = box.high[a] - start[a];
    if (low > std::max(0.0, along[a]) || high < std::min(0.0, along[a])) return false;
    if (along[a] == 0) continue;
    enter = std::max(enter, (along[a] > 0 ? low : high) / along[a]);
    leave = std::min(leave, (along[a] > 0 ? high : low) / along[a]);
  }
  return enter <= leave;
}

/// With the lesser end first.
Strut ordered(Strut strut) {
  if (keyOf(strut.ends[0]) <= keyOf(strut.ends[1])) return strut;
  std::swap(strut.ends[0], strut.ends[1]);
  std::swap(strut.radii[0], strut.radii[1]);
  std::swap(strut.coordinates[0], strut.coordinates[1]);
  std::swap(strut.roundness[0], strut.roundness[1]);
  return strut;
}

std::uint32_t hashOf(const Strut& strut) {
  std::uint64_t hash = 0;
  for (const Vec3& end : strut.ends) {
    for (int a = 0; a < 3; ++a) {
      // Adding 0 makes one number of 0 and -0.
      hash = (std::rotl(hash, 29) ^ std::rotl(std::bit_cast<std::uint64_t>(end[a] + 0.0), 24)) *
             0x9E3779B97F4A7C15U;
    }
  }
  return static_cast<std::uint32_t>(hash >> 32);
}

/// Of two along one line.
bool contains(const Strut& outer, const Strut& inner) {
  for (int end = 0; end < 2; ++end) {
    if (inner.radii[end] > outer.radii[end] * (1 + slack)) return false;
    if (inner.roundness[end] < outer.roundness[end] - slack) return false;
  }
  const bool round = inner.roundness[0] == 1 && inner.roundness[1] == 1;
  return round || norm(cross(inner.across, outer.across)) <= 1e-6;
}

}  // namespace

PieceList::PieceList(const Bounds& region, std::size_t expected, bool curved)
    : region_(region), curved_(curved) {
  struts_.reserve(expected);
}

void PieceList::append(const Strut& strut, const Vec3& middle) {
  struts_.push_back(strut);
  if (curved_) middles_.push_back(middle);
}

void PieceList::grow() {
  const std::vector<Slot> old = std::exchange(slots_, {});
  slots_.resize(std::max<std::size_t>(256, 4 * old.size()));
  for (const Slot& slot : old) {
    if (slot.number == 0) continue;
    std::size_t at = slot.hash & (slots_.size() - 1);
    while (slots_[at].number != 0) at = (at + 1) & (slots_.size() - 1);
    slots_[at] = slot;
  }
}

void PieceList::add(const Piece& piece) {
  if (!reaches(piece, region_)) return;
  if (!piece.mayRepeat) return append(piece.strut, piece.middle);
  if (2 * filled_ >= slots_.size()) grow();
  const Strut strut = ordered(piece.strut);
  const std::uint32_t hash = hashOf(strut);
  std::size_t at = hash & (slots_.size() - 1);
  for (; slots_[at].number != 0; at = (at + 1) & (slots_.size() - 1)) {
    if (slots_[at].hash != hash) continue;
    const std::size_t number = slots_[at].number - 1;
    Strut& other = struts_[number];
    if (other.ends != strut.ends) continue;
    if (curved_ && norm(middles_[number] - piece.middle) > slack * (1 + norm(piece.middle)))
      continue;
    if (contains(other, strut)) return;
    if (!contains(strut, other)) continue;
    other.radii[0] = -1;
    marked_ = true;
  }
  append(strut, piece.middle);
  slots_[at] = {hash, static_cast<std::uint32_t>(struts_.size())};
  ++filled_;
}

std::vector<Strut> PieceList::finish() {
  if (marked_) std::erase_if(struts_, [](const Strut& strut) { return strut.radii[0] < 0; });
  // Callers keep the lists of many small regions.
  if (struts_.capacity() > 2 * struts_.size()) struts_.shrink_to_fit();
  return std::move(struts_);
}

}  // namespace meso::scene
