"""Meshes with overlaps and damage measure and fill as the solids that they mean."""

import itertools
import math
import struct

import numpy as np
from support import CommandTest, document

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
TURN = np.linalg.qr(np.array([[3.0, 1, 2], [-1, 4, 1], [2, -2, 5]]))[0]
TURN *= np.sign(np.linalg.det(TURN))


def quad(a, b, c, d):
    return np.array([[a, b, c], [a, c, d]], dtype=float)


def box(low, high, steps=1):
    """The triangles of the side that faces down come fifth of six."""
    low, high = np.broadcast_to(low, 3), np.broadcast_to(high, 3)
    quads = [
        quad(*[np.roll([side * steps, i + u, j + v], axis) for u, v in SQUARE[:: 2 * side - 1]])
        for axis, side in itertools.product(range(3), (0, 1))
        for i, j in itertools.product(range(steps), repeat=2)
    ]
    return low + np.concatenate(quads) / steps * (high - low)


def revolved(profile, steps=24):
    """The profile of radius and height runs anticlockwise."""

    def at(point, n):
        angle = 2 * math.pi * (n % steps) / steps
        return [point[0] * math.cos(angle), point[0] * math.sin(angle), point[1]]

    pairs = itertools.product(itertools.pairwise(profile), range(steps))
    return np.concatenate(
        [quad(at(a, n), at(a, n + 1), at(b, n + 1), at(b, n)) for (a, b), n in pairs]
    )


DISC = 12 * math.sin(2 * math.pi / 24)


def inverted(triangles):
    return triangles[:, ::-1]


def without_top(triangles):
    return triangles[triangles[:, :, 2].min(axis=1) < triangles[:, :, 2].max()]


class MeshTest(CommandTest):
    def stl(self, *pieces, name="part.stl"):
        triangles = np.concatenate(pieces)
        records = np.zeros(len(triangles), [("n", "<f4", 3), ("c", "<f4", (3, 3)), ("s", "<u2")])
        records["c"] = triangles
        return self.write(name, bytes(80) + struct.pack("<I", len(triangles)) + records.tobytes())

    def expect(self, *pieces, volume, says, area=None, bodies=1, voids=0, share=1e-5):
        """As it is, and turned about a skew axis with the triangles in any order."""
        straight = np.concatenate(pieces)
        for triangles in (straight, np.random.default_rng(1).permutation(straight @ TURN.T)):
            report = self.report("measure", self.stl(triangles), "--quick")
            self.assert_near(report["volume"], volume, share)
            if area:
                self.assert_near(report["area"], area, 2 * share)
            self.assertEqual((report["bodies"], report["voids"]), (bodies, voids))
            codes = [item["code"] for item in report["diagnostics"]]
            self.assertEqual(codes, ["imperfect-mesh"] if says else [])
            if says:
                self.assertIn(says, report["diagnostics"][0]["message"])


class Overlaps(MeshTest):
    def test_boxes_that_cross(self):
        self.expect(box(0, 2), box(1, 3), volume=15, area=42, says="overlap by 6.")
        report = self.report("convert", self.stl(box(0, 2), box(1, 3)), "-o", "out.obj")
        self.assert_near(report["volume"], 15, 1e-12)

    def test_faces_that_coincide(self):
        self.expect(box(0, 2), box([1, 0, 0], [3, 2, 2], 3), volume=12, area=32, says="overlap")
        self.expect(box(0, 2), box(0, 2, 3), volume=8, area=24, says="overlap by 50%")
        self.expect(box(0, 2), box(0, 2), volume=8, area=24, says="12 repeated")

    def test_bodies_that_only_touch_get_no_warning(self):
        self.expect(box(0, 3), box([1, 1, 3], [2, 2, 4]), volume=28, area=58, says=None)
        self.expect(box(0, 1), box([1, 0, 0], [2, 1, 1]), volume=2, area=10, says=None)
        cubes = [box(at, np.add(at, 1)) for at in itertools.product(range(3), repeat=3)]
        self.expect(*cubes, volume=27, area=54, says=None)

    def test_a_shell_within_another(self):
        self.expect(box(0, 4), box(1, 2), volume=64, area=96, says="overlap")
        self.expect(box(0, 4), inverted(box(1, 2)), volume=63, voids=1, says=None)
        self.expect(inverted(box(0, 4)), box(1, 2), volume=63, voids=1, says="24 flipped")
        self.expect(box(0, 4), inverted(box(2, 5)), volume=83, says="12 flipped")

    def test_six_slabs_enclose_a_void(self):
        slabs = [
            box(np.roll([start, 0, 0], axis), np.roll([start + 1, 4, 4], axis))
            for axis, start in itertools.product(range(3), (0, 3))
        ]
        self.expect(*slabs, volume=56, area=120, voids=1, says="overlap")
        report = self.report("measure", self.stl(*slabs))
        self.assertEqual(report["loosePieces"]["count"], 0)
        self.assert_near(report["closedVoids"]["volume"], 8, 1e-9)
        self.assert_near(report["pore"]["diameter"], 2, 0.02)

    def test_a_shell_that_passes_through_itself(self):
        # The outline of a strip of width 1 that runs round a square hole and across its own start.
        outline = [(0, 1), (4, 1), (4, 4), (1, 4), (1, 0), (2, 0), (2, 3), (3, 3), (3, 2), (0, 2)]
        pieces = [
            quad((*a, 0), (*b, 0), (*b, 1), (*a, 1))
            for a, b in itertools.pairwise(outline + outline[:1])
        ]
        for n in range(4):
            corners = [outline[i] for i in (n, n + 1, 8 - n, 9 - n)]
            pieces += [quad(*[(*c, 1) for c in corners]), quad(*[(*c, 0) for c in corners[::-1]])]
        self.expect(*pieces, volume=10, area=40, says="overlap by 9.1%")

    def test_a_flat_spiral_whose_turns_overlap(self):
        """Its top is one slope, and passes through itself."""

        def section(n):
            angle, half = 2 * math.pi * n / 36, 1 + 0.2 * math.cos(2 * math.pi * n / 54)
            radii, heights = (8, 10, 10, 8), (-half, -half, half, half)
            shift = 1 + n / 720
            return [
                [r * shift * math.cos(angle), r * shift * math.sin(angle), z]
                for r, z in zip(radii, heights, strict=True)
            ]

        def piece(first, last):
            rings = [section(n) for n in range(first, last + 1)]
            pairs = itertools.product(itertools.pairwise(rings), range(4))
            walls = [quad(a[k - 1], b[k - 1], b[k], a[k]) for (a, b), k in pairs]
            return np.concatenate([quad(*rings[0]), *walls, inverted(quad(*rings[-1]))])

        parts = self.stl(piece(0, 22), piece(20, 46), piece(44, 70))
        volume = self.report("measure", parts, "--quick")["volume"]
        self.assertLess(volume, 0.8 * np.linalg.det(piece(0, 70)).sum() / 6)
        self.expect(piece(0, 70), volume=volume, says="overlap", share=1e-4)

    def test_random_boxes_against_their_voxels(self):
        random = np.random.default_rng(5)
        for _ in range(10):
            lows = random.integers(0, 3, (7, 3))
            highs = lows + random.integers(1, 4, (7, 3))
            voxels = np.zeros((7, 7, 7), dtype=int)
            for low, high in zip(lows, highs, strict=True):
                voxels[tuple(map(slice, low + 1, high + 1))] = 1
            faces = sum(np.abs(np.diff(voxels, axis=axis)).sum() for axis in range(3))
            part = self.stl(np.concatenate(list(map(box, lows, highs))) @ TURN.T)
            report = self.report("measure", part, "--quick")
            self.assert_near(report["volume"], voxels.sum(), 1e-5)
            self.assert_near(report["area"], faces, 1e-4)


class Damage(MeshTest):
    def test_holes(self):
        fine = box(0, 4, 4)
        self.expect(np.delete(fine, [0, 11, 20, 50], axis=0), volume=64, area=96, says="hole")
        hollow = without_top(inverted(box(1, 2)))
        self.expect(fine, hollow, volume=63, voids=1, says="closed 1 hole")

    def test_a_missing_face_with_a_hole_in_it(self):
        pipe = revolved([(2, 1), (2, 0), (5, 0), (5, 1)])
        area = 42 * DISC + 7 * 48 * math.sin(math.pi / 24)
        self.expect(pipe, volume=21 * DISC, area=area, says="closed 1 hole")

    def test_a_missing_band_but_not_the_ends_of_a_short_tube(self):
        low, high = revolved([(0, 0), (5, 0), (5, 2)]), revolved([(5, 3), (5, 5), (0, 5)])
        self.expect(low, high, volume=125 * DISC, says="closed 1 hole")
        self.expect(revolved([(5, 0), (5, 1)]), volume=25 * DISC, says="closed 2 holes")

    def test_twins_that_face_the_other_way(self):
        cube = box(0, 2)
        self.expect(inverted(cube[[0, 1, 7]]), cube, volume=8, area=24, says="3 repeated")
        self.expect(inverted(cube), cube, volume=8, area=24, says="12 repeated")

    def test_back_faces_with_other_diagonals(self):
        front = box(0, 4, 2)
        front[..., 2] *= 1 + front[..., 0] * front[..., 1] / 64
        back = [quad(b[2], a[2], a[1], a[0]) for a, b in front.reshape(-1, 2, 3, 3)]
        volume = np.linalg.det(front).sum() / 6
        self.expect(front, *back, volume=volume, says="48 repeated", share=0.01)

    def test_a_two_sided_part_keeps_its_void(self):
        hollow = np.concatenate([box(0, 3), inverted(box(1, 2))])
        for sides in ([hollow, inverted(hollow)], [inverted(hollow), hollow]):
            report = self.report("measure", self.stl(*sides), "--quick")
            self.assert_near(report["volume"], 26, 1e-9)
        self.expect(hollow, box(1, 2), volume=27, says="12 repeated")

    def test_faces_that_are_divided_differently(self):
        sides = [box(0, 6, steps).reshape(6, -1, 3, 3)[steps - 1] for steps in range(1, 7)]
        self.expect(*sides, volume=216, area=216, says="joined cracks")
        apart = [side + 0.02 * np.sign(side.mean(axis=(0, 1)).round(3) - 3) for side in sides]
        self.expect(*apart, volume=216, share=0.03, says="joined cracks")

    def test_a_soup(self):
        cube = box(0, 4, 4)
        for noise in (1e-4, 2e-2):
            soup = cube + np.random.default_rng(2).normal(0, noise, cube.shape)
            self.expect(soup, volume=64, share=0.01, says="joined cracks")

    def test_inner_walls(self):
        tent = revolved([(3, 2), (0, 3)])
        can = revolved([(0, 0), (3, 0), (3, 2), (3, 4), (0, 4)])
        self.expect(can, tent, volume=36 * DISC, says="24 stray")
        # Every face of eight cubes, once each.
        faces = np.concatenate([box(at, np.add(at, 1)) for at in np.ndindex(2, 2, 2)])
        quads = faces.reshape(-1, 2, 3, 3)
        middles = (quads.min(axis=(1, 2)) + quads.max(axis=(1, 2))) / 2
        once = quads[np.unique(middles, axis=0, return_index=True)[1]]
        self.expect(*once, volume=8, area=24, says="24 stray")

    def test_flaps_and_loose_triangles(self):
        fin = quad((0, 0, 0), (0, 0, 2), (-3, -1, 2), (-3, -2, 0))
        loose = quad((5, 5, 5), (6, 5, 5), (6, 6, 6), (5, 6, 5))
        self.expect(box(0, 2), fin, loose, volume=8, area=24, says="4 stray")
        report = self.report("measure", self.stl(box(0, 2), fin, loose), "--quick")
        self.assert_bounds(report["bounds"], [[0, 0, 0], [2, 2, 2]])
        self.assertEqual((report["triangles"], report["watertight"]), (16, False))

    def test_a_body_with_a_hole_where_it_meets_another_is_no_flap(self):
        block, beside = box([-2, -2, 0], [0, 0, 1]), box(0, 1)
        for n in (0, 1, 4, 5):
            report = self.report("measure", self.stl(block, np.delete(beside, n, 0)), "--quick")
            self.assert_near(report["volume"], 5, 1e-9)
            self.assertRegex(report["diagnostics"][0]["message"], "imperfect: closed 1 hole$")

    def test_bodies_whose_holes_meet_at_an_edge_keep_their_sides(self):
        block, beside = box([-5, -5, 0], [0, 0, 1]), box(0, [4, 4, 1])
        for m, n in itertools.product((2, 3, 6, 7), (0, 1, 4, 5)):
            name = self.stl(np.delete(block, m, 0), np.delete(beside, n, 0))
            self.assert_near(self.report("measure", name, "--quick")["volume"], 41, 1e-9)

    def test_a_damaged_part_fills_as_the_sound_one(self):
        def filled(*pieces):
            words = ["--cell", "bcc", "--size", "5", "--skin", "1", "-o", "out.stl"]
            return self.report("fill", self.stl(*pieces), *words)

        sound = filled(box(0, [15, 10, 10]))
        left, right = box(0, [9, 10, 10], 2), without_top(box([6, 0, 0], [15, 10, 10]))
        damaged = filled(inverted(left[:5]), left[5:], left[9:11], right)
        self.assert_near(damaged["volume"], sound["volume"])
        self.assertEqual((damaged["bodies"], damaged["voids"]), (sound["bodies"], sound["voids"]))
        [warning] = damaged["diagnostics"]
        for word in ("hole", "flipped", "repeated", "overlap"):
            self.assertIn(word, warning["message"])

    def test_crumbs_and_loose_pieces_make_one_warning(self):
        lines = ["-3, 0, 0; 0, 0, 0; 0, 0, 8; 0, 3, 8; 0, 3, 3", "0, 0, 8; 3, 0, 8; 3, 0, 5.77"]
        struts = "".join(f'<strut points="{line}"/>' for line in lines)
        text = '<macrostructure id="a"><box size="10"/></macrostructure>'
        text += f'<pattern macrostructure="a"><graph>{struts}</graph>'
        name = self.write("a.meso", document(text + '<set name="diameter" value="2"/></pattern>'))
        [warning] = self.report("build", name, "--spacing", "0.3", "-o", "a.stl")["diagnostics"]
        self.assertRegex(warning["message"], "1 piece is not joined.*a loose crumb")

    def test_one_warning_for_a_file_that_is_used_twice(self):
        self.stl(without_top(box(0, 2)))
        shapes = '<import src="part.stl"/><import src="./part.stl" translate="5, 0, 0"/>'
        name = self.write("two.meso", document(f'<macrostructure id="a">{shapes}</macrostructure>'))
        self.assertEqual(len(self.report("measure", name, "--quick")["diagnostics"]), 1)


class Scale(MeshTest):
    def fill(self, length, *words):
        part = self.stl(box(0, [length, length / 2, length / 2]))
        return ["fill", part, "--cell", "bcc", "--size", "5", *words]

    def test_a_small_part_gets_its_likely_unit(self):
        for length, unit, size in ((2, "in", "50.8"), (0.04, "m", "40")):
            [warning] = self.report(*self.fill(length, "-o", "out.meso"))["diagnostics"]
            self.assertEqual(warning["code"], "odd-scale")
            self.assertIn(f"{length} mm long, less than one cell of 5 mm", warning["message"])
            self.assertIn(f"{size} mm long", warning["hint"])
            self.assertIn(f"--part-unit {unit}.", warning["hint"])
            mended = self.report(*self.fill(length, "--part-unit", unit, "-o", "out.meso"))
            self.assertEqual(mended["diagnostics"], [])

    def test_errors_carry_the_hint(self):
        error = self.fault(*self.fill(40000, "-o", "out.stl"), code="too-large")
        self.assertIn("8000 cells of 5 mm", error["hint"])
        self.assertIn("--part-unit um.", error["hint"])
        error = self.fault(*self.fill(100, "--part-unit", "in", "-o", "o.stl"), code="too-large")
        self.assertIn("--part-unit mm.", error["hint"])
        part = self.stl(box([2, 0.2, 0.2], [2.04, 0.22, 0.22]))
        words = ["fill", part, "--cell", "bcc", "--size", "5", "-o", "out.stl"]
        self.assertIn("--part-unit m.", self.fault(*words, code="empty-result")["hint"])

    def test_no_alarm_for_one_cell_a_wire_or_a_small_cutter(self):
        self.stl(box(0, 5), name="cell.stl")
        self.stl(box(0, [6000, 5, 5]), name="wire.stl")
        self.stl(box(0, 1), name="pin.stl")
        for shape in (
            '<import src="cell.stl"/>',
            '<import src="wire.stl"/>',
            '<difference><box size="20"/><import src="pin.stl"/></difference>',
        ):
            text = document(
                f'<macrostructure id="a">{shape}</macrostructure>',
                '<pattern cell="std:bcc" macrostructure="a"><grid size="5"/></pattern>',
            )
            report = self.report("validate", self.write("part.meso", text))
            self.assertEqual(report["diagnostics"], [])
