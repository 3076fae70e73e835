"""Mesh files as programs and people write them, and the bodies in them."""

import io
import struct
import zipfile

import numpy as np
from support import CommandTest, document
from test_polygons import FACES, OBJ, OFF, PLY, POINTS, binary_ply, counted, ply_header, rows

CORNERS = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)])
SIDES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
TRIANGLES = [[a, *pair] for a, b, c, d in SIDES for pair in ((b, c), (c, d))]
SPACE = "http://schemas.microsoft.com/3dmanufacturing"


def cube(size, at=0):
    """Its triangles. One of a negative size faces inwards."""
    return (CORNERS * size + np.array(at, dtype=float))[TRIANGLES]


def binary_stl(triangles, count=None, order="<", header=b"solid \xff"):
    data = header.ljust(80) + struct.pack(f"{order}I", len(triangles) if count is None else count)
    return data + b"".join(struct.pack(f"{order}12fH", 0, 0, 0, *t.flat, 0) for t in triangles)


def text_stl(facets, name="", vertex="vertex {:e} {:e} {:e}\n"):
    loops = ("".join(vertex.format(*corner) for corner in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{body}endsolid {name}\n"


def obj_faces(faces):
    return "".join(rows(face, "v ") + rows([range(-len(face), 0)], "f ") for face in faces)


def binary_off(keyword, order, extras, colours):
    data = keyword + b" BINARY\n" + struct.pack(f"{order}3i", 12, 8, 0)
    data += b"".join(struct.pack(f"{order}{3 + extras}f", *p, *[0.5] * extras) for p in POINTS)
    return data + b"".join(struct.pack(f"{order}{len(f)}i", *f) + colours for f in counted(FACES))


def mesh(number, triangles, attributes="", content=""):
    points, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>\n'.format(*p) for p in points)
    faces = "".join(
        '<triangle v1="{}" v2="{}" v3="{}"/>\n'.format(*t) for t in corners.reshape(-1, 3)
    )
    return (
        f'<object id="{number}" {attributes}>{content}<mesh><vertices>\n{vertices}</vertices>'
        f"<triangles>\n{faces}</triangles></mesh></object>"
    )


def use(number, x=0, more="", tag="component", axes="1 0 0 0 1 0 0 0 1"):
    return f'<{tag} objectid="{number}" transform="{axes} {x} 0 0" {more}/>'


def item(number, x=0, **options):
    return use(number, x, tag="item", **options)


def group(number, *components, name=""):
    content = "".join(components)
    return f'<object id="{number}" name="{name}"><components>{content}</components></object>'


def model(resources, items='<item objectid="1"/>', attributes=""):
    return (
        f'<model xmlns="{SPACE}/core/2015/02" xmlns:p="{SPACE}/production/2015/06" {attributes}>'
        f"<resources>{resources}</resources><build>{items}</build></model>"
    )


def relations(target):
    return (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="a" Target="{target}" Type="{SPACE}/2013/01/3dmodel"/></Relationships>'
    )


class Stream(io.BytesIO):
    """Makes zipfile put the size of each entry after its bytes."""

    def seek(self, *_):
        raise OSError


def zipped(files, streamed=False):
    data = Stream() if streamed else io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            with archive.open(name, "w", force_zip64=streamed) as entry:
                entry.write(content if isinstance(content, bytes) else content.encode())
    return data.getvalue()


def package(text, more=None):
    return zipped({"_rels/.rels": relations("/3D/a.model"), "3D/a.model": text, **(more or {})})


class MeshFileTest(CommandTest):
    def measure(self, name, content, *options):
        return self.report("measure", self.write(name, content), "--quick", *options)

    def assert_all_give(self, files, volume, area):
        for name, content in files.items():
            with self.subTest(name):
                report = self.measure(name, content)
                self.assertEqual(report["diagnostics"], [])
                self.assert_near(report["volume"], volume, 1e-9)
                self.assert_near(report["area"], area, 1e-9)

    def assert_refused(self, name, content, cause, code="bad-part"):
        with self.subTest(cause):
            error = self.fault("measure", self.write(name, content), code=code)
            self.assertIn(cause, error["message"])

    def assert_bodies(self, name, content, expected):
        with self.subTest(name):
            bodies = self.measure(name, content)["bodyList"]
            self.assertEqual([(b["name"], round(b["volume"], 6)) for b in bodies], expected)


class Forms(MeshFileTest):
    def test_stl(self):
        box = cube(2, -1.5)
        text = text_stl(box, "a")
        files = {
            "Größe 2 é.STL": binary_stl(box),
            "low.stl": binary_stl(box, count=5),
            "padded.stl": binary_stl(box, count=0) + bytes(340),
            "filled.stl": binary_stl(box) + b"\xff" * 100,
            "noted.stl": binary_stl(box) + b"1234 5678 " * 10,
            "big.stl": binary_stl(box, order=">"),
            "joined.stl": binary_stl(box[:7]) + binary_stl(box[7:]),
            "columns.stl": text_stl(box, vertex="vertex {: e}{: e}{: e}\n"),
            "commas.stl": text_stl(box, vertex="vertex {:f},{:f},{:f}\n"),
            "comments.stl": "# by hand\n"
            + text.replace("endfacet", "endfacet // next")
            + "Done.\n",
            "tight.stl": text.replace("solid a", "solid_a").replace("facet n", "facetn"),
            "zeros.stl": text.replace("solid a", "solid a\0\0\0"),
        }
        self.assert_all_give(files, 8, 24)

    def test_off_and_ply(self):
        header = ply_header("ascii")
        vertices = header[header.index("element vertex") : header.index("element face")]
        faces_first = header.replace(vertices, "element none 0\n").replace(
            "\nend_", f"\n{vertices}end_"
        )
        scan = ply_header("ascii").replace("vertex 12", "vertex 13")
        files = {
            "geomview.off": binary_off(b"OFF", ">", 0, bytes(4)),
            "colours.off": binary_off(b"CNOFF", ">", 7, struct.pack(">i3f", 3, 1, 0, 0)),
            "openmesh.off": binary_off(b"OFF", "<", 0, b""),
            "one line.off": OFF.replace("\n", " "),
            "counted.off": OFF.replace("OFF", "nOFF\n3"),
            "qhull.off": OFF.replace("OFF", "3"),
            "faces first.ply": faces_first + rows(counted(FACES)) + rows(POINTS),
            "path.ply": PLY.replace("here\n", "C:\\scans\\\n").replace("_indices", "_index"),
            "scan.ply": scan + rows(POINTS) + "nan 1.#QNAN -nan(ind)\n" + rows(counted(FACES)),
            "padded.ply": binary_ply("<", "binary_little_endian") + bytes(99),
            "marks.obj": OBJ + "f 1 2\nusemtl \\\n\0\0\0",
            "polygons.stl": text_stl([[POINTS[n] for n in face] for face in FACES]),
        }
        self.assert_all_give(files, 10, 34)

    def prism(self, outline):
        low, high = ([(x, y, z) for x, y in outline] for z in (0, 1))
        walls = [[low[n - 1], low[n], high[n], high[n - 1]] for n in range(len(outline))]
        return [low[::-1], high, *walls]

    def test_polygon_that_reaches_out_to_a_hole(self):
        outline = [(0, 0), (4, 0), (4, 4), (0, 4), (0, 0), (1, 1), (1, 3), (3, 3), (3, 1), (1, 1)]
        faces = self.prism(outline)
        del faces[7], faces[2]
        self.assert_all_give({"a.obj": obj_faces(faces)}, 12, 48)

    def test_polygon_with_many_dents(self):
        teeth = [(n + dx, y) for n in range(2000) for dx, y in ((0, 1), (0, 9), (0.5, 9), (0.5, 1))]
        faces = self.prism([(0, 0), (1999.5, 0), *teeth[::-1]])
        volume, rim = 1999.5 + 2000 * 4, 2 * 1999.5 + 2 + 2000 * 16
        self.assert_all_give({"a.obj": obj_faces(faces)}, volume, 2 * volume + rim)

    def test_quad_that_is_not_flat_is_split_from_its_first_corner(self):
        points = CORNERS * 3.0
        points[4, 2] += 1
        self.assertAlmostEqual(self.measure("a.obj", obj_faces(points[SIDES]))["volume"], 30)

    def test_file_that_may_be_cut_short_gets_one_warning(self):
        two = np.concatenate([cube(2), cube(1, 5)])
        for name, content in {
            "a.stl": text_stl(two[:12]).removesuffix("endsolid \n"),
            "b.stl": binary_stl(two, count=0)[: 84 + 50 * 12 + 20],
            "a.obj": obj_faces(two[:12]) + rows(two[12], "v "),
            "b.obj": OBJ[:-4],
            "a.off": OFF[:-2],
        }.items():
            with self.subTest(name):
                (warning,) = self.measure(name, content)["diagnostics"]
                self.assertIn("may be cut short", warning["message"])

    def test_refusals_name_the_cause(self):
        cloud = ply_header("ascii").replace("face 8", "face 0") + rows(POINTS)
        huge = binary_ply("<", "binary_little_endian").replace(b"vertex 12", b"vertex 4000000000")
        for name, content, cause in [
            ("a.stl", PLY, "holds PLY, not STL"),
            ("a.stl", package(model(mesh(1, cube(1)))), "holds 3MF, not STL"),
            ("a.stl", "<!DOCTYPE html><html>", "a web page"),
            ("a.stl", "version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
            ("a.obj", OFF, "holds OFF, not OBJ"),
            ("a.off", "# cube\n" + OBJ, "holds OBJ, not OFF"),
            ("a.ply", "ISO-10303-21;\nHEADER;", "holds STEP"),
            ("a.3mf", binary_stl(cube(1)), "holds STL, not 3MF"),
            ("a.obj", "", "is empty"),
            ("a.ply", cloud, "12 vertices and no faces"),
            ("a.ply", huge, "promises 4000000000"),
            ("a.off", binary_off(b"OFF", ">", 0, bytes(4))[:-9], "promises 8 faces and has 7"),
            ("a.obj", OBJ.replace("v 1 1 0", "v 1 nan 0"), "vertex 3 has a coordinate"),
            ("a.obj", OBJ + "call more.obj\n", "another file"),
        ]:
            self.assert_refused(name, content, cause)


class Packages(MeshFileTest):
    def test_forms(self):
        box = mesh(1, cube(2))
        text = model(box)
        prefixed = text.replace("<", "<c:").replace("<c:/", "</c:").replace("xmlns=", "xmlns:c=")
        apart = model(group(1, use(1, more='p:path="/3d/%C3%A9%20B.model"')))
        files = {
            "mirrored.3MF": package(model(box, item(1, axes="-1 0 0 0 1 0 0 0 1"))),
            "prefixed.3mf": package(prefixed),
            "wide.3mf": package(text.encode("utf-16")),
            "spelled.3mf": package(
                text.replace('x="2.0"', "x = ' +2e0 '")
                .replace('v3="2"/>', 'v3="2" pid="4"></triangle>')
                .replace("<triangles>", '<triangles><!-- <triangle v1="0" v2="3" v3="5"/> -->')
            ),
            "apart.3mf": package(apart, {"3D/é b.MODEL": model(box, "")}),
            "streamed.3mf": zipped({"3D/3dmodel.model": text}, streamed=True),
            "again.3mf": zipped(
                {
                    "My part/_rels/.rels": relations("3D/a.model"),
                    "My part/3D/a.model": text,
                    "__MACOSX/My part/3D/._a.model": "x",
                }
            ),
            "hidden.3mf": zipped({"part/3D/only.model": text}),
            "pieces.3mf": zipped(
                {
                    "3D/3dmodel.model/[1].last.piece": text[99:],
                    "3D/3dmodel.model/[0].piece": text[:99],
                }
            ),
        }
        self.assert_all_give(files, 8, 24)

    def test_units(self):
        units = {"micron": 1e-3, "centimeter": 10, "inch": 25.4, "foot": 304.8, "meter": 1000}
        for unit, size in units.items():
            text = model(mesh(1, cube(1)), attributes=f'unit="{unit}"')
            self.assert_all_give({f"{unit}.3mf": package(text)}, size**3, 6 * size**2)

    def test_transforms_apply_from_the_inside_out(self):
        resources = (
            mesh(1, cube(1)) + group(2, use(1, 3)) + group(3, use(2, axes="0 1 0 -1 0 0 0 0 2"))
        )
        report = self.measure("a.3mf", package(model(resources, item(3, 10))))
        self.assert_bounds(report["bounds"], [[9, 3, 0], [10, 4, 2]], 1e-9)

    def test_refusals(self):
        box = mesh(1, cube(1))
        doubling = box + "".join(group(n + 1, use(n), use(n, 2**n)) for n in range(1, 60))
        self.assert_refused("a.3mf", package(model(doubling, item(60))), "places", "too-large")
        self.assert_refused("a.3mf", package(model(box + "<a/>" * 5_000_000)), "tags", "too-large")
        chain = box + "".join(group(n + 1, use(n)) for n in range(1, 120))
        stale = '<config><object id="1"><volume firstid="0" lastid="99">'
        stale += '<metadata key="modifier" value="1"/></volume></object></config>'
        for content, cause in [
            (package(model(chain, item(60) + item(120))), "more than 100 objects"),
            (package(model(group(1, use(2)) + group(2, use(1)))), "part of itself"),
            (
                package(model(box.replace('v1="0" v2="6"', 'v1="0" v2="8"'))),
                "line 12 of 3D/a.model",
            ),
            (package(model(box, "\n" + item(7))), "line 24 of 3D/a.model: <item>"),
            (package(model(mesh(1, cube(1), 'type="support"'))), "supports"),
            (package(model(box), {"Metadata/Slic3r_PE_model.config": stale}), "slicer's list"),
        ]:
            self.assert_refused("a.3mf", content, cause)

    def test_preview_gets_a_warning(self):
        text = model(mesh(1, cube(1), 'p:modelresolution="lowres"'))
        (warning,) = self.measure("a.3mf", package(text))["diagnostics"]
        self.assertIn("stand-in", warning["message"])


class Slicers(MeshFileTest):
    """A block of 1000 with a second volume, of which 48 lie in the block."""

    VOLUMES = (cube(10), cube(4, (3, 3, 7)))

    def prusa(self, kind):
        volumes = "".join(
            f'<volume firstid="{12 * n}" lastid="{12 * n + 11}">'
            f'<metadata type="volume" key="name" value="v{n}"/>'
            f'<metadata type="volume" key="volume_type" value="{each}"/></volume>'
            for n, each in enumerate(["ModelPart", kind])
        )
        config = f'<config><object id="1">{volumes}</object></config>'
        text = model(mesh(1, np.concatenate(self.VOLUMES)))
        return package(text, {"Metadata/Slic3r_PE_model.config": config})

    def prusa3(self, kind):
        text = model(mesh(2, self.VOLUMES[0]) + mesh(3, self.VOLUMES[1]) + group(1, use(2), use(3)))
        project = '{"objects": [{"id": 1, "volumes": [{"id": 2}, {"id": 3, "type": "KIND"}]}]}'
        return package(text, {"Metadata/PrusaSlicer3_project.json": project.replace("KIND", kind)})

    def bambu(self, kind):
        config = '<config><object id="3"><metadata key="name" value="Block"/>'
        config += (
            f'<part id="1" subtype="normal_part"/><part id="2" subtype="{kind}"/></object></config>'
        )
        path = 'p:path="/3D/b.model"'
        meshes = model(mesh(1, self.VOLUMES[0]) + mesh(2, self.VOLUMES[1], 'type="other"'), "")
        text = model(group(3, use(1, more=path), use(2, more=path)), item(3))
        return package(text, {"3D/b.model": meshes, "Metadata/model_settings.config": config})

    def test_modifiers_are_no_material(self):
        setting = '<metadatagroup><metadata name="cura:infill_mesh">True</metadata></metadatagroup>'
        cura = mesh(1, self.VOLUMES[0]) + mesh(2, self.VOLUMES[1], content=setting)
        files = {
            "prusa.3mf": self.prusa("ParameterModifier"),
            "prusa3.3mf": self.prusa3("SupportBlocker"),
            "bambu.3mf": self.bambu("modifier_part"),
            "cura.3mf": package(model(cura, item(1) + item(2))),
        }
        self.assert_all_give(files, 1000, 600)

    def test_negative_volumes_are_taken_away(self):
        kind = "NegativeVolume"
        for content in (self.prusa(kind), self.prusa3(kind), self.bambu("negative_part")):
            report = self.measure("a.3mf", content, "--body", "1")
            self.assert_near(report["volume"], 952, 0.005)
            self.assert_bounds(report["bounds"], [[0, 0, 0], [10, 10, 10]])

    def test_several_open_volumes_get_one_warning(self):
        self.VOLUMES = tuple(volume[1:] for volume in self.VOLUMES)
        (warning,) = self.measure("a.3mf", self.bambu("negative_part"))["diagnostics"]
        self.assertEqual(warning["message"].count("closed 1 hole"), 2)

    def test_volumes_are_bodies(self):
        self.assert_bodies("a.3mf", self.prusa("ModelPart"), [("v0", 1000), ("v1", 64)])


class Bodies(MeshFileTest):
    def test_solids_of_an_stl(self):
        text = text_stl(cube(-1, 2), "void") + text_stl(cube(3), "Gehäuse 1")
        text += text_stl(cube(2, 5)[:4], "lid/top") + text_stl(cube(2, 5)[4:], "lid/rest")
        expected = [("Gehäuse 1", 26), ("lid", 8)]
        self.assert_bodies("a.stl", text.encode("cp1252"), expected)
        self.assert_bodies("b.stl", text.replace("\n", " ").encode("utf-16"), expected)

    def test_objects_and_groups_of_an_obj(self):
        text = "o Body#1\ng top\n" + obj_faces(cube(2)[:4]) + "g rest\n" + obj_faces(cube(2)[4:])
        text += "o pins\ng a\n" + obj_faces(cube(1, (2, 0, 0))) + "g b\n" + obj_faces(cube(3, 9))
        self.assert_bodies("a.obj", text, [("Body#1", 8), ("pins/a", 1), ("pins/b", 27)])
        self.assertAlmostEqual(self.measure("a.obj", text, "--body", "pins")["volume"], 28)

    def test_names_that_freecad_has_escaped(self):
        text = "o Geh\\xe4use\\u8f6e\n" + obj_faces(cube(2))
        text += "o c:\\x41\\users\\x\n" + obj_faces(cube(1, 5))
        self.assert_bodies("a.obj", text, [("Gehäuse轮", 8), ("c:\\x41\\users\\x", 1)])

    def test_connected_bodies_keep_their_voids(self):
        shells = [cube(1, 3), cube(2, 20), cube(7), cube(-3, 5), cube(-0.5, 21)]
        expected = [("", 1), ("", 8 - 0.125), ("", 343 - 27)]
        self.assert_bodies("a.stl", binary_stl(np.concatenate(shells)), expected)
        self.assert_bodies("a.3mf", package(model(mesh(1, np.concatenate(shells)))), expected)

    def test_items_and_components_of_a_3mf(self):
        resources = mesh(1, cube(1), 'name="wheel"') + mesh(2, cube(2), 'name="seat"')
        resources += group(3, use(1), use(1, 3), use(2, 6), name="car")
        content = package(model(resources, item(3, 10) + item(2), 'unit="centimeter"'))
        expected = [("car/wheel", 1e3), ("car/wheel", 1e3), ("car/seat", 8e3), ("seat", 8e3)]
        self.assert_bodies("a.3mf", content, expected)
        self.write(
            "a.meso",
            document('<macrostructure id="m"><import src="a.3mf" body="2"/></macrostructure>'),
        )
        self.assert_bounds(self.report("measure", "a.meso")["bounds"], [[130, 0, 0], [140, 10, 10]])
