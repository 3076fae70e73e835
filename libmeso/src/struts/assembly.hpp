// Puts the joints and sleeves of a lattice together.
#pragma once

#include "struts/stubs.hpp"

namespace meso {

class Assembly {
 public:
  /// Writes every direct joint and whole link. The division must outlive this and stay as it is.
  Assembly(const Division& division, double leastHeight, const Context& context);

  /// Links whose ends run into each other. If there is one, the mesh is of no use.
  const std::vector<std::uint32_t>& overgrown() const { return overgrown_; }
  /// Joins on the mesh of the division's rest. Returns the nodes that do not fit it; if there is
  /// one, the mesh is of no use.
  std::vector<std::uint32_t> attach(Mesh rest);
  Mesh mesh() && { return std::move(mesh_); }

 private:
  void placeJoints();
  void placeSleeves();
  /// The numbers in the mesh of the ring at this end.
  void ringAt(LinkEnd end, std::vector<std::uint32_t>& ring) const;

  const Division& division_;
  const StrutGraph& graph_;
  double leastHeight_;
  const Context& context_;
  /// Of each node, and of each node and then each link; the last entries are the totals.
  std::vector<std::size_t> firstVertex_, firstTriangle_;
  Mesh mesh_;
  std::vector<std::uint32_t> overgrown_;
};

}  // namespace meso
