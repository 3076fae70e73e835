// Remembers recent results, for threads that ask for the same cells again and again.
#pragma once

#include <atomic>
#include <bit>
#include <memory>
#include <vector>

#include "scene/layout.hpp"

namespace meso::scene {

/// Never waits: a thread that finds a slot in use works the value out itself.
template <class Value>
class Memo {
 public:
  /// For about `cells` keys, whose values each hold about `parts` small objects.
  Memo(double cells, std::size_t parts) {
    constexpr double mostSlots = 16384;
    constexpr double mostParts = 262144;
    const double wanted = std::min({4 * cells, mostSlots, mostParts / static_cast<double>(parts)});
    size_ = std::bit_ceil(static_cast<std::size_t>(wanted));
  }
  ~Memo() { delete slots_.load(); }
  Memo(const Memo&) = delete;
  Memo& operator=(const Memo&) = delete;

  /// `make` gives a shared pointer, which may be null. It must give equal values for equal keys.
  template <class Make>
  std::shared_ptr<const Value> get(const Cell& key, const Make& make) const {
    std::uint64_t hash = 0;
    for (const std::int64_t index : key) hash = (hash + index) * 0x9E3779B97F4A7C15U;
    Slot& slot = slots()[hash >> 40 & (size_ - 1)];
    std::shared_ptr<const Value> value;
    if (!slot.busy.test_and_set(std::memory_order_acquire)) {
      const bool known = slot.filled && slot.key == key;
      if (known) value = slot.value;
      slot.busy.clear(std::memory_order_release);
      if (known) return value;
    }
    value = make();
    if (!slot.busy.test_and_set(std::memory_order_acquire)) {
      slot.filled = true;
      slot.key = key;
      slot.value = value;
      slot.busy.clear(std::memory_order_release);
    }
    return value;
  }

 private:
  struct Slot {
    std::atomic_flag busy;
    bool filled = false;
    Cell key{};
    std::shared_ptr<const Value> value;
  };

  /// Made on first use, so that a pattern that is never asked costs no memory.
  std::vector<Slot>& slots() const {
    std::vector<Slot>* current = slots_.load(std::memory_order_acquire);
    if (current) return *current;
    auto fresh = std::make_unique<std::vector<Slot>>(size_);
    return slots_.compare_exchange_strong(current, fresh.get()) ? *fresh.release() : *current;
  }

  std::size_t size_ = 1;
  mutable std::atomic<std::vector<Slot>*> slots_ = nullptr;
};

}  // namespace meso::scene
