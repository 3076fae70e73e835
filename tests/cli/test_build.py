"""meso build and meso convert on good input."""

import math
import re
import shutil
import zipfile

from support import BOX, ROOT, CommandTest, box_stl, document, stl_triangles, stl_volume

HOLLOW_BLOCK = document(
    '<parameter name="r" value="3" min="1" max="4"/>',
    '<macrostructure id="block"><box size="10"/></macrostructure>',
    '<unitCell id="ball"><sphere radius="r"/></unitCell>',
    '<pattern cell="ball" macrostructure="block" operation="difference">',
    '<grid size="10" origin="-5, -5, -5"/></pattern>',
)


def hollow_volume(radius):
    return 1000 - 4 / 3 * math.pi * radius**3


class Build(CommandTest):
    def test_three_formats_at_once(self):
        self.write("a.meso", HOLLOW_BLOCK)
        report = self.report("build", "a.meso", "-o", "a.stl", "-o", "a.3mf", "-o", "a.STEP")
        files = self.files()
        self.assertEqual(set(files), {"a.meso", "a.stl", "a.3mf", "a.STEP"})
        for output in report["outputs"]:
            self.assertEqual(output["bytes"], len(files[output["file"]]))

        self.assert_near(report["volume"], hollow_volume(3))
        self.assert_near(report["volume"], stl_volume(self.folder / "a.stl"), 1e-5)
        self.assert_near(report["area"], 600 + 36 * math.pi)
        self.assert_near(report["relativeDensity"], hollow_volume(3) / 1000)
        self.assert_bounds(report["bounds"], [[-5] * 3, [5] * 3])
        self.assertEqual([report[key] for key in ("bodies", "voids", "watertight")], [1, 1, True])
        self.assertEqual(report["triangles"], len(stl_triangles(self.folder / "a.stl")))

        with zipfile.ZipFile(self.folder / "a.3mf") as package:
            model = package.read("3D/3dmodel.model").decode()
        self.assertEqual(model.count("<triangle "), report["triangles"])
        self.assertIn('name="block"', model)
        self.assertIn(b"SPHERICAL_SURFACE", files["a.STEP"])
        self.assert_near(self.report("measure", "a.STEP")["volume"], hollow_volume(3), 1e-6)

    def test_text_report_and_silent_stderr(self):
        self.write("a.meso", document(BOX))
        run = self.meso("build", "a.meso", "-o", "a.step")
        self.assertEqual(run.stderr, "")
        self.assertRegex(run.stdout, r"^wrote +a.step \(.*\)\nvolume +6000 mm\^3\n")
        self.assertIn("(-5, -10, -15) to (5, 10, 15) mm", run.stdout)

    def test_define_overrides_a_parameter(self):
        self.write("a.meso", HOLLOW_BLOCK)
        self.meso("build", "a.meso", "-D", "r=1", "-D", "r=2*2", "-o", "a.stl")
        self.assert_near(stl_volume(self.folder / "a.stl"), hollow_volume(4))

    def test_ascii(self):
        self.write("a.meso", document(BOX))
        self.meso("build", "a.meso", "--ascii", "-o", "a.stl")
        self.assertRegex(self.files()["a.stl"].decode(), re.compile("^solid.*endsolid", re.DOTALL))
        self.assert_near(stl_volume(self.folder / "a.stl"), 6000)

    def test_unit_applies_to_files_and_report(self):
        self.write("a.meso", document(BOX, unit="in"))
        self.assert_near(self.report("build", "a.meso", "-o", "a.stl")["volume"], 6000 * 25.4**3)
        report = self.report("build", "a.meso", "--unit", "cm", "-o", "a.stl")
        self.assertEqual(report["unit"], "cm")
        self.assert_near(stl_volume(self.folder / "a.stl"), 6000 * 2.54**3)
        self.assert_near(report["parts"][0]["volume"], 6000 * 2.54**3)
        self.assert_near(report["area"], 2200 * 2.54**2)
        self.assert_bounds(report["bounds"], [[-12.7, -25.4, -38.1], [12.7, 25.4, 38.1]])

    def test_tolerance_bounds_the_distance_to_the_surface(self):
        self.write(
            "a.meso", document('<macrostructure id="a"><sphere radius="5"/></macrostructure>')
        )
        counts = []
        for tolerance in (0.05, 0.002):
            self.meso("build", "a.meso", "--tolerance", str(tolerance), "-o", "a.stl")
            centres = stl_triangles(self.folder / "a.stl").mean(axis=1)
            self.assertLessEqual(abs((centres**2).sum(axis=1) ** 0.5 - 5).max(), tolerance)
            counts.append(len(centres))
        self.assertLess(counts[0], counts[1])

    def test_half_the_spacing_gives_four_times_the_triangles(self):
        self.write("a.meso", HOLLOW_BLOCK)
        coarse, fine = (
            self.report("build", "a.meso", "--spacing", step, "-o", "a.stl")["triangles"]
            for step in ("0.4", "0.2")
        )
        self.assert_near(fine / coarse, 4, 0.2)

    def test_stl_bytes_are_the_same_for_any_number_of_threads(self):
        results = set()
        for threads in ("1", "2", "7"):
            self.meso(
                "build", ROOT / "examples/quickstart.meso", "--threads", threads, "-o", "a.stl"
            )
            results.add(self.files()["a.stl"])
        self.assertEqual(len(results), 1)


class Convert(CommandTest):
    def test_a_package_travels_alone_and_unpacks(self):
        self.write("source/parts/box.stl", box_stl(2, 3, 4))
        body = '<macrostructure id="a"><import src="parts/box.stl" scale="1 + 1"/></macrostructure>'
        self.write("source/a.meso", document("<!-- keep me -->", body))
        self.report("convert", "source/a.meso", "-o", "a.mesoz")
        shutil.rmtree(self.folder / "source")
        self.assert_near(self.report("measure", "a.mesoz")["volume"], 8 * 24)

        (self.folder / "again").mkdir()
        self.meso("convert", "a.mesoz", "-o", "again/a.meso")
        (self.folder / "a.mesoz").unlink()
        self.assert_near(self.report("measure", "again/a.meso")["volume"], 8 * 24)
        self.assertRegex(self.files()["again/a.meso"], rb'(?s)<!-- keep me -->.*"1 \+ 1"')

    def test_a_part_goes_through_step_and_back_unchanged(self):
        self.write("box.stl", box_stl(2, 3, 4))
        self.assertEqual(self.report("convert", "box.stl", "-o", "box.3mf")["triangles"], 12)
        self.meso("convert", "box.stl", "-o", "box.step")
        self.meso("convert", "box.step", "-o", "again.stl")
        self.assert_near(stl_volume(self.folder / "again.stl"), 24, 1e-6)

    def test_the_wrong_kind_of_output_points_to_the_right_command(self):
        self.write("box.stl", box_stl(2, 3, 4))
        self.write("a.meso", document(BOX))
        for source, output, command in ("a.meso", "a.stl", "build"), ("box.stl", "b.meso", "fill"):
            error = self.fault("convert", source, "-o", output, code="unknown-format")
            self.assertIn(f"meso {command}", error["hint"])
