// Implicit functions of formulas and of triangle meshes.
#pragma once

#include <memory>

#include "implicit/implicit.hpp"
#include "meso/scene.hpp"

namespace meso {

/// The value of a formula of position. Evaluating throws the error `not-finite`, placed at
/// `location`, where the value is not a number.
ImplicitPtr formulaFunction(const Formula& formula, const SourceLocation& location);

/// p -> cell(offsets(p, centre)), for BoundPattern::offsets. Cheap to make, once for each instance.
ImplicitPtr morphedFunction(const Formula& offsets, const Vec3& centre, ImplicitPtr cell);

/// Signed distance to a welded, oriented mesh, with its holes closed; an empty one is all outside.
/// Bodies that touch or overlap are united: the value is the least of their own signed distances,
/// lowered by up to `gap` so that slits narrower than that are solid. `gap` is at least a millionth
/// of the mesh's diagonal.
ImplicitPtr meshFunction(std::shared_ptr<const Mesh> mesh, double gap = 0);

}  // namespace meso
