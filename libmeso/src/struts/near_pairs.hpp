// Finds the pairs among many boxes that overlap.
#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "meso/context.hpp"
#include "meso/math.hpp"

namespace meso {

using IndexPair = std::pair<std::uint32_t, std::uint32_t>;

/// The overlapping pairs for which `wanted` holds, each with its lower number first, in rising
/// order. Boxes are finite. `wanted` is called on several threads.
std::vector<IndexPair> nearPairs(const std::vector<Bounds>& boxes,
                                 const std::function<bool(std::uint32_t, std::uint32_t)>& wanted,
                                 const Context& context);

}  // namespace meso
