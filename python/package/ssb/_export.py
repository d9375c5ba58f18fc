"""Results for xarray and PyVista, neither of which need be installed."""

import importlib
from collections.abc import Mapping
from typing import Any, Protocol

from ._grid import Floats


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
