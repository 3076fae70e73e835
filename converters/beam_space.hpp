// Where beams lie with respect to solids.
#pragma once

#include <vector>

#include "beams.hpp"
#include "scene/signed_distance.hpp"

namespace meso {

Bounds boundsOf(const std::vector<Strut>& struts);

/// A box that holds the bounds with room to spare.
SolidPtr boxAround(const Bounds& bounds, const SourceLocation& location);

/// For use within `where`, and while `context` lasts.
scene::SignedDistance distanceFor(const SolidPtr& solid, const Bounds& where,
                                  const Context& context);

/// The struts that reach into the lattice's zone.
std::vector<Strut> reachingStruts(const BeamPart::Lattice& lattice, const Context& context);

/// The struts, or stretches of them, that make no fragment within the `dropZone`. What touches
/// `skin`, which may be null, is no fragment.
std::vector<Strut> withoutFragments(const BeamPart::Lattice& lattice, const SolidPtr& skin,
                                    const Context& context);

/// One frame of all the parts, for finite elements: centre lines are cut where they leave their
/// zones. Warns of what it leaves out, and of pieces that share no node.
StrutGraph frameOf(const std::vector<BeamPart>& parts, const SourceLocation& location,
                   const Context& context);

}  // namespace meso
