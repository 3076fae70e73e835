// A part taken apart into round, straight struts and what is solid.
#pragma once

#include <string>
#include <vector>

#include "meso/build.hpp"
#include "struts/strut_graph.hpp"

namespace meso {

/// In millimetres. The part is the union of `rest` and of each lattice within its `clip`.
struct BeamPart {
  struct Lattice {
    std::vector<Strut> struts;
    /// `zone` is the piece of `clip` in which the struts are not buried in `rest`, a skin aside.
    /// Null means everywhere.
    SolidPtr clip, zone;
    /// The zone before later cuts if fragments are dropped, else null. The solid's fragments are
    /// gone already, but a frame also loses what shares no node with the rest.
    SolidPtr dropZone;
    /// Of its pattern.
    SourceLocation location;
    /// What the struts leave out or only stand in for, such as "a fillet".
    std::vector<std::string> lacks;
  };

  std::string name;
  std::vector<Lattice> lattices;
  /// Has no lattice of its own. May be null, or empty.
  SolidPtr rest;
};

/// Curved struts become chains. Throws `no-beam-form`.
BeamPart beamsOf(const Part& part, const MeshOptions& options, const Context& context);

}  // namespace meso
