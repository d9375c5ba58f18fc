"""Read what `ssb export` writes with VTK, meshio, nibabel and ITK.

usage: check_export.py PATH_TO_SSB
"""

import subprocess
import sys
import tempfile
from importlib import import_module
from itertools import permutations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

meshio, nibabel, itk, pyvista = map(import_module, ["meshio", "nibabel", "SimpleITK", "pyvista"])
Array = NDArray[np.float64]
SLOPE = np.array([1.0, 2.0, -3.0])
TURN = Rotation.from_rotvec(np.radians(40) * np.array([1, 2, 2]) / 3)
CENTRE, OFFSET = np.array([1, 0, 2]), np.array([30, -5, 7])
HALF_TURN = np.diag([-1.0, -1, 1, 1])


def ssb(desk: Path, *arguments: str, code: int = 0) -> str:
    command = [str(Path(sys.argv[1]).resolve()), *arguments]
    done = subprocess.run(command, cwd=desk, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done.stderr


def run(desk: Path, shape: str) -> None:
    """The case moves and turns `shape`, and its u is linear in the coordinates that it then has."""
    turned = f"Rotate(shape: {shape}, degrees: 40, axis: [1, 2, 2], center: {CENTRE.tolist()})"
    (desk / "case.ron").write_text(f"""(
        geometry: Translate(shape: {turned}, offset: {OFFSET.tolist()}), grid: (spacing: 0.6),
        model: Equations(rates: {{"u": 0}}), diffusion: {{}}, time: (end: 1),
        initial: {{"u": "x + 2 * y - 3 * z"}})""")
    ssb(desk, "run", "case.ron", "--out", "out", "--force")


def expected(points: Array) -> Array:
    return np.asarray((TURN.apply(points - CENTRE) + CENTRE + OFFSET) @ SLOPE)


def tetrahedra() -> tuple[Array, NDArray[np.int64]]:
    """Those of a brick of 3 cm by 1.2 by 1."""
    numbers = np.arange(11 * 5 * 4).reshape(11, 5, 4)
    points = np.argwhere(numbers >= 0) * [0.3, 0.3, 1 / 3]
    paths = (np.cumsum([0, *order]) for order in permutations([20, 4, 1]))
    return points, np.vstack([numbers[:-1, :-1, :-1].reshape(-1, 1) + own for own in paths])


def a_mesh_keeps_its_points_its_cells_and_its_arrays(desk: Path) -> None:
    points, cells = tetrahedra()
    tags = 1 + (points[cells].mean(1)[:, 0] > 1.5)
    mesh = meshio.Mesh(points, [("tetra", cells)], cell_data={"tag": [tags]})
    mesh.write(desk / "brick.vtu")
    run(desk, 'Mesh(path: "brick.vtu", scale: 10, labels: [1])')
    assert "at 120 of 220 points" in ssb(desk, "export", "out")
    found, is_solved = meshio.read(desk / "out/export/results.vtu"), points[:, 0] < 1.6
    assert np.array_equal(found.points, points) and np.array_equal(found.cells[0].data, cells)
    assert np.array_equal(found.cell_data["tag"][0], tags)
    values = found.point_data["final-u"]
    assert np.isnan(values[~is_solved]).all()
    assert np.abs(values - expected(10 * points))[is_solved].max() < 1e-4

    # Another mesh of the same brick, in µm.
    meshio.Mesh(1e4 * points, [("tetra", cells)]).write(desk / "fine.vtk", binary=False)
    ssb(desk, "export", "out", "u", "--onto", "fine.vtk", "--scale", "0.001", "--out", "other")
    other = pyvista.read(desk / "other/results.vtu")
    assert np.allclose(other["final-u"], values, equal_nan=True, atol=1e-4)
    assert np.isclose(np.abs(other.compute_cell_sizes()["Volume"]).sum(), 3.6e12)
    meshio.Mesh(points + 50, [("tetra", cells)]).write(desk / "far.vtk", binary=False)
    assert "--scale" in ssb(desk, "export", "out", "--onto", "far.vtk", code=2)


def a_scan_keeps_its_frame_and_its_mask(desk: Path) -> None:
    indices = np.moveaxis(np.indices((30, 26, 14)), 0, -1)
    mask = (((indices - [14, 12, 7]) / [12, 9, 5]) ** 2).sum(-1) < 1
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec([2.5, -1, 0.4]).as_matrix() * [0.7, -0.8, 1.5]
    affine[:3, 3] = [-40, 12, 90]
    nibabel.Nifti1Image(mask.astype(np.uint8), affine).to_filename(desk / "mask.nii.gz")
    itk.WriteImage(itk.ReadImage(desk / "mask.nii.gz"), desk / "mask.nrrd")
    # NRRD counts x and y the other way, and so then does the case.
    for scan, onto, own in [
        ("mask.nii.gz", [], affine),
        ("mask.nrrd", [], HALF_TURN @ affine),
        ("mask.nrrd", ["--onto", "mask.nii.gz"], HALF_TURN @ affine),
    ]:
        run(desk, f'Volume(path: "{scan}")')
        ssb(desk, "export", "out", *onto)
        found = nibabel.load(file := desk / "out/export/final-u.nii.gz")
        assert np.allclose(found.get_sform(), affine, atol=1e-4)
        assert np.allclose(found.get_qform(), affine, atol=1e-3)
        values = found.get_fdata()
        assert np.array_equal(np.isfinite(values), mask)
        points = nibabel.affines.apply_affine(own, indices[mask])
        assert np.abs(values[mask] - expected(points)).max() < 1e-3
        first, second = itk.ReadImage(file), itk.ReadImage(desk / scan)
        for part in ["GetOrigin", "GetSpacing", "GetDirection"]:
            assert np.allclose(getattr(first, part)(), getattr(second, part)(), atol=1e-4)


def a_formula_has_its_grid_as_the_scan(desk: Path) -> None:
    run(desk, "Ball(center: [0, 0, 0], radius: 6)")
    ssb(desk, "export", "out")
    found = nibabel.load(desk / "out/export/final-u.nii.gz")
    inside = np.argwhere(np.isfinite(values := found.get_fdata()))
    assert abs(len(inside) * 0.6**3 / (4 / 3 * np.pi * 6**3) - 1) < 0.02
    points = nibabel.affines.apply_affine(found.affine, inside)
    assert np.abs(values[tuple(inside.T)] - points @ SLOPE).max() < 1e-3


def main() -> None:
    for check in [
        a_mesh_keeps_its_points_its_cells_and_its_arrays,
        a_scan_keeps_its_frame_and_its_mask,
        a_formula_has_its_grid_as_the_scan,
    ]:
        with tempfile.TemporaryDirectory() as desk:
            check(Path(desk))
        print("ok  ", check.__name__.replace("_", " "))


if __name__ == "__main__":
    main()
