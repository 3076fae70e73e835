#include "document/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <tuple>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/base64.hpp"
#include "document/encoding.hpp"
#include "document/vocabulary.hpp"
#include "document/xml_tree.hpp"

namespace meso {
namespace {

using xml::Node;
using Names = std::vector<std::string>;

/// Files a comment or foreign element with its neighbours, in the notation of Markup::before.
class Remarks {
 public:
  void add(const Node& node) {
    if (node.kind == Node::Kind::space) {
      lineBreaks_ = std::count(node.source.begin(), node.source.end(), '\n');
      return;
    }
    if (lineBreaks_ > 1) pending_.emplace_back();
    if (!isMeso(node)) {
      const bool trails = lineBreaks_ == 0 && node.kind == Node::Kind::remark && begun_;
      pending_.push_back((trails ? " " : "") + std::string(node.source));
    }
    lineBreaks_ = 0;
    begun_ = true;
  }
  std::vector<std::string> take() { return std::exchange(pending_, {}); }

  /// An element of no namespace counts, as it is a mistake more likely than an extension.
  static bool isMeso(const Node& node) {
    return node.kind == Node::Kind::element &&
           (node.name.space == mesoNamespace || node.name.space.empty());
  }

 private:
  std::vector<std::string> pending_;
  std::ptrdiff_t lineBreaks_ = 0;
  bool begun_ = false;
};

/// An element of the format with what its parent knows of it.
struct Child {
  const Node& node;
  std::optional<int> order;
  std::vector<std::string> before;

  bool is(std::string_view name) const { return node.name.local == name; }
};

Names withShapes(Names names) {
  names.insert(names.end(), shapeNames().begin(), shapeNames().end());
  return names;
}

/// A near name if there is one, else all of them.
std::string hintFrom(std::string_view name, const Names& known, std::string_view lead) {
  const std::string near = suggestion(name, known);
  return near.empty() ? fmt::format("{} {}.", lead, fmt::join(known, ", ")) : near;
}

class Reader {
 public:
  explicit Reader(Diagnostics& found) : found_(found) {}

  Document read(const std::vector<Node>& nodes) {
    Document document;
    Remarks remarks;
    for (const Node& node : nodes) {
      remarks.add(node);
      if (node.kind != Node::Kind::element) continue;
      checkRoot(node);
      readRoot({node, {}, remarks.take()}, document);
    }
    document.after = remarks.take();
    return document;
  }

 private:
  using Visit = std::function<void(const Child&)>;

  void report(Code code, const SourceLocation& at, std::string message, std::string hint = {}) {
    xml::addFault(found_, diagnose(code, at, std::move(message), std::move(hint)));
  }

  /// Throws where the rest of the document cannot be judged.
  void checkRoot(const Node& root) {
    const xml::Name& name = root.name;
    if (name.local != "meso") {
      fail(Code::notMeso, root.location,
           fmt::format("the root element is <{}>, not <meso>", name.qualified));
    }
    constexpr std::string_view family = "urn:meso:";
    const auto isNumber = [](std::string_view text) {
      return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
    };
    if (name.space != mesoNamespace) {
      if (name.space.starts_with(family) && isNumber(name.space.substr(family.size()))) {
        fail(Code::unsupportedVersion, root.location,
             fmt::format("the namespace is '{}', and this reader knows '{}'", name.space,
                         mesoNamespace));
      }
      fail(Code::notMeso, root.location,
           name.space.empty() ? "<meso> has no namespace"
                              : fmt::format("<meso> is in the namespace '{}', not in '{}'",
                                            name.space, mesoNamespace));
    }

    const std::string hint = fmt::format("Write version=\"{}\".", formatVersion);
    const xml::Attribute* attribute = root.attribute("version");
    if (!attribute) {
      report(Code::missingAttribute, root.location, "<meso> needs the attribute 'version'", hint);
      return;
    }
    const std::string_view version = xml::trimmed(attribute->value);
    if (version == formatVersion) return;
    const std::size_t dot = version.find('.');
    if (dot != std::string_view::npos && isNumber(version.substr(0, dot)) &&
        isNumber(version.substr(dot + 1))) {
      fail(Code::unsupportedVersion, attribute->valueLocation,
           fmt::format("the document is of version {}, and this reader knows {}", version,
                       formatVersion));
    }
    report(Code::badAttribute, attribute->valueLocation,
           fmt::format("the version '{}' is not two numbers with a dot between them", version),
           hint);
  }

  void checkExtensions(const Node& root, const Text& prefixes) {
    for (std::string_view rest = prefixes.text; !(rest = xml::trimmed(rest)).empty();) {
      const std::string_view prefix = rest.substr(0, rest.find_first_of(xml::whiteSpace));
      rest.remove_prefix(prefix.size());
      const xml::Attribute* declaration = root.attribute(fmt::format("xmlns:{}", prefix));
      if (!declaration) {
        report(Code::badAttribute, prefixes.location,
               fmt::format("the required extension '{}' is no declared prefix", prefix),
               "List prefixes that <meso> declares with xmlns:prefix=\"...\".");
      } else if (declaration->value != mesoNamespace) {
        report(Code::unsupportedExtension, prefixes.location,
               fmt::format("the document requires the extension '{}' ({})", prefix,
                           declaration->value));
      }
    }
  }

  void readSlot(const Slot& slot, const xml::Attribute& attribute, std::string_view element) {
    const std::string_view token = xml::trimmed(attribute.value);
    if (token.empty()) {
      report(Code::badAttribute, attribute.valueLocation,
             fmt::format("the attribute '{}' of <{}> is empty", slot.name, element),
             slot.required ? "Give it a value." : "Give it a value, or leave it out.");
      return;
    }
    if (slot.form == Slot::Form::word) {
      const auto word = std::find(slot.words.begin(), slot.words.end(), token);
      if (word == slot.words.end()) {
        report(Code::badAttribute, attribute.valueLocation,
               fmt::format("'{}' of <{}> cannot be '{}'", slot.name, element, token),
               hintFrom(token, Names(slot.words.begin(), slot.words.end()), "Use one of"));
        return;
      }
      if (!slot.text) {
        slot.set(word - slot.words.begin());
        return;
      }
    }
    slot.text->text = slot.form == Slot::Form::expression ? attribute.spelling
                      : slot.form == Slot::Form::path     ? attribute.value
                                                          : std::string(token);
    slot.text->location = attribute.valueLocation;
  }

  void readAttributes(const Child& child, const Element& element) {
    const Node& node = child.node;
    *element.markup = {node.location, child.order, child.before};
    for (const xml::Attribute& attribute : node.attributes) {
      const xml::Name& name = attribute.name;
      if (!name.space.empty() && name.space != mesoNamespace) {
        element.markup->attributes.emplace_back(name.qualified, attribute.value);
        continue;
      }
      const auto slot = std::find_if(element.slots.begin(), element.slots.end(),
                                     [&](const Slot& each) { return each.name == name.qualified; });
      if (slot != element.slots.end()) {
        readSlot(*slot, attribute, element.name);
      } else if (element.name != "meso" || name.qualified != "version") {
        reportUnknown(attribute, element);
      }
    }
    for (const Slot& slot : element.slots) {
      if (slot.required && !node.attribute(slot.name)) {
        report(Code::missingAttribute, node.location,
               fmt::format("<{}> needs the attribute '{}'", element.name, slot.name),
               fmt::format("Add {}=\"...\".", slot.name));
      }
    }
  }

  void reportUnknown(const xml::Attribute& attribute, const Element& element) {
    Names known;
    if (element.name == "meso") known.emplace_back("version");
    for (const Slot& slot : element.slots) known.emplace_back(slot.name);
    report(Code::unknownAttribute, attribute.location,
           fmt::format("<{}> has no attribute '{}'", element.name, attribute.name.qualified),
           known.empty() ? "" : hintFrom(attribute.name.local, known, "Its attributes are"));
  }

  void reportUnknown(const Node& node, std::string_view parent, const Names& allowed) {
    const std::string_view name = node.name.local;
    if (node.name.space.empty()) {
      report(Code::unknownElement, node.location, fmt::format("<{}> has no namespace", name),
             "Give it the prefix of its parent, or put it in a namespace of your own.");
      return;
    }
    const bool exists = std::any_of(allElements().begin(), allElements().end(),
                                    [&](const Element& each) { return each.name == name; });
    report(Code::unknownElement, node.location,
           exists ? fmt::format("<{}> cannot stand inside <{}>", name, parent)
                  : fmt::format("there is no element <{}>", name),
           allowed.empty() ? fmt::format("<{}> holds no elements; close it before this.", parent)
                           : hintFrom(exists ? "" : name, allowed, "Here may stand"));
  }

  /// Reads the attributes and hands `visit` each child that has an allowed name. Text is a fault
  /// unless `text` is given to collect it. Returns whether no child had to be left out.
  bool read(const Child& child, const Element& element, const Names& allowed = {},
            const Visit& visit = {}, std::string* text = nullptr) {
    readAttributes(child, element);
    Remarks remarks;
    int order = 0;
    bool complete = true;
    for (const Node& node : child.node.children) {
      if (node.kind == Node::Kind::text) {
        if (text) {
          *text += node.text;
        } else {
          report(Code::badContent, node.location, fmt::format("<{}> holds text", element.name),
                 "Values go in attributes, and remarks between <!-- and -->.");
        }
        continue;
      }
      remarks.add(node);
      if (!Remarks::isMeso(node)) continue;
      if (!node.name.space.empty() &&
          std::find(allowed.begin(), allowed.end(), node.name.local) != allowed.end()) {
        visit({node, order++, remarks.take()});
      } else {
        reportUnknown(node, element.name, allowed);
        complete = false;
      }
    }
    element.markup->inside = remarks.take();
    return complete;
  }

  template <class Entity>
  Entity leaf(const Child& child) {
    Entity entity;
    read(child, elementOf(entity));
    return entity;
  }

  /// Whether the child is the first of its kind, which `seen` records. A later one is a fault.
  bool isFirst(const Child& child, bool& seen, std::string_view parent, std::string_view kind) {
    if (!std::exchange(seen, true)) return true;
    report(Code::badContent, child.node.location,
           fmt::format("<{}> is one too many: <{}> holds only {}", child.node.name.local, parent,
                       kind),
           "Remove one of them.");
    return false;
  }

  void reportLack(const Child& child, std::string_view what, std::string hint = {}) {
    report(Code::badContent, child.node.location,
           fmt::format("<{}> needs {}", child.node.name.local, what), std::move(hint));
  }

  void readRoot(const Child& root, Document& document) {
    const Names entities{"parameter",      "function", "coordinateSystem", "field",
                         "macrostructure", "unitCell", "pattern"};
    read(root, elementOf(document), entities, [&](const Child& child) {
      if (child.is("parameter")) {
        document.parameters.push_back(leaf<Parameter>(child));
      } else if (child.is("function")) {
        document.functions.push_back(leaf<Function>(child));
      } else if (child.is("coordinateSystem")) {
        readSystem(child, document.coordinateSystems.emplace_back());
      } else if (child.is("field")) {
        readField(child, document.fields.emplace_back());
      } else if (child.is("macrostructure")) {
        Macrostructure& macrostructure = document.macrostructures.emplace_back();
        readShapes(child, elementOf(macrostructure), macrostructure.shapes);
      } else if (child.is("unitCell")) {
        readCell(child, document.unitCells.emplace_back());
      } else {
        readPattern(child, document.patterns.emplace_back());
      }
    });
    checkExtensions(root.node, document.requiredExtensions);
  }

  void readShape(const Child& child, std::vector<Shape>& shapes) {
    const Names& names = shapeNames();
    const auto kind = std::find(names.begin(), names.end(), child.node.name.local) - names.begin();
    Shape& shape = shapes.emplace_back(blankShape(kind));
    readShapes(child, elementOf(shape), shape.children, childCountOf(shape));
  }

  void readShapes(const Child& parent, const Element& element, std::vector<Shape>& shapes,
                  ChildCount count = {1, SIZE_MAX}) {
    if (count.most == 0) {
      read(parent, element);
      return;
    }
    const bool complete =
        read(parent, element, shapeNames(), [&](const Child& child) { readShape(child, shapes); });
    if (!complete || (shapes.size() >= count.least && shapes.size() <= count.most)) return;
    if (count.least == count.most) {
      reportLack(parent, fmt::format("{} shapes, and has {}", count.least, shapes.size()),
                 "Several shapes count as one inside a <union>.");
    } else {
      reportLack(parent, "a shape", "Put one inside it, such as <box size=\"10\"/>.");
    }
  }

  void readSystem(const Child& parent, CoordinateSystem& system) {
    bool begun = false, ended = false;
    read(parent, elementOf(system), {"axis", "from", "to"}, [&](const Child& child) {
      if (child.is("from") || child.is("to")) {
        const bool from = child.is("from");
        if (isFirst(child, from ? begun : ended, "coordinateSystem", "one <from> and one <to>")) {
          read(child, elementOf((from ? system.from : system.to).emplace(), from ? "from" : "to"));
        }
        return;
      }
      Axis& axis = system.axes.emplace_back();
      if (child.node.attribute("value")) axis.type = Axis::Type::expression;
      read(child, elementOf(axis));
    });
  }

  void readField(const Child& parent, Field& field) {
    bool embedded = false;
    const bool complete = read(parent, elementOf(field), {"data"}, [&](const Child& child) {
      if (isFirst(child, embedded, "field", "one <data>")) readData(child, field.data.emplace());
    });
    const auto has = [&](std::string_view name) { return parent.node.attribute(name) != nullptr; };
    if (embedded && has("src")) {
      report(Code::badContent, parent.node.location, "<field> has both 'src' and <data>",
             "Remove one of them.");
    } else if (complete && !embedded && !has("src") && !has("value")) {
      report(Code::missingAttribute, parent.node.location,
             "<field> needs the attribute 'src' or 'value', or a <data> element",
             "Name a file of samples with src, or give an expression as value.");
    }
  }

  void readData(const Child& child, Field::Data& data) {
    std::string text;
    read(child, elementOf(data), {}, {}, &text);
    if (std::optional<std::vector<double>> values = fromBase64(text)) {
      data.values = std::move(*values);
    } else {
      report(Code::badContent, child.node.location,
             "the text of <data> is not base64 of a whole number of doubles",
             "Encode 8 little-endian bytes for each number, or name a CSV file with src.");
    }
  }

  void readCell(const Child& parent, UnitCell& cell) {
    constexpr std::string_view kinds = "shapes, one <struts> or one <surface>";
    static const Names allowed = withShapes({"parameter", "struts", "surface"});
    bool filled = false;
    const bool complete = read(parent, elementOf(cell), allowed, [&](const Child& child) {
      auto* shapes = std::get_if<std::vector<Shape>>(&cell.content);
      if (child.is("parameter")) {
        cell.parameters.push_back(leaf<Parameter>(child));
      } else if (shapes && !child.is("struts") && !child.is("surface")) {
        filled = true;
        readShape(child, *shapes);
      } else if (isFirst(child, filled, "unitCell", kinds)) {
        if (child.is("struts")) {
          readStruts(child, cell.content.emplace<UnitCell::Struts>());
        } else {
          readSurface(child, cell.content.emplace<UnitCell::Surface>());
        }
      }
    });
    if (complete && !filled) reportLack(parent, kinds);
  }

  void readSurface(const Child& parent, UnitCell::Surface& surface) {
    const bool complete = read(parent, elementOf(surface), {"wall"}, [&](const Child& child) {
      surface.walls.push_back(leaf<UnitCell::Wall>(child));
    });
    const Node& node = parent.node;
    if (node.attribute("equation") && !surface.walls.empty()) {
      report(Code::badContent, node.location, "<surface> has both 'equation' and <wall>",
             "Remove one of them.");
    } else if (complete && !node.attribute("equation") && surface.walls.empty()) {
      report(Code::missingAttribute, node.location,
             "<surface> needs the attribute 'equation', or a <wall>",
             R"(Add equation="...", or put <wall points="0, 0; 1, 0"/> inside it.)");
    }
  }

  void readStrut(const Child& child, UnitCell::Strut& strut) {
    read(child, elementOf(strut));
    const Node& node = child.node;
    if (node.attribute("nodes") && node.attribute("points")) {
      report(Code::badContent, node.location, "<strut> has both 'nodes' and 'points'",
             "Remove one of them.");
    } else if (!node.attribute("nodes") && !node.attribute("points")) {
      report(Code::missingAttribute, node.location,
             "<strut> needs the attribute 'nodes' or 'points'",
             R"(Add nodes="a b", or points="0, 0, 0; 1, 0, 0".)");
    }
  }

  /// Of a cell's <struts> or a <graph>.
  template <class Skeleton>
  void readStruts(const Child& parent, Skeleton& skeleton) {
    const auto visit = [&](const Child& child) {
      if (child.is("node")) {
        skeleton.nodes.push_back(leaf<UnitCell::Node>(child));
      } else {
        readStrut(child, skeleton.struts.emplace_back());
      }
    };
    if (read(parent, elementOf(skeleton), {"node", "strut"}, visit) && skeleton.struts.empty() &&
        !parent.node.attribute("src")) {
      reportLack(parent, "a <strut>",
                 "Join two nodes with <strut nodes=\"a b\"/>, or name a file of lines with src.");
    }
  }

  void readLoops(const Child& parent, std::vector<Pattern::Loop>& loops) {
    Pattern::Loop loop;
    bool nested = false;
    read(parent, elementOf(loop), {"loop"}, [&](const Child& child) {
      if (isFirst(child, nested, "loop", "one <loop>")) readLoops(child, loops);
    });
    loops.insert(loops.begin(), std::move(loop));
  }

  void readLayout(const Child& child, Pattern& pattern) {
    if (child.is("grid")) {
      pattern.layout = leaf<Pattern::Grid>(child);
    } else if (child.is("points")) {
      pattern.layout = leaf<Pattern::Points>(child);
    } else if (child.is("graph")) {
      readStruts(child, pattern.graph.emplace());
    } else if (child.is("voronoi") || child.is("delaunay")) {
      Pattern::Stochastic& stochastic = pattern.stochastic.emplace(Pattern::Stochastic());
      if (child.is("delaunay")) stochastic.type = Pattern::Stochastic::Type::delaunay;
      read(child, elementOf(stochastic));
    } else {
      readLoops(child, pattern.layout.emplace<std::vector<Pattern::Loop>>());
    }
  }

  void readRegion(const Child& child, Pattern::Region& region) {
    readShapes(child, elementOf(region), region.shapes);
  }

  void readTransition(const Child& parent, Pattern::Transition& transition) {
    bool laidOut = false, confined = false;
    const auto visit = [&](const Child& child) {
      if (child.is("set")) {
        transition.sets.push_back(leaf<Pattern::Set>(child));
      } else if (child.is("grid")) {
        if (!isFirst(child, laidOut, "transition", "one <grid>")) return;
        transition.grid = leaf<Pattern::Grid>(child);
      } else if (isFirst(child, confined, "transition", "one <region>")) {
        readRegion(child, transition.region.emplace());
      }
    };
    const bool complete = read(parent, elementOf(transition), {"grid", "region", "set"}, visit);
    const Node& node = parent.node;
    if (node.attribute("weight") && (confined || node.attribute("width"))) {
      report(
          Code::badContent, node.location,
          fmt::format("<transition> has both 'weight' and {}", confined ? "<region>" : "'width'"),
          "Give either a weight, or a region with a width.");
    } else if (complete && !confined && !node.attribute("weight")) {
      report(Code::missingAttribute, node.location,
             "<transition> needs the attribute 'weight', or a <region>",
             R"-(Add a weight that runs from 0 to 1, such as weight="smoothstep(-5, 5, x)".)-");
    }
  }

  void readPattern(const Child& parent, Pattern& pattern) {
    constexpr std::string_view layouts =
        "one layout: <grid>, <loop>, <points>, <graph>, <voronoi> or <delaunay>";
    bool laidOut = false, placed = false, confined = false, netted = false;
    const auto visit = [&](const Child& child) {
      if (child.is("set")) {
        pattern.sets.push_back(leaf<Pattern::Set>(child));
      } else if (child.is("switch")) {
        Pattern::Switch& change = pattern.switches.emplace_back();
        read(child, elementOf(change), {"set"},
             [&](const Child& set) { change.sets.push_back(leaf<Pattern::Set>(set)); });
      } else if (child.is("net")) {
        if (isFirst(child, netted, "pattern", "one <net>")) pattern.net = leaf<Pattern::Net>(child);
      } else if (child.is("place")) {
        if (!isFirst(child, placed, "pattern", "one <place>")) return;
        pattern.place = leaf<Pattern::Place>(child);
      } else if (child.is("region")) {
        if (!isFirst(child, confined, "pattern", "one <region>")) return;
        readRegion(child, pattern.region.emplace());
      } else if (child.is("transition")) {
        readTransition(child, pattern.transitions.emplace_back());
      } else if (child.is("fluid")) {
        pattern.fluids.push_back(leaf<Pattern::Fluid>(child));
      } else if (isFirst(child, laidOut, "pattern", layouts)) {
        readLayout(child, pattern);
      }
    };
    const Names allowed{"grid",   "loop", "points", "graph",  "voronoi",    "delaunay", "set",
                        "switch", "net",  "place",  "region", "transition", "fluid"};
    if (read(parent, elementOf(pattern), allowed, visit) && !laidOut) {
      reportLack(parent, layouts, "Put one inside it, such as <grid size=\"5\"/>.");
    }
    if (!pattern.graph && !pattern.stochastic && !parent.node.attribute("cell")) {
      report(Code::missingAttribute, parent.node.location, "<pattern> needs the attribute 'cell'",
             "Add cell=\"...\".");
    }
  }

  Diagnostics& found_;
};

}  // namespace

std::optional<Document> readXml(std::string_view bytes, const std::string& name,
                                Diagnostics& found) {
  std::optional<Document> document;
  Diagnostics faults;
  try {
    const std::string text = xml::decode(bytes, name);
    document = Reader(faults).read(xml::parse(text, name, faults));
  } catch (const Error& error) {
    faults.insert(faults.end(), error.diagnostics().begin(), error.diagnostics().end());
  }
  std::stable_sort(faults.begin(), faults.end(), [](const Diagnostic& a, const Diagnostic& b) {
    return std::tie(a.location.line, a.location.column) <
           std::tie(b.location.line, b.location.column);
  });
  found.insert(found.end(), faults.begin(), faults.end());
  return document;
}

Document parseDocument(std::string_view xml, const std::string& name) {
  Diagnostics found;
  std::optional<Document> document = readXml(xml, name, found);
  if (!document || hasErrors(found)) throw Error(std::move(found));
  return std::move(*document);
}

}  // namespace meso
