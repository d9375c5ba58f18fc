"""Recover two conduction velocities and the source of a wave from its activation map (mm, ms).

The map is made here, with noise, at 150 scattered electrodes. SciPy then fits an eikonal model.

    python fit_speeds.py
"""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import least_squares

import ssb

Floats = NDArray[np.float64]

NAMES = ["along", "across", "source x", "source y"]
TRUE = np.array([0.6, 0.25, -6.0, 3.0])
# The wave has to go round a scar.
SHEET = ssb.Difference(ssb.Ball([0, 0], radius=20), remove=[ssb.Ball([5, -4], radius=4)])


def arrivals(parameters: Floats, electrodes: Floats, spacing: float) -> Floats:
    along, across, x, y = parameters
    result = ssb.eikonal(
        SHEET,
        spacing=spacing,
        speed=(along, across),
        fibers=[2, 1],
        sources=[ssb.Ball([x, y], radius=1.5)],
    )
    times = RegularGridInterpolator(result.coordinates, result["activation"])
    return np.asarray(times(electrodes), dtype=float)


def main() -> Floats:
    random = np.random.default_rng(1)
    points = random.uniform(-19, 19, (400, 2))
    is_on_tissue = (np.hypot(*points.T) < 19) & (np.hypot(*(points - [5, -4]).T) > 5)
    electrodes = points[is_on_tissue][:150]
    # The data come from a finer grid than the fit uses.
    measured = arrivals(TRUE, electrodes, 0.1) + random.normal(0, 0.5, len(electrodes))

    def residuals(parameters: Floats) -> Floats:
        return arrivals(parameters, electrodes, 0.25) - measured

    first = electrodes[measured.argmin()]
    fit = least_squares(
        residuals,
        x0=[0.4, 0.4, *first],
        bounds=([0.1, 0.1, -13, -13], [2, 2, 13, 13]),
        diff_step=[0.02] * 4,
    )
    for name, found, true in zip(NAMES, fit.x, TRUE, strict=True):
        print(f"{name:>9}: {found:7.3f}, and in truth {true:g}")
    return np.asarray(fit.x, dtype=float)


if __name__ == "__main__":
    main()
