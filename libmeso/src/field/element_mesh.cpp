#include "field/element_mesh.hpp"

#include <algorithm>
#include <bit>
#include <optional>
#include <unordered_map>

#include "field/element_walk.hpp"

namespace meso::field {
namespace {

using Nodes = std::span<const std::uint32_t>;
using Piece = ElementMesh::Piece;

/// VTK's numbers for the types that are cut up or reordered.
enum Type : std::uint8_t {
  polyLine = 4,
  triangleStrip = 6,
  polygon = 7,
  pixel = 8,
  voxel = 11,
  pentagonalPrism = 15,
  hexagonalPrism = 16,
  cubicLine = 35,
  quadraticPolygon = 36,
  polyhedron = 42,
};

/// The shape of the first nodes of an element. Higher orders than the second count by their
/// corners.
std::optional<ShapeId> shapeOf(int type, std::size_t size) {
  using enum ShapeId;
  struct Row {
    ShapeId shape;
    std::array<int, 5> types;
  };
  static constexpr std::array<Row, 17> rows{{{line2, {3, 68, 75}},
                                             {line3, {21}},
                                             {triangle3, {5, 69, 76}},
                                             {triangle6, {22, 34}},
                                             {quad4, {9, 30, 70, 77}},
                                             {quad8, {23}},
                                             {quad9, {28}},
                                             {tetrahedron4, {10, 71, 78}},
                                             {tetrahedron10, {24}},
                                             {hexahedron8, {12, 72, 79}},
                                             {hexahedron20, {25, 33}},
                                             {hexahedron27, {29}},
                                             {wedge6, {13, 31, 73, 80}},
                                             {wedge15, {26}},
                                             {wedge18, {32}},
                                             {pyramid5, {14, 74, 81}},
                                             {pyramid13, {27, 37}}}};
  if (type == 68 && size == 3) return line3;
  if (type == 69 && size == 6) return triangle6;
  if (type == 70 && size == 9) return quad9;
  if (type == 71 && size == 10) return tetrahedron10;
  for (const Row& row : rows) {
    if (type == 0 || std::find(row.types.begin(), row.types.end(), type) == row.types.end()) {
      continue;
    }
    if (static_cast<int>(size) >= ElementShape::of(row.shape).nodes) return row.shape;
  }
  return std::nullopt;
}

std::uint64_t scrambled(std::uint64_t z) {
  z = (z + 0x9e3779b97f4a7c15U) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 29)) * 0x94d049bb133111ebU;
  return z ^ (z >> 32);
}

/// The same in any order. With 64 bits, two sets of a mesh are all but sure to differ.
std::uint64_t keyOf(Nodes nodes) {
  std::uint64_t sum = 0;
  for (const std::uint32_t node : nodes) sum += scrambled(node);
  return sum;
}

/// Turns elements into pieces.
class Cutter {
 public:
  Cutter(ElementMesh& mesh, const Elements& elements, Nodes numbers, bool withOwners)
      : mesh_(mesh), faces_(elements.faces), numbers_(numbers), withOwners_(withOwners) {
    ElementWalk walk(elements);
    mesh.pieces.reserve(walk.count() + walk.count() / 4);
    const std::size_t size = elements.nodes.empty() ? 8 * walk.count() : elements.nodes.size();
    mesh.nodes.reserve(size + size / 4);
    std::vector<std::uint32_t> nodes;
    for (; element_ < walk.count(); ++element_) {
      nodes.clear();
      for (const std::uint32_t node : walk.nodes(element_)) nodes.push_back(numbers[node]);
      cut(walk.type(element_), nodes);
    }
  }

 private:
  void add(ShapeId shape, Nodes nodes, bool whole = true) {
    mesh_.pieces.push_back({static_cast<std::uint32_t>(mesh_.nodes.size()), shape, whole});
    mesh_.nodes.insert(mesh_.nodes.end(), nodes.begin(),
                       nodes.begin() + ElementShape::of(shape).nodes);
    if (withOwners_) mesh_.owners.push_back(element_);
  }

  std::uint32_t hub(Nodes around) {
    Vec3 sum;
    for (const std::uint32_t node : around) sum = sum + mesh_.points[node];
    mesh_.hubs.push_back(
        {sum / static_cast<double>(around.size()), {around.begin(), around.end()}});
    return mesh_.points.size() + mesh_.hubs.size() - 1;
  }

  void cut(int type, std::vector<std::uint32_t>& nodes) {
    const std::size_t size = nodes.size();
    if ((type == pixel && size == 4) || (type == voxel && size == 8)) {
      for (std::size_t n = 2; n < size; n += 4) std::swap(nodes[n], nodes[n + 1]);
      add(type == pixel ? ShapeId::quad4 : ShapeId::hexahedron8, nodes);
    } else if (type == polyLine || (type == cubicLine && size == 4)) {
      if (type == cubicLine) std::rotate(nodes.begin() + 1, nodes.begin() + 2, nodes.end());
      for (std::size_t n = 0; n + 2 <= size; ++n) add(ShapeId::line2, Nodes(nodes).subspan(n));
    } else if (type == triangleStrip) {
      for (std::size_t n = 0; n + 3 <= size; ++n) add(ShapeId::triangle3, Nodes(nodes).subspan(n));
    } else if (type == polygon || type == quadraticPolygon) {
      addPolygon(Nodes(nodes).first(type == polygon ? size : size / 2));
    } else if ((type == pentagonalPrism && size == 10) || (type == hexagonalPrism && size == 12)) {
      addPrism(nodes);
    } else if (type == polyhedron) {
      addPolyhedron(nodes);
    } else if (const std::optional<ShapeId> shape = shapeOf(type, size)) {
      add(*shape, nodes);
    }
  }

  void addPolygon(Nodes nodes) {
    if (nodes.size() < 3) return;
    if (nodes.size() < 5)
      return add(nodes.size() == 3 ? ShapeId::triangle3 : ShapeId::quad4, nodes);
    const std::uint32_t middle = hub(nodes);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      add(ShapeId::triangle3, std::array{nodes[n], nodes[(n + 1) % nodes.size()], middle}, false);
    }
  }

  /// Fills the room between a face and the middle of its element.
  void addCone(Nodes face, std::uint32_t apex) {
    if (face.size() == 3) {
      add(ShapeId::tetrahedron4, std::array{face[0], face[1], face[2], apex}, false);
    } else if (face.size() == 4) {
      add(ShapeId::pyramid5, std::array{face[0], face[1], face[2], face[3], apex}, false);
    } else if (face.size() > 4) {
      const auto entry = faceHubs_.try_emplace(keyOf(face));
      if (entry.second) entry.first->second = hub(face);
      for (std::size_t n = 0; n < face.size(); ++n) {
        addCone(std::array{face[n], face[(n + 1) % face.size()], entry.first->second}, apex);
      }
    }
  }

  void addPrism(Nodes nodes) {
    const std::size_t half = nodes.size() / 2;
    const std::uint32_t apex = hub(nodes);
    addCone(nodes.first(half), apex);
    addCone(nodes.last(half), apex);
    for (std::size_t n = 0; n < half; ++n) {
      const std::size_t next = (n + 1) % half;
      addCone(std::array{nodes[n], nodes[next], nodes[half + next], nodes[half + n]}, apex);
    }
  }

  void addPolyhedron(Nodes nodes) {
    const auto take = [&](std::size_t count) {
      const Nodes taken = faces_.first(std::min(count, faces_.size()));
      faces_ = faces_.subspan(taken.size());
      return taken;
    };
    if (faces_.empty()) return;
    const std::uint32_t apex = nodes.empty() ? 0 : hub(nodes);
    std::vector<std::uint32_t> face;
    for (std::uint32_t left = take(1)[0]; left > 0 && !faces_.empty(); --left) {
      face.clear();
      for (const std::uint32_t node : take(take(1)[0])) face.push_back(numbers_[node]);
      if (!nodes.empty()) addCone(face, apex);
    }
  }

  ElementMesh& mesh_;
  Nodes faces_, numbers_;
  bool withOwners_;
  std::uint32_t element_ = 0;
  std::unordered_map<std::uint64_t, std::uint32_t> faceHubs_;
};

int dimensionOf(const Piece& piece) { return ElementShape::of(piece.shape).dimension; }

/// Puts the solids first. Leaves out what is listed twice, and the faces and lines that only mark
/// the sides of something greater.
void keepNeeded(ElementMesh& mesh) {
  std::vector<std::uint8_t> greatest(mesh.points.size() + mesh.hubs.size());
  std::vector<std::uint64_t> keys;
  keys.reserve(mesh.pieces.size());
  for (const Piece& piece : mesh.pieces) {
    const auto dimension = static_cast<std::uint8_t>(dimensionOf(piece));
    const Nodes nodes = mesh.nodesOf(piece);
    for (const std::uint32_t node : nodes) greatest[node] = std::max(greatest[node], dimension);
    keys.push_back(keyOf(nodes) + dimension);
  }
  // Open addressing, with 0 for a free slot and else the number of a piece plus 1.
  std::vector<std::uint32_t> seen(std::bit_ceil(keys.size() * 3 / 2 + 1));
  const auto isFirst = [&](std::uint32_t n) {
    std::size_t slot = keys[n];
    while (seen[slot &= seen.size() - 1] != 0) {
      if (keys[seen[slot++] - 1] == keys[n]) return false;
    }
    seen[slot] = n + 1;
    return true;
  };
  std::vector<std::pair<Piece, std::uint32_t>> thin;
  const bool owned = !mesh.owners.empty();
  std::size_t size = 0;
  const auto keep = [&](Piece piece, std::uint32_t owner) {
    if (owned) mesh.owners[size] = owner;
    mesh.pieces[size++] = piece;
  };
  for (std::uint32_t n = 0; n < keys.size(); ++n) {
    const Piece piece = mesh.pieces[n];
    const int dimension = dimensionOf(piece);
    const Nodes nodes = mesh.nodesOf(piece);
    const auto isOwn = [&](std::uint32_t node) {
      return node < mesh.points.size() && greatest[node] == dimension;
    };
    if (!std::any_of(nodes.begin(), nodes.end(), isOwn) || !isFirst(n)) continue;
    if (dimension == 3) keep(piece, owned ? mesh.owners[n] : 0);
    if (dimension < 3) thin.emplace_back(piece, owned ? mesh.owners[n] : 0);
  }
  mesh.solids = size;
  for (const auto& entry : thin) keep(entry.first, entry.second);
  mesh.pieces.resize(size);
  if (owned) mesh.owners.resize(size);
}

/// Gives `visit` each face of the solids: its key, its lowest node, its solid and which side it is.
template <class Visit>
void forEachFace(const ElementMesh& mesh, const Visit& visit) {
  for (std::uint32_t solid = 0; solid < mesh.solids; ++solid) {
    const Nodes nodes = mesh.nodesOf(mesh.pieces[solid]);
    for (const ElementShape::Side& side : ElementShape::of(mesh.pieces[solid].shape).sides) {
      const int corners = side.nodes.size() == 3 || side.nodes.size() == 6 ? 3 : 4;
      // Solvers write wedges and tetrahedra as hexahedra with repeated nodes.
      std::array<std::uint32_t, 4> distinct{};
      std::size_t size = 0;
      for (int n = 0; n < corners; ++n) {
        const std::uint32_t node = nodes[side.nodes[n]];
        if (node != nodes[side.nodes[n + 1 < corners ? n + 1 : 0]]) distinct[size++] = node;
      }
      if (size < 3) continue;
      const Nodes face = Nodes(distinct).first(size);
      visit(scrambled(keyOf(face)), *std::min_element(face.begin(), face.end()), solid, side);
    }
  }
}

/// The keys of inner faces come in pairs and cancel, so only the faces at a few nodes are sorted.
void addOuterFaces(ElementMesh& mesh) {
  struct Face {
    std::uint64_t key;
    std::uint32_t solid;
    const ElementShape::Side* side;
  };
  std::vector<std::uint64_t> unpaired(mesh.points.size() + mesh.hubs.size());
  forEachFace(mesh, [&](std::uint64_t key, std::uint32_t node, std::uint32_t, const auto&) {
    unpaired[node] ^= key;
  });
  std::vector<Face> faces;
  forEachFace(mesh, [&](auto key, std::uint32_t node, std::uint32_t solid, const auto& side) {
    if (unpaired[node] != 0) faces.push_back({key, solid, &side});
  });
  std::stable_sort(faces.begin(), faces.end(),
                   [](const Face& a, const Face& b) { return a.key < b.key; });
  for (std::size_t n = 0; n < faces.size(); ++n) {
    if (n + 1 < faces.size() && faces[n + 1].key == faces[n].key) {
      ++n;
      continue;
    }
    const std::uint32_t start = mesh.pieces[faces[n].solid].start;
    mesh.pieces.push_back({static_cast<std::uint32_t>(mesh.nodes.size()), faces[n].side->shape});
    for (const int node : faces[n].side->nodes) mesh.nodes.push_back(mesh.nodes[start + node]);
  }
}

}  // namespace

ElementMesh::ElementMesh(const Elements& elements, std::span<const Vec3> thePoints,
                         std::span<const std::uint32_t> numbers, bool withOwners)
    : points(thePoints) {
  const Cutter cutter(*this, elements, numbers, withOwners);
  keepNeeded(*this);
  addOuterFaces(*this);
}

}  // namespace meso::field
