"""FiPy's side, with its implicit Euler steps."""

import os
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
from peering import CAHN_HILLIARD_END, GRADIENT, Timed, ellipse, serve

# FiPy runs the `gmsh` that lies beside this Python.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
fipy = import_module("fipy")

DISC = """Point(1) = {{0, 0, 0, {0}}}; Point(2) = {{-1, 0, 0, {0}}}; Point(3) = {{0, 1, 0, {0}}};
Point(4) = {{1, 0, 0, {0}}}; Point(5) = {{0, -1, 0, {0}}};
Circle(6) = {{2, 1, 3}}; Circle(7) = {{3, 1, 4}}; Circle(8) = {{4, 1, 5}}; Circle(9) = {{5, 1, 2}};
Line Loop(10) = {{6, 7, 8, 9}}; Plane Surface(11) = {{10}};
"""


def drift(spacing: float, steps: int) -> Timed:
    """A row each for x, y and u in the cells of Gmsh's triangles."""
    mesh = fipy.Gmsh2D(DISC.format(spacing))
    u = fipy.CellVariable(mesh=mesh, value=1.0)
    equation = fipy.TransientTerm() + fipy.ExponentialConvectionTerm(
        (4.0, 0.0)
    ) == fipy.DiffusionTerm(1.0)
    clock = time.perf_counter()
    for _ in range(steps):
        equation.solve(u, dt=2 / steps)
    return np.vstack([mesh.cellCenters.value, u.value]), time.perf_counter() - clock


def phases(cells: int, steps: int) -> Timed:
    """As two coupled equations, with the potential linearized, in steps that grow as the shape slows down."""
    mesh = fipy.Grid2D(nx=cells, ny=cells, dx=1 / cells, dy=1 / cells)
    c = fipy.CellVariable(mesh=mesh, value=ellipse(*mesh.cellCenters.value))
    mu = fipy.CellVariable(mesh=mesh)
    motion = fipy.TransientTerm(var=c) == fipy.DiffusionTerm(1.0, var=mu)
    potential = fipy.ImplicitSourceTerm(1.0, var=mu) == (
        fipy.ImplicitSourceTerm(3 * c**2 - 1, var=c)
        - 2 * c**3
        - fipy.DiffusionTerm(GRADIENT, var=c)
    )
    equations, solver = motion & potential, fipy.LinearLUSolver()
    clock = time.perf_counter()
    for step in np.diff(CAHN_HILLIARD_END * np.linspace(0, 1, steps + 1) ** 2):
        equations.solve(dt=step, solver=solver)
    return c.value.reshape(cells, cells).T, time.perf_counter() - clock


if __name__ == "__main__":
    serve(drift, phases)
