// Drops the parts of a tape that cannot matter in a box, after Keeter, "Massively Parallel
// Rendering of Complex Closed-Form Implicit Surfaces" (2020).
#pragma once

#include <memory>
#include <span>

#include "expression/tape.hpp"
#include "implicit/implicit.hpp"

namespace meso {

struct ShortTape {
  /// Null if nothing can be dropped.
  std::shared_ptr<const Tape> tape;
  /// Whether its values outside the band may differ from those of the long tape.
  bool changed = false;
};

/// `ranges` are those of Tape::encloseEach for some inputs. For these, each output of the result
/// equals the tape's wherever that lies within `band`, and elsewhere lies on the same side of it.
ShortTape shorten(const Tape& tape, std::span<const expr::Range> ranges, Interval band);

}  // namespace meso
