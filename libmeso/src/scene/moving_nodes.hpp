// The nodes of a cell of struts as functions of the graded values that move them.
#pragma once

#include <functional>

#include "scene/cell.hpp"
#include "scene/density_measure.hpp"
#include "scene/strut_frame.hpp"

namespace meso::scene {

/// Immutable.
class MovingNodes {
 public:
  /// Fills the values at a point of the unit cube. False if it has none.
  using ValuesAt = std::function<bool(const Vec3& inCube, std::vector<double>& values)>;

  /// `parameters` has stand-ins for its graded values. Throws Reported.
  MovingNodes(const UnitCell::Struts& struts, CellParameters& parameters);

  /// From the inputs of a site. It has no checks.
  const Program& values() const { return values_; }
  /// Whether they depend on the position, and on the indices.
  bool byPosition() const;
  bool byIndex() const;
  /// Whether a node moves with a diameter that the density gives.
  bool followsDiameter() const { return followsDiameter_; }
  /// Brings values within their limits. False if they were not.
  bool limit(std::span<double> values) const;
  /// For each value, a change that moves no node far.
  std::vector<double> steps() const;

  /// With the same values at every node.
  PeriodicCell cellOf(std::span<const double> values) const;
  /// With each node where the values at that place put it, so that neighbours agree on the nodes
  /// that they share. `bad` is told of each node whose values or position had to be limited.
  StrutFrame settle(const ValuesAt& valuesAt, const std::function<void(const Vec3&)>& bad) const;

 private:
  struct Value {
    double usual = 0, low = 0, high = 0;
    bool word = false;
  };

  /// Not held to the unit cube.
  Vec3 nodeAt(std::size_t node, std::span<const double> values) const;

  Program values_;
  std::uint64_t inputs_ = 0;
  bool followsDiameter_ = false;
  std::vector<Value> limits_;
  /// From the values to a position.
  std::vector<std::shared_ptr<const Tape>> nodes_;
  std::vector<std::array<std::size_t, 2>> edges_;
};

}  // namespace meso::scene
