"""Build a study as a FreeCAD user would, with one Boolean, and print times and volume as JSON.

Usage: freecad_peer.py STUDY FOLDER
"""

import csv
import importlib
import itertools
import json
import sys
import time
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
sys.path.append(str(EXAMPLES / "scripts"))
modules = importlib.import_module("freecad_modules")
Part, Vector = modules.Part, modules.FreeCAD.Vector

DEFLECTION = 0.02


def part(name: str) -> Any:
    return Part.read(str(EXAMPLES / "parts" / name))


def bcc_beam() -> Any:
    """At pitch 12."""
    beam, struts = part("i-beam.step"), []
    for i, j, k in itertools.product(range(10), range(-1, 2), range(-2, 3)):
        centre = Vector(i + 0.5, j, k) * 12
        if beam.isInside(centre, 1e-6, False):
            for y, z in itertools.product((-6, 6), repeat=2):
                half = Vector(6, y, z)
                struts.append(Part.makeCylinder(1.2, 2 * half.Length, centre - half, half))
    return beam.common(struts[0].fuse(struts[1:]))


def polar_disk() -> Any:
    pockets = []
    for ring, spoke, z in itertools.product(range(5), range(24), (-7, 1)):
        inner = 13 + 9 * ring + 1.125
        corners = [(inner, z), (inner + 6.75, z), (inner + 6.75, z + 6), (inner, z + 6), (inner, z)]
        section = Part.Face(Part.makePolygon([Vector(r, 0, height) for r, height in corners]))
        section.rotate(Vector(), Vector(0, 0, 1), 15 * spoke + 1.875)
        pockets.append(section.revolve(Vector(), Vector(0, 0, 1), 11.25))
    return part("disk.step").cut(pockets)


def stress_gear() -> Any:
    with (EXAMPLES / "fields/gear-stress.csv").open() as file:
        rows = [[float(row[name]) for name in ("x", "y", "mises")] for row in csv.DictReader(file)]
    peak = max(stress for _, _, stress in rows)
    holes = [
        Part.makeCylinder(1.2 - 0.8 * min(1, 5 * stress / peak), 10, Vector(x, y, -5))
        for x, y, stress in rows
    ]
    return part("gear.step").cut(holes)


def main() -> None:
    study, folder = sys.argv[1:]
    start = time.perf_counter()
    solid = {"bcc-beam": bcc_beam, "polar-disk": polar_disk, "stress-gear": stress_gear}[study]()
    built = time.perf_counter()
    solid.exportStep(f"{folder}/peer.step")
    exported = time.perf_counter()
    mesher = importlib.import_module("MeshPart")
    mesher.meshFromShape(Shape=solid, LinearDeflection=DEFLECTION).write(f"{folder}/peer.stl")
    meshing = time.perf_counter() - exported
    result = {"step": exported - start, "stl": built - start + meshing, "volume": solid.Volume}
    print(json.dumps(result))


if __name__ == "__main__":
    main()
