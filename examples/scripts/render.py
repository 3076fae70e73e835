"""A small z-buffer renderer for triangles, with section views and ambient occlusion."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Vector = tuple[float, float, float]

OVERSAMPLING = 2
SURFACE = np.array([0.30, 0.52, 0.80])
SECTION = np.array([0.90, 0.52, 0.20])
BATCH = 2_000_000


def frame(towards: Vector) -> Array:
    """Rows that point right, down the screen, and towards the eye."""
    back = np.array(towards) / np.linalg.norm(towards)
    right = np.cross((0, 0, 1), back)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(right, back), back])


def rasterize(screen: Array, limit: Array | None, shape: tuple[int, int]) -> tuple[Array, Indices]:
    """The depth and the triangle (or -1) at each pixel. What lies before `limit` is cut away."""
    depth, nearest = np.full(shape, -np.inf), np.full(shape, -1, np.intp)
    low = np.ceil(screen[..., :2].min(axis=1)).astype(np.intp)
    span = np.floor(screen[..., :2].max(axis=1)).astype(np.intp) - low + 1
    counts = span.prod(axis=1)
    ends = np.cumsum(counts)
    for start in range(0, int(ends[-1]), BATCH):
        sample = np.arange(start, min(start + BATCH, ends[-1]))
        face = np.searchsorted(ends, sample, side="right")
        y, x = np.divmod(sample - (ends - counts)[face], span[face, 0]) + low[face].T[::-1]
        dx, dy = screen[face, :, 0] - x[:, None], screen[face, :, 1] - y[:, None]
        weights = np.roll(dx, -1, 1) * np.roll(dy, 1, 1) - np.roll(dx, 1, 1) * np.roll(dy, -1, 1)
        with np.errstate(invalid="ignore", divide="ignore"):
            weights /= weights.sum(axis=1, keepdims=True)
            z = (weights * screen[face, :, 2]).sum(axis=1)
        hit = (weights >= 0).all(axis=1) & (z > depth[y, x])
        if limit is not None:
            hit &= z < limit[y, x]
        order = np.flatnonzero(hit)[np.argsort(z[hit])]
        # Of several values for one pixel NumPy keeps the last, which is the nearest.
        depth[y[order], x[order]], nearest[y[order], x[order]] = z[order], face[order]
    return depth, nearest


def occlusion(depth: Array, normals: Array) -> Array:
    """From 0 in the open to 1 in a deep hole: how far the neighbours rise above each pixel."""
    total = np.zeros_like(depth)
    taps = 48
    for tap in range(taps):
        radius, angle = OVERSAMPLING * (1 + 22 * (tap / taps) ** 1.5), 2.39996 * tap
        dx, dy = round(radius * math.cos(angle)), round(radius * math.sin(angle))
        dz = np.roll(depth, (-dy, -dx), axis=(0, 1)) - depth
        rise = normals[..., 0] * dx + normals[..., 1] * dy + normals[..., 2] * dz
        total += np.clip(rise / np.sqrt(dx * dx + dy * dy + dz * dz) - 0.1, 0, 1)
    return total / taps


def render(
    triangles: Array, towards: Vector, cut: Vector | None = None, size: tuple[int, int] = (560, 400)
) -> Image.Image:
    """The view from `towards`. `cut` is the normal of a section through the origin."""
    shape = (size[1] * OVERSAMPLING, size[0] * OVERSAMPLING)
    axes = frame(towards)
    screen = triangles @ axes.T
    low, high = screen.min(axis=(0, 1)), screen.max(axis=(0, 1))
    scale = 0.94 * min(shape[::-1] / (high - low)[:2])
    origin = np.array([shape[1], shape[0], 0]) / 2 - scale * (low + high) / 2
    screen = scale * screen + origin

    limit, plane = None, axes @ (cut or towards)
    if cut:
        y, x = np.indices(shape)
        limit = (plane @ origin - plane[0] * x - plane[1] * y) / plane[2]
    depth, face = rasterize(screen, limit, shape)
    seen = triangles[face]
    normals = np.cross(seen[:, :, 1] - seen[:, :, 0], seen[:, :, 2] - seen[:, :, 0]) @ axes.T
    colour = np.tile(SURFACE, (*shape, 1))
    if limit is not None:
        # Where the first face beyond the plane looks away, the plane is within the solid.
        solid = (normals[..., 2] < 0) & (face >= 0)
        depth[solid], normals[solid], colour[solid] = limit[solid], plane, SECTION
    normals /= np.maximum(np.linalg.norm(normals, axis=-1, keepdims=True), 1e-30)
    depth[face < 0] = -1e4

    key, fill = np.array([-0.45, -0.70, 0.55]), np.array([0.75, 0.10, 0.65])
    light = 0.22 + 0.80 * np.clip(normals @ key, 0, 1) + 0.22 * np.clip(normals @ fill, 0, 1)
    light *= np.clip(1 - 1.7 * occlusion(depth, normals), 0.12, 1)
    gloss = 0.25 * np.clip(normals @ (-0.25, -0.40, 0.88), 0, 1) ** 30
    pixels = np.clip((colour**1.6 + gloss[..., None]) * light[..., None], 0, 1) ** (1 / 1.8)
    pixels[face < 0] = 1
    return Image.fromarray((255 * pixels).round().astype(np.uint8)).reduce(OVERSAMPLING)
