"""Fields from text tables, NumPy arrays and PNG images, as `meso measure` reports them."""

import io
import math
import re
import struct
import zlib

import numpy as np
from support import ROOT, CommandTest

POINTS = np.array([[0, 1.5, -2], [3, 4, 5], [-1, 2, 0.25]])
VALUES = [10, -0.25, 7]
# No two terms are alike, so a term in the wrong place shows.
TENSOR = {"xx": 1, "yy": 20, "zz": -7, "xy": 3, "yz": 11, "xz": -5}
MISES = math.sqrt((19**2 + 27**2 + 8**2) / 2 + 3 * (9 + 121 + 25))


def rows(form, which=(0, 1, 2)):
    """The form takes the row's number, x, y, z and the value."""
    return "".join(form.format(n + 1, *POINTS[n], VALUES[n]) + "\n" for n in which)


class FieldTest(CommandTest):
    def measure(self, content, *options, name="a.txt", status=0):
        return self.report("measure", self.write(name, content), *options, status=status)

    def refusal(self, content, *options, name="a.txt", code="bad-field"):
        error = self.fault("measure", self.write(name, content), *options, code=code)
        return f"{error['message']} {error['hint']}"

    def assert_range(self, report, least, most):
        np.testing.assert_allclose([report["min"], report["max"]], [least, most], rtol=1e-12)

    def assert_plain(self, report, unit=None):
        self.assertEqual((report["samples"], report.get("unit")), (3, unit))
        self.assertEqual(report["bounds"], [[-1, 1.5, -2], [3, 4, 5]])
        self.assert_range(report, -0.25, 10)

    def value_at(self, field, expression, point):
        """Above 0: it is the height of a box of base 1 that stands at the point."""
        text = f"""<meso xmlns="urn:meso:1" version="1.0" unit="mm">
          <field id="f" {field}/>
          <unitCell id="post"><parameter name="h" value="1"/><box size="1, 1, h"/></unitCell>
          <pattern cell="post">
            <loop index="n" count="1" step="1, 0, 0" start="{point}"/>
            <set name="h" value="{expression}"/>
          </pattern></meso>"""
        return self.report("measure", self.write("post.meso", text), "--quick")["volume"]


class Solvers(FieldTest):
    def test_ansys_mechanical(self):
        head = "Node Number\tX Location (m)\tY Location (m)\tZ Location (m)\tStress (Pa)\r\n"
        body = rows("{}\t{}\t{}\t{}\t{:.4e}\r")
        self.assert_plain(self.measure(head + body, name="a.XLS"), "m")
        self.assert_plain(self.measure((head + body).replace("\t", " ")), "m")
        head = "Knotennummer\tX-Position (mm)\tY-Position (mm)\tZ-Position (mm)\tT (°C)\n"
        report = self.measure(
            (head + body.replace(".0\t", ".\t").replace(".", ",")).encode("cp1252")
        )
        self.assert_plain(report, "mm")
        self.assertEqual(report["value"], "T (°C)")

    def test_a_listing_of_several_pages(self):
        page = (
            "\f *** SOLVER RELEASE 24.2 ***\n 00000000  VERSION=LINUX x64  CP= 0.25\n\n"
            " ***** POST1 ELEMENT TABLE LISTING *****\n  LOAD STEP=     1  SUBSTEP=     1\n"
            "    STAT     CURRENT     CURRENT     CURRENT     CURRENT\n"
            "    ELEM     X           Y           Z           SEQV\n"
        )
        form = "{:8}{:11.4E}{:11.4E}{:11.4E}{:11.4E}"
        end = "\n MINIMUM VALUES\n ELEM 3 1 1 2\n VALUE  -91.0 1.5 -2.0 -99.0\n"
        first, second = page + rows(form, (0, 1)), page + rows(form, (2,)) + end
        self.assertIn("E+00-2.0", first)
        self.assert_plain(self.measure(first + second, name="a.lis"))
        later = second.replace("STEP=     1", "STEP=     2")
        self.assertIn("second step", self.refusal(first + later))
        self.assertIn("3 cells", self.refusal(first + "3 1.0 2.0\n" + second))

    def test_numbers_with_no_space_between(self):
        self.assert_plain(self.measure(rows("{1:.5E}{2:.5E}{3:.5E}{4:.5E}")))
        spans = "x y z span s\n" + rows("{1} {2} {3} 1.5-2.5 {4}")
        self.assert_plain(self.measure(spans))

    def test_an_abaqus_report(self):
        head = (
            "Field Output reported at nodes for part: P-{}\n\n"
            "      Node Label     COORD.COOR1     COORD.COOR2     COORD.COOR3         S.Mises\n"
            "                          @Loc 1          @Loc 1          @Loc 1          @Loc 1\n"
            + "-" * 80
            + "\n"
        )
        title = "Source 1\n---------\n\n   Step: Load\n   Frame: Increment  1: Step Time = 1.0\n"
        foot = (
            "\n  Minimum  -9. -9. -9. -99.\n      At Node  1  2  3  1\n\n   Total  9. 9. 9. 99.\n"
        )
        form = "{:16}{:16}{:16}{:16}{:16.3E}"
        text = title + head.format(1) + rows(form, (0, 1)) + foot
        text += head.format(2) + rows(form, (2,)) + foot
        self.assert_plain(self.measure(text, name="a.rpt"))
        self.assertIn("second step", self.refusal(text + text.replace("Load", "Unload")))

    def test_an_abaqus_csv_from_linux(self):
        head = "ODB Name,Step,Frame,  Node Label,X,Y,Z,Section Point,  S-Mises\n"
        body = rows('/work/Job-1.odb,Load,Increment 1: Step Time = 1.000, {}, {}, {}, {},"", {}')
        self.assert_plain(self.measure(head + body))

    def test_the_last_of_several_frames(self):
        head = "ODB Name,Step,Frame,Node Label,X,Y,Z,S-Mises\n"
        early, late = "a.odb,Load,Inc 1,{},{},{},{},99", "a.odb,Unload,Inc 1,{},{},{},{},{}"
        for between in "", head:
            report = self.measure(head + rows(early, (0, 1)) + between + rows(late))
            self.assert_plain(report)
            self.assertEqual(report["frame"], "Step Unload, Frame Inc 1")
            self.assert_range(report["arrays"][-1], -0.25, 10)
        self.assertNotIn("frame", self.measure(head + rows(late)))
        self.assert_plain(self.measure(head + rows(late, (0, 1)) + rows(late.lower(), (2,))))
        head = "Time (s),x,y,z,T\n"
        by_node = rows("0,{1},{2},{3},99\n0.5,{1},{2},{3},{4}")
        self.assert_plain(self.measure(head + by_node, "--value", "T"))
        path = rows("{0},{1},{2},{3},{4}")
        self.assert_plain(self.measure(head + path, "--value", "T"))

    def test_tecplot(self):
        head = 'TITLE = "Run 1, 2 3"\nVARIABLES = "T (K)"\n"X (m)"\n"Y (m)" "Z (m)"\n'
        form = "{4} {1} {2} {3}"
        table = np.column_stack([VALUES, POINTS])
        blocks = "".join(", ".join(map(str, column)) + "\n" for column in table.T)
        point = 'ZONE T="a 1"\n I=3, J=1, DATAPACKING=POINT\n DT=(SINGLE SINGLE SINGLE SINGLE )\n'
        for zones in [
            point + rows(form),
            point + rows("{4} {1} {2}\n{3}"),
            "zone i=2\n" + rows(form, (0, 1)) + "# next\nzone\n" + rows(form, (2,)),
            "ZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n" + rows(form) + "1 2 3\n",
            "ZONE Nodes=3 Elements=1 ZONETYPE=FETriangle DATAPACKING=BLOCK\n" + blocks + "1 2 3\n",
            "ZONE SOLUTIONTIME=1\n99 9 9 9\nZONE I=3 F=BLOCK SOLUTIONTIME=2\n" + blocks,
        ]:
            with self.subTest(zones):
                self.assert_plain(self.measure(head + zones, name="a.tec"), "m")
        self.assert_plain(self.measure("variables=x,y,z,s\n" + rows("{1} {2} {3} {4}")))
        for zones, words in [
            (point + rows(form, (0, 1)), "8 numbers"),
            ("ZONE I=3\n" + blocks, "DATAPACKING"),
            ("ZONE I=3 F=BLOCK VARLOCATION=([1]=CELLCENTERED)\n" + blocks, "every node"),
        ]:
            self.assertIn(words, self.refusal(head + zones))

    def test_lines_that_a_spreadsheet_took_for_one_cell(self):
        head, form = '"""s, Pa"",""x"",""y"",""z"""\r\n', "{4},{1},{2},{3}"
        self.assert_plain(self.measure(head + rows(form)))
        self.assert_plain(self.measure('"s,x,y,z"\n' + rows(f'"{form}";;')))
        self.assert_plain(self.measure("s,x,y,z;;\n" + rows(form + ";;")))
        self.assert_plain(self.measure("s;x;y;z,,\n" + rows("{4};{1};{2};{3},,")))
        self.assert_plain(self.measure('"Case 1, 2, 3, 4"\n' + rows("{1},{2},{3},{4}")))

    def test_a_header_that_stands_apart(self):
        for head, mark in [
            ("# s,z,y,x", " "),
            ("# s, z, y, x", " "),
            ("# s z y x", ","),
            ("s\tz\ty\tx", ","),
            ("s\tz\ty\tx", "\t\t"),
            ("s,z,y,x" + "\n# remark" * 6, ","),
        ]:
            with self.subTest(head):
                body = rows("{4}_{3}_{2}_{1}").replace("_", mark)
                self.assert_plain(self.measure(f"{head}\n{body}"))
        self.assertEqual(self.measure("# x y z a b c\n0,0,0,2,3,6\n")["max"], 7)
        top = "% Version: COMSOL 6.1\n% Dimension: {}\n% {} T (K)\n"
        self.assert_plain(self.measure(top.format(3, "Xg Yg Zg") + rows("{1} {2} {3} {4}")))
        self.assertIn("'r', 'z'", self.refusal(top.format(2, "r z p") + rows("{1} {2} {3} {4}")))

    def test_von_mises_by_its_common_name(self):
        head = "x,y,z,Equivalent (von-Mises) Strain,Equivalent (von-Mises) Stress (Pa)\n"
        self.assert_plain(self.measure(head + rows("{1},{2},{3},0,{4}"), "--value", "von Mises"))

    def test_cfx_and_fluent(self):
        head = "[Name]\nWall {}\n\n[Data]\nX [ m ], Y [ m ], Z [ m ], Pressure [ Pa ]\n"
        form, faces = "{1}, {2}, {3}, {4}", "\n[Faces]\n0, 1, 2, 300\n"
        text = head.format(1) + rows(form, (0, 1)) + faces + head.format(2) + rows(form, (2,))
        self.assert_plain(self.measure(text + faces), "m")
        head = "cellnumber, x-coordinate, y-coordinate, z-coordinate, heat"
        self.assert_plain(self.measure(head + "\n" + rows("{}, {}, {}, {}, {}"), name="export"))
        text = head + ", x-coordinate\n" + rows("{}, {}, {}, {}, {}, 0")
        self.assert_plain(self.measure(text, "--value", "heat"))

    def test_comsol(self):
        top = "% Version,COMSOL 6.1\n% Length unit,µm\n"
        names = [f"p (Pa) @ {n}: f={n}0 Hz, a=2 deg" for n in (1, 2)]
        for mark in ", ":
            text = top + mark.join(["% x", "y", "z", *names]) + "\n"
            text += (rows("{1},{2},{3},3-4.0E0i,{4}") + "9,9,9,NaN,NaN\n").replace(",", mark)
            report = self.measure(text, "--value", names[1])
            self.assert_plain(report, "um")
            self.assertEqual(report["leftOut"], 1)
            self.assertEqual(report["arrays"][3]["name"], f"abs({names[0]})")
        for part, expected in ("abs", 5), ("real", 3), ("imag", -4):
            self.assertEqual(self.measure(text, "--value", f"{part}({names[0]})")["max"], expected)
        self.assertIn("abs(p (Pa)", self.refusal(text, "--value", names[0]))
        lines = (top + "% x,y,z,p\n" + rows("{1},{2},{3},{4}")).splitlines()
        quoted = "".join('"' + line.replace(",", '","') + '"\n' for line in lines)
        self.assert_plain(self.measure(quoted), "um")
        sections = top + "% Coordinates\n0 0 0\n% Data (p)\n1\n"
        self.assertIn("Spreadsheet", self.refusal(sections))

    def test_paraview(self):
        head = '"heat","vtkValidPointMask","Points:0","Points:1","Points:2"\n'
        report = self.measure(head + rows("{4},1,{1},{2},{3}") + "0,0,9,9,9\nnan,0,8,8,8\n")
        self.assert_plain(report)
        self.assertEqual(report["leftOut"], 2)

    def test_spreadsheets(self):
        for separator, large, small in [
            (",", '"1,234,567.5"', "0.5"),
            (";", "1.234.567,5", "0,5"),
            (";", "1\u202f234\u202f567,5", "0,5"),
            ("\t", "1 234 567,5", "0,5"),
            (";", "1'234'567.5", "0.5"),
            ("~", "12,34,567.5", "0.5"),
        ]:
            text = f"sep=_\nx_y_z_s\n0_0_0_{small}\n1_0_0_{large}\n".replace("_", separator)
            self.assert_range(self.measure(text.encode("utf-16")), 0.5, 1234567.5)
        self.assert_range(self.measure("x;y;z;s\n0,5;0;0;950\n1;0;0;1.250\n"), 950, 1250)
        self.assert_range(self.measure("x;y;z;s\n0.5;0;0;950\n1;0;0;1.250\n"), 1.25, 950)
        self.assertIn("decimal mark", self.refusal("x;y;z;s\n0,5;0;0;2.125\n1;0;0;1.250\n"))
        self.assert_plain(self.measure(rows("{1:g},\t{2:g},\t{3:g},\t{4}")))
        text = "Node,Value,X,Y,Z,Body\n" + rows("{0},{4},{1},{2},{3},Part-1") + "Avg,99,9,9,9\n"
        self.assert_plain(self.measure(text))


class Columns(FieldTest):
    def test_units(self):
        body = rows("{1},{2},{3},{4}")
        for head, unit in [
            ("x_cm,y_cm,z_cm,s", "cm"),
            ("x,y,z,s\n[in],[in],[in],[psi]", "in"),
            ("Position[X] (m),Position[Y] (m),Position[Z] (m),s", "m"),
            ("X\uff08um\uff09,Y\uff08um\uff09,Z\uff08um\uff09,s", "um"),
            ("x,y,z,s (mm)", None),
        ]:
            self.assert_plain(self.measure(f"{head}\n{body}"), unit)
        report = self.measure("x (ft),y (in),s\n1,24,0\n")
        self.assertEqual((report["millimetresPerUnit"], report["planar"]), (304.8, True))
        self.assert_bounds(report["bounds"][0], [1, 2, 0], 1e-12)

    def test_the_unit_of_a_header_applies_unless_the_field_has_one(self):
        self.write("a.csv", "x (cm),y (cm),s\n0,0,1\n10,0,11\n")
        self.assert_near(self.value_at('src="a.csv"', "f", "10, 0, 0"), 2)
        self.assert_near(self.value_at('src="a.csv" unit="mm"', "f", "10, 0, 0"), 11)

    def test_each_programs_tensor(self):
        for names, terms, group in [
            ("S-S11 S-S22 S-S33 S-S12 S-S13 S-S23", "xx yy zz xy xz yz", "S"),
            ("SX SY SZ SXY SYZ SXZ", "xx yy zz xy yz xz", "S"),
            ("SX SY SZ TXY TXZ TYZ", "xx yy zz xy xz yz", "S"),
            ("s.xx s.xy s.xz s.yy s.yz s.zz", "xx xy xz yy yz zz", "s"),
            (" ".join(f"t:{n}" for n in range(6)), "xx yy zz xy yz xz", "t"),
            (" ".join(f"t:{n}" for n in range(9)), "xx xy xz xy yy yz xz yz zz", "t"),
        ]:
            with self.subTest(names):
                numbers = " ".join(str(TENSOR[term]) for term in terms.split())
                text = f"x y z {names}\n0 0 0 {numbers}\n"
                for options in [], ["--value", group], ["--value", names.replace(" ", ",")]:
                    report = self.measure(text, *options)
                    self.assertEqual(report["components"], 6)
                    self.assert_range(report, MISES, MISES)
                self.assertEqual(report["arrays"][-1]["name"], group)
                self.assert_range(report["arrays"][-1], MISES, MISES)
                self.assert_near(self.value_at('src="a.txt"', "f.yz", "0, 0, 0"), 11)

    def test_only_a_plane_may_leave_terms_out(self):
        self.assert_range(self.measure("x y S11 S22 S12\n0 0 2 2 2\n"), 4, 4)
        self.assert_range(self.measure("x y y-flow x-flow\n0 0 3 4\n"), 5, 5)
        self.assert_range(self.measure("x y u v p\n0 0 3 4 1\n", "--value", "vector"), 5, 5)
        self.refusal("x y z S11 S22 S12\n0 0 0 2 2 2\n", "--value", "S")

    def test_a_column_wins_over_a_group(self):
        self.assertEqual(
            self.measure("x y z U Ux Uy Uz\n0 0 0 1 2 3 6\n", "--value", "u")["max"], 1
        )

    def test_an_open_choice_is_listed(self):
        text = "x,y,z,body,T,U.U1,U.U2,U.U3\n0,0,0,a,5,2,3,6\n-0,0,0,b,-1,0,0,1\n1,2,3,c,0,1,1,1\n"
        report = self.measure(text, status=1)
        self.assertEqual((report["samples"], report["distinctPositions"]), (3, 2))
        self.assertNotIn("min", report)
        arrays = {array.pop("name"): array for array in report["arrays"]}
        self.assertEqual(arrays["body"], {"components": 0, "location": "rows"})
        self.assert_range(arrays["T"], -1, 5)
        self.assert_range(arrays["U"], 1, 7)
        self.assertIn("--value", report["diagnostics"][0]["hint"])
        report = self.measure("7 1 2 3 4\n8 5 6 7 9\n", status=1)
        self.assertNotIn("bounds", report)
        self.assertEqual([array["max"] for array in report["arrays"]], [8, 5, 6, 7, 9])

    def test_the_manual(self):
        blocks = dict(
            re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/fields.md").read_text(), re.S)
        )
        self.write("stress.csv", blocks["csv"])
        for line in blocks["sh"].splitlines():
            self.meso(*line.split()[1:])
        self.assertEqual(
            self.report("validate", self.write("a.meso", blocks["xml"]))["diagnostics"], []
        )


def npy(array, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version)
    return stream.getvalue()


class Arrays(FieldTest):
    TABLE = np.column_stack([POINTS, VALUES])

    def array(self, array, *options, version=None):
        return self.measure(npy(array, version), *options, name="a.npy")

    def test_every_type_order_and_version(self):
        for kind in "<f2", ">f4", "<f8", ">f8", np.longdouble:
            self.assert_plain(self.array(self.TABLE.astype(kind)))
        for version in (2, 0), (3, 0):
            self.assert_plain(self.array(np.asfortranarray(self.TABLE), version=version))
        for kind in "i1", ">i2", "<i4", ">i8", "u1", "<u2", ">u4", "<u8":
            ends = np.iinfo(kind).min, np.iinfo(kind).max
            self.assert_range(self.array(np.array([[ends]], kind)), *map(float, ends))
        self.assert_range(self.array(np.array([[[True, False]]])), 0, 1)

    def test_named_columns(self):
        members = [("note", "U3"), ("flag", "S1"), ("pos", ">f4", 3), ("σ", [("v", "<f8")])]
        records = np.zeros(3, np.dtype(members, align=True))
        records["pos"], records["σ"]["v"] = POINTS, VALUES
        report = self.array(records, version=(3, 0))
        self.assert_plain(report)
        self.assertEqual(report["value"], "σ.v")

    def test_a_grid_lies_at_its_indices(self):
        grid = np.fromfunction(lambda i, j, k: 1 + i + 10 * j + 100 * k, (2, 3, 4))
        for array in grid, np.asfortranarray(grid):
            self.assertEqual(self.array(array)["bounds"], [[0, 0, 0], [1, 2, 3]])
            self.assert_near(self.value_at('src="a.npy"', "f / 100", "1, 0.5, 2"), 2.07, 1e-3)
        tensors = np.tile(list(TENSOR.values()), (2, 3, 2, 1))
        self.assert_range(self.array(np.asfortranarray(tensors)), MISES, MISES)
        self.assert_range(self.array(np.tile([2, 3, 6], (2, 2, 2, 1))), 7, 7)

    def test_position_settles_the_doubt(self):
        narrow, wide = np.arange(10).reshape(2, 5), np.arange(40).reshape(2, 20)
        self.assertIn("indices", self.refusal(npy(narrow), name="a.npy"))
        self.assertEqual(self.array(narrow, "--position", "indices")["bounds"][1], [1, 4, 0])
        self.assertTrue(self.array(wide)["planar"])
        self.assert_range(self.array(wide, "--position", "1,2,3", "--value", "20"), 19, 39)

    def test_refusals(self):
        good = npy(self.TABLE)
        for content, words in [
            (good[:-1], "ends after 11"),
            (good[:30], "within its header"),
            (good.replace(b"(3, 4)", b"(3, 4 "), "damaged"),
            (npy(np.array([{}])), "pickled"),
            (npy(self.TABLE.astype(complex)), "real numbers"),
            (npy(np.zeros(5)), "neither a table nor a grid"),
            (npy(np.zeros((0, 4))), "empty"),
            (b"x,y,z,s\n0,0,0,1\n", "not a NumPy array"),
        ]:
            self.assertIn(words, self.refusal(content, name="a.npy"))


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(pixels, depth=8, kind=0, extra=b"", interlaced=False, size=None):
    """`pixels` is [row from the top, column, channel], or has no channels."""
    pixels = np.array(pixels)
    adam7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2)]
    data = b""
    for top, left, down, across in [*adam7, (1, 0, 2, 1)] if interlaced else [(0, 0, 1, 1)]:
        for row in pixels[top::down, left::across]:
            bits = row.reshape(-1, 1) >> np.arange(depth)[::-1] & 1
            data += b"\0" + np.packbits(bits).tobytes() if row.size else b""
    head = struct.pack(">IIBBBBB", *(size or pixels.shape[1::-1]), depth, kind, 0, 0, interlaced)
    body = chunk(b"IHDR", head) + extra + chunk(b"IDAT", zlib.compress(data))
    return b"\x89PNG\r\n\x1a\n" + body + chunk(b"IEND", b"")


class Images(FieldTest):
    def image(self, *arguments, **options):
        run = self.meso("measure", self.write("a.PNG", png(*arguments, **options)), "--json")
        self.assertEqual(run.stderr, "")
        return self.parse_report(run.stdout)

    def test_every_depth_and_kind(self):
        for depth in 1, 2, 4, 8, 16:
            self.assert_range(self.image([[1, 2**depth - 1]], depth), 1 / (2**depth - 1), 1)
        gamma = chunk(b"gAMA", struct.pack(">I", 100000)) + chunk(b"iCCP", b"broken")
        self.assert_range(self.image([[[51, 0], [102, 9]]], kind=4, extra=gamma), 0.2, 0.4)
        self.assert_range(self.image([[[255, 0, 0], [0, 255, 0]]], kind=2), 0.2126, 0.7152)
        self.assert_range(self.image([[[0, 0, 65535, 0], [65535] * 4]], 16, 6), 0.0722, 1)
        palette = chunk(b"PLTE", bytes([51] * 3 + [204] * 3)) + chunk(b"tRNS", b"\0")
        self.assert_range(self.image([[0, 1]], 2, 3, palette), 0.2, 0.8)

    def test_the_bottom_left_is_the_origin(self):
        pixels = 100 + np.arange(45).reshape(5, 9)
        for interlaced in False, True:
            report = self.image(pixels, interlaced=interlaced)
            self.assertEqual(report["bounds"], [[0, 0, 0], [8, 4, 0]])
            value = self.value_at('src="a.PNG"', "f", "6, 1, 30")
            self.assert_near(value, pixels[3, 6] / 255, 1e-3)

    def test_refusals(self):
        good = png(np.arange(64).reshape(8, 8))
        for content, words in [
            (good[:-30], "ends too soon"),
            (good[:50] + b"?" + good[51:], "damaged"),
            (png([[0]], size=(8000, 8000)), "too short"),
            (b"\xff\xd8\xff\xe0 a JPEG", "not a PNG"),
        ]:
            self.assertIn(words, self.refusal(content, name="a.png"))
        self.refusal(png([[0]], size=(10**6, 10**6)), name="a.png", code="too-large")
