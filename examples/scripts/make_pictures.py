#!/usr/bin/python3
"""Build the examples with meso and draw them into pictures/."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import stl
from dimensions import EXAMPLES
from PIL import Image
from render import Array, Vector, render

MESO = EXAMPLES.parent / "build/release/bin/meso"
USUAL_VIEW = (0.6, -1.0, 0.6)
VIEWS: dict[str, Vector] = {
    "bcc-beam": (1.0, -0.55, 0.3),
    "cantilever": (0.1, -1.0, 0.12),
    "conformal-axis": (0.25, -1.0, 0.3),
    "conformal-point": (0.4, -1.0, 0.25),
    "conformal-surfaces": (0.3, -1.0, 0.35),
    "cylinder": (0.2, -1.0, 0.8),
    "direction-beam": (0.3, -1.0, 0.35),
    "drawn-cell": (0.3, -1.0, 0.35),
    "filleted-octet": (0.3, -1.0, 0.2),
    "foam": (0.1, -1.0, 0.15),
    "graded-diameter": (0.03, -1.0, 0.03),
    "graded-orientation": (0.15, -0.7, 1.0),
    "graded-section": (1.0, -0.3, 0.25),
    "graded-shape": (0.15, -0.7, 1.0),
    "graded-size": (0.1, -1.0, 0.1),
    "graded-spacing": (0.15, -0.7, 1.0),
    "graded-truncation": (1.0, -0.2, 0.15),
    "gradients": (0.05, -1.0, 0.05),
    "honeycomb-panel": (0.1, -0.45, 1.0),
    "mixed-cells": (0.15, -1.0, 0.15),
    "polar-disk": (0.3, -1.0, 0.95),
    "sphere-sectors": (1.0, -0.9, 0.4),
    "statue": (0.7, -1.0, 0.4),
    "stress-gear": (0.1, -0.6, 1.0),
    "switched-cells": (0.12, -1.0, 0.15),
    "three-scales": (0.25, -1.0, 0.25),
    "transition": (0.15, -1.0, 0.35),
    "tyre": (0.5, -1.0, 0.15),
    "vase": (0.1, -1.0, 0.45),
}
# These are tall, so they are drawn with z to the right.
LYING = {"graded-diameter", "switched-cells"}
# These get a section beside them: the view, and the normal of the plane.
SECTIONS: dict[str, tuple[Vector, Vector]] = {
    "heat-exchanger": ((0.5, -1.0, 0.45), (0.0, -1.0, 0.0)),
    "implant": ((0.15, -1.0, 0.15), (0.0, -1.0, 0.0)),
    "sphere-sectors": ((1.0, -0.2, 0.15), (1.0, 0.0, 0.0)),
    "statue": ((0.15, -1.0, 0.1), (0.0, -1.0, 0.0)),
}


def triangles_of(document: Path, meso: Path) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder, "part.stl")
        subprocess.run([meso, "build", document, "-o", mesh], check=True, stdout=subprocess.DEVNULL)
        return stl.read(mesh)


def save(picture: Image.Image, name: str) -> None:
    path = EXAMPLES / "pictures" / f"{name}.png"
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size} bytes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="examples, without .meso (default: all)")
    parser.add_argument("--meso", type=Path, default=MESO)
    arguments = parser.parse_args()
    for name in arguments.names or sorted(path.stem for path in EXAMPLES.glob("*.meso")):
        triangles = triangles_of(EXAMPLES / f"{name}.meso", arguments.meso)
        if name in LYING:
            triangles = triangles[..., [2, 0, 1]]
        save(render(triangles, VIEWS.get(name, USUAL_VIEW)), name)
        if name in SECTIONS:
            save(render(triangles, *SECTIONS[name]), f"{name}-section")


if __name__ == "__main__":
    main()
