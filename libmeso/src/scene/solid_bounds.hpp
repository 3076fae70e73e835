// Boxes around solids.
#pragma once

#include "meso/scene.hpp"
#include "scene/extremes.hpp"

namespace meso::scene {

/// The bounds that follow from the solid's kind, transform and children.
Bounds derivedBounds(const Solid& solid);

/// A solid with no transform of its own, and with those bounds.
SolidPtr composed(decltype(Solid::kind) kind, std::vector<SolidPtr> children,
                  const SourceLocation& location);

/// Around the solid moved by `outer`, and often tighter than its moved bounds.
Bounds boundsUnder(const Transform& outer, const Solid& solid);

/// The same, but follows the vertices of an imported part that is turned, which may be slow.
Bounds closeBoundsUnder(const Transform& outer, const Solid& solid);

/// The solid's bounds, less the slabs that are shown to be empty. Finds the end of an implicit
/// shape, and what is left after cuts.
Bounds searchedBounds(const Solid& solid, const Effort& effort);

/// Of a finite box in the parent's frame. The insides of patterns and imported parts are unknown.
Side sideOf(const Solid& solid, const Bounds& box);

}  // namespace meso::scene
