"""Writes every standard strut cell to STEP in several settings, and reads each file in FreeCAD.

All of it takes about half an hour. Arguments are regular expressions that a case's name must match:

    python3 tests/brep/sweep.py 'free|box' octet
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from readers import MESO, build, differences, read_in_freecad

GRID = '<grid size="5" count="2"/>'
FILL = '<grid size="5"/>'
# The shape that is filled, the pattern's attributes, its grid, and a factor of its density.
SETTINGS = {
    "free": ("", "", GRID, "1"),
    "box": ('<box size="10"/>', "", FILL, "1"),
    "stretched": ("", "", '<grid size="4, 5, 8" count="2"/>', "1"),
    "graded": ("", "", GRID, "(0.6 + z / 14 + x / 50)"),
    "stepped": ("", "", GRID, "(0.6 + 0.7 * k + 0.2 * i)"),
    "turned": ('<box size="9, 8, 7" rotate="10, 20, 30"/>', "", FILL, "1"),
    "cylinder": ('<cylinder radius="5" height="10"/>', "", FILL, "1"),
    "sphere": ('<sphere radius="5"/>', "", FILL, "1"),
    "skin": ('<cylinder radius="5.5" height="9"/>', 'skin="0.8"', FILL, "1"),
    "carved": ('<box size="10"/>', 'operation="difference"', FILL, "1"),
    "trimmed": ('<sphere radius="6"/>', 'trim="struts"', FILL, "1"),
    "ring": (
        "",
        'coordinateSystem="polar"',
        '<grid size="5, 45, 5" count="1, 8, 1" origin="5, 0, 0"/>',
        "1",
    ),
}


def lattice(cell, setting, density):
    shape, attributes, grid, factor = SETTINGS[setting]
    head = '<coordinateSystem id="polar" type="cylindrical"/>'
    if shape:
        head += f'<macrostructure id="part">{shape}</macrostructure>'
        attributes += ' macrostructure="part"'
    return (
        f'{head}<pattern cell="std:{cell}" {attributes}>{grid}'
        f'<set name="density" value="{density} * {factor}"/></pattern>'
    )


def faults_of(cases, folder, mesh=False):
    """For documents by name, what is wrong with the STEP file of each."""
    faults, built = {}, {}
    for name, content in cases.items():
        report = build(content, folder / f"{name}.step")
        faults[name] = [] if report["ok"] else [entry["message"] for entry in report["diagnostics"]]
        if report["ok"]:
            built[name] = report
        if report["ok"] and mesh:
            volume = build(content, folder / f"{name}.stl")["volume"]
            if abs(volume / report["volume"] - 1) > 0.01:
                faults[name].append(f"volume {report['volume']:.6g}, but {volume:.6g} as a mesh")
    reads = read_in_freecad([folder / f"{name}.step" for name in built]) if built else []
    for name, read in zip(built, reads, strict=True):
        faults[name] += differences(built[name], read)
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*")
    parser.add_argument("--mesh", action="store_true", help="compare each volume with a mesh's")
    parser.add_argument("--keep", type=Path, help="the folder to leave the files in")
    options = parser.parse_args()
    listing = json.loads(subprocess.check_output([MESO, "cells", "--json"]))["cells"]
    cells = [cell["name"] for cell in listing if cell["kind"] == "struts"]
    total = failed = 0
    for setting in SETTINGS:
        cases = {
            name: lattice(cell, setting, percent / 100)
            for cell in cells
            for percent in (5, 20, 50)
            for name in [f"{setting}-{cell}-{percent}"]
            if all(re.search(pattern, name) for pattern in options.patterns)
        }
        with tempfile.TemporaryDirectory() as scratch:
            found = faults_of(cases, options.keep or Path(scratch), options.mesh)
        for name, faults in found.items():
            total += 1
            if faults:
                failed += 1
                print(f"{name}: {'; '.join(faults)}", flush=True)
    print(f"{total - failed} of {total} passed")
    return failed > 0 or total == 0


if __name__ == "__main__":
    sys.exit(main())
