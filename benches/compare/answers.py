"""References that neither ssb nor a peer computes."""

import functools
import math
from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.typing import NDArray
from peering import RING_DIFFUSIVITY, RING_END, ring_start
from programs import WORK, Array
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg


def _half_ring(u: Array, radii: Array, step: float, times: Array) -> None:
    """Finite volumes in polar coordinates, and Fenton and Karma's `mbr` up to its first plateau."""
    rows, columns = u.shape
    width, angle = 5 / rows, math.pi / columns
    v, w, new = np.ones_like(u), np.ones_like(u), u.copy()
    for count in range(int(RING_END / step)):
        for i in range(rows):
            below, above, radius = max(i - 1, 0), min(i + 1, rows - 1), radii[i]
            for j in range(columns):
                own = u[i, j]
                outward = (radius + width / 2) * (u[above, j] - own) - (radius - width / 2) * (
                    own - u[below, j]
                )
                around = u[i, max(j - 1, 0)] + u[i, min(j + 1, columns - 1)] - 2 * own
                rate = RING_DIFFUSIVITY * (
                    outward / (radius * width**2) + around / (radius * angle) ** 2
                )
                rate += w[i, j] / 45 / (1 + math.exp(-20 * (own - 0.85)))
                if own < 0.13:
                    rate -= own / 8.3
                else:
                    rate += 4 * v[i, j] * (1 - own) * (own - 0.13) - 0.02
                    v[i, j] *= 1 - step / 3.33
                    w[i, j] *= 1 - step / 667
                new[i, j] = own + step * rate
                if own < 0.5 <= new[i, j] and times[i, j] == 0:
                    times[i, j] = step * (count + (0.5 - own) / (new[i, j] - own))
        u, new = new, u


@functools.cache
def ring() -> Array:
    """Activation times by radius and angle, extrapolated from two grids. It is kept for the next run."""
    kept = WORK / "ring-reference.npy"
    if not kept.exists():
        solve: Callable[..., None] = import_module("numba").njit(fastmath=True)(_half_ring)
        found = []
        for rows in (70, 140):
            radii, angles = (
                (np.arange(rows) + 0.5) * 5 / rows + 5,
                (np.arange(5 * rows) + 0.5) * np.pi / (5 * rows),
            )
            u = ring_start(np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles)))
            solve(u, radii, 30 / rows**2, times := np.zeros_like(u))
            found.append(times.reshape(70, rows // 70, 350, rows // 70).mean((1, 3)))
        np.save(kept, (4 * found[1] - found[0]) / 3)
    return np.asarray(np.load(kept))


def tortuosity(pores: NDArray[np.bool_]) -> float:
    """Along the first axis, by SciPy's conjugate gradients on the voxels' finite volumes."""
    pieces = ndimage.label(pores)[0]
    through = np.isin(pieces, np.intersect1d(pieces[0], pieces[-1])) & pores
    numbers, count = np.cumsum(through).reshape(pores.shape) - 1, int(through.sum())
    pairs = []
    for axis in range(3):
        is_open, own = np.moveaxis(through, axis, 0), np.moveaxis(numbers, axis, 0)
        both = is_open[1:] & is_open[:-1]
        pairs.append([own[1:][both], own[:-1][both]])
    first, second = np.hstack(pairs)
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    links = (links + links.T).tocsr()
    # The held faces lie half a voxel from the centres beside them.
    inlet, outlet = (
        2.0 * np.bincount(numbers[end][through[end]], minlength=count) for end in (0, -1)
    )
    values, failed = cg(sparse.diags_array(links.sum(1) + inlet + outlet) - links, inlet, rtol=1e-8)
    assert not failed
    return float(pores.mean() * pores[0].size / (outlet @ values * len(pores)))
