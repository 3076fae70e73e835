// The documents in libmeso/cells, each of one unit cell, which the build embeds.
#include <algorithm>
#include <sstream>

#include "document/writer.hpp"
#include "meso/document.hpp"

namespace meso {
namespace {

StandardCell load(const std::string& name, std::string_view xml) {
  const Document document = parseDocument(xml, "std:" + name);
  StandardCell result{.name = name, .cell = document.unitCells.at(0)};
  for (const auto& [attribute, value] : document.markup.attributes) {
    if (attribute == "library:summary") result.summary = value;
    if (attribute != "library:aliases") continue;
    std::istringstream words(value);
    for (std::string alias; words >> alias;) result.aliases.push_back(alias);
  }
  result.cell.markup.order.reset();
  result.xml = toXml(result.cell);
  return result;
}

}  // namespace

const std::vector<StandardCell>& standardCells() {
  static const std::vector<StandardCell> cells{
#include "standard_cells.inc"
  };
  return cells;
}

const StandardCell* findStandardCell(std::string_view name) {
  constexpr std::string_view prefix = "std:";
  if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
  for (const StandardCell& cell : standardCells()) {
    if (cell.name == name || std::count(cell.aliases.begin(), cell.aliases.end(), name) > 0) {
      return &cell;
    }
  }
  return nullptr;
}

}  // namespace meso
