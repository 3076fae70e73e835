// Implicit functions made of others.
#pragma once

#include <optional>
#include <vector>

#include "implicit/implicit.hpp"

namespace meso {

/// A constant far above, or far below, any band.
Restriction outside();
Restriction inside();
/// One of those if `range` misses `band`.
std::optional<Restriction> decided(Interval range, Interval band);

/// The least of the functions: the union of their solids.
ImplicitPtr least(std::vector<ImplicitPtr> functions);
/// The greatest: the intersection. Put cheap functions first, as they can spare work on the rest.
ImplicitPtr greatest(std::vector<ImplicitPtr> functions);
/// factor * function + addend. The factor is not 0.
ImplicitPtr affine(ImplicitPtr function, double factor, double addend);
inline ImplicitPtr negated(ImplicitPtr function) { return affine(std::move(function), -1, 0); }
ImplicitPtr absolute(ImplicitPtr function);
/// The solid moved by `transform`. Values scale by its leastStretch, so they get no steeper.
ImplicitPtr transformed(ImplicitPtr function, const Transform& transform);
/// mix(a, b, weight), with the weight held between 0 and 1.
ImplicitPtr mixed(ImplicitPtr a, ImplicitPtr b, ImplicitPtr weight);

/// The smallest factor by which the map scales a length.
double leastStretch(const Transform& transform);

}  // namespace meso
