"""Small stand-ins for the files that the manual names."""

import subprocess
from importlib import import_module
from itertools import permutations
from pathlib import Path

import numpy as np
from PIL import Image

meshio, nibabel, pyvista = map(import_module, ["meshio", "nibabel", "pyvista"])
CELLML = """<model name="m" xmlns="http://www.cellml.org/cellml/1.0#"><component name="c">
  <variable name="t" units="second"/><variable name="V" units="volt" initial_value="-0.08"/>
  <variable name="GKr" units="dimensionless" initial_value="1"/>
  <variable name="celltype" units="dimensionless" initial_value="0"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><eq/>
    <apply><diff/><bvar><ci>t</ci></bvar><ci>V</ci></apply>
    <apply><times/><apply><minus/><ci>celltype</ci><ci>GKr</ci></apply><ci>V</ci></apply>
  </apply></math></component></model>"""


def write_meshes(desk: Path) -> None:
    for name, radius in [("heart.stl", 0.5), ("torso.stl", 9), ("paddle.stl", 3), ("epi.obj", 6)]:
        pyvista.Sphere(radius=radius).save(desk / name)
    for name, x in [("lv.obj", 2.5), ("rv.obj", -2.5)]:
        pyvista.Sphere(radius=1.5, center=(x, 0, 0)).flip_faces().save(desk / name)
    pyvista.Sphere(radius=5, end_phi=120).save(desk / "atria.vtp")
    pyvista.Line((0, 0, -18e3), (7e3, 0, -12e3), resolution=8).save(desk / "tree.vtp")

    numbers = np.arange(7**3).reshape(7, 7, 7)
    points = np.argwhere(numbers >= 0) * 1.5 - 4.5
    paths = (np.cumsum([0, *order]) for order in permutations([49, 7, 1]))
    cells = np.vstack([numbers[:-1, :-1, :-1].reshape(-1, 1) + own for own in paths])
    meshio.Mesh(points, [("tetra", cells)], {"lge": points[:, 0]}).write(desk / "heart.vtu")
    rows = [f"Tt {' '.join(map(str, own))} {1 + (points[own[0], 0] > -1)}" for own in cells]
    (desk / "heart.elem").write_text("\n".join([str(len(rows)), *rows]))
    np.savetxt(desk / "heart.pts", 1e3 * points, header=str(len(points)), comments="")
    (desk / "heart.lon").write_text("1\n" + "1 0 0\n" * len(cells))
    (desk / "apex.vtx").write_text("2\nintra\n0\n1\n")


def write_scans(desk: Path) -> None:
    centres = np.indices((24, 24, 24)) - 11.5
    radii, affine = np.linalg.norm(centres, axis=0), np.diag([0.5, 0.5, 0.5, 1])
    affine[:3, 3] = -5.75
    labels = np.select([radii < 3, radii < 8, centres[0] < -9, centres[0] > 9], [3, 2, 4, 5])
    masks = {"fibrosis.nii.gz": radii < 5, "full.nii": radii < 10, "empty.nii": radii < 8}
    for name, values in [("heart.nii.gz", labels), *masks.items()]:
        nibabel.Nifti1Image(values.astype(np.uint8), affine).to_filename(desk / name)
    pages = [Image.fromarray(own) for own in (170 * (radii < 9)).astype(np.uint8)]
    pages[0].save(desk / "sample.tif", save_all=True, append_images=pages[1:])
    for name in ["slices", "first-out/final"]:
        (desk / name).mkdir(parents=True)
    for index, page in enumerate(pages):
        page.save(desk / f"slices/z{index}.png")
    for name in ["slice.png", "scar.png"]:
        pages[12].save(desk / name)
    np.save(desk / "first-out/final/u.npy", radii[12])


def write_all(desk: Path, ssb: str) -> None:
    write_meshes(desk)
    write_scans(desk)
    for name in ["ohara_rudy.cellml", "model.cellml"]:
        (desk / name).write_text(CELLML)
    for arguments in ["new heartbeat .template", "cell courtemanche --out atrial"]:
        subprocess.run([ssb, *arguments.split()], cwd=desk, check=True, capture_output=True)
    (desk / ".template/ventricles.stl").replace(desk / "ventricles.stl")
