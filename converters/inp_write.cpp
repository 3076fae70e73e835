// Beam elements as an input file of CalculiX or Abaqus.
//
// The two read SECTION=CIRC differently: Abaqus takes a radius and CalculiX a diameter. So each
// gets a form that the other refuses. For CalculiX that is a pipe with no bore, which is also the
// only one of its sections that has a circle's stiffness.
#include <map>

#include "frame_formats.hpp"

namespace meso {
namespace {

constexpr std::array<Vec3, 6> directions{
    {{0, 0, 1}, {1, 0, 0}, {0, 1, 0}, {0, 0, -1}, {-1, 0, 0}, {0, -1, 0}}};

/// For each link, the number of the direction that turns its section. CalculiX gives one section to
/// beams at a node whose tangents and normals are within 20 degrees, which turns short ones inside
/// out. So the normals of such beams are kept apart, unless they are in line.
std::vector<std::size_t> directionsOf(const StrutGraph& frame) {
  constexpr double near = 0.93, inLine = 1 - 1e-9;
  const auto tangent = [&](std::size_t link) {
    return normalized(frame.strut(link).ends[1] - frame.strut(link).ends[0]);
  };
  const Incidence incidence(frame);
  std::vector<std::size_t> chosen(frame.links.size());
  std::vector<Vec3> taken;
  for (std::size_t link = 0; link < chosen.size(); ++link) {
    const Vec3 own = tangent(link);
    taken.clear();
    for (const std::uint32_t node : frame.links[link].nodes) {
      for (const LinkEnd end : incidence.at(node)) {
        const std::size_t other = end / 2;
        const double cosine = other < link ? dot(own, tangent(other)) : 0;
        if (cosine > near && cosine < inLine)
          taken.push_back(normalized(cross(tangent(other), directions[chosen[other]])));
      }
    }
    for (std::size_t n = 0; n < directions.size(); ++n) {
      if (std::abs(dot(own, directions[n])) > near) continue;
      chosen[link] = n;
      const Vec3 normal = normalized(cross(own, directions[n]));
      if (std::none_of(taken.begin(), taken.end(),
                       [&](const Vec3& other) { return dot(normal, other) > near; }))
        break;
    }
  }
  return chosen;
}

/// Where the nodes within a strut lie, from 0 to 1, for quadratic elements of CalculiX. That
/// stiffens the elements at a joint, a BCC lattice's by 30%, so a slender strut gets short ones
/// there.
std::vector<double> innerNodesOf(const Strut& strut) {
  const double diameter = (strut.radii[0] + strut.radii[1]) / norm(strut.ends[1] - strut.ends[0]);
  if (diameter > 0.25) return {0.5};
  const double end = std::max(diameter, 0.1);
  return {end / 2, end, 0.5, 1 - end, 1 - end / 2};
}

void writeList(TextOutput& out, const std::vector<std::size_t>& numbers) {
  constexpr std::size_t perLine = 8;
  for (std::size_t n = 0; n < numbers.size(); ++n) {
    out("{}{}", numbers[n], n % perLine + 1 == perLine || n + 1 == numbers.size() ? "\n" : ", ");
  }
}

void writeSideSets(TextOutput& out, const StrutGraph& frame) {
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
    writeList(out, numbers);
  }
}

}  // namespace

std::size_t writeInp(OutputFile& file, const StrutGraph& frame, const BuildOptions& options,
                     const Context& context) {
  const bool abaqus = options.solver == BuildOptions::Solver::abaqus;
  const double unit = millimetresPer(options.unit);
  const auto innerNodes = [&](std::size_t link) {
    return abaqus ? std::vector<double>() : innerNodesOf(frame.strut(link));
  };
  TextOutput out(file, context);
  out("** Beams of a lattice, from Meso, for {}. Lengths are in {}.\n",
      abaqus ? "Abaqus" : "CalculiX", toString(options.unit));
  out("** Include this file, and add a material named LATTICE and a step.\n*NODE, NSET=NALL\n");
  std::size_t nodes = 0;
  const auto addNode = [&](const Vec3& point) {
    // CalculiX reads 20 characters of a number.
    out("{}, {:.12g}, {:.12g}, {:.12g}\n", ++nodes, point.x / unit, point.y / unit, point.z / unit);
  };
  for (const StrutGraph::Node& node : frame.nodes) addNode(node.centre);
  for (std::size_t link = 0; link < frame.links.size(); ++link) {
    const std::array<Vec3, 2> ends = frame.strut(link).ends;
    for (const double t : innerNodes(link)) addNode(ends[0] + (ends[1] - ends[0]) * t);
  }

  // By the radius as written, and by the direction.
  std::map<std::pair<std::string, std::size_t>, std::vector<std::size_t>> sections;
  const std::vector<std::size_t> turns = directionsOf(frame);
  std::size_t elements = 0;
  nodes = frame.nodes.size();
  out("*ELEMENT, TYPE={}, ELSET=EALL\n", abaqus ? "B31" : "B32R");
  for (std::size_t n = 0; n < frame.links.size(); ++n) {
    const StrutGraph::Link& link = frame.links[n];
    std::vector<std::size_t> chain(innerNodes(n).size() + 2, link.nodes[0] + 1);
    for (std::size_t inner = 1; inner + 1 < chain.size(); ++inner) chain[inner] = ++nodes;
    chain.back() = link.nodes[1] + 1;
    auto& section =
        sections[{fmt::format("{:.4g}", (link.radii[0] + link.radii[1]) / 2 / unit), turns[n]}];
    const int order = abaqus ? 1 : 2;
    for (auto first = chain.begin(); first + 1 != chain.end(); first += order) {
      section.push_back(++elements);
      out("{}, {}\n", elements, fmt::join(first, first + order + 1, ", "));
    }
  }

  std::size_t count = 0;
  for (const auto& section : sections) {
    out("*ELSET, ELSET=S{}\n", ++count);
    writeList(out, section.second);
    out("*BEAM SECTION, ELSET=S{}, MATERIAL=LATTICE, SECTION={}\n", count,
        abaqus ? "CIRC" : "PIPE");
    const std::string& radius = section.first.first;
    const Vec3& direction = directions[section.first.second];
    out("{}{}\n{}, {}, {}\n", radius, abaqus ? "" : ", " + radius, direction.x, direction.y,
        direction.z);
  }
  writeSideSets(out, frame);
  out.flush();
  return elements;
}

}  // namespace meso
