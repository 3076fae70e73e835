"""Unite the struts of a BCC lattice in Manifold, write an STL file and print the time as JSON.

Usage: manifold_peer.py CELLS SIZE DIAMETER TOLERANCE OUTPUT
"""

import itertools
import json
import math
import sys
import time
from pathlib import Path

import numpy as np
from manifold3d import Manifold, OpType

RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def main() -> None:
    cells, (size, diameter, tolerance) = int(sys.argv[1]), map(float, sys.argv[2:5])
    start = time.perf_counter()
    # The fewest facets: corners lie a tolerance outside the surface, and middles as far inside.
    radius = diameter / 2 + tolerance
    segments = math.ceil(math.pi / math.acos(1 - 2 * tolerance / radius))
    rod = Manifold.cylinder(size * math.sqrt(3) / 2, radius, radius, segments)
    # The middle of a ball's triangle sags more than a chord does.
    ball = Manifold.sphere(radius, 4 * math.ceil(0.36 * segments))
    arms = [
        rod.rotate((0, math.degrees(math.acos(z / math.sqrt(3))), azimuth))
        for z in (1, -1)
        for azimuth in (45, 135, 225, 315)
    ]
    pieces = [
        arm.translate((np.array(cell) + 0.5) * size)
        for cell in itertools.product(range(cells), repeat=3)
        for arm in arms
    ]
    # The struts hide the balls of inner nodes.
    pieces += [
        ball.translate(np.array(node) * size)
        for node in itertools.product(range(cells + 1), repeat=3)
        if 0 in node or cells in node
    ]
    solid = Manifold.batch_boolean(pieces, OpType.Add)
    mesh = solid.to_mesh()
    records = np.zeros(len(mesh.tri_verts), RECORD)
    records["corners"] = mesh.vert_properties[mesh.tri_verts]
    with Path(sys.argv[5]).open("wb") as file:
        file.write(bytes(80) + len(records).to_bytes(4, "little"))
        records.tofile(file)
    elapsed = time.perf_counter() - start
    print(json.dumps({"seconds": elapsed, "volume": solid.volume(), "triangles": len(records)}))


if __name__ == "__main__":
    main()
