"""Writes large parts and fields whose measures are known, and reads them with VTK as the peer.

large_files.py write FILE COUNT
large_files.py read FILE
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from vtkmodules import vtkIOGeometry, vtkIOInfovis, vtkIOLegacy, vtkIOPLY, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkImageData, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkMassProperties

MAJOR, MINOR, SIDE = 30, 10, 100
# By extension: VTK's writer and reader.
PARTS = {
    ".stl": (vtkIOGeometry.vtkSTLWriter, vtkIOGeometry.vtkSTLReader),
    ".ply": (vtkIOPLY.vtkPLYWriter, vtkIOPLY.vtkPLYReader),
    ".obj": (vtkIOGeometry.vtkOBJWriter, vtkIOGeometry.vtkOBJReader),
}
FIELDS = {
    ".vti": (vtkIOXML.vtkXMLImageDataWriter, vtkIOXML.vtkXMLImageDataReader),
    ".vtu": (vtkIOXML.vtkXMLUnstructuredGridWriter, vtkIOXML.vtkXMLUnstructuredGridReader),
    ".vtk": (vtkIOLegacy.vtkUnstructuredGridWriter, vtkIOLegacy.vtkUnstructuredGridReader),
}


def points_of(positions: np.ndarray) -> vtkPoints:
    points = vtkPoints()
    points.SetData(numpy_to_vtk(positions.astype(np.float32), deep=True))
    return points


def torus(count: float) -> tuple[np.ndarray, np.ndarray]:
    around = round((count / 6) ** 0.5)
    along = 3 * around
    i, j = (index.ravel() for index in np.indices((along, around)))
    u, v = 2 * np.pi * i / along, 2 * np.pi * j / around
    radius = MAJOR + MINOR * np.cos(v)
    positions = np.column_stack([radius * np.cos(u), radius * np.sin(u), MINOR * np.sin(v)])
    a, b, c, d = (
        (i + di) % along * around + (j + dj) % around for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return positions, np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)


def damaged(count: float) -> tuple[np.ndarray, np.ndarray]:
    """Two rings through one another. A hundredth of the triangles is flipped, and some are lost."""
    positions, triangles = torus(count / 2)
    triangles = np.vstack([triangles, triangles + len(positions)])
    positions = np.vstack([positions, positions[:, [1, 2, 0]]])
    chance = np.random.default_rng(1).random(len(triangles))
    triangles[chance < 0.01] = triangles[chance < 0.01, ::-1]
    return positions, triangles[chance < 0.999]


def part(positions: np.ndarray, triangles: np.ndarray) -> vtkPolyData:
    cells = vtkCellArray()
    cells.SetData(3, numpy_to_vtk(triangles.ravel(), deep=True))
    mesh = vtkPolyData()
    mesh.SetPoints(points_of(positions))
    mesh.SetPolys(cells)
    return mesh


def field(count: float, unstructured: bool) -> object:
    """The value is z / SIDE in a cube. An unstructured grid has hexahedra with displaced nodes."""
    side = round(count ** (1 / 3))
    step = SIDE / (side - 1)
    data = vtkImageData(dimensions=(side,) * 3, spacing=(step,) * 3)
    positions = np.indices((side,) * 3).reshape(3, -1)[::-1].T * step
    if unstructured:
        append = vtkAppendFilter()
        append.SetInputData(data)
        append.Update()
        data = append.GetOutput()
        inner = (positions > step / 2) & (positions < SIDE - step / 2)
        positions += inner * np.random.default_rng(1).uniform(-0.2, 0.2, positions.shape) * step
        data.SetPoints(points_of(positions))
        voxels = vtk_to_numpy(data.GetCells().GetConnectivityArray()).reshape(-1, 8)
        cells = vtkCellArray()
        cells.SetData(8, numpy_to_vtk(voxels[:, [0, 1, 3, 2, 4, 5, 7, 6]].ravel(), deep=True))
        data.SetCells(12, cells)
    values = numpy_to_vtk(positions[:, 2] / SIDE, deep=True)
    values.SetName("value")
    data.GetPointData().SetScalars(values)
    return data


def write(path: Path, count: int) -> None:
    if path.suffix == ".csv":
        positions = np.random.default_rng(1).uniform(0, SIDE, (count, 3))
        table = np.column_stack([positions, positions[:, 2] / SIDE])
        np.savetxt(path, table, "%.7g", ",", header="x,y,z,value", comments="")
        return
    writer = (PARTS | FIELDS)[path.suffix][0](file_name=str(path))
    if path.suffix in PARTS:
        writer.SetInputData(part(*(damaged if path.stem == "damaged" else torus)(count)))
    else:
        writer.SetInputData(field(count, path.suffix != ".vti"))
    if hasattr(writer, "SetFileTypeToBinary"):
        writer.SetFileTypeToBinary()
    writer.Write()


def read(path: Path) -> dict[str, float]:
    start = time.perf_counter()
    if path.suffix == ".csv":
        reader = vtkIOInfovis.vtkDelimitedTextReader(have_headers=True, detect_numeric_columns=True)
    else:
        reader = (PARTS | FIELDS)[path.suffix][1]()
    reader.SetFileName(str(path))
    reader.Update()
    data = reader.GetOutput()
    if path.suffix in PARTS:
        properties = vtkMassProperties()
        properties.SetInputData(data)
        facts = {"volume": properties.GetVolume()}
    else:
        arrays = data.GetRowData() if path.suffix == ".csv" else data.GetPointData()
        values = arrays.GetArray("value")
        facts = {"samples": values.GetNumberOfTuples(), "max": values.GetRange()[1]}
    return facts | {"seconds": time.perf_counter() - start}


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        print(json.dumps(read(Path(sys.argv[2]))))
