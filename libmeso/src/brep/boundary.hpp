// Quick and approximate answers on where points and boxes lie, from a mesh of some bodies.
#pragma once

#include <optional>

#include "brep/kernel.hpp"
#include "implicit/implicit.hpp"

namespace meso::brep {

double valueAt(const Implicit& function, const Vec3& point);

/// Point `n` of a sequence that fills `bounds` more evenly than random points do.
Vec3 spreadPoint(const Bounds& bounds, int n);

class Boundary {
 public:
  enum class Side { inside, outside, unsure };

  /// There must be a body.
  Boundary(const BodyList& bodies, double tolerance, const Context& context);

  /// For sparing the kernel work. Empty if there is no body, or the faces give no closed mesh.
  static std::optional<Boundary> coarse(const BodyList& bodies, const Context& context);

  /// Negative inside, and within `error` of the truth.
  double distance(const Vec3& point) const { return valueAt(*function_, point); }
  double error() const { return error_; }
  Side sideOf(const Bounds& box) const { return sideOf(box, 9); }

 private:
  Side sideOf(const Bounds& box, int halvings) const;

  ImplicitPtr function_;
  double error_;
};

}  // namespace meso::brep
