"""Unite the struts of a graded BCC lattice in one OpenCASCADE fuse, and print the result as JSON.

Usage: fuse_peer.py stepped|tapered OUTPUT
"""

import importlib
import itertools
import json
import sys
import time
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples/scripts"))
modules = importlib.import_module("freecad_modules")
Part, Vector = modules.Part, modules.FreeCAD.Vector

CELLS, SIZE = 4, 10


def parabola(share: float) -> float:
    return (0.8 + 16.8 * share * (1 - share)) / 2


def pieces(stepped: bool) -> list[Any]:
    struts, balls = [], dict[tuple[float, ...], float]()
    for cell in itertools.product(range(CELLS), repeat=3):
        centre = tuple(index + 0.5 for index in cell)
        for corner in itertools.product(*((index, index + 1.0) for index in cell)):
            ends = (centre, corner)
            radii = [parabola(cell[2] / 19 if stepped else end[2] / CELLS) for end in ends]
            start, along = Vector(*centre) * SIZE, (Vector(*corner) - Vector(*centre)) * SIZE
            if stepped:
                struts.append(Part.makeCylinder(radii[0], along.Length, start, along))
            else:
                struts.append(Part.makeCone(*radii, along.Length, start, along))
            for end, radius in zip(ends, radii, strict=True):
                # Without a node diameter, the struts hide the balls of inner nodes.
                if stepped or 0 in end or CELLS in end:
                    balls[end] = max(balls.get(end, 0), radius * (1.1 if stepped else 1))
    return struts + [Part.makeSphere(radius, Vector(*at) * SIZE) for at, radius in balls.items()]


def main() -> None:
    start = time.perf_counter()
    first, *others = pieces(sys.argv[1] == "stepped")
    solid = first.fuse(others)
    solid.exportStep(sys.argv[2])
    elapsed = time.perf_counter() - start
    sound = solid.isValid() and len(solid.Solids) == 1
    print(json.dumps({"seconds": elapsed, "volume": solid.Volume, "valid": sound}))


if __name__ == "__main__":
    main()
