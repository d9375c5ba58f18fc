"""A run that its caller steps."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._case import Case, native_of
from ._encoding import Encoder, real_array
from ._grid import Columns, Floats, Gridded, Mask
from ._progress import Listener, Progress
from ._result import Result
from ._settings import FilePath, Numbers, Settings, pairs
from ._vocabulary import Kind
from ._word import Word
from .errors import InputError, KeywordError


class Solver(Gridded):
    """A case that is set up, and can be advanced, read and changed, as for closed-loop pacing.

    It has the case's stimuli, monitors and warnings, and cannot go past `time.end`. The keywords
    are those of `run`. After Ctrl-C it stands at the time that it has reached, and can go on.
    """

    def __init__(
        self,
        case: Case | FilePath,
        *,
        define: Numbers | None = None,
        out: FilePath | None = None,
        force: bool = False,
        resume: bool = False,
        threads: int | None = None,
        progress: Progress = None,
    ) -> None:
        settings = Settings(threads, pairs(define), out, force, resume)
        with Listener(progress) as listener:
            self._native = _native.Solver(native_of(case), settings, listener)
        self.summary = json.loads(self._native.summary())
        self._progress, self._end = progress, self._native.end()
        self._additions = itertools.count(len(self.summary["case"].get("stimuli", [])))

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.time()

    @property
    def end(self) -> float:
        """The case's `time.end`."""
        return self._end

    @property
    def states(self) -> list[str]:
        """The names of the model's states."""
        return list(self.summary["states"])

    @property
    def inside(self) -> Mask:
        """Whether each cell is inside the domain now."""
        return self._native.field(self.states[0])[1]

    @property
    def warnings(self) -> list[str]:
        """The reasons so far to doubt the result."""
        return self._native.warnings()

    @property
    def case(self) -> Case:
        """The case with ssb's choices and the added stimuli written in."""
        return Case._of(self._native.case())

    def advance(self, duration: float | None = None, *, until: float | None = None) -> bool:
        """Go on for a `duration`, or `until` a time. Neither need be a whole number of steps.

        Returns False if it stopped sooner, because the case's `Quiet` holds.
        """
        if until is None and duration is not None:
            until = self.time + duration
        elif until is None or duration is not None:
            raise KeywordError("`advance` takes a duration or `until`", "give one of them")
        # Many short advances gather rounding.
        until = self._end if math.isclose(until, self._end, rel_tol=1e-9) else until
        with Listener(self._progress) as listener:
            return self._native.advance(until, listener)

    def state(self, name: str, *, fringe: bool = True) -> Floats:
        """A copy of a state on the grid, with NaN where the solver has none.

        It has the `fringe` just beyond the boundary, which `set_state` needs. A bidomain's `phi_e`
        and the terms that the case records can be read too.
        """
        values, inside = self._native.field(name)
        if not fringe:
            values[~inside] = np.nan
        return values.astype(np.float32) if self._is_single else values

    def probe(self, name: str, point: Iterable[float]) -> float:
        """The same at one point, with no copy of the rest."""
        place = [float(own) for own in point]
        value = self._native.probe(name, place)
        if value is None:
            advice = f"give the {len(self.shape)} coordinates of a point inside it"
            raise InputError(f"{place} is not in the domain", advice)
        return value

    def set_state(self, name: str, values: ArrayLike) -> None:
        """Replace a state by one number, or by an array with the grid's `shape`.

        At t = 0 these are its initial values. They must be finite in the fringe too.
        """
        if np.shape(values) not in ((), self.shape):
            message = (
                f"`{name}` is given the shape {np.shape(values)}, and the grid is {self.shape}"
            )
            raise InputError(message, "build it from `solver.points` or `solver.state`")
        array = real_array(values, name).astype(np.float64, copy=False)
        self._native.set_state(name, np.broadcast_to(array, self.shape))

    def add_stimulus(
        self, stimulus: Word | Mapping[str, Any] | None = None, /, **keys: object
    ) -> None:
        """Add an entry of `stimuli`: a `Stimulus`, or its keys as keywords.

        Its times count from the start of the run, and one with no `start` starts now. It may use
        the case's constants and fields. It cannot be an electrode, or have a trigger.
        """
        is_stimulus = isinstance(stimulus, Word) and stimulus.word == "Stimulus"
        if isinstance(stimulus, Word):
            stimulus = stimulus.items() if is_stimulus else {"region": stimulus}
        encoder, place = Encoder(), f"added[{next(self._additions)}]"
        text = encoder.spell({**(stimulus or {}), **keys}, Kind("record", "Stimulus"), place)
        with Listener() as listener:
            self._native.add_stimulus(text, encoder.attachments, listener)

    def add_event(self, event: Word | Mapping[str, Any] | None = None, /, **keys: object) -> None:
        """Add an entry of `events`, such as a lesion: an `Event`, or its keys as keywords.

        One with no `start` and no `trigger` takes place now. It takes about as long as the set-up.
        """
        if isinstance(event, Word):
            event = event.items() if event.word == "Event" else {"region": event}
        encoder, place = Encoder(), f"added[{next(self._additions)}]"
        text = encoder.spell({**(event or {}), **keys}, Kind("record", "Event"), place)
        with Listener() as listener:
            self._native.add_event(text, encoder.attachments, listener)

    def table(self, name: str) -> Columns:
        """The rows that a monitor, such as "probes", has given so far."""
        return Columns(self._native.table(name))

    def finish(self) -> Result:
        """Go on to the case's end, and give the results. The solver is then spent."""
        with Listener(self._progress) as listener:
            return Result(self._native.conclude(True, listener))

    def stop(self) -> Result:
        """End the run at the time reached, and give the results. The solver is then spent."""
        with Listener(self._progress) as listener:
            return Result(self._native.conclude(False, listener))
