#include "scene/moving_nodes.hpp"

#include <map>
#include <set>

#include "scene/cell_pattern.hpp"
#include "scene/strut_cell.hpp"
#include "scene/strut_joins.hpp"

namespace meso::scene {
namespace {

/// In the unit cube, and on a face or a middle plane if it is near one, as nodes meet there.
Vec3 tidied(Vec3 node) {
  for (int a = 0; a < 3; ++a) {
    node[a] = node[a] > 0 ? std::min(node[a], 1.0) : 0;
    const double plane = std::round(2 * node[a]) / 2;
    if (std::abs(node[a] - plane) <= StrutFrame::tolerance) node[a] = plane;
  }
  return snapped(node);
}

}  // namespace

MovingNodes::MovingNodes(const UnitCell::Struts& struts, CellParameters& parameters) {
  expr::Builder& builder = parameters.names().builder();
  Numbers numbers(builder);
  CompiledCell::Struts skeleton;
  compileSkeleton(struts, parameters, numbers, skeleton);
  edges_ = std::move(skeleton.edges);
  const auto positions = numbers.values().subspan(skeleton.firstNode, 3 * skeleton.nodeCount);
  std::uint64_t used = 0;
  for (const expr::Scalar& coordinate : positions) used |= coordinate.inputs();
  followsDiameter_ = (used >> solvedDiameterInput & 1) != 0;

  expr::Builder renumbered;
  std::vector arguments(expr::Builder::inputLimit, renumbered.constant(0));
  Numbers values(builder);
  for (const CellParameters::StandIn& standIn : parameters.standIns()) {
    if ((used >> standIn.input & 1) == 0) continue;
    arguments[standIn.input] = renumbered.input(static_cast<int>(values.add(standIn.value)));
    inputs_ |= standIn.value.inputs();
    limits_.push_back({std::clamp(standIn.usual, standIn.low, standIn.high), standIn.low,
                       standIn.high, standIn.word});
  }
  values_ = values.finish();
  const std::vector<expr::Scalar> moved = renumbered.splice(*builder.finish(positions), arguments);
  for (std::size_t n = 0; n < moved.size(); n += 3) {
    nodes_.push_back(renumbered.finish(std::span(moved).subspan(n, 3)));
  }
}

bool MovingNodes::byPosition() const { return inputs_ % (1U << firstIndexInput) != 0; }
bool MovingNodes::byIndex() const { return inputs_ >> firstIndexInput != 0; }

bool MovingNodes::limit(std::span<double> values) const {
  bool good = true;
  for (std::size_t n = 0; n < values.size(); ++n) {
    const Value& own = limits_[n];
    const double kept =
        std::isfinite(values[n]) ? std::clamp(values[n], own.low, own.high) : own.usual;
    good = good && kept == values[n];
    values[n] = kept;
  }
  return good;
}

Vec3 MovingNodes::nodeAt(std::size_t node, std::span<const double> values) const {
  std::array<double, 3> position{};
  nodes_[node]->evaluate(values, position);
  return {position[0], position[1], position[2]};
}

std::vector<double> MovingNodes::steps() const {
  constexpr double farthest = 1.0 / 48;
  std::vector<double> usual;
  usual.reserve(limits_.size());
  for (const Value& value : limits_) usual.push_back(value.usual);
  std::vector<double> steps;
  for (std::size_t n = 0; n < limits_.size(); ++n) {
    const Value& own = limits_[n];
    const auto movesFar = [&](double change) {
      std::vector<double> other = usual;
      other[n] += change;
      limit(other);
      for (std::size_t node = 0; node < nodes_.size(); ++node) {
        if (norm(nodeAt(node, other) - nodeAt(node, usual)) > farthest) return true;
      }
      return false;
    };
    // A power of two, so that round limits are among its multiples.
    const double range = std::isfinite(own.high - own.low) && own.high > own.low
                             ? own.high - own.low
                             : std::max(1.0, std::abs(own.usual));
    double step = std::exp2(std::floor(std::log2(range / 16)));
    for (int halvings = 0; halvings < 12 && (movesFar(step) || movesFar(-step)); ++halvings)
      step /= 2;
    steps.push_back(own.word ? 1 : step);
  }
  return steps;
}

PeriodicCell MovingNodes::cellOf(std::span<const double> values) const {
  std::vector<double> limited(values.begin(), values.end());
  limit(limited);
  std::vector<Vec3> nodes;
  nodes.reserve(nodes_.size());
  for (std::size_t n = 0; n < nodes_.size(); ++n) nodes.push_back(tidied(nodeAt(n, limited)));
  std::vector<std::array<Vec3, 2>> struts;
  struts.reserve(edges_.size());
  for (const auto& edge : edges_) struts.push_back({nodes[edge[0]], nodes[edge[1]]});
  return {struts, nodes};
}

StrutFrame MovingNodes::settle(const ValuesAt& valuesAt,
                               const std::function<void(const Vec3&)>& bad) const {
  constexpr int stepLimit = 12;
  StrutFrame frame({}, {}, false, StrutFrame::Crossings::ignored);
  std::map<std::array<double, 3>, std::size_t> numbers;
  std::vector<double> values;
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    values.clear();
    for (const Value& value : limits_) values.push_back(value.usual);
    Vec3 node = tidied(nodeAt(n, values));
    for (int step = 1; valuesAt(node, values); ++step) {
      const bool within = limit(values);
      const Vec3 free = nodeAt(n, values);
      const Vec3 site = std::exchange(node, tidied(free));
      if (step < stepLimit && norm(node - site) > 1e-7) continue;
      if (!within || !(norm(node - free) <= 2 * StrutFrame::tolerance)) bad(site);
      break;
    }
    const auto entry = numbers.insert({{node.x, node.y, node.z}, frame.nodes.size()});
    frame.nodeOf.push_back(entry.first->second);
    if (!entry.second) continue;
    frame.balls.push_back({{frame.nodes.size(), frame.nodes.size()}});
    frame.nodes.push_back(node);
  }
  std::set<std::pair<std::size_t, std::size_t>> seen;
  for (const auto& edge : edges_) {
    const std::size_t a = frame.nodeOf[edge[0]];
    const std::size_t b = frame.nodeOf[edge[1]];
    if (a != b && seen.insert(std::minmax(a, b)).second) frame.struts.push_back({{a, b}});
  }
  return frame;
}

}  // namespace meso::scene
