// Triangles within a cell. A smooth loop is a fan; a crease splits its loop in two; a corner, or a
// loop that is too tangled for either, gets a vertex of its own inside the cell.
#include <bit>

#include "mesher/block.hpp"
#include "mesher/cube_cases.hpp"

namespace meso {
namespace {

int sampleAt(int cell, unsigned corner) {
  return cell + static_cast<int>((corner & 1) + (corner >> 1 & 1) * Block::stride[1] +
                                 (corner >> 2) * Block::stride[2]);
}

/// A loop's vertices, with those on creases.
struct Ring {
  std::uint16_t operator[](int n) const { return vertices[n < size ? n : n - size]; }

  std::array<std::uint16_t, 24> vertices;
  int size = 0;
  /// Where the first two crease vertices stand, and how many there are.
  std::array<int, 2> creaseAt{};
  int creases = 0;
  int cell = 0;
  bool doubles = false;
  /// The mean of the crease vertices, or else of all, and the point that best fits the tangents.
  Vec3 mean, corner;
};

/// Triangles from `apex` to each side of the ring between `first` and `last`.
void fan(Block& block, const Ring& ring, std::uint16_t apex, int first, int last) {
  for (int n = first; n < last; ++n) block.triangles.push_back({apex, ring[n], ring[n + 1]});
}

/// The fan whose chords stray least from the surface, and are shortest where it is flat.
void spanSmooth(Block& block, const Ring& ring) {
  const auto cost = [&](int from, int to) {
    const Block::Vertex &a = block.vertices[ring[from]], &b = block.vertices[ring[to]];
    const Vec3 chord = b.position - a.position;
    return std::abs(dot(a.normal, chord)) + std::abs(dot(b.normal, chord)) +
           1e-2 * dot(chord, chord) / block.grid->spacing;
  };
  int best = 0;
  double least = infinity;
  const int choices = ring.size == 3 ? 0 : ring.size == 4 ? 2 : ring.size;
  for (int apex = 0; apex < choices; ++apex) {
    double sum = 0;
    for (int n = 2; n < ring.size - 1; ++n) sum += cost(apex, apex + n);
    if (sum < least) {
      least = sum;
      best = apex;
    }
  }
  fan(block, ring, ring[best], best + 1, best + ring.size - 1);
}

/// Height over length, negative if the triangle faces inwards.
double quality(const Block::Vertex& a, const Block::Vertex& b, const Block::Vertex& c) {
  const Vec3 u = b.target - a.target, v = c.target - a.target;
  const double longest = std::max({dot(u, u), dot(v, v), dot(u - v, u - v), 1e-300});
  return dot(cross(u, v), normalized(a.normal + b.normal + c.normal)) / longest;
}

/// Spans one side of a crease, which need not be convex, so that the worst triangle is best.
void spanSide(Block& block, const Ring& ring, int first, int last) {
  // A loop that crosses no face twice has at most six edges.
  constexpr int most = 8;
  std::array<std::array<double, most>, most> worst;
  std::array<std::array<int, most>, most> apex;
  const int size = last - first + 1;
  const auto at = [&](int n) -> const Block::Vertex& { return block.vertices[ring[first + n]]; };
  for (int span = 1; span < size; ++span) {
    for (int from = 0, to = span; to < size; ++from, ++to) {
      worst[from][to] = span == 1 ? infinity : -infinity;
      apex[from][to] = from + 1;
      for (int n = from + 1; n < to && size > 3; ++n) {
        const double value =
            std::min({worst[from][n], worst[n][to], quality(at(from), at(n), at(to))});
        if (value <= worst[from][to]) continue;
        worst[from][to] = value;
        apex[from][to] = n;
      }
    }
  }
  const auto emit = [&](const auto& self, int from, int to) -> void {
    if (to - from < 2) return;
    const int n = apex[from][to];
    block.triangles.push_back({ring[first + from], ring[first + n], ring[first + to]});
    self(self, from, n);
    self(self, n, to);
  };
  emit(emit, 0, size - 1);
}

void spanCrease(Block& block, const Ring& ring) {
  const int a = ring.creaseAt[0], b = ring.creaseAt[1];
  if (ring.creases == 1) return fan(block, ring, ring[a], a + 1, a + ring.size - 1);
  spanSide(block, ring, a, b);
  spanSide(block, ring, b, a + ring.size);
}

/// Least squares on the tangent planes, held near the mean in directions that they leave free.
void fitCorner(const Block& block, Ring& ring) {
  Vec3 sum;
  constexpr double pull = 0.01;
  Transform system = Transform::scaling({pull, pull, pull});
  for (int n = 0; n < ring.size; ++n) {
    const Block::Vertex& vertex = block.vertices[ring[n]];
    if (ring.creases == 0 || vertex.normal == Vec3{}) sum = sum + vertex.target;
    for (int axis = 0; axis < 3; ++axis) {
      system.axes[axis] = system.axes[axis] + vertex.normal * vertex.normal[axis];
    }
  }
  ring.corner = ring.mean = sum / (ring.creases > 0 ? ring.creases : ring.size);
  const Transform solve = system.inverse();
  for (int round = 0; round < 3; ++round) {
    Vec3 residual;
    for (int n = 0; n < ring.size; ++n) {
      const Block::Vertex& vertex = block.vertices[ring[n]];
      residual = residual + vertex.normal * dot(vertex.normal, vertex.target - ring.corner);
    }
    ring.corner = ring.corner + solve.direction(residual);
  }
  // The block's function is right for a reach beyond its box, and its band adds another.
  if (!(norm(ring.corner - block.confined(ring.corner, ring.cell)) < 2 * block.grid->reach())) {
    ring.corner = ring.mean;
  }
}

/// How far the fitted corner lies from the straight crease.
double departure(const Block& block, const Ring& ring) {
  const Vec3 offset = ring.corner - ring.mean;
  if (ring.creases != 2) return norm(offset);
  const Vec3 half = block.vertices[ring[ring.creaseAt[0]]].target - ring.mean;
  const double along = dot(offset, half) / (dot(half, half) + 1e-300);
  return norm(offset - half * std::clamp(along, -1.0, 1.0));
}

/// Near `target` in the ring's cell. Where solids touch, two loops of a cell want the same corner.
Vec3 freePlace(const Block& block, const Ring& ring, const Vec3& target, std::size_t firstCentre) {
  const auto isFree = [&](const Vec3& place) {
    // A cell has at most four loops.
    const std::size_t first = std::max(firstCentre + 3, block.vertices.size()) - 3;
    for (std::size_t n = first; n < block.vertices.size(); ++n) {
      if (norm(block.vertices[n].position - place) < 1.8 * block.grid->margin) return false;
    }
    return true;
  };
  Vec3 place = block.confined(target, ring.cell);
  if (isFree(place)) return place;
  place = {};
  for (int n = 0; n < ring.size; ++n) place = place + block.vertices[ring[n]].position / ring.size;
  place = block.confined(place, ring.cell);
  // Three vertices cannot block all of a cell's corners.
  for (unsigned corner = 0; corner < 8 && !isFree(place); ++corner) {
    place = block.confined(block.position(sampleAt(ring.cell, corner)), ring.cell);
  }
  return place;
}

void spanCentres(Block& block, const std::vector<Ring>& rings) {
  block.points.clear();
  for (const Ring& ring : rings) {
    block.points.add(ring.mean);
    block.points.add(ring.corner);
  }
  const double* values = block.evaluate();
  const std::size_t firstCentre = block.vertices.size();
  for (const Ring& ring : rings) {
    const double slope = block.vertices[ring[0]].slope;
    const double meanMiss = std::abs(values[0]) / slope, cornerMiss = std::abs(values[1]) / slope;
    values += 2;
    const bool plain = ring.creases <= 2 && !ring.doubles;
    if (plain && (slope == infinity || cornerMiss > 0.05 * departure(block, ring))) {
      spanCrease(block, ring);
      continue;
    }
    const Vec3 target = plain || cornerMiss < meanMiss ? ring.corner : ring.mean;
    const Vec3 position = freePlace(block, ring, target, firstCentre);
    fan(block, ring, block.add({.position = position, .target = target, .slope = slope}), 0,
        ring.size);
  }
}

void spanCell(Block& block, int cell, unsigned inside, std::vector<Ring>& undecided) {
  unsigned joined = 0;
  for (unsigned faces = ambiguousFaces(inside); faces != 0; faces &= faces - 1) {
    const int face = std::countr_zero(faces), axis = face / 2;
    if (block.joined[3 * (cell + face % 2 * Block::stride[axis]) + axis]) joined |= 1U << face;
  }
  for (const Loop& loop : cubeLoops(inside, joined)) {
    Ring ring;
    ring.cell = cell;
    ring.doubles = loop.doubles;
    for (const LoopStep& step : loop.steps) {
      ring.vertices[ring.size++] =
          block.vertexAt[Block::edgeSlot(sampleAt(cell, step.edgeCorner), step.edgeAxis)];
      const int slot =
          Block::faceSlot(sampleAt(cell, step.faceCorner), step.faceAxis, step.segment);
      if (block.vertexAt[slot] == Block::none) continue;
      if (ring.creases < 2) ring.creaseAt[ring.creases] = ring.size;
      ++ring.creases;
      ring.vertices[ring.size++] = block.vertexAt[slot];
    }
    if (ring.creases == 0 && !ring.doubles) {
      spanSmooth(block, ring);
      continue;
    }
    fitCorner(block, ring);
    if (ring.creases > 2 || ring.doubles || departure(block, ring) > block.grid->spacing / 50) {
      undecided.push_back(ring);
    } else {
      spanCrease(block, ring);
    }
  }
}

}  // namespace

void spanLoops(Block& block) {
  constexpr int side = Block::side;
  std::vector<Ring> undecided;
  for (int z = 0; z < blockCells; ++z) {
    for (int y = 0; y < blockCells; ++y) {
      const int row = y + side * z;
      const unsigned a = block.rows[row], b = block.rows[row + 1];
      const unsigned c = block.rows[row + side], d = block.rows[row + side + 1];
      const unsigned any = a | b | c | d, all = a & b & c & d;
      unsigned cells = (any | any >> 1) & ~(all & all >> 1) & ((1U << blockCells) - 1);
      for (; cells != 0; cells &= cells - 1) {
        const int x = std::countr_zero(cells);
        const unsigned inside =
            (a >> x & 3) | (b >> x & 3) << 2 | (c >> x & 3) << 4 | (d >> x & 3) << 6;
        spanCell(block, row * side + x, inside, undecided);
      }
    }
  }
  spanCentres(block, undecided);
}

}  // namespace meso
