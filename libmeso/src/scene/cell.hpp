// A unit cell with a pattern's settings, as programs from an instance to its numbers.
#pragma once

#include <variant>
#include <vector>

#include "scene/node_values.hpp"
#include "scene/shapes.hpp"

namespace meso::scene {

struct CompiledCell {
  struct Struts {
    /// Where a node is given. Only a `<node>` has an id.
    struct Source {
      SourceLocation location;
      std::string id;
    };
    struct WrittenEdge {
      std::array<std::size_t, 2> nodes{};
      SourceLocation location;
    };

    /// Three slots for each node's position in the unit cube.
    std::size_t firstNode = 0, nodeCount = 0;
    /// Whether those are the same in every cell.
    bool fixedNodes = true;
    std::vector<std::array<std::size_t, 2>> edges;
    /// Whether the cell names all its nodes, so that a crossing must leave the solid as it is.
    bool namedOnly = true;
    /// For messages: the `<struts>`, each node, and the edges that should have a length.
    SourceLocation location;
    std::vector<Source> nodeSources;
    std::vector<WrittenEdge> writtenEdges;
    NodeValues values;
  };
  struct Surface {};

  std::variant<ShapePlan, Struts, Surface> content;
  /// At the centre of an instance.
  Program program;
  std::vector<std::string> parameterNames;
  /// Parameter n has the slots from `parameterSlots[n]` up to the next entry.
  std::vector<std::size_t> parameterSlots;
  /// The first of the twelve slots of `<place>`.
  std::size_t place = 0;
  bool placed = false;
  /// Whether the parameters and `<place>` are the same at every instance.
  bool uniform = true;
  TreeSize size;
  /// Of expanding one instance, in about the time that one number takes.
  double cost = 0;
};

/// `place` may be null; it sees `patternNames`. Throws Reported.
CompiledCell compileCell(const UnitCell& cell, CellParameters& parameters,
                         const Pattern::Place* place, const Names& patternNames,
                         const UseResolver& use);

/// The equation of a surface cell at a point of the grid, counted in cells.
expr::Scalar compileEquation(const UnitCell::Surface& surface, const CellParameters& parameters,
                             const expr::Vector& point);

}  // namespace meso::scene
