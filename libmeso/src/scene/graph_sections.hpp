// What the `<set>` elements of a pattern with no cell give at each node.
#pragma once

#include <optional>
#include <string>

#include "scene/coordinates.hpp"
#include "scene/graph.hpp"
#include "scene/node_values.hpp"

namespace meso::scene {

/// The inputs of a program for a site that lies in no cell.
std::vector<double> inputsAt(const Vec3& position, const Vec3& coordinates);

/// Throws the fault, with the position in the document's unit.
[[noreturn]] void failAtPoint(Diagnostic fault, const Vec3& position, double unit);

class GraphSections {
 public:
  /// `name` stands for the cell's in messages. Throws Reported.
  GraphSections(const Pattern& pattern, const std::string& name, const Names& names);

  /// Whether the diameter or the density is set. If not, every radius is 1 / 2.
  bool sized() const { return sized_; }
  /// Where the density is set, if it is.
  std::optional<SourceLocation> density() const;

  /// Fills `section`, with the density for the radius if that is set, and gives its fault if any.
  std::optional<Diagnostic> evaluate(const Vec3& position, const Vec3& coordinates,
                                     NodeSection& section) const;

 private:
  NodeValues values_;
  bool sized_ = false;
};

}  // namespace meso::scene
