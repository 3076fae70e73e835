// Which patches of a lattice hide which, and where.
#pragma once

#include <span>

#include "brep/lattice.hpp"

namespace meso::brep::direct {

/// The ends of two patches at which they touch one ball, if they do. A ball has only end 0.
std::optional<std::array<int, 2>> touchOf(const Patch& a, const Patch& b);

/// The reach from this end of a patch.
inline double reachFrom(const Patch& patch, int end, const Vec3& point) {
  return end == 0 ? patch.reach(point) : patch.length - patch.reach(point);
}

/// A smooth function along a curve on one or two patches, which is positive where a strut or ball
/// holds the point, where it is outside a wall, or where it is beyond the end of a side.
class Cover {
 public:
  /// For points that lie on both `a` and `b`, which may be the same.
  Cover(const Patch& rival, const Patch& a, const Patch& b);
  static Cover beyond(const Patch& side, int end);

  double operator()(const Vec3& point) const;
  bool ofStrut() const { return limit_ < 0 && !rival_->wall; }

 private:
  explicit Cover(const Patch& rival) : rival_(&rival) {}

  const Patch* rival_;
  /// The end of the rival that is the limit, or -1.
  int limit_ = -1;
  /// For each end of the rival, the patch that touches its ball there, and with which end.
  std::array<const Patch*, 2> touching_{};
  std::array<int, 2> ends_{};
};

class Neighbours {
 public:
  /// Keeps a reference to the patches.
  Neighbours(const std::vector<Patch>& patches, bool carved, const Context& context);

  /// Those that may meet it, in rising order.
  std::span<const std::uint32_t> of(std::uint32_t patch) const { return lists_[patch]; }
  /// All that may hide a point that lies on both patches, which may be the same.
  std::vector<Cover> covers(std::uint32_t a, std::uint32_t b) const;
  bool shows(std::uint32_t a, std::uint32_t b, const std::vector<Cover>& covers,
             const Vec3& point) const;
  /// Adds the parts of a curve on both patches that show.
  void addVisible(std::uint32_t a, std::uint32_t b, std::vector<Cover> covers, const Arc& arc,
                  std::vector<Arc>& visible) const;

 private:
  bool needsStrut(std::uint32_t a, std::uint32_t b) const {
    return !carved_ && patches_[a].wall && patches_[b].wall;
  }

  const std::vector<Patch>& patches_;
  bool carved_;
  std::vector<std::vector<std::uint32_t>> lists_;
  /// Balls that a link holds, so that they hide nothing of their own.
  std::vector<bool> held_;
};

}  // namespace meso::brep::direct
