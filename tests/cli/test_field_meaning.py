"""What a field means: its tensors, its unit and transform, and whether it meets the part."""

import base64
import io
import itertools

import numpy as np
from support import CommandTest, document

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)), dtype=float)[:, ::-1]
STRESS = np.array([[10.0, 4, -2], [4, -3, 1], [-2, 1, 6]])


def voxel(size, kind, values):
    """A legacy VTK file of one cube from the origin."""
    points = " ".join(map(str, (CORNERS * size).flat))
    numbers = " ".join(map(str, np.asarray(values, dtype=float).flat))
    return (
        "# vtk DataFile Version 3.0\ncube\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        f"POINTS 8 double\n{points}\nCELLS 1 9\n8 0 1 2 3 4 5 6 7\nCELL_TYPES 1\n11\n"
        f"POINT_DATA 8\n{kind} s double\n{numbers}\n"
    )


def table(points, header="x,y,z"):
    """The value is the sum of the coordinates."""
    rows = [",".join(map(str, [*point, sum(point)])) for point in points]
    return "\n".join([f"{header},t", *rows])


def mises(tensor):
    return np.sqrt(1.5 * ((tensor - np.eye(3) * np.trace(tensor) / 3) ** 2).sum())


class FieldTest(CommandTest):
    def setUp(self):
        super().setUp()
        # The tensor doubles from x = 0 to x = 10.
        self.write("s.vtk", voxel(10, "TENSORS", [STRESS * (1 + x) for x in CORNERS[:, 0]]))
        self.write("v.vtk", voxel(10, "VECTORS", CORNERS * 10 + 1))

    def probe(self, vector, at, *lines, unit="mm"):
        self.write("at.csv", table([at]))
        cell = '<unitCell id="dot"><box size="1"/></unitCell><field id="at" src="at.csv"/>'
        pattern = f'<pattern cell="dot"><points field="at"/><place translate="{vector}"/></pattern>'
        return self.write("a.meso", document(*lines, cell, pattern, unit=unit))

    def expect(self, expected, vector, at, *lines, unit="mm", words=()):
        """Reads the value off the place that it moves a cell to."""
        report = self.report("info", self.probe(vector, at, *lines, unit=unit), *words)
        centre = np.mean(report["bounds"], axis=0) / {"mm": 1, "cm": 10}[unit]
        np.testing.assert_allclose(centre - at, expected, atol=1e-6)


class Tensors(FieldTest):
    FIELD = '<field id="s" src="s.vtk"/>'

    def test_a_member_that_is_called_as_a_function(self):
        for call, member in ("vonMises(s)", ".mises"), ("principal(s)", ".principal1"):
            within = f'<function name="f" value="{call}"/>'
            for path in (call, ""), ("f()", within):
                probe = self.probe(f"{path[0]}, 0, 0", (1, 1, 1), self.FIELD, path[1])
                self.assertIn(member, self.fault("validate", probe, code="unknown-name")["hint"])

    def test_members(self):
        values, vectors = np.linalg.eigh(STRESS)
        cases = {
            "s.xx, s.yy, s.zz": np.diag(STRESS) * 1.5,
            "s.xy, s.yz, s.xz": [6, 1.5, -3],
            "s, s.mises, s / s.max": [1.5 * mises(STRESS), 1.5 * mises(STRESS), 0.75],
            "s.principal3, s.principal2, s.principal1": values * 1.5,
            "s.min, s.yy.min, s.principal1.max": [mises(STRESS), -6, 2 * values[2]],
        }
        for rank, vector in enumerate(vectors.T[::-1], 1):
            cases[f"s.direction{rank}"] = vector * np.sign(vector @ [11, 9, 6])
        for text, expected in cases.items():
            with self.subTest(text):
                self.expect(expected, text, (5, 2, 3), self.FIELD)

    def test_members_within_functions_and_fields(self):
        lines = ['<function name="f" args="a" value="a * s.xy"/>', '<field id="g" value="f(2)"/>']
        self.expect([12, 8, 16], "g, g.min, g.max", (5, 2, 3), self.FIELD, *lines)

    def test_the_range_of_a_component_of_a_vector(self):
        lines = ['<field id="flow" src="v.vtk"/>', '<field id="wind" value="flow * (1, -2, 1)"/>']
        self.expect([11, -22, -2], "flow.x.max, wind.y.min, wind.y.max", (5, 2, 3), *lines)

    def test_a_member_of_the_wrong_kind(self):
        lines = [
            self.FIELD,
            '<field id="flow" src="v.vtk"/><field id="n" value="s"/>',
            '<function name="f" args="s" value="s.xx"/>',
        ]
        for text, code, message in [
            ("s.x", "type-mismatch", "holds tensors"),
            ("s.principal4", "unknown-name", "no '.principal4'"),
            ("flow.mises", "type-mismatch", "holds vectors"),
            ("n.xx.max", "type-mismatch", "holds numbers"),
            ("f(s)", "type-mismatch", "no '.xx'"),
        ]:
            with self.subTest(text):
                name = self.probe(f"{text}, 0, 0", (5, 2, 3), *lines)
                self.assertIn(message, self.fault("validate", name, code=code)["message"])


class Transforms(FieldTest):
    def test_units_move_positions_and_keep_values(self):
        self.expect(
            [2, 3, 4], "flow", (1000, 2000, 3000), '<field id="flow" src="v.vtk" unit="m"/>'
        )
        self.expect([2, 3, 4], "flow", (1, 2, 3), '<field id="flow" src="v.vtk"/>', unit="cm")
        field = '<field id="flow" src="v.vtk" unit="in" translate="1, 0, 0"/>'
        self.expect([2, 3, 1], "flow", (3.54, 5.08, 0), field, unit="cm")

    def test_vectors_turn_and_mirror_but_keep_their_size(self):
        lines = [
            '<parameter name="angle" value="0"/>',
            '<field id="flow" src="v.vtk" scale="2, 3, -1" rotate="0, 0, angle"/>',
        ]
        self.expect([-3, 2, -4], "flow", (-6, 2, -3), *lines, words=["-D", "angle=90"])

    def test_tensors_turn_without_the_shear(self):
        matrix = np.array([[1.0, 0.5, 0], [-2, 1, 0], [0, 1, -3]])
        left, _, right = np.linalg.svd(matrix)
        turned = 1.5 * (left @ right) @ STRESS @ (left @ right).T
        numbers = ", ".join(map(str, np.c_[matrix, [7, 0, 0]].flat))
        field = f'<field id="s" src="s.vtk" matrix="{numbers}"/>'
        at = matrix @ [5, 2, 3] + [7, 0, 0]
        self.expect([turned[0, 0], turned[1, 2], mises(turned)], "s.xx, s.yz, s", at, field)

    def test_expressions_move_with_the_fields_that_they_use(self):
        lines = [
            '<field id="flow" src="v.vtk"/>',
            '<field id="wind" value="flow.x, 0, x" unit="cm" rotate="0, 0, 90"'
            ' translate="0, 50, 0"/>',
        ]
        self.expect([0, 5, 0.4], "wind", (-1, 54, 1), *lines)

    def test_points_follow(self):
        data = base64.b64encode(np.array([1.0, 0, 0, 7, 2, 0, 0, 8]).tobytes()).decode()
        lines = [
            '<field id="a" unit="cm" align="1, 0, 0">',
            f'<data columns="x, y, z, t">{data}</data></field>',
            '<field id="b" value="a" translate="5, 0, 0"/>',
            '<unitCell id="dot"><box size="2"/></unitCell>',
            '<pattern cell="dot"><points field="b"/></pattern>',
        ]
        report = self.report("info", self.write("a.meso", document(*lines)))
        self.assert_bounds(report["bounds"], [[4, -1, -21], [6, 1, -9]], 1e-9)

    def test_bad_transforms(self):
        for attributes, code in [
            ('scale="0"', "bad-shape"),
            ('scale="1e-200"', "bad-shape"),
            ('translate="x, 0, 0"', "unknown-name"),
            ('translate="flow.max, 0, 0"', "cycle"),
        ]:
            with self.subTest(attributes):
                name = self.probe("flow", (0, 0, 0), f'<field id="flow" src="v.vtk" {attributes}/>')
                self.fault("validate", name, code=code)


class Elements(FieldTest):
    def test_a_linear_field_is_exact_in_twisted_prisms(self):
        for sides, kind in (5, 15), (6, 16):
            turns = [n * 2 * np.pi / sides + 0.2 * z for z in (0, 1) for n in range(sides)]
            points = np.c_[10 * np.cos(turns), 7 * np.sin(turns), np.repeat([0, 8], sides)]
            points[:, 2] += np.sin(range(2 * sides))
            numbers, size = " ".join(map(str, points.flat)), 2 * sides
            self.write(
                "p.vtk",
                "# vtk DataFile Version 3.0\nprism\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                f"POINTS {size} double\n{numbers}\n"
                f"CELLS 1 {size + 1}\n{size} {' '.join(map(str, range(size)))}\n"
                f"CELL_TYPES 1\n{kind}\nPOINT_DATA {size}\nVECTORS p double\n{numbers}\n",
            )
            for at in (0.5, -1, 1.5), (-7, 1, 4), (4, 3, 6.5):
                self.expect(at, "p", at, '<field id="p" src="p.vtk"/>')


class Coverage(CommandTest):
    """The part is the cube from 0 to 20."""

    BOX = '<box size="20" translate="10, 10, 10"/>'
    GRADED = '<set name="diameter" value="1 + t / t.max"/>'

    def warnings(self, points, attributes="", use=GRADED, shapes=BOX, extra=""):
        self.write("t.csv", table(points, "x,y,z"[: 2 * len(points[0]) - 1]))
        lines = [
            f'<field id="t" src="t.csv" {attributes}/>{extra}',
            f'<macrostructure id="part">{shapes}</macrostructure>',
            f'<pattern cell="std:bcc" macrostructure="part"><grid size="10"/>{use}</pattern>',
        ]
        found = self.report("validate", self.write("a.meso", document(*lines)))["diagnostics"]
        for item in found:
            self.assertEqual((item["code"], item["line"]), ("field-misses-part", 2))
        return found

    def test_both_boxes_and_a_hint_that_ends_the_warning(self):
        for points, words, cure in [
            (CORNERS * 0.02, "far smaller", 'unit="m"'),
            (CORNERS * 2, "far smaller", 'unit="cm"'),
            (CORNERS * 20 / 25.4, "far smaller", 'unit="in"'),
            (CORNERS * 20000, "far larger", 'unit="um"'),
            (CORNERS * 20 + [20, 0, 0], "away", 'translate="-20, 0, 0"'),
            (CORNERS * 0.02 + [1, 0, 0], "smaller", 'unit="m" and translate="-1000, 0, 0"'),
            (CORNERS * 0.1 - 0.05, "far smaller", 'unit="m"'),
            (CORNERS[:4, :2] * 0.02, "far smaller", 'unit="m"'),
        ]:
            with self.subTest(cure):
                (warning,) = self.warnings(points)
                self.assertIn(words, warning["message"])
                self.assertIn("({:g}, {:g}, ".format(*points.max(axis=0)), warning["message"])
                self.assertIn("(0, 0, 0) to (20, 20, 20)", warning["message"])
                self.assertIn(cure, warning["hint"])
                self.assertEqual(self.warnings(points, cure.replace(" and", "")), [])

    def test_a_grid_that_was_not_placed(self):
        def warnings(shape, attributes=""):
            stream = io.BytesIO()
            np.save(stream, np.ones(shape))
            self.write("t.npy", stream.getvalue())
            lines = [
                f'<field id="t" src="t.npy" {attributes}/>',
                f'<macrostructure id="part">{self.BOX}</macrostructure>',
                '<pattern cell="std:bcc" macrostructure="part"><grid size="10"/>',
                f"{self.GRADED}</pattern>",
            ]
            return self.report("validate", self.write("a.meso", document(*lines)))["diagnostics"]

        for shape, scale in (
            ((101, 51), "20 / 100, 20 / 50, 1"),
            ((5, 6, 3), "20 / 4, 20 / 5, 20 / 2"),
        ):
            (warning,) = warnings(shape)
            cure = f'scale="{scale}" and translate="0, 0, 0"'
            self.assertIn(cure, warning["hint"])
            self.assertEqual(warnings(shape, cure.replace(" and", "")), [])
            self.assertEqual(warnings(shape, 'scale="1"'), [])
        self.assertEqual(warnings((20, 20)), [])

    def test_every_way_to_read_a_field(self):
        far = CORNERS * 20 + 500
        through = '<function name="f" value="t"/><field id="g" value="f() / 1000"/>'
        cut = f'<intersection>{self.BOX}<implicit value="x - t"/></intersection>'
        indirect = self.GRADED.replace("t / t.max", "g")
        self.assertEqual(len(self.warnings(far, use=indirect, extra=through)), 1)
        self.assertEqual(len(self.warnings(far, use="", shapes=cut)), 1)
        self.assertEqual(self.warnings(far, use=self.GRADED.replace("t /", "1 /")), [])
        moved = through.replace('1000"', '1000" translate="-500, -500, -500"')
        self.assertEqual(self.warnings(far, use=indirect, extra=moved), [])

    def test_fields_that_are_meant_to_be_extended(self):
        square = np.array(list(itertools.product((0, 10, 20), repeat=2)))
        for name, points in {
            "one sample": [(900, 900, 900)],
            "short ramp": [(50, 50, 9.9), (50, 50, 10.1)],
            "long ramp": [(0, 0, -1e4), (0, 0, 1e4)],
            "slanted line": [(100 + n, -100 + n, 0) for n in range(20)],
            "two columns": square,
            "plane above": np.c_[square, np.full(9, 70)],
            "slanted plane": np.c_[square[:, 0] - 50, square[:, 1], square[:, 0] + 50],
            "a quarter": CORNERS * (10, 10, 20),
            "a whole machine": CORNERS * 1000 - 300,
        }.items():
            with self.subTest(name):
                self.assertEqual(self.warnings(points), [])

    def test_a_field_may_cover_just_the_region(self):
        region = '<region><box size="0.8" translate="1, 1, 1"/></region>'
        self.assertEqual(len(self.warnings(CORNERS * 0.8 + 0.6)), 1)
        self.assertEqual(self.warnings(CORNERS * 0.8 + 0.6, use=region + self.GRADED), [])
