"""py-pde's side, with explicit steps that are just stable."""

from importlib import import_module

import numpy as np
from peering import CAHN_HILLIARD_END, GRADIENT, Timed, ellipse, serve

pde = import_module("pde")


def solved(rate: str, start: object, end: float, step: float) -> Timed:
    equation = pde.PDE({"u": rate}, bc={"derivative": 0})
    step = end / np.ceil(end / step)
    final = equation.solve(start, end, dt=step, adaptive=False, tracker=None, backend="numba")
    return final.data, equation.diagnostics["controller"]["profiler"]["solver"]


def front(spacing: float) -> Timed:
    grid = pde.CartesianGrid([[0, 60], [0, 20]], [round(60 / spacing), round(20 / spacing)])
    start = pde.ScalarField.from_expression(grid, "1 / (1 + exp((x - 20) / sqrt(2)))")
    return solved("laplace(u) + u * (1 - u) * (u - 0.25)", start, 50, 0.2 * spacing**2)


def disc(spacing: float) -> Timed:
    """On a grid of the radius alone."""
    grid = pde.PolarSymGrid(1, round(1 / spacing))
    start = pde.ScalarField(
        grid, import_module("scipy.special").j0(3.831705970 * grid.axes_coords[0])
    )
    return solved("laplace(u)", start, 0.05, 0.2 * spacing**2)


def phases(cells: int) -> Timed:
    grid = pde.UnitGrid([cells, cells])
    start = pde.ScalarField(grid, ellipse(*np.moveaxis(grid.cell_coords / cells, -1, 0)))
    # In units of cells.
    equation = pde.CahnHilliardPDE(interface_width=GRADIENT * cells**2)
    end = CAHN_HILLIARD_END * cells**2
    step = end / np.ceil(end * (32 * GRADIENT * cells**2 + 8) / 0.9)
    final = equation.solve(start, end, dt=step, adaptive=False, tracker=None, backend="numba")
    return final.data, equation.diagnostics["controller"]["profiler"]["solver"]


if __name__ == "__main__":
    serve(front, disc, phases)
