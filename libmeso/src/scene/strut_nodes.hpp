// What a pattern of struts has in each cell: which of its choices, with nodes where, of what sizes.
#pragma once

#include "scene/cell_pattern.hpp"
#include "scene/density_solver.hpp"
#include "scene/memo.hpp"
#include "scene/strut_switch.hpp"

namespace meso::scene {

/// The half of a pattern of struts that knows nothing of regions or bounds.
class StrutNodes : public CellPattern {
 protected:
  using FramePtr = std::shared_ptr<const StrutFrame>;

  /// One of the choices, made ready.
  struct Variant {
    StrutChoice choice;
    /// If the nodes are fixed.
    FramePtr frame;
    /// If it is the same at every node.
    std::optional<Section> section;
    /// If the density is set.
    std::unique_ptr<DensitySolver> solver;
    /// Whether the parameters that move nodes are taken at each node, not at the centre.
    bool atNodes = false;
    /// Whether an instance cannot be made without the numbers at its centre.
    bool needsCentre = false;

    const NodeValues& values() const { return choice.struts().values; }
  };

  /// One instance, in the unit cube.
  struct Content {
    const Variant* variant = nullptr;
    /// Null for an instance that is left out.
    const StrutFrame* frame = nullptr;
    /// Keeps `frame`, unless the variant does.
    FramePtr held;
    /// Only if needed, and then with the numbers of the cell's program.
    std::optional<Site> centre;
    std::vector<double> numbers;
  };

  StrutNodes(PatternSetup setup, std::vector<StrutChoice> choices);

  const std::vector<Variant>& variants() const { return variants_; }
  /// Whether neighbours agree on what they share, so that only one of them need give it.
  bool shared() const { return shared_; }
  /// Whether every cell has the same edges.
  bool even() const { return coordinates().straight() && !layout().graded; }

  const Variant& variantOf(const Cell& each) const;
  /// With the struts that join it to its neighbours.
  void contentOf(const Cell& each, Content& content) const;
  /// Both sides of a seam get the very same position. Empty as for `siteAt`.
  std::optional<Site> siteOf(const Cell& each, const Vec3& inCube) const;
  /// Empty where the values are bad but excused. `numbers` is for its own use.
  std::optional<Section> sectionAt(const Content& content, const Site& site, const Vec3& inCube,
                                   std::vector<double>& numbers) const;
  /// At least the radius for a density in an `even` pattern with fixed nodes.
  double radiusBound(const Variant& variant, double density, double roundness) const;

 private:
  void prepare(Variant& variant);
  StrutFrame::Crossings crossingsFor(const Variant& variant) const;
  FramePtr frameFrom(const Variant& variant, std::span<const double> numbers) const;
  /// Before it is joined.
  void ownContentOf(const Cell& each, Content& content) const;
  FramePtr settledFrame(const Variant& variant, const Cell& each) const;
  std::optional<Cell> neighbourOf(const Cell& each, const Cell& step) const;
  FramePtr joinedFrame(const Cell& each, const Content& own) const;
  std::optional<Section> solvedSection(const Content& content, Site site, const Vec3& inCube,
                                       std::vector<double>& numbers) const;

  std::vector<Variant> variants_;
  std::int64_t cellsInTurn_;
  bool shared_ = false;
  /// Whether neighbours may have other nodes, and are to be joined.
  bool joins_ = false;
  Memo<std::size_t> chosen_;
  Memo<StrutFrame> ownFrames_, joinedFrames_;
  /// By the node's place, if the pattern has one variant whose values ignore the indices.
  Memo<Section> solved_;
};

}  // namespace meso::scene
