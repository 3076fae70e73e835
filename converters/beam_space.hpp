// Where beams lie with respect to solids.
#pragma once

#include <vector>

#include "beams.hpp"
#include "scene/signed_distance.hpp"

namespace meso {

Bounds boundsOf(const std::vector<Strut>& struts);

/// For use within `where`, and while `context` lasts.
scene::SignedDistance distanceFor(const SolidPtr& solid, const Bounds& where,
                                  const Context& context);

/// The struts that reach into the lattice's zone, less its fragments if it drops those. What
/// touches `rest`, which may be null, is no fragment.
std::vector<Strut> reachingStruts(const BeamPart::Lattice& lattice, const SolidPtr& rest,
                                  const Context& context);

/// One frame of all the parts, for finite elements: centre lines are cut where they leave their
/// zones. Warns of what it leaves out, and of pieces that share no node.
StrutGraph frameOf(const std::vector<BeamPart>& parts, const SourceLocation& location,
                   const Context& context);

}  // namespace meso
