// The elements of a file, as pieces of a few shapes that share their nodes.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "field/dataset.hpp"
#include "field/element_shapes.hpp"

namespace meso::field {

struct ElementMesh {
  struct Piece {
    /// In `nodes`.
    std::uint32_t start = 0;
    ShapeId shape{};
    /// Whether it stands for its element alone, and is neither part of a fan nor a solid's face.
    bool whole = false;
  };
  /// A point that is added in the middle of others.
  struct Hub {
    Vec3 position;
    std::vector<std::uint32_t> around;
  };

  /// Nodes are numbered through `points`, then through `hubs`.
  std::span<const Vec3> points;
  std::vector<Hub> hubs;
  std::vector<std::uint32_t> nodes;
  /// The solids come first. The rest is what can be nearest from outside: their outer faces, and
  /// the shells and beams.
  std::vector<Piece> pieces;
  std::size_t solids = 0;
  /// If asked for: the element of each piece, up to the outer faces, which come last.
  std::vector<std::uint32_t> owners;

  /// `numbers` gives the one of the distinct `points` for each node of the elements. The points
  /// must outlive the mesh.
  ElementMesh(const Elements& elements, std::span<const Vec3> points,
              std::span<const std::uint32_t> numbers, bool withOwners);

  const Vec3& position(std::uint32_t node) const {
    return node < points.size() ? points[node] : hubs[node - points.size()].position;
  }
  std::span<const std::uint32_t> nodesOf(const Piece& piece) const {
    return std::span(nodes).subspan(piece.start, ElementShape::of(piece.shape).nodes);
  }
  ElementGeometry geometryOf(const Piece& piece) const {
    const std::uint32_t* own = &nodes[piece.start];
    return {ElementShape::of(piece.shape), [&](int n) { return position(own[n]); }};
  }
};

}  // namespace meso::field
