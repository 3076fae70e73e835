// The seeded points of a stochastic lattice. spec/graphs.md says what they promise.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "scene/stochastic_space.hpp"

namespace meso::scene {

/// A number in [0, 1) for each `index` of a `stream`, the same on every machine.
double seededFraction(std::uint64_t stream, std::uint64_t index);

/// The spacing over a space, carried on beyond it. Its expression need not
/// make sense out there, so it is held to the range that it has within.
class Spacing {
 public:
  /// Gives NaN for a bad value, or with `strict` throws its fault.
  using Function = std::function<double(const Vec3& point, bool strict)>;

  /// Throws the fault of a bad value within the space, now or at a later call.
  Spacing(Function function, bool constant, const Space& space);

  double operator()(const Vec3& point) const;
  /// Of a regular sample of the space.
  double least() const { return least_; }
  double most() const { return most_; }

 private:
  Function function_;
  bool constant_;
  const Space& space_;
  double least_ = infinity, most_ = 0;
};

struct Scatter {
  std::vector<Vec3> points;
  /// At each point.
  std::vector<double> spacings;
  /// Whether the point's cell belongs to the lattice. The others only shape those cells.
  std::vector<bool> kept;
};

struct ScatterOptions {
  std::uint64_t seed = 0;
  double regularity = 0;
  /// Whether to keep every cell that may reach into the space, or only those of points in it.
  bool covering = true;
  double memoryLimit = 0;
  SourceLocation location;
};

/// One point to each cube of the spacing, in and around the space. Throws `too-large`.
Scatter scatter(const Space& space, const Spacing& spacing, const ScatterOptions& options,
                const Context& context);

}  // namespace meso::scene
