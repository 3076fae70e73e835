// Notices an imported part whose size is far from that of its cells, as after a slip of the unit.
#pragma once

#include <optional>
#include <span>

#include "meso/scene.hpp"

namespace meso::scene {

/// The warning `odd-scale`, if it is due, for a grid with cells of the size `cell` in `body`. The
/// grid fills `room`, or with a `count` nothing that depends on the part.
std::optional<Diagnostic> oddScale(const Solid& body, const std::optional<Bounds>& room,
                                   const Vec3& cell, const SourceLocation& where);

/// Adds what the first `odd-scale` among `faults` says to each error that such a slip causes.
void explainByScale(Diagnostics& faults);

/// The same for the errors of a build. It needs less of a mismatch, as something did go wrong.
void explainByScale(Diagnostics& errors, std::span<const Part> parts);

}  // namespace meso::scene
