"""Writes small IGES, STEP and BREP files of boxes, entity by entity."""

import itertools
import struct

import numpy as np


def sides(low, high):
    """The corners of each side of a box, anticlockwise from outside."""
    low, size = np.array(low, float), np.subtract(high, low)
    result = []
    for axis, side in itertools.product(range(3), (0, 1)):
        square = [(0, 0), (1, 0), (1, 1), (0, 1)][:: 1 if side else -1]
        result.append([low + np.roll([side, u, v], axis) * size for u, v in square])
    return result


def topology(low, high):
    """Vertices, edges as pairs of them, and each side as its edges with their senses."""
    vertices, edges, loops = [], [], []
    for side in sides(low, high):
        corners = [tuple(map(float, corner)) for corner in side]
        vertices += [corner for corner in corners if corner not in vertices]
        numbers = [vertices.index(corner) for corner in corners]
        pairs = list(zip(numbers, numbers[1:] + numbers[:1], strict=True))
        edges += [pair for pair in pairs if pair[::-1] not in edges]
        loops.append([(edges.index(p if p in edges else p[::-1]), p in edges) for p in pairs])
    return np.array(vertices), edges, loops


def frame(side):
    """The normal of a side, and the direction of its first edge."""
    x, y = side[1] - side[0], side[3] - side[0]
    return np.cross(x, y) / np.linalg.norm(np.cross(x, y)), x / np.linalg.norm(x)


def hollerith(text):
    return f"{len(text)}H{text}"


class Iges:
    def __init__(self, flag=2, unit="MM"):
        self.unit = [flag, hollerith(unit)]
        self.entities = []

    def add(self, kind, *parameters, form=0, status="00010000", matrix=0, label=""):
        self.entities.append((kind, parameters, form, status, matrix, label))
        return 2 * len(self.entities) - 1

    def matrix(self, rows):
        return self.add(124, *np.ravel(rows).astype(float))

    def face(self, corners, status="00000000", margin=0.2):
        """A trimmed surface: a bilinear patch that is larger than its outline."""
        a, b, _, d = corners
        span = (-margin, 1 + margin)
        poles = [a + (b - a) * u + (d - a) * v for v in span for u in span]
        knots = [0.0, 0.0, 1.0, 1.0] * 2
        surface = self.add(
            128, 1, 1, 1, 1, 0, 0, 1, 0, 0, *knots, *[1.0] * 4, *np.ravel(poles), 0.0, 1.0, 0.0, 1.0
        )
        lines = [self.add(110, *corners[n], *corners[(n + 1) % 4]) for n in range(4)]
        outline = self.add(142, 0, surface, 0, self.add(102, 4, *lines), 2)
        return self.add(144, surface, 1, 0, outline, status=status)

    def faces(self, low, high, **options):
        return [self.face(side, **options) for side in sides(low, high)]

    def solid(self, low, high, status="00000000", **options):
        points, pairs, loops = topology(low, high)
        vertices = self.add(502, 8, *points.ravel(), form=1)
        rows = [
            (self.add(110, *points[a], *points[b]), vertices, a + 1, vertices, b + 1)
            for a, b in pairs
        ]
        edges = self.add(504, 12, *itertools.chain(*rows), form=1)
        faces = []
        for side, loop in zip(sides(low, high), loops, strict=True):
            normal, x = frame(side)
            parts = self.add(116, *side[0], 0), self.add(123, *normal), self.add(123, *x)
            uses = [(0, edges, edge + 1, int(forward), 0) for edge, forward in loop]
            outline = self.add(508, 4, *itertools.chain(*uses), form=1)
            faces += [self.add(510, self.add(190, *parts, form=1), 1, 1, outline, form=1), 1]
        return self.add(186, self.add(514, 6, *faces, form=1), 1, 0, status=status, **options)

    def definition(self, name, *members):
        return self.add(308, 0, hollerith(name), len(members), *members, status="00000200")

    def instance(self, definition, at, scale=1.0, status="00000000", **options):
        return self.add(408, definition, *map(float, at), scale, status=status, **options)

    def text(self, comma=",", semicolon=";"):
        def lines(parameters, width):
            result = [""]
            for n, parameter in enumerate(parameters):
                word = f"{parameter}{comma if n + 1 < len(parameters) else semicolon}"
                if len(result[-1] + word) > width:
                    result.append("")
                result[-1] += word
            return result

        name, date = hollerith("test"), hollerith("20240101.120000")
        head = [hollerith(comma), hollerith(semicolon), *[name] * 4, 32, 38, 6, 308, 15, name, 1.0]
        sections = {"S": ["Boxes"], "D": [], "P": []}
        sections["G"] = lines([*head, *self.unit, 1, 1.0, date, "1.0D-7", 0.0, "", "", 11, 0], 72)
        for kind, parameters, form, status, matrix, label in self.entities:
            own, number = lines([kind, *parameters], 64), len(sections["D"]) + 1
            first = [kind, len(sections["P"]) + 1, 0, 0, 0, 0, matrix, 0, status]
            second = [kind, 0, 0, len(own), form, "", "", label, 0]
            sections["D"] += ["".join(f"{field:>8}" for field in row) for row in (first, second)]
            sections["P"] += [f"{line:<64}{number:8}" for line in own]
        sections["T"] = ["".join(f"{key}{len(sections[key]):7}" for key in "SGDP")]
        rows = [(key, n, line) for key in "SGDPT" for n, line in enumerate(sections[key], 1)]
        return "".join(f"{line:<72}{key}{n:7}\n" for key, n, line in rows)


class Step:
    """Products are pairs of a product definition and its representation."""

    def __init__(self, schema="AUTOMOTIVE_DESIGN"):
        self.schema = schema
        self.entities = []
        self.application = self.add("APPLICATION_CONTEXT('design')")
        self.origin = self.placement((0, 0, 0))

    def add(self, text):
        self.entities.append(f"#{len(self.entities) + 1}={text};\n")
        return f"#{len(self.entities)}"

    def triple(self, kind, values):
        return self.add(f"{kind}('',({','.join(f'{value:.6f}' for value in values)}))")

    def placement(self, at, z=(0, 0, 1), x=(1, 0, 0)):
        axes = ",".join(self.triple("DIRECTION", axis) for axis in (z, x))
        return self.add(f"AXIS2_PLACEMENT_3D('',{self.triple('CARTESIAN_POINT', at)},{axes})")

    def context(self, unit):
        prefix = {"m": "$", "cm": ".CENTI."}.get(unit, ".MILLI.")
        length = self.add(f"(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({prefix},.METRE.))")
        if unit == "in":
            factor = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{length})")
            powers = self.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
            length = self.add(
                f"(CONVERSION_BASED_UNIT('INCH',{factor}) LENGTH_UNIT() NAMED_UNIT({powers}))"
            )
        angle = self.add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))")
        return self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle}))"
            " REPRESENTATION_CONTEXT('',''))"
        )

    def faces(self, quads):
        faces, points = [], {}
        for side in quads:
            for corner in map(tuple, side):
                if corner not in points:
                    points[corner] = self.triple("CARTESIAN_POINT", corner)
            loop = self.add(f"POLY_LOOP('',({','.join(points[tuple(c)] for c in side)}))")
            plane = self.add(f"PLANE('',{self.placement(side[0], *frame(side))})")
            bound = self.add(f"FACE_OUTER_BOUND('',{loop},.T.)")
            faces.append(self.add(f"FACE_SURFACE('',({bound}),{plane},.T.)"))
        return ",".join(faces)

    def solid(self, low, high, name=""):
        shell = self.add(f"CLOSED_SHELL('',({self.faces(sides(low, high))}))")
        return self.add(f"FACETED_BREP('{name}',{shell})")

    def sheet(self, quads):
        shell = self.add(f"OPEN_SHELL('',({self.faces(quads)}))")
        return self.add(f"SHELL_BASED_SURFACE_MODEL('',({shell}))")

    def product(self, name, *items, unit="mm", kind="SHAPE_REPRESENTATION"):
        context = self.add(f"PRODUCT_CONTEXT('',{self.application},'mechanical')")
        product = self.add(f"PRODUCT('{name}','{name}','',({context}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        stage = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{self.application},'')")
        definition = self.add(f"PRODUCT_DEFINITION('design','',{formation},{stage})")
        shape = self.add(f"{kind}('',({','.join([self.origin, *items])}),{self.context(unit)})")
        link = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({link},{shape})")
        return definition, shape

    def place(self, assembly, part, at, **axes):
        usage = self.add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',{assembly[0]},{part[0]},$)")
        target = self.placement(at, **axes)
        move = self.add(f"ITEM_DEFINED_TRANSFORMATION('','',{self.origin},{target})")
        relation = self.add(
            f"(REPRESENTATION_RELATIONSHIP('','',{part[1]},{assembly[1]})"
            f" REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({move})"
            " SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        link = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
        self.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relation},{link})")

    def text(self):
        return (
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
            f"FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('{self.schema}'));\nENDSEC;\n"
            f"DATA;\n{''.join(self.entities)}ENDSEC;\nEND-ISO-10303-21;\n"
        )


def brep(low, high, copies=((0, 0, 0),), binary=False):
    """A compound of placed copies of a box."""
    out = [b"\nOpen CASCADE Topology V3 (c)" if binary else b"CASCADE Topology V1, (c) Matra"]

    def put(code, *values):
        for value in values:
            out.append(struct.pack("<" + code, value) if binary else f"{value} ".encode())

    def word(text, byte):
        out.append(bytes(byte) if binary else text.encode())

    def heading(name, count):
        out.append(f"\n{name} {count}\n".encode())

    def close(*parts):
        word("\n\n0101000\n", [0, 1, 0, 1, 0, 0, 0])
        for number, forward, place in parts:
            word("+" if forward else "-", [not forward])
            put("i", 34 + 1 - number, place)
        word("*\n", b"*")

    points, pairs, loops = topology(low, high)
    heading("Locations", len(copies))
    for at in copies:
        put("B", 1)
        put("d", *np.column_stack([np.eye(3), at]).ravel())
    heading("Curve2ds", 0)
    heading("Curves", 12)
    lengths = [np.linalg.norm(points[b] - points[a]) for a, b in pairs]
    for (a, b), length in zip(pairs, lengths, strict=True):
        put("B", 1)
        put("d", *points[a], *(points[b] - points[a]) / length)
    heading("Polygon3D", 0)
    heading("PolygonOnTriangulations", 0)
    heading("Surfaces", 6)
    for side in sides(low, high):
        normal, x = frame(side)
        put("B", 1)
        put("d", *side[0], *normal, *x, *np.cross(normal, x))
    heading("Triangulations", 0)
    heading("TShapes", 35)
    for point in points:
        word("Ve\n", [7])
        put("d", 1e-7, *point)
        word("0 0", [0])
        close()
    for n, (a, b) in enumerate(pairs):
        word("Ed\n", [6])
        put("d", 1e-7)
        put("B", 1, 1, 0, 1)
        put("i", n + 1, 0)
        put("d", 0.0, lengths[n])
        put("B", 0)
        close((a, True, 0), (b, False, 0))
    for n, loop in enumerate(loops):
        word("Wi\n", [5])
        close(*[(8 + edge, forward, 0) for edge, forward in loop])
        word("Fa\n0 ", [4, 0])
        put("d", 1e-7)
        put("i", n + 1, 0)
        word("", [0])
        close((20 + 2 * n, True, 0))
    word("Sh\n", [3])
    close(*[(21 + 2 * n, True, 0) for n in range(6)])
    word("So\n", [2])
    close((32, True, 0))
    word("Co\n", [0])
    close(*[(33, True, n + 1) for n in range(len(copies))])
    word("\n+", [0])
    put("i", 1, 0)
    return b"".join(out)
