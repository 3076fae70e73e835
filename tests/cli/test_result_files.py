"""Fields from VTK and CalculiX files, held against the arrays that were written."""

import importlib
import importlib.util
import itertools
import re
import struct
import zlib

import numpy as np
from result_files import LEGACY_TYPES, PACKERS, Frd, Xml, legacy
from support import BOX, CommandTest, document

CUBE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)] * 2, float)
CUBE[4:, 2] = 1
# A hexahedron with a pyramid on top.
POINTS = np.vstack([CUBE, [0.5, 0.5, 2]]) * [4, 6, 2] + [1, -2, 3]
CELLS = [(12, range(8)), (14, range(4, 9))]
CENTRES = np.array([POINTS[list(nodes)].mean(axis=0) for _, nodes in CELLS])
NUMBERS = np.random.default_rng(5).integers(-400, 400, (9, 9)) / 4
HEAT, FLOW, STRESS = NUMBERS[:, 0], NUMBERS[:, 1:4], NUMBERS[:, 3:]
LOAD = np.array([3.5, -8])
LEGACY_MESH = [
    "DATASET UNSTRUCTURED_GRID",
    *["POINTS 9 double", POINTS],
    *["CELLS 2 15", np.array([8, *range(8), 5, *range(4, 9)], "i4")],
    *["CELL_TYPES 2", np.array([12, 14], "i4")],
]
TENSOR = "SXX SYY SZZ SXY SYZ SZX"


def mises(tensors):
    matrices = tensors[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    principal = np.linalg.eigvalsh(matrices)
    return np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(axis=1) / 2)


def grid(*axes):
    """With x running fastest."""
    return np.array([point[::-1] for point in itertools.product(*axes[::-1])], float)


def vtu(xml=None, cell_data=None, **point_data):
    xml = xml or Xml()
    data = xml.section("PointData", **point_data) + xml.section("CellData", **(cell_data or {}))
    return xml.file(xml.piece(POINTS, CELLS, data))


class ResultTest(CommandTest):
    def check(self, file, value, values, points=POINTS):
        report = self.report("measure", file, *(["--value", value] if value else []))
        values = np.asarray(values, float).reshape(len(points), -1)
        width = values.shape[1]
        self.assertEqual((report["samples"], report["components"]), values.shape, value)
        if width > 1:
            values = mises(values) if width == 6 else np.linalg.norm(values, axis=1)
        extent = [values.min(), values.max()]
        np.testing.assert_allclose([report["min"], report["max"]], extent, 1e-6, 1e-9, True, value)
        self.assert_bounds(report["bounds"], [points.min(axis=0), points.max(axis=0)], 1e-6)
        return report

    def refusal(self, name, content, value="t", code="bad-field"):
        return self.fault("measure", self.write(name, content), "--value", value, code=code)

    def use(self, file, value):
        field = f'<field id="f" src="{file}"' + (f' value="{value}"/>' if value else "/>")
        return [field, '<unitCell id="c"><parameter name="e" value="1"/><box size="e"/></unitCell>']

    def value_at(self, file, value, point, expression="f"):
        """As the edge of a cube that is built there."""
        self.write("at.csv", "x,y,z,v\n{},{},{},0\n".format(*point))
        pattern = f'<points field="at"/><set name="e" value="{expression}"/>'
        lines = ['<field id="at" src="at.csv"/>', f'<pattern cell="c">{pattern}</pattern>']
        self.write("a.meso", document(*self.use(file, value), *lines))
        low, high = self.report("build", "a.meso", "-o", "a.step")["bounds"]
        return high[0] - low[0]


class Legacy(ResultTest):
    def test_every_kind_of_array(self):
        for binary, modern in (False, False), (False, True), (True, True):
            mesh = list(LEGACY_MESH)
            if modern:
                mesh[3:5] = ["CELLS 3 13", "OFFSETS vtktypeint64", np.array([0, 8, 13], "i8")]
                mesh[6:6] = ["CONNECTIVITY vtktypeint32", np.array([*range(8), *range(4, 9)], "i4")]
            grey = np.arange(9, dtype="u1") * 30
            sections = [
                *[mesh[0], "FIELD FieldData 1", "TIME 1 1 double", np.ones(1), *mesh[1:]],
                *["CELL_DATA 2", "SCALARS load double", "LOOKUP_TABLE own", LOAD],
                *["LOOKUP_TABLE own 2", np.ones(8, "u1")],
                *["POINT_DATA 9", "SCALARS Temp%C3%A9rature%20%25 float 1", HEAT.astype("f4")],
                *["VECTORS U double", FLOW, "METADATA", "COMPONENT_NAMES", "a%20b", "", "c"],
                *["INFORMATION 1", "NAME L2_NORM_RANGE LOCATION vtkDataArray", "DATA 2 0 1", ""],
                *["NORMALS n double", FLOW, "TEXTURE_COORDINATES uv 2 double", FLOW[:, :2]],
                *["TENSORS6 S double", STRESS, "TENSORS G double", NUMBERS],
                *["COLOR_SCALARS grey 1", grey if binary else grey / 255],
                *["FIELD FieldData 4", "names 1 9 string"],
                b"\xc3a b\xc0\x80\x46" + b"x" * 70 + b"\xc1y" * 6
                if binary
                else "a\n\n" + "b\n" * 7,
                *["flags 1 9 bit", b"\x0a\x80" if binary else np.ones(9, int), "NULL_ARRAY"],
                *["last 1 9 double", -HEAT],
            ]
            data = legacy(*sections, binary=binary, version="5.1" if modern else "4.2")
            with self.subTest(binary=binary, modern=modern):
                file = self.write("a.VTK", data)
                self.check(file, "load", LOAD, CENTRES)
                self.check(file, "Température %", HEAT)
                self.check(file, "U.a b", FLOW[:, 0])
                self.check(file, "S", STRESS)
                self.check(file, "G.xz", (NUMBERS[:, 2] + NUMBERS[:, 6]) / 2)
                self.check(file, "grey", grey)
                self.check(file, "last", -HEAT)

    def test_every_type_of_number(self):
        types = [*LEGACY_TYPES.items(), ("i4", "vtkIdType"), ("i4", "long"), ("i8", "long")]
        arrays = [(np.arange(9) * 15 - (code[0] != "u") * 99).astype(code) for code, _ in types]
        sections = [*LEGACY_MESH, "POINT_DATA 9"]
        for n, (_, name) in enumerate(types):
            sections += [f"SCALARS a{n} {name}", "LOOKUP_TABLE default", arrays[n]]
        self.write("a.vtk", legacy(*sections, binary=True))
        listed = self.report("measure", "a.vtk", "--value", "a0")["arrays"]
        self.assertEqual([(a["min"], a["max"]) for a in listed], [(a[0], a[-1]) for a in arrays])

    def test_grids(self):
        axes = [np.array(axis, float) for axis in ([1, 3, 5], [2, 2.5], [-1, 3])]
        points = grid(*axes)
        coordinates = [[f"{'XYZ'[n]}_COORDINATES {len(a)} double", a] for n, a in enumerate(axes)]
        meshes = [
            ["STRUCTURED_POINTS", "DIMENSIONS 3 2 2", "ASPECT_RATIO 2 .5 4", "ORIGIN 1 2 -1"],
            ["STRUCTURED_POINTS", "SPACING 2 .5 4", "ORIGIN -1 0 -1", "EXTENT 1 3 4 5 0 1"],
            ["RECTILINEAR_GRID", "DIMENSIONS 3 2 2", *itertools.chain(*coordinates)],
            ["STRUCTURED_GRID", "DIMENSIONS 3 2 2", "POINTS 12 double", points],
        ]
        values = np.array([np.nan] * 11 + [5])
        for n, (kind, *mesh) in enumerate(meshes):
            data = ["POINT_DATA 12", "VECTORS p double", points, "SCALARS one double", values]
            data += ["CELL_DATA 2", "SCALARS load double", LOAD]
            file = self.write("a.vtk", legacy(f"DATASET {kind}", *mesh, *data, binary=n % 2))
            self.check(file, "p", points, points)
            self.check(file, "one", [5], points[-1:])
            self.check(file, "load", LOAD, grid([2, 4], [2.25], [1]))

    def test_polygonal_data_counts_lines_before_polygons(self):
        mesh = ["DATASET POLYDATA", *LEGACY_MESH[1:3], "POLYGONS 1 5", "4 0 1 2 3", "LINES 1 3"]
        data = ["2 4 8", "CELL_DATA 2", "SCALARS t float", "7 nan"]
        centre = POINTS[[4, 8]].mean(axis=0, keepdims=True)
        self.check(self.write("a.vtk", legacy(*mesh, *data)), "", [7], centre)

    def test_a_polyhedron_lies_at_the_mean_of_its_nodes(self):
        faces = "22 5 4 4 5 6 7 3 4 5 8 3 5 6 8 3 6 7 8 3 7 4 8"
        mesh = [*LEGACY_MESH[:3], "CELLS 1 23", faces, "CELL_TYPES 1", "42"]
        self.write("a.vtk", legacy(*mesh, "CELL_DATA 1", "SCALARS t int", "4"))
        self.check("a.vtk", "t", [4], CENTRES[1:])

    def test_text_as_other_programs_save_it(self):
        values = "1.5D+01 2.5-100 +3 .5 5. 1E+001 -2 0 0"
        text = legacy(*LEGACY_MESH, "# results", "POINT_DATA 9", "SCALARS t float", values).decode()
        crlf = text.replace("\n", "\r\n")
        for data in text.lower().rstrip(), crlf.encode("utf-8-sig"), crlf.encode("utf-16"):
            self.check(self.write("a.vtk", data), "", [15] + [-2] * 8)
        self.write("a.vtk", text.replace("SCALARS t", "SCALARS Größe").encode("cp1252"))
        self.assertEqual(self.report("measure", "a.vtk")["value"], "Größe")

    def test_faults_name_the_line(self):
        text = legacy(*LEGACY_MESH, "POINT_DATA 9", "SCALARS t double", HEAT).decode()
        for old, new, line, words in [
            ("POINT_DATA 9", "POINT_DATA 8", 11, "the mesh has 9"),
            ("POINTS 9", "POINTS 10", 7, "'CELLS' in POINTS is not a number"),
            ("7 8\n", "7 9\n", 7, "names point 9"),
            ("12 14", "12 10", 7, "5 nodes"),
            ("CELLS 2", "CELLS 3", 7, "end in cell 2"),
            ("t double", "t real", 12, "unknown type"),
            ("# vtk", "solid", 1, "not a VTK file"),
        ]:
            error = self.refusal("a.vtk", text.replace(old, new))
            self.assertIn(words, error["message"])
            self.assertEqual(error["line"], line, error)


class XmlFiles(ResultTest):
    def test_every_encoding(self):
        modes = [("binary", True), ("binary", False), ("base64", True), ("base64", False)]
        forms = itertools.product([*modes, ("raw", True)], [None, *PACKERS])
        layouts = itertools.cycle([(4, "<"), (8, ">"), (8, "<"), (4, ">"), (4, "<")])
        for ((mode, apart), packer), (header, order) in zip(forms, layouts, strict=False):
            with self.subTest(mode=mode, apart=apart, packer=packer, header=header, order=order):
                data = vtu(Xml(mode, packer, header, order, apart), {"S": STRESS[:2]}, t=HEAT)
                self.check(self.write("a.vtu", data), "S", STRESS[:2], CENTRES)

    def test_every_type_of_number(self):
        arrays = {code: (np.arange(9) * 15 - 99).astype(code) for code in LEGACY_TYPES}
        self.write("a.vtu", vtu(Xml("raw", order=">"), **arrays))
        for listed in self.report("measure", "a.vtu", "--value", "f4")["arrays"]:
            values = arrays.pop(listed["name"]).astype(float)
            np.testing.assert_allclose([listed["min"], listed["max"]], [min(values), max(values)])
        self.assertFalse(arrays)

    def test_pieces_count_their_own_points(self):
        xml = Xml("base64", "ZLib")
        body = '<Piece NumberOfPoints="0" NumberOfCells="0"/>'
        for n, (kind, nodes) in enumerate(CELLS):
            data = xml.section("CellData", load=LOAD[n : n + 1])
            body += xml.piece(POINTS[list(nodes)], [(kind, range(len(nodes)))], data)
        self.check(self.write("a.vtu", xml.file(body)), "", LOAD, CENTRES)

    def test_grids_in_pieces(self):
        turn = np.array([[0, -1, 0], [0.6, 0, 0.8], [-0.8, 0, 0.6]])
        steps = np.array([0.5, 2, 3])
        image = f'Origin="1 2 3" Spacing=".5 2 3" Direction="{" ".join(map(str, turn.ravel()))}"'
        for kind, extension, place in [
            ("ImageData", "vti", lambda p: (p * steps) @ turn.T + [1, 2, 3]),
            ("RectilinearGrid", "vtr", lambda p: p * steps),
            ("StructuredGrid", "vts", lambda p: p @ turn),
        ]:
            xml, body = Xml("binary"), ""
            for n, x in enumerate([(3, 4), (2, 3)]):
                axes = [x, (-1, 0), (5, 6)]
                body += f'<Piece Extent="{x[0]} {x[1]} -1 0 5 6">'
                body += xml.section("PointData", p=place(grid(*axes)))
                body += xml.section("CellData", load=[7.0 if n else np.nan])
                body += xml.section("Points", p=place(grid(*axes)))
                body += xml.section(
                    "Coordinates", **{"xyz"[a]: axes[a] * steps[[a]] for a in range(3)}
                )
                body += "</Piece>"
            file = self.write(f"a.{extension}", xml.file(body, kind, image))
            points = place(grid((2, 3, 4), (-1, 0), (5, 6)))
            self.check(file, "p", points, points)
            self.check(file, "load", [7], place(np.array([[2.5, -0.5, 5.5]])))

    def test_polygonal_data(self):
        xml = Xml()
        body = '<Piece NumberOfPoints="9" NumberOfVerts="1" NumberOfPolys="1">'
        body += xml.section("Polys", connectivity=[0, 1, 2, 3], offsets=[4])
        body += xml.section("Verts", connectivity=[8], offsets=[1])
        body += xml.section("Points", p=POINTS) + xml.section("CellData", t=[2, np.nan])
        self.check(
            self.write("a.vtp", xml.file(body + "</Piece>", "PolyData")), "", [2], POINTS[8:]
        )

    def test_both_layouts_of_polyhedra(self):
        faces = [[4, 5, 6, 7], [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]]
        stream = [5, *itertools.chain(*([len(face), *face] for face in faces))]
        old = {"faces": stream, "faceoffsets": [-1, len(stream)]}
        new = {"face_connectivity": [*itertools.chain(*faces)], "face_offsets": [4, 7, 10, 13, 16]}
        new |= {"polyhedron_to_faces": range(5), "polyhedron_offsets": [0, 5]}
        for more in old, new:
            xml = Xml("binary", "ZLib")
            cells = [CELLS[0], (42, range(4, 9))]
            body = xml.piece(POINTS, cells, xml.section("CellData", t=LOAD), **more)
            self.check(self.write("a.vtu", xml.file(body)), "", LOAD, CENTRES)

    def test_what_meshio_writes(self):
        if not importlib.util.find_spec("meshio"):
            self.skipTest("meshio is missing; .ci/run installs it")
        meshio = importlib.import_module("meshio")
        cells = [("hexahedron", [list(range(8))]), ("pyramid", [list(range(4, 9))])]
        mesh = meshio.Mesh(POINTS, cells, {"S": STRESS}, {"load": [LOAD[:1], LOAD[1:]]})
        forms = [("vtu", {"compression": packer}) for packer in (None, "zlib", "lzma")]
        forms += [("vtu", {"binary": False}), ("vtu", {"header_type": "UInt64"})]
        forms += [(k, {"binary": b}) for k in ("vtk", "vtk42") for b in (False, True)]
        for kind, options in forms:
            with self.subTest(kind=kind, **options):
                file = f"a.{kind[:3]}"
                mesh.write(self.folder / file, kind, **options)
                listed = self.check(file, "load", LOAD, CENTRES)["arrays"]
                self.assertAlmostEqual(max(array["max"] for array in listed), mises(STRESS).max())

    def test_the_beams_that_meso_writes(self):
        cells = '<grid size="10"/><set name="diameter" value="1.5"/>'
        pattern = f'<pattern cell="std:bcc" macrostructure="block">{cells}</pattern>'
        self.write("a.meso", document(BOX, pattern))
        beams = self.report("build", "a.meso", "--as", "beams", "-o", "a.vtu")["beams"]
        report = self.report("measure", "a.vtu", "--value", "radius")
        self.assertEqual((report["samples"], report["min"], report["max"]), (beams, 0.75, 0.75))
        self.assert_bounds(report["bounds"], [[-2.5, -7.5, -12.5], [2.5, 7.5, 12.5]])

    def test_faults(self):
        text = vtu(t=HEAT).decode()
        for old, new, words in [
            ('NumberOfPoints="9"', 'NumberOfPoints="8"', "27 numbers, not 24"),
            ("\n8 13\n", "\n14 13\n", "offsets of the cells fall"),
            ("\n12 14\n", "\n12 l4\n", "'l4' in the array 'types'"),
            ("</Points>", "</Point>", "malformed"),
            ('Name="types"', 'Name="kinds"', "no array 'types'"),
            ('"UnstructuredGrid"', '"vtkMultiBlockDataSet"', "Merge Blocks"),
        ]:
            error = self.refusal("a.vtu", text.replace(old, new))
            self.assertIn(words, error["message"] + error["hint"])
            self.assertGreater(error["line"], 1)
        for packer in "ZLib", "LZMA":
            xml = Xml("raw", packer)
            data = bytearray(vtu(xml, t=HEAT))
            data[data.index(xml.appended) + 50] ^= 0xFF
            self.assertIn("does not unpack", self.refusal("a.vtu", bytes(data))["message"])

    def test_files_that_hold_no_results_say_what_to_do(self):
        for extension in "pvtu", "pvd", "VTM", "vtkhdf":
            error = self.refusal(f"a.{extension}", "<VTKFile/>", code="unknown-format")
            self.assertIn("ParaView", error["hint"])


class Calculix(ResultTest):
    IDS = (7, 3, 99999, 12, 13, 500, 41, 42, 10001)

    def start(self, *options):
        elements = [(1, self.IDS[:8]), (3, [self.IDS[n] for n in (4, 5, 6, 8)])]
        return Frd(*options).mesh(self.rows(POINTS), elements)

    def rows(self, values):
        return dict(zip(self.IDS, np.reshape(values, (len(values), -1)), strict=False))

    def test_every_format(self):
        def windows(number):
            return re.sub(r"E(.)", r"E\g<1>0", f"{number:.5E}")

        for options in (0,), (1,), (2,), (3,), (0, windows), (1, windows):
            frd = self.start(*options).result("DISP", "D1 D2 D3", self.rows(FLOW))
            frd.result("SDV", " ".join(f"SDV{n}" for n in range(1, 10)), self.rows(NUMBERS))
            data = frd.result("STRESS", TENSOR, self.rows(STRESS)).file()
            with self.subTest(options):
                self.write("a.frd", data.replace(b"\n", b"\r\n") if windows in options else data)
                self.check("a.frd", "DISP", FLOW)
                self.check("a.frd", "SDV8", NUMBERS[:, 7])
                self.check("a.frd", "STRESS", STRESS)
        self.check("a.frd", "STRESS.xz", STRESS[:, 5])

    def test_exponents_without_a_letter(self):
        frd = self.start(1, lambda v: f"{v:12.5E}" if v else "-1.00000-120")
        self.write("a.frd", frd.result("DISP", "D1 D2 D3", self.rows(FLOW * [1, 0, 1])).file())
        self.check("a.frd", "", FLOW * [1, 0, 1])

    def test_increments(self):
        frd = self.start().result("NDTEMP", "T", self.rows(HEAT))
        for step in 1, 2, 3:
            frd.result("STRESS", TENSOR, self.rows(step * STRESS), step)
            frd.result("TOSTRAIN", TENSOR.replace("S", "E"), self.rows(STRESS / 8), step)
        data = frd.file()
        self.check(self.write("a.frd", data), "STRESS", 3 * STRESS)
        self.check("a.frd", "NDTEMP", HEAT)
        self.check("a.frd", "STRESS@3", 3 * STRESS)
        self.check("a.frd", "von Mises@2", 2 * mises(STRESS))
        self.check("a.frd", "SYZ@1", STRESS[:, 4])
        self.assertIn("1 to 3", self.refusal("a.frd", data, "STRESS@4")["message"])
        self.assertIn("no array", self.refusal("a.frd", data, "NDTEMP@2")["message"])

    def test_results_on_some_nodes(self):
        for form in 1, 2:
            self.write("a.frd", self.start(form).result("NDTEMP", "T", self.rows(HEAT[:4])).file())
            self.assertEqual(self.check("a.frd", "", HEAT[:4], POINTS[:4])["leftOut"], 5)

    def test_contact_is_no_tensor(self):
        names = "COPEN CSLIP1 CSLIP2 CPRESS CSHEAR1 CSHEAR2"
        data = self.start().result("CONTACT", names, self.rows(STRESS)).file()
        self.assertIn("CONTACT.COPEN", self.refusal("a.frd", data, "CONTACT")["hint"])
        self.check("a.frd", "CPRESS", STRESS[:, 3])

    def test_the_nodes_of_each_solid_element(self):
        wedge = CUBE[[0, 1, 3, 4, 5, 7]]
        for kind, corners, edges in [
            (1, CUBE, ""),
            (2, wedge, ""),
            (3, wedge[:4], ""),
            (4, CUBE, "01 12 23 30 04 15 26 37 45 56 67 74"),
            (5, wedge, "01 12 20 03 14 25 34 45 53"),
            (6, wedge[:4], "01 12 20 03 13 23"),
        ]:
            middles = [corners[[int(a), int(b)]].mean(axis=0) for a, b in edges.split()]
            points = np.array([*corners, *middles])

            def heat(p, curved=bool(edges)):
                return 1 + p @ [1, 2, 3] + curved * p[..., 0] * (p[..., 2] + p[..., 0])

            ids = range(1, len(points) + 1)
            frd = Frd().mesh(dict(zip(ids, points, strict=True)), [(kind, ids)])
            frd.result("NDTEMP", "T", dict(zip(ids, heat(points)[:, None], strict=True)))
            point = np.array([0.3, 0.15, 0.4])
            with self.subTest(kind):
                found = self.value_at(self.write("a.frd", frd.file()), "", point)
                self.assertAlmostEqual(found, heat(point), 4)

    def test_shells_and_beams(self):
        counts = {7: 3, 8: 6, 9: 4, 10: 8, 11: 2, 12: 3}
        elements = [(kind, self.IDS[:count]) for kind, count in counts.items()]
        frd = Frd(2).mesh(self.rows(POINTS), elements).result("NDTEMP", "T", self.rows(HEAT))
        self.check(self.write("a.frd", frd.file()), "", HEAT)

    def test_faults(self):
        text = self.start().result("NDTEMP", "T", self.rows(HEAT)).file().decode()
        for old, new, line, words in [
            (" -2         7", " -2         8", 16, "names node 8"),
            ("2    3    0", "2   13    0", 17, "unknown type 13"),
            (" -1         3 5.0", " -1         7 5.0", 3, "node 7 is listed twice"),
            (" 5.00000E+00", " 5.0000OE+00", 5, "not a number"),
        ]:
            error = self.refusal("a.frd", text.replace(old, new, 1), "T")
            self.assertIn(words, error["message"])
            self.assertEqual(error["line"], line, error)


class Choice(ResultTest):
    def test_names_and_components(self):
        arrays = {"Nodal Stress (Pa)": STRESS, "strain": STRESS / 8, "U": FLOW, "u": HEAT}
        self.write("a.vtu", vtu(None, {"U": LOAD}, **arrays, plane=FLOW[:, :2]))
        for value, values in [
            ("U", FLOW),
            ("u", HEAT),
            ("STRAIN", STRESS / 8),
            ("nodal_stress", STRESS),
            ("U.y", FLOW[:, 1]),
            ("U.3", FLOW[:, 2]),
            ("U.magnitude", np.linalg.norm(FLOW, axis=1)),
            ("strain.zy", STRESS[:, 4] / 8),
            ("von Mises", mises(STRESS)),
            ("plane", FLOW * [1, 1, 0]),
            ("u, U.x, U.y", NUMBERS[:, :3]),
            ("strain.xy, strain.xx, strain.yy, strain.zz, strain.yz, strain.xz", STRESS / 8),
        ]:
            self.check("a.vtu", value, values)

    def test_a_stored_von_mises_value_comes_first(self):
        self.check(self.write("a.vtu", vtu(S=STRESS, S_Mises=HEAT)), "von Mises", HEAT)

    def test_the_order_of_a_tensor(self):
        for names, given, kept in [
            ("S11 S22 S33 S12 S13 S23", [0, 1, 2, 3, 5, 4], range(6)),
            ("XX YY XY", [0, 1, 3], [0, 1, 3]),
            ("", [0, 1, 2, 3], [0, 1, 2, 3]),
            ("", [0, 3, 3, 1], [0, 1, 3]),
            ("", [0, 3, 5, 3, 1, 4, 5, 4, 2], range(6)),
        ]:
            xml = Xml()
            more = " ".join(f'ComponentName{n}="{name}"' for n, name in enumerate(names.split()))
            data = f"<PointData>{xml.array('sigma', STRESS[:, given], more)}</PointData>"
            self.write("a.vtu", xml.file(xml.piece(POINTS, CELLS, data)))
            self.check("a.vtu", "", STRESS * np.isin(range(6), kept))
            last = max(kept)
            self.check("a.vtu", "sigma." + {3: "xy", 5: "xz"}[last], STRESS[:, last])

    def test_bookkeeping_is_no_value(self):
        ids = dict.fromkeys(["GlobalNodeId", "vtkOriginalPointIds", "node_id"], np.arange(9))
        self.check(self.write("a.vtu", vtu(**ids, SOLID=HEAT)), "", HEAT)

    def test_an_open_choice_lists_the_arrays(self):
        data = vtu(None, {"load": LOAD}, heat=HEAT, rgba=NUMBERS[:, :4])
        for value, words in [
            ("", "its arrays are 'heat', 'rgba' (4 components), 'load'"),
            ("heap", "Did you mean 'heat'?"),
            ("rgba", "neither a vector nor a tensor"),
            ("heat, heat", "1, 3 or 6"),
            ("heat, heat, load", "mixes point data and cell data"),
        ]:
            lines = self.use(self.write("a.vtu", data), value)
            pattern = '<pattern cell="c"><points field="f"/></pattern>'
            self.write("a.meso", document(*lines, pattern))
            error = self.fault("build", "a.meso", "-o", "a.stl", code="bad-field")
            self.assertIn(words, error["message"] + error["hint"])
            self.assertEqual(error["line"], 2)

    def test_places_with_no_value(self):
        top = np.arange(9) == 8
        for more in [
            {"t": np.where(top, np.nan, HEAT)},
            {"t": np.where(top, np.inf, HEAT), "vtkGhostType": (1 + 2 * top).astype("u1")},
            {"t": HEAT + 999 * top, "vtkValidPointMask": (~top).astype("i1")},
        ]:
            self.write("a.vtu", vtu(**more))
            self.assertEqual(self.check("a.vtu", "", HEAT[:8], POINTS[:8])["leftOut"], 1)
        self.write("a.vtu", vtu(None, {"t": LOAD, "vtkGhostType": np.array([32, 1], "u1")}))
        self.check("a.vtu", "", LOAD[1:], CENTRES[1:])
        for bad in np.where(top, np.inf, HEAT), np.where(top[:, None], [0, np.nan, 0], FLOW):
            error = self.refusal("a.vtu", vtu(t=bad), code="not-finite")
            self.assertIn("point 8, at 3, 1, 7", error["message"])
        self.assertIn("no value anywhere", self.refusal("a.vtu", vtu(t=HEAT * np.nan))["message"])

    def test_elements_remain_beside_places_with_no_value(self):
        xml = Xml()
        corners = CUBE[[0, 1, 3, 4]]
        middles = (corners[[0, 1, 2, 0, 1, 2]] + corners[[1, 2, 0, 3, 3, 3]]) / 2
        data = xml.section("PointData", t=[np.nan] * 6 + [1, 2, 3, 4])
        cells = [(24, [6, 7, 8, 9, *range(6)])]
        self.write("a.vtu", xml.file(xml.piece(np.vstack([middles, corners]), cells, data)))
        self.assertAlmostEqual(self.value_at("a.vtu", "t", (0.3, 0.1, 0.4)), 2.7, 4)

        points = grid(range(3), range(2), range(2))
        values = np.where(np.arange(12) == 0, np.nan, 1 + points @ [1, 2, 3])
        body = f'<Piece Extent="0 2 0 1 0 1">{xml.section("PointData", t=values)}</Piece>'
        self.write("a.vti", xml.file(body, "ImageData"))
        self.assertAlmostEqual(self.value_at("a.vti", "t", (1.3, 0.1, 0.4)), 3.7, 4)


class Damage(ResultTest):
    def test_a_file_that_is_cut_short(self):
        rows = {n + 1: point for n, point in enumerate(POINTS)}
        files = [("a.vtu", vtu(Xml(mode, "ZLib"), t=HEAT)) for mode in ("ascii", "binary", "raw")]
        sections = [*LEGACY_MESH, "POINT_DATA 9", "SCALARS t double", HEAT]
        files += [("a.vtk", legacy(*sections, binary=binary)) for binary in (False, True)]
        for form in 1, 2:
            frd = Frd(form).mesh(rows, [(1, range(1, 9))]).result("t", "D1 D2 D3", rows)
            files.append(("a.frd", frd.file()))
        for name, data in files:
            for size in len(data) // 3, len(data) * 2 // 3, len(data) - 10:
                with self.subTest(name, size=size):
                    error = self.refusal(name, data[:size])
                    self.assertTrue(error.get("line") or "at byte" in error["message"], error)

    def test_counts_that_the_file_cannot_hold(self):
        def image(side, head):
            xml = Xml("raw", "ZLib", 8)
            xml.appended = struct.pack(f"<{len(head)}Q", *head) + zlib.compress(bytes(99))
            array = '<DataArray type="UInt8" Name="t" format="appended" offset="0"/>'
            extent = f"1 {side} " * 3
            body = f'<Piece Extent="{extent}"><PointData>{array}</PointData></Piece>'
            return xml.file(body, "ImageData")

        points = "DATASET POLYDATA\nPOINTS {} float\n0 0 0"
        for name, data, code, words in [
            ("a.vti", image(100000, [1, 99, 0, 12]), "too-large", "points"),
            ("a.vti", image(10, [2**40, 2**40, 0]), "too-large", "unpacks to"),
            ("a.vti", image(1000, [1, 10**9, 0, 12]), "bad-field", "too short"),
            ("a.vtk", legacy(points.format(10**12)), "too-large", "points"),
            ("a.vtk", legacy(points.format(10**9)), "bad-field", "ends in POINTS"),
            ("a.vtk", legacy(points.format(10**9), binary=True), "bad-field", "ends in POINTS"),
        ]:
            self.assertIn(words, self.refusal(name, data, code=code)["message"])
