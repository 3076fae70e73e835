// Beam elements as the lines of a VTK unstructured grid, in XML.
#include "frame_formats.hpp"

namespace meso {

std::size_t writeVtu(OutputFile& file, const StrutGraph& frame, const BuildOptions& options,
                     const Context& context) {
  const double unit = millimetresPer(options.unit);
  TextOutput out(file, context);
  const auto array = [&](const char* type, const char* name, int components, const auto& items,
                         const auto& write) {
    out(R"(<DataArray type="{}" Name="{}"{} format="ascii">)"
        "\n",
        type, name, components > 1 ? fmt::format(R"( NumberOfComponents="{}")", components) : "");
    for (const auto& item : items) write(item);
    out("</DataArray>\n");
  };
  using Node = StrutGraph::Node;
  using Link = StrutGraph::Link;
  out("<?xml version=\"1.0\"?>\n<!-- Beams of a lattice, from Meso. Lengths are in {}. -->\n",
      toString(options.unit));
  out("<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
      "byte_order=\"LittleEndian\">\n<UnstructuredGrid>\n");
  out("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n", frame.nodes.size(),
      frame.links.size());
  out("<PointData Scalars=\"nodeRadius\">\n");
  array("Float64", "nodeRadius", 1, frame.nodes,
        [&](const Node& node) { out("{:.12g}\n", node.radius / unit); });
  out("</PointData>\n<CellData Scalars=\"radius\">\n");
  array("Float64", "radius", 1, frame.links,
        [&](const Link& link) { out("{:.12g}\n", (link.radii[0] + link.radii[1]) / 2 / unit); });
  array("Float64", "endRadii", 2, frame.links, [&](const Link& link) {
    out("{:.12g} {:.12g}\n", link.radii[0] / unit, link.radii[1] / unit);
  });
  out("</CellData>\n<Points>\n");
  array("Float64", "Points", 3, frame.nodes, [&](const Node& node) {
    out("{:.12g} {:.12g} {:.12g}\n", node.centre.x / unit, node.centre.y / unit,
        node.centre.z / unit);
  });
  out("</Points>\n<Cells>\n");
  array("Int64", "connectivity", 1, frame.links,
        [&](const Link& link) { out("{} {}\n", link.nodes[0], link.nodes[1]); });
  std::size_t offset = 0;
  array("Int64", "offsets", 1, frame.links, [&](const Link&) { out("{}\n", offset += 2); });
  constexpr int line = 3;
  array("UInt8", "types", 1, frame.links, [&](const Link&) { out("{}\n", line); });
  out("</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  out.flush();
  return frame.links.size();
}

}  // namespace meso
