// What the name of a column says: an axis, a unit, or a component.

#include <algorithm>
#include <array>
#include <map>

#include "field/columns.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

using Indices = std::vector<std::size_t>;
using Words = std::initializer_list<std::string_view>;

constexpr std::size_t none = std::string_view::npos;

bool isLetterOrDigit(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
         (c & 0x80) != 0;
}

/// Takes the words off the front, in any order and number. Longer words come before their stems.
std::string_view after(Words words, std::string_view text) {
  for (const auto* word = words.begin(); word != words.end();) {
    const bool found = text.starts_with(*word);
    if (found) text.remove_prefix(word->size());
    word = found ? words.begin() : word + 1;
  }
  return text;
}

std::optional<int> axisAmong(Words words, std::string_view plain) {
  const std::string_view rest = after(words, plain);
  if (rest.empty() || rest[0] < 'x' || rest[0] > 'z') return std::nullopt;
  const std::string_view unit = after(words, rest.substr(1));
  return unit.empty() || unit == "m" ? std::optional(rest[0] - 'x') : std::nullopt;
}

/// For a stem and a digit that counts the axes from `first`.
std::optional<int> axisByDigit(Words stems, char first, std::string_view plain) {
  if (plain.empty() || plain.back() < first || plain.back() > first + 2) return std::nullopt;
  const bool known = std::count(stems.begin(), stems.end(), plain.substr(0, plain.size() - 1)) > 0;
  return known ? std::optional(plain.back() - first) : std::nullopt;
}

/// Turns `Position[X]` into `Position X`, so that the axis does not pass for a unit, and the wide
/// brackets of Chinese and Japanese into plain ones.
std::string withPlainBrackets(std::string_view name) {
  std::string result;
  while (!name.empty()) {
    const bool opens = name.starts_with("\uff08"), wide = opens || name.starts_with("\uff09");
    result += !wide ? name[0] : opens ? '(' : ')';
    name.remove_prefix(wide ? 3 : 1);
  }
  const std::size_t open = result.find('[');
  if (open != none && open + 2 < result.size() && result[open + 2] == ']' &&
      std::string_view("xyzXYZijk012").find(result[open + 1]) != none) {
    result[open] = ' ';
    result.erase(open + 2, 1);
  }
  return result;
}

std::optional<double> millimetresIn(std::string_view unit) {
  // Each spelling stands between bars.
  constexpr std::array<std::pair<std::string_view, double>, 10> units{
      {{"|nm|nanometer|nanometre|", 1e-6},
       {"|um|\u00b5m|\u03bcm|micron|micrometer|micrometre|", 1e-3},
       {"|mm|millimeter|millimetre|\u043c\u043c|", 1},
       {"|cm|centimeter|centimetre|\u0441\u043c|", 10},
       {"|dm|decimeter|decimetre|", 100},
       {"|m|meter|metre|\u043c|", 1e3},
       {"|km|kilometer|kilometre|", 1e6},
       {"|mil|", 0.0254},
       {"|in|in.|inch|inche|", 25.4},
       {"|ft|foot|feet|", 304.8}}};
  std::string word = lowerCase(trimmed(unit));
  if (word.size() > 3 && word.back() == 's') word.pop_back();
  for (const auto& [spellings, millimetres] : units) {
    if (spellings.find("|" + word + "|") != none) return millimetres;
  }
  return std::nullopt;
}

std::optional<double> millimetresInBrackets(std::string_view text) {
  const std::size_t open = text.find_last_of("(["), close = text.find_last_of(")]");
  if (open == none || close == none || close < open) return std::nullopt;
  return millimetresIn(text.substr(open + 1, close - open - 1));
}

/// One way to read a name as a component: `S-S12 (Pa)` is the stem `S`, `12` and ` (Pa)`.
struct Reading {
  std::string stem, component, tail;
};

std::string withoutEndMarks(std::string_view text) {
  constexpr std::string_view marks = " _-.:,";
  text.remove_prefix(std::min(text.find_first_not_of(marks), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(marks) + 1));
}

/// Abaqus puts the variable before each component, as in `S.S11` and `COORD-COOR1`.
std::string withoutEcho(std::string stem) {
  const std::size_t mark = stem.find_first_of(".-");
  if (mark != none && stem.starts_with(stem.substr(mark + 1))) stem.resize(mark);
  return stem;
}

std::vector<Reading> readingsOf(const std::string& given) {
  const std::string name = withPlainBrackets(given);
  std::string_view head = std::string_view(name).substr(0, name.find_first_of("([@"));
  head = head.substr(0, head.find_last_not_of(' ') + 1);
  const std::string tail = name.substr(head.size());
  std::vector<Reading> readings;
  for (std::size_t size = 1; size <= std::min<std::size_t>(2, head.size()); ++size) {
    const std::size_t rest = head.size() - size;
    readings.push_back({withoutEndMarks(head.substr(0, rest)), lowerCase(head.substr(rest)), tail});
    if (rest > 1 && !isLetterOrDigit(head[size])) {
      readings.push_back(
          {withoutEndMarks(head.substr(size)), lowerCase(head.substr(0, size)), tail});
    }
  }
  return readings;
}

/// The columns that share a stem and a tail, by component. One that occurs twice has `noColumn`.
class Family {
 public:
  void add(const std::string& component, std::size_t column) {
    const auto [place, added] = members_.emplace(component, column);
    if (!added && place->second != column) place->second = noColumn;
  }

  std::size_t at(const std::string& component) const {
    const auto found = members_.find(component);
    return found == members_.end() ? noColumn : found->second;
  }

  /// `shears` has the terms off the diagonal. Empty if these are no tensor.
  Indices tensor(const Family& shears, bool planar) const {
    for (const std::string_view axes : {"xyz", "123"}) {
      const auto term = [&](int row, int column) {
        const std::size_t found = (row == column ? *this : shears).at({axes[row], axes[column]});
        return found == noColumn && row == column ? at({axes[row]}) : found;
      };
      const auto either = [&](int a, int b) {
        return term(a, b) != noColumn ? term(a, b) : term(b, a);
      };
      Indices nine;
      for (int n = 0; n < 9; ++n) nine.push_back(term(n / 3, n % 3));
      if (complete(nine)) return nine;
      Indices six{term(0, 0), term(1, 1), term(2, 2), either(0, 1), either(1, 2), either(0, 2)};
      const bool flat = planar && six[4] == noColumn && six[5] == noColumn;
      if (complete(six) || (flat && complete({six[0], six[1], six[3]}))) return six;
    }
    // ParaView numbers the components in the order that we use.
    const Indices numbered = run("0123456789");
    return numbered.size() == 6 || numbered.size() == 9 ? numbered : Indices{};
  }

  /// Empty if these are no vector.
  Indices vector(std::string_view axes, bool planar) const {
    Indices found = run(axes);
    if (planar && found.size() == 2) found.push_back(noColumn);
    return found.size() == 3 ? found : Indices{};
  }

 private:
  static bool complete(const Indices& columns) {
    return std::count(columns.begin(), columns.end(), noColumn) == 0;
  }

  /// As far as the components are there.
  Indices run(std::string_view components) const {
    Indices found;
    for (const char component : components) {
      if (at({component}) == noColumn) break;
      found.push_back(at({component}));
    }
    return found;
  }

  std::map<std::string, std::size_t> members_;
};

/// By stem and tail.
using Families = std::map<std::pair<std::string, std::string>, Family>;

Indices tensorOf(const Families& families, const Families::value_type& family, bool planar) {
  Indices found = family.second.tensor(family.second, planar);
  // As in SX and TXY, which SolidWorks writes.
  const std::map<std::string, std::string> shearStems{
      {"S", "T"}, {"s", "t"}, {"sigma", "tau"}, {"Sigma", "Tau"}, {"\u03c3", "\u03c4"}};
  const auto stem = shearStems.find(family.first.first);
  if (!found.empty() || stem == shearStems.end()) return found;
  const auto shears = families.find({stem->second, family.first.second});
  return shears == families.end() ? found : family.second.tensor(shears->second, planar);
}

Quantity groupOf(const Families& families, const Families::value_type& family, bool planar) {
  const auto& [stem, tail] = family.first;
  Quantity group{withoutEcho(stem), tensorOf(families, family, planar)};
  const bool echoes = group.name != stem;
  for (const std::string_view axes : {"xyz", "uvw", "ijk", "0123", "1234"}) {
    if (!group.columns.empty()) break;
    // Bare x, y and z are a position.
    if (stem.empty() && axes[0] == 'x') continue;
    if (axes[0] == '1' && family.second.at("0") != noColumn) break;
    group.columns = family.second.vector(axes, planar && (axes[0] != '1' || echoes));
    group.certain = axes[0] != '1' || echoes;
  }
  // Bare u, v and w, or xx to xz, have no name in common.
  if (stem.empty() && !group.columns.empty())
    group.name = group.columns.size() == 3 ? "vector" : "tensor";
  group.name += tail;
  return group;
}

}  // namespace

std::string bareName(std::string_view name) {
  std::string result;
  int depth = 0;
  for (const char c : lowerCase(name)) {
    if (c == '(' || c == '[') ++depth;
    if ((c == ')' || c == ']') && depth > 0) --depth;
    if (isLetterOrDigit(c) && depth == 0) result += c;
  }
  return result;
}

bool numbersRows(std::string_view name) {
  return after({"node", "element", "elem", "point", "sample", "row", "id", "index", "label",
                "number", "num", "no", "nr", "nid"},
               bareName(name))
      .empty();
}

bool mayNumberRows(std::string_view name) {
  const std::string plain = bareName(name);
  // Ansys Mechanical translates "Node Number".
  return numbersRows(name) || plain.starts_with("vtk") || plain == "pointsmagnitude" ||
         plain == "unnamed0" ||
         after({"cell",
                "face",
                "vertex",
                "integration",
                "int",
                "point",
                "pt",
                "number",
                "nummer",
                "numero",
                "num\u00e9ro",
                "n\u00famero",
                "knoten",
                "element",
                "n\u0153ud",
                "noeud",
                "nodo",
                "\u0423\u0437\u0435\u043b",
                "del",
                "de",
                "du",
                "id",
                "index",
                "nr",
                "\u7bc0\u70b9\u756a\u53f7",
                "\u8282\u70b9\u7f16\u53f7"},
               plain)
             .empty();
}

std::optional<int> axisPlainlyNamed(std::string_view name) {
  const std::string plain = bareName(name);
  if (const std::optional<int> axis = axisByDigit({"points"}, '0', plain)) return axis;
  return axisAmong(
      {"coordinates", "coordinate", "coords", "coord", "position", "pos", "location", "loc",
       "initial", "centroid", "points", "point", "node", "mm", "cm", "um", "in"},
      plain);
}

std::optional<int> axisNamed(std::string_view name) {
  if (const std::optional<int> axis = axisPlainlyNamed(name)) return axis;
  const std::string plain = bareName(withPlainBrackets(name));
  if (const std::optional<int> axis = axisByDigit({"coordcoor", "coor"}, '1', plain)) return axis;
  if (name.find(':') != none) {
    const std::optional<int> axis = axisByDigit(
        {"coordinates", "coords", "position", "pos", "point", "xyz", "cellcenters"}, '0', plain);
    if (axis) return axis;
  }
  return axisAmong({"coordinates",
                    "coordinate",
                    "coordinata",
                    "coordenada",
                    "coordonn\u00e9e",
                    "coords",
                    "coord",
                    "koordinate",
                    "koord",
                    "ort",
                    "position",
                    "posizione",
                    "posici\u00f3n",
                    "pos",
                    "location",
                    "loc",
                    "emplacement",
                    "ubicaci\u00f3n",
                    "\u4f4d\u7f6e",
                    "\u5ea7\u6a19",
                    "\u5750\u6807",
                    "initial",
                    "original",
                    "undeformed",
                    "global",
                    "centroid",
                    "center",
                    "centre",
                    "cent",
                    "cell",
                    "points",
                    "point",
                    "node",
                    "vertex",
                    "mm",
                    "cm",
                    "um",
                    "\u00b5m",
                    "\u03bcm",
                    "nm",
                    "inch",
                    "in",
                    "ft"},
                   plain);
}

Indices fittingNames(const std::vector<std::string>& names, const std::string& name, bool loosely) {
  const auto alike = [&](const auto& spell) {
    const std::string wanted(spell(name));
    Indices found;
    for (std::size_t n = 0; n < names.size(); ++n) {
      if (spell(names[n]) == wanted) found.push_back(n);
    }
    return found;
  };
  Indices found = alike([](std::string_view text) { return text; });
  if (found.empty()) found = alike(lowerCase);
  // A name that says more than the file, as a unit does, must not pass for another.
  const bool plain = !bareName(name).empty() && name.find_first_of("([") == none;
  return found.empty() && loosely && plain ? alike(bareName) : found;
}

std::vector<std::string> splitNames(std::string_view list) {
  std::vector<std::string> names(1);
  int depth = 0;
  for (const char c : list) {
    if (c == '(' || c == '[') ++depth;
    if ((c == ')' || c == ']') && depth > 0) --depth;
    if (c == ',' && depth == 0) {
      names.emplace_back();
    } else {
      names.back() += c;
    }
  }
  for (std::string& name : names) name = std::string(trimmed(name));
  return names;
}

std::optional<double> millimetresPerUnit(const Column& column) {
  const std::string name = withPlainBrackets(column.name);
  std::optional<double> found = millimetresInBrackets(name);
  const std::size_t mark = name.find_last_of(" _/");
  if (!found && mark != none && axisNamed(name)) found = millimetresIn(name.substr(mark + 1));
  if (!found) found = millimetresInBrackets(column.unit);
  return found ? found : millimetresIn(column.unit);
}

std::vector<Quantity> groupsOf(const std::vector<Column>& columns, bool planar) {
  Families families;
  for (std::size_t n = 0; n < columns.size(); ++n) {
    if (!columns[n].numeric) continue;
    for (const Reading& reading : readingsOf(columns[n].name)) {
      families[{reading.stem, reading.tail}].add(reading.component, n);
    }
  }
  std::vector<Quantity> found;
  std::vector<bool> inTensor(columns.size());
  for (const Families::value_type& family : families) {
    Quantity group = groupOf(families, family, planar);
    if (group.columns.empty()) continue;
    for (const std::size_t column : group.columns) {
      if (column != noColumn && group.columns.size() > 3) inTensor[column] = true;
    }
    found.push_back(std::move(group));
  }
  // SXX, SXY and SXZ are not meant as a vector SX.
  std::erase_if(found, [&](const Quantity& group) {
    return group.columns.size() == 3 && inTensor[group.columns[0]];
  });
  std::stable_sort(found.begin(), found.end(), [](const Quantity& a, const Quantity& b) {
    return a.columns[0] < b.columns[0];
  });
  return found;
}

Indices inTensorOrder(const std::vector<Column>& columns, const Indices& given) {
  Family family;
  for (const std::size_t column : given) {
    std::string component;
    for (const Reading& reading : readingsOf(columns[column].name)) {
      const std::string& next = reading.component;
      const bool axes =
          next.find_first_not_of("xyz") == none || next.find_first_not_of("123") == none;
      if (axes && next.size() > component.size()) component = next;
    }
    family.add(component, column);
  }
  const Indices ordered = family.tensor(family, false);
  return ordered.size() == given.size() ? ordered : given;
}

std::string nameOf(const std::vector<Column>& columns, std::size_t column) {
  return columns[column].name.empty() ? std::to_string(column + 1) : columns[column].name;
}

}  // namespace meso::field
