// Checks IGES and BREP files, and rewrites them in the one form that the kernel is trusted to read.
// Needs no kernel.
#pragma once

#include <fmt/core.h>

#include <functional>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>

#include "diagnostics/codes.hpp"
#include "meso/context.hpp"

namespace meso {

/// Coordinates beyond this make the kernel crash or run for ever.
inline constexpr double largestCadNumber = 1e15;

/// Its text gives the cause and the place, and calls the file "it".
struct DamagedFile : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The same file in lines of 80 columns. Throws DamagedFile unless its sections are whole and each
/// entity has its parameters. `endless` gets the entities, counted from 1, that have a number
/// beyond `largestCadNumber`, as lines of construction may.
std::string regularIges(std::string_view text, std::set<int>* endless = nullptr);

enum class BrepRecord { planeCurve, curve, surface };
/// Whether the kernel can make the curve or surface that a text describes.
using BrepCheck = std::function<bool(BrepRecord, const std::string&)>;

/// A text or binary file as the text of version 1, without its triangles. Throws DamagedFile for a
/// count or an index that cannot be right. `name` is for messages.
std::string regularBrep(std::string_view bytes, const std::string& name, const BrepCheck& check,
                        const Context& context);

/// Throws `too-large` for an assembly that is nested deeper or places more shapes than we take.
inline void requireRoomForAssembly(const std::string& name, std::size_t depth, double shapes) {
  constexpr std::size_t deepest = 200;
  constexpr double most = 1e6;
  if (depth <= deepest && shapes <= most) return;
  fail(Code::tooLarge, {name},
       depth > deepest
           ? fmt::format("the assembly in '{}' is more than {} levels deep", name, deepest)
           : fmt::format("the assembly in '{}' places more than {:.0f} shapes", name, most),
       "Export only the parts that you need.");
}

}  // namespace meso
