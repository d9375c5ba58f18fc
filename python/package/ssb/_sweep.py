"""One case, for many values of its constants."""

import json
from collections.abc import Iterable, Mapping

from . import _native
from ._case import Case, native_of
from ._grid import Columns
from ._progress import Listener, Progress
from ._settings import FilePath, Settings


class Sweep(Columns):
    """A row for each run, with the constants and then the measurements. One that it lacks is NaN."""

    errors: list[str | None]
    """For each run, why it failed."""
    warnings: list[list[str]]
    """For each run, the reasons to doubt it."""
    names: list[str]
    """For each run, its folder under `runs` of `out`."""


def sweep(
    case: Case | FilePath,
    values: Mapping[str, Iterable[float]],
    *,
    out: FilePath | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Sweep:
    """Run a case for every combination of `values` of its constants, as `ssb sweep` does.

    The last constant changes fastest. A run that fails is warned of, and does not stop the rest.
    The keywords are those of `run`.
    """
    settings = Settings(threads, [], out, force, resume)
    listed = [(name, [float(value) for value in own]) for name, own in values.items()]
    with Listener(progress) as listener:
        table, text = _native.sweep(native_of(case), listed, settings, listener)
    found, runs = Sweep(table), json.loads(text)
    found.errors = [run["error"] for run in runs]
    found.warnings = [run["warnings"] for run in runs]
    found.names = [run["name"] for run in runs]
    return found
