"""What each example of struts should be, worked out in NumPy with no help from Meso."""

import itertools
import math

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree
from solids import EXAMPLES, Solid, box, quasi_random

CORNERS = list(itertools.product((0, 1), repeat=3))
PAIRS = list(itertools.combinations(CORNERS, 2))
EDGES = [pair for pair in PAIRS if math.dist(*pair) == 1]
UPRIGHTS = [(a, b) for a, b in EDGES if a[2] != b[2]]
BCC = [(corner, (0.5, 0.5, 0.5)) for corner in CORNERS]
FCC = [(end, np.mean(pair, 0)) for pair in PAIRS if 1 < math.dist(*pair) < 1.5 for end in pair]


def tiled(cell, counts):
    """Each strut once, by its two ends, counted in cells."""
    ends = (np.array(list(np.ndindex(*counts)))[:, None, None] + np.array(cell)).reshape(-1, 2, 3)
    return ends[np.unique(ends.mean(axis=1).round(9), axis=0, return_index=True)[1]]


def mapped(cell, counts, position, pieces=1):
    """The struts as chains of straight pieces: their ends, and u, v and w there."""
    ends = tiled(cell, counts) / counts
    steps = np.linspace(ends[:, 0], ends[:, 1], pieces + 1)
    uvw = np.stack([steps[:-1], steps[1:]], axis=2).reshape(-1, 2, 3).transpose(2, 0, 1)
    return np.stack(np.broadcast_arrays(*position(*uvw)), axis=-1), uvw


def solid_of(ends, diameters, roundness=1.0, genus=None):
    """The union of struts. Where the two ends coincide there is a ball."""
    radii = np.broadcast_to(diameters, ends.shape[:2]) / 2
    roundness = np.broadcast_to(roundness, radii.shape)

    def distance(points):
        nearest, tree = np.ones(len(points)), KDTree(points, balanced_tree=False)
        for (a, b), r, rounded in zip(ends, radii, roundness, strict=True):
            length = math.dist(a, b)
            near = tree.query_ball_point((a + b) / 2, length / 2 + 1.8 * r.max())
            along = (b - a) / length if length > 1e-9 else np.array([0, 0, 1.0])
            side = np.cross(along, (0, 0, 1) if abs(along[2]) < 0.999 else (1, 0, 0))
            side /= np.linalg.norm(side)
            local = (points[near] - a) @ np.array([along, side, np.cross(along, side)]).T
            t = np.clip(local[:, 0] / max(length, 1e-9), 0, 1)
            local[:, 0] -= t * length
            half, edge = np.interp(t, (0, 1), r), np.interp(t, (0, 1), r * rounded)
            q = np.abs(local) - (half - edge)[:, None]
            own = np.linalg.norm(np.maximum(q, 0), axis=1) + np.minimum(q.max(axis=1), 0) - edge
            nearest[near] = np.minimum(nearest[near], own)
        return nearest

    margin = (radii * (1.8 - 0.8 * roundness)).max()
    low, high = ends.min(axis=(0, 1)) - margin, ends.max(axis=(0, 1)) + margin
    volume = (high - low).prod() * (distance(quasi_random(low, high, 18)) < 0).mean()
    return Solid(volume, (1, 0) if genus is None else (1, 0, genus), distance)


def loops(ends):
    """Of a connected graph, whose struts may repeat or have no length."""
    _, nodes = np.unique(ends.reshape(-1, 3).round(6) + 0.0, axis=0, return_inverse=True)
    links = np.unique(np.sort(nodes.reshape(-1, 2)), axis=0)
    return (links[:, 0] != links[:, 1]).sum() - nodes.max()


def with_balls(ends, diameters, balls):
    diameters, balls = (np.broadcast_to(each, ends.shape[:2]) for each in (diameters, balls))
    return (
        np.concatenate([ends, ends[:, [0, 0]], ends[:, [1, 1]]]),
        np.concatenate([diameters, balls[:, [0, 0]], balls[:, [1, 1]]]),
    )


def graded_diameter(side=4, layers=20):
    ends = tiled(BCC, (side, side, layers))
    s = ends[:, 1:, 2] // 1 / (layers - 1)
    diameters = 0.8 + 16.8 * s * (1 - s)
    return solid_of(*with_balls(10 * ends, diameters, 1.1 * diameters), genus=loops(ends))


def cantilever():
    block = (EXAMPLES / "fields/cantilever.frd").read_text().split("STRESS")[1].split("\n -3")[0]
    rows = [row for row in block.splitlines() if row.startswith(" -1")]
    stress = np.array([[float(row[c : c + 12]) for c in range(13, 85, 12)] for row in rows])

    def mises(s):
        normal = s[..., :3] - np.roll(s[..., :3], 1, axis=-1)
        return np.sqrt((normal**2).sum(axis=-1) / 2 + 3 * (s[..., 3:] ** 2).sum(axis=-1))

    nodes = (11, 3, 5)
    at = RegularGridInterpolator([12 * np.arange(n) for n in nodes], stress.reshape(*nodes, 6))
    ends = 8 * tiled(BCC, (15, 3, 6))
    share = np.maximum(mises(at(ends)), mises(stress).min()) / mises(stress).max()
    return solid_of(ends, 0.8 + 2.4 * share, genus=loops(ends))


def graded_truncation():
    ends, diameters = [], []
    for j, k in np.ndindex(4, 4):
        cuts = np.array([[a + k / 6 * (b - a) for a, b in (e, e[::-1])] for e in np.array(EDGES)])
        around = [[p for p in cuts.reshape(-1, 3) if math.dist(p, c) < 0.51] for c in CORNERS]
        own = [*cuts, *(pair for ps in around for pair in itertools.combinations(ps, 2))]
        ends += [10 * (np.array(pair) + (0, j, k)) for pair in own]
        diameters += [[0.8 + 0.4 * j]] * len(own)
    return solid_of(np.array(ends), diameters)


def graded_section():
    ends, (_, v, w) = mapped(FCC, (1, 3, 3), lambda u, v, w: (10 * u, 30 * v, 30 * w))
    return solid_of(ends, 1 + v, w, loops(ends))


def graded_wall():
    def distance(points):
        value = np.cos(math.tau * points / 10).sum(axis=1)
        sheet = np.abs(value) - (0.2 + 0.5 * points[:, 2] / 30)
        return np.maximum(sheet, box(points, (10, 10, 15), (20, 20, 30)))

    share = (distance(quasi_random([0] * 3, [20, 20, 30], 18)) < 0).mean()
    return Solid(12000 * share, (1, 0), distance)


def gradients():
    ends, (u, _, w) = mapped(EDGES, (6, 2, 6), lambda u, v, w: (36 * u, 12 * v, 36 * w))
    return solid_of(ends, 0.8 + 2.2 * np.hypot(2 * u - 1, 2 * w - 1) / 2**0.5, genus=loops(ends))


def curved(cell, counts, position, diameter):
    ends, (_, _, w) = mapped(cell, counts, position, 6)
    return solid_of(ends, diameter(w), genus=loops(mapped(cell, counts, position)[0]))


def around(radius, turns):
    return radius * np.cos(math.tau * turns), radius * np.sin(math.tau * turns)


def cylinder():
    return curved(EDGES, (2, 10, 2), lambda u, v, w: (*around(20 * u, v), 24 * w), lambda w: 1.6)


def tyre():
    def position(u, v, w):
        x, z = around(26 + w * (12 + 4 * np.sin(math.pi * v)), u)
        return x, 22 * v, z

    return curved(EDGES + BCC, (20, 2, 1), position, lambda w: 2 - 0.6 * w)


def conformal_surfaces():
    def position(u, v, w):
        return 50 * u, 40 * v, w * (16 + 7 * ((2 * u - 1) ** 2 - (2 * v - 1) ** 2))

    ends, _ = mapped(BCC + UPRIGHTS, (5, 4, 2), position)
    return solid_of(ends, 1.3, genus=loops(ends))


def conformal_axis():
    def position(u, v, w):
        return *around((1 - w) * (14 + 5 * np.sin(math.tau * v)), u), 48 * v

    return curved(EDGES, (8, 4, 2), position, lambda w: 1.5)


def conformal_point():
    def position(u, v, w):
        x, y = 2 * u - 1, 2 * v - 1
        return (1 - w) * np.array([24 * x, 24 * y, 36 - 6 * (x * x + y * y)])

    return curved(EDGES, (3, 3, 3), position, lambda w: 1.5)


def vase():
    def position(u, v, w):
        return *around(16 + 6 * w + 6 * np.sin(5 * v), u), 60 * v

    ends, (_, v, _) = mapped(BCC, (14, 7, 1), position, 3)
    return solid_of(ends, 1.6 - 0.6 * v, genus=loops(mapped(BCC, (14, 7, 1), position)[0]))


def plain_octet():
    """That of filleted-octet.meso, before its fillet."""
    centres = sorted({tuple(centre) for _, centre in FCC})
    inner = [pair for pair in itertools.combinations(centres, 2) if math.dist(*pair) < 1]
    ends = 10 * tiled(FCC + inner, (2, 1, 1))
    return solid_of(ends, 1.4, genus=loops(ends))


def mixed_cells():
    # The octet's struts in the face where the cells change also reach halfway into the other side.
    section = 0.15 * 1000 / (240 * 0.5**0.5)
    return Solid(60 * 10 * 20 * 0.15 + 4 * math.hypot(10, 10) * section / 2, (1, 0))


def cut_to_ball(radius):
    """The struts of trimmed-net.meso without its net, with the inner end of each first."""
    ends = 10 * (tiled(BCC, (4, 4, 4)) - 2)
    ends = np.take_along_axis(ends, np.linalg.norm(ends, axis=2).argsort()[..., None], axis=1)
    start, end = ends[np.linalg.norm(ends[:, 0], axis=1) < radius].transpose(1, 0, 2)
    step = end - start
    a, b, c = (step**2).sum(1), (start * step).sum(1), (start**2).sum(1) - radius**2
    leaves = np.minimum(1, (np.sqrt(b * b - a * c) - b) / a)
    return np.stack([start, start + leaves[:, None] * step], axis=1)


def drawn_cell():
    centre, ring = (0.5, 0.5, 0.5), [(1, 0.5, 0.5), (0.5, 1, 0.5), (0, 0.5, 0.5), (0.5, 0, 0.5)]
    arms = [(centre, end) for end in [*ring, (0.5, 0.5, 0), (0.5, 0.5, 1)]]
    ends = 10 * tiled(arms + list(itertools.pairwise(ring + ring[:1])), (3, 2, 2))
    return solid_of(*with_balls(ends, 1, 2), genus=loops(ends))
