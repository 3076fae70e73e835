// Holds the reader, the schema, the text of the specification and the standard cells together.
#include <fmt/core.h>

#include <cstdlib>
#include <map>
#include <set>

#include "diagnostics/codes.hpp"
#include "document/support.hpp"
#include "document/vocabulary.hpp"
#include "document/xml_tree.hpp"

namespace meso::test {
namespace {

const std::filesystem::path source = MESO_SOURCE_DIR;

/// What may stand in an element.
struct Grammar {
  /// Each attribute as its name, `!` if required, and its words.
  std::set<std::string> attributes;
  /// The type of each child by its name.
  std::map<std::string, std::string> children;
};

class Schema {
 public:
  Schema() {
    Diagnostics faults;
    for (xml::Node& node : xml::parse(text_, "meso.xsd", faults)) {
      if (node.kind == xml::Node::Kind::element) definitions_ = std::move(node.children);
    }
  }

  Grammar grammarOf(const std::string& type) const {
    Grammar grammar;
    collect(find("complexType", type), grammar);
    return grammar;
  }

 private:
  static std::string valueOf(const xml::Node& node, std::string_view name) {
    const xml::Attribute* attribute = node.attribute(name);
    return attribute ? attribute->value : "";
  }

  const xml::Node& find(std::string_view kind, const std::string& name) const {
    for (const xml::Node& node : definitions_) {
      if (node.name.local == kind && valueOf(node, "name") == name) return node;
    }
    throw std::out_of_range(name);
  }

  static std::string wordsOf(const xml::Node& node) {
    std::string words = node.name.local == "enumeration" ? " " + valueOf(node, "value") : "";
    for (const xml::Node& child : node.children) words += wordsOf(child);
    return words;
  }

  void collect(const xml::Node& node, Grammar& grammar) const {
    const std::string_view kind = node.name.local;
    if (kind == "element") grammar.children[valueOf(node, "name")] = valueOf(node, "type");
    if (kind == "extension") collect(find("complexType", valueOf(node, "base")), grammar);
    if (node.attribute("ref")) collect(find(kind, valueOf(node, "ref")), grammar);
    if (kind == "attribute") {
      grammar.attributes.insert(valueOf(node, "name") +
                                (valueOf(node, "use") == "required" ? "!" : "") +
                                wordsOf(find("simpleType", valueOf(node, "type"))));
    }
    for (const xml::Node& child : node.children) collect(child, grammar);
  }

  std::string text_ = contents(source / "schema/meso.xsd");
  std::vector<xml::Node> definitions_;
};

std::set<std::string> attributesOf(const Element& element) {
  std::set<std::string> attributes;
  if (element.name == "meso") attributes.insert(fmt::format("version! {}", formatVersion));
  for (const Slot& slot : element.slots) {
    std::string text = fmt::format("{}{}", slot.name, slot.required ? "!" : "");
    for (const std::string_view word : slot.words) text += fmt::format(" {}", word);
    attributes.insert(text);
  }
  return attributes;
}

TEST(Schema, AgreesWithTheReaderOnAttributesWordsAndChildren) {
  const Schema schema;
  struct Place {
    std::string name, type, open, close;
  };
  std::vector<Place> places{{"meso", "meso"}};
  std::set<std::string> reached{"meso"};
  while (!places.empty()) {
    const Place place = places.back();
    places.pop_back();
    const Grammar grammar = schema.grammarOf(place.type);
    for (const Element& element : allElements()) {
      const std::string name(element.name);
      if (name == place.name) {
        EXPECT_EQ(grammar.attributes, attributesOf(element)) << name;
      }
      const std::string xml = inMeso(fmt::format("{}<{}/>{}", place.open, name, place.close));
      const std::string faults = summary(faultsOf([&] { parseDocument(xml); }));
      EXPECT_EQ(faults.find("unknown-element") == std::string::npos,
                grammar.children.contains(name))
          << xml;
    }
    for (const auto& [name, type] : grammar.children) {
      if (!reached.insert(name).second) continue;
      places.push_back({name, type, fmt::format("{}<{}>", place.open, name),
                        fmt::format("</{}>{}", name, place.close)});
    }
  }
  std::set<std::string> known;
  for (const Element& element : allElements()) known.emplace(element.name);
  EXPECT_EQ(reached, known);
}

TEST(Specification, ListsEveryElementWithItsAttributes) {
  const std::string page = contents(source / "spec/elements.md");
  for (const Element& element : allElements()) {
    std::string row = fmt::format("\n| `{}` |", element.name);
    if (element.name == "meso") row += " **`version`**";
    for (const Slot& slot : element.slots) {
      if (slot.name == "scale") {
        row += " *transform*";
        break;
      }
      row += fmt::format(" {0}`{1}`{0}", slot.required ? "**" : "", slot.name);
    }
    EXPECT_NE(page.find(row + " |"), std::string::npos) << row;
  }
}

TEST(Specification, ListsTheDiagnosticsOfTheTable) {
  const std::filesystem::path path = source / "spec/diagnostics.md";
  const std::string page = contents(path);
  const std::string heading = "| Code | Severity | Meaning | Usual remedy |\n|---|---|---|---|\n";
  const auto inMarkdown = [](std::string_view text) {
    std::string escaped;
    for (const char c : text)
      escaped += c == '<' || c == '|' ? std::string{'\\', c} : std::string{c};
    return escaped;
  };
  std::string current = page.substr(0, page.find(heading)) + heading;
  for (const CodeInfo& info : codeTable()) {
    current += fmt::format("| `{}` | {} | {} | {} |\n", info.code,
                           info.severity == Severity::error ? "error" : "warning",
                           inMarkdown(info.meaning), inMarkdown(info.hint));
  }
  if (std::getenv("MESO_UPDATE_SPEC")) std::ofstream(path) << current;
  EXPECT_EQ(contents(path), current) << "Run this test with MESO_UPDATE_SPEC=1 to update the page.";
}

TEST(StandardCells, AreTheFilesAndAnswerToEachOfTheirNames) {
  std::set<std::string> files, names;
  for (const auto& file : std::filesystem::directory_iterator(source / "libmeso/cells")) {
    if (file.path().extension() == ".meso") files.insert(file.path().stem());
  }
  const std::string page = contents(source / "spec/unit-cells.md");
  for (const StandardCell& cell : standardCells()) {
    names.insert(cell.name);
    EXPECT_EQ(findStandardCell("std:" + cell.name), &cell);
    for (const std::string& alias : cell.aliases) EXPECT_EQ(findStandardCell(alias), &cell);
    EXPECT_FALSE(cell.summary.empty()) << cell.name;
    EXPECT_EQ(parseDocument(inMeso(cell.xml)).unitCells.at(0).id.text, cell.name);
    EXPECT_NE(page.find("`std:" + cell.name + "`"), std::string::npos) << cell.name;
  }
  EXPECT_EQ(names, files);
  EXPECT_EQ(findStandardCell("std:simple-cubic")->name, "cubic");
  EXPECT_EQ(findStandardCell("std:bc"), nullptr);
}

}  // namespace
}  // namespace meso::test
