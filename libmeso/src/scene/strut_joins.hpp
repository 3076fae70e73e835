// Joins a cell of struts to neighbours that have other nodes. spec/grading.md gives the rule.
#pragma once

#include "scene/strut_frame.hpp"

namespace meso::scene {

/// A cell and the 26 around it, with x slowest and z fastest.
struct Neighbourhood {
  static constexpr std::size_t size = 27, middle = 13;
  static Cell stepTo(std::size_t n) {
    const auto number = static_cast<std::int64_t>(n);
    return {number / 9 - 1, number / 3 % 3 - 1, number % 3 - 1};
  }

  /// Null where there is no cell. Their nodes are `snapped`.
  std::array<const StrutFrame*, size> frames{};
  /// Whether it is sure to fit the middle one as that would fit itself.
  std::array<bool, size> alike{};
};

/// The nearest point of a fine lattice, on which cells that find a node in different ways agree.
Vec3 snapped(const Vec3& node);

/// The middle cell with its connecting struts, and with what lies in its faces split wherever it
/// meets a neighbour. Two neighbours come to the same nodes and struts on the face between them.
StrutFrame joined(const Neighbourhood& cells);

}  // namespace meso::scene
