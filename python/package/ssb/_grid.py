"""Fields on a grid, and columns of numbers."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _native
from .errors import MissingError

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]


def missing(kind: str, name: object, known: Iterable[str]) -> NoReturn:
    raise MissingError(f"there is no {kind} `{name}`", _native.suggestion(str(name), list(known)))


class Columns(dict[str, NDArray[np.float64]]):
    """A table, as an array for each title. `pandas.DataFrame` takes it as it is."""

    def __missing__(self, title: str) -> NoReturn:
        missing("column", title, self)


class Gridded:
    """What a summary says of its grid."""

    summary: dict[str, Any]
    """The contents of `summary.json`."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return tuple(self.summary["grid"]["shape"])

    @property
    def spacing(self) -> tuple[float, ...]:
        """The size of a cell along each axis."""
        return tuple(self.summary["grid"]["spacing"])

    @property
    def origin(self) -> tuple[float, ...]:
        """The centre of the first cell."""
        return tuple(self.summary["grid"]["origin"])

    @property
    def coordinates(self) -> tuple[NDArray[np.float64], ...]:
        """The centres of the cells along x, y and z, as far as there are axes."""
        axes = zip(self.origin, self.spacing, self.shape, strict=True)
        return tuple(first + step * np.arange(count, dtype=float) for first, step, count in axes)

    @property
    def points(self) -> tuple[NDArray[np.float64], ...]:
        """The same, each with the grid's shape: `x, y = result.points`."""
        return tuple(np.meshgrid(*self.coordinates, indexing="ij"))

    @property
    def _is_single(self) -> bool:
        return bool(self.summary["case"].get("precision") == "Single")
