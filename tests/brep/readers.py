"""Builds documents with the meso command, and opens the STEP files in FreeCAD and gmsh."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

MESO = os.environ.get("MESO", str(Path(__file__).resolve().parents[2] / "build/release/bin/meso"))

# FreeCAD's own volume is a coarse quadrature on faces with spline edges.
VOLUME_TOLERANCE = 1e-3

IN_FREECAD = """
import json, os, Part
for path in json.loads(os.environ["STEP_FILES"]):
    shape = Part.Shape()
    shape.read(path)
    print("\\nREPORT", json.dumps({
        "valid": shape.isValid(), "volume": sum(solid.Volume for solid in shape.Solids),
        "bodies": len(shape.Solids), "voids": len(shape.Shells) - len(shape.Solids),
    }), flush=True)
"""


def build(content, output):
    """Returns the command's report."""
    document = output.with_suffix(".meso")
    document.write_text(f'<meso xmlns="urn:meso:1" version="1.0">{content}</meso>')
    run = subprocess.run([MESO, "build", document, "-o", output, "--json"], capture_output=True)
    return json.loads(run.stdout)


def read_in_freecad(paths):
    script = paths[0].with_name("read.py")
    script.write_text(IN_FREECAD)
    names = json.dumps([str(path) for path in paths])
    environment = os.environ | {"STEP_FILES": names, "HOME": str(script.parent)}
    run = subprocess.run(
        ["freecadcmd", script], env=environment, capture_output=True, text=True, errors="replace"
    )
    lines = [line for line in run.stdout.splitlines() if line.startswith("REPORT")]
    if len(lines) < len(paths):
        raise RuntimeError(f"FreeCAD stopped at {paths[len(lines)]}: {run.stderr}")
    return [json.loads(line.removeprefix("REPORT")) for line in lines]


def differences(built, read):
    """Between a report of the command and FreeCAD's."""
    found = [] if read["valid"] else ["invalid"]
    if abs(read["volume"] / built["volume"] - 1) > VOLUME_TOLERANCE:
        found.append(f"volume {read['volume']:.6g}, not {built['volume']:.6g}")
    return found + [
        f"{read[key]} {key}, not {built[key]}"
        for key in ("bodies", "voids")
        if read[key] != built[key]
    ]


def tetrahedra(path, size):
    """The signed volumes of the tetrahedra that gmsh fills a STEP file with."""
    mesh = path.with_suffix(".mesh")
    command = ["gmsh", path, "-3", "-clmax", str(size), "-v", "2", "-o", mesh]
    subprocess.run(command, check=True, capture_output=True)
    words = mesh.read_text().split()

    def table(name, width):
        start = words.index(name) + 2
        return np.array(words[start : start + width * int(words[start - 1])]).reshape(-1, width)

    points = table("Vertices", 4)[:, :3].astype(float)
    corners = points[table("Tetrahedra", 5)[:, :4].astype(int) - 1]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
