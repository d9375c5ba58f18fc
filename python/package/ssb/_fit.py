"""A case, fitted to a recorded ECG."""

import csv
import io
import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._case import Case, native_of
from ._progress import Listener, Progress
from ._result import Result
from ._settings import FilePath, Numbers, Settings, pairs
from .errors import InputError


def _table(columns: Mapping[str, ArrayLike]) -> str:
    arrays = {name: np.asarray(columns[name], dtype=float) for name in columns}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("the leads of an ECG must be arrays of one axis, and of one length")
    text = io.StringIO()
    rows = zip(*(array.tolist() for array in arrays.values()), strict=True)
    csv.writer(text).writerows([list(arrays), *rows])
    return text.getvalue()


def fit(
    case: Case | FilePath,
    ecg: FilePath | Mapping[str, ArrayLike],
    *,
    rate: float | None = None,
    define: Numbers | None = None,
    out: FilePath | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Find the activation and the APD that explain a 12-lead ECG, as `ssb fit` does.

    It is for research, and not for diagnosis. The result's `case` is the fitted one. It has the
    maps `activation`, `apd` and `spread`, and the tables `leads` and `recorded`.

    Args:
        ecg: A CSV file, a WFDB record, or columns by their titles, such as a data frame.
        rate: The samples in a second, if there is no column of times.

    The other arguments, and the errors, are those of `run`.
    """
    path, text = (ecg, "") if isinstance(ecg, str | os.PathLike) else (None, _table(ecg))
    settings = Settings(threads, pairs(define), out, force)
    with Listener(progress) as listener:
        return Result(_native.fit(native_of(case), path, text, rate, settings, listener))
