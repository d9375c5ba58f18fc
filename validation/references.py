"""Answers that owe nothing to ssb: exact, by finite elements, and by polar finite differences."""

from dataclasses import dataclass

import numpy as np
import skfem  # type: ignore[import-untyped]
from runs import Array
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass  # type: ignore[import-untyped]


@dataclass(frozen=True)
class Samples:
    """A solution on a logically rectangular set of points, NaN in holes."""

    x: Array
    y: Array
    u: Array


def steady_annulus(x: Array, y: Array) -> Array:
    r = np.hypot(x, y).clip(0.1)
    return np.asarray((r**3 / 5 - 0.62 * r**2 - 0.32 / r**2) * (x**2 - y**2) / r**2)


def keyhole(rays: int, layers: int) -> Samples:
    """The keyhole example at t = 5, on 2 * rays * layers linear triangles, by BDF2 steps."""
    angle = 2 * np.pi * np.arange(rays) / rays
    square = 2 / np.maximum(np.abs(np.cos(angle)), np.abs(np.sin(angle)))
    outer = np.where(angle <= np.pi, 2, square)
    radius = 1 + np.linspace(0, 1, layers + 1)[:, None] * (outer - 1)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    node = np.arange(x.size).reshape(x.shape)
    turned = np.roll(node, -1, axis=1)
    a, b, c, d = (part.ravel() for part in (node[:-1], node[1:], turned[1:], turned[:-1]))
    mesh = skfem.MeshTri(np.array([x.ravel(), y.ravel()]), np.hstack([[a, b, c], [a, c, d]]))
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    weights, stiffness = mass.assemble(basis), laplace.assemble(basis)
    source = ((y**2 - x**2) / radius).ravel()

    step = 0.02
    older = np.zeros(x.size)
    u = splu((weights + step * stiffness).tocsc()).solve(weights @ (step * source))
    later = splu((1.5 * weights + step * stiffness).tocsc())
    for _ in range(round(5 / step) - 1):
        older, u = u, later.solve(weights @ (2 * u - older / 2 + step * source))
    return Samples(x, y, u.reshape(x.shape))


def allen_cahn(refinement: int) -> Samples:
    """The Allen-Cahn example at t = 65. At refinement 1, cells are the paper's: 0.025 by 0.3 degrees."""
    rings, rays = 160 * refinement, 300 * refinement
    dr, turn = 4 / rings, np.pi / 2 / rays
    r, theta = np.meshgrid(
        1 + dr * (np.arange(rings) + 0.5), turn * (np.arange(rays) + 0.5), indexing="ij"
    )
    x, y, degrees = r * np.cos(theta), r * np.sin(theta), np.degrees(theta)
    inside = ~(
        ((abs(r - 2.5) < 0.5) & (abs(degrees - 37.5) < 22.5))
        | ((abs(r - 3.5) < 0.5) & (abs(degrees - 52.5) < 22.5))
    )
    u = np.zeros_like(r)
    for sign, radius, bearing in [(1, 1.5, 45), (-1, 4, 15), (1, 4.5, 45), (-1, 4, 82.5)]:
        centre = radius * np.exp(1j * np.radians(bearing))
        u += sign * np.exp(-20 * np.abs(x + 1j * y - centre) ** 2)

    def differences(count: int) -> sparse.csr_array:
        return sparse.csr_array(np.diff(np.eye(count), axis=0))

    outward = sparse.kron(differences(rings), sparse.eye_array(rays))
    around = sparse.kron(sparse.eye_array(rings), differences(rays))
    # A face conducts only between two cells that are inside.
    outward_faces = (inside[1:] & inside[:-1]) * (r[1:] - dr / 2) / dr**2
    around_faces = (inside[:, 1:] & inside[:, :-1]) / (r[:, 1:] * turn**2)
    laplacian = -sparse.diags_array(1 / r.ravel()) @ (
        outward.T @ sparse.diags_array(outward_faces.ravel()) @ outward
        + around.T @ sparse.diags_array(around_faces.ravel()) @ around
    )

    def rate(values: Array) -> Array:
        return np.asarray(1e-4 * (laplacian @ values) + values * (1 - values * values))

    steps = 1000 * refinement**2
    values = u.ravel()
    for _ in range(steps):
        values = values + 65 / steps * rate(values + 65 / steps / 2 * rate(values))
    return Samples(x, y, np.where(inside, values.reshape(r.shape), np.nan))
