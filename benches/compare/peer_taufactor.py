"""TauFactor's side, at its default tolerance."""

import time
from importlib import import_module

import numpy as np
from peering import Timed, serve


def tortuosity(path: str) -> Timed:
    """Of the voxels that are zero, along x, y and z."""
    solver = import_module("taufactor").Solver
    # Pages go up z, and rows along y.
    pores = import_module("tifffile").imread(path).T == 0
    seconds, found = 0.0, []
    for axis in range(3):
        turned = np.ascontiguousarray(np.moveaxis(pores, axis, 0), np.uint8)
        clock = time.perf_counter()
        solve = solver(turned, device="cpu")
        solve.solve(verbose=False)
        seconds += time.perf_counter() - clock
        found.append(float(solve.tau[0]))
    return np.array(found), seconds


if __name__ == "__main__":
    serve(tortuosity)
