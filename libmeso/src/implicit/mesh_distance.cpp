// A restriction keeps the triangles that can be nearest somewhere in its box, and the winding
// number at one point of the box, its eye. The sign elsewhere follows from the triangles crossed on
// the way from the eye, which needs no normals at edges or vertices and is safe with slivers.
#include "implicit/mesh_distance.hpp"

#include <algorithm>
#include <vector>

#include "implicit/mesh_kernel.hpp"

namespace meso {
namespace {

using TreePtr = std::shared_ptr<const TriangleTree>;

/// A longer list costs more than a walk of the tree.
constexpr std::size_t longestList = 96;

class Flat final : public Implicit {
 public:
  explicit Flat(double value) : value_(value) {}
  void evaluate(const Batch& points, double* values) const override {
    std::fill_n(values, points.size, value_);
  }
  Restriction restricted(const Bounds&, Interval) const override {
    return {{value_, value_}, shared_from_this()};
  }

 private:
  double value_;
};

/// Bounds the distances from a box to convex sets. Such a distance is convex, so it lies above its
/// tangent plane at the eye and is greatest at a corner.
class Probe {
 public:
  Probe(const TriangleTree& tree, const Bounds& box)
      : tree_(tree),
        // Grown, so that the eye of a flat box can leave the surface.
        box_(box.grown(1e-7 * tree.scale())),
        margin_(1e-12 * (tree.scale() + norm(max(-box.low, box.high)))) {
    const Vec3 size = box_.size();
    eye_ = box_.low +
           Vec3{size.x * 0.5031415926536, size.y * 0.4972817181715, size.z * 0.5014142135624};
  }

  const Vec3& eye() const { return eye_; }

  /// `index` is the triangle nearest to the eye, with which the others are compared.
  void setNearest(std::uint32_t index) {
    const FramedTriangle& triangle = tree_.triangle(index);
    for (int c = 0; c < 8; ++c) {
      const Vec3 corner{(c & 1 ? box_.high : box_.low).x, (c & 2 ? box_.high : box_.low).y,
                        (c & 4 ? box_.high : box_.low).z};
      toCorners_[c] = corner - eye_;
      ceilings_[c] = norm(triangle.offsetTo(corner)) + margin_;
      highest_ = std::max(highest_, ceilings_[c]);
      radius_ = std::max(radius_, norm(toCorners_[c]));
    }
    atEye_ = norm(triangle.offsetTo(eye_));
  }

  /// Of the distance to the surface in the box.
  double highest() const { return highest_; }
  double roughLowest() const { return atEye_ - radius_ - margin_; }

  /// For the set whose nearest point lies `offset` before the eye: a floor to its distance in the
  /// box, or infinity if the eye's triangle is nearer throughout.
  double lowest(const Vec3& offset) const {
    const double distance = norm(offset);
    if (distance <= 1e6 * margin_) return -infinity;  // Its direction is mostly rounding.
    const Vec3 slope = offset / distance;
    const double slack = margin_ * (1 + radius_ / distance);
    double least = infinity, lead = infinity;
    for (int c = 0; c < 8; ++c) {
      const double floor = distance + dot(slope, toCorners_[c]) - slack;
      least = std::min(least, floor);
      lead = std::min(lead, floor - ceilings_[c]);
    }
    return lead > 0 ? infinity : least;
  }

 private:
  const TriangleTree& tree_;
  Bounds box_;
  double margin_;
  Vec3 eye_;
  std::array<Vec3, 8> toCorners_;
  std::array<double, 8> ceilings_{};
  double atEye_ = 0, highest_ = 0, radius_ = 0;
};

/// The triangles that matter in a box.
class Selection {
 public:
  Selection(const TreePtr& tree, const Probe& probe, int winding, Interval band)
      : tree_(tree), probe_(probe), eye_{probe.eye(), winding}, band_(band) {
    const double inward = -band.low, outward = band.high;
    const double reach = !oneSided() ? std::max(inward, outward) : winding > 0 ? inward : outward;
    reach_ = std::clamp(reach, 0.0, probe.highest());
  }

  /// Whether the box lies outside the band by the distance at its eye alone.
  bool settled() const { return misses(rangeFrom(probe_.roughLowest())); }
  bool matters(const Bounds& node) const {
    return probe_.lowest(offsetTo(node, probe_.eye())) <= reach_;
  }
  /// Returns false if the list is full.
  bool offer(std::uint32_t index, const Vec3& offset) {
    const double lowest = probe_.lowest(offset);
    if (lowest > reach_) return true;
    if (count_ == longestList) return false;
    kept_[count_++] = {index, lowest};
    return true;
  }

  /// With the whole tree, or a constant.
  Restriction whole() const;
  /// With the triangles offered, or a constant.
  Restriction listed(std::uint32_t nearest);

 private:
  struct Kept {
    std::uint32_t index;
    double lowest;
  };

  bool oneSided() const { return probe_.roughLowest() > 0; }
  Interval rangeFrom(double lowest) const {
    const double highest = probe_.highest();
    if (lowest <= 0) return {-highest, highest};
    return eye_.winding > 0 ? Interval{-highest, -lowest} : Interval{lowest, highest};
  }
  bool misses(Interval range) const { return range.low > band_.high || range.high < band_.low; }
  Restriction constant(Interval range) const {
    const double value = range.low > band_.high ? range.low : range.high;
    return {{value, value}, std::make_shared<Flat>(value)};
  }

  const TreePtr& tree_;
  const Probe& probe_;
  Eye eye_;
  Interval band_;
  /// Triangles farther from the box give no value within the band.
  double reach_ = 0;
  std::array<Kept, longestList + 1> kept_;
  std::size_t count_ = 0;
};

class ListDistance final : public Implicit {
 public:
  ListDistance(TreePtr tree, const Eye& eye, std::vector<std::uint32_t> triangles,
               std::vector<Shadow> shadows)
      : tree_(std::move(tree)),
        eye_(eye),
        triangles_(std::move(triangles)),
        shadows_(std::move(shadows)) {}

  void evaluate(const Batch& points, double* values) const override {
    distancesToList(*tree_, triangles_, eye_, shadows_, points, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    Probe probe(*tree_, box);
    std::array<Vec3, longestList + 1> offsets;
    std::size_t nearest = 0;
    for (std::size_t i = 0; i < triangles_.size(); ++i) {
      offsets[i] = tree_->triangle(triangles_[i]).offsetTo(probe.eye());
      if (squaredNorm(offsets[i]) < squaredNorm(offsets[nearest])) nearest = i;
    }
    probe.setNearest(triangles_[nearest]);
    int winding = eye_.winding;
    for (const Shadow& shadow : shadows_) winding += gainAt(shadow, eye_.position, probe.eye());

    Selection selection(tree_, probe, winding, band);
    if (selection.settled()) return selection.whole();
    for (std::size_t i = 0; i < triangles_.size(); ++i) {
      if (!selection.offer(triangles_[i], offsets[i])) return selection.whole();
    }
    return selection.listed(triangles_[nearest]);
  }

 private:
  TreePtr tree_;
  Eye eye_;
  std::vector<std::uint32_t> triangles_;
  std::vector<Shadow> shadows_;
};

class TreeDistance final : public Implicit {
 public:
  TreeDistance(TreePtr tree, const Eye& eye) : tree_(std::move(tree)), eye_(eye) {}

  void evaluate(const Batch& points, double* values) const override {
    distancesToTree(*tree_, points, values);
    Vec3 last;
    double lastDistance = -infinity;
    bool inside = false;
    for (std::size_t i = 0; i < points.size; ++i) {
      const Vec3 point{points.x[i], points.y[i], points.z[i]};
      const double distance = values[i];
      if (distance == 0) continue;
      // Two empty balls that overlap lie on the same side.
      if (!(norm(point - last) + 1e-12 * tree_->scale() < 0.999 * (distance + lastDistance))) {
        inside = windingAt(point) > 0;
      }
      if (inside) values[i] = -distance;
      last = point;
      lastDistance = distance;
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    Probe probe(*tree_, box);
    const std::uint32_t nearest = tree_->nearest(probe.eye());
    probe.setNearest(nearest);
    Selection selection(tree_, probe, windingAt(probe.eye()), band);
    if (selection.settled()) return selection.whole();
    bool fits = true;
    tree_->walk(
        probe.eye(), [&](const Bounds& node) { return selection.matters(node); },
        [&](std::uint32_t index) {
          return fits = selection.offer(index, tree_->triangle(index).offsetTo(probe.eye()));
        });
    return fits ? selection.listed(nearest) : selection.whole();
  }

 private:
  int windingAt(const Vec3& point) const {
    return eye_.winding + tree_->windingGain(eye_.position, point);
  }

  TreePtr tree_;
  Eye eye_;
};

Restriction Selection::whole() const {
  const Interval range = rangeFrom(probe_.roughLowest());
  if (misses(range)) return constant(range);
  return {range, std::make_shared<TreeDistance>(tree_, eye_)};
}

Restriction Selection::listed(std::uint32_t nearest) {
  // The upper bound rests on the nearest triangle, even where that is out of reach.
  if (std::none_of(kept_.begin(), kept_.begin() + count_,
                   [&](const Kept& kept) { return kept.index == nearest; })) {
    kept_[count_++] = {nearest, probe_.lowest(tree_->triangle(nearest).offsetTo(probe_.eye()))};
  }
  double lowest = infinity;
  for (std::size_t i = 0; i < count_; ++i) lowest = std::min(lowest, kept_[i].lowest);
  const Interval range = rangeFrom(std::max(lowest, probe_.roughLowest()));
  if (misses(range)) return constant(range);

  std::vector<std::uint32_t> triangles(count_);
  std::vector<Shadow> shadows;
  for (std::size_t i = 0; i < count_; ++i) {
    triangles[i] = kept_[i].index;
    if (kept_[i].lowest <= 0) shadows.push_back(tree_->shadow(kept_[i].index, eye_.position));
  }
  return {range,
          std::make_shared<ListDistance>(tree_, eye_, std::move(triangles), std::move(shadows))};
}

}  // namespace

ImplicitPtr surfaceDistance(std::shared_ptr<const TriangleTree> tree) {
  const Eye eye{tree->outside(), 0};
  return std::make_shared<TreeDistance>(std::move(tree), eye);
}

}  // namespace meso
