"""What the pictures of the validation page share."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from runs import ROOT, Array


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(
        1, count, figsize=(max(4.2 * count, 6), 3.6), layout="constrained", squeeze=False
    )
    return figure, list(axes[0])


def save(figure: Figure, name: str, caption: str) -> str:
    """Write the picture, and return the Markdown that shows it."""
    figure.savefig(ROOT / "docs" / "pictures" / f"validation-{name}.png", dpi=80)
    plt.close(figure)
    return f"![{caption}](pictures/validation-{name}.png)"


def draw_map(axes: Axes, x: Array, y: Array, values: Array, title: str) -> None:
    """A field that is blank where it is NaN. One with both signs is centred on white."""
    largest = float(np.nanmax(np.abs(values)))
    is_signed = np.nanmin(values) < 0
    mesh = axes.pcolormesh(
        x,
        y,
        values,
        shading="gouraud",
        cmap="RdBu_r" if is_signed else "viridis",
        vmin=-largest if is_signed else 0,
        vmax=largest,
    )
    axes.set(title=title, aspect="equal", xlabel="x", ylabel="y", facecolor="0.85")
    axes.figure.colorbar(mesh, ax=axes)
