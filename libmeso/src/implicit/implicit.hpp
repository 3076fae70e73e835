// A solid as a function of position that is at most 0 inside: the one interface the mesher sees.
#pragma once

#include <cstddef>
#include <memory>

#include "meso/math.hpp"

namespace meso {

struct Interval {
  double low = -infinity, high = infinity;
};

/// Kernels may read and write arrays up to the next multiple of this, with no care for alignment.
inline constexpr std::size_t laneMultiple = 8;
/// Most points in one call of Implicit::evaluate, so that scratch arrays fit on the stack.
inline constexpr std::size_t batchSize = 256;

/// `size` is a multiple of laneMultiple and at most batchSize. Neighbours tend to be near in space.
struct Batch {
  const double* x;
  const double* y;
  const double* z;
  std::size_t size;
};

class Implicit;
using ImplicitPtr = std::shared_ptr<const Implicit>;

struct Restriction {
  /// Holds every value that `function` takes in the box.
  Interval range;
  ImplicitPtr function;
};

/// Immutable, and always owned by a shared pointer. The value at a point does not depend on the
/// other points of its batch.
class Implicit : public std::enable_shared_from_this<Implicit> {
 public:
  virtual ~Implicit() = default;

  virtual void evaluate(const Batch& points, double* values) const = 0;

  /// A cheaper function for the finite `box`, or this one. In the box it equals this function
  /// wherever that lies within `band`; elsewhere it need only lie on the same side of the band.
  /// The result may be restricted again, to a box and a band within these.
  virtual Restriction restricted(const Bounds& box, Interval band) const = 0;
};

}  // namespace meso
