// Gathers the struts and balls that cells give for a region, each once.
#pragma once

#include <cstdint>
#include <vector>

#include "meso/scene.hpp"

namespace meso::scene {

struct Piece {
  Strut strut;
  /// Everything lies within this distance of the chord.
  double thickness = 0;
  /// Of the centre line. Tells apart curves that have the same ends.
  Vec3 middle;
  /// Whether another piece may have the same ends.
  bool mayRepeat = true;
};

/// Takes constant time for a piece.
class PieceList {
 public:
  /// `curved` tells that pieces may not be straight.
  PieceList(const Bounds& region, std::size_t expected, bool curved);

  /// Ignores one that misses the region. Of those along one line, keeps any that no other contains.
  void add(const Piece& piece);
  std::vector<Strut> finish();

 private:
  struct Slot {
    std::uint32_t hash = 0;
    /// From 1; 0 in a free slot.
    std::uint32_t number = 0;
  };

  void append(const Strut& strut, const Vec3& middle);
  void grow();

  Bounds region_;
  bool curved_;
  std::vector<Strut> struts_;
  /// If curved.
  std::vector<Vec3> middles_;
  /// By the ends, of the pieces that may repeat.
  std::vector<Slot> slots_;
  std::size_t filled_ = 0;
  /// Whether some struts are marked, by a negative radius, as lying within a later one.
  bool marked_ = false;
};

}  // namespace meso::scene
