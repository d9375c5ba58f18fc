"""What is shown while the solver works."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable
from types import FrameType
from typing import TextIO

from .errors import ResultWarning

Progress = bool | Callable[[float], object] | None

_LOG = logging.getLogger("ssb")
_PACKAGE = os.path.dirname(__file__)
_QUIET_SECONDS = 0.5
_BAR = 30


def _screen(progress: Progress) -> TextIO | None:
    # A notebook redraws a line of its output, and paints its errors red.
    is_notebook = "ipykernel" in sys.modules
    is_watched = is_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if progress is True or (progress is None and is_watched):
        return sys.stdout if is_notebook else sys.stderr
    return None


def _warn(text: str) -> None:
    """Blames the line that called into the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE + os.sep):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, ResultWarning, stacklevel=level)


class Listener:
    """Hears one call. Notes go to the logger `ssb`, and warnings to the module `warnings`."""

    def __init__(self, progress: Progress = False) -> None:
        self.notes: list[str] = []
        self._report = progress if callable(progress) else None
        self._screen, self._shown = _screen(progress), 0
        self._started = time.monotonic()
        self._first: tuple[float, float] | None = None

    def hear(self, notes: list[str], doubts: list[str], task: str, share: float | None) -> None:
        self.notes += notes
        for note in notes:
            _LOG.info("%s", note)
        for doubt in doubts:
            self._show("")
            _warn(doubt)
        if self._report and share is not None:
            self._report(share)
        now = time.monotonic()
        if self._screen and now - self._started > _QUIET_SECONDS:
            self._show(f"ssb: {task or 'working'}" if share is None else self._bar(now, share))

    def _bar(self, now: float, share: float) -> str:
        then, before = self._first = self._first or (now, share)
        rest = (now - then) * (1 - share) / (share - before) if share > before else None
        filled = "#" * round(_BAR * share)
        left = "" if rest is None else f", {rest:.0f} s left"
        return f"ssb: [{filled:-<{_BAR}}] {share:4.0%}  {now - self._started:.0f} s gone{left}"

    def _show(self, line: str) -> None:
        if self._screen and (line or self._shown):
            self._screen.write("\r" + line.ljust(self._shown) + ("" if line else "\r"))
            self._screen.flush()
            self._shown = len(line)

    def __enter__(self) -> "Listener":  # noqa: PYI034
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")
