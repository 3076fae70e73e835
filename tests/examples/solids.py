"""What each example should be, worked out in NumPy with no help from Meso."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stl
from scipy.integrate import quad
from scipy.spatial import KDTree
from scipy.stats import qmc

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
BEAM_VOLUME = 120 * (2 * 36 * 12 + 36 * 12)


@dataclass(frozen=True)
class Solid:
    volume: float
    # Bodies, voids and, where it is known, genus.
    topology: tuple
    # About the signed distance from points to the surface, to check where the cells lie.
    distance: Callable | None = None


def samples(name):
    return np.loadtxt(EXAMPLES / "fields" / name, delimiter=",", skiprows=1)


def quasi_random(low, high, power):
    return qmc.scale(qmc.Sobol(3, seed=1).random_base2(power), low, high)


def box(points, centre, size):
    return (np.abs(points - centre) - np.divide(size, 2)).max(axis=1)


def beam(points):
    flanges = [box(points, (60, 0, z), (120, 36, 12)) for z in (-24, 24)]
    return np.minimum.reduce([*flanges, box(points, (60, 0, 0), (120, 12, 60))])


def nearest_ellipsoid(points, centres, axes, radii):
    """`axes` holds each ellipsoid's own x, y and z as rows."""
    _, n = KDTree(centres).query(points)
    radii = np.broadcast_to(radii, centres.shape)[n]
    local = np.einsum("nij,nj->ni", axes[n], points - centres[n])
    return (np.linalg.norm(local / radii, axis=1) - 1) * radii.min(axis=1)


def bcc_beam(pitch=6):
    cells = np.indices((120 // pitch, 36 // pitch, 60 // pitch)).reshape(3, -1).T
    cells = cells[beam((cells + 0.5) * pitch - (0, 18, 30)) < 0]
    corners = np.unique((cells[:, None] + list(np.ndindex(2, 2, 2))).reshape(-1, 3), axis=0)
    struts, nodes = 8 * len(cells), len(cells) + len(corners)
    # Each end of a strut gives up sqrt(6) r^3 to the three struts nearest to it.
    r = pitch / 10
    strut = math.pi * r**2 * pitch * math.sqrt(3) / 2 - 2 * math.sqrt(6) * r**3
    return Solid(struts * strut, (1, 0, struts - nodes + 1))


def polar_disk():
    middles = 13 + 9 * (np.arange(5) + 0.5)
    pockets = (0.75 * math.tau * middles * 0.75 * 9).sum() * 2 * 4
    return Solid(math.pi * 60**2 * 10 - pockets, (1, 0, 0))


def sphere_sectors():
    elevations = np.radians([-48, -16, 16, 48])
    half = math.radians(12)
    solid_angle = 0.75 * math.tau * (np.sin(elevations + half) - np.sin(elevations - half)).sum()
    cubes = sum(outer**3 - inner**3 for inner, outer in ((9, 15), (17, 23), (25, 30)))
    return Solid((2 * math.tau * 30**3 - solid_angle * cubes) / 3, (1, 2 * 10 * 4, 0))


def stress_gear():
    holes = samples("gear-stress.csv")
    radii = 1.2 - 0.8 * np.minimum(1, 5 * holes[:, 3] / holes[:, 3].max())
    pitch, root, tip, bore, pressure = 42, 38.25, 45, 10, math.radians(20)
    base = pitch * math.cos(pressure)

    def thickness(r):
        here = math.acos(min(1, base / r))
        return r * (math.pi / 28 + 2 * (math.tan(pressure) - pressure - math.tan(here) + here))

    teeth = 28 * quad(thickness, root, tip, points=[base])[0]
    area = math.pi * (root**2 - bore**2 - (radii**2).sum()) + teeth

    def distance(points):
        away, n = KDTree(holes[:, :2]).query(points[:, :2])
        r = np.hypot(points[:, 0], points[:, 1])
        body = np.maximum.reduce([np.abs(points[:, 2]) - 4, bore - r, radii[n] - away])
        return np.where(r > root - 0.1, 0, body)  # the teeth are left to the volume

    return Solid(8 * area, (1, 0, len(holes) + 1), distance)


def direction_beam():
    centres, directions = np.hsplit(samples("beam-direction.csv"), 2)
    axes = np.linalg.svd(directions[:, None])[2]

    def distance(points):
        return np.maximum(beam(points), -nearest_ellipsoid(points, centres, axes, (2.7, 1.2, 1.2)))

    # A plane through an ellipsoid's centre halves it, however it is turned.
    halves = len(centres) * math.tau / 3 * 2.7 * 1.2**2
    return Solid(BEAM_VOLUME - halves, (1, 0, 0), distance)


def inside_mesh(triangles, points):
    """By the parity of the triangles above each point."""
    inside = np.zeros(len(points), bool)
    order = np.argsort(points[:, 0])
    xs = points[order, 0]
    for a, b, c in triangles:
        near = order[slice(*np.searchsorted(xs, (min(a[0], b[0], c[0]), max(a[0], b[0], c[0]))))]
        edges = np.array([b - a, c - a, (0, 0, -1)])
        if abs(np.linalg.det(edges)) > 1e-12:
            s, t, below = ((points[near] - a) @ np.linalg.inv(edges)).T
            inside[near] ^= (s > 0) & (t > 0) & (s + t < 1) & (below > 0)
    return inside


def statue():
    lion = stl.read(EXAMPLES / "parts/lion.stl")
    points = quasi_random(lion.min(axis=(0, 1)), lion.max(axis=(0, 1)), 18)
    points = points[inside_mesh(lion, points)]
    cell = np.array([110, 70, 75])
    in_cub = inside_mesh(lion, (points / 0.16 + (5, 35, 0)) % cell - cell / 2)
    # A copy is a void if all its vertices are within the statue.
    centres = (np.array(list(np.ndindex(8, 7, 8))) - (3.5, 2.5, 3.5)) * cell - (5, 35, 0)
    vertices = 0.16 * (centres[:, None] + np.unique(lion.reshape(-1, 3), axis=0))
    voids = inside_mesh(lion, vertices.reshape(-1, 3)).reshape(len(centres), -1).all(axis=1).sum()
    return Solid(np.linalg.det(lion).sum() / 6 * (1 - in_cub.mean()), (1, voids))


def plate(columns, radii, degrees=lambda x, y: 0 * x):
    """Five rows of ellipsoids, half sunk in a plate. The functions take their centres."""
    x, y = (values.ravel() for values in np.meshgrid(columns, 5 + 10 * np.arange(5)))
    zero = np.zeros(len(x))
    centres, sizes = np.column_stack([x, y, zero]), np.column_stack([r + zero for r in radii(x, y)])
    cos, sin = np.cos(np.radians(degrees(x, y))), np.sin(np.radians(degrees(x, y)))
    axes = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]).transpose(
        2, 0, 1
    )

    def distance(points):
        bumps = nearest_ellipsoid(points, centres, axes, sizes)
        return np.minimum(box(points, (40, 25, -2), (80, 50, 4)), bumps)

    return Solid(80 * 50 * 4 + math.tau / 3 * sizes.prod(axis=1).sum(), (1, 0, 0), distance)


def graded_orientation():
    return plate(5 + 10 * np.arange(8), lambda x, y: (4, 2, 2.5), lambda x, y: 180 * (x + y) / 130)


def graded_spacing():
    return plate(5 + 5 * (1.22 ** np.arange(8) - 1) / 0.22, lambda x, y: (2, 4, 2.5))


def graded_shape():
    return plate(5 + 10 * np.arange(8), lambda x, y: (1.5 + 3 * x / 80, 1.5 + 3 * y / 50, 2.5))


def gyroid():
    def distance(points):
        phase = math.tau * (points / 12 - 3 / 8)
        value = (np.cos(phase) * np.sin(np.roll(phase, -1, axis=1))).sum(axis=1)
        sheet = np.abs(value) - (0.5 - 0.2 * points[:, 2] / 18)
        return np.maximum(sheet, box(points, 0, 36))

    share = (distance(quasi_random([-18] * 3, [18] * 3, 20)) < 0).mean()
    return Solid(36**3 * share, (1, 0), distance)
