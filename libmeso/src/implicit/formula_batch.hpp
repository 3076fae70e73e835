// Runs a tape on a batch of points, with the widest SIMD that the processor has.
#pragma once

#include <span>

#include "expression/tape.hpp"
#include "implicit/implicit.hpp"

namespace meso {

/// Results are cut off at this size, so that differences and products of them stay finite.
inline constexpr double largestValue = 1e100;

/// Inputs 0 to 2 are the points and 3 to 5 are `centre`. Each output has an array in `results`.
/// Values are those of Tape::evaluate within expr::functionTolerance of each operation, and lie in
/// the ranges of Tape::enclose. Returns whether any is NaN.
bool evaluateBatch(const Tape& tape, const Batch& points, const Vec3& centre,
                   std::span<double* const> results);

}  // namespace meso
