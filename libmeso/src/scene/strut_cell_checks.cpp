// Warnings about a cell's struts that have no length, or do not meet those of the next cell.
#include <fmt/format.h>

#include <map>

#include "scene/cell_pattern.hpp"
#include "scene/strut_cell.hpp"

namespace meso::scene {
namespace {

using Struts = CompiledCell::Struts;

std::string pointText(const Vec3& point) {
  return fmt::format("({:.6g}, {:.6g}, {:.6g})", point.x, point.y, point.z);
}

/// Judges a cell with its nodes in one set of places.
class SkeletonCheck {
 public:
  /// `instance` ends each message.
  SkeletonCheck(const Struts& struts, std::span<const double> numbers, std::string instance)
      : struts_(struts),
        frame_(numbers.subspan(struts.firstNode, 3 * struts.nodeCount), struts.edges, false),
        instance_(std::move(instance)) {}

  std::optional<Diagnostic> vanished() const {
    std::optional<Diagnostic> first;
    std::size_t others = 0;
    for (const Struts::WrittenEdge& edge : struts_.writtenEdges) {
      if (frame_.nodeOf[edge.nodes[0]] != frame_.nodeOf[edge.nodes[1]]) continue;
      others += first ? 1 : 0;
      if (first) continue;
      const std::string& from = struts_.nodeSources[edge.nodes[0]].id;
      const std::string& to = struts_.nodeSources[edge.nodes[1]].id;
      first =
          diagnose(Code::strutLeftOut, edge.location,
                   fmt::format("the strut{} at {} of the unit cube has no length{}",
                               from.empty() ? "" : fmt::format(" from '{}' to '{}'", from, to),
                               pointText(frame_.nodes[frame_.nodeOf[edge.nodes[0]]]), instance_),
                   "It is left out. Remove it, or move one of its ends.");
    }
    if (first && others > 0) first->message += fmt::format(", nor have {} more", others);
    return first;
  }

  /// Of the two faces across an axis.
  std::optional<Diagnostic> mismatch(int axis) const {
    // By each point of the lattice: a node that stands for it on the near face, and on the far one.
    std::map<std::array<double, 3>, std::array<std::optional<std::size_t>, 2>> sides;
    for (const StrutFrame::Member& strut : frame_.struts) {
      for (const std::size_t node : strut.nodes) {
        const Vec3& p = frame_.nodes[node];
        if (p[axis] != 0 && p[axis] != 1) continue;
        sides[{std::fmod(p.x, 1), std::fmod(p.y, 1), std::fmod(p.z, 1)}][p[axis] == 1] = node;
      }
    }
    const char name = "xyz"[axis];
    if (sides.empty()) {
      return diagnose(Code::doesNotTile, struts_.location,
                      fmt::format("no strut of the cell reaches the faces {0} = 0 and {0} = 1{1}",
                                  name, instance_),
                      "Give it a node on every face, or scale it to the cube with fit=\"true\".");
    }
    std::optional<std::size_t> lone;
    for (const auto& entry : sides) {
      const std::optional<std::size_t> node = entry.second[0] ? entry.second[0] : entry.second[1];
      if (!(entry.second[0] && entry.second[1]) && (!lone || node < lone)) lone = node;
    }
    if (!lone) return {};
    const Vec3& point = frame_.nodes[*lone];
    Vec3 opposite = point;
    opposite[axis] = 1 - point[axis];
    const std::size_t given =
        std::find(frame_.nodeOf.begin(), frame_.nodeOf.end(), *lone) - frame_.nodeOf.begin();
    const Struts::Source source =
        given < struts_.nodeCount ? struts_.nodeSources[given] : Struts::Source{struts_.location};
    return diagnose(
        Code::doesNotTile, source.location,
        fmt::format(
            "the node{0} at {1} on the face {2} = {3} has no partner on the face {2} = {4}{5}",
            source.id.empty() ? "" : " '" + source.id + "'", pointText(point), name, point[axis],
            opposite[axis], instance_),
        fmt::format("Let a strut end at {} of the unit cube, or move the node.",
                    pointText(opposite)));
  }

 private:
  const Struts& struts_;
  StrutFrame frame_;
  std::string instance_;
};

/// All of the range if it is small; else evenly spread, with its corners.
std::vector<Cell> samplesOf(const CellRange& range, double most) {
  Cell counts{};
  for (int a = 0; a < 3; ++a) counts[a] = range.end[a] - range.first[a];
  CellRange picks{{}, counts};
  while (picks.count() > std::max(most, 8.0)) {
    std::int64_t& largest = *std::max_element(picks.end.begin(), picks.end.end());
    largest = (largest + 1) / 2;
  }
  std::vector<Cell> cells;
  for (std::int64_t n = 0; n < static_cast<std::int64_t>(picks.count()); ++n) {
    Cell& cell = cells.emplace_back(picks.at(n));
    for (int a = 0; a < 3; ++a) {
      cell[a] =
          range.first[a] + cell[a] * (counts[a] - 1) / std::max<std::int64_t>(picks.end[a] - 1, 1);
    }
  }
  return cells;
}

}  // namespace

void warnOfSkeleton(const CompiledCell& cell, const Layout& layout, const Coordinates& coordinates,
                    Faults& faults) {
  const auto* struts = std::get_if<Struts>(&cell.content);
  if (!struts) return;
  constexpr double mostEdges = 20000;
  std::optional<Diagnostic> vanished, mismatch;
  std::vector<double> numbers;
  for (const Cell& each :
       samplesOf(layout.cells, mostEdges / static_cast<double>(struts->edges.size()))) {
    if (!layout.has(each)) continue;
    std::array<double, inputCount> inputs{};
    if (!struts->fixedNodes) {
      const Vec3 centre = layout.centre(each);
      const Vec3 position = coordinates.position(centre);
      for (int a = 0; a < 3; ++a) {
        inputs[a] = position[a];
        inputs[firstCoordinateInput + a] = centre[a];
        inputs[firstIndexInput + a] = static_cast<double>(each[a]);
      }
    }
    if (cell.program.evaluate(inputs, numbers) && !struts->fixedNodes) continue;
    const SkeletonCheck check(
        *struts, numbers,
        struts->fixedNodes ? "" : fmt::format(" in instance ({})", fmt::join(each, ", ")));
    if (!vanished) vanished = check.vanished();
    for (int a = 0; a < 3 && !mismatch; ++a) {
      if (layout.cells.end[a] - layout.cells.first[a] > 1) mismatch = check.mismatch(a);
    }
    if (struts->fixedNodes) break;
  }
  if (vanished) faults.add(*vanished);
  if (mismatch) faults.add(*mismatch);
}

}  // namespace meso::scene
