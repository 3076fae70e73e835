// Where creases pass through the grid's faces. The tangents at the two ends of a face's segment
// meet on the crease if there is one, and off the surface if it is smooth.
#include <bit>
#include <optional>

#include "mesher/block.hpp"
#include "mesher/tangents.hpp"

namespace meso {
namespace {

/// Cosines of the angle between the normals at a segment's ends. Gentler bends are left as chords;
/// sharper ones are never taken for arcs, since no resolved arc turns that much in one cell.
constexpr double gentle = 0.978, sharp = 0.6;

struct Face {
  int sample, axis;

  int u() const { return (axis + 1) % 3; }
  int v() const { return (axis + 2) % 3; }
  /// Slots of its edges, anticlockwise in u and v from the first along u.
  std::array<int, 4> edges() const {
    return {Block::edgeSlot(sample, u()), Block::edgeSlot(sample + Block::stride[u()], v()),
            Block::edgeSlot(sample + Block::stride[v()], u()), Block::edgeSlot(sample, v())};
  }
};

struct Candidate {
  Face face;
  int segment;
  /// Whether the face has another segment.
  bool paired;
  std::array<Tangent, 2> ends;
  double slope;
  Vec3 point;
  /// Of `point` above the chord, outwards, and its distance from the surface.
  double height, miss = 0;
  std::array<Vec3, 2> probes;
};

/// Where the line in which the planes meet passes through the face. If it passes by instead, its
/// nearest point to `middle`, provided that is within reach.
std::optional<Vec3> meeting(const Block& block, Face face, const Vec3& middle, const Tangent& a,
                            const Tangent& b) {
  const Vec3 along = cross(a.normal, b.normal);
  const Vec3 nearest = middle + (cross(b.normal, along) * dot(a.normal, a.point - middle) +
                                 cross(along, a.normal) * dot(b.normal, b.point - middle)) *
                                    (1 / dot(along, along));
  const Vec3 corner = block.position(face.sample);
  const double half = block.grid->spacing / 2;
  const auto within = [&](const Vec3& point, double beyond) {
    const Vec3 offset = point - corner;
    return std::abs(offset[face.u()] - half) < half + beyond &&
           std::abs(offset[face.v()] - half) < half + beyond &&
           std::abs(offset[face.axis]) <= beyond;
  };
  Vec3 through = nearest + along * ((corner - nearest)[face.axis] / along[face.axis]);
  through[face.axis] = corner[face.axis];
  if (within(through, 0)) return through;
  if (within(nearest, 0.99 * block.grid->reach())) return nearest;
  return std::nullopt;
}

void propose(const Block& block, Face face, int segment, bool paired, const Block::Vertex& a,
             const Block::Vertex& b, std::vector<Candidate>& candidates) {
  if (dot(a.normal, b.normal) > gentle || a.slope + b.slope == infinity) return;
  const Vec3 chord = b.target - a.target;
  const double riseA = -dot(a.normal, chord), riseB = dot(b.normal, chord);
  if (riseA * riseB <= 0) return;
  // For small angles, and a little less than the true height for large ones.
  const double height = riseA * riseB / (riseA + riseB);
  if (std::abs(height) < block.grid->spacing / 200) return;
  const std::array<Tangent, 2> ends{{{a.target, a.normal}, {b.target, b.normal}}};
  if (const auto point = meeting(block, face, (a.target + b.target) / 2, ends[0], ends[1])) {
    candidates.push_back({face, segment, paired, ends, (a.slope + b.slope) / 2, *point, height});
  }
}

/// Calls `visit` with each face that the surface crosses.
template <typename Visit>
void forEachCrossedFace(const Block& block, Visit visit) {
  constexpr int side = Block::side;
  constexpr unsigned cells = (1U << blockCells) - 1;
  const auto each = [&](int row, int axis, unsigned a, unsigned b, unsigned c, unsigned d,
                        unsigned mask) {
    const unsigned alternating = (a ^ b) & (b ^ c) & (c ^ d);
    for (unsigned bits = ((a ^ b) | (b ^ c) | (c ^ d)) & mask; bits != 0; bits &= bits - 1) {
      const int x = std::countr_zero(bits);
      visit(Face{row * side + x, axis}, (alternating >> x & 1) != 0);
    }
  };
  for (int row = 0; row < side * side; ++row) {
    const unsigned* bits = &block.rows[row];
    const bool y = row % side < blockCells, z = row / side < blockCells;
    if (y && z) each(row, 0, bits[0], bits[1], bits[side + 1], bits[side], 2 * cells + 1);
    if (z) each(row, 1, bits[0], bits[side], bits[side] >> 1, bits[0] >> 1, cells);
    if (y) each(row, 2, bits[0], bits[1], bits[1] >> 1, bits[0] >> 1, cells);
  }
}

void proposeAll(Block& block, std::vector<Candidate>& candidates) {
  std::vector<Face> ambiguous;
  forEachCrossedFace(block, [&](Face face, bool alternating) {
    if (alternating) return ambiguous.push_back(face);
    std::array<std::uint16_t, 4> ends{};
    int count = 0;
    const auto edges = face.edges();
    for (const int slot : edges) {
      ends[count] = block.vertexAt[slot];
      count += ends[count] != Block::none;
    }
    propose(block, face, block.vertexAt[edges[0]] == Block::none, false, block.vertices[ends[0]],
            block.vertices[ends[1]], candidates);
  });

  block.points.clear();
  for (const Face face : ambiguous) {
    Vec3 centre = block.position(face.sample);
    centre[face.u()] += block.grid->spacing / 2;
    centre[face.v()] += block.grid->spacing / 2;
    block.points.add(centre);
  }
  const double* values = block.evaluate();
  for (const Face face : ambiguous) {
    const bool joined = *values++ <= 0;
    block.joined[3 * face.sample + face.axis] = joined;
    const auto edges = face.edges();
    const auto end = [&](int n) -> const Block::Vertex& {
      return block.vertices[block.vertexAt[edges[n]]];
    };
    const bool cutsFirstCorner = joined != block.inside(face.sample);
    propose(block, face, 0, true, end(0), end(cutsFirstCorner ? 3 : 1), candidates);
    propose(block, face, 1, true, end(2), end(cutsFirstCorner ? 1 : 3), candidates);
  }
}

void measureMisses(Block& block, std::vector<Candidate>& candidates) {
  block.points.clear();
  for (const Candidate& candidate : candidates) block.points.add(candidate.point);
  const double* values = block.evaluate();
  for (Candidate& candidate : candidates) candidate.miss = *values++ / candidate.slope;
}

/// Takes the tangents again, close to where they met, for creases between curved faces. Drops the
/// candidates whose tangents then no longer differ.
void refine(Block& block, std::vector<Candidate>& candidates) {
  block.points.clear();
  for (Candidate& candidate : candidates) {
    for (int n = 0; n < 2; ++n) {
      candidate.probes[n] = candidate.ends[n].point * 0.3 + candidate.point * 0.7;
      block.points.add(candidate.probes[n]);
      block.points.addNeighbours(candidate.probes[n], block.step());
    }
  }
  const double* values = block.evaluate();
  std::size_t kept = 0;
  for (Candidate& candidate : candidates) {
    const Vec3 turn = candidate.ends[0].normal - candidate.ends[1].normal;
    std::array<Tangent, 2> ends = candidate.ends;
    for (int n = 0; n < 2; ++n, values += 4) {
      const Vec3 gradient = PointList::gradient(values[0], values + 1, block.step());
      const Vec3 normal = normalized(gradient);
      // A probe beyond the crease tells of the other face.
      if (dot(normal, ends[n].normal) < dot(normal, candidate.ends[1 - n].normal)) continue;
      ends[n] = {candidate.probes[n] - normal * (values[0] / norm(gradient)), normal};
    }
    const Vec3 newTurn = ends[0].normal - ends[1].normal;
    if (!(dot(newTurn, newTurn) > 0.36 * dot(turn, turn))) continue;
    const Vec3 middle = (candidate.ends[0].point + candidate.ends[1].point) / 2;
    if (const auto point = meeting(block, candidate.face, middle, ends[0], ends[1])) {
      candidate.point = *point;
      candidates[kept++] = candidate;
    }
  }
  candidates.resize(kept);
}

void accept(Block& block, const Candidate& candidate) {
  const Face face = candidate.face;
  Vec3 position = block.confined(candidate.point, face.sample, face.axis);
  if (candidate.paired) {
    // The two segments must keep to their own sides of the diagonal between them.
    const Vec3 offset = position - block.position(face.sample);
    const double u = offset[face.u()], v = offset[face.v()];
    const bool cutsFirstCorner =
        block.joined[3 * face.sample + face.axis] != block.inside(face.sample);
    const double side = cutsFirstCorner ? block.grid->spacing - u - v : u - v;
    if ((candidate.segment == 0 ? side : -side) < 2 * block.grid->margin) {
      position = block.confined((candidate.ends[0].point + candidate.ends[1].point) / 2,
                                face.sample, face.axis);
    }
  }
  block.add({.position = position,
             .target = candidate.point,
             .slope = candidate.slope,
             .slot = static_cast<std::uint16_t>(
                 Block::faceSlot(face.sample, face.axis, candidate.segment))});
}

}  // namespace

void findCreases(Block& block) {
  thread_local std::vector<Candidate> scratch;
  std::vector<Candidate>& candidates = scratch;
  candidates.clear();
  proposeAll(block, candidates);
  measureMisses(block, candidates);

  const double spacing = block.grid->spacing;
  std::size_t doubtful = 0;
  for (const Candidate& candidate : candidates) {
    // The tangents of an arc meet twice as far from its chord as the arc itself gets.
    const double ratio = candidate.miss / candidate.height;
    const double bend = dot(candidate.ends[0].normal, candidate.ends[1].normal);
    if (std::abs(ratio) < 0.1 && std::abs(candidate.miss) < spacing / 500) {
      accept(block, candidate);
    } else if (bend < sharp || ratio < 0.35 || ratio > 0.65) {
      candidates[doubtful++] = candidate;
    }
  }
  candidates.resize(doubtful);

  refine(block, candidates);
  measureMisses(block, candidates);
  for (const Candidate& candidate : candidates) {
    if (std::abs(candidate.miss) < std::min(0.3 * std::abs(candidate.height), spacing / 20)) {
      accept(block, candidate);
    }
  }
}

}  // namespace meso
