// STEP has no edge for a pole, so a reader must guess which side of its edges a face on a closed
// surface lies on. Programs built on OpenCASCADE sometimes guess wrongly, but not for small
// patches.
#pragma once

#include "brep/kernel.hpp"

namespace meso {

/// The same bodies, with each face that would not read back as it is cut into patches that do.
/// Needs a StepSession. Throws KernelFailure.
brep::BodyList withReadableFaces(brep::BodyList bodies, const Context& context);

}  // namespace meso
