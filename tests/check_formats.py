"""Check that ssb reads what other programs write: VTK, ITK, nibabel, pynrrd, tifffile and Pillow.

Each writes the same lopsided brick. Its volume and centroid, as `ssb geometry` finds them, must
match those that follow from what the writer was given.

usage: check_formats.py PATH_TO_SSB [FOLDER_TO_KEEP_THE_FILES_IN]
"""

import itertools
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Most of these have no type annotations.
vtk, itk, nibabel, nrrd, tifffile, pillow = map(
    import_module, ["vtk", "SimpleITK", "nibabel", "nrrd", "tifffile", "PIL.Image"]
)

vtk_numpy = import_module("vtkmodules.util.numpy_support")

Array = NDArray[np.float64]

LABELS = np.zeros((16, 12, 10), np.uint8)
LABELS[2:9, 1:6, 3:9] = 2
LABELS[11:15, 7:11, 1:4] = 5
VOXEL = np.array([1.0, 1.5, 2.0])
ORIGIN = np.array([7.0, -3.0, 20.0])
TURN = np.array([[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]])


@dataclass
class Sample:
    shape: str
    volume: float
    centroid: Array


def brick(shape: str, steps: Array, origin: Array) -> Sample:
    """Label 2, where the columns of `steps` lead from voxel to voxel."""
    inside = np.argwhere((LABELS if len(origin) == 3 else LABELS[:, :, 5]) == 2)
    volume = len(inside) * abs(float(np.linalg.det(steps)))
    return Sample(shape, volume, origin + steps @ inside.mean(axis=0))


def scan(name: str, keys: str = "") -> str:
    return f'Volume(path: "{name}", labels: [2], {keys})'


def scans(folder: Path) -> Iterator[Sample]:
    steps = TURN * VOXEL
    kinds = [".mha", ".mhd", ".nrrd", ".nhdr", ".nii.gz"]
    for kind, is_packed in itertools.product(kinds, [False, True]):
        image = itk.GetImageFromArray(LABELS.T.astype(np.int16 if is_packed else np.float32))
        image.SetSpacing(VOXEL)
        image.SetOrigin(ORIGIN)
        image.SetDirection(TURN.ravel())
        name = f"itk-{is_packed}{kind}"
        itk.WriteImage(image, folder / name, is_packed)
        flip = np.diag([-1.0, -1.0, 1.0]) if "nii" in kind else np.eye(3)
        yield brick(scan(name), flip @ steps, flip @ ORIGIN)

    affine = np.eye(4)
    affine[:3] = np.column_stack([steps * [1, 1, -1], ORIGIN])
    forms = [nibabel.Nifti1Image, nibabel.Nifti2Image, nibabel.Nifti1Pair]
    for form, order in itertools.product(forms, "<>"):
        image = form(LABELS, None, form.header_class(endianness=order))
        (image.set_qform if order == ">" else image.set_sform)(affine, 1)
        name = f"{form.__name__}{ord(order)}.{'hdr' if form is forms[2] else 'nii'}"
        image.to_filename(folder / name)
        yield brick(scan(name), affine[:3, :3], ORIGIN)

    for encoding in ["ascii", "bzip2", "raw"]:
        header = {"space directions": [[np.nan] * 3, *steps.T], "space origin": ORIGIN}
        header |= {"space": "RAS", "encoding": encoding}
        layers = np.stack([0 * LABELS, LABELS]).astype(">u2")
        nrrd.write(str(folder / f"{encoding}.nrrd"), layers, header)
        yield brick(scan(f"{encoding}.nrrd", "layer: 1"), steps, ORIGIN)

    for name, array in [("c", LABELS.astype(">f8")), ("fortran", np.asfortranarray(LABELS))]:
        np.save(folder / f"{name}.npy", array)
        keys = f"voxel: {VOXEL.tolist()}, origin: {ORIGIN.tolist()}"
        yield brick(scan(f"{name}.npy", keys), np.diag(VOXEL), ORIGIN)


def pictures(folder: Path) -> Iterator[Sample]:
    pages = np.ascontiguousarray(LABELS.T[:, ::-1])
    voxel = f"voxel: {VOXEL.tolist()}"
    palette = np.zeros((3, 256), np.uint16)
    stacks: dict[str, dict[str, Any]] = {
        "big": {"bigtiff": True, "byteorder": ">", "compression": "zlib"},
        "tiled": {"tile": (16, 16), "photometric": "miniswhite"},
        "palette": {"photometric": "palette", "colormap": palette},
        "imagej": {
            "imagej": True,
            "resolution": tuple(1 / VOXEL[:2]),
            "metadata": {"spacing": VOXEL[2], "unit": "mm", "axes": "ZYX"},
        },
        "ome": {
            "ome": True,
            "metadata": {"axes": "ZYX"}
            | {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", VOXEL, strict=True)},
        },
    }
    for name, options in stacks.items():
        tifffile.imwrite(folder / f"{name}.tif", pages, **options)
        keys = "" if "metadata" in options else voxel
        yield brick(scan(f"{name}.tif", keys), np.diag(VOXEL), VOXEL / 2)
    (folder / "slices").mkdir()
    for index, page in enumerate(pages):
        pillow.fromarray(page).save(folder / f"slices/z{index + 5}.png")
    yield brick(scan("slices", voxel), np.diag(VOXEL), VOXEL / 2)

    inside = pages[5] == 2
    grey = pillow.fromarray(inside).convert("L")
    red = np.where(inside[..., None], [200, 30, 30, 255], [30, 30, 200, 0]).astype(np.uint8)
    saved: list[tuple[str, Any, dict[str, Any], str]] = [
        ("bits.tif", grey.convert("1"), {"compression": "packbits"}, ""),
        ("lzw.tif", pillow.fromarray(red), {"compression": "tiff_lzw"}, "alpha: true"),
        ("red.png", pillow.fromarray(red).convert("RGB"), {}, "colors: [[200, 30, 30]]"),
        ("plain.jpg", grey, {"progressive": True}, ""),
    ]
    # Pillow's own table of what undoes each orientation, in reverse.
    for orientation, turn in {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}.items():
        exif = pillow.Exif()
        exif[274] = orientation
        saved.append((f"turned{orientation}.jpg", grey.transpose(turn), {"exif": exif}, ""))
    for name, image, options, keys in saved:
        image.save(folder / name, **options)
        shape = f'Image(path: "{name}", pixel: [1, 1.5], {keys})'
        yield brick(shape, np.diag(VOXEL[:2]), VOXEL[:2] / 2)


def filtered(algorithm: object, data: object) -> object:
    step: Any = algorithm
    step.SetInputData(data)
    step.Update()
    return step.GetOutput()


def meshes(folder: Path) -> Iterator[Sample]:
    grid = vtk.vtkImageData(dimensions=np.add(LABELS.shape, 1), spacing=VOXEL, origin=ORIGIN)
    for name, values in {"tag": LABELS.ravel("F"), "fibers": np.ones((LABELS.size, 3))}.items():
        array = vtk_numpy.numpy_to_vtk(values, deep=True)
        array.SetName(name)
        grid.GetCellData().AddArray(array)
    voxels = filtered(vtk.vtkAppendFilter(), grid)
    tetrahedra = filtered(vtk.vtkDataSetTriangleFilter(), voxels)
    chosen = vtk.vtkThreshold(lower_threshold=2, upper_threshold=2)
    chosen.SetInputArrayToProcess(0, 0, 0, 1, "tag")
    quads = filtered(vtk.vtkGeometryFilter(), filtered(chosen, voxels))
    triangles = filtered(vtk.vtkTriangleFilter(), quads)
    strips = filtered(vtk.vtkStripper(), triangles)

    jobs = []
    settings: list[dict[str, Any]] = [{"data_mode": 0}]
    settings += [{"data_mode": 1, "compressor": None}, {"data_mode": 1}]
    settings += [{"encode_appended_data": 0, "byte_order": 0, "header_type": 64, "block_size": 512}]
    for options in [*settings, {"compressor": vtk.vtkLZ4DataCompressor()}]:
        jobs.append(("vtu", vtk.vtkXMLUnstructuredGridWriter(**options), tetrahedra))
        jobs.append(("vtp", vtk.vtkXMLPolyDataWriter(**options), quads))
    for file_type in [1, 2]:
        for version in [42, 51]:
            options = {"file_type": file_type, "file_version": version}
            jobs.append(("vtk", vtk.vtkUnstructuredGridWriter(**options), voxels))
            jobs.append(("vtk", vtk.vtkPolyDataWriter(**options), strips))
        jobs.append(("ply", vtk.vtkPLYWriter(file_type=file_type), quads))
        jobs.append(("stl", vtk.vtkSTLWriter(file_type=file_type), triangles))
    jobs.append(("ply", vtk.vtkPLYWriter(data_byte_order=1), triangles))
    jobs.append(("obj", vtk.vtkOBJWriter(), quads))
    for index, (extension, writer, data) in enumerate(jobs):
        writer.SetFileName(str(folder / f"{index}.{extension}"))
        writer.SetInputData(data)
        writer.Write()
        keys = "labels: [2]" if data is voxels or data is tetrahedra else ""
        shape = f'Mesh(path: "{index}.{extension}", {keys})'
        yield brick(shape, np.diag(VOXEL), ORIGIN + VOXEL / 2)


def check(ssb: str, folder: Path, sample: Sample) -> bool:
    case, out = folder / "case.ron", folder / "out"
    case.write_text(f"(geometry: {sample.shape}, grid: (spacing: 1), smoothing: Gaussian())")
    run = subprocess.run(
        [ssb, "geometry", case, "--out", out, "--force"], capture_output=True, check=False
    )
    if run.returncode != 0:
        print(f"FAIL {sample.shape}\n{run.stderr.decode()}")
        return False
    summary, phi = json.loads((out / "summary.json").read_text()), np.load(out / "phi.npy")
    middle = [(phi * index).sum() / phi.sum() for index in np.indices(phi.shape)]
    shift = np.abs(np.add(summary["grid"]["origin"], middle) - sample.centroid).max()
    change = summary["volume"] / sample.volume - 1
    is_right = bool(shift < 0.05 and abs(change) < 5e-3)
    print(f"{'ok  ' if is_right else 'FAIL'} {shift:.3f} {change:+.4f} {sample.shape}")
    return is_right


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        folder.mkdir(exist_ok=True)
        samples = [*scans(folder), *pictures(folder), *meshes(folder)]
        failures = sum(not check(sys.argv[1], folder, sample) for sample in samples)
        sys.exit(failures > 0)


if __name__ == "__main__":
    main()
