"""Small sound files of each kind, from which the fuzzer starts. Each function yields bytes."""

import base64
import io
import itertools
import lzma
import re
import struct
import zipfile
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CONFORMANCE = ROOT / "spec/conformance"

# A cube, with its corners in the order of a hexahedron, and a tetrahedron on four of them.
CUBE = [(x, y, z) for z in (0, 2) for x, y in ((0, 0), (2, 0), (2, 2), (0, 2))]
SQUARES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
TRIANGLES = [half for a, b, c, d in SQUARES for half in ((a, b, c), (a, c, d))]
TETRAHEDRON = [(0, 3, 1), (0, 1, 4), (0, 4, 3), (1, 3, 4)]


def flat(rows):
    return [number for row in rows for number in row]


def spaced(numbers):
    return " ".join(map(str, numbers))


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


def packed(form, numbers):
    return struct.pack(f"{form[0]}{len(numbers)}{form[1]}", *numbers)


def zipped(entries, method=zipfile.ZIP_DEFLATED):
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in entries.items():
                archive.writestr(zipfile.ZipInfo(name), content, method)
        return buffer.getvalue()


def meso(content):
    return f'<meso xmlns="urn:meso:1" version="1.0">\n{content}\n</meso>\n'


def document():
    for path in sorted(CONFORMANCE.rglob("*.meso")):
        yield path.read_bytes()
    text = meso('<!-- \xe9 --><?a b?><parameter name="a" value="1 &lt; &#50;"/>')
    yield text.encode("utf-16")
    yield ('<?xml version="1.0" encoding="windows-1252"?>\r\n' + text).encode("cp1252")
    yield b'<m:meso xmlns:m="urn:meso:1" xmlns:o="o" o:a="1" version="1.0"><o:b><![CDATA[<]]></o:b></m:meso>'  # noqa: E501


def package():
    for path in sorted(CONFORMANCE.rglob("*.mesoz")):
        yield path.read_bytes()
    text = meso('<field id="f" src="a/f.csv"/>\n<field id="g" src="..\\g.csv"/>')
    files = {"w/d/lattice.meso": text, "w/d/a/f.csv": "0,0,0,1", "w/g.csv": "", "__MACOSX/._w": ""}
    yield zipped(files)
    yield zipped(files, zipfile.ZIP_STORED)


def expression():
    pages = sorted(CONFORMANCE.glob("valid/*.meso")) + sorted(ROOT.glob("libmeso/cells/g*.meso"))
    for path in pages:
        yield from re.findall(rb'value="([^"]*\([^"]*)"', path.read_bytes())
    yield b"f(x) + g(p, 2).y / p.max|if(a < 1 and not a == 0, a^2, -a)|mix(a, f(b), 0.5)"
    yield b"if(kind == thin or x >= 1e3, thick, f(kind))|a"
    yield b"0, 1; x, .5; 2 * pi, atan2(y, z);"
    yield b"cross(p, (1, 2, 3)) * mod(x, 3) + random(x, 1) + smoothstep(0, 1, tan(y))"


def table():
    rows = [(*point, n + 0.5) for n, point in enumerate(CUBE)]
    yield ("x,y,z,s\n" + lines("{},{},{},{}", rows)).encode()
    yield lines("{} {} {}D+00 {}-03", rows[:5]).encode()
    text = "Stress\r\n\r\nX [\xb5m];Y [\xb5m];Z [\xb5m];s\r\n" + lines("{};{};{};{};", rows)
    yield text.replace(".", ",").encode("cp1252")
    numbered = [(n + 1, *row) for n, row in enumerate(rows)]
    head = "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\tStress (MPa)\n"
    yield (head + lines("{}\t{}\t{}\t{}\t{}", numbered)).encode("utf-16")
    head = "% Dimension: 3\n% Length unit: m\n% x   y   z   solid.mises (N/m^2) @ t=0\n"
    yield (head + lines("{}   {}   {}   {}", rows)).encode()
    head = "Field Output\n\n  Node Label  COORD.COOR1  COORD.COOR2  COORD.COOR3  S.Mises\n"
    head += "      @Loc 1  @Loc 1  @Loc 1  @Loc 1\n" + "-" * 40 + "\n"
    yield (head + lines(" {}  {}  {}  {}  {}", numbered) + "\n  Minimum  0  0  0  0.5\n").encode()
    yield ('\ufeffsep=,\n"x","y","a\n""b"""\n' + lines('"{0}",{1},"{3}"', rows[:4])).encode()
    head = 'TITLE="a"\nVARIABLES="x","y","z","s"\nZONE N=2,E=1,F=FEBLOCK,SOLUTIONTIME=1\n'
    zone = "0 1 0 1 0 1 5 6\n1 2\nZONE I=8 J=1 DATAPACKING=POINT SOLUTIONTIME=2\n"
    yield (head + zone + lines("{} {} {} {}", rows)).encode()
    frames = lines('"""a"",i,{},{},{},{}"', rows[:2]) + lines("a,j,{},{},{},{};;", rows[:2])
    yield ('"""Step"",Frame,x,y,z,s"\n' + frames).encode()
    yield ("x,y,z,vx,vy,vz\n" + lines("{},{},{},{},1,2", rows)).encode()
    yield ("x,y,z,sxx,syy,szz,sxy,syz,sxz\n" + lines("{},{},{},{},1,2,3,4,5", rows)).encode()


def npy_file(kind, shape, data, fortran=False, version=1):
    head = f"{{'descr': {kind!r}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n".encode()
    length = struct.pack("<H" if version == 1 else "<I", len(head))
    return b"\x93NUMPY" + bytes([version, 0]) + length + head + data


def npy():
    rows = flat((*point, n) for n, point in enumerate(CUBE))
    yield npy_file("<f8", (8, 4), packed("<d", rows))
    yield npy_file(">f4", (2, 2, 2, 3), packed(">f", rows[:24]), fortran=True, version=2)
    yield npy_file("|u1", (2, 2, 2), bytes(range(8)), version=3)
    yield npy_file("<f2", (3, 7), packed("<e", rows[:21]))
    columns = [("x", "<i2"), ("y", "<i2"), ("z", "<i2"), ("s", "<i2")]
    yield npy_file(columns, (8,), packed("<h", rows))
    yield npy_file([("p", "|i1", (3,)), ("s", "|b1")], (8,), bytes(rows))


def png_file(width, height, depth, colour, rows, interlace=0, **others):
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlace)
    chunks = {"IHDR": header, **others, "IDAT": zlib.compress(rows), "IEND": b""}
    result = b"\x89PNG\r\n\x1a\n"
    for name, data in chunks.items():
        body = name.encode() + data
        result += struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))
    return result


def png():
    for depth, colour, width in (1, 0, 1), (8, 0, 3), (16, 0, 6), (8, 4, 6), (8, 2, 9), (16, 6, 24):
        yield png_file(3, 2, depth, colour, bytes([0, *range(width)]) * 2)
    yield png_file(2, 1, 8, 3, b"\0\0\1", PLTE=bytes(range(6)), tRNS=b"\x80")
    yield png_file(2, 2, 8, 0, b"\0\1\0\2\0\3\4", 1, pHYs=struct.pack(">IIB", 1000, 2000, 1))


def vtk():
    def legacy(kind, *parts, version="3.0"):
        """A part is a line, or a type of `struct` and its numbers."""
        for binary in (False, True):
            text = f"# vtk DataFile Version {version}\ntitle\n{'BINARY' if binary else 'ASCII'}\n"
            result = f"{text}DATASET {kind}\n".encode()
            for part in parts:
                if isinstance(part, str):
                    result += part.encode()
                else:
                    result += packed(">" + part[0], part[1]) if binary else spaced(part[1]).encode()
                result += b"\n"
            yield result

    points = "POINTS 8 float", ("f", flat(CUBE))
    scalars = "POINT_DATA 8", "SCALARS s double 1", "LOOKUP_TABLE default", ("d", range(8))
    cells = "CELLS 2 14", ("i", [8, *range(8), 4, 0, 1, 3, 4]), "CELL_TYPES 2", ("i", [12, 10])
    tensors = "CELL_DATA 2", "TENSORS t float", ("f", range(18))
    yield from legacy("UNSTRUCTURED_GRID", *points, *cells, *scalars, *tensors)
    cells = "CELLS 2 4", "OFFSETS vtktypeint64", ("q", [0, 4]), "CONNECTIVITY vtktypeint64"
    cells += ("q", [0, 1, 3, 4]), "CELL_TYPES 1", ("i", [10])
    notes = "METADATA", "COMPONENT_NAMES", "a", "INFORMATION 1", "NAME A LOCATION B", "DATA 1 0\n"
    arrays = "POINT_DATA 8", "FIELD f 1", "s%20t 1 8 int", ("i", range(8)), *notes
    yield from legacy("UNSTRUCTURED_GRID", *points, *cells, *arrays, version="5.1")
    block = "DIMENSIONS 2 2 2"
    colours = "CELL_DATA 1", "COLOR_SCALARS c 3", ("B", [0, 1, 1])
    yield from legacy(
        "STRUCTURED_POINTS", block, "ORIGIN 0 0 0", "SPACING 1 1 1", *scalars, *colours
    )
    vectors = "POINT_DATA 8", "VECTORS v short", ("h", range(24))
    yield from legacy("STRUCTURED_GRID", block, *points, *vectors)
    axes = flat((f"{axis}_COORDINATES 2 float", ("f", [0, 1])) for axis in "XYZ")
    yield from legacy("RECTILINEAR_GRID", block, *axes, *scalars)
    faces = "POLYGONS 1 5", ("i", [4, 0, 1, 2, 3]), "TRIANGLE_STRIPS 1 5", ("i", [4, 4, 5, 7, 6])
    yield from legacy("POLYDATA", "FIELD f 1", "T 1 1 float", ("f", [1]), *points, *faces, *scalars)
    sizes = {3: 2, 7: 5, 11: 8, 13: 6, 14: 5, 22: 6, 24: 10, 25: 20, 26: 15, 29: 27}
    elements = {kind: [n % 8 for n in range(count)] for kind, count in sizes.items()}
    elements[42] = [6, *flat((4, *square) for square in SQUARES)]
    for kind, nodes in elements.items():
        cells = f"CELLS 1 {len(nodes) + 1}", ("i", [len(nodes), *nodes])
        parts = *points, *cells, "CELL_TYPES 1", ("i", [kind]), *scalars
        yield next(legacy("UNSTRUCTURED_GRID", *parts))


def lz4_literals(data):
    if len(data) < 15:
        return bytes([len(data) << 4]) + data
    return b"\xf0" + b"\xff" * ((len(data) - 15) // 255) + bytes([(len(data) - 15) % 255]) + data


def vtk_xml(kind, layout, form="ascii", compressor=None, order="<", header="I"):
    """`layout` is given a function that writes an array, and returns the dataset's contents."""
    types = {"f": "Float32", "d": "Float64", "i": "Int32", "q": "Int64", "B": "UInt8"}
    squeeze = {
        "ZLib": zlib.compress,
        "LZ4": lz4_literals,
        "LZMA": lambda data: lzma.compress(data, check=lzma.CHECK_NONE, preset=0),
    }
    appended = bytearray()

    def array(name, code, numbers, components=1):
        start = f'<DataArray type="{types[code]}" Name="{name}" NumberOfComponents="{components}"'
        if form == "ascii":
            return f'{start} format="ascii">{spaced(numbers)}</DataArray>\n'
        data = packed(order + code, numbers)
        parts = [packed(order + header, [len(data)]) + data]
        if compressor:
            blocks = [squeeze[compressor](data[n : n + 64]) for n in range(0, len(data), 64)]
            sizes = [len(blocks), 64, len(data) % 64, *map(len, blocks)]
            parts = [packed(order + header, sizes), b"".join(blocks)]
        data = b"".join(parts if form == "raw" else map(base64.b64encode, parts))
        if form == "binary":
            return f'{start} format="binary">{data.decode()}</DataArray>\n'
        appended.extend(data)
        return f'{start} format="appended" offset="{len(appended) - len(data)}"/>\n'

    text = f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0"'
    text += f' byte_order="{"Little" if order == "<" else "Big"}Endian"'
    text += f' header_type="UInt{32 if header == "I" else 64}"'
    text += f' compressor="vtk{compressor}DataCompressor"' if compressor else ""
    result = f"{text}>\n<{kind} {layout(array)}</Piece></{kind}>\n".encode()
    if appended:
        result += f'<AppendedData encoding="{form}">\n_'.encode() + appended + b"\n</AppendedData>"
    return result + b"</VTKFile>\n"


def vtu():
    def scalars(array):
        return f'<PointData Scalars="s">{array("s", "d", range(8))}</PointData>'

    def points(array):
        return f"{scalars(array)}<Points>{array('p', 'f', flat(CUBE), 3)}</Points>"

    def cells(array):
        return array("connectivity", "i", [*range(8), 0, 1, 3, 4]) + array("offsets", "q", [8, 12])

    def grid(array):
        return (
            f'><Piece NumberOfPoints="8" NumberOfCells="2">{points(array)}'
            f"<CellData>{array('t', 'f', range(12), 6)}</CellData>"
            f"<Cells>{cells(array)}{array('types', 'B', [12, 10])}</Cells>"
        )

    def surface(array):
        start = '><Piece NumberOfPoints="8" NumberOfPolys="2">'
        return f"{start}{points(array)}<Polys>{cells(array)}</Polys>"

    def polyhedron(array):
        faces = [4, *flat((3, *face) for face in TETRAHEDRON)]
        lists = {"connectivity": [0, 1, 3, 4], "offsets": [4], "types": [42]}
        lists |= {"faces": faces, "faceoffsets": [len(faces)]}
        return (
            f'><Piece NumberOfPoints="8" NumberOfCells="1">{points(array)}<Cells>'
            f"{''.join(array(name, 'i', numbers) for name, numbers in lists.items())}</Cells>"
        )

    def axes(array):
        three = "".join(array(axis, "f", [0, 1]) for axis in "xyz")
        return f"{block}{scalars(array)}<Coordinates>{three}</Coordinates>"

    block = 'WholeExtent="0 1 0 1 0 1"><Piece Extent="0 1 0 1 0 1">'
    image = f'Origin="0 0 0" Spacing="1 1 1" Direction="0 1 0 -1 0 0 0 0 1" {block}'
    yield vtk_xml("UnstructuredGrid", grid)
    yield vtk_xml("UnstructuredGrid", lambda array: f"{grid(array)}</Piece{grid(array)}", "raw")
    yield vtk_xml("UnstructuredGrid", polyhedron)
    yield vtk_xml("PolyData", surface)
    yield vtk_xml("RectilinearGrid", axes)
    yield vtk_xml("StructuredGrid", lambda array: block + points(array), "binary", None, ">", "Q")
    for form, compressor in itertools.product(
        ("binary", "raw", "base64"), (None, "ZLib", "LZ4", "LZMA")
    ):
        header = "Q" if form == "raw" else "I"
        yield vtk_xml("ImageData", lambda a: image + scalars(a), form, compressor, header=header)


def frd():
    for form, width in (0, 5), (1, 10), (2, 0), (3, 0):

        def rows(table, code, width=width):
            if not width:
                return b"".join(packed("<i", [n]) + packed(code, row) for n, row in table)
            text = (f" -1{n:{width}}" + "".join(f"{x:12.5E}" for x in row) for n, row in table)
            return ("\n".join(text) + "\n -3\n").encode()

        result = f"    1C\n    1UUSER\n    2C{8:30}{form:38}\n".encode()
        result += rows(list(enumerate(CUBE, 1)), "<d" if form == 3 else "<f")
        result += f"    3C{2:30}{min(form, 2):38}\n".encode()
        for number, kind, nodes in (1, 1, range(1, 9)), (2, 3, (1, 2, 4, 5)):
            if width:
                listed = "".join(f"{n:{width}}" for n in nodes)
                result += f" -1{number:{width}}{kind:5}    0    1\n -2{listed}\n".encode()
            else:
                result += packed("<i", [number, kind, 0, 1, *nodes])
        result += b" -3\n" if width else b""
        for name, parts in ("DISP", "D1 D2 D3"), ("STRESS", "SXX SYY SZZ SXY SYZ SZX"):
            names, extra = parts.split(), name == "DISP"
            text = f"    1PSTEP{1:26}{1:12}{1:12}\n"
            text += f"  100CL  101{1:12.5E}{8:12}{0:22}{1:5}{min(form, 2):12}\n"
            text += f" -4  {name:8}{len(names) + extra:5}    1\n"
            for n, part in enumerate(names):
                text += f" -5  {part:8}    1{2 if extra else 4:5}{n % 3 + 1:5}    0\n"
            text += " -5  ALL         1    2    0    0    1ALL\n" * extra
            values = [(n, range(n, n + len(names))) for n in range(1, 9)]
            result += text.encode() + rows(values, "<f")
        yield result + b" 9999\n"


def shells():
    """Points and triangles: sound, with a hole and a flipped triangle, nested, and overlapping."""
    yield CUBE, TETRAHEDRON
    yield CUBE, [TRIANGLES[1][::-1], *TRIANGLES[2:], TRIANGLES[5]]
    for scale, shift in (0.25, 0.5), (1, 1), (1, 2):
        other = [(x * scale + shift, y * scale + shift, z * scale + 0.5) for x, y, z in CUBE]
        yield CUBE + other, TRIANGLES + [(a + 8, c + 8, b + 8) for a, b, c in TETRAHEDRON]


def stl_text(facets):
    form = "facet normal 0 0 0\nouter loop\n" + "vertex {} {} {}\n" * 3 + "endloop\nendfacet"
    return f"solid a b\n{lines(form, facets)}endsolid a b\n"


def stl():
    for points, triangles in shells():
        facets = [flat(points[corner] for corner in triangle) for triangle in triangles]
        records = b"".join(struct.pack("<12x9f2x", *facet) for facet in facets)
        yield b"solid".ljust(80) + packed("<I", [len(facets)]) + records
        if len(facets) == 4:
            yield stl_text(facets).encode()
            yield (stl_text(facets) + stl_text([[-x for x in f] for f in facets])).encode()
            yield stl_text(facets).upper().replace("\n", "\r\n").encode("utf-16")


def obj():
    for points, triangles in shells():
        faces = [[corner - len(points) for corner in triangle] for triangle in triangles]
        yield (lines("v {} {} {}", points) + lines("f {} {} {}", faces)).encode()
    squares = [[corner + 1 for corner in square] for square in SQUARES]
    text = "# cube\no a\n" + lines("v {} {} {} 1", CUBE) + "vt 0 0\nvn 0 0 1\ng b\nusemtl m\n"
    yield (text + lines("f {}/1 {}//1 \\\n{}/1/1 {}", squares) + "o c\nf 1 2 3 7 8 5\n").encode()


def obj_lines():
    points = lines("v {} {} {}", CUBE)
    yield (points + "l 1 2/1 3 \\\n -1\n").encode()
    yield (points + "cstype bspline\ndeg 1\ncurv 0 2 1 2 3\nparm u 0 0 1 2 2\nend\n").encode()
    yield (points + "f 1 2 3 4\nf 1//1 5//1 6//1\n").encode()


def off():
    for points, triangles in shells():
        head = f"OFF\n{len(points)} {len(triangles)} 0\n"
        yield (head + lines("{} {} {}", points) + lines("3 {} {} {}", triangles)).encode()
    faces = lines("4 {} {} {} {} 0.5 0 0", SQUARES)
    yield ("COFF 8 6 12 # cube\n" + lines("{} {} {} 9 9 9 1", CUBE) + faces).encode()
    yield ("4nOFF\n3\n8 6 0\n" + lines("{} {} {} 2", CUBE) + faces).encode()
    faces = flat((4, *square, 0) for square in SQUARES)
    yield b"OFF BINARY\n" + packed(">i", [8, 6, 0]) + packed(">f", flat(CUBE)) + packed(">i", faces)


def ply():
    head = "ply\nformat {} 1.0\ncomment cube\nelement vertex 8\nproperty float x\n"
    head += "property double y\nproperty short z\nproperty uchar red\nelement {}\n"
    head += "property list uchar int vertex_indices\nend_header\n"
    points = lines("{} {} {} 9", CUBE)
    yield (head.format("ascii", "face 6") + points + lines("4 {} {} {} {}", SQUARES)).encode()
    yield (head.format("ascii", "tristrips 1") + points + "8 0 3 1 4 0 -1 0 4 3\n").encode()
    for order, name in ("<", "little"), (">", "big"):
        result = head.format(f"binary_{name}_endian", "face 6").encode()
        result += b"".join(struct.pack(order + "fdhB", *point, 9) for point in CUBE)
        yield result + b"".join(struct.pack(order + "B4i", 4, *square) for square in SQUARES)


def model(resources, items='<item objectid="1"/>'):
    space = "http://schemas.microsoft.com/3dmanufacturing"
    return (
        f'<model unit="inch" xmlns="{space}/core/2015/02" xmlns:p="{space}/production/2015/06" '
        f'xmlns:b="{space}/beamlattice/2017/02" xmlns:c="{space}/beamlattice/balls/2020/07" '
        f'requiredextensions="p b">\n<resources>\n{resources}</resources>\n'
        f"<build>\n{items}\n</build></model>"
    )


def three_mf():
    vertices = lines('<vertex x="{}" y="{}" z="{}"/>', CUBE[:5])
    triangles = lines('<triangle v1="{}" v2="{}" v3="{}"/>', TETRAHEDRON)
    start = f"<mesh><vertices>\n{vertices}</vertices>"
    solid = f'<object id="1" name="a" type="model">{start}<triangles>\n{triangles}</triangles>'
    solid += "</mesh></object>\n"
    yield zipped({"3D/3dmodel.model": model(solid)})

    beams = f'<object id="2">{start}<b:beamlattice radius="1" minlength="0.1" cap="butt" '
    beams += 'clippingmode="inside" clippingmesh="1" c:ballmode="mixed" c:ballradius="2">\n'
    beams += '<b:beams>\n<b:beam v1="0" v2="1" r1="1" r2="2" cap1="sphere"/>\n</b:beams>'
    beams += '<c:balls>\n<c:ball vindex="0" r="3"/>\n</c:balls></b:beamlattice></mesh></object>\n'
    yield zipped({"3D/3dmodel.model": model(solid + beams, '<item objectid="2"/>')})

    moved = 'objectid="1" transform="1 0 0 0 -1 0 0 0 1 5 0 0"'
    group = f'<object id="1"><components>\n<component p:path="/3D/b%20.model" {moved}/>\n'
    group += "</components></object>\n"
    kind = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"
    relations = f'<Relationships><Relationship Target="/a.model" Type="{kind}"/></Relationships>'
    parts = {"a.model": model(group, f"<item {moved}/>"), "3D/b%20.model": model(solid)}
    yield zipped({"_rels/.rels": relations, **parts}, zipfile.ZIP_STORED)

    # The projects of slicers.
    setting = '<metadatagroup><metadata name="cura:infill_mesh">false</metadata></metadatagroup>'
    group = f'<object id="2">{setting}<components>\n' + f"<component {moved}/>\n" * 2
    group = model(f"{solid}{group}</components></object>\n", '<item objectid="2"/>')
    volumes = '<object id="1">\n<volume firstid="0" lastid="1">\n<metadata key="name" value="a"/>'
    volumes += '</volume>\n<volume firstid="2" lastid="3">\n'
    volumes += '<metadata key="volume_type" value="NegativeVolume"/></volume></object>'
    parts = '<object id="2">\n<part id="1"/>\n<part id="1" subtype="negative_part"/>\n</object>'
    project = '{"objects": [{"id": 2, "volumes": [{"id": 1, "type": "SupportBlocker"}]}]}'
    for name, text in {
        "Slic3r_PE_model.config": f"<config>{volumes}</config>",
        "model_settings.config": f"<config>{parts}</config>",
        "PrusaSlicer3_project.json": project,
    }.items():
        yield zipped({"3D/3dmodel.model": group, f"Metadata/{name}": text})


def iges():
    head = ["1H,,1H;,1Ha,1Ha,1Ha,1Ha,32,38,6,308,15,", "1Ha,1.,2,2HMM,1,1.,0H,1E-6,2.;"]
    entities = {110: "0.,0.,0.,1.,2.5D0,+3.", 406: "1,4Ha,;b", 0: "", 408: "3,0.,0.,0.,1."}
    entries, parameters = [], []
    for n, (kind, values) in enumerate(entities.items()):
        entries.append(f"{kind:8}{n + 1:8}{0:8}{0:8}{0:8}{0:8}{0:8}{0:8}00010000")
        entries.append(f"{kind:8}{0:8}{0:8}{1:8}{0:8}")
        parameters.append(f"{kind},{values};".ljust(64) + f"{2 * n + 1:8}")
    sections = {"S": ["start"], "G": head, "D": entries, "P": parameters, "T": ["S1G2D8P4"]}
    text = "".join(
        f"{line:72}{letter}{n:7}\n"
        for letter, section in sections.items()
        for n, line in enumerate(section, 1)
    )
    yield text.encode()
    yield text.replace("\n", "").encode()
    yield text.replace(",", "/").replace(";", "#").replace("\n", "\r\n").encode()


def brep():
    """A letter after a number gives its type in the binary form, where the default is `i`."""
    axes, knots = "0d 0d 0d 0d 0d 1d 1d 0d 0d 0d 1d 0d", "0d 2 1d 2"
    sections = {
        "Locations": [f"1B {axes}", "2B 1 2 0"],
        "Curve2ds": ["8B 0d 1d 1B 0d 0d 1d 0d"],
        "Curves": [f"2B {axes} 1d", f"7B 0B 0B 1H 2 2 0d 0d 0d 1d 1d 1d {knots}"],
        "Polygon3D": ["1 1B 0d 1d 2d 3d 0d"],
        "PolygonOnTriangulations": ["2 1 2 0d 1B 0d 1d"],
        "Surfaces": [f"11B 1d 1B {axes}", f"9B 0B 0B 0B 0B 1H 1H 2 2 2 2 {axes} {knots} {knots}"],
        "Triangulations": ["1 1 0B 0d 1d 2d 3d 1 1 1"],
    }
    # The kind in both forms, the geometry, and what ends it in text and in binary.
    shapes = [
        ("Ve", "7B", "1d 0d 0d 0d", "0 0", "0B"),
        ("Ed", "6B", "1d 1B 1B 0B 1B 1 0 0d 1d 2B 1 1 0 0d 1d 6B 1 1 0", "0", "0B"),
        ("Fa", "4B", "0B 1d 1 2", "2 1", "2B 1"),
        ("Co", "0B", "", "", ""),
    ]

    def plain(words):
        return re.sub("[dBH]", "", words).encode() + b"\n"

    def stored(words):
        numbers = re.findall(r"(\d+)(\w?)", words)
        return b"".join(packed("<" + (code or "i"), [int(digits)]) for digits, code in numbers)

    text, binary = b"CASCADE Topology V1, (c)\n", b"Open CASCADE Topology V1 (c)\n"
    for name, entries in {**sections, "TShapes": []}.items():
        heading = f"{name} {len(entries or shapes)}\n".encode()
        text += heading + b"".join(map(plain, entries))
        binary += heading + b"".join(map(stored, entries))
    for n, (name, kind, geometry, text_end, binary_end) in enumerate(shapes):
        text += f"{name}\n".encode() + plain(f"{geometry} {text_end}\n0101000")
        text += plain(f"+{5 - n} 0 *" if n else "*")
        binary += stored(f"{kind} {geometry} {binary_end}") + bytes(7)
        binary += stored(f"0B {5 - n} 0" if n else "") + b"*"
    yield text + b"+1 0\n"
    yield binary + stored("0B 1 0")


def sdf():
    yield b"-s 2/60 box gyroid"
    yield b"sphere scale 5,5,5 gyroid shell 0.8 scale 4,4,4 -o ball.stl"
    yield b"cylinder rotate pi/2 1,0,0 cylinder intersection\r\nerode 0.1 translate 1,2,3"
    yield b"part.stl dilate 1 sphere complement difference box union -- -sin(x)+y*z shell 1"
    yield b"box 0.5 union shell 0.2 shell 0.1 scale -1,2,3 p-surface dilate 0.1 @words"
    yield "box sphere\u00a0scale 1.2 difference".encode("utf-16")
