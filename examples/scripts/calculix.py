"""Linear static analysis of a steel part with CalculiX. Units are mm, N and MPa."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

YOUNG = 210_000.0
POISSON = 0.3


@dataclass(frozen=True)
class Model:
    """Nodes are counted from 0. Plane elements need a `thickness`."""

    nodes: Array
    element_type: str
    elements: Indices
    fixed: Indices
    loaded: int
    force: tuple[float, float, float]
    thickness: float | None = None


@dataclass(frozen=True)
class Solution:
    """A vector and a 3 by 3 tensor for each node, and the file that holds them."""

    displacement: Array
    stress: Array
    frd: str


def _deck(model: Model) -> str:
    lines = ["*NODE"]
    lines += [f"{n}, {x:.9f}, {y:.9f}, {z:.9f}" for n, (x, y, z) in enumerate(model.nodes, 1)]
    lines.append(f"*ELEMENT, TYPE={model.element_type}, ELSET=PART")
    lines += [", ".join(map(str, [n, *row])) for n, row in enumerate(model.elements + 1, 1)]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", f"{YOUNG}, {POISSON}"]
    lines.append("*SOLID SECTION, ELSET=PART, MATERIAL=STEEL")
    if model.thickness:
        lines.append(str(model.thickness))
    freedoms = 2 if model.thickness else 3
    lines += ["*BOUNDARY", *(f"{n}, 1, {freedoms}" for n in model.fixed + 1)]
    lines += ["*STEP", "*STATIC", "*CLOAD"]
    lines += [f"{model.loaded + 1}, {axis}, {f:.9f}" for axis, f in enumerate(model.force, 1) if f]
    lines += ["*NODE FILE, OUTPUT=2D", "U", "*EL FILE", "S", "*END STEP", ""]
    return "\n".join(lines)


def _block(frd: str, name: str, shape: tuple[int, int]) -> Array:
    """One result of a .frd file, whose rows have fixed columns."""
    values = np.full(shape, np.nan)
    for row in frd.split(f" -4  {name}")[1].split("\n -3")[0].splitlines():
        if row.startswith(" -1"):
            values[int(row[3:13]) - 1] = [float(row[c : c + 12]) for c in range(13, len(row), 12)]
    if np.isnan(values).any():
        raise SystemExit(f"CalculiX left nodes without {name}")
    return values


def solve(model: Model) -> Solution:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(_deck(model))
        run = subprocess.run(
            ["ccx", "job"], cwd=folder, capture_output=True, text=True, check=False
        )
        # ccx can end with status 0 after an error.
        if run.returncode or "*ERROR" in run.stdout:
            raise SystemExit(f"CalculiX failed:\n{run.stdout}{run.stderr}")
        frd = Path(folder, "job.frd").read_text()
    count = len(model.nodes)
    xx_yy_zz_xy_yz_zx = _block(frd, "STRESS", (count, 6))
    tensors = xx_yy_zz_xy_yz_zx[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    return Solution(_block(frd, "DISP", (count, 3)), tensors, frd)
