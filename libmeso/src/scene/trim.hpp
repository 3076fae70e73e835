// Gives a pattern its `trim`, `minLength`, `<net>` and `fragments`. spec/trimming.md defines them.
#pragma once

#include "scene/coordinates.hpp"
#include "scene/trim_struts.hpp"

namespace meso::scene {

class Trimming {
 public:
  /// What `<set>` sees at a position with these coordinates and indices.
  using NamesAt =
      std::function<Names(const expr::Vector&, const expr::Vector&, std::span<const expr::Scalar>)>;

  /// Reports the faults of the attributes through `step`.
  Trimming(const Pattern& pattern, Definitions& definitions, Steps& step);

  /// The solid of `patterned` on `body`, which is null for a pattern with no macrostructure.
  /// Throws Error.
  SolidPtr apply(Solid::Patterned patterned, const SolidPtr& body,
                 const std::shared_ptr<const Coordinates>& coordinates, const NamesAt& names) const;

 private:
  class Job;

  const Pattern& pattern_;
  Definitions& definitions_;
  Trim trim_ = Trim::solid;
  double minLength_ = 0;
  bool drop_ = false;
};

}  // namespace meso::scene
