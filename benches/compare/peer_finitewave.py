"""Finitewave's side. It takes its own steps, with no tracker and no progress bar."""

import time
from importlib import import_module
from typing import Any

import numpy as np
from peering import MBR, RING_DIFFUSIVITY, RING_END, Array, Timed, activation, ring_nodes, serve

finitewave = import_module("finitewave")
ALONG, ACROSS = 0.095298, 0.012576
# The initial state of Niederer et al., which is also that of ssb's model.
NIEDERER = {"u": -85.23, "cai": 0.000126, "casr": 3.64, "cass": 0.00036, "nai": 8.604, "ki": 136.89}
NIEDERER |= {"m": 0.00172, "h": 0.7444, "j": 0.7045, "xr1": 0.00621, "xr2": 0.4712, "xs": 0.0095}
NIEDERER |= {"r": 2.42e-8, "s": 0.999998, "d": 3.373e-5, "f": 0.7888, "f2": 0.9755, "fcass": 0.9953}
NIEDERER |= {"rr": 0.9073}


class Tissue:
    def __init__(self, name: str, mesh: Array, fiber: list[float] | None = None) -> None:
        self.model: Any = getattr(finitewave, name)()
        tissue = self.model.cardiac_tissue = finitewave.CardiacTissue(list(mesh.shape))
        tissue.mesh, self.model.D_model = mesh.astype(np.int8), RING_DIFFUSIVITY
        if fiber:
            tissue.fibers = np.tile(fiber, (*mesh.shape, 1))
            self.model.stencil = self.model.select_stencil(tissue)
            self.model.D_model, self.model.stencil.D_ac = ALONG, ACROSS / ALONG

    def start(self, spacing: float, step: float, precision: str, **values: float) -> "Tissue":
        vars(self.model).update(values, dr=spacing, dt=step, npfloat=precision)
        self.model.initialize()
        # This compiles its kernels.
        self.advance(1)
        return self

    def advance(self, steps: int) -> float:
        model, clock = self.model, time.perf_counter()
        for _ in range(steps):
            model.run_diffusion_kernel()
            model.run_ionic_kernel()
            model.u, model.u_new = model.u_new, model.u
        return time.perf_counter() - clock


def ring(spacing: float, precision: str) -> Timed:
    def advance(steps: int) -> Timed:
        seconds = tissue.advance(steps)
        return np.array(model.u), seconds

    mesh, start, step = ring_nodes(spacing)
    others = {
        "tau_v_p": 3.33,
        "tau_v_m": 19.2,
        "tau_w_p": 667.0,
        "tau_w_m": 11.0,
        "tau_o": 8.3,
        "uc_si": 0.85,
    }
    tissue = Tissue("FentonKarma", mesh).start(spacing, step, precision, **MBR, **others)
    model = tissue.model
    model.u[:], model.v[:], model.w[:] = start, 1, 1
    return activation(start, 0.5, step, RING_END, advance)


def ten_tusscher(
    shape: list[int], spacing: float, step: float, precision: str, fiber: list[float] | None
) -> Tissue:
    initial = {f"init_{name}": value for name, value in NIEDERER.items()}
    tissue = Tissue("TenTusscherPanfilov2006", np.pad(np.ones(shape), 1), fiber)
    return tissue.start(spacing, step, precision, **initial)


def niederer(spacing: float, step: float, precision: str) -> Timed:
    """Its nodes are the centres of the slab's cells."""

    shape, taken = [round(side / spacing) for side in (20, 7, 3)], 0
    tissue = ten_tusscher(shape, spacing, step, precision, [1.0, 0.0, 0.0])
    stimulated = np.clip(1.5 / spacing - np.indices(shape), 0, 1).prod(0)

    def advance(steps: int) -> Timed:
        nonlocal taken
        seconds = 0.0
        for _ in range(steps):
            if taken < round(2 / step):
                tissue.model.u[1:-1, 1:-1, 1:-1] += 35.714 * step * stimulated
            seconds, taken = seconds + tissue.advance(1), taken + 1
        return np.array(tissue.model.u[1:-1, 1:-1, 1:-1]), seconds

    return activation(np.full(shape, NIEDERER["u"]), 0, step, 200, advance)


def ionic(precision: str) -> Timed:
    """The seconds for one cell's update."""
    model, seconds = ten_tusscher([128, 128], 0.1, 0.01, precision, None).model, []
    for _ in range(200):
        clock = time.perf_counter()
        model.run_ionic_kernel()
        seconds.append(time.perf_counter() - clock)
    return np.zeros(0), float(np.median(seconds)) / 128**2


def block(precision: str) -> Timed:
    """The seconds for one cell and step, with as many cells as human ventricles have at 0.5 mm."""
    tissue = ten_tusscher([105] * 3, 0.5, 0.02, precision, [2 / 3, 1 / 3, -2 / 3])
    return np.zeros(0), float(np.median([tissue.advance(1) for _ in range(15)])) / 105**3


if __name__ == "__main__":
    serve(ring, niederer, ionic, block)
