"""FreeCAD's modules, which Debian's freecad-python3 keeps off Python's path."""

import importlib
import sys

sys.path.append("/usr/lib/freecad-python3/lib")

# The others need FreeCAD loaded first.
FreeCAD = importlib.import_module("FreeCAD")
Mesh = importlib.import_module("Mesh")
Part = importlib.import_module("Part")
