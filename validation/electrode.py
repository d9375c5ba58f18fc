"""The tortuosity of TauFactor's sample electrode, by ssb and by finite volumes on its voxels.

usage: electrode.py PATH_TO_SSB electrode.tiff

It needs pyamg and tifffile, 8 GB, and about a quarter of an hour.
"""

import importlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

MIDDLE = np.s_[96:144, 96:144, 96:144]


def finite_volumes(pores: NDArray[np.bool_]) -> float:
    """Along x. Pores that share a face conduct, and the held faces are half a voxel from the centres."""
    labels, _ = ndimage.label(pores)
    through = np.isin(labels, np.intersect1d(labels[0], labels[-1])) & pores
    count = int(through.sum())
    number = np.full(pores.shape, -1, np.int32)
    number[through] = np.arange(count)
    links = []
    for axis in range(3):
        turned = np.moveaxis(number, axis, 0)
        is_open = (turned[:-1] >= 0) & (turned[1:] >= 0)
        links.append([turned[:-1][is_open], turned[1:][is_open]])
    low, high = np.concatenate(links, axis=1)
    inlet, outlet = number[0][through[0]], number[-1][through[-1]]
    ends = np.concatenate([low, high, inlet, inlet, outlet, outlet])
    upper = sparse.csr_array((np.ones(len(low)), (low, high)), shape=(count, count))
    matrix = sparse.diags_array(np.bincount(ends).astype(float)) - upper - upper.T
    solver = importlib.import_module("pyamg").ruge_stuben_solver(matrix.tocsr())
    values = solver.solve(2.0 * np.bincount(inlet, minlength=count), tol=1e-7, accel="cg")
    diffusivity = 2 * values[outlet].sum() * len(pores) / pores[0].size
    return float(pores.mean() / diffusivity)


def ours(pores: NDArray[np.bool_], spacing: float, gaps: str) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "pores.npy", pores.astype(np.uint8))
        (folder / "case.ron").write_text(f"""(geometry: Volume(path: "pores.npy", voxel: 1),
            grid: (spacing: {spacing}), gaps: {gaps}, solve: Tortuosity)""")
        command = [sys.argv[1], "run", str(folder / "case.ron"), "--out", str(folder / "out")]
        subprocess.run(command, check=True, capture_output=True)
        summary = json.loads((folder / "out" / "summary.json").read_text())
        return float(summary["measurements"]["tortuosity along x"])


def compare(name: str, pores: NDArray[np.bool_], parts: int, gaps: list[str]) -> None:
    theirs = finite_volumes(pores.repeat(parts, 0).repeat(parts, 1).repeat(parts, 2))
    found = ", ".join(f"{own} {ours(pores, 1 / parts, own):.3f}" for own in gaps)
    print(f"{name}, {parts} cells to a voxel: finite volumes {theirs:.3f}, {found}", flush=True)


def main() -> None:
    # Pages go up z, and rows down y. Pores are 0, particles 85 and binder 170.
    phases = importlib.import_module("tifffile").imread(sys.argv[2])[:, ::-1].T
    for parts in (1, 2, 3):
        compare("middle", phases[MIDDLE] == 0, parts, ["Bridged", "Sealed"])
    compare("middle with no binder", phases[MIDDLE] != 85, 1, ["Bridged", "Sealed"])
    compare("whole", phases == 0, 1, ["Bridged"])


if __name__ == "__main__":
    main()
