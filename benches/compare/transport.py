"""Drift and phase separation, beside FiPy and py-pde."""

from functools import cache

import numpy as np
from peering import CAHN_HILLIARD_END, ELLIPSE, GRADIENT, ellipse
from programs import Array, median_ratio, peer, ssb, typical
from scipy import fft, special
from sections import Contest, Section, Trial, at_least, at_most, percent, refined, trial_table

ERROR = 0.01
MODES = 128


def drifting(spacing: float, time: str) -> str:
    return f"""(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: {spacing}), time: ({time}), initial: {{"u": 1}},
        model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}}, advection: {{"u": Vector([4, 0])}})"""


def separating(cells: int, time: str) -> str:
    return f"""(geometry: Box(min: [0, 0], max: [1, 1]), grid: (spacing: "1 / {cells}"), time: ({time}), initial: {{"u": "{ELLIPSE}"}},
        model: Equations(rates: {{"u": 0}}), diffusion: {{"u": CahnHilliard(mobility: 1, potential: "u^3 - u", gradient: {GRADIENT})}})"""


def growth(small: str, large: str) -> float:
    """How much more a step costs on one thread."""
    return median_ratio(
        lambda: ssb(large, threads=1).per_step(), lambda: ssb(small, threads=1).per_step()
    )


def drift() -> Section:
    def error(x: Array, y: Array, u: Array) -> float:
        exact, inside = np.exp(4 * x) * 2 / special.i1(4), np.hypot(x, y) <= 0.95
        return float(np.abs(u - exact)[inside].max() / exact[inside].max())

    def ours(spacing: float) -> Trial:
        run = typical(drifting(spacing, f"end: 2, tolerance: {ERROR}"))
        x, y = np.meshgrid(*run.axes(), indexing="ij")
        return run.trial(f"{spacing}, tolerance {ERROR}", error(x, y, run.values))

    def theirs(spacing: float, steps: int) -> Trial:
        answer = peer("fipy", "drift", spacing, steps)
        x, y, u = answer.values
        return answer.trial("FiPy", f"{spacing}, {steps} steps", "float64", error(x, y, u))

    first = refined(map(ours, [0.2, 0.15, 0.125, 0.1, 0.08]), ERROR)
    second = refined(
        (theirs(spacing, 8) for spacing in [0.2, 0.1, 0.07, 0.05, 0.035, 0.025, 0.018]), ERROR
    )
    contest = Contest.of("[Drift in a disc](#drift-in-a-disc)", ERROR, first, second)
    steps = "end: 0.1, step: 0.01"
    text = f"""A state drifts at a speed of 4 in a sealed disc, and settles at a multiple of exp(4x). The error is the largest at t = 2 within 0.95 of the centre, as a share
of the peak there. FiPy has its exponential scheme on triangles from Gmsh, and eight steps, which cannot follow the way there. ssb's steps do follow it.

{trial_table(first + second)}"""
    targets = [
        at_least(
            "Drift in a disc, whole commands, against FiPy", 10, contest.whole[1] / contest.whole[0]
        ),
        at_least("The same, steps alone", 10, contest.steps[1] / contest.steps[0]),
        at_most(
            "A step of that drift on 315,000 cells, against 31,500",
            13,
            growth(drifting(0.01, steps), drifting(0.01 / 10**0.5, steps)),
        ),
    ]
    return Section("Drift in a disc", text, [contest], targets)


@cache
def spectral(steps: int) -> Array:
    """The ellipse's cosine modes at the end, by the implicit-explicit backward differences of second order."""
    centres = (np.arange(MODES) + 0.5) / MODES
    squares = np.add.outer(*[(np.pi * np.arange(MODES)) ** 2] * 2)
    step, modes = (
        CAHN_HILLIARD_END / steps,
        fft.dctn(ellipse(*np.meshgrid(centres, centres, indexing="ij"))),
    )
    stiff = step * squares * (GRADIENT * squares + 1)
    older, older_rate = modes, modes
    for taken in range(steps):
        values = fft.idctn(modes)
        rate = -step * squares * fft.dctn(values * (values * values - 2))
        if taken:
            newer = (2 * modes - older / 2 + 2 * rate - older_rate) / (1.5 + stiff)
        else:
            newer = (modes + rate) / (1 + stiff)
        older, older_rate, modes = modes, rate, newer
    return np.asarray(modes)


def on_cells(modes: Array, cells: int) -> Array:
    waves = np.cos(np.pi * np.outer((np.arange(cells) + 0.5) / cells, np.arange(MODES))) / MODES
    waves[:, 0] /= 2
    return np.asarray(waves @ modes @ waves.T)


def phases() -> Section:
    def error(values: Array) -> float:
        return float(np.abs(values - on_cells(spectral(8000), len(values))).max() / 2)

    def ours(cells: int) -> Trial:
        run = typical(separating(cells, f"end: {CAHN_HILLIARD_END}, tolerance: {ERROR}"))
        return run.trial(f"{cells}², tolerance {ERROR}", error(run.values[1:-1, 1:-1]))

    def by_py_pde(cells: int) -> Trial:
        answer = peer("py-pde", "phases", cells)
        return answer.trial("py-pde", f"{cells}²", "float64", error(answer.values))

    def by_fipy(cells: int, steps: int) -> Trial:
        answer = peer("fipy", "phases", cells, steps)
        return answer.trial("FiPy", f"{cells}², {steps} steps", "float64", error(answer.values))

    sizes = [48, 56, 64, 72, 80, 96, 112]
    first, second = refined(map(ours, sizes), ERROR), refined(map(by_py_pde, sizes), ERROR)
    # FiPy has the same finite volumes, so it starts at the size that those need.
    size = sizes[len(second) - 1]
    third = refined(
        (
            by_fipy(*trial)
            for trial in [(size, 50), (size, 100), (size + 16, 100), (size + 16, 200)]
        ),
        ERROR,
    )
    link = "[Phase separation](#phase-separation)"
    contests = [Contest.of(link, ERROR, first, side) for side in (second, third)]
    steps = "end: 0.002, step: 0.0002"
    text = f"""An ellipse of one phase rounds off in the other, by the Cahn-Hilliard equation in a sealed square. The error is the largest at t = {CAHN_HILLIARD_END}, as a share of the gap between the
phases. The reference has {MODES}² cosine modes, and moves by {percent(error(on_cells(spectral(4000), MODES)))} if its step is doubled. py-pde takes explicit steps at 0.9 of their limit, compiled by Numba.
FiPy solves for c and μ together, in implicit Euler steps that grow. Each has one sparse factorization, and their length is what limits its accuracy.

{trial_table(first + second + third)}"""
    targets = [
        at_least(
            "Phase separation, whole commands, against the quicker peer",
            3,
            min(it.whole[1] / it.whole[0] for it in contests),
        ),
        at_least("The same, steps alone", 3, min(it.steps[1] / it.steps[0] for it in contests)),
        at_most(
            "A step of it on 256,000 cells, against 25,600",
            13,
            growth(separating(160, steps), separating(506, steps)),
        ),
    ]
    return Section("Phase separation", text, contests, targets)
