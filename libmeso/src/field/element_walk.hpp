// Treats a structured block as a list of elements.
#pragma once

#include <algorithm>
#include <span>

#include "field/dataset.hpp"

namespace meso::field {

inline bool isBlock(const Elements& elements) { return elements.block[0] > 0; }

/// The elements of a list or of a block, one at a time.
class ElementWalk {
 public:
  using Nodes = std::span<const std::uint32_t>;

  explicit ElementWalk(const Elements& elements) : elements_(elements) {
    if (!isBlock(elements)) return;
    std::uint32_t stride = 1;
    for (std::size_t axis = 0; axis < 3; stride *= elements.block[axis++]) {
      cells_[axis] = std::max<std::size_t>(elements.block[axis] - 1, 1);
      if (elements.block[axis] == 1) continue;
      for (std::size_t n = 0, size = corners_.size(); n < size; ++n) {
        corners_.push_back(corners_[n] + stride);
      }
      // Quadrilaterals and hexahedra go round their base.
      if (corners_.size() == 4) std::swap(corners_[2], corners_[3]);
    }
  }

  std::size_t count() const {
    return isBlock(elements_) ? cells_[0] * cells_[1] * cells_[2] : elements_.types.size();
  }

  std::uint8_t type(std::size_t n) const {
    if (!isBlock(elements_)) return elements_.types[n];
    return corners_.size() == 8 ? 12 : corners_.size() == 4 ? 9 : corners_.size() == 2 ? 3 : 1;
  }

  /// Valid until the next call.
  Nodes nodes(std::size_t n) {
    if (!isBlock(elements_)) {
      const std::size_t start = elements_.starts[n];
      return Nodes(elements_.nodes).subspan(start, elements_.starts[n + 1] - start);
    }
    const std::size_t i = n % cells_[0], j = n / cells_[0] % cells_[1];
    const std::size_t k = n / cells_[0] / cells_[1];
    const std::size_t first = i + elements_.block[0] * (j + elements_.block[1] * k);
    for (std::size_t c = 0; c < corners_.size(); ++c) nodes_[c] = first + corners_[c];
    return Nodes(nodes_).first(corners_.size());
  }

 private:
  const Elements& elements_;
  std::array<std::size_t, 3> cells_{};
  std::vector<std::uint32_t> corners_{0};
  std::array<std::uint32_t, 8> nodes_{};
};

}  // namespace meso::field
