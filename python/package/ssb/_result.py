"""What a run has measured."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _export, _native, _plot
from ._case import Case
from ._grid import Columns, Floats, Gridded, Mask, missing
from ._settings import FilePath
from ._word import Word

_STATES = ("final/", "snapshots/")


@dataclass
class _Copy:
    """All of a result, in plain arrays."""

    resolved: Case
    fields: dict[str, tuple[Floats, Mask]]
    tables: dict[str, Columns]

    def field(self, name: str) -> tuple[Floats, Mask]:
        values, inside = self.fields[name]
        return values.copy(), inside.copy()

    def table(self, name: str) -> Columns:
        return Columns({title: own.copy() for title, own in self.tables[name].items()})


class Result(Gridded, Mapping[str, Any]):
    """The fields and the tables of a run, named as in its output folder.

    `result["activation"]` and `result["final/V"]` are arrays that are indexed `[x, y, z]`, with NaN
    outside the domain. `result["probes"]` is `Columns`. Each is a copy of its own.
    """

    def __init__(self, native: _native.Results) -> None:
        self.summary = json.loads(native.summary())
        self._source: _native.Results | _Copy = native
        self._fields, self._tables = native.field_names(), native.table_names()
        self._units = {name: unit for name in self._fields if (unit := native.unit(name))}

    @classmethod
    def open(cls, folder: FilePath) -> Result:
        """Open an output folder, of this release or an earlier one. Arrays are read on demand."""
        return cls(_native.Results.open(folder))

    @property
    def case(self) -> Case:
        """The case with every choice that was left to ssb written in, which repeats the run."""
        source = self._source
        return source.resolved if isinstance(source, _Copy) else Case._of(source.case())

    @property
    def measurements(self) -> dict[str, float]:
        """Single figures, such as "mean activation time"."""
        return dict(self.summary["measurements"])

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt it."""
        return list(self.summary["warnings"])

    @property
    def fields(self) -> list[str]:
        """The names of its arrays."""
        return list(self._fields)

    @property
    def tables(self) -> list[str]:
        """The names of its tables."""
        return list(self._tables)

    @property
    def inside(self) -> Mask:
        """Whether each cell is inside the domain at the end."""
        return self._source.field("phi")[1]

    @property
    def units(self) -> dict[str, str]:
        """Those that are known: of "length", "time", each field and each "TABLE/COLUMN"."""
        return {**self.summary.get("units", {}), **self._units}

    def field(self, name: str, *, fringe: bool = False) -> Floats:
        """An array, with NaN outside the domain.

        The solver also holds values in a `fringe` just beyond the boundary, where `phi` is under a
        half. They belong in an integral with `phi`, and in no map.
        """
        if name not in self._fields:
            missing("field", name, self._fields)
        values, inside = self._source.field(name)
        if not fringe and name != "phi":
            values[~inside] = np.nan
        if name == "phi":
            np.nan_to_num(values, copy=False)
        is_single = self._is_single and name.startswith(_STATES)
        return values.astype(np.float32) if is_single else values

    def table(self, name: str) -> Columns:
        """The rows of a monitor or of the beats, by column."""
        if name not in self._tables:
            missing("table", name, self._tables)
        return Columns(self._source.table(name))

    def as_field(self, name: str) -> Word:
        """An array with its place, for another case: `initial={"u": result.as_field("final/u")}`."""
        place = {"spacing": self.spacing, "origin": self.origin}
        return Word("Array", self.field(name, fringe=True), place)

    def plot(self, name: str | None = None, **style: object) -> Any:  # noqa: ANN401
        """Draw a field or a table with Matplotlib, and return the figure.

        A 3D field is cut across each axis. `style` goes to `imshow` or `plot`.
        """
        name = name or _plot.main_name(self)
        if name not in self:
            missing("result", name, self)
        if name in self._tables:
            return _plot.plot_table(self, name, self.table(name), style)
        (values, inside), phi = self._source.field(name), self.field("phi")
        if name == "phi":
            values, inside = phi, np.ones_like(inside)
        # A bath, and a domain that has moved, have only their masks.
        is_on_phi = any(np.array_equal(inside, own) for own in (phi >= 0.5, phi > 0))
        share = phi / phi.max() if is_on_phi else 1.0 * inside
        return _plot.plot_field(self, name, values, share, style)

    def to_xarray(self, *names: str) -> Any:  # noqa: ANN401
        """A `Dataset` of these fields, or of all but the series, with `_` for `/` in its names."""
        return _export.to_xarray(self, {own: self.field(own) for own in self._chosen(names)})

    def to_pyvista(self, *names: str) -> Any:  # noqa: ANN401
        """The same as `ImageData`, with the fringe: `contour([0.5], "phi")` is the boundary."""
        chosen = dict.fromkeys([*self._chosen(names), "phi"])
        return _export.to_pyvista(self, {own: self.field(own, fringe=True) for own in chosen})

    def _chosen(self, names: tuple[str, ...]) -> list[str]:
        single = (own for own in self._fields if not own.startswith(("snapshots/", "beats/")))
        return list(names or single)

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401
        if name not in self:
            missing("result", name, self)
        return self.table(name) if name in self._tables else self.field(name)

    def __contains__(self, name: object) -> bool:
        return name in self._fields or name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter([*self._fields, *self._tables])

    def __len__(self) -> int:
        return len(self._fields) + len(self._tables)

    # A mapping would compare its arrays, which has no one answer.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: self._source.field(name) for name in self._fields}
        for name, (values, inside) in fields.items():
            is_usual = np.array_equal(inside, fields["phi"][1])
            fields[name] = values, fields["phi"][1] if is_usual else inside
        tables = {name: self.table(name) for name in self._tables}
        return {**self.__dict__, "_source": _Copy(self.case, dict(fields), tables)}

    def __repr__(self) -> str:
        names = ", ".join([*self][:12] + ["..."] * (len(self) > 12))
        grid, doubts = " x ".join(map(str, self.shape)), len(self.warnings)
        return f"<Result on {grid} cells, {self.summary['status']}, {doubts} warnings: {names}>"
