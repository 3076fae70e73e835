"""--as beams and the import of 3MF, held against lib3mf, meshio, CalculiX and closed forms."""

import importlib
import importlib.util
import io
import math
import re
import zipfile

import numpy as np
from support import ROOT, CommandTest, box_stl, document, stl_triangles

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
BEAMS = "http://schemas.microsoft.com/3dmanufacturing/beamlattice/2017/02"
BALLS = "http://schemas.microsoft.com/3dmanufacturing/beamlattice/balls/2020/07"

BLOCK = '<macrostructure id="m"><box size="10"/></macrostructure>'
BALL = '<macrostructure id="m"><sphere radius="6"/></macrostructure>'
CONE = '<pattern><graph><node id="a" position="0,0,0" diameter="6"/><node id="b" position="6,0,0"'
CONE += ' diameter="2"/><strut nodes="a b"/></graph></pattern>'


def pattern(attributes="", content="", cell="bcc", grid='size="5"'):
    sizes = '<set name="diameter" value="1.2"/>'
    return f'<pattern cell="std:{cell}" {attributes}><grid {grid}/>{sizes}{content}</pattern>'


def package(resources, item="", model=""):
    """A 3MF file with unusual prefixes, whose build item is the object 1."""
    text = f"""<c:model xmlns:c="{CORE}" xmlns:lat="{BEAMS}" xmlns:o="{BALLS}" {model}>
        <c:resources>{resources}</c:resources><c:build><c:item objectid="1" {item}/></c:build>
        </c:model>"""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("3D/3dmodel.model", text)
    return data.getvalue()


def rod(lattice="", beam="", more="", number=1):
    """A beam 10 long, from the origin along x."""
    return f"""<c:object id="{number}"><c:mesh><c:vertices><c:vertex x="0" y="0" z="0"/>
        <c:vertex x="1e1" y="0" z="0"/></c:vertices><lat:beamlattice minlength="0.1" radius="1"
        {lattice}><lat:beams><lat:beam v1="0" v2="1" {beam}/></lat:beams>{more}</lat:beamlattice>
        </c:mesh></c:object>"""


class BeamTest(CommandTest):
    def module(self, name):
        if not importlib.util.find_spec(name):
            self.skipTest(f"{name} is missing; .ci/run installs it")
        return importlib.import_module(name)

    def beams(self, lines, output, *options):
        self.write("a.meso", document(*lines))
        return self.report("build", "a.meso", "--as", "beams", "-o", output, *options)

    def volume(self, name, *options):
        return self.report("measure", name, *options)["volume"]

    def strictly(self, name):
        """The model and its mesh objects, as the current lib3mf reads them."""
        model = self.module("lib3mf").get_wrapper().CreateModel()
        reader = model.QueryReader("3mf")
        reader.SetStrictModeActive(True)
        reader.ReadFromFile(str(self.folder / name))
        self.assertEqual(reader.GetWarningCount(), 0)
        objects, each = [], model.GetMeshObjects()
        while each.MoveNext():
            objects.append(each.GetCurrentMeshObject())
        return model, objects


class Writing3mf(BeamTest):
    def test_the_part_clips_the_lattice(self):
        balls = '<set name="nodeDiameter" value="2"/>'
        lines = [BLOCK, pattern('macrostructure="m"', balls)]
        self.assertEqual(self.beams(lines, "a.3mf", "--unit", "cm")["unit"], "cm")
        text = zipfile.ZipFile(self.folder / "a.3mf").read("3D/3dmodel.model").decode()
        self.assertIn('requiredextensions="b b2"', text)
        self.assertLess(text.index("<triangle "), text.index("<b:beamlattice"))
        model, (clip, body) = self.strictly("a.3mf")
        lattice, lib3mf = body.BeamLattice(), self.module("lib3mf")
        self.assertEqual(model.GetUnit(), lib3mf.ModelUnit.CentiMeter)
        inside = lib3mf.BeamLatticeClipMode.Inside
        self.assertEqual(lattice.GetClipping(), (inside, clip.GetResourceID()))
        self.assertTrue(clip.IsManifoldAndOriented())
        # Every strut at the 27 corners reaches into the block.
        self.assertEqual((lattice.GetBeamCount(), lattice.GetBallCount()), (27 * 8, 27 + 8))
        self.assertAlmostEqual(lattice.GetBeam(0).Radii[0], 0.06)

    def test_the_file_holds_the_solid(self):
        def half(x, cell):
            region = f'<region><box size="4, 12, 12" translate="{x}, 0, 0"/></region>'
            return pattern('macrostructure="m"', region, cell)

        polar = '<coordinateSystem id="c" type="cylindrical"/>'
        ring = 'size="4, 90, 4" count="1, 4, 1" origin="4, 0, 0"'
        used = '<macrostructure id="n"><difference><use ref="m" scale="2" rotate="0, 0, 30"/>'
        lone = '<node id="a" position="5,5,5" nodeDiameter="3"/><strut points="0,0,0; 4,0,0"/>'
        cases = {
            "skin": [BALL, pattern('macrostructure="m" skin="1"')],
            "regions": [BLOCK, half(-3, "bcc"), half(3, "cubic")],
            "net": [BALL, pattern('macrostructure="m" trim="struts"', "<net/>")],
            "fragments": [BALL, pattern('macrostructure="m" fragments="drop"', cell="kelvin")],
            "curves": [polar, pattern('coordinateSystem="c" morph="true"', grid=ring)],
            "moved": [
                BLOCK,
                pattern('macrostructure="m"'),
                used + '<sphere radius="6"/></difference></macrostructure>',
            ],
            "lone ball": [f'<pattern id="a&amp;b"><graph>{lone}</graph></pattern>'],
        }
        for name, lines in cases.items():
            with self.subTest(name):
                count = self.beams(lines, "a.3mf")["beams"]
                expected, found = self.report("measure", "a.meso"), self.report("measure", "a.3mf")
                self.assert_near(found["volume"], expected["volume"], 0.007)
                self.assertEqual(found["bodies"], expected["bodies"])
                _, objects = self.strictly("a.3mf")
                self.assertEqual(sum(o.BeamLattice().GetBeamCount() for o in objects), count)

    def test_the_file_loses_the_same_fragments(self):
        drop = 'macrostructure="m" fragments="drop"'
        rods = '<graph><strut points="0,0,0; 10,0,0"/><strut points="0,9,0; 4,9,0"/></graph>'
        # Two struts in the block hang together by one whose centre line passes outside it.
        hook = '<graph><strut points="-3,0,0; -3,0,5.2; 3,0,5.2; 3,0,2"/></graph>'
        hook += '<set name="diameter" value="1"/>'
        # The strut reaches only the solid on one side of the region.
        stub = '<graph><strut points="-1,0,0; 1,0,0"/></graph><set name="diameter" value="2"/>'
        stub += '<region><box size="3, 12, 12" translate="1.5, 0, 0"/></region>'
        # This cut leaves an end of the hook loose, after fragments have been dropped.
        cut = '<macrostructure id="n"><difference><use ref="m"/><cylinder radius="1" height="1"'
        cut += ' translate="3, 0, 3.5"/></difference></macrostructure>'
        cases = {
            "uncut": ([f'<pattern fragments="drop">{rods}</pattern>'], 1, 1),
            "grazing": ([BLOCK, f"<pattern {drop}>{hook}</pattern>"], 1, 1),
            "solid": ([BLOCK, f"<pattern {drop}>{stub}</pattern>"], 1, 1),
            "cut later": ([BLOCK, f"<pattern {drop}>{hook}</pattern>", cut], 2, 1),
        }
        for name, (lines, bodies, elements) in cases.items():
            with self.subTest(name):
                self.assertEqual(self.beams(lines, "a.vtu", "-o", "a.3mf")["beams"], elements)
                expected, found = self.report("measure", "a.meso"), self.report("measure", "a.3mf")
                self.assert_near(found["volume"], expected["volume"], 0.007)
                self.assertEqual((found["bodies"], expected["bodies"]), (bodies, bodies))

    def test_a_steep_taper_is_the_hull_of_its_balls(self):
        self.assertEqual(self.beams([CONE], "a.3mf")["beams"], 2)
        # Two caps, and the frustum between the circles of contact, at a slope whose sine is 1/3.
        hull = math.pi * (16 * (9 - 4) / 3 + 4 / 9 * (3 - 2 / 3) / 3 + 16 / 9 * 8 / 9 * 13)
        self.assert_near(self.report("convert", "a.3mf", "-o", "a.step")["volume"], hull, 1e-6)
        _, (body,) = self.strictly("a.3mf")
        sleeve = body.BeamLattice().GetBeam(1)
        ends = sorted(body.GetVertex(n).Coordinates[0] for n in sleeve.Indices)
        np.testing.assert_allclose(ends, [1, 6 + 1 / 3], 1e-6)
        np.testing.assert_allclose(sorted(sleeve.Radii), np.array([1, 3]) * math.sqrt(8 / 9), 1e-6)

    def test_fill(self):
        self.write("box.stl", box_stl(10, 10, 10))
        fill = ["fill", "box.stl", "--cell", "cubic", "--size", "5", "--as", "beams"]
        self.assertEqual(self.report(*fill, "-o", "a.vtu", "-o", "a.3mf")["beams"], 54)
        self.assertEqual(self.strictly("a.3mf")[1][0].GetTriangleCount(), 12)

    def test_what_beams_cannot_hold(self):
        square = pattern('macrostructure="m"', '<set name="roundness" value="0"/>')
        cases = {
            "not round": square,
            "fillet": pattern('macrostructure="m" fillet="0.2"'),
            "cut away": pattern('macrostructure="m" operation="difference"'),
            "within the struts": pattern('macrostructure="m"') * 2,
            "no struts": "",
        }
        for words, line in cases.items():
            self.write("a.meso", document(BLOCK, line))
            command = ["build", "a.meso", "--as", "beams", "-o", "a.3mf"]
            self.assertIn(words, self.fault(*command, code="no-beam-form")["message"])
        (warning,) = self.beams([BLOCK, square], "a.vtu")["diagnostics"]
        self.assertEqual((warning["severity"], warning["code"]), ("warning", "no-beam-form"))
        for options in ["-o", "a.inp"], ["--as", "beams", "-o", "a.stl"]:
            fault = self.fault("build", "a.meso", *options, code="unknown-format")
            self.assertIn("--as beams", fault["hint"])


class FiniteElements(BeamTest):
    def test_lines_are_split_and_cut(self):
        cross = '<graph><strut points="-9,0,0; 9,0,0"/><strut points="0,-2,0; 0,9,0"/></graph>'
        graded = '<set name="diameter" value="1 + x / 10"/>'
        lines = [BALL, f'<pattern macrostructure="m">{cross}{graded}</pattern>']
        self.assertEqual(self.beams(lines, "a.vtu")["beams"], 4)
        mesh = self.module("meshio").read(self.folder / "a.vtu")
        expected = [(-6, 0, 0), (0, -2, 0), (0, 0, 0), (0, 6, 0), (6, 0, 0)]
        np.testing.assert_allclose(sorted(map(tuple, mesh.points.round(6))), expected)
        middles = mesh.points[mesh.cells_dict["line"]].mean(axis=1)
        np.testing.assert_allclose(mesh.cell_data["radius"][0], 0.5 + middles[:, 0] / 20)

        self.beams(lines, "a.inp", "--solver", "abaqus")
        self.assertIn("SECTION=CIRC\n0.65\n", (self.folder / "a.inp").read_text())
        other = self.module("meshio").read(self.folder / "a.inp")
        np.testing.assert_array_equal(other.cells_dict["line"], mesh.cells_dict["line"])

    def reaction(self, lines):
        """Of the manual's job."""
        self.beams(lines, "lattice.inp")
        manual = (ROOT / "docs/beams.md").read_text()
        self.write("job.inp", re.search(r"```text\n(.*?)```", manual, re.S)[1])
        self.assertNotIn("ERROR", self.execute("ccx", "job").stdout)
        return float((self.folder / "job.dat").read_text().split()[-1])

    def test_calculix_finds_the_stiffness_of_columns(self):
        force = self.reaction([pattern(cell="cubic", grid='size="10" count="1, 1, 2"')])
        self.assert_near(force, 4 * 110000 * math.pi * 0.6**2 * 0.01 / 20)

    def test_calculix_takes_a_foam(self):
        foam = '<pattern macrostructure="m" fragments="drop"><voronoi spacing="4"/></pattern>'
        self.assertTrue(1 < self.reaction([BLOCK, foam]) < 0.2 * 110000 * 100 * 0.01 / 10)


class Reading3mf(BeamTest):
    def exact(self, *parts):
        self.write("a.3mf", package(*parts))
        return self.report("convert", "a.3mf", "-o", "a.step")

    def test_caps_radii_and_balls(self):
        # Of a ball of radius 2, outside a rod of radius 1 that ends at its centre.
        ball = 32 / 3 - 2 / 3 * (8 - 3**1.5)
        # Of a ball of radius 3 at the wide end of a frustum of slope 1/5, outside the frustum.
        depth = 1.2 / 1.04
        bulge = 0.6 * depth**2 - 1.04 * depth**3 / 3
        cases = [
            (rod(), 10 + 4 / 3),
            (rod('cap="butt"', 'r1="2"'), 40),
            (rod('cap="butt"', 'cap2="hemisphere"'), 10 + 2 / 3),
            (rod('cap="hemisphere"', 'r1="3" r2="1"'), 130 / 3 + 18 + 2 / 3),
            (rod("", 'r1="3" r2="1"'), 130 / 3 + 18 + 2 / 3 + bulge),
            (rod('cap="butt" o:ballmode="all" o:ballradius="2"'), 10 + 2 * ball),
            (
                rod('ballmode="mixed"', "", '<lat:balls><lat:ball vindex="1" r="2"/></lat:balls>'),
                10 + 2 / 3 + ball,
            ),
        ]
        for resources, volume in cases:
            with self.subTest(resources):
                self.assert_near(self.exact(resources)["volume"], math.pi * volume, 1e-5)

    def test_every_beam_becomes_an_element(self):
        for cap in "butt", "hemisphere", "sphere":
            with self.subTest(cap):
                self.write("a.3mf", package(rod(f'cap="{cap}"', 'r1="3" r2="1"')))
                report = self.report("convert", "a.3mf", "--as", "beams", "-o", "a.vtu")
                self.assertEqual((report["beams"], report["diagnostics"]), (1, []))
                mesh = self.module("meshio").read(self.folder / "a.vtu")
                np.testing.assert_allclose(sorted(mesh.cell_data["endRadii"][0][0]), [1, 3])

    def test_units_and_transforms(self):
        turned = '<c:component objectid="2" transform="0 1 0 -1 0 0 0 0 1 0 0 5"/>'
        resources = rod(number=2) + f'<c:object id="1"><c:components>{turned}</c:components>'
        item = 'transform="2 0 0 0 2 0 0 0 2 1 0 0"'
        report = self.exact(resources + "</c:object>", item, 'unit="centimeter"')
        self.assert_bounds(report["bounds"], [[-10, -20, 80], [30, 220, 120]])
        self.write(
            "i.meso", document('<macrostructure id="m"><import src="a.3mf"/></macrostructure>')
        )
        self.assert_near(self.volume("i.meso"), 8000 * math.pi * (10 + 4 / 3))
        regraded = '<pattern><graph src="a.3mf"/><set name="diameter" value="20"/></pattern>'
        self.write("g.meso", document(regraded))
        self.assert_near(self.volume("g.meso"), math.pi * (100 * 200 + 4000 / 3))

    def test_meshes_and_clipping_from_lib3mf(self):
        lib3mf = self.module("lib3mf")
        self.write("box.stl", box_stl(4, 4, 4))
        self.meso("convert", "box.stl", "-o", "box.3mf", "--unit", "in")
        self.assert_near(self.volume("box.3mf"), 64, 1e-4)
        self.meso("convert", "box.stl", "-o", "box.3mf")
        modes = lib3mf.BeamLatticeClipMode
        for mode, volume in (modes.Inside, 4), (modes.Outside, 6 + 4 / 3):
            model, (box,) = self.strictly("box.3mf")
            items = model.GetBuildItems()
            items.MoveNext()
            model.RemoveBuildItem(items.GetCurrent())
            body = model.AddMeshObject()
            for x in -3, 7:
                body.AddVertex(lib3mf.Position((x, 2, 2)))
            body.BeamLattice().AddBeam(lib3mf.Beam((0, 1), (1, 1), (0, 0)))
            body.BeamLattice().SetClipping(mode, box.GetResourceID())
            model.AddBuildItem(body, lib3mf.get_wrapper().GetIdentityTransform())
            model.QueryWriter("3mf").WriteToFile(str(self.folder / "a.3mf"))
            self.assert_near(self.volume("a.3mf"), math.pi * volume)

    def test_damage_is_named(self):
        itself = '<c:object id="1"><c:components><c:component objectid="1"/></c:components>'
        cases = {
            "not a ZIP": b"solid",
            "cut short": package(rod())[:-30],
            "line 3 of 3D/3dmodel.model: <vertex>": package(rod().replace("1e1", "1,5")),
            "only 2 vertices": package(rod().replace('v2="1"', 'v2="2"')),
            "not positive": package(rod("", 'r1="-1"')),
            "unknown cap": package(rod('cap="flat"')),
            "missing object 9": package(rod('clippingmode="inside" clippingmesh="9"')),
            "part of itself": package(itself + "</c:object>"),
            "malformed": package("<c:object>"),
            "urn:other": package(rod(), "", 'xmlns:x="urn:other" requiredextensions="x"'),
        }
        for words, data in cases.items():
            self.write("a.3mf", data)
            self.assertIn(words, self.fault("measure", "a.3mf", code="bad-part")["message"])

    def test_a_short_beam_is_named(self):
        self.write(
            "a.3mf", package(rod().replace("<lat:beams>", '<lat:beams><lat:beam v1="1" v2="1"/>'))
        )
        (warning,) = self.report("measure", "a.3mf")["diagnostics"]
        self.assertEqual(warning["code"], "strut-left-out")
        self.assertIn("(10, 0, 0)", warning["message"])


class Stochastic(BeamTest):
    def test_a_graded_density_and_any_number_of_threads(self):
        foam = '<voronoi spacing="2 + w"/><set name="density" value="0.1 + 0.4 * u"/>'
        self.write("a.meso", document(BALL, f'<pattern macrostructure="m">{foam}</pattern>'))
        report = self.report("build", "a.meso", "-o", "a.stl")
        self.assert_near(report["relativeDensity"], 0.3)
        triangles = stl_triangles(self.folder / "a.stl")
        volumes = np.linalg.det(triangles) / 6
        # The moment of the density about x = 0 is 0.4 / 12 times the ball's mean of x^2.
        moment = volumes @ triangles[:, :, 0].sum(axis=1) / 4 / (4 / 3 * math.pi * 6**3)
        self.assert_near(moment, 0.4 / 12 * 36 / 5, 0.15)
        self.meso("build", "a.meso", "-o", "b.stl", "--threads", "1")
        self.assertEqual(self.files()["a.stl"], self.files()["b.stl"])

    def test_density_counts_squares_and_balls(self):
        sets = '<set name="roundness" value="0"/><set name="nodeDiameter" value="1.5"/>'
        foam = f'<delaunay spacing="4"/><set name="density" value="0.2"/>{sets}'
        self.write("a.meso", document(BLOCK, f'<pattern macrostructure="m">{foam}</pattern>'))
        self.assert_near(self.volume("a.meso"), 200)
