// Working memory for evaluators, which a callee may enter again on the same thread.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace meso::expr {

/// `size` values with no set content: on the stack, if there are at most `usualSize`.
template <class T, std::size_t usualSize>
class Scratch {
 public:
  explicit Scratch(std::size_t size) : heap_(size > usualSize ? size : 0) {}
  T* data() { return heap_.empty() ? stack_.data() : heap_.data(); }

 private:
  alignas(64) std::array<T, usualSize> stack_;
  std::vector<T> heap_;
};

}  // namespace meso::expr
