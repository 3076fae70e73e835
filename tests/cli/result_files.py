"""Writes the files of VTK and CalculiX in each of their encodings."""

import base64
import lzma
import struct
import zlib

import numpy as np

LEGACY_TYPES = {
    "i1": "char", "u1": "unsigned_char", "i2": "short", "u2": "unsigned_short", "i4": "int",
    "u4": "unsigned_int", "i8": "vtktypeint64", "u8": "vtktypeuint64",
    "f4": "float", "f8": "double",
}  # fmt: skip


def legacy(*sections, binary=False, version="3.0"):
    """A section is a line of text, bytes, or an array."""
    data = (
        f"# vtk DataFile Version {version}\nA title\n{'BINARY' if binary else 'ASCII'}\n".encode()
    )
    for section in sections:
        if isinstance(section, np.ndarray) and binary:
            data += section.astype(section.dtype.newbyteorder(">")).tobytes()
        elif isinstance(section, np.ndarray):
            data += " ".join(map(str, section.ravel())).encode()
        else:
            data += section if isinstance(section, bytes) else section.encode()
        data += b"\n"
    return data


def lz4_literals(data):
    """A valid block of LZ4 that repeats nothing."""
    if len(data) < 15:
        return bytes([len(data) << 4]) + data
    full, rest = divmod(len(data) - 15, 255)
    return b"\xf0" + b"\xff" * full + bytes([rest]) + data


PACKERS = {"ZLib": zlib.compress, "LZ4": lz4_literals, "LZMA": lambda b: lzma.compress(b, preset=0)}


class Xml:
    """`mode` is ascii, binary, or for appended data raw or base64."""

    # No multiple of a number's size, so that numbers lie across blocks.
    BLOCK = 50

    def __init__(self, mode="ascii", packer=None, header=4, order="<", apart=True):
        self.mode, self.packer, self.header = mode, packer, header
        self.order, self.apart = order, apart
        self.appended = b""

    def encode(self, values):
        data = values.astype(values.dtype.newbyteorder(self.order)).tobytes()
        sizes = [len(data)]
        if self.packer:
            starts = range(0, len(data), self.BLOCK)
            blocks = [PACKERS[self.packer](data[n : n + self.BLOCK]) for n in starts]
            sizes = [len(blocks), self.BLOCK, len(data) % self.BLOCK, *map(len, blocks)]
            data = b"".join(blocks)
        head = np.array(sizes, f"{self.order}u{self.header}").tobytes()
        if self.mode == "raw":
            return head + data
        return b"".join(map(base64.b64encode, [head, data] if self.apart else [head + data]))

    def array(self, name, values, more=""):
        values = np.asarray(values)
        kind = {"i": "Int", "u": "UInt", "f": "Float"}[values.dtype.kind] + str(8 * values.itemsize)
        width = values.shape[1] if values.ndim == 2 else 1
        tag = f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}" {more}'
        key = '<InformationKey name="RANGE"><Value index="0">7</Value></InformationKey>'
        if self.mode == "ascii":
            return (
                f'{tag} format="ascii">\n{" ".join(map(str, values.ravel()))}\n{key}</DataArray>\n'
            )
        if self.mode == "binary":
            return f'{tag} format="binary">\n{self.encode(values).decode()}\n{key}</DataArray>\n'
        offset = len(self.appended)
        self.appended += self.encode(values)
        return f'{tag} format="appended" offset="{offset}"/>\n'

    def section(self, tag, **arrays):
        return f"<{tag}>\n{''.join(self.array(*item) for item in arrays.items())}</{tag}>\n"

    def piece(self, points, cells, data, **more):
        """`cells` are pairs of a type and nodes."""
        lists = [nodes for _, nodes in cells]
        arrays = {
            "connectivity": np.array([node for nodes in lists for node in nodes], "i8"),
            "offsets": np.cumsum([len(nodes) for nodes in lists], dtype="i4"),
            "types": np.array([kind for kind, _ in cells], "u1"),
        }
        return (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n{data}'
            f"{self.section('Points', Points=points)}{self.section('Cells', **arrays, **more)}"
            "</Piece>\n"
        )

    def file(self, body, kind="UnstructuredGrid", more=""):
        order = "LittleEndian" if self.order == "<" else "BigEndian"
        packer = f' compressor="vtk{self.packer}DataCompressor"' if self.packer else ""
        data = (
            f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" byte_order="{order}" '
            f'header_type="UInt{8 * self.header}"{packer}>\n<{kind} {more}>\n{body}</{kind}>\n'
        ).encode()
        if self.appended:
            data += f'<AppendedData encoding="{self.mode}">\n _'.encode()
            data += self.appended + b"\n</AppendedData>\n"
        return data + b"</VTKFile>\n"


class Frd:
    """`form` is 0 for short text, 1 for long text, 2 for floats and 3 for doubles."""

    def __init__(self, form=1, spell="{:12.5E}".format):
        self.form, self.spell = form, spell
        self.width = 10 if form else 5
        self.data = b"    1C\n    1UPGM               CalculiX\n"

    def line(self, text):
        self.data += text.encode() + b"\n"

    def rows(self, rows):
        for node, values in rows.items():
            if self.form >= 2:
                self.data += struct.pack(f"<i{len(values)}{'fd'[self.form - 2]}", node, *values)
                continue
            for n in range(0, len(values), 6):
                start = f" -2{'':{self.width}}" if n else f" -1{node:{self.width}}"
                self.line(start + "".join(map(self.spell, values[n : n + 6])))
        if self.form < 2:
            self.line(" -3")

    def mesh(self, nodes, elements):
        """`elements` are pairs of a type and nodes."""
        self.line(f"    2C{len(nodes):30}{self.form:38}")
        self.rows(nodes)
        self.line(f"    3C{len(elements):30}{min(self.form, 2):38}")
        for number, (kind, ids) in enumerate(elements, 1):
            if self.form >= 2:
                self.data += struct.pack(f"<{4 + len(ids)}i", number, kind, 0, 1, *ids)
                continue
            self.line(f" -1{number:{self.width}}{kind:5}    0    1")
            step = 10 if self.form else 15
            for n in range(0, len(ids), step):
                self.line(" -2" + "".join(f"{node:{self.width}}" for node in ids[n : n + step]))
        if self.form < 2:
            self.line(" -3")
        return self

    def result(self, name, components, rows, step=1):
        names = components.split()
        kind = {3: 2, 6: 4}.get(len(names), 1)
        self.line(f"    1PSTEP{step:26}{1:12}{step:12}")
        self.line(f"  100CL{100 + step:5}{step:12.5E}{len(rows):12}{0:22}{step:5}{self.form:12}")
        self.line(f" -4  {name:8}{len(names) + (kind == 2):5}    1")
        for n, component in enumerate(names, 1):
            self.line(f" -5  {component:8}    1{kind:5}{n:5}    0")
        if kind == 2:
            self.line(" -5  ALL         1    2    0    0    1ALL")
        self.rows(rows)
        return self

    def file(self):
        return self.data + b" 9999\n"
