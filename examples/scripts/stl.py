"""Binary STL as an array of triangles, corners and coordinates."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def read(path: Path) -> NDArray[np.float64]:
    return np.fromfile(path, RECORD, offset=84)["corners"].astype(np.float64)
