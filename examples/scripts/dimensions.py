"""The folders and the sizes, in millimetres, that the parts and their analyses share."""

import math
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent
PARTS = EXAMPLES / "parts"
FIELDS = EXAMPLES / "fields"

# The beam runs from x = 0, and its section is centred on the x axis with the web upright.
BEAM_LENGTH = 120.0
BEAM_WIDTH = 36.0
BEAM_HEIGHT = 60.0
BEAM_WALL = 12.0

DISK_RADIUS = 60.0
DISK_HEIGHT = 10.0
BALL_RADIUS = 30.0

# The gear is centred on the origin, with a tooth on the x axis.
GEAR_TEETH = 28
GEAR_MODULE = 3.0
GEAR_PRESSURE_ANGLE = math.radians(20)
GEAR_WIDTH = 8.0
GEAR_BORE_RADIUS = 10.0
GEAR_PITCH_RADIUS = GEAR_MODULE * GEAR_TEETH / 2
GEAR_BASE_RADIUS = GEAR_PITCH_RADIUS * math.cos(GEAR_PRESSURE_ANGLE)
GEAR_TIP_RADIUS = GEAR_PITCH_RADIUS + GEAR_MODULE
GEAR_ROOT_RADIUS = GEAR_PITCH_RADIUS - 1.25 * GEAR_MODULE


def tooth_half_angle(radius: float) -> float:
    """Radians from a tooth's middle to its flank, which is radial below the base circle."""
    pressure = math.acos(min(1.0, GEAR_BASE_RADIUS / radius))
    at_pitch = math.tan(GEAR_PRESSURE_ANGLE) - GEAR_PRESSURE_ANGLE
    return math.pi / (2 * GEAR_TEETH) + at_pitch - (math.tan(pressure) - pressure)
