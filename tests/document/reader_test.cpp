#include "document/reader.hpp"

#include <random>

#include "document/support.hpp"
#include "document/xml_tree.hpp"

namespace meso::test {
namespace {

Diagnostics faultsIn(const std::string& xml) {
  return faultsOf([&] { parseDocument(xml); });
}

std::string repeated(const std::string& text, std::size_t count) {
  std::string result;
  while (count-- > 0) result += text;
  return result;
}

TEST(Reader, GivesValuesWithTheirPlaces) {
  const Document document =
      parseDocument(inMeso("<macrostructure id=' Träger '><import src='a b.stl' unit='in'\n"
                           "   scale='if(1 &lt; 2,\n 3, &#52;)'/></macrostructure>\n"
                           "<pattern cell='c' operation='union' morph='false'>\n"
                           "<loop count='2'><loop count='3'/></loop></pattern>"),
                    "a.meso");
  const Macrostructure& part = document.macrostructures.at(0);
  EXPECT_EQ(part.id.text, "Träger");
  const Shape& shape = part.shapes.at(0);
  EXPECT_EQ(std::get<Shape::Import>(shape.kind).src.text, "a b.stl");
  EXPECT_EQ(std::get<Shape::Import>(shape.kind).unit, Unit::in);
  EXPECT_EQ(shape.markup.location.column, 31) << "columns count characters, not bytes";
  EXPECT_EQ(shape.placement.scale.text, "if(1 < 2,\n 3, 4)");
  EXPECT_EQ(shape.placement.scale.location.file, "a.meso");
  EXPECT_EQ(shape.placement.scale.location.line, 3);
  EXPECT_EQ(shape.placement.scale.location.column, 11);
  const Pattern& pattern = document.patterns.at(0);
  EXPECT_EQ(pattern.operation, Operation::union_);
  EXPECT_EQ(pattern.morph, false);
  const auto& loops = std::get<std::vector<Pattern::Loop>>(pattern.layout);
  EXPECT_EQ(loops.at(0).count.text + loops.at(1).count.text, "23");
}

TEST(Reader, ReportsEveryFaultAtOnceAndKeepsTheRest) {
  Diagnostics found;
  const std::optional<Document> document =
      readXml(inMeso("<macrostructure id='a'><spere radius='1'/></macrostructure>\n"
                     "<macrostructure id='b'><box sise='1'/></macrostructure>\n"
                     "<parameter name='p' value='1 < 2'/>\n"
                     "<pattern cell='c' operation='diference'><grid size='1'/></pattern>"),
              "a.meso", found);
  ASSERT_EQ(summary(found),
            "unknown-element@2:24 missing-attribute@3:24 unknown-attribute@3:29 "
            "malformed-xml@4:30 bad-attribute@5:30");
  EXPECT_EQ(found[0].hint, "Did you mean 'sphere'?");
  EXPECT_EQ(found[2].hint, "Did you mean 'size'?");
  EXPECT_EQ(found[3].hint, "Write &lt; instead.");
  EXPECT_EQ(found[4].hint, "Did you mean 'difference'?");
  EXPECT_EQ(document.value_or(Document()).macrostructures.size(), 2U);
}

TEST(Reader, PlacesFaultsInTheBody) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"<parameter name='a' value='1' value='2'/>", "malformed-xml@2:31"},
      {"<a:x xmlns:a='u' xmlns:b='u' a:k='' b:k=''/>", "malformed-xml@2:37"},
      {"<parameter name='a' value='1'min='0'/>", "malformed-xml@2:30"},
      {"<parameter name='a' value=1/>", "malformed-xml@2:27"},
      {"<parameter name='a' value='&pi;'/>", "malformed-xml@2:28"},
      {"<parameter name='a' value='1 & 2'/>", "malformed-xml@2:30"},
      {"<parameter name='a' value='&#0;'/>", "malformed-xml@2:28"},
      {"<parameter name='a' value='&#xD800;'/>", "malformed-xml@2:28"},
      {"<parameter\u00A0name/>", "malformed-xml@2:1"},
      {"<!-- a -- b -->", "malformed-xml@2:8"},
      {"<!-- a --->", "malformed-xml@2:8"},
      {"<!-- a", "malformed-xml@2:1"},
      {"<!-- \x01 -->", "malformed-xml@2:6"},
      {"<!-- \xE4 -->", "malformed-xml@2:6"},
      {"<!-- \xC0\xBC -->", "malformed-xml@2:6"},
      {"<!-- \xED\xA0\x80 -->", "malformed-xml@2:6"},
      {"<a:x/>", "malformed-xml@2:1"},
      {"<a:x xmlns:a='u'/><a:x/>", "malformed-xml@2:19"},
      {"<a:x xmlns:a='u'>]]></a:x>", "malformed-xml@2:18"},
      {"<a:x xmlns:a='u' xmlns:b=''/>", "malformed-xml@2:18"},
      {"<a:x xmlns:a='u' xmlns:xml='u'/>", "malformed-xml@2:18"},
      {"<a:b:c xmlns:a='u'/>", "malformed-xml@2:1"},
      {"<!DOCTYPE x>", "dtd@2:1"},
      {"<parameter xmlns='' name='a' value='1'/>", "unknown-element@2:1"},
      {"<box size='1'/>", "unknown-element@2:1"},
      {"<function xmlns:m='urn:meso:1' m:args='a' name='f' value='1'/>", "unknown-attribute@2:32"},
      {"<parameter name='a' value=' '/>", "bad-attribute@2:28"},
      {"  stray", "bad-content@2:3"},
      {"<macrostructure id='a'/>", "bad-content@2:1"},
      {"<unitCell id='a'><blend weight='1'><box size='1'/></blend></unitCell>", "bad-content@2:18"},
      {"<unitCell id='a'><box size='1'><box size='1'/></box></unitCell>", "unknown-element@2:32"},
      {"<unitCell id='a'><box size='1'/><surface equation='x'/></unitCell>", "bad-content@2:33"},
      {"<unitCell id='a'><surface equation='x'/><box size='1'/></unitCell>", "bad-content@2:41"},
      {"<unitCell id='a'><struts/></unitCell>", "bad-content@2:18"},
      {"<unitCell id='a'/>", "bad-content@2:1"},
      {"<pattern cell='a'/>", "bad-content@2:1"},
      {"<pattern cell='a'><grid size='1'/><loop count='1'/></pattern>", "bad-content@2:35"},
      {"<pattern cell='a'><grid size='1'/><place/><place/></pattern>", "bad-content@2:43"},
      {"<field id='a'/>", "missing-attribute@2:1"},
      {"<field id='a' src='b'><data columns='x'/></field>", "bad-content@2:1"},
      {"<field id='a'><data columns='x'>1 2 3</data></field>", "bad-content@2:15"},
      {"<field id='a'><data columns='x'>AAAA</data></field>", "bad-content@2:15"},
      {"<field id='a'><data columns='x'>AAAAAAAA8D8</data></field>", "bad-content@2:15"},
      {"<pattern><grid size='1'/></pattern>", "missing-attribute@2:1"},
      {"<pattern><voronoi spacing='1'/><grid size='1'/></pattern>", "bad-content@2:32"},
      {"<pattern><graph/></pattern>", "bad-content@2:10"},
      {"<pattern><graph><strut/></graph></pattern>", "missing-attribute@2:17"},
      {"<pattern><graph><strut nodes='a b' points='0'/></graph></pattern>", "bad-content@2:17"},
      {"<pattern><delaunay spacing='1'/><net/><net/></pattern>", "bad-content@2:39"},
      {"<coordinateSystem id='a'><to/><to/></coordinateSystem>", "bad-content@2:31"}};
  for (const auto& [body, expected] : cases) {
    EXPECT_EQ(summary(faultsIn(inMeso(body))), expected) << body;
  }
}

TEST(Reader, PlacesFaultsAroundTheRoot) {
  const std::string root = "<meso xmlns='urn:meso:1' version='1.0'/>";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "malformed-xml@1:1"},
      {"solid part\n", "malformed-xml@1:1"},
      {root + "\n" + root, "malformed-xml@2:1"},
      {root + "\nmore", "malformed-xml@2:1"},
      {root + "\n</meso>", "malformed-xml@2:1"},
      {"\n<?xml version='1.0'?>" + root, "malformed-xml@2:1"},
      {"<?xml encoding='UTF-8'?>" + root, "malformed-xml@1:1"},
      {"<?xml version='1.0' encoding='no-such'?>" + root, "malformed-xml@1:1"},
      {"<?xml version='1.0'/>" + root + "<?a?>", "malformed-xml@1:1"},
      {"<!DOCTYPE meso>" + root, "dtd@1:1"},
      {"\n<!DOCTYPE meso [<!ENTITY a 'b'>]><meso>&a;", "dtd@2:1"},
      {"<svg/>", "not-meso@1:1"},
      {"<meso version='1.0'/>", "not-meso@1:1"},
      {"<meso xmlns='urn:meso:2' version='2.0'/>", "unsupported-version@1:1"},
      {"<meso xmlns='urn:meso:1' version='1.1'><new/></meso>", "unsupported-version@1:35"},
      {"<meso xmlns='urn:meso:1' version='1'/>", "bad-attribute@1:35"},
      {"<meso xmlns='urn:meso:1'/>", "missing-attribute@1:1"},
      {"<meso xmlns='urn:meso:1' version='1.0' requiredExtensions='a b' xmlns:a='u'/>",
       "unsupported-extension@1:60 bad-attribute@1:60"}};
  for (const auto& [xml, expected] : cases) EXPECT_EQ(summary(faultsIn(xml)), expected) << xml;
}

TEST(Reader, NamesTheElementThatWasLeftOpen) {
  const auto message = [](const std::string& xml) { return faultsIn(xml).at(0).message; };
  EXPECT_EQ(message(inMeso("<a>\n<b x='/>'></b><c/></a><d>\n<e><!-- </e> --></e>")),
            "another element's end tag stands here, but <d> of line 3 is still open");
  EXPECT_EQ(message("<a>\n<b><c x='>'/></b></z>"),
            "another element's end tag stands here, but <a> of line 1 is still open");
  EXPECT_EQ(message("<a>\n<b></b>\n"), "the file ends, but <a> of line 1 is still open");
}

TEST(Reader, GoesByNamespacesAndNotByPrefixes) {
  const Document document = parseDocument(
      "<m:meso xmlns:m='urn:meso:1' xmlns='urn:other' version='1.0'>"
      "<parameter name='foreign' value='1'/>"
      "<m:parameter name='first' value='1'/>"
      "<m:parameter xmlns:m='urn:other' name='rebound'/>"
      "<parameter xmlns='urn:meso:1' name='second' value='1'/>"
      "<note><m:parameter name='quoted'/></note></m:meso>");
  ASSERT_EQ(document.parameters.size(), 2U);
  EXPECT_EQ(document.parameters[0].name.text, "first");
  EXPECT_EQ(document.parameters[1].name.text, "second");
}

TEST(Reader, TakesTheEncodingsThatEditorsSave) {
  const auto text = [](const std::string& encoding, const std::string& id, const std::string& eol) {
    return "<?xml version='1.0' encoding='" + encoding + "'?>" + eol +
           "<meso xmlns='urn:meso:1' version='1.0'>" + eol + "<field id='" + id +
           "' value='1'/></meso>";
  };
  const auto widened = [&](std::size_t before, std::size_t after) {
    std::string wide;
    for (const char c : text("UTF-8", "\xE4", "\r\n")) {
      wide += std::string(before, '\0') + c + std::string(after, '\0');
    }
    return wide;
  };
  for (const std::string& bytes :
       {text("utf-8", "ä", "\r\n"), text("UTF-8", "ä", "\r"), text("utf-16", "ä", "\n"),
        "\xEF\xBB\xBF" + text("ISO-8859-1", "ä", "\n"), text("ISO-8859-1", "\xE4", "\n"),
        text("windows-1252", "\xE4", "\r\n"), "\xFF\xFE" + widened(0, 1),
        "\xFE\xFF" + widened(1, 0), widened(0, 1), widened(1, 0),
        std::string("\xFF\xFE\0\0", 4) + widened(0, 3)}) {
    const Field field = parseDocument(bytes).fields.at(0);
    EXPECT_EQ(field.id.text, "ä") << bytes;
    EXPECT_EQ(field.value.location.line, 3) << bytes;
    EXPECT_EQ(field.value.location.column, 22) << bytes;
  }
  EXPECT_EQ(summary(faultsIn(text("US-ASCII", "\xE4", "\r\n"))), "malformed-xml@3:12");
}

TEST(Reader, DecodesLittleEndianDoubles) {
  const Field field =
      parseDocument(inMeso("<field id='f'><data columns='x'>AAAAAAAA\n 8D8<!-- 1, -2.5 -->"
                           "<![CDATA[AAAAAAAAEwA==]]></data></field>"))
          .fields.at(0);
  EXPECT_EQ(field.data.value_or(Field::Data()).values, (std::vector<double>{1, -2.5}));
}

TEST(Reader, LimitsDepthAndSize) {
  const auto nested = [](std::size_t depth) {
    return inMeso("<macrostructure id='a'>" + repeated("<union>", depth - 3) + "<box size='1'/>" +
                  repeated("</union>", depth - 3) + "</macrostructure>");
  };
  EXPECT_EQ(summary(faultsIn(nested(xml::nestingLimit))), "");
  EXPECT_EQ(faultsIn(nested(xml::nestingLimit + 1)).at(0).code, "too-large");
  EXPECT_EQ(faultsIn(nested(100'000)).at(0).code, "too-large");
  EXPECT_EQ(faultsIn(inMeso(repeated("<a/>", xml::tagLimit))).at(0).code, "too-large");
}

TEST(Reader, RefusesOrKeepsEveryDamagedDocument) {
  const std::string whole =
      "<?xml version='1.0'?><!--a--><meso xmlns='urn:meso:1' xmlns:n='u' version='1.0'>\n"
      "<n:a b='ä&amp;'>c<![CDATA[d]]><?e f?></n:a><field id='f'><data columns='x'>AAAAAAAA8D8="
      "</data></field><unitCell id='c'><union><box size='1'/></union></unitCell></meso>";
  std::mt19937 random(1);
  int kept = 0;
  for (std::size_t round = 0; round < 5000; ++round) {
    std::string xml = whole;
    if (round < whole.size()) {
      xml.resize(round);
    } else {
      xml.replace(random() % xml.size(), random() % 3,
                  whole.substr(random() % whole.size(), random() % 4));
    }
    Diagnostics found;
    const std::optional<Document> document = readXml(xml, "a.meso", found);
    for (const Diagnostic& fault : found) EXPECT_GT(fault.location.column, 0) << xml;
    ASSERT_TRUE(document || !found.empty()) << xml;
    if (!document || !found.empty()) continue;
    ++kept;
    const std::string written = toXml(*document);
    EXPECT_EQ(toXml(parseDocument(written)), written) << xml;
  }
  EXPECT_GT(kept, 100);
}

}  // namespace
}  // namespace meso::test
