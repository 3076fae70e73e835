// Union-find over the numbers below a count.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace meso {

/// Each set is named by its lowest member.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0U);
  }

  std::uint32_t find(std::uint32_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  void join(std::uint32_t a, std::uint32_t b) {
    a = find(a);
    b = find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

  /// Numbers the sets from 0 in the order of their names, and gives each member its set's number.
  /// Members for which `skip` holds must be alone, and get UINT32_MAX.
  template <typename Skip>
  std::vector<std::uint32_t> labels(std::uint32_t& count, Skip skip) && {
    count = 0;
    // A parent is never above its child, so it already holds its label.
    for (std::uint32_t member = 0; member < parents_.size(); ++member) {
      std::uint32_t& entry = parents_[member];
      entry = skip(member) ? UINT32_MAX : entry == member ? count++ : parents_[entry];
    }
    return std::move(parents_);
  }

  std::vector<std::uint32_t> labels(std::uint32_t& count) && {
    return std::move(*this).labels(count, [](std::uint32_t) { return false; });
  }

 private:
  std::vector<std::uint32_t> parents_;
};

}  // namespace meso
