// Beam elements as an input file of CalculiX or Abaqus.
//
// The two read SECTION=CIRC differently: Abaqus takes a radius and CalculiX a diameter. So each
// gets a form that the other refuses. For CalculiX that is a pipe with no bore, which is also the
// only one of its sections that has a circle's stiffness.
#include <fmt/format.h>

#include <map>

#include "frame_formats.hpp"

namespace meso {

std::size_t writeInp(OutputFile& file, const StrutGraph& frame, const BuildOptions& options,
                     const Context& context) {
  const bool abaqus = options.solver == BuildOptions::Solver::abaqus;
  const double unit = millimetresPer(options.unit);
  TextOutput out(file, context);
  out("** Beams of a lattice, from Meso, for {}. Lengths are in {}.\n",
      abaqus ? "Abaqus" : "CalculiX", toString(options.unit));
  out("** Include this file, and add *MATERIAL, NAME=LATTICE and a step.\n*NODE, NSET=NALL\n");
  std::size_t nodes = 0;
  const auto addNode = [&](const Vec3& point) {
    // CalculiX reads 20 characters of a number.
    out("{}, {:.12g}, {:.12g}, {:.12g}\n", ++nodes, point.x / unit, point.y / unit, point.z / unit);
  };
  for (const StrutGraph::Node& node : frame.nodes) addNode(node.centre);
  for (std::size_t n = 0; n < frame.links.size() && !abaqus; ++n) {
    addNode((frame.strut(n).ends[0] + frame.strut(n).ends[1]) / 2);
  }

  // By the radius as written, and by the axis that is farthest from their own.
  std::map<std::pair<std::string, int>, std::vector<std::size_t>> sections;
  out("*ELEMENT, TYPE={}, ELSET=EALL\n", abaqus ? "B31" : "B32R");
  for (std::size_t n = 0; n < frame.links.size(); ++n) {
    const StrutGraph::Link& link = frame.links[n];
    if (abaqus) {
      out("{}, {}, {}\n", n + 1, link.nodes[0] + 1, link.nodes[1] + 1);
    } else {
      out("{}, {}, {}, {}\n", n + 1, link.nodes[0] + 1, frame.nodes.size() + n + 1,
          link.nodes[1] + 1);
    }
    const Vec3 along = frame.strut(n).ends[1] - frame.strut(n).ends[0];
    const int across = std::abs(along.z) < 0.9 * norm(along) ? 2 : 0;
    sections[{fmt::format("{:.4g}", (link.radii[0] + link.radii[1]) / 2 / unit), across}].push_back(
        n + 1);
  }

  const auto list = [&](const std::vector<std::size_t>& numbers) {
    constexpr std::size_t perLine = 8;
    for (std::size_t n = 0; n < numbers.size(); ++n) {
      out("{}{}", numbers[n], n % perLine + 1 == perLine || n + 1 == numbers.size() ? "\n" : ", ");
    }
  };
  std::size_t count = 0;
  for (const auto& section : sections) {
    out("*ELSET, ELSET=S{}\n", ++count);
    list(section.second);
    out("*BEAM SECTION, ELSET=S{}, MATERIAL=LATTICE, SECTION={}\n", count,
        abaqus ? "CIRC" : "PIPE");
    const std::string& radius = section.first.first;
    out("{}\n{}\n", abaqus ? radius : radius + ", " + radius,
        section.first.second == 2 ? "0, 0, 1" : "1, 0, 0");
  }

  Bounds box;
  for (const StrutGraph::Node& node : frame.nodes) box.add(node.centre);
  for (int side = 0; side < 6; ++side) {
    const int axis = side / 2;
    const double plane = (side % 2 == 0 ? box.low : box.high)[axis];
    std::vector<std::size_t> numbers;
    for (std::size_t n = 0; n < frame.nodes.size(); ++n) {
      if (std::abs(frame.nodes[n].centre[axis] - plane) <= 1e-5 * norm(box.size()))
        numbers.push_back(n + 1);
    }
    out("*NSET, NSET={}{}\n", "XYZ"[axis], side % 2 == 0 ? "MIN" : "MAX");
    list(numbers);
  }
  out.flush();
  return frame.links.size();
}

}  // namespace meso
