"""Builds each example with the meso command in $MESO, and compares it with its NumPy model."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import lattices
import numpy as np
import solids
import stl
import surfaces
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


def meso(*arguments):
    command = [os.environ["MESO"], *arguments, "--json"]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode:
        raise AssertionError(f"{command} failed:\n{run.stdout}{run.stderr}")
    return json.loads(run.stdout)


def document(name):
    return solids.EXAMPLES / f"{name}.meso"


def expected(name, **parameters):
    function = name.replace("-", "_")
    module = next(each for each in (solids, lattices, surfaces) if hasattr(each, function))
    return getattr(module, function)(**parameters)


def weld(triangles):
    corners = triangles.reshape(-1, 3)
    order = np.lexsort(corners.T)
    first = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    faces = np.empty(len(corners), np.int64)
    faces[order] = np.cumsum(first) - 1
    return corners[order[first]], faces.reshape(-1, 3)


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def build(self, name, output, **parameters):
        overrides = [f"-D{key}={value}" for key, value in parameters.items()]
        meso("build", document(name), "-o", self.folder / output, *overrides)
        return self.folder / output


class Documents(Case):
    def test_are_valid(self):
        self.assertEqual(meso("validate", *solids.EXAMPLES.glob("*.meso"))["diagnostics"], [])

    def test_have_a_picture_and_a_place_in_the_tour(self):
        tour = (solids.EXAMPLES.parent / "docs/examples.md").read_text()
        for path in solids.EXAMPLES.glob("*.meso"):
            self.assertTrue((solids.EXAMPLES / f"pictures/{path.stem}.png").exists(), path.name)
            self.assertIn(f"pictures/{path.stem}.png", tour)

    def test_every_standard_cell_has_a_picture_and_its_figures_in_the_manual(self):
        pages = [solids.EXAMPLES.parent / f"docs/{name}.md" for name in ("cells", "surfaces")]
        rows = [row for page in pages for row in page.read_text().splitlines() if "**`" in row]
        for cell in meso("cells")["cells"]:
            picture = f"pictures/cells/{cell['name']}.png"
            self.assertTrue((solids.EXAMPLES / picture).exists(), picture)
            (row,) = (row for row in rows if picture in row)
            self.assertIn(cell["summary"], row)
            if cell["kind"] == "struts":
                self.assertIn("| {nodes} | {struts} | {length:.3f} |".format(**cell), row)
            elif "f = " in row:
                self.assertIn("| {area:.2f} | {solidFraction:.2f} |".format(**cell), row)


class MeshCase(Case):
    def measure(self, name, **parameters):
        """Asserts a closed mesh, and returns its vertices, volume and topology."""
        triangles = stl.read(self.build(name, "part.stl", **parameters))
        vertices, faces = weld(triangles)
        a, b, c = triangles.transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        self.assertTrue(normals.any(axis=1).all(), "a triangle has no area")
        starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
        edges = np.sort(starts * len(vertices) + ends)
        self.assertTrue(np.diff(edges).all(), "an edge has more than two triangles")
        self.assertTrue((edges == np.sort(ends * len(vertices) + starts)).all(), "an edge is open")

        graph = coo_array((np.ones(len(starts), bool), (starts, ends)), (len(vertices),) * 2)
        shells, shell_of = connected_components(graph, directed=False)
        volumes = np.bincount(shell_of[faces[:, 0]], (a * normals).sum(axis=1) / 6)
        genus = shells - (len(vertices) - len(faces) / 2) / 2
        return vertices, volumes.sum(), ((volumes > 0).sum(), (volumes < 0).sum(), genus)

    def check(self, name, slack=0.15, **parameters):
        solid = expected(name, **parameters)
        vertices, volume, topology = self.measure(name, **parameters)
        self.assertAlmostEqual(volume / solid.volume, 1, delta=0.01)
        self.assertEqual(topology[: len(solid.topology)], solid.topology)
        if solid.distance:
            # Wide enough for the mesher at sharp corners, and far less than a misplaced cell.
            self.assertLess(np.abs(solid.distance(vertices)).max(), slack)


class Meshes(MeshCase):
    def test_bcc_beam(self):
        self.check("bcc-beam")

    def test_polar_disk(self):
        self.check("polar-disk")

    def test_sphere_sectors(self):
        self.check("sphere-sectors")

    def test_stress_gear(self):
        self.check("stress-gear")

    def test_direction_beam(self):
        self.check("direction-beam")

    def test_statue(self):
        self.check("statue")

    def test_graded_orientation(self):
        self.check("graded-orientation")

    def test_graded_spacing(self):
        self.check("graded-spacing")

    def test_graded_shape(self):
        self.check("graded-shape")

    def test_gyroid(self):
        self.check("gyroid")


class Lattices(MeshCase):
    def test_graded_diameter(self):
        self.check("graded-diameter", side=1, layers=5)

    def test_graded_truncation(self):
        self.check("graded-truncation")

    def test_graded_section(self):
        self.check("graded-section")

    def test_graded_wall(self):
        self.check("graded-wall")

    def test_gradients(self):
        self.check("gradients")

    def test_cantilever(self):
        self.check("cantilever")

    def test_cylinder(self):
        self.check("cylinder")

    def test_tyre(self):
        self.check("tyre", slack=0.3)  # its struts meet in narrow wedges

    def test_conformal_surfaces(self):
        self.check("conformal-surfaces")

    def test_conformal_axis(self):
        self.check("conformal-axis")

    def test_conformal_point(self):
        self.check("conformal-point")

    def test_trimmed_net(self):
        ends = lattices.cut_to_ball(17)
        vertices, _, (bodies, voids, genus) = self.measure("trimmed-net")
        # What is not on a cut strut is on the net, which passes every cut end.
        net = vertices[np.abs(lattices.solid_of(ends, 1.6).distance(vertices)) > 0.15]
        self.assertLess(np.abs(np.linalg.norm(net, axis=1) - 17).max(), 1)
        cuts = np.unique(ends[np.linalg.norm(ends, axis=2) > 16.99].round(6), axis=0)
        self.assertLess(KDTree(net).query(cuts)[0].max(), 2)
        self.assertGreater(genus, lattices.loops(ends))
        self.assertEqual((bodies, voids), (1, 0))

    def test_vase(self):
        self.check("vase", slack=0.3)  # its struts meet in narrow wedges

    def test_mixed_cells(self):
        self.check("mixed-cells")

    def test_switched_cells(self):
        vertices, _, topology = self.measure("switched-cells")
        self.assertEqual(topology[:2], (1, 0))
        # Six layers of 8 on average, and the outer struts' radii.
        np.testing.assert_allclose(np.ptp(vertices, axis=0), (17.3, 17.3, 49.3), atol=0.7)

    def test_filleted_octet(self):
        plain = lattices.plain_octet()
        vertices, volume, topology = self.measure("filleted-octet")
        self.assertEqual(topology, plain.topology)
        self.assertGreater(volume, 1.02 * plain.volume)
        # A ball of radius 0.6 only adds material, and leaves none that far from the struts.
        distances = plain.distance(vertices)
        self.assertGreater(distances.min(), -0.05)
        self.assertLess(distances.max(), 0.6)

    def test_foam(self):
        vertices, _, topology = self.measure("foam")
        self.assertEqual(topology[:2], (1, 0))
        np.testing.assert_allclose(np.abs(vertices).max(axis=0), (24.45, 7.45, 12.45), atol=0.05)
        # The length of the struts goes with the inverse square of the spacing.
        self.assertGreater((vertices[:, 0] < 0).sum(), 1.5 * (vertices[:, 0] > 0).sum())

    def test_drawn_cell(self):
        self.check("drawn-cell")


class Surfaces(MeshCase):
    def test_implant(self):
        self.check("implant")

    def test_tube(self):
        self.check("tube")

    def test_three_scales(self):
        self.check("three-scales")

    def test_graded_size(self):
        self.check("graded-size")

    def test_honeycomb_panel(self):
        self.check("honeycomb-panel")

    def test_transition(self):
        vertices, _, topology = self.measure("transition")
        self.assertEqual(topology[:2], (1, 0))
        # A wall of 0.6 lies where the equation is within about 0.3 times its slope from 0.
        self.assertLess(np.abs(surfaces.gyroid(vertices[vertices[:, 0] < 12] / 6)).max(), 0.6)
        self.assertAlmostEqual(vertices[:, 0].max(), 54.4, delta=0.05)

    def test_heat_exchanger_leads_each_fluid_to_its_own_ports(self):
        self.assertEqual(self.measure("heat-exchanger")[2][:2], (1, 0))
        for fluid, reach in ("hot", (16.5, 15, 15)), ("cold", (15, 16.5, 15)):
            path = self.folder / f"{fluid}.stl"
            report = meso("build", document("heat-exchanger"), "--part", fluid, "-o", path)
            np.testing.assert_allclose(report["bounds"], [np.negative(reach), reach], atol=0.1)
            # Its two ports add less than half of their discs.
            ports = report["volume"] - surfaces.heat_exchanger_sides()
            self.assertAlmostEqual(ports / (2 * 1.5 * np.pi * 10**2), 0.35, delta=0.15)


class ExactSolids(Case):
    """Only the examples that take seconds; tests/bench builds all studies as STEP."""

    def check(self, name, **parameters):
        solid = expected(name, **parameters)
        report = meso("measure", self.build(name, "part.step", **parameters))
        self.assertAlmostEqual(report["volume"] / solid.volume, 1, delta=1e-4)
        self.assertEqual((report["bodies"], report["voids"]), solid.topology[:2])

    def test_bcc_beam(self):
        self.check("bcc-beam", pitch=12)

    def test_polar_disk(self):
        self.check("polar-disk")

    def test_sphere_sectors(self):
        self.check("sphere-sectors")

    def test_stress_gear(self):
        self.check("stress-gear")

    def test_graded_orientation(self):
        self.check("graded-orientation")
