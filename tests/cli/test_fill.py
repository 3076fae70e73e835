"""meso fill."""

import math
import shutil

from support import CommandTest, box_stl, stl_volume

CUBIC = ["--cell", "cubic", "--size", "10", "--set", "diameter=2"]
# A cell's share of three rods of radius 1 that cross at right angles.
CELL_VOLUME = 3 * math.pi * 10 - 8 * math.sqrt(2)


class Fill(CommandTest):
    def setUp(self):
        super().setUp()
        self.part = self.write("parts/R&D <box> #1.stl", box_stl(20, 10, 10))

    def test_a_mesh_part(self):
        report = self.report("fill", self.part, *CUBIC, "-o", "a.stl", "-o", "a.3mf")
        self.assert_near(stl_volume(self.folder / "a.stl"), 2 * CELL_VOLUME)
        self.assert_near(report["relativeDensity"], CELL_VOLUME / 1000)
        self.assertEqual([output["file"] for output in report["outputs"]], ["a.stl", "a.3mf"])

    def test_a_step_part_to_step(self):
        self.meso("convert", self.part, "-o", "box.step")
        report = self.report("fill", "box.step", *CUBIC, "-o", "a.step")
        self.assert_near(report["volume"], 2 * CELL_VOLUME, 1e-3)

    def test_skin(self):
        # The wall swallows the rods along the faces, so it encloses one empty box.
        report = self.report("fill", self.part, *CUBIC, "--skin", "1.5", "-o", "a.stl")
        self.assert_near(report["volume"], 2000 - 17 * 7 * 7)
        self.assertEqual((report["bodies"], report["voids"]), (1, 1))

    def test_part_unit(self):
        self.write("small.stl", box_stl(2, 1, 1))
        report = self.report("fill", "small.stl", "--part-unit", "cm", *CUBIC, "-o", "a.stl")
        self.assert_near(report["volume"], 2 * CELL_VOLUME)

    def test_a_written_document_builds_the_same_from_anywhere(self):
        (self.folder / "out/deep").mkdir(parents=True)
        outputs = ["-o", "out/deep/a.meso", "-o", "out/a.mesoz", "-o", "direct.stl"]
        self.report("fill", self.folder / self.part, *CUBIC, *outputs)
        text = self.files()["out/deep/a.meso"].decode()
        self.assertIn('cell="std:cubic"', text)
        self.assertIn('src="../../parts/', text)

        self.meso("build", "out/deep/a.meso", "-o", "plain.stl")
        shutil.rmtree(self.folder / "parts")
        self.meso("build", "out/a.mesoz", "-o", "packed.stl")
        files = self.files()
        self.assertEqual(files["plain.stl"], files["direct.stl"])
        self.assertEqual(files["packed.stl"], files["direct.stl"])

    def test_faults_name_the_flag(self):
        good = {"--cell": "std:cubic", "--size": "10", "--set": "diameter=2", "--skin": "1"}
        for flag, value, code, hint in [
            ("--cell", "bbc", "unknown-name", "'bcc'"),
            ("--size", "0", "not-positive", ""),
            ("--size", "-5", "not-positive", ""),
            ("--size", "5, 5", "type-mismatch", ""),
            ("--size", "5mm", "bad-expression", ""),
            ("--skin", "1/0", "not-finite", ""),
            ("--set", "diametre=2", "unknown-name", "'diameter'"),
            ("--set", "diameter=-1", "not-positive", ""),
            ("--set", 'diameter=1"/><box', "bad-expression", ""),
        ]:
            words = [word for pair in (good | {flag: value}).items() for word in pair]
            for output in ("a.stl", "a.meso"):
                with self.subTest(flag=flag, value=value, output=output):
                    error = self.fault("fill", self.part, *words, "-o", output, code=code)
                    self.assertEqual((error["file"].split()[0], error["line"]), (flag, 0))
                    self.assertIn(hint, error["hint"])

    def test_faults_of_the_part_name_the_part(self):
        self.write("broken.step", "ISO-10303-21;\nHEADER;\n")
        self.write("part.docx", "words")
        for name, code in {
            "parts/none.stl": "missing-file",
            "broken.step": "bad-part",
            "part.docx": "unknown-format",
        }.items():
            with self.subTest(name):
                self.assertEqual(
                    self.fault("fill", name, *CUBIC, "-o", "a.stl", code=code)["file"], name
                )

    def test_one_bad_output_stops_them_all(self):
        fill = ["fill", self.part, *CUBIC]
        self.fault(*fill, "-o", "a.stl", "-o", "nowhere/a.meso", code="write-failed")
        self.fault(*fill, "-o", "a.meso", "-o", "a.docx", code="unknown-format")
        self.fault(*fill, "-o", self.part, code="write-failed")
