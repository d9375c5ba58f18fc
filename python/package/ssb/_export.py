"""Results for Matplotlib, xarray and PyVista, none of which need be installed."""

import importlib
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ._grid import Columns, Floats
from .errors import InputError

Style = dict[str, Any]


class Described(Protocol):
    summary: dict[str, Any]

    @property
    def units(self) -> dict[str, str]: ...
    @property
    def fields(self) -> list[str]: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def spacing(self) -> tuple[float, ...]: ...
    @property
    def coordinates(self) -> tuple[Floats, ...]: ...


def need(module: str) -> Any:  # noqa: ANN401
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"this needs {package}; run `pip install {package}`") from error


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


def plot_field(result: Described, name: str, values: Floats, style: Style) -> Any:  # noqa: ANN401
    if values.shape != result.shape:
        raise InputError(f"`{name}` holds vectors", "draw it with `to_pyvista`")
    pyplot, centres, title = need("matplotlib.pyplot"), result.coordinates, name
    title, length = label(name, result.units.get(name)), result.units.get("length")
    planes = [(0, 1), (0, 2), (1, 2)][: 3 if values.ndim == 3 else 1]
    size = (12, 4) if values.ndim == 3 else None
    figure, row = pyplot.subplots(1, len(planes), squeeze=False, layout="constrained", figsize=size)
    if values.ndim == 1:
        row[0, 0].plot(centres[0], values, **style)
        row[0, 0].set(xlabel=label("x", length), ylabel=title)
        return figure
    known = values[np.isfinite(values)]
    limits = (
        {"vmin": known.min(), "vmax": known.max()} if known.size and "norm" not in style else {}
    )
    for axes, plane in zip(row[0], planes, strict=True):
        cut = values
        if values.ndim == 3:
            across = 3 - sum(plane)
            cut = values.take(values.shape[across] // 2, across)
            axes.set_title(f"{'xyz'[across]} = {centres[across][values.shape[across] // 2]:.4g}")
        extent = [
            centres[axis][end] + side * result.spacing[axis] / 2
            for axis in plane
            for end, side in ((0, -1), (-1, 1))
        ]
        image = axes.imshow(cut.T, **{"origin": "lower", "extent": extent, **limits, **style})
        axes.set(xlabel=label("xyz"[plane[0]], length), ylabel=label("xyz"[plane[1]], length))
    figure.colorbar(image, ax=row[0].tolist(), label=title)
    return figure


def to_xarray(result: Described, fields: Mapping[str, Floats]) -> Any:  # noqa: ANN401
    axes, units = list("xyz"[: len(result.shape)]), result.units

    def unit(name: str) -> dict[str, str]:
        return {"units": units[name]} if name in units else {}

    variables = {
        name.replace("/", "_"): ([*axes, "component"][: values.ndim], values, unit(name))
        for name, values in fields.items()
    }
    centres = zip(axes, result.coordinates, strict=True)
    coordinates = {axis: (axis, own, unit("length")) for axis, own in centres}
    return need("xarray").Dataset(variables, coordinates, {"time": result.summary["time"]})


def to_pyvista(result: Described, fields: Mapping[str, Floats]) -> Any:  # noqa: ANN401
    lacking = 3 - len(result.shape)
    image = need("pyvista").ImageData(
        dimensions=result.shape + (1,) * lacking,
        spacing=result.spacing + result.spacing[:1] * lacking,
        origin=[own[0] for own in result.coordinates] + [0.0] * lacking,
    )
    for name, values in fields.items():
        # VTK runs fastest along x.
        rows = values.reshape(image.n_points, -1, order="F")
        image.point_data[name] = rows[:, 0] if values.shape == result.shape else rows
    return image
