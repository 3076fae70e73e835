"""STEP, IGES and BREP files as programs write them, and picking their bodies."""

import gzip
import io
import json
import random
import re
import subprocess
import zipfile

import numpy as np
from cad_files import Iges, Step, brep, sides
from support import MESO, CommandTest, document, stl_volume

ORIGIN, CORNER = (0, 0, 0), (10, 20, 30)
QUARTER_TURN = [[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0]]


class CadTest(CommandTest):
    def measure(self, name, content, *words):
        return self.report("measure", self.write(name, content), "--quick", *words)

    def assert_solid(self, report, volume, bounds=None, warning=None):
        self.assert_near(report["volume"], volume, 1e-3)
        if bounds:
            self.assert_bounds(report["bounds"], bounds, 0.05)
        messages = [item["message"] for item in report["diagnostics"]]
        self.assertEqual(len(messages), 1 if warning else 0, messages)
        if warning:
            self.assertIn(warning, messages[0])

    def assert_refused(self, name, content, cause, code="bad-part"):
        error = self.fault("convert", self.write(name, content), "-o", "out.stl", code=code)
        self.assertIn(name, error["message"])
        self.assertIn(cause, error["message"])


def loose_box(**options):
    file = Iges(**options)
    file.faces(ORIGIN, CORNER)
    return file


def cart(axle="axle"):
    """Two axles of two wheels each, in centimetres, under a bed in inches."""
    file = Step()
    whole, pair = file.product("cart"), file.product(axle)
    wheel = file.product("Wheel", file.solid(ORIGIN, (1, 1, 1)), unit="cm")
    bed = file.product("bed", file.solid(ORIGIN, (4, 2, 1), "1/2 plank"), unit="in")
    file.place(whole, bed, (0, 0, 10))
    for x in (0, 80):
        file.place(whole, pair, (x, 0, 0))
    for y in (0, 40):
        file.place(pair, wheel, (0, y, 0))
    return file


BED = 8 * 25.4**3


class IgesParts(CadTest):
    def test_a_solid_and_its_loose_faces_are_one_part(self):
        solid = Iges()
        solid.solid(ORIGIN, CORNER)
        for name, file in (("solid.iges", solid), ("Faces é.IGS", loose_box())):
            with self.subTest(name):
                report = self.measure(name, file.text())
                self.assert_solid(report, 6000, [ORIGIN, CORNER])
                self.assertEqual(len(report["faces"]), 6)
                self.meso("convert", name, "-o", "a.step", "-o", "a.stl")
                self.assert_near(stl_volume(self.folder / "a.stl"), 6000, 1e-5)
                self.assert_solid(self.report("measure", "a.step", "--quick"), 6000)

    def test_units(self):
        for flag, unit, size in (
            (1, "INCH", 25.4),
            (6, "M", 1000),
            (3, "FT", 304.8),
            (9, "UM", 1e-3),
        ):
            with self.subTest(unit):
                report = self.measure("a.igs", loose_box(flag=flag, unit=unit).text())
                self.assert_solid(report, 6000 * size**3)
        self.assert_refused("a.igs", loose_box(flag=3, unit="ELL").text(), "'ELL'")

    def test_lines_as_editors_leave_them(self):
        text = loose_box().text()
        forms = {
            "CRLF": text.replace("\n", "\r\n"),
            "CR": text.replace("\n", "\r"),
            "no line ends": text.replace("\n", ""),
            "mark": "\ufeff" + text,
            "UTF-16": text.encode("utf-16"),
            "long": text.replace("\n", "   \n\n") + "\x1a",
            "short": re.sub(r" +( \d+P| [SG] )", r"\1", text),
            "zeros": re.sub(r"(?m)(?<=^.{73}) +", lambda m: "0" * len(m[0]), text),
            "accents": text.replace("Boxes", "Boîte").replace("4Htest", "4Htést"),
            "delimiters": loose_box().text("|", "#"),
        }
        for name, content in forms.items():
            with self.subTest(name):
                self.assert_solid(self.measure("a.igs", content), 6000)

    def test_subfigures_are_placed_turned_scaled_and_mirrored(self):
        file = Iges(flag=10, unit="CM")
        brick = file.definition("brick", file.solid(ORIGIN, (1, 2, 3), status="00020200"))
        mirror = file.matrix([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, -1]])
        wall = file.definition(
            "wall",
            file.instance(brick, (5, 0, 0), 2.0, "00020000"),
            file.instance(brick, ORIGIN, 1.0, "00020000", matrix=mirror),
        )
        file.instance(wall, (1, 0, 0), matrix=file.matrix(QUARTER_TURN))
        file.definition("never placed", file.solid(ORIGIN, CORNER, status="00020200"))
        report = self.measure("a.igs", file.text())
        self.assert_solid(report, 54000)
        large, mirrored = report["bodyList"]
        self.assertEqual(large["name"], "wall/brick")
        self.assert_bounds(large["bounds"], [[-40, 60, 0], [0, 80, 60]])
        self.assert_bounds(mirrored["bounds"], [[-20, 10, -40], [0, 20, -10]])

    def test_copies_of_loose_faces_are_sewn_one_by_one(self):
        file = Iges()
        box = file.definition("box", *file.faces(ORIGIN, CORNER, status="00020200"))
        for x in (0, 10):
            file.instance(box, (x, 0, 0))
        report = self.measure("a.igs", file.text())
        self.assert_solid(report, 12000, [ORIGIN, (20, 20, 30)])
        self.assertEqual(len(report["bodyList"]), 2)

    def test_loose_faces_of_bodies_that_touch(self):
        file = Iges()
        for x in (0, 10, 20):
            file.faces((x, 0, 0), (x + 10, 10, 10))
        report = self.measure("a.igs", file.text())
        self.assert_solid(report, 3000)
        np.testing.assert_allclose([body["volume"] for body in report["bodyList"]], [1000] * 3)

    def test_voids_nest_whichever_way_their_faces_point(self):
        file = Iges()
        quads = [side for n in (1, 5, 3) for side in sides([-n] * 3, [n] * 3)]
        random.Random(1).shuffle(quads)
        for n, side in enumerate(quads):
            file.face(side[:: 1 if n % 2 else -1])
        report = self.measure("a.igs", file.text())
        self.assert_solid(report, 1000 - 216 + 8)
        self.assertEqual((report["bodies"], report["voids"]), (2, 1))

    def test_gaps_are_sewn_but_a_missing_face_is_named(self):
        for gap in (1e-4, 0.015):
            file = Iges()
            for side in sides(ORIGIN, CORNER):
                file.face([corner + gap * np.sign(np.mean(side, 0) - corner) for corner in side])
            self.assert_near(self.measure("a.igs", file.text())["volume"], 6000, 0.005)
            self.meso("convert", "a.igs", "-o", "a.stl")
            self.assert_near(stl_volume(self.folder / "a.stl"), 6000, 0.01)
        file = Iges()
        file.faces((50, 0, 0), (51, 1, 1))
        for side in sides(ORIGIN, CORNER)[:5]:
            file.face(side)
        self.assert_refused("open.igs", file.text(), "5 faces leave an opening 60 long")

    def test_hidden_and_construction_shapes_are_left_out_with_a_warning(self):
        file = loose_box()
        file.solid((50, 0, 0), (60, 10, 10), status="01000000")
        file.face(sides(ORIGIN, (99, 99, 99))[1], status="00000600")
        self.assert_solid(self.measure("a.igs", file.text()), 6000, warning="2 hidden or")
        file = Iges()
        file.solid(ORIGIN, CORNER, status="01000000")
        self.assert_solid(self.measure("a.igs", file.text()), 6000)

    def test_faults(self):
        text = loose_box().text()
        lines = text.splitlines(keepends=True)
        self.assert_refused("a.igs", text[: len(text) * 3 // 4], "cut short")
        self.assert_refused("a.igs", "".join(lines[:-9] + lines[-8:]), "a line is missing")
        self.assert_refused("a.igs", cart().text(), "holds STEP, not IGES")
        file = loose_box()
        file.add(150, 1.0, 1.0, 1.0, *[0.0] * 3, 1.0, *[0.0] * 4, 1.0, status="00000000")
        self.assert_refused("a.igs", file.text(), "constructive geometry")
        file = Iges()
        file.instance(file.definition("loop", file.instance(3, ORIGIN)), ORIGIN)
        self.assert_refused("a.igs", file.text(), "part of itself")
        file = Iges()
        file.solid(ORIGIN, CORNER)
        self.assert_refused("a.igs", file.text().replace("504,12,", "504,11,"), "that is missing")
        self.assert_refused("a.igs", file.text().replace("508,4,", "508,6,"), "more than it holds")
        lost = file.text().replace("508,4,0,27,", "508,4,0,25,")
        self.assert_refused("a.igs", lost, "edges are missing")
        file = Iges()
        file.faces(ORIGIN, (1e30, 1, 1))
        self.assert_refused("a.igs", file.text(), "out of reach")


class BrepParts(CadTest):
    def test_text_and_binary(self):
        copies = [(1, 0, 0), (1, 50, 0)]
        text = brep(ORIGIN, CORNER, copies)
        forms = {
            "a.brep": text,
            "b.BRP": b"\xef\xbb\xbfDBRep_DrawableShape\r\n" + text.replace(b"\n", b"\r\n"),
            "c.brep": brep(ORIGIN, CORNER, copies, binary=True),
        }
        for name, content in forms.items():
            with self.subTest(name):
                self.assert_solid(self.measure(name, content), 12000, [(1, 0, 0), (11, 70, 30)])
                self.assert_solid(self.measure(name, content, "--body", "2"), 6000)
                self.assert_refused(name, content[:-40], "cut short")

    def test_its_numbers_are_in_the_unit_of_the_document(self):
        self.write("a.brep", brep(ORIGIN, (1, 2, 3), [(1, 0, 0)]))
        part = '<macrostructure id="a"><import src="a.brep"/></macrostructure>'
        self.write("a.meso", document(part, unit="cm"))
        for output in ("a.stl", "a.step"):
            self.assert_solid(self.report("build", "a.meso", "-o", output), 6000)

    def test_faces_that_do_not_meet(self):
        text = brep(ORIGIN, CORNER, [(1, 0, 0)])
        moved = text.replace(b"1e-07 10.0 20.0 30.0", b"1e-07 10.0 20.0 39.0")
        self.assert_refused("a.brep", moved, "do not meet near (11, 20, 39)")


class StepParts(CadTest):
    def test_a_nested_assembly_in_mixed_units(self):
        file = cart()
        for file.schema in (
            "CONFIG_CONTROL_DESIGN",
            "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        ):
            report = self.measure("a.stp", file.text())
            self.assert_solid(report, BED + 4000, [ORIGIN, (101.6, 50.8, 35.4)])
        names = [body["name"] for body in report["bodyList"]]
        self.assertEqual(names, ["cart/bed/1/2 plank"] + ["cart/axle/Wheel"] * 4)

    def test_unit_names_that_of_the_numbers_in_the_file(self):
        file = Step()
        file.product("a", file.solid(ORIGIN, (1, 2, 3)), unit="in")
        self.write("a.step", file.text())
        self.write("a.igs", loose_box(flag=1, unit="IN").text())
        for src, unit, volume in (("a.step", "in", 6 * 25.4**3), ("a.igs", "mm", 6000)):
            part = f'<macrostructure id="a"><import src="{src}" unit="{unit}"/></macrostructure>'
            self.write("a.meso", document(part))
            self.assert_solid(self.report("build", "a.meso", "-o", "out.step"), volume)

    def test_packed(self):
        text, archive = cart().text().encode(), io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr("cart.stp", text)
        for content in (gzip.compress(text), archive.getvalue()):
            self.assert_solid(self.measure("a.stpZ", content), BED + 4000)
        self.assert_refused("a.stpz", gzip.compress(text)[:-99], "cut short")

    def test_names_in_any_encoding(self):
        forms = [
            cart(r"Tr\X\E4ger").text(),
            cart(r"Tr\X2\00E4\X0\ger").text(),
            cart(r"Tr\S\dger").text(),
            *(cart("Träger").text().encode(code) for code in ("utf-8", "cp1252", "utf-16")),
        ]
        for n, content in enumerate(forms):
            with self.subTest(n):
                report = self.measure("a.step", content, "--body", "TRÄGER")
                self.assertEqual(report["bodyList"][0]["name"], "cart/Träger/Wheel")

    def test_closed_surfaces_count_and_sheets_and_curves_get_a_warning(self):
        file = Step()
        ends = ",".join(file.triple("CARTESIAN_POINT", at) for at in (ORIGIN, (0, 0, 99)))
        line = file.add(f"POLYLINE('',({ends}))")
        items = [
            file.solid(ORIGIN, CORNER),
            file.sheet(sides((20, 0, 0), (30, 10, 10))),
            file.sheet(sides(ORIGIN, (99, 99, 99))[1:2]),
            file.add(f"GEOMETRIC_CURVE_SET('',({line}))"),
        ]
        file.product("a", *items)
        report = self.measure("a.step", file.text())
        self.assert_solid(report, 7000, warning="1 face of open surfaces, 1 loose curve")

    def test_triangles_alone_are_named(self):
        file = Step()
        points = file.add("COORDINATES_LIST('',3,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.)))")
        face = file.add(f"TRIANGULATED_FACE('',{points},3,(),$,(),((1,2,3)))")
        solid = file.add(f"TESSELLATED_SOLID('',({face}),$)")
        part = file.product("scan", solid, kind="TESSELLATED_SHAPE_REPRESENTATION")
        self.assert_refused("a.step", file.text(), "tessellated")
        whole = file.product("whole")
        file.place(whole, part, ORIGIN)
        file.place(whole, file.product("box", file.solid(ORIGIN, CORNER)), ORIGIN)
        self.assert_solid(self.measure("a.step", file.text()), 6000, warning="'scan'")

    def test_a_component_in_another_file(self):
        file = Step()
        whole, bolt = file.product("whole"), file.product("bolt")
        file.place(whole, file.product("box", file.solid(ORIGIN, CORNER)), ORIGIN)
        file.place(whole, bolt, ORIGIN)
        kind = file.add("DOCUMENT_TYPE('')")
        other = file.add(f"DOCUMENT_FILE('m6.stp','',$,{kind},'',$)")
        file.add(f"APPLIED_DOCUMENT_REFERENCE({other},'',({bolt[0]}))")
        self.assert_refused("a.step", file.text(), "'bolt' is in another file, 'm6.stp'")

    def test_an_assembly_without_end(self):
        file = Step()
        levels = [file.product("box", file.solid(ORIGIN, CORNER))]
        for n in range(30):
            levels.append(file.product(f"level {n}"))
            for x in (0, 1):
                file.place(levels[-1], levels[-2], (x, 0, 0))
        self.assert_refused("a.step", file.text(), "more than 1000000", code="too-large")
        file.place(levels[1], levels[2], ORIGIN)
        self.assert_refused("a.step", file.text(), "part of itself")

    def test_what_would_crash_the_kernel(self):
        text = cart().text()
        lost = re.sub(r"(SHAPE_DEFINITION_REPRESENTATION\()#\d+", r"\1#9999", text)
        self.assert_refused("a.step", lost, "has lost its product")
        self.assert_refused("a.step", text.replace("(4.000000,", "(4.E30,"), "out of reach")

    def test_an_overlap_counts_once(self):
        file = Step()
        boxes = [(ORIGIN, CORNER), ((5, 10, 15), (15, 30, 45)), (ORIGIN, CORNER)]
        file.product("a", *[file.solid(*box) for box in boxes])
        report = self.measure("a.step", file.text())
        self.assert_solid(report, 12000 - 750, [ORIGIN, (15, 30, 45)])
        self.assertEqual((report["bodies"], len(report["bodyList"])), (1, 3))


class Bodies(CadTest):
    def test_by_name_or_number(self):
        self.write("a.step", cart().text())
        picks = {
            "1": [1],
            "5": [5],
            "bed": [1],
            "1/2 plank": [1],
            "Wheel": [2, 3, 4, 5],
            "AXLE": [2, 3, 4, 5],
            "cart/axle/wheel": [2, 3, 4, 5],
            "cart": [1, 2, 3, 4, 5],
        }
        for body, numbers in picks.items():
            with self.subTest(body):
                report = self.report("measure", "a.step", "--quick", "--body", body)
                self.assertEqual([item["body"] for item in report["bodyList"]], numbers)
                self.assert_solid(report, sum(BED if n == 1 else 1000 for n in numbers))

    def test_the_text_lists_them(self):
        text = self.meso("measure", self.write("a.step", cart().text()), "--quick").stdout
        self.assertRegex(text, r"5 +1000 +cart/axle/Wheel +\(80, 40, 0\) to \(90, 50, 10\)")

    def test_an_unknown_one(self):
        self.write("a.step", cart().text())
        error = self.fault("measure", "a.step", "--body", "weel", code="unknown-name")
        self.assertIn("2 'cart/axle/Wheel'", error["message"])
        self.assertIn("'Wheel'", error["hint"])
        for number in ("0", "6"):
            error = self.fault("measure", "a.step", "--body", number, code="unknown-name")
            self.assertIn("bodies 1 to 5", error["message"])

    def test_convert_and_fill(self):
        self.write("a.step", cart().text())
        place = [(80, 40, 0), (90, 50, 10)]
        self.assert_solid(
            self.report("convert", "a.step", "--body", "5", "-o", "b.stl"), 1000, place
        )
        words = ["--body", "5", "--cell", "cubic", "--size", "5", "--set", "diameter=2"]
        filled = self.report("fill", "a.step", *words, "-o", "c.meso", "-o", "c.stl")
        self.assert_bounds(filled["bounds"], place)
        self.meso("build", "c.meso", "-o", "d.stl")
        self.assertEqual(self.files()["c.stl"], self.files()["d.stl"])


class Damage(CadTest):
    def test_a_cut_or_a_lost_line_gives_the_solid_or_an_error(self):
        solid = Iges()
        solid.solid(ORIGIN, CORNER)
        step = Step()
        step.place(step.product("a"), step.product("b", step.solid(ORIGIN, CORNER)), (1, 0, 0))
        files = {
            "a.igs": solid.text().encode(),
            "a.step": step.text().encode(),
            "a.brep": brep(ORIGIN, CORNER, [(1, 0, 0)]),
        }
        choose = random.Random(5).randrange
        for name, content in files.items():
            lines = content.splitlines(keepends=True)
            lost = [choose(len(lines)) for _ in range(6)]
            forms = [b"".join(lines[:n] + lines[n + 1 :]) for n in lost]
            for n, form in enumerate([*forms, content[: choose(len(content))]]):
                command = [MESO, "convert", self.write(name, form), "-o", "a.stl", "--json"]
                run = subprocess.run(command, cwd=self.folder, capture_output=True, timeout=600)
                with self.subTest(name=name, n=n):
                    report = json.loads(run.stdout)
                    if run.returncode == 0:
                        self.assert_near(report["volume"], 6000, 1e-6)
                    else:
                        self.assertEqual(run.returncode, 1)
                        self.assertEqual(report["diagnostics"][-1]["code"], "bad-part")
                        self.assertIn(name, report["diagnostics"][-1]["message"])
