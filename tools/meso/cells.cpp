#include "cells.hpp"

#include <fmt/core.h>

#include "diagnostics/codes.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {

const char* kindOf(const UnitCell& cell) {
  if (std::holds_alternative<UnitCell::Struts>(cell.content)) return "struts";
  return std::holds_alternative<UnitCell::Surface>(cell.content) ? "surface" : "shapes";
}

Object toObject(const StandardCell& cell) {
  return {{"name", cell.name},
          {"kind", kindOf(cell.cell)},
          {"aliases", List(cell.aliases.begin(), cell.aliases.end())},
          {"summary", cell.summary},
          {"xml", cell.xml}};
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
    for (const StandardCell& cell : standardCells()) {
      cells.emplace_back(toObject(cell));
      const std::string also = cell.aliases.empty() ? "" : " (also " + joined(cell.aliases) + ")";
      addRow(result, cell.name, fmt::format("{:<8} {}{}", kindOf(cell.cell), cell.summary, also));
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
