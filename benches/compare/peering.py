"""What the peers' scripts share. Each runs in an environment of its own.

usage: peer_NAME.py WORK ARGUMENTS_IN_JSON OUT.npz
"""

import json
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Timed = tuple[Array, float]
"""An answer, and the seconds of the steps alone."""

RING_DIFFUSIVITY, RING_END = 0.1, 46.0
MBR = {"tau_d": 0.25, "tau_r": 50.0, "tau_si": 45.0, "k": 10.0, "u_c": 0.13}


GRADIENT, CAHN_HILLIARD_END = 4e-4, 0.1
ELLIPSE = "tanh(7 * (1 - hypot((x - 0.5) / 0.35, (y - 0.5) / 0.15)))"


def ellipse(x: Array, y: Array) -> Array:
    return np.asarray(np.tanh(7 * (1 - np.hypot((x - 0.5) / 0.35, (y - 0.5) / 0.15))))


def ring_start(x: Array, y: Array) -> Array:
    return np.asarray(0.5 * np.vectorize(math.erfc)((np.hypot(x - 7.5, y) - 2) / 0.5))


def ring_nodes(spacing: float) -> tuple[Array, Array, float]:
    """Which are tissue, u at the start, and the longest step that is stable and follows the upstroke."""
    half = round(10 / spacing) + 2
    x, y = np.meshgrid(*[spacing * np.arange(-half, half + 1)] * 2, indexing="ij")
    is_tissue = np.abs(np.hypot(x, y) - 7.5) <= 2.5
    return (
        is_tissue,
        is_tissue * ring_start(x, y),
        min(0.98 * spacing**2 / (4 * RING_DIFFUSIVITY), 0.2),
    )


def activation(
    start: Array, level: float, step: float, end: float, advance: Callable[[int], Timed]
) -> Timed:
    """When u rises through `level`, between looks about 0.1 ms apart. It stops once all that can have."""
    steps, times, before, seconds = (
        max(round(0.1 / step), 1),
        np.full(start.shape, np.nan),
        start,
        0.0,
    )
    for look in range(math.ceil(end / (steps * step))):
        now, taken = advance(steps)
        rose = np.isnan(times) & (before < level) & (now >= level)
        times[rose] = (look + (level - before[rose]) / (now[rose] - before[rose])) * steps * step
        before, seconds = now, seconds + taken
        if not np.isnan(times).any():
            break
    return times, seconds


def serve(*works: Callable[..., Timed], writes: bool = True) -> None:
    name, arguments, out = sys.argv[1:]
    values, seconds = {own.__name__: own for own in works}[name](*json.loads(arguments))
    if writes:
        np.savez(out, values=values, seconds=seconds)
