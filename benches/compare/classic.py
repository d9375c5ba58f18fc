"""Problems with exact solutions, beside py-pde."""

from collections.abc import Callable

import numpy as np
from programs import WORK, Array, peer, typical
from scipy.special import j0
from sections import Contest, Section, Trial, refined, trial_table

ERROR = 1e-3
ROOT_OF_SLOPE = 3.831705970


def py_pde(work: str, spacings: list[float], error: Callable[[Array, Array], float]) -> list[Trial]:
    def run(spacing: float) -> Trial:
        answer = peer("py-pde", work, spacing)
        centres = spacing * (np.arange(len(answer.values), dtype=float) + 0.5)
        return answer.trial("py-pde", f"{spacing:.3g}", "float64", error(centres, answer.values))

    return refined(map(run, spacings), ERROR)


def front() -> Section:
    def error(x: Array, u: Array) -> float:
        exact = 1 / (1 + np.exp((x - 20) / np.sqrt(2) - 50 / 4))
        return float(np.abs(u - exact[:, None]).max())

    def ours(spacing: float, step: float) -> Trial:
        run = typical(f"""(geometry: Box(min: [0, 0], max: [60, 20]), grid: (spacing: {spacing}),
            model: Equations(rates: {{"u": "u * (1 - u) * (u - 0.25)"}}), diffusion: {{"u": Isotropic(1)}},
            initial: {{"u": "1 / (1 + exp((x - 20) / sqrt(2)))"}}, time: (end: 50, step: {step}))""")
        x, y = run.axes()
        return run.trial(
            f"{spacing}, steps of {step}",
            error(x[abs(x - 30) < 30], run.values[abs(x - 30) < 30][:, abs(y - 10) < 10]),
        )

    first = refined(
        (ours(*own) for own in [(2, 0.5), (1.25, 0.25), (1, 0.2), (1, 0.1), (0.5, 0.05)]), ERROR
    )
    second = py_pde("front", [0.25, 4 / 29, 0.125, 0.1], error)
    text = f"""Nagumo's bistable front crosses a rectangle with no-flux boundaries, which py-pde's finite differences fit exactly. The error is the largest against the
travelling wave at t = 50. py-pde takes explicit steps at 0.8 of their limit, compiled by Numba. Its NumPy backend compiles too, and steps slower.

{trial_table(first + second)}"""
    return Section(
        "A bistable front",
        text,
        [Contest.of("[A bistable front](#a-bistable-front)", ERROR, first, second)],
    )


def disc() -> Section:
    def error(radii: Array, u: Array) -> float:
        return float(np.abs(u / np.exp(-0.05 * ROOT_OF_SLOPE**2) - j0(ROOT_OF_SLOPE * radii)).max())

    def ours(spacing: float) -> Trial:
        run = typical(f"""(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: {spacing}), time: (end: 0.05),
            fields: {{"mode": Array(path: "{WORK}/mode.npy", spacing: 0.004, origin: [-1.2, -1.2])}},
            model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}}, initial: {{"u": "mode"}})""")
        radii = np.hypot(*np.meshgrid(*run.axes(), indexing="ij"))
        return run.trial(f"{spacing}", error(radii[radii < 1], run.values[radii < 1]))

    np.save(
        WORK / "mode.npy", j0(ROOT_OF_SLOPE * np.hypot(*(0.004 * np.indices((601, 601)) - 1.2)))
    )
    first = refined(map(ours, [0.05, 0.025, 0.02, 0.0125]), ERROR)
    second = py_pde("disc", [1 / 10, 1 / 15, 1 / 20, 1 / 40], error)
    text = f"""The slowest round mode of heat flow decays in a sealed disc. The error is the largest against its Bessel function, as a share of the peak.
py-pde has a grid for a symmetric disc, and solves for the radius alone. ssb has no such thing, and solves the whole plane.

{trial_table(first + second)}"""
    return Section(
        "Heat in a disc",
        text,
        [Contest.of("[Heat in a disc](#heat-in-a-disc)", ERROR, first, second)],
    )
