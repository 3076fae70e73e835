// A box of hexahedra that deforms until each has the volume that is asked of it, and as nearly as
// it can the shape.
#pragma once

#include <vector>

#include "meso/context.hpp"
#include "scene/layout.hpp"

namespace meso::scene {

class ElasticMesh {
 public:
  /// A hexahedron is at rest when its edge b, times `columns[b]`, and with each component a times
  /// `rows[a]`, is the unit vector b.
  struct Rest {
    Vec3 rows, columns;
    double weight = 1;
  };
  struct Holds {
    /// The components that may change.
    std::array<bool, 3> free{};
    /// An axis whose first and last vertices move together, and one whose first vertices keep that
    /// component; or -1.
    int closed = -1, anchored = -1;
  };

  /// Undeformed, it fills the box.
  ElasticMesh(const Cell& counts, const Bounds& box);

  const Cell& counts() const { return counts_; }
  CellRange cells() const { return {{}, counts_}; }
  /// At a share, from 0 to 1, of the way along each axis.
  Vec3 at(const Vec3& share) const;
  /// At a point of the unit cube in one hexahedron.
  Vec3 at(const Cell& cell, const Vec3& inCube) const;
  /// The same deformation on other hexahedra.
  ElasticMesh resampled(const Cell& counts) const;
  void shift(const Vec3& by);

  /// `rests` has one for each of `cells`. Takes at most that many steps, and folds no corner over.
  void relax(const std::vector<Rest>& rests, const Holds& holds, int steps, const Context& context);

 private:
  std::size_t vertexOf(const Cell& cell, int corner) const;
  /// Infinite if a corner is folded over.
  double energy(const std::vector<Vec3>& points, const std::vector<Rest>& rests, const Holds& holds,
                std::vector<Vec3>& gradient) const;
  void constrain(const Holds& holds, std::vector<Vec3>& gradient) const;

  Cell counts_;
  /// The last index runs fastest.
  std::vector<Vec3> points_;
};

}  // namespace meso::scene
