"""Runs the meso command in an empty folder, as a user does."""

import io
import itertools
import json
import os
import struct
import subprocess
import tempfile
import unittest
import zipfile
from pathlib import Path

import jsonschema
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
MESO = os.environ.get("MESO", str(ROOT / "build/release/bin/meso"))
# The programs and libraries that are built for these tests.
HELPERS = Path(os.environ.get("MESO_SAMPLES", ROOT / "build/release/tests/cli"))
SANITIZED = b"__asan_init" in Path(MESO).read_bytes()

BOX = '<macrostructure id="block"><box size="10, 20, 30"/></macrostructure>'


def closed(schema):
    """The published schema allows members it does not list. What we print must have none."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    result = {key: closed(value) for key, value in schema.items()}
    if schema.get("type") == "object":
        shared = SCHEMA["$defs"]["measures"]["properties"] if "$ref" in schema else {}
        result["propertyNames"] = {"enum": [*schema["properties"], *shared]}
    return result


SCHEMA = json.loads((ROOT / "schema/report.schema.json").read_text())
REPORTS = jsonschema.Draft202012Validator(closed(SCHEMA))


def document(*lines, unit="mm"):
    """The first of `lines` is line 2."""
    head = f'<meso xmlns="urn:meso:1" version="1.0" unit="{unit}">'
    return "\n".join([head, *lines, "</meso>\n"])


def box_stl(x, y, z):
    """A text STL of the box from the origin to (x, y, z)."""
    text = "solid box\n"
    for axis, side in itertools.product(range(3), (0, 1)):
        square = [(0, 0), (1, 0), (1, 1), (0, 1)][:: 1 if side else -1]
        corners = [np.roll([side, u, v], axis) * [x, y, z] for u, v in square]
        for triangle in (corners[:3], [corners[0], *corners[2:]]):
            vertices = "".join("vertex {} {} {}\n".format(*corner) for corner in triangle)
            text += f"facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n"
    return text + "endsolid box\n"


def zipped(entries):
    """A name given as bytes is stored as it is, with no flag for UTF-8."""
    buffer, raw = io.BytesIO(), {}
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            if isinstance(name, bytes):
                stand_in = str(len(raw)).ljust(len(name), "~")
                raw[stand_in.encode()] = name
            archive.writestr(stand_in if isinstance(name, bytes) else name, content)
    data = buffer.getvalue()
    for stand_in, name in raw.items():
        data = data.replace(stand_in, name)
    return data


def stl_triangles(path):
    data = path.read_bytes()
    if len(data) == 84 + 50 * struct.unpack_from("<I", data, 80)[0]:
        record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
        return np.frombuffer(data, record, offset=84)["corners"].astype(float)
    rows = [line.split()[1:] for line in data.splitlines() if line.strip().startswith(b"vertex")]
    return np.array(rows, dtype=float).reshape(-1, 3, 3)


def stl_volume(path):
    return np.linalg.det(stl_triangles(path)).sum() / 6


class CommandTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def files(self):
        """Every file in the folder, hidden ones too, with its bytes."""
        paths = [path for path in self.folder.rglob("*") if path.is_file()]
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in paths}

    def execute(self, *command, status=0):
        run = subprocess.run(
            command, cwd=self.folder, capture_output=True, errors="surrogateescape", timeout=600
        )
        self.assertEqual(run.returncode, status, f"{command}\n{run.stdout}{run.stderr}")
        return run

    def meso(self, *words, status=0):
        return self.execute(MESO, *words, status=status)

    def parse_report(self, text):
        report = json.loads(text.encode(), parse_constant=self.fail)
        REPORTS.validate(report)
        return report

    def report(self, *words, status=0):
        report = self.parse_report(self.meso(*words, "--json", status=status).stdout)
        self.assertEqual(report["ok"], status == 0)
        return report

    def fault(self, *words, code, status=1):
        """Expects a failure that changes no file, and gives its first error."""
        before = self.files()
        diagnostics = self.report(*words, status=status)["diagnostics"]
        self.assertEqual(self.files(), before)
        error = next(item for item in diagnostics if item["severity"] == "error")
        self.assertEqual(error["code"], code, error)
        self.assertTrue(error["hint"], error)
        return error

    def assert_near(self, actual, expected, share=0.01):
        self.assertAlmostEqual(actual, expected, delta=share * abs(expected))

    def assert_bounds(self, actual, expected, slack=0.02):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=slack)
