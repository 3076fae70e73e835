// Finds fields whose samples miss the part that uses them. spec/fields.md gives the rules.
#pragma once

#include "scene/definitions.hpp"

namespace meso::scene {

/// Gathers the fields that are read while it lives, except those that an inner one gathers.
class FieldWatch {
 public:
  explicit FieldWatch(Definitions& definitions);
  ~FieldWatch();
  FieldWatch(const FieldWatch&) = delete;
  FieldWatch& operator=(const FieldWatch&) = delete;

  /// Warns of each that fits neither the part nor its `region`. Both are in millimetres.
  void check(const Bounds& part, const Bounds& region = {}) const;

 private:
  Definitions& definitions_;
  std::vector<const BoundField*> outer_;
};

}  // namespace meso::scene
