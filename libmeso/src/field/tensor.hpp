// Symmetric tensors. spec/fields.md defines their members.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "meso/math.hpp"

namespace meso::field {

/// xx yy zz xy yz xz.
using Tensor = std::array<double, 6>;

/// The components in that order, then what is derived from them.
inline constexpr std::array<std::string_view, 13> tensorMembers{
    "xx",         "yy",         "zz",         "xy",         "yz",         "xz",        "mises",
    "principal1", "principal2", "principal3", "direction1", "direction2", "direction3"};

/// For a function that is unknown: names the members that its name suggests. Else empty.
std::string memberHint(std::string_view function);

/// Largest first.
std::array<double, 3> principalValues(const Tensor& tensor);
/// Unit vectors at right angles, in the same order. Equal values and signs follow the spec's rules.
std::array<Vec3, 3> principalDirections(const Tensor& tensor);

/// `turn` keeps lengths.
Tensor turned(const Tensor& tensor, const Transform& turn);
/// What is left of a transform without its stretch and its shift: the nearest turn or mirroring.
Transform turnOf(const Transform& transform);

}  // namespace meso::field
