"""Check that ssb reads what other programs write: VTK, ITK, meshio, nibabel, pynrrd, tifffile
and Pillow.

Each writes the same lopsided brick. Its volume and centroid, as `ssb geometry` finds them, must
match those that follow from what the writer was given.

usage: check_formats.py PATH_TO_SSB [FOLDER_TO_KEEP_THE_FILES_IN]
"""

import gzip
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
vtk, itk, meshio, nibabel, nrrd, tifffile, pillow = map(
    import_module, ["vtk", "SimpleITK", "meshio", "nibabel", "nrrd", "tifffile", "PIL.Image"]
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

    # nibabel scales floats into the range of the type, which leaves no label whole.
    for name, kind in {"pair.img": "u1", "packed.img.gz": "i2", "scaled.nii": "u2"}.items():
        form = nibabel.Nifti1Pair if ".img" in name else nibabel.Nifti1Image
        form(np.where(LABELS == 5, 7.0, LABELS), affine, dtype=kind).to_filename(folder / name)
        yield brick(scan(name), affine[:3, :3], ORIGIN)

    packed = gzip.compress(b"skipped" + LABELS.tobytes("F"))
    fields = "type: uint8\ndimension: 3\nsizes: 16 12 10\nencoding: gzip\nbyte skip: -1\n"
    for name, more in {"spacings": "spacings: 1 1.5 2\n", "origin": ""}.items():
        text = f"NRRD0005\n{fields}{more}space: LPS\nspace origin: (7,-3,20)\n\n"
        (folder / f"{name}.nrrd").write_bytes(text.encode() + packed)
        yield brick(
            scan(f"{name}.nrrd", "" if more else "voxel: [1, 1.5, 2]"), np.diag(VOXEL), ORIGIN
        )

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
        "truncated": {"truncate": True, "byteorder": ">"},
        "imagej-truncated": {
            "imagej": True,
            "truncate": True,
            "resolution": tuple(1 / VOXEL[:2]),
            "metadata": {"spacing": 2000, "unit": "mm", "zunit": "um", "axes": "ZYX"},
        },
        "ome-units": {
            "ome": True,
            "metadata": {"axes": "ZYX", "PhysicalSizeX": 1, "PhysicalSizeXUnit": "µm"}
            | {"PhysicalSizeY": 1500, "PhysicalSizeYUnit": "nm"}
            | {"PhysicalSizeZ": 0.002, "PhysicalSizeZUnit": "mm"},
        },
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
    layers = np.stack([0 * pages, pages])
    layered: dict[str, tuple[Any, dict[str, Any]]] = {
        "ZCYX": (layers.swapaxes(0, 1), {}),
        "TZYX": (layers, {"imagej": True}),
        "CZYX": (layers, {"ome": True}),
    }
    for axes, (array, options) in layered.items():
        tifffile.imwrite(folder / f"{axes}.tif", array, metadata={"axes": axes}, **options)
        yield brick(scan(f"{axes}.tif", f"layer: 1, {voxel}"), np.diag(VOXEL), VOXEL / 2)
    tifffile.imwrite(folder / "XYZ.tif", pages.T, metadata={"axes": "XYZ"})
    yield brick(scan("XYZ.tif", voxel), np.diag(VOXEL), VOXEL / 2)
    for name, parts, is_ome in [
        ("series", layers, False),
        ("ome-series", layers, True),
        ("appended", pages, False),
    ]:
        with tifffile.TiffWriter(folder / f"{name}.tif", ome=is_ome) as writer:
            for part in parts:
                writer.write(part)
        keys = voxel if parts is pages else f"layer: 1, {voxel}"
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
    # 262 is the photometric interpretation, 266 the order of the bits, and 292 asks for two dimensions.
    faxes = [("tiff_ccitt", {}), ("group3", {}), ("group3", {292: 5}), ("group4", {266: 2, 278: 5})]
    for index, (compression, tags) in enumerate([*faxes, ("group4", {262: 0})]):
        options = {"compression": compression, "tiffinfo": tags}
        saved.append((f"fax{index}.tif", grey.convert("1"), options, ""))
    # Pillow's own table of what undoes each orientation, in reverse.
    for orientation, turn in {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}.items():
        exif = pillow.Exif()
        exif[274] = orientation
        for name in [f"turned{orientation}.jpg", f"turned{orientation}.png"]:
            saved.append((name, grey.transpose(turn), {"exif": exif}, ""))
    for name, image, options, keys in saved:
        image.save(folder / name, **options)
        shape = f'Image(path: "{name}", pixel: [1, 1.5], {keys})'
        yield brick(shape, np.diag(VOXEL[:2]), VOXEL[:2] / 2)
    planes = np.pad(np.moveaxis(red[..., :3], 2, 0), [(0, 0), (9, 0), (0, 5)])
    tifffile.imwrite(
        folder / "planes.tif", planes, photometric="rgb", planarconfig=2, tile=(16, 16)
    )
    shape = 'Image(path: "planes.tif", pixel: [1, 1.5], colors: [[200, 30, 30]])'
    yield brick(shape, np.diag(VOXEL[:2]), VOXEL[:2] / 2)


def add_arrays(attributes: object, labels: NDArray[np.uint8]) -> None:
    """`tag`, among arrays of every other kind and with metadata."""
    data: Any = attributes
    count = labels.size
    words = vtk.vtkStringArray(name="words")
    bits = vtk.vtkBitArray(name="bits")
    for row in range(count):
        words.InsertNextValue(["", "a scar", "x" * 70][min(row, 2) if row < 9 else 0])
        bits.InsertNextValue(int(labels.ravel("F")[row] == 2))
    data.AddArray(words)
    data.AddArray(bits)
    for name, values in {"fibers": np.ones((count, 3)), "tag": labels.ravel("F")}.items():
        array = vtk_numpy.numpy_to_vtk(values, deep=True)
        array.SetName(name)
        array.SetComponentName(1 if name == "fibers" else 0, "named")
        array.GetRange(-1)
        data.AddArray(array)


def vtk_images(folder: Path) -> Iterator[Sample]:
    writers = [
        ("vti", lambda: vtk.vtkXMLImageDataWriter(data_mode=0)),
        ("vti", lambda: vtk.vtkXMLImageDataWriter(encode_appended_data=0)),
        ("vtk", lambda: vtk.vtkStructuredPointsWriter(file_type=1)),
        ("vtk", lambda: vtk.vtkStructuredPointsWriter(file_type=2)),
    ]
    for index, ((extension, make), in_cells) in enumerate(itertools.product(writers, [0, 1])):
        first, turn = np.array([3, 0, -2]), TURN if extension == "vti" else np.eye(3)
        image = vtk.vtkImageData(spacing=VOXEL, origin=ORIGIN)
        image.SetExtent(*np.column_stack([first, first + LABELS.shape - 1 + in_cells]).ravel())
        image.SetDirectionMatrix(turn.ravel())
        add_arrays(image.GetCellData() if in_cells else image.GetPointData(), LABELS)
        writer, name = make(), f"image{index}.{extension}"
        writer.SetFileName(str(folder / name))
        writer.SetInputData(image)
        writer.Write()
        steps = turn * VOXEL
        for keys in ['array: "tag", labels: [2]', 'array: "bits"']:
            shape = f'Volume(path: "{name}", {keys})'
            yield brick(shape, steps, ORIGIN + steps @ (first + in_cells / 2))


def filtered(algorithm: object, data: object) -> object:
    step: Any = algorithm
    step.SetInputData(data)
    step.Update()
    return step.GetOutput()


def meshes(folder: Path) -> Iterator[Sample]:
    grid = vtk.vtkImageData(dimensions=np.add(LABELS.shape, 1), spacing=VOXEL, origin=ORIGIN)
    add_arrays(grid.GetCellData(), LABELS)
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

    solid: Any = tetrahedra
    points = vtk_numpy.vtk_to_numpy(solid.GetPoints().GetData())
    corners = vtk_numpy.vtk_to_numpy(solid.GetCells().GetConnectivityArray()).reshape(-1, 4)
    tags = vtk_numpy.vtk_to_numpy(solid.GetCellData().GetArray("tag"))
    for dialect, is_binary in itertools.product(["2.2", "4.1"], [False, True]):
        kept = tags > 0 if dialect == "2.2" else tags == 2
        groups = {f"gmsh:{kind}": [tags[kept]] for kind in ["physical", "geometrical"]}
        mesh = meshio.Mesh(
            points, [("tetra", corners[kept])], cell_data=groups if dialect == "2.2" else {}
        )
        name = f"{dialect}-{is_binary}.msh"
        meshio.gmsh.write(folder / name, mesh, fmt_version=dialect, binary=is_binary)
        shape = f'Mesh(path: "{name}", {"labels: [2]" if dialect == "2.2" else ""})'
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
        samples = [*scans(folder), *pictures(folder), *vtk_images(folder), *meshes(folder)]
        failures = sum(not check(sys.argv[1], folder, sample) for sample in samples)
        sys.exit(failures > 0)


if __name__ == "__main__":
    main()
