#include "cells.hpp"

#include <fmt/core.h>

#include <set>

#include "diagnostics/codes.hpp"
#include "meso/scene.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {

const char* kindOf(const UnitCell& cell) {
  if (std::holds_alternative<UnitCell::Struts>(cell.content)) return "struts";
  return std::holds_alternative<UnitCell::Surface>(cell.content) ? "surface" : "shapes";
}

/// What one cell adds to an endless lattice of unit cubes.
Object periodicFigures(const StandardCell& cell) {
  Document document;
  document.patterns.push_back(
      {.cell = "std:" + cell.name, .layout = Pattern::Grid{1, 3, "-1, -1, -1"}});
  const auto pattern =
      std::get<Solid::Patterned>(Scene(document).parts().at(0).solid->kind).pattern;
  // What lies on a far face belongs to the next cell.
  const auto owned = [](const Vec3& point) {
    return std::min({point.x, point.y, point.z}) > -1e-9 &&
           std::max({point.x, point.y, point.z}) < 1 - 1e-9;
  };
  std::set<std::array<double, 3>> nodes;
  std::size_t struts = 0;
  double length = 0;
  for (const Strut& strut : pattern->struts(pattern->bounds())) {
    for (const Vec3& end : strut.ends) {
      if (owned(end)) nodes.insert({end.x, end.y, end.z});
    }
    if (!owned((strut.ends[0] + strut.ends[1]) / 2)) continue;
    ++struts;
    length += norm(strut.ends[1] - strut.ends[0]);
  }
  return {{"nodes", nodes.size()}, {"struts", struts}, {"length", length}};
}

Object toObject(const StandardCell& cell) {
  Object object{{"name", cell.name},
                {"kind", kindOf(cell.cell)},
                {"aliases", List(cell.aliases.begin(), cell.aliases.end())},
                {"summary", cell.summary},
                {"xml", cell.xml}};
  if (std::holds_alternative<UnitCell::Struts>(cell.cell.content)) {
    for (auto& figure : periodicFigures(cell)) object.push_back(std::move(figure));
  }
  return object;
}

Result run(const Arguments& arguments, const Context&) {
  Result result;
  List cells;
  if (arguments.has("NAME")) {
    const StandardCell* cell = findStandardCell(arguments.one("NAME"));
    if (!cell) failOnUnknownCell(arguments.one("NAME"), "meso");
    cells.emplace_back(toObject(*cell));
    result.text = cell->xml + (cell->xml.ends_with('\n') ? "" : "\n");
  } else {
    std::size_t width = 0;
    for (const StandardCell& cell : standardCells()) width = std::max(width, cell.name.size());
    for (const StandardCell& cell : standardCells()) {
      cells.emplace_back(toObject(cell));
      const std::string also = cell.aliases.empty() ? "" : " (also " + joined(cell.aliases) + ")";
      result.text += fmt::format("{:<{}}  {:<8} {}{}\n", cell.name, width, kindOf(cell.cell),
                                 cell.summary, also);
    }
  }
  result.report.emplace_back("cells", std::move(cells));
  return result;
}

}  // namespace

void failOnUnknownCell(const std::string& name, const std::string& place) {
  std::vector<std::string> known;
  for (const StandardCell& cell : standardCells()) {
    known.push_back(cell.name);
    known.insert(known.end(), cell.aliases.begin(), cell.aliases.end());
  }
  const std::string nearest = suggestion(name.starts_with("std:") ? name.substr(4) : name, known);
  fail(Code::unknownName, {place}, fmt::format("there is no standard cell '{}'", name),
       nearest.empty() ? "'meso cells' lists them." : nearest);
}

Command cellsCommand() {
  return {"cells",
          "List the standard cells, or print one",
          {{"NAME", "", "The cell whose definition to print, to copy and change"}},
          "A document names a standard cell as std:NAME.\n\n"
          "Example:\n"
          "  meso cells bcc",
          run};
}

}  // namespace meso::cli
