#!/usr/bin/python3
"""Sculpt a lying lion from blended ellipsoids and limbs, and write it to parts/lion.stl."""

import itertools

import numpy as np
from dimensions import PARTS
from freecad_modules import Mesh
from numpy.typing import NDArray

Array = NDArray[np.float64]
Point = tuple[float, float, float]

TRIANGLES = 1200
SPACING = 1.5


def ellipsoid(points: Array, centre: Point, radii: Point) -> Array:
    distance: Array = (np.linalg.norm((points - centre) / radii, axis=-1) - 1) * min(radii)
    return distance


def limb(points: Array, start: Point, end: Point, radii: tuple[float, float]) -> Array:
    axis = np.subtract(end, start)
    along = np.clip((points - start) @ axis / (axis @ axis), 0, 1)
    away = np.linalg.norm(points - start - along[..., None] * axis, axis=-1)
    distance: Array = away - np.interp(along, (0, 1), radii)
    return distance


def blend(width: float, *distances: Array) -> Array:
    """The union, with fillets of about `width`."""
    distance: Array = -width * np.logaddexp.reduce(np.array(distances) / -width)
    return distance


def lion(points: Array) -> Array:
    """Negative inside. The lion lies on z = 0 and looks along x."""
    p = points.copy()
    p[..., 1] = np.abs(p[..., 1])
    trunk = blend(
        1.2,
        limb(p, (-29, 0, 13), (8, 0, 16), (14, 16)),
        ellipsoid(p, (-27, 12, 10), (15, 8, 14)),  # haunch
        limb(p, (10, 12, 17), (14, 13, 4), (7, 6)),  # shoulder
    )
    mane = blend(
        1.5, ellipsoid(p, (18, 0, 41), (14, 18, 19)), ellipsoid(p, (17, 0, 26), (15, 14, 17))
    )
    face = blend(
        0.5,
        ellipsoid(p, (30, 0, 44), (10, 10, 10.5)),
        limb(p, (35, 2, 41), (42, 2, 40), (5, 4)),  # muzzle
        limb(p, (35, 0, 46), (44, 0, 43), (3, 2.5)),  # nose
        limb(p, (33, 0, 36), (40, 0, 35), (4, 3)),  # chin
        ellipsoid(p, (28, 10, 54), (3, 4, 4.5)),  # ear
    )
    face = -blend(0.5, -face, ellipsoid(p, (39.5, 5, 47.5), (2.5, 2.5, 2)))  # eye
    legs = blend(
        0.5,
        limb(p, (14, 13, 4), (40, 10, 3), (6, 5)),
        ellipsoid(p, (43, 10, 3), (7, 6, 5.5)),
        limb(p, (-29, 17, 2), (-10, 19, 2), (5, 4.5)),
        limb(p, (-40, 0, 9), (-46, 0, 2), (4, 3.5)),  # tail
    )
    return np.maximum(blend(0.5, trunk, mane, face, legs), -points[..., 2])


def contour(points: Array, values: Array) -> Array:
    """Triangles that face outwards, by marching the six tetrahedra of each grid cell."""
    index = np.arange(values.size).reshape(values.shape)
    strides = np.array(index.strides) // index.itemsize
    walks = [np.cumsum([0, *steps]) for steps in itertools.permutations(strides)]
    corners = (index[:-1, :-1, :-1].reshape(-1, 1, 1) + walks).reshape(-1, 4)
    points, values = points.reshape(-1, 3), values.ravel()
    corners = np.take_along_axis(corners, np.argsort(values[corners]), axis=1)
    inside = (values[corners] < 0).sum(axis=1)
    triangles = []
    for count, starts, ends in (
        (1, [0, 0, 0], [1, 2, 3]),
        (2, [0, 0, 1], [2, 3, 3]),
        (2, [0, 1, 1], [2, 3, 2]),
        (3, [0, 1, 2], [3, 3, 3]),
    ):
        a, b = corners[inside == count][:, starts], corners[inside == count][:, ends]
        share = np.clip(values[a] / (values[a] - values[b]), 0.02, 0.98)
        cut = points[a] + share[..., None] * (points[b] - points[a])
        normals = np.cross(cut[:, 1] - cut[:, 0], cut[:, 2] - cut[:, 0])
        inwards = (normals * (points[b[:, 0]] - points[a[:, 0]])).sum(axis=1) < 0
        cut[inwards] = cut[inwards, ::-1]
        triangles.append(cut)
    return np.concatenate(triangles)


def main() -> None:
    axes = [np.arange(low, high, SPACING) for low, high in ((-54, 55), (-27, 28), (-0.75, 66))]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    triangles = contour(points, lion(points))
    # About its centre, the statue is ready to be a unit cell.
    triangles -= (triangles.min(axis=(0, 1)) + triangles.max(axis=(0, 1))) / 2
    mesh = Mesh.Mesh(triangles.reshape(-1, 3).tolist())
    mesh.decimate(TRIANGLES)
    if not mesh.isSolid() or mesh.hasNonManifolds() or mesh.hasSelfIntersections():
        raise SystemExit("the statue is not a sound solid")
    path = PARTS / "lion.stl"
    mesh.write(str(path))
    path.write_bytes(b"lion".ljust(80) + path.read_bytes()[80:])
    print(f"{path.name}: {mesh.CountFacets} triangles, {mesh.Volume:.1f} mm^3")


if __name__ == "__main__":
    main()
