"""Bad input names its cause and place, gives status 1, and changes no file."""

import zipfile

from support import BOX, MESO, CommandTest, box_stl, document


def body(shapes):
    """The shapes are on line 3."""
    return document('<macrostructure id="a">', shapes, "</macrostructure>")


# The document, the code, a piece of the message, and the line.
BAD_DOCUMENTS = {
    "malformed XML": (body("<box size=1/>"), "malformed-xml", "", 3),
    "a DTD": ('\n<!DOCTYPE meso [<!ENTITY n "1">]>\n' + document(BOX), "dtd", "", 2),
    "an unknown element": (body('<spere radius="1"/>'), "unknown-element", "spere", 3),
    "an unknown name": (body('<box size="2 * width"/>'), "unknown-name", "width", 3),
    "an unknown id": (body('<use ref="other"/>'), "unknown-name", "other", 3),
    "a missing part": (body('<import src="gone.stl"/>'), "missing-file", "gone.stl", 3),
    "a missing field": (document(BOX, '<field id="f" src="gone.csv"/>'), "missing-file", "gone", 3),
    "a cycle of shapes": (body('<use ref="a"/>'), "cycle", "a", 3),
    "a cycle of values": (document(BOX, '<parameter name="n" value="n + 1"/>'), "cycle", "n", 3),
    "a size of zero": (body('<box size="1, 0, 1"/>'), "not-positive", "size", 3),
    "a negative size": (body('<sphere radius="-2"/>'), "not-positive", "radius", 3),
    "an infinite value": (body('<box size="1 / 0"/>'), "not-finite", "size", 3),
    "no number": (body('<box size="1" translate="sqrt(-1), 0, 0"/>'), "not-finite", "translate", 3),
    "a URL": (body('<import src="https://example.invalid/a.stl"/>'), "bad-src", "URL", 3),
    "no part": (document(), "empty-result", "", 1),
}


class BadInput(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("old.stl", "an earlier output")

    def build_fault(self, *words, code):
        return self.fault("build", *words, "-o", "old.stl", "-o", "new.3mf", code=code)

    def test_bad_documents(self):
        for kind, (text, code, cause, line) in BAD_DOCUMENTS.items():
            with self.subTest(kind):
                error = self.build_fault(self.write("a.meso", text), code=code)
                self.assertIn(cause, error["message"])
                self.assertEqual((error["file"], error["line"]), ("a.meso", line))
                run = self.meso("validate", "a.meso", status=1)
                layout = "{file}:{line}:{column}: error[{code}]: {message}\n  hint: {hint}\n"
                self.assertIn(layout.format(**error), run.stderr)

    def test_a_missing_document_in_every_command(self):
        for words in ["build", "-oa.stl"], ["convert", "-oa.mesoz"], ["info"], ["measure"]:
            with self.subTest(words):
                error = self.fault(*words, "gone.meso", code="missing-file")
                self.assertEqual(error["file"], "gone.meso")

    def test_an_empty_result(self):
        self.write("a.meso", body('<difference><sphere radius="1"/><box size="5"/></difference>'))
        for output in "old.stl", "a.3mf", "a.step":
            with self.subTest(output):
                error = self.fault("build", "a.meso", "-o", output, code="empty-result")
                self.assertEqual(error["file"], "a.meso")
                self.assertIn(error["line"], (2, 3))

    def test_a_size_that_fails_only_in_some_cells(self):
        self.write(
            "a.meso",
            document(
                '<pattern cell="std:bcc"><grid size="5" count="9, 1, 1"/>',
                '<set name="diameter" value="if(i == 6, -1, 1)"/></pattern>',
            ),
        )
        self.assertEqual(self.build_fault("a.meso", code="not-positive")["line"], 3)

    def test_a_src_that_leaves_its_package(self):
        self.write("box.stl", box_stl(1, 1, 1))
        (self.folder / "inner").mkdir()
        with zipfile.ZipFile(self.folder / "inner/a.mesoz", "w") as package:
            package.writestr("a.meso", body('<import src="../box.stl"/>'))
        error = self.build_fault("inner/a.mesoz", code="bad-src")
        self.assertIn("../box.stl", error["message"])
        self.assertIn("a.mesoz", error["file"])
        self.assertEqual(error["line"], 3)

    def test_a_damaged_package(self):
        error = self.build_fault(self.write("a.mesoz", b"PK\3\4 and no more"), code="bad-package")
        self.assertEqual(error["file"], "a.mesoz")

    def test_a_bad_override(self):
        self.write("a.meso", document('<parameter name="pitch" value="3" max="9"/>', BOX))
        error = self.build_fault("a.meso", "-D", "pich=1", code="unknown-name")
        self.assertIn("'pitch'", error["hint"])
        error = self.build_fault("a.meso", "-D", "pitch=10", code="out-of-range")
        self.assertIn("pitch", error["message"])

    def test_too_much_work_is_refused_with_the_estimate_and_the_flag(self):
        lattice = '<grid size="1" count="1000"/><set name="diameter" value="0.2"/>'
        self.write("a.meso", document(f'<pattern cell="std:bcc">{lattice}</pattern>'))
        for output in "old.stl", "a.step":
            with self.subTest(output):
                error = self.fault("build", "a.meso", "-o", output, code="too-large")
                self.assertRegex(error["message"], r"\d [kMGTP]i?B")
                self.assertIn("--max-memory", error["hint"])

    def test_max_memory_moves_the_limit(self):
        words = [self.write("a.meso", document(BOX)), "--spacing", "0.25", "--max-memory"]
        self.build_fault(*words, "100k", code="too-large")
        self.meso("build", *words, "1.5 GiB", "-o", "a.stl")

    def test_a_shape_with_no_exact_form_stops_all_outputs(self):
        self.write(
            "a.meso", body('<intersection><box size="4"/><implicit value="z"/></intersection>')
        )
        error = self.build_fault("a.meso", "-o", "a.step", code="no-exact-form")
        self.assertIn("implicit", error["message"])
        self.assertRegex(error["message"] + error["hint"], "STL.*3MF")
        self.assertEqual(error["line"], 3)

    def test_bad_outputs(self):
        self.write("box.stl", box_stl(1, 1, 1))
        self.write("a.meso", body('<import src="box.stl"/>'))
        (self.folder / "folder.stl").mkdir()
        for output, code in {
            "a.docx": "unknown-format",
            "nowhere/a.stl": "write-failed",
            "folder.stl": "write-failed",
            "./box.stl": "write-failed",
        }.items():
            with self.subTest(output):
                self.assertEqual(
                    self.build_fault("a.meso", "-o", output, code=code)["file"], output
                )

    def test_a_full_disk(self):
        self.write("box.stl", box_stl(9, 9, 9))
        fill = ["fill", "box.stl", "--cell", "cubic", "--size", "9", "--set", "diameter=2"]
        for extension in "stl", "3mf", "step", "meso", "mesoz":
            with self.subTest(extension):
                output = self.write(f"old.{extension}", "an earlier output")
                before = self.files()
                blocks = 0 if "meso" in extension else 1
                limited = ["sh", "-c", f'ulimit -f {blocks} && exec "$@"', "sh", MESO]
                run = self.execute(*limited, *fill, "-o", output, status=1)
                self.assertIn(f"{output}: error[write-failed]", run.stderr)
                self.assertEqual(self.files(), before)
