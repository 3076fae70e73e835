#include <unistd.h>
#include <zip.h>

#include <chrono>
#include <set>

#include "document/output_file.hpp"
#include "document/support.hpp"

namespace meso::test {
namespace {

namespace fs = std::filesystem;
using Strings = std::vector<std::string>;

std::string importing(const Strings& sources) {
  std::string body = "<macrostructure id='a'>";
  for (const std::string& src : sources) body += "\n<import src='" + src + "'/>";
  return inMeso(body + "</macrostructure>");
}

/// Each import as `src=bytes`.
Strings importsOf(const fs::path& path) {
  const Document document = readDocument(path);
  Strings imports;
  for (const Shape& shape : document.macrostructures.at(0).shapes) {
    const Text& src = std::get<Shape::Import>(shape.kind).src;
    imports.push_back(src.text + "=" + document.files->read(src));
  }
  return imports;
}

class Files : public testing::Test {
 protected:
  void SetUp() override { fs::create_directories(root_); }
  void TearDown() override { fs::remove_all(root_); }

  fs::path at(const std::string& name) const { return root_ / name; }

  void put(const std::string& name, const std::string& bytes) const {
    fs::create_directories(at(name).parent_path());
    std::ofstream(at(name), std::ios::binary) << bytes;
  }

  void putZip(const std::string& name,
              const std::vector<std::pair<std::string, std::string>>& entries) const {
    zip_t* archive = zip_open(at(name).c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
    for (const auto& [entry, bytes] : entries) {
      zip_file_add(archive, entry.c_str(),
                   zip_source_buffer(archive, bytes.data(), bytes.size(), 0), 0);
    }
    ASSERT_EQ(zip_close(archive), 0);
  }

  std::string convert(const std::string& from, const std::string& to) const {
    return summary(faultsOf([&] { writeDocument(readDocument(at(from)), at(to)); }));
  }

  std::string faultsOfImports(const std::string& name) const {
    return summary(faultsOf([&] { importsOf(at(name)); }));
  }

  std::set<std::string> listing(const std::string& folder = "") const {
    std::set<std::string> names;
    for (const auto& entry : fs::recursive_directory_iterator(at(folder))) {
      names.insert(entry.path().lexically_relative(at(folder)));
    }
    return names;
  }

 private:
  fs::path root_ = fs::temp_directory_path() / ("meso-files-" + std::to_string(getpid()));
};

TEST_F(Files, PackageTakesInEveryFileAndGivesItBack) {
  put("work/a.meso", importing({"../p.stl", "./p.stl", "sub/q.stl", "../other/P.stl", "../p.stl",
                                ".hidden/r:1.stl"}));
  put("p.stl", "outer");
  put("work/p.stl", "inner");
  put("work/sub/q.stl", "deep");
  put("other/P.stl", "third");
  put("work/.hidden/r:1.stl", "odd");
  put("work/unnamed.txt", "");
  ASSERT_EQ(convert("work/a.meso", "a.mesoz"), "");
  fs::remove_all(at("work"));
  const Strings expected{"p-2.stl=outer", "./p.stl=inner", "sub/q.stl=deep",
                         "P-3.stl=third", "p-2.stl=outer", "r_1.stl=odd"};
  EXPECT_EQ(importsOf(at("a.mesoz")), expected);

  fs::create_directory(at("out"));
  ASSERT_EQ(convert("a.mesoz", "out/b.meso"), "");
  EXPECT_EQ(importsOf(at("out/b.meso")), expected);
  EXPECT_EQ(listing("out"), (std::set<std::string>{"b.meso", "p.stl", "p-2.stl", "P-3.stl",
                                                   "r_1.stl", "sub", "sub/q.stl"}));
  EXPECT_EQ(convert("a.mesoz", "out/b.meso"), "") << "equal files are no obstacle";
}

TEST_F(Files, PackageTakesInFieldsCellsAndRegions) {
  put("a.meso", inMeso("<field id='f' src='1'/>"
                       "<unitCell id='c'><union><import src='2'/></union></unitCell>"
                       "<pattern cell='c'><grid size='1'/><region><import src='3'/></region>"
                       "<transition cell='c'><region><import src='4'/></region></transition>"
                       "</pattern>"));
  for (const char* name : {"1", "2", "3", "4"}) put(name, name);
  ASSERT_EQ(convert("a.meso", "a.mesoz"), "");
  for (const char* name : {"1", "2", "3", "4"}) {
    EXPECT_EQ(readDocument(at("a.mesoz")).files->read(name), name);
  }
}

TEST_F(Files, PackageTakesInLinesAndFaces) {
  put("work/a.meso", inMeso("<unitCell id='c'><struts src='../1'/></unitCell>"
                            "<pattern><graph src='../2'/></pattern>"
                            "<coordinateSystem id='s' type='mapped'>"
                            "<from src='../3'/><to src='../4'/></coordinateSystem>"));
  for (const char* name : {"1", "2", "3", "4"}) put(name, name);
  ASSERT_EQ(convert("work/a.meso", "a.mesoz"), "");
  const Document packed = readDocument(at("a.mesoz"));
  EXPECT_EQ(packed.files->read(std::get<UnitCell::Struts>(packed.unitCells.at(0).content).src),
            "1");
  EXPECT_EQ(packed.files->read(packed.patterns.at(0).graph.value_or(Pattern::Graph()).src), "2");
  const CoordinateSystem& system = packed.coordinateSystems.at(0);
  EXPECT_EQ(packed.files->read(system.from.value_or(CoordinateSystem::End()).src), "3");
  EXPECT_EQ(packed.files->read(system.to.value_or(CoordinateSystem::End()).src), "4");
}

TEST_F(Files, PackageIsSmallAndDependsOnContentAlone) {
  put("a.meso", importing({"p.stl"}));
  put("p.stl", std::string(100'000, 'x'));
  ASSERT_EQ(convert("a.meso", "a.mesoz"), "");
  fs::last_write_time(at("p.stl"), fs::last_write_time(at("p.stl")) - std::chrono::hours(100));
  ASSERT_EQ(convert("a.meso", "b.MESOZ"), "");
  ASSERT_EQ(convert("b.MESOZ", "b.MESOZ"), "");
  const std::string bytes = contents(at("a.mesoz"));
  EXPECT_EQ(contents(at("b.MESOZ")), bytes);
  EXPECT_EQ(bytes.substr(10, 4), std::string("\0\x60\x21\0", 4)) << "noon of 1 January 1980";
  EXPECT_LT(bytes.size(), 600U);
}

TEST_F(Files, MovedDocumentStillFindsItsFiles) {
  put("one/a.meso", importing({"./p.stl", "../two/q.stl"}));
  put("one/p.stl", "p");
  put("two/q.stl", "q");
  fs::create_directories(at("far/away"));
  fs::create_directory_symlink(at("far/away"), at("link"));
  for (const char* to : {"one/b.meso", "two/b.meso", "link/b.meso"}) {
    ASSERT_EQ(convert("one/a.meso", to), "");
  }
  EXPECT_EQ(importsOf(at("one/b.meso")), (Strings{"./p.stl=p", "../two/q.stl=q"}));
  EXPECT_EQ(importsOf(at("two/b.meso")), (Strings{"../one/p.stl=p", "q.stl=q"}));
  EXPECT_EQ(importsOf(at("link/b.meso")), (Strings{"../../one/p.stl=p", "../../two/q.stl=q"}));
}

TEST_F(Files, SrcIsARelativePathToARegularFile) {
  put("p.stl", "p");
  for (const std::string& src : Strings{"https://example.invalid/p.stl", "FILE:p.stl", "data:,p",
                                        at("p.stl"), "C:\\p.stl", "c:/p.stl", "\\\\share\\p.stl"}) {
    put("a.meso", importing({src}));
    EXPECT_EQ(faultsOfImports("a.meso"), "bad-src@3:14") << src;
  }
  fs::create_directory(at("folder"));
  put("a.meso", importing({"folder", "pp.stl", "/p.stl"}));
  for (const char* to : {"b.meso", "b.mesoz"}) {
    EXPECT_EQ(convert("a.meso", to), "missing-file@3:14 missing-file@4:14 bad-src@5:14");
  }
  EXPECT_EQ(listing(), (std::set<std::string>{"a.meso", "folder", "p.stl"}));
  EXPECT_EQ(faultsOf([&] { filesInFolder(at(""))->read("pp.stl"); }).at(0).hint,
            "Did you mean 'p.stl'?");
}

TEST_F(Files, PackageReadsNothingOutsideItself) {
  put("p.stl", "beside");
  putZip("a.mesoz", {{"a.meso", importing({"p.stl"})}});
  EXPECT_EQ(faultsOfImports("a.mesoz"), "missing-file@3:14");
  putZip("a.mesoz", {{"a.meso", importing({"sub/../../p.stl"})}});
  EXPECT_EQ(faultsOfImports("a.mesoz"), "bad-src@3:14");
  putZip("a.mesoz", {{"a.meso", importing({"p.stl"})}, {"../p.stl", "x"}});
  EXPECT_EQ(faultsOfImports("a.mesoz"), "bad-package");
}

TEST_F(Files, PackageMayBeAFolderThatAUserZipped) {
  putZip("a.mesoz", {{"__MACOSX/work/._a.meso", "x"},
                     {"work/a.meso", importing({"sub/p.stl", "../q.stl"})},
                     {"work\\sub\\p.stl", "p"},
                     {"q.stl", "q"}});
  EXPECT_EQ(readDocument(at("a.mesoz")).markup.location.file, at("a.mesoz/work/a.meso"));
  fs::create_directory(at("out"));
  ASSERT_EQ(convert("a.mesoz", "out/a.meso"), "");
  EXPECT_EQ(importsOf(at("out/a.meso")), (Strings{"sub/p.stl=p", "q.stl=q"}));
}

TEST_F(Files, UnpackingChangesNothingUnlessItCanDoAll) {
  putZip("a.mesoz",
         {{"a.meso", importing({"a/p.stl", "b/q.stl"})}, {"a/p.stl", "p"}, {"b/q.stl", "q"}});
  put("out/b/q.stl", "Q");
  EXPECT_EQ(convert("a.mesoz", "out/a.meso"), "write-failed");
  EXPECT_EQ(listing("out"), (std::set<std::string>{"b", "b/q.stl"}));
  EXPECT_EQ(contents(at("out/b/q.stl")), "Q");

  fs::create_directory(at("elsewhere"));
  fs::remove(at("out/b/q.stl"));
  fs::create_symlink(at("elsewhere/q.stl"), at("out/b/q.stl"));
  EXPECT_EQ(convert("a.mesoz", "out/a.meso"), "write-failed");
  fs::remove_all(at("out/b"));
  fs::create_directory_symlink(at("elsewhere"), at("out/b"));
  EXPECT_EQ(convert("a.mesoz", "out/a.meso"), "write-failed");
  EXPECT_TRUE(listing("elsewhere").empty());
}

TEST_F(Files, DamagedPackagesAreRefused) {
  const std::string xml = importing({"p.stl"});
  putZip("none.mesoz", {{"p.stl", "p"}});
  putZip("two.mesoz", {{"a.meso", xml}, {"b.meso", xml}});
  putZip("twice.mesoz", {{"a.meso", xml}, {"p.stl", "p"}, {"./p.stl", "q"}});
  put("plain.mesoz", xml);
  putZip("good.mesoz", {{"a.meso", xml}, {"p.stl", "0123456789"}});
  const std::string good = contents(at("good.mesoz"));
  put("cut.mesoz", good.substr(0, good.size() - 30));
  const auto changed = [&](std::size_t offset, char byte) {
    std::string bytes = good;
    bytes.at(offset) = byte;
    return bytes;
  };
  // In an entry of the central directory, the checksum is at 16 and the inflated size at 24.
  const std::size_t entry = good.rfind("PK\1\2");
  put("checksum.mesoz", changed(entry + 16, 0));
  put("shorter.mesoz", changed(entry + 24, 9));
  put("longer.mesoz", changed(entry + 24, 11));
  put("bomb.mesoz", changed(entry + 27, 0x7F));
  EXPECT_EQ(faultsOfImports("good.mesoz"), "");
  for (const std::string name :
       {"none", "two", "twice", "plain", "cut", "checksum", "shorter", "longer", "bomb"}) {
    EXPECT_EQ(faultsOfImports(name + ".mesoz"), "bad-package") << name;
  }
}

TEST_F(Files, BombIsRefusedButNoPackageOfOurOwn) {
  const std::string zeros(80 << 20, '\0');
  putZip("bomb.mesoz", {{"a.meso", importing({"p.stl"})}, {"p.stl", zeros}});
  EXPECT_EQ(summary(faultsOf([&] { readDocument(at("bomb.mesoz")); })), "bad-package");
  putZip("name.mesoz", {{std::string(300, 'a') + ".meso", inMeso("")}});
  EXPECT_EQ(summary(faultsOf([&] { readDocument(at("name.mesoz")); })), "too-large");
  put("a.meso", importing({"p.stl"}));
  put("p.stl", zeros);
  ASSERT_EQ(convert("a.meso", "a.mesoz"), "");
  EXPECT_TRUE(readDocument(at("a.mesoz")).files->read("p.stl") == zeros);
}

TEST_F(Files, WrongNamesAreRefused) {
  put("a.meso", inMeso(""));
  put("p.stl", "solid p\nendsolid\n");
  EXPECT_EQ(convert("b.meso", "c.meso"), "missing-file");
  EXPECT_EQ(convert("", "c.meso"), "missing-file");
  EXPECT_EQ(convert("p.stl", "c.meso"), "unknown-format");
  EXPECT_EQ(convert("a.meso", "c.txt"), "unknown-format");
  EXPECT_EQ(convert("a.meso", "no/c.meso"), "write-failed");
}

TEST_F(Files, OutputsAppearTogetherOrNotAtAll) {
  put("first", "old");
  const auto writeBoth = [&](const std::function<void()>& meanwhile) {
    std::vector<OutputFile> outputs;
    for (const char* name : {"first", "second"}) outputs.emplace_back(at(name)).write("new");
    meanwhile();
    OutputFile::commitAll(outputs);
  };
  EXPECT_EQ(summary(faultsOf([&] { writeBoth([&] { fs::create_directory(at("second")); }); })),
            "write-failed");
  EXPECT_EQ(contents(at("first")), "old");
  fs::remove(at("second"));
  writeBoth([] {});
  EXPECT_EQ(contents(at("first")) + contents(at("second")), "newnew");
  EXPECT_EQ(listing(), (std::set<std::string>{"first", "second"}));
}

}  // namespace
}  // namespace meso::test
