// The volume against which relative density is measured.
#pragma once

#include <optional>

#include "meso/scene.hpp"

namespace meso {

/// Exact for one primitive or one imported body, and otherwise that of a mesh at the default
/// resolution. Empty if the solid has no end or cannot be meshed.
std::optional<double> envelopeVolume(const SolidPtr& solid, const Context& context);

}  // namespace meso
