// Follows "Cubical Marching Squares" (Ho, Wu, Chen, Chuang and Ouhyoung, 2005).
#include "mesher/cube_cases.hpp"

#include <array>
#include <bit>
#include <map>

namespace meso {
namespace {

/// Anticlockwise seen from outside the cube, from the lowest.
std::array<unsigned, 4> cornersOf(unsigned face) {
  const unsigned axis = face / 2, base = (face % 2) << axis;
  const unsigned u = 1U << (axis + 1) % 3, v = 1U << (axis + 2) % 3;
  if (face % 2 == 1) return {base, base | u, base | u | v, base | v};
  return {base, base | v, base | u | v, base | u};
}

std::vector<Loop> trace(unsigned inside, unsigned joined) {
  using Edge = std::pair<std::uint8_t, std::uint8_t>;
  std::map<Edge, std::pair<LoopStep, Edge>> following;
  for (unsigned face = 0; face < 6; ++face) {
    const auto corners = cornersOf(face);
    const auto solid = [&](unsigned n) { return (inside >> corners[n % 4] & 1) != 0; };
    const auto edge = [&](unsigned n) {
      const unsigned a = corners[n % 4], b = corners[(n + 1) % 4];
      return Edge(a & b, std::countr_zero(a ^ b));
    };
    const Edge firstAlongU(corners[0], (face / 2 + 1) % 3);
    // A segment runs from where the face's rim enters the solid to where it leaves it.
    for (unsigned enters = 0; enters < 4; ++enters) {
      if (solid(enters) || !solid(enters + 1)) continue;
      unsigned leaves = enters + ((joined >> face & 1) != 0 ? 3 : 1);
      while (solid(leaves + 1)) ++leaves;
      const Edge from = edge(enters), to = edge(leaves);
      following[from] = {
          {from.first, from.second, firstAlongU.first, static_cast<std::uint8_t>(face / 2),
           static_cast<std::uint8_t>(from != firstAlongU && to != firstAlongU)},
          to};
    }
  }
  std::vector<Loop> loops;
  while (!following.empty()) {
    Loop& loop = loops.emplace_back();
    for (auto at = following.begin(); at != following.end();) {
      const auto [step, next] = at->second;
      for (const LoopStep& earlier : loop.steps) {
        loop.doubles |= earlier.faceAxis == step.faceAxis && earlier.faceCorner == step.faceCorner;
      }
      loop.steps.push_back(step);
      following.erase(at);
      at = following.find(next);
    }
  }
  return loops;
}

struct Cases {
  Cases() {
    for (unsigned inside = 0; inside < 256; ++inside) {
      for (unsigned face = 0; face < 6; ++face) {
        const auto corners = cornersOf(face);
        const auto solid = [&](unsigned n) { return inside >> corners[n] & 1; };
        if (solid(0) == solid(2) && solid(1) == solid(3) && solid(0) != solid(1)) {
          ambiguous[inside] |= 1U << face;
        }
      }
      loops[inside].resize(ambiguous[inside] + 1);
      for (unsigned joined = 0; joined <= ambiguous[inside]; ++joined) {
        if ((joined & ~ambiguous[inside]) == 0) loops[inside][joined] = trace(inside, joined);
      }
    }
  }
  std::array<unsigned, 256> ambiguous{};
  std::array<std::vector<std::vector<Loop>>, 256> loops;
};

const Cases& cases() {
  static const Cases table;
  return table;
}

}  // namespace

unsigned ambiguousFaces(unsigned inside) { return cases().ambiguous[inside]; }

const std::vector<Loop>& cubeLoops(unsigned inside, unsigned joined) {
  return cases().loops[inside][joined];
}

}  // namespace meso
