"""Results in Matplotlib, which need not be installed."""

import json
from typing import Any

import numpy as np

from . import _native
from ._export import Described, need
from ._grid import Columns, Floats
from .errors import InputError

Style = dict[str, Any]


def label(name: str, unit: str | None) -> str:
    # Matplotlib would set what lies between dollars as a formula.
    return (f"{name} ({unit})" if unit else name).replace("$", r"\$")


def main_name(result: Described) -> str:
    states = [f"final/{state}" for state in result.summary["states"]]
    voltage = [own for own in states if result.units.get(own) == "mV"]
    return next(own for own in ["activation", *voltage, *states, "phi"] if own in result.fields)


def plot_table(result: Described, name: str, table: Columns, style: Style) -> Any:  # noqa: ANN401
    across, *titles = table
    units = [result.units.get(f"{name}/{title}") for title in titles]
    if name in ("tips", "filaments"):
        across, titles, units = "x", ["y"], [result.units.get("length")]
        style = {"marker": ".", "linestyle": "", **style}
    kinds = list(dict.fromkeys(units))
    figure, rows = need("matplotlib.pyplot").subplots(
        len(kinds), squeeze=False, sharex=True, layout="constrained"
    )
    for title, unit in zip(titles, units, strict=True):
        axes = rows[kinds.index(unit), 0]
        axes.plot(table[across], table[title], label=label(title, None), **style)
        axes.set_ylabel(label(name, unit))
        axes.legend()
    rows[-1, 0].set_xlabel(label(across, result.units.get("length" if across == "x" else across)))
    return figure


def colours(result: Described, name: str, shown: Floats) -> Style:
    """Those that the folder's pictures have: diverging for signed values, and blind to noise."""
    known = shown[np.isfinite(shown)]
    look = json.dumps(result.summary.get("pictures", {}).get(name, {}))
    ends = float(known.min(initial=np.inf)), float(known.max(initial=-np.inf))
    (low, high), channels = _native.colour_bar(look, *ends)
    listed = np.frombuffer(channels, np.uint8).reshape(-1, 3) / 255
    palette = need("matplotlib.colors").ListedColormap(listed).with_extremes(bad="0.69")
    return {"cmap": palette, "vmin": low, "vmax": high}


def outline(phi: Floats, centres: list[Floats], extent: list[float]) -> Any:  # noqa: ANN401
    """The path round where `phi` is over a half. What reaches the grid's side goes to `extent`."""
    x, y = (np.r_[extent[2 * axis], centres[axis], extent[2 * axis + 1]] for axis in (0, 1))
    contours = need("contourpy").contour_generator(
        x, y, np.pad(phi.T, 1, mode="edge"), fill_type="ChunkCombinedCode"
    )
    (points,), (codes,) = contours.filled(0.5, np.inf)
    return need("matplotlib.path").Path(np.zeros((1, 2)) if points is None else points, codes)


def widened(values: Floats, phi: Floats) -> Floats:
    """With a neighbour's value in empty cells just outside, so that colour reaches the boundary."""
    for _ in range(2):
        padded, (rows, columns) = np.pad(values, 1, mode="edge"), values.shape
        for x, y in ((0, 1), (2, 1), (1, 0), (1, 2)):
            beside = padded[x : x + rows, y : y + columns]
            values = np.where(np.isnan(values) & (phi < 0.5), beside, values)
    return values


def plot_field(result: Described, name: str, values: Floats, phi: Floats, style: Style) -> Any:  # noqa: ANN401
    """`values` have their fringe, and are shown where `phi` is over a half."""
    if values.shape != result.shape:
        raise InputError(f"`{name}` holds vectors", "draw it with `to_pyvista`")
    pyplot, centres = need("matplotlib.pyplot"), result.coordinates
    title, length = label(name, result.units.get(name)), result.units.get("length")
    planes = [(0, 1), (0, 2), (1, 2)][: 3 if values.ndim == 3 else 1]
    size = (12, 4) if values.ndim == 3 else None
    figure, row = pyplot.subplots(1, len(planes), squeeze=False, layout="constrained", figsize=size)
    shown = np.where(phi >= 0.5, values, np.nan)
    if values.ndim == 1:
        row[0, 0].plot(centres[0], shown, **style)
        row[0, 0].set(xlabel=label("x", length), ylabel=title)
        return figure
    usual = {"origin": "lower", "interpolation": "bilinear", **colours(result, name, shown)}
    if "norm" in style:
        del usual["vmin"], usual["vmax"]
    for axes, plane in zip(row[0], planes, strict=True):
        cut, cut_phi = values, phi
        if values.ndim == 3:
            across = 3 - sum(plane)
            middle = values.shape[across] // 2
            cut, cut_phi = values.take(middle, across), phi.take(middle, across)
            axes.set_title(f"{'xyz'[across]} = {centres[across][middle]:.4g} {length or ''}")
        extent = [
            centres[axis][end] + side * result.spacing[axis] / 2
            for axis in plane
            for end, side in ((0, -1), (-1, 1))
        ]
        image = axes.imshow(widened(cut, cut_phi).T, **{"extent": extent, **usual, **style})
        boundary = outline(cut_phi, [centres[axis] for axis in plane], extent)
        image.set_clip_path(boundary, axes.transData)
        axes.set(xlabel=label("xyz"[plane[0]], length), ylabel=label("xyz"[plane[1]], length))
    figure.colorbar(image, ax=row[0].tolist(), label=title)
    return figure
