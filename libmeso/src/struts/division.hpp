// Which nodes and links of a lattice are written down directly, and what is left to the mesher.
#pragma once

#include "struts/clear_shares.hpp"
#include "struts/joint.hpp"

namespace meso {

/// The place where a link from a direct node meets the general mesh.
struct Stub {
  LinkEnd end = 0;
  /// Of the node, and from there along the link.
  Vec3 origin, direction;
  /// Between these distances from the node, nothing else comes near the link.
  double from = 0, to = 0;
  /// The link's largest there.
  double radius = 0;
};

class Division {
 public:
  Division(StrutGraph graph, const Zone& zone, const Fineness& fineness, const Context& context);

  const StrutGraph& graph() const { return graph_; }
  /// Null for a node that is left to the mesher.
  const Joint* jointAt(std::uint32_t node) const;
  /// Of the direct node at this end.
  const std::vector<std::uint32_t>& ringAt(LinkEnd end) const;
  /// Whether the link runs directly from one joint to another.
  bool whole(std::uint32_t link) const;
  /// One for each end of another link at a direct node.
  std::vector<Stub> stubs() const;
  /// What the mesher must mesh: with the stubs, and a little beyond each.
  std::vector<Strut> rest() const;
  /// Leaves more to the mesher, so that these links are not whole and these nodes not direct.
  void giveUp(std::span<const std::uint32_t> links, std::span<const std::uint32_t> nodes);

  struct Shares {
    /// Written directly.
    double triangles = 0;
    /// Of the struts' sides, without regard to overlaps or cuts.
    double directArea = 0, generalArea = 0;
  };
  /// Of the nodes in the region, with half of each of their links.
  Shares shares(const Bounds& region) const;

 private:
  static constexpr std::uint32_t general = UINT32_MAX;

  void buildJoints();
  void settle(std::vector<std::uint32_t> nodes);
  /// Its `to` is 0 if there is no room for one.
  Stub stubAt(LinkEnd end) const;
  /// With the bias, from this end.
  Strut strutFrom(LinkEnd end) const;

  Fineness fineness_;
  const Context& context_;
  /// With the true radii, and with those at which vertices lie.
  StrutGraph graph_, grown_;
  Incidence incidence_;
  /// These two are for each of `strutsOf(graph_)`; the first is empty if nothing is cut.
  std::vector<ClearShare> clear_;
  std::vector<bool> blocked_;
  /// Each distinct one, and the number of each node's.
  std::vector<std::optional<Joint>> joints_;
  std::vector<std::uint32_t> jointOf_;
  /// Struts that come near each other, both ways round and sorted. Found when first needed.
  std::optional<std::vector<std::pair<std::size_t, std::size_t>>> neighbours_;
};

}  // namespace meso
