// From the creases of curved struts to the kernel's faces.
#pragma once

#include "brep/kernel.hpp"
#include "brep/strut_curve_graph.hpp"

namespace meso::brep {

/// Each `variant` cuts the surfaces in two elsewhere. Throws KernelFailure.
BodyList bodiesOf(const TubeGraph& graph, const std::vector<TubeCreases>& creases, int variant,
                  const Context& context);

}  // namespace meso::brep
