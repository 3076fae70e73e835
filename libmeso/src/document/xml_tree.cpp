// pugixml finds the structure, in place and with all its conversions off, so that every pointer it
// gives is an offset. The rules of XML that it lets pass are checked here.
#include "document/xml_tree.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <map>
#include <pugixml.hpp>
#include <set>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/encoding.hpp"

namespace meso::xml {
namespace {

constexpr std::string_view xmlNamespace = "http://www.w3.org/XML/1998/namespace";
constexpr std::size_t npos = std::string_view::npos;
/// Each name holds a copy of its namespace.
constexpr std::size_t longestNamespace = 1000;

bool beginsName(char32_t c) {
  constexpr std::array<std::array<char32_t, 2>, 15> ranges{{{'A', 'Z'},
                                                            {'_', '_'},
                                                            {'a', 'z'},
                                                            {0xC0, 0xD6},
                                                            {0xD8, 0xF6},
                                                            {0xF8, 0x2FF},
                                                            {0x370, 0x37D},
                                                            {0x37F, 0x1FFF},
                                                            {0x200C, 0x200D},
                                                            {0x2070, 0x218F},
                                                            {0x2C00, 0x2FEF},
                                                            {0x3001, 0xD7FF},
                                                            {0xF900, 0xFDCF},
                                                            {0xFDF0, 0xFFFD},
                                                            {0x10000, 0xEFFFF}}};
  return std::any_of(ranges.begin(), ranges.end(),
                     [&](const auto& range) { return c >= range[0] && c <= range[1]; });
}

bool isPlainName(std::string_view name) {
  for (std::size_t next = 0; next < name.size();) {
    const bool first = next == 0;
    const char32_t c = nextCharacter(name, next).value_or(0);
    const bool follows = (c >= '0' && c <= '9') || c == '-' || c == '.' || c == 0xB7 ||
                         (c >= 0x300 && c <= 0x36F) || c == 0x203F || c == 0x2040;
    if (!beginsName(c) && (first || !follows)) return false;
  }
  return !name.empty();
}

/// The character that `&name;` stands for, or 0.
char32_t referencedCharacter(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, char32_t>, 5> entities{
      {{"lt", '<'}, {"gt", '>'}, {"amp", '&'}, {"quot", '"'}, {"apos", '\''}}};
  for (const auto& entity : entities) {
    if (name == entity.first) return entity.second;
  }
  if (!name.starts_with('#')) return 0;
  const bool hexadecimal = name.starts_with("#x");
  const char* end = name.data() + name.size();
  std::uint32_t code = 0;
  const auto read =
      std::from_chars(name.data() + (hexadecimal ? 2 : 1), end, code, hexadecimal ? 16 : 10);
  return read.ec == std::errc() && read.ptr == end && isCharacter(code) ? code : 0;
}

class Parser {
 public:
  Parser(std::string_view text, const std::string& file, Diagnostics& found)
      : text_(text), locator_(text, file), found_(found) {
    bindings_["xml"].emplace_back(xmlNamespace);
  }

  std::vector<Node> run() {
    checkSize();
    buffer_ = text_;
    // pugixml would take the end of a later processing instruction for that of the declaration.
    if (text_.starts_with("<?xml") && text_.find_first_of(whiteSpace) == std::strlen("<?xml") &&
        !text_.substr(0, text_.find('>')).ends_with('?')) {
      refuseDeclaration();
    }
    constexpr unsigned options = pugi::parse_pi | pugi::parse_comments | pugi::parse_cdata |
                                 pugi::parse_ws_pcdata | pugi::parse_declaration |
                                 pugi::parse_doctype | pugi::parse_fragment;
    pugi::xml_document tree;
    const pugi::xml_parse_result result =
        tree.load_buffer_inplace(buffer_.data(), buffer_.size() + 1, options, pugi::encoding_utf8);
    for (const pugi::xml_node node : tree.children()) {
      if (node.type() == pugi::node_doctype) refuseDoctype(node.offset_debug());
    }
    if (!result) explain(result, tree);

    std::vector<Node> nodes = children(tree, text_.size(), 0);
    bool rooted = false;
    for (const Node& node : nodes) {
      if (node.kind == Node::Kind::text) {
        fail(Code::malformedXml, node.location, "text stands outside the root element",
             "A document is XML, with everything between <meso> and </meso>.");
      }
      if (node.kind == Node::Kind::element && std::exchange(rooted, true)) {
        fail(Code::malformedXml, node.location,
             fmt::format("<{}> is a second root element", node.name.qualified),
             "Move it inside the first.");
      }
    }
    if (!rooted) {
      fail(Code::malformedXml, locator_.at(0),
           trimmed(text_).empty() ? "the file is empty" : "the file has no root element",
           std::string(codeTable()[static_cast<std::size_t>(Code::notMeso)].hint));
    }
    return nodes;
  }

 private:
  std::size_t offsetOf(const char* pointer) const { return pointer - buffer_.data(); }
  std::string_view inText(const char* pointer) const {
    return text_.substr(offsetOf(pointer), std::string_view(pointer).size());
  }

  void report(std::size_t offset, std::string message, std::string hint = {}) {
    addFault(found_, diagnose(Code::malformedXml, locator_.at(offset), std::move(message),
                              std::move(hint)));
  }

  void checkSize() {
    std::size_t tags = 0, attributes = 0;
    for (std::size_t i = 0; i < text_.size(); ++i) {
      tags += text_[i] == '<';
      attributes += text_[i] == '=';
      if (tags > tagLimit || attributes > attributeLimit) failOnCounts(locator_.at(i));
    }
  }

  [[noreturn]] void refuseDeclaration() {
    fail(Code::malformedXml, locator_.at(0), "the XML declaration is not well-formed",
         R"(Write <?xml version="1.0" encoding="UTF-8"?>.)");
  }

  [[noreturn]] void refuseDoctype(std::size_t offset) {
    fail(Code::dtd, locator_.at(text_.rfind("<!DOCTYPE", offset)),
         "a document type declaration (DTD) is not allowed");
  }

  /// The innermost element that has no end tag before `offset`, in a tree that was cut off there.
  pugi::xml_node openElement(pugi::xml_node node, std::size_t offset) const {
    while (node.last_child()) node = node.last_child();
    // All that follows the last node is end tags, since white space makes nodes too.
    std::size_t at = startOf(node);
    if (node.type() == pugi::node_element) {
      const pugi::xml_attribute last = node.last_attribute();
      at = text_.find('>', last ? offsetOf(last.value()) + inText(last.value()).size() : at);
      if (at == npos) return node;
      if (text_[at - 1] == '/') node = node.parent();
    } else {
      at = offsetOf(node.name()[0] ? node.name() : node.value()) + std::strlen(node.value());
      node = node.parent();
    }
    while ((at = text_.find("</", at)) != npos && (at = text_.find('>', at)) < offset) {
      node = node.parent();
    }
    return node;
  }

  [[noreturn]] void explain(const pugi::xml_parse_result& result, const pugi::xml_document& tree) {
    auto offset = static_cast<std::size_t>(result.offset);
    std::string message = "this tag is not well-formed", hint;
    switch (result.status) {
      case pugi::status_out_of_memory:
        throw std::bad_alloc();
      case pugi::status_bad_doctype:
        refuseDoctype(offset);
      case pugi::status_bad_attribute:
      case pugi::status_bad_start_element:
        hint =
            "Write attributes as name=\"value\", with straight quotes and spaces between them, "
            "and end the tag with > or />.";
        break;
      case pugi::status_bad_comment:
        message = "this comment is not well-formed";
        hint = "A comment runs from <!-- to -->.";
        offset = text_.rfind("<!", offset);
        break;
      case pugi::status_bad_cdata:
        message = "this CDATA section is not well-formed";
        break;
      case pugi::status_bad_pi:
        message = "this declaration or processing instruction is not well-formed, or out of place";
        break;
      case pugi::status_end_element_mismatch: {
        const bool atEnd = offset + 1 >= text_.size();
        offset = atEnd ? text_.size() : text_.rfind("</", offset);
        const pugi::xml_node open = openElement(tree, offset);
        if (open.type() != pugi::node_element) {
          message = "this end tag closes nothing";
          break;
        }
        message = fmt::format("{}, but <{}> of line {} is still open",
                              atEnd ? "the file ends" : "another element's end tag stands here",
                              open.name(), locator_.at(startOf(open)).line);
        hint = fmt::format("Close it with </{}>, or end its tag with />.", open.name());
        break;
      }
      default:
        break;
    }
    fail(Code::malformedXml, locator_.at(offset), message, hint);
  }

  static std::size_t startOf(pugi::xml_node node) {
    const auto inner = static_cast<std::size_t>(node.offset_debug());
    switch (node.type()) {
      case pugi::node_element:
        return inner - std::strlen("<");
      case pugi::node_comment:
        return inner - std::strlen("<!--");
      case pugi::node_cdata:
        return inner - std::strlen("<![CDATA[");
      case pugi::node_pi:
      case pugi::node_declaration:
        return inner - std::strlen("<?");
      default:
        return inner;
    }
  }

  /// The children of `parent`, the last of which ends at `end`.
  std::vector<Node> children(pugi::xml_node parent, std::size_t end, int depth) {
    std::vector<Node> nodes;
    for (const pugi::xml_node child : parent.children()) {
      const std::size_t start = startOf(child);
      const pugi::xml_node next = child.next_sibling();
      Node node;
      node.source = text_.substr(start, (next ? startOf(next) : end) - start);
      if (child.type() == pugi::node_declaration) {
        checkDeclaration(child, start);
        continue;
      }
      if (child.type() == pugi::node_element) {
        readElement(child, node, depth + 1);
      } else if (child.type() == pugi::node_pcdata || child.type() == pugi::node_cdata) {
        readText(child, node, depth);
      } else {
        node.kind = Node::Kind::remark;
        checkRemark(child, start);
      }
      nodes.push_back(std::move(node));
    }
    return nodes;
  }

  void checkDeclaration(pugi::xml_node node, std::size_t start) {
    if (start != 0) {
      report(start, "the XML declaration is not at the very start of the file",
             "Remove all that stands before it, blank lines too.");
      return;
    }
    pugi::xml_attribute next = node.first_attribute();
    const auto take = [&](std::string_view name, std::string_view absent) -> std::string_view {
      return next.name() == name ? std::exchange(next, next.next_attribute()).value() : absent;
    };
    const std::string_view version = take("version", "");
    const std::string_view encoding = take("encoding", "UTF-8");
    const std::string_view standalone = take("standalone", "no");
    if (!text_.starts_with("<?xml") || next || version.size() < 3 || !version.starts_with("1.") ||
        version.find_first_not_of("0123456789", 2) != npos || !isPlainName(encoding) ||
        (standalone != "yes" && standalone != "no")) {
      refuseDeclaration();
    }
  }

  void checkRemark(pugi::xml_node node, std::size_t start) {
    if (node.type() == pugi::node_pi) {
      if (!isPlainName(node.name())) report(start, "a processing instruction has a bad name");
      return;
    }
    const std::size_t inner = node.offset_debug();
    const std::size_t dashes = text_.find("--", inner);
    if (dashes < inner + std::strlen(node.value())) {
      report(dashes, "a comment holds '--'", "Put a space between the hyphens.");
    }
  }

  void readText(pugi::xml_node from, Node& node, int depth) {
    const std::size_t start = from.offset_debug();
    const std::string_view raw = text_.substr(start, std::strlen(from.value()));
    const std::size_t solid = raw.find_first_not_of(whiteSpace);
    if (solid == npos && (depth > 0 || from.type() == pugi::node_pcdata)) {
      node.kind = Node::Kind::space;
      return;
    }
    node.kind = Node::Kind::text;
    node.location = locator_.at(start + (solid == npos ? 0 : solid));
    if (from.type() == pugi::node_cdata) {
      node.text = raw;
      return;
    }
    if (const std::size_t at = raw.find("]]>"); at != npos) {
      report(start + at, "text holds ']]>'", "Write ]]&gt; instead.");
    }
    unescape(raw, node.text, nullptr);
  }

  /// `raw` lies in the text. `spaced`, if given, gets the same with spaces for white space.
  void unescape(std::string_view raw, std::string& result, std::string* spaced) {
    constexpr std::size_t longestReference = 32;
    const std::size_t start = raw.data() - text_.data();
    bool reported = false;
    const auto reportOnce = [&](std::size_t i, const char* message, const char* hint) {
      if (!std::exchange(reported, true)) report(start + i, message, hint);
    };
    for (std::size_t i = 0; i < raw.size(); ++i) {
      const char c = raw[i];
      if (c == '<') reportOnce(i, "an attribute's value holds '<'", "Write &lt; instead.");
      if (c == '&') {
        const std::string_view rest = raw.substr(i + 1, longestReference);
        const std::size_t length = rest.find(';');
        const char32_t character = length == npos ? 0 : referencedCharacter(rest.substr(0, length));
        if (character != 0) {
          appendCharacter(result, character);
          if (spaced) appendCharacter(*spaced, character);
          i += length + 1;
          continue;
        }
        reportOnce(i, "'&' begins no known reference",
                   "Write &amp; for the character itself. XML also knows &lt; &gt; &quot; &apos; "
                   "and numbers such as &#176;.");
      }
      result += c;
      if (spaced) *spaced += c == '\n' || c == '\t' ? ' ' : c;
    }
  }

  void readElement(pugi::xml_node from, Node& node, int depth) {
    const std::size_t start = startOf(from);
    node.location = locator_.at(start);
    if (depth > nestingLimit) {
      fail(Code::tooLarge, node.location,
           fmt::format("elements are nested more than {} deep", nestingLimit),
           "A union, intersection or difference takes any number of children.");
    }
    std::vector<std::string_view> declared;
    node.attributes.reserve(std::distance(from.attributes_begin(), from.attributes_end()));
    for (const pugi::xml_attribute raw : from.attributes()) {
      Attribute& attribute = node.attributes.emplace_back();
      attribute.name.qualified = inText(raw.name());
      attribute.location = locator_.at(offsetOf(raw.name()));
      attribute.valueLocation = locator_.at(offsetOf(raw.value()));
      unescape(inText(raw.value()), attribute.spelling, &attribute.value);
      const std::string_view name = attribute.name.qualified;
      if (name != "xmlns" && !name.starts_with("xmlns:")) continue;
      declared.push_back(name.substr(std::min(name.size(), std::strlen("xmlns:"))));
      declare(declared.back(), attribute);
    }
    node.name.qualified = inText(from.name());
    resolve(node.name, node.location, true);
    resolveAttributes(node);
    if (from.first_child()) node.children = children(from, start + node.source.rfind("</"), depth);
    for (const std::string_view prefix : declared) bindings_[prefix].pop_back();
  }

  void declare(std::string_view prefix, const Attribute& attribute) {
    const std::string& space = attribute.value;
    if (space.size() > longestNamespace) {
      fail(Code::tooLarge, attribute.valueLocation,
           fmt::format("a namespace's name is longer than {} bytes", longestNamespace),
           "Shorten it.");
    }
    if (prefix == "xmlns" || space == declarationNamespace || (!prefix.empty() && space.empty()) ||
        (prefix == "xml") != (space == xmlNamespace)) {
      addFault(found_, diagnose(Code::malformedXml, attribute.location,
                                fmt::format("'{}' cannot be bound to '{}'",
                                            attribute.name.qualified, space)));
    }
    bindings_[prefix].push_back(space);
  }

  void resolve(Name& name, const SourceLocation& location, bool takesDefault) {
    const std::size_t colon = name.qualified.find(':');
    const std::string_view prefix = name.qualified.substr(0, colon == npos ? 0 : colon);
    name.local = name.qualified.substr(colon + 1);
    if (!isQualifiedName(name.qualified)) {
      fail(Code::malformedXml, location, fmt::format("'{}' is not a name in XML", name.qualified),
           "Look for a stray colon, or for a character that does not show, such as a no-break "
           "space.");
    }
    if (!takesDefault && (prefix == "xmlns" || name.qualified == "xmlns")) {
      name.space = declarationNamespace;
    } else if (const std::vector<std::string>& spaces = bindings_[prefix]; !spaces.empty()) {
      if (takesDefault || !prefix.empty()) name.space = spaces.back();
    } else if (!prefix.empty()) {
      addFault(found_, diagnose(Code::malformedXml, location,
                                fmt::format("the prefix '{}' is not declared", prefix),
                                fmt::format("Add xmlns:{}=\"...\" to this element or to the root.",
                                            prefix)));
      // A namespace of its own, so that the name raises no further fault.
      name.space = prefix;
    }
  }

  void resolveAttributes(Node& node) {
    std::set<std::pair<std::string, std::string_view>> seen;
    std::size_t distinct = 0;
    for (Attribute& attribute : node.attributes) {
      resolve(attribute.name, attribute.location, false);
      if (seen.emplace(attribute.name.space, attribute.name.local).second) {
        std::swap(node.attributes[distinct++], attribute);
      } else {
        addFault(found_, diagnose(Code::malformedXml, attribute.location,
                                  fmt::format("the attribute '{}' is given twice",
                                              attribute.name.qualified),
                                  "Remove one of them."));
      }
    }
    node.attributes.resize(distinct);
  }

  std::string_view text_;
  /// The copy that pugixml cuts up.
  std::string buffer_;
  Locator locator_;
  Diagnostics& found_;
  /// For each prefix its namespaces, the innermost last.
  std::map<std::string_view, std::vector<std::string>> bindings_;
};

}  // namespace

const Attribute* Node::attribute(std::string_view qualifiedName) const {
  for (const Attribute& candidate : attributes) {
    if (candidate.name.qualified == qualifiedName) return &candidate;
  }
  return nullptr;
}

std::vector<Node> parse(std::string_view text, const std::string& file, Diagnostics& found) {
  return Parser(text, file, found).run();
}

void addFault(Diagnostics& found, Diagnostic fault) {
  constexpr std::size_t mostFaults = 1000;
  if (found.size() >= mostFaults) {
    fail(Code::tooLarge, fault.location,
         fmt::format("checking stopped after {} faults", mostFaults),
         "Mend these and check again.");
  }
  found.push_back(std::move(fault));
}

void failOnCounts(const SourceLocation& location) {
  fail(Code::tooLarge, location,
       fmt::format("the document has more than {} tags or {} attributes", tagLimit, attributeLimit),
       "Repeat shapes with a pattern, and keep their positions in a field.");
}

bool isQualifiedName(std::string_view name) {
  const std::size_t colon = name.find(':');
  return isPlainName(name.substr(0, colon)) &&
         (colon == npos || isPlainName(name.substr(colon + 1)));
}

}  // namespace meso::xml
