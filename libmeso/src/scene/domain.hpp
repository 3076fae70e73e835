// The space that a pattern is applied to: its macrostructure and its region.
#pragma once

#include <functional>
#include <vector>

#include "meso/scene.hpp"

namespace meso::scene {

/// The depth below a macrostructure's surface, which is costly to prepare. For one thread.
class Depth {
 public:
  Depth(SolidPtr envelope, std::shared_ptr<const Loader> loader, const Context& context)
      : envelope_(std::move(envelope)), loader_(std::move(loader)), context_(context) {}

  const SolidPtr& envelope() const { return envelope_; }
  bool available() const { return loader_ && envelope_ && envelope_->bounds.finite(); }
  bool prepared() const { return function_ != nullptr; }
  /// Negative outside. Must be `available`. The function may be used from several threads.
  const std::function<double(const Vec3&)>& function();

 private:
  SolidPtr envelope_;
  std::shared_ptr<const Loader> loader_;
  const Context& context_;
  std::function<double(const Vec3&)> function_;
};

/// Where the cells of a grid with no count can have an effect. For one thread until `seal`.
class Domain {
 public:
  Domain() = default;
  /// `macrostructure` is null if the pattern is not confined to one, and `region` if there is none.
  Domain(const Bounds& bounds, Depth* macrostructure, SolidPtr region);

  const Bounds& bounds() const { return bounds_; }
  /// Whether the point is shown to lie outside.
  bool excludes(const Vec3& point) const;
  /// Boxes that together hold it, more closely than its bounds do.
  std::vector<Bounds> cover() const;
  /// Lets go of the Depth. `needed` says whether `excludes` may be asked about a new point.
  void seal(bool needed);

 private:
  Bounds bounds_;
  SolidPtr envelope_, region_;
  Depth* depth_ = nullptr;
  std::function<double(const Vec3&)> sealedDepth_;
};

}  // namespace meso::scene
