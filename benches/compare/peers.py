"""One timed run of a peer, in its own environment. It prints the seconds, with no compile time in them.

usage: peers.py finitewave|pigreads ring SPACING PRECISION OUT.npy
       peers.py finitewave niederer|ionic|fibers PRECISION
       peers.py taufactor IMAGE SIDE
"""

import importlib
import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DIFFUSIVITY = 0.1
END = 46.0
NIEDERER_STEPS = 30
MBR = {"tau_d": 0.25, "tau_r": 50.0, "tau_si": 45.0, "k": 10.0, "u_c": 0.13}


class Model(Protocol):
    """What is used of a Finitewave model."""

    cardiac_tissue: Any
    dt: float
    dr: float
    npfloat: str
    D_model: float
    u: Array
    u_new: Array

    def initialize(self) -> None: ...
    def run_diffusion_kernel(self) -> None: ...
    def run_ionic_kernel(self) -> None: ...


def ring(spacing: float) -> tuple[Array, Array]:
    """Which nodes are tissue, and u at the start."""
    half = round(10 / spacing) + 2
    x, y = np.meshgrid(*[spacing * np.arange(-half, half + 1)] * 2, indexing="ij")
    erfc = np.vectorize(importlib.import_module("math").erfc)
    is_tissue = np.abs(np.hypot(x, y) - 7.5) <= 2.5
    return is_tissue, is_tissue * 0.5 * erfc((np.hypot(x - 7.5, y) - 2) / 0.5)


def largest_step(spacing: float) -> float:
    """Just under the limit of explicit diffusion, and short enough for the upstroke."""
    return min(0.98 * spacing**2 / (4 * DIFFUSIVITY), 0.2)


def activation(start: Array, step: float, advance: Callable[[int], Array]) -> Array:
    """When u rises through 0.5, interpolated between looks about 0.1 ms apart."""
    steps = max(round(0.1 / step), 1)
    times, before = np.full(start.shape, np.nan), start
    for look in range(int(np.ceil(END / (steps * step)))):
        now = advance(steps)
        rose = np.isnan(times) & (before < 0.5) & (now >= 0.5)
        times[rose] = (look + (0.5 - before[rose]) / (now[rose] - before[rose])) * steps * step
        before = now
    return times


def prepared(
    model: Model,
    mesh: Array,
    spacing: float,
    step: float,
    precision: str,
    fiber: list[float] | None = None,
) -> Model:
    model.cardiac_tissue = importlib.import_module("finitewave").CardiacTissue(list(mesh.shape))
    model.cardiac_tissue.mesh = mesh.astype(np.int8)
    if fiber:
        model.cardiac_tissue.fibers = np.tile(fiber, (*mesh.shape, 1))
    model.dt, model.dr, model.npfloat, model.D_model = step, spacing, precision, DIFFUSIVITY
    model.initialize()
    # This compiles its kernels.
    timed_steps(model, 1)
    return model


def timed_steps(model: Model, count: int) -> float:
    """Finitewave's own step, with no tracker and no progress bar."""
    clock = time.perf_counter()
    for _ in range(count):
        model.run_diffusion_kernel()
        model.run_ionic_kernel()
        model.u, model.u_new = model.u_new, model.u
    return time.perf_counter() - clock


def finitewave_ring(spacing: float, precision: str) -> tuple[float, Array]:
    (mesh, start), step = ring(spacing), largest_step(spacing)
    model = importlib.import_module("finitewave").FentonKarma()
    gates = {"tau_v_p": 3.33, "tau_v_m": 19.2, "tau_w_p": 667.0, "tau_w_m": 11.0}
    for name, value in (MBR | gates | {"tau_o": 8.3, "uc_si": 0.85}).items():
        setattr(model, name, value)
    prepared(model, mesh, spacing, step, precision)
    model.u[:], model.v[:], model.w[:] = start, 1, 1
    seconds = []

    def advance(steps: int) -> Array:
        seconds.append(timed_steps(model, steps))
        return np.array(model.u)

    times = activation(start, step, advance)
    return sum(seconds), times


def pigreads_ring(spacing: float, precision: str) -> tuple[float, Array]:
    pigreads = importlib.import_module("pigreads")
    (mesh, start), step = ring(spacing), largest_step(spacing)
    models = pigreads.Models(double_precision=precision == "float64")
    gates = {"tau_vp": 3.33, "tau_vm1": 1000.0, "tau_vm2": 19.2, "tau_wp": 667.0, "tau_wm": 11.0}
    models.add("fenton1998vortex", **MBR, **gates, tau_0=8.3, u_csi=0.85, u_v=0.055)
    tissue = mesh[None].astype(np.int32)
    weights = models.weights(1.0, spacing, spacing, tissue, DIFFUSIVITY)
    initial = models.resting_states(tissue, Nframes=1)[0]
    initial[0, ..., 0] = start
    states = [initial]

    def advance(steps: int) -> Array:
        states[0] = models.run(tissue, weights, states[0], Nt=steps, dt=step)
        return np.array(states[0][0, ..., 0])

    # Each call copies all arrays, so the time is taken from one unbroken run.
    times = activation(start, step, advance)
    clock = time.perf_counter()
    models.run(tissue, weights, initial, Nt=round(END / step), dt=step)
    return time.perf_counter() - clock, times


def ten_tusscher(shape: list[int], precision: str) -> Model:
    mesh = np.pad(np.ones(shape), 1)
    model = importlib.import_module("finitewave").TenTusscherPanfilov2006()
    return prepared(model, mesh, 0.1, 0.01, precision)


def finitewave_niederer(precision: str) -> float:
    """Scaled to 46 ms. Its isotropic stencil stands in for the dearer one that fibers need."""
    model = ten_tusscher([200, 70, 30], precision)
    return float(np.median([timed_steps(model, 1) for _ in range(NIEDERER_STEPS)])) * END / 0.01


def finitewave_ionic(precision: str) -> float:
    """For one cell's update."""
    model, seconds = ten_tusscher([128, 128], precision), []
    for _ in range(200):
        clock = time.perf_counter()
        model.run_ionic_kernel()
        seconds.append(time.perf_counter() - clock)
    return float(np.median(seconds)) / 128**2


def finitewave_fibers(precision: str) -> float:
    """For one cell and one ms, in a block of as many cells as human ventricles have at 0.5 mm."""
    model = importlib.import_module("finitewave").TenTusscherPanfilov2006()
    prepared(model, np.pad(np.ones([105] * 3), 1), 0.5, 0.01, precision, [2 / 3, 1 / 3, -2 / 3])
    return float(np.median([timed_steps(model, 1) for _ in range(15)])) / 0.01 / 105**3


def taufactor(path: str, side: int) -> list[float]:
    """The seconds of three solves on the middle of an image, and the tortuosity along each axis."""
    importlib.import_module("torch").set_num_threads(2)
    solver = importlib.import_module("taufactor").Solver
    # Pages go up z, and rows along y.
    pores = importlib.import_module("tifffile").imread(path).T == 0
    middle = slice((len(pores) - side) // 2, (len(pores) + side) // 2)
    seconds, found = 0.0, []
    for axis in range(3):
        turned = np.ascontiguousarray(np.moveaxis(pores[middle, middle, middle], axis, 0), np.uint8)
        clock = time.perf_counter()
        solve = solver(turned, device="cpu")
        solve.solve(verbose=False)
        seconds += time.perf_counter() - clock
        found.append(float(solve.tau[0]))
    return [seconds, *found]


def main(peer: str, work: str, *arguments: str) -> None:
    if peer == "taufactor":
        print(taufactor(work, int(arguments[0])))
        return
    if work == "ring":
        spacing, precision, out = arguments
        run = finitewave_ring if peer == "finitewave" else pigreads_ring
        seconds, times = run(float(spacing), precision)
        np.save(out, times)
    else:
        timed = {"niederer": finitewave_niederer, "ionic": finitewave_ionic}
        seconds = timed.get(work, finitewave_fibers)(arguments[0])
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
