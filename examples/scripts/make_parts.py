#!/usr/bin/python3
"""Model the beam, disk, ball and gear in FreeCAD and write them to parts/ as STEP."""

import math
import re
from typing import Any

import dimensions as size
from freecad_modules import FreeCAD, Part

Vector = FreeCAD.Vector


def beam() -> Any:
    y, z, web = size.BEAM_WIDTH / 2, size.BEAM_HEIGHT / 2, size.BEAM_WALL / 2
    inner = z - size.BEAM_WALL
    right = [(y, -z), (y, -inner), (web, -inner), (web, inner), (y, inner), (y, z)]
    corners = [Vector(0, side * a, side * b) for side in (1, -1) for a, b in right]
    section = Part.Face(Part.makePolygon([*corners, corners[0]]))
    return section.extrude(Vector(size.BEAM_LENGTH, 0, 0))


def disk() -> Any:
    return Part.makeCylinder(
        size.DISK_RADIUS, size.DISK_HEIGHT, Vector(0, 0, -size.DISK_HEIGHT / 2)
    )


def gear_point(radius: float, angle: float) -> Any:
    return Vector(radius * math.cos(angle), radius * math.sin(angle), -size.GEAR_WIDTH / 2)


def gear_arc(radius: float, start: float, end: float) -> Any:
    return Part.Arc(*(gear_point(radius, a) for a in (start, (start + end) / 2, end)))


def tooth(middle: float) -> list[Any]:
    """The curves of the tooth at the angle `middle`, and of the gap after it."""
    root, base, tip = size.GEAR_ROOT_RADIUS, size.GEAR_BASE_RADIUS, size.GEAR_TIP_RADIUS
    # Even steps of the roll angle put more points where the involute bends most.
    rolls = [math.sqrt((tip / base) ** 2 - 1) * n / 6 for n in range(7)]
    radii = [root, *(base * math.hypot(1, roll) for roll in rolls)]
    curves = []
    for side in (-1, 1):
        points = [gear_point(r, middle + side * size.tooth_half_angle(r)) for r in radii]
        involute = Part.BSplineCurve()
        involute.interpolate(points[1:])
        curves += [Part.LineSegment(points[0], points[1]), involute]
    crest, foot = size.tooth_half_angle(tip), size.tooth_half_angle(root)
    following = middle + math.tau / size.GEAR_TEETH
    return [
        *curves,
        gear_arc(tip, middle - crest, middle + crest),
        gear_arc(root, middle + foot, following - foot),
    ]


def gear() -> Any:
    angles = [math.tau * n / size.GEAR_TEETH for n in range(size.GEAR_TEETH)]
    (outline,) = Part.sortEdges([curve.toShape() for angle in angles for curve in tooth(angle)])
    bore = Part.makeCircle(size.GEAR_BORE_RADIUS, gear_point(0, 0))
    face = Part.Face([Part.Wire(outline), Part.Wire(bore)], "Part::FaceMakerBullseye")
    return face.extrude(Vector(0, 0, size.GEAR_WIDTH))


def write(name: str, solid: Any) -> None:
    """Write parts/NAME.step, with a header that is the same on every machine and day."""
    if not solid.isValid() or len(solid.Solids) != 1 or solid.Volume <= 0:
        raise SystemExit(f"{name} is not one valid solid")
    path = size.PARTS / f"{name}.step"
    solid.exportStep(str(path))
    header = f"FILE_NAME('{path.name}','2000-01-01T00:00:00',(''),(''),'','FreeCAD','');"
    text = re.sub(r"FILE_NAME\(.*?\);", header, path.read_text(), count=1, flags=re.DOTALL)
    path.write_text(re.sub(r"'Open CASCADE STEP translator[^']*'", f"'{name}'", text))
    print(f"{path.name}: {len(solid.Faces)} faces, {solid.Volume:.3f} mm^3")


def main() -> None:
    # Curves in surface parameters triple the size, and readers make them again.
    Part.setStaticValue("write.surfacecurve.mode", 0)
    write("i-beam", beam())
    write("disk", disk())
    write("ball", Part.makeSphere(size.BALL_RADIUS))
    write("gear", gear())


if __name__ == "__main__":
    main()
