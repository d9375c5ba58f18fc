"""Pigreads' side."""

import time
from importlib import import_module

import numpy as np
from peering import MBR, RING_DIFFUSIVITY, RING_END, Timed, activation, ring_nodes, serve


def ring(spacing: float, precision: str) -> Timed:
    mesh, start, step = ring_nodes(spacing)
    models = import_module("pigreads").Models(double_precision=precision == "float64")
    gates = {"tau_vp": 3.33, "tau_vm1": 1000.0, "tau_vm2": 19.2, "tau_wp": 667.0, "tau_wm": 11.0}
    models.add("fenton1998vortex", **MBR, **gates, tau_0=8.3, u_csi=0.85, u_v=0.055)
    tissue = mesh[None].astype(np.int32)
    weights = models.weights(1.0, spacing, spacing, tissue, RING_DIFFUSIVITY)
    states = models.resting_states(tissue, Nframes=1)[0]

    def advance(steps: int) -> Timed:
        nonlocal states
        clock = time.perf_counter()
        states = models.run(tissue, weights, states, Nt=steps, dt=step)
        return np.array(states[0, ..., 0]), time.perf_counter() - clock

    # This compiles its kernels, and leaves the tissue at rest.
    advance(1)
    states[0, ..., 0] = start
    return activation(start, 0.5, step, RING_END, advance)


if __name__ == "__main__":
    serve(ring)
