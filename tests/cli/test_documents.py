"""Documents and packages as editors and desktops save them, under any locale."""

import os
import shutil
import struct
import subprocess
import unicodedata
from unittest import mock

from support import BOX, HELPERS, CommandTest, box_stl, document, zipped

PART = box_stl(1, 2, 3)


def importing(src, name="a"):
    return document(f'<macrostructure id="{name}"><import src="{src}"/></macrostructure>')


class Opening(CommandTest):
    def assert_opens(self, name, part="a"):
        report = self.report("info", name, "--spacing", "1")
        self.assertEqual([each["name"] for each in report["parts"]], [part])
        self.assert_bounds(report["bounds"], [[0, 0, 0], [1, 2, 3]])


class Encodings(Opening):
    def test_unicode_with_and_without_a_mark(self):
        self.write("Gehäuse 𝛼.stl", PART)
        text = importing("Gehäuse 𝛼.stl", "größe")
        for codec in "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be":
            for start in '\ufeff<?xml version="1.0" encoding="UTF-8"?>', "", "\r\n":
                with self.subTest(codec=codec, start=start):
                    self.assert_opens(self.write("a.meso", (start + text).encode(codec)), "größe")

    def test_declared_encodings(self):
        for declared, codec, word in [
            ("ISO-8859-1", "latin-1", "pièce"),
            ("latin-1", "latin-1", "pièce"),
            ("iso8859_2", "iso8859-2", "część"),
            ("ISO-8859-15", "iso8859-15", "cœur"),
            ("windows-1251", "cp1251", "деталь"),
            ("Windows-1252", "cp1252", "€–œ"),
            ("KOI8-R", "koi8-r", "деталь"),
            ("x-mac-roman", "mac-roman", "pièce"),
            ("Shift_JIS", "cp932", "表①"),
            ("EUC-JP", "euc-jp", "部品"),
            ("GBK", "gbk", "零件"),
            ("gb2312", "gbk", "零件鎔"),
            ("Big5", "big5", "零件"),
            ("ks_c_5601-1987", "cp949", "부품"),
            ("utf8", "utf-8", "pièce"),
            ("UTF-16", "utf-8", "pièce"),
        ]:
            with self.subTest(declared):
                self.write(f"parts/{word}.stl", PART)
                head = f"<?xml version='1.0' encoding='{declared}'?>"
                text = head + importing(f"parts\\{word}.stl", word)
                self.assert_opens(self.write("a.meso", text.encode(codec)), word)

    def test_an_encoding_is_never_guessed(self):
        self.write("a.meso", importing("pièce.stl").encode("cp1252"))
        error = self.fault("validate", "a.meso", code="malformed-xml")
        self.assertEqual(error["line"], 2)
        self.assertIn("windows-1252", error["hint"])
        self.write("a.meso", '<?xml version="1.0" encoding="ANSI"?>' + document(BOX))
        self.assertIn("'ANSI'", self.fault("validate", "a.meso", code="malformed-xml")["message"])

    def test_line_ends_count_alike(self):
        for end in "\n", "\r\n", "\r":
            with self.subTest(end):
                self.write("a.meso", document(BOX, "", "<bx/>").replace("\n", end))
                error = self.fault("validate", "a.meso", code="unknown-element")
                self.assertEqual((error["line"], error["column"]), (4, 1))

    def test_a_namespace_prefix(self):
        self.write("p.stl", PART)
        text = importing("p.stl").replace("<", "<m:").replace("<m:/", "</m:")
        self.assert_opens(self.write("a.meso", text.replace("xmlns=", "xmlns:m=")))


class Sources(Opening):
    def test_other_systems_spellings(self):
        on_disk = unicodedata.normalize("NFD", "Teile/Gehäuse.STL")
        self.write(f"work/{on_disk}", PART)
        for src in (
            "Teile/Gehäuse.STL",
            "teile/GEHÄUSE.stl",
            ".\\x\\..\\..\\Work\\Teile\\gehäuse.stl",
        ):
            with self.subTest(src):
                self.assert_opens(self.write("work/a.meso", importing(src)))
                self.meso("convert", "work/a.meso", "-o", "a.mesoz", "-o", "moved.meso")
                self.assert_opens("a.mesoz")
                self.assert_opens("moved.meso")
                self.fault("build", "work/a.meso", "-o", f"work/{on_disk}", code="write-failed")

    def test_the_exact_name_comes_first(self):
        for exact, other in ("p.stl", "P.stl"), ("d\\p.stl", "d/p.stl"):
            self.write(exact, PART)
            self.write(other, box_stl(9, 9, 9))
            self.assert_opens(self.write("a.meso", importing(exact)))
            self.meso("convert", "a.meso", "-o", "a.mesoz")
            self.assert_opens("a.mesoz")

    def test_two_files_that_fit_are_named(self):
        entries = {"a.meso": importing("PART.stl"), "part.stl": PART, "Part.stl": PART}
        for name, content in entries.items():
            self.write(name, content)
        for name in "a.meso", self.write("a.mesoz", zipped(entries)):
            error = self.fault("validate", name, code="missing-file")
            self.assertIn("'Part.stl', 'part.stl'", error["message"])

    def test_backslashes_do_not_lead_out_of_a_package(self):
        self.write("p.stl", PART)
        self.write("in/a.mesoz", zipped({"a.meso": importing("..\\p.stl")}))
        self.fault("validate", "in/a.mesoz", code="bad-src")


class Packages(Opening):
    def test_as_desktops_zip_them(self):
        text, decomposed = importing("parts/pièce.stl"), "pie\u0300ce.stl"
        plain = {"document.meso": text, "parts/pièce.stl": PART}
        for kind, entries in {
            "Finder": {
                "job/": "",
                "job/.DS_Store": "x",
                "job/document.meso": text,
                f"job/parts/{decomposed}".encode(): PART,
                "__MACOSX/job/._document.meso": "x",
            },
            "attributes beside the files": {
                "._a.meso": "x",
                "a.meso": text,
                "parts/pièce.stl": PART,
            },
            "Explorer": {
                "job\\Thumbs.db": "x",
                "job\\A.MESO": text,
                "job\\Parts\\pièce.stl".encode("cp437"): PART,
            },
            "a root entry": {"/": "", **{"/" + name: data for name, data in plain.items()}},
            "a spare document": {"job/old.meso": "", **{"job/" + n: d for n, d in plain.items()}},
            "a zipped package": {"a.mesoz": zipped(plain), "__MACOSX/._a.mesoz": "x"},
        }.items():
            with self.subTest(kind):
                self.assert_opens(self.write("a.mesoz", zipped(entries)))
                (self.folder / kind).mkdir()
                self.meso("convert", "a.mesoz", "-o", f"{kind}/a.meso")
                self.assert_opens(f"{kind}/a.meso")

    def test_names_in_the_code_page_of_windows(self):
        for codec, word in (
            ("cp850", "søjle"),
            ("cp866", "деталь"),
            ("cp932", "表示"),
            ("gbk", "零件"),
        ):
            with self.subTest(codec):
                entries = {
                    f"{word}/a.meso".encode(codec): importing(f"{word}.stl"),
                    f"{word}/{word}.stl".encode(codec): PART,
                }
                self.assert_opens(self.write("a.mesoz", zipped(entries)))

    def test_under_the_name_of_a_zip(self):
        for name in "a.zip", "a.mesoz.ZIP":
            self.write(name, zipped({"a.meso": importing("p.stl"), "p.stl": PART}))
            self.assert_opens(name)
            self.assert_near(self.report("measure", name, "--quick")["volume"], 6)
            self.meso("convert", name, "-o", "a.mesoz")

    def test_the_forms_of_the_zip_command(self):
        if not shutil.which("zip"):
            self.skipTest("zip is not installed")
        self.write("job/a.meso", importing("pièce.stl"))
        self.write("job/pièce.stl", PART)
        for form, option in {"stored": "-0", "descriptors": "-fd", "zip64": "-fz"}.items():
            with self.subTest(form):
                self.execute("zip", "-r", option, f"{form}.mesoz", "job")
                self.assert_opens(f"{form}.mesoz")
        self.execute("zip", "-r", "-P", "word", "locked.mesoz", "job")
        error = self.fault("validate", "locked.mesoz", code="bad-package")
        self.assertIn("encrypted", error["message"])

    def test_other_methods_are_named(self):
        data = bytearray(zipped({"a.meso": document(BOX)}))
        for number, name in (9, "Deflate64"), (14, "LZMA"):
            struct.pack_into("<H", data, 8, number)
            struct.pack_into("<H", data, data.rfind(b"PK\1\2") + 10, number)
            error = self.fault("validate", self.write("a.mesoz", bytes(data)), code="bad-package")
            self.assertIn(name, error["message"])


class Locales(CommandTest):
    """Turkish has a decimal comma, points between thousands, and no plain capital of i."""

    def setUp(self):
        super().setUp()
        name = "tr_TR.ISO-8859-9"
        command = ["localedef", "-i", "tr_TR", "-f", "ISO-8859-9", self.folder / name]
        if not shutil.which(command[0]) or subprocess.run(command, check=False).returncode:
            self.skipTest("the sources of locales are not installed")
        self.turkish = mock.patch.dict(os.environ, LOCPATH=str(self.folder), LC_ALL=name)

    def test_a_host_and_the_command_read_and_write_the_same(self):
        host = HELPERS / "locale_host"
        rod = '<cylinder radius="1.25" height="2.5" translate="1000.5, 0.5, 0.5"/>'
        head = '<?xml version="1.0" encoding="iso-8859-1"?>'
        self.write("a.meso", head + document(f'<macrostructure id="a">{rod}</macrostructure>'))
        kinds = "stl", "3mf", "step", "obj"
        self.meso("build", "a.meso", *(f"-oplain.{kind}" for kind in kinds))
        self.meso("convert", "plain.stl", "--ascii", "-o", "PLAIN-TEXT.STL")
        with self.turkish:
            self.meso("build", "a.meso", "-o", "command.obj")
            shown = self.execute(host, "a.meso", *(f"host.{kind}" for kind in kinds)).stdout
            self.assertEqual(shown.split()[0], "0,5")
        files = self.files()
        self.assertEqual(files["command.obj"], files["plain.obj"])
        self.assertEqual(files["host.obj"], files["plain.obj"])
        self.assertEqual(*(files[f"{n}.step"].partition(b"DATA;")[2] for n in ("host", "plain")))
        self.assertEqual(*(self.report("measure", f"{n}.3mf")["area"] for n in ("host", "plain")))

        for src in "plain.3mf", "plain.step", "plain.obj", "plain-text.stl":
            with self.subTest(src), self.turkish:
                shown = self.execute(host, self.write("b.meso", importing(src))).stdout
                self.assert_near(int(shown.split()[1]), 12272)
