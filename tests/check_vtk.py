"""Check that VTK itself reads ssb's images as the NumPy arrays beside them.

usage: check_vtk.py PATH_TO_SSB
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

CENTER = [10.0, -3.0, 0.5]
RADII = [3.0, 2.0, 1.0]
SPACING = [0.05, 0.1, 0.07]
SLOPES = [1.0, 10.0, 100.0]


def read(path: Path) -> vtkImageData:
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    image: vtkImageData = reader.GetOutput()
    return image


def field(image: vtkImageData, name: str) -> NDArray[np.float64]:
    """An array of the image, indexed [x, y, z]."""
    flat = np.asarray(memoryview(image.GetPointData().GetArray(name)), dtype=np.float64)
    return flat.reshape(image.GetDimensions(), order="F")


def check(ssb: str, dimensions: int, precision: str, scratch: Path) -> None:
    case, out = scratch / "case.ron", scratch / "out"
    case.write_text(f"""(
        geometry: Ellipsoid(center: {CENTER[:dimensions]}, radii: {RADII[:dimensions]}),
        grid: (spacing: {SPACING[:dimensions]}), precision: {precision},
        model: Equations(rates: {{"u": 1}}), diffusion: {{}},
        initial: {{"u": "x + 10 * y + 100 * z"}}, time: (end: 1),
        outputs: [Snapshots(every: 0.5), Activation(threshold: 10)],
    )""")
    subprocess.run([ssb, "run", case, "--out", out], check=True, capture_output=True)
    grid = json.loads((out / "summary.json").read_text())["grid"]

    for file, name, array in [
        ("phi", "phi", "phi"),
        ("final", "u", "final/u"),
        ("activation", "activation", "activation"),
    ]:
        image = read(out / f"{file}.vti")
        assert list(image.GetDimensions()[:dimensions]) == grid["shape"]
        assert list(image.GetOrigin()[:dimensions]) == grid["origin"]
        assert list(image.GetSpacing()[:dimensions]) == SPACING[:dimensions]
        np.testing.assert_array_equal(field(image, name).squeeze(), np.load(out / f"{array}.npy"))

    frames = list(ElementTree.parse(out / "snapshots.pvd").iter("DataSet"))
    assert [frame.attrib["timestep"] for frame in frames] == ["0", "0.5", "1"]
    for frame in frames:
        image = read(out / frame.attrib["file"])
        values = field(image, "u").ravel(order="F")
        active = np.flatnonzero(np.isfinite(values))[::7]
        points = np.array([image.GetPoint(int(index)) for index in active])
        exact = points @ SLOPES + float(frame.attrib["timestep"])
        np.testing.assert_allclose(values[active], exact, atol=1e-3)


def main() -> None:
    for dimensions in (1, 2, 3):
        for precision in ("Single", "Double"):
            with tempfile.TemporaryDirectory() as scratch:
                check(sys.argv[1], dimensions, precision, Path(scratch))
            print(f"ok   VTK reads {dimensions}D, {precision}")


if __name__ == "__main__":
    main()
