#include "field/samples.hpp"

#include <cmath>

#include "expression/support.hpp"

namespace meso::testing_support {
namespace {

Samples read(const std::string& bytes, const std::string& position = "",
             const std::string& value = "") {
  return samplesFromFile({.position = placed(position), .value = placed(value)}, "t.csv", bytes);
}

Diagnostic fault(const std::string& bytes, const std::string& position = "",
                 const std::string& value = "") {
  return faultOf([&] { read(bytes, position, value); });
}

std::string utf16(const std::string& ascii, bool bigEndian) {
  std::string bytes;
  for (const char c : ascii) bytes += bigEndian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST(Table, ReadsTheSameSamplesHoweverTheyAreSaved) {
  const std::string plain = "x,y,z,s\n0,1.5,-2,10\n3,4,5,0.25\n";
  for (const std::string& text : std::vector<std::string>{
           plain,
           "\xef\xbb\xbf" + plain,
           "\xff\xfe" + utf16(plain, false),
           "\xfe\xff" + utf16(plain, true),
           utf16(plain, false),
           "x,y,z,s\r\n0,1.5,-2,10\r\n\r\n,,,\r\n3,4,5,0.25",
           "x,y,z,s\r0,1.5,-2,10\r3,4,5,0.25\r",
           "x,y,z,s,\n0,1.5,-2,10,\n3,4,5,0.25,\n",
           ",x,y,z,s\n,0,1.5,-2,10\n,3,4,5,0.25\n",
           ",x,y,z,s\n0,0,1.5,-2,10\n1,3,4,5,0.25\n",
           "\"x\",\"y\",\"z\",\"s, \"\"a\"\"\nb\"\n\"0\",\"1,5\", \"-2\" ,10\n3,4,5,\"0,25\"\n",
           "sep=;\nx;y;z;s\n0;1,5;-2;10\n3;4;5;0,25\n",
           "x\ty\tz\tvon Mises\n0\t1,5\t-2\t10\n3\t4\t5\t2,5E-01\n",
           "x|y|z|s\n-|-|-|-\n0|1.5|-2|10\n3|4|5|.25\n",
           "  x  y  z  von Mises\n  0. 1.5  -2 \t1.0D+01\n  +3 4 5 2.5-001\n",
           "x y z von Mises\n0 1,5 -2 10\n3 4 5 0,25\n",
           "% x (m) y (m) z (m) p (Pa) @ t=0, f=5\n0 1.5 -2 10\n3 4 5 0.25\n",
           "0, 1.5, \u22122, 10\n3, 4, 5, 0.25\n",
           "# made by a script\n0 1.5 -2 10\n# halfway\n3 4 5 0.25\n",
           "2\n0 1.5 -2 10\n3 4 5 0.25\n",
           "Bracket, 5\" wide\nDate,2024,1,5\n\n" + plain + "Total,,,10.25\nEnd\n",
           "x,y,z,s\nmm,mm,mm,MPa\n0,1.5,-2,10\nx,y,z,s\n3,4,5,0.25\n",
           "Node Number,Part,S,Z Location (mm),pos_y,X [ mm ]\n7,a,10,-2,1.5,0\n9,b,0.25,5,4,3\n",
           "s,Points:0,Points:1,Points:2\n10,0,1.5,-2\n0.25,3,4,5\n",
           "x,y,z,100\n0,1.5,-2,10\n3,4,5,0.25\n"}) {
    SCOPED_TRACE(text);
    Samples samples;
    EXPECT_NO_THROW(samples = read(text));
    EXPECT_EQ(samples.positions, (std::vector<Vec3>{{0, 1.5, -2}, {3, 4, 5}}));
    EXPECT_EQ(samples.values, (std::vector{10.0, 0.25}));
  }
}

TEST(Table, FindsColumnsByNameOrNumber) {
  const std::string text = "a,b,c,Stress (N/mm\xb2),\"p @ t=0, f=5\",T,t\n1,2,3,4,5,6,7\n";
  const std::map<std::string, std::vector<double>> cases{
      {"Stress (N/mm\u00b2)", {4}}, {"stress", {4}}, {"p @ t=0, f=5", {5}}, {"T", {6}}, {"7", {7}},
      {"t, T, 1", {7, 6, 1}}};
  for (const auto& [name, values] : cases) {
    const Samples samples = read(text, "c, B,1", name);
    EXPECT_EQ(samples.positions, (std::vector<Vec3>{{3, 2, 1}}));
    EXPECT_EQ(samples.values, values) << name;
  }
}

TEST(Table, GuessesVectorsAndPlanes) {
  for (const char* header : {"x,y,z,dx,dy,dz\n", "X,Y,Z,U,V,W\n", "x,y,z,f:0,f:1,f:2\n", ""}) {
    const Samples samples = read(header + std::string("1,2,3,4,5,6\n"));
    EXPECT_EQ(samples.components, 3);
    EXPECT_EQ(samples.values, (std::vector{4.0, 5.0, 6.0}));
  }
  EXPECT_EQ(read("dz,dx,note,dy,x,y,z\n3,1,a,2,0,0,0\n").values, (std::vector{1.0, 2.0, 3.0}));
  const Samples flat = read("x,y,height\n1,2,3\n");
  EXPECT_TRUE(flat.planar);
  EXPECT_EQ(flat.positions, (std::vector<Vec3>{{1, 2, 0}}));
}

TEST(Table, ListsTheColumnsWhenTheChoiceIsOpen) {
  const std::string two = "x,y,z,stress,strain\n1,2,3,4,5\n";
  EXPECT_TRUE(
      says(fault(two), "bad-field", "value; its columns are 'x', 'y', 'z', 'stress', 'strain'"));
  EXPECT_TRUE(says(fault(two, "", "stres"), "bad-field", "Did you mean 'stress'?"));
  EXPECT_TRUE(says(fault(two, "", "stress, strain"), "bad-field", "6 or 9 columns, not 2"));
  EXPECT_TRUE(says(fault(two, "x, x, z"), "bad-field", "twice"));
  EXPECT_TRUE(says(fault("x,y,z,s1,s2,s3\n1,2,3,4,5,6\n"), "bad-field", "holds the value"));
  EXPECT_TRUE(says(fault("x,y,z,s,s\n1,2,3,4,5\n", "", "s"), "bad-field", "2 columns named 's'"));
  EXPECT_TRUE(says(fault("a,b,c,d\n1,2,3,4\n"), "bad-field", "hold the position"));
  EXPECT_TRUE(says(fault("1,2,3,4,5\n"), "bad-field", "no header"));
  EXPECT_TRUE(says(fault("x,y,z\n1,2,3\n"), "bad-field", "no column for the value"));
}

TEST(Table, NamesTheLineOfABadRow) {
  const std::string start = "x,y,z,s\n1,2,3,4.5\n", row = "5,6,7,8\n";
  const std::map<std::string, std::string> cases{
      {start + "1,2,3,n/a\n", "t.csv:3:7: error[bad-field]: 'n/a' in column 's' is not a number"},
      {"x,y,z,s\n1,2,3,4 MPa\n", "t.csv:2:7:"},
      {"x,y,z,s\n1,,,\n" + row, "t.csv:2:"},
      {"x,y,z,s\nbad,bad,bad,bad\n" + row + "1,2\n", "t.csv:4:"},
      {"1,?,3,4\n" + row + row, "t.csv:1:3:"},
      {start + "#N/A,2,3,4\n", "t.csv:3:1:"},
      {start + "Step two\n" + row, "t.csv:3:1:"},
      {start + row + "1,2,3", "t.csv:4: error[bad-field]: the row has no number in column 's'"},
      {start + row + "1,2,3,4,5\n", "t.csv:4: error[bad-field]: the row has 5 cells"},
      {"x y z s\n1 2 3 4\n1 2 3 4\n1 3 4\n", "t.csv:4: error[bad-field]: the row has 3 cells"},
      {"x,y,z,s\n1,5,2,5,3,4\n", "t.csv:1: error[bad-field]: the header has 4 columns"},
      {start + "1,2,3,\"1,250\"\n", "another decimal mark than '4.5' on line 2"},
      {"x\ty\tz\ts\n1\t2\t3\t1,250\n", "decimals or thousands"},
      {"x;y;z;s\n1;2;3;1.25,5\n", "not a number"},
      {"x,y,z,s\n", "no rows"},
      {"", "no rows"},
      {std::string("PK\3\4\0\0", 6), "not a text file"}};
  for (const auto& [text, words] : cases)
    EXPECT_TRUE(says(fault(text), "bad-field", words)) << text;
  for (const char* number : {"NaN", "-inf", "1e999", "1e200"}) {
    EXPECT_TRUE(says(fault(start + "1,2,3," + number), "not-finite", "t.csv:3:7:"));
  }
}

TEST(Table, RefusesOtherFormats) {
  EXPECT_TRUE(
      says(faultOf([] { samplesFromFile({}, "a.stl", "1 2 3 4\n"); }), "unknown-format", "a.stl"));
  EXPECT_EQ(samplesFromFile({}, "A.TXT", "1 2 3 4\n").values, std::vector{4.0});
}

TEST(EmbeddedData, IsATableOfNamedColumns) {
  Field field{.data = Field::Data{"s, x, y, z", {9, 1, 2, 3, 8, 4, 5, 6}}};
  const Samples samples = samplesFromData(field);
  EXPECT_EQ(samples.positions, (std::vector<Vec3>{{1, 2, 3}, {4, 5, 6}}));
  EXPECT_EQ(samples.values, (std::vector{9.0, 8.0}));
  const auto refusal = [&] { return faultOf([&] { samplesFromData(field); }); };
  field.data->values[4] = std::nan("");
  EXPECT_TRUE(says(refusal(), "not-finite", "row 2 of the data has nan in column 's'"));
  field.data->values.pop_back();
  EXPECT_TRUE(says(refusal(), "bad-field", "7 numbers"));
}

}  // namespace
}  // namespace meso::testing_support
