#!/usr/bin/python3
"""Analyse two beams and a gear with CalculiX, check the results, and write them to fields/."""

import math
import shutil
import subprocess
import tempfile
from pathlib import Path

import dimensions as size
import numpy as np
from calculix import POISSON, YOUNG, Array, Indices, Model, Solution, solve
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

LOAD = 1000.0
BEAM_ELEMENT = 3.0
GEAR_HOLE_PITCH = 3.0


def check(what: str, found: float, expected: float, tolerance: float) -> None:
    print(f"{what}: CalculiX {found:.4g}, theory {expected:.4g}")
    if not math.isclose(found, expected, rel_tol=tolerance):
        raise SystemExit(f"{what} is more than {tolerance:.0%} off")


def write(name: str, columns: str, rows: Array) -> None:
    rounded = rows.round(4) + 0.0  # no "-0"
    np.savetxt(size.FIELDS / name, rounded, "%.7g", ",", header=columns, comments="")
    print(f"{name}: {len(rows)} samples")


def nearest(nodes: Array, points: Array) -> Indices:
    return np.array(KDTree(nodes).query(points)[1], np.intp)


def hexahedra(cells: Indices) -> tuple[Indices, Indices]:
    """The nodes of these cubes of a grid, and the eight of each cube."""
    corners = [(a, b, c) for c in (0, 1) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    steps, elements = np.unique(
        (cells[:, None] + corners).reshape(-1, 3), axis=0, return_inverse=True
    )
    return steps, elements.reshape(-1, 8)


def cantilever_field() -> None:
    """CalculiX's own file, for a bar that is held at x = 0 and pushed down at its far end."""
    length, width, height = extent = np.array([120, 24, 48])
    steps, elements = hexahedra(np.indices(tuple(extent // 12)).reshape(3, -1).T)
    nodes = 12 * steps.astype(np.float64)
    tip = int(nearest(nodes, extent * (1, 0.5, 0.5)))
    fixed = np.flatnonzero(nodes[:, 0] == 0)
    solution = solve(Model(nodes, "C3D8I", elements, fixed, tip, (0, 0, -LOAD)))
    top = solution.stress[int(nearest(nodes, extent * (0.5, 0.5, 1))), 0, 0]
    expected = 3 * LOAD * length / (width * height**2)
    check("cantilever: bending stress at half length", float(top), expected, 0.03)
    # These lines hold the date and the computer's name.
    lines = [line for line in solution.frd.splitlines(True) if not line.startswith("    1U")]
    (size.FIELDS / "cantilever.frd").write_text("".join(lines))


def beam_model() -> Model:
    """Cubic elements, held at x = 0 and pushed down at a corner of the top flange."""
    extent = np.array([size.BEAM_LENGTH, size.BEAM_WIDTH, size.BEAM_HEIGHT])
    low = extent * (0, -0.5, -0.5)
    cells = np.indices(tuple((extent / BEAM_ELEMENT).astype(int))).reshape(3, -1).T
    _, y, z = np.abs(low + (cells + 0.5) * BEAM_ELEMENT).T
    cells = cells[(y < size.BEAM_WALL / 2) | (z > size.BEAM_HEIGHT / 2 - size.BEAM_WALL)]
    steps, elements = hexahedra(cells)
    nodes = low + steps * BEAM_ELEMENT
    corner = int(nearest(nodes, extent * (1, -0.5, 0.5)))
    fixed = np.flatnonzero(nodes[:, 0] == 0)
    return Model(nodes, "C3D8I", elements, fixed, corner, (0, 0, -LOAD))


def check_beam(nodes: Array, solution: Solution) -> None:
    """The load also twists the beam, but that is odd in y and leaves the means alone."""
    length, width, height, wall = (
        size.BEAM_LENGTH,
        size.BEAM_WIDTH,
        size.BEAM_HEIGHT,
        size.BEAM_WALL,
    )
    inertia = (width * height**3 - (width - wall) * (height - 2 * wall) ** 3) / 12
    x, y, z = nodes.T
    top = solution.stress[(x == length / 2) & (z == height / 2), 0, 0].mean()
    check("beam: bending stress at half length", top, LOAD * length * height / 4 / inertia, 0.05)
    bending = LOAD * length**3 / (3 * YOUNG * inertia)
    shear = LOAD * length * 2 * (1 + POISSON) / (YOUNG * wall * height)  # carried by the web
    tip = -solution.displacement[(x == length) & (y == 0), 2].mean()
    check("beam: tip deflection (Timoshenko)", tip, bending + shear, 0.05)


def beam_field() -> None:
    """The direction of the largest principal stress, by magnitude, on flanges and web."""
    model = beam_model()
    solution = solve(model)
    check_beam(model.nodes, solution)
    _, y, z = np.abs(model.nodes).T
    # Every second node, so that no sample lies on an edge of the beam.
    odd = (np.abs(model.nodes) / BEAM_ELEMENT).round() % 2 == 1
    flange = (z == size.BEAM_HEIGHT / 2) & odd[:, 1]
    web = (y == size.BEAM_WALL / 2) & (z < size.BEAM_HEIGHT / 2 - size.BEAM_WALL) & odd[:, 2]
    chosen = odd[:, 0] & (flange | web)
    stresses, axes = np.linalg.eigh(solution.stress[chosen])
    directions = axes[np.arange(len(axes)), :, np.abs(stresses).argmax(axis=1)]
    directions[directions[:, 0] < 0] *= -1
    write("beam-direction.csv", "x,y,z,dx,dy,dz", np.hstack([model.nodes[chosen], directions]))


def polar(radius: float, angles: Array) -> Array:
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), 0 * angles])


def gear_samples() -> Array:
    """Rings between bore and root circle, and a point in each tooth."""
    radii = np.arange(size.GEAR_BORE_RADIUS + 2.5, size.GEAR_ROOT_RADIUS - 1.5, GEAR_HOLE_PITCH)
    rings = [(radius, int(math.tau * radius / GEAR_HOLE_PITCH)) for radius in radii]
    rings.append((size.GEAR_ROOT_RADIUS + 1.75, size.GEAR_TEETH))
    return np.concatenate([polar(r, math.tau * np.arange(count) / count) for r, count in rings])


def mesh_gear(samples: Array) -> tuple[Array, Indices]:
    """Six-node triangles on a face of gear.step, from gmsh, with a node at each sample."""
    z, far = size.GEAR_WIDTH / 2, 2 * size.GEAR_TIP_RADIUS
    script = f"""SetFactory("OpenCASCADE");
        Merge "gear.step";
        face() = Surface In BoundingBox{{{-far}, {-far}, {z - 1}, {far}, {far}, {z + 1}}};
        Physical Surface(1) = {{face(0)}};
        Field[1] = MathEval;
        Field[1].F = "Min(1.2, 0.2 + 0.06 * Sqrt((x - {size.GEAR_PITCH_RADIUS})^2 + y^2))";
        Background Field = 1;
        """
    for x, y, _ in samples:
        script += f"p = newp; Point(p) = {{{x}, {y}, {z}}}; Point{{p}} In Surface{{face(0)}};\n"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(size.PARTS / "gear.step", folder)
        Path(folder, "gear.geo").write_text(script)
        command = ["gmsh", "gear.geo", "-2", "-order", "2", "-format", "msh2", "-v", "1"]
        subprocess.run(command, cwd=folder, check=True)
        text = Path(folder, "gear.msh").read_text()

    def section(name: str) -> Array:
        return np.loadtxt(text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:])

    nodes = section("Nodes")[:, 1:] * (1, 1, 0)
    elements = section("Elements")[:, -6:].astype(np.intp) - 1
    a, b, c = nodes[elements[:, :3]].transpose(1, 0, 2)
    clockwise = np.cross(b - a, c - a)[:, 2] < 0
    elements[clockwise] = elements[clockwise][:, [0, 2, 1, 5, 4, 3]]
    return nodes, elements


def gear_model(samples: Array) -> Model:
    """Plane stress, held at the bore and pushed along the line of action at one tooth's tip."""
    nodes, elements = mesh_gear(samples)
    tip = size.GEAR_TIP_RADIUS
    angle = size.tooth_half_angle(tip)
    loaded = int(nearest(nodes, polar(tip, np.array([angle]))[0]))
    slant = math.acos(size.GEAR_BASE_RADIUS / tip) - angle
    force = (-LOAD * math.sin(slant), -LOAD * math.cos(slant), 0.0)
    fixed = np.flatnonzero(np.linalg.norm(nodes, axis=1) < size.GEAR_BORE_RADIUS + 1e-3)
    return Model(nodes, "CPS6", elements, fixed, loaded, force, size.GEAR_WIDTH)


def check_gear(model: Model, solution: Solution) -> None:
    stress_at = LinearNDInterpolator(model.nodes[:, :2], solution.stress)
    radius, angles = 20.0, np.linspace(0, math.tau, 720, endpoint=False)
    outwards, around = polar(1, angles), polar(1, angles + math.pi / 2)
    shear = np.einsum("ni,nij,nj->n", outwards, stress_at(radius * outwards[:, :2]), around)
    torque = -shear.mean() * math.tau * radius**2 * size.GEAR_WIDTH
    check("gear: torque through the hub", torque, LOAD * size.GEAR_BASE_RADIUS, 0.01)

    # The tooth is too stubby for its stress to be linear, so compare the best line through it.
    base = size.GEAR_BASE_RADIUS
    x, half, _ = polar(base, np.array([size.tooth_half_angle(base)]))[0]
    across = half * np.linspace(-0.995, 0.995, 200)
    slope = np.polyfit(across, stress_at(np.full_like(across, x), across)[:, 0, 0], 1)[0]
    moment = np.cross(model.nodes[model.loaded] - (x, 0, 0), model.force)[2]
    expected = -6 * moment / (size.GEAR_WIDTH * (2 * half) ** 2)
    check("gear: bending stress in the tooth", slope * half, expected, 0.03)


def gear_field() -> None:
    samples = gear_samples()
    model = gear_model(samples)
    solution = solve(model)
    check_gear(model, solution)
    chosen = nearest(model.nodes, samples)
    principal = np.linalg.eigvalsh(solution.stress[chosen])
    mises = np.linalg.norm(principal - np.roll(principal, 1, axis=1), axis=1) / math.sqrt(2)
    write("gear-stress.csv", "x,y,z,mises", np.column_stack([model.nodes[chosen], mises]))


if __name__ == "__main__":
    cantilever_field()
    beam_field()
    gear_field()
